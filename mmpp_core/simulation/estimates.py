"""Estimates from one correlated run, with confidence intervals by batch means."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray, float_array, quoted, whole_number
from mmpp_core.errors import InputError

CONFIDENCE = 0.95
BATCHES = 128
_MOST_BATCHES, _FEWEST_BATCHES = 32, 8
_UNCORRELATED = 0.2
_HALVINGS = 20


@dataclass(frozen=True)
class Estimate:
    """A simulated figure. `float()` gives its value, and `in` tests its interval.

    Attributes
    ----------
    value
        The point estimate.
    low, high
        The ends of its 95% confidence interval.

    Examples
    --------
    >>> 2.0 in Estimate(1.98, 1.9, 2.1)
    True
    """

    value: float
    low: float
    high: float

    def __float__(self) -> float:
        return self.value

    def __contains__(self, value: float) -> bool:
        return self.low <= value <= self.high

    def __repr__(self) -> str:
        return f"<Estimate: {self.value:.4g}, from {self.low:.4g} to {self.high:.4g}>"


def _residuals(sums: FloatArray, weights: FloatArray) -> FloatArray:
    """Each batch's part in the relative error of the ratio of the totals."""
    return sums / float(sums.sum()) - weights / float(weights.sum())


def _lag_one(residuals: FloatArray) -> float:
    square = float(residuals @ residuals)
    return float(residuals[1:] @ residuals[:-1]) / square if square > 1e-24 else 0.0


def _margins(sums: FloatArray, weights: FloatArray) -> tuple[float, float]:
    """How far the interval of a ratio above 0 reaches down and up, relative to the ratio.

    Batches are joined in pairs until they are uncorrelated, and once more. Student's interval is
    then corrected for the correlation that remains, and for skewness: a run that missed the rare
    long queues has both a low mean and a low variance.
    """
    from scipy.special import stdtrit

    residuals = _residuals(sums, weights)
    while len(residuals) >= 2 * _FEWEST_BATCHES:
        settled = _lag_one(residuals) < _UNCORRELATED
        residuals = np.add.reduceat(residuals, np.arange(0, len(residuals), 2))
        if settled and len(residuals) <= _MOST_BATCHES:
            break
    count, square = len(residuals), float(residuals @ residuals)
    if square < 1e-28:
        return 0.0, 0.0
    correlation = max(_lag_one(residuals), 0.0)
    error = math.sqrt(square * count / (count - 1) * (1 + 2 * correlation))
    t = float(stdtrit(count - 1, (1 + CONFIDENCE) / 2))
    skew = float((residuals**3).sum()) / square**1.5 * (2 * t * t + 1) / 6
    return error * (t + max(-skew, 0.0)), error * (t + max(skew, 0.0))


def mean_estimate(sums: FloatArray, weights: FloatArray) -> Estimate:
    """Total over total, of a quantity that is never negative, from each batch's part of both."""
    if not sums.any():
        return Estimate(0.0, 0.0, 0.0)
    value = float(sums.sum() / weights.sum())
    down, up = _margins(sums, weights)
    # The variance of a positive quantity grows with its mean: on the cube root's scale, far less.
    return Estimate(value, value * max(1 - down, 0.0), value * (1 + up / 3) ** 3)


def share_estimate(hits: FloatArray, weights: FloatArray, independent: float) -> Estimate:
    """A probability. If nothing hit, the bound is that of so many `independent` trials."""
    misses = np.maximum(weights - hits, 0.0)
    if hits.sum() > misses.sum():
        rest = share_estimate(misses, misses + hits, independent)
        return Estimate(1 - rest.value, 1 - rest.high, 1 - rest.low)
    if not hits.any():
        return Estimate(0.0, 0.0, -math.expm1(math.log((1 - CONFIDENCE) / 2) / independent))
    share = mean_estimate(hits, weights)
    return Estimate(share.value, share.low, min(share.high, 1.0))


@dataclass(frozen=True, eq=False, repr=False)
class SampledDistribution:
    """A time or a count as a run saw it. The methods have SciPy's names, and give an `Estimate`.

    It is held as a histogram for each batch. Within a bin, values are taken as evenly spread
    between the least and the greatest that fell in it. The mean does not depend on the bins.

    Attributes
    ----------
    weights
        By batch and bin, the number of values, or the time for which they lasted.
    sums
        By batch, the sum of weight times value.
    centres, least, greatest
        By bin, the mean, the least and the greatest of its values.
    whole
        Whether the values are whole numbers.
    samples
        How many values there were.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson, simulate_queue
    >>> wait = simulate_queue(poisson(0.5), Exponential(1.0), customers=200_000).wait
    >>> round(wait.sf(0.0).value, 1)
    0.5
    """

    weights: FloatArray
    sums: FloatArray
    centres: FloatArray
    least: FloatArray
    greatest: FloatArray
    whole: bool
    samples: int

    @cached_property
    def _sizes(self) -> FloatArray:
        return np.asarray(self.weights.sum(axis=1))

    @cached_property
    def shares(self) -> FloatArray:
        """The probability of each bin."""
        return np.asarray(self.weights.sum(axis=0) / self._sizes.sum())

    @cached_property
    def batch_correlation(self) -> float:
        """Between the means of neighbouring batches, before any are joined."""
        return _lag_one(_residuals(self.sums, self._sizes)) if self.sums.any() else 0.0

    @cached_property
    def independent_samples(self) -> float:
        """How many independent values would give the mean as precisely."""
        mean = self.mean()
        if mean.high == mean.low:
            return float(self.samples)
        spread = float(self.shares @ (self.centres / mean.value - 1) ** 2)
        error = (mean.high - mean.low) / mean.value / 4
        return min(max(spread / error**2, 1.0), self.samples)

    def beyond(self, x: float) -> FloatArray:
        """The part of each bin that is above `x`."""
        if self.whole:
            above = (self.greatest - np.floor(x)) / (self.greatest - self.least + 1)
            return np.asarray(above.clip(0, 1))
        parts = (x < self.least).astype(np.float64)
        cut = (self.least <= x) & (x < self.greatest)
        parts[cut] = (self.greatest[cut] - x) / (self.greatest[cut] - self.least[cut])
        return parts

    def inverse_tail(self, tail: float) -> float:
        """The least x with a share of at most `tail` above it."""
        tails = np.r_[np.cumsum(self.shares[:0:-1])[::-1], 0.0]
        index = int(np.argmax(tails <= tail))
        part = min((tail - tails[index]) / self.shares[index], 1.0)
        least, greatest = self.least[index], self.greatest[index]
        if self.whole:
            return float(max(greatest - math.floor(part * (greatest - least + 1)), least))
        return float(greatest - part * (greatest - least))

    def _share(self, parts: FloatArray) -> Estimate:
        hits = self.weights @ parts
        return share_estimate(hits, hits + self.weights @ (1 - parts), self.independent_samples)

    def mean(self) -> Estimate:
        """The mean, from the exact sums."""
        return mean_estimate(self.sums, self._sizes)

    def std(self) -> Estimate:
        """The standard deviation, from the bins, which are about 1% wide."""
        mean = self.mean().value or 1.0
        squares = (self.centres / mean - self.sums.any()) ** 2
        scv = mean_estimate(self.weights @ squares, self._sizes)
        return Estimate(*(mean * math.sqrt(x) for x in (scv.value, scv.low, scv.high)))

    def sf(self, x: float) -> Estimate:
        """P(X > x)."""
        return self._share(self.beyond(_one_number(x, "x")))

    def pmf(self, n: int) -> Estimate:
        """P(X = n), of a count."""
        if not self.whole:
            raise InputError("pmf is for counts, and this is a time. Use sf(x), for P(X > x).")
        n = min(whole_number(n, "n", minimum=0), 2**52)
        return self._share(self.beyond(n - 1) - self.beyond(n))

    def ppf(self, q: float) -> Estimate:
        """The least x with P(X <= x) >= q. `high` is infinite if the run cannot bound it."""
        level = _one_number(q, "q")
        if not 0 <= level < 1:
            raise InputError(
                f"q is {level:g}, but it must be at least 0 and below 1. "
                "For the 99.9th percentile, use 0.999."
            )
        tail = 1 - level
        value = self.inverse_tail(tail)
        # The interval holds each x at which the interval of P(X > x) holds the tail.
        low = self._first(lambda x: self.sf(x).low <= tail, 0.0, value)
        top = float(self.greatest[-1])
        if self.sf(top).high > tail:
            return Estimate(value, low, math.inf)
        return Estimate(value, low, self._first(lambda x: self.sf(x).high <= tail, value, top))

    def _first(self, holds: Callable[[float], bool], low: float, high: float) -> float:
        """Where between two points a condition starts to hold."""
        if holds(low):
            return low
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if holds(middle) else (middle, high)
        return float(math.floor(high)) if self.whole else high

    def __repr__(self) -> str:
        return f"<SampledDistribution: mean {self.mean().value:.4g}>"


def _one_number(value: float, name: str) -> float:
    array = float_array(value, name)
    if array.ndim:
        raise InputError(f"{name} is {quoted(value)}, but it must be one number. Ask for each.")
    return float(array)
