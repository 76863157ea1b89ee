"""The likeliest MAP of one size.

A model is n rows of 2n `rates`: D0 with 0 on its diagonal, and then D1.
"""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.fitting.climb import Hill, Point
from mmpp_core.fitting.evidence import Gaps
from mmpp_core.fitting.search import Peak, Search, highest
from mmpp_core.models import Trace
from mmpp_core.numerics.elimination import log_stationary, with_diagonal
from mmpp_core.progress import Progress


def matrices(rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """D0 and D1."""
    n = len(rates)
    return rates[:, :n] - np.diag(rates.sum(axis=1)), rates[:, n:].copy()


class MapHill(Hill):
    """The likelihood over the rates of a MAP."""

    def _expect(self, rates: FloatArray) -> Point | None:
        d0, d1 = matrices(rates)
        q = with_diagonal(d0 + d1)
        pi = np.exp(log_stationary(q))
        by_arrival, mean_rate = isinstance(self.evidence, Gaps), (pi @ d1).sum()
        onto = d1 / mean_rate if by_arrival else np.eye(len(q))
        found = self.evidence.expect(d0, d1, pi @ onto)
        if found is None:
            return None
        events = np.hstack([found.moves, found.arrivals])
        time = np.repeat(found.time[:, None], 2 * len(q), axis=1)
        # The start depends on the rates too: d pi = pi dQ (e pi - Q)^-1.
        excess = found.start_slope - 1
        pull = np.linalg.lstsq(pi * np.abs(q).max() - q, onto @ excess, rcond=None)[0]
        slope = events / rates.clip(self.floor) - time
        slope += np.tile(pi[:, None] * (pull - pull[:, None]), 2)
        if by_arrival:
            slope[:, len(q) :] += np.outer(pi, excess) / mean_rate
        return Point(rates, found.log_likelihood, events, time.clip(1e-100), slope)


class MapSearch(Search):
    """Fits to one trace. Counts always take the exact likelihood."""

    def __init__(self, trace: Trace, *, seed: int) -> None:
        super().__init__(trace, birth_death=False, exact=True, seed=seed)
        if not trace.has_times:
            self._sample = self._whole

    def best(self, n: int, starts: int, progress: Progress, *, smaller: Peak | None = None) -> Peak:
        """The highest peak found, from starts that are regular, bursty, or some of each."""
        if n == 1:
            return Peak(np.array([[0, self._trace.mean_rate]]), converged=True, at_ceiling=False)
        rng = np.random.default_rng([self._seed, n])
        free = ~np.eye(n, 2 * n, dtype=bool)
        # The phases of a regular gap pass n times as fast as its arrivals come.
        ceiling = np.full(free.shape, max(self._ceilings) * n, dtype=float)
        if not self._trace.has_times:
            ceiling[:] = max(self._ceilings[0] * n / 4, self._ceilings[1])
        floor = 1e-8 / len(self._whole.symbols)
        guesses = [self._start(n, k % 4, rng) for k in range(starts)]
        hill = MapHill(self._whole, free, floor, ceiling, lambda: None)
        top = highest(hill.on(self._sample), hill, guesses, progress)
        at_ceiling = bool((top.rates >= 0.99 * ceiling).any())
        return Peak(top.rates / self._whole.unit, top.converged, at_ceiling)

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
