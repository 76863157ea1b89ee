"""Columns of numbers into a trace: put in order, filtered, and cut to a range."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.limits import MAX_EVENTS
from mmpp_core.models import Trace
from mmpp_core.models.binning import clock_tick

Mask = NDArray[np.bool_]
OUT_OF_RANGE = "outside start and end"


@dataclass
class Rows:
    """The rows of a table as numbers, with NaN for what is missing, and what was asked of them."""

    values: FloatArray
    lines: Sequence[int]
    bounds: Callable[[float, float], tuple[float, float]]
    """The start and the end of what to keep, from the earliest time and the latest."""
    notes: list[str]
    left_out: Counter[str]
    clock: FloatArray | None = None
    service: FloatArray | None = None
    matching: Mask | None = None
    """The rows that `where` keeps, if the others are still here."""
    origin: float | None = None
    """Where the times start, if durations were subtracted from them."""
    earliest: float = 0.0
    skipped: float = 0.0
    """The time from the earliest row to the first that is kept."""

    def refuse(self, bad: Mask, problem: str, option: str | None = None) -> None:
        """Raise for the first line that is `bad`."""
        if bad.any():
            raise ReadingError(f"Line {self.lines[int(bad.argmax())]:,} {problem}", option)

    def in_range(
        self, times: FloatArray, *, least: int, present: Mask | bool = True, slack: float = 0
    ) -> Mask:
        """Which of `times` are from the start up to, but not including, the end."""
        self.earliest = float(times[0])
        start, end = self.bounds(self.earliest, float(times[-1]))
        inside = (times >= start - slack) & (times < end - slack)
        if not inside.all():
            if inside.sum() < least:
                raise ReadingError(
                    f"Too little is left from start to end: the times run from {times.min():.12g} "
                    f"to {times.max():.12g}. Widen the range.",
                    "start" if start > -np.inf else "end",
                )
            self.skipped = float(times[inside.argmax()] - times[0])
            self.left_out[OUT_OF_RANGE] += int((~inside & present).sum())
        return inside

    def subtract(self, durations: FloatArray, *, from_zero: bool) -> None:
        """Move each time from a request's end to its start, and the earliest to 0 if asked."""
        self.refuse(durations < 0, "has a negative duration. Mend it.", "duration_column")
        if missing := int(np.isnan(durations).sum()):
            self.notes.append(f"{missing:,} row(s) have no duration, and keep their time.")
        self.values = self.values - np.nan_to_num(durations)
        self.origin = float(self.values.min()) if from_zero else 0.0


def from_times(rows: Rows) -> Trace:
    """Each row is an event."""
    times = rows.values
    rows.refuse(np.isnan(times), "has no time. Fill it in, or remove the line.")
    if len(times) < 2:
        raise ReadingError("There is only one event. Give at least two.")
    order: IntArray | slice = slice(None)
    if (times[1:] < times[:-1]).any():
        order = _order(times, rows) if rows.origin is None else np.argsort(times, kind="stable")
    if not (inside := rows.in_range(times[order], least=2)).all():
        order = np.arange(len(times))[order][inside]
    times = times[order] - rows.origin if rows.origin else times[order]
    return Trace.from_times(times, service_times=_service(rows, order))


def from_gaps(rows: Rows) -> Trace:
    """Each row is an event, and the gap before it."""
    gaps = rows.values
    headless = bool(np.isnan(gaps[0]))
    gaps = np.r_[0, gaps[1:]] if headless else gaps
    rows.refuse(np.isnan(gaps), "has no gap. Fill it in, or remove the line.")
    rows.refuse(gaps < 0, "has a negative gap. Mend it, or give another kind or column.", "kind")
    # The event before the first gap has no row, so nothing else is known of it.
    lead = int(not headless and rows.service is None and rows.matching is None)
    if not lead:
        rows.notes.append("Each row is an event with the gap before it; the first gap is unused.")
    gaps = np.r_[np.zeros(lead), gaps]
    times = np.cumsum(gaps)
    kept = np.arange(len(gaps)) if rows.matching is None else np.flatnonzero(rows.matching)
    kept = kept[rows.in_range(times[kept], least=2)]
    if len(kept) < 2:
        raise ReadingError("There is only one event. Give at least two.")
    between = np.add.reduceat(gaps[: kept[-1] + 1], kept[:-1] + 1)
    return Trace.from_gaps(between, service_times=_service(rows, kept))


def from_counts(rows: Rows, width: float | None, *, totals: bool) -> Trace:
    """Each row is a bin. A bin without a row, or without a count, is unobserved."""
    counts = rows.values
    rows.refuse(
        (counts < 0) | (counts % 1 > 0),
        "has a count that is not a whole number of 0 or more. Give events, not rates, or another "
        "kind or column.",
        "kind",
    )
    if rows.clock is None:
        if width is None:
            rows.notes.append("No width was given, so time is measured in bins.")
        width, origin = width or 1.0, 0.0
    else:
        places, width = _places(rows, rows.clock, width)
        origin, counts = float(rows.clock.min()), np.full(places.max() + 1, np.nan)
        counts[places] = rows.values
    counts = _increases(counts, rows) if totals else counts
    starts = origin + width * np.arange(len(counts), dtype=float)
    counts = counts[rows.in_range(starts, least=1, present=~np.isnan(counts), slack=1e-6 * width)]
    if missing := int(np.isnan(counts).sum()):
        rows.notes.append(
            f"{missing:,} of the {len(counts):,} bins are missing. They count as unobserved, not "
            "as empty."
        )
    return Trace.from_counts(counts, width)


def _increases(totals: FloatArray, rows: Rows) -> FloatArray:
    """The events from each reading of a counter to the next. After a restart, it counts from 0."""
    if len(totals) < 2:
        raise ReadingError("One reading of a running total shows no increase. Give at least two.")
    counts = np.diff(totals)
    if (falls := counts < 0).any():
        since, most = totals[1:][falls], counts[counts >= 0].max(initial=0)
        counts[falls] = np.where(since <= 2 * most, since, np.nan)
        rows.notes.append(
            f"The total falls {falls.sum():,} time(s), as at a restart. Such a bin holds the new "
            "total, or is unobserved if that is too large for one bin."
        )
    return counts


def _places(rows: Rows, clock: FloatArray, width: float | None) -> tuple[IntArray, float]:
    """The bin of each row, and the width of a bin."""
    rows.refuse(np.isnan(clock), "has no time. Fill it in, or remove the line.")
    order = _order(clock, rows)
    steps = np.diff(clock[order])

    def after(bad: Mask) -> Mask:
        flags = np.zeros(len(clock), dtype=bool)
        flags[order[1:]] = bad
        return flags

    again = "is a second count for one bin. Pick one series with where, or remove the line."
    rows.refuse(after(steps == 0), again, "where")
    if width is None and not len(steps):
        raise ReadingError("One row does not show how wide a bin is. Give width.", "width")
    guessed = width is None
    width = width or clock_tick(steps) or float(np.quantile(steps, 0.5, method="lower"))
    if not steps.sum() / MAX_EVENTS < width:
        raise ReadingError(
            f"The times span more than {MAX_EVENTS:,} bins of {width:g}, which is the limit. "
            "Check the first and last times, and width.",
            "width",
        )
    multiples = np.rint(steps / width)
    rows.refuse(
        after((np.abs(steps / width - multiples) > 0.1) | (multiples == 0)),
        f"is not a whole number of bins of {width:g} after the time before it. Give width, or "
        "kind='times' and the column of times if each row is an event.",
        "kind",
    )
    if guessed and (multiples == 1).mean() < 0.5:
        raise ReadingError(
            f"The times are too uneven to show how wide a bin is. If it is {width:g}, most bins "
            "are missing. Give width, or kind='times' if each row is an event.",
            "width",
        )
    if (uneven := np.abs(steps / width - multiples).max(initial=0)) > 0.01:
        rows.notes.append(f"The bins differ in width by up to {uneven:.0%}, and count as equal.")
    places = np.zeros(len(clock), dtype=np.intp)
    places[order[1:]] = np.cumsum(multiples)
    return places, width


def _order(times: FloatArray, rows: Rows) -> IntArray:
    """The rows from the earliest to the latest. Ties stay as they happened."""
    steps, order = np.diff(times), np.arange(len(times))
    if (steps < 0).sum() > (steps > 0).sum():
        rows.notes.append("The newest rows came first, so the order was reversed.")
        order = order[::-1]
        steps = np.diff(times[order])
    if (back := steps < 0).any():
        rows.notes.append(
            f"Time goes backwards at {back.sum():,} row(s), by up to {-steps.min():.6g} at line "
            f"{rows.lines[int(order[steps.argmin() + 1])]:,}, so the rows were sorted. "
            "If the clock was put back there, as when summer time ends, two stretches now overlap."
        )
        order = order[np.argsort(times[order], kind="stable")]
    return order


def _service(rows: Rows, kept: IntArray | slice) -> FloatArray | None:
    if rows.service is None:
        return None
    bad = np.zeros(len(rows.service), dtype=bool)
    bad[kept] = ~(rows.service[kept] >= 0)
    rows.refuse(bad, "has no service time of 0 or more. Mend or remove it.", "service_column")
    return rows.service[kept]
