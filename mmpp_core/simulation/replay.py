"""A trace played into first-come, first-served servers, or into a token bucket.

A replay needs a time for each event. A trace that has only counts in bins, or stamps from a coarse
clock, gets them from `spread_times`, which places the events of each bin or tick uniformly over it.
Those places, and service times that are drawn from a distribution, make one replay a matter of
luck, so a `Replay` holds many draws of them.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.descriptors.estimated.reach import resolution
from mmpp_core.errors import InputError
from mmpp_core.formats import number
from mmpp_core.models import Service, Trace
from mmpp_core.models.binning import clock_tick
from mmpp_core.models.service import require_service
from mmpp_core.simulation.arrivals import seeded_rng

_DRAWN_CUSTOMERS = 1_000_000
_MOST_DRAWS = 400


def spread_times(trace: Trace, rng: np.random.Generator) -> FloatArray:
    """Each event's time, ascending, at a random place in its bin or in the tick of a coarse clock.

    Unobserved bins are cut out, and the rest joined up. A fine clock's times are left as they are.

    >>> spread_times(Trace.from_counts([2, None, 1], 10.0), seeded_rng(0)) // 10
    array([0., 0., 1.])
    """
    if not (step := resolution(trace)):
        return trace.times
    if trace.n_events < 2:
        raise InputError("The trace has 1 event, but it needs 2 or more. Use a longer trace.")
    if trace.has_times:
        stamps = trace.times
    else:
        counts = trace.counts[trace.observed]
        stamps = np.repeat(np.arange(len(counts)) * step, counts)
    return np.sort(stamps + step * rng.random(len(stamps)))


def enough_draws(events: int) -> int:
    """How many replays of so many events are averaged: a million customers, in 400 at most."""
    return min(-(-_DRAWN_CUSTOMERS // events), _MOST_DRAWS)


@dataclass(frozen=True, eq=False)
class Replay:
    """The customers of a trace, with a row for each draw of whatever the trace leaves to chance.

    The same draws serve every number of servers and every speed, so waits only fall as those rise.

    Attributes
    ----------
    times
        Arrival times from the trace's start. One row, unless they were spread over bins or ticks.
    services
        Service times. One row, unless they were drawn.

    Examples
    --------
    >>> trace = Trace.from_times([0, 1, 2], service_times=[3, 3, 3])
    >>> Replay.of(trace, None).waits(servers=2)
    array([[0., 0., 1.]])
    """

    times: FloatArray
    services: FloatArray

    @classmethod
    def of(
        cls, trace: Trace, service: Service | None, *, seed: int = 0, draws: int | None = None
    ) -> Self:
        """With `service` None, the trace's own service times. `draws` is by default enough."""
        arrival_rng, service_rng = seeded_rng(seed).spawn(2)
        events, draws = trace.n_events, draws or enough_draws(trace.n_events)
        rows = range(draws if resolution(trace) else 1)
        times = np.stack([spread_times(trace, arrival_rng) for _ in rows])
        times -= trace.times[0] if trace.has_times else 0.0
        if service is None:
            return cls(times, np.array([own_service_times(trace)]))
        draws = draws if require_service(service).scv > 1e-12 else 1
        return cls(times, service.sample(draws * events, seed=service_rng).reshape(draws, events))

    @property
    def draws(self) -> int:
        """The number of runs that a figure is averaged over."""
        return max(len(self.times), len(self.services))

    @property
    def customers(self) -> int:
        """The number in each run."""
        return int(self.times.shape[1])

    def part(self, chosen: slice | IntArray) -> Self:
        """The replay of some of the customers alone."""
        rows = self.times[:, chosen], self.services[:, chosen]
        return type(self)(*map(np.ascontiguousarray, rows))

    def waits(self, *, servers: int = 1, speed: float = 1.0) -> FloatArray:
        """Each customer's wait, a row for each draw, with service `speed` times as fast."""
        from mmpp_core.simulation.loops import first_come_waits

        waits, servers = np.empty((self.draws, self.customers)), min(servers, self.customers)
        first_come_waits(self.times, self.services, servers, float(speed), waits)
        return waits

    def rejected(self, rate: float, size: int) -> NDArray[np.bool_]:
        """Who finds no token in a bucket of `size` that starts full and refills at `rate`."""
        from mmpp_core.simulation.loops import token_bucket

        rejected = np.empty(self.times.shape, dtype=np.bool_)
        token_bucket(self.times, float(rate), size, rejected)
        return rejected


def own_service_times(trace: Trace) -> FloatArray:
    """The service times that came with a trace."""
    if trace.service_times is None:
        source = "read them with service_column, or " if trace.has_times else ""
        raise InputError(
            f"The trace has no service times, and service is None. To say how long a request "
            f"takes, {source}pass a distribution such as Exponential(0.5)."
        )
    if not trace.service_times.any():
        raise InputError(
            "Every service time in the trace is 0, so nothing can wait. Read another "
            "service_column, or pass a distribution such as Exponential(0.5)."
        )
    return trace.service_times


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
