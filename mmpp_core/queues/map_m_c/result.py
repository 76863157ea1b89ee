"""The figures of a queue with several exponential servers."""

import math
from functools import cached_property
from itertools import accumulate

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.queues.caudal import caudal_gap
from mmpp_core.queues.distributions import (
    CountDistribution,
    TabulatedCount,
    TimeDistribution,
    tails_of,
)
from mmpp_core.queues.map_m_c.chain import ServerChain
from mmpp_core.queues.map_m_c.stationary import Limited, Unlimited
from mmpp_core.queues.map_m_c.tables import PoissonSteps
from mmpp_core.queues.map_m_c.tagged import Waits, follow_customer
from mmpp_core.queues.qbd.geometric import AbsorptionTime
from mmpp_core.queues.results import QueueResult

_WORST_RESIDUAL = 1e-6
_UNDERFLOW = 1e-250


class ServersResult(QueueResult):
    """One kind of service: who finds n >= c present waits for n - c + 1 steps of rate c mu."""

    def __init__(self, chain: ServerChain) -> None:
        self._chain = chain
        self._state = Unlimited(chain) if chain.capacity is None else Limited(chain, chain.capacity)
        self._arrivals = chain.d1.sum(axis=1)
        self._rate = float(chain.servers * chain.rates[-1])
        phases = chain.process.stationary[chain.kept]
        self._residual = float(abs(self._state.phases(len(phases)) - phases).sum())
        if not self._residual < _WORST_RESIDUAL:
            raise ConvergenceError(
                f"The queue misses the arrivals' own distribution by {self._residual:.2g}, so it "
                "is withheld. Lower the load, or narrow the range of rates."
            )
        self._state.check(chain)

    @property
    def method(self) -> str:
        return "logarithmic reduction" if self._chain.capacity is None else "level reduction"

    @property
    def residual(self) -> float:
        return self._residual

    @property
    def load(self) -> float:
        return self._chain.load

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
        if isinstance(self._state, Limited):
            return TabulatedCount(self._state.masses(self._arrivals)[:-1])
        return self.length_at_arrivals

    @property
    def wait(self) -> TimeDistribution:
        return self._waits.wait

    @property
    def virtual_wait(self) -> TimeDistribution:
        return self._waits.virtual_wait

    @property
    def sojourn(self) -> TimeDistribution:
        return self._waits.sojourn

    @cached_property
    def _waits(self) -> Waits:
        return self._checked(self._erlang_mixtures())

    def _checked(self, waits: Waits) -> Waits:
        """Little's law ties the areas under the tails of the times to the lengths."""
        state, admitted = self._state, self._chain.process.mean_rate
        if isinstance(state, Limited):
            admitted = float(state.masses(self._arrivals)[:-1].sum())
        present, waiting = state.mean_beyond(0), state.mean_beyond(self._chain.servers)
        for name, time, count in ("wait", waits.wait, waiting), ("sojourn", waits.sojourn, present):
            if not abs(admitted * time.mean() - count) <= _WORST_RESIDUAL * count + _UNDERFLOW:
                raise ConvergenceError(
                    f"The mean {name} is {time.mean():.8g}, but Little's law gives "
                    f"{count / admitted:.8g}, so the times are withheld. Narrow the range of rates."
                )
        return waits

    def _erlang_mixtures(self) -> Waits:
        state, servers, rate = self._state, self._chain.servers, self._rate
        if isinstance(state, Unlimited):
            finish = state.total / state.scale
            start = state.scale * self._arrivals / self._chain.process.mean_rate
            wait = AbsorptionTime(start, state.steps, finish, rate)
            virtual = AbsorptionTime(state.scale, state.steps, finish, rate)
            return Waits(wait, virtual, wait.after_exponential(rate / servers))

        def steps(weights: FloatArray) -> FloatArray:
            admitted = state.masses(weights)[:-1]
            return tails_of(admitted / admitted.sum())[servers - 1 :]

        # Each step ends the customer's own service with the probability 1 / c.
        waiting, share = steps(self._arrivals), 1 / servers
        staying = accumulate(
            waiting.tolist(), lambda s, w: s * (1 - share) + w * share, initial=1.0
        )
        return Waits(
            PoissonSteps(waiting, rate),
            PoissonSteps(steps(np.ones_like(self._arrivals)), rate),
            PoissonSteps(np.fromiter(staying, float), rate, ending=share),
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
        """That of the slowest crew. Behind a long queue, a service of the last kind is replaced."""
        chain, rates = self._chain, self._chain.rates.copy()
        if chain.capacity == chain.servers:
            return math.inf
        if isinstance(self._state, Unlimited):
            rates[-1] /= abs(np.linalg.eigvals(self._state.steps.visits)).max()
        return float((np.array(chain.crews(chain.servers)) @ rates).min())
