"""Where a chain that ends is at a given time, by sums and products in which nothing cancels."""

import math
from typing import Any

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray

_BATCH = 1 << 21
_BISECTIONS = 63


class Absorption:
    """The distribution initial exp(G t) over the phases and, in the last column, the end.

    A time is a whole number of ticks and a rest. The rest takes the uniformised series, and each
    binary digit of the ticks takes one square of exp(G tick).
    """

    def __init__(self, initial: FloatArray, generator: FloatArray, exits: FloatArray) -> None:
        n = len(initial)
        self._tick = 2.0 ** -math.frexp(float(-generator.diagonal().min()))[1]
        step = np.eye(n + 1)
        step[:n] += np.column_stack([generator, exits]) * self._tick
        series, power, total = [np.append(initial, 0.0)], np.eye(n + 1), np.eye(n + 1)
        moves = _sparse_if_it_pays(step)
        # A phase that is many moves away needs as many terms. By the 180th, they underflow.
        while not (power <= EPSILON * total).all():
            k = len(series)
            series.append(series[-1] @ step / k)
            power = moves @ power / k
            total += power
        self._series, self._first = np.array(series), _stochastic(total)

    def at(self, times: FloatArray) -> FloatArray:
        """A row for each of `times`, which are 0 or more."""
        with np.errstate(over="ignore"):
            rests, ticks = np.modf((times / self._tick).clip(max=1e300))
        rows = _stochastic(np.vander(rests, len(self._series), increasing=True) @ self._series)
        power = self._first
        while ticks.any():
            ended = not power[:-1, :-1].any()
            odd = ticks > 0 if ended else ticks % 2 == 1
            rows[odd] = rows[odd] @ power
            if ended:
                break
            ticks, power = ticks // 2, _stochastic(power @ power)
        return rows

    def weighed(self, times: FloatArray, weights: FloatArray) -> FloatArray:
        """`at(times) @ weights`, in the shape of `times` and in bounded memory."""
        batches = np.array_split(
            times.ravel(), times.size * (len(weights) + len(self._series)) // _BATCH + 1
        )
        return np.concatenate([self.at(each) @ weights for each in batches]).reshape(times.shape)

    def quantiles(self, below: FloatArray, above: FloatArray, mean: float) -> FloatArray:
        """The times with these chances on either side, each found from the smaller of the two."""
        ended = np.eye(len(self._first))[-1]
        early = below < above
        # Positive floats are in the order of their bits. The upper bound is Markov's inequality.
        low = np.zeros(len(below), np.int64)
        with np.errstate(over="ignore"):
            high = (mean / above.clip(1e-300)).clip(max=1e300).view(np.int64)
        for _ in range(_BISECTIONS):
            middle = low + (high - low) // 2
            times, past = middle.view(np.float64), np.empty(len(below), bool)
            past[early] = self.weighed(times[early], ended) >= below[early]
            past[~early] = self.weighed(times[~early], 1 - ended) <= above[~early]
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        return np.where(below == 0, 0.0, np.where(above == 0, np.inf, high.view(np.float64)))


def _sparse_if_it_pays(matrix: FloatArray) -> Any:
    if len(matrix) < 100 or np.count_nonzero(matrix) > matrix.size / 20:
        return matrix
    from scipy.sparse import csr_array

    return csr_array(matrix)


def _stochastic(rows: FloatArray) -> FloatArray:
    """Rounding would leak probability at each squaring, and swamp a slow exit."""
    return np.asarray(rows / rows.sum(axis=1, keepdims=True))
