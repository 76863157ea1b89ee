"""The result of the MAP/G/1 queue, which ties each of its distributions to the work in the system.

`workload.py` gives the times, and `lengths.py` the numbers present.

Where several classes share the server, the work is common to all. A class's wait weights it by that
class's arrival rates, and its sojourn adds its own service time.
"""

from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, Service
from mmpp_core.queues.map_g_1.lengths import Length, StreamsLength
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_g_1.transforms import require_true_decay
from mmpp_core.queues.map_g_1.workload import SingleWait, Sojourn, Workload
from mmpp_core.queues.results import QueueResult

MOST_LENGTH_STATES = 10
"""Each value of the exact length's transform costs states^6."""


class SingleQueue(QueueResult):
    """For a process in its narrowest class, at a load below 1. It is solved when first used."""

    loss_probability = 0.0

    def __init__(self, process: MAP, service: Service) -> None:
        self._process, self._service, self._own = process, service, service
        self._workload = Workload(Streams.single(process, service))
        self._load = process.mean_rate * service.mean
        self._weights = self._workload.streams.rates[0] / process.mean_rate

    @property
    def method(self) -> str:
        return self._workload.ladder.method

    @property
    def residual(self) -> float:
        return self._workload.ladder.residual

    @property
    def decay_rate(self) -> float:
        return require_true_decay(self._service, self._workload.decay_rate)

    @cached_property
    def wait(self) -> SingleWait:
        return SingleWait(self._workload, self._weights)

    @cached_property
    def virtual_wait(self) -> SingleWait:
        return SingleWait(self._workload, np.ones(self._process.n_states))

    @cached_property
    def sojourn(self) -> Sojourn:
        return Sojourn(self.wait, self._own)

    @cached_property
    def length(self) -> Length:
        return Length(self.virtual_wait, mean=self._process.mean_rate * self.sojourn.mean())

    @cached_property
    def length_at_arrivals(self) -> Length:
        return Length(self.wait)

    @cached_property
    def length_at_departures(self) -> Length:
        """The length moves by single steps, so it rises from n as often as it falls to n."""
        return self.length_at_arrivals


class ClassQueue(SingleQueue):
    """For those who arrive at `rates[i]` in state i, and take `service`.

    `mixed` is the queue with the mixed service time, which stands in for lengths too costly to
    find exactly. `note` is added to the method's name.
    """

    def __init__(
        self, workload: Workload, mixed: Workload, rates: FloatArray, service: Service, note: str
    ) -> None:
        self._process, self._service, self._workload = workload.process, workload.service, workload
        self._load = self._process.mean_rate * self._service.mean
        self._weights = rates / (self._process.stationary @ rates)
        self._own, self._note, self._counted = service, note, workload
        if len(workload.streams.services) > 1 and self._process.n_states > MOST_LENGTH_STATES:
            self._counted, self._note = mixed, "; lengths by mixed service"

    @property
    def method(self) -> str:
        return super().method + self._note

    def _length(self, weights: FloatArray, *, mean: float | None = None) -> Length:
        kind = Length if len(self._counted.streams.services) == 1 else StreamsLength
        return kind(SingleWait(self._counted, weights), mean=mean)

    @property
    def _all_arrivals(self) -> FloatArray:
        """The weights by which arrivals of any class see the states."""
        return np.asarray(self._counted.streams.rates.sum(axis=0) / self._process.mean_rate)

    @cached_property
    def length(self) -> Length:
        waiting = self._process.mean_rate * SingleWait(self._counted, self._all_arrivals).mean()
        return self._length(np.ones(self._process.n_states), mean=waiting + self.load)

    @cached_property
    def length_at_arrivals(self) -> Length:
        return self._length(self._weights)

    @cached_property
    def length_at_departures(self) -> Length:
        return self._length(self._all_arrivals)
