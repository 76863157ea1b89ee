"""Simulation of a first-come, first-served queue that a process or a trace feeds.

The customers go through a "station" of `station.py`: Lindley's recursion for the waits at one
server with unlimited room, or an event-by-event simulation for everything else. After a warm-up
they are measured in batches, whose means give each confidence interval.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import cycle, pairwise
from typing import TYPE_CHECKING

import numpy as np

from mmpp_core import display
from mmpp_core.checks import FloatArray, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.models import Service, Stream, Trace
from mmpp_core.models.service import require_service
from mmpp_core.models.station import Overload, checked_capacity, checked_overload
from mmpp_core.progress import Progress
from mmpp_core.simulation import cautions
from mmpp_core.simulation.arrivals import seeded_rng, stream_of
from mmpp_core.simulation.cautions import MOST_CUSTOMERS
from mmpp_core.simulation.estimates import BATCHES, Estimate, SampledDistribution
from mmpp_core.simulation.replay import (
    enough_draws,
    is_random,
    own_service_times,
    spread_step,
    spread_times,
    trace_cautions,
)

if TYPE_CHECKING:
    from mmpp_core.simulation.station import EventStation, LindleyStation

CUSTOMERS = 1_000_000
_FEWEST_DRAWS = 8
_DRAW_ERROR = 0.01  # the standard error, relative to the mean wait, at which draws end
_Gaps = Callable[[int, int, Callable[[], None]], FloatArray]


@dataclass(frozen=True, eq=False, repr=False)
class QueueSimulation:
    """What a run of `simulate_queue` saw. Every figure is an `Estimate`, with its interval.

    Attributes
    ----------
    wait, sojourn
        Of admitted customers: until their service starts, and until they leave.
    length, length_at_arrivals, length_at_departures
        The number present, with those in service: at an arbitrary time, as an arrival finds it,
        and as a departure leaves it.
    loss_probability
        The share of arrivals that found the system full.
    load
        Mean rate times mean service time, over the servers.
    customers
        The arrivals that were measured, whether admitted or lost.
    warnings
        The reasons to doubt the figures, as sentences.
    unit
        The unit of time.
    trusted
        False if the run is too short, or the queue has no steady state. The intervals then mean
        nothing, and `warnings` says why.
    draws
        How many replays of a trace were averaged.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> run = simulate_queue(poisson(1.0), Exponential(1.0), capacity=3, customers=100_000)
    >>> round(run.loss_probability.value, 2)
    0.25
    """

    wait: SampledDistribution
    loss_probability: Estimate
    load: float
    customers: int
    warnings: tuple[str, ...]
    unit: str
    _sampled: Callable[[str], SampledDistribution]
    trusted: bool = True
    draws: int = 1

    @property
    def sojourn(self) -> SampledDistribution:
        return self._sampled("sojourn")

    @property
    def length(self) -> SampledDistribution:
        """At an arbitrary time."""
        return self._sampled("length")

    @property
    def length_at_arrivals(self) -> SampledDistribution:
        return self._sampled("at_arrivals")

    @property
    def length_at_departures(self) -> SampledDistribution:
        return self._sampled("at_departures")

    @property
    def mean_wait(self) -> Estimate:
        return self.wait.mean()

    def __repr__(self) -> str:
        wait = self.mean_wait
        return (
            f"<QueueSimulation of {self.customers:,} customers: mean wait {wait.value:.4g}, "
            f"from {wait.low:.4g} to {wait.high:.4g}{'; see .warnings' if self.warnings else ''}>"
        )

    def _repr_html_(self) -> str:
        return display.simulation(self)


def simulate_queue(
    source: Stream | Trace,
    service: Service | None,
    *,
    seed: int = 0,
    servers: int = 1,
    capacity: int | None = None,
    overload: Mapping[int, Service] | None = None,
    customers: int | None = None,
    progress: Progress | None = None,
) -> QueueSimulation:
    """Simulate the queue that `solve_queue` solves, with 95% confidence intervals by batch means.

    Parameters
    ----------
    source
        A process, or a trace, which is replayed into an empty queue. Events that are known only
        to a bin or a clock's tick are spread at random over it. If they are, or if service times
        are drawn, the figures are averages over `draws` replays.
    service
        The distribution of the service time. None takes a trace's own service times.
    seed
        The same seed gives the same run.
    servers, capacity, overload
        As in `solve_queue`.
    customers
        The arrivals to measure. A process gives a million by default, after a warm-up of a tenth
        as many. A trace gives its first `customers` events, or all.
    progress
        Called with the fraction done. An exception that it raises cancels the run.

    Returns
    -------
    The estimates, and the `warnings` that go with them.

    Examples
    --------
    >>> from mmpp_core import Deterministic, poisson
    >>> 2.0 in simulate_queue(poisson(0.8), Deterministic(1.0)).wait.mean()
    True
    """
    servers = whole_number(servers, "servers")
    capacity = None if capacity is None else checked_capacity(capacity, servers)
    controls, customers = checked_overload(overload), _checked_customers(source, customers)
    return QueueRun(
        source, service, servers, capacity, controls, seed, customers, progress
    ).result()


@dataclass
class QueueRun:
    """One seeded run of a queue whose arguments, but for the service, have been checked.

    With `virtual`, it also samples the virtual wait. One server with unlimited room gets its waits
    at twice the speed without the other quantities, so the same customers are run again if one of
    those is asked for.
    """

    source: Stream | Trace
    service: Service | None
    servers: int
    capacity: int | None
    controls: Overload
    seed: int
    customers: int
    progress: Progress | None = None
    virtual: bool = False

    def __post_init__(self) -> None:
        self._plain = self.servers == 1 and not (self.capacity or self.controls or self.virtual)
        self.customers = _checked_customers(self.source, self.customers)
        laws = [law for law in (self.service, *dict(self.controls).values()) if law is not None]
        by_chance = isinstance(self.source, Trace) and (
            spread_step(self.source) or any(is_random(require_service(law)) for law in laws)
        )
        self._draws = enough_draws(self.customers // 4 + 1) if by_chance else 1
        self._station: EventStation | LindleyStation | None = None
        self._sampled: dict[str, SampledDistribution] = {}

    def result(self) -> QueueSimulation:
        """Run the queue."""
        from mmpp_core.simulation.station import EventStation

        wait, loss = self.sampled("wait"), Estimate(0.0, 0.0, 0.0)
        if self.capacity is not None and isinstance(self._station, EventStation):
            loss = self._station.loss(self.sampled("at_arrivals"))
        load, unit = self.source.mean_rate * self._mean_service / self.servers, self.source.unit
        warnings, trusted = self._verdict(wait)
        return QueueSimulation(
            wait, loss, load, self.customers, warnings, unit, self.sampled, trusted, self._draws
        )

    def sampled(self, quantity: str) -> SampledDistribution:
        """The distribution of one of the `QUANTITIES` in `station.py`."""
        from mmpp_core.simulation.station import QUANTITIES

        if quantity not in self._sampled:
            index = QUANTITIES.index(quantity)
            if self._station is None or index >= len(self._station.histograms):
                self._station = self._play(waits_only=self._plain and quantity == "wait")
            self._sampled[quantity] = self._station.histograms[index].distribution(self._draws)
        return self._sampled[quantity]

    def _play(self, *, waits_only: bool) -> "EventStation | LindleyStation":
        """The station after the warm-up and every batch of customers."""
        from mmpp_core.simulation.station import MOST_WAITING, STEPS, EventStation, LindleyStation

        source, customers = self.source, self.customers
        arrival_rng, service_rng, control_rng, probe_rng = seeded_rng(self.seed).spawn(4)
        self._mean_service, services = _services(source, self.service, service_rng)
        warm_up = 0 if isinstance(source, Trace) else customers // 10
        total = warm_up + customers
        draws_of_gaps = cycle(_gaps(source, total, arrival_rng))
        places = min(self.capacity or total, total)
        servers = min(self.servers, total, MOST_WAITING)
        station = (
            LindleyStation(self._mean_service)
            if waits_only
            else EventStation(servers, places, self.controls, self._mean_service, control_rng)
        )
        done = draw = 0

        def poll() -> None:
            if self.progress:
                self.progress((draw + done / total) / self._draws)

        def feed(first: int, last: int) -> None:
            nonlocal done
            for done in range(first, last, STEPS // 2):
                count = min(STEPS // 2, last - done)
                probes = probe_rng.random(count if self.virtual else 0)
                station.feed(gaps(done, count, poll), services(done, count), probes, poll)

        batches = min(BATCHES, customers)
        edges = [warm_up + customers * k // batches for k in range(batches + 1)]
        for draw in range(self._draws):
            gaps, done, station.recording = next(draws_of_gaps), 0, False
            feed(0, warm_up)
            station.recording = True
            for first, last in pairwise(edges):
                feed(first, last)
                if last == total and isinstance(source, Trace):
                    station.drain(poll)
                station.end_batch()
            if self._station is None and _is_settled(station.histograms[0].sums[:-1], draw + 1):
                self._draws = draw + 1
                break
        done = total
        poll()
        return station

    def _verdict(self, wait: SampledDistribution) -> tuple[tuple[str, ...], bool]:
        """The warnings, and whether the intervals can be trusted."""
        source, servers, bounded = self.source, self.servers, self.capacity is not None
        reached = [(n, law.mean) for n, law in self.controls if n <= (self.capacity or n)]
        threshold, last_mean = reached[-1] if reached else (None, self._mean_service)
        warnings = cautions.load_cautions(source, last_mean, servers, threshold, bounded=bounded)
        if trusted := bounded or not warnings:
            short = cautions.length_cautions(source, self.customers, servers / last_mean, wait)
            warnings, trusted = warnings + short, not short
        if isinstance(source, Trace):
            warnings += trace_cautions(source)
        return tuple(warnings), trusted


def _is_settled(waits: list[float], draws: int) -> bool:
    """Whether the draws so far, of which these are each batch's total wait, fix the mean wait."""
    totals = np.reshape(waits, (draws, -1)).sum(axis=1)
    return draws >= _FEWEST_DRAWS and bool(totals.std() <= _DRAW_ERROR * totals.mean() * draws**0.5)


def _checked_customers(source: object, customers: int | None) -> int:
    if not isinstance(source, Stream | Trace):
        raise InputError(
            f"Expected a process or a trace, but got {quoted(source)}. Pass an example's .source, "
            "say, or Trace.from_times(times)."
        )
    if customers is not None:
        customers = whole_number(customers, "customers", minimum=2)
    if isinstance(source, Trace):
        if source.n_events < 2:
            raise InputError("The trace has 1 event, but a queue needs 2 or more.")
        return min(customers or source.n_events, source.n_events)
    if customers and customers > MOST_CUSTOMERS:
        raise InputError(
            f"customers is {quoted(customers)}, and the limit is {MOST_CUSTOMERS:,}. Use fewer."
        )
    return customers or CUSTOMERS


def _services(
    source: Stream | Trace, service: Service | None, rng: np.random.Generator
) -> tuple[float, Callable[[int, int], FloatArray]]:
    """The mean service time, and a function from (first customer, count) to service times."""
    if service is None and isinstance(source, Trace):
        times = own_service_times(source)
        return float(times.mean()), lambda first, count: times[first : first + count].copy()
    law = require_service(service)
    return law.mean, lambda _, count: law.sample(count, seed=rng)


def _gaps(source: Stream | Trace, total: int, rng: np.random.Generator) -> Iterator[_Gaps]:
    """For each draw, a function from (first customer, count, poll) to the gap before each."""
    if isinstance(source, Trace):
        spread = spread_step(source)
        for _ in range(enough_draws(source.n_events) if spread else 1):
            own = np.diff(spread_times(source, rng)[:total]) if spread else source.gaps[: total - 1]
            yield partial(_known_gaps, np.r_[0.0, own])
        return
    stream = stream_of(source, total, rng)

    def fresh(_: int, count: int, poll: Callable[[], None]) -> FloatArray:
        gaps = np.empty(count)
        stream.fill(gaps, lambda _: poll())
        return gaps

    yield fresh


def _known_gaps(gaps: FloatArray, first: int, count: int, _poll: object) -> FloatArray:
    return gaps[first : first + count]
