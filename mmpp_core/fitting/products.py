"""Matrix exponentials as recipes of sums and products, in which nothing is subtracted.

With a pace q at or above every state's total rate, A = I + D0 / q and B = D1 / q are nonnegative,
and every matrix in a likelihood is a polynomial in them with positive coefficients.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import InputError
from mmpp_core.numerics.poisson import log_poisson

IDENTITY, SILENT, ARRIVAL = 0, 1, 2
"""Where I, A and B stand in every table."""
SERIES_TERMS = 19
"""Poisson probabilities of mean 1 or less are below 1e-17 from here on."""
_MAX_ENTRIES = 1e8
_MAX_OPERATIONS = 5e10


def pace_of(d0: FloatArray) -> int:
    """The exponent of a power of two above every state's total rate."""
    return math.frexp(float(-d0.diagonal().min()))[1]


@dataclass(frozen=True)
class Table:
    """Matrix k is `matrices[k]` times exp(`scales[k]`), and is made of the listed terms."""

    matrices: FloatArray
    scales: FloatArray
    bounds: IntArray
    left: IntArray
    right: IntArray

    def fill(self, cutoff: float) -> None:
        """Work out every matrix that has terms."""
        from mmpp_core.fitting.loops import multiply

        multiply(self.matrices, self.scales, self.bounds, self.left, self.right, cutoff)

    def unwind(self, slopes: FloatArray, cutoff: float) -> None:
        """Turn derivatives by the products into derivatives by their factors, in place."""
        from mmpp_core.fitting.loops import unwind

        unwind(self.matrices, self.scales, self.bounds, self.left, self.right, cutoff, slopes)


class Recipe:
    """How to make each matrix of a table from earlier ones, for any model slower than 2^pace.

    Methods add matrices and return their places. Add none after the first call of `table`.
    """

    def __init__(self, pace: int, *, terms: int = SERIES_TERMS) -> None:
        self.pace, self.terms, self.size = pace, terms, 3
        self._sizes: list[IntArray] = [np.zeros(4, np.intp)]
        self._left: list[IntArray] = []
        self._right: list[IntArray] = []
        self._constants: list[tuple[IntArray, FloatArray]] = [(np.arange(3), np.zeros(3))]
        self._joined: tuple[IntArray, IntArray, IntArray, FloatArray, IntArray] | None = None

    def sums(self, sizes: ArrayLike, left: ArrayLike, right: ArrayLike) -> IntArray:
        """New matrices, each the sum of the next `sizes[k]` products left @ right."""
        for store, values in ((self._sizes, sizes), (self._left, left), (self._right, right)):
            store.append(np.asarray(values, np.intp).ravel())
        first, self.size = self.size, self.size + len(self._sizes[-1])
        return np.arange(first, self.size)

    def products(self, left: ArrayLike, right: ArrayLike) -> IntArray:
        """New matrices left @ right."""
        left, right = np.broadcast_arrays(left, right)
        return self.sums(np.ones(left.size), left, right)

    def constants(self, logs: FloatArray) -> IntArray:
        """New multiples of the identity, from their logarithms."""
        places = self.sums(np.zeros(len(logs)), [], [])
        self._constants.append((places, logs))
        return places

    def poisson_weights(self, level: int) -> IntArray:
        """The probabilities of 0, 1, ... steps in a time 2^level, which is at most 1 / q."""
        mean = 2.0 ** max(level + self.pace, -1074)
        return self.constants(log_poisson(np.arange(self.terms), mean))

    def exponentials(self, step: int, levels: ArrayLike) -> dict[int, int]:
        """exp(q (M - I) 2^level) for each level, where M stands at `step`.

        Short times take the uniformised series, and longer ones are squares.
        """
        wanted = set(np.ravel(levels).tolist())
        powers = [IDENTITY]
        for _ in range(self.terms - 1):
            powers.append(int(self.products(step, powers[-1])[0]))
        places = {
            level: int(self.sums([self.terms], self.poisson_weights(level), powers)[0])
            for level in sorted({min(level, -self.pace) for level in wanted})
        }
        for level in range(-self.pace, max(wanted, default=-self.pace)):
            places[level + 1] = int(self.products(places[level], places[level])[0])
        return places

    def table(self, d0: FloatArray, d1: FloatArray) -> Table:
        """A table for one model, with only I, A, B and the constants filled in."""
        if self._joined is None:
            places, logs = map(np.concatenate, zip(*self._constants, strict=True))
            scales = np.full(self.size, -np.inf)
            scales[places] = logs
            left, right = np.concatenate(self._left), np.concatenate(self._right)
            self._joined = np.concatenate(self._sizes).cumsum(), left, right, scales, places
        bounds, left, right, scales, places = self._joined
        n = len(d0)
        check_work(n, self.size, 0)
        matrices = np.zeros((self.size, n, n))
        matrices[places] = np.eye(n)
        matrices[SILENT] += np.ldexp(d0, -self.pace)
        matrices[ARRIVAL] = np.ldexp(d1, -self.pace)
        return Table(matrices, scales.copy(), bounds, left, right)


def check_work(states: int, matrices: float, products: float) -> None:
    """Refuse a table that would take too much memory or time."""
    entries, operations = matrices * states**2 + 5 * products, products * states**3
    if entries > _MAX_ENTRIES or operations > _MAX_OPERATIONS:
        raise InputError(
            f"With {states:,} states, the likelihood of this trace needs {entries:.2g} numbers "
            f"and {max(operations, entries):.2g} operations, and the limits are {_MAX_ENTRIES:g} "
            f"and {_MAX_OPERATIONS:g}. Use fewer states, a shorter trace or narrower bins."
        )
