"""The rate covariance and the square wave's spectrum of any MAP, by uniformization and squaring.

With Q = D0 + D1 the generator, pi its stationary vector and e a column of ones,

    the rate covariance is  r(t) = a exp(Q t) b,  a = pi D1 - mean pi,  b = D1 e - mean e;

    the square wave's spectrum is  Re pi (i omega - D0 + D1)^-1 e.

Time is counted in steps of the uniformized chain U = I + Q / q. All the points of a curve share one
sequence of repeated squares, so n states cost n^3 for each doubling between the fastest and the
slowest time scale, and a point n^2 for each. No eigenvector is used.
"""

import math
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, Numbers, within_range
from mmpp_core.descriptors.birth_death import centred
from mmpp_core.models import MAP
from mmpp_core.models.processes import after_arrival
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
_CANCELLED = 1e-5  # a real part this far below its terms is computed as a sum of squares
_HIGH, _HIGH_TERMS = 4, 13  # at this multiple of the norm of D0 - D1, so many terms are enough


class GeneralCovariance:
    """r(t), its integrals and its transforms. The methods mean what `ExponentialSum`'s do."""

    def __init__(self, process: MAP) -> None:
        self._pi = pi = process.stationary
        self._generator = process.generator
        self._U, self._q = uniformized(process.generator)
        self._rates, self._phi = process.d1.sum(axis=1), after_arrival(process)
        self._b = centred(self._rates, pi)
        moves = process.d1 - np.diag(process.d1.diagonal())
        a = pi * self._b + (pi @ moves - pi * moves.sum(axis=1))
        self._a = a - a.sum() * pi

    def rate_range(self) -> tuple[float, float]:
        return self._q / 2.0 ** self._exponentials.depth(), 2 * self._q

    def at(self, times: FloatArray) -> FloatArray:
        return self._rows(self._a, times) @ self._b

    def integral(self, times: FloatArray) -> FloatArray:
        return self._integrals(self._exponentials, self._a, self._b, times)[0]

    def mean_integral(self, times: FloatArray) -> FloatArray:
        return self._integrals(self._exponentials, self._a, self._b, times)[1]

    def counts_after_arrival(self, times: FloatArray) -> FloatArray:
        """The Palm measure from vectors that are not centred, for where it is nearly 0."""
        squares = Squares(unit_exponential(self._U))
        counts, _ = self._integrals(squares, self._phi, self._rates, times)
        return within_range(counts, "The Palm measure", error=1e-12 * self._rates.max() * times)

    @cached_property
    def area(self) -> float:
        return float(self._a @ self._integrate(self._b, math.inf))

    def transform(self, rates: FloatArray) -> FloatArray:
        return self._real_transform(rates, 1 + 0j)

    def spectrum(self, omegas: FloatArray) -> FloatArray:
        return self._real_transform(omegas, 1j)

    def between(self, first: float, second: float, gaps: FloatArray) -> FloatArray:
        row = self._integrate(self._a, first, left=True)
        column = centred(self._integrate(self._b, second), self._pi)
        return self._rows(row - row.sum() * self._pi, gaps) @ column

    @cached_property
    def _powers(self) -> Squares:
        return Squares(self._U.copy(), stationary=self._pi)

    @cached_property
    def _exponentials(self) -> Squares:
        return Squares(unit_exponential(self._U), stationary=self._pi)

    def _real_transform(self, sizes: FloatArray, direction: complex) -> FloatArray:
        x = self._powers.resolvent(self._b, direction * np.minimum(sizes / self._q, 1e300))
        return np.asarray(self._a @ x.real / self._q)

    def _steps(self, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The whole steps in each time, and the fraction that is left."""
        return np.divmod(in_steps(times, self._q), 1.0)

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
        return self._exponentials.advance(
            _series(fraction, 0) @ self._krylov(row, left=True), steps
        )

    def _integrate(self, vector: FloatArray, time: float, *, left: bool = False) -> FloatArray:
        """The integral of exp(Qu) up to `time`, applied to a centred vector."""
        (steps,), (fraction,) = self._steps(np.array([time]))
        total, span = _series(np.array([fraction, 1.0]), 1) @ self._krylov(vector, left=left)
        total = fraction * total
        for square in self._exponentials if steps else ():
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


class GeneralSquareWave:
    """The autocorrelation of a sign that flips at each arrival.

    `spectrum` and `rate_range` mean what `ExponentialSum`'s do. High frequencies take a power
    series, and the others a resolvent.
    """

    def __init__(self, process: MAP) -> None:
        self._pi, self._d1 = process.stationary, process.d1
        self._d0 = d0 = process.d0
        self._fastest = -2 * float(d0.diagonal().min())
        overlap = np.minimum(d0, process.d1)
        np.fill_diagonal(overlap, process.d1.diagonal())
        signs = None if overlap.any() else _parity(d0 > 0, process.d1 > 0)
        if signs is None:
            U, self._q = uniformized(d0 - process.d1)
            self._squares = Squares(U, leak=2 * overlap.sum(axis=1) / self._q)
            self._signs = self._column = np.ones(len(d0))
        else:
            # The state fixes the wave's sign, so D0 - D1 is singular, and similar to Q. The
            # wave's mean is an atom at frequency 0, which is no part of the density.
            U, self._q = uniformized(process.generator)
            self._squares = Squares(U, stationary=self._pi)
            self._signs, self._column = signs, centred(signs, self._pi)

    def rate_range(self) -> tuple[float, float]:
        return self._q / 2.0 ** self._squares.depth(), 2 * self._q

    def spectrum(self, omegas: FloatArray) -> FloatArray:
        high = omegas > _HIGH * self._fastest
        return np.piecewise(omegas, [high], [self._high_frequencies, self._solve])

    def _high_frequencies(self, omegas: FloatArray) -> FloatArray:
        """pi A (A^2 + omega^2)^-1 e in powers of 1/omega^2, with A = D1 - D0 and A e = 2 D1 e."""
        A, column = (self._d1 - self._d0) / self._fastest, 2 * self._d1.sum(axis=1)
        total, ratio = np.zeros(len(omegas)), -((self._fastest / omegas) ** 2)
        for k in range(_HIGH_TERMS):
            total += (self._pi @ column) * ratio**k
            column = A @ (A @ column)
        return total / omegas / omegas

    def _solve(self, omegas: FloatArray) -> FloatArray:
        x = self._squares.resolvent(self._column, 1j * (omegas / self._q))
        x *= self._signs[:, None] / self._q
        result: FloatArray = self._pi @ x.real
        cancelled = result < _CANCELLED * (self._pi @ np.abs(x))
        if cancelled.any():
            result[cancelled] = self._energy(x[:, cancelled].T)
        return result

    def _energy(self, solutions: Numbers) -> FloatArray:
        """Re pi x as half the sum of pi_i (D0_ij |x_i - x_j|^2 + D1_ij |x_i + x_j|^2)."""
        total = np.zeros(len(solutions))
        for matrix, sign in ((self._d0, -1), (self._d1, 1)):
            i, j = np.nonzero(matrix > 0)
            flows = self._pi[i] * matrix[i, j] / 2
            for part in (solutions.real, solutions.imag):
                total += [flows @ (x[i] + sign * x[j]) ** 2 for x in np.ascontiguousarray(part)]
        return total


def _parity(silent: NDArray[np.bool_], arriving: NDArray[np.bool_]) -> FloatArray | None:
    """A sign for each state that every arrival flips and no other move does, if there is one."""
    from scipy.sparse.csgraph import connected_components

    count, labels = connected_components(np.block([[silent, arriving], [arriving, silent]]))
    return None if count == 1 else np.where(labels[: len(silent)] == labels[0], 1.0, -1.0)
