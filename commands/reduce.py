"""`mmpp-explorer reduce`: make a model smaller, and say how close the result is."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import mmpp_core as mc
from mmpp_core.formats import count_text, duration, number, percent, percentile_name, rate
from mmpp_views.figures import words

from .chain import chain_json, chain_table, model_table
from .figures import UNKNOWN
from .model import ModelName, heading, load_model
from .options import option, real, whole, whole_within, with_groups
from .output import (
    AsJson,
    check_model_output,
    facts,
    print_blocks,
    print_json,
    print_written,
    table,
)
from .progress import warn, working
from .service import (
    ServiceOptions,
    choose_service,
    service_json,
    service_text,
    shorter_service_flags,
)
from .sets import PairOrder, Sets, choose_sets

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mmpp_core.reduction import Order, Origin, Reduction, ReductionErrors

_REMEDIES = {
    "service": "Add --queue or --service, so that the queue is matched too.",
    "loads": "Give --loads a range that includes it.",
    "run": "Give --arrivals a larger number.",
}

States = Annotated[
    int | None,
    option("--states", "N", "Find sets, and tune a model, of at most N states.", parser=whole),
]
Tolerance = Annotated[
    float | None,
    option(
        "--tolerance", "X", "Find the fewest states within this error: 0.01 is 1%.", parser=real
    ),
]
Queue = Annotated[
    bool, typer.Option("--queue", help="Judge by the queue too. Any service option implies it.")
]
Loads = Annotated[
    tuple[float, float] | None,
    option("--loads", "LOW HIGH", "The loads to tune for. By default, 0.75 to 0.98."),
]
Percentiles = Annotated[
    list[float] | None,
    option(
        "--percentile",
        "P",
        "A percentile of the wait to tune to. By default, 0.999. It may be given several times.",
        parser=real,
    ),
]
Arrivals = Annotated[
    int | None,
    option(
        "--arrivals",
        "N",
        "For a superposition too large to solve: the arrivals to simulate at each checked load.",
        parser=whole_within(1000),
    ),
]
Output = Annotated[
    Path | None,
    option(
        "--output",
        "FILE",
        "Save the small model, or after a search the best one. The ending gives the format: "
        ".json, .csv, .xlsx, .mat, .npz, .py, .m or .tex.",
    ),
]


@with_groups
def reduce(
    name: ModelName,
    *,
    sets: Sets = None,
    order: PairOrder = "high-first",
    states: States = None,
    tolerance: Tolerance = None,
    queue: Queue = False,
    timing: ServiceOptions,
    loads: Loads = None,
    percentiles: Percentiles = None,
    arrivals: Arrivals = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Aggregate sets of states, or find the best small model, and print the errors."""
    from mmpp_core.models import narrowest
    from mmpp_core.reduction import LOADS, better_of, checked_percentiles, reworded

    searching = states is not None or tolerance is not None
    if searching and sets is not None:
        raise mc.InputError(
            "--sets gives the sets, and --states and --tolerance search for them. Give one kind."
        )
    for flag, given in (
        ("--loads", loads),
        ("--percentile", percentiles),
        ("--arrivals", arrivals),
    ):
        if given and not searching:
            raise mc.InputError(f"{flag} is for a tuned model. Add --states or --tolerance.")
    if output is not None:
        check_model_output(output, name, "model")
    model = load_model(name, classes=True)
    original, service = model.source, None
    solvable = not isinstance(original, mc.Superposition) or original.is_small
    whole_model = narrowest(original) if solvable else None
    if not (searching or isinstance(whole_model, mc.MMPP)):
        raise mc.InputError(
            "Merging sets of states needs an MMPP that can be written out, and this model is "
            "not one. Give --states or --tolerance, to tune a small model to it."
        )
    if queue or loads or percentiles or timing != ServiceOptions():
        service = choose_service(original, model.service, timing)
    try:
        goal = _Goal(
            states, tolerance, service, loads or LOADS, checked_percentiles(percentiles, service)
        )
    except mc.InputError as error:
        raise mc.InputError(f"--percentile: {error}") from None

    answer: dict[str, Any] = {
        "model": model.name,
        "unit": original.unit,
        "states": {"original": original.n_states},
        "mean_rate": {"original": original.mean_rate},
        "output": output and str(output),
    }
    warnings: list[str] = []
    names = {"original": "Original", "aggregated": "Aggregated"}
    if service is not None:
        load = original.mean_rate * service.mean
        answer |= {"service": service_json(service), "load": load, "waits": {}}
        answer |= {"loads": goal.loads} if searching else {}

    def add(which: str, process: "mc.MAP") -> None:
        answer["states"][which], answer["mean_rate"][which] = process.n_states, process.mean_rate
        if service is None:
            return
        try:
            answer["waits"][which], doubts = _waits(process, service)
        except mc.OverloadError as error:
            raise error.offering(*shorter_service_flags(error, by_load=bool(timing.load))) from None
        warnings.extend(f"{names[which]}: {text}" for text in doubts)

    if whole_model is not None:
        add("original", whole_model)
    tuned, chains = _tuned(original, goal, arrivals) if searching else None, []
    if isinstance(whole_model, mc.MMPP) and not (tuned and isinstance(original, mc.Superposition)):
        partition = _suggested(whole_model, goal, order) if tuned else choose_sets(model, sets)
        result = mc.aggregate(whole_model, partition, order=order)
        add("aggregated", small := result.process)
        errors = _sets_errors(whole_model, small, goal.loads, tuned, service)
        if tuned and (tolerance is None or small.n_states <= tuned.process.n_states):
            tuned = better_of(whole_model, tuned, result.partition, small, errors)
        answer |= {
            "sets": str(result.partition),
            "order": order,
            "errors": _errors(errors),
            "process": chain_json(small),
            "origins": [{"set": o.state_set.label, "role": o.role} for o in result.origins],
        }
        chains.append(chain_table("Aggregated chain", small, [_meaning(o) for o in result.origins]))
    if tuned is not None:
        names["tuned"] = "Tuned model" if tuned.method == "tuned" else "Best model"
        add("tuned", tuned.process)
        answer["tuned"] = {
            "method": tuned.method,
            "sets": tuned.partition and str(tuned.partition),
            "errors": _errors(tuned.errors),
            "process": chain_json(tuned.process),
        }
        warnings += reworded(tuned.warnings, **_REMEDIES)
        chains.append(model_table(names["tuned"], tuned.process))

    if output is not None:
        mc.write_model(small if tuned is None else tuned.process, output)

    if as_json:
        print_json(answer | {"warnings": warnings})
    else:
        print_blocks(*_summary_tables(heading(model), answer, service, names), *chains)
        if output is not None:
            print_written(f"{output}: the {names.get('tuned', 'aggregated model').lower()}")
        warn(warnings)


class _Goal(NamedTuple):
    """The arguments of `mc.reduce`, as the flags give them."""

    states: int | None
    tolerance: float | None
    service: "mc.Service | None"
    loads: tuple[float, float]
    percentiles: tuple[float, ...]


def _tuned(
    original: "mc.MAP | mc.Superposition", goal: _Goal, arrivals: int | None
) -> "Reduction[mc.MAP]":
    """The 99.9th percentile is tuned to unasked, so it never makes a tolerance fail."""
    from mmpp_core.reduction import PERCENTILE

    def tuned(percentiles: tuple[float, ...]) -> "Reduction[mc.MAP]":
        with working("Tuning a model") as progress:
            arguments = goal._replace(percentiles=percentiles)._asdict()
            return mc.reduce(original, **arguments, check=arrivals or True, progress=progress)

    if goal.percentiles or goal.service is None:
        return tuned(goal.percentiles)
    try:
        return tuned((PERCENTILE,))
    except (mc.InputError, mc.ConvergenceError) as error:
        result = tuned(())
        reason = str(error).partition(" Raise the tolerance")[0]
        text = f"The model is not tuned to the 99.9th percentile, since that failed. {reason}"
        return replace(result, warnings=(*result.warnings, text))


def _suggested(original: "mc.MMPP", goal: _Goal, order: "Order") -> "mc.Partition":
    from mmpp_core.reduction import PERCENTILE

    unasked = (PERCENTILE,) if goal.service and goal.tolerance is None else ()
    with working("Searching for sets") as progress:
        return mc.suggest_partition(
            original,
            states=goal.states,
            tolerance=goal.tolerance,
            service=goal.service,
            percentiles=goal.percentiles or unasked,
            order=order,
            progress=progress,
        )


def _sets_errors(
    original: "mc.MMPP",
    small: "mc.MMPP",
    loads: tuple[float, float],
    tuned: "Reduction[mc.MAP] | None",
    service: "mc.Service | None",
) -> "ReductionErrors":
    """In the curves and, beside a tuned model, in all the waits that its errors cover."""
    from mmpp_core.reduction import reduction_errors

    if tuned is None:
        return reduction_errors(original, small, None, loads)
    with working("Measuring the sets' errors"):
        levels = tuple(tuned.errors.percentiles)
        return reduction_errors(original, small, service, loads, percentiles=levels)


def _errors(errors: "ReductionErrors") -> dict[str, Any]:
    from mmpp_core.reduction import SuperpositionErrors

    found: dict[str, Any] = {"sqsd": errors.sqsd, "dispersion": errors.dispersion}
    if errors.mean_wait is not None:
        percentiles = {repr(level): error for level, error in errors.percentiles.items()}
        found |= {"wait_mean": errors.mean_wait, "percentiles": percentiles}
        found |= {"basis": errors.basis} if hasattr(errors, "basis") else {}
    if isinstance(errors, SuperpositionErrors) and errors.simulated:
        intervals = {repr(level): each for level, each in errors.percentile_intervals.items()}
        found["intervals"] = {"wait_mean": errors.mean_wait_interval, "percentiles": intervals}
        found["trusted"] = errors.trusted
    return found


def _waits(
    process: "mc.MAP", service: "mc.Service | None"
) -> tuple[dict[str, float | None], tuple[str, ...]]:
    """The mean wait and its 99.9th percentile, which is None if too faint, and their warnings."""
    from mmpp_core.queues import solve_queue, summarize

    if service is None:
        return {}, ()
    with working(f"Solving the queue of {process.n_states:,} states"):
        queue = solve_queue(process, service)
        summary = summarize(queue, ["wait_mean", "wait_p999"], optional=["wait_p999"])
    return summary.values, summary.warnings


def _meaning(origin: "Origin") -> str:
    label = origin.state_set.label.replace("-", "–")
    return f"{label}, {origin.role}" if origin.role in ("high", "low") else label


def _summary_tables(
    title: str, answer: dict[str, Any], service: "mc.Service | None", names: dict[str, str]
) -> "list[RenderableType]":
    """The sets, the errors and the waits, from the answer's JSON."""
    from mmpp_core.queues import MEASURES

    unit, states, rates = answer["unit"], answer["states"], answer["mean_rate"]
    first = "aggregated" if "sets" in answer else "tuned"
    drift = percent(rates[first] / rates["original"] - 1, signed=True)
    figures = {"Sets": answer["sets"] or "none"} if "sets" in answer else {}
    figures["States"] = f"{count_text(states['original'])} → {states[first]:,}"
    figures["Mean rate"] = f"{rate(rates[first], unit)} (error {drift})"
    blocks = []
    if "tuned" in answer:
        models = {"aggregated": answer, "tuned": answer["tuned"]}
        columns = {k: _error_texts(v["errors"]) for k, v in models.items() if "errors" in v}
        rows = [[label, *(each[label] for each in columns.values())] for label in columns["tuned"]]
        caption = "Errors"
        if "loads" in answer:
            caption += (
                f", with the waits' worst over loads {'–'.join(map(number, answer['loads']))}"
            )
            caption += ", by simulation" * (answer["tuned"]["errors"].get("basis") == "simulation")
        blocks.append(table(caption, _headings(names, states, columns), rows))
    else:
        figures |= _error_texts(answer["errors"])
    if service is not None:
        figures["Service"] = service_text(service, unit)
        if "tuned" in answer and "sets" in answer:
            figures["Sets chosen at"] = f"load {number(answer['load'])} only"
        waits = answer["waits"]
        rows = [
            [MEASURES[key][0], *(_wait_text(waits, which, key, unit) for which in waits)]
            for key in waits[first]
        ]
        blocks.append(
            table(
                f"The queue at load {number(answer['load'])}", _headings(names, states, waits), rows
            )
        )
    if (best := answer.get("tuned")) and best["method"] != "tuned":
        figures[names["tuned"]] = f"the {best['method']} {best['sets'] or ''}".strip()
    return [facts(title, figures), *blocks]


def _error_texts(errors: dict[str, Any]) -> dict[str, str]:
    found = {words.SQSD_ERROR: errors["sqsd"], words.DISPERSION_ERROR: errors["dispersion"]}
    if "wait_mean" in errors:
        found["Error in mean wait"] = errors["wait_mean"]
        for level, error in errors["percentiles"].items():
            found[f"Error in {percentile_name(float(level))}"] = error
    return {label: percent(error) for label, error in found.items()}


def _headings(names: dict[str, str], states: dict[str, int], shown: Iterable[str]) -> list[str]:
    return ["", *(f"{names[which]} ({states[which]:,})" for which in shown)]


def _wait_text(waits: dict[str, Any], which: str, key: str, unit: str) -> str:
    value, true = waits[which][key], waits.get("original", {}).get(key)
    if value is None:
        return UNKNOWN
    if which == "original" or not true:
        return duration(value, unit)
    return f"{duration(value, unit)} ({percent(value / true - 1, signed=True)})"
