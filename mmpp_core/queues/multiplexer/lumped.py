"""The lumped chain of identical sources, whose state says how many are in each source state.

K sources of N states have C(K + N - 1, N - 1) lumped states. This module lists them, sets the limit
on them, and solves the lumped queue by the general methods, for whatever the spectral expansion
cannot give accurately.
"""

import math
from bisect import bisect_right
from functools import cached_property, partial

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_GENERAL_STATES
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Exponential, identical, narrowest
from mmpp_core.numerics.poisson import poisson_weights
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.multiplexer.link import LoadedLink
from mmpp_core.queues.qbd.solve import QBDLevels, QBDSolution, solve_qbd
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.trimmed import solve_trimmed

_QUICK_STATES = 250
_MOST_SERVICES = 1e18


def lumped_states(source: MAP, count: int) -> int:
    """How many ways there are to spread `count` sources over the source's states."""
    return math.comb(count + source.n_states - 1, source.n_states - 1)


def state_limit(source: MAP) -> int:
    """The most lumped states that can be solved for."""
    return MAX_BIRTH_DEATH_STATES if is_reversible(source) else MAX_GENERAL_STATES


def most_sources(source: MAP) -> int:
    """The largest count that `solve_multiplexer` takes for this source."""
    counts = range(1, 10**15 + 1 if source.n_states == 1 else MAX_BIRTH_DEATH_STATES)
    return bisect_right(counts, state_limit(source), key=lambda k: lumped_states(source, k))


def is_reversible(source: MAP) -> bool:
    """Whether it is an MMPP whose flows between every two states balance, to rounding."""
    source = narrowest(source)
    if isinstance(source, BirthDeathMMPP):
        return True
    links = source.generator > 0
    if not isinstance(source, MMPP) or (links != links.T).any():
        return False
    flows = source.log_stationary[:, None] + np.log(np.where(links, source.generator, 1.0))
    return bool(abs(flows - flows.T)[links].max() < 1e-13)


def log_multinomials(occupancy: IntArray) -> FloatArray:
    """The logarithm of how many unlumped states each row stands for."""
    from scipy.special import gammaln

    return np.asarray(gammaln(occupancy[0].sum() + 1.0) - gammaln(occupancy + 1.0).sum(axis=1))


class LumpedQueue:
    """The lumped sources as one MAP/M/1 queue. Nothing is solved until it is asked for.

    It is solved as a quasi-birth-death chain if it `has_qbd`. A larger one `has_queue`, for the
    single-server solver, only if it is a birth-death process.
    """

    def __init__(self, link: LoadedLink) -> None:
        self.link = link
        self.states = lumped_states(link.source, link.count)
        self.is_quick = self.states <= _QUICK_STATES
        self.has_qbd = self.states <= MAX_GENERAL_STATES
        self.has_queue = self.has_qbd or link.count == 1 or link.source.n_states == 2

    @cached_property
    def queue(self) -> QueueResult:
        from mmpp_core.queues.map_g_1 import SingleQueue

        self._require(self.has_queue)
        process, service = narrowest(self.process), Exponential(1 / self.link.service_rate)
        solve = partial(SingleQueue, service=service)
        return solve_trimmed(process, service, solve, servers=1, capacity=None, overload=())

    @cached_property
    def qbd(self) -> QBDSolution:
        self._require(self.has_qbd)
        rate, one = self.link.service_rate, np.eye(self.states)
        return solve_qbd(one, self.process.d0 / rate - one, self.process.d1 / rate)

    @cached_property
    def levels(self) -> QBDLevels:
        return self.qbd.stationary()

    @property
    def content(self) -> CountDistribution:
        return self.levels if self.has_qbd else self.queue.length

    @property
    def wait(self) -> TimeDistribution:
        return WaitFromContent(self.link, self.levels) if self.has_qbd else self.queue.wait

    @cached_property
    def process(self) -> MAP:
        return identical(self.link.source, self.link.count)

    def _require(self, available: bool) -> None:
        if not available:
            raise ConvergenceError(
                f"The spectral expansion cannot give this accurately for {self.states:,} lumped "
                f"states, and the QBD solver takes at most {MAX_GENERAL_STATES:,}. "
                "Use fewer sources."
            )


class WaitFromContent(TimeDistribution):
    """An arrival's wait from the distribution of the content alone, for exponential service.

    An arrival finds more than k with probability P(content > k + 1) / load. It waits over x if it
    finds more than the Poisson number of services that end by x.
    """

    def __init__(self, link: LoadedLink, content: QBDLevels) -> None:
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
