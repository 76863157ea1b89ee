"""A covariance that is a sum of exponentials, and its integrals in closed form."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray

_BLOCK = 1 << 15  # entries of the points-by-modes table that are held at once


@dataclass(frozen=True, eq=False)
class ExponentialSum:
    """r(t) = sum of weights * exp(-decays * t). No term is negative, so no sum cancels."""

    decays: FloatArray
    weights: FloatArray

    def total(
        self, kernel: Callable[[FloatArray, FloatArray], FloatArray], points: FloatArray
    ) -> FloatArray:
        """The weighted sum of kernel(point, decay) over the modes, at each point."""
        result = np.empty(len(points))
        step = max(1, _BLOCK // max(1, len(self.decays)))
        for i in range(0, len(points), step):
            result[i : i + step] = kernel(points[i : i + step, None], self.decays) @ self.weights
        return result

    def rate_range(self) -> tuple[float, float]:
        """The slowest and the fastest decay; (inf, 0) if there is none."""
        return float(self.decays.min(initial=np.inf)), float(self.decays.max(initial=0.0))

    def at(self, times: FloatArray) -> FloatArray:
        """r(t)."""
        return self.total(lambda t, decay: np.exp(-t * decay), times)

    def integral(self, times: FloatArray) -> FloatArray:
        """The integral of r from 0 to t."""
        return self.total(_integral, times)

    def mean_integral(self, times: FloatArray) -> FloatArray:
        """The integral of (1 - u/t) r(u) from 0 to t."""
        return self.total(_mean_integral, times)

    @property
    def area(self) -> float:
        """The integral of r from 0 to infinity."""
        return float((self.weights / self.decays).sum())

    def transform(self, rates: FloatArray) -> FloatArray:
        """The Laplace transform at real points."""
        return self.total(lambda s, decay: 1 / (s + decay), rates)

    def spectrum(self, omegas: FloatArray) -> FloatArray:
        """The real part of the Laplace transform at i omega."""
        return self.total(lambda omega, decay: 1 / (decay + omega * (omega / decay)), omegas)

    def between(self, first: float, second: float, gaps: FloatArray) -> FloatArray:
        """The integral of r(gap + u + v) over u up to `first` and v up to `second`."""
        weights = self.weights * _integral(first, self.decays) * _integral(second, self.decays)
        return ExponentialSum(self.decays, weights).at(gaps)


def _integral(t: FloatArray | float, decay: FloatArray) -> FloatArray:
    x = t * decay
    return np.where(x < 1e-16, t, -np.expm1(-x) / decay)


def _mean_integral(t: FloatArray, decay: FloatArray) -> FloatArray:
    x = t * decay
    series = t * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)))
    return np.where(x < 2e-3, series, (1 + np.expm1(-x) / x) / decay)
