"""From a file to a trace, with an account of what was chosen."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from itertools import compress
from numbers import Real
from typing import Any

import numpy as np

from mmpp_core.checks import FloatArray, float_array, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.containers import load_bytes
from mmpp_core.files.numerals import read_number
from mmpp_core.files.traces import building, doubts
from mmpp_core.files.traces.cells import Cells
from mmpp_core.files.traces.choice import choose, kind_of
from mmpp_core.files.traces.dates import Dates, is_date, read_dates
from mmpp_core.files.traces.filters import matching_rows
from mmpp_core.files.traces.names import unit_in
from mmpp_core.files.traces.options import Bound, ReadingError, TraceOptions, blaming_option
from mmpp_core.files.traces.profiles import Profile
from mmpp_core.files.traces.sources import table_of
from mmpp_core.files.traces.spread import unpacked_day
from mmpp_core.files.traces.table import Columns, Table, is_number, listed
from mmpp_core.files.traces.units import service_scale, trace_unit
from mmpp_core.files.traces.values import decimal_mark, read_numbers
from mmpp_core.models import Trace
from mmpp_core.models.binning import clock_tick


@dataclass(frozen=True)
class TraceReading:
    """A trace, and how its file was read. `options`, given back, read the same trace again."""

    trace: Trace
    options: dict[str, Any]
    columns: tuple[str, ...]
    preview: tuple[tuple[str, ...], ...]
    """The first rows of data, with a cell of text for each of `columns`."""


def read_trace(
    path: str | os.PathLike[str],
    *,
    unit: str | None = None,
    column: str | int | None = None,
    kind: str | None = None,
    width: float | None = None,
    start: Bound = None,
    end: Bound = None,
    where: Mapping[str, object] | None = None,
    service_column: str | int | None = None,
    sheet: str | None = None,
    day_first: bool | None = None,
    decimal: str | None = None,
) -> Trace:
    """The trace in a CSV, text, JSON Lines, xlsx or .mat file, or a log, gzipped or not.

    The reader finds the `column` and its `kind` ("times", "gaps" or "counts" in bins of `width`),
    and says what it chose in the trace's `notes`. Where it cannot tell, its InputError names the
    argument that settles it.

    Date-times become seconds after the earliest, or the `unit` that is named. Bare numbers are
    never rescaled: `unit` names the unit that they are in. `where={"status": 200}` keeps the rows
    that match, and `start` and `end`, as numbers or dates, keep start <= time < end.
    """
    options = TraceOptions(
        unit=unit,
        column=column,
        kind=kind,
        width=width,
        start=start,
        end=end,
        where=where,
        service_column=service_column,
        sheet=sheet,
        day_first=day_first,
        decimal=decimal,
    )
    return _reading(load_bytes(path), options).trace


def reading_of(data: bytes, name: str, **options: Any) -> TraceReading:
    r"""Read the content of a file, with the options of `read_trace`. It raises only ReadingError.

    >>> reading_of(b"gap\n0.5\n1.5\n", "pasted text").trace
    <Trace: 3 events, mean rate 1>
    """
    if not data.strip():
        raise ReadingError(f"{quoted(name)} is empty. Give a file with times, gaps or counts.")
    return _reading(data, TraceOptions(**options))


def _reading(data: bytes, options: TraceOptions) -> TraceReading:
    table = None
    try:
        with np.errstate(all="ignore"):
            table = table_of(data, options)
            del data  # as large as all that is read from it
            return _read(table, options)
    except InputError as cause:
        error = cause if isinstance(cause, ReadingError) else ReadingError(str(cause))
        if table:
            error.columns, error.preview = table.names, table.preview
        raise error from None


def _read(table: Table, options: TraceOptions) -> TraceReading:
    decimal = options.decimal or decimal_mark(table)
    choice = choose(table, options, decimal)
    column, clock = choice.column, choice.clock
    where = {table.index(name, "where"): value for name, value in (options.where or {}).items()}
    service = options.service_column
    served = None if service is None else table.index(service, "service_column")
    timed = clock or column
    wanted = {column.index, *timed.columns, served, *where}
    found = table.read([j for j in wanted if j is not None], timed.index)
    notes = table.notes

    def numbers(index: int) -> FloatArray:
        return read_numbers(found.cells[index], found.lines, decimal, separator=table.separator)

    kind = choice.kind
    if where and not kind and column.role != "times":
        # Gaps must be summed before any row is dropped, so their kind cannot wait.
        kind = kind_of(column, numbers(column.index))
    matching = matching_rows(table, found, where) if where else None
    if matching is not None and kind != "gaps":
        cells = {j: Cells(compress(texts, matching)) for j, texts in found.cells.items()}
        found, matching = Columns(cells, list(compress(found.lines, matching))), None
    dates = _dates(timed, found, options.day_first) if timed.is_date else None
    unit, scale = trace_unit(options.unit, dated=bool(dates))
    times = dates.seconds * scale if dates else numbers(timed.index)
    kind = kind or kind_of(column, times)
    if kind != "counts" and options.width:
        raise ReadingError(f"width is for counts, not for {kind}. Leave it out.", "width")
    if kind == "counts" and served is not None:
        raise ReadingError("Counts have no service times. Leave that column out.", "service_column")
    rows = building.Rows(
        numbers(column.index) if clock else times,
        np.asarray(found.lines),
        _bound(options.start, "start", dates, scale),
        _bound(options.end, "end", dates, scale),
        notes,
        clock=times if clock else None,
        matching=matching,
    )
    if served is not None:
        factor, note = service_scale(table.names[served], unit or unit_in(column.name))
        rows.service = numbers(served) * factor
        notes.append(note)
    found.cells.clear()  # to make room for the trace
    if kind == "counts":
        trace = building.from_counts(rows, options.width)
    else:
        trace = building.from_gaps(rows) if kind == "gaps" else building.from_times(rows)
    if not options.kind and kind == "counts":
        doubts.check_counts(trace, column.name, unit)
    elif not options.kind and kind == "times":
        doubts.check_times(trace, rows)

    what = f"counts in bins of {trace.width:g} {unit}".strip() if kind == "counts" else kind
    by = f", timed by {quoted(clock.name)}" if clock else ""
    notes.insert(0, f"Read the column {quoted(column.name)} as {what}{by}.")
    if timed.spread:
        parts = listed(table.names[j] for j in timed.columns)
        notes.append(f"The date-times are put together from the columns {parts}.")
    if decimal == ",":
        notes.append("A comma starts the decimals.")
    notes += _time_notes(trace, dates, unit)
    used = {field.name: getattr(options, field.name) for field in fields(options)} | {
        "unit": unit or None,
        "column": column.name,
        "kind": kind,
        "width": None if trace.has_times else trace.width,
        "start": _plain(options.start),
        "end": _plain(options.end),
        "where": {table.names[j]: str(value) for j, value in where.items()} or None,
        "service_column": None if served is None else table.names[served],
        "sheet": table.sheet,
        "day_first": dates.day_first if dates else None,
        "decimal": decimal,
    }
    # Some notes describe the trace itself, so they are added before anyone else holds it.
    trace.__setstate__({"unit": unit, "notes": tuple(notes)})
    return TraceReading(trace, used, table.names, table.preview)


def _dates(column: Profile, found: Columns, day_first: bool | None) -> Dates:
    cells: Cells | list[str] = found.cells[column.index]
    if column.spread:
        cells = column.spread.texts(found.cells)
    elif column.packed:
        cells = list(map(unpacked_day, cells))
    dates = read_dates(cells, found.lines, day_first)
    if dates.dated:
        return dates
    steps = np.diff(dates.seconds)
    if (wraps := steps * np.sign(np.sign(steps).sum() + 0.5) < -1800).any():
        raise ReadingError(
            f"At line {found.lines[int(wraps.argmax()) + 1]:,} the time of day starts again, and "
            "no date says how much later that is. Save the dates with the times."
        )
    return dates


def _bound(value: Bound, name: str, dates: Dates | None, scale: float) -> float:
    if value is None:
        return -math.inf if name == "start" else math.inf
    with blaming_option(name):
        if isinstance(value, Real):
            return float(float_array(value, name))
        text = str(value)
        if is_number(text) and not is_date(text):
            return read_number(text)
        if dates and is_date(text) and (place := dates.place(text)) is not None:
            return place * scale
        also = ", or a time written like the file's" * bool(dates)
        raise InputError(f"{name} is {quoted(text)}, but it must be a number{also}.")


def _plain(value: Bound) -> float | str | None:
    return None if value is None else float(value) if isinstance(value, Real) else str(value)


def _time_notes(trace: Trace, dates: Dates | None, unit: str) -> list[str]:
    notes = []
    if dates:
        notes.append(f"Date-times became {'seconds' if unit == 's' else unit} after the earliest.")
        if dates.day_first is not None:
            notes.append(f"Dates have the {'day' if dates.day_first else 'month'} first.")
        if dates.yearless:
            notes.append(
                "The dates have no year, so each is taken to be near the one before it, and "
                "February to have 28 days unless a row is on the 29th."
            )
        if not dates.dated:
            notes.append("The times have no date, and were read as hours:minutes[:seconds].")
    elif not unit:
        notes.append("Time is in the file's own unit.")
    if trace.has_times and trace.n_events > 3 and np.ptp(trace.gaps) * trace.mean_rate < 1e-3:
        notes.append("The events are evenly spaced. If the rows are bins, name a column of counts.")
    if trace.coarse:
        tick = clock_tick(trace.gaps)
        ticks = f", with a tick of {tick:.6g} {unit}".rstrip() if tick else ""
        notes.append(
            f"{np.mean(trace.gaps == 0):.0%} of the gaps are zero, so the clock is coarse{ticks}. "
            "A fit uses counts, not gaps."
        )
    return notes
