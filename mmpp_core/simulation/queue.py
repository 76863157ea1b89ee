"""Simulation of a first-come, first-served queue that a process or a trace feeds."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from itertools import pairwise

import numpy as np

from mmpp_core import display
from mmpp_core.checks import FloatArray, positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Service, Trace, narrowest
from mmpp_core.models.service import require_service
from mmpp_core.models.station import Overload, checked_capacity, checked_overload
from mmpp_core.progress import Progress
from mmpp_core.simulation import cautions, layout
from mmpp_core.simulation.arrivals import ArrivalStream, generator
from mmpp_core.simulation.estimates import BATCHES, Estimate, SampledDistribution
from mmpp_core.simulation.station import MOST_WAITING, STEPS, Station, WaitsOnly

CUSTOMERS = 1_000_000
MOST_CUSTOMERS = 10_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class QueueSimulation:
    """What a run saw. Waits are those of admitted customers; lengths count those in service."""

    wait: SampledDistribution
    loss_probability: Estimate
    load: float
    """Mean rate times mean service time, over the servers."""
    customers: int
    """The arrivals that were measured, whether admitted or lost."""
    warnings: tuple[str, ...]
    unit: str
    _sampled: Callable[[int], SampledDistribution]

    @property
    def sojourn(self) -> SampledDistribution:
        return self._sampled(layout.SOJOURN)

    @property
    def length(self) -> SampledDistribution:
        """At an arbitrary time."""
        return self._sampled(layout.LENGTH)

    @property
    def length_at_arrivals(self) -> SampledDistribution:
        return self._sampled(layout.ARRIVAL_LENGTH)

    @property
    def length_at_departures(self) -> SampledDistribution:
        return self._sampled(layout.DEPARTURE_LENGTH)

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
    source: MAP | Trace,
    service: Service | None,
    *,
    seed: int = 0,
    servers: int = 1,
    capacity: int | None = None,
    overload: Mapping[int, Service] | None = None,
    customers: int | None = None,
    progress: Progress | None = None,
) -> QueueSimulation:
    """Simulate the queue that `solve_queue` solves, with 95% confidence intervals.

    A process gives `customers` arrivals, a million by default, after a warm-up of a tenth as many.
    A trace is replayed into an empty queue, whole or for its first `customers` events; with None
    for `service`, its own service times are used. `progress` is called with the fraction done,
    and an exception that it raises cancels the run.

    >>> from mmpp_core import Deterministic, poisson
    >>> 2.0 in simulate_queue(poisson(0.8), Deterministic(1.0)).wait.mean()
    True
    """
    servers = whole_number(servers, "servers")
    capacity = None if capacity is None else checked_capacity(capacity, servers)
    queue = Queue(service, servers, capacity, checked_overload(overload))
    return run(source, queue, seed=seed, customers=customers, progress=progress)[0]


@dataclass(frozen=True)
class Queue:
    """The servers and their rules."""

    service: Service | None
    servers: int
    capacity: int | None
    controls: Overload


def run(
    source: MAP | Trace,
    queue: Queue,
    *,
    seed: int,
    customers: int | None,
    progress: Progress | None = None,
    virtual: bool = False,
) -> tuple[QueueSimulation, SampledDistribution | None]:
    """The simulation, and the virtual wait if that is asked for.

    One server with unlimited room gets its waits at twice the speed without the rest, so the same
    customers are run again if the rest is asked for.
    """
    customers = _checked_customers(source, customers)
    play = cache(partial(_play, source, queue, seed, customers, progress, virtual))
    plain = queue == Queue(queue.service, 1, None, ()) and not virtual

    @cache
    def sampled(kind: int) -> SampledDistribution:
        return play(plain and kind == layout.WAIT)[0].histograms[kind].distribution()

    station, mean_service = play(plain)
    loss = Estimate(0.0, 0.0, 0.0)
    if isinstance(station, Station) and queue.capacity is not None:
        loss = station.loss(sampled(layout.ARRIVAL_LENGTH))
    wait = sampled(layout.WAIT)
    warnings = _warnings(source, queue, wait, mean_service, customers)
    load = source.mean_rate * mean_service / queue.servers
    result = QueueSimulation(wait, loss, load, customers, warnings, source.unit, sampled)
    return result, sampled(layout.VIRTUAL_WAIT) if virtual else None


def _play(
    source: MAP | Trace,
    queue: Queue,
    seed: int,
    customers: int,
    progress: Progress | None,
    virtual: bool,
    waits_only: bool,
) -> tuple[Station | WaitsOnly, float]:
    """The station after the run, and the mean service time."""
    arrival_rng, service_rng, control_rng, probe_rng = generator(seed).spawn(4)
    mean_service, services = _services(source, queue.service, service_rng)
    warm_up = 0 if isinstance(source, Trace) else customers // 10
    total = warm_up + customers
    gaps = _gaps(source, total, arrival_rng)
    places = min(queue.capacity or total, total)
    servers = min(queue.servers, total, MOST_WAITING)
    station = (
        WaitsOnly(mean_service)
        if waits_only
        else Station(servers, places, queue.controls, mean_service, control_rng)
    )
    done = 0

    def poll() -> None:
        if progress:
            progress(done / total)

    def feed(first: int, last: int) -> None:
        nonlocal done
        for done in range(first, last, STEPS // 2):
            count = min(STEPS // 2, last - done)
            probes = probe_rng.random(count if virtual else 0)
            station.feed(gaps(done, count, poll), services(done, count), probes, poll)

    station.recording = False
    feed(0, warm_up)
    station.recording = True
    batches = min(BATCHES, customers)
    for first, last in pairwise(warm_up + customers * k // batches for k in range(batches + 1)):
        feed(first, last)
        if last == total and isinstance(source, Trace):
            station.drain(poll)
        station.end_batch()
    done = total
    poll()
    return station, mean_service


def _checked_customers(source: object, customers: int | None) -> int:
    if not isinstance(source, MAP | Trace):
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
    source: MAP | Trace, service: Service | None, rng: np.random.Generator
) -> tuple[float, Callable[[int, int], FloatArray]]:
    """The mean service time, and a function from (first customer, count) to service times."""
    if service is None and isinstance(source, Trace) and source.service_times is not None:
        times = source.service_times
        mean = positive_number(times.mean(), "The trace's mean service time")
        return mean, lambda first, count: times[first : first + count].copy()
    law = require_service(service)
    return law.mean, lambda _, count: law.sample(count, seed=rng)


def _gaps(
    source: MAP | Trace, total: int, rng: np.random.Generator
) -> Callable[[int, int, Callable[[], None]], FloatArray]:
    """A function from (first customer, count, poll) to the gap before each of those customers."""
    if isinstance(source, Trace):
        known = np.r_[
            0.0, source.gaps[: total - 1] if source.has_times else _spread(source, total, rng)
        ]
        return lambda first, count, _: known[first : first + count]
    stream = ArrivalStream(source, total, rng)

    def fresh(_: int, count: int, poll: Callable[[], None]) -> FloatArray:
        gaps = np.empty(count)
        stream.fill(gaps, lambda _: poll())
        return gaps

    return fresh


def _spread(trace: Trace, events: int, rng: np.random.Generator) -> FloatArray:
    """Gaps between at least the first `events`, each placed at random in its observed bin."""
    counts = trace.counts[trace.observed]
    counts = counts[: np.searchsorted(np.cumsum(counts), events) + 1]
    places = np.repeat(np.arange(len(counts), dtype=np.float64), counts)
    places += rng.random(len(places))
    places.sort()
    return np.diff(places) * trace.width


def _warnings(
    source: MAP | Trace,
    queue: Queue,
    wait: SampledDistribution,
    mean_service: float,
    customers: int,
) -> tuple[str, ...]:
    bounded = queue.capacity is not None
    reached = [(n, law.mean) for n, law in queue.controls if n <= (queue.capacity or n)]
    threshold, last_mean = reached[-1] if reached else (None, mean_service)
    long_queue_rate = queue.servers / last_mean

    warnings = cautions.load_cautions(source, last_mean, queue.servers, threshold, bounded=bounded)
    if bounded or not warnings:
        missed = []
        if isinstance(source, MAP):
            process, mean = narrowest(source), wait.mean().value
            missed = cautions.regime_cautions(process, customers, long_queue_rate, mean)
        warnings += missed or cautions.run_cautions(wait, replayed=isinstance(source, Trace))
    if isinstance(source, Trace):
        warnings += cautions.trace_cautions(source)
    return tuple(warnings)
