"""The MAP/G/1 queue that several classes share, as one of them sees it.

The work in the system is common to all. A class's wait weights it by that class's arrival rates,
and its sojourn adds its own service time. The number present needs a transform of its own where
the classes' service times differ.
"""

import math
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, Service
from mmpp_core.models.service import Numbers
from mmpp_core.numerics.laplace import Transformed
from mmpp_core.numerics.matrices import DiscFunction, batches
from mmpp_core.queues.map_g_1.lengths import Length
from mmpp_core.queues.map_g_1.result import SingleQueue
from mmpp_core.queues.map_g_1.workload import SingleWait, Sojourn, Workload

MOST_LENGTH_STATES = 10
"""Each value of the exact length's transform costs states^6."""


class ClassQueue(SingleQueue):
    """For those who arrive at `rates[i]` in state i, and take `service`.

    `mixed` is the queue with the mixed service time, which stands in for lengths too costly to
    find exactly. `note` is added to the method's name.
    """

    def __init__(
        self, workload: Workload, mixed: Workload, rates: FloatArray, service: Service, note: str
    ) -> None:
        self._process, self._service, self._workload = workload.process, workload.service, workload
        self._weights = rates / (self._process.stationary @ rates)
        self._own, self._note, self._counted = service, note, workload
        if len(workload.streams.services) > 1 and self._process.n_states > MOST_LENGTH_STATES:
            self._counted, self._note = mixed, "; lengths by mixed service"

    @property
    def method(self) -> str:
        return super().method + self._note

    @cached_property
    def wait(self) -> SingleWait:
        return SingleWait(self._workload, self._weights)

    @cached_property
    def sojourn(self) -> Sojourn:
        return Sojourn(self.wait, self._own)

    def _length(self, weights: FloatArray, *, mean: float | None = None) -> Length:
        kind = Length if len(self._counted.streams.services) == 1 else StreamsLength
        return kind(SingleWait(self._counted, weights), mean=mean)

    @property
    def _all_arrivals(self) -> FloatArray:
        """The weights by which arrivals of any class see the states."""
        return np.asarray(self._counted.streams.rates.sum(axis=0) / self._process.mean_rate)

    @cached_property
    def length(self) -> Length:
        mean = (
            self._process.mean_rate * SingleWait(self._counted, self._all_arrivals).mean()
            + self.load
        )
        return self._length(np.ones(self._process.n_states), mean=mean)

    @cached_property
    def length_at_arrivals(self) -> Length:
        return self._length(self._weights)

    @cached_property
    def length_at_departures(self) -> Length:
        return self._length(self._all_arrivals)


def length_decay(process: MAP, decay_rate: float) -> float:
    """log z, for the z at which the Perron root of D0 + z D1 is the wait's decay rate."""
    ratio = np.linalg.solve(decay_rate * np.eye(process.n_states) - process.d0, process.d1)
    return -math.log(abs(np.linalg.eigvals(ratio)).max())


class StreamsLength(Length):
    """Those present are the one in service, and all who have arrived since that one did."""

    def __init__(self, wait: SingleWait, *, mean: float | None = None) -> None:
        super().__init__(wait, mean=mean)
        self._fixed, self._stages = False, 0

    @cached_property
    def _decay(self) -> float:
        return length_decay(self._workload.process, self._growth)

    def _far_tail(self) -> None:
        """The work's terms do not carry over, as those present have several service times."""

    @cached_property
    def _occupations(self) -> list[DiscFunction]:
        return [self._occupation_in(service) for service in self._workload.streams.services]

    def _transform(self, s: Numbers) -> Transformed:
        """The sum of P(length > n) z^n, at z = exp(-s).

        With D = D0 + z D1, the busy server's part of E[z^length] is z times the sum over states i
        and streams k of D1_k[i] Y_i C_k, where C_k = E[integral over u < X_k of exp(D u)] and
        Y_i = E[exp(D work); state i]. The Y_i solve the work's equation, with -D in place of s.
        """
        streams, ladder = self._workload.streams, self._workload.ladder
        q, n = streams.process.generator, streams.process.n_states
        idle, identity, values = ladder.idle * ladder.scale, np.eye(n), []
        for part in batches(s.size, n**4):
            u, d = -np.expm1(-s[part]), self._exponents(s[part])
            c = np.array([occupation(d) for occupation in self._occupations])
            blocks = np.einsum("kij,kpab->pjaib", streams.matrices, c @ d)
            blocks += np.einsum("ij,ab->jaib", q, identity)
            blocks -= np.einsum("ij,pab->pjaib", identity, d)
            sides = -np.einsum("j,kpa->pjak", idle, d @ c @ self._wait.weights)
            solved = np.linalg.solve(
                blocks.reshape(-1, n * n, n * n), sides.reshape(len(u), n * n, -1)
            )
            busy = np.einsum("kia,piak->p", streams.matrices, solved.reshape(sides.shape))
            values.append((self._wait.chance - (1 - u) * busy) / u)
        return Transformed(np.concatenate(values))
