"""What all estimates from a trace share: the range of valid scales, and lagged products.

A trace says nothing below its resolution, which is the width of a bin or the tick of a coarse
clock, and little near its whole length. Points outside that range are refused. The autocovariance
of a binned trace is computed here once, by FFT, from the pairs of bins that were both observed.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, locked, non_negative_array, refuse_entries
from mmpp_core.descriptors.cache import per_process
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import Trace

LEAST = 30
"""The fewest events, or observed bins, from which a curve is estimated."""
SLACK = 1 + 1e-9
"""A point may pass a bound by rounding."""
_POINTS = 40

Estimator: TypeAlias = Callable[[float], float]


def sample_size(trace: Trace) -> int:
    """The events of a trace of times, or the observed bins of a trace of counts."""
    return trace.n_events if trace.has_times else int(trace.observed.sum())


def require_times(trace: Trace, what: str) -> None:
    """Refuse a trace of counts."""
    if not trace.has_times:
        raise InputError(
            f"This trace has counts in bins, but {what} needs the time of each event. Use the "
            "dispersion, the count spectrum or the peakedness, or read a file of timestamps."
        )


def span(trace: Trace) -> float:
    """The duration, or less if bins far apart were too seldom both observed."""
    size = sample_size(trace)
    if size < LEAST:
        what = "events" if trace.has_times else "observed bins"
        raise InputError(
            f"The trace has {size} {what}, but an estimated curve needs at least {LEAST}. "
            "Use a longer trace."
        )
    if trace.has_times:
        return trace.duration
    bins = min(len(trace.counts), 2 * len(bin_covariances(trace)))
    if bins < LEAST:
        raise InputError(
            f"Too few pairs of bins {bins // 2} apart were both observed to estimate a curve. "
            "Check the width of a bin, or use a stretch with fewer bins missing."
        )
    return bins * trace.width


def checked(
    points: ArrayLike, name: str, low: float, high: float, why: tuple[str, str]
) -> FloatArray:
    """The points as an array. `why` explains each end of the range that they must lie in."""
    array = non_negative_array(points, name)
    rule = "this trace can show none {} {:.6g}, {}"
    refuse_entries(array, array < low / SLACK, name, rule.format("below", low, why[0]))
    refuse_entries(array, array > high * SLACK, name, rule.format("above", high, why[1]))
    return array


def at_each(points: FloatArray, estimator: Estimator) -> FloatArray:
    """The estimate at each point, in the points' shape. Equal points are computed once."""
    distinct, where = np.unique(points, return_inverse=True)
    with np.errstate(all="ignore"):
        values = np.array([estimator(point) for point in distinct], dtype=np.float64)
    if not np.isfinite(values).all():
        raise ConvergenceError("An estimate is past the range of a float. Use another time unit.")
    return values[where.ravel()].reshape(points.shape)


def positions(trace: Trace) -> FloatArray:
    """The times of the events after the first, scaled so that the trace runs from 0 to 1."""
    times = trace.times
    return np.asarray((times[1:] - times[0]) / (times[-1] - times[0]))


def lagged_products(values: FloatArray, lags: int) -> FloatArray:
    """The sum of values[i] * values[i + k], for each k below `lags`."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(values) + lags, real=True)
    return np.array(irfft(np.abs(rfft(values, size)) ** 2, size)[:lags])


@per_process
def bin_covariances(trace: Trace) -> FloatArray:
    """The covariance of two bins' counts over their mean, by lag, from the observed pairs."""
    seen, lags = trace.observed, len(trace.counts) // 2 + 1
    mean = trace.mean_rate * trace.width
    if seen.all():
        pairs = len(seen) - np.arange(lags, dtype=np.float64)
    else:
        pairs = np.rint(lagged_products(seen.astype(np.float64), lags))
        scarce = pairs < max(5, 0.05 * pairs[0])
        pairs = pairs[: scarce.argmax()] if scarce.any() else pairs
    products = lagged_products(np.where(seen, trace.counts - mean, 0.0), len(pairs))
    return locked(products / pairs / mean)


def binned_noise(trace: Trace, lags: ArrayLike) -> FloatArray:
    """How far below 0 chance may take a variance that is summed from `bin_covariances`.

    It is ten standard errors of a sum over that many `lags`, were the bins independent.
    """
    share = np.asarray(lags) / np.count_nonzero(trace.observed)
    return np.asarray(20 * bin_covariances(trace)[0] * np.sqrt(share))


def resolution(trace: Trace) -> float:
    """The width of a bin, or the tick of a coarse clock, or else 0."""
    return (trace.tick or 0.0) if trace.has_times else trace.width


def hides_gaps(trace: Trace) -> bool:
    """Whether the clock ticks so slowly that the gaps tell of it, and not of the arrivals."""
    return (trace.tick or 0.0) * trace.mean_rate > 0.5


def supported_points(trace: Trace) -> tuple[FloatArray, FloatArray]:
    """The frequencies and the times at which the estimates are worth drawing."""
    whole, tick = span(trace), resolution(trace)
    shortest = tick
    if trace.has_times:
        close = float(np.quantile(trace.gaps[trace.gaps > 0], 0.05))
        shortest = max(min(close, 0.1 / trace.mean_rate), tick, 1e-11 * whole)
        if shortest > whole / LEAST:
            raise InputError(
                f"The trace's clock shows {whole / tick + 1:.0f} ticks, but an estimated curve "
                f"needs more than {LEAST}. Use a longer trace or a finer clock."
            )
    times = np.geomspace(shortest, whole / 10, _POINTS)
    if tick:
        times = np.unique(np.rint(times / tick)) * tick
    highest = 0.5 / shortest
    lowest = float(np.clip(highest / 10, 10 / whole, 20 / whole))
    return locked(np.geomspace(lowest, highest, _POINTS)), locked(times)
