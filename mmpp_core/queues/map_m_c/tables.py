"""A time that is a random number of exponential steps, from a table of that number's tail."""

import math

import numpy as np

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.poisson import poisson_reach, poisson_weights
from mmpp_core.numerics.uniformization import in_steps
from mmpp_core.queues.bounded import TOLERANCE, Bounded
from mmpp_core.queues.distributions import TimeDistribution

_UNDERFLOW = 750
"""exp(-750) is 0."""


class PoissonSteps(TimeDistribution):
    """The time of N exponential steps, where P(N > j) is tails[j].

    From the table's last entry on, each step ends it with the probability `ending`. Unless that is
    `exact`, a tail's error allows for anything from 0 to the last entry there, and a moment must
    agree with the one that continues at the table's own last ratio.
    """

    def __init__(
        self, tails: FloatArray, rate: float, *, ending: float = 1.0, exact: bool = True
    ) -> None:
        self._tails, self._rate, self._exact = tails, rate, exact
        self._ending = within_range(ending, "The tail's decay in one step", high=1, error=1e-9)

    def _tail(self, x: FloatArray) -> Bounded:
        return Bounded(*np.transpose([self._tail_after(mean) for mean in in_steps(x, self._rate)]))

    def _tail_after(self, mean: float) -> tuple[float, float]:
        last = len(self._tails) - 1
        if poisson_reach(mean)[0] > last + _UNDERFLOW / self._ending:
            return 0.0, 0.0
        j, weights = poisson_weights(mean)
        tails = self._tails.take(j, mode="clip") * (1 - self._ending) ** (j - last).clip(min=0)
        unknown = 0.0 if self._exact else self._tails[last] * weights[j > last].sum()
        return float(weights @ tails), float(unknown)

    def _moment(self, order: int) -> float:
        value = self._continued_moment(order, self._ending)
        if not self._exact and self._tails[-1] > 0:
            other = self._continued_moment(order, 1 - self._tails[-1] / self._tails[-2])
            if abs(other - value) > TOLERANCE * value:
                raise ConvergenceError(
                    f"Moment {order} rests on a part of the tail that was not followed, so it is "
                    "withheld. Use a lower order."
                )
        return value

    def _continued_moment(self, order: int, ending: float) -> float:
        """order! / rate^order times the sum of P(N > j) C(j + order - 1, j)."""
        last = len(self._tails) - 1
        terms, edge = self._tails[:-1] / self._rate, self._tails[-1] / self._rate
        beyond = edge / ending
        with np.errstate(over="ignore", invalid="ignore"):
            for k in range(1, order):
                terms = terms * ((np.arange(last) + k) / self._rate)
                edge *= (last + k - 1) / self._rate
                beyond = (beyond * k / self._rate + edge) / ending
                if not 0 < terms.sum() + beyond < math.inf:
                    break
            return float(order * (terms.sum() + beyond))
