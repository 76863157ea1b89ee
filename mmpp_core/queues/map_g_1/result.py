"""The result of the MAP/G/1 queue."""

from functools import cached_property

import numpy as np

from mmpp_core.models import MAP, MMPP, Service
from mmpp_core.queues.map_g_1.lengths import Length
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_g_1.times import Sojourn, Wait
from mmpp_core.queues.map_g_1.transforms import require_true_decay
from mmpp_core.queues.map_g_1.workload import Workload
from mmpp_core.queues.results import QueueResult


class SingleQueue(QueueResult):
    """Nothing is solved until a figure is asked for."""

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
    def wait(self) -> Wait:
        process = self._process
        rates = process.rates if isinstance(process, MMPP) else process.d1.sum(axis=1)
        return Wait(self._workload, rates / process.mean_rate)

    @cached_property
    def virtual_wait(self) -> Wait:
        return Wait(self._workload, np.ones(self._process.n_states))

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
