"""Estimates in the time domain: a trace's dispersion, peakedness and Palm measure.

From the times of events, the dispersion is the sample variance of the counts in overlapping
windows, and the peakedness an exponentially weighted sum over pairs of events. From counts in bins,
both are weighted sums of the bins' autocovariances. Both are corrected for the variance that is
lost by centring on the trace's own mean.
"""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dtbtrs

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.descriptors.estimated import reach
from mmpp_core.models import Trace

_WINDOWS = 1 << 16  # windows overlap until there are this many
_OVERLAP = 32  # or until each starts this part of its length after the last
_BLOCK = 1 << 15  # events that are summed at once, to stay in the processor's cache
_CELLS = 8  # cells in a mean service time
_FORGOTTEN = 40.0  # mean service times after which an arrival has no effect
_BIN = "the width of a bin. Use longer windows, or a trace with narrower bins"
_LONG = "as a window must fit into it four times. Use shorter windows, or a longer trace"


def dispersion(trace: Trace, times: ArrayLike) -> FloatArray:
    """Variance over mean of the counts in overlapping windows."""
    whole = reach.span(trace)
    t = reach.checked(
        times, "times", 0.0 if trace.has_times else trace.width, whole / 4, (_BIN, _LONG)
    )
    if trace.has_times:
        return reach.at_each(t / whole, partial(_window_dispersion, reach.positions(trace)))
    c = reach.bin_covariances(trace)[: int(t.max(initial=0) / trace.width) + 1]
    bins = np.arange(1, len(c) + 1)
    variances = np.cumsum(2 * np.cumsum(c) - c[0])
    index = within_range(variances / bins, "The dispersion", error=reach.binned_noise(trace, bins))
    index /= 1 - bins / len(trace.counts)
    return np.asarray(np.interp(t / trace.width, bins, index))


def _window_dispersion(x: FloatArray, window: float) -> float:
    """The dispersion of events at `x` in [0, 1], for a window that is this share of the trace.

    Centring on the trace's own mean hides the share `window` of the variance, which is put back.
    """
    window = max(window, 1e-18)
    mean = len(x) * window
    if 1 / window > max(_WINDOWS, len(x) / 4):  # many windows: visit only those that hold events
        cells = np.ceil(x / window)
        counts = np.diff(np.flatnonzero(cells[1:] != cells[:-1]), prepend=-1, append=len(x) - 1)
        index = float(counts @ counts) / len(x) - mean
        # The last window overhangs the trace, which can lower the index by a share of the mean.
        return within_range(index, "The dispersion", error=2 * mean * window)
    steps = int(np.clip(_WINDOWS * window, 1, _OVERLAP))
    before = _cumulative(x, np.arange(int(steps / window) + 1, dtype=np.float64) * (window / steps))
    surplus = before[steps:] - before[:-steps] - mean
    return float(surplus @ surplus) / len(surplus) / mean / (1 - window)


def _cumulative(x: FloatArray, edges: FloatArray) -> FloatArray:
    before = np.searchsorted(x, edges, side="right").astype(np.float64)
    before[0] = 0  # events that tie with the first belong to the first cell
    return before


def cell_counts(x: FloatArray, cells: int) -> FloatArray:
    """The events in each of `cells` equal parts of a trace, from its `positions`."""
    return np.diff(_cumulative(x, np.linspace(0, 1, cells + 1)))


def peakedness(trace: Trace, service_rates: ArrayLike) -> FloatArray:
    """z(mu) = 1/2 + the integral of exp(-mu |s - u|) dM(s) dM(u), over twice the events.

    M is the count less its mean.
    """
    whole = reach.span(trace)
    why = (
        "as it must last 8 mean service times. Use faster service, or a longer trace",
        "as service must last two bins. Use slower service, or a trace with narrower bins",
    )
    high = math.inf if trace.has_times else 0.5 / trace.width
    mu = reach.checked(service_rates, "service_rates", 8 / whole, high, why)
    if trace.has_times:
        x = reach.positions(trace)
        gaps = np.diff(x)
        return reach.at_each(mu, lambda rate: _event_peakedness(x, gaps, min(rate * whole, 1e30)))
    c = reach.bin_covariances(trace)

    def estimate(decay: float) -> float:
        near = c[: int(_FORGOTTEN / decay)]
        total = 2 * float(near @ np.exp(-decay * np.arange(len(near)))) - c[0]
        error = float(reach.binned_noise(trace, len(near)))
        total = within_range(total, "The variance of the busy servers", error=error)
        return 0.5 + float(total) / 2 / (1 - 2 / (decay * len(trace.counts)))

    return reach.at_each(mu * trace.width, estimate)


def _event_peakedness(x: FloatArray, gaps: FloatArray, mu: float) -> float:
    """`peakedness` of events at `x` in [0, 1]. Slow service uses counts in short cells."""
    n = len(x)
    kernel = 2 * (mu + math.expm1(-mu)) / mu**2  # the integral of exp(-mu |s - u|) ds du
    if n > _WINDOWS and _CELLS * mu < n / 4:
        cells = max(math.ceil(_CELLS * mu), 4096)
        surplus = cell_counts(x, cells) - n / cells
        decays = np.full(cells - 1, math.exp(-mu / cells))
        total = float(surplus @ (2 * _decayed_sums(surplus, decays) - surplus))
    else:
        pairs, carried = float(n), 1.0
        for start in range(0, len(gaps), _BLOCK):
            decays = np.exp(np.maximum(-mu * gaps[start : start + _BLOCK], -_FORGOTTEN))
            sums = _decayed_sums(np.append(carried, np.ones(len(decays))), decays)
            pairs, carried = pairs + 2 * (float(sums[1:].sum()) - len(decays)), float(sums[-1])
        first, last = np.searchsorted(x, [_FORGOTTEN / mu, 1 - _FORGOTTEN / mu])
        ends = float(np.exp(-mu * x[:first]).sum() + np.exp(-mu * (1 - x[last:])).sum())
        total = pairs - 2 * n * (2 * n - ends) / mu + n * n * kernel
    total = within_range(total, "The variance of the busy servers", error=1e-11 * n * n * kernel)
    return 0.5 + total / (2 * n) / (1 - kernel)


def _decayed_sums(values: FloatArray, decays: FloatArray) -> FloatArray:
    """y[i] = values[i] + decays[i - 1] y[i - 1], as a bidiagonal solve."""
    band = np.zeros((2, len(values)), order="F")
    np.negative(decays, out=band[1, :-1])
    return np.asarray(dtbtrs(band, values, uplo="L", diag="U")[0])


def palm_measure(trace: Trace, times: ArrayLike) -> FloatArray:
    """The mean count within t of an event, over the events that have t of the trace after them."""
    reach.require_times(trace, "the Palm measure")
    t = reach.checked(times, "times", 0.0, reach.span(trace) / 4, ("", _LONG))
    events = trace.times - trace.times[0]

    def estimate(window: float) -> float:
        usable = int(np.searchsorted(events, events[-1] - window, side="right"))
        starts = np.linspace(0, usable - 1, min(usable, 2 * _WINDOWS)).round().astype(np.intp)
        ends = np.searchsorted(events, events[starts] + window, side="right")
        return float((ends - starts - 1).mean())

    return reach.at_each(t, estimate)
