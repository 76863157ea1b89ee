"""How good the aggregation is, and how good a set's fits are, in numbers and words."""

import math
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from dash import html

import mmpp_core as mc
from mmpp_core.formats import count, number, percent, rate
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import Bands, Order, Trials, state_order
from mmpp_views.components.tables import notes
from mmpp_views.components.widgets import role_name
from mmpp_views.figures.chain_table import set_name
from mmpp_views.figures.grading import FAIR, GOOD, grade
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.figures.theme import Look, Role
from mmpp_views.figures.words import SHARE
from mmpp_views.pages.aggregate.cells import LINES, WAITS, Cells, cells_of
from mmpp_views.pages.aggregate.plots import assessed
from mmpp_views.pages.aggregate.waits import MOST_SWEPT_STATES, Waits
from mmpp_views.pages.queue.effort import LIVE, effort
from mmpp_views.pages.queue.summary import NOISE_NOTE
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.tuned import tuned_warnings

NO_SETS = "There are no sets, so every state is kept. Drag across the plot to make one."
_NO_MAP_SETS = "A MAP has no sets to merge. For a small model of it, open “Best models” below."
_STEPS = (1, 2, 3, 5, 8, 13, 21, 34, 55, 144)
"""How far a hint tries moving an edge."""
_ADVICE = "advice"
"""The class of a hint that the lessons hide, as it would give their answers away."""
_NEGLIGIBLE = 1e-6
"""A smaller error is not worth sharing out."""

Score = tuple[str, str, str]
"""A name, a value and a class that colours the value."""


def scores(rows: Sequence[Score], *, keys: Sequence[str] = ()) -> Any:
    """A sweep's frames can write the values that have `keys`."""
    hooks = [_hook(key) for key in keys] or [{}] * len(rows)
    pairs = [
        [html.Dt(name), html.Dd(value, className=style, **hook)]
        for (name, value, style), hook in zip(rows, hooks, strict=True)
    ]
    return html.Dl([html.Div(pair) for pair in pairs], className="scores")


def scorecard(scene: Scene, waits: Waits | str) -> list[Any]:
    """`waits` may be the reason that there are none, which the plot of their tail gives."""
    original, aggregated = scene.original, scene.aggregated
    if not isinstance(original, mc.MMPP):
        return [
            html.P(f"A MAP of {count(original.n_states, 'state')}", className="headline fixed"),
            scores([("Mean rate", rate(original.mean_rate, original.unit), "")]),
            html.P(_NO_MAP_SETS, className="note"),
            *(_loaded(scene, role, waits) for role in scene.fits),
        ]
    errors = mc.curve_errors(original, aggregated)
    rows = None if isinstance(waits, str) else waits.by_role
    cells = cells_of(
        (original.n_states, aggregated.n_states),
        (errors.sqsd, errors.dispersion),
        (rows[Role.ORIGINAL], rows[Role.AGGREGATED]) if rows else None,
    )
    lines = [[html.Dt("Mean rate"), html.Dd(rate(aggregated.mean_rate, original.unit))]]
    lines += [[html.Dt(name), _cell(html.Dd, cells, key)] for key, name in LINES.items()]
    hints = edge_warning(scene) or queue_warning(scene, errors.worst, waits)
    return [
        _cell(html.P, cells, "states"),
        html.Dl([html.Div(line) for line in lines], className="scores"),
        html.P(scene.queue.in_words(scene.original), className="note"),
        _cell(html.P, cells, "warnings"),
        html.Div(hints, **_hook("hints")),
        *(_loaded(scene, role, waits) for role in scene.fits),
    ]


def _hook(key: str) -> dict[str, Any]:
    return {"data-score": key}


def _cell(tag: Any, cells: Cells, key: str) -> Any:
    text, style = cells[key]
    return tag(text, className=style, **_hook(key))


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


def _loaded(scene: Scene, role: Role, waits: Waits | str) -> Any:
    """How a tuned model or a moment match does. Its wait is solved only while it is plotted."""
    process = scene.fits[role]
    worst = mc.curve_errors(scene.original, process).worst
    rows = [("Worst curve error", percent(worst), grade(worst))]
    if not isinstance(waits, str) and role in waits.by_role:
        rows += [(LINES[figure], *waits.graded(figure, role)) for figure in WAITS]
    doubts = tuned_warnings(scene) if role is Role.TUNED else ()
    return _loaded_block(role, scene.look, process.n_states, tuple(rows), *doubts)


@lru_cache(maxsize=64)
def _loaded_block(
    role: Role, look: Look, states: int, rows: tuple[Score, ...], *doubts: str
) -> Any:
    """It stays the same through a drag, and Dash is slow to build components."""
    name = role_name(role, look, f"{role.label}, {count(states, 'state')}")
    return html.Div(
        [html.H3(name), scores(rows), *notes(*doubts, warning=True)], className="loaded"
    )


def queue_warning(scene: Scene, curve_error: float, waits: Waits | str) -> list[Any]:
    """Says so when the curves match and the queue does not."""
    if isinstance(waits, str):
        return []
    if waits.by_role[Role.ORIGINAL]["simulated"]:
        return [html.P(f"The waits are simulated. {NOISE_NOTE}", className="note")]
    figure = next((figure for figure in WAITS if abs(waits.error(figure)) > FAIR), None)
    if figure is None or curve_error > GOOD:
        return []
    error = waits.error(figure)
    words = f"its {WAITS[figure]} is {percent(abs(error))} too {'short' if error < 0 else 'long'}."
    parts: list[Any] = [html.B("The curves match, but the queue does not: "), words]
    if _affordable(scene.original):
        found = _alone(scene, waits)
        if found.queue and (worst := _worst_set(found)):
            parts.append(html.Span(f" {_blame(*worst)}", className=_ADVICE))
    return [html.P(parts, className="note warning")]


def no_scorecard(reason: str) -> list[Any]:
    return [html.P(f"These sets have no result. {reason}", className="note bad")]


def set_verdict(scene: Scene, state_set: mc.StateSet) -> list[Any]:
    """Which fit to the set's excised process is good enough, and what the set does to the whole."""
    assessment, harm = assessed(scene.mmpp, state_set.runs), _harm(scene, state_set)
    one, two = assessment.poisson_errors.worst, assessment.two_state_errors.worst
    bar = percent(assessment.tolerance)
    verdict = {
        1: f"One state is good enough (within {bar}).",
        2: f"Two states are good enough (within {bar}). One is not.",
        None: f"Neither one state nor two is within {bar}.",
    }[assessment.states_needed]
    if not assessment.excised.mean_rate > 0:
        verdict = "It has no arrivals, but the time spent in it still counts."
    if harm is not None:
        verdict += f" Aggregated alone, it puts the whole model's curves off by {percent(harm)}."
        if harm > GOOD and assessment.states_needed is None:
            verdict += " Move its edges, or keep its states."
    share = scene.mmpp.arrival_fractions[state_set.indices].sum()
    rows = [
        (SHARE, f"{number(100 * share)}%", ""),
        ("Error as one state", percent(one), grade(one)),
        ("Error as two states", percent(two), grade(two)),
    ]
    heading = html.H3(f"Set {set_name(state_set)} by itself")
    return [heading, html.P(verdict, className="note"), scores(rows)]


def _harm(scene: Scene, state_set: mc.StateSet) -> float | None:
    """A set's own curves can be far off and not matter, or close and matter a great deal."""
    if not state_set.states or not _affordable(scene.original):
        return None
    return _curves_alone(scene)[scene.partition.sets.index(state_set)].worst_error


def edge_warning(scene: Scene) -> list[Any]:
    """When the curves are poor: the set that does most harm, and a move of its edge that helps."""
    error = mc.curve_errors(scene.original, scene.aggregated).worst
    if error <= FAIR or not _affordable(scene.original):
        return []
    if (worst := _worst_set(_curves_alone(scene))) is None:
        return []
    by = StateAxis.of(scene.mmpp, scene.view.state_order).by
    move = ""
    if scene.aggregated.n_states <= MOST_SWEPT_STATES:
        move = _better_edge(scene.mmpp, scene.partition, scene.workspace.order, by, worst[0], error)
    return [html.P(_blame(*worst) + move, className=f"note {_ADVICE}")]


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
