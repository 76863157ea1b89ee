"""Many linear systems at once, each given by its entries off the diagonal and by its row sums.

Where a chain has slow and fast rates, the diagonal of a matrix like sI + Q has lost the slow ones
in rounding, and the row sums have not. Small systems are eliminated in the manner of Grassmann,
Taksar and Heyman, with pivots from the row sums. Larger ones are factored by LAPACK, as a band if
the reverse Cuthill-McKee order makes a narrow one, and refined with residuals from the row sums.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import get_lapack_funcs
from scipy.sparse import csr_array

from mmpp_core.checks import EPSILON, FloatArray, Numbers

FEW_STATES = 12
_STIFF = 1e3
"""Refinement pays once the entries are this many times the row sums."""
_MOST_REFINEMENTS = 5


class RowSumSystems:
    """Systems whose entries off the diagonal lie at `rows` and `columns`, where `mask` is true."""

    def __init__(self, mask: NDArray[np.bool_]) -> None:
        n = self._n = len(mask)
        self.rows, self.columns = np.nonzero(mask & ~np.eye(n, dtype=bool))
        self._band, self.cost = 0, n * n * (1 + n // 150)
        """Roughly the work in one system, in tens of nanoseconds."""
        if n > FEW_STATES:
            from scipy.sparse.csgraph import reverse_cuthill_mckee

            count = len(self.rows)
            self._by_row = csr_array((np.ones(count), (self.rows, np.arange(count))), (n, count))
            self._order = reverse_cuthill_mckee(csr_array(mask | mask.T), symmetric_mode=True)
            self._places = np.argsort(self._order)
            band = abs(self._places[self.rows] - self._places[self.columns]).max(initial=1)
            if 4 * band < n:
                self._band, self.cost = int(band), int(n * (10 + band + band**2 // 8))
        self.entries = n * (3 * self._band or n)
        """The memory that one system takes."""

    def solve(
        self, entries: Numbers, sums: Numbers, side: FloatArray, diagonals: Numbers | None = None
    ) -> tuple[Numbers, FloatArray]:
        """A row for each system's solution with this right side, and each entry's error.

        Row sums that dwarf the diagonal have lost it, and the `diagonals` then serve instead.
        """
        sides = np.tile(side.astype(np.result_type(entries, sums)), (len(sums), 1))
        factored = self._banded if self._band else self._dense
        if diagonals is not None and abs(sums).max() > _STIFF * abs(diagonals).max():
            x = factored(entries, diagonals)(sides)
            return x, self._n * EPSILON * abs(x)
        if self._n <= FEW_STATES:
            x = _eliminate(self._matrices(entries, sums), sums.copy(), sides)
            return x, 2 * EPSILON * abs(x)
        diagonals = sums - (self._by_row @ entries.T).T
        inverse = factored(entries, diagonals)
        x, change = inverse(sides), np.zeros(sides.shape)
        stiff = abs(diagonals).max() > _STIFF * np.median(abs(sums), axis=1).min()
        for _ in range(_MOST_REFINEMENTS if stiff else 0):
            flows = entries * (x[:, self.columns] - x[:, self.rows])
            step = inverse(sides - sums * x - (self._by_row @ flows.T).T)
            x += step
            # Each step shrinks the error by about its own relative size.
            shrinks = abs(step).max(axis=1, keepdims=True) / abs(x).max(axis=1, keepdims=True)
            change = abs(step) * np.minimum(1e4 * shrinks, 1.0)
            if not shrinks.max() > 1e-10:
                break
        return x, 2 * EPSILON * abs(x) + change

    def _matrices(self, entries: Numbers, diagonals: Numbers) -> Numbers:
        states = np.arange(self._n)
        matrices = np.zeros((len(entries), self._n, self._n), np.result_type(entries, diagonals))
        matrices[:, self.rows, self.columns], matrices[:, states, states] = entries, diagonals
        return matrices

    def _dense(self, entries: Numbers, diagonals: Numbers) -> Callable[[Numbers], Numbers]:
        matrices = self._matrices(entries, diagonals)
        factor, solve = get_lapack_funcs(("getrf", "getrs"), (matrices,))
        factors = [factor(matrix.T, overwrite_a=True)[:2] for matrix in matrices]
        return lambda sides: np.array(
            [solve(*lu, side, trans=1)[0] for lu, side in zip(factors, sides, strict=True)]
        )

    def _banded(self, entries: Numbers, diagonals: Numbers) -> Callable[[Numbers], Numbers]:
        """All the systems are the blocks of one band matrix."""
        band, i, j = self._band, self._places[self.rows], self._places[self.columns]
        packed = np.zeros((len(entries), self._n, 3 * band + 1), diagonals.dtype)
        packed[:, j, 2 * band + i - j], packed[:, self._places, 2 * band] = entries, diagonals
        factor, solve = get_lapack_funcs(("gbtrf", "gbtrs"), (packed,))
        lu, swaps, _ = factor(packed.reshape(-1, 3 * band + 1).T, band, band, overwrite_ab=True)

        def inverse(sides: Numbers) -> Numbers:
            x = solve(lu, band, band, sides[:, self._order].ravel(), swaps)[0]
            return np.asarray(x.reshape(sides.shape)[:, self._places])

        return inverse


def _eliminate(matrices: Numbers, sums: Numbers, x: Numbers) -> Numbers:
    """Gaussian elimination with pivots from the row `sums`. It overwrites all three arguments."""
    n = x.shape[1]
    for k in range(n - 1, -1, -1):
        onward = matrices[:, k, :k]
        pivot = (sums[:, k] - onward.sum(axis=1))[:, None]
        onward /= pivot
        x[:, k, None] /= pivot
        into = matrices[:, :k, k]
        x[:, :k] -= into * x[:, k, None]
        sums[:, :k] -= into * (sums[:, k, None] / pivot)
        matrices[:, :k, :k] -= into[:, :, None] * onward[:, None, :]
    for k in range(1, n):
        x[:, k] -= (matrices[:, k, :k] * x[:, :k]).sum(axis=1)
    return x
