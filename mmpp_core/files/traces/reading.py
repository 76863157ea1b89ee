"""The ways in: a trace, or only service times, from a file or a DataFrame."""

import io
import os
from collections.abc import Mapping
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.files.containers import open_file
from mmpp_core.files.traces.options import Bound, ReadingError, TraceOptions
from mmpp_core.files.traces.options import TraceReading as TraceReading
from mmpp_core.models import Trace

if TYPE_CHECKING:
    from pandas import DataFrame


def read_trace(
    path: "str | os.PathLike[str] | DataFrame",
    *,
    unit: str | None = None,
    column: str | int | None = None,
    kind: str | None = None,
    width: float | None = None,
    start: Bound = None,
    end: Bound = None,
    hours: str | None = None,
    weekdays: str | None = None,
    where: Mapping[str, object] | None = None,
    service_column: str | int | Mapping[str, float] | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    time_format: str | None = None,
    stamp: str | None = None,
    duration_column: str | int | None = None,
    absent: str | None = None,
    tool: str | None = None,
) -> Trace:
    """The trace in a table, a log or a DataFrame.

    The reader proposes a recipe, and each argument overrides one part of it. The trace's `notes`
    say what was chosen, and which rows were left out. Where two readings are plausible, an
    `InputError` names the argument that settles it.

    Parameters
    ----------
    path
        A CSV, text, JSON Lines, Parquet, xlsx or .mat file or a log, gzipped or not. Or a pandas
        DataFrame, whose index counts as a column if it has a name or holds dates.
    unit
        Date-times become seconds after the earliest, or this unit. Bare numbers are never
        rescaled: this names the unit that they are in.
    column
        The column of times, gaps, counts or totals: its name, or its number from 1.
    kind
        "times", "gaps", "counts" in bins, or "totals" for a running total of the events.
    width
        The length of a bin. By default it is the step of the times beside the counts, or 1.
    start, end
        Keep start <= time < end. Each is a date, a time of day, a length from the earliest time
        such as "10 min", or a number on the trace's scale.
    hours, weekdays
        Keep the same stretch of every week, such as "9-17" of "mon-fri". See `Trace.during`.
    where
        Keep the rows that match every column and value, as in {"status": 200}.
    service_column
        The column of service times. Or a weight for each of several columns, whose weighted sum
        is the service time in the trace's unit.
    sheet
        The sheet of a workbook.
    day_first
        Whether 01/02/2024 is in February, where no other date shows it.
    decimal
        "." or ",", where no other number shows what 1,234 is.
    encoding
        The text's encoding, if it is not UTF-8, UTF-16, UTF-32 or Windows-1252.
    separator
        The mark between cells, or "tab" or "space". With "none", each line that has a time is
        an event.
    time_format
        A format for `strptime`, such as "%y%m%d %H%M%S", which may cover a column of dates and
        the next one. With "number", digits are never taken for a date or a time of day.
    stamp
        Whether a row's time is the "start" or the "end" of its request.
    duration_column
        The column that is subtracted from the time of a request's end, to give its arrival.
    absent
        Whether a bin that has no row was "empty" or "unobserved".
    tool
        With "none", a known tool's file is read without that tool's recipe.

    Returns
    -------
    A trace of times, or of counts in bins.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"time": [0, 0.5, 2], "tokens": [10, 40, 20]})
    >>> trace = read_trace(frame, unit="s", service_column={"tokens": 0.01})
    >>> trace, trace.service_times
    (<Trace: 3 events, mean rate 1 per s>, array([0.1, 0.4, 0.2]))
    """
    options = TraceOptions(**{name: value for name, value in locals().items() if name != "path"})
    from pandas import DataFrame

    from mmpp_core.files.traces.recipe import read

    with nullcontext(path) if isinstance(path, DataFrame) else open_file(path, "rb") as data:
        return read(data, options).trace


def reading_of(data: bytes, name: str, **options: Any) -> TraceReading:
    r"""Read the content of a file, with the options of `read_trace`. It raises only ReadingError.

    >>> reading_of(b"gap\n0.5\n1.5\n", "pasted text").trace
    <Trace: 3 events, mean rate 1>
    """
    from mmpp_core.files.traces.recipe import read

    if not data or data.isspace():
        raise ReadingError(f"{quoted(name)} is empty. Give a file with times, gaps or counts.")
    return read(io.BytesIO(data), TraceOptions(**options))


def log_rows(data: bytes, options: TraceOptions) -> "DataFrame":
    """What a log says of each request, other than its time."""
    from mmpp_core.files.traces.recipe import other_columns

    return other_columns(io.BytesIO(data), options)


def service_times(data: bytes, options: TraceOptions) -> tuple[FloatArray, str]:
    r"""The service times in a file that need not hold arrivals, and a note on how they were read.

    >>> service_times(b"id,latency_ms\n1,120\n2,80\n", TraceOptions(unit="s"))
    (array([0.12, 0.08]), "Service times are from 'latency_ms', converted from ms to s.")
    """
    from mmpp_core.files.traces.services import read_alone

    return read_alone(io.BytesIO(data), options)
