"""The MAP/M/c and MAP/M/c/K queues, with or without overload thresholds.

The number present is the level of a quasi-birth-death chain (`chain`), which `stationary` solves
for O(n³) a server, with n phases. With c servers of rate mu, arrivals of mean rate lambda and
matrix D1, no capacity, and x the stationary vector of level c,

    P(wait > t) = x (I - R)^-1 exp(-c mu (I - R) t) D1 e / lambda,

where R is the chain's rate matrix and e a column of ones. With a capacity or thresholds the wait is
a mixture of Erlang times (`waits`). Results are checked by the balance equations and Little's law.
"""

import math
from contextlib import suppress
from functools import cached_property
from itertools import accumulate
from typing import cast

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import MAX_GENERAL_STATES, check_capacity, largest_capacity
from mmpp_core.models import MAP, Service
from mmpp_core.models.station import Overload
from mmpp_core.queues.caudal import caudal_gap
from mmpp_core.queues.distributions import (
    CountDistribution,
    TabulatedCount,
    TimeDistribution,
    tails_of,
)
from mmpp_core.queues.map_m_c.chain import ServerChain
from mmpp_core.queues.map_m_c.stationary import FiniteLevels, GeometricLevels
from mmpp_core.queues.map_m_c.waits import ErlangMixture, ServerWaits, follow_customer
from mmpp_core.queues.qbd.checks import check_balance
from mmpp_core.queues.qbd.geometric import AbsorptionTime
from mmpp_core.queues.results import QueueResult

_WIDEST_LEVEL, _MOST_KINDS, _HIGHEST_THRESHOLD, _MOST_THRESHOLD_ENTRIES = 600, 50, 2_000, 2e7
_WORST_RESIDUAL = 1e-6
_UNDERFLOW = 1e-250


def solve_servers(
    process: MAP, service: Service, servers: int, capacity: int | None, controls: Overload
) -> QueueResult | None:
    """MAP/M/c or MAP/M/c/K. None if thresholds make the chain too large or stiff to solve."""
    if capacity is not None:
        check_capacity(capacity, process.n_states)
    if servers > largest_capacity(process.n_states):
        raise InputError(
            f"servers is {quoted(servers)}, and the limit for this source is that of a capacity, "
            f"{largest_capacity(process.n_states):,}. Use fewer servers, or fewer states."
        )
    chain = ServerChain(process, service, servers, capacity, controls)
    if len(chain.rates) == 1:
        if len(chain.kept) > MAX_GENERAL_STATES:
            raise InputError(
                f"The model has {process.n_states:,} states, and the limit with several "
                f"exponential servers is {MAX_GENERAL_STATES:,}. Reduce the model first."
            )
        return ServersResult(chain)
    if _is_small(chain):
        with suppress(ConvergenceError):
            return ThresholdsResult(chain)
    return None


def _is_small(chain: ServerChain) -> bool:
    if len(chain.rates) > _MOST_KINDS or chain.regular > _HIGHEST_THRESHOLD:
        return False
    width = chain.width(_WIDEST_LEVEL)
    entries = chain.regular * width**2 + (chain.capacity or 0) * width
    return width <= _WIDEST_LEVEL and entries <= _MOST_THRESHOLD_ENTRIES


class ServersResult(QueueResult):
    """The queue with one kind of service, of rate mu at each of c servers.

    A customer who finds n >= c present waits for n - c + 1 departures, which come at the rate c mu.
    """

    def __init__(self, chain: ServerChain) -> None:
        self._chain, self._load = chain, chain.load
        capacity = chain.capacity
        self._state = GeometricLevels(chain) if capacity is None else FiniteLevels(chain, capacity)
        self._arrivals = chain.d1.sum(axis=1)
        self._rate = float(chain.servers * chain.rates[-1])
        phases = chain.process.stationary[chain.kept]
        self._residual = float(abs(self._state.phases(len(phases)) - phases).sum())
        if not self._residual < _WORST_RESIDUAL:
            raise ConvergenceError(
                f"The queue misses the arrivals' own distribution by {self._residual:.2g}, so it "
                "is withheld. Lower the load, or narrow the range of rates."
            )
        blocks = chain.local, chain.up, chain.down
        check_balance(self._state.vectors, blocks, chain.regular, chain.capacity)

    @property
    def method(self) -> str:
        return "logarithmic reduction" if self._chain.capacity is None else "level reduction"

    @property
    def residual(self) -> float:
        return self._residual

    @property
    def loss_probability(self) -> float:
        capacity = self._chain.capacity
        return 0.0 if capacity is None else self.length_at_arrivals.pmf(capacity)

    @cached_property
    def decay_rate(self) -> float:
        chain = self._chain
        if chain.capacity is None:
            return self._rate * float(caudal_gap(chain.process, chain.last_load))
        return self._rate if chain.capacity > chain.servers else math.inf

    @cached_property
    def length(self) -> CountDistribution:
        return self._state.length(np.ones_like(self._arrivals))

    @cached_property
    def length_at_arrivals(self) -> CountDistribution:
        return self._state.length(self._arrivals)

    @cached_property
    def length_at_departures(self) -> CountDistribution:
        if isinstance(self._state, FiniteLevels):
            return TabulatedCount(self._state.masses(self._arrivals)[:-1])
        return self.length_at_arrivals

    def _time(self, name: str) -> TimeDistribution:
        return cast(TimeDistribution, getattr(self._waits, name))

    @cached_property
    def _waits(self) -> ServerWaits:
        return self._checked(self._erlang_mixtures())

    def _checked(self, waits: ServerWaits) -> ServerWaits:
        """Little's law ties the areas under the tails of the times to the lengths."""
        state, admitted = self._state, self._chain.process.mean_rate
        if isinstance(state, FiniteLevels):
            admitted = float(state.masses(self._arrivals)[:-1].sum())
        present, waiting = state.mean_beyond(0), state.mean_beyond(self._chain.servers)
        for name, time, count in ("wait", waits.wait, waiting), ("sojourn", waits.sojourn, present):
            if not abs(admitted * time.mean() - count) <= _WORST_RESIDUAL * count + _UNDERFLOW:
                raise ConvergenceError(
                    f"The mean {name} is {time.mean():.8g}, but Little's law gives "
                    f"{count / admitted:.8g}, so the times are withheld. Narrow the range of rates."
                )
        return waits

    def _erlang_mixtures(self) -> ServerWaits:
        state, servers, rate = self._state, self._chain.servers, self._rate
        if isinstance(state, GeometricLevels):
            finish = state.total / state.scale
            start = state.scale * self._arrivals / self._chain.process.mean_rate
            wait = AbsorptionTime(start, state.steps, finish, rate)
            virtual = AbsorptionTime(state.scale, state.steps, finish, rate)
            return ServerWaits(wait, virtual, wait.after_exponential(rate / servers))

        def steps(weights: FloatArray) -> FloatArray:
            admitted = state.masses(weights)[:-1]
            return tails_of(admitted / admitted.sum())[servers - 1 :]

        # Each step ends the customer's own service with the probability 1 / c.
        waiting, share = steps(self._arrivals), 1 / servers
        staying = accumulate(
            waiting.tolist(), lambda s, w: s * (1 - share) + w * share, initial=1.0
        )
        return ServerWaits(
            ErlangMixture(waiting, rate),
            ErlangMixture(steps(np.ones_like(self._arrivals)), rate),
            ErlangMixture(np.fromiter(staying, float), rate, ending=share),
        )


class ThresholdsResult(ServersResult):
    """Several kinds of service. The waits are found at once, since they may be out of reach."""

    def __init__(self, chain: ServerChain) -> None:
        super().__init__(chain)
        waits = follow_customer(chain, self._state, self.decay_rate)
        if waits is None:
            raise ConvergenceError("The chain of a waiting customer is too large to follow.")
        self._waits = self._checked(waits)

    @cached_property
    def decay_rate(self) -> float:
        """The decay rate of the wait's tail: the least total service rate of any busy counts.

        With no capacity, a service of the last kind is followed by another while the queue is long,
        so its rate counts only times 1 - eta, where eta is the largest eigenvalue of R.
        """
        chain, rates = self._chain, self._chain.rates.copy()
        if chain.capacity == chain.servers:
            return math.inf
        if isinstance(self._state, GeometricLevels):
            rates[-1] /= abs(np.linalg.eigvals(self._state.steps.visits)).max()
        return float((np.array(chain.busy_counts(chain.servers)) @ rates).min())
