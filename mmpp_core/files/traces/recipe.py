"""A table into a trace, by a recipe: the caller's options, then a known tool's, then our own."""

import re
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.stamps import format_of, respelled
from mmpp_core.files.traces import building
from mmpp_core.files.traces.bounds import EPOCH, SERIAL, bounds
from mmpp_core.files.traces.choice import check_counts, check_times, choose, kind_of
from mmpp_core.files.traces.dates import Dates, read_dates
from mmpp_core.files.traces.names import service_columns, words_of
from mmpp_core.files.traces.options import (
    SEPARATORS,
    Bound,
    ReadingError,
    TraceOptions,
    TraceReading,
    blaming_option,
    listed,
)
from mmpp_core.files.traces.profiles import Profile
from mmpp_core.files.traces.services import times_in, weights_of
from mmpp_core.files.traces.sources import table_of
from mmpp_core.files.traces.table import TEXT, Table
from mmpp_core.models import Trace
from mmpp_core.models.binning import COARSE_SHARE, clock_tick
from mmpp_core.models.validation import per_second


def read(data: bytes | pd.DataFrame, options: TraceOptions) -> TraceReading:
    """The trace in a file's content or a DataFrame. A refusal shows the table, if there is one."""
    table = None
    try:
        with np.errstate(all="ignore"):
            table = table_of(data, options)
            del data  # as large as all that is read from it
            return _read(table, _with_tool(table, options))
    except InputError as cause:
        error = cause if isinstance(cause, ReadingError) else ReadingError(str(cause))
        if table:
            error.columns, error.preview = tuple(table.names), table.preview
        raise error from None


def _with_tool(table: Table, options: TraceOptions) -> TraceOptions:
    """A tool's recipe is for its own column. Of another column, only the rows kept hold."""
    usual = dict(table.tool.options)
    where = {**usual.pop("where", {})}
    where |= {table.names[table.index(k, "where")]: v for k, v in (options.where or {}).items()}
    column = usual.get("column")
    if column and options.column and table.names[table.index(options.column, "column")] != column:
        usual = {}
    if options.stamp == "start":
        usual.pop("duration_column", None)
    if options.duration_column is not None:
        usual.pop("stamp", None)
    unset = {name: value for name, value in usual.items() if getattr(options, name) is None}
    return replace(options, where=where, **unset)


def _read(table: Table, options: TraceOptions) -> TraceReading:
    served = weights_of(table, options.service_column)
    where = {table.index(name, "where"): value for name, value in (options.where or {}).items()}
    column, kind, clock = choose(table, options, list(served), list(where))
    timed, notes = clock or column, table.notes
    stamp, took = _stamp(table, options, timed) if not clock else (None, None)
    frame = table.read(
        [*timed.columns, column.index, *served, *where, *[took] * (took is not None)]
    )
    if where and not kind and column.role != "times":
        # Gaps must be summed before any row is dropped, so their kind cannot wait.
        kind = kind_of(column, table.numbers(frame[column.index]))
    matching = table.matching(frame, where) if where else None
    if matching is not None and kind != "gaps":
        frame, matching = frame[matching], None
    dates = _dates(table, timed, frame, options) if timed.is_date else None
    times = dates.seconds if dates else table.numbers(frame[timed.index])
    kind = kind or kind_of(column, times)
    binned = kind in ("counts", "totals")
    for name, suited in (("width", "counts"), ("duration_column", "times")):
        if getattr(options, name) is not None and suited != ("counts" if binned else kind):
            raise ReadingError(f"{name} is for {suited}, not for {kind}. Leave it out.", name)
    if binned and served:
        raise ReadingError("Counts have no service times. Leave that column out.", "service_column")
    unit = _unit(table, timed, options.unit, times if clock or kind == "times" else None)
    scale = (per_second(unit) or 1) if dates else 1
    times = times if scale == 1 else times * scale
    rows = building.Rows(
        table.numbers(frame[column.index]) if clock else times,
        frame.index,
        partial(bounds, options, unit or table.unit(timed.index), dates),
        notes,
        table.left_out,
        clock=times if clock else None,
        matching=matching,
    )
    own_unit, arrival, service, tick = unit or table.unit(timed.index), "", "", None
    if served:
        rows.service, service = times_in(table, frame, served, own_unit)
    if kind == "times" and took is not None:
        durations, source = times_in(table, frame, {took: None}, own_unit)
        arrival, tick = f"its end, less {source}", _coarse_tick(times)
        rows.subtract(durations, from_zero=bool(dates))
    elif kind == "times" and stamp:
        arrival = "its start" if stamp == "start" else "its end, since no duration is on its row"
    rows_read = len(frame) - (0 if matching is None else int((~matching).sum()))
    del frame  # to make room for the trace
    if binned:
        trace = building.from_counts(rows, options.width, totals=kind == "totals")
    else:
        trace = building.from_gaps(rows) if kind == "gaps" else building.from_times(rows)
    if not options.kind and kind == "counts":
        check_counts(trace, column.name, unit)
    elif not options.kind and kind == "times":
        check_times(trace, rows)
    # These describe the trace itself, so they are set before anyone else holds it.
    trace.__setstate__({"unit": unit} | ({"coarse": True, "tick": tick} if tick else {}))

    what = {"totals": "a running total"}.get(kind, kind)
    what += f" in bins of {trace.width:g} {unit}".rstrip() if binned else ""
    what += f", timed by {quoted(clock.name)}" if clock else ""
    left_out = dict(+table.left_out)
    used = max(rows_read - left_out.get(building.OUT_OF_RANGE, 0), 0)
    reasons = [f"{count:,} ({reason})" for reason, count in left_out.items()]
    parts = listed(table.names[j] for j in timed.parts or ()) if timed.columns[1:] else ""
    separator = table.found.get("separator")
    sentences = {
        "Read as {}.": table.tool.name,
        "{}": table.tool.note,
        f"Read the column {quoted(column.name).replace('{}', '{ }')} as {{}}.": what,
        "The date-times are put together from the columns {}.": parts,
        "A request is timed by {}.": arrival,
        "Service times are from {}.": service,
        f"Used {used:,} rows, and left out {{}}.": ", ".join(reasons),
    }
    notes[:0] = [sentence.replace("{}", text) for sentence, text in sentences.items() if text]
    notes += ["A comma starts the decimals."] * (table.decimal == ",")
    trace.__setstate__({"notes": (*notes, *_time_notes(trace, dates))})
    recipe = {
        "Format": table.tool.name,
        "Encoding": table.found.get("encoding"),
        "Separator": {mark: name for name, mark in SEPARATORS.items()}.get(
            separator or "", separator
        ),
        "Sheet": table.found.get("sheet"),
        "Column": column.name if clock or not parts else parts,
        "Kind": what,
        "Time format": dates and dates.format,
        "Unit": unit or "the file's own",
        "Arrival": arrival and f"A request is timed by {arrival}",
        "Service times": service,
        "Rows used": f"{used:,}",
        "Left out": "\n".join(reasons),
    }
    weights: Any = {table.names[j]: weight for j, weight in served.items()}
    settled = {
        **table.found,
        "unit": unit or None,
        "column": column.name,
        "kind": kind,
        "width": trace.width if binned else None,
        "start": _plain(options.start),
        "end": _plain(options.end),
        "where": {table.names[j]: str(value) for j, value in where.items()} or None,
        "service_column": next(iter(weights)) if None in weights.values() else weights or None,
        "day_first": dates.day_first if dates else None,
        "decimal": table.decimal,
        "stamp": stamp if kind == "times" else None,
        "duration_column": table.names[took] if took is not None and kind == "times" else None,
    }
    shown = {label: text for label, text in recipe.items() if text}
    names = tuple(table.names)
    tally = (used, left_out, 0.0 if dates else rows.earliest, rows.skipped)
    return TraceReading(trace, vars(options) | settled, names, table.preview, shown, *tally)


def _stamp(table: Table, options: TraceOptions, timed: Profile) -> tuple[str | None, int | None]:
    """What the times mark, and the column of durations if they mark the end."""
    if options.duration_column is not None and options.stamp != "start":
        return "end", table.index(options.duration_column, "duration_column")
    ending = re.search(r"\b(end|ended|finish(ed)?|complet(ed|ion))\b", words_of(timed.name))
    stamp = options.stamp or ("end" if ending else None)
    likely = service_columns(table.names, table.sample) if stamp == "end" else []
    if table.tool.name.startswith("JMeter"):
        likely = likely[:1]
    if len(likely) > 1 or (
        likely and timed.is_date and not table.unit(table.names.index(likely[0]))
    ):
        raise ReadingError(
            f"The column {quoted(timed.name)} marks the end of a request, so its duration must be "
            f"subtracted. Name one of {listed(likely)} with duration_column, and its unit with "
            "unit if that is not seconds. Or give stamp='start' to keep the times as they are.",
            "duration_column",
            likely,
        )
    return stamp, table.names.index(likely[0]) if likely else None


def _dates(table: Table, column: Profile, frame: pd.DataFrame, options: TraceOptions) -> Dates:
    given = options.time_format if options.time_format not in ("number", "%H%M%S") else None
    cells = column.cells(frame)
    dates = read_dates(cells, options.day_first, given)
    if cells.dtype.kind == "M":  # Its spelling and its first offset are only in the text.
        first = respelled(table.cells(column.index)[0])
        with blaming_option("time_format"):
            offset = read_dates(pd.Series([first], [1], TEXT), None).offset
        dates = replace(dates, offset=offset, format=format_of(first) or dates.format)
    steps = np.diff(dates.seconds if not dates.dated else [])
    if (wraps := steps * np.sign(np.sign(steps).sum() + 0.5) < -1800).any():
        raise ReadingError(
            f"At line {frame.index[wraps.argmax() + 1]:,} the time of day starts again, and "
            "no date says how much later that is. Save the dates with the times."
        )
    return dates


def _unit(table: Table, timed: Profile, given: str | None, times: FloatArray | None) -> str:
    """The trace's unit. Bare numbers have one only if they are plainly counted from an epoch."""
    if timed.is_date:
        if given and not per_second(given):
            raise ReadingError(
                f"unit is {quoted(given)}, but dates convert to ns, us, ms, s, min, h, day or "
                "year.",
                "unit",
            )
        return given or "s"
    own, first = table.tool.units.get(timed.name, ""), timed.values
    if times is None or own or not len(first):
        return given or own
    low, high, seconds = first.min(), first.max(), first * 86_400
    for unit in ("s", "ms", "us", "ns"):
        if EPOCH[0] < low / (count := per_second(unit) or 1) <= high / count < EPOCH[1]:
            own, what = unit, f"{unit} from 1970"
    on_seconds = np.abs(seconds - np.rint(seconds)).max() < 0.01 and np.ptp(first * 1e3 % 1) > 0.01
    if SERIAL[0] < low <= high < SERIAL[1] and (on_seconds or "date" in timed.name.lower()):
        own, what = "day", "a spreadsheet's serial days"
    named = given or table.unit(timed.index)
    if own and named and per_second(named) != per_second(own):
        table.notes.append(f"The times look like {what}, but are taken to be in {named}.")
        return given or ""
    table.notes += [f"The times are {what}." for _ in own[:1]]
    return given or own


def _coarse_tick(stamps: FloatArray) -> float | None:
    """The tick of a coarse clock, which subtracting the durations would hide."""
    gaps = np.diff(np.sort(stamps))
    if not len(gaps) or np.mean(gaps == 0) <= COARSE_SHARE:
        return None
    return clock_tick(gaps) if gaps.any() else 1.0


def _plain(value: Bound) -> float | str | None:
    return None if value is None else float(value) if isinstance(value, Real) else str(value)


def _time_notes(trace: Trace, dates: Dates | None) -> list[str]:
    notes, unit = [], trace.unit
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
        ticks = f", with a tick of {trace.tick:.6g} {unit}".rstrip() if trace.tick else ""
        notes.append(
            f"Many rows share a time, so the clock is coarse{ticks}. A fit uses counts, not gaps."
        )
    return notes
