"""Block Gaussian elimination of the embedded chain's levels, from the bottom up.

Let Ak be the block for k arrivals in a service, and x(j) the stationary vector of level j. In the
chain censored to the levels from j up, only the blocks Bk(j), from j to j + k, are new:

    R(j) = A0 (I - B0(j-1))^-1,    Bk(j) = A(k+1) + R(j) B(k+1)(j-1),    x(j-1) = x(j) R(j).

The inverse is by Grassmann-Taksar-Heyman elimination, so nothing is subtracted. No step depends on
the capacity, so one sweep serves them all: with capacity j + 1, a jump of k levels from level j
loses k customers.

A level costs states² times the columns of the blocks that are not 0. Between two thresholds the map
from one level's blocks to the next is the same, so once they stop changing R is held, for states² a
level.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.elimination import occupation, stationary_vector
from mmpp_core.queues.finite.chain import FLUSHED, EmbeddedChain

COMPILED_STATES, _COMPILED_LEVELS = 20, 15_000
_KEPT_ENTRIES = 25_000_000
TOLERANCE = 1e-7
_STRETCH, _UNCHANGED = 64, 1e-13
"""A row has converged if so many levels change no entry by more than this share of it."""


@dataclass(frozen=True)
class CensoredChain:
    """The chain censored to the levels from `level` up. `row` holds that level's blocks Bk.

    From each state of that level until the chain is as high again, `totals` times exp(`scale`)
    holds the mean number of departures, and the mean time multiplied by the arrival rate.
    """

    level: int
    row: FloatArray
    totals: FloatArray
    scale: float


@dataclass(frozen=True)
class TopLevel:
    """The highest level of a finite queue.

    `phases` is the source's distribution there. `loss` and `admitted` are shares of all arrivals.
    """

    phases: FloatArray
    loss: float
    admitted: float
    residual: float


def level_zero(chain: EmbeddedChain) -> CensoredChain:
    """The chain before any level is eliminated. At level 0, an idle period comes first."""
    time = chain.idle.sum(axis=1) + chain.regimes[0].service.mean
    totals = np.column_stack([np.ones(chain.n), time * chain.process.mean_rate])
    return CensoredChain(0, chain.first_arrival @ chain.rows[0], totals, 0.0)


def eliminate_to(
    chain: EmbeddedChain, censored: CensoredChain, level: int, *, ratios: FloatArray | None = None
) -> CensoredChain:
    """Eliminate the levels below `level`. `ratios` receives R for each level on the way."""
    chain.require_workable(level)
    step = _eliminate_compiled if _worth_compiling(chain.n, level) else _eliminate
    base = censored.level
    for k, regime in enumerate(chain.regimes):
        reached = min(regime.stop - 1, level)
        if reached <= censored.level:
            continue
        kept = (
            np.empty((0, chain.n, chain.n)) if ratios is None else ratios[censored.level - base :]
        )
        with np.errstate(all="ignore"):
            row, totals, scale = step(chain, censored, k, reached - censored.level, kept)
        if not (np.isfinite(row).all() and np.isfinite(totals).all()):
            raise beyond_floating_point()
        censored = CensoredChain(reached, row, totals, scale)
    return censored


def _eliminate(
    chain: EmbeddedChain, censored: CensoredChain, k: int, count: int, ratios: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """The row, totals and scale `count` levels higher, within regime k.

    `own` is the regime's row of blocks Ak, and `each` what one service adds to the totals.
    """
    totals, scale = censored.totals, censored.scale
    rows, each = _Rows(chain, censored.row, chain.rows[k]), _per_service(chain, k)
    for index, ratio in zip(range(count), rows.ratios(), strict=False):
        # Totals are at least 1, so the scale never falls below 0.
        totals = ratio @ totals + each * math.exp(-scale)
        largest = totals[:, 0].max()
        if not largest > 0:
            totals, scale, largest = np.tile(each, (chain.n, 1)), 0.0, 1.0
        totals, scale = totals / largest, scale + math.log(largest)
        if len(ratios):
            ratios[index] = ratio
    return rows.row(), totals, scale


def _eliminate_compiled(
    chain: EmbeddedChain, censored: CensoredChain, k: int, count: int, ratios: FloatArray
) -> tuple[FloatArray, FloatArray, float]:
    """`_eliminate`, by a compiled loop."""
    from mmpp_core.queues.finite.compiled import eliminate

    own, each = chain.rows[k], _per_service(chain, k)
    down, up = chain.first_block(own), chain.after_first(own)
    fixed = map(np.ascontiguousarray, (down, up, chain.stay, chain.onward, chain.leaving, each))
    row, totals = censored.row.copy(), censored.totals.copy()
    return row, totals, eliminate(row, totals, censored.scale, count, ratios, *fixed)


def _per_service(chain: EmbeddedChain, k: int) -> FloatArray:
    """What a service of regime k adds to the totals: a departure, and its time in mean gaps."""
    return np.array([1.0, chain.regimes[k].service.mean * chain.process.mean_rate])


class _Rows:
    """The rows of one level after another, where the chain's own row is `own`.

    Only the columns that can be above 0 are held. They are B0, then for each state its columns of
    B1, B2..., and last the phases. So a step from B(k+1) to Bk is a shift by one column.
    """

    def __init__(self, chain: EmbeddedChain, row: FloatArray, own: FloatArray) -> None:
        self._chain, n, band = chain, chain.n, chain.band
        used = (row[:, n:band] + own[:, n:band]).any(axis=0).reshape(-1, n)
        lengths = (np.arange(len(used))[:, None] * used).max(axis=0) + 1
        states, blocks = np.nonzero(np.arange(len(used)) < lengths[:, None])
        self._columns = np.r_[:n, (blocks + 1) * n + states, band : row.shape[1]]
        self._firsts, self._phases = np.flatnonzero(blocks == 0), n + len(blocks)
        # Transposed, so that each group of columns is one piece of memory.
        self._held = row.T[self._columns]
        self._up = chain.after_first(own).T[self._columns]
        self._down = chain.first_block(own)

    def ratios(self) -> Iterator[FloatArray]:
        """Yields R of the next level, once its row is in place."""
        while True:
            before = self._held.copy()
            for _ in range(_STRETCH):
                yield (ratio := self._step())
            if np.allclose(self._held, before, rtol=_UNCHANGED, atol=FLUSHED / _UNCHANGED):
                yield from itertools.repeat(ratio)

    def _step(self) -> FloatArray:
        chain, n, held, phases = self._chain, self._chain.n, self._held, self._phases
        local = held[:n].T + held[phases:].T @ chain.stay
        ratio = chain.flushed(self._down @ occupation(local, chain.leaving[self._columns] @ held))
        new = np.empty_like(held)
        moved = np.matmul(held[n:phases], ratio.T, out=new[n - 1 : phases - 1])
        first = moved[self._firsts]
        moved[self._firsts] = new[phases - 1] = 0.0
        new[:n] = first
        new[phases:] = chain.flushed(chain.onward.T @ held[phases:] @ ratio.T)
        new += self._up
        self._held = new
        return ratio

    def row(self) -> FloatArray:
        """The latest row, with all its columns."""
        row = np.zeros((self._chain.n, len(self._chain.leaving)))
        row[:, self._columns] = self._held.T
        return row


def top_level(chain: EmbeddedChain, censored: CensoredChain) -> TopLevel:
    """The queue of capacity `censored.level` + 1.

    The residual compares the arrivals, admitted and lost, with the mean rate times the time.
    """
    phases = stationary_vector(chain.total(censored.row))
    if phases is None:
        raise beyond_floating_point()
    departures, offered = phases @ censored.totals
    lost = float(phases @ chain.mean_arrivals(censored.row)) * math.exp(-censored.scale)
    arrivals = float(departures + lost)
    residual = abs(float(offered) / arrivals - 1) if arrivals > 0 else math.inf
    if not residual < TOLERANCE:
        raise beyond_floating_point()
    return TopLevel(phases, lost / arrivals, float(departures) / arrivals, residual)


class LevelElimination:
    """Elimination with checkpoints, so that back-substitution can recompute the R that it needs."""

    def __init__(self, chain: EmbeddedChain) -> None:
        self.chain, self.censored = chain, level_zero(chain)
        self._stretches: list[tuple[CensoredChain, int, FloatArray | None]] = []

    def extend(self, level: int) -> None:
        """Eliminate the levels below `level`, and keep as many matrices R as fit in memory."""
        n = self.chain.n
        self.chain.require_workable(level)
        longest = max(_KEPT_ENTRIES // n**2, 1)
        while self.censored.level < level:
            start, reached = self.censored, min(self.censored.level + longest, level)
            if reached > longest:
                self._stretches = [(censored, end, None) for censored, end, _ in self._stretches]
            ratios = np.empty((reached - start.level, n, n))
            self.censored = eliminate_to(self.chain, start, reached, ratios=ratios)
            self._stretches.append((start, reached, ratios))

    def top(self) -> TopLevel:
        """The top level of the queue that ends at the level reached."""
        return top_level(self.chain, self.censored)

    def departures(self, phases: FloatArray) -> FloatArray:
        """[j, state]: the share of departures that leave j behind, given the top's `phases`."""
        n, level = self.chain.n, self.censored.level
        shares, logs = np.empty((level + 1, n)), np.zeros(level + 1)
        shares[-1] = phases
        back_substitute = _back_substitute
        if _worth_compiling(n, level):
            from mmpp_core.queues.finite.compiled import back_substitute
        for start, end, kept in reversed(self._stretches):
            ratios = np.empty((end - start.level, n, n)) if kept is None else kept
            if kept is None:
                eliminate_to(self.chain, start, end, ratios=ratios)
            back_substitute(ratios, shares[start.level : end + 1], logs[start.level : end + 1])
        shares *= np.exp(logs - logs.max())[:, None]
        return shares / float(shares.sum())


def _back_substitute(ratios: FloatArray, shares: FloatArray, logs: FloatArray) -> None:
    """Fill in the levels below the last, each scaled to sum to 1, and the logs of their masses."""
    for j in range(len(ratios) - 1, -1, -1):
        below = shares[j + 1] @ ratios[j]
        mass = max(below.sum(), 1e-300)
        shares[j], logs[j] = below / mass, logs[j + 1] + math.log(mass)


def _worth_compiling(states: int, levels: int) -> bool:
    return states <= COMPILED_STATES and levels >= _COMPILED_LEVELS


def beyond_floating_point() -> ConvergenceError:
    return ConvergenceError(
        "The queue's flows did not balance, as its probabilities span more than floating point "
        "holds. Remove the states that the source almost never reaches, or use a load nearer 1."
    )
