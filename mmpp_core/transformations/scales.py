"""The time scales of a transformation: those that a source supports, and curves over many.

A scale is a window, the spacing of a rival stream, or a lifetime. For a trace it must lie between
the trace's resolution and a share of its length.
"""

from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, float_array, locked, quoted, refuse_entries
from mmpp_core.descriptors.estimated.reach import resolution
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MAP, Trace, require_arrivals
from mmpp_core.progress import Progress, reporting
from mmpp_core.transformations.events import cell_name

FEWEST = 20
"""An estimate needs this many events, and its time scale must fit so often into the trace."""
_FINEST = 1e-12  # of a trace's length or a process's mean gap; its inverse bounds the latter too


def scale_range(trace: Trace) -> tuple[float, float]:
    """The shortest and longest window, spacing or lifetime that a trace gives estimates for.

    >>> scale_range(Trace.from_counts([3, 0, 1, 4] * 50, 0.5))
    (0.5, 5.0)
    """
    low, length = _bounds(trace)
    if not trace.has_times:  # estimates run from the first event to the last
        length = low * len(np.trim_zeros(trace.counts[trace.observed]))
    if trace.n_events < FEWEST or low > length / FEWEST:
        few = trace.n_events < FEWEST
        count, what = (trace.n_events, "event") if few else (round(length / low), cell_name(trace))
        raise InputError(
            f"The trace spans only {count} {what}{'s' * (count != 1)}, but an estimate needs "
            f"{FEWEST} or more. Use a longer trace."
        )
    return low, length / FEWEST


def checked_scales(
    source: MAP | Trace, values: ArrayLike, name: str, *, estimate: bool = True
) -> FloatArray:
    """Lengths of time that suit the source. To change a trace, they may be as long as it is."""
    scales = float_array(values, name)
    refuse_entries(scales, scales <= 0, name, "it must be above 0")
    if isinstance(source, Trace):
        low, high = scale_range(source) if estimate else _bounds(source)
        short = "the least that the trace resolves"
        if resolution(source):
            short = f"one {cell_name(source)}, within which the trace says nothing"
        long = f"to fit {FEWEST} times into the trace" if estimate else "the length of the trace"
    else:
        require_arrivals(source)
        low, high = _FINEST / source.mean_rate, 1 / _FINEST / source.mean_rate
        short, long = f"{_FINEST:g} mean gaps", f"{1 / _FINEST:g} mean gaps"
    rule = f"it must be at least {low:g}, {short}. Use a longer one"
    refuse_entries(scales, scales < low * (1 - 1e-3), name, rule)
    rule = f"it must be at most {high:g}, {long}. Use a shorter one"
    refuse_entries(scales, scales > high * (1 + 1e-5), name, rule)
    return scales


def checked_scale(source: MAP | Trace, value: float, name: str, *, estimate: bool = True) -> float:
    """One length of time that suits the source."""
    if not estimate and not isinstance(source, Trace):
        raise InputError(
            f"Expected a trace, but got {quoted(source)}. Simulate a process to get one."
        )
    scale = checked_scales(source, value, name, estimate=estimate)
    if scale.ndim:
        raise InputError(f"{name} is {quoted(value)}, but it must be one number.")
    return float(scale)


def _bounds(trace: Trace) -> tuple[float, float]:
    step = resolution(trace)
    length = trace.duration + step if trace.has_times else step * int(trace.observed.sum())
    return step or _FINEST * length, length


def curves(
    scales: FloatArray,
    count: int,
    at: Callable[[float], Sequence[float]],
    progress: Progress | None,
) -> list[FloatArray]:
    """The `count` values of `at` for each scale, in arrays of the scales' shape."""
    table = np.empty((count, scales.size))
    for i, scale in enumerate(reporting(scales.ravel().tolist(), progress)):
        with np.errstate(all="ignore"):
            table[:, i] = at(scale)
        require_finite(table[:, i], scale)
    return [locked(row.reshape(scales.shape)) for row in table]


def require_finite(values: FloatArray, scale: float) -> None:
    """Refuse a result that overflowed."""
    if not np.isfinite(values).all():
        raise ConvergenceError(
            f"At a time scale of {scale:g}, the result is past the range of a float. Choose one "
            "nearer to the mean gap, or shorter runs."
        )
