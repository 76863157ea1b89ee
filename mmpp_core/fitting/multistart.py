"""The likeliest MMPP or MAP of one size, by multistart EM.

Each random start gets a few cycles of accelerated EM on a sample of the trace. The best three are
taken to their local maxima, and the best of those is maximised again on the whole trace.

An MMPP's `rates` are one square matrix, with arrival rates on the diagonal and transition rates off
it. A MAP's are n rows of 2n: D0 with 0 on its diagonal, and then D1.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.fitting.em import EStep, RateLikelihood
from mmpp_core.fitting.observations import (
    Counts,
    Gaps,
    HeldStateCounts,
    Observations,
    marked_counts,
)
from mmpp_core.models import Trace
from mmpp_core.progress import Progress

SAMPLE = 20_000
"""The starts are compared on at most this many gaps or bins."""
_FINALISTS = 3


def counting_work(trace: Trace, states: int) -> float:
    """About the operations in one exact E-step on counts."""
    return float(trace.counts.max()) ** 2 * (states**3 + 30)


@dataclass(frozen=True)
class LocalMaximum:
    """Rates in the trace's unit: of arrivals on the diagonal, and of transitions off it."""

    rates: FloatArray
    converged: bool = True
    at_ceiling: bool = False


class MmppMultistart:
    """Fits to one trace. Unless `exact`, counts are fitted with the state held through a bin."""

    def __init__(self, trace: Trace, *, birth_death: bool, exact: bool, seed: int) -> None:
        self._trace, self._birth_death, self._seed = trace, birth_death, seed
        self._whole: Observations
        self._sample: Observations
        if trace.has_times:
            unit, gaps = 1 / trace.mean_rate, trace.gaps
            self._whole = Gaps(gaps, unit, bits=10)
            self._sample = Gaps(gaps[_stretches(len(gaps))], unit, bits=5)
            shortest = float(gaps[gaps > 0].min()) / unit
            # With ties, the likelihood grows without bound as one state's rate does.
            fastest = min(max((100 if gaps.all() else 2) / shortest, 10), 1e8)
            self._ceilings = fastest, fastest
        else:
            counts = marked_counts(trace)
            self._whole = (Counts if exact else HeldStateCounts)(counts, trace.width)
            sample = counts[_stretches(len(counts))]
            kind = Counts if exact and counts.max() <= 40 else HeldStateCounts
            self._sample = kind(sample if sample.max() > 0 else counts, trace.width)
            self._ceilings = 8.0 * (counts.max() + 1), 30.0
        self._floor = 1e-8 / len(self._whole.symbols)

    def best(
        self, n: int, starts: int, progress: Progress, smaller: LocalMaximum | None
    ) -> LocalMaximum:
        """The best local maximum found. Some starts split a state of the `smaller` fit."""
        if n == 1:
            return LocalMaximum(np.array([[self._trace.mean_rate]]))
        rng = np.random.default_rng([self._seed, n])
        near = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
        free = near <= (1 if self._birth_death else n)
        ceiling = np.where(near == 0, *self._ceilings)
        whole = RateLikelihood(self._whole, free, self._floor, ceiling)
        rough = whole.on(self._sample)
        if isinstance(self._sample, HeldStateCounts) and isinstance(self._whole, Counts):
            # A held state cannot tell quick moves from quicker ones, but the exact likelihood can.
            rough = replace(rough, ceiling=np.where(near, 0.7, ceiling))
        guesses = [
            _split(smaller.rates * self._whole.unit, k // 2 % (n - 1), rng)
            if smaller is not None and k % 2 == 0
            else self._guess(n, rng)
            for k in range(starts)
        ]
        return self._maximum(multistart(rough, whole, guesses, progress), ceiling)

    def _maximum(self, top: EStep, ceiling: FloatArray) -> LocalMaximum:
        at_ceiling = bool((top.rates >= 0.99 * ceiling).any())
        return LocalMaximum(top.rates / self._whole.unit, top.converged, at_ceiling)

    def _guess(self, n: int, rng: np.random.Generator) -> FloatArray:
        """Arrival rates spread over those seen in windows of a random length."""
        series = self._sample.values[self._sample.symbols]
        series = series[series >= 0]
        window = int(max(len(series) / (10 * n), 1) ** (rng.random() ** 2))
        means = series[: len(series) // window * window].reshape(-1, window).mean(axis=1)
        shares = (np.arange(n) + rng.random(n)) / n
        levels = np.quantile(means, np.sin(shares * np.pi / 2) ** 2) * rng.lognormal(0, 0.1, n)
        if self._trace.has_times:
            arrival = np.sort(1 / levels.clip(1e-4))
            leaving = arrival / (3 * window)
        else:
            arrival = np.sort(levels + 0.1 * series.mean() * rng.random(n))
            leaving = np.full(n, 1 / (3 * window))
        rates = leaving[:, None] * rng.lognormal(0, 1, (n, n)) / (2 if self._birth_death else n)
        np.fill_diagonal(rates, arrival)
        return np.asarray(rates)


def multistart(
    rough: RateLikelihood, whole: RateLikelihood, guesses: list[FloatArray], progress: Progress
) -> EStep:
    """Compare the guesses on the `rough` likelihood, and maximise the `whole` from the best."""
    done = 0.0
    rough, whole = (replace(each, heartbeat=lambda: progress(done)) for each in (rough, whole))
    points: list[EStep] = []
    for guess in guesses:
        points.append(rough.accelerated_em(rough.at(guess), 10))
        done = 0.4 * len(points) / len(guesses)
    finalists = sorted(points, key=lambda point: -point.value)[:_FINALISTS]
    for k, point in enumerate(finalists):
        finalists[k] = rough.finish(point)
        done += 0.2 / len(finalists)
    top = whole.at(max(finalists, key=lambda point: point.value).rates)
    if len(whole.observations.symbols) > SAMPLE:
        top = whole.accelerated_em(top, 3)
    for _ in range(8):
        top = whole.finish(top)
        done += (1 - done) / 2
        if top.converged:
            break
    if top.value == -math.inf:
        raise ConvergenceError("No start could explain the data. Use more starts or states.")
    return top


def _split(rates: FloatArray, state: int, rng: np.random.Generator) -> FloatArray:
    """A model with one more state: `state` becomes two neighbours, a slower and a faster."""
    order = np.insert(np.arange(len(rates)), state, state)
    larger, pair = rates[np.ix_(order, order)], [state, state + 1]
    arrival, total = larger.diagonal().copy(), rates[state].sum()
    leaving = max(total - rates[state, state], 1e-3 * min(total, 1))
    larger[:, pair] /= 2
    larger[pair, pair[::-1]] = leaving * rng.lognormal(0, 1.5)
    larger += 1e-3 * leaving
    arrival[pair] *= np.exp(rng.uniform(0.1, 0.8) * np.array([-1, 1]))
    np.fill_diagonal(larger, arrival)
    return larger


def _stretches(length: int) -> IntArray:
    """The indices of ten stretches spread over a long trace, or all those of a short one."""
    if length <= SAMPLE:
        return np.arange(length)
    each = SAMPLE // 10
    return np.add.outer(np.linspace(0, length - each, 10).astype(np.intp), np.arange(each)).ravel()


def matrices(rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """D0 and D1."""
    n = len(rates)
    return rates[:, :n] - np.diag(rates.sum(axis=1)), rates[:, n:].copy()


class MapLikelihood(RateLikelihood):
    """The likelihood over the rates of a MAP."""

    def _matrices(self, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        return matrices(rates)

    def _as_rates(self, of_d0: FloatArray, of_d1: FloatArray) -> FloatArray:
        return np.hstack([of_d0, of_d1])


class MapMultistart(MmppMultistart):
    """Fits to one trace. Counts always take the exact likelihood."""

    def __init__(self, trace: Trace, *, seed: int) -> None:
        super().__init__(trace, birth_death=False, exact=True, seed=seed)
        if not trace.has_times:
            self._sample = self._whole

    def best(
        self, n: int, starts: int, progress: Progress, smaller: LocalMaximum | None
    ) -> LocalMaximum:
        """The best local maximum found, from starts that are regular, bursty, or some of each."""
        if n == 1:
            return LocalMaximum(np.array([[0, self._trace.mean_rate]]))
        rng = np.random.default_rng([self._seed, n])
        free = ~np.eye(n, 2 * n, dtype=bool)
        # The phases of a regular gap pass n times as fast as its arrivals come.
        ceiling = np.full(free.shape, max(self._ceilings) * n, dtype=float)
        if not self._trace.has_times:
            ceiling[:] = max(self._ceilings[0] * n / 4, self._ceilings[1])
        guesses = [self._start(n, k % 4, rng) for k in range(starts)]
        whole = MapLikelihood(self._whole, free, self._floor, ceiling)
        return self._maximum(multistart(whole.on(self._sample), whole, guesses, progress), ceiling)

    def _start(self, n: int, kind: int, rng: np.random.Generator) -> FloatArray:
        """Rings of phases with an arrival at each lap. One ring is Erlang, and n are an MMPP."""
        rings = (1, n, 1, int(rng.integers(1, n)) + 1)[kind]
        modulated = self._guess(rings, rng)
        laps = modulated.diagonal()
        if rings == 1:
            laps = np.array([self._trace.mean_rate * self._whole.unit])
        rates = np.zeros((n, 2 * n))
        groups = np.array_split(np.arange(n), rings)
        for ring, states in enumerate(groups):
            speeds = laps[ring] * len(states) * rng.lognormal(0, 0.1 + 0.2 * kind, len(states))
            rates[states, np.append(states[1:], n + states[0])] = speeds
            for other, targets in enumerate(groups):
                rates[states, targets[0]] += modulated[ring, other] * (other != ring)
        noise = (0.01, 0.003, 0.1, 0.03)[kind] / n * rng.lognormal(0, 1, rates.shape)
        return np.asarray(rates + noise * rates.sum(axis=1, keepdims=True))
