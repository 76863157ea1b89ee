"""The matrices of a MAP's likelihood, by uniformization and squaring, as a straight-line program.

A gap t needs exp(D0 t) D1. A count k needs P(k), the probability of k arrivals in a bin and of the
last state, from each first. A bin is 1 long, and the count -1 marks one that was not observed.

With q = 2^exponent above every state's total rate, A = I + D0 / q and B = D1 / q are nonnegative,
and exp(D0 t) is the sum over m of Poisson(m; q t) A^m. That series serves up to t = 1 / q. A longer
gap is a product of squares, by its binary digits, and a longer bin has P(k) = sum P(j) P(k - j)
over its halves. Nothing is subtracted. For n states, a gap costs O(n^3) a binary digit, and counts
of up to K cost O(K^2 n^3) in all.

Only the Poisson weights are shared with `numerics.uniformization`, which computes its products at
once. Here they are recorded, so that each EM step can run them in one compiled loop, and then
backwards for the derivatives. Each matrix also has its own logarithmic scale, so that a count far
in a tail does not underflow.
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


def rate_exponent(d0: FloatArray) -> int:
    """The exponent of a power of two above every state's total rate."""
    return math.frexp(float(-d0.diagonal().min()))[1]


@dataclass(frozen=True)
class MatrixTable:
    """Matrix k is `matrices[k]` times exp(`scales[k]`), and q is 2^`exponent`."""

    matrices: FloatArray
    scales: FloatArray
    exponent: int
    terms: tuple[IntArray, IntArray, IntArray]
    """The `bounds`, `left` and `right` of `loops`."""


class MatrixProgram:
    """How to make each matrix of a table from earlier ones, for any model slower than 2^exponent.

    Methods add matrices and return their places. Add none after the first call of `run`.
    """

    def __init__(self, exponent: int, *, terms: int = SERIES_TERMS) -> None:
        self.exponent, self.terms, self.size = exponent, terms, 3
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
        mean = 2.0 ** max(level + self.exponent, -1074)
        return self.constants(log_poisson(np.arange(self.terms), mean))

    def exponentials(self, step: int, levels: ArrayLike) -> dict[int, int]:
        """exp(q (M - I) 2^level) for each level, where M stands at `step`.

        Short times take the uniformization series, and longer ones are squares.
        """
        wanted = set(np.ravel(levels).tolist())
        powers = [IDENTITY]
        for _ in range(self.terms - 1):
            powers.append(int(self.products(step, powers[-1])[0]))
        places = {
            level: int(self.sums([self.terms], self.poisson_weights(level), powers)[0])
            for level in sorted({min(level, -self.exponent) for level in wanted})
        }
        for level in range(-self.exponent, max(wanted, default=-self.exponent)):
            places[level + 1] = int(self.products(places[level], places[level])[0])
        return places

    def run(self, d0: FloatArray, d1: FloatArray, cutoff: float) -> MatrixTable:
        """Every matrix, for one model. A term under exp(-cutoff) of the largest is left out."""
        from mmpp_core.fitting.loops import multiply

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
        matrices[SILENT] += np.ldexp(d0, -self.exponent)
        matrices[ARRIVAL] = np.ldexp(d1, -self.exponent)
        scales = scales.copy()
        multiply(matrices, scales, bounds, left, right, cutoff)
        return MatrixTable(matrices, scales, self.exponent, (bounds, left, right))


def check_work(states: int, matrices: float, products: float) -> None:
    """Refuse a table that would take too much memory or time."""
    entries, operations = matrices * states**2 + 5 * products, products * states**3
    if entries > _MAX_ENTRIES or operations > _MAX_OPERATIONS:
        raise InputError(
            f"With {states:,} states, the likelihood of this trace needs {entries:.2g} numbers "
            f"and {max(operations, entries):.2g} operations, and the limits are {_MAX_ENTRIES:g} "
            f"and {_MAX_OPERATIONS:g}. Use fewer states, a shorter trace or narrower bins."
        )


def rounded(values: FloatArray, bits: int) -> FloatArray:
    """The nearest numbers with `bits` significant binary digits."""
    fractions, exponents = np.frexp(values)
    return np.asarray(np.ldexp(np.rint(fractions * 2.0**bits), exponents - bits))


def pieces(values: FloatArray, bits: int) -> FloatArray:
    """A row for each value, of numbers with `bits` significant digits that sum to it exactly."""
    columns = []
    for _ in range(-(-53 // bits)):
        fractions, exponents = np.frexp(values)
        columns.append(np.ldexp(np.floor(fractions * 2.0**bits), exponents - bits))
        values = values - columns[-1]
    return np.column_stack(columns)


def gap_matrices(program: MatrixProgram, times: FloatArray, last: int) -> IntArray:
    """Add exp(D0 t) @ the matrix at `last` for each of `times`, which are distinct and sorted.

    Times that begin with the same digits share their product.
    """
    layers = []
    current = times
    while current.any():
        positive = current[current > 0]
        fractions, exponents = np.frexp(positive)
        digits = np.ldexp(fractions, 53).astype(np.int64)
        levels = np.frexp(digits & -digits)[1] + exponents - 54
        shorter = positive - np.ldexp(1.0, levels)
        layers.append((positive, levels, shorter))
        current = np.unique(shorter)
    if not layers:
        return np.full(len(times), last)
    values, levels, shorter = map(np.concatenate, zip(*layers, strict=True))
    values, first = np.unique(values, return_index=True)
    needed, which = np.unique(levels[first], return_inverse=True)
    powers = program.exponentials(SILENT, needed)
    # In ascending order, each time comes after the shorter one that it is made from.
    known = np.r_[0.0, values]
    places = np.r_[last, program.size + np.arange(len(values))]
    factors = np.array([powers[level] for level in needed.tolist()])[which]
    program.products(factors, places[np.searchsorted(known, shorter[first])])
    return np.asarray(places[np.searchsorted(known, times)])


def any_count(program: MatrixProgram) -> int:
    """Add exp(D0 + D1), the matrix of a bin whose count is not known."""
    either = int(program.sums([2], [IDENTITY, IDENTITY], [SILENT, ARRIVAL])[0])
    return program.exponentials(either, [0])[0]


def count_matrices(
    program: MatrixProgram, counts: IntArray, states: int, *, margin: float
) -> IntArray:
    """Add P(k) for each of `counts`, which are distinct and sorted, by doubling a short bin.

    A part of the bin is taken to hold at most `margin` standard deviations over its share of the
    steps, of which the whole bin has about the largest count plus q.
    """
    largest = int(counts[-1])
    steps = largest + 2.0**program.exponent
    depth = math.ceil(math.log2(max(steps, 2)))
    shares = [steps / 2**halvings for halvings in range(1, depth)]
    tops = [min(largest, int(m + margin * math.sqrt(m) + 1.5 * margin)) for m in shares]
    seen = counts[counts >= 0]
    check_work(states, sum(tops) + program.terms**2, sum(top**2 / 2 for top in tops) + seen.sum())
    places = _short_bin(program, -depth, largest)
    for wanted in [*(np.arange(top + 1) for top in reversed(tops)), seen]:
        places = _doubled(program, places, wanted)
    return np.r_[any_count(program), places] if counts[0] < 0 else places


def _short_bin(program: MatrixProgram, level: int, largest: int) -> IntArray:
    """P(0), P(1), ... for a time 2^level, from the sums over m steps of which k are arrivals."""
    rows = [np.array([IDENTITY])]
    for m in range(1, program.terms):
        terms = [
            [(step, rows[-1][j]) for step, j in ((SILENT, k), (ARRIVAL, k - 1)) if 0 <= j < m]
            for k in range(min(m, largest) + 1)
        ]
        left, right = zip(*(term for group in terms for term in group), strict=True)
        rows.append(program.sums([len(group) for group in terms], left, right))
    weights = program.poisson_weights(level)
    return np.concatenate(
        [
            program.sums([len(rows) - k], weights[k:], [row[k] for row in rows[k:]])
            for k in range(len(rows[-1]))
        ]
    )


def _doubled(program: MatrixProgram, half: IntArray, counts: IntArray) -> IntArray:
    """P(k) for twice the time: the sum of P(j) P(k - j)."""
    lowest = np.maximum(counts - len(half) + 1, 0)
    sizes = np.maximum(counts - 2 * lowest + 1, 0)
    firsts = np.arange(sizes.sum()) + np.repeat(lowest - sizes.cumsum() + sizes, sizes)
    return program.sums(sizes, half[firsts], half[np.repeat(counts, sizes) - firsts])


def poisson_logs(counts: IntArray, rates: FloatArray) -> FloatArray:
    """The log-probability of each count, a row, at each constant rate. 0 where unobserved."""
    logs = log_poisson(counts.clip(0)[:, None], rates.clip(1e-300))
    return np.where(counts[:, None] < 0, 0.0, logs)
