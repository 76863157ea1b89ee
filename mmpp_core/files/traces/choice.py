"""Which column holds the trace, and whether it is of times, gaps or counts."""

import re
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.files.traces.names import words_of
from mmpp_core.files.traces.options import ReadingError, TraceOptions
from mmpp_core.files.traces.profiles import Profile, profiles_of
from mmpp_core.files.traces.table import Table, listed

_FEWEST = 5
"""Fewer values than this are in order by chance too often."""


@dataclass(frozen=True)
class Choice:
    """The column to read, its kind if the first rows tell, and for counts the bins' times."""

    column: Profile
    kind: str | None
    clock: Profile | None = None


def in_order(values: FloatArray) -> bool:
    """Whether nearly all the steps between `values` go one way."""
    steps = np.diff(values)
    up, down = int((steps > 0).sum()), int((steps < 0).sum())
    return max(up, down) > 0 and min(up, down) <= 0.1 * (up + down)


def choose(table: Table, options: TraceOptions, decimal: str | None) -> Choice:
    """The columns that the options name, and the likely ones where they name none."""
    service = options.service_column
    taken = [] if service is None else [table.index(service, "service_column")]
    profiles = profiles_of(table, decimal, taken)
    taken += [table.index(name, "where") for name in options.where or {}]
    free = [p for p in profiles if p.index not in taken or p.is_date]
    free = [p for p in free if p.role != "index"] or free
    clocks = _clocks(free)
    kind = options.kind or ("counts" if options.width else None)
    if options.column is not None:
        return _named(table, profiles, clocks, table.index(options.column, "column"), kind)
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
    if kind is None and (counts or (clock and others and _is_grid(clock, others))):
        kind = "counts"
    if kind == "counts":
        untimed = [p for p in others if p.role != "times" or p not in clocks]
        likely = counts or [p for p in untimed if p.whole and p.role != "other"]
        if not likely and not options.kind and not options.width:
            raise ReadingError(
                "The times are evenly spaced, as bins are, but no column looks like counts. Name "
                "one with column, or give kind='times' if each row is an event.",
                "column",
            )
        return Choice(_only(likely or others or free, "counts"), "counts", clock)
    return _named(table, profiles, [], _only(clocks or free, "trace").index, kind)


def _named(
    table: Table, profiles: list[Profile], clocks: list[Profile], index: int, kind: str | None
) -> Choice:
    column = next((p for p in profiles if index in p.columns), None)
    if column is None:
        raise ReadingError(
            f"The column {quoted(table.names[index])} starts with {quoted(table.sample[0][index])}"
            ", which is neither a number nor a date. Name another with column.",
            "column",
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
    elif kind is None and clock and column.role != "times" and _is_grid(clock, [column]):
        kind = "counts"
    return Choice(column, kind, clock if kind == "counts" else None)


def kind_of(column: Profile, values: FloatArray) -> str:
    """The kind of a column of bare numbers, from all of them."""
    values = values[~np.isnan(values)]
    name, steps = quoted(column.name), np.diff(values)
    if column.role in ("other", "index", "counts"):
        problem = f"By its name, the column {name} may hold something other than arrivals"
    elif in_order(values) and (len(values) >= _FEWEST or column.role == "times"):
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
    raise ReadingError(f"{problem}. Give kind='times', 'gaps' or 'counts'.", "kind")


def _only(profiles: list[Profile], what: str) -> Profile:
    if len(profiles) > 1:
        raise ReadingError(
            f"Any of the columns {listed(p.name for p in profiles)} could hold the {what}. "
            "Name one with column.",
            "column",
        )
    return profiles[0]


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
    days = days or all(p.spread and "time" not in p.spread.parts for p in dates)
    found = dates + [p for p in ordered if days] if dates else ordered or named or rising
    first = [p for p in found if re.search("arriv|start|submit|creat|begin", words_of(p.name))]
    return first or found


def _is_grid(clock: Profile, others: list[Profile]) -> bool:
    """Whether the times are evenly spaced. Ties count against that, unless rows are readings."""
    readings = any(words_of(p.name) in ("value", "values") for p in others)
    steps = np.abs(np.diff(np.unique(clock.values) if readings else clock.values))
    if len(steps) < 2 or not (step := np.quantile(steps, 0.5, method="lower")):
        return False
    even = np.abs(steps / step - 1) < 1e-3
    return bool(even.mean() > (0.5 if readings else 0.7) and (steps == 0).mean() < 0.02)
