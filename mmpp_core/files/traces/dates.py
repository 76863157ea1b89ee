"""A column of dates or times of day as seconds. pandas parses it, one format at a time."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from mmpp_core.checks import FloatArray, IntArray, quoted
from mmpp_core.files.stamps import format_of, respelled
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import TEXT, texts
from mmpp_core.files.traces.years import LEAP_YEAR, days_from_1970

_NANO = 10**9
_DAY = 86_400 * _NANO
_YEAR = 365 * 86_400
_NOT_A_TIME = np.iinfo(np.int64).min
_MOST_FORMATS = 12
_LATE = r"^(?P<day>.*[ T]|)(?P<hour>\d{2,3})(?P<rest>:\d\d(?::\d\d.*)?)$"


@dataclass(frozen=True)
class Dates:
    """Seconds after `origin`, which is the earliest time, in nanoseconds from 1970 UTC."""

    seconds: FloatArray
    origin: int
    offset: int | None
    """The first row's time zone, in nanoseconds east, if it has one."""
    format: str
    day_first: bool | None = None

    @property
    def dated(self) -> bool:
        """Whether there were days, and not only times of day."""
        return _parts(self.format)[0]

    @property
    def yearless(self) -> bool:
        """Whether the dates had no year, so that the year of `origin` is made up."""
        return _parts(self.format)[:2] == (True, False)

    def place(self, text: str) -> float | None:
        """Another date on the same scale. Without a zone, it is in the first row's.

        Without a year, it is in the one that puts it among the times, or within half a year.
        """
        text = respelled(text)
        spelling = format_of(text) or self.format
        if _parts(spelling)[:2] != _parts(self.format)[:2]:
            return None
        if not self.yearless:
            return self._place(text, None if format_of(text) else spelling)
        first, span, places = pd.Timestamp(self.origin).year, float(self.seconds.max()), []
        spelling = _with_day_first(spelling) if self.day_first else spelling
        for year in range(first - 1, first + int(span / _YEAR) + 3):
            with suppress(ReadingError):  # not every year has a 29 February
                places.append(self._place(f"{year} {text}", f"%Y {spelling}"))
        near = [place for place in places if abs(place - span / 2) <= max(span, _YEAR) / 2]
        return near[0] if len(near) == 1 else None

    def _place(self, text: str, spelling: str | None) -> float:
        other = read_dates(pd.Series([text], [1], TEXT), self.day_first, spelling, alone=True)
        shift = (self.offset or 0) if other.offset is None else 0
        if self.offset is None:
            shift = -(other.offset or 0)
        return (other.origin - shift - self.origin) / _NANO


def read_dates(
    column: pd.Series, day_first: bool | None, given: str | None = None, *, alone: bool = False
) -> Dates:
    """A column of dates, in the format `given` or in those that its cells show.

    With `alone`, one date must settle the order of day and month.
    """
    if column.dtype.kind == "M" and not column.isna().any():
        with suppress(ValueError):  # Its dates are beyond the reach of nanoseconds.
            zoned = getattr(column.dt, "tz", None) is not None
            stamps = _nanoseconds(column, zoned=zoned)
            return _dates(stamps, _offset(column.iloc[0]) if zoned else None, "%Y-%m-%d", None)
    cells = texts(column)
    if not given and respelled(cells.iloc[0]) != cells.iloc[0]:
        cells = _respelled(cells)
    spelling = given or format_of(cells.iloc[0])
    if spelling is None:
        raise _fault(cells, "", given)
    if not given and re.match("%m.%d", spelling):
        day_first = _day_first(cells, spelling, day_first, alone=alone)
        spelling = _with_day_first(spelling) if day_first else spelling
    else:
        day_first = None
    stamps = _parsed(cells, spelling, given, day_first=bool(day_first))
    offset = None
    if "%z" in spelling:
        zone = re.search(r"([-+]\d\d:?\d\d|Z)( \d{4})?$", cells.iloc[0])
        offset = _offset(pd.Timestamp(f"2000-01-01T00:00{zone[1] if zone else 'Z'}"))
    if _parts(spelling)[:2] == (True, False):
        days, clocks = np.divmod(stamps - pd.Timestamp(LEAP_YEAR, 1, 1).value + (offset or 0), _DAY)
        days = days_from_1970(days % 366, clocks / _NANO, lambda row: _named(cells.iloc[row:]))
        stamps = days * _DAY + clocks - (offset or 0)
    return _dates(stamps, offset, spelling, day_first)


def _dates(stamps: IntArray, offset: int | None, spelling: str, day_first: bool | None) -> Dates:
    origin = int(stamps.min())
    return Dates((stamps - origin).view(np.uint64) / _NANO, origin, offset, spelling, day_first)


def _parsed(cells: pd.Series, first: str, given: str | None, *, day_first: bool) -> IntArray:
    """Nanoseconds from 1970. The rows that one format leaves are tried in that of their first."""
    if first.startswith("%Y-%m-%d") and not given:
        with suppress(ValueError):
            return _nanoseconds(cells, zoned="%z" in first)
    stamps, rows = np.empty(len(cells), np.int64), np.arange(len(cells))
    spelling: str | None = first
    late = np.zeros(len(cells), np.int64)
    for turn in range(_MOST_FORMATS):
        if spelling is None or _parts(spelling) != _parts(first):
            break
        year = _parts(spelling)[:2] == (True, False)
        codes, distinct = (f"{LEAP_YEAR} " + cells if year else cells).factorize()
        try:
            found = pd.to_datetime(
                distinct.to_numpy(object), format="%Y " * year + spelling, errors="coerce", utc=True
            )
            inside = found.where((found.year > 1677) & (found.year < 2262))
        except (ValueError, re.error):
            break
        stamps[rows] = inside.as_unit("ns").asi8[codes]
        left = stamps[rows] == _NOT_A_TIME
        if not left.any():
            return stamps + late * _DAY
        rows, cells = rows[left], cells[left]
        if given:
            break
        if not turn:  # 24:00 is the next day's midnight, and a time without a date may run on.
            cells = _respelled(cells)
            parts = cells.str.extract(_LATE).fillna({"hour": "0"})
            hours = parts["hour"].astype(int).to_numpy()
            over = (hours == 24) | ((hours > 24) & (not _parts(first)[0]))
            late[rows[over]] = hours[over] // 24
            early = pd.Series(hours % 24, cells.index).astype(str).astype(TEXT)
            cells = cells.mask(over, parts["day"] + early + parts["rest"])
        spelling = format_of(cells.iloc[0])
        spelling = spelling and (_with_day_first(spelling) if day_first else spelling)
    raise _fault(cells, first, given)


def _nanoseconds(column: pd.Series, *, zoned: bool) -> IntArray:
    """Arrow's cast takes typed dates and plain ISO 8601, with zones throughout or nowhere."""
    return np.asarray(
        pa.array(column).cast(pa.timestamp("ns", "UTC" if zoned else None)).cast("i8")
    )


def _offset(stamp: pd.Timestamp) -> int:
    return int(stamp.utcoffset().total_seconds()) * _NANO


def _respelled(cells: pd.Series) -> pd.Series:
    codes, distinct = cells.factorize()
    return pd.Series(pd.array([*map(respelled, distinct.tolist())], TEXT)[codes], cells.index)


def _parts(spelling: str) -> tuple[bool, bool, bool, list[str]]:
    """What all the rows must share: a day, a year, an offset, and the name of any other zone."""
    day, year, zone = (bool(re.search(f"%[{codes}]", spelling)) for codes in ("dj", "Yy", "z"))
    return day, year, zone, re.findall("[A-Z]{3,4}", spelling)


def _with_day_first(spelling: str) -> str:
    return re.sub("^%m(.)%d", r"%d\1%m", spelling)


def _day_first(cells: pd.Series, spelling: str, given: bool | None, *, alone: bool) -> bool | None:
    """Whether the day comes before the month. None if it makes no difference."""
    if given is not None:
        return given
    days = cells.str.extract(r"^(?P<a>\d\d?)\D(?P<b>\d\d?)(?:[-/.](?P<year>\d+))?").dropna()
    days = days.drop_duplicates()
    a, b = days["a"].astype(int).to_numpy(), days["b"].astype(int).to_numpy()
    # 24-03-14 and 24-03-15 are more likely a day apart than a year.
    if "%y" in spelling and len({*a}) == 1 and a[0] > 12 and days["year"].nunique() > 1:
        first = re.sub("%m(.)%d(.)%y", r"%y\1%m\2%d", spelling)
        raise ReadingError(
            f"{_named(cells)} could have the year or the day first. Give time_format={first!r} "
            "for the year, or day_first=True.",
            "day_first",
            [True],
        )
    if (telling := np.maximum(a, b) > 12).any():
        return bool(a[telling.argmax()] > 12)
    if spelling.startswith("%m.%d."):
        return True
    if (a != b).any() and (alone or len(days) > 1):
        raise ReadingError(
            f"{_named(cells.loc[[days.index[(a != b).argmax()]]])} could have the day or the "
            "month first. Give day_first=True or day_first=False.",
            "day_first",
            [True, False],
        )
    return None


def _named(cells: pd.Series) -> str:
    return f"Line {cells.index[0]:,}, {quoted(cells.iloc[0])},"


def _fault(cells: pd.Series, first: str, given: str | None) -> ReadingError:
    """What is wrong with the first of `cells`, in a column whose format is `first`."""
    own, line = format_of(cells.iloc[0]), _named(cells)
    if given:
        message = f"{line} does not fit the format {quoted(given)}. Mend it, or time_format."
        return ReadingError(message, "time_format")
    if own is None or _parts(own)[:2] != _parts(first)[:2]:
        return ReadingError(
            f"{line} is not a date or a time like those of the other lines. Write it as they "
            "do, or remove the line."
        )
    if _parts(own) != _parts(first):
        return ReadingError(
            f"{line} and the first row do not both have a known time zone. Give every time an "
            "offset such as +01:00, or none."
        )
    unclear = own.startswith("%m")
    order = f" with the {'month' if first.startswith('%m') else 'day'} first" * unclear
    message = f"{line} is not in the calendar{order}, from 1678 to 2261. Mend it."
    return ReadingError(message, "day_first" if unclear else None)
