"""The Queue page's check by simulation: estimates to lay over the exact curves."""

from collections.abc import Iterable
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from mmpp_core.queues import QueueSetup
from mmpp_views.figures.theme import Role
from mmpp_views.pages.queue.results import PATHS, swept_capacities, swept_loads
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import CUSTOMERS, Json

_TAILS = (0.5, 0.8, 0.95, 0.99, 0.997, 0.999)


def _rows(x: Iterable[float], estimate: Any) -> list[list[float]]:
    """Rows of x, value, low and high, where there is something to draw."""
    rows = [[float(at), *astuple(estimate(at))] for at in x]
    return [row for row in rows if row[1] > 0 and np.isfinite(row).all()]


def _at_this_load(run: Any) -> Json:
    waits = sorted({run.wait.ppf(level).value for level in _TAILS})
    lengths = sorted({1, *(int(run.length.ppf(level).value) for level in _TAILS)} - {0})
    return {
        "mean": _rows([0], lambda _: run.mean_wait),
        "tail": _rows(waits, run.wait.sf),
        "at-least": _rows(lengths, lambda n: run.length.sf(n - 1)),
        "exactly": _rows(lengths, run.length.pmf),
        "warnings": list(run.warnings),
    }


def check(scene: Scene, report: Report) -> Json:
    """The original and its aggregation as they stand, then other loads and capacities."""
    setup, original = scene.queue, scene.original
    customers = CUSTOMERS[scene.view.customers]
    runs: list[tuple[Role, str, float, QueueSetup]] = []
    if not setup.instability(original):
        roles = [Role.ORIGINAL] + [Role.AGGREGATED] * (scene.aggregated is not original)
        runs += [(role, "here", setup.load(original), setup) for role in roles]
    runs += [
        (Role.ORIGINAL, "loads", load, setup.at_load(original, load))
        for load in swept_loads(scene)[1:-3:3]
    ]
    runs += [
        (Role.ORIGINAL, "losses", capacity, replace(setup, capacity=capacity))
        for capacity in swept_capacities(scene)[1::5]
    ]
    result: Json = {}
    for index, (role, part, x, queue) in enumerate(runs):
        note = f"Run {index + 1} of {len(runs)}"
        progress = part_of(report, index / len(runs), 1 / len(runs), note)
        process = scene.compared()[role]
        run = queue.simulate(process, seed=index + 1, customers=customers, progress=progress)
        found = result.setdefault(role.name, {"loads": [], "losses": []})
        if part == "here":
            found |= _at_this_load(run)
        if part == "losses":
            found["losses"] += _rows([x], lambda _, run=run: run.loss_probability)
        else:
            found["loads"] += _rows([x], lambda _, run=run: run.mean_wait)
        report((index + 1) / len(runs), note, result)
    return result


CHECK = Job("queue-check", check, (*PATHS, "view.customers"))
