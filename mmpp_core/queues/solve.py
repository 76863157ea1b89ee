"""The one way in to the queue solvers: it checks the question, and picks the method."""

from collections.abc import Mapping
from typing import Self

from mmpp_core.checks import whole_number
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import MAX_GENERAL_STATES, largest_capacity
from mmpp_core.models import MAP, Gamma, PhaseType, Service, narrowest, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.models.station import (
    FULL_LOAD,
    Overload,
    any_of,
    checked_capacity,
    checked_overload,
    least_servers,
    shorter_service,
    unstable,
)
from mmpp_core.queues.results import QueueResult

SIMULATED_CUSTOMERS = 1_000_000
_MOST_RESCUED = 40


class OverloadError(InputError):
    """The queue has no steady state. A mean service time below `largest_mean` would give it one.

    With overload control, that is the mean from `threshold` present, the last threshold. At the
    present mean, `least_servers` would do; it is None where so many cannot be had.
    """

    threshold: int | None = None
    least_servers: int | None = None

    def __init__(self, load: float, largest_mean: float, *, unit: str = "") -> None:
        super().__init__(load, largest_mean)
        self.load = load
        self.largest_mean = largest_mean
        self.unit = unit
        self._remedies: tuple[str, ...] = ()

    @property
    def shorter_service(self) -> str:
        """The first remedy, as a clause."""
        return shorter_service(self.largest_mean, self.unit, self.threshold)

    def offering(self, *remedies: str) -> Self:
        """This error with a caller's own remedies, such as one that names its flags."""
        self._remedies = remedies
        return self

    def __str__(self) -> str:
        more = [f"use {self.least_servers:,} servers or more"] if self.least_servers else []
        remedies = self._remedies or (self.shorter_service, *more, "set a capacity")
        return f"{unstable(self.load, self.threshold)} {any_of(remedies)}"


def solve_queue(
    process: MAP,
    service: Service,
    *,
    servers: int = 1,
    capacity: int | None = None,
    overload: Mapping[int, Service] | None = None,
    seed: int = 0,
    customers: int = SIMULATED_CUSTOMERS,
) -> QueueResult:
    """The steady state of a first-come, first-served queue that `process` feeds.

    `capacity` counts those in service. `overload={11: faster}` gives the service time `faster` to a
    service that starts with 11 or more present. Every case is exact but one: several servers whose
    service is not exponential are simulated, for `customers` customers from `seed`.

    >>> from mmpp_core import Deterministic, poisson
    >>> round(solve_queue(poisson(0.8), Deterministic(1.0)).wait.mean(), 9)
    2.0
    """
    process = narrowest(process)
    require_arrivals(process)
    service = require_service(service)
    servers = whole_number(servers, "servers")
    seed, customers = whole_number(seed, "seed", minimum=0), whole_number(customers, "customers")
    controls = checked_overload(overload)
    if capacity is None:
        require_stable(process, service, servers, controls)
    else:
        capacity = checked_capacity(capacity, servers)

    # Each solver is imported when it is first needed, to keep `import mmpp_core` quick.
    if servers == 1 and capacity is None and not controls:
        from mmpp_core.queues.map_g_1 import solve_single

        queue = solve_single(process, service)
        if not (is_exponential(service) and _is_too_stiff(queue, process)):
            return queue
    elif servers == 1:
        from mmpp_core.queues.finite import solve_finite

        return solve_finite(process, service, capacity, controls)
    if is_exponential(service) and all(is_exponential(other) for _, other in controls):
        from mmpp_core.queues.map_m_c import solve_servers

        return solve_servers(
            process, service, servers, capacity, controls, seed=seed, customers=customers
        )
    from mmpp_core.queues.simulated import solve_by_simulation

    return solve_by_simulation(
        process, service, servers, capacity, controls, seed=seed, customers=customers
    )


def _is_too_stiff(queue: QueueResult, process: MAP) -> bool:
    """Whether the one-server solver doubts its answer. The level-by-level solver subtracts
    nothing, and so keeps more digits, but it is too slow to try on a large model."""
    if process.n_states > _MOST_RESCUED:
        return False
    try:
        return not queue.method
    except ConvergenceError:
        return True


def is_exponential(service: Service) -> bool:
    """Whether the service is exponential under any name, such as `Erlang(1, mean)`."""
    (_, part), *others = service.parts
    if isinstance(part, PhaseType):
        return not others and len(part.initial) == 1
    return not others and isinstance(part, Gamma) and part.shape == 1


def require_stable(process: MAP, service: Service, servers: int, controls: Overload = ()) -> None:
    """Refuse a load of 1 or more in a long queue, which has the last threshold's service."""
    threshold, last = controls[-1] if controls else (None, service)
    offered = process.mean_rate * last.mean
    if offered / servers < FULL_LOAD:
        return
    error = OverloadError(offered / servers, servers / process.mean_rate, unit=process.unit)
    error.threshold, error.least_servers = threshold, least_servers(offered)
    if all(map(is_exponential, (service, *dict(controls).values()))):
        states = process.n_states
        if states > MAX_GENERAL_STATES or offered >= largest_capacity(states):
            error.least_servers = None
    raise error
