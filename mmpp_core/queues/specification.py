"""A queue without its arrivals, as one value that can be scaled, checked, solved and simulated.

The dashboard and the command each read their own fields into a `QueueSetup`.
"""

from dataclasses import dataclass, field, replace
from typing import Any, Self

from mmpp_core.formats import count, duration, number
from mmpp_core.models import MAP, Erlang, Service, Trace
from mmpp_core.models.station import Overload, OverloadError, instability, require_stable
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.solve import solve_queue
from mmpp_core.simulation import QueueSimulation, simulate_queue

_KINDS = {"PhaseType": "Phase-type", "Mixture": "Mixed"}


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

    @property
    def plain(self) -> bool:
        """Whether it has one server, unlimited room and no thresholds."""
        return self == QueueSetup(self.service)

    def load(self, source: MAP | Trace) -> float:
        """Mean rate times mean service time, over the servers."""
        return source.mean_rate * self.service.mean / self.servers

    def at_load(self, source: MAP | Trace, load: float) -> Self:
        """The queue with every service time stretched alike, so that `source` gives it `load`."""
        stretch = load / self.load(source)
        return replace(
            self,
            service=self.service.with_mean(stretch * self.service.mean),
            overload=tuple((n, each.with_mean(stretch * each.mean)) for n, each in self.overload),
        )

    def instability(self, source: MAP | Trace) -> OverloadError | None:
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

    def in_words(self, source: MAP | Trace) -> str:
        """Such as "Deterministic, 0.3333 ms, 2 servers, load 0.4904"."""
        service = self.service
        kind = _KINDS.get(type(service).__name__, type(service).__name__)
        kind += f"-{service.phases:g}" if type(service) is Erlang else ""
        words = [kind, duration(service.mean, source.unit)]
        words += [count(self.servers, "server")] * (self.servers > 1)
        words += [f"capacity {self.capacity:,}"] if self.capacity else []
        words += [count(len(self.overload), "threshold")] * bool(self.overload)
        return ", ".join([*words, f"load {number(self.load(source))}"])

    def options(self) -> dict[str, Any]:
        """The keywords of `solve_queue` and `simulate_queue`."""
        return {"servers": self.servers, "capacity": self.capacity, "overload": dict(self.overload)}

    def solve(self, process: MAP, *, seed: int = 0) -> QueueResult:
        """The steady state, by `solve_queue`."""
        return solve_queue(process, self.service, seed=seed, **self.options())

    def simulate(
        self, source: MAP | Trace, *, own_times: bool = False, **run: Any
    ) -> QueueSimulation:
        """A run of `simulate_queue`, whose `seed`, `customers` and `progress` are in `run`.

        With `own_times`, a trace's customers keep their own service times, stretched alike to the
        mean of `service`.
        """
        if own_times and isinstance(source, Trace) and source.service_times is not None:
            times = source.service_times * (self.service.mean / source.service_times.mean())
            stretched = Trace.from_gaps(source.gaps, unit=source.unit, service_times=times)
            return simulate_queue(stretched, None, **self.options(), **run)
        return simulate_queue(source, self.service, **self.options(), **run)
