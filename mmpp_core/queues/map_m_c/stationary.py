"""The stationary vectors of the levels of the queue with exponential servers.

The blocks change with the level until all servers are busy and the last threshold is passed. Those
first levels are solved by linear level reduction: x(k + 1) = x(k) R(k), where R(k) is up(k) times
the mean time in level k + 1 before a return to k. That costs O(n³) a level, for n states in each.

The later, "regular" levels all have the same blocks. With no capacity they are matrix-geometric.
With a capacity K they are censored out by repeated halving, in O(n³ log K), and filled in
afterwards, in O(n² K). Every block holds rates, and no diagonal of a local block is read.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.elimination import occupation, stationary_vector
from mmpp_core.queues.distributions import CountDistribution, TabulatedCount
from mmpp_core.queues.map_m_c.chain import ServerChain
from mmpp_core.queues.qbd.checks import Blocks
from mmpp_core.queues.qbd.geometric import GeometricCount, logarithmic_reduction, time_reversed


def solve_levels(
    top: int, local: Blocks, up: Blocks, down: Blocks, *, rising: bool = False
) -> list[FloatArray]:
    """The vectors of levels 0 to `top`. up(k) leads from k to k + 1, and down(k) back.

    Levels are folded into their neighbours from the top, or from level 0 if the chain is
    `rising`, so that the way left open is one that it does take.
    """
    if rising:
        return solve_levels(
            top, lambda k: local(top - k), lambda k: down(top - 1 - k), lambda k: up(top - 1 - k)
        )[::-1]
    ratios, watched = [], local(top)
    for k in range(top - 1, -1, -1):
        fall = down(k)
        ratios.append(up(k) @ occupation(watched, fall.sum(axis=1)))
        watched = local(k) + ratios[-1] @ fall
    vector = stationary_vector(watched)
    if vector is None:
        raise ConvergenceError("Some states are too rare to compute with. Remove them.")
    # With hundreds of servers the levels span more than a float, so each has its own exponent.
    vectors, exponents = [vector], [0]
    while ratios:
        vector = vectors[-1] @ ratios.pop()
        exponent = int(np.frexp(vector.sum())[1])
        vectors.append(np.ldexp(vector, -exponent))
        exponents.append(exponents[-1] + exponent)
    largest = max(exponents)
    vectors = [np.ldexp(v, e - largest) for v, e in zip(vectors, exponents, strict=True)]
    total = sum(v.sum() for v in vectors)
    return [v / total for v in vectors]


class CensoredSpan(NamedTuple):
    """The rates between and within two levels, when the levels between them are not watched."""

    up: FloatArray
    down: FloatArray
    bottom: FloatArray
    top: FloatArray
    middle: FloatArray
    """The vectors of the two levels, side by side, times this give the level half way."""


class RepeatingLevels:
    """Levels that all have the same blocks. Halving crosses L of them in 2 log L steps."""

    def __init__(self, down: FloatArray, local: FloatArray, up: FloatArray) -> None:
        self._local = local
        zero = np.zeros_like(local)
        self._spans = {1: CensoredSpan(up, down, zero, zero, zero)}

    def span(self, length: int) -> CensoredSpan:
        """The chain censored to two levels that are `length` apart."""
        if length not in self._spans:
            low, high = self.span(length // 2), self.span(length - length // 2)
            exits = (low.down + high.up).sum(axis=1)
            times = occupation(self._local + low.top + high.bottom, exits)
            rise, fall = low.up @ times, high.down @ times
            self._spans[length] = CensoredSpan(
                rise @ high.up,
                fall @ low.down,
                low.bottom + rise @ low.down,
                high.top + fall @ high.up,
                np.vstack([rise, fall]),
            )
        return self._spans[length]

    def fill(self, bottom: FloatArray, top: FloatArray, length: int) -> FloatArray:
        """The vectors of all the levels, from those of the two ends."""
        levels = np.empty((length + 1, len(bottom)))
        levels[0], levels[-1] = bottom, top
        starts = {length: np.array([0])}
        while (size := max(starts)) > 1:
            low, half = starts.pop(size), size // 2
            levels[low + half] = (
                np.hstack([levels[low], levels[low + size]]) @ self.span(size).middle
            )
            for part, first in ((half, low), (size - half, low + half)):
                starts[part] = np.append(starts.get(part, low[:0]), first)
        return levels


class StationaryLevels(ABC):
    """The stationary distribution. `head` has the vectors of the levels below the regular ones."""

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

    def vectors(self, levels: list[int]) -> list[FloatArray]:
        """The vectors of these levels, which ascend."""
        first = len(self.head)
        regular = self.regular_levels(np.array([k - first for k in levels if k >= first]))
        return [*(self.head[k] for k in levels if k < first), *regular]

    def head_masses(self, weights: FloatArray) -> FloatArray:
        return np.array([(v.reshape(-1, len(weights)) @ weights).sum() for v in self.head])

    def phases(self, count: int) -> FloatArray:
        """The distribution of the `count` phases, which must be that of the arrival process."""
        return np.asarray(np.concatenate([*self.head, self.total]).reshape(-1, count).sum(axis=0))


class FiniteLevels(StationaryLevels):
    """With a capacity. The regular levels are censored to their two ends, then filled in."""

    def __init__(self, chain: ServerChain, capacity: int) -> None:
        first, rising = chain.regular, chain.last_load > 1
        if capacity == first:
            *head, last = solve_levels(first, chain.local, chain.up, chain.down, rising=rising)
            levels = last[None]
        else:
            repeating = RepeatingLevels(chain.down(first), chain.local(first), chain.up(first))
            span = repeating.span(capacity - first)
            ends = chain.local(first) + span.bottom, chain.local(capacity) + span.top
            *head, bottom, top = solve_levels(
                first + 1,
                lambda k: chain.local(k) if k < first else ends[k - first],
                lambda k: chain.up(k) if k < first else span.up,
                lambda k: chain.down(k) if k < first else span.down,
                rising=rising,
            )
            levels = repeating.fill(bottom, top, capacity - first)
        mass = sum(v.sum() for v in head) + levels.sum()
        levels /= mass
        self.head, self._levels, self.total = [v / mass for v in head], levels, levels.sum(axis=0)

    def regular_levels(self, places: IntArray) -> FloatArray:
        return self._levels[places]

    def _mean_place(self) -> float:
        return float(self._levels.sum(axis=1) @ np.arange(len(self._levels)))

    def masses(self, weights: FloatArray) -> FloatArray:
        """Each level's vector times the `weights` of the phases."""
        regular = self._levels @ np.resize(weights, self.total.size)
        return np.append(self.head_masses(weights), regular)

    def length(self, weights: FloatArray) -> CountDistribution:
        return TabulatedCount(self.masses(weights))


class GeometricLevels(StationaryLevels):
    """With no capacity. Regular level j has the vector scale * (P^j first), for R time-reversed as
    P.
    """

    def __init__(self, chain: ServerChain) -> None:
        first = chain.regular
        up = chain.up(first)
        passage = logarithmic_reduction(chain.down(first), chain.local(first), up)
        phases = chain.process.stationary[chain.kept] if len(chain.rates) == 1 else None
        drift = chain.servers * chain.rates[-1] - chain.process.mean_rate
        self.scale, self.steps = time_reversed(passage, phases, drift)
        watched = chain.local(first) + up @ passage.g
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
