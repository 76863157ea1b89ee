"""The checks on a queue's capacity, overload control and stability."""

import math
from collections.abc import Mapping, Sequence
from typing import Self

from mmpp_core.checks import quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_GENERAL_STATES, largest_capacity
from mmpp_core.models import MAP, Gamma, PhaseType
from mmpp_core.models.service import Service, require_service

Overload = tuple[tuple[int, Service], ...]
"""(number present from which it applies, service), ascending."""
FULL_LOAD = 1 - 1e-15
"""A load that only rounding keeps from 1 is 1."""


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


def checked_capacity(capacity: int, servers: int) -> int:
    capacity = whole_number(capacity, "capacity")
    if capacity < servers:
        raise InputError(
            f"capacity is {capacity}, but it counts those in service, so it must be at least the "
            f"number of servers, {quoted(servers)}. Raise it, or use fewer servers."
        )
    return capacity


def checked_overload(overload: Mapping[int, Service] | None) -> Overload:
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
