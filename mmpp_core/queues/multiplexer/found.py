"""An arrival's wait from the content alone, for exponential service.

An arrival finds more than k with probability P(content > k + 1) / load. It waits over x if that is
more than the Poisson number of services that end by x.
"""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.numerics.poisson import poisson_weights
from mmpp_core.queues.distributions import TimeDistribution
from mmpp_core.queues.multiplexer.link import Link
from mmpp_core.queues.qbd.solve import QBDLevels

_MOST_SERVICES = 1e18


class WaitFromContent(TimeDistribution):
    """A mixture of Erlang times."""

    def __init__(self, link: Link, content: QBDLevels) -> None:
        self._rate, self._load, self._content = link.service_rate, link.load, content

    def _tail(self, x: FloatArray) -> FloatArray:
        mixtures = [
            poisson_weights(min(float(time) * self._rate, _MOST_SERVICES), smooth=True)
            for time in x
        ]
        counts = np.unique(np.concatenate([k for k, _ in mixtures]))
        found = self._content.sf(counts + 1) / self._load
        return np.array([found[np.searchsorted(counts, k)] @ weights for k, weights in mixtures])

    def _moment(self, order: int) -> float:
        return self._content.time_beyond_head(self._rate, self._load).moment(order)
