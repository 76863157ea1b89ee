"""Where the queue spends its time, from the services that start at each level."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.queues.distributions import Cut
from mmpp_core.queues.finite.chain import Chain
from mmpp_core.queues.finite.parts import Phased, Ticked


class Occupancy:
    """Mean times for each departure. `departures[j, state]` is the chain's stationary vector."""

    def __init__(self, chain: Chain, departures: FloatArray, cut: Cut) -> None:
        self.chain, self.departures, self.cut = chain, departures, cut
        self.capacity = len(departures)
        self.idle: FloatArray = departures[0] @ chain.idle

    def starts(self) -> Iterator[tuple[Phased | Ticked, FloatArray]]:
        """For each part of each service, [j, state]: the share that start so, with j present."""
        every = np.vstack([self.departures, np.zeros(self.chain.n)])
        every[1] += every[0] @ self.chain.first_arrival
        for regime in self.chain.regimes:
            levels = slice(regime.first, regime.stop)
            for weight, part in regime.parts:
                starts = np.zeros_like(every)
                starts[levels] = weight * every[levels]
                yield part, starts

    @cached_property
    def state_times(self) -> FloatArray:
        """[j, state]: the mean time with j present."""
        times = np.zeros((self.capacity + 1, self.chain.n))
        times[0] = self.idle
        for part, starts in self.starts():
            if isinstance(part, Phased):
                times += part.stages(starts).sum(axis=1)
                continue
            total = np.zeros(times.shape[::-1])
            for outlasts, present in zip(part.outlasts, part.walk(starts), strict=True):
                total += outlasts / self.chain.clock.rate * present
            times += total.T
        return times

    @cached_property
    def times(self) -> FloatArray:
        """The mean time with j present."""
        return np.asarray(self.state_times.sum(axis=1))
