"""The matrix-geometric solution of a quasi-birth-death chain (QBD), by logarithmic reduction.

With blocks `down`, `local` and `up` of rates between levels, G and R are the minimal nonnegative
solutions of

    down + local G + up G² = 0,    up + R local + R² down = 0,

and U = local + up G. Latouche and Ramaswami's logarithmic reduction finds G, here with no
subtraction. Each step costs O(phases³) and doubles the number of levels accounted for.

The stationary vectors of successive levels are x, x R, x R², ... R is rescaled to a substochastic
matrix P, whose powers keep their digits, and the distributions here are written in terms of P.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.elimination import occupation, stationary_vector
from mmpp_core.numerics.uniformization import AbsorbingChain, in_steps
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution

_MOST_DOUBLINGS = 600
_RAREST_PHASE = 1e-250
_WORST_DEFECT = 1e-8
_HIGHEST_ORDER = 1100


class FirstPassage(NamedTuple):
    """What happens from a level until the chain is first in the level below."""

    g: FloatArray
    """The probability of each phase on getting there."""
    times: FloatArray
    """The mean time in each phase of the first level meanwhile, (-U)^-1."""
    r: FloatArray
    residual: float


def logarithmic_reduction(
    down: FloatArray, local: FloatArray, up: FloatArray, killing: FloatArray | None = None
) -> FirstPassage:
    """G and R of a QBD given by rates. The diagonal of `local` is not read.

    `killing` is the rate at which each phase ends the chain. Step k watches the chain on every
    2^k-th level, where it next falls with the probabilities `fall` and rises with `rise`. `reached`
    is the chance to have come so high without having been below the start.
    """
    killing = np.zeros(len(up)) if killing is None else killing
    times = occupation(local, (down + up).sum(axis=1) + killing)
    fall, rise, end = times @ down, times @ up, times @ killing
    g, reached, ended = fall, rise, end
    for _ in range(_MOST_DOUBLINGS):
        falls, rises, end = fall @ fall, rise @ rise, end + (fall + rise) @ end
        visits = occupation(fall @ rise + rise @ fall, (falls + rises).sum(axis=1) + end)
        fall, rise, end = visits @ falls, visits @ rises, visits @ end
        gain = reached @ fall
        g, ended, reached = g + gain, ended + reached @ end, reached @ rise
        # A small gain proves little: in a stiff chain it may yet double for 80 steps.
        if gain.max() < 1e-150 or (reached.max() < EPSILON**2 and (gain <= EPSILON * g).all()):
            break
    else:
        raise ConvergenceError("Logarithmic reduction did not settle. Narrow the range of rates.")
    never = ended + reached.sum(axis=1)
    g = g / (g.sum(axis=1) + never)[:, None]
    times = occupation(local + up @ g, down.sum(axis=1) + up @ never + killing)
    residual = float(abs(times @ down - g).sum(axis=1).max())
    if not residual < 1e-8:
        raise ConvergenceError(
            f"G misses its equation by {residual:.2g}, so it is withheld. "
            "Narrow the range of rates."
        )
    return FirstPassage(g, times, up @ times, residual)


def time_reversed(
    passage: FirstPassage, phases: FloatArray | None, drift: float
) -> tuple[FloatArray, AbsorbingChain]:
    """A positive vector v, and the substochastic matrix P[i, j] = v[j] R[j, i] / v[i].

    The stationary vector of the phases serves, since pi (I - R) = drift g (-U)^-1, where g is
    stationary for G and `drift` is the mean speed downwards. That gives what the rows of P lack
    without a subtraction, and their sums then check R in every phase, however rare. If a phase has
    no probability, v solves v (I - R) = 1.
    """
    r = passage.r
    if phases is not None and phases.min() > _RAREST_PHASE:
        g = stationary_vector(passage.g)
        if g is not None:
            step, end = r.T * phases / phases[:, None], drift * (g @ passage.times) / phases
            if not (defect := abs(step.sum(axis=1) + end - 1).max()) < _WORST_DEFECT:
                raise ConvergenceError(
                    f"R misses the balance of a phase by a share of {defect:.2g}, so the levels "
                    "are withheld. Narrow the range of rates."
                )
            return phases, AbsorbingChain(step, end)
    try:
        scale = np.linalg.solve(np.eye(len(r)) - r.T, np.ones(len(r))).astype(float)
    except np.linalg.LinAlgError:
        scale = np.zeros(len(r))
    if not (scale.min() > 0.5 and scale.max() < 1e9):
        raise ConvergenceError(
            "In some phases the level drifts upwards, or too nearly so to be summed. "
            "Remove the phases that the chain leaves for good or almost never reaches."
        )
    return scale, AbsorbingChain(r.T * scale / scale[:, None], 1 / scale)


class AbsorptionTime(TimeDistribution):
    """A time with P(X > x) = start exp((P - I) rate x) finish, for `chain`'s step P."""

    def __init__(
        self, start: FloatArray, chain: AbsorbingChain, finish: FloatArray, rate: float
    ) -> None:
        self._start, self._chain, self._finish, self._rate = start, chain, finish, rate

    def after_exponential(self, rate: float) -> "AbsorptionTime":
        """This time plus an exponential one, whose rate is at most that of the steps."""
        share, total = rate / self._rate, self._start.sum()
        step = np.pad(self._chain.step, (1, 0))
        step[0] = np.append(1 - share, self._start / total * share)
        chain = AbsorbingChain(step, np.append(0.0, self._chain.end))
        start = np.append(1.0, np.zeros_like(self._start))
        return AbsorptionTime(start, chain, np.append(1.0, self._finish * total), self._rate)

    @cached_property
    def _series(self) -> FloatArray:
        return self._chain.series(self._start)

    def _moment(self, order: int) -> float:
        column = self._finish
        with np.errstate(over="ignore", invalid="ignore"):
            for k in range(1, order + 1):
                column = self._chain.visits @ column * (k / self._rate)
                if not 0 < column.max() < math.inf:
                    break
            return float(self._start @ column)

    def _tail(self, x: FloatArray) -> FloatArray:
        weights = np.append(self._finish, 0.0)
        return self._chain.exponential(self._series, in_steps(x, self._rate), weights)


class GeometricCount(CountDistribution):
    """P(X = n) is head[n] at first, and then P(X = len(head) + j) = weights P^j first."""

    def __init__(
        self, head: FloatArray, weights: FloatArray, chain: AbsorbingChain, first: FloatArray
    ) -> None:
        self._head, self._weights, self._chain, self._first = head, weights, chain, first
        self._beyond = chain.visits @ first
        self._head_tails = np.cumsum(np.append(head, weights @ self._beyond)[:0:-1])[::-1]

    def _masses(self, n: IntArray) -> FloatArray:
        return self._look_up(n, self._head, self._first)

    def _count_tail(self, n: IntArray) -> FloatArray:
        return self._look_up(n, self._head_tails, self._chain.step @ self._beyond)

    def time_beyond_head(self, rate: float, given: float) -> AbsorptionTime:
        """The sum of X - len(head) exponential times, given an event of probability `given` that
        holds whenever there are any."""
        finish = self._chain.step @ self._beyond
        return AbsorptionTime(self._weights / given, self._chain, finish, rate)

    def _look_up(self, n: IntArray, table: FloatArray, column: FloatArray) -> FloatArray:
        values = table[np.minimum(n, len(table) - 1)]
        far = np.flatnonzero(n >= len(table))
        for part in np.array_split(far, 1 + far.size * column.size // 2**18):
            values[part] = self._chain.power(n[part] - len(table), column) @ self._weights
        return values

    def _moment(self, order: int) -> float:
        """Expand n^order in the binomials C(j, i), whose sums are P^i (I - P)^-(i + 1)."""
        if order > _HIGHEST_ORDER:
            return math.inf
        size, column = len(self._head), self._beyond
        differences = [(size + j) ** order for j in range(order + 1)]
        with np.errstate(over="ignore", invalid="ignore"):
            total = float(self._head @ np.arange(size, dtype=float) ** order)
            while differences:
                if differences[0].bit_length() > 1023:
                    return math.inf
                total += differences[0] * float(self._weights @ column)
                column = self._chain.visits @ (self._chain.step @ column)
                differences = [b - a for a, b in pairwise(differences)]
        return total
