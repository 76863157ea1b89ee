"""`mmpp-explorer simulate`: arrivals into a queue, or a model's into a file."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import mmpp_core as mc
from mmpp_core.formats import number

from .figures import DOUBT_NOTE, LENGTHEN, measure_text
from .model import FILE_LOAD, heading, model_or_trace
from .options import option, whole_within, with_groups
from .output import AsJson, check_output, facts, print_blocks, print_json, table
from .progress import remark, warn, working
from .reading import ReadingOptions, load_trace
from .schedule import ScheduleOptions, write_schedule
from .service import ServiceOptions
from .station import Seed, StationOptions, choose_station, remedies, station_facts, station_json

if TYPE_CHECKING:
    from mmpp_core.queues import QueueSetup

_ARRIVALS = 1_000_000

Source = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="An example's name, such as voice-134, a model file, or a trace to replay.",
    ),
]
Count = Annotated[
    int | None,
    option(
        "--arrivals",
        "N",
        "The number of arrivals. By default, a million, or all of a trace's.",
        parser=whole_within(2),
    ),
]
Output = Annotated[
    Path | None,
    option("--output", "FILE", "Write the arrivals here, as CSV or .jsonl, and run no queue."),
]


@dataclass(frozen=True)
class Feed:
    """A queue with its arrivals. `name` is their entry in the JSON."""

    title: str
    name: dict[str, str]
    source: "mc.MAP | mc.Trace"
    station: "QueueSetup"
    own_services: bool = False
    """Whether each arrival brings its service time, in place of one drawn from the station's."""


def _replayed(
    file: str, reading: ReadingOptions, timing: ServiceOptions, room: StationOptions
) -> Feed:
    """The trace's own service times are used if they are asked for, stretched to any other mean."""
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
    times = trace.service_times
    usual = mc.Deterministic(FILE_LOAD / trace.mean_rate) if times is None else mc.Empirical(times)
    station = choose_station(trace, usual, timing, room)
    own = times is not None and isinstance(station.service, mc.Empirical)
    return Feed(f"{file}: Trace", {"file": file}, trace, station, own)


@with_groups
def simulate(
    name: Source,
    *,
    arrivals: Count = None,
    output: Output = None,
    plan: ScheduleOptions,
    timing: ServiceOptions,
    room: StationOptions,
    reading: ReadingOptions,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Simulate the queue of a model or a trace, or write a model's arrivals to a file."""
    if output is None and plan != ScheduleOptions():
        raise mc.InputError("--duration, --rate and --rows are for a file. Add --output.")
    if arrivals and plan.duration:
        raise mc.InputError("--arrivals and --duration both set the length. Give only one.")
    of_log = {key: getattr(reading, key) for key in ("where", "sheet", "decimal") if plan.rows}
    model = model_or_trace(name, ReadingOptions() if plan.rows else reading, classes=True)
    if model is None:
        if output is not None:
            raise mc.InputError(
                "--output writes a model's arrivals, not a trace's. Leave it out, or make a model "
                "with 'fit --output model.json' and give that."
            )
        feed = _replayed(name, reading, timing, room)
        _run_queue(feed, arrivals, seed, as_json)
    elif output is None:
        station = choose_station(model.source, model.service, timing, room)
        feed = Feed(heading(model), {"model": model.name}, model.source, station)
        _run_queue(feed, arrivals or _ARRIVALS, seed, as_json)
    elif (timing, room) != (ServiceOptions(**of_log), StationOptions()):
        raise mc.InputError(
            "--output writes only arrivals. Leave it out, or leave out the queue's options."
        )
    else:
        check_output(output, name, "model")
        write_schedule(
            model, output, arrivals or _ARRIVALS, plan, reading, seed=seed, as_json=as_json
        )


def _naming_flags(warnings: tuple[str, ...], feed: Feed) -> tuple[str, ...]:
    """The warnings, with the command's own remedies for a run that has no steady state."""
    from mmpp_core.simulation import unstable_run

    if not (error := feed.station.instability(feed.source)):
        return warnings
    others = (warning for warning in warnings if "without bound" not in warning)
    return (unstable_run(error.load, error.threshold, remedies(feed.station, error)), *others)


def _run_queue(feed: Feed, arrivals: int | None, seed: int, as_json: bool) -> None:
    from mmpp_core.queues import ESTIMATED, MEASURES, summarize

    source, station, unit = feed.source, feed.station, feed.source.unit
    if isinstance(source, mc.Trace) and arrivals and arrivals > source.n_events:
        raise mc.InputError(
            f"--arrivals is {arrivals:,}, but the trace has {source.n_events:,}. Leave it out."
        )
    with working("Simulating") as progress:
        result = station.simulate(
            source, own_times=feed.own_services, seed=seed, customers=arrivals, progress=progress
        )
        summary = summarize(result, ESTIMATED)  # This may take a second run, which the bar shows.
    warnings = _naming_flags(summary.warnings, feed)
    if as_json:
        run = {**feed.name, "unit": unit, "seed": seed, "arrivals": result.customers}
        run["draws"] = result.draws
        figures = {key: asdict(estimate) for key, estimate in summary.estimates.items()}
        doubts = {"warnings": warnings, "trusted": summary.trusted}
        print_json({**run, **station_json(station), "load": result.load, **figures, **doubts})
        return
    setting = station_facts(station, unit)
    setting |= {"Load": number(result.load), "Arrivals": f"{result.customers:,}, from seed {seed}"}
    setting |= {"Averaged over": f"{result.draws} draws"} if result.draws > 1 else {}
    rows = []
    for key, each in summary.estimates.items():
        seen = key != "loss_probability" or bool(station.capacity)  # Without one, the loss is 0.
        text = measure_text(
            key, each.value, unit, simulated=seen, trusted=summary.trusted or not seen
        )
        rows.append([MEASURES[key][0], text, number(each.low), number(each.high)])
    if summary.trusted:
        shown = table(
            "Estimates, with 95% confidence intervals", ["", "Estimate", "From", "To"], rows
        )
    else:
        shown = facts("What this run saw", {label: text for label, text, *_ in rows})
    print_blocks(facts(feed.title, setting), shown)
    warn(warnings)
    if not summary.trusted:
        longer = not isinstance(source, mc.Trace) and not station.instability(source)
        remark(f"{DOUBT_NOTE} {LENGTHEN}" if longer else DOUBT_NOTE)
