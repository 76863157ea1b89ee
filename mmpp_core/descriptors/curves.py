"""The second-order descriptors. Each takes points of any shape, and returns that shape.

All but the SQSD derive from the rate covariance r(t) and its Laplace transform r*(s). In the
formulas D0 and D1 are the MAP's matrices, Q is their sum, pi its stationary vector and e a column
of ones. Those that take a `Trace` in place of the process estimate its curve.
"""

import math
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, float_array, positive_number
from mmpp_core.descriptors.estimated import spectra, windows
from mmpp_core.descriptors.evaluation import (
    covariance_of,
    covariance_tail_of,
    evaluate,
    require_process,
    square_wave_of,
)
from mmpp_core.descriptors.general import GeneralCovariance
from mmpp_core.descriptors.voice import lines_sqsd
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import Stream, Trace, VoiceLine


def sqsd(process: Stream | Trace | VoiceLine, frequencies: ArrayLike) -> FloatArray:
    """The spectral density of a square wave that flips between 0 and 1 at each arrival.

    S(f) = Re pi (i omega - D0 + D1)^-1 e / 2, where omega = 2 pi f, pi is the stationary vector and
    e a column of ones.

    Parameters
    ----------
    process
        The arrivals. A trace gives an estimate, and needs the time of each event.
    frequencies
        Frequencies f in cycles per unit of time, each 0 or more, in an array of any shape.

    Returns
    -------
    One value for each frequency. At high ones it tends to mean_rate / omega^2.

    References
    ----------
    Chapter 2 of the dissertation that docs/methods/sources.md describes.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> sqsd(poisson(2.0), [0.0, 2 / math.pi])
    array([0.125 , 0.0625])
    """
    if isinstance(process, Trace):
        return spectra.sqsd(process, frequencies)
    if isinstance(process, VoiceLine):
        return lines_sqsd(process, 1, frequencies)

    def formula(p: Stream, f: FloatArray) -> FloatArray:
        return square_wave_of(p).spectrum(math.tau * f) / 2

    return evaluate(process, frequencies, "frequencies", formula)


def count_spectrum(process: Stream | Trace, frequencies: ArrayLike) -> FloatArray:
    """Bartlett's spectrum of the counts.

    It is mean_rate + 2 Re r*(2 pi i f), where r* is the Laplace transform of `rate_covariance`.

    Parameters
    ----------
    process
        The arrivals. A trace gives an estimate.
    frequencies
        Frequencies f in cycles per unit of time, each 0 or more, in an array of any shape.

    Returns
    -------
    One value for each frequency. Poisson arrivals give their rate.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> count_spectrum(on_off(10, 1.0, 1.0, 4.0), [0.0, 1e6]).round(6)
    array([60., 20.])
    """
    if isinstance(process, Trace):
        return spectra.count_spectrum(process, frequencies)

    def formula(p: Stream, f: FloatArray) -> FloatArray:
        return p.mean_rate + 2 * covariance_of(p).spectrum(math.tau * f)

    return evaluate(process, frequencies, "frequencies", formula)


def peakedness(process: Stream | Trace, service_rates: ArrayLike) -> FloatArray:
    """Variance over mean of the number of busy servers in an infinite group.

    It is z(mu) = 1 + r*(mu) / mean_rate, where r* is the Laplace transform of `rate_covariance`.

    Parameters
    ----------
    process
        The arrivals. A trace gives an estimate.
    service_rates
        Rates mu of the exponential holding time, in an array of any shape.

    Returns
    -------
    One value for each rate. Poisson arrivals give 1, and burstier ones more.

    References
    ----------
    Chapter 2 of the dissertation that docs/methods/sources.md describes.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> peakedness(poisson(3.0), [0.5, 2.0])
    array([1., 1.])
    """
    if isinstance(process, Trace):
        return windows.peakedness(process, service_rates)

    def formula(p: Stream, mu: FloatArray) -> FloatArray:
        return 1 + covariance_of(p).transform(mu) / p.mean_rate

    return evaluate(process, service_rates, "service_rates", formula)


def dispersion(process: Stream | Trace | VoiceLine, times: ArrayLike) -> FloatArray:
    """The index of dispersion: variance over mean of the count in a window of length t.

    I(t) = 1 + 2 integral of (1 - u/t) r(u) du / mean_rate, over u from 0 to t, where r is
    `rate_covariance`.

    Parameters
    ----------
    process
        The arrivals. A trace gives an estimate.
    times
        Lengths of time t, each 0 or more, in an array of any shape.

    Returns
    -------
    One value for each length. Poisson arrivals give 1.

    References
    ----------
    Chapter 2 of the dissertation that docs/methods/sources.md describes.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> dispersion(on_off(10, 1.0, 1.0, 4.0), [0.0, 0.5, 1e9])
    array([1.        , 1.73575888, 3.        ])
    """
    if isinstance(process, Trace):
        return windows.dispersion(process, times)
    if isinstance(process, VoiceLine):
        mean, variance, _ = process.count_moments(times)
        return np.asarray(np.divide(variance, mean, out=np.ones_like(mean), where=mean > 0))
    return evaluate(process, times, "times", _dispersion)


def dispersion_limit(process: Stream | VoiceLine) -> float:
    """The index of dispersion in an ever longer window.

    Parameters
    ----------
    process
        The arrivals.

    Returns
    -------
    1 + 2 A / mean_rate, where A is the integral of `rate_covariance` over all positive lags.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> round(dispersion_limit(on_off(10, 1.0, 1.0, 4.0)), 9)
    3.0
    """
    if isinstance(process, VoiceLine):
        return process.gap_scv
    p = require_process(process)
    with np.errstate(all="ignore"):
        limit = 1 + 2 * covariance_of(p).area / p.mean_rate
    if not math.isfinite(limit):
        raise ConvergenceError(
            "The limit of the index of dispersion is past the range of a float: the chain almost"
            " never crosses between its likely states. Describe each group of states on its own."
        )
    return limit


def variance_time(process: Stream | Trace | VoiceLine, times: ArrayLike) -> FloatArray:
    """The variance of the count in a window of length t: mean_rate t times its `dispersion`.

    Parameters
    ----------
    process
        The arrivals. A trace gives an estimate.
    times
        Lengths of time t, each 0 or more, in an array of any shape.

    Returns
    -------
    One variance for each length.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> variance_time(poisson(3.0), [1.0, 2.0])
    array([3., 6.])
    """
    if isinstance(process, VoiceLine):
        return process.count_moments(times).variance
    if isinstance(process, Trace):
        index = windows.dispersion(process, times)
        return index * (process.mean_rate * float_array(times, "times"))
    return evaluate(process, times, "times", lambda p, t: p.mean_rate * t * _dispersion(p, t))


def palm_measure(process: Stream | Trace, times: ArrayLike) -> FloatArray:
    """The mean number of further arrivals within t of an arrival.

    M(t) = mean_rate t + integral of r(u) du / mean_rate, over u from 0 to t, where r is
    `rate_covariance`.

    Parameters
    ----------
    process
        The arrivals. A trace gives an estimate, and needs the time of each event.
    times
        Lengths of time t, each 0 or more, in an array of any shape.

    Returns
    -------
    One mean for each length.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> palm_measure(poisson(3.0), [1.0, 2.0])
    array([3., 6.])
    """
    if isinstance(process, Trace):
        return windows.palm_measure(process, times)

    def formula(p: Stream, t: FloatArray) -> FloatArray:
        covariance, steady = covariance_of(p), p.mean_rate * t
        counts = steady + covariance.integral(t) / p.mean_rate
        cancelled = counts < 1e-4 * steady  # an arrival holds the next one off, as in no MMPP
        if cancelled.any() and isinstance(covariance, GeneralCovariance):
            counts[cancelled] = covariance.counts_after_arrival(t[cancelled])
        return counts

    return evaluate(process, times, "times", formula)


def rate_covariance(process: Stream, times: ArrayLike) -> FloatArray:
    """The covariance of the arrival rate at two instants t apart.

    r(t) = pi D1 (exp(Q t) - e pi) D1 e, where Q = D0 + D1 is the generator, pi its stationary
    vector and e a column of ones.

    Parameters
    ----------
    process
        The arrivals.
    times
        Lengths of time t, each 0 or more, in an array of any shape.

    Returns
    -------
    One covariance for each lag. For an MMPP, r(0) is the variance of its rate.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> rate_covariance(on_off(10, 1.0, 1.0, 4.0), [0.0, 0.5]).round(3)
    array([40.   , 14.715])
    """
    return evaluate(process, times, "times", lambda p, t: covariance_tail_of(p).at(t))


def count_covariance(
    process: Stream, window: float, gaps: ArrayLike, *, second_window: float | None = None
) -> FloatArray:
    """The covariance of the counts in two windows that do not overlap.

    It is the integral of r(gap + u + v), with u over one window and v over the other, where r is
    `rate_covariance`.

    Parameters
    ----------
    process
        The arrivals.
    window
        The length of the first window.
    gaps
        Times from the end of the first window to the start of the second, each 0 or more.
    second_window
        The length of the second window. By default it is that of the first.

    Returns
    -------
    One covariance for each gap.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> count_covariance(on_off(10, 1.0, 1.0, 4.0), 1.0, [0.0]).round(3)
    array([7.476])
    """
    first = _length(window, "window")
    second = first if second_window is None else _length(second_window, "second_window")
    return evaluate(
        process, gaps, "gaps", lambda p, g: covariance_tail_of(p).between(first, second, g)
    )


def _dispersion(process: Stream, times: FloatArray) -> FloatArray:
    return 1 + 2 * covariance_of(process).mean_integral(times) / process.mean_rate


def _length(value: float, name: str) -> float:
    return 0.0 if isinstance(value, Real) and value == 0 else positive_number(value, name)
