"""A trace as the arrivals of `mmpp-explorer simulate`."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .model import FILE_LOAD
from .progress import remark
from .reading import ReadingOptions, load_trace
from .service import ServiceOptions
from .station import Station, StationOptions, choose_station

if TYPE_CHECKING:
    from mmpp_core import MAP, Trace


@dataclass(frozen=True)
class Feed:
    """A queue with its arrivals. `name` is their entry in the JSON."""

    title: str
    name: dict[str, str]
    source: "MAP | Trace"
    station: Station
    own_services: bool = False
    """Whether each arrival brings its service time, in place of one drawn from the station's."""
    warnings: tuple[str, ...] = ()


def replayed(
    file: str, reading: ReadingOptions, timing: ServiceOptions, room: StationOptions, seed: int
) -> Feed:
    """The trace's own service times are used if they are asked for, stretched to any other mean."""
    import mmpp_core as mc
    from mmpp_core.simulation import within_ticks

    column = timing.service_column if timing.service_times is None else None
    trace, likely = load_trace(file, reading, column)
    if column is None and timing.service_times is None:
        if timing.service == "empirical":
            if len(likely) != 1:
                raise mc.InputError(
                    "It is not clear which column holds the service times. Name one with "
                    "--service-column, or give a file of them with --service-times."
                )
            trace, _ = load_trace(file, reading, likely[0])
        elif likely and timing.mean is None and timing.load is None:
            remark(f"For the service times in {likely[0]!r}, add --service-column {likely[0]!r}.")
    for note in trace.notes:
        remark(note)
    trace, warnings = within_ticks(trace, seed=seed)
    times = trace.service_times
    usual = mc.Deterministic(FILE_LOAD / trace.mean_rate) if times is None else mc.Empirical(times)
    station = choose_station(trace, usual, timing, room)
    own = times is not None and isinstance(station.service, mc.Empirical)
    if times is not None and own:
        stretched = times * (station.service.mean / usual.mean)
        trace = mc.Trace.from_times(trace.times, unit=trace.unit, service_times=stretched)
    return Feed(f"{file}: Trace", {"file": file}, trace, station, own, tuple(warnings))
