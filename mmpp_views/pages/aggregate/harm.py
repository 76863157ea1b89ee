"""What each set does to the whole model, and advice on the worst.

This solves a model for each set and for each move that it tries, so it is no part of a drag's
reply. The page asks for it once the sets have come to rest.
"""

import math
from contextlib import suppress
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.formats import count, percent
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import Bands, Order, Trials, state_order
from mmpp_views.figures.chain_table import set_name
from mmpp_views.figures.grading import FAIR, GOOD, grade
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.cells import WAITS
from mmpp_views.pages.aggregate.waits import MOST_SWEPT_STATES, Waits, wait_figures
from mmpp_views.pages.queue.effort import LIVE, effort
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_STEPS = (1, 2, 3, 5, 8, 13, 21, 34, 55, 144)
"""How far the advice tries moving an edge."""
_NEGLIGIBLE = 1e-6
"""A smaller error is not worth sharing out."""


def set_shares(scene: Scene, waits: Waits | str) -> dict[int, Json]:
    """For the label of each set that is merged, by its first state: what it adds to the error.

    "share" is its worst error, were it alone aggregated, over the sum of all sets' such errors.
    """
    found = _alone(scene, waits)
    total = sum(trial.worst_error or 0.0 for trial in found)
    labels: dict[int, Json] = {}
    for trial in found:
        (state_set,), error = trial.partition.sets, trial.worst_error
        if not state_set.states:
            continue
        label: Json = {"share": None, "text": "", "grade": "", "words": trial.failure}
        if error is not None:
            scope = "the curves and the waits" if found.queue else "the curves"
            label["words"] = f"Aggregated alone, its worst error in {scope} is {percent(error)}."
            label["grade"] = grade(error)
            if _NEGLIGIBLE < total < math.inf and not any(found.failures):
                label |= {"share": error / total, "text": f"{error / total:.0%} of error"}
        labels[state_set.first] = label
    return labels


def curve_harm(scene: Scene, state_set: mc.StateSet) -> float | None:
    """A set's own curves can be far off and not matter, or close and matter a great deal."""
    if not state_set.states or not _affordable(scene.original):
        return None
    return _curves_alone(scene)[scene.partition.sets.index(state_set)].worst_error


def poor_wait(waits: Waits) -> str | None:
    """The first of `WAITS` in which the aggregated process is poor."""
    return next((figure for figure in WAITS if abs(waits.error(figure)) > FAIR), None)


def advice(scene: Scene, waits: Waits | str) -> str:
    """The set that does most harm, where the curves are poor, or match while the queue does not.

    Of the `waits`, it needs only the original's.
    """
    if not _affordable(scene.original):
        return ""
    with suppress(mc.InputError, mc.ConvergenceError):  # The scorecard gives the reason.
        error = mc.curve_errors(scene.original, scene.aggregated).worst
        if error > FAIR:
            return _curves_advice(scene, error)
        if error <= GOOD and not isinstance(waits, str):
            return _queue_advice(scene, waits)
    return ""


def _curves_advice(scene: Scene, error: float) -> str:
    """With a move of the set's edge that helps."""
    if (worst := _worst_set(_curves_alone(scene))) is None:
        return ""
    by = StateAxis.of(scene.mmpp, scene.view.state_order).by
    move = ""
    if scene.aggregated.n_states <= MOST_SWEPT_STATES:
        move = _better_edge(scene.mmpp, scene.partition, scene.workspace.order, by, worst[0], error)
    return _blame(*worst) + move


def _queue_advice(scene: Scene, waits: Waits) -> str:
    found = _alone(scene, waits)
    if not found.queue or (worst := _worst_set(found)) is None:
        return ""
    own = wait_figures(scene.aggregated, scene.queue, tuple(waits.x))
    both = Waits(waits.x, waits.by_role | {Role.AGGREGATED: own})
    return _blame(*worst) if poor_wait(both) else ""


def _alone(scene: Scene, waits: Waits | str) -> Trials:
    """Each set's errors. The waits count where they are quick to find, and exact."""
    known = None
    if not isinstance(waits, str) and effort(scene.original, scene.queue) <= LIVE:
        known = tuple(waits.by_role[Role.ORIGINAL][figure] for figure in WAITS)
    queue = scene.queue if known else None
    return _set_errors(scene.mmpp, scene.partition, scene.workspace.order, queue, known)


@shared_cache(lambda found: 2**20 + sum(footprint(t.process) for t in found if t.process))
def _set_errors(
    process: mc.MMPP, partition: mc.Partition, order: Order, queue: QueueSetup | None, known: Any
) -> Trials:
    return mc.set_errors(process, partition, service=queue, order=order, original_waits=known)


def _blame(state_set: mc.StateSet, error: float) -> str:
    return f"Set {set_name(state_set)} does most harm: {percent(error)} alone."


def _affordable(process: mc.MAP) -> bool:
    """Whether a few dozen curves of nearly its size fit in a request."""
    return process.n_states <= (5000 if isinstance(process, mc.BirthDeathMMPP) else 100)


def _curves_alone(scene: Scene) -> Trials:
    return _set_errors(scene.mmpp, scene.partition, scene.workspace.order, None, None)


def _worst_set(found: Trials) -> tuple[mc.StateSet, float] | None:
    """The set with the largest error, and that error, if every set's is known."""
    if not len(found) or any(found.failures):
        return None
    k = int(found.worst_error.argmax())
    return found[k].partition.sets[0], float(found.worst_error[k])


@shared_cache(lambda _: 2**20)
def _better_edge(
    process: mc.MMPP,
    partition: mc.Partition,
    order: Order,
    by: str,
    state_set: mc.StateSet,
    error: float,
) -> str:
    """Of the moves that halve the error, the fair one with the fewest states, or else the best.

    Of those that read the same, it is the shortest.
    """
    bands = Bands(process, partition, by)
    places = np.flatnonzero(np.isin(state_order(process, by), state_set.indices))
    moves = []
    for edge in (int(places[0]), int(places[-1]) + 1):
        reach = bands.positions(edge)
        near = [to for step in _STEPS for to in (edge - step, edge + step) if to in reach]
        sweep = mc.sweep_edge(process, partition, edge, positions=near, by=by, order=order)
        for to, trial in zip(near, sweep, strict=True):
            if trial.process and (left := trial.worst_error) is not None and left < error / 2:
                size = trial.process.n_states
                rank = size if left <= FAIR else math.inf, float(f"{left:.2g}"), abs(to - edge)
                moves.append((rank, left, edge, to, size))
    if not moves:
        return " Split it, or keep more of its states."
    _, left, edge, to, size = min(moves)
    side = "left" if edge == places[0] else "right"
    way = "inwards" if (to > edge) == (side == "left") else "outwards"
    return (
        f" Moving its {side} edge {way} by {abs(to - edge):,} takes the curves' error from "
        f"{percent(error)} to {percent(left)}, with {count(size, 'state')}."
    )
