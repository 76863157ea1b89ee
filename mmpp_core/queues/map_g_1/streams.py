"""The arrivals of a queue, split by their service time.

Where classes of customers share a server, each has its own share of D1 and its own service time.
A "stream" is all the arrivals that have one service time. The solvers take any number of streams:
wherever one service time would give H(s) D1, they sum that product over the streams. A queue with
one class is one stream.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, MMPP, Mixture, Service
from mmpp_core.models.service import Numbers


@dataclass(frozen=True, eq=False)
class Streams:
    """Stream k is the share `flows[k]` of D1, with the service time `services[k]`.

    The flows of an MMPP are held as their diagonals.
    """

    process: MAP
    flows: FloatArray
    services: tuple[Service, ...]

    @classmethod
    def single(cls, process: MAP, service: Service) -> "Streams":
        flow = process.rates if isinstance(process, MMPP) else process.d1
        return cls(process, flow[None], (service,))

    @classmethod
    def merged(cls, process: MAP, flows: FloatArray, services: Sequence[Service]) -> "Streams":
        """Classes with one service time are one stream. The heaviest stream comes first."""
        sums = {x: flows[[other == x for other in services]].sum(axis=0) for x in services}
        if len(sums) == 1:
            return cls.single(process, services[0])
        order = sorted(sums, key=lambda x: -x.mean * np.sum(process.stationary @ sums[x]))
        return cls(process, np.array([sums[x] for x in order]), tuple(order))

    @cached_property
    def rates(self) -> FloatArray:
        """The arrival rate of each stream in each state, as [stream, state]."""
        return self.flows if self.flows.ndim == 2 else self.flows.sum(axis=2)

    @cached_property
    def matrices(self) -> FloatArray:
        """Each stream's share of D1."""
        return self.flows if self.flows.ndim == 3 else np.array([np.diag(f) for f in self.flows])

    @cached_property
    def service(self) -> Service:
        """The service time of an arrival picked at random."""
        if len(self.services) == 1:
            return self.services[0]
        return Mixture(self.services, self.rates @ self.process.stationary)

    def complements(self, s: ArrayLike) -> Numbers:
        """1 - H(s), in a row for each stream."""
        return np.array([service.complement(s) for service in self.services])
