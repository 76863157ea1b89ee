"""The Markov chain embedded at departures, for one server with a capacity or thresholds.

Its state is (level, source state), where the level is the number that a departure leaves behind. It
is of M/G/1 type: from level j it goes to j - 1 + k by the block Ak, whose entry (i, l) is the
probability that a service sees k arrivals and takes the source from state i to l. The blocks depend
on the level only through the thresholds. `EmbeddedChain` holds them, and `Occupancy` turns the
chain's stationary vector into mean times by a Markov renewal argument.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, Service
from mmpp_core.models.station import Overload
from mmpp_core.numerics.elimination import occupation
from mmpp_core.queues.distributions import Cut
from mmpp_core.queues.finite.parts import (
    PhaseTypePart,
    ServicePart,
    UniformizedPart,
    UniformizedSource,
    prepared,
    too_long,
)

_MOST_PRODUCTS = 2e13
_FEW_STATES = 16
FLUSHED = 1e-140


@dataclass(frozen=True)
class Regime:
    """The service time of those who start with `first` or more present, and fewer than `stop`.

    `parts` lists the components of that time, as a mixture, each with its probability.
    """

    first: int
    stop: int
    service: Service
    parts: tuple[tuple[float, ServicePart], ...]


class EmbeddedChain:
    """The blocks of the embedded chain, for any capacity up to `largest`.

    A "row" is a matrix, with a line for each of the `n` source states, that stands for a series of
    blocks B0, B1, ... by the number of arrivals. Its first `band` columns list blocks side by side.
    The next hold a matrix X over the phases of phase-type services, which adds X `onward`^k `stay`
    to Bk. The last is the mean number of arrivals beyond the band.

    `rows` has one row for each of the `regimes`. A row times `leaving` is the probability of one or
    more arrivals. `idle` is the mean time in each source state until the next arrival, (-D0)^-1,
    and `first_arrival` is the state just after it.
    """

    def __init__(self, process: MAP, service: Service, controls: Overload, largest: int) -> None:
        self.process = process
        n = self.n = process.n_states
        # No service starts with the system full, unless it holds only one.
        used = {t: s for t, s in ((1, service), *controls) if t < max(largest, 2)}
        self.source = UniformizedSource(process, tuple(used.values()))
        forms = {part for s in used.values() for _, part in s.parts}
        ready = {part: prepared(self.source, part) for part in forms}
        self.regimes = [
            Regime(first, stop, s, tuple((weight, ready[part]) for weight, part in s.parts))
            for (first, s), stop in zip(used.items(), [*used, largest + 1][1:], strict=True)
        ]
        parts = list(dict.fromkeys(part for regime in self.regimes for _, part in regime.parts))
        phased = [part for part in parts if isinstance(part, PhaseTypePart)]
        listed = {
            part: part.blocks(largest + 1) for part in parts if isinstance(part, UniformizedPart)
        }
        self.band = n * max([2, *(blocks.shape[1] for blocks, _ in listed.values())])

        self.onward: FloatArray = block_diag(*(part.onward for part in phased), 1.0)
        none = np.zeros((1, n))
        self.stay = np.vstack([*(part.until_event @ part.finish for part in phased), none])
        self._ending = np.vstack([*(part.until_end @ part.finish for part in phased), none])
        self._arrivals = np.concatenate(
            [np.arange(self.band) // n, *(part.until_end @ part.rates for part in phased), [1.0]]
        )
        self.leaving = np.concatenate(
            [np.arange(self.band) >= n, self.onward[:-1].sum(axis=1), [0.0]]
        )
        rows = {part: np.zeros((n, len(self.leaving))) for part in parts}
        for counted, (blocks, excess) in listed.items():
            rows[counted][:, : blocks[0].size] = blocks.reshape(n, -1)
            rows[counted][:, -1] = excess
        column = self.band
        for part in phased:
            rows[part][:, column : column + len(part.onward)] = part.start
            column += len(part.onward)
        self.rows = [
            self.flushed(np.asarray(sum(weight * rows[part] for weight, part in regime.parts)))
            for regime in self.regimes
        ]
        self.idle = occupation(process.d0.clip(0), process.d1.sum(axis=1))
        self.first_arrival: FloatArray = self.idle @ process.d1

    def require_workable(self, capacity: int) -> None:
        """Refuse a capacity whose elimination would take too many multiplications."""
        if capacity * self.band * self.n**2 > _MOST_PRODUCTS:
            raise too_long(self.band // self.n, self.n)

    def flushed(self, matrix: FloatArray) -> FloatArray:
        """Without the entries whose products would be subnormal, which are very slow."""
        if self.n > _FEW_STATES:
            matrix[matrix < FLUSHED] = 0.0
        return matrix

    def first_block(self, row: FloatArray) -> FloatArray:
        """The block B0 of a row."""
        return np.asarray(row[:, : self.n] + row[:, self.band :] @ self.stay)

    def after_first(self, row: FloatArray) -> FloatArray:
        """The row of B1, B2, ..."""
        gap = np.zeros((self.n, self.n))
        return np.hstack([row[:, self.n : self.band], gap, row[:, self.band :] @ self.onward])

    def total(self, row: FloatArray) -> FloatArray:
        """The sum of the blocks."""
        listed: FloatArray = row[:, : self.band].reshape(self.n, -1, self.n).sum(axis=1)
        return np.asarray(listed + row[:, self.band :] @ self._ending)

    def mean_arrivals(self, row: FloatArray) -> FloatArray:
        """The sum of k Bk e."""
        return np.asarray(row @ self._arrivals)


class Occupancy:
    """The mean time that the queue spends in each state, for each departure.

    `departures[j, state]` is the embedded chain's stationary vector. `cut` bounds what is left out
    where a queue with no capacity was truncated.
    """

    def __init__(self, chain: EmbeddedChain, departures: FloatArray, cut: Cut) -> None:
        self.chain, self.departures, self.cut = chain, departures, cut
        self.capacity = len(departures)
        self.idle: FloatArray = departures[0] @ chain.idle

    def starts(self) -> Iterator[tuple[ServicePart, FloatArray]]:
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
            if isinstance(part, PhaseTypePart):
                times += part.stages(starts).sum(axis=1)
                continue
            total = np.zeros(times.shape[::-1])
            for outlasts, present in zip(part.outlasts, part.walk(starts), strict=True):
                total += outlasts / self.chain.source.rate * present
            times += total.T
        return times

    @cached_property
    def times(self) -> FloatArray:
        """The mean time with j present."""
        return np.asarray(self.state_times.sum(axis=1))
