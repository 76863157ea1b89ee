"""Elwalid, Mitra and Stern's two studies of on-off sources, at load 0.8333.

The paper prints no source parameters, so these are our own: 20 sources on a link that serves one
packet in a unit of time, on average.
"""

from dataclasses import dataclass

from numpy.typing import ArrayLike

from mmpp_core.checks import float_array
from mmpp_core.models import BirthDeathMMPP, on_off, poisson
from mmpp_core.queues import FAINT, solve_multiplexer
from mmpp_views.figures.panels import Panel
from mmpp_views.figures.theme import Role
from mmpp_views.figures.words import LENGTH_TAIL

LOAD = 0.8333
COUNT = 20
LEVELS = range(0, 401, 2)
_ROLES = (Role.MILDEST, Role.MILD, Role.HARSH, Role.HARSHEST)


@dataclass(frozen=True)
class OnOffSource:
    """A cycle is one on and one off period. `burstiness` is the peak rate over the mean rate."""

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
        return self.burstiness * LOAD / COUNT

    @property
    def process(self) -> BirthDeathMMPP:
        return on_off(1, self.mean_on, self.mean_off, self.peak_rate)


CYCLE_TIMES = tuple(OnOffSource(f"Cycle time {t:,}", t, 2.5) for t in (10, 100, 1_000, 10_000))
"""On for 40% of the time, with longer and longer cycles."""
BURSTINESSES = tuple(OnOffSource(f"Burstiness {b}", 400, b) for b in (2, 4, 8, 16))
"""The same packets in a cycle, in shorter bursts at a higher peak rate."""
STUDIES = {"Cycle time": CYCLE_TIMES, "Burstiness": BURSTINESSES}


def overflow_study(title: str, *, levels: ArrayLike = LEVELS) -> Panel:
    """P(n or more present) for each source of one of `STUDIES`, and for the M/M/1 queue."""
    x, sources = float_array(levels, "levels"), dict(zip(_ROLES, STUDIES[title], strict=True))
    curves = {
        role: solve_multiplexer(each.process, COUNT, 1.0).at_least(x, atol=FAINT)
        for role, each in sources.items()
    }
    curves[Role.POISSON] = solve_multiplexer(poisson(LOAD), 1, 1.0).at_least(x)
    labels = title, "Buffer n (packets)", LENGTH_TAIL
    names = {role: each.label for role, each in sources.items()}
    return Panel(*labels, x, curves, log_x=False, log_y=True, names=names, floor=1e-10)
