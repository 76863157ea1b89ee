"""The Python lines that reproduce a report. A user's text enters them only as a quoted string.

They must run in later releases, so they use only the public names of `mmpp_core`.
"""

import textwrap

import numpy as np
from numpy.typing import ArrayLike

import mmpp_core as mc
from mmpp_core.queues import QueueSetup
from mmpp_views.figures.theme import Role
from mmpp_views.report.findings import Findings
from mmpp_views.workspace.models import ON_OFF_NUMBERS
from mmpp_views.workspace.scene import Scene

MOST_NUMBERS = 500_000
"""A larger model is read from its file: Python is slow to parse so many, and a browser to show."""

_WIDTH = 88
_CURVES = """
for name, model in models.items():
    errors = mc.curve_errors(original, model)
    print(f"{name}: states {model.n_states}, mean rate {model.mean_rate:.6g},",
          f"SQSD error {errors.sqsd:.6g}, dispersion error {errors.dispersion:.6g}")"""
_WAITS = """\
    wait = queue.wait
    print(f"{name}: mean wait {wait.mean():.6g}, deviation {wait.std():.6g},",
          f"99.9th percentile {wait.ppf(0.999):.6g},",
          f"mean length {queue.length.mean():.6g}, loss {queue.loss_probability:.6g}")"""

_CLASSES = """\
    sources = mc.MMPP(model.generator, (model.rates - data.mean_rate).clip(0))
    queue, _ = mc.solve_classes(list(zip([sources, data], services)))"""
_WARNINGS = """\
    for warning in getattr(queue, "warnings", ()):
        print(f"Warning for {name}: {warning}")"""


def definitions(scene: Scene) -> str:
    """The imports, the models that are given by their numbers, and the service."""
    lines = ["import mmpp_core as mc", "", f"original = {_original(scene)}"]
    lines += [f"{role.name.lower()} = {process_code(fit)}" for role, fit in scene.fits.items()]
    return "\n".join([*lines, f"service = {service_code(scene.queue.service)}"])


def calculations(scene: Scene, found: Findings) -> str:
    """What follows the definitions, and prints the report's figures."""
    lines = []
    if Role.AGGREGATED in found.processes:
        lines += [
            f"sets = {str(scene.partition)!r}",
            f"aggregated = mc.aggregate(original, sets, order={scene.workspace.order!r}).process",
        ]
    if Role.PINNED in found.processes:
        pin = scene.workspace.pins[-1]
        sets = str(mc.Partition.parse(pin["sets"]))
        lines.append(f"pinned = mc.aggregate(original, {sets!r}, order={pin['order']!r}).process")
    made = {
        Role.HEFFES: "mc.heffes(original)",
        Role.POISSON: "mc.poisson(original.mean_rate, unit=original.unit)",
    }
    models = (f'    "{r.label}": {made.get(r, r.name.lower())},' for r in found.processes)
    return "\n".join([*lines, "models = {", *models, "}", _CURVES, "", *_queue_lines(scene, found)])


def _queue_lines(scene: Scene, found: Findings) -> list[str]:
    setup, lines = scene.queue, []
    arguments = ["model", "service"]
    arguments += [f"servers={setup.servers}"] * (setup.servers > 1)
    arguments += [f"capacity={setup.capacity}"] * bool(setup.capacity)
    arguments += [f"customers={setup.customers}"] * (setup.customers != QueueSetup.customers)
    if setup.overload:
        steps = (f"{n}: service.with_mean({each.mean!r})" for n, each in setup.overload)
        lines.append(f"overload = {{{', '.join(steps)}}}")
        arguments.append("overload=overload")
    body = f"    queue = mc.solve_queue({', '.join(arguments)})"
    if setup.data and setup.plain:
        services = "service.services" if setup.data.own_service else "[service, service]"
        lines += [f"data = mc.poisson({setup.data.rate!r})", f"services = {services}"]
        if whole := [r.label for r, each in found.processes.items() if not setup.classes(each)]:
            one, two = (textwrap.indent(each, "    ") for each in (body, _CLASSES))
            body = f"    if name in {whole!r}:\n{one}\n    else:\n{two}"
        else:
            body = _CLASSES
    body += f"\n{_WAITS}"
    if any(each["simulated"] for each in found.queues.values()):
        body += f"\n{_WARNINGS}"
    if found.unsolved:
        body = (
            f"    try:\n{textwrap.indent(body, '    ')}\n"
            "    except (mc.InputError, mc.ConvergenceError) as reason:\n"
            '        print(f"{name}: {reason}")'
        )
    return [*lines, "for name, model in models.items():", body]


def _original(scene: Scene) -> str:
    described, process = scene.workspace.model, scene.original
    if described["kind"] == "example":
        return f"mc.example({described['name']!r}).source"
    if described["kind"] == "on-off":
        numbers = ", ".join(repr(described[name]) for name in ON_OFF_NUMBERS)
        return f"mc.on_off({numbers}, unit={process.unit!r})"
    return process_code(process)


def process_code(process: mc.MAP) -> str:
    if isinstance(process, mc.BirthDeathMMPP):
        arrays = {"birth": process.birth, "death": process.death, "rates": process.rates}
    elif isinstance(process, mc.MMPP):
        arrays = {"generator": process.generator, "rates": process.rates}
    else:
        arrays = {"d0": process.d0, "d1": process.d1}
    if sum(array.size for array in arrays.values()) > MOST_NUMBERS:
        return 'mc.read_model("model.json")  # Too large to list: save it under this name.'
    arguments = [f"{name}={_listed(array)}" for name, array in arrays.items()]
    return _call(type(process).__name__, [*arguments, f"unit={process.unit!r}"])


def service_code(service: mc.Service) -> str:
    if isinstance(service, mc.PhaseType):
        return _call("PhaseType", [_listed(service.initial), _listed(service.generator)])
    if isinstance(service, mc.Empirical):
        return _call("Empirical", [_listed(service.times), f"weights={_listed(service.weights)}"])
    if isinstance(service, mc.Mixture):
        members = ", ".join(map(service_code, service.services))
        return _call("Mixture", [f"[{members}]", _listed(service.weights)])
    return f"mc.{service!r}"


def _call(name: str, arguments: list[str]) -> str:
    short = f"mc.{name}({', '.join(arguments)})"
    if len(short) < _WIDTH - 12 and "\n" not in short:
        return short
    return "\n".join([f"mc.{name}(", *(textwrap.indent(f"{a},", "    ") for a in arguments), ")"])


def _listed(values: ArrayLike) -> str:
    """Every digit of every number."""
    array = np.asarray(values)
    if array.ndim == 2:
        return "\n".join(["[", *(textwrap.indent(f"{_listed(r)},", "    ") for r in array), "]"])
    text = repr(array.tolist())
    return textwrap.fill(text, _WIDTH - 16, subsequent_indent="    ", break_on_hyphens=False)
