"""The errors of a small model, by the solvers that a user would call."""

import math
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_errors
from mmpp_core.models import MMPP, Service
from mmpp_core.reduction.waits import load_grids, mean_wait

_PRECISION, _ROUNDING = 5e-3, 1e-9
"""The relative and the absolute doubt that may remain in the worst error of the mean wait."""
_SAFETY = 10
_MOST_BISECTIONS = 100
_NARROWEST = 1e-7
"""No shorter interval of log(load / (1 - load)) is bisected."""


@dataclass(frozen=True)
class ReductionErrors:
    """The largest |reduced / original - 1| of each figure: 0.01 is 1%."""

    sqsd: float
    dispersion: float
    mean_wait: float | None
    """At the worst load in the range. None without a service."""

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
    if service is None:
        return ReductionErrors(curves.sqsd, curves.dispersion, None)
    if curves.worst >= give_up_at:
        return ReductionErrors(curves.sqsd, curves.dispersion, 0.0)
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

    fitted, judged = load_grids(*loads)
    worst = 0.0
    for load in (*judged, *fitted[1:-1]):
        if (worst := max(worst, error_at(load))) >= give_up_at:
            return worst
    if max(logs) - min(logs) < _NARROWEST * len(fitted):
        return worst
    for _ in range(_MOST_BISECTIONS):
        x = np.array(sorted(logs))
        peaks, doubts = _peaks_between(x, np.array([logs[each] for each in x]))
        bounds = peaks + doubts
        k = int(bounds.argmax())
        if doubts[k] <= _PRECISION * peaks[k] + _ROUNDING or x[k + 1] - x[k] < _NARROWEST:
            break
        if (error := error_at(1 / (1 + math.exp(-(x[k] + x[k + 1]) / 2)))) >= give_up_at:
            return error
    return float(bounds[k])


def _peaks_between(x: FloatArray, logs: FloatArray) -> tuple[FloatArray, FloatArray]:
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
