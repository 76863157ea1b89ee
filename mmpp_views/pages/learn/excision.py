"""Lesson 3: excision, on a sample path with the time outside the set cut out."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.errors import InputError
from mmpp_core.formats import number, percent, rate
from mmpp_core.simulation import ChainPath
from mmpp_views.figures.base import Figure, message_figure, points
from mmpp_views.figures.grading import grade
from mmpp_views.figures.strip import EventTrack, LevelTrack, StripLane, strip_figure
from mmpp_views.figures.theme import Role, translucent
from mmpp_views.figures.words import SHARE
from mmpp_views.pages.aggregate.plots import assessed, selection_plot
from mmpp_views.pages.learn.steps import Attempt, Display, Lesson, Step, near
from mmpp_views.pages.learn.streams import path_of
from mmpp_views.workspace.scene import Scene

_DURATION = 4000.0
_SEED = 8
"""Its short path is a typical one: it spends about the long-run share of time in each set."""
_POISSON_WITHIN = 0.05


def the_set(scene: Scene) -> mc.StateSet:
    if not scene.partition.sets:
        raise InputError("There is no set. Drag across the arrival fractions to make one.")
    return scene.selected or scene.partition.sets[0]


def _shares(scene: Scene) -> tuple[float, float]:
    """Of the time and of the arrivals."""
    states, process = the_set(scene).indices, scene.mmpp
    return float(process.stationary[states].sum()), float(process.arrival_fractions[states].sum())


def _lane(name: str, role: Role, path: ChainPath) -> StripLane:
    talking = LevelTrack("Talking", path.edges[:-1], path.states.astype(np.float64))
    return StripLane(name, role, [talking, EventTrack("Arrivals", path.arrivals)])


def excision_figure(scene: Scene) -> Figure:
    look, process = scene.look, cast("mc.BirthDeathMMPP", scene.mmpp)
    path = path_of(process, _DURATION, seed=_SEED)
    kept = np.isin(path.states, the_set(scene).indices)
    if not kept.any():
        raise InputError("The set is so rare that this short path never enters it.")
    short = path.excised(kept)
    lanes = [
        _lane("Original: the shaded time is cut out", Role.ORIGINAL, path),
        _lane("Excised: what is left, joined up", Role.EXCISED, short),
    ]
    figure = strip_figure(lanes, 0, _DURATION, look=look, unit="ms")
    layout = figure["layout"]
    upper, lower = layout["shapes"]  # The band behind each lane's level.
    floor, between = layout["yaxis"]["range"][0], lower["y1"] - upper["y1"]

    def boxes(name: str, ends: FloatArray, lift: float, colour: str) -> dict[str, Any]:
        """A trace, since a drag's frames move only those. It has points even with no box."""
        low, high = floor + lift, lower["y1"] + lift
        x = np.r_[0, np.repeat(ends, 2), _DURATION]
        y = np.r_[low, np.tile([low, high, high, low], len(ends) // 2), low]
        style = {"mode": "lines", "fill": "toself", "fillcolor": colour, "line": {"width": 0}}
        return {"name": name, "x": points(x), "y": points(y), **style}

    cuts = path.edges[np.flatnonzero(np.diff(np.r_[True, kept, True]))]
    figure["data"] += [
        boxes("Cut out", cuts, -between, translucent(look.muted, 0.4)),
        boxes("After the end", np.array([short.edges[-1], _DURATION]), 0.03, look.surface),
    ]
    return figure


def _curves_figure(scene: Scene) -> Figure:
    view = replace(scene.view, selected=the_set(scene).first)
    return selection_plot(replace(scene, workspace=replace(scene.workspace, view=view))).figure


def _show(attempt: Attempt, draw: Callable[[Scene], Figure] = excision_figure) -> Display:
    scene = attempt.scene
    time, arrivals = _shares(scene)
    fits = assessed(scene.mmpp, the_set(scene).runs)
    one, two = fits.poisson_errors.worst, fits.two_state_errors.worst
    readings = [
        ("Share of time", f"{number(100 * time)}%", ""),
        (SHARE, f"{number(100 * arrivals)}%", ""),
        ("Error as one state", percent(one), grade(one)),
        ("Error as two states", percent(two), grade(two)),
    ]
    try:
        return Display(readings, [("", draw(scene))])
    except InputError as error:
        return Display(readings, [("", message_figure(str(error), scene.look))])


def _half(attempt: Attempt) -> str:
    time, _ = _shares(attempt.scene)
    now = f"The set holds {number(100 * time, digits=3)}% of the time."
    return near(time, 0.5, low=f"{now} Widen it.", high=f"{now} Narrow it.", within=0.1)


def _excised_rate(attempt: Attempt) -> str:
    scene = attempt.scene
    wanted = assessed(scene.mmpp, the_set(scene).runs).excised.mean_rate
    how = f"Multiply {rate(scene.mmpp.mean_rate, 'ms')} by the share of arrivals over that of time."
    return near(attempt.typed, wanted, low=f"Too low. {how}", high=f"Too high. {how}", within=0.01)


def _largest_poisson_tail(attempt: Attempt) -> str:
    process, runs = attempt.scene.mmpp, the_set(attempt.scene).runs
    (first, last), top = runs[0], process.n_states - 1
    if last != top:
        return f"Keep the set in one piece, with its right edge at state {top}."
    error = assessed(process, runs).poisson_errors.worst
    if error > _POISSON_WITHIN:
        return f"As one state its error is {percent(error)}. Move the left edge to the right."
    if assessed(process, ((first - 1, top),)).poisson_errors.worst <= _POISSON_WITHIN:
        return "That passes, and so does a larger set. Move the left edge back a little."
    return ""


def _busy_middle(attempt: Attempt) -> str:
    scene = attempt.scene
    _, arrivals = _shares(scene)
    if arrivals < 0.99:
        return f"The set holds {number(100 * arrivals)}% of the arrivals. Widen it on both sides."
    error = assessed(scene.mmpp, the_set(scene).runs).two_state_errors.worst
    return f"As two states its error is {percent(error)}. Widen it." if error > 0.01 else ""


LESSON = Lesson(
    "Excision",
    "Excision: a set of states by itself",
    "excision",
    [
        Step(
            "cut",
            "Cut out the time",
            r"""Here are 60 voice lines. The state is the number that are talking, and the bars show
each state's share of the arrivals.

To study a set of states $E$ by itself, stop the clock whenever the chain is outside it. What is
left is the **excised process**. If state $i$ has a share $\pi_i$ of the time, $E$ keeps

$$p_E=\sum_{i\in E}\pi_i.$$""",
            "Drag the set's edges until it keeps between 45% and 55% of the time.",
            _half,
            "The pieces join without a jump: this chain comes back by the state that it left from.",
            _show,
            sets="20-34:1",
        ),
        Step(
            "excised-rate",
            "It is an MMPP again",
            r"""The excised process keeps the set's arrival rates. With $F$ for the other states,
its generator is

$$Q_{EE}+Q_{EF}\,(-Q_{FF})^{-1}Q_{FE},$$

where the second term turns each trip outside into an instant move. It keeps the set's share of the
arrivals, in the set's share of the time. The original's mean rate is 1.317 per ms.""",
            "What is the mean rate of the excised process?",
            _excised_rate,
            "One Poisson state that stands for the set gets this rate, so no arrival is lost.",
            _show,
            asks="Mean rate (per ms)",
            units=("per ms", "/ms"),
            sets="30-60:1",
        ),
        Step(
            "poisson-tail",
            "When one state will do",
            """If the excised process looks Poisson, one state can stand for the whole set. The test
is its two curves, the SQSD and the dispersion: the error is their largest relative gap from those
of a Poisson stream.""",
            "Move the left edge to find the largest set, up to state 60, whose error as one state "
            "is within 5%.",
            _largest_poisson_tail,
            "Visits to a far tail are brief and stay near its edge, so the rate hardly varies.",
            partial(_show, draw=_curves_figure),
            sets="30-60:1",
        ),
        Step(
            "two-states",
            "When it takes two",
            r"""In the busy middle the rate wanders slowly, and no Poisson stream does that.
**Heffes' fit** is the two-state MMPP with the same mean, variance and third moment of the rate, and
the same memory

$$\tau=\frac{1}{r(0)}\int_0^\infty r(t)\,dt,$$

where $r$ is the rate's covariance.""",
            "Make the set hold 99% of the arrivals, with an error as two states within 1%.",
            _busy_middle,
            "One state for each tail and two for the middle: that is the plan of the next lesson.",
            partial(_show, draw=_curves_figure),
            sets="24-30:2",
        ),
    ],
    "voice-60",
)
