"""Heffes and Lucantoni's two-state MMPP, from the moments of a count.

With d the sum of the two switching rates, such an MMPP has the index of dispersion

    I(t) = 1 + (I(inf) - 1) (1 - (1 - exp(-d t)) / (d t)).

So I(t1) gives d, by one root search, and I(inf) the arrival rate's variance. The count's third
moment at t2 gives the rate's skewness, and Heffes' formulas then give the two states.
"""

import math
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import positive_number, quoted
from mmpp_core.descriptors import dispersion
from mmpp_core.descriptors.estimated.reach import span
from mmpp_core.errors import InputError
from mmpp_core.fitting.dispersion_fit import counts_from, counts_over
from mmpp_core.models import BirthDeathMMPP, Trace, VoiceLine
from mmpp_core.models.voice import checked_lines

_PAPER_WINDOW = 500.0
_LONG = 8  # a trace's long window, in units of t1
_FEWEST_WINDOWS = 10  # long ones, that a trace must hold
_RISEN = 0.6  # the share of its rise that the dispersion has made at a good t1
_SIGNIFICANT = 4.0  # standard errors
_EXTREME = 1e6  # a window over the time constant, or the reverse


class _CountMoments(NamedTuple):
    """What is matched, for one line. The dispersion has risen from 1 by `rise` at t1."""

    rate: float
    t1: float
    rise: float
    long: float
    long_rise: float
    t2: float
    second: float
    third: float


def heffes_lucantoni(
    line: VoiceLine | Trace,
    lines: int,
    *,
    t1: float | None = None,
    t2: float | None = None,
    nearest: bool = False,
    factorial: bool = False,
) -> BirthDeathMMPP:
    """The two-state MMPP for so many independent copies of a line or a trace.

    It matches the mean rate, the dispersion at `t1` and in the long run, and the count's third
    central moment at `t2`. A trace's long run is 8 `t1`.

    Parameters
    ----------
    line
        One voice line, or a trace of one source.
    lines
        The number of copies.
    t1
        A window's length. It is 500 ms for the default line, and follows the time scale of any
        other line, or of a trace.
    t2
        A window's length, `t1` by default.
    nearest
        With very few lines the third moment needs a negative rate. That is refused, unless this is
        set: the low rate is then 0, and only the third moment is missed.
    factorial
        Match the third factorial moment instead, as the paper's equation 14d does. At t2 = t1 it is
        the same.

    Returns
    -------
    A birth-death MMPP, with its high-rate state first.

    References
    ----------
    H. Heffes and D. M. Lucantoni, "A Markov Modulated Characterization of Packetized Voice and Data
    Traffic and Related Statistical Multiplexer Performance", IEEE Journal on Selected Areas in
    Communications, 1986.

    Examples
    --------
    >>> heffes_lucantoni(VoiceLine(), 120).rates.round(4)
    array([2.946 , 2.3346])
    """
    lines = checked_lines(lines)
    t1 = None if t1 is None else positive_number(t1, "t1")
    t2 = None if t2 is None else positive_number(t2, "t2")
    if isinstance(line, VoiceLine):
        counts = _exact(line, t1, t2)
    elif isinstance(line, Trace):
        counts = _measured(line, t1, t2)
    else:
        raise InputError(
            f"Expected a voice line or a trace, but got {quoted(line)}. Pass VoiceLine(), say, "
            "or fit two states to an MMPP with heffes."
        )
    d, variance, skew = _rate_moments(counts, lines if factorial else None)
    eta = math.exp(-2 * math.asinh(skew / math.sqrt(lines) / 2))
    most = lines / variance  # the eta at which the low rate is 0
    if eta > most and not nearest:
        needed = math.ceil(variance - skew * math.sqrt(variance))
        remedy = "t2 = t1" if factorial else f"{needed:,} lines or more, another t2"
        raise InputError(
            f"With lines = {lines:,}, the third moment at t2 = {counts.t2:g} needs a negative "
            f"arrival rate. Use {remedy}, or nearest=True, which matches all but the third moment."
        )
    eta = min(eta, most)
    high, low = 1 + 1 / math.sqrt(most * eta), 1 - math.sqrt(eta / most)
    rates = lines * counts.rate * np.array([high, low])
    return BirthDeathMMPP([d / (1 + eta)], [d * eta / (1 + eta)], rates, unit=line.unit)


def _risen(x: float) -> float:
    """The share of its rise that a two-state dispersion has made after x time constants."""
    return 1 + math.expm1(-x) / x if x > 1e-3 else x / 2 * (1 - x / 3 * (1 - x / 4))


def _rate_moments(counts: _CountMoments, factorial_of: int | None) -> tuple[float, float, float]:
    """The sum of the switching rates, and the rate's relative variance and its skewness."""
    from scipy.optimize import brentq
    from scipy.special import hyp1f1

    rate, t1, rise, long, long_rise, t2, second, third = counts

    def miss(log_x: float) -> float:
        x = math.exp(log_x)
        return _risen(x) / _risen(x * (long / t1)) - rise / long_rise

    reach = math.log(_EXTREME)
    if not 0 < rise < long_rise or miss(-reach) * miss(reach) >= 0:
        raise InputError(
            f"The dispersion is {1 + rise:.6g} at t1 = {t1:g} and {1 + long_rise:.6g} in the long "
            "run, but that of two states rises from 1, ever more slowly. Choose a t1 at which it "
            "is above 1 and about halfway to its limit."
        )
    d = math.exp(brentq(miss, -reach, reach, xtol=1e-14)) / t1
    x, mean, limit = d * t2, rate * t2, long_rise / _risen(d * long)
    if not 1 / _EXTREME < x < _EXTREME:
        raise InputError(
            f"t2 is {t2:g}, but it must be within a factor of {_EXTREME:,.0f} of the time "
            f"constant, {1 / d:.4g}. Use a t2 near t1."
        )
    variance = limit * d / rate / 2
    fitted_second = mean * (1 + limit * _risen(x))
    if factorial_of is not None:
        third += 3 * (factorial_of * mean - 1) * (second - fitted_second)
    # The count's third cumulant is its mean, 3 times the variance of the rate's integral, and
    # that integral's third cumulant. The last has the factor 6 (x - 2 + (x + 2) exp(-x)) / x^3.
    integral = third - mean - 3 * (fitted_second - mean)
    return d, variance, integral / mean**3 / float(hyp1f1(2, 4, -x)) / variance**1.5


def _exact(line: VoiceLine, t1: float | None, t2: float | None) -> _CountMoments:
    if line.gap_scv <= 1:
        raise InputError(
            f"This line's gaps have a squared coefficient of variation of {line.gap_scv:.3g}, but "
            "an MMPP needs more than 1. Use longer silences, or simulate the lines."
        )
    t1 = t1 or _PAPER_WINDOW * (line.time_constant / VoiceLine().time_constant)
    t2 = t2 or t1
    mean, variance, third = line.count_moments([t1, t2])
    rise = float(variance[0] / mean[0]) - 1 if mean[0] else 0.0
    return _CountMoments(
        line.mean_rate, t1, rise, math.inf, line.gap_scv - 1, t2, variance[1], third[1]
    )


def _measured(trace: Trace, t1: float | None, t2: float | None) -> _CountMoments:
    longest = span(trace) / _LONG / _FEWEST_WINDOWS
    t1 = t1 or _halfway(trace, longest)
    t1, t2 = _window(trace, t1, "t1", longest), _window(trace, t2 or t1, "t2", longest)
    rise, long_rise = (dispersion(trace, [t1, _LONG * t1]) - 1).tolist()
    return _CountMoments(trace.mean_rate, t1, rise, _LONG * t1, long_rise, t2, *_central(trace, t2))


def _window(trace: Trace, t: float, name: str, longest: float) -> float:
    """`t`, as a whole number of bins if the trace has them."""
    if t > longest:
        raise InputError(
            f"{name} is {t:g}, but the trace must hold {_LONG * _FEWEST_WINDOWS} such windows. "
            f"Use at most {longest:.4g}, or a longer trace."
        )
    return t if trace.has_times else trace.width * max(round(t / trace.width), 1)


def _halfway(trace: Trace, longest: float) -> float:
    """The first window at which the dispersion has made most of its rise, or else the longest."""
    shortest = 1 / trace.mean_rate if trace.has_times else trace.width
    if shortest > longest:
        raise InputError(
            f"The trace is too short to fit: it must last {_LONG * _FEWEST_WINDOWS} mean gaps, "
            "or bins. Use a longer one."
        )
    t = np.geomspace(shortest, longest, 2 + int(2 * math.log2(longest / shortest)))
    rise, long_rise = dispersion(trace, [t, _LONG * t]) - 1
    bursty = rise > _SIGNIFICANT * np.sqrt(2 * t / span(trace))
    if not bursty.any():
        raise InputError(
            "The trace's dispersion is nowhere clearly above 1, so it shows no two states. "
            f"Use poisson({trace.mean_rate:.6g}), or a longer trace."
        )
    good = bursty & (rise >= _RISEN * long_rise)
    return float(t[good][0] if good.any() else t[bursty][-1])


def _central(trace: Trace, window: float) -> tuple[float, float]:
    """The second and third central moments of the counts in overlapping, observed windows."""
    if trace.has_times:
        length = trace.times[-1] - trace.times[0]
        starts = np.linspace(0, length - window, int(min(8 * length / window, 1 << 20)))
        counts = counts_from(trace, starts, window)
    else:
        counts = counts_over(trace, round(window / trace.width))
        if len(counts) < _LONG * _FEWEST_WINDOWS:
            raise InputError(
                f"Only {len(counts)} windows of t2 = {window:g} were wholly observed, which is "
                "too few. Use a shorter t2."
            )
    return float(counts.var()), float(np.mean((counts - counts.mean()) ** 3))
