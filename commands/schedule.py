"""The part of `mmpp-explorer simulate` that writes arrivals to a file, as load for a test."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import mmpp_core as mc
from mmpp_core.formats import duration, number, rate
from mmpp_views.figures import words

from .model import heading
from .options import option, real, time_in
from .output import check_output, facts, print_blocks, print_json, print_written
from .progress import remark, warn, working
from .reading import ReadingOptions, load_rows
from .rows import write_table

if TYPE_CHECKING:
    from pandas import DataFrame

    from mmpp_core.examples import Example

Duration = Annotated[
    str | None,
    option("--duration", "TIME", "With --output: how long, as 10min or in the model's unit."),
]
Rate = Annotated[
    float | None,
    option("--rate", "X", "With --output: the mean rate, per the model's unit.", parser=real),
]
Rows = Annotated[
    str | None, option("--rows", "FILE", "With --output: draw the other columns from this log.")
]


class ScheduleOptions(NamedTuple):
    duration: Duration = None
    rate: Rate = None
    rows: Rows = None


def write_schedule(
    model: "Example",
    out: Path,
    arrivals: int,
    options: ScheduleOptions,
    reading: ReadingOptions,
    *,
    seed: int,
    as_json: bool,
) -> None:
    """`arrivals` is the length of the run where the options give no duration."""
    unit, rows = model.source.unit, None
    if options.rows is not None:
        check_output(out, options.rows, "log")
        rows = load_rows(options.rows, reading)
        remark(f"Each request has a random row's {', '.join(map(repr, rows.columns))}.")
    frame, length = _schedule(model.source, arrivals, options, rows, seed)
    write_table(frame, out)
    if unit not in ("", "s"):
        remark(
            f"The file's times are in {unit}, and it does not say so. Read it with --unit {unit}."
        )
    count, warnings = len(frame), frame.attrs.get("warnings", [])
    mean_rate = (count - (options == ScheduleOptions())) / length
    if as_json:
        run = {"model": model.name, "unit": unit, "seed": seed, "arrivals": count}
        written = {"output": str(out), "duration": length, "mean_rate": mean_rate}
        print_json({**run, **written, "warnings": warnings})
        return
    figures = {
        "Arrivals": f"{count:,}, from seed {seed}",
        words.DURATION: duration(length, unit),
        "Mean rate": f"{rate(mean_rate, unit)} (model {number(model.source.mean_rate)})",
    }
    print_blocks(facts(heading(model), figures))
    print_written(out)
    warn(warnings)


def _schedule(
    source: "mc.MAP", arrivals: int, options: ScheduleOptions, rows: "DataFrame | None", seed: int
) -> "tuple[DataFrame, float]":
    """The rows to write, and how long they last. With no option, they are the run as it came."""
    from mmpp_core.checks import positive_number

    with working("Simulating") as progress:
        if options == ScheduleOptions():
            trace = mc.simulate(source, arrivals, seed=seed, progress=progress)
            return trace.to_frame(), float(trace.times[-1])
        speed = positive_number(
            source.mean_rate if options.rate is None else options.rate, "--rate"
        )
        length = arrivals / speed
        if options.duration is not None:
            length = time_in(source.unit, options.duration, "--duration")
        run = mc.schedule(source, length, mean_rate=speed, rows=rows, seed=seed, progress=progress)
        return run, length
