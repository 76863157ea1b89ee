"""The stationary distribution of the chain, with a capacity and without."""

from abc import ABC, abstractmethod

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.queues.distributions import CountDistribution, TabulatedCount
from mmpp_core.queues.map_m_c.chain import ServerChain
from mmpp_core.queues.map_m_c.levels import Stretch, solve_levels
from mmpp_core.queues.qbd.balance import check_balance, probes, with_neighbours
from mmpp_core.queues.qbd.geometric import GeometricCount, reverse
from mmpp_core.queues.qbd.reduction import descend


class Stationary(ABC):
    """`head` has the vectors of the levels below the first regular one."""

    head: list[FloatArray]
    total: FloatArray
    """The sum of the vectors of the regular levels."""

    @abstractmethod
    def regular_levels(self, places: IntArray) -> FloatArray:
        """The vectors of the levels that are these `places` above the first regular one."""

    @abstractmethod
    def length(self, weights: FloatArray) -> CountDistribution:
        """The number present, seen by someone who looks at the rate `weights` in each phase."""

    @abstractmethod
    def _mean_place(self) -> float:
        """The sum of j times the probability of the level j above the first regular one."""

    def mean_beyond(self, level: int) -> float:
        """The mean number present beyond `level`, which is at most the first regular one."""
        masses = np.array([v.sum() for v in (*self.head[level:], self.total)])
        return float(masses @ np.arange(len(masses))) + self._mean_place()

    def check(self, chain: ServerChain) -> None:
        """Refuse vectors that miss the chain's balance equations."""
        first, levels = len(self.head), probes(chain.regular, chain.capacity)
        needed = with_neighbours(levels, chain.capacity)
        regular = self.regular_levels(np.array([k - first for k in needed if k >= first]))
        rows = [*(self.head[k] for k in needed if k < first), *regular]
        vectors = dict(zip(needed, rows, strict=True))
        check_balance(levels, vectors, chain.local, chain.up, chain.down)

    def head_masses(self, weights: FloatArray) -> FloatArray:
        return np.array([(v.reshape(-1, len(weights)) @ weights).sum() for v in self.head])

    def phases(self, count: int) -> FloatArray:
        """The distribution of the `count` phases, which must be that of the arrival process."""
        return np.asarray(np.concatenate([*self.head, self.total]).reshape(-1, count).sum(axis=0))


class Limited(Stationary):
    """The regular levels are crossed in one span, and filled in afterwards."""

    def __init__(self, chain: ServerChain, capacity: int) -> None:
        first, rising = chain.regular, chain.last_load > 1
        if capacity == first:
            *head, last = solve_levels(first, chain.local, chain.up, chain.down, rising=rising)
            levels = last[None]
        else:
            stretch = Stretch(chain.down(first), chain.local(first), chain.up(first))
            span = stretch.span(capacity - first)
            ends = chain.local(first) + span.bottom, chain.local(capacity) + span.top
            *head, bottom, top = solve_levels(
                first + 1,
                lambda k: chain.local(k) if k < first else ends[k - first],
                lambda k: chain.up(k) if k < first else span.up,
                lambda k: chain.down(k) if k < first else span.down,
                rising=rising,
            )
            levels = stretch.fill(bottom, top, capacity - first)
        mass = sum(v.sum() for v in head) + levels.sum()
        levels /= mass
        self.head, self._levels, self.total = [v / mass for v in head], levels, levels.sum(axis=0)

    def regular_levels(self, places: IntArray) -> FloatArray:
        return self._levels[places]

    def _mean_place(self) -> float:
        return float(self._levels.sum(axis=1) @ np.arange(len(self._levels)))

    def masses(self, weights: FloatArray) -> FloatArray:
        """Each level's vector times the `weights` of the phases."""
        return np.append(
            self.head_masses(weights), self._levels @ np.resize(weights, self.total.size)
        )

    def length(self, weights: FloatArray) -> CountDistribution:
        return TabulatedCount(self.masses(weights))


class Unlimited(Stationary):
    """Regular level j has the vector scale * (P^j first), where P is R reversed in time."""

    def __init__(self, chain: ServerChain) -> None:
        first = chain.regular
        up = chain.up(first)
        descent = descend(chain.down(first), chain.local(first), up)
        phases = chain.process.stationary[chain.kept] if len(chain.rates) == 1 else None
        drift = chain.servers * chain.rates[-1] - chain.process.mean_rate
        self.scale, self.steps = reverse(descent, phases, drift)
        watched = chain.local(first) + up @ descent.g
        *head, last = solve_levels(
            first, lambda k: chain.local(k) if k < first else watched, chain.up, chain.down
        )
        total = self.scale * (self.steps.visits @ (last / self.scale))
        mass = sum(v.sum() for v in head) + total.sum()
        self.head, self.total = [v / mass for v in head], total / mass
        self._first = last / self.scale / mass

    def regular_levels(self, places: IntArray) -> FloatArray:
        return self.scale * self.steps.power(places, self._first)

    def _mean_place(self) -> float:
        return float(self.scale @ self.steps.step @ self.steps.visits @ (self.total / self.scale))

    def length(self, weights: FloatArray) -> CountDistribution:
        head, spread = self.head_masses(weights), np.resize(weights, self.total.size)
        mass = head.sum() + self.total @ spread
        return GeometricCount(head / mass, self.scale * spread / mass, self.steps, self._first)
