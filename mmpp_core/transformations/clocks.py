"""Neuts' clocks: each event starts a lifetime, exponential or fixed.

The number of clocks that run, or are "alive", is the number of busy servers in an infinite-server
queue. For a process its variance follows from the peakedness, or for fixed lifetimes from the index
of dispersion. For a trace it is a time average over the merged starts and ends.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, IntArray, check_choice, float_array, locked, within_range
from mmpp_core.descriptors import dispersion, peakedness
from mmpp_core.descriptors.birth_death import ExponentialSum, RewardChain, square_wave_modes
from mmpp_core.descriptors.cache import per_process
from mmpp_core.descriptors.evaluation import chain_of
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Trace, narrowest
from mmpp_core.models.processes import after_arrival
from mmpp_core.progress import Progress
from mmpp_core.transformations.events import EventTimes, events_of, random_stream
from mmpp_core.transformations.intervals import Interrupted, fixed_intervals
from mmpp_core.transformations.scales import checked_scale, checked_scales, curves

_BLOCK = 1 << 14  # events that are merged at once, to stay in the processor's cache
_WARM_UP = 8  # mean lifetimes, after which it hardly matters that none was alive at the start


@dataclass(frozen=True, eq=False)
class Clocks:
    """The events of a trace, and the time at which each one's clock stops.

    Attributes
    ----------
    times
        The time of each event.
    ends
        The time at which its lifetime ends.
    notes
        Sentences that say how the events were read or prepared.
    """

    times: FloatArray
    ends: FloatArray
    notes: tuple[str, ...]

    def alive(self, at: ArrayLike) -> IntArray:
        """The number of clocks that run at each of these times."""
        t = float_array(at, "at")
        return self.times.searchsorted(t, side="right") - self._stops.searchsorted(t, side="right")

    @cached_property
    def _stops(self) -> FloatArray:
        return locked(np.sort(self.ends))


@dataclass(frozen=True, eq=False)
class ClockCurves:
    """The number of clocks that run in the steady state, with one entry for each lifetime.

    Attributes
    ----------
    mean
        Its mean.
    variance
        Its variance.
    peakedness
        Variance over mean, which is 1 for Poisson arrivals.
    overlap
        The probability that an event comes while its predecessor's clock runs.
    """

    mean: FloatArray
    variance: FloatArray
    peakedness: FloatArray
    overlap: FloatArray


def start_clocks(
    trace: Trace, lifetime: float, *, kind: str = "exponential", seed: int = 0
) -> Clocks:
    """Give each event of a trace a lifetime, as if it entered an infinite-server queue.

    Parameters
    ----------
    trace
        The events. Those known only to a bin or a clock tick are first spread uniformly over it.
    lifetime
        The mean lifetime.
    kind
        The distribution of a lifetime: "exponential" or "fixed".
    seed
        The same seed gives the same random draws.

    Returns
    -------
    The events' `times` and the `ends` of their lifetimes. `alive(t)` counts those that span t.

    References
    ----------
    M. F. Neuts, "Exploration of Point Processes", a review of three lectures at Sozopol.

    Examples
    --------
    >>> start_clocks(Trace.from_times([0, 1, 5]), 2.0, kind="fixed").alive([1.5, 2.5, 4])
    array([2, 1, 0])
    """
    lifetime = checked_scale(trace, lifetime, "lifetime", estimate=False)
    fixed = _is_fixed(kind)
    return _clocks(events_of(trace, seed), lifetime, fixed, seed)


def clock_curves(
    source: MAP | Trace,
    lifetimes: ArrayLike,
    *,
    kind: str = "exponential",
    seed: int = 0,
    progress: Progress | None = None,
) -> ClockCurves:
    """The number alive in the steady state, and the chance that a gap is within a lifetime.

    The number alive with a fixed lifetime d is the count in a window of length d. The overlap is
    then 1 - phi exp(D0 d) e, and with an exponential one phi (I/d - D0)^-1 D1 e.

    Here phi is the distribution of the state just after an arrival, and e a column of ones.

    Parameters
    ----------
    source
        A process, for exact values, or a trace, for estimates.
    lifetimes
        Mean lifetimes d, each above 0.
    kind
        The distribution of a lifetime: "exponential" or "fixed".
    seed
        The same seed gives the same random draws.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The `mean`, `variance`, `peakedness` and `overlap` for each lifetime.

    References
    ----------
    M. F. Neuts, "Exploration of Point Processes", a review of three lectures at Sozopol.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> clocks = clock_curves(poisson(3.0), [1.0])
    >>> clocks.mean, clocks.peakedness, clocks.overlap
    (array([3.]), array([1.]), array([0.75]))
    """
    scales = checked_scales(source, lifetimes, "lifetimes")
    fixed = _is_fixed(kind)
    if isinstance(source, Trace):
        events = events_of(source, seed)

        def estimated(lifetime: float) -> tuple[float, ...]:
            return _estimated(_clocks(events, lifetime, fixed, seed), lifetime, fixed)

        return ClockCurves(*curves(scales, 4, estimated, progress))
    p, flat = narrowest(source), scales.ravel()
    ratios = iter(dispersion(p, flat) if fixed else peakedness(p, 1 / flat))
    phi, e = after_arrival(p), np.ones(p.n_states)
    if not fixed:
        overlaps = (phi @ Interrupted(p, 1 / d).sooner(e) for d in flat)
    elif modes := _gap_modes(p):
        overlaps = (modes.weights @ -np.expm1(-d * modes.decays) for d in flat)
    else:
        overlaps = (phi @ interval.won for interval in fixed_intervals(p, flat, 1))

    def exact(lifetime: float) -> tuple[float, ...]:
        mean, ratio = p.mean_rate * lifetime, next(ratios)
        overlap = within_range(float(next(overlaps)), "The chance of overlap", high=1, error=1e-9)
        return mean, mean * ratio, ratio, overlap

    return ClockCurves(*curves(scales, 4, exact, progress))


def _is_fixed(kind: str) -> bool:
    check_choice(kind, "kind", "exponential", "fixed")
    return kind == "fixed"


@per_process
def _gap_modes(p: MAP) -> ExponentialSum | None:
    """A birth-death MMPP's gap is hyperexponential: its tail is the slope of pi exp(D0 t) e."""
    with np.errstate(all="ignore"):
        if (chain := chain_of(p)) is None:
            return None
        idle = square_wave_modes(
            RewardChain(chain.log_pi, chain.birth, chain.death, chain.values / 2)
        )
    return ExponentialSum(idle.decays, idle.weights * idle.decays / p.mean_rate)


def _clocks(events: EventTimes, lifetime: float, fixed: bool, seed: int) -> Clocks:
    count = len(events.times)
    ends = np.ones(count) if fixed else random_stream(seed, "clocks").standard_exponential(count)
    ends *= lifetime
    ends += events.times
    return Clocks(events.times, locked(ends), events.notes)


def _estimated(clocks: Clocks, lifetime: float, fixed: bool) -> tuple[float, ...]:
    """Averages over time. Centring on their own mean hides a share of the variance."""
    times = clocks.times
    first, last = times[0] + (1 if fixed else _WARM_UP) * lifetime, times[-1]
    stops = clocks.ends if fixed else clocks._stops
    edges = np.r_[first, times[::_BLOCK].clip(first, last), last]
    started, stopped = (np.asarray(side.searchsorted(edges)) for side in (times, stops))
    guess, mean, square = float((len(times) - 1) * lifetime // (last - times[0])), 0.0, 0.0
    for k in range(len(edges) - 1):
        starting, stopping = times[started[k] : started[k + 1]], stops[stopped[k] : stopped[k + 1]]
        changes = np.concatenate([edges[k : k + 1], starting, stopping, edges[k + 1 : k + 2]])
        order = changes.argsort(kind="stable")  # a merge of two sorted runs
        spells = np.diff(changes[order]) / (last - first)
        alive = np.where(order[:-1] <= len(starting), 1.0, -1.0).cumsum()
        alive += started[k] - stopped[k] - 1
        mean += float(spells @ alive)
        square += float(spells @ (alive - guess) ** 2)
    if not mean > 0:
        raise InputError(
            f"With a lifetime of {lifetime:g}, no clock runs once the start of the trace is "
            "forgotten. Use another lifetime, or a longer trace."
        )
    hidden = (1 if fixed else 2) * lifetime / (last - first)
    error = 1e-9 * (square + mean)
    variance = within_range(square - (mean - guess) ** 2, "The variance", error=error)
    variance /= 1 - hidden
    return mean, variance, variance / mean, float(np.mean(times[1:] < clocks.ends[:-1]))
