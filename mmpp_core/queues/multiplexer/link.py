"""Identical sources on one link: its dominant eigenvalue, and its lumped chain.

Far out, P(content >= n) falls as z^n, where z is the largest eigenvalue of the rate matrix R. For
any number of sources it is that of one source with its share of the service rate, so it is a point
on that source's caudal curve, at a cost that does not depend on their number.

A lumped state says how many sources are in each of their states, so K sources of N states have
C(K + N - 1, N - 1). `LumpedQueue` solves that chain's queue by the general methods, for whatever
the spectral expansion cannot give accurately.
"""

import math
from bisect import bisect_right
from functools import cached_property, partial

import numpy as np

from mmpp_core.checks import FloatArray, IntArray, positive_number
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_GENERAL_STATES
from mmpp_core.models import (
    MAP,
    MMPP,
    BirthDeathMMPP,
    Exponential,
    identical,
    narrowest,
    require_arrivals,
)
from mmpp_core.models.constructions import checked_sources
from mmpp_core.models.processes import state_rates
from mmpp_core.models.station import FULL_LOAD, OverloadError
from mmpp_core.numerics.poisson import poisson_weights
from mmpp_core.queues.caudal import caudal_curve, caudal_gap
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.qbd.solve import QBDLevels, QBDSolution, solve_qbd
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.trimmed import solve_trimmed

_LEAST_LOAD = 1e-100
_STEEPEST = math.log(1e-100)
_QUICK_STATES = 250
_MOST_SERVICES = 1e18


class LinkOverloadError(OverloadError):
    """The link needs a rate above `least_rate`, or at most `largest_count` sources."""

    def __init__(self, load: float, least_rate: float, largest_count: int, unit: str = "") -> None:
        super().__init__(load, 1 / least_rate, unit=unit)
        self.args = (load, least_rate, largest_count, unit)
        self.least_rate = least_rate
        self.largest_count = largest_count

    def __str__(self) -> str:
        per = f" per {self.unit}" if self.unit else ""
        sources = "1 source" if self.largest_count == 1 else f"{self.largest_count:,} sources"
        fewer = f", or at most {sources}" if self.largest_count else ""
        return (
            f"The load is {self.load:.6g}, so the buffer grows without bound. "
            f"Use a service rate above {self.least_rate:.6g}{per}{fewer}."
        )


class LoadedLink:
    """`count` copies of a source, served at a rate above their mean. Bad arguments are refused.

    `dominant` is the dominant eigenvalue z and 1 - z, each with all its digits.
    """

    def __init__(self, source: MAP, count: int, service_rate: float) -> None:
        self.source = source = require_arrivals(source)
        self.count = count = checked_sources(count)
        self.service_rate = positive_number(service_rate, "service_rate")
        self.load = count * source.mean_rate / self.service_rate
        if self.load >= FULL_LOAD:
            fitting = math.ceil(FULL_LOAD * self.service_rate / source.mean_rate) - 1
            largest = max(min(fitting, count - 1), 0)
            raise LinkOverloadError(self.load, count * source.mean_rate, largest, source.unit)
        if self.load < _LEAST_LOAD:
            raise InputError(
                f"The load is {self.load:.3g}, but it must be at least {_LEAST_LOAD:g}. "
                "Give service_rate in the source's time unit."
            )
        self.dominant = _dominant_root(source, self.load)


def dominant_eigenvalue(source: MAP, count: int, service_rate: float) -> float:
    """The z with which P(content >= n) falls as z^n far out, for any number of sources.

    It is that of one source served at `service_rate / count`.

    Parameters
    ----------
    source
        One source's arrivals.
    count
        The number of independent copies, up to 1e15.
    service_rate
        The rate of the shared exponential server, above the sources' total mean rate.

    Returns
    -------
    The largest eigenvalue z of the rate matrix, between 0 and 1.

    References
    ----------
    Elwalid, Mitra and Stern, on multiplexing Markov-modulated sources (docs/methods/sources.md).

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> round(dominant_eigenvalue(on_off(1, 1.0, 1.0, 2.0), 10**6, 2e6), 6)
    0.633975
    """
    return LoadedLink(source, count, service_rate).dominant[0]


def _dominant_root(source: MAP, load: float) -> tuple[float, float]:
    """The dominant eigenvalue z and 1 - z, each with all its digits."""
    gap = float(caudal_gap(source, load))
    return (1 - gap if gap < 0.5 else float(caudal_curve(source, load))), gap


def effective_bandwidth(source: MAP, buffer: float, overflow: float) -> float:
    """The service rate for each source at which z^buffer is `overflow`, for the dominant z.

    It is the largest eigenvalue of (D0 + D1 / z) / (1 - z), where D1 and D0 hold the source's rates
    with and without an arrival. The bandwidths of independent sources add. As a link's rate their
    sum is an estimate: it takes P(content >= n) to be z^n.

    Parameters
    ----------
    source
        One source's arrivals.
    buffer
        A number of packets, above 0.
    overflow
        The probability allowed for a content of `buffer` or more, between 0 and 1.

    Returns
    -------
    A rate of exponential service, in packets for each of the source's time units.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> round(effective_bandwidth(poisson(1.0), 3, 0.001), 9)
    10.0
    """
    from scipy.optimize import brentq

    source = require_arrivals(source)
    buffer, overflow = positive_number(buffer, "buffer"), positive_number(overflow, "overflow")
    if overflow >= 1:
        raise InputError(
            f"overflow is {overflow:g}, but it must be a probability below 1, such as 1e-9."
        )
    slope = math.log(overflow) / buffer
    if slope < _STEEPEST:
        raise InputError(
            f"An overflow of {overflow:g} at a buffer of {buffer:g} needs a tail that falls by "
            "more than 1e100 with each packet. Use a larger buffer."
        )

    def excess(log_load: float) -> float:
        z, gap = _dominant_root(source, math.exp(log_load))
        return (math.log1p(-gap) if gap < 0.5 else math.log(z)) - slope

    # The bandwidth is at most the peak rate over z.
    peak = state_rates(source).max()
    lightest = slope + math.log(source.mean_rate / peak / 2)
    return source.mean_rate / math.exp(brentq(excess, lightest, 0.0, xtol=1e-14, maxiter=500))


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
