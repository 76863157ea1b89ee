"""A column of dates or times of day as seconds. pandas parses it, one format at a time."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmpp_core.checks import FloatArray, IntArray, quoted
from mmpp_core.files.numerals import tidy
from mmpp_core.files.stamps import format_of, respelling
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import TEXT, first_line, texts
from mmpp_core.files.traces.years import LEAP_YEAR, days_from_1970

TIME_OF_DAY, YEARLESS = (False, False), (True, False)

_NANO = 10**9
_DAY = 86_400 * _NANO
_YEAR = 365 * 86_400
_NOT_A_TIME = np.iinfo(np.int64).min
_MOST_FORMATS = 30
_LATE = r"^(?P<day>.*[ T]|)(?P<hour>2[4-9]|[3-9]\d|[1-9]\d\d)(?P<rest>:\d\d(?::\d\d.*)?)$"


class Dates(NamedTuple):
    """Seconds after `origin`, which is the earliest time, in nanoseconds from 1970 UTC."""

    seconds: FloatArray
    origin: int
    offset: int | None
    """The first row's time zone, in nanoseconds east, if it has one."""
    format: str
    day_first: bool | None = None

    def place(self, text: str) -> float | None:
        """Another date on the same scale. Without a zone, it is in the first row's.

        Without a year, it is in the one that puts it among the times, or within half a year.
        """
        own = format_of(text)
        if calendar_of(own or self.format) != calendar_of(self.format):
            return None
        if calendar_of(self.format) != YEARLESS:
            return self._place(text, None if own else self.format)
        first, span, places = pd.Timestamp(self.origin).year, float(self.seconds.max()), []
        spelling = "%Y " + _ordered(own or self.format, self.day_first)
        for year in range(first - 1, first + int(span / _YEAR) + 3):
            with suppress(ReadingError):  # not every year has a 29 February
                places.append(self._place(f"{year} {respelling(text)[0]}", spelling))
        near = [place for place in places if abs(place - span / 2) <= max(span, _YEAR) / 2]
        return near[0] if len(near) == 1 else None

    def _place(self, text: str, spelling: str | None) -> float:
        other = read_dates(pd.Series([text], [1], TEXT), self.day_first, spelling, alone=True)
        shift = (
            0 if None not in (self.offset, other.offset) else (self.offset or -(other.offset or 0))
        )
        return (other.origin - shift - self.origin) / _NANO


def calendar_of(spelling: str) -> tuple[bool, bool]:
    """Whether a format has a day, and whether it has a year."""
    return bool(re.search("%[dj]", spelling)), bool(re.search("%[Yy]", spelling))


def read_dates(
    column: pd.Series,
    day_first: bool | None,
    given: str | None = None,
    *,
    alone: bool = False,
    first: str | None = None,
) -> Dates:
    """A column of dates, in the format `given` or in those that its cells show.

    With `alone`, one date must settle the order of day and month. `first` is how the first was
    written, if the column is no longer text.
    """
    top = texts(pd.Series([first], column.index[:1]) if first else column.iloc[:1])
    if (spelling := given or format_of(top.iloc[0])) is None:
        raise _fault(top, "", given, None)
    stamps = None if given else _cast(column, spelling)
    cells, offset = texts(column if stamps is None else top), None
    if stamps is None:
        stamps, day_first = _parsed(cells, spelling, given, day_first, alone=alone)
    else:
        day_first = None
    spelling = _ordered(spelling, day_first)
    if "%z" in spelling:
        zone = re.search(r"([-+]\d\d:?\d\d|Z)( \d{4})?$", respelling(top.iloc[0])[0])
        offset = -pd.Timestamp(f"1970-01-01T00:00{zone[1] if zone else 'Z'}").value
    if calendar_of(spelling) == YEARLESS:
        days, clocks = np.divmod(stamps - pd.Timestamp(LEAP_YEAR, 1, 1).value + (offset or 0), _DAY)
        days = days_from_1970(days % 366, clocks / _NANO, cells)
        stamps = days * _DAY + clocks - (offset or 0)
    stamps -= (origin := int(stamps.min()))
    return Dates(stamps.view(np.uint64) / _NANO, origin, offset, spelling, day_first)


def _parsed(
    cells: pd.Series, first: str, given: str | None, said: bool | None, *, alone: bool
) -> tuple[IntArray, bool | None]:
    """Nanoseconds from 1970, and whether the day is first where that matters.

    The rows that one format leaves are tried in that of their first.
    """
    stamps, rows, left_over = np.zeros(len(cells), np.int64), np.arange(len(cells)), cells
    year, day_first = calendar_of(first) == YEARLESS, None
    for _ in range(_MOST_FORMATS):
        cells = left_over if given else _respelled(left_over)
        spelling = given or format_of(cells.iloc[0]) or ""
        if not given and len(rows) == len(stamps) and (cast := _cast(cells, first)) is not None:
            return cast, None
        if not given and day_first is None and re.match("%m.%d", spelling):
            alone = alone or not first.startswith("%m")
            day_first = _day_first(cells, spelling, alone=alone) if said is None else said
        spelling = _ordered(spelling, day_first)
        if not spelling or _frame(spelling) != _frame(first):
            break
        days = np.zeros(len(rows), np.int64)
        if not given and re.match(_LATE, cells.iloc[0]):
            # 24:00 is the next day's midnight, and a time without a date may run on.
            parts = cells.str.extract(_LATE)
            hours = parts["hour"].fillna("0").astype(int)
            late = (hours == 24) | ((hours > 24) & (calendar_of(first) == TIME_OF_DAY))
            days += (late * hours // 24).to_numpy()
            cells = cells.mask(late, parts["day"] + texts(hours % 24) + parts["rest"])
        codes, distinct = (f"{LEAP_YEAR} " + cells if year else cells).factorize()
        try:
            full, values = "%Y " * year + spelling, distinct.to_numpy(object)
            found = pd.to_datetime(values, format=full, errors="coerce", utc=True, cache=False)
        except (ValueError, re.error):
            break
        read = found.where((found.year > 1677) & (found.year < 2262)).as_unit("ns").asi8[codes]
        left = read == _NOT_A_TIME
        stamps[rows[~left]] = read[~left] + days[~left] * _DAY
        if not left.any():
            return stamps, day_first
        rows, left_over = rows[left], left_over[left]
        if left[0]:
            break
    raise _fault(left_over, first, given, day_first)


def _cast(column: pd.Series, spelling: str) -> IntArray | None:
    """Arrow's cast takes typed dates and plain ISO 8601, with zones throughout or nowhere."""
    if column.dtype.kind in "MU" and spelling.startswith("%Y-%m-%d") and not column.hasnans:
        kind = pa.timestamp("ns", "UTC" if "%z" in spelling else None)
        with suppress(ValueError):
            # Arrow's own copy would be read-only, and keep its memory after it is freed.
            return np.concatenate(pa.chunked_array(pa.array(column).cast(kind).cast("i8")).chunks)
    return None


def _respelled(cells: pd.Series) -> pd.Series:
    """Every cell, respelled as the first one needs."""
    column = pa.array(cells if cells.iloc[0].isascii() else cells.map(tidy), pa.string())
    for pattern, plain in respelling(cells.iloc[0])[1]:
        column = pc.replace_substring_regex(column, pattern, plain)
    return pd.Series(column, cells.index, TEXT)


def _frame(spelling: str) -> tuple[object, ...]:
    """What all the rows must share: a day, a year, an offset, and the name of any other zone."""
    return calendar_of(spelling), re.findall("%z|[A-Z]{3,4}", spelling)


def _ordered(spelling: str, day_first: bool | None) -> str:
    return re.sub("^%m(.)%d", r"%d\1%m", spelling) if day_first else spelling


def _day_first(cells: pd.Series, spelling: str, *, alone: bool) -> bool | None:
    """Whether the day comes before the month. None if it makes no difference."""
    days = cells.str.slice(0, 10).drop_duplicates()
    days = days.str.extract(r"^(?P<a>\d\d?)\D(?P<b>\d\d?)(?:[-/.](?P<year>\d+))?")
    days = days.dropna().drop_duplicates()
    a, b = days["a"].astype(int).to_numpy(), days["b"].astype(int).to_numpy()
    # 24-03-14 and 24-03-15 are more likely a day apart than a year.
    if "%y" in spelling and len({*a}) == 1 and a[0] > 12 and days["year"].nunique() > 1:
        first = re.sub("%m(.)%d(.)%y", r"%y\1%m\2%d", spelling)
        problem = f"{first_line(cells)} could have the year or the day first."
        remedy = f"Give time_format={first!r} for the year, or day_first=True."
        raise ReadingError(f"{problem} {remedy}", "time_format", [first])
    if (telling := np.maximum(a, b) > 12).any():
        return bool(a[telling.argmax()] > 12)
    if spelling.startswith("%m.%d."):
        return True
    if (a != b).any() and (alone or len(days) > 1):
        problem = (
            f"{first_line(cells.loc[days.index[a != b]])} could have the day or the month first."
        )
        remedy = "Give day_first=True or day_first=False."
        raise ReadingError(f"{problem} {remedy}", "day_first", [True, False])
    return None


def _fault(cells: pd.Series, first: str, given: str | None, day_first: bool | None) -> ReadingError:
    """What is wrong with the first of `cells`, in a column whose format is `first`."""
    own, option = format_of(cells.iloc[0]), None
    if not cells.iloc[0]:
        return ReadingError(f"Line {cells.index[0]:,} has no time. Fill it in, or remove the line.")
    if given:
        problem = f"does not fit the format {quoted(given)}. Mend it, or give another time_format"
        option = "time_format"
    elif own is None or calendar_of(own) != calendar_of(first):
        problem = "is not a date or a time like those of the other lines. Mend or remove it"
    elif _frame(own) != _frame(first):
        problem = "and the first row do not both have a known time zone. Give every time an "
        problem += "offset such as +01:00, or none"
    else:
        option = "day_first" if own.startswith("%m") else None
        order = f" with the {'day' if day_first else 'month'} first" if option else ""
        problem = f"is not in the calendar{order}, from 1678 to 2261. Mend it"
    return ReadingError(f"{first_line(cells)} {problem}.", option)
