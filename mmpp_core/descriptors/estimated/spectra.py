"""The spectra of a trace, by Welch's method with a segment length for each frequency.

A segment has a sine taper and lasts a whole number of cycles and a half. The taper's transform
is then 0 at frequency 0, so the mean does not leak into the estimate.
"""

import math
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.descriptors.estimated import reach
from mmpp_core.descriptors.estimated.windows import cell_counts
from mmpp_core.models import Trace

_CELLS = 32  # cells in a cycle, where they are far fewer than the events
_MANY = 1 << 17  # with more terms than this, segments do not overlap
_BLOCK = 1 << 15  # terms that are summed at once, to stay in the processor's cache

_Weights: TypeAlias = NDArray[np.floating[Any]] | None


def count_spectrum(trace: Trace, frequencies: ArrayLike) -> FloatArray:
    """The mean periodogram of the events, or the transform of the bins' tapered covariances."""
    f = _checked(trace, frequencies)
    if not trace.has_times:
        return reach.at_each(f, lambda f: trace.mean_rate * _binned(trace, f))
    x = reach.positions(trace)

    def estimate(frequency: float) -> float:
        cycles = frequency * trace.duration
        cells = _cell_count(cycles, len(x))
        if not cells:
            return _power(x, None, cycles) / trace.duration
        surplus = cell_counts(x, cells) - len(x) / cells
        return _power(_centres(cells), surplus, cycles) / trace.duration

    return reach.at_each(f, estimate)


def sqsd(trace: Trace, frequencies: ArrayLike) -> FloatArray:
    """The spectrum of the wave's jumps over omega^2, or that of its means in cells."""
    reach.require_times(trace, "the SQSD")
    f = _checked(trace, frequencies)
    x = reach.positions(trace)
    jumps = np.ones(len(x), dtype=np.float32)
    jumps[1::2] = -1
    knots = np.append(0.0, x)
    area = np.append(0.0, np.cumsum(np.diff(knots) * jumps / 2))

    def estimate(frequency: float) -> float:
        cycles = frequency * trace.duration
        cells = _cell_count(cycles, len(x))
        if not cells:
            return _power(x, jumps, cycles) / (math.tau * cycles) ** 2 * trace.duration
        parts = np.diff(np.interp(np.linspace(0, 1, cells + 1), knots, area))
        return _power(_centres(cells), parts - parts.mean(), cycles) * trace.duration

    return reach.at_each(f, estimate)


def _checked(trace: Trace, frequencies: ArrayLike) -> FloatArray:
    whole = reach.span(trace)
    slow = "as it must last 10 cycles. Use higher frequencies, or a longer trace"
    if trace.has_times:
        high, fast = 1e12 / whole, "as its times are not that precise. Use lower frequencies"
    else:
        high, fast = 0.5 / trace.width, "as a cycle must last two bins. Use lower frequencies"
    return reach.checked(frequencies, "frequencies", 10 / whole, high, (slow, fast))


def _cell_count(cycles: float, events: int) -> int:
    """The cells that can stand in for the events, or 0 if they would save little."""
    cells = max(math.ceil(_CELLS * cycles), 4096)
    return cells if cells < events / 4 else 0


def _centres(cells: int) -> FloatArray:
    return (np.arange(cells) + 0.5) / cells


def _segment_cycles(cycles: float) -> float:
    """Longer segments blur less and are fewer. The fifth root balances the two errors."""
    return min(max(round(math.pow(cycles, 0.2)), 2), 16) + 0.5


def _power(x: FloatArray, weights: _Weights, cycles: float) -> float:
    """The spectrum of impulses at `x`, in a trace of length 1 that lasts `cycles` cycles."""
    turns = _segment_cycles(cycles)
    segments = cycles / turns
    energy, used = 0.0, 0
    for shift in (0.0,) if len(x) > _MANY else (0.0, 0.5):
        whole = int(segments - shift)
        start, stop = np.searchsorted(x, [shift / segments, (whole + shift) / segments])
        used += whole
        while start < stop:  # a block ends where a segment does
            last = math.floor(x[min(start + _BLOCK, stop) - 1] * segments - shift)
            end = np.searchsorted(x, (last + 1 + shift) / segments)
            block = slice(start, min(max(end, start + _BLOCK), stop))
            part = None if weights is None else weights[block]
            energy += _energy(x[block] * segments - shift, part, turns)
            start = block.stop
    return 2 * energy * segments / used


def _energy(places: FloatArray, weights: _Weights, turns: float) -> float:
    """The sum over segments of |transform|^2. A place's whole part is its segment."""
    segment = np.floor(places)
    angle = (places - segment).astype(np.float32) * np.float32(math.pi)
    starts = np.append(0, np.flatnonzero(segment[1:] != segment[:-1]) + 1)
    taper = np.sin(angle) if weights is None else np.sin(angle) * weights
    angle *= np.float32(2 * turns)
    parts = np.empty((len(angle), 2), dtype=np.float32)
    np.multiply(taper, np.cos(angle), out=parts[:, 0])
    np.multiply(taper, np.sin(angle), out=parts[:, 1])
    sums = np.add.reduceat(parts.view(np.complex64).ravel(), starts).view(np.float32)
    return float(np.square(sums, dtype=np.float64).sum())


def _binned(trace: Trace, frequency: float) -> float:
    """The spectrum over the mean rate. The weights are the sine taper's autocorrelation."""
    length = _segment_cycles(frequency * reach.span(trace)) / (frequency * trace.width)
    c = reach.bin_covariances(trace)[: math.ceil(length)]
    lags = np.arange(len(c))
    u = lags / length
    weights = (1 - u) * np.cos(math.pi * u) + np.sin(math.pi * u) / math.pi
    total = 2 * (c * weights) @ np.cos(math.tau * frequency * trace.width * lags) - c[0]
    return within_range(
        float(total), "The spectrum", error=float(reach.binned_noise(trace, len(c)))
    )
