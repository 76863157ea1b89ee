"""How good the aggregation is, and how good a set's fits are, in numbers and words."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from dash import html

import mmpp_core as mc
from mmpp_core.formats import count, number, percent, rate
from mmpp_core.reduction import SetAssessment
from mmpp_views.components.widgets import role_name
from mmpp_views.figures.chain_table import set_name
from mmpp_views.figures.grading import FAIR, GOOD, grade
from mmpp_views.figures.theme import Look, Role
from mmpp_views.figures.words import DISPERSION_ERROR, PERCENTILE, SHARE, SQSD_ERROR
from mmpp_views.pages.aggregate.waits import Waits
from mmpp_views.pages.queue.summary import NOISE_NOTE
from mmpp_views.workspace.scene import Scene

NO_SETS = "There are no sets, so every state is kept. Drag across the plot to make one."
_RARE = 0.005
_WAITS = {"mean": "mean wait", "percentile": PERCENTILE}

Score = tuple[str, str, str]
"""A name, a value and a class that colours the value."""


def scores(rows: Sequence[Score]) -> Any:
    pairs = [[html.Dt(name), html.Dd(value, className=style)] for name, value, style in rows]
    return html.Dl([html.Div(pair) for pair in pairs], className="scores")


def scorecard(scene: Scene, waits: Waits | str) -> list[Any]:
    """`waits` may be the reason that there are none, which the plot of their tail gives."""
    original, aggregated = scene.original, scene.aggregated
    if not isinstance(original, mc.MMPP):
        rows = [("Mean rate", rate(original.mean_rate, original.unit), "")]
        return [
            html.P(f"A MAP of {count(original.n_states, 'state')}", className="headline fixed"),
            scores(rows),
        ]
    errors = mc.curve_errors(original, aggregated)
    sizes = f"{original.n_states:,} → {count(aggregated.n_states, 'state')}"
    rows = [
        ("Mean rate", rate(aggregated.mean_rate, original.unit), ""),
        (SQSD_ERROR, percent(errors.sqsd), grade(errors.sqsd)),
        (DISPERSION_ERROR, percent(errors.dispersion), grade(errors.dispersion)),
    ]
    for figure, name in _WAITS.items():
        error = ("–", "") if isinstance(waits, str) else waits.graded(figure)
        rows.append((f"Error in {name}", *error))
    warnings = edge_warning(scene) or queue_warning(scene, errors.worst, waits)
    queue = html.P(scene.queue.in_words(scene.original), className="note")
    loaded = [_loaded(scene, role, waits) for role in scene.fits]
    return [html.P(sizes, className="headline"), scores(rows), queue, *warnings, *loaded]


def _loaded(scene: Scene, role: Role, waits: Waits | str) -> Any:
    """How a tuned model or a moment match does. Its wait is solved only while it is plotted."""
    process = scene.fits[role]
    worst = mc.curve_errors(scene.original, process).worst
    rows = [("Worst curve error", percent(worst), grade(worst))]
    if not isinstance(waits, str) and role in waits.by_role:
        rows.append(("Error in mean wait", *waits.graded("mean", role)))
    return _loaded_block(role, scene.look, process.n_states, tuple(rows))


@lru_cache(maxsize=64)
def _loaded_block(role: Role, look: Look, states: int, rows: tuple[Score, ...]) -> Any:
    """It stays the same through a drag, and Dash is slow to build components."""
    name = role_name(role, look, f"{role.label}, {count(states, 'state')}")
    return html.Div([html.H3(name), scores(rows)], className="loaded")


def queue_warning(scene: Scene, curve_error: float, waits: Waits | str) -> list[Any]:
    """Says so when the curves match and the queue does not."""
    if isinstance(waits, str):
        return []
    if waits.by_role[Role.ORIGINAL]["simulated"]:
        return [html.P(f"The waits are simulated. {NOISE_NOTE}", className="note")]
    figure = next((figure for figure in _WAITS if abs(waits.error(figure)) > FAIR), None)
    if figure is None or curve_error > GOOD:
        return []
    error = waits.error(figure)
    words = f"its {_WAITS[figure]} is {percent(abs(error))} too {'short' if error < 0 else 'long'}."
    if (scene.mmpp.rates * scene.queue.service.mean > scene.queue.servers).any():
        words += " Keep more detail in the states underlined in red."
    lead = html.B("The curves match, but the queue does not: ")
    return [html.P([lead, words], className="note warning")]


def no_scorecard(reason: str) -> list[Any]:
    return [html.P(f"These sets have no result. {reason}", className="note bad")]


def set_verdict(state_set: mc.StateSet, share: float, assessment: SetAssessment) -> list[Any]:
    """Which fit to the set's excised process is good enough. `share` of the arrivals come in it."""
    one, two = assessment.poisson_errors.worst, assessment.two_state_errors.worst
    bar = percent(assessment.tolerance)
    verdict = {
        1: f"One state is good enough (within {bar}).",
        2: f"Two states are good enough (within {bar}). One is not.",
        None: f"Neither is within {bar}. Move its edges, or keep its states.",
    }[assessment.states_needed]
    if not assessment.excised.mean_rate > 0:
        verdict = (
            "It has no arrivals. Judge it by the scorecard: the time spent in it still counts."
        )
    elif share < _RARE and assessment.states_needed != 1:
        verdict += " But so few arrivals come in it that the whole may not mind."
    rows = [
        (SHARE, f"{number(100 * share)}%", ""),
        ("Error as one state", percent(one), grade(one)),
        ("Error as two states", percent(two), grade(two)),
    ]
    heading = html.H3(f"Set {set_name(state_set)} by itself")
    return [heading, html.P(verdict, className="note"), scores(rows)]


def edge_warning(scene: Scene) -> list[Any]:
    """Sets that are each good can make a bad whole, if the chain crosses their edges often."""
    in_line = isinstance(scene.original, mc.BirthDeathMMPP)
    words = _busiest_edge(scene) if in_line else _leakiest_set(scene)
    if not words or mc.curve_errors(scene.original, scene.aggregated).worst <= FAIR:
        return []
    return [html.P(words, className="note")]


def _busiest_edge(scene: Scene) -> str:
    cuts = {
        cut
        for each in scene.partition.sets
        if each.states
        for first, last in each.runs
        if last > first
        for cut in (first, last + 1)
        if 0 < cut < scene.original.n_states
    }
    below = np.cumsum(scene.original.arrival_fractions)
    busiest = min(cuts, key=lambda cut: abs(below[cut - 1] - 0.5), default=None)
    if busiest is None or not _RARE < below[busiest - 1] < 1 - _RARE:
        return ""
    return (
        f"The edge at {busiest - 1} | {busiest} cuts through busy states, which shortens the "
        "model's memory. Try moving it outwards, or joining the sets."
    )


def _leakiest_set(scene: Scene) -> str:
    """A general chain has no edges in a line, so this names the set with the most flow out."""
    pi, generator = scene.original.stationary, scene.original.generator
    flows = {
        each: (pi[states] @ np.delete(generator[states], states, axis=1)).sum()
        for each in scene.partition.sets
        for states in [each.indices]
        if each.states and len(states) > 1 and _RARE < pi[states].sum() < 1 - _RARE
    }
    if not flows:
        return ""
    return (
        f"The chain leaves the set {set_name(max(flows, key=flows.__getitem__))} most often, and "
        "each time the model forgets where it was. Try other edges, or another order of states."
    )
