"""Arrival times for a queue from a trace that has only counts or a coarse clock, with warnings."""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.formats import number
from mmpp_core.models import Trace
from mmpp_core.models.binning import clock_tick


def within_ticks(trace: Trace, *, seed: int = 0) -> tuple[Trace, list[str]]:
    """The events at random places in their ticks, with their service times, and a warning.

    A coarse clock makes a batch of each tick's events, which would wait for one another.

    >>> within_ticks(Trace.from_times([0, 0, 0, 1, 1, 2]))[0].coarse
    False
    """
    if not trace.coarse:
        return trace, []
    if not (tick := clock_tick(trace.gaps)):
        return trace, ["Events with one timestamp arrive together, so real waits may be shorter."]
    places = np.random.default_rng(seed).random(trace.n_events)
    times = np.sort(trace.times - trace.times[0] + tick * places)
    length = f"{number(tick)} {trace.unit}".rstrip()
    warning = (
        f"The clock is coarse, so events were spread at random over their tick of {length}. "
        "Shorter bursts are not seen, and real waits may be longer."
    )
    return Trace.from_times(times, unit=trace.unit, service_times=trace.service_times), [warning]


def gaps_within_bins(trace: Trace, events: int, rng: np.random.Generator) -> FloatArray:
    """Gaps between at least the first `events`, each placed at random in its observed bin."""
    counts = trace.counts[trace.observed]
    counts = counts[: np.searchsorted(np.cumsum(counts), events) + 1]
    places = np.repeat(np.arange(len(counts), dtype=np.float64), counts)
    places += rng.random(len(places))
    places.sort()
    return np.diff(places) * trace.width


def trace_cautions(trace: Trace) -> list[str]:
    """What a replay of this trace, as it stands, cannot show."""
    if trace.coarse:
        return [
            (
                "The clock is coarse, so events with one timestamp arrive together, and real waits "
                "may be far shorter. Pass trace.binned() to spread them over their tick."
            )
        ]
    if trace.has_times:
        return []
    found = [
        (
            "The trace has only counts, so each bin's events were spread at random over it. "
            "Bursts shorter than a bin are not seen, and real waits may be longer."
        )
    ]
    if missing := int((~trace.observed).sum()):
        found.append(f"Unobserved bins were left out: {missing:,} of {len(trace.counts):,}.")
    return found
