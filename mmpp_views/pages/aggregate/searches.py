"""The jobs that look for good sets and good small models."""

from collections.abc import Callable
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.files import model_to_json
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import (
    CURVES_ALONE,
    LOADS,
    PERCENTILE,
    SHORTEST,
    best_partitions,
    moment_match,
    tuned_models,
)
from mmpp_views.figures.chain_table import set_name
from mmpp_views.figures.grading import relative_error
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.waits import ORIGINAL, swept_queue
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.model_choice import clearest_order
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.tuned import page_warnings, tuned_changes

MOST_STATES = 8
"""Of the plot of error against states."""
TRY_TUNING = "A tuned model may do far better: see Best models below."

_TRY_ORDER = "The other order of a set's two states may help."
_MOST_STEPS_SHOWN = 60
_POOR = 0.03


def judging_service(scene: Scene) -> mc.Service | None:
    """Searches judge by one server with unlimited room, at the workspace's load."""
    load = scene.queue.load(scene.original)
    if not scene.view.by_queue:
        return None
    if load >= 1:
        raise InputError(
            f"The load is {load:.4g}, and judging by the queue needs one below 1. "
            "Lower it on the Queue page, or switch off “By the queue”."
        )
    return scene.queue.service.with_mean(scene.queue.service.mean / scene.queue.servers)


def _percentiles(service: mc.Service | None) -> tuple[float, ...]:
    return (PERCENTILE,) if service else ()


def _showing(scene: Scene, partition: mc.Partition) -> Json:
    changes: Json = {"sets": str(partition), "view.selected": None}
    if not isinstance(scene.original, mc.BirthDeathMMPP):
        changes["view.state_order"] = clearest_order(scene.mmpp, partition)
    return changes


def suggest(scene: Scene, report: Report) -> Json:
    budget, service = int(scene.view.budget), judging_service(scene)
    partition = mc.suggest_partition(
        scene.mmpp,
        states=budget,
        service=service,
        percentiles=_percentiles(service),
        order=scene.workspace.order,
        progress=report,
    )
    small = mc.aggregate(scene.original, partition, order=scene.workspace.order).process
    notes = []
    if stalled := small.n_states < min(budget, scene.original.n_states):
        notes.append(
            f"No partition of up to {budget} states did better than these {small.n_states}."
        )
    errors = judged(scene.original, small, service, waits_of(scene.original, service))
    if max(abs(error) for key, error in errors.items() if key != "states") > _POOR:
        notes += [_TRY_ORDER, TRY_TUNING] if stalled else [TRY_TUNING]
    record: Json = {"sets": str(partition), "note": " ".join(notes), "rows": []}
    if service is None and small.n_states < scene.original.n_states:
        record["warnings"] = page_warnings([CURVES_ALONE])
    return {"edit": _showing(scene, partition) | {"view.steps": record}}


def polish(scene: Scene, report: Report) -> Json:
    """It judges as the landscape does, so each edge ends where its flag is."""
    if not any(each.states for each in scene.partition.sets):
        raise InputError("There is no set of one state or of two to polish. Make one first.")
    queue = swept_queue(scene)
    known = None
    if queue and ORIGINAL.has_result(scene):
        original = ORIGINAL.result(scene)
        known = original["mean"], original["percentile"]
    polished = mc.polish_partition(
        scene.mmpp,
        scene.partition,
        service=queue,
        by=StateAxis.of(scene.mmpp, scene.view.state_order).by,
        order=scene.workspace.order,
        original_waits=known,
        progress=report,
    )
    scope = "the curves and the waits" if queue else "the curves"
    note = f"Each edge is now at its best for {scope}, with no more states."
    changes: Json = {"sets": str(polished)}
    if polished == scene.partition:
        note = f"No edge can do better for {scope} without more states."
    elif scene.selected:
        held = scene.selected.indices
        heir = max(polished.sets, key=lambda each: np.isin(each.indices, held).sum())
        changes["view.selected"] = heir.first
    return {"edit": changes | {"view.steps": {"sets": str(polished), "note": note, "rows": []}}}


def _replaced(partition: mc.Partition, old: mc.StateSet, new: mc.StateSet) -> Json:
    """The changes that put `new` for `old`. It trims the sets that it overlaps."""
    others = ((np.setdiff1d(s.indices, new.indices), s.states) for s in partition.sets if s != old)
    trimmed = (
        mc.StateSet(mc.StateSet.of(rest).runs, states=size) for rest, size in others if rest.size
    )
    return {"sets": str(mc.Partition((*trimmed, new))), "view.selected": new.first}


def _resized(scene: Scene, report: Report, method: Callable[..., Any]) -> Json:
    old = scene.selected
    if old is None or not old.states:
        raise InputError("Select a set of one state or of two first.")
    found = method(scene.original, old, size=old.states, progress=report)
    picks = np.unique(np.linspace(0, len(found.steps) - 1, _MOST_STEPS_SHOWN).round().astype(int))
    steps = [found.steps[k] for k in picks]
    final = _replaced(scene.partition, old, found.state_set)
    rows = [
        [int(k), step.state_set.label, min(step.error, 1e99), bool(step.passes)]
        for k, step in zip(picks, steps, strict=True)
    ]
    new, fit = found.state_set, "one state" if old.states == 1 else "two states"
    was = set_name(old)
    note = f"The set went from {was} to {set_name(new)}, and passes as {fit}."
    if not found.passes:
        note = f"Only a set that passes as {fit} can grow, and {was} does not. Shrink it first."
    elif new == old:
        note = f"The set stays at {was}, and passes as {fit}."
    final["view.steps"] = {"sets": final["sets"], "note": note, "rows": rows}
    low, high = scene.view.zoom or (-1, scene.original.n_states)
    if not (isinstance(scene.original, mc.BirthDeathMMPP) and low < new.first <= new.last < high):
        final["view.zoom"] = None
    return {
        "play": [_replaced(scene.partition, old, step.state_set) for step in steps],
        "edit": final,
    }


def grow(scene: Scene, report: Report) -> Json:
    return _resized(scene, report, mc.accrete)


def shrink(scene: Scene, report: Report) -> Json:
    return _resized(scene, report, mc.exclude)


def waits_of(process: mc.MAP, service: mc.Service | None) -> Json:
    """The mean "wait" and its 99.9th "percentile", if there is a service."""
    if service is None:
        return {}
    wait = QueueSetup(service).solve(process).wait
    return {"wait": wait.mean(), "percentile": max(wait.ppf(PERCENTILE), SHORTEST * service.mean)}


def judged(original: mc.MAP, small: mc.MAP, service: mc.Service | None, waits: Json) -> Json:
    """A point of the plot: its "states", and its errors in the "curves" and against `waits`."""
    errors = {key: relative_error(x, waits[key]) for key, x in waits_of(small, service).items()}
    return {"states": small.n_states, "curves": mc.curve_errors(original, small).worst} | errors


def frontier(scene: Scene, report: Report) -> Json:
    """Each point has the "changes" that load it. The "warnings" are the largest tuned model's."""
    original, service, order = scene.original, judging_service(scene), scene.workspace.order
    budgets = list(range(1, min(MOST_STATES, max(original.n_states - 1, 1)) + 1))
    goal: Json = {"service": service, "percentiles": _percentiles(service)}
    waits = waits_of(original, service)
    series: dict[str, dict[str, Json]] = {}
    reached: dict[str, int] = {}
    result: Json = {"waits": waits, "series": series, "reached": reached, "warnings": []}

    def add(role: Role, budget: int, small: mc.MAP, changes: Json) -> None:
        point = judged(original, small, service, waits) | {"changes": changes}
        series.setdefault(role.name, {})[str(small.n_states)] = point
        reached[role.name] = budget

    start = 0.0
    if isinstance(original, mc.MMPP):
        for budget in budgets:
            match = moment_match(original, budget)
            add(Role.MOMENTS, budget, match, {"fits.moments": model_to_json(match)})
        report(0.05, "Searching partitions", result)
        start, step = 0.4, part_of(report, 0.05, 0.35)
        for budget, sets in best_partitions(original, budgets, **goal, order=order, progress=step):
            small = mc.aggregate(original, sets, order=order).process
            add(Role.AGGREGATED, budget, small, _showing(scene, sets))
            step(budget / len(budgets), "Searching partitions", result)
    load = scene.queue.load(original) if service else LOADS[0]
    loads = (min(load, LOADS[0]), max(load, LOADS[1]))
    step, done = part_of(report, start, 1 - start), [0.0]

    def progress(fraction: float) -> None:
        done[0] = fraction
        step(fraction, "Tuning models")

    for budget, tuned in tuned_models(original, budgets, **goal, loads=loads, progress=progress):
        add(Role.TUNED, budget, tuned.process, tuned_changes(tuned))
        result["warnings"] = page_warnings(tuned.warnings)
        step(done[0], "Tuning models", result)
    return result


_JUDGED_BY = ("model", "queue", "order", "view.by_queue")
_SELECTION = ("model", "sets", "view.selected")

SUGGEST = Job("suggest", suggest, (*_JUDGED_BY, "view.budget", "sets"))
POLISH = Job("polish", polish, ("model", "queue", "order", "sets"), uses=(ORIGINAL,))
GROW = Job("grow", grow, _SELECTION)
SHRINK = Job("shrink", shrink, _SELECTION)
FRONTIER = Job("frontier", frontier, _JUDGED_BY, quick=lambda _: False)
