"""Service times that take finitely many values."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import (
    FloatArray,
    float_array,
    locked,
    positive_number,
    refuse_entries,
)
from mmpp_core.errors import InputError
from mmpp_core.models.service.base import MEAN, ArrayService, Numbers, Part, Service
from mmpp_core.numerics.logarithms import exp_remainder

_BATCH = 1_000_000


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Atoms(ArrayService):
    """Finitely many times, distinct and ascending, with weights above 0 that sum to 1."""

    times: FloatArray
    weights: FloatArray
    mean: float

    def __init__(self, times: ArrayLike, weights: ArrayLike) -> None:
        values, shares = locked(np.array(times, float)), locked(np.array(weights, float))
        vars(self).update(times=values, weights=shares, mean=float(values @ shares))

    @property
    def parts(self) -> "tuple[tuple[float, Part], ...]":
        return ((1.0, self),)

    @property
    def decay_rate(self) -> float:
        return math.inf

    def _arrays(self) -> tuple[FloatArray, ...]:
        return self.times, self.weights

    def _with_mean(self, mean: float) -> Self:
        stretched = object.__new__(type(self))
        Atoms.__init__(stretched, self.times * (mean / self.mean), self.weights)
        return stretched

    def scaled_moment(self, order: int, unit: float) -> float:
        longest = float(self.times[-1])
        size = math.exp(order * math.log(longest / unit) - math.lgamma(order + 1))
        return size * float((self.times / longest) ** order @ self.weights)

    def transform(self, s: ArrayLike) -> Numbers:
        return self._average(lambda x: np.exp(-x), s, self.weights)

    def complement(self, s: ArrayLike) -> Numbers:
        return -self._average(lambda x: np.expm1(-x), s, self.weights)

    def remainder(self, s: ArrayLike) -> Numbers:
        return self._average(exp_remainder, s, self.weights)

    def slope(self, s: ArrayLike) -> Numbers:
        return self._average(lambda x: np.exp(-x), s, self.weights * self.times)

    def _average(
        self, function: Callable[[Numbers], Numbers], s: ArrayLike, weights: FloatArray
    ) -> Numbers:
        """The sum of weight * function(s * time), a few times at once to bound the memory."""
        s = np.asarray(s)
        if len(weights) == 1:
            return np.asarray(function(s * self.times[0]) * weights[0])
        step = max(_BATCH // max(s.size, 1), 1)
        batches = (slice(k, k + step) for k in range(0, len(weights), step))
        return np.asarray(sum(function(s[..., None] * self.times[b]) @ weights[b] for b in batches))

    def _sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        if len(self.times) == 1:
            return np.full(count, self.times[0])
        return rng.choice(self.times, size=count, p=self.weights)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.times):,} distinct times, mean {self.mean:.6g}>"


class Empirical(Atoms):
    """A service takes one of the measured `times`, each as likely as its weight.

    >>> Empirical([1, 1, 4])
    <Empirical: 2 distinct times, mean 2>
    """

    def __init__(self, times: ArrayLike, *, weights: ArrayLike | None = None) -> None:
        values = float_array(times, "times")
        if values.ndim != 1 or not values.size:
            raise InputError(
                f"times has shape {values.shape}, but it must be a flat list of one or more "
                "service times, such as [0.2, 1.5]."
            )
        refuse_entries(values, values < 0, "times", "a service time must be 0 or more")
        shares = checked_weights(np.ones(values.size) if weights is None else weights, values.size)
        distinct, index = np.unique(values[shares > 0] + 0.0, return_inverse=True)
        merged = np.bincount(index, weights=shares[shares > 0])
        super().__init__(distinct, merged / merged.sum())
        positive_number(self.mean, MEAN)


def longest_part(service: Service) -> float:
    """The longest of a service's fixed times and of its other parts' means."""
    return max(p.times[-1] if isinstance(p, Atoms) else p.mean for _, p in service.parts)


def checked_weights(weights: ArrayLike, count: int) -> FloatArray:
    """`count` weights of 0 or more, scaled to sum to 1."""
    shares = float_array(weights, "weights")
    if shares.shape != (count,):
        raise InputError(
            f"weights has shape {shares.shape}, but it must be a flat list of {count:,} numbers. "
            "Give one weight for each alternative."
        )
    refuse_entries(shares, shares < 0, "weights", "a weight must be 0 or more")
    if not shares.any():
        raise InputError("Every weight is 0, but they are shares. Raise at least one above 0.")
    shares /= shares.max()
    return shares / float(shares.sum())
