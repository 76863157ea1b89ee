"""How good the aggregation is, and how good a set's fits are, in numbers and words."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from dash import html

import mmpp_core as mc
from mmpp_core.formats import count, number, percent, rate
from mmpp_views.components.tables import notes
from mmpp_views.components.widgets import role_name
from mmpp_views.figures.chain_table import set_name
from mmpp_views.figures.grading import GOOD, grade
from mmpp_views.figures.theme import Look, Role
from mmpp_views.figures.words import SHARE
from mmpp_views.pages.aggregate.cells import LINES, WAITS, Cells, cells_of
from mmpp_views.pages.aggregate.harm import curve_harm, poor_wait
from mmpp_views.pages.aggregate.plots import assessed
from mmpp_views.pages.aggregate.waits import Waits
from mmpp_views.pages.queue.summary import NOISE_NOTE
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.tuned import tuned_warnings

NO_SETS = "There are no sets, so every state is kept. Drag across the plot to make one."
_NO_MAP_SETS = "A MAP has no sets to merge. For a small model of it, open “Best models” below."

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
    return [
        _cell(html.P, cells, "states"),
        html.Dl([html.Div(line) for line in lines], className="scores"),
        html.P(scene.queue.in_words(scene.original), className="note"),
        _cell(html.P, cells, "warnings"),
        html.Div(_queue_warning(errors.worst, waits), **_hook("hints")),
        *(_loaded(scene, role, waits) for role in scene.fits),
    ]


def _hook(key: str) -> dict[str, Any]:
    return {"data-score": key}


def _cell(tag: Any, cells: Cells, key: str) -> Any:
    text, style = cells[key]
    return tag(text, className=style, **_hook(key))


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


def _queue_warning(curve_error: float, waits: Waits | str) -> list[Any]:
    """Says so when the curves match and the queue does not."""
    if isinstance(waits, str):
        return []
    if waits.by_role[Role.ORIGINAL]["simulated"]:
        return [html.P(f"The waits are simulated. {NOISE_NOTE}", className="note")]
    if curve_error > GOOD or (figure := poor_wait(waits)) is None:
        return []
    error = waits.error(figure)
    words = f"its {WAITS[figure]} is {percent(abs(error))} too {'short' if error < 0 else 'long'}."
    lead = html.B("The curves match, but the queue does not: ")
    return [html.P([lead, words], className="note warning")]


def no_scorecard(reason: str) -> list[Any]:
    return [html.P(f"These sets have no result. {reason}", className="note bad")]


def set_verdict(scene: Scene, state_set: mc.StateSet) -> list[Any]:
    """Which fit to the set's excised process is good enough, and what the set does to the whole."""
    assessment, harm = assessed(scene.mmpp, state_set.runs), curve_harm(scene, state_set)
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
