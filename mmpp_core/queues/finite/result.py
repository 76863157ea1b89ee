"""The steady state of MAP/G/1/K, and of one server with overload thresholds.

The chain embedded at departures (`chain`) is solved by block elimination of its levels (`sweep`),
for about K states³ times the number of arrivals that one service can see. Lengths follow from its
stationary vector, and the times from their transforms (`waits`). With no capacity, levels are added
until a queue cut there would lose a negligible share, by Ramaswami's recursion where that is
cheaper.
"""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import cast

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.limits import check_capacity, largest_capacity
from mmpp_core.models import MAP, Service, narrowest
from mmpp_core.models.station import Overload
from mmpp_core.queues.distributions import CountDistribution, Cut, TabulatedCount, TimeDistribution
from mmpp_core.queues.finite.chain import EmbeddedChain, Occupancy
from mmpp_core.queues.finite.ramaswami import Ramaswami
from mmpp_core.queues.finite.sweep import (
    COMPILED_STATES,
    TOLERANCE,
    LevelElimination,
    TopLevel,
    beyond_floating_point,
)
from mmpp_core.queues.finite.waits import FiniteDelay
from mmpp_core.queues.results import QueueResult

_NEGLIGIBLE_LOSS, _LARGEST_CUT = 1e-20, 1e-11


class FiniteQueue(QueueResult):
    """One server with a `capacity`, the thresholds `controls`, or both."""

    method = "level elimination"

    def __init__(
        self, process: MAP, service: Service, capacity: int | None, controls: Overload
    ) -> None:
        self._process, self.capacity = process, capacity
        self._load = process.mean_rate * service.mean
        self._last_service = controls[-1][1] if controls else service
        largest = capacity or largest_capacity(process.n_states)
        check_capacity(largest, process.n_states)
        self._chain = EmbeddedChain(process, service, controls, largest)
        self._sweep: LevelElimination | Ramaswami
        if capacity is None:
            self._top = self._extend_until_lossless(largest, controls[-1][0] if controls else 1)
        else:
            self._sweep = LevelElimination(self._chain)
            self._sweep.extend(capacity - 1)
            self._top = self._sweep.top()

    def _extend_until_lossless(self, largest: int, threshold: int) -> TopLevel:
        """With no capacity, add levels up to `largest` until the loss at the cut is negligible."""
        if threshold >= largest:
            raise InputError(
                f"An overload threshold is {quoted(threshold)}, but with no capacity it must be "
                f"below {largest:,} for this source. Lower it, or leave it out."
            )
        # A slow service between two thresholds can fill levels that those below make look empty.
        sweep = LevelElimination(self._chain)
        sweep.extend(level := min(threshold + 32, largest - 1))
        self._sweep, top = sweep, sweep.top()
        if top.loss > _NEGLIGIBLE_LOSS and self._reaches_far(top.loss):
            self._sweep = Ramaswami.above(sweep) or sweep
        while top.loss > _NEGLIGIBLE_LOSS and level < largest - 1:
            if level > threshold + 200 and top.loss > 1e-6 and self._fall * largest < 10:
                break
            self._sweep.extend(level := min(level + level // 3, largest - 1))
            top = self._sweep.top()
        if top.loss > _LARGEST_CUT:
            raise InputError(
                f"With these thresholds the queue reaches past {largest:,} customers, the limit "
                f"for {self._process.n_states:,} states. Set a capacity, use fewer states, or "
                "use a faster service in overload."
            )
        if not top.residual < TOLERANCE:
            raise beyond_floating_point()
        return top

    def _reaches_far(self, loss: float) -> bool:
        """Whether eliminating the levels still to come would cost more than finding G."""
        n, band = self._chain.n, self._chain.band
        levels_for_g = 6 * band / n
        falls = math.log(loss / _NEGLIGIBLE_LOSS)
        return n > COMPILED_STATES and falls > self._fall * levels_for_g

    @cached_property
    def _last_decay_rate(self) -> float:
        """The wait's decay rate in the MAP/G/1 queue with the last threshold's service."""
        from mmpp_core.queues.map_g_1 import SingleQueue

        return SingleQueue(narrowest(self._process), self._last_service).decay_rate

    @cached_property
    def _fall(self) -> float:
        """Far out, the log of the ratio of one level's probability to the next one's."""
        with np.errstate(all="ignore"):
            return float(np.log(self._last_service.transform(-self._last_decay_rate)))

    @property
    def residual(self) -> float:
        return self._top.residual + (0.0 if self.capacity else self._top.loss)

    @property
    def loss_probability(self) -> float:
        return self._top.loss if self.capacity else 0.0

    @cached_property
    def decay_rate(self) -> float:
        if self.capacity == 1:
            return math.inf
        slowest = min(regime.service.decay_rate for regime in self._chain.regimes)
        return slowest if self.capacity else min(slowest, self._last_decay_rate)

    @cached_property
    def occupancy(self) -> Occupancy:
        mass = 0.0 if self.capacity else 10 * self._top.loss
        cut = Cut(mass, mass and mass / -math.expm1(-self._fall))
        return Occupancy(self._chain, self._sweep.departures(self._top.phases), cut)

    @cached_property
    def wait(self) -> TimeDistribution:
        return FiniteDelay(self.occupancy, {})

    @cached_property
    def virtual_wait(self) -> TimeDistribution:
        at_any_time = np.eye(self._chain.n) / self.occupancy.times[:-1].sum()
        return FiniteDelay(self.occupancy, {}, at_any_time)

    @cached_property
    def sojourn(self) -> TimeDistribution:
        return FiniteDelay(self.occupancy, {r.first: r.service for r in self._chain.regimes})

    @cached_property
    def length(self) -> CountDistribution:
        return TabulatedCount(self.occupancy.times, self.occupancy.cut)

    @cached_property
    def length_at_arrivals(self) -> CountDistribution:
        admitted = self.occupancy.departures.sum(axis=1) * self._top.admitted
        return TabulatedCount(np.append(admitted, self._top.loss), self.occupancy.cut)

    @cached_property
    def length_at_departures(self) -> CountDistribution:
        return TabulatedCount(self.occupancy.departures.sum(axis=1), self.occupancy.cut)


class FiniteClassQueue(QueueResult):
    """For those who arrive by the share `flow` of D1, and take `services[threshold]`.

    `note` is added to the method's name.
    """

    def __init__(
        self, queue: FiniteQueue, flow: FloatArray, services: Mapping[int, Service], note: str
    ) -> None:
        self._queue, self._flow, self._services, self._note = queue, flow, services, note
        self._load = queue.load

    @property
    def method(self) -> str:
        return self._queue.method + self._note

    @property
    def residual(self) -> float:
        return self._queue.residual

    @property
    def decay_rate(self) -> float:
        return self._queue.decay_rate

    @cached_property
    def _finding(self) -> FloatArray:
        """For each departure, the mean number of the class who arrive to find j present."""
        return np.asarray(self._queue.occupancy.state_times @ self._flow.sum(axis=1))

    @property
    def loss_probability(self) -> float:
        return float(self._finding[-1] / self._finding.sum()) if self._queue.capacity else 0.0

    @cached_property
    def _joining(self) -> FloatArray:
        return self._flow / float(self._finding[:-1].sum())

    @cached_property
    def wait(self) -> TimeDistribution:
        return FiniteDelay(self._queue.occupancy, {}, self._joining)

    @cached_property
    def sojourn(self) -> TimeDistribution:
        return FiniteDelay(self._queue.occupancy, self._services, self._joining)

    @cached_property
    def virtual_wait(self) -> TimeDistribution:
        return self._queue.virtual_wait

    @cached_property
    def length_at_arrivals(self) -> CountDistribution:
        return TabulatedCount(self._finding, self._queue.occupancy.cut)

    def _count(self, name: str) -> CountDistribution:
        """The other lengths are the same for every class."""
        return cast(CountDistribution, getattr(self._queue, name))
