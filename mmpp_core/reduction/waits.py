"""A small model's worst errors: in the curves, and in the waits over a range of loads.

They come from the solvers that a user would call. The worst load is found by adaptive bisection.
Each figure of a queue is solved once, and remembered while its process lives.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.descriptors import curve_errors
from mmpp_core.descriptors.cache import per_process
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MAP, Service, Stream, narrowest
from mmpp_core.progress import Progress, reporting, unheard
from mmpp_core.queues import solve_queue

PERCENTILE = 0.999
"""The percentile whose error is always reported."""
SHORTEST = 0.1
"""A percentile below so many mean service times counts as that, since it may be 0."""
MEAN = 0.0
"""Stands for the mean in a list of percentiles."""
_MOST_PERCENTILES = 8
_FITTED_LOADS = 18
_MEAN_DOUBT, _PERCENTILE_DOUBT = (5e-3, 1e-9), (2e-2, 1e-5)
"""The relative and the absolute doubt that may remain in a worst error."""
_SAFETY = 10
_MOST_BISECTIONS = 100
_NARROWEST = 1e-7
"""No shorter interval of log(load / (1 - load)) is bisected."""


def load_grids(low: float, high: float) -> tuple[FloatArray, FloatArray]:
    """The loads to fit, and those to check, which lie midway between and at both ends.

    They are spaced geometrically in load / (1 - load). The outermost fitted loads lie just outside
    the range, so that nothing in it is extrapolated.
    """
    odds = np.geomspace(low / (1 - low), high / (1 - high), 2 * _FITTED_LOADS - 3)
    margin = (odds[1] / odds[0]) ** 0.25
    fitted = np.concatenate([[odds[0] / margin], odds[1::2], [odds[-1] * margin]])
    return fitted / (1 + fitted), odds[::2] / (1 + odds[::2])


def checked_percentiles(percentiles: object, service: Service | None) -> tuple[float, ...]:
    """The distinct percentiles, ascending. One may be given alone."""
    given = percentiles.tolist() if isinstance(percentiles, np.ndarray) else percentiles
    if given is None:
        return ()
    levels: Any = given if isinstance(given, list | tuple | set | frozenset) else [given]
    for level in levels:
        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise InputError(
                f"A percentile is {quoted(level)}, but each must be a number above 0 and below 1. "
                "For the 99.9th percentile, use 0.999."
            )
    distinct = tuple(sorted({float(level) for level in levels}))
    if len(distinct) > _MOST_PERCENTILES:
        raise InputError(
            f"There are {len(distinct):,} percentiles, but the most is {_MOST_PERCENTILES}. "
            "Keep those that you size by."
        )
    if distinct and service is None:
        raise InputError(
            "Percentiles are those of a queue's wait, so they need a service time. Give one, or "
            "leave the percentiles out."
        )
    return distinct


def waits_at(process: MAP, service: Service, load: float, levels: Sequence[float]) -> FloatArray:
    """An arrival's wait at each percentile or `MEAN`, with the service stretched to this load."""
    known = _known_waits(process).setdefault((service, load), {})
    if missing := [level for level in levels if level not in known]:
        stretched = service.with_mean(load / process.mean_rate)
        wait = solve_queue(process, stretched).wait
        for level in missing:
            found = wait.mean() if level == MEAN else wait.ppf(level)
            known[level] = found if level == MEAN else max(found, SHORTEST * stretched.mean)
    return np.array([known[level] for level in levels])


def mean_wait(process: MAP, service: Service, load: float) -> float:
    """An arrival's mean wait, with the service stretched to give this load."""
    return float(waits_at(process, service, load, [MEAN])[0])


def wait_table(
    process: Stream,
    service: Service | None,
    loads: FloatArray,
    percentiles: Sequence[float],
    progress: Progress,
) -> FloatArray:
    """The mean wait at each load, and then each percentile at each. None without a service."""
    if service is None:
        return np.empty(0)
    process, rows = narrowest(process), []
    for load in reporting(loads.tolist(), progress):
        # The one that is always reported is found now, while the queue is solved.
        with suppress(ConvergenceError):
            waits_at(process, service, load, [MEAN, *percentiles, PERCENTILE])
        rows.append(waits_at(process, service, load, [MEAN, *percentiles]))
    return np.ravel(rows, order="F")


@per_process
def _known_waits(process: MAP) -> dict[tuple[Service, float], dict[float, float]]:
    return {}


@dataclass(frozen=True)
class ReductionErrors:
    """The largest |reduced / original - 1| of each measure: 0.01 is 1%.

    Attributes
    ----------
    sqsd, dispersion
        At the worst point of each curve.
    mean_wait
        At the worst load in the range. None without a service.
    percentiles
        The same for percentiles of the wait, by percentile: `percentiles[0.999]` is the 99.9th's.
        Empty without a service.
    asked
        The percentiles that were asked for.
    """

    sqsd: float
    dispersion: float
    mean_wait: float | None
    percentiles: dict[float, float] = field(default_factory=dict, hash=False)
    asked: tuple[float, ...] = ()

    @property
    def simulated(self) -> bool:
        """Whether the errors in the waits come from simulation, as a large superposition's do."""
        return False

    @property
    def worst(self) -> float:
        """The largest of them. A percentile counts only if it was asked for."""
        asked = (error for level, error in self.percentiles.items() if level in self.asked)
        return max(self.sqsd, self.dispersion, self.mean_wait or 0.0, *asked)


def reduction_errors(
    original: MAP,
    small: MAP,
    service: Service | None,
    loads: tuple[float, float],
    *,
    percentiles: tuple[float, ...] = (),
    give_up_at: float = math.inf,
    progress: Progress = unheard,
) -> ReductionErrors:
    """The worst errors of `small`. Once one reaches `give_up_at`, no more loads are tried.

    `progress` is told no fraction but 0, and may raise to stop the work.
    """
    curves = curve_errors(original, small)
    if service is None:
        return ReductionErrors(curves.sqsd, curves.dispersion, None)
    levels = [MEAN, *percentiles]
    worst = np.zeros(len(levels))
    for load in _first_loads(loads):
        if max(curves.worst, worst.max()) >= give_up_at:
            break
        progress(0.0)
        true, found = (waits_at(each, service, load, levels) for each in (original, small))
        worst = np.maximum(worst, abs(found / true - 1))
    for i, level in enumerate(levels):
        if max(curves.worst, worst.max()) < give_up_at:
            worst[i] = worst_wait_error(
                original, small, service, loads, level, give_up_at, progress
            )
    mean, *others = worst.tolist()
    by_level = dict(zip(percentiles, others, strict=True))
    return ReductionErrors(curves.sqsd, curves.dispersion, mean, by_level, percentiles)


def _first_loads(loads: tuple[float, float]) -> list[float]:
    fitted, checked = load_grids(*loads)
    return [*checked.tolist(), *fitted[1:-1].tolist()]


def worst_wait_error(
    original: MAP,
    small: MAP,
    service: Service,
    loads: tuple[float, float],
    level: float,
    give_up_at: float = math.inf,
    progress: Progress = unheard,
) -> float:
    """The largest error of a percentile or the `MEAN` over a range of loads, by adaptive bisection.

    A slow regime that starts to overload the server puts a corner in the wait, and a narrow peak
    in the error. So both queues are solved again in the middle of whichever interval could hold
    the largest error, until little doubt remains. The result includes that doubt.
    """
    logs: dict[float, FloatArray] = {}
    precision, rounding = _MEAN_DOUBT if level == MEAN else _PERCENTILE_DOUBT

    def error_at(load: float) -> float:
        progress(0.0)
        waits = [waits_at(process, service, load, [level])[0] for process in (original, small)]
        logs[math.log(load / (1 - load))] = np.log(waits)
        return float(abs(waits[1] / waits[0] - 1))

    worst = max(map(error_at, _first_loads(loads)))
    if max(logs) - min(logs) < _NARROWEST * _FITTED_LOADS:
        return worst
    for _ in range(_MOST_BISECTIONS):
        x = np.array(sorted(logs))
        maxima, doubts = _maxima_between(x, np.array([logs[each] for each in x]))
        bounds = maxima + doubts
        k = int(bounds.argmax())
        if doubts[k] <= precision * maxima[k] + rounding or x[k + 1] - x[k] < _NARROWEST:
            break
        if (error := error_at(1 / (1 + math.exp(-(x[k] + x[k + 1]) / 2)))) >= give_up_at:
            return error
    return float(bounds[k])


def _maxima_between(x: FloatArray, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each interval of the log odds `x`, the largest interpolated error and the doubt in it.

    `logs` has the logs of the two waits. The doubt is how far splines of two degrees disagree on
    each, since a corner can be plain in both waits and yet leave little trace in their ratio.
    """
    from scipy.interpolate import make_interp_spline

    inside = np.linspace(x[:-1], x[1:], 33, axis=1)
    fine, coarse = (make_interp_spline(x, logs, degree)(inside) for degree in (7, 5))
    ratios, misses = np.exp(fine[..., 1] - fine[..., 0]), fine - coarse
    # Two waits that agree to many digits share their corners.
    doubts = np.minimum(abs(misses).sum(axis=2), 1e3 * abs(misses[..., 1] - misses[..., 0]))
    return abs(ratios - 1).max(axis=1), _SAFETY * (doubts * ratios).max(axis=1)
