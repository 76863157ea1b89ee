"""Which column holds the trace, and whether it is of times, gaps or counts, or cannot be told."""

import math
import re

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.files.traces.building import Rows
from mmpp_core.files.traces.names import rate_unit_in, role_of, words_of
from mmpp_core.files.traces.options import BINNED, KINDS, ReadingError, TraceOptions, listed
from mmpp_core.files.traces.profiles import FORMAT_ADVICE, Profile, profiles_of
from mmpp_core.files.traces.table import Table
from mmpp_core.models import Trace
from mmpp_core.models.validation import per_second

_FEWEST = 5
"""Fewer values than this are in order by chance too often."""
_FEWEST_STEPS = 20


def _one_way(values: FloatArray) -> bool:
    """Whether nearly all the steps go one way."""
    up = int(np.count_nonzero(values[1:] > values[:-1]))
    down = int(np.count_nonzero(values[1:] < values[:-1]))
    return max(up, down) > 0 and min(up, down) <= 0.1 * (up + down)


def choose(
    table: Table, options: TraceOptions, served: list[str]
) -> tuple[Profile, str | None, Profile | None]:
    """The column to read, its kind if the first rows tell, and for counts the bins' times."""
    for name in table.names:
        if not table.cells[name] and (name == options.column or role_of(name) == "counts"):
            table.look_further(name)
    profiles = profiles_of(table, served, options.time_format)
    free = [p for p in profiles if p.is_date or p.name not in [*served, *(options.where or ())]]
    free = [p for p in free if p.role != "index"] or free
    clocks, kind = _clocks(free), options.kind or ("counts" if options.width else None)
    if options.column is None:
        _check_times_are_read(table, profiles, clocks, kind)
        column, kind = _likeliest(table, free, clocks, kind)
    elif named := [p for p in profiles if options.column in p.parts]:
        column = named[0]
    else:
        cell = table.sample[0][table.names.index(str(options.column))]
        raise ReadingError(
            f"The column {quoted(options.column)} starts with {quoted(cell)}, which is neither a "
            "number nor a date. Give time_format, or name another with column.",
            "time_format" if re.search(r"\d", cell) else "column",
        )
    if column.is_date and kind not in (None, "times"):
        problem = f"The column {quoted(column.name)} holds dates, which cannot be {kind}."
        raise ReadingError(f"{problem} Give kind='times' and no width, or another column.", "kind")
    clock = next((p for p in clocks if p is not column), None)
    if column.is_date:
        kind = "times"
    elif kind is None and column.role in ("gaps", "counts"):
        # A column called arrivals may as well hold their times.
        rising = _one_way(column.values) and len(column.values) >= _FEWEST
        kind = None if column.role == "counts" and rising and not clock else column.role
    elif kind is None and clock and column.role != "times":
        polled = column.whole and _is_grid(clock, [column], jitter=0.1)
        if polled and _one_way(column.values) and not _is_grid(clock, [column]):
            problem = f"The column {quoted(column.name)} rises beside nearly even times."
            remedy = "Give kind='totals' if it is a running total, or else kind='times'."
            raise ReadingError(f"{problem} {remedy}", "kind", ["totals", "times"])
        kind = "counts" if _is_grid(clock, [column]) else None
    return column, kind, clock if kind in BINNED else None


def _likeliest(
    table: Table, free: list[Profile], clocks: list[Profile], kind: str | None
) -> tuple[Profile, str | None]:
    if not free:
        problem = f"No column holds numbers or dates: the first row is {listed(table.preview[0])}."
        raise ReadingError(f"{problem} Give a file with a time, a gap or a count on each line.")
    _check_no_bare_calendar(free)
    if len(free) == 1:
        return free[0], kind
    others = [p for p in free if not p.is_date and p not in clocks[:1]]
    gaps, counts = ([p for p in others if p.role == role] for role in ("gaps", "counts"))
    if kind == "gaps" or (kind is None and gaps and not clocks):
        return _only(gaps or others or free, "gaps"), "gaps"
    gridded = kind is None and (counts or (clocks and others and _is_grid(clocks[0], others)))
    if kind not in BINNED and not gridded:
        return _only(clocks or free, "trace"), kind
    untimed = [p for p in others if p.role != "times" or p not in clocks]
    likely = counts or [p for p in untimed if p.whole and p.role != "other"]
    likely = likely or [p for p in untimed if rate_unit_in(p.name)]
    if not likely and gridded:
        problem = "The times are evenly spaced, as bins are, but no column looks like counts."
        remedy = "Name one with column, or give kind='times' if each row is an event."
        raise ReadingError(f"{problem} {remedy}", "column")
    return _only(likely or others or free, "counts"), kind or "counts"


def kind_of(column: Profile, values: FloatArray) -> str:
    """The kind of a column of bare numbers, from all of them."""
    values = values[~missing] if (missing := np.isnan(values)).any() else values
    name = quoted(column.name)
    if column.role in ("other", "index", "counts"):
        problem = f"By its name, the column {name} may hold something other than arrivals"
    elif _one_way(values) and (len(values) >= _FEWEST or column.role == "times"):
        steps = np.diff(values) if (values[1:] < values[:-1]).any() else None
        if steps is None or min(steps.max(), -steps.min()) <= np.ptp(values) / 2:
            return "times"
        problem = f"The column {name} is nearly in order, but jumps back, as if a clock restarted"
    elif column.role == "times":
        problem = f"The column {name} is named like times, but is not in order"
    elif len(values) < _FEWEST:
        problem = f"The column {name} has too few values to tell what they are"
    elif (values % 1 == 0).all():
        problem = f"The column {name} has whole numbers in no order, as gaps and counts both do"
    elif values.min() > np.ptp(values) or np.abs(np.diff(values)).mean() < 0.2 * values.std():
        problem = f"The column {name} could be gaps, or times that are out of order"
    else:
        return "gaps"
    raise ReadingError(f"{problem}. Give kind='times', 'gaps' or 'counts'.", "kind", KINDS)


def _only(profiles: list[Profile], what: str) -> Profile:
    if len(names := [p.name for p in profiles]) > 1:
        message = f"Any of the columns {listed(names)} could hold the {what}. Name one with column."
        raise ReadingError(message, "column", names)
    return profiles[0]


def _check_times_are_read(
    table: Table, profiles: list[Profile], clocks: list[Profile], kind: str | None
) -> None:
    """A column of times in an unknown format must not leave the choice to the row numbers."""
    if kind == "gaps" or any(p.is_date or p.role == "times" for p in clocks):
        return
    needed = not kind and not any(p.role in KINDS for p in profiles)
    for name in (name for name in table.names if not any(name in p.parts for p in profiles)):
        cell = "".join(table.cells[name][:1])
        if re.search(r"\d" if needed and role_of(name) == "times" else r"\d:\d\d:\d\d", cell):
            problem = f"The column {quoted(name)} holds times such as {quoted(cell)}"
            message = f"{problem}, in an unknown format. {FORMAT_ADVICE}, or name another column."
            raise ReadingError(message, "time_format")


def _check_no_bare_calendar(profiles: list[Profile]) -> None:
    """Without their names, the column after a year, a month and a day may be an hour or a count."""
    if any(p.is_date or p.role in ("times", "gaps") for p in profiles):
        return
    for trio in zip(profiles, profiles[1:], profiles[2:], strict=False):
        ranges = zip(trio, (1900, 1, 1), (2100, 12, 31), strict=True)
        if all(p.whole and a <= p.values.min() <= p.values.max() <= b for p, a, b in ranges):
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
    rising = [p for p in profiles if p.role in (None, "times") and _one_way(p.values)]
    ordered = [p for p in named if p in rising or not np.diff(p.values).any()]
    # A date beside numeric times is likely the day on which they were taken.
    days = all((p.values % 86_400 == 0).all() for p in dates)
    # So is one in parts, which may stop at the hour.
    days = days or all(p.role == "parts" for p in dates)
    found = dates + [p for p in ordered if days] if dates else ordered or named or rising
    first = [p for p in found if re.search("arriv|start|submit|creat|begin", words_of(p.name))]
    return first or [p for p in found if not re.search("updat|modif", p.name.lower())] or found


def _is_grid(clock: Profile, others: list[Profile], jitter: float = 1e-3) -> bool:
    """Whether the times are evenly spaced. Ties count against that, unless rows are readings."""
    readings = any(words_of(p.name) in ("value", "values") for p in others)
    steps = np.abs(np.diff(np.unique(clock.values) if readings else clock.values))
    if len(steps) < 2 or not (step := np.quantile(steps, 0.5, method="lower")):
        return clock.spans
    even = np.abs(steps / step - 1) < jitter
    mostly = even.mean() > (0.5 if readings else 0.7) and (steps == 0).mean() < 0.02
    return clock.spans or bool(mostly)


def check_counts(counts: FloatArray, width: float, name: str, unit: str) -> None:
    """Refuse a running total, and a rate per some other time than a bin."""
    steps = np.diff(counts := counts[~np.isnan(counts)])
    rises, least = (steps > 0).sum(), 3 if re.search("total|cum", name.lower()) else _FEWEST_STEPS
    remedy = "or give kind='counts' if it holds those already."
    # A counter falls only at a restart, which leaves it with about one bin's events.
    falls, restarts = steps < 0, counts[1:] <= np.minimum(counts[:-1] / 2, 2 * steps.max(initial=0))
    if rises >= max(least, 5 * falls.sum()) and (falls & ~restarts).sum() <= 0.05 * rises:
        problem = f"The column {quoted(name)} keeps rising, as a running total does."
        message = f"{problem} Give kind='totals' to read its increases, {remedy}"
        raise ReadingError(message, "kind", BINNED[::-1])
    own, ours = per_second(rate_unit_in(name)), per_second(unit)
    if own and ours and not math.isclose(width * own, ours, rel_tol=1e-3):
        problem = f"By its name, the column {quoted(name)} is a rate per {rate_unit_in(name)}"
        problem += f", but a bin lasts {width:g} {unit}."
        raise ReadingError(f"{problem} Save the events in each bin, {remedy}", "kind")


def check_times(trace: Trace, rows: Rows) -> None:
    """Refuse a stray time, such as a zero or a last line that was cut short."""
    gaps, values = trace.gaps, rows.values
    early = (
        len(values) > _FEWEST_STEPS and values[-1] + 0.1 * trace.duration < values[0] < values[-2]
    )
    if early and not rows.skipped and _one_way(values):
        problem = (
            "is the last, but has the earliest time, as if it was cut short. Mend or remove it"
        )
        raise ReadingError(
            f"Line {rows.table.frame.index[-1]:,} {problem}, or give kind='times'.", "kind"
        )
    if gaps.max() <= 0.99 * trace.duration or (gaps > 0).sum() < _FEWEST_STEPS:
        return
    k = int(gaps.argmax())
    side, bound, k = ("before", "start", k) if 2 * k < len(gaps) else ("after", "end", k + 1)
    row = np.abs(rows.values - (rows.origin or 0) - trace.times[k]).argmin()
    line = rows.table.frame.index[row]
    raise ReadingError(
        f"The time on line {line:,} is far {side} most of the others: one gap is over 99% of the "
        f"trace. Mend that line, cut it off with {bound}, or give kind='times' to keep it.",
        bound,
    )
