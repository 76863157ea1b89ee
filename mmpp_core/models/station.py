"""The checks on a queue's capacity, overload control and stability."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

from mmpp_core.checks import quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_GENERAL_STATES, largest_capacity
from mmpp_core.models.processes import MAP
from mmpp_core.models.service import Gamma, PhaseType, Service, require_service
from mmpp_core.models.superposition import Stream
from mmpp_core.models.trace import Trace

Overload = tuple[tuple[int, Service], ...]
"""(number present from which it applies, service), ascending."""
FULL_LOAD = 1 - 1e-15
"""A load that only rounding keeps from 1 is 1."""


class OverloadError(InputError):
    """The queue has no steady state, since it has no capacity and its load is 1 or more.

    Attributes
    ----------
    load
        The load on each server while the queue is long.
    largest_mean
        A mean service time below this, in `unit`, would give it a steady state.
    threshold
        With overload control, the last threshold, to whose service those two refer. Else None.
    least_servers
        The fewest servers that would do at the present mean. None where so many cannot be had.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson, solve_queue
    >>> try:
    ...     solve_queue(poisson(2.0), Exponential(1.25))
    ... except OverloadError as error:
    ...     print(error.load, error.largest_mean, error.least_servers)
    2.5 0.5 3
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


def is_exponential(service: Service) -> bool:
    """Whether the service is exponential under any name, such as `Erlang(1, mean)`."""
    (_, part), *others = service.parts
    if isinstance(part, PhaseType):
        return not others and len(part.initial) == 1
    return not others and isinstance(part, Gamma) and part.shape == 1


def instability(
    source: Stream | Trace, mean: float, servers: int, threshold: int | None
) -> OverloadError | None:
    """The error for a queue with unlimited room, or None if its load is below 1.

    `mean` is the mean service time in a long queue: that of the last `threshold`, if there is one.
    """
    offered = source.mean_rate * mean
    if offered / servers < FULL_LOAD:
        return None
    error = OverloadError(offered / servers, servers / source.mean_rate, unit=source.unit)
    error.threshold, error.least_servers = threshold, least_servers(offered)
    return error


def require_stable(process: MAP, service: Service, servers: int, controls: Overload = ()) -> None:
    """Refuse a load of 1 or more. More servers are offered only if so many can be solved."""
    threshold, last = controls[-1] if controls else (None, service)
    if error := instability(process, last.mean, servers, threshold):
        states, offered = process.n_states, process.mean_rate * last.mean
        exact = all(map(is_exponential, (service, *dict(controls).values())))
        if exact and (states > MAX_GENERAL_STATES or offered >= largest_capacity(states)):
            error.least_servers = None
        raise error


def checked_capacity(capacity: int, servers: int) -> int:
    """The capacity as a whole number, with room for a customer at every server."""
    capacity = whole_number(capacity, "capacity")
    if capacity < servers:
        raise InputError(
            f"capacity is {capacity}, but it counts those in service, so it must be at least the "
            f"number of servers, {quoted(servers)}. Raise it, or use fewer servers."
        )
    return capacity


def checked_overload(overload: Mapping[int, Service] | None) -> Overload:
    """The thresholds and their services, checked and in ascending order."""
    if overload is None:
        return ()
    if not isinstance(overload, Mapping):
        raise InputError(
            f"overload is {quoted(overload)}, but it must map a number present to the service "
            "that applies from there, such as {11: Deterministic(0.25)}."
        )
    controls = {
        whole_number(level, "An overload threshold"): require_service(
            service, "a service time in overload"
        )
        for level, service in overload.items()
    }
    return tuple(sorted(controls.items()))


def least_servers(offered_load: float) -> int | None:
    """The fewest servers that keep up with mean rate times mean service time. None if absurd."""
    return math.floor(offered_load / FULL_LOAD) + 1 if offered_load < 1e9 - 1 else None


def unstable(load: float, threshold: int | None) -> str:
    """What is wrong. `threshold` is the last one, whose service a long queue has."""
    return f"The load is {load:.6g}{_from(threshold)}, so the queue grows without bound."


def shorter_service(largest_mean: float, unit: str, threshold: int | None) -> str:
    """The remedy that every unstable queue has."""
    return f"use a mean service time below {largest_mean:.6g} {unit}".rstrip() + _from(threshold)


def any_of(remedies: Sequence[str]) -> str:
    """One sentence from clauses such as "set a capacity"."""
    *others, last = remedies
    sentence = ", ".join([*others, f"or {last}"]) if others else last
    return f"{sentence[0].upper()}{sentence[1:]}."


def _from(threshold: int | None) -> str:
    return "" if threshold is None else f" from {threshold:,} present"
