"""Columns of numbers into a trace: put in order, filtered, and cut to a range."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.files.traces.options import ReadingError, TraceOptions
from mmpp_core.files.traces.table import ALL, Index, Mask, Table
from mmpp_core.limits import MAX_EVENTS
from mmpp_core.models import Trace
from mmpp_core.models.binning import clock_tick

OUT_OF_RANGE = "outside start and end"


@dataclass
class Rows:
    """The rows of a table as numbers, with NaN for what is missing, and what was asked of them."""

    table: Table
    values: FloatArray
    bounds: Callable[[float, float], tuple[float, float]]
    """The start and the end of what to keep, from the earliest time and the latest."""
    service: FloatArray | None = None
    origin: float | None = None
    """Where the times start, if durations were subtracted from them."""
    earliest: float = 0.0
    skipped: float = 0.0
    """The time from the earliest row to the first that is kept."""

    def note(self, sentence: str) -> None:
        """Say something about the reading."""
        self.table.notes.append(sentence)

    def in_range(self, times: FloatArray, least: int, slack: float = 0) -> slice:
        """Those of the sorted `times` that are from the start up to, but not including, the end."""
        if len(times) < least:
            raise ReadingError("There is only one event or reading. Give at least two.")
        start, end = self.bounds(float(times[0]), float(times[-1]))
        first, last = map(int, np.searchsorted(times, [start - slack, end - slack]))
        if last - first < least:
            span = f"the times run from {times[0]:.12g} to {times[-1]:.12g}"
            message = f"Too little is left from start to end: {span}. Widen the range."
            raise ReadingError(message, "start" if start > -np.inf else "end")
        self.earliest, self.skipped = float(times[0]), float(times[first] - times[0])
        self.table.left_out[OUT_OF_RANGE] = len(times) - (last - first)
        return slice(first, last)

    def subtract(self, durations: FloatArray, *, from_zero: bool) -> None:
        """Move each time from a request's end to its start, and the earliest to 0 if asked."""
        self.table.refuse(durations < 0, "has a negative duration. Mend it.", "duration_column")
        if missing := int(np.isnan(durations).sum()):
            self.note(f"{missing:,} row(s) have no duration, and keep their time.")
        self.values = self.values - np.nan_to_num(durations)
        self.origin = float(self.values.min()) if from_zero else 0.0

    def served(self, kept: Index) -> FloatArray | None:
        """The service times of the rows that are kept, if there are any."""
        if self.service is None:
            return None
        problem = "has no service time of 0 or more. Mend or remove it."
        self.table.refuse(~(self.service[kept] >= 0), problem, "service_column", kept)
        return self.service[kept]


def from_times(rows: Rows) -> Trace:
    """Each row is an event."""
    order = _order(times := rows.values, rows)
    kept = rows.in_range(times[order], 2)
    order = kept if isinstance(order, slice) else order[kept]
    times = times[order] - rows.origin if rows.origin else times[order]
    return Trace.from_times(times, service_times=rows.served(order))


def from_gaps(rows: Rows, matching: Mask | None) -> Trace:
    """Each row is an event, and the gap before it. Only the rows `matching` are kept."""
    headless = bool(np.isnan(rows.values[0]))
    gaps = np.r_[0, rows.values[1:]] if headless else rows.values
    rows.table.refuse(np.isnan(gaps), "has no gap. Fill it in, or remove the line.")
    rows.table.refuse(
        gaps < 0, "has a negative gap. Mend it, or give another kind or column.", "kind"
    )
    # The event before the first gap has no row, so nothing else is known of it.
    lead = int(not headless and rows.service is None and matching is None)
    if not lead:
        rows.note("Each row is an event with the gap before it; the first gap is unused.")
    gaps = np.r_[np.zeros(lead), gaps]
    kept = np.arange(len(gaps)) if matching is None else np.flatnonzero(matching)
    kept = kept[rows.in_range(np.cumsum(gaps)[kept], 2)]
    between = np.add.reduceat(gaps[: kept[-1] + 1], kept[:-1] + 1)
    return Trace.from_gaps(between, service_times=rows.served(kept))


def bins(
    rows: Rows, clock: FloatArray | None, options: TraceOptions, *, totals: bool
) -> tuple[FloatArray, float]:
    """Each row is a bin. The counts, with NaN for those that are unobserved, and their width."""
    counts, origin, width = rows.values, 0.0, options.width
    problem = "has a count that is not a whole number of 0 or more. Give events, not rates"
    rows.table.refuse(
        (counts < 0) | (counts % 1 > 0), f"{problem}, or another kind or column.", "kind"
    )
    if clock is not None and totals and (last := np.r_[np.diff(clock) != 0, True]).mean() > 0.9:
        clock, rows.values, rows.table.frame = clock[last], counts[last], rows.table.frame[last]
        rows.table.left_out["readings that the next replaces"] = int((~last).sum())
    if clock is not None:
        places, width = _places(rows, clock, width)
        counts = np.full(places.max() + 1, 0.0 if options.absent == "empty" else np.nan)
        counts[places] = rows.values
        origin = float(clock.min())
        if not (totals or options.absent):
            _check_zeros_are_listed(rows.values, len(counts) - len(places))
    elif width is None:
        rows.note("No width was given, so time is measured in bins.")
    counts, width = _increases(counts, rows) if totals else counts, width or 1.0
    kept = rows.in_range(origin + width * np.arange(len(counts), dtype=float), 1, 1e-6 * width)
    missing = int(np.isnan(counts[kept]).sum())
    rows.table.left_out[OUT_OF_RANGE] -= int(np.isnan(counts).sum()) - missing
    if missing:
        share = f"{missing:,} of the {len(counts[kept]):,} bins"
        rows.note(f"{share} are missing. They count as unobserved, not as empty.")
    return counts[kept], width


def _check_zeros_are_listed(counts: FloatArray, absent: int) -> None:
    """Where many bins hold one event, some hold none. SQL's GROUP BY gives those no row."""
    if absent and counts.all() and (counts == 1).sum() >= max(5, 0.1 * len(counts)):
        raise ReadingError(
            f"No row has a count of 0, and {absent:,} bin(s) have no row. Give absent='empty' if "
            "nothing arrived in them, or absent='unobserved' if they were not measured.",
            "absent",
        )


def _increases(totals: FloatArray, rows: Rows) -> FloatArray:
    """The events from each reading of a counter to the next. After a restart, it counts from 0."""
    counts = np.diff(totals)
    if (falls := counts < 0).any():
        since, most = totals[1:][falls], counts[counts >= 0].max(initial=0)
        counts[falls] = np.where(since <= 2 * most, since, np.nan)
        rows.note(
            f"The total falls {falls.sum():,} time(s), as at a restart. Such a bin holds the new "
            "total, or is unobserved if that is too large for one bin."
        )
    return counts


def _places(rows: Rows, clock: FloatArray, given: float | None) -> tuple[IntArray, float]:
    """The bin of each row, and the width of a bin."""
    order = np.arange(len(clock))[_order(clock, rows)]
    steps = np.diff(clock[order])
    again = "is a second count for one bin. Pick one series with where, or remove the line."
    rows.table.refuse(steps == 0, again, "where", order[1:])
    if given is None and not len(steps):
        raise ReadingError("One row does not show how wide a bin is. Give width.", "width")
    width = given or clock_tick(steps) or float(np.quantile(steps, 0.5, method="lower"))
    if not steps.sum() / MAX_EVENTS < width:
        problem = f"The times span more than {MAX_EVENTS:,} bins of {width:g}, which is the limit."
        raise ReadingError(f"{problem} Check the first and last times, and width.", "width")
    errors = np.abs(steps / width - (multiples := np.rint(steps / width)))
    remedy = "Give width, or kind='times' and the column of times if each row is an event."
    problem = f"is not a whole number of bins of {width:g} after the time before it. {remedy}"
    rows.table.refuse((errors > 0.1) | (multiples == 0), problem, "kind", order[1:])
    if given is None and (multiples == 1).mean() < 0.5:
        problem = f"The times are too uneven to show how wide a bin is. If it is {width:g}"
        raise ReadingError(f"{problem}, most bins are missing. {remedy}", "width")
    if (uneven := errors.max(initial=0)) > 0.01:
        rows.note(f"The bins differ in width by up to {uneven:.0%}, and count as equal.")
    places = np.zeros(len(clock), dtype=np.intp)
    places[order[1:]] = np.cumsum(multiples)
    return places, width


def _order(times: FloatArray, rows: Rows) -> Index:
    """The rows from the earliest to the latest. Ties stay as they happened."""
    rows.table.refuse(np.isnan(times), "has no time. Fill it in, or remove the line.")
    if not (times[1:] < times[:-1]).any():
        return ALL
    steps, order = np.diff(times), np.arange(len(times))
    if rows.origin is None and (steps < 0).sum() > (steps > 0).sum():
        rows.note("The newest rows came first, so the order was reversed.")
        steps = np.diff(times[order := order[::-1]])
    if rows.origin is None and (back := steps < 0).any():
        rows.note(
            f"Time goes backwards at {back.sum():,} row(s), by up to {-steps.min():.6g} at line "
            f"{rows.table.frame.index[order[steps.argmin() + 1]]:,}, so the rows were sorted. "
            "If the clock was put back there, as when summer time ends, two stretches now overlap."
        )
    return order[np.argsort(times[order], kind="stable")]
