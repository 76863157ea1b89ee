"""The arrivals during a service, for one component ("part") of a mixture of service times.

A phase-type part is handled exactly, as a Markov chain on (service phase, source state). Any other
is handled by uniformization of the source, through the number of steps that it spans. The "stage"
of a service in progress is its phase in the first case, and its steps so far in the second.

With q the largest rate out of any state, the source moves only at the events ("steps") of a Poisson
process of rate q: by I + D0 / q with no arrival, or by D1 / q with one. The number of steps in a
service time S is then mixed Poisson, with P(a steps) = E[exp(-q S) (q S)^a / a!].
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from mmpp_core.checks import FloatArray, IntArray, within_range
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, MMPP, Gamma, PhaseType, Service
from mmpp_core.models.service import Atoms, Part, log_poisson_counts, longest_part
from mmpp_core.numerics.elimination import occupation
from mmpp_core.numerics.logarithms import log_of
from mmpp_core.numerics.matrices import kronecker, kronecker_sum, sparse_if_it_pays
from mmpp_core.queues.distributions import tails_of
from mmpp_core.queues.finite.sparse_lu import SparseLU

MOST_STEPS = 300_000
_NEGLIGIBLE_STEPS = 1e-16
_ROUNDING = 1e-7
"""The rounding error in the steps' probabilities, whose logs are differences of large terms."""
_LOG_UNDERFLOW = -720.0
_LOG_LARGEST_TILT = 300.0
MOST_PHASES = 4_000
_MOST_ENTRIES = 60_000_000
_MOST_UPDATES = 1e11
_NEGLIGIBLE = 1e-12


class QueueTooLargeError(InputError):
    """A queue is past a limit. `reason` is the message without its remedy."""

    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__(reason, remedy)
        self.reason = reason

    def __str__(self) -> str:
        return " ".join(self.args)


class UniformizedSource:
    """At each step the source moves by `quiet` without an arrival, or by `arriving` with one.

    Steps come at `rate`. `services` are all the service times of the queue.
    """

    def __init__(self, process: MAP, services: tuple[Service, ...]) -> None:
        self.process, self._services = process, services
        self.rate = float(-process.d0.diagonal().min())
        # No diagonal entry of D0 is below -rate, so even in floating point none here is below 0.
        self.quiet = sparse_if_it_pays(np.eye(process.n_states) + process.d0 / self.rate)
        self.arriving = sparse_if_it_pays(process.d1 / self.rate)

    @cached_property
    def tilt(self) -> tuple[float, float]:
        """Bounds on the logs of the weights that long queues give to an arrival and to a step.

        A series is cut only where its weighted terms are negligible, so tiny losses keep their
        digits. The weight z of an arrival solves H(-chi) = z, where chi is the Perron root of
        D0 + z D1. Poisson arrivals bound it for an MMPP.
        """
        log_z, chi = np.max([self._root(service) for service in self._services], axis=0)
        return log_z, math.log1p(chi / self.rate)

    def _root(self, service: Service) -> tuple[float, float]:
        """Bounds on log z and chi of `tilt`, by bisection. H is the service time's transform."""
        process = self.process

        def growth(log_z: float) -> float:
            poisson = process.mean_rate * math.expm1(log_z)
            if isinstance(process, MMPP):
                return poisson
            tilted = (process.d0 + math.exp(log_z) * process.d1) / self.rate
            return min(poisson, float(np.linalg.eigvals(tilted).real.max()) * self.rate)

        low, high = math.log(1e-2), math.log(_LOG_LARGEST_TILT)
        best = 0.0
        for _ in range(9):
            middle = (low + high) / 2
            chi = growth(math.exp(middle))
            with np.errstate(all="ignore"):
                below = chi < service.decay_rate and (
                    np.log(service.transform(-chi)) < math.exp(middle)
                )
            low, high, best = (middle, high, chi) if below else (low, middle, best)
        return math.exp(high), max(best, 0.0)

    def steps_in(self, part: Atoms | Gamma) -> FloatArray:
        """The probabilities of 0, 1, 2... steps in a service."""
        count = 64 + int(min(1.2 * self.rate * longest_part(part), MOST_STEPS))
        while count <= MOST_STEPS:
            logs = log_poisson_counts(part, self.rate, count)
            tilted = logs + self.tilt[1] * np.arange(count)
            floor = logsumexp(tilted[1:]) + math.log(_NEGLIGIBLE_STEPS)
            matter = (logs > logs[1:].max() + math.log(_NEGLIGIBLE_STEPS)) | (tilted > floor)
            last = np.flatnonzero(matter & (logs > _LOG_UNDERFLOW))[-1]
            if last < count - 2:
                steps = np.exp(logs[: last + 3])
                total, name = float(steps.sum()), "The total probability of a service's steps"
                within_range(total, name, error=_ROUNDING, low=1.0, high=1.0)
                return steps / total
            count *= 2
        raise QueueTooLargeError(
            f"The source moves at rates up to {self.rate:.6g}, so one service can span more than "
            f"{MOST_STEPS:,} of its moves, the limit for a service time that is not phase-type.",
            "Aggregate its fastest states, or use an exponential, Erlang or phase-type service.",
        )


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
        self.arrivals = np.argwhere(self.arriving), self.arriving[self.arriving != 0]
        """The places and the rates of the entries of `arriving` that are not 0."""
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
