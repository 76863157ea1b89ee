"""An arrival's wait from the content alone, for exponential service.

An arrival finds more than k with probability P(content > k + 1) / load. It waits over x if that is
more than the Poisson number of services that end by x.
"""

import math

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.queues.distributions import TimeDistribution
from mmpp_core.queues.multiplexer.link import Link
from mmpp_core.queues.structured.qbd import QBDLevels

_MANY_SERVICES = 1e4
_MOST_SERVICES = 1e18
_UNDERFLOW = 750


class WaitFromContent(TimeDistribution):
    """A mixture of Erlang times."""

    def __init__(self, link: Link, content: QBDLevels) -> None:
        self._rate, self._load, self._content = link.service_rate, link.load, content

    def _tail(self, x: FloatArray) -> FloatArray:
        mixtures = [_poisson(min(float(time) * self._rate, _MOST_SERVICES)) for time in x]
        counts = np.unique(np.concatenate([k for k, _ in mixtures]))
        found = self._content.sf(counts + 1) / self._load
        return np.array([found[np.searchsorted(counts, k)] @ weights for k, weights in mixtures])

    def _moment(self, order: int) -> float:
        return self._content.time_beyond_head(self._rate, self._load).moment(order)


def _poisson(mean: float) -> tuple[FloatArray, FloatArray]:
    """Counts and their Poisson weights. A smooth sum needs two points in a standard deviation."""
    from scipy.special import gammaln, xlogy

    deviation = math.sqrt(mean)
    stride = max(math.floor(math.sqrt(max(mean - _UNDERFLOW, 0)) / 2), 1)
    first = max(math.floor(mean - 40 * deviation), 0)
    k = np.arange(first, mean + 10 * deviation + 30, stride, dtype=float)
    if mean < _MANY_SERVICES:
        logs = xlogy(k, mean) - gammaln(k + 1)
    else:
        logs = k - mean - k * np.log1p((k - mean) / mean) - np.log(k) / 2 - 1 / (12 * k)
    weights = np.exp(logs - logs.max())
    return k, weights / weights.sum()
