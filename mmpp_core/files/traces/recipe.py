"""A table into a trace, by a recipe: the caller's options, then a known tool's, then our own."""

import re
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import IO, Any

import numpy as np
import pandas as pd

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import SEPARATORS
from mmpp_core.files.stamps import is_date, is_number
from mmpp_core.files.traces import building, choice
from mmpp_core.files.traces.bounds import EPOCH, SERIAL, bounds, wall_clock
from mmpp_core.files.traces.dates import TIME_OF_DAY, YEARLESS, Dates, calendar_of, read_dates
from mmpp_core.files.traces.names import service_columns, words_of
from mmpp_core.files.traces.options import (
    BINNED,
    ReadingError,
    TraceOptions,
    TraceReading,
    blaming_option,
    listed,
)
from mmpp_core.files.traces.profiles import PLAIN_FORMATS, Profile, profiles_of, written
from mmpp_core.files.traces.services import source_of, times_in
from mmpp_core.files.traces.sources import table_of
from mmpp_core.files.traces.table import Table, texts
from mmpp_core.models import Trace
from mmpp_core.models.binning import COARSE_SHARE, clock_tick
from mmpp_core.models.validation import per_second

_MARKS = {mark: name for name, mark in SEPARATORS.items()}
_SUITED = {"width": BINNED, "duration_column": ["times"], "service_column": ["times", "gaps"]}
_SUITED |= {"absent": ["counts"]}
_STAMPS = {"start": "its start", "end": "its end, since no duration is on its row"}
_OTHER_HOURS = "in other hours"
_RATE = "By its name it may be a rate, but each value was taken as all the events in its bin."
_NOTES = {
    "Format": "Read as {}.",
    "Sheet": "Read the sheet {!r}.",
    "Arrival": "{}.",
    "Service times": "Service times are from {}.",
}
"""The parts of the recipe that the notes repeat, for those who see only the trace."""


def read(data: IO[bytes] | pd.DataFrame, options: TraceOptions) -> TraceReading:
    """The trace in a file's content or a DataFrame. A refusal shows the table, if there is one."""
    table = None
    try:
        with np.errstate(all="ignore"):
            table = table_of(data, options)
            return _read(table, _with_tool(table, options))
    except InputError as cause:
        error = cause if isinstance(cause, ReadingError) else ReadingError(str(cause))
        if table and not error.option and (used := table.found.get("encoding", "utf-8")) != "utf-8":
            remedy = f"If the text is not in {used}, give its encoding, such as 'utf-8'."
            error = ReadingError(f"{error} {remedy}", "encoding")
        elif table and not error.option and _may_be_a_log(table):
            remedy = "If the file is a log, give separator='none'." * (
                "separator" not in str(error)
            )
            error = ReadingError(f"{error} {remedy}".strip(), "separator", ["none"])
        if table:
            error.columns, error.preview = tuple(table.names), table.preview
        raise error from None


def _may_be_a_log(table: Table) -> bool:
    """Its first lines may all have had as many words."""
    bare = table.found.get("separator") == " " and table.names[0] == "column 1"
    return bare and any(map(is_date, table.sample[0]))


@np.errstate(all="ignore")
def other_columns(data: IO[bytes], options: TraceOptions) -> pd.DataFrame:
    """The rows of a log that match `where`, without the columns that say when they were."""
    table = table_of(data, options)
    table.load(table.names)
    timed = _read(table, _with_tool(table, options)).options["column"]
    profiles = profiles_of(table, [], options.time_format)
    times = {name for each in profiles if each.is_date for name in each.parts}
    return table.frame.drop(columns=[*times, timed, "time"], errors="ignore")


def _with_tool(table: Table, options: TraceOptions) -> TraceOptions:
    """The options with each column under its name, and the tool's for those that are not given.

    A tool's recipe is for its own column. Of another column, only the rows kept hold.
    """
    given = {name: value for name, value in vars(options).items() if value is not None}
    given |= {k: table.column(given[k], k) for k in ("column", "duration_column") if k in given}
    timed = given.keys() & {"service_column", "duration_column"}
    usual = {**table.tool.options, **(table.tool.with_durations if timed else {})}
    where = {table.column(name, "where"): v for name, v in given.get("where", {}).items()}
    given["where"] = usual.get("where", {}) | where
    if "column" in usual and given.get("column", usual["column"]) != usual["column"]:
        usual = {}
    both: dict[str, Any] = usual | ({"stamp": "end"} if "duration_column" in given else {}) | given
    if both.get("stamp") == "start":
        both["duration_column"] = None
    if "service_column" in both:
        both["service_column"] = source_of(table, both["service_column"])
    return replace(options, **both)


def _read(table: Table, options: TraceOptions) -> TraceReading:
    source: Any = options.service_column
    served = [source] if isinstance(source, str) else list(source or ())
    column, kind, clock = choice.choose(table, options, served)
    timed, matching, where = clock or column, None, options.where or {}
    _load(table, options, [*column.parts, *served], timed)
    if where:
        if not kind and column.role != "times":  # Gaps are summed before any row is dropped.
            kind = choice.kind_of(column, table.numbers(column.name))
        matching = table.matching(where)
        if kind != "gaps":
            table.frame, matching = table.frame[matching], None
    if matching is None:  # Else it has a flag for every row.
        table.drop_summaries()
    dates = _dates(table, timed, options) if timed.is_date else None
    times = dates.seconds if dates else table.numbers(timed.name)
    kind = kind or choice.kind_of(column, times)
    for name, suited in _SUITED.items():
        if getattr(options, name) is not None and kind not in suited:
            raise ReadingError(f"{name} is for {suited[0]}, not for {kind}. Leave it out.", name)
    stamp, took = _stamp(table, options, timed) if kind == "times" else (None, None)
    unit = _unit(table, timed, options.unit, clocked=bool(clock) or kind == "times")
    times = times * (per_second(unit) or 1) if dates and unit != "s" else times
    own_unit, arrival, service = unit or table.unit(timed.name), _STAMPS.get(stamp or ""), ""
    values, tick = table.numbers(column.name) if clock else times, None
    rows = building.Rows(table, values, partial(bounds, options, own_unit, dates))
    if source:
        rows.service, service = times_in(table, source, own_unit)
    if took:
        durations, words = times_in(table, took, own_unit)
        arrival, tick = f"its end, less {words}", _coarse_tick(times)
        rows.subtract(durations, from_zero=bool(dates))
    if kind in BINNED:
        bins = building.bins(rows, times if clock else None, options, totals=kind == "totals")
        if not options.kind:
            choice.check_counts(*bins, column.name, unit)
        trace = Trace.from_counts(*bins)
    else:
        trace = building.from_gaps(rows, matching) if kind == "gaps" else building.from_times(rows)
    if not options.kind and kind == "times":
        choice.check_times(trace, rows)
    first = wall_clock(dates, unit, rows.earliest + rows.skipped)
    coarse = {"coarse": True, "tick": tick} if tick else {}
    whole = trace = trace.altered(unit=unit, clock=first, **coarse)
    if options.hours or options.weekdays:
        with blaming_option("hours" if options.hours else "weekdays"):
            trace = whole.during(hours=options.hours, weekdays=options.weekdays)
        table.left_out[_OTHER_HOURS] = whole.n_events - trace.n_events if trace.has_times else 0

    what = {"totals": "a running total"}.get(kind, kind)
    what += f" in bins of {trace.width:g} {unit}".rstrip() if kind in BINNED else ""
    what += f", timed by {quoted(clock.name)}" if clock else ""
    left_out, parts = dict(+table.left_out), listed(timed.parts) * (len(timed.parts) > 1)
    used = len(table.frame) if matching is None else int(matching.sum())
    used = max(used - left_out.get(building.OUT_OF_RANGE, 0) - left_out.get(_OTHER_HOURS, 0), 0)
    reasons = [f"{count:,} ({reason})" for reason, count in left_out.items()]
    recipe = {
        "Format": table.tool.name,
        "Encoding": table.found.get("encoding"),
        "Separator": _MARKS.get(mark := table.found.get("separator", ""), mark),
        "Sheet": table.found.get("sheet"),
        "Column": column.name if clock or not parts else parts,
        "Kind": what,
        "Time format": dates.format if dates else "",
        "Unit": unit or "the file's own",
        "Arrival": arrival and f"A request is timed by {arrival}",
        "Service times": service,
        "Rows used": f"{used:,}",
        "Left out": "\n".join(reasons),
        "Kept": "".join(trace.notes).removeprefix("Kept "),
    }
    shown = {label: text for label, text in recipe.items() if text}
    notes = [
        f"Read the column {quoted(column.name)} as {what}.",
        parts and f"The date-times are put together from the columns {parts}.",
        *(note.format(shown[label]) for label, note in _NOTES.items() if label in shown),
        _RATE * bool(kind == "counts" and re.search(r"\brate\b|throughput", words_of(column.name))),
        table.tool.note,
        *(f"Kept the rows whose {quoted(name)} is {quoted(v)}." for name, v in where.items()),
        f"Used {used:,} rows, and left out {', '.join(reasons)}." * bool(reasons),
        *table.notes,
        "A comma starts the decimals." * (table.decimal == ","),
        *_time_notes(whole, dates),
    ]
    trace = trace.altered(notes=(*filter(None, notes), *trace.notes))
    ends = {name: v for name in ("start", "end") if (v := getattr(options, name)) is not None}
    settled = {
        **vars(options),
        **table.found,
        **{name: float(v) if isinstance(v, Real) else str(v) for name, v in ends.items()},
        "unit": unit or None,
        "column": column.name,
        "kind": kind,
        "width": trace.width if kind in BINNED else None,
        "where": {name: str(value) for name, value in where.items()} or None,
        "day_first": dates and dates.day_first,
        "decimal": table.decimal,
        "stamp": stamp,
        "duration_column": took,
    }
    tally = (used, left_out, 0.0 if dates else rows.earliest, rows.skipped)
    return TraceReading(trace, settled, tuple(table.names), table.preview, shown, *tally)


def _load(table: Table, options: TraceOptions, named: list[str], timed: Profile) -> None:
    """Read all the rows of the columns that are `named`, and of those that bear on the times."""
    where, durations = options.where or {}, service_columns(table.names, table.sample)
    wanted = [*named, *timed.parts, *where, options.duration_column, *durations]
    wanted += [*table.tool.summaries, *_day_columns(table) * timed.is_date]
    digits = timed.is_date and any(map(is_number, table.cells[timed.name][:1]))
    as_written = timed.parts == {timed.name: str} and not (options.time_format or digits)
    table.load(wanted, timed.name if as_written and timed.name not in where else "")


def _stamp(table: Table, options: TraceOptions, timed: Profile) -> tuple[str | None, str | None]:
    """What the times mark, and the column of durations if they mark the end."""
    if options.duration_column:
        return "end", str(options.duration_column)
    ending = re.search(r"\b(end|ended|finish(ed)?|complet(ed|ion))\b", words_of(timed.name))
    stamp = options.stamp or ("end" if ending else None)
    likely = service_columns(table.names, table.sample) if stamp == "end" else []
    if len(likely) > 1 or (likely and timed.is_date and not table.unit(likely[0])):
        raise ReadingError(
            f"The column {quoted(timed.name)} marks the end of a request, so its duration must be "
            f"subtracted. Name one of {listed(likely)} with duration_column, and its unit with "
            "unit if that is not seconds. Or give stamp='start' to keep the times as they are.",
            "duration_column",
            likely,
        )
    return stamp, next(iter(likely), None)


def _dates(table: Table, column: Profile, options: TraceOptions) -> Dates:
    given = None if options.time_format in PLAIN_FORMATS else options.time_format
    cells = written(table.frame, column.parts)
    first = table.cells[column.name][0] if cells.dtype.kind == "M" else None
    dates = read_dates(cells, options.day_first, given, first=first)
    steps = np.diff([] if calendar_of(dates.format)[0] else dates.seconds)
    wraps = steps * np.sign(np.sign(steps).sum() + 0.5) < -1800
    remedy = "Save the dates too. If a column has them, give time_format for the day and time"
    both = "'%d%m%y %H%M%S'"
    problem = f"has a time of day that starts again. {remedy}, such as {both}."
    table.refuse(wraps, problem, "time_format", of=slice(1, None))
    for name in (name for name in _day_columns(table) if len(steps) and name not in column.parts):
        problem = f"starts another day, in the column {quoted(name)}. Give time_format for the day"
        changes = ~texts(table.frame[name]).isin(["", *table.cells[name][:1]])
        table.refuse(changes.to_numpy(bool), f"{problem} and time, such as {both}.", "time_format")
    return dates


def _day_columns(table: Table) -> list[str]:
    return [name for name in table.names if words_of(name) == "date"]


def _unit(table: Table, timed: Profile, given: str | None, *, clocked: bool) -> str:
    """The trace's unit. Bare numbers have one only if they are plainly counted from an epoch."""
    if timed.is_date and given and not per_second(given):
        rule = "dates convert to ns, us, ms, s, min, h, day or year"
        raise ReadingError(f"unit is {quoted(given)}, but {rule}.", "unit")
    typed = timed.is_date or table.frame[timed.name].dtype.kind == "m"
    own, first = "s" if typed else table.tool.units.get(timed.name, ""), timed.values
    if own or not clocked or not len(first):
        return given or own
    low, high, seconds = first.min(), first.max(), first * 86_400
    for unit in ("s", "ms", "us", "ns"):
        if EPOCH[0] < low / (count := per_second(unit) or 1) <= high / count < EPOCH[1]:
            own, what = unit, f"{unit} from 1970"
    on_seconds = np.abs(seconds - np.rint(seconds)).max() < 0.01 and np.ptp(first * 1e3 % 1) > 0.01
    if SERIAL[0] < low <= high < SERIAL[1] and (on_seconds or "date" in timed.name.lower()):
        own, what = "day", "a spreadsheet's serial days"
    named = given or table.unit(timed.name)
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


def _time_notes(trace: Trace, dates: Dates | None) -> list[str]:
    unit, has = trace.unit, dates and calendar_of(dates.format)
    even = trace.has_times and trace.n_events > 3 and np.ptp(trace.gaps) * trace.mean_rate < 1e-3
    tick = f", with a tick of {trace.tick:.6g} {unit}" if trace.coarse and trace.tick else ""
    coarse = f"Many rows share a time, so the clock is coarse{tick.rstrip()}."
    notes = {
        f"Date-times became {'seconds' if unit == 's' else unit} after the earliest.": dates,
        "Dates have the day first.": dates and dates.day_first,
        "Dates have the month first.": dates and dates.day_first is False,
        "The dates have no year, so each is taken to be near the one before it, and February to "
        "have 28 days unless a row is on the 29th.": has == YEARLESS,
        "The times have no date, and were read as hours:minutes[:seconds].": has == TIME_OF_DAY,
        "Time is in the file's own unit.": not unit,
        "The events are evenly spaced. If the rows are bins, name a column of counts.": even,
        f"{coarse} A fit uses counts, not gaps.": trace.coarse,
    }
    return [note for note, holds in notes.items() if holds]
