"""Lesson 6: how many lines fit on the link."""

import math
from dataclasses import replace
from functools import lru_cache

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray, locked
from mmpp_core.formats import number
from mmpp_core.queues import FAINT
from mmpp_views.figures import words
from mmpp_views.figures.base import Figure
from mmpp_views.figures.overlay import overlay_figure
from mmpp_views.figures.panels import Panel, tail_panel
from mmpp_views.figures.theme import Look, Role
from mmpp_views.pages.learn.steps import (
    Attempt,
    Check,
    Display,
    Lesson,
    Slider,
    Step,
    last_that,
    near,
)

PACKET = mc.Deterministic(1 / 3)
WAIT, SHARE = 10, 1e-3
_WAITS = np.arange(41.0)
_FLOOR = 1e-7
_LINES = Slider("Number of lines", 80, 134, 1, 90)
_NAMES = {Role.ORIGINAL: Role.ON_OFF.label, Role.POISSON: "If Poisson"}


@lru_cache(maxsize=64)
def lines(count: int) -> mc.MMPP:
    return mc.on_off(count, mean_on=581.8, mean_off=708.8, peak_rate=1 / 20.53, unit="ms")


@lru_cache(maxsize=128)
def _tail(count: int, role: Role) -> FloatArray:
    """P(wait > x) at each whole ms."""
    process = lines(count)
    if role is Role.POISSON:
        process = mc.poisson(process.mean_rate, unit="ms")
    return locked(mc.solve_queue(process, PACKET).wait.sf(_WAITS, atol=FAINT))


def _most_at(rate: float) -> float:
    return 1 / (rate * PACKET.mean)


def _talking(process: mc.MMPP, look: Look) -> Figure:
    """The states' probabilities, as bars."""
    shares = {Role.ORIGINAL: np.append(process.stationary, np.zeros(10))[:91]}
    panel = Panel("", "Lines talking", words.PROBABILITY, np.arange(91.0), shares, False, False)
    figure = overlay_figure(replace(panel, mark=_most_at(lines(1).rates[1])), look, key=False)
    (line,) = figure["data"]
    bars = {"type": "bar", "marker": {"color": look.colour(Role.ORIGINAL)}}
    return figure | {"data": [bars | {key: line[key] for key in ("x", "y", "name")}]}


def _display(attempt: Attempt, *roles: Role) -> Display:
    count, look = int(attempt.slider), attempt.scene.look
    process, tails = lines(count), {role: _tail(count, role) for role in roles}
    readings = [("Load", number(process.mean_rate * PACKET.mean), "")]
    for role, tail in tails.items():
        late = number(tail[WAIT]) if tail[WAIT] > _FLOOR else f"< {number(_FLOOR)}"
        name = f"{_NAMES.get(role, role.label)}: P(wait > {WAIT} ms)"
        readings.append((name, late, "good" if tail[WAIT] <= SHARE else "bad"))
    curves = tails | {Role.TARGET: np.full(len(_WAITS), SHARE)}
    waits = tail_panel(_WAITS, curves, "ms", names=_NAMES, floor=_FLOOR, mark=WAIT)
    figures = [
        ("Lines talking. Right of the mark, the link is overloaded", _talking(process, look)),
        (waits.title, overlay_figure(waits, look, wide=True)),
    ]
    return Display(readings, figures)


def _admits(rate: float, symbol: str, *, too_many: str) -> Check:
    """The answer is the most lines that the link clears, if each sends at this `rate`."""
    how, most = f"Divide μ by {symbol}, and round down.", math.floor(_most_at(rate))
    low, high = f"More fit. {how}", f"{too_many} {how}"
    return lambda attempt: near(attempt.typed, most, low=low, high=high, within=0)


def _most_lines(role: Role) -> Check:
    return lambda attempt: last_that(
        lambda count: bool(_tail(int(count), role)[WAIT] <= SHARE),
        attempt.slider,
        1,
        fails="Too many packets are late. The curve must pass under the crossing of the two lines.",
        spare="That meets the target, and there is room for more.",
    )


LESSON = Lesson(
    "The link",
    "How many lines fit on the link",
    "plots",
    [
        Step(
            "peak",
            "Plan for the worst",
            r"""A link clears $\mu=3$ packets a ms. A talking line sends $\lambda=1/20.53$ packets
a ms. The cautious plan leaves room for all $n$ lines to talk at once:

$$n\lambda\le\mu.$$""",
            "How many lines does this plan admit?",
            _admits(lines(1).rates[1], "λ", too_many="Those would overload it if all talked."),
            "That is safe, but the link then stands idle more than half of the time.",
            lambda attempt: _display(attempt, Role.ORIGINAL),
            _LINES,
            asks="Lines admitted",
            units=("lines",),
        ),
        Step(
            "mean",
            "Plan for the average",
            r"""A line talks only a share $p=0.4508$ of the time. The bold plan asks only that the
queue be stable, with a load below 1:

$$\rho=\frac{np\lambda}{\mu}<1,$$

where $\lambda=1/20.53$ and $\mu=3$. Slide towards that limit, and watch the waits.""",
            "How many lines does this plan admit?",
            _admits(lines(1).mean_rate, "pλ", too_many="The load would pass 1."),
            "That is over twice as many, but the waits are far too long for speech.",
            lambda attempt: _display(attempt, Role.ORIGINAL),
            _LINES,
            asks="Lines admitted",
            units=("lines",),
        ),
        Step(
            "poisson-plan",
            "Plan for a target",
            r"""The answer lies between the two, and depends on the quality that you promise. Say
that at most one packet in 1,000 may wait over 10 ms:

$$\operatorname{P}(\text{wait}>10\text{ ms})\le0.001.$$

Many independent lines together are often taken for a Poisson stream. Try that first.""",
            "Slide to the most lines that meet the target, if their packets were Poisson.",
            _most_lines(Role.POISSON),
            "That is what the Poisson model promises. The next step tests it.",
            lambda attempt: _display(attempt, Role.POISSON),
            _LINES,
        ),
        Step(
            "true-plan",
            "Allow for the bursts",
            """Here are the on-off lines themselves, at the number that Poisson promised. The two
models agree on short waits. But a spell with too many talkers lasts long enough to build a backlog,
which gives the wait a long, slow tail.""",
            "Slide to the most lines for which at most one packet in 1,000 waits over 10 ms.",
            _most_lines(Role.ORIGINAL),
            "Sharing gains 40 lines on the cautious plan, and Poisson promised 20 too many. The "
            "Multiplexer page answers this for your own link.",
            lambda attempt: _display(attempt, Role.ORIGINAL, Role.POISSON),
            replace(_LINES, start=121),
        ),
    ],
)
