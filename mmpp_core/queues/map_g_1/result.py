"""The result of the MAP/G/1 queue, which ties each of its distributions to the work in the system.

`workload.py` gives the times, and `lengths.py` the numbers present.
"""

from functools import cached_property

import numpy as np

from mmpp_core.models import MAP, Service
from mmpp_core.queues.map_g_1.lengths import Length
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_g_1.transforms import require_true_decay
from mmpp_core.queues.map_g_1.workload import SingleWait, Sojourn, Workload
from mmpp_core.queues.results import QueueResult


class SingleQueue(QueueResult):
    """For a process in its narrowest class, at a load below 1. It is solved when first used."""

    def __init__(self, process: MAP, service: Service) -> None:
        self._process, self._service = process, service
        self._workload = Workload(Streams.single(process, service))

    @property
    def method(self) -> str:
        return self._workload.ladder.method

    @property
    def residual(self) -> float:
        return self._workload.ladder.residual

    @property
    def load(self) -> float:
        return self._process.mean_rate * self._service.mean

    @property
    def loss_probability(self) -> float:
        return 0.0

    @property
    def decay_rate(self) -> float:
        return require_true_decay(self._service, self._workload.decay_rate)

    @cached_property
    def wait(self) -> SingleWait:
        return SingleWait(self._workload, self._workload.streams.rates[0] / self._process.mean_rate)

    @cached_property
    def virtual_wait(self) -> SingleWait:
        return SingleWait(self._workload, np.ones(self._process.n_states))

    @cached_property
    def sojourn(self) -> Sojourn:
        return Sojourn(self.wait, self._service)

    @cached_property
    def length(self) -> Length:
        return Length(self.virtual_wait, mean=self._process.mean_rate * self.sojourn.mean())

    @cached_property
    def length_at_arrivals(self) -> Length:
        return Length(self.wait)

    @property
    def length_at_departures(self) -> Length:
        """The length moves by single steps, so it rises from n as often as it falls to n."""
        return self.length_at_arrivals
