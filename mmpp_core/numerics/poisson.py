"""Poisson probabilities, which weigh the terms of every uniformized series."""

import math

import numpy as np

from mmpp_core.checks import FloatArray, IntArray

_LOG_UNDERFLOW = 750
_LARGE_MEAN = 1e4


def log_poisson(counts: IntArray, means: FloatArray | float) -> FloatArray:
    """log P(N = count) for a Poisson N with each mean. The two broadcast, and 0 is allowed."""
    from scipy.special import gammaln, xlogy

    return np.asarray(xlogy(counts, means) - means - gammaln(counts + 1))


def poisson_reach(mean: float) -> tuple[int, int]:
    """The range of counts, without its end, outside which the probabilities underflow."""
    spread = math.sqrt(2 * _LOG_UNDERFLOW * mean)
    return int(max(mean - spread, 0)), int(mean + spread) + _LOG_UNDERFLOW // 3


def poisson_weights(mean: float, *, smooth: bool = False) -> tuple[IntArray, FloatArray]:
    """The counts within `poisson_reach`, and their probabilities, scaled to a sum of 1.

    To average a `smooth` function, two counts in each standard deviation are enough.
    """
    stride = int(math.sqrt(max(mean - _LOG_UNDERFLOW, 0)) / 2) if smooth else 1
    counts = np.arange(*poisson_reach(mean), max(stride, 1))
    if mean < _LARGE_MEAN:
        logs = log_poisson(counts, mean)
    else:  # Stirling's series, in which the large terms have cancelled.
        k = counts.astype(float)
        logs = k - mean - k * np.log1p((k - mean) / mean) - np.log(k) / 2 - 1 / (12 * k)
    weights = np.exp(logs - logs.max())
    return counts, weights / weights.sum()
