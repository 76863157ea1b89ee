"""The options that set a queue's servers, capacity and overload thresholds."""

from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

import mmpp_core as mc
from mmpp_core.formats import duration

from .options import option, real, whole, whole_within
from .service import (
    ServiceOptions,
    choose_service,
    service_json,
    service_text,
    shorter_service_flags,
)

if TYPE_CHECKING:
    from mmpp_core.queues import QueueSetup

Servers = Annotated[
    int, option("--servers", "N", "The number of servers.", parser=whole_within(1, 10**9))
]
Capacity = Annotated[
    int | None,
    option("--capacity", "N", "The most present, counting those in service.", parser=whole),
]
Thresholds = Annotated[
    list[str] | None,
    option(
        "--overload",
        "N:TIME",
        "A service that starts with N or more present has this mean. May be repeated.",
    ),
]
Seed = Annotated[int, option("--seed", "N", "The seed of a simulation.", parser=whole_within(0))]

Arrivals = Annotated[
    int | None,
    option(
        "--arrivals",
        "N",
        "The length of the run, if the queue is simulated. By default, a million.",
        parser=whole_within(2, 10**10),
    ),
]


class StationOptions(NamedTuple):
    servers: Servers = 1
    capacity: Capacity = None
    overload: Thresholds = None


def remedies(setup: "QueueSetup", error: "mc.OverloadError") -> list[str]:
    """The flags that would give an overloaded queue a steady state."""
    if error.threshold is None:
        flags = shorter_service_flags(error, by_load=setup.by_load)
    else:
        limit = f"{error.largest_mean:.6g} {error.unit}".rstrip()
        flags = [f"give --overload {error.threshold}:TIME a mean below {limit}"]
    if servers := setup.enough_servers(error):
        flags.append(f"use --servers {servers} or more")
    return [*flags, "set --capacity"]


def station_json(setup: "QueueSetup") -> dict[str, Any]:
    steps = [{"from": n, "mean": service.mean} for n, service in setup.overload]
    return {"service": service_json(setup.service), **setup.options(), "overload": steps}


def station_facts(setup: "QueueSetup", unit: str) -> dict[str, str]:
    return {
        "Service": service_text(setup.service, unit),
        "Servers": f"{setup.servers:,}",
        "Capacity": "unlimited" if setup.capacity is None else f"{setup.capacity:,}",
    } | {f"From {n:,} present": f"mean {duration(s.mean, unit)}" for n, s in setup.overload}


def choose_station(
    source: "mc.MAP | mc.Trace", usual: "mc.Service", timing: ServiceOptions, room: StationOptions
) -> "QueueSetup":
    """In overload the service keeps its shape, and takes another mean."""
    from mmpp_core.checks import quoted
    from mmpp_core.queues import QueueSetup

    service, overload = choose_service(source, usual, timing, servers=room.servers), {}
    for text in room.overload or []:
        count, _, mean = text.partition(":")
        try:
            present, faster = whole(count), service.with_mean(real(mean))
        except (mc.InputError, typer.BadParameter):
            raise mc.InputError(
                f"--overload is {quoted(text)}, but it must be a number present, a colon and a "
                "mean service time above 0, such as 11:0.25."
            ) from None
        if present in overload:
            raise mc.InputError(f"--overload gives {present} twice. Give each threshold once.")
        overload[present] = faster
    steps = tuple(sorted(overload.items()))
    return QueueSetup(service, room.servers, room.capacity, steps, timing.load is not None)
