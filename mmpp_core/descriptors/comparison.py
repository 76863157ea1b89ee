"""The grids on which SQSD and dispersion curves are drawn, and the errors between two processes.

A coarse logarithmic scan finds where each curve leaves one limit and reaches the other, and the
grid spans that range. An error is the largest relative difference on it and at the limits.
"""

import math
from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from mmpp_core import display
from mmpp_core.checks import FloatArray, locked
from mmpp_core.descriptors.cache import per_process
from mmpp_core.descriptors.curves import dispersion, dispersion_limit, sqsd
from mmpp_core.descriptors.estimated.reach import supported_points
from mmpp_core.descriptors.evaluation import covariance_of, require_process, square_wave_of
from mmpp_core.models import Stream, Trace
from mmpp_core.models.validation import common_unit

_POINTS = 160
_SCAN = 4  # points a decade in the search for a grid's ends
_MARGIN = 4  # decades by which that search passes the extreme time scales
_NEAR = 2e-3  # a curve this near to its limit has reached it
_FLAT = 1e-6  # a dispersion that stays this near to 1 is a Poisson process's


@dataclass(frozen=True, eq=False)
class CurveGrid:
    """Ascending, logarithmically spaced points for the SQSD and for the dispersion.

    Attributes
    ----------
    frequencies
        For the SQSD, in cycles per unit of time.
    times
        For the dispersion: the lengths of the windows.
    """

    frequencies: FloatArray
    times: FloatArray


def curve_grid(process: Stream | Trace) -> CurveGrid:
    """Grids that run from one limit of each curve to the other.

    They end where the curves are within 0.2% of their limits, so a time scale that has no
    visible effect does not stretch them. Every call for one process returns the same object.
    A trace gets up to 40 points, across the scales that it can show.

    Parameters
    ----------
    process
        The arrivals: a process or a trace.

    Returns
    -------
    The `frequencies` for the SQSD and the `times` for the dispersion. A process gets 160 of each.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> grid = curve_grid(on_off(10, 1.0, 1.0, 4.0))
    >>> dispersion(on_off(10, 1.0, 1.0, 4.0), grid.times[[0, -1]]).round(2)
    array([1., 3.])
    """
    if isinstance(process, Trace):
        return CurveGrid(*supported_points(process))
    with np.errstate(all="ignore"):
        return _grid(require_process(process))


@per_process
def _grid(process: Stream) -> CurveGrid:
    return CurveGrid(_frequencies(process), _times(process))


def _frequencies(process: Stream) -> FloatArray:
    """From where the SQSD leaves its value at 0 to where it meets mean_rate / omega^2."""
    mean_rate = process.mean_rate
    omegas = _scan(mean_rate, *square_wave_of(process).rate_range())
    values = sqsd(process, np.append(0.0, omegas / math.tau))
    left_start = np.abs(values[1:] - values[0]) > _NEAR * values[0]
    short_of_end = np.abs(values[1:] * omegas * (omegas / mean_rate) - 1) > _NEAR
    return _span(omegas / math.tau, left_start, short_of_end)


def _times(process: Stream) -> FloatArray:
    """From where the dispersion leaves 1 to where it meets its limit."""
    limit = dispersion_limit(process)
    slowest, fastest = covariance_of(process).rate_range()
    fastest = max(fastest, square_wave_of(process).rate_range()[1])  # a burst can be faster still
    times = 1 / _scan(process.mean_rate, slowest, fastest)[::-1]
    values = dispersion(process, times)
    swing = np.abs(values - 1).max()
    if swing < _FLAT:
        return locked(np.geomspace(1e-2, 1e3, _POINTS) / process.mean_rate)
    left_start = np.abs(values - 1) > _NEAR * min(swing, 1.0)
    short_of_end = np.abs(values - limit) > _NEAR * min(swing, limit)
    return _span(times, left_start, short_of_end)


def _scan(mean_rate: float, slowest: float, fastest: float) -> FloatArray:
    """Rates past both extremes. They are tied to the mean rate, so the time unit has no say."""
    ends = np.log10(
        np.clip([min(slowest / mean_rate, 1), max(fastest / mean_rate, 1)], 1e-200, 1e50)
    )
    first, last = np.rint(_SCAN * (ends + np.array([-_MARGIN, _MARGIN])))
    return mean_rate * 10 ** (np.arange(first, last + 1) / _SCAN)


def _span(
    scan: FloatArray, left_start: NDArray[np.bool_], short_of_end: NDArray[np.bool_]
) -> FloatArray:
    """The grid from the last point at one limit to the first point at the other."""
    first = max(int(left_start.argmax()) - 1, 0)
    last = min(len(scan) - int(short_of_end[::-1].argmax()), len(scan) - 1)
    return locked(np.geomspace(scan[first], scan[last], _POINTS))


@dataclass(frozen=True)
class CurveErrors:
    """The largest relative error, |ratio - 1|, of each curve: 0.01 is 1%.

    Attributes
    ----------
    sqsd
        Over the frequencies.
    dispersion
        Over the lengths of window.
    """

    sqsd: float
    dispersion: float

    @property
    def worst(self) -> float:
        """The larger of the two."""
        return max(self.sqsd, self.dispersion)

    _repr_html_ = display.curve_errors


@dataclass(frozen=True, eq=False)
class GridCurves:
    """A process's two curves on a grid, and the figures that fix their limits."""

    sqsd: FloatArray
    dispersion: FloatArray
    sqsd_at_zero: float
    dispersion_limit: float
    mean_rate: float


def curve_errors(original: Stream, other: Stream) -> CurveErrors:
    """The worst errors of `other`'s curves, on the original's grid and at their limits.

    Parameters
    ----------
    original
        The process that is taken as right.
    other
        Its approximation, in the same time unit.

    Returns
    -------
    The relative errors `sqsd` and `dispersion`, and the `worst` of the two.

    Examples
    --------
    >>> from mmpp_core import on_off, poisson
    >>> errors = curve_errors(on_off(10, 1.0, 1.0, 4.0), poisson(20.0))
    >>> round(errors.dispersion, 4)
    0.6667
    """
    grid = curve_grid(require_process(original))
    ours, theirs = grid_curves(original, grid), grid_curves(other, grid)
    common_unit(original.unit, other.unit)
    return errors_between(ours, theirs)


def errors_between(ours: GridCurves, theirs: GridCurves) -> CurveErrors:
    """`curve_errors`, from the original's curves and the other's on one grid."""
    # At high frequencies the SQSD tends to mean_rate / omega^2.
    ends = theirs.sqsd_at_zero / ours.sqsd_at_zero, theirs.mean_rate / ours.mean_rate
    limit = theirs.dispersion_limit / ours.dispersion_limit
    return CurveErrors(
        _worst(theirs.sqsd / ours.sqsd, *ends), _worst(theirs.dispersion / ours.dispersion, limit)
    )


def grid_curves(process: Stream, grid: CurveGrid) -> GridCurves:
    """The process's curves on `grid`. They are computed once, and kept while both live."""
    process = require_process(process)
    known = _known_curves(process)
    if grid not in known:
        spectrum = locked(sqsd(process, np.append(0.0, grid.frequencies)))
        index = locked(dispersion(process, grid.times))
        limits = float(spectrum[0]), dispersion_limit(process), process.mean_rate
        known[grid] = GridCurves(spectrum[1:], index, *limits)
    return known[grid]


@per_process
def _known_curves(process: Stream) -> WeakKeyDictionary[CurveGrid, GridCurves]:
    return WeakKeyDictionary()


def _worst(ratios: FloatArray, *limits: float) -> float:
    return float(np.abs(np.concatenate([ratios, limits]) - 1).max())
