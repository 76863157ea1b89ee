"""A queue without its arrivals, as one value that can be scaled, checked, solved and simulated.

The dashboard and the command each read their own fields into a `QueueSetup`.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.formats import count, duration, number
from mmpp_core.models import (
    MAP,
    MMPP,
    BirthDeathMMPP,
    Erlang,
    Mixture,
    Service,
    Stream,
    Trace,
    narrowest,
    poisson,
)
from mmpp_core.models.processes import with_rates
from mmpp_core.models.station import Overload, OverloadError, instability, require_stable
from mmpp_core.progress import Progress
from mmpp_core.queues.bounded import TOLERANCE
from mmpp_core.queues.classes import solve_classes
from mmpp_core.queues.far_tails import changes, without_far_tails
from mmpp_core.queues.finite import loss_curve
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.simulated import SIMULATED_CUSTOMERS
from mmpp_core.queues.solve import solve_queue
from mmpp_core.simulation import QueueSimulation, simulate_queue, simulate_sources_wait

_KINDS = {"PhaseType": "Phase-type", "Mixture": "Mixed"}


class DataClass(NamedTuple):
    """The part of the arrivals that is Poisson data at `rate`. The rest are the sources'.

    With `own_service`, the queue's service is a `Mixture` of the sources' and the data's.
    """

    rate: float
    own_service: bool


def service_in_words(service: Service, unit: str) -> str:
    """Such as "Erlang-2, 0.1 ms"."""
    kind = _KINDS.get(type(service).__name__, type(service).__name__)
    kind += f"-{service.phases:g}" if type(service) is Erlang else ""
    return f"{kind}, {duration(service.mean, unit)}"


@dataclass(frozen=True)
class QueueSetup:
    """A first-come, first-served queue. It is hashable, so results can be cached under it.

    Attributes
    ----------
    service, servers, capacity
        As `solve_queue` takes them.
    overload
        Pairs of a number present and the service that applies from there, ascending.
    by_load
        Whether the user gave the load and not the mean, so that more servers would only lengthen
        the service. It changes the remedies for an overload, and no result.
    customers
        The length of the run, if `solve` has to simulate.
    data
        Splits the arrivals in two `classes`. The waits are then the sources'.

    Examples
    --------
    >>> from mmpp_core import Deterministic, poisson
    >>> queue = QueueSetup(Deterministic(1.0)).at_load(poisson(2.0), 0.8)
    >>> queue.service.mean, round(queue.solve(poisson(2.0)).wait.mean(), 9)
    (0.4, 0.8)
    """

    service: Service
    servers: int = 1
    capacity: int | None = None
    overload: Overload = ()
    by_load: bool = field(default=False, compare=False)
    customers: int = SIMULATED_CUSTOMERS
    data: DataClass | None = None

    @property
    def plain(self) -> bool:
        """Whether it has one server, unlimited room and no thresholds."""
        return self.servers == 1 and self.capacity is None and not self.overload

    def classes(self, process: Stream | Trace) -> list[tuple[MAP, Service]]:
        """The sources and the data, as `solve_classes` takes them.

        Empty if the arrivals are taken as one class: there is no `data`, the queue is not `plain`,
        or the process is not an MMPP whose every state is as fast as the data.
        """
        if not (self.data and self.plain and isinstance(process, MMPP)):
            return []
        rate = self.data.rate
        if process.rates.min() < rate * (1 - 1e-9) or process.mean_rate <= rate * (1 + 1e-9):
            return []
        rates = np.maximum(process.rates - rate, 0.0)  # Only rounding is below 0.
        pair = with_rates(process, rates), poisson(rate, unit=process.unit)
        services: Sequence[Service] = [self.service] * 2
        if self.data.own_service and isinstance(self.service, Mixture):
            services = self.service.services
        return list(zip(pair, services, strict=True))

    def load(self, source: Stream | Trace) -> float:
        """Mean rate times mean service time, over the servers."""
        return source.mean_rate * self.service.mean / self.servers

    def at_load(self, source: Stream | Trace, load: float) -> Self:
        """The queue with every service time stretched alike, so that `source` gives it `load`."""
        stretch = load / self.load(source)
        return replace(
            self,
            service=self.service.with_mean(stretch * self.service.mean),
            overload=tuple((n, each.with_mean(stretch * each.mean)) for n, each in self.overload),
        )

    def instability(self, source: Stream | Trace) -> OverloadError | None:
        """Why the queue grows without bound, or None if it has a steady state."""
        threshold, last = self.overload[-1] if self.overload else (None, self.service)
        return None if self.capacity else instability(source, last.mean, self.servers, threshold)

    def require_stable(self, process: MAP) -> None:
        """Raise the `OverloadError` that `solve` would, without solving anything."""
        if self.capacity is None:
            require_stable(process, self.service, self.servers, self.overload)

    def enough_servers(self, error: OverloadError) -> int | None:
        """The fewest servers that would end this overload, if more servers are a remedy."""
        return None if self.by_load and error.threshold is None else error.least_servers

    def in_words(self, source: Stream | Trace) -> str:
        """Such as "Deterministic, 0.3333 ms, 2 servers, load 0.4904"."""
        words = [service_in_words(self.service, source.unit)]
        words += [count(self.servers, "server")] * (self.servers > 1)
        words += [f"capacity {self.capacity:,}"] if self.capacity else []
        words += [count(len(self.overload), "threshold")] * bool(self.overload)
        return ", ".join([*words, f"load {number(self.load(source))}"])

    def options(self) -> dict[str, Any]:
        """The keywords of `solve_queue` and `simulate_queue`."""
        return {"servers": self.servers, "capacity": self.capacity, "overload": dict(self.overload)}

    def solve(self, process: MAP, *, seed: int = 0) -> QueueResult:
        """The steady state, by `solve_queue`, or the sources' by `solve_classes`."""
        if classes := self.classes(process):
            return solve_classes(classes)[0]
        options = self.options()
        return solve_queue(process, self.service, seed=seed, customers=self.customers, **options)

    def losses(
        self, process: MAP, capacities: Sequence[int], faintest: float, progress: Progress
    ) -> FloatArray:
        """One server's loss at each capacity. One that is surely below `faintest` may be NaN.

        One sweep gives them all. It leaves out a long chain's far tails, and a loss that the bound
        in `far_tails.py` does not vouch for is then solved by itself.
        """
        chain, overload = narrowest(process), dict(self.overload)
        if not isinstance(chain, BirthDeathMMPP) or not (
            bounds := changes(chain, self.service, 1, max(capacities), self.overload)
        ):
            return loss_curve(chain, self.service, capacities, overload=overload)
        found = loss_curve(without_far_tails(chain), self.service, capacities, overload=overload)
        for k in np.flatnonzero(TOLERANCE / 10 * found < bounds[0].chance).tolist():
            if found[k] + bounds[0].chance < faintest:
                found[k] = math.nan
            else:
                found[k] = replace(self, capacity=capacities[k]).solve(chain).loss_probability
            progress((k + 1) / len(found))
        return found

    def simulate(
        self, source: Stream | Trace, *, own_times: bool = False, **run: Any
    ) -> QueueSimulation:
        """A run of `simulate_queue`, whose `seed`, `customers` and `progress` are in `run`.

        With `own_times`, a trace's customers keep their own service times, stretched alike to the
        mean of `service`. With `classes`, the run has only the sources' wait.
        """
        if classes := self.classes(source):
            (sources, service), (data, own) = classes
            return simulate_sources_wait(sources, service, (data.mean_rate, own), **run)
        if own_times and isinstance(source, Trace) and source.service_times is not None:
            times = source.service_times * (self.service.mean / source.service_times.mean())
            return simulate_queue(
                source.altered(service_times=times), None, **self.options(), **run
            )
        return simulate_queue(source, self.service, **self.options(), **run)
