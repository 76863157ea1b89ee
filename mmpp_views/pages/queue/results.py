"""What the Queue page shows, as JSON: each part is a job that gives its figures by role."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.limits import largest_capacity
from mmpp_core.queues import FAINT, QueueSetup, loss_curve, without_far_tails
from mmpp_views.figures.base import points
from mmpp_views.pages.queue.effort import effort
from mmpp_views.pages.queue.summary import summary
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

PATHS = ("model", "sets", "order", "fits", "pins", "queue")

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


def _by_role(scene: Scene, report: Report, x: Any, curve: Callable[[mc.MAP, Report], Any]) -> Json:
    """The small models come first, so that there is something to look at."""
    processes = scene.tabled()
    total, done = sum(each.n_states for each in set(processes.values())), 0
    found: dict[mc.MAP, Any] = {}
    result: Json = {}
    for process in sorted(set(processes.values()), key=lambda each: each.n_states):
        found[process] = curve(process, part_of(report, done / total, process.n_states / total))
        done += process.n_states
        result = {"x": x, "roles": {r.name: found[p] for r, p in processes.items() if p in found}}
        report(done / total, "", result)
    return result


def at_this_load(scene: Scene, report: Report) -> Json:
    setup = scene.queue
    original = solved(scene.original, setup)
    waits = wait_grid(original, setup)
    longest = original.length.isf(_FAR_TAIL * max(original.length.sf(0), 1e-200))
    lengths = np.array([0, *_counts(1, longest, 60)])

    def figures(process: mc.MAP, _: Report) -> Json:
        queue = solved(process, setup)
        return summary(queue) | {
            "states": process.n_states,
            "tail": points(queue.wait.sf(waits, atol=FAINT)),
            "at-least": points(queue.length.sf(lengths - 1, atol=FAINT)),
            "exactly": points(queue.length.pmf(lengths, atol=FAINT)),
        }

    return _by_role(scene, report, {"waits": waits.tolist(), "lengths": lengths.tolist()}, figures)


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

    def mean_waits(process: mc.MAP, part: Report) -> list[float | None]:
        means: list[float | None] = []
        for load in loads:
            try:
                means.append(scene.queue.at_load(scene.original, load).solve(process).wait.mean())
            except (mc.ConvergenceError, mc.OverloadError):
                means.append(None)
            part(len(means) / len(loads))
        return means

    return _by_role(scene, report, loads, mean_waits)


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

    def losses(process: mc.MAP, part: Report) -> list[float | None]:
        if setup.servers == 1:
            trimmed, overload = without_far_tails(process), dict(setup.overload)
            return points(loss_curve(trimmed, setup.service, capacities, overload=overload))
        found: list[float | None] = []
        for capacity in capacities:
            found.append(replace(setup, capacity=capacity).solve(process).loss_probability)
            part(len(found) / len(capacities))
        return found

    return _by_role(scene, report, capacities, losses)


def caudal(scene: Scene, report: Report) -> Json:
    def curve(process: mc.MAP, _: Report) -> list[float | None]:
        return points(mc.caudal_curve(process, _CAUDAL_LOADS))

    return _by_role(scene, report, _CAUDAL_LOADS.tolist(), curve)


def _quick(solves: float, setup: Callable[[Scene], QueueSetup]) -> Callable[[Scene], bool]:
    def quick(scene: Scene) -> bool:
        processes = set(scene.tabled().values())
        return solves * sum(effort(each, setup(scene)) for each in processes) <= _ON_THE_SPOT

    return quick


def _largest_swept(scene: Scene) -> QueueSetup:
    return replace(scene.queue, capacity=swept_capacities(scene)[-1])


FIGURES = Job("queue-figures", at_this_load, PATHS, quick=_quick(3, lambda scene: scene.queue))
LOADS = Job("queue-loads", against_load, PATHS, quick=_quick(5, lambda scene: scene.queue))
LOSSES = Job("queue-losses", against_capacity, PATHS, quick=_quick(1, _largest_swept))
CAUDAL = Job(
    "queue-caudal",
    caudal,
    PATHS[:-1],
    quick=_quick(0.5, lambda _: QueueSetup(mc.Exponential(1))),
)
