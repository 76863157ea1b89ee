"""Elwalid, Mitra and Stern's two studies of on-off sources, at load 0.8333.

The paper prints no source parameters, so these are our own: 20 sources on a link that serves one
packet in a unit of time, on average.
"""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, float_array, locked
from mmpp_core.models import BirthDeathMMPP, on_off, poisson
from mmpp_core.queues import FAINT, solve_multiplexer

LOAD = 0.8333
COUNT = 20
SERVICE_RATE = 1.0
LEVELS = range(0, 401, 2)


@dataclass(frozen=True)
class Case:
    """One curve's sources. `burstiness` is the peak rate over the mean rate."""

    label: str
    cycle_time: float
    burstiness: float

    @property
    def mean_on(self) -> float:
        return self.cycle_time / self.burstiness

    @property
    def mean_off(self) -> float:
        return self.cycle_time - self.mean_on

    @property
    def peak_rate(self) -> float:
        return self.burstiness * LOAD * SERVICE_RATE / COUNT

    @property
    def source(self) -> BirthDeathMMPP:
        """One source."""
        return on_off(1, self.mean_on, self.mean_off, self.peak_rate)


@dataclass(frozen=True, eq=False)
class Curve:
    """A case's P(content >= n) at the study's levels, its far slope and its mean content."""

    case: Case
    at_least: FloatArray
    dominant_eigenvalue: float
    mean_content: float


@dataclass(frozen=True, eq=False)
class Study:
    """The curves, mildest first. `poisson` is the M/M/1 queue's at the same load."""

    title: str
    finding: str
    levels: FloatArray
    curves: tuple[Curve, ...]
    poisson: FloatArray


CYCLE_TIME_CASES = tuple(Case(f"Cycle time {t:,}", t, 2.5) for t in (10, 100, 1_000, 10_000))
BURSTINESS_CASES = tuple(Case(f"Burstiness {b}", 400, b) for b in (2, 4, 8, 16))


def cycle_time_study(*, levels: ArrayLike = LEVELS) -> Study:
    """Sources that are on for 40% of the time, with longer and longer cycles."""
    finding = "Longer cycles need more buffer. As they shorten, the queue approaches M/M/1."
    return _study("Cycle time", finding, CYCLE_TIME_CASES, levels)


def burstiness_study(*, levels: ArrayLike = LEVELS) -> Study:
    """Sources that send the same packets in a cycle, in shorter bursts at a higher peak rate."""
    finding = "At the same load, burstier sources need more buffer."
    return _study("Burstiness", finding, BURSTINESS_CASES, levels)


def _study(title: str, finding: str, cases: tuple[Case, ...], levels: ArrayLike) -> Study:
    points = locked(float_array(levels, "levels").ravel())
    curves = []
    for case in cases:
        link = solve_multiplexer(case.source, COUNT, SERVICE_RATE)
        tail = locked(link.at_least(points, atol=FAINT))
        curves.append(Curve(case, tail, link.dominant_eigenvalue, link.content.mean()))
    smooth = solve_multiplexer(poisson(LOAD * SERVICE_RATE), 1, SERVICE_RATE)
    return Study(title, finding, points, tuple(curves), locked(smooth.at_least(points)))
