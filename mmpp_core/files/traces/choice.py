"""Which column holds the trace, and whether it is of times, gaps or counts, or cannot be told."""

import math
import re
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.files.traces.building import Rows
from mmpp_core.files.traces.names import rate_unit_in, role_of, words_of
from mmpp_core.files.traces.options import KINDS, ReadingError, TraceOptions, listed
from mmpp_core.files.traces.profiles import Profile, profiles_of
from mmpp_core.files.traces.table import Table
from mmpp_core.models import Trace
from mmpp_core.models.validation import per_second

_FEWEST = 5
"""Fewer values than this are in order by chance too often."""
_FEWEST_STEPS = 20
_BINNED = ("counts", "totals")


class Choice(NamedTuple):
    """The column to read, its kind if the first rows tell, and for counts the bins' times."""

    column: Profile
    kind: str | None
    clock: Profile | None = None


def in_order(values: FloatArray) -> bool:
    """Whether nearly all the steps between `values` go one way."""
    return _one_way(np.diff(values))


def _one_way(steps: FloatArray) -> bool:
    up, down = int(np.count_nonzero(steps > 0)), int(np.count_nonzero(steps < 0))
    return max(up, down) > 0 and min(up, down) <= 0.1 * (up + down)


def choose(table: Table, options: TraceOptions, served: list[int], where: list[int]) -> Choice:
    """The columns that the options name, and the likely ones where they name none."""
    profiles, taken = profiles_of(table, served, options.time_format), served + where
    free = [p for p in profiles if p.index not in taken or p.is_date]
    free = [p for p in free if p.role != "index"] or free
    clocks = _clocks(free)
    kind = options.kind or ("counts" if options.width else None)
    if options.column is not None:
        return _named(table, profiles, clocks, table.index(options.column, "column"), kind)
    _check_times_are_read(table, profiles, clocks, kind)
    if not free:
        raise ReadingError(
            f"No column holds numbers or dates: the first row is {listed(table.preview[0])}. "
            "Give a file with a time, a gap or a count on each line."
        )
    _check_no_bare_calendar(free)
    if len(free) == 1:
        return _named(table, profiles, [], free[0].index, kind)
    others = [p for p in free if not p.is_date and p not in clocks[:1]]
    gaps = [p for p in others if p.role == "gaps"]
    counts = [p for p in others if p.role == "counts"]
    if kind == "gaps" or (kind is None and gaps and not clocks):
        return Choice(_only(gaps or others or free, "gaps"), "gaps")
    clock = clocks[0] if clocks else None
    if kind is None and (counts or (clock and others and (clock.spans or _is_grid(clock, others)))):
        kind = "counts"
    if kind in _BINNED:
        untimed = [p for p in others if p.role != "times" or p not in clocks]
        likely = counts or [p for p in untimed if p.whole and p.role != "other"]
        if not likely and not options.kind and not options.width:
            raise ReadingError(
                "The times are evenly spaced, as bins are, but no column looks like counts. Name "
                "one with column, or give kind='times' if each row is an event.",
                "column",
            )
        return Choice(_only(likely or others or free, "counts"), kind, clock)
    return _named(table, profiles, [], _only(clocks or free, "trace").index, kind)


def _named(
    table: Table, profiles: list[Profile], clocks: list[Profile], index: int, kind: str | None
) -> Choice:
    column = next((p for p in profiles if index in p.columns), None)
    if column is None:
        raise ReadingError(
            f"The column {quoted(table.names[index])} starts with {quoted(table.sample[0][index])}"
            ", which is neither a number nor a date. Give its time_format, or name another with "
            "column.",
            "time_format" if re.search(r"\d", table.sample[0][index]) else "column",
        )
    if column.is_date:
        if kind not in (None, "times"):
            raise ReadingError(
                f"The column {quoted(column.name)} holds dates, which cannot be {kind}. Give "
                "kind='times' and no width, or name another column.",
                "kind",
            )
        return Choice(column, "times")
    clock = next((p for p in clocks if p is not column), None)
    if kind is None and column.role in ("gaps", "counts"):
        # A column called arrivals may as well hold their times.
        rising = in_order(column.values) and len(column.values) >= _FEWEST
        kind = None if column.role == "counts" and rising and not clock else column.role
    elif (
        kind is None
        and clock
        and column.role != "times"
        and (clock.spans or _is_grid(clock, [column]))
    ):
        kind = "counts"
    return Choice(column, kind, clock if kind in _BINNED else None)


def kind_of(column: Profile, values: FloatArray) -> str:
    """The kind of a column of bare numbers, from all of them."""
    values = values[~missing] if (missing := np.isnan(values)).any() else values
    name, steps = quoted(column.name), np.diff(values)
    if column.role in ("other", "index", "counts"):
        problem = f"By its name, the column {name} may hold something other than arrivals"
    elif _one_way(steps) and (len(values) >= _FEWEST or column.role == "times"):
        if min(steps.max(), -steps.min()) <= np.ptp(values) / 2:
            return "times"
        problem = f"The column {name} is nearly in order, but jumps back, as if a clock restarted"
    elif column.role == "times":
        problem = f"The column {name} is named like times, but is not in order"
    elif len(values) < _FEWEST:
        problem = f"The column {name} has too few values to tell what they are"
    elif (values % 1 == 0).all():
        problem = f"The column {name} has whole numbers in no order, as gaps and counts both do"
    elif values.min() > np.ptp(values) or np.abs(steps).mean() < 0.2 * values.std():
        problem = f"The column {name} could be gaps, or times that are out of order"
    else:
        return "gaps"
    raise ReadingError(f"{problem}. Give kind='times', 'gaps' or 'counts'.", "kind", KINDS)


def _only(profiles: list[Profile], what: str) -> Profile:
    if len(profiles) > 1:
        raise ReadingError(
            f"Any of the columns {listed(p.name for p in profiles)} could hold the {what}. "
            "Name one with column.",
            "column",
            [p.name for p in profiles],
        )
    return profiles[0]


def _check_times_are_read(
    table: Table, profiles: list[Profile], clocks: list[Profile], kind: str | None
) -> None:
    """A column of times in an unknown format must not leave the choice to the row numbers."""
    if kind == "gaps" or any(p.is_date or p.role == "times" for p in clocks):
        return
    known = {j for p in profiles for j in p.columns}
    for index, name in enumerate(table.names):
        cell = next(iter(table.cells(index)), "")
        timed = (
            role_of(name) == "times"
            and not kind
            and not any(p.role for p in profiles if p.role in KINDS)
        )
        if index not in known and (
            re.search(r"\d:\d\d:\d\d", cell) or (timed and re.search(r"\d", cell))
        ):
            raise ReadingError(
                f"The column {quoted(name)} holds times such as {quoted(cell)}, in a format that "
                "is not known. Give time_format in codes such as '%d.%m.%Y %H:%M:%S.%f', or name "
                "another column.",
                "time_format",
            )


def _check_no_bare_calendar(profiles: list[Profile]) -> None:
    """Without their names, the column after a year, a month and a day may be an hour or a count."""
    if any(p.is_date or p.role in ("times", "gaps") for p in profiles):
        return
    for trio in zip(profiles, profiles[1:], profiles[2:], strict=False):
        if all(
            p.whole and least <= p.values.min() and p.values.max() <= most
            for p, (least, most) in zip(trio, ((1900, 2100), (1, 12), (1, 31)), strict=True)
        ):
            raise ReadingError(
                f"The columns {listed(p.name for p in trio)} look like a year, a month and a day. "
                "Head them year, month, day, and any others hour, minute, second or count, or "
                "name one with column.",
                "column",
            )


def _clocks(profiles: list[Profile]) -> list[Profile]:
    """The likeliest columns of times."""
    dates = [p for p in profiles if p.is_date and p.role != "other"]
    named = [p for p in profiles if p.role == "times" and not p.is_date]
    rising = [p for p in profiles if p.role in (None, "times") and in_order(p.values)]
    ordered = [p for p in named if p in rising or not np.diff(p.values).any()]
    # A date beside numeric times is likely the day on which they were taken.
    days = all((p.values % 86_400 == 0).all() for p in dates)
    # So is one in parts, which may stop at the hour.
    days = days or all(p.role == "parts" for p in dates)
    found = dates + [p for p in ordered if days] if dates else ordered or named or rising
    first = [p for p in found if re.search("arriv|start|submit|creat|begin", words_of(p.name))]
    return first or [p for p in found if not re.search("updat|modif", p.name.lower())] or found


def _is_grid(clock: Profile, others: list[Profile]) -> bool:
    """Whether the times are evenly spaced. Ties count against that, unless rows are readings."""
    readings = any(words_of(p.name) in ("value", "values") for p in others)
    steps = np.abs(np.diff(np.unique(clock.values) if readings else clock.values))
    if len(steps) < 2 or not (step := np.quantile(steps, 0.5, method="lower")):
        return False
    even = np.abs(steps / step - 1) < 1e-3
    return bool(even.mean() > (0.5 if readings else 0.7) and (steps == 0).mean() < 0.02)


def check_counts(trace: Trace, name: str, unit: str) -> None:
    """Refuse a running total, and a rate per some other time than a bin."""
    steps = np.diff(trace.counts[trace.observed])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    # A counter falls only when it is reset.
    if (
        rises >= (3 if re.search("total|cum", name.lower()) else _FEWEST_STEPS)
        and falls <= 0.05 * rises
    ):
        raise ReadingError(
            f"The column {quoted(name)} keeps rising, as a running total does. Give kind='totals' "
            "to read its increases, or kind='counts' if it holds those already.",
            "kind",
            _BINNED[::-1],
        )
    own, ours = per_second(rate_unit_in(name)), per_second(unit)
    if own and ours and not math.isclose(trace.width * own, ours, rel_tol=1e-3):
        raise ReadingError(
            f"By its name, the column {quoted(name)} is a rate per {rate_unit_in(name)}, but a bin "
            f"lasts {trace.width:g} {unit}. Save the events in each bin, or give kind='counts' if "
            "it holds them already.",
            "kind",
        )


def check_times(trace: Trace, rows: Rows) -> None:
    """Refuse a stray time, such as a zero or a last line that was cut short."""
    gaps = trace.gaps
    k = int(gaps.argmax())
    if gaps[k] <= 0.99 * trace.duration or np.count_nonzero(gaps) < _FEWEST_STEPS:
        return
    early = 2 * k < len(gaps)
    line = rows.lines[
        int(np.abs(rows.values - (rows.origin or 0) - trace.times[k + (not early)]).argmin())
    ]
    raise ReadingError(
        f"The time on line {line:,} is far {'before' if early else 'after'} most of the others: "
        "one gap is over 99% of the trace. Mend that line, cut it off with "
        f"{'start' if early else 'end'}, or give kind='times' to keep it.",
        "start" if early else "end",
    )
