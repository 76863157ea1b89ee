"""The options that set a queue's servers, capacity and overload thresholds."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from mmpp_views.figures.formats import duration

from .numbers import real, whole, whole_within
from .options import option
from .service import (
    ServiceOptions,
    choose_service,
    service_json,
    service_text,
    shorter_service_flags,
)

if TYPE_CHECKING:
    from mmpp_core.models import MAP, Service, Trace

Servers = Annotated[
    int,
    typer.Option(
        "--servers", metavar="N", parser=whole_within(1, 10**9), help="The number of servers."
    ),
]
Capacity = Annotated[
    int | None,
    typer.Option(
        "--capacity", metavar="N", parser=whole, help="The most present, counting those in service."
    ),
]
Thresholds = Annotated[
    list[str] | None,
    typer.Option(
        "--overload",
        metavar="N:TIME",
        help="A service that starts with N or more present has this mean. May be repeated.",
    ),
]
Seed = Annotated[int, option("--seed", "N", "The seed of a simulation.", parser=whole_within(0))]


class StationOptions(NamedTuple):
    servers: Servers = 1
    capacity: Capacity = None
    overload: Thresholds = None


@dataclass(frozen=True)
class Station:
    """A queue without its arrivals."""

    service: "Service"
    servers: int
    capacity: int | None
    overload: "dict[int, Service]"
    by_load: bool = False
    """Whether --load set the mean, which then grows with the servers."""

    @property
    def options(self) -> dict[str, Any]:
        """As `solve_queue` and `simulate_queue` take them."""
        return {"servers": self.servers, "capacity": self.capacity, "overload": self.overload}

    def remedies(self, source: "MAP | Trace", enough_servers: int | None) -> list[str]:
        """The flags that would give an overloaded queue a steady state."""
        largest, threshold = self.servers / source.mean_rate, max(self.overload, default=None)
        if threshold is None:
            remedies = shorter_service_flags(largest, source.unit, by_load=self.by_load)
        else:
            limit = f"{largest:.6g} {source.unit}".rstrip()
            remedies = [f"give --overload {threshold}:TIME a mean below {limit}"]
        if enough_servers and not (self.by_load and threshold is None):
            remedies.append(f"use --servers {enough_servers} or more")
        return [*remedies, "set --capacity"]

    def json(self) -> dict[str, Any]:
        steps = [{"from": n, "mean": service.mean} for n, service in self.overload.items()]
        return {"service": service_json(self.service), **self.options, "overload": steps}

    def facts(self, unit: str) -> dict[str, str]:
        return {
            "Service": service_text(self.service, unit),
            "Servers": f"{self.servers:,}",
            "Capacity": "unlimited" if self.capacity is None else f"{self.capacity:,}",
        } | {
            f"From {n:,} present": f"mean {duration(service.mean, unit)}"
            for n, service in self.overload.items()
        }


def choose_station(
    source: "MAP | Trace", usual: "Service", timing: ServiceOptions, room: StationOptions
) -> Station:
    """In overload the service keeps its shape, and takes another mean."""
    from mmpp_core.checks import quoted
    from mmpp_core.errors import InputError

    service, overload = choose_service(source, usual, timing, servers=room.servers), {}
    for text in room.overload or []:
        count, _, mean = text.partition(":")
        try:
            present, faster = whole(count), service.with_mean(real(mean))
        except (InputError, typer.BadParameter):
            raise InputError(
                f"--overload is {quoted(text)}, but it must be a number present, a colon and a "
                "mean service time above 0, such as 11:0.25."
            ) from None
        if present in overload:
            raise InputError(f"--overload gives {present} twice. Give each threshold once.")
        overload[present] = faster
    overload = dict(sorted(overload.items()))
    return Station(service, room.servers, room.capacity, overload, timing.load is not None)
