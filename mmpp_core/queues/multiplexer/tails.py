"""The multiplexer's content and waiting time, as sums over the eigenvalues z of its rate matrix.

The spectral expansion gives P(content >= n) = sum of weights z^n. The weights have both signs, so
each sum carries an estimate of its error. One that is in doubt is left to the general solvers of
`LumpedQueue`. A point costs one term for each lumped state.
"""

import math
from collections.abc import Callable

import numpy as np

from mmpp_core.checks import FloatArray, IntArray, Numbers
from mmpp_core.queues.bounded import UNDERFLOW, Bounded, Fallback
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.multiplexer.expansion import Expansion
from mmpp_core.queues.multiplexer.lumped import LumpedQueue

TIGHT = 1e-8
"""The relative error allowed where the QBD solver would be quick."""
_MOMENT_ERROR = 1e-6
_HIGHEST_ORDER = 170


def _tightened(found: Bounded, x: FloatArray, lumped: LumpedQueue, otherwise: Fallback) -> Bounded:
    """`otherwise` gives the values in doubt and, for few states, all not right to `TIGHT`."""
    values, errors, _ = found
    loose = ~(errors <= TIGHT * values) & ~(abs(values) + errors < UNDERFLOW)
    if lumped.is_quick and loose.any():
        values[loose], errors[loose] = otherwise(x[loose], 0.0), 0.0
    return Bounded(values, errors, otherwise)


def _mixed(expansion: Expansion, terms: Numbers, order: int, tolerance: float) -> float | None:
    """The sum of weights * terms, or None if it is in doubt."""
    value = float((expansion.weights @ terms).real)
    drifts = order * abs(expansion.weights) * expansion.root_error
    error = (expansion.weight_error + drifts) @ abs(terms)
    if not math.isfinite(value):
        return math.inf
    return value if error <= tolerance * value else None


class SpectralContent(CountDistribution):
    """The packets present, with the one in service: a signed mixture of geometric counts."""

    def __init__(self, expansion: Expansion, lumped: LumpedQueue) -> None:
        self._load, self._expansion, self._lumped = lumped.link.load, expansion, lumped
        powers = expansion.series(-expansion.log_z)
        self._beyond = powers.times(expansion.z)
        self._exactly = powers.times(expansion.z * expansion.gap)

    def _count_tail(self, n: IntArray) -> Bounded:
        found, lumped = self._beyond.at(x := n.astype(float)), self._lumped
        return _tightened(found, x, lumped, lambda y, atol: lumped.content.sf(y, atol=atol))

    def _masses(self, n: IntArray) -> Bounded:
        x, lumped = n.astype(float), self._lumped
        found = self._exactly.at(np.maximum(x - 1, 0))
        found.values[n == 0], found.errors[n == 0] = 1 - self._load, 0.0
        return _tightened(found, x, lumped, lambda y, atol: lumped.content.pmf(y, atol=atol))

    def _moment(self, order: int) -> float:
        if order > _HIGHEST_ORDER:
            return math.inf
        odds = self._expansion.z / self._expansion.gap
        moments = [np.ones_like(odds)]
        tolerance = TIGHT if self._lumped.is_quick else _MOMENT_ERROR
        with np.errstate(over="ignore", invalid="ignore"):
            for k in range(1, order + 1):
                moments.append(odds * sum(float(math.comb(k, j)) * moments[j] for j in range(k)))
            value = _mixed(self._expansion, moments[-1], order, tolerance)
        return self._lumped.content.moment(order) if value is None else value


class SpectralWait(TimeDistribution):
    """An arrival finds n or more with probability P(content > n) / load, and waits for them all.

    So P(wait > x) is the sum of weights z^2 exp(-mu (1 - z) x) / load. A Poisson stream meets the
    content of an arbitrary time, which has z in place of z^2 / load. `factor` is one or a blend.
    """

    def __init__(
        self,
        expansion: Expansion,
        lumped: LumpedQueue,
        factor: Numbers,
        otherwise: Callable[[], TimeDistribution],
    ) -> None:
        self._rate, self._expansion, self._lumped = lumped.link.service_rate, expansion, lumped
        self._factor, self._otherwise = factor, otherwise
        self._longer = expansion.series(expansion.gap).times(factor)

    def _tail(self, x: FloatArray) -> Bounded:
        with np.errstate(over="ignore"):
            services = x * self._rate
        found, general = self._longer.at(services), self._otherwise
        return _tightened(found, x, self._lumped, lambda y, atol: general().sf(y, atol=atol))

    def _moment(self, order: int) -> float:
        if order > _HIGHEST_ORDER:
            return math.inf
        with np.errstate(over="ignore", invalid="ignore"):
            means = 1 / (self._rate * self._expansion.gap)
            terms = self._factor * means**order * float(math.factorial(order))
            value = _mixed(self._expansion, terms, order, _MOMENT_ERROR)
        return self._otherwise().moment(order) if value is None else value
