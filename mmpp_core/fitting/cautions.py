"""Why a fit may mislead: what a trace shows that no stationary MMPP can, and a missed dispersion.

The trace is tested for being more regular than Poisson, for a trend (a t test) and for a daily
cycle (an F test). A fitted process's index of dispersion is compared with the trace's.
"""

import math
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_grid, dispersion
from mmpp_core.descriptors.estimated.reach import (
    LEAST,
    hides_gaps,
    positions,
    resolution,
    sample_size,
)
from mmpp_core.descriptors.estimated.windows import cell_counts
from mmpp_core.errors import InputError
from mmpp_core.formats import number
from mmpp_core.models import MAP, MMPP, Trace
from mmpp_core.models.trace import require_trace
from mmpp_core.models.validation import per_second

_SIGMAS = 3.5  # standard errors by which a trace must be more regular than Poisson
_REGULAR = 0.95  # and the variability, against Poisson's, that it must be below
_CHANCE = 0.002  # the level of the tests for a trend and for a cycle
_PARTS = 12  # so few that bursts seldom span two
_SWING = 0.1  # a change by less than this share of the mean rate, each way, is not worth a warning
_LEAST_WINDOWS = 50  # a window must fit into the trace so often: the estimate is then within 16%
_POOR = 1.25  # a factor between the two curves that is worth a caution,
_NOISE_SIGMAS = 2.0  # if it stands after so many of the estimate's standard errors are taken off
_NONE = 1e-9  # a dispersion below this is that of periodic arrivals, and nothing has a ratio to it


def trace_cautions(trace: Trace) -> tuple[str, ...]:
    """Sentences that warn of too much regularity, of a trend and of a daily cycle.

    >>> trace_cautions(Trace.from_gaps([1.0, 1.1] * 50))[0][:27]
    'No MMPP can fit this trace:'
    """
    found = (_regularity(trace), _trend(trace), _daily_cycle(trace))
    return tuple(sentence for sentence in found if sentence)


def too_regular(trace: Trace) -> bool:
    """Whether the trace is clearly more regular than Poisson, as no MMPP is."""
    return bool(_regularity(trace))


def _regularity(trace: Trace) -> str:
    require_trace(trace)
    what, tick = "variance over mean of its counts", resolution(trace)
    if not trace.has_times:
        counts = trace.counts[trace.observed]
        if len(counts) < 2:
            return ""
        value, error = float(counts.var(ddof=1) / counts.mean()), math.sqrt(2 / (len(counts) - 1))
    elif hides_gaps(trace) and min(trace.duration / tick, trace.n_events) >= LEAST:
        value, error = float(dispersion(trace, tick)), math.sqrt(2 * tick / trace.duration)
    else:
        what = "squared coefficient of variation of its gaps"
        value, error = float((trace.gaps * trace.mean_rate).var()), 2 / math.sqrt(len(trace.gaps))
    if sample_size(trace) < 10 or value >= min(_REGULAR, math.exp(-_SIGMAS * error)):
        return ""
    return (
        f"No MMPP can fit this trace: it is more regular than Poisson. The {what} is "
        f"{number(round(value, 6))}, and an MMPP's is at least 1."
    )


def _part_rates(trace: Trace, parts: int, share: float = 1.0) -> FloatArray:
    """The rate over its mean in equal parts of the first `share`; NaN where little was observed."""
    if trace.has_times:
        x = positions(trace)
        return cell_counts(x / share, parts) * (parts / share / len(x))
    bins = len(trace.counts)
    edges = np.linspace(0, share * bins, parts + 1)
    events, seen = (
        np.diff(np.interp(edges, np.arange(bins + 1), np.append(0, np.cumsum(values))))
        for values in (trace.counts, trace.observed)
    )
    seen[seen < 0.25 * edges[1]] = np.nan
    return np.asarray(events / seen / (trace.mean_rate * trace.width))


def _trend(trace: Trace) -> str:
    """A t test of the slope, against the scatter of the parts themselves and not Poisson's."""
    from scipy.special import betainc

    if sample_size(trace) < (LEAST if trace.has_times else _PARTS):
        return ""
    rates = _part_rates(trace, _PARTS)
    places = np.flatnonzero(np.isfinite(rates))
    rates = rates[places]
    if len(rates) < _PARTS / 2 or np.ptp(rates) < _SWING:
        return ""
    third = len(rates) // 3
    first, last = rates[:third].mean(), rates[-third:].mean()
    explained = min(np.corrcoef(places, np.sqrt(rates))[0, 1] ** 2, 1.0)
    if abs(last - first) < 2 * _SWING or betainc(len(rates) / 2 - 1, 0.5, 1 - explained) > _CHANCE:
        return ""
    per = f" per {trace.unit}" if trace.unit else ""
    return (
        f"The trace has a trend: its rate {'rises' if last > first else 'falls'} from "
        f"{number(first * trace.mean_rate)}{per} in the first third to "
        f"{number(last * trace.mean_rate)} in the last. A stationary model hides that, so fit a "
        "stretch where the rate is steady."
    )


def _daily_cycle(trace: Trace) -> str:
    """An F test of the periodogram at one cycle a day, against the frequencies around it."""
    scale = per_second(trace.unit)
    if not scale or sample_size(trace) < (LEAST if trace.has_times else 8):
        return ""
    if trace.clock and np.ndim(trace.clock.seconds):  # Joined stretches have no days.
        return ""
    length = trace.duration / scale / 86400
    if not 2 <= length + 1e-9 < 40_000 or resolution(trace) / scale > 6.001 * 3600:
        return ""
    days = int(length + 1e-9)
    rates = np.nan_to_num(_part_rates(trace, 24 * days, days / length), nan=1.0)
    waves = np.fft.rfft(rates)
    power = np.abs(waves) ** 2
    near = np.arange((days + 1) // 2, max(3 * days // 2, days + 8) + 1)
    near = near[near % days > 0]
    # No MMPP's spectrum falls faster than 1/f^2, so this does not understate the background.
    background = float(power[near] @ np.maximum(near / days, 1) ** 2)
    swing = 2 * math.sqrt(power[days]) / len(rates)
    if swing < _SWING or (background / (background + power[days])) ** len(near) > _CHANCE:
        return ""
    remedy = "cut the trace to one busy stretch"
    if trace.clock and isinstance(start := trace.clock.seconds, float):
        peak = round(start / 3600 + 0.5 - 24 * float(np.angle(waves[days])) / math.tau)
        remedy = f"read the trace again with hours {(peak - 3) % 24}-{(peak + 2) % 24 + 1}"
    return (
        f"The trace has a daily cycle: its rate swings by about {swing:.0%} of its mean each way. "
        f"A stationary model hides that, so fit the busy hours on their own: {remedy}."
    )


@dataclass(frozen=True)
class DispersionError:
    """The model's dispersion against the trace's, at the `window` where they differ most."""

    worst: float
    """|ratio - 1|, as in `curve_errors`: 0.01 is 1%."""
    window: float
    caution: str
    """Sentences for a poor fit. Empty if it is close, or if the trace's noise may be the cause."""


def dispersion_error(
    process: MAP, trace: Trace, method: str = "likelihood"
) -> DispersionError | None:
    """The worst error over the windows that the trace shows well, or None if it shows none.

    `method` is the one that made the fit, on which the caution's remedy depends.

    >>> from mmpp_core import poisson
    >>> trace = Trace.from_counts([0, 8] * 100, 1.0)
    >>> dispersion_error(poisson(4.0), trace).caution[:61]
    'The model is less bursty than the trace: in windows of 1, its'
    """
    try:
        times = curve_grid(trace).times
    except InputError:
        return None
    times = times[times * _LEAST_WINDOWS <= trace.duration]
    measured = dispersion(trace, times)
    times, measured = times[measured > _NONE], measured[measured > _NONE]
    if not len(times):
        return None
    fitted = dispersion(process, times)
    ratios = fitted / measured
    k = int(np.abs(ratios - 1).argmax())
    noise = np.sqrt(4 / 3 * times / trace.duration)  # of a variance, from windows that overlap
    excess = np.abs(np.log(ratios)) - _NOISE_SIGMAS * noise - math.log(_POOR)
    caution = ""
    # The fit's own warnings tell of a trace that is too regular for any MMPP.
    if excess.max() > 0 and not (isinstance(process, MMPP) and too_regular(trace)):
        j = k if excess[k] > 0 else int(excess.argmax())
        kind = method if isinstance(process, MMPP) else "map"
        caution = _caution(times[j], fitted[j], measured[j], trace.unit, kind)
    return DispersionError(float(abs(ratios[k] - 1)), float(times[k]), caution)


def _caution(window: float, fitted: float, measured: float, unit: str, method: str) -> str:
    bursty, waits = ("less", "short") if fitted < measured else ("more", "long")
    length = f"{number(window)} {unit}".rstrip()
    risk = f"Its waits may be too {waits}. Use more states."
    if method == "likelihood":
        risk = f"Its waits may be too {waits}. Fit by the dispersion curve, or use more states."
    elif method == "queue":
        risk = "It follows one figure of one queue, so rely on it for no other."
    return (
        f"The model is {bursty} bursty than the trace: in windows of {length}, its dispersion is "
        f"{number(fitted)} against {number(measured)}. {risk}"
    )
