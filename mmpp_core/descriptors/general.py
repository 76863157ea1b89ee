"""The rate covariance of any MAP, r(t) = a exp(Qt) b, and its integrals and transform.

a = pi D1 - mean pi and b = D1 e - mean e are both centred. All points of a curve share one
sequence of squares. Inside, time is counted in steps of the uniformized chain.
"""

import math
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.descriptors.birth_death import centred
from mmpp_core.models import MAP
from mmpp_core.numerics.uniformization import (
    SPENT,
    Squares,
    in_steps,
    split_steps,
    uniformized,
    unit_exponential,
)

_TERMS = 24  # of the series for exp(Qt) within one step, where the norm of Qt is at most 1.6
_FACTORIALS = np.array([math.factorial(k) for k in range(_TERMS + 2)], dtype=float)


class GeneralCovariance:
    """The same methods as `Modes`, without a spectral decomposition."""

    def __init__(self, process: MAP) -> None:
        self._pi = pi = process.stationary
        self._generator = process.generator
        self._U, self._q = uniformized(process.generator)
        self._rates, self._phi = process.d1.sum(axis=1), pi @ process.d1 / process.mean_rate
        self._b = centred(self._rates, pi)
        moves = process.d1 - np.diag(process.d1.diagonal())
        a = pi * self._b + (pi @ moves - pi * moves.sum(axis=1))
        self._a = a - a.sum() * pi

    def rate_range(self) -> tuple[float, float]:
        return self._q / 2.0 ** self._flow.depth(), 2 * self._q

    def at(self, times: FloatArray) -> FloatArray:
        return self._rows(self._a, times) @ self._b

    def integral(self, times: FloatArray) -> FloatArray:
        return self._integrals(self._flow, self._a, self._b, times)[0]

    def mean_integral(self, times: FloatArray) -> FloatArray:
        return self._integrals(self._flow, self._a, self._b, times)[1]

    def counts_after_arrival(self, times: FloatArray) -> FloatArray:
        """The Palm measure from vectors that are not centred, for where it is nearly 0."""
        counts = self._integrals(Squares(unit_exponential(self._U)), self._phi, self._rates, times)[
            0
        ]
        return within_range(counts, "The Palm measure", error=1e-12 * self._rates.max() * times)

    def whole_integral(self) -> float:
        return self._area

    def transform(self, rates: FloatArray) -> FloatArray:
        return self._real_transform(rates, 1 + 0j)

    def spectrum(self, omegas: FloatArray) -> FloatArray:
        return self._real_transform(omegas, 1j)

    def between(self, first: float, second: float, gaps: FloatArray) -> FloatArray:
        row = self._integrate(self._a, first, left=True)
        column = centred(self._integrate(self._b, second), self._pi)
        return self._rows(row - row.sum() * self._pi, gaps) @ column

    @cached_property
    def _area(self) -> float:
        return float(self._a @ self._integrate(self._b, math.inf))

    @cached_property
    def _jumps(self) -> Squares:
        return Squares(self._U.copy(), stationary=self._pi)

    @cached_property
    def _flow(self) -> Squares:
        return Squares(unit_exponential(self._U), stationary=self._pi)

    def _real_transform(self, sizes: FloatArray, direction: complex) -> FloatArray:
        x = self._jumps.resolvent(self._b, direction * np.minimum(sizes / self._q, 1e300))
        return np.asarray(self._a @ x.real / self._q)

    def _steps(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The whole steps in each time, and the fraction that is left."""
        steps, fraction = np.divmod(in_steps(times, self._q), 1.0)
        return steps, fraction

    def _krylov(self, vector: FloatArray, *, left: bool) -> FloatArray:
        """The vector times (Q/q)^k, a row for each k."""
        Q = self._generator.T if left else self._generator
        terms = [vector]
        for _ in range(_TERMS - 1):
            terms.append(Q @ terms[-1] / self._q)
        return np.array(terms)

    def _rows(self, row: FloatArray, times: FloatArray) -> FloatArray:
        """row exp(Qt), for each time."""
        steps, fraction = self._steps(times)
        return self._flow.advance(_series(fraction, 0) @ self._krylov(row, left=True), steps)

    def _integrate(self, vector: FloatArray, time: float, *, left: bool = False) -> FloatArray:
        """The integral of exp(Qu) up to `time`, applied to a centred vector."""
        (steps,), (fraction,) = self._steps(np.array([time]))
        total, span = _series(np.array([fraction, 1.0]), 1) @ self._krylov(vector, left=left)
        total = fraction * total
        for square in self._flow if steps else ():
            P = square.matrix.T if left else square.matrix
            if square.norm < SPENT:
                total = span
                break
            steps, odd = divmod(steps, 2)
            if odd:
                total = span + P @ total
            if not steps:
                break
            span = span + P @ span
        return np.asarray(total / self._q)

    def _integrals(
        self, squares: Squares, a: FloatArray, b: FloatArray, times: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The integrals of r(u) = a exp(Qu) b and of (1 - u/t) r(u) up to each time.

        `span` and `mean_span` are the same integrals of exp(Qu) b over one square's length, and
        `rows` is a exp(Qu) at the point that each time has reached.
        """
        steps, fraction = self._steps(times)
        length = np.maximum(steps + fraction, np.finfo(float).tiny)
        left, right = self._krylov(a, left=True), self._krylov(b, left=False)
        rows, derivatives = _series(fraction, 0) @ left, left @ b
        once = fraction * (_series(fraction, 1) @ derivatives)
        twice = fraction * (fraction / length) * (_series(fraction, 2) @ derivatives)
        span, mean_span = ((_series(np.ones(1), k) @ right)[0] for k in (1, 2))
        for level, square in enumerate(squares if steps.any() else ()):
            share, P = 2.0**level / length, square.matrix
            spent = square.norm < SPENT
            turns, later = ([np.flatnonzero(steps)], steps) if spent else split_steps(steps)
            for chosen in turns:
                twice[chosen] += share[chosen] * (once[chosen] + rows[chosen] @ mean_span)
                once[chosen] += rows[chosen] @ span
                rows[chosen] = rows[chosen] @ P
            if spent:
                (chosen,) = turns
                twice[chosen] += share[chosen] * (steps[chosen] - 1) * once[chosen]
            if spent or not later.any():
                break
            steps = later
            span, mean_span = span + P @ span, (mean_span + span + P @ mean_span) / 2
        return once / self._q, twice / self._q


def _series(fractions: FloatArray, order: int) -> FloatArray:
    """x^k / (k + order)!, a row for each x."""
    powers = np.vander(fractions, _TERMS, increasing=True)
    return np.asarray(powers / _FACTORIALS[order : order + _TERMS])
