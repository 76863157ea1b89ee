"""The event times that a transformation works on, and its random numbers.

A transformation needs a time for each event. A trace that has only counts in bins, or stamps from a
coarse clock, gets them by spreading the events of each bin or tick uniformly over it.
"""

from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray, locked, whole_number
from mmpp_core.descriptors.estimated.reach import resolution
from mmpp_core.errors import InputError
from mmpp_core.models import Trace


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
    step, rng = resolution(trace), random_stream(seed, "spread")
    if not step:
        ties = ("Events with the same time stamp are taken as simultaneous.",)
        return EventTimes(trace.times, float(trace.times[0]), ties if trace.coarse else ())
    cell = f"{cell_name(trace)} of {step:g} {trace.unit}".rstrip()
    notes = [f"The events were first spread uniformly over each {cell}."]
    if trace.has_times:
        stamps, origin = trace.times, float(trace.times[0])
    else:
        counts = trace.counts[trace.observed]
        stamps, origin = np.repeat(np.arange(len(counts)) * step, counts), 0.0
        if missing := len(trace.counts) - len(counts):
            notes.append(f"Unobserved bins ({missing:,}) were cut out, and the rest joined up.")
    if len(stamps) < 2:
        raise InputError("The trace has 1 event, but it needs 2 or more. Use a longer trace.")
    return EventTimes(
        locked(np.sort(stamps + step * rng.random(len(stamps)))), origin, tuple(notes)
    )


def cell_name(trace: Trace) -> str:
    """What a message calls the trace's least step of time."""
    return "clock tick" if trace.has_times else "bin"
