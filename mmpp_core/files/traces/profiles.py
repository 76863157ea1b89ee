"""What each column holds, as far as its name and its first rows show.

A date-time may be spread over columns: a date and a time, or a year, a month, a day and so on.
"""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import pairwise, product, takewhile

import numpy as np
import pandas as pd

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import SAMPLE
from mmpp_core.files.stamps import MONTHS, SPAN, format_of, is_date, is_number
from mmpp_core.files.traces.dates import read_dates
from mmpp_core.files.traces.names import role_of
from mmpp_core.files.traces.options import ReadingError, listed
from mmpp_core.files.traces.table import TEXT, Table, matches, read_numbers, texts

Writer = Callable[[str], str]
Parts = dict[str, Writer]
"""The columns of a date-time, in order, and what writes each cell as its part of the text."""

FORMAT_ADVICE = "Give time_format in codes such as '%d.%m.%Y %H:%M:%S.%f'"
PLAIN_FORMATS = (None, "number", "%H%M%S")
"""The values of `time_format` that leave the rest of the format to be found."""

_DAY = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)")
_HALF = re.compile(r"(?i)[ap]\.?m\.?")
_PARTS = {
    "year": ("year|yr|yyyy|yy", "{:.0f}"),
    "month": ("month|mon|mo|mnth", "{:.0f}"),
    "day": ("day|dd|day of month|mday", "{:.0f}"),
    "hour": ("hours?|hr|hh|hour of day", "{:02.0f}"),
    "minute": ("minutes?|min|mi", ":{:02.0f}"),
    "second": ("seconds?|secs?|ss", ":{:012.9f}"),
    "millisecond": ("milliseconds?|msec", ".{:03.0f}"),
}
"""The names of each part's column, and how its number is written."""


@dataclass(frozen=True, eq=False)
class Profile:
    """What the first rows of a column of numbers or dates look like."""

    name: str
    role: str | None
    is_date: bool
    values: FloatArray
    parts: Parts
    spans: bool = False
    """Whether the times are the starts of spans such as 09:00-09:15."""

    @property
    def whole(self) -> bool:
        """Whether these could be counts."""
        return not self.is_date and bool(((self.values >= 0) & (self.values % 1 == 0)).all())


def written(frame: pd.DataFrame, parts: Parts) -> pd.Series:
    """The cells of a date-time, put together."""
    if list(parts.values()) == [str]:
        return frame[next(iter(parts))]
    text = pd.Series("", frame.index, TEXT)
    for name, write in parts.items():
        codes, distinct = texts(frame[name]).factorize()
        text += pd.array([" " + (write(cell) or "?") for cell in distinct.tolist()], TEXT)[codes]
    return text.str.replace(" :", ":").str.replace(" .", ".").str.strip()


def profiles_of(table: Table, taken: Collection[str], time_format: str | None) -> list[Profile]:
    """One for each column of numbers or dates, but only one for the parts of a date-time.

    The columns that are `taken` hold something else, whatever their names.
    """
    found = [p for name in table.names if (p := _profile(table, name, time_format))]
    if time_format in PLAIN_FORMATS:
        dates = [p for p in found if p.is_date]
        joined = _spread(table, dates, taken)
        replaced = [p for p in dates if joined and "%d" not in _format(table, p)]
    else:
        joined, replaced = _fitting(table, str(time_format)), [p for p in found if p.is_date]
    used = {name for p in joined for name in p.parts}
    return joined + [p for p in found if p.name not in used and p not in replaced]


def _profile(table: Table, name: str, time_format: str | None) -> Profile | None:
    cells, role = table.cells[name], role_of(name)
    spans = _are_spans(cells)
    write = partial(re.sub, SPAN, r"\1") if spans else _unpacking(table, name, time_format)
    few = (cells := list(map(write, cells)))[:20]
    dated = 2 * sum(map(is_date, few)) > len(few)
    dated &= time_format != "number" or not all(map(is_number, few))
    if not dated and 2 * sum(map(is_number, few)) <= len(few):
        return None
    values = _values(table, cells, dated=dated)
    if not dated and role is None and len(table.names) > 1:
        counting = len(values) > 1 and values[0] in (0, 1) and (np.diff(values) == 1).all()
        unnamed = name == "column 1" and table.names[1] != "column 2"
        role = "index" if counting or (unnamed and (values % 1 == 0).all()) else None
    return Profile(name, role, dated, values, {name: write}, spans)


def _unpacking(table: Table, name: str, time_format: str | None) -> Writer:
    """What spells out a column of days like 20240331, or of times like 093000."""
    cells, label = table.cells[name], name.lower()
    if time_format not in (None, "%H%M%S") or not cells:
        return str
    if all(cell[10:] == " 00:00:00" for cell in cells):  # as a workbook holds a day
        return lambda cell: cell.removesuffix(" 00:00:00")
    if re.search("date|day", label) and all(map(_DAY.fullmatch, cells)):
        return partial(_DAY.sub, r"\1-\2-\3")
    if all(re.fullmatch(r"\d{6}" if "date" in label else r"\d{6} \d{6}", c) for c in cells):
        # The year is first if those two digits stay, and the last two move or no others do.
        table.load(table.names)
        days = texts(table.frame[name]).str.slice(0, 6).unique().tolist()
        firsts, lasts = {day[:2] for day in days}, {day[4:] for day in days}
        if len(firsts) == 1 and (len(lasts) > 1 or len(days) == 1) and _DAY.match("20" + days[0]):
            return lambda c: _DAY.sub(r"\1-\2-\3", "20" + c) if len(c) < 7 else "20" + c
    role, lone = role_of(name), len(table.names) == 1 or name == "column 1"
    named = "time" in label and role != "other"
    if not (named or "hhmmss" in label or role == "times" or (lone and (time_format or not role))):
        return str
    if not all(_HHMMSS.fullmatch(_six(c)) for c in cells):
        return str
    if not time_format and "hhmmss" not in label:
        day = any(table.cells[n] for n in table.names if n != name and "date" in n.lower())
        # Four in ten plain numbers would have 60 or more in the place of the seconds. Short
        # numbers, as the first hour of a day gives, need more rows to show that.
        whole, long = all(map(str.isdigit, cells)), min(map(len, cells)) > 4
        seconds, minutes = len({c.zfill(2)[-2:] for c in cells}), len({c[:-2] for c in cells})
        many = whole and (seconds > 15 and minutes > 1 if long else seconds > 30 and minutes > 4)
        padded = (named or many) and any(re.match(r"0\d{5}", cell) for cell in cells)
        if not (padded or many or (named and day and whole and long)):
            return str
        if not padded and not (many and day):
            problem = f"In the column {quoted(name)}, {quoted(cells[0])} looks like hhmmss."
            remedy = "Give time_format='%H%M%S' if so, or else time_format='number'."
            raise ReadingError(f"{problem} {remedy}", "time_format", ["%H%M%S", "number"])
    return lambda cell: _HHMMSS.sub(r"\1:\2:\3", _six(cell))


def _six(cell: str) -> str:
    """A time like 093000 loses its zeros where it is kept as a number."""
    return re.sub(r"^\d{1,5}(?=\.|$)", lambda digits: digits[0].zfill(6), cell)


def _are_spans(cells: list[str]) -> bool:
    """The end of 09:00-09:15 moves with its start, where an offset from UTC would stay."""
    spans = [found for cell in cells if ":" in cell and (found := re.search(SPAN, cell[:100]))]
    if 2 * len(spans) <= len(cells) or not all(map(is_date, cells[:20])):
        return 2 * len(spans) > len(cells)
    ends = np.array([re.findall(r"(\d\d?):(\d\d)[:\d]*", s.string)[-2:] for s in spans], int)
    lengths = np.diff(ends @ [60, 1])[:, 0] % 1440
    return len({s[2] for s in spans}) > 1 and 2 * np.bincount(lengths).max() > len(spans)


def _fitting(table: Table, time_format: str) -> list[Profile]:
    """The columns that are in the caller's format, or else the pairs of columns that are."""
    write: Writer = _six if "%H%M%S" in time_format else str
    names, found = table.names, []
    headed = product(*([n for n in names if word in n.lower()] for word in ("date", "time")))
    for choices in (zip(names, strict=True), headed, pairwise(names)):
        for parts in (dict.fromkeys(columns, write) for columns in choices):
            cells = texts(written(table.frame.iloc[:SAMPLE], parts))
            with suppress(InputError):
                read_dates(cells.iloc[[matches(cells, r"\d").argmax()]], None, time_format)
                found.append(_joined(table, parts, [*parts][-1], "times", time_format))
        if found:
            return found
    problem = f"No column has the format {quoted(time_format)}"
    message = f"{problem}: the first row is {listed(table.preview[0])}. {FORMAT_ADVICE}."
    raise ReadingError(message, "time_format")


def _spread(table: Table, dates: list[Profile], taken: Collection[str]) -> list[Profile]:
    """The date-times that take more than one column."""
    clocks = [p for p in dates if "%d" not in _format(table, p)]
    days = [p for p in dates if "%M" not in _format(table, p)]
    others, named = len(dates) - len(clocks) - len(days), _named_parts(table)
    if days or others:
        day = days[0].parts if len(days) == 1 else {}
    elif {"month", "day"} <= {*named}:
        day = {named[p]: partial(_part, p) for p in ("year", "month", "day") if p in named}
    else:  # Days like Mar 3 are dates only beside a time.
        day = next(({n: str} for n in table.names if clocks and _are_days(table.cells[n])), {})
    halves = (
        n for n in table.names if table.cells[n] and all(map(_HALF.fullmatch, table.cells[n]))
    )
    half: Parts = dict.fromkeys(halves, str)
    if day and clocks:
        timed = (p for p in clocks if not days or len(p.values) == len(days[0].values))
        return [_joined(table, day | p.parts | half, p.name, p.role, spans=p.spans) for p in timed]
    time = _clock_parts(table, {part: name for part, name in named.items() if name not in taken})
    if not day or others or (days and not time):
        return []
    return [_joined(table, day | time | (half if time else {}), [*(day | time)][-1], "parts")]


def _are_days(cells: list[str]) -> bool:
    """Days that have no year. A column of prices may start with one, such as 14.03."""
    numbers = not all(re.fullmatch(r"[0-3]\d\.[0-3]\d", c) for c in filter(is_number, cells))
    return not numbers and any(is_date(f"{cell} 00:00") for cell in cells[:1])


def _named_parts(table: Table) -> dict[str, str]:
    """The columns that are named as a year, a month and so on, and hold such."""
    parts: dict[str, str] = {}
    for name in table.names:
        if name.lower() == "min" and "max" in map(str.lower, table.names):
            continue
        words = " ".join(re.findall(r"[^\W_]+", name.lower()))
        for part in (part for part, (rule, _) in _PARTS.items() if re.fullmatch(rule, words)):
            cells = table.cells[name][:20]
            if 2 * sum(is_number(c) or "?" not in _part(part, c) for c in cells) > len(cells):
                parts.setdefault(part, name)
    return parts


def _clock_parts(table: Table, named: dict[str, str]) -> Parts:
    """The column named as an hour, and those of the finer parts that follow on from it."""
    parts = list(takewhile(named.get, ("hour", "minute", "second", "millisecond")))
    if parts == ["hour"]:
        duration = named["hour"].lower() == "hours"
        return {} if duration else {named["hour"]: lambda cell: _part("hour", cell) + ":00"}
    whole = {"second": "minute"} if "millisecond" in named else {}
    return {named[part]: partial(_part, whole.get(part, part)) for part in parts}


def _part(part: str, cell: str) -> str:
    """One part of a date-time as text. A cell at fault is put between question marks."""
    named = [k for k, name in enumerate(MONTHS, 1) if cell[2:] and name.startswith(cell.lower())]
    with suppress(ValueError, IndexError):
        value = float(named[0] if named and part == "month" else cell.replace(",", "."))
        if part == "year" and len(cell) == 2:
            value += 1900 if value >= 69 else 2000
        least = {"year": 1000, "month": 1}.get(part, 0)
        if least <= value < 10_000 and (value.is_integer() or part == "second"):
            return MONTHS[int(value) - 1] if part == "month" else _PARTS[part][1].format(value)
    return f"?{cell}?"


def _format(table: Table, column: Profile) -> str:
    cells = map(column.parts[column.name], table.cells[column.name])
    return next(filter(None, map(format_of, cells)))


def _joined(
    table: Table,
    parts: Parts,
    name: str,
    role: str | None,
    form: str | None = None,
    spans: bool = False,
) -> Profile:
    cells = texts(written(table.frame.iloc[:SAMPLE], parts)).tolist()
    return Profile(name, role, True, _values(table, cells, form, dated=True), parts, spans)


def _values(table: Table, cells: list[str], form: str | None = None, *, dated: bool) -> FloatArray:
    """Near enough to choose by. What is wrong with a column is said only once it is chosen."""
    for day_first, mark in [(None, table.decimal)] * 2 + [(True, "."), (False, ",")]:
        column = pd.Series(cells, dtype=TEXT)
        with suppress(InputError):
            if dated:
                return read_dates(column, day_first, form).seconds
            return read_numbers(column, mark)
        cells = list(filter(is_date if dated else is_number, cells)) or cells
    return np.cumsum(np.arange(len(cells), dtype=np.float64))
