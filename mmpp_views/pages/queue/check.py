"""The Queue page's check by simulation: estimates for the table, and to lay over the curves.

The job takes a "seed" as an argument. `assets/queue-check.js` keeps the last result through a
reload, and hands it back as the argument "kept".
"""

from collections.abc import Iterable
from dataclasses import astuple, replace
from typing import Any

import numpy as np

from mmpp_core.checks import whole_number
from mmpp_core.queues import QueueSetup
from mmpp_views.figures.theme import Role
from mmpp_views.pages.queue.results import (
    PATHS,
    by_role,
    sweep_point,
    sweep_warnings,
    swept_capacities,
    swept_loads,
)
from mmpp_views.pages.queue.summary import headings, wait_summary
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import CUSTOMERS, Json

_TAILS = (0.5, 0.8, 0.95, 0.99, 0.997, 0.999)


def _rows(x: Iterable[float], estimate: Any) -> list[list[float]]:
    """Rows of x, value, low and high, where there is something to draw."""
    rows = [[float(at), *astuple(estimate(at))] for at in x]
    return [row for row in rows if row[1] > 0 and np.isfinite(row).all()]


def _at_this_load(run: Any, scene: Scene, role: Role) -> Json:
    """The table's "row", and the points of the curves if the run can be trusted."""
    keys = headings("", loss=bool(scene.queue.capacity))
    if scene.queue.classes(scene.compared()[role]):
        del keys["length"]
    found: Json = {"row": wait_summary(run, keys)}
    if run.trusted:
        found["tail"] = _rows(sorted({run.wait.ppf(level).value for level in _TAILS}), run.wait.sf)
    if run.trusted and "length" in keys:
        lengths = sorted({1, *(int(run.length.ppf(level).value) for level in _TAILS)} - {0})
        found["at-least"] = _rows(lengths, lambda n: run.length.sf(n - 1))
        found["exactly"] = _rows(lengths, run.length.pmf)
    return found


def check(scene: Scene, report: Report) -> Json:
    """The original and its aggregation as they stand, then other loads and capacities."""
    if isinstance(kept := scene.arguments.get("kept"), dict):
        return kept
    seed = whole_number(scene.arguments.get("seed", 1), "The seed")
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
    result: Json = {"seed": seed, "roles": {}, "warnings": []}
    warnings: dict[bool, list[str]] = {}
    for index, (role, part, x, queue) in enumerate(runs):
        note = f"Run {index + 1} of {len(runs)}"
        progress = part_of(report, index / len(runs), 1 / len(runs), note)
        process = scene.compared()[role]
        run = queue.simulate(process, seed=seed + index, customers=customers, progress=progress)
        found = result["roles"].setdefault(role.name, {"loads": [], "losses": []})
        if part == "here":
            found |= _at_this_load(run, scene, role)
        key, estimate = (
            ("loss", run.loss_probability) if part == "losses" else ("mean", run.mean_wait)
        )
        if sweep_point(wait_summary(run, [key]), key, {} if part == "here" else warnings):
            found["losses" if part == "losses" else "loads"] += _rows([x], lambda _, e=estimate: e)
        result["warnings"] = sweep_warnings(warnings)
        report((index + 1) / len(runs), note, result)
    return result


CHECK = Job("queue-check", check, (*PATHS, "view.customers"))


def checked(scene: Scene) -> dict[Role, Json]:
    """What the check has found so far."""
    return by_role(CHECK.result(scene) or {"roles": {}})
