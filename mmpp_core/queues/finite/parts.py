"""What the source does during one part of a service time.

A service in progress has a stage: its phase if it is phase-type, or else the ticks so far.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.models import MAP, Gamma, PhaseType
from mmpp_core.models.service import Atoms, Part
from mmpp_core.numerics.elimination import occupation
from mmpp_core.numerics.logarithms import log_of
from mmpp_core.numerics.matrices import kronecker, kronecker_sum
from mmpp_core.queues.finite.sparse_lu import SparseLU
from mmpp_core.queues.finite.ticks import Clock, TooLargeError

MOST_PHASES = 4_000
_MOST_ENTRIES = 60_000_000
_MOST_UPDATES = 1e11
_NEGLIGIBLE = 1e-12


class Phased:
    """A phase-type part. Its matrices are over the pairs (service phase, source state)."""

    def __init__(self, process: MAP, service: PhaseType) -> None:
        n, m = process.n_states, len(service.initial)
        if n * m > MOST_PHASES:
            raise TooLargeError(
                f"{n:,} states times {m:,} service phases is {n * m:,}, and the limit for this "
                f"kind of queue is {MOST_PHASES:,}.",
                "Use fewer states or fewer phases.",
            )
        self.service = service
        self.start = kronecker(service.initial, np.eye(n))
        self.finish = kronecker(service.exits[:, None], np.eye(n))
        self.arriving = kronecker(np.eye(m), process.d1)
        self.quiet = kronecker_sum(service.generator, process.d0)
        ending, self.rates = self.finish.sum(axis=1), self.arriving.sum(axis=1)
        self.until_event = occupation(self.quiet.clip(0), ending + self.rates)
        self.until_end = occupation(self.quiet.clip(0) + self.arriving, ending)
        self.onward: FloatArray = self.until_event @ self.arriving

    @cached_property
    def pattern(self) -> SparseLU | None:
        """For the resolvents of `quiet`, with or without `arriving`, if the factors are sparse."""
        return SparseLU.of((self.quiet != 0) | (self.arriving != 0))

    def stages(self, starts: FloatArray) -> FloatArray:
        """[j, phase, state]: the mean time with j present, if services start as starts[j]."""
        entering = starts @ self.start
        accumulate(entering, self.onward)
        times = entering @ self.until_event
        times[-1] = entering[-1] @ self.until_end
        return np.asarray(times.reshape(len(starts), -1, starts.shape[1]))


class Ticked:
    """Any other part, through the number of ticks that it spans."""

    def __init__(self, clock: Clock, service: Atoms | Gamma) -> None:
        self.clock, self.service = clock, service
        self.ticks = clock.ticks_in(service)

    @cached_property
    def outlasts(self) -> FloatArray:
        """P(more than a ticks), for each a."""
        return np.append(self.ticks[:0:-1].cumsum()[::-1], 0.0)

    def blocks(self, most: int) -> tuple[FloatArray, FloatArray]:
        """A[i, k, j], for k arrivals in a service that takes the source from i to j.

        For each j, the last k with any probability stands for that many arrivals or more, and is
        at most `most`. Also returns the mean number of arrivals beyond `most`, from each state.
        """
        tails, excess = self._arrival_tails(most)
        last = min(int(self._first_negligible(tails[:, None])[0]), most)
        n = len(excess)
        if last * n * n > _MOST_ENTRIES or last * n * n * len(self.ticks) > _MOST_UPDATES:
            raise too_long(last, n)
        blocks = np.zeros((n, last + 1, n))
        for weight, counts in zip(self.ticks, self._counts(np.eye(n), last), strict=False):
            blocks[:, : counts.shape[1]] += weight * counts
        # A quiet state needs fewer blocks than the busiest, and the elimination skips the rest.
        beyond = blocks[:, ::-1].cumsum(axis=1)[:, ::-1]
        for j, k in enumerate(self._first_negligible(beyond.max(axis=0))):
            if k < last:
                blocks[:, k, j], blocks[:, k + 1 :, j] = beyond[:, k, j], 0.0
        return blocks, excess if last == most else np.zeros(n)

    def _first_negligible(self, tails: FloatArray) -> IntArray:
        """For each column of P(k or more arrivals), the k from which none matters, even tilted."""
        counts = np.arange(len(tails))[:, None]
        tilted = log_of(tails) + self.clock.tilt[0] * counts
        matter = tilted > tilted[1:].max(axis=0) + np.log(_NEGLIGIBLE)
        matter |= tails > _NEGLIGIBLE * tails[1]
        return np.asarray((counts * matter).max(axis=0) + 1)

    def _arrival_tails(self, most: int) -> tuple[FloatArray, FloatArray]:
        """The largest P(k or more arrivals) of any state, and the mean excess over `most`."""
        n, most = self.clock.process.n_states, min(most, len(self.ticks))
        if most * n * len(self.ticks) > _MOST_UPDATES / 20:
            raise too_long(most, n)
        masses, excess, beyond = np.zeros((n, most + 1)), np.zeros(n), np.zeros((n, 1))
        for weight, counts in zip(self.ticks, self._counts(np.ones((n, 1)), most), strict=False):
            masses[:, : counts.shape[1]] += weight * counts[:, :, 0]
            excess += weight * beyond[:, 0]
            if counts.shape[1] > most:
                beyond = self.clock.quiet @ beyond + self.clock.arriving @ (beyond + counts[:, -1])
        return masses[:, ::-1].cumsum(axis=1)[:, ::-1].max(axis=0), excess

    def _counts(self, columns: FloatArray, last: int) -> Iterator[FloatArray]:
        """After 0, 1, 2... ticks, the matrices of k arrivals (`last` or more) times `columns`."""
        n, width = columns.shape
        counts = columns
        while True:
            yield counts.reshape(n, -1, width)
            arrived, counts = self.clock.arriving @ counts, self.clock.quiet @ counts
            if counts.shape[1] <= last * width:
                counts = np.hstack([counts, np.zeros((n, width))])
                counts[:, width:] += arrived
            else:
                counts[:, width:] += arrived[:, :-width]
                counts[:, -width:] += arrived[:, -width:]

    def walk(self, starts: FloatArray) -> Iterator[FloatArray]:
        """For each tick in turn, [state, j]: j are present, if the service lasts that long."""
        present = np.ascontiguousarray(starts.T)
        quiet, arriving = self.clock.quiet.T, self.clock.arriving.T
        for _ in self.ticks:
            yield present
            arrived, present = arriving @ present, quiet @ present
            present[:, 1:] += arrived[:, :-1]
            present[:, -1] += arrived[:, -1]


def prepared(clock: Clock, part: Part) -> Phased | Ticked:
    """The cheaper exact form of a part. An Erlang time has both."""
    process = clock.process
    if isinstance(part, PhaseType):
        return Phased(process, part)
    if isinstance(part, Gamma) and part.shape % 1 == 0:
        m = int(part.shape)
        few = m * m <= 25 + 10 * clock.rate * part.mean
        if few and m * process.n_states <= MOST_PHASES:
            stages = (np.eye(m, k=1) - np.eye(m)) * part.decay_rate
            return Phased(process, PhaseType(np.eye(m)[0], stages))
    return Ticked(clock, part)


def accumulate(rows: FloatArray, matrix: FloatArray) -> None:
    """rows[j] += rows[j - 1] @ matrix, for each j in turn."""
    for j in range(1, len(rows)):
        rows[j] += rows[j - 1] @ matrix


def too_long(arrivals: int, states: int) -> TooLargeError:
    return TooLargeError(
        f"One service can see {arrivals:,} arrivals from a source of {states:,} states, which for "
        "so long a queue is past the limit for a service time that is not phase-type.",
        "Use a small capacity, fewer states, or an exponential, Erlang or phase-type service.",
    )
