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
from mmpp_core.errors import InputError
from mmpp_core.formats import duration
from mmpp_core.models import Service, Trace
from mmpp_core.models.service import require_service
from mmpp_core.simulation.arrivals import seeded_rng

_DRAWN_CUSTOMERS = 1_000_000
_MOST_DRAWS = 128


def spread_step(trace: Trace) -> float:
    """The bin or the tick to which a trace's times are known, or 0 if they are taken as exact."""
    return (trace.tick or 0.0) if trace.has_times else trace.width


def spread_times(trace: Trace, rng: np.random.Generator) -> FloatArray:
    """Each event's time, ascending, at a random place in its bin or in the tick of a coarse clock.

    Unobserved bins are cut out, and the rest joined up. A fine clock's times are left as they are.

    >>> spread_times(Trace.from_counts([2, None, 1], 10.0), seeded_rng(0)) // 10
    array([0., 0., 1.])
    """
    if not (step := spread_step(trace)):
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
    """How many replays of so many events are averaged: a million customers, in 128 at most."""
    return min(-(-_DRAWN_CUSTOMERS // events), _MOST_DRAWS)


def is_random(service: Service) -> bool:
    """Whether two draws of a service time can differ."""
    return service.scv > 1e-12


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
        rows = range(draws if spread_step(trace) else 1)
        times = np.stack([spread_times(trace, arrival_rng) for _ in rows])
        times -= trace.times[0] if trace.has_times else 0.0
        if service is None:
            return cls(times, np.array([own_service_times(trace)]))
        draws = draws if is_random(require_service(service)) else 1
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


def trace_cautions(trace: Trace) -> list[str]:
    """What a replay of this trace cannot show."""
    if trace.coarse and not trace.tick:
        return ["Events with one timestamp arrive together, so real waits may be shorter."]
    if not (step := spread_step(trace)):
        return []
    cause = "The clock is coarse" if trace.has_times else "The trace has only counts"
    cell = f"{'tick' if trace.has_times else 'bin'} of {duration(step, trace.unit)}"
    spread = f"{cause}, so events were spread at random over their {cell}."
    found = [f"{spread} Shorter bursts are not seen, and real waits may be longer."]
    if not trace.has_times and (missing := int((~trace.observed).sum())):
        found.append(f"Unobserved bins were left out: {missing:,} of {len(trace.counts):,}.")
    return found
