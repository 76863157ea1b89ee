"""The arrivals during a service, for one component ("part") of a mixture of service times.

A phase-type part is handled exactly, as a Markov chain on (service phase, source state). Any other
is handled by uniformization of the source, through the number of steps that it spans. The "stage"
of a service in progress is its phase in the first case, and its steps so far in the second.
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
from mmpp_core.queues.distributions import tails_of
from mmpp_core.queues.finite.sparse_lu import SparseLU
from mmpp_core.queues.finite.step_counts import QueueTooLargeError, UniformizedSource

MOST_PHASES = 4_000
_MOST_ENTRIES = 60_000_000
_MOST_UPDATES = 1e11
_NEGLIGIBLE = 1e-12


class PhaseTypePart:
    """A phase-type part. Its matrices are over the pairs (service phase, source state).

    `start` leads from a source state to a pair, and `finish` holds the rates back. `arriving` and
    `quiet` are the rates with and without an arrival. `until_event` is the mean time in each pair
    before an arrival or the service's end, and `until_end` that before the end. `onward` is the
    probability that an arrival comes first, with the pair that it leads to.
    """

    def __init__(self, process: MAP, service: PhaseType) -> None:
        n, m = process.n_states, len(service.initial)
        if n * m > MOST_PHASES:
            raise QueueTooLargeError(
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
        for j in range(1, len(entering)):
            entering[j] += entering[j - 1] @ self.onward
        times = entering @ self.until_event
        times[-1] = entering[-1] @ self.until_end
        return np.asarray(times.reshape(len(starts), -1, starts.shape[1]))


class UniformizedPart:
    """A deterministic, discrete or gamma part, by uniformization.

    `steps[a]` is the probability that the service spans a steps, and `outlasts[a]` that it spans
    more.
    """

    def __init__(self, source: UniformizedSource, service: Atoms | Gamma) -> None:
        self.source, self.service = source, service
        self.steps = source.steps_in(service)
        self.outlasts = tails_of(self.steps)

    def blocks(self, most: int) -> tuple[FloatArray, FloatArray]:
        """A[i, k, j], for k arrivals in a service that takes the source from i to j.

        For each j, the last k with any probability stands for that many arrivals or more, and is
        at most `most`. Also returns the mean number of arrivals beyond `most`, from each state.
        """
        tails, excess = self._arrival_tails(most)
        last = min(int(self._first_negligible(tails[:, None])[0]), most)
        n = len(excess)
        if last * n * n > _MOST_ENTRIES or last * n * n * len(self.steps) > _MOST_UPDATES:
            raise too_long(last, n)
        blocks = np.zeros((n, last + 1, n))
        for weight, counts in zip(self.steps, self._counts(np.eye(n), last), strict=False):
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
        tilted = log_of(tails) + self.source.tilt[0] * counts
        matter = tilted > tilted[1:].max(axis=0) + np.log(_NEGLIGIBLE)
        matter |= tails > _NEGLIGIBLE * tails[1]
        return np.asarray((counts * matter).max(axis=0) + 1)

    def _arrival_tails(self, most: int) -> tuple[FloatArray, FloatArray]:
        """The largest P(k or more arrivals) of any state, and the mean excess over `most`."""
        n, most = self.source.process.n_states, min(most, len(self.steps))
        if most * n * len(self.steps) > _MOST_UPDATES / 20:
            raise too_long(most, n)
        masses, excess, beyond = np.zeros((n, most + 1)), np.zeros(n), np.zeros((n, 1))
        for weight, counts in zip(self.steps, self._counts(np.ones((n, 1)), most), strict=False):
            masses[:, : counts.shape[1]] += weight * counts[:, :, 0]
            excess += weight * beyond[:, 0]
            if counts.shape[1] > most:
                beyond = self.source.quiet @ beyond + self.source.arriving @ (
                    beyond + counts[:, -1]
                )
        return masses[:, ::-1].cumsum(axis=1)[:, ::-1].max(axis=0), excess

    def _counts(self, columns: FloatArray, last: int) -> Iterator[FloatArray]:
        """After 0, 1, 2... steps, the matrices of k arrivals (`last` or more) times `columns`."""
        n, width = columns.shape
        counts = columns
        while True:
            yield counts.reshape(n, -1, width)
            arrived, counts = self.source.arriving @ counts, self.source.quiet @ counts
            if counts.shape[1] <= last * width:
                counts = np.hstack([counts, np.zeros((n, width))])
                counts[:, width:] += arrived
            else:
                counts[:, width:] += arrived[:, :-width]
                counts[:, -width:] += arrived[:, -width:]

    def walk(self, starts: FloatArray) -> Iterator[FloatArray]:
        """For each step in turn, [state, j]: j are present, if the service lasts that long."""
        present = np.ascontiguousarray(starts.T)
        quiet, arriving = self.source.quiet.T, self.source.arriving.T
        for _ in self.steps:
            yield present
            arrived, present = arriving @ present, quiet @ present
            present[:, 1:] += arrived[:, :-1]
            present[:, -1] += arrived[:, -1]


ServicePart = PhaseTypePart | UniformizedPart


def prepared(source: UniformizedSource, part: Part) -> ServicePart:
    """The cheaper exact form of a part. An Erlang time has both."""
    process = source.process
    if isinstance(part, PhaseType):
        return PhaseTypePart(process, part)
    if isinstance(part, Gamma) and part.shape % 1 == 0:
        m = int(part.shape)
        few = m * m <= 25 + 10 * source.rate * part.mean
        if few and m * process.n_states <= MOST_PHASES:
            stages = (np.eye(m, k=1) - np.eye(m)) * part.decay_rate
            return PhaseTypePart(process, PhaseType(np.eye(m)[0], stages))
    return UniformizedPart(source, part)


def too_long(arrivals: int, states: int) -> QueueTooLargeError:
    """The error for a service whose band of blocks is too wide."""
    return QueueTooLargeError(
        f"One service can see {arrivals:,} arrivals from a source of {states:,} states, which for "
        "so long a queue is past the limit for a service time that is not phase-type.",
        "Use a small capacity, fewer states, or an exponential, Erlang or phase-type service.",
    )
