"""The event times that a transformation works on, and its random numbers.

A transformation needs a time for each event. A trace that has only counts in bins, or stamps from a
coarse clock, gets them by spreading the events of each bin or tick uniformly over it.
"""

from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray, locked, whole_number
from mmpp_core.models import Trace
from mmpp_core.simulation import spread_step, spread_times


@dataclass(frozen=True, eq=False)
class EventTimes:
    """The events of a trace, each with a time of its own.

    Attributes
    ----------
    times
        In ascending order.
    origin
        Where the trace starts: at its first event, or at the start of its first bin.
    notes
        Sentences that say how the events were read or prepared.
    """

    times: FloatArray
    origin: float
    notes: tuple[str, ...]


def random_stream(seed: int, use: str) -> np.random.Generator:
    """Draws that are independent of those for any other use, or of a simulation, from `seed`."""
    entropy = whole_number(seed, "seed", minimum=0)
    return np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=tuple(use.encode())))


def events_of(trace: Trace, seed: int) -> EventTimes:
    """A trace's events. Those known only to a bin or a tick are spread uniformly over it."""
    times, step = spread_times(trace, random_stream(seed, "spread")), spread_step(trace)
    origin = float(trace.times[0]) if trace.has_times else 0.0
    if not step:
        ties = ("Events with the same time stamp are taken as simultaneous.",)
        return EventTimes(times, origin, ties if trace.coarse else ())
    cell = f"{cell_name(trace)} of {step:g} {trace.unit}".rstrip()
    notes = [f"The events were first spread uniformly over each {cell}."]
    if not trace.has_times and (missing := int((~trace.observed).sum())):
        notes.append(f"Unobserved bins ({missing:,}) were cut out, and the rest joined up.")
    return EventTimes(locked(times), origin, tuple(notes))


def cell_name(trace: Trace) -> str:
    """What a message calls the trace's least step of time."""
    return "clock tick" if trace.has_times else "bin"
