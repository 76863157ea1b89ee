"""`mmpp-explorer simulate`: arrivals into a queue, or a model's into a file."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mmpp_views.figures import words
from mmpp_views.figures.formats import duration, number, rate

from .destination import check_output
from .figures import FIGURES
from .model import heading, load_model
from .numbers import whole_within
from .options import with_groups
from .output import AsJson, facts, print_blocks, print_json, print_written, table
from .progress import warn, working
from .reading import ReadingOptions
from .replay import Feed, replayed
from .service import ServiceOptions
from .station import Seed, StationOptions, choose_station

if TYPE_CHECKING:
    from mmpp_core.examples import Example

_ARRIVALS = 1_000_000
_LINES_AT_ONCE = 100_000

Source = Annotated[
    str,
    typer.Argument(
        metavar="MODEL",
        help="An example's name, such as voice-134, a model file, or a trace to replay.",
    ),
]
Count = Annotated[
    int | None,
    typer.Option(
        "--arrivals",
        metavar="N",
        parser=whole_within(2),
        help="The number of arrivals. By default, a million, or all of a trace's.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", metavar="FILE", help="Write the arrival times here, and run no queue."
    ),
]


@with_groups
def simulate(
    name: Source,
    *,
    arrivals: Count = None,
    output: Output = None,
    timing: ServiceOptions,
    room: StationOptions,
    reading: ReadingOptions,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Simulate the queue of a model or a trace, or write a model's arrivals to a file."""
    from mmpp_core.errors import InputError

    model = _model(name, reading)
    if model is None:
        if output is not None:
            raise InputError("--output writes a model's arrivals, not a trace's. Leave it out.")
        feed = replayed(name, reading, timing, room, seed)
        _run_queue(feed, arrivals, seed, as_json)
    elif output is None:
        station = choose_station(model.source, model.service, timing, room)
        feed = Feed(heading(model), {"model": model.name}, model.source, station)
        _run_queue(feed, arrivals or _ARRIVALS, seed, as_json)
    elif (timing, room) != (ServiceOptions(), StationOptions()):
        raise InputError(
            "--output writes only arrivals. Leave it out, or leave out the queue's options."
        )
    else:
        check_output(output, name, "model")
        _write_arrivals(model, output, arrivals or _ARRIVALS, seed, as_json)


def _model(name: str, reading: ReadingOptions) -> "Example | None":
    """None for a trace, which its content tells, or a flag that only a trace takes."""
    from mmpp_core import InputError, example_names
    from mmpp_core.files import TraceGivenError

    if reading._replace(where=None, sheet=None, decimal=None) != ReadingOptions():
        if name in example_names():
            raise InputError(f"{name} is a model, so leave out the flags for reading a trace.")
        return None
    try:
        return load_model(name)
    except TraceGivenError:
        return None


def _write_arrivals(model: "Example", out: Path, arrivals: int, seed: int, as_json: bool) -> None:
    import mmpp_core as mc
    from mmpp_core.files import opened

    with working("Simulating") as progress:
        trace = mc.simulate(model.source, arrivals, seed=seed, progress=progress)
    times, unit = trace.times, model.source.unit
    with working("Writing") as progress, opened(out, "wb") as file:
        file.write(b"time\n")
        for start in range(0, len(times), _LINES_AT_ONCE):
            file.writelines(b"%r\n" % t for t in times[start : start + _LINES_AT_ONCE].tolist())
            progress(start / len(times))
    if as_json:
        run = {"model": model.name, "unit": unit, "seed": seed, "arrivals": arrivals}
        print_json({**run, "output": str(out), "duration": times[-1], "mean_rate": trace.mean_rate})
        return
    figures = {
        "Arrivals": f"{arrivals:,}, from seed {seed}",
        words.DURATION: duration(times[-1], unit),
        "Mean rate": f"{rate(trace.mean_rate, unit)} (model {number(model.source.mean_rate)})",
    }
    print_blocks(facts(heading(model), figures))
    print_written(out)


def _naming_flags(warnings: tuple[str, ...], feed: Feed) -> tuple[str, ...]:
    """The warnings, with the command's own remedies for a run that has no steady state."""
    from mmpp_core.models import FULL_LOAD, least_servers
    from mmpp_core.simulation import unstable_run

    station, threshold = feed.station, max(feed.station.overload, default=None)
    last = station.service if threshold is None else station.overload[threshold]
    offered = feed.source.mean_rate * last.mean
    if station.capacity is not None or offered / station.servers < FULL_LOAD:
        return warnings
    remedies = station.remedies(feed.source, least_servers(offered))
    others = (warning for warning in warnings if "without bound" not in warning)
    return (unstable_run(offered / station.servers, threshold, remedies), *others)


def _run_queue(feed: Feed, arrivals: int | None, seed: int, as_json: bool) -> None:
    import mmpp_core as mc

    source, station, unit = feed.source, feed.station, feed.source.unit
    if isinstance(source, mc.Trace) and arrivals and arrivals > source.n_events:
        raise mc.InputError(
            f"--arrivals is {arrivals:,}, but the trace has {source.n_events:,}. Leave it out."
        )
    with working("Simulating") as progress:
        result = mc.simulate_queue(
            source,
            None if feed.own_services else station.service,
            seed=seed,
            customers=arrivals,
            progress=progress,
            **station.options,
        )
        length = result.length.mean()  # This may take a second run, which the bar shows too.
    estimates = {
        "loss_probability": result.loss_probability,
        "wait_probability": result.wait.sf(0.0),
        "wait_mean": result.wait.mean(),
        "wait_std": result.wait.std(),
        "wait_p99": result.wait.ppf(0.99),
        "wait_p999": result.wait.ppf(words.PERCENTILE_LEVEL),
        "sojourn_mean": result.sojourn.mean(),
        "length_mean": length,
    }
    warnings = [*feed.warnings, *_naming_flags(result.warnings, feed)]
    if as_json:
        run = {**feed.name, "unit": unit, "seed": seed, "arrivals": result.customers}
        figures = {key: asdict(estimate) for key, estimate in estimates.items()}
        print_json({**run, **station.json(), "load": result.load, **figures, "warnings": warnings})
        return
    setting = station.facts(unit)
    setting |= {"Load": number(result.load), "Arrivals": f"{result.customers:,}, from seed {seed}"}
    rows = []
    for key, estimate in estimates.items():
        label, _, write = FIGURES[key]
        rows.append(
            [label, write(estimate.value, unit), number(estimate.low), number(estimate.high)]
        )
    print_blocks(
        facts(feed.title, setting),
        table("Estimates, with 95% confidence intervals", ["", "Estimate", "From", "To"], rows),
    )
    warn(warnings)
