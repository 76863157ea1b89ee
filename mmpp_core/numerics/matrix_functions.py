"""Functions of a dense matrix, as power series summed by Paterson and Stockmeyer's scheme.

A series of m terms takes about 2 sqrt(m) matrix products.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, Numbers
from mmpp_core.errors import ConvergenceError

_MOST_ENTRIES = 1 << 24
_MOST_POINTS = 1 << 20
_SMALL = 100


def flushed(array: Numbers) -> Numbers:
    """Clear, in place, what is so small that products would be denormal, and many times slower."""
    parts = array.view(float)
    parts[abs(parts) < 1e-120] = 0.0
    return array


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
