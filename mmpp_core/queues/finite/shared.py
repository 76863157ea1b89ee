"""A queue with a capacity or thresholds, as one of its classes sees it."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import Service
from mmpp_core.queues.distributions import CountDistribution, TabulatedCount, TimeDistribution
from mmpp_core.queues.finite.delay import CustomerClass
from mmpp_core.queues.finite.result import FiniteQueue
from mmpp_core.queues.finite.waits import FiniteDelay
from mmpp_core.queues.results import QueueResult


class FiniteClassQueue(QueueResult):
    """For those who arrive by the share `flow` of D1, and take `services[threshold]`.

    `note` is added to the method's name.
    """

    def __init__(
        self, queue: FiniteQueue, flow: FloatArray, services: Mapping[int, Service], note: str
    ) -> None:
        self._queue, self._flow, self._services, self._note = queue, flow, services, note

    @property
    def method(self) -> str:
        return self._queue.method + self._note

    @property
    def residual(self) -> float:
        return self._queue.residual

    @property
    def load(self) -> float:
        return self._queue.load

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
    def _customers(self) -> CustomerClass:
        return CustomerClass(self._flow / self._finding[:-1].sum(), self._services)

    @cached_property
    def wait(self) -> TimeDistribution:
        return FiniteDelay(self._queue.occupancy, customers=self._customers)

    @cached_property
    def sojourn(self) -> TimeDistribution:
        return FiniteDelay(self._queue.occupancy, served=True, customers=self._customers)

    @property
    def virtual_wait(self) -> TimeDistribution:
        return self._queue.virtual_wait

    @property
    def length(self) -> CountDistribution:
        return self._queue.length

    @cached_property
    def length_at_arrivals(self) -> CountDistribution:
        return TabulatedCount(self._finding, self._queue.occupancy.cut)

    @property
    def length_at_departures(self) -> CountDistribution:
        return self._queue.length_at_departures
