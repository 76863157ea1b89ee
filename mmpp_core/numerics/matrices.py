"""Kronecker sums, quick products, and functions of a dense matrix.

A function is a power series, summed by Paterson and Stockmeyer's scheme: m terms take about
2 sqrt(m) matrix products.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, Numbers
from mmpp_core.errors import ConvergenceError


def kronecker(a: FloatArray, b: FloatArray) -> FloatArray:
    """A (x) B."""
    return np.asarray(np.kron(a, b), np.float64)


def kronecker_sum(a: FloatArray, b: FloatArray) -> FloatArray:
    """A (x) I + I (x) B. State i of `a` with state j of `b` is state i * len(b) + j."""
    return kronecker(a, np.eye(len(b))) + kronecker(np.eye(len(a)), b)


_MOST_ENTRIES = 1 << 24
_MOST_POINTS = 1 << 20
_CACHED_ENTRIES = 1 << 18
_SMALL = 100


def flushed(array: Numbers, smallest: float = 1e-120) -> Numbers:
    """Clear, in place, what is so small that products would be denormal, and many times slower."""
    parts = array.view(float) if array.dtype.kind == "c" else array
    parts[abs(parts) < smallest] = 0.0
    return array


def sparse_if_it_pays(matrix: FloatArray) -> Any:
    """The matrix, as a sparse one where that makes its products quicker."""
    from scipy.sparse import csr_array

    return csr_array(matrix) if np.count_nonzero(matrix) * 15 < matrix.size else matrix


def batches(count: int, entries: int) -> list[slice]:
    """Runs of `count` items, of so many entries each, that fit in the processor's cache."""
    step = max(_CACHED_ENTRIES // max(entries, 1), 1)
    return [slice(k, k + step) for k in range(0, count, step)]


def matrix_polynomials(series: Sequence[FloatArray], matrices: Numbers) -> list[Numbers]:
    """Each of the `series` of coefficients, lowest power first, at a matrix or a stack of them."""
    width = math.isqrt(sum(map(len, series)))
    width = max(min(width, _MOST_ENTRIES // matrices.size), 2)
    powers = np.empty((width + 1, *matrices.shape), matrices.dtype)
    powers[0], powers[1] = np.eye(matrices.shape[-1]), matrices
    flushed(powers[1])
    done = 1
    while done < width:
        more = min(done, width - done)
        flushed(np.matmul(powers[1 : more + 1], powers[done], out=powers[done + 1 :][:more]))
        done += more
    return [_horner(coefficients, powers) for coefficients in series]


def _horner(coefficients: FloatArray, powers: Numbers) -> Numbers:
    """Horner's rule in the last of `powers`, on sums of the others that fit in as much memory."""
    width = len(powers) - 1
    table = np.append(coefficients, np.zeros(-len(coefficients) % width)).reshape(-1, width)
    flat, total = powers[:-1].reshape(width, -1).view(float), None
    for stop in range(len(table), 0, -width - 2):
        blocks = (table[max(stop - width - 2, 0) : stop] @ flat).view(powers.dtype)
        for block in blocks.reshape(-1, *powers.shape[1:])[::-1]:
            total = block if total is None else total @ powers[-1] + block
            if total.size > _SMALL:
                flushed(total)
    return np.array(total)


class DiscFunction:
    """A function f, real on the real axis, of matrices whose spectra lie in a disc.

    The disc has the diameter from `left` to `right`, and f is analytic left of `limit`. A Taylor
    series about the centre converges slowly when the limit is near. So the disc is first mapped
    onto the unit disc by the Moebius map that sends the limit and infinity equally far away, which
    leaves about the square root of the terms. Their coefficients are one FFT of f.
    """

    def __init__(
        self, f: Callable[[Numbers], Numbers], left: float, right: float, limit: float
    ) -> None:
        self._centre, self._radius = (left + right) / 2, (right - left) / 2
        gap = (limit - right) / self._radius
        self._shift = shift = 1 / (1 + gap + math.sqrt(gap * (2 + gap)))
        count = 32
        while (count := 2 * count) <= _MOST_POINTS:
            angles = math.tau * (np.fft.fftfreq(count) + 0.5 / count)
            fall = np.expm1(1j * angles)
            values = f(right + self._radius * (1 - shift) * fall / (1 + shift + shift * fall))
            terms = (np.fft.fft(values) * np.exp(-1j * angles[0] * np.arange(count))).real / count
            last = np.flatnonzero(~(abs(terms) <= 2 * EPSILON * abs(values).max())).max(initial=0)
            if last < 0.7 * count:
                self._coefficients = terms[: last + 3 + last // 8]
                return
        raise ConvergenceError(
            "The source's fastest states are too fast to follow through a service time. "
            "Narrow the range of rates, or merge the fastest states."
        )

    def __call__(self, matrices: Numbers) -> Numbers:
        identity = np.eye(matrices.shape[-1])
        scaled = (matrices - self._centre * identity) / self._radius
        mapped = np.linalg.solve(identity - self._shift * scaled, scaled - self._shift * identity)
        return matrix_polynomials([self._coefficients], mapped)[0]
