"""What each column holds, as far as its name and its first rows show.

A date-time may be spread over columns: a date and a time, or a year, a month, a day and so on.
"""

import re
from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.stamps import MONTHS, SPAN, format_of, is_date, is_number, respelled
from mmpp_core.files.traces.dates import read_dates
from mmpp_core.files.traces.names import role_of
from mmpp_core.files.traces.options import ReadingError, listed
from mmpp_core.files.traces.table import TEXT, Table, matches, read_numbers, texts

Writer = Callable[[str], str]
Parts = dict[int, Writer]
"""The columns of a date-time, in order, and what writes each cell as its part of the text."""

_DAY = re.compile(r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_HHMMSS = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d(?:\.\d+)?)")
_NAMES = {
    "year": "year|yr|yyyy|yy",
    "month": "month|mon|mo|mnth",
    "day": "day|dd|day of month|mday",
    "hour": "hours?|hr|hh|hour of day",
    "minute": "minutes?|min|mi",
    "second": "seconds?|secs?|ss",
    "millisecond": "milliseconds?|msec",
}


@dataclass(frozen=True, eq=False)
class Profile:
    """What the first rows of a column of numbers or dates look like."""

    index: int
    name: str
    role: str | None
    is_date: bool
    values: FloatArray
    parts: Parts | None = None
    """How a date-time is put together, if it is not just this column's text."""
    spans: bool = False
    """Whether the times are the starts of spans such as 09:00-09:15."""

    @property
    def whole(self) -> bool:
        """Whether these could be counts."""
        return not self.is_date and bool(((self.values >= 0) & (self.values % 1 == 0)).all())

    @property
    def columns(self) -> list[int]:
        """Those that its values are read from, with its own first."""
        return list(dict.fromkeys([self.index, *(self.parts or ())]))

    def cells(self, frame: pd.DataFrame) -> pd.Series:
        """Its cells in `frame`, put together."""
        return _written(frame, self.parts) if self.parts else frame[self.index]


def profiles_of(table: Table, taken: Collection[int], time_format: str | None) -> list[Profile]:
    """One for each column of numbers or dates, but only one for the parts of a date-time.

    The columns that are `taken` hold something else, whatever their names.
    """
    found = [p for j in range(len(table.names)) if (p := _profile(table, j, time_format))]
    if time_format not in (None, "number", "%H%M%S"):
        timed = _fitting(table, str(time_format))
        return timed + [
            p for p in found if not p.is_date and not any(p.index in t.columns for t in timed)
        ]
    clocks = [p for p in found if p.is_date and "%d" not in _format(table, p)]
    dates = [p for p in found if p.is_date and p not in clocks]
    days = [p for p in dates if "%M" not in _format(table, p)]
    named = _named_parts(table)
    if len(days) == 1:
        day = days[0].parts or {days[0].index: str}
    elif dates or not (day := _calendar_parts(table, named, timed=bool(clocks))):
        return found
    half = {
        j: _spaced(str)
        for j in range(len(table.names))
        if {*map(str.upper, table.cells(j))} in ({"AM"}, {"PM"}, {"AM", "PM"})
    }
    filled, joined = len(table.cells(max(day))), []
    for p in (p for p in clocks if not days or len(p.values) == filled):
        time = {p.index: _spaced((p.parts or {}).get(p.index, str))}
        joined.append(replace(_joined(table, day | time | half, p.index, p.role), spans=p.spans))
    if not clocks and len(dates) == len(days):
        time = _clock_parts(table, {part: j for part, j in named.items() if j not in taken})
        if time or not days:
            parts = day | time | (half if time else {})
            joined.append(_joined(table, parts, [*(day | time)][-1], "parts"))
    used = {j for p in joined for j in p.columns}
    return joined + [p for p in found if not joined or (p.index not in used and p not in clocks)]


def _profile(table: Table, index: int, time_format: str | None) -> Profile | None:
    name, cells = table.names[index], table.cells(index)
    role = role_of(name) if table.named else None
    write = None if time_format == "number" else _packing(table, index, time_format)
    if spans := _are_spans(cells):
        write = partial(re.sub, SPAN, r"\1")
    cells = list(map(write, cells)) if write else cells
    few = cells[:20]
    dated = 2 * sum(map(is_date, few)) > len(few)
    dated &= time_format != "number" or not all(map(is_number, few))
    if not dated and 2 * sum(map(is_number, few)) <= len(few):
        return None
    values = _values(table, list(filter(is_date if dated else is_number, cells)), dated=dated)
    counting = len(values) > 1 and values[0] in (0, 1) and (np.diff(values) == 1).all()
    unnamed = table.named and name == f"column {index + 1}" and index == 0
    if not dated and role is None and (unnamed or (counting and len(table.names) > 1)):
        role = "index" if counting or (values % 1 == 0).all() else None
    return Profile(index, name, role, dated, values, {index: write} if write else None, spans)


def _packing(table: Table, index: int, time_format: str | None) -> Writer | None:
    """What unpacks a column of days like 20240331, or of times like 093000."""
    name, cells = table.names[index].lower(), table.cells(index)
    if cells and re.search("date|day", name) and all(map(_DAY.fullmatch, cells)):
        return partial(_DAY.sub, r"\1-\2-\3")
    named = re.search("time|hhmmss", name) or (time_format and len(table.names) == 1)
    if not cells or not named or role_of(name) == "other":
        return None
    if time_format not in (None, "%H%M%S"):
        return None
    if not all(_HHMMSS.fullmatch(_six_digits(cell)) for cell in cells):
        return None
    days = [j for j, each in enumerate(table.names) if j != index and "date" in each.lower()]
    if not time_format and "hhmmss" not in name:
        # Four in ten plain numbers would have 60 or more in the place of the seconds.
        padded = any(re.match(r"0\d{5}", cell) for cell in cells)
        many = len({cell[-2:] for cell in cells}) > 15 and len({cell[:-2] for cell in cells}) > 1
        if "." in "".join(cells) and not padded:
            return None
        if not padded and not (min(map(len, cells)) > 4 and (many or days)):
            return None
        day = next(iter(table.cells(days[0])), "") if days else ""
        short = bool(re.fullmatch(r"\d{6}", day))
        if short or not (padded or (many and day)):
            form = "%y%m%d " * short + "%H%M%S"
            both = f", and {quoted(day)} beside it like a day with its year first" * short
            raise ReadingError(
                f"In the column {quoted(table.names[index])}, {quoted(cells[0])} looks like hours, "
                f"minutes and seconds{both}. Give time_format={form!r} if so, or "
                "time_format='number' for plain numbers.",
                "time_format",
                [form, "number"],
            )
    return lambda cell: _HHMMSS.sub(r"\1:\2:\3", _six_digits(cell))


def _six_digits(cell: str) -> str:
    """A time like 093000 loses its zeros where it is kept as a number."""
    return re.sub(r"^\d{1,5}(?!\d)", lambda digits: digits[0].zfill(6), cell)


def _are_spans(cells: list[str]) -> bool:
    """The end of 09:00-09:15 moves with its start, where an offset from UTC would stay."""
    spans = [found for cell in cells if ":" in cell and (found := re.search(SPAN, cell[:100]))]
    if 2 * len(spans) <= len(cells) or not all(map(is_date, cells[:20])):
        return 2 * len(spans) > len(cells)
    ends = np.array([re.findall(r"(\d\d?):(\d\d)[:\d]*", s.string)[-2:] for s in spans], int)
    lengths = np.diff(ends @ [60, 1])[:, 0] % 1440
    return len({s[2] for s in spans}) > 1 and 2 * np.bincount(lengths).max() > len(spans)


def _fitting(table: Table, time_format: str) -> list[Profile]:
    """The columns that are in the caller's format, or else the pairs of neighbours that are."""
    write = _six_digits if "%H%M%S" in time_format else str
    columns = range(len(table.names))
    singles = [{j: write} for j in columns]
    for choices in (singles, [{j - 1: write, j: _spaced(write)} for j in columns[1:]]):
        found = []
        for parts in choices:
            cells = _written(_sample(table, parts), parts)
            with suppress(InputError):
                read_dates(cells.iloc[[matches(cells, r"\d").argmax()]], None, time_format)
                j = max(parts)
                values = _values(table, cells.tolist(), dated=True, time_format=time_format)
                plain = parts == {j: str}
                found.append(
                    Profile(j, table.names[j], "times", True, values, None if plain else parts)
                )
        if found:
            return found
    raise ReadingError(
        f"No column has the format {quoted(time_format)}: the first row is "
        f"{listed(table.preview[0])}. Give time_format in codes such as '%d.%m.%Y %H:%M:%S.%f'.",
        "time_format",
    )


def _named_parts(table: Table) -> dict[str, int]:
    """The columns that are named as a year, a month and so on, and hold such."""
    parts: dict[str, int] = {}
    for index, name in enumerate(table.names):
        words = " ".join(re.findall(r"[^\W_]+", name.lower()))
        for part in (part for part, rule in _NAMES.items() if re.fullmatch(rule, words)):
            cells = table.cells(index)[:20]
            if 2 * sum(is_number(cell) or "?" not in _month(cell) for cell in cells) > len(cells):
                parts.setdefault(part, index)
    return parts


def _calendar_parts(table: Table, named: dict[str, int], *, timed: bool) -> Parts:
    if {"month", "day"} <= set(named):
        year: Parts = {named["year"]: _year} if "year" in named else {}
        return year | {named["month"]: _month, named["day"]: partial(_digits, " {:.0f}")}
    # Days like Mar 3 are dates only beside a time.
    firsts = enumerate(table.sample[0] if timed else ())
    return next(({j: str} for j, cell in firsts if cell and is_date(f"{cell} 00:00")), {})


def _clock_parts(table: Table, named: dict[str, int]) -> Parts:
    """The column named as an hour, and those of the finer parts that follow on from it."""
    names, parts = [name.lower() for name in table.names], {}
    forms = {"hour": " {:02.0f}", "minute": ":{:02.0f}", "second": ":{:012.9f}"}
    if "millisecond" in named:
        forms |= {"second": ":{:02.0f}", "millisecond": ".{:03.0f}"}
    for part, form in forms.items():
        if part not in named or (names[named[part]] == "min" and "max" in names):
            break
        parts[named[part]] = form
    if len(parts) == 1:  # Alone, "hours" is a duration.
        parts = {} if names[named["hour"]] == "hours" else {named["hour"]: " {:02.0f}:00"}
    return {j: partial(_digits, form) for j, form in parts.items()}


def _digits(form: str, cell: str) -> str:
    """A cell at fault is put between question marks."""
    with suppress(ValueError):
        value = float(cell.replace(",", "."))
        if 0 <= value < 10_000 and (value.is_integer() or ".0f" not in form):
            return form.format(value)
    return f" ?{cell}?"


def _year(cell: str) -> str:
    if len(cell) == 2 and cell.isdecimal():
        cell = ("19" if cell >= "69" else "20") + cell
    year = _digits("{:.0f} ", cell)
    return year if len(year) == 5 else f"?{cell}? "


def _month(cell: str) -> str:
    named = (name for name in MONTHS if cell[2:] and name.startswith(cell.lower()))
    numbered = dict(zip(map(str, range(1, 13)), MONTHS, strict=True))
    name = next(named, "") or numbered.get(_digits("{:.0f}", cell), "")
    return name[:3].capitalize() or f"?{cell}?"


def _spaced(write: Writer) -> Writer:
    return lambda cell: f" {write(cell) or '?'}"


def _written(frame: pd.DataFrame, parts: Parts) -> pd.Series:
    text = pd.Series("", frame.index, TEXT)
    for index, write in parts.items():
        codes, distinct = texts(frame[index]).factorize()
        text += pd.array(list(map(write, distinct.tolist())), TEXT)[codes]
    return text


def _sample(table: Table, parts: Parts) -> pd.DataFrame:
    return pd.DataFrame({j: [row[j] for row in table.sample] for j in parts}, dtype=TEXT)


def _format(table: Table, column: Profile) -> str:
    cells = map((column.parts or {}).get(column.index, str), table.cells(column.index))
    return format_of(respelled(next(filter(is_date, cells)))) or ""


def _joined(table: Table, parts: Parts, index: int, role: str | None) -> Profile:
    """It goes by the name of its finest part."""
    cells = _written(_sample(table, parts), parts).tolist()
    values = _values(table, list(filter(is_date, cells)) or cells, dated=True)
    return Profile(index, table.names[index], role, True, values, parts)


def _values(
    table: Table, cells: list[str], *, dated: bool, time_format: str | None = None
) -> FloatArray:
    """Near enough to choose by. What is wrong with a column is said only once it is chosen."""
    if not dated and table.decimal != ",":
        with suppress(ValueError):
            return np.array(cells, dtype=float)
    column = pd.Series(cells, dtype=TEXT)
    for day_first, mark in ((None, table.decimal), (True, "."), (False, ",")):
        with suppress(InputError):
            if dated:
                return read_dates(column, day_first, time_format).seconds
            return read_numbers(column, mark)
    return np.cumsum(np.arange(len(cells), dtype=np.float64))
