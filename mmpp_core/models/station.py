"""The checks on a queue's capacity, overload control and stability."""

import math
from collections.abc import Mapping, Sequence

from mmpp_core.checks import quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.models.service import Service, require_service

Overload = tuple[tuple[int, Service], ...]
"""(number present from which it applies, service), ascending."""
FULL_LOAD = 1 - 1e-15
"""A load that only rounding keeps from 1 is 1."""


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
