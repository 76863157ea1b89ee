"""The spectrum of the square wave of any MAP: Re pi (i omega - D0 + D1)^-1 e."""

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, Numbers
from mmpp_core.descriptors.birth_death import centred
from mmpp_core.models import MAP
from mmpp_core.numerics.uniformization import Squares, uniformized

_CANCELLED = 1e-5  # a real part this far below its terms is computed as a sum of squares
_HIGH, _TERMS = 4, 13  # at this multiple of the norm of D0 - D1, so many terms are enough


class GeneralSquareWave:
    """The spectral methods of `Modes`, without a spectral decomposition."""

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
        result, high = np.empty(len(omegas)), omegas > _HIGH * self._fastest
        if high.any():
            result[high] = self._series(omegas[high])
        if not high.all():
            result[~high] = self._solve(omegas[~high])
        return result

    def _series(self, omegas: FloatArray) -> FloatArray:
        """pi A (A^2 + omega^2)^-1 e in powers of 1/omega^2, with A = D1 - D0 and A e = 2 D1 e."""
        A, column = (self._d1 - self._d0) / self._fastest, 2 * self._d1.sum(axis=1)
        total, ratio = np.zeros(len(omegas)), -((self._fastest / omegas) ** 2)
        for k in range(_TERMS):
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
