"""`mmpp-explorer size`: the servers, the speed or the token bucket that a log or a model needs."""

from os.path import isfile
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, cast

import typer

import mmpp_core as mc
from mmpp_core.formats import duration, number, percent

from .model import heading, model_or_trace
from .options import option, real, whole_within, with_groups
from .output import (
    AsJson,
    check_output,
    facts,
    print_blocks,
    print_json,
    print_written,
    table,
)
from .progress import remark, warn, working
from .reading import ReadingOptions, load_trace
from .rows import write_table
from .service import Kind as ServiceKind
from .service import (
    Phases,
    ServiceColumn,
    ServiceFile,
    ServiceOptions,
    Shape,
    choose_service,
    service_json,
    service_text,
)
from .station import Seed
from .verdict import verdict_blocks

if TYPE_CHECKING:
    from pandas import DataFrame
    from rich.console import RenderableType

    from mmpp_core.checks import FloatArray
    from mmpp_core.examples import Example
    from mmpp_core.planning import Sizing

Source = Annotated[
    str,
    typer.Argument(
        metavar="FILE", help="A log or a trace, 'sample' for a made-up one, or a model."
    ),
]
Target = Annotated[
    str, option("--target", "WORDS", "Such as '1 in 100 waits over 1 s' or '1% rejected'.")
]
Servers = Annotated[
    int | None,
    option(
        "--servers",
        "N",
        "Hold the servers at N, and find how fast they must be.",
        parser=whole_within(1, 10**9),
    ),
]
Refill = Annotated[
    float | None,
    option("--refill", "RATE", "Find a rate limiter's bucket, at this refill rate.", parser=real),
]
Grow = Annotated[
    float | None,
    option("--grow", "X", "Also size X times the traffic, in three senses.", parser=real),
]
ByHour = Annotated[bool, typer.Option("--by-hour", help="Also size each hour of the day.")]
Curve = Annotated[bool, typer.Option("--curve", help="Also show the share that misses, by size.")]
Output = Annotated[
    Path | None, option("--output", "FILE", "Write each request's wait here, as CSV or .jsonl.")
]
Mean = Annotated[
    str | None,
    option("--mean", "TIME", "The mean service time, such as 300ms, if not the log's own."),
]
_THE_MEAN = "the mean, as in --mean 0.5 --service exponential"


class _Timing(NamedTuple):
    """The service's options but for --load, which the answer sets."""

    service: ServiceKind = None
    mean: Mean = None
    phases: Phases = None
    shape: Shape = None
    service_times: ServiceFile = None
    service_column: ServiceColumn = None


class _Subject(NamedTuple):
    """What is sized. A `service` of None means the trace's own times, or that none is needed."""

    title: str
    name: dict[str, str]
    arrivals: "mc.MAP | mc.Trace"
    service: "mc.Service | None"

    @property
    def verdict(self) -> str | None:
        return self.arrivals.verdict if isinstance(self.arrivals, mc.MAP) else None


@with_groups
def size(
    name: Source,
    *,
    target: Target,
    servers: Servers = None,
    refill: Refill = None,
    grow: Grow = None,
    by_hour: ByHour = False,
    curve: Curve = False,
    output: Output = None,
    timing: _Timing,
    reading: ReadingOptions,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Find the servers, the speed or the rate limiter that a log or a model needs."""
    from mmpp_core.checks import positive_number

    for flag, value in ("--refill", refill), ("--grow", grow):
        positive_number(1 if value is None else value, flag)
    if refill is not None and (servers is not None or timing != _Timing()):
        raise mc.InputError(
            "--refill sizes a rate limiter, which has no servers or service time. Leave those out."
        )
    if output is not None:
        check_output(output, name, "log")
    shared = {key: getattr(reading, key) for key in ("where", "sheet", "decimal")}
    service = ServiceOptions(**timing._asdict(), **shared)
    subject = _subject(name, reading, service, served=refill is None)
    if isinstance(subject.arrivals, mc.MAP) and (by_hour or output):
        flag = "--by-hour" if by_hour else "--output"
        raise mc.InputError(f"{flag} needs a log, and {name} is a model. Leave it out.")
    found, aim = _sized(subject, target, servers, refill, seed)
    tables: dict[str, DataFrame] = {}
    with working("Sizing") as progress:
        if curve:
            tables["curve"] = found.curve(progress=progress)
        if by_hour:
            tables["by_hour"] = found.by_hour(progress=progress)
        if grow is not None:
            tables["growth"] = found.growth(factor=grow, progress=progress)
    if output is not None:
        write_table(found.waits(), output)
    if as_json:
        print_json(_as_json(subject, found, tables) | aim | {"seed": seed, "grow": grow})
        return
    print(found.sentence, end="\n\n")
    setting = _setting(subject, servers) if refill is None else {}
    shown = [_shown(key, frame, found, grow) for key, frame in tables.items()]
    print_blocks(
        facts(subject.title, found.facts | setting), *shown, *verdict_blocks(subject.verdict)
    )
    if output is not None:
        print_written(output)
    warn(_warnings(found, tables))


def _warnings(found: "Sizing", tables: "dict[str, DataFrame]") -> list[str]:
    of_tables = (text for frame in tables.values() for text in frame.attrs.get("warnings", ()))
    return [*found.warnings, *of_tables]


def _model(name: str, reading: ReadingOptions) -> "Example | None":
    """A table that is no sound model is taken for a log, whose own faults are then named."""
    try:
        return model_or_trace(name, reading)
    except mc.InputError:
        if not isfile(name) or name.lower().endswith(".json"):  # noqa: PTH113 (it never raises)
            raise
        return None


def _subject(name: str, reading: ReadingOptions, timing: ServiceOptions, served: bool) -> _Subject:
    """The arrivals and their service. Unlike a load, a service time is never made up."""
    given = timing.mean is not None or timing.service_times is not None
    if model := _model(name, reading):
        if served and not given and name not in mc.example_names():
            raise mc.InputError(
                f"{name!r} is a model, which has no service time. Give the mean with --mean, or "
                "a file of them with --service-times."
            )
        service = choose_service(model.source, model.service, timing) if served else None
        return _Subject(heading(model), {"model": model.name}, model.source, service)
    column = timing.service_column if timing.service_times is None else None
    trace, likely = _timed(name, reading, column)
    wanted = not given or (timing.service == "empirical" and timing.service_times is None)
    if served and wanted and trace.service_times is None:
        if len(likely) != 1:
            raise mc.InputError(_no_service_times(trace, likely))
        trace, _ = _timed(name, reading, likely[0])
    for note in trace.notes:
        remark(note)
    service, times = None, trace.service_times
    if served:
        if times is not None and not times.any():
            raise mc.InputError("Every service time is 0. Name another --service-column.")
        usual = mc.Deterministic(1) if times is None else mc.Empirical(times)
        service = choose_service(trace, usual, timing)
        if times is not None and isinstance(service, mc.Empirical) and not timing.service_times:
            stretch = 1 if timing.mean is None else service.mean / times.mean()
            trace, service = trace.altered(service_times=times * stretch), None
    return _Subject(f"{name}: Trace", {"file": name}, trace, service)


def _timed(name: str, reading: ReadingOptions, column: str | None) -> "tuple[mc.Trace, list[str]]":
    """As `load_trace`, with a way round a column that cannot be read."""
    from mmpp_core.files import ReadingError

    try:
        return load_trace(name, reading, column)
    except ReadingError as error:
        if error.option != "service_column":
            raise
        raise mc.InputError(f"{error} Or, in place of a column, give {_THE_MEAN}.") from None


def _no_service_times(trace: "mc.Trace", likely: list[str]) -> str:
    if not trace.has_times:
        return f"Counts do not say how long a request takes. Give {_THE_MEAN}."
    which = f"Any of {', '.join(map(repr, likely))} may hold" if likely else "No column names"
    return (
        f"{which} the service times. Give --service-column a column, or a sum such as "
        f"'in*0.0002 + out*0.03'. Or give {_THE_MEAN}."
    )


def _target(words: str, arrivals: "mc.MAP | mc.Trace") -> tuple[float, float | None]:
    if isinstance(arrivals, mc.MAP) or arrivals.unit:
        return mc.read_target(words, unit=arrivals.unit)
    if mc.read_target(words, unit="s") != mc.read_target(words, unit="ms"):
        raise mc.InputError(
            "The wait in --target has a unit, but the file does not say what its times are in. "
            "Give --unit, such as s or ms."
        )
    return mc.read_target(words, unit="s")


def _sized(
    subject: _Subject, target: str, servers: int | None, refill: float | None, seed: int
) -> "tuple[Sizing, dict[str, Any]]":
    """The answer, and the question for the JSON."""
    arrivals, service = subject.arrivals, subject.service
    share, wait = _target(target, arrivals)
    aim = {"probability": share, "wait": wait, "servers": servers, "refill": refill}
    with working("Sizing") as progress:
        run: dict[str, Any] = {"seed": seed, "progress": progress}
        if refill is not None:
            if wait is not None:
                raise mc.InputError(
                    "A rate limiter rejects, and nothing waits. Write --target as '1% rejected'."
                )
            return mc.least_bucket(arrivals, refill, share, **run), aim
        if wait is None:
            raise mc.InputError(
                "--target names no wait. Write it as '1% wait over 1 s' or '1% wait at all', or "
                "add --refill for a rate limiter."
            )
        if servers is None:
            return mc.least_servers(arrivals, service, share, wait=wait, **run), aim
        return mc.least_speed(arrivals, service, share, wait=wait, servers=servers, **run), aim


def _setting(subject: _Subject, servers: int | None) -> dict[str, str]:
    arrivals, service = subject.arrivals, subject.service
    if service is None:
        own = cast("FloatArray", cast("mc.Trace", arrivals).service_times)
        text = f"The log's own, mean {duration(own.mean(), arrivals.unit)}"
    else:
        text = service_text(service, arrivals.unit)
    return {"Service": text} | ({"Servers": f"{servers:,}"} if servers else {})


def _as_json(subject: _Subject, found: "Sizing", tables: "dict[str, DataFrame]") -> dict[str, Any]:
    names = "quantity value achieved poisson range halves load exact method sentence"
    return {
        **subject.name,
        "unit": subject.arrivals.unit,
        "service": subject.service and service_json(subject.service),
        **{name: getattr(found, name) for name in names.split()},
        "verdict": subject.verdict,
        "warnings": _warnings(found, tables),
        **{key: frame.to_dict("records") for key, frame in tables.items()},
    }


def _shown(key: str, frame: "DataFrame", found: "Sizing", grow: float | None) -> "RenderableType":
    need, rows = found.quantity.capitalize(), list(frame.itertuples(index=False, name=None))
    if key == "curve":
        lines = [[found.shown(at), *map(percent, shares)] for at, *shares in rows]
        return table("The share that misses the target", [need, "Share", "If Poisson"], lines)
    if key == "by_hour":
        title = "By hour of the day" if frame.attrs["clock"] else "By hour, from the trace's start"
        title += "" if frame["enough"].all() else " (? marks too few requests for the target)"
        lines = [
            [f"{hour:02d}:00", f"{n:,}", found.shown(value) + "?" * (not enough)]
            for hour, n, value, enough in rows
        ]
        return table(title, ["Hour", "Requests", need], lines)
    senses = {
        label: f"{found.amount(value)}. {fits} {note}".rstrip()
        for _, label, value, fits, note in rows
    }
    return facts(f"With {number(grow or 1)} times the traffic", senses)
