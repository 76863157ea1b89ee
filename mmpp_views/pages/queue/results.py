"""What the Queue page shows, as JSON: each part is a job that gives its figures by role.

The table comes first: `FIGURES` reports it before its curves, and the other plots wait for it.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.limits import largest_capacity
from mmpp_core.queues import FAINT, QueueSetup
from mmpp_views.figures.base import points
from mmpp_views.figures.theme import Role
from mmpp_views.pages.queue.effort import effort, length_effort
from mmpp_views.pages.queue.summary import summary, wait_summary
from mmpp_views.server.jobs import Job, PendingError, Report, part_of
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.queue import check_stable
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

PATHS = ("model", "sets", "order", "fits", "pins", "queue")
FAINTEST_LOSS = 1e-12
"""Where the plot of the loss stops."""

_ON_THE_SPOT = 1.0
_FAR_TAIL = 1e-4
_LOADS = (0.1, 0.25, 0.4, 0.5, 0.6, 0.7, 0.76, 0.81, 0.85)
_HIGH_LOADS = (0.88, 0.91, 0.935, 0.955, 0.97, 0.98, 0.99)
_OVERLOADS = (1.0, 1.02, 1.05, 1.1, 1.2, 1.35, 1.5)
_CAUDAL_LOADS = np.linspace(0, 1, 51)
_SWEEP_EFFORT = 4.0


@shared_cache(lambda pair: 2**20 + 8 * min(pair[0].n_states, 2000) ** 2 * 4 + footprint(pair[0]))
def _solved(process: mc.MAP, setup: QueueSetup) -> tuple[mc.MAP, mc.QueueResult]:
    return process, setup.solve(process)


def solved(process: mc.MAP, setup: QueueSetup) -> mc.QueueResult:
    return _solved(process, setup)[1]


def wait_grid(queue: mc.QueueResult, setup: QueueSetup) -> FloatArray:
    """Waits from 0 until well past the 99.9th percentile."""
    waiting = queue.wait.sf(0.0)
    end = queue.wait.isf(_FAR_TAIL * waiting) if waiting > 1e-200 else 0.0
    return np.linspace(0, end or setup.service.mean, 49)


def _counts(low: int, high: float, size: int) -> list[int]:
    return [int(n) for n in np.unique(np.geomspace(low, max(high, low + 9), size).round())]


def by_role(result: Json) -> dict[Role, Any]:
    return {role: result["roles"][role.name] for role in Role if role.name in result["roles"]}


def _swept(scene: Scene, report: Report, x: Any, curve: Callable[[mc.MAP, Report], Json]) -> Json:
    """Each role's "y" at `x`. The small models come first, to give something to look at."""
    processes = scene.tabled()
    total, done = sum(each.n_states for each in set(processes.values())), 0
    found: dict[mc.MAP, Json] = {}
    result: Json = {}
    for process in sorted(set(processes.values()), key=lambda each: each.n_states):
        found[process] = curve(process, part_of(report, done / total, process.n_states / total))
        done += process.n_states
        result = {"x": x, "roles": {r.name: found[p] for r, p in processes.items() if p in found}}
        report(done / total, "", result)
    return result | {"whole": True}


def sweep_point(row: Json, name: str, warnings: dict[bool, list[str]]) -> float | None:
    """The row's figure, or None if its run cannot be trusted.

    A sweep's runs say much the same, so `warnings` keeps the first of a trusted and of another.
    """
    if row["warnings"]:
        warnings.setdefault(row["trusted"], row["warnings"])
    return row[name] if row["trusted"] else None


def sweep_warnings(warnings: dict[bool, list[str]]) -> list[str]:
    left_out = (f"A run that cannot be trusted leaves a gap. {w}" for w in warnings.get(False, ()))
    return [*left_out, *warnings.get(True, ())]


@shared_cache(lambda _: 2**16)
def _row(process: mc.MAP, setup: QueueSetup, loss: bool) -> Json:
    return summary(solved(process, setup), loss=loss) | {"states": process.n_states}


def at_this_load(scene: Scene, report: Report) -> Json:
    """The table's rows, the original's first, and then their curves, which are taken at "x".

    The lengths can take far longer than the waits. The losses come last, since a faint one needs a
    deeper solve than all the rest.
    """
    setup, processes = scene.queue, scene.tabled()
    rows: Json = {}
    for role, process in processes.items():
        rows[role.name] = dict(_row(process, setup, False))
        report(0.5 * len(rows) / len(processes), "", {"roles": rows})
    original = solved(scene.original, setup)
    waits = wait_grid(original, setup)
    for role, process in processes.items():
        rows[role.name]["tail"] = points(solved(process, setup).wait.sf(waits, atol=FAINT))
    result = {"roles": rows, "x": {"waits": waits.tolist()}}
    report(0.6, "Finding the number present", result)
    longest = original.length.isf(_FAR_TAIL * max(original.length.sf(0), 1e-200))
    lengths = np.array([0, *_counts(1, longest, 60)])
    for role, process in processes.items():
        queue = solved(process, setup)
        rows[role.name] |= {
            "at-least": points(queue.length.sf(lengths - 1, atol=FAINT)),
            "exactly": points(queue.length.pmf(lengths, atol=FAINT)),
        }
    result["x"]["lengths"] = lengths.tolist()
    if setup.capacity:
        report(0.7, "Finding the loss", result)
        for role, process in processes.items():
            rows[role.name] |= _row(process, setup, True)
    return result | {"whole": True}


def table_rows(scene: Scene) -> dict[Role, Json]:
    """As far as they are known, without waiting for any curve."""
    check_stable(setup := scene.queue, scene.original)
    if _figures_quick(scene):
        return {
            role: _row(each, setup, bool(setup.capacity)) for role, each in scene.tabled().items()
        }
    return by_role(FIGURES.result(scene))


def figures(scene: Scene, axis: str = "lengths") -> Json:
    """The result of `at_this_load`, once it has its curves over the "waits" or the "lengths"."""
    check_stable(scene.queue, scene.original)
    result: Json = FIGURES.result(scene)
    if axis in result.get("x", ()):
        return result
    error = scene.results[FIGURES.name].get("error")
    raise mc.InputError(str(error)) if error else PendingError(FIGURES)


def after_the_table(job: Job, scene: Scene) -> Json:
    """A side plot's result, which is not begun until the main answer is there or has failed.

    A job is asked for only once those before it have ended. One that stood waiting in the browser
    would start at the next change of the queue, ahead of the new table.
    """
    if not job.has_result(scene):
        with suppress(mc.InputError, mc.ConvergenceError):
            (table_rows if _figures_quick(scene) else figures)(scene)
        earlier = [] if _on_the_spot(job, scene) else IN_TURN[: IN_TURN.index(job)]
        for other in earlier:
            if not _has_ended(other, scene):
                raise PendingError(other)
    result: Json = job.result(scene)
    return result


def _on_the_spot(job: Job, scene: Scene) -> bool:
    return bool(job.quick and job.quick(scene))


def _has_ended(job: Job, scene: Scene) -> bool:
    """Or will never run, as `FIGURES` does not for a queue that grows without bound."""
    if _on_the_spot(job, scene) or (job is FIGURES and scene.queue.instability(scene.original)):
        return True
    outcome = scene.results.get(job.name) or {}
    return "error" in outcome or bool((outcome.get("value") or {}).get("whole"))


def swept_loads(scene: Scene) -> list[float]:
    """Loads up to where the queue stops having an answer, the chosen one among them."""
    setup = scene.queue
    load = setup.load(scene.original)
    if setup.capacity:
        return sorted({*_LOADS, 0.9, 0.95, 0.98, *_OVERLOADS, load})
    highest = setup.service.mean / setup.overload[-1][1].mean if setup.overload else 1.0
    loads = {highest * each for each in (*_LOADS, *_HIGH_LOADS)}
    return sorted(loads | ({load} if load < highest else set()))


def against_load(scene: Scene, report: Report) -> Json:
    loads = swept_loads(scene)

    def mean_waits(process: mc.MAP, part: Report) -> Json:
        means: list[float | None] = []
        warnings: dict[bool, list[str]] = {}
        for load in loads:
            try:
                queue = scene.queue.at_load(scene.original, load).solve(process)
                means.append(sweep_point(wait_summary(queue, ["mean"]), "mean", warnings))
            except (mc.ConvergenceError, mc.OverloadError):
                means.append(None)
            part(len(means) / len(loads))
        return {"y": means, "warnings": sweep_warnings(warnings)}

    return _swept(scene, report, loads, mean_waits)


def swept_capacities(scene: Scene) -> list[int]:
    """Past the chosen capacity, and otherwise as far as a few seconds reach."""
    setup, process = scene.queue, scene.original
    most = 1000
    while most > 20 and effort(process, replace(setup, capacity=most)) > _SWEEP_EFFORT:
        most = most // 2
    high = min(max(most, 2 * (setup.capacity or 0)), largest_capacity(process.n_states))
    return sorted({*_counts(setup.servers, high, 24), *filter(None, [setup.capacity])})


def against_capacity(scene: Scene, report: Report) -> Json:
    setup, capacities = scene.queue, swept_capacities(scene)

    def losses(process: mc.MAP, part: Report) -> Json:
        if setup.servers == 1:
            curve = setup.losses(process, capacities, FAINTEST_LOSS, part)
            return {"y": points(curve), "warnings": []}
        found: list[float | None] = [None] * len(capacities)
        warnings: dict[bool, list[str]] = {}
        for k, capacity in enumerate(capacities):
            row = wait_summary(replace(setup, capacity=capacity).solve(process), ["loss"])
            found[k] = sweep_point(row, "loss", warnings)
            if row["trusted"] and row["loss"] < FAINTEST_LOSS:
                break  # The rest are off the plot, and the fainter the slower.
            part((k + 1) / len(capacities))
        return {"y": found, "warnings": sweep_warnings(warnings)}

    return _swept(scene, report, capacities, losses)


def caudal(scene: Scene, report: Report) -> Json:
    def curve(process: mc.MAP, _: Report) -> Json:
        return {"y": points(mc.caudal_curve(process, _CAUDAL_LOADS))}

    return _swept(scene, report, _CAUDAL_LOADS.tolist(), curve)


def _quick(solves: float, setup: Callable[[Scene], QueueSetup]) -> Callable[[Scene], bool]:
    def quick(scene: Scene) -> bool:
        processes = set(scene.tabled().values())
        return solves * sum(effort(each, setup(scene)) for each in processes) <= _ON_THE_SPOT

    return quick


def _largest_swept(scene: Scene) -> QueueSetup:
    return replace(scene.queue, capacity=swept_capacities(scene)[-1])


def _figures_quick(scene: Scene) -> bool:
    setup, processes = scene.queue, set(scene.tabled().values())
    seconds = sum(3 * effort(each, setup) + length_effort(each, setup) for each in processes)
    return seconds <= _ON_THE_SPOT


FIGURES = Job("queue-figures", at_this_load, PATHS, quick=_figures_quick)
LOADS = Job("queue-loads", against_load, PATHS, quick=_quick(5, lambda scene: scene.queue))
LOSSES = Job("queue-losses", against_capacity, PATHS, quick=_quick(1, _largest_swept))
CAUDAL = Job(
    "queue-caudal",
    caudal,
    PATHS[:-1],
    quick=_quick(0.5, lambda _: QueueSetup(mc.Exponential(1))),
)
IN_TURN = (FIGURES, LOADS, LOSSES, CAUDAL)
"""The order of the jobs. A plot watches its own, and those before it."""
