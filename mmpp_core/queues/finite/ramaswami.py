"""With no capacity, the levels above the last threshold: G, and Ramaswami's recursion.

There the chain is of M/G/1 type, with blocks A0, A1... G = sum Ak G^k holds the source's state on
first coming down a level. Let row B be that of a level T once those below it are eliminated, and
let a bar stand for a sum from there on, as in Abar(k) = sum A(k+i) G^i. Then

    x(T) = x(T) Bbar(0),    x(T+j) (I - Abar(1)) = x(T) Bbar(j) + sum x(T+i) Abar(j+1-i),

over 0 < i < j. G costs states³ times the square of the band, for each doubling of the queue's
reach, and a level then costs only states² times the band. Nothing is subtracted.
"""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.numerics.elimination import occupation, stationary_vector
from mmpp_core.queues.finite.chain import EmbeddedChain
from mmpp_core.queues.finite.sweep import LevelElimination, TopLevel
from mmpp_core.queues.qbd.skip_free import horner_sums

_NEGLIGIBLE, _LEAK = 1e-17, 1e-13
_MOST_DOUBLINGS = 40
_MOST_GROWTH = 4


class Ramaswami:
    """Continues a `LevelElimination` upwards, for a queue with no capacity. It has the same
    methods.

    `g` is G, `phases` is x(T) and `boundary` is Bbar, in the module's symbols.
    """

    def __init__(
        self, sweep: LevelElimination, g: FloatArray, boundary: FloatArray, phases: FloatArray
    ) -> None:
        self._chain = chain = sweep.chain
        self.level = sweep.censored.level
        own = _blocks(chain, chain.rows[-1])
        sums = horner_sums(own, g)
        visits = occupation(sums[1], own[0].sum(axis=1))
        self._onward = chain.flushed(np.hstack(list(sums[2:] @ visits)))
        known = sweep.departures(phases)
        # Rows beyond `level` hold what the levels so far send them.
        self._shares = np.vstack([known, known[-1] @ boundary[1:] @ visits])

    @classmethod
    def above(cls, sweep: LevelElimination) -> "Ramaswami | None":
        """From a sweep that is past the last threshold. None if it must go on by elimination."""
        chain, row, own = sweep.chain, sweep.censored.row, sweep.chain.rows[-1]
        if row[:, chain.band :].any() or own[:, chain.band :].any():
            return None
        blocks = _blocks(chain, own)
        g = cyclic_reduction(blocks, _MOST_GROWTH * len(blocks))
        if g is None:
            return None
        boundary = horner_sums(_blocks(chain, row), chain.flushed(g))
        phases = stationary_vector(boundary[0])
        return None if phases is None else cls(sweep, g, boundary, phases)

    def extend(self, level: int) -> None:
        """Run the recursion up to `level`."""
        n = self._chain.n
        self._shares = np.vstack([self._shares, np.zeros((level - self.level, n))])
        flat, width = self._shares.reshape(-1), self._onward.shape[1]
        for end in range((self.level + 2) * n, (level + 2) * n, n):
            flat[end : end + width] += flat[end - n : end] @ self._onward
        self.level = level

    def top(self) -> TopLevel:
        """The highest level so far. Its probability stands in for the loss of a queue cut there."""
        chain, masses = self._chain, self._shares.sum(axis=1)
        firsts = [regime.first for regime in chain.regimes[1:]]
        means = [regime.service.mean for regime in chain.regimes]
        busy = np.add.reduceat(masses, [0, *firsts]) @ means
        time = busy + (self._shares[0] @ chain.idle).sum()
        left_out = float(masses[self.level] / masses.sum())
        residual = float(abs(time * chain.process.mean_rate / masses.sum() - 1))
        return TopLevel(self._shares[self.level], left_out, 1.0, residual)

    def departures(self, _: FloatArray) -> FloatArray:
        """[j, state]: the share of departures that leave j behind."""
        shares = self._shares[: self.level + 1]
        return shares / float(shares.sum())


def cyclic_reduction(blocks: FloatArray, longest: int, depth: int = 0) -> FloatArray | None:
    """G of a positive recurrent chain, by Bini and Meini's method, with small entries accurate.

    With E(z) and O(z) the series of the even and the odd blocks, G = S(G²) for S = (I - O)^-1 E,
    and G² is the G of the chain watched on every other level, whose series is z O + E S.
    Returns None if a series needs more than `longest` terms.
    """
    n, even, odd = blocks.shape[1], blocks[::2], blocks[1::2]
    visits = occupation(odd[0], even.sum(axis=(0, 2)) + odd[1:].sum(axis=(0, 2)))
    series = np.zeros((longest + len(odd), n, n))
    series[: len(even)] = visits @ even
    onward = visits @ odd[1:]
    for count in range(1, longest + 1):
        series[count : count + len(onward)] += _times(onward, series[count - 1])
        if series[count : count + len(even)].sum(axis=(0, 2)).max() < _NEGLIGIBLE:
            break
    series = series[:count]
    if depth > _MOST_DOUBLINGS or not abs(series.sum(axis=(0, 2)) - 1).max() < _LEAK:
        return None
    if count == 1:
        return np.asarray(series[0])
    coarse = np.zeros((count + len(even), n, n))
    coarse[1 : len(odd) + 1] = odd
    for k, term in enumerate(series):
        coarse[k : k + len(even)] += _times(even, term)
    last = np.flatnonzero(coarse.sum(axis=2).max(axis=1) >= _NEGLIGIBLE)[-1]
    squared = cyclic_reduction(coarse[: max(last + 1, 2)], longest, depth + 1)
    return None if squared is None else horner_sums(series, squared)[0]


def _times(blocks: FloatArray, matrix: FloatArray) -> FloatArray:
    """Each block times the matrix, as one product."""
    return np.asarray(blocks.reshape(-1, len(matrix)) @ matrix).reshape(blocks.shape)


def _blocks(chain: EmbeddedChain, row: FloatArray) -> FloatArray:
    """[k]: Bk of a row with no phase-type part, and a last block of 0."""
    listed = row[:, : chain.band].reshape(chain.n, -1, chain.n).transpose(1, 0, 2)
    return np.concatenate([listed, np.zeros_like(listed[:1])])
