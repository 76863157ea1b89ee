"""A table of named columns, whatever file it came from, and its columns as numbers."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain, filterfalse, islice
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, IntArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import SAMPLE
from mmpp_core.files.numerals import AMBIGUOUS, Notation, is_missing, tidy
from mmpp_core.files.stamps import is_number
from mmpp_core.files.traces.names import unit_in, words_of
from mmpp_core.files.traces.options import ReadingError, listed
from mmpp_core.files.traces.tools import Tool
from mmpp_core.limits import check_event_count

MAX_COLUMNS = 1_000
TEXT = pd.ArrowDtype(pa.string())

Mask = NDArray[np.bool_]
Index = IntArray | slice
ALL = slice(None)
Reader = Callable[[dict[Any, pa.DataType], Counter[str]], Iterable[pd.DataFrame]]
"""Gives a file's rows in blocks, and counts those that it leaves out. It takes the columns that are
wanted, or none for all, each with an Arrow type that its cells may be given."""

_EXAMPLES = {".": ("0.5", "1,000,000"), ",": ("0,5", "1.000.000")}
_DECIMAL = re.compile(r"[-+\d ]*([.,])\d+(?:[eE][-+]?\d+)?")


class Table:
    """A frame whose rows are labelled by their lines, and what reading it has found out.

    With `read`, it holds only the first rows until they have shown which columns to `load`.
    `sample` is those rows as text, and `cells` those of each column that are not missing. `found`
    holds the options that are settled, and `left_out` counts the rows dropped for each reason.
    """

    def __init__(
        self, frame: pd.DataFrame, names: Sequence[str] = (), read: Reader | None = None
    ) -> None:
        check_width(frame.shape[1])
        check_event_count(len(frame))
        if frame.empty:
            raise ReadingError("The file has no rows of data. Give one with times, gaps or counts.")
        self.names: list[str] = []
        for number, given in enumerate(names or frame, 1):
            name = tidy(str(given))[:200] or f"column {number}"
            while name in self.names:
                name += f" ({number})"
            self.names.append(name)
        self.frame, self.tool = frame.set_axis(self.names, axis=1), Tool()
        self._read, self._labels = read, dict(zip(self.names, frame, strict=True))
        self.left_out = Counter[str]()
        self.notes: list[str] = []
        self.found: dict[str, str] = {}
        head = frame.iloc[:SAMPLE].astype(object).to_numpy()
        self.sample = [[tidy(cell_text(cell)) for cell in row] for row in head]
        columns = zip(self.names, zip(*self.sample, strict=True), strict=True)
        self.cells = {name: list(filterfalse(is_missing, cells)) for name, cells in columns}
        self.preview = tuple(tuple(cell[:80] for cell in row) for row in self.sample[:8])
        plain = filterfalse(AMBIGUOUS.fullmatch, set(chain(*self.sample)))
        marks = {found[1] for c in plain if len(c) < 80 and (found := _DECIMAL.fullmatch(c))}
        self.decimal = marks.pop() if len(marks) == 1 else None

    @classmethod
    def of(cls, read: Reader) -> "Table":
        """From as many blocks as its sample needs."""
        parts = []
        for part in read({}, Counter()):
            parts.append(part)
            if sum(map(len, parts)) >= SAMPLE:
                break
        return cls(pd.concat(parts) if parts else pd.DataFrame(), read=read)

    def load(self, wanted: Collection[object], timed: str = "") -> None:
        """Read all the rows of these columns, unless that has been done.

        The column `timed` becomes numbers or dates block by block, if Arrow can cast it as it is.
        """
        if not (read := self._read):
            return
        names, self._read = [name for name in self.names if name in wanted], None
        for kind in (self._kind(timed) if timed else pa.string(), pa.string()):
            kinds = {self._labels[n]: kind if n == timed else pa.string() for n in names}
            with suppress(pa.ArrowInvalid):
                self.left_out.clear()
                parts = [_typed(part, kinds, part.index) for part in read(kinds, self.left_out)]
                break
        self.frame = pd.concat(parts).set_axis(names, axis=1)

    def look_further(self, name: str) -> None:
        """Take the sample of a column that starts empty from further down."""
        self.load(self.names)
        self.cells[name] = list(islice(filterfalse(is_missing, texts(self.frame[name])), SAMPLE))

    def _kind(self, name: str) -> pa.DataType:
        plain = self.decimal == "." or not (self.decimal or self.found.get("separator") == ";")
        for kind in [pa.float64()] * plain + [pa.timestamp("ns"), pa.timestamp("ns", "UTC")]:
            with suppress(ValueError):
                return pa.array(self.cells[name][:3], pa.string()).cast(kind).type
        return pa.string()

    def refuse(self, bad: Mask, problem: str, option: str | None = None, of: Index = ALL) -> None:
        """Raise for the first line that is `bad`, which has a flag for each `of` the rows."""
        if bad.any():
            raise ReadingError(f"Line {self.frame.index[of][bad].min():,} {problem}", option)

    def unit(self, name: str) -> str:
        """A column's time unit, if its type, its name or the tool that wrote it tells."""
        typed = "s" if self.frame[name].dtype.kind == "m" else ""
        return typed or self.tool.units.get(name) or unit_in(name)

    def column(self, given: object, option: str) -> str:
        """The name of the column that the caller means by a name, or by a number from 1."""
        text = quoted(given) if isinstance(given, int) else tidy(str(given))
        for fold in (str, str.casefold, words_of) if isinstance(given, str) else ():
            if fold(text) and len(same := [n for n in self.names if fold(n) == fold(text)]) == 1:
                return same[0]
        if re.fullmatch("[0-9]{1,4}", text) and 1 <= int(text) <= len(self.names):
            return self.names[int(text) - 1]
        choices = f"For {option}, use one of {listed(self.names)}, or a number from 1."
        names = () if option == "where" else self.names
        raise ReadingError(f"There is no column {quoted(given)}. {choices}", option, names)

    def matching(self, where: Mapping[str, object]) -> Mask:
        """Whether each row has every value of `where`."""
        keep = np.ones(len(self.frame), dtype=bool)
        for given, value in where.items():
            cells = texts(self.frame[name := self.column(given, "where")])
            distinct, wanted = cells[keep].unique().tolist(), _comparable(str(value))
            if not (same := [cell for cell in distinct if _comparable(cell) == wanted]):
                raise ReadingError(
                    f"No row has {quoted(value)} in the column {quoted(name)}, which holds "
                    f"{listed(distinct)}. Give where one of those.",
                    "where",
                )
            fits = cells.isin(same).to_numpy(bool)
            self.left_out[f"{quoted(name)} is not {quoted(value)}"] += int((keep & ~fits).sum())
            keep &= fits
        return keep

    def drop_summaries(self) -> None:
        """Leave out the rows in which the tool sums up others, unless there are no others."""
        for name in self.tool.summaries.keys() & self.names:
            summing = matches(texts(self.frame[name]), self.tool.summaries[name])
            if not summing.all():
                self.left_out["rows that sum up other requests"] += int(summing.sum())
                self.frame = self.frame[~summing]

    def numbers(self, name: str) -> FloatArray:
        """The numbers in a column, with NaN where one is missing."""
        column = self.frame[name]
        column = column.dt.total_seconds() if column.dtype.kind == "m" else column
        if self.found.get("separator") == ";" and not self.decimal:
            # Between semicolons, 1.234 is as likely to be a thousand and more.
            marked = texts(column[matches(column, "[.,]")])
            if len(marked) and all(map(AMBIGUOUS.fullmatch, marked)):
                raise _either(marked.iloc[0], marked.index[0])
        return read_numbers(column, self.decimal)


def check_width(columns: int) -> None:
    """Refuse a table with too many columns."""
    if columns > MAX_COLUMNS:
        problem = f"A row has more than {MAX_COLUMNS:,} columns, which is the limit."
        raise ReadingError(f"{problem} Save one event or bin on each line.")


def cell_text(cell: object) -> str:
    """A value from a workbook or a DataFrame, as a file would spell it."""
    if hasattr(cell, "total_seconds"):
        cell = cell.total_seconds()
    text = "" if cell is None or cell is pd.NA else str(cell)
    # 1.234 in a cell is a number already, whatever the notation of the text around it.
    return text + "0" * bool(isinstance(cell, float | np.floating) and AMBIGUOUS.fullmatch(text))


def texts(column: pd.Series) -> pd.Series:
    """A column as text, without spaces around its cells."""
    if column.dtype != TEXT and not isinstance(column.dtype, pd.StringDtype):
        column = column.astype(object).map(cell_text)
    return column.astype(TEXT).fillna("").str.strip()


def matches(cells: pd.Series, pattern: str) -> Mask:
    """Where the pattern is found. Arrow's search takes linear time, whatever the text."""
    return np.asarray(pc.match_substring_regex(pa.array(cells), pattern), dtype=bool)


def extracted(lines: pd.Series, pattern: str) -> pd.DataFrame:
    """A column for each named group. On bytes, Arrow follows a long pattern five times as fast."""
    found = pc.extract_regex(pa.array(lines).cast("binary"), pattern)
    groups = dict(zip(found.type.names, found.flatten(), strict=True))
    return _typed(groups, dict.fromkeys(groups, pa.string()), lines.index)


def _typed(columns: Any, kinds: dict[Any, pa.DataType], index: pd.Index) -> pd.DataFrame:
    """pandas' own `astype` would guess where Arrow's cast fails."""
    cast = {j: pa.array(columns[j]).cast(kind) for j, kind in kinds.items()}
    return pd.DataFrame({j: pd.arrays.ArrowExtensionArray(c) for j, c in cast.items()}, index)


def first_line(cells: pd.Series) -> str:
    """The first of `cells` and its line, to start a message."""
    return f"Line {cells.index[0]:,}, {quoted(cells.iloc[0])},"


def read_numbers(column: pd.Series, decimal: str | None) -> FloatArray:
    """Arrow casts plain numbers, and rounds them exactly. Any others are read one by one."""
    for plain in _plainer(column, decimal):
        with suppress(ValueError):
            values = np.asarray(pa.array(plain).cast("f8", safe=False))
            if not np.isinf(values).any():
                return values
    codes, distinct = texts(column).factorize()
    notation = Notation(_EXAMPLES[decimal] if decimal else distinct)
    values = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct.tolist()):
        try:
            if is_number(cell):
                values[code] = notation.read(cell)
            elif not is_missing(cell):
                raise InputError(f"{quoted(cell)} is not a number. Mend or remove the line.")
        except InputError as error:
            line = column.index[(codes == code).argmax()]
            if AMBIGUOUS.fullmatch(tidy(cell)):
                raise _either(cell, line) from None
            raise ReadingError(f"On line {line:,}, {error}") from None
    return np.asarray(values[codes])


def _plainer(column: pd.Series, decimal: str | None) -> Iterable[pd.Series]:
    """The column as it is, and then without spaces, decimal commas and marks of a missing value."""
    if column.dtype.kind in "iuf" or (column.dtype == TEXT and decimal != ","):
        yield column
    cells = texts(column)
    if decimal != "," or not cells.str.contains(".", regex=False).any():
        cells = cells.str.replace(",", ".") if decimal == "," else cells
        yield cells.mask(cells.isin(["", "-", "NA"]))


def _either(cell: str, line: int) -> ReadingError:
    problem = f"the mark in {quoted(cell)} could start the decimals or group the thousands"
    remedy = "Give decimal='.' or decimal=','."
    return ReadingError(f"On line {line:,}, {problem}. {remedy}", "decimal", ".,")


def _comparable(text: str) -> str:
    """200.0 is 200, and TRUE is true."""
    text = tidy(text)
    if text.lower() in ("true", "false"):
        return text.lower()
    return text.rstrip("0").rstrip(".") if "." in text and is_number(text) else text
