"""A small model's worst errors in the curves, and in the mean wait over a range of loads.

They come from the solvers that a user would call. The worst load is found by adaptive bisection.
Each mean wait is solved once, and remembered while its process lives.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_errors
from mmpp_core.descriptors.cache import per_process
from mmpp_core.models import MAP, MMPP, Service
from mmpp_core.progress import Progress, reporting
from mmpp_core.queues import solve_queue

_FITTED_LOADS = 18
_PRECISION, _ROUNDING = 5e-3, 1e-9
"""The relative and the absolute doubt that may remain in the worst error of the mean wait."""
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


def mean_wait(process: MMPP, service: Service, load: float) -> float:
    """An arrival's mean wait, with the service stretched to give this load."""
    known = _known_waits(process)
    if (service, load) not in known:
        stretched = service.with_mean(load / process.mean_rate)
        known[service, load] = solve_queue(process, stretched).wait.mean()
    return known[service, load]


def mean_waits(
    process: MMPP, service: Service | None, loads: FloatArray, progress: Progress
) -> FloatArray:
    """The mean wait at each load. Without a service there are none."""
    if service is None:
        return np.empty(0)
    return np.array([mean_wait(process, service, x) for x in reporting(loads.tolist(), progress)])


@per_process
def _known_waits(process: MAP) -> dict[tuple[Service, float], float]:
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
    """

    sqsd: float
    dispersion: float
    mean_wait: float | None

    @property
    def worst(self) -> float:
        """The largest of them."""
        return max(self.sqsd, self.dispersion, self.mean_wait or 0.0)


def reduction_errors(
    original: MMPP,
    small: MMPP,
    service: Service | None,
    loads: tuple[float, float],
    *,
    give_up_at: float = math.inf,
) -> ReductionErrors:
    """The worst errors of `small`. Once one reaches `give_up_at`, no more loads are tried."""
    curves = curve_errors(original, small)
    worst = None if service is None else 0.0
    if service is not None and curves.worst < give_up_at:
        worst = _worst_wait_error(original, small, service, loads, give_up_at)
    return ReductionErrors(curves.sqsd, curves.dispersion, worst)


def _worst_wait_error(
    original: MMPP, small: MMPP, service: Service, loads: tuple[float, float], give_up_at: float
) -> float:
    """The largest error of the mean wait over a range of loads, by adaptive bisection.

    A slow regime that starts to overload the server puts a corner in the wait, and a narrow peak
    in the error. So both queues are solved again in the middle of whichever interval could hold
    the largest error, until that is known to `_PRECISION`. The result includes what doubt remains.
    """
    logs: dict[float, FloatArray] = {}

    def error_at(load: float) -> float:
        waits = [mean_wait(process, service, load) for process in (original, small)]
        logs[math.log(load / (1 - load))] = np.log(waits)
        return float(abs(waits[1] / waits[0] - 1))

    fitted, checked = load_grids(*loads)
    worst = 0.0
    for load in (*checked, *fitted[1:-1]):
        if (worst := max(worst, error_at(load))) >= give_up_at:
            return worst
    if max(logs) - min(logs) < _NARROWEST * len(fitted):
        return worst
    for _ in range(_MOST_BISECTIONS):
        x = np.array(sorted(logs))
        maxima, doubts = _maxima_between(x, np.array([logs[each] for each in x]))
        bounds = maxima + doubts
        k = int(bounds.argmax())
        if doubts[k] <= _PRECISION * maxima[k] + _ROUNDING or x[k + 1] - x[k] < _NARROWEST:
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
