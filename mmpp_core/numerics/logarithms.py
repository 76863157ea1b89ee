"""Logarithms and exponentials that keep their digits.

Sums of numbers are held as logarithms, for probabilities that a float cannot hold. The remainders
are what is left of exp and log after their first terms, for real or complex arguments.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray


def log_sum(logs: FloatArray) -> float:
    """log(sum(exp(logs))), where at least one term is finite."""
    top = logs.max()
    return float(top + np.log(np.exp(logs - top).sum()))


def log_normalise(logs: FloatArray) -> FloatArray:
    """Shift `logs` so that their exponentials sum to 1."""
    shifted: FloatArray = logs - logs.max()
    return shifted - log_sum(shifted)


def log_of(values: NDArray[Any]) -> FloatArray:
    """The logarithm of values that may be 0, which gives -inf and no warning."""
    with np.errstate(divide="ignore"):
        return np.asarray(np.log(values))


_SMALL = 0.03
"""Above this, subtracting loses under two digits. Below it, the series are exact to rounding."""
_EXP = [(-1) ** k / math.factorial(k) for k in range(8, 1, -1)]
_LOG = [(-1) ** k / k for k in range(11, 1, -1)]


def exp_remainder(x: NDArray[Any]) -> NDArray[Any]:
    """exp(-x) - 1 + x."""
    return _with_series(np.expm1(-x) + x, x, _EXP)


def log_remainder(x: NDArray[Any]) -> NDArray[Any]:
    """x - log(1 + x)."""
    return _with_series(x - log_one_plus(x), x, _LOG)


def log_one_plus(x: NDArray[Any]) -> NDArray[Any]:
    """log(1 + x). NumPy's `log1p` loses the real part of a small complex number."""
    if x.dtype.kind != "c":
        return np.asarray(np.log1p(x))
    near = np.abs(x) < 0.5
    a, b = np.where(near, x.real, 0.0), np.where(near, x.imag, 0.0)
    size = np.where(near, np.log1p(a * (2 + a) + b * b) / 2, np.log(np.abs(1 + x)))
    return np.asarray(size + 1j * np.arctan2(x.imag, 1 + x.real))


def _with_series(direct: NDArray[Any], x: NDArray[Any], series: list[float]) -> NDArray[Any]:
    direct, x = np.asarray(direct), np.asarray(x)
    small = np.abs(x) < _SMALL
    if small.any():
        near = x[small]
        total = series[0] * near
        for coefficient in series[1:]:
            total = (total + coefficient) * near
        direct[small] = total * near
    return direct
