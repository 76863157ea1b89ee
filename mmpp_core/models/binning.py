"""Counts in bins from a trace's gaps, and the resolution of time stamps that were rounded.

A trace is called coarse when its stamps come from a clock so slow that many events share one. The
clock's tick is then the natural width of a bin.
"""

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_EVENTS

COARSE_SHARE = 0.05
"""A clock is coarse when more than this share of the gaps are zero."""

_EVENTS_PER_BIN = 10
_JITTER = 0.05


def clock_tick(gaps: FloatArray) -> float | None:
    """The step of which nearly all gaps are whole multiples, give or take jitter, if any is.

    >>> clock_tick(np.array([0, 2999.0, 0, 6001, 3000]))
    3000.0
    """
    steps = gaps[gaps > 0]
    if not len(steps):
        return None
    for guess in np.quantile(steps, [0.5, 0.05, 0], method="lower"):
        if steps.sum() / MAX_EVENTS > guess:
            break
        tick = float(steps[np.abs(steps / guess - 1) < 2 * _JITTER].mean())
        multiples = np.rint(steps / tick)
        on_tick = np.abs(steps / tick - multiples) < _JITTER
        if on_tick.mean() >= 0.99 and (multiples > 0).mean() > 0.5:
            return float(steps.sum() / multiples.sum())
    return None


def count_events(
    gaps: FloatArray, width: float | None, *, coarse: bool
) -> tuple[NDArray[np.intp], float]:
    """The counts in the whole bins that follow the first event, and the bins' width."""
    tick = clock_tick(gaps) if coarse else None
    if tick:
        # Each stamp stands for a whole tick, so the last one is observed to its end.
        width = width or tick
        ticks = width / tick
        if ticks > 0.5 and abs(ticks - np.rint(ticks)) < 1e-3 * ticks:
            ticks = float(np.rint(ticks))
        places = np.r_[0, np.cumsum(np.rint(gaps / tick))]
        span, step = float(places[-1]) + 1, ticks
    else:
        places = np.r_[0, np.cumsum(gaps)]
        span = float(places[-1])
        bins = np.count_nonzero(gaps) if coarse else max(1, len(gaps) // _EVENTS_PER_BIN)
        step = width = width or span / int(bins)
    if not span / MAX_EVENTS <= step <= span * (1 + 1e-12):
        raise InputError(
            f"width is {width:g}, but the trace, which lasts {gaps.sum():g}, must fill from 1 to "
            f"{MAX_EVENTS:,} bins. Use another width."
        )
    whole = int(span / step + 1e-7)
    return np.bincount((places / step + 1e-7).astype(np.intp), minlength=whole)[:whole], width


def merge_bins(
    counts: NDArray[np.int64], observed: NDArray[np.bool_], old: float, new: float
) -> FloatArray:
    """Counts in wider bins, with NaN for each that was not observed throughout."""
    factor = round(min(new / old, len(counts) + 1))
    if not 1 <= factor <= len(counts) or abs(new / old - factor) > 1e-6 * factor:
        raise InputError(
            f"width is {new:g}, but the trace has {len(counts):,} bins of {old:g}. "
            "Use a whole multiple of that, no longer than the trace."
        )
    values = np.where(observed, counts, np.nan)[: len(counts) // factor * factor]
    return np.asarray(values.reshape(-1, factor).sum(axis=1))
