"""A birth-death MMPP with a trace's mean rate, whose queue waits as the replayed trace's does.

The trace is replayed at a grid of loads, and `reduction.match_waits` tunes a chain to the results.
No MMPP has a shorter mean wait than Poisson arrivals, so a figure below theirs is raised to it.
"""

import math

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_grid, dispersion
from mmpp_core.errors import InputError
from mmpp_core.fitting.check import TRUSTED_ERROR
from mmpp_core.fitting.replayed import WaitQuestion, condensed
from mmpp_core.models import BirthDeathMMPP, Trace
from mmpp_core.progress import Progress, stage
from mmpp_core.reduction import WaitTargets, load_grids, match_waits

_WINDOWS = 8
_LEAST_WINDOWS = 50
_CLOSE = math.log(1 + TRUSTED_ERROR / 2)
"""A choice of size stops at this error."""
_GAIN = 0.9
"""And otherwise keeps a larger model only if it cuts the error to this share."""


def fit_queue(
    question: WaitQuestion,
    states: int,
    loads: tuple[float, float],
    progress: Progress,
    *,
    fewest: bool,
) -> BirthDeathMMPP:
    """The fit of so many `states`, or with `fewest` the smallest up to that which is close."""
    trace = question.trace
    best = BirthDeathMMPP([], [], [trace.mean_rate], unit=trace.unit)
    if states == 1:
        return best
    progress(0.0)
    points, shape = load_grids(*loads)[0], condensed(question.shape, 1.3, 30)
    smooth = np.array([question.solved(best, shape.with_mean(x)) for x in points / trace.mean_rate])
    waits = np.maximum(question.replayed(points), smooth)
    if fewest and (waits <= smooth * math.exp(_CLOSE)).all():
        return best
    targets = WaitTargets(
        shape,
        points,
        waits * trace.mean_rate,
        question.percentile and 1 - question.percentile,
        *_dispersion(trace),
        duration=trace.n_events,
    )
    fits = match_waits(targets, states, trace.mean_rate, trace.unit, stage(progress, 0.1, 1.0))
    least = math.inf
    for process, error in fits:
        if not fewest or error < _GAIN * least or error <= _CLOSE:
            best, least = process, error
        if fewest and error <= _CLOSE:
            break
    return best


def _dispersion(trace: Trace) -> tuple[FloatArray, FloatArray]:
    """A few windows that the trace shows well, in mean gaps, and its dispersion if above 1."""
    try:
        times = curve_grid(trace).times
    except InputError:  # It is too short to have a curve.
        times = np.empty(0)
    times = times[times * _LEAST_WINDOWS <= trace.duration]
    if not len(times):
        return times, times
    times = times[:: -(-len(times) // _WINDOWS)]
    return times * trace.mean_rate, np.maximum(dispersion(trace, times), 1.0)
