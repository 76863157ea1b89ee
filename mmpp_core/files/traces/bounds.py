"""Where `start` and `end` lie among the times: each is a number, a date, a time or a length."""

import re
from numbers import Real

import numpy as np
import pandas as pd

from mmpp_core.checks import float_array, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.numerals import read_number
from mmpp_core.files.stamps import format_of, is_date, is_number
from mmpp_core.files.traces.dates import Dates, calendar_of
from mmpp_core.files.traces.options import Bound, ReadingError, TraceOptions, blaming_option
from mmpp_core.models.validation import length_in_seconds, per_second
from mmpp_core.models.week import WallClock

EPOCH = (6e8, 2.3e9)  # the seconds from 1970 to the years 1989 and 2042
SERIAL = (32_000, 52_000)  # about the same years, in a spreadsheet's days

_DAY = 86_400
_SERIAL_1970 = 25_569


def bounds(
    options: TraceOptions, unit: str, dates: Dates | None, first: float, last: float
) -> tuple[float, float]:
    """`start` and `end` on the scale of the times, which run from `first` to `last` in `unit`.

    >>> bounds(TraceOptions(start="10 min", end="1 h 30 min"), "s", None, 5, 9000)
    (605.0, 5405.0)
    """
    places = {"start": -np.inf, "end": np.inf}
    for name in places:
        if (value := getattr(options, name)) is not None:
            with blaming_option(name):
                places[name] = _place(value, name, unit, dates, (first, last))
    return places["start"], places["end"]


def _place(
    value: Bound, name: str, unit: str, dates: Dates | None, span: tuple[float, float]
) -> float:
    text, scale = str(value).strip(), per_second(unit)
    if isinstance(value, Real) or (is_number(text) and not is_date(text)):
        number = float(float_array(value, name)) if isinstance(value, Real) else read_number(text)
        return number + (span[0] if dates else 0)
    said, seconds = f"{name} is {quoted(text)}, but", length_in_seconds(text)
    if seconds is not None and not scale:
        raise InputError(f"{said} the times have no known unit. Give unit, such as s, or a number.")
    if seconds is not None and scale:
        return span[0] + float(f"{seconds * scale:.15g}")
    calendar = dates or _calendar(span[0], scale)
    if calendar and scale and re.search(r"\d", text):
        if calendar_of(calendar.format)[0] and re.match("%[HI]", format_of(text) or ""):
            return _time_of_day(text, said, calendar, span[0] / scale, span[1] / scale) * scale
        try:
            if (place := calendar.place(text)) is not None:
                return place * scale
        except ReadingError as error:
            if error.option == "day_first":
                raise
    forms = ["a number", *["a length such as '10 min'"] * bool(scale)]
    forms += ["a time written like the file's" if dates else "a date in UTC"] * bool(calendar)
    raise InputError(f"{said} it must be {', or '.join(forms)}.")


def wall_clock(dates: Dates | None, unit: str, first: float) -> WallClock | None:
    """The time of day and the weekday of the time `first`, in the first row's zone."""
    scale = per_second(unit)
    if not scale or not (dates := dates or _calendar(first, scale)):
        return None
    seconds = (dates.origin + (dates.offset or 0)) / 1e9 + first / scale
    return WallClock.since_1970(seconds, has_weekdays=all(calendar_of(dates.format)))


def _calendar(first: float, scale: float | None) -> Dates | None:
    """Bare numbers that are plainly epoch stamps or serial days have dates too, in UTC."""
    if scale and EPOCH[0] < first / scale < EPOCH[1]:
        return Dates(np.zeros(1), 0, 0, "%Y-%m-%d")
    if scale == per_second("day") and SERIAL[0] < first < SERIAL[1]:
        return Dates(np.zeros(1), -_SERIAL_1970 * _DAY * 10**9, None, "%Y-%m-%d")
    return None


def _time_of_day(text: str, said: str, dates: Dates, first: float, last: float) -> float:
    """On the times' own day. If they pass midnight, on the day that puts it nearest to them."""
    if last - first > _DAY:
        raise InputError(f"{said} the times cover more than a day. Write the date before it.")
    zero = dates.origin + (dates.offset or 0)
    days = [f"{pd.Timestamp(zero + int(1e9 * time)):%Y-%m-%d}" for time in (first, last)]
    in_full = dates._replace(format="%Y-%m-%d")
    places = [place for day in days if (place := in_full.place(f"{day} {text}")) is not None]
    if not places:
        raise InputError(f"{said} that is no time of day. Write it as 09:30 or 09:30:15.")
    return min(places, key=lambda place: abs(place - (first + last) / 2))
