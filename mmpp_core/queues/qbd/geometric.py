"""The levels x, x R, x R^2, ... of a positive recurrent QBD."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.elimination import stationary_vector
from mmpp_core.numerics.uniformization import AbsorbingChain, in_steps
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.qbd.reduction import Descent

_RAREST_PHASE = 1e-250
_WORST_DEFECT = 1e-8
_HIGHEST_ORDER = 1100


def reverse(
    descent: Descent, phases: FloatArray | None, drift: float
) -> tuple[FloatArray, AbsorbingChain]:
    """A positive vector v, and the substochastic matrix P[i, j] = v[j] R[j, i] / v[i].

    The stationary vector of the phases serves, since pi (I - R) = drift g (-U)^-1, where g is
    stationary for G and `drift` is the mean speed downwards. That gives what the rows of P lack
    without a subtraction, and their sums then check R in every phase, however rare. If a phase has
    no probability, v solves v (I - R) = 1.
    """
    r = descent.r
    if phases is not None and phases.min() > _RAREST_PHASE:
        g = stationary_vector(descent.g)
        if g is not None:
            step, end = r.T * phases / phases[:, None], drift * (g @ descent.times) / phases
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
    """P(X > x) = start exp((P - I) rate x) finish."""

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
