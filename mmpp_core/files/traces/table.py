"""A table of named columns, whatever file it came from, and its columns as numbers."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import SAMPLE
from mmpp_core.files.numerals import AMBIGUOUS, Notation, is_missing, tidy
from mmpp_core.files.stamps import is_number
from mmpp_core.files.traces.building import Mask
from mmpp_core.files.traces.names import unit_in, words_of
from mmpp_core.files.traces.options import ReadingError, listed
from mmpp_core.files.traces.tools import Tool
from mmpp_core.limits import check_event_count

MAX_COLUMNS = 1_000
TEXT = pd.ArrowDtype(pa.string())

_EXAMPLES = {".": ("0.5", "1,000,000"), ",": ("0,5", "1.000.000")}


@dataclass
class Table:
    """Named columns, of which only the first rows have been read so far."""

    names: Sequence[str]
    sample: list[list[str]]
    load: Callable[[list[int]], pd.DataFrame]
    """Reads some columns in full. They are labelled by their place, and the rows by their line."""
    named: bool = True
    tool: Tool = field(default_factory=Tool)
    notes: list[str] = field(default_factory=list)
    left_out: Counter[str] = field(default_factory=Counter)
    found: dict[str, str] = field(default_factory=dict)
    """The options that reading the table has settled, such as its separator."""

    def __post_init__(self) -> None:
        check_width(len(self.names))
        if not self.sample or not self.names:
            raise ReadingError("The file has no rows of data. Give one with times, gaps or counts.")
        distinct: dict[str, None] = {}
        for number, given in enumerate(self.names, 1):
            name = tidy(given)[:200] or f"column {number}"
            while name in distinct:
                name += f" ({number})"
            distinct[name] = None
        self.names, blank = tuple(distinct), [""] * len(distinct)
        self.sample = [list(map(tidy, (row + blank)[: len(blank)])) for row in self.sample]
        self.preview = tuple(tuple(cell[:80] for cell in row) for row in self.sample[:8])

    @cached_property
    def decimal(self) -> str | None:
        """The decimal mark of the numbers in the first rows, if they show just one."""
        marks = {
            found[1]
            for row in self.sample
            for cell in row
            if (found := re.fullmatch(r"[-+\d ]*([.,])\d+(?:[eE][-+]?\d+)?", cell[:80]))
            and not AMBIGUOUS.fullmatch(cell)
        }
        return marks.pop() if len(marks) == 1 else None

    def cells(self, index: int) -> list[str]:
        """A column's first cells, but for the missing ones."""
        return [row[index] for row in self.sample if not is_missing(row[index])]

    def unit(self, index: int) -> str:
        """A column's time unit, if its name or the tool that wrote it tells."""
        return self.tool.units.get(self.names[index]) or unit_in(self.names[index])

    def index(self, column: object, option: str) -> int:
        """Where the column is that has this name, or this number from 1."""
        text = quoted(column) if isinstance(column, int) else tidy(str(column))
        for fold in (str, str.casefold, words_of) if isinstance(column, str) else ():
            folded = list(map(fold, self.names))
            if fold(text) and folded.count(fold(text)) == 1:
                return folded.index(fold(text))
        if re.fullmatch("[0-9]{1,4}", text) and 1 <= int(text) <= len(self.names):
            return int(text) - 1
        raise ReadingError(
            f"There is no column {quoted(column)}. For {option}, use one of "
            f"{listed(self.names)}, or a number from 1.",
            option,
            self.names,
        )

    def read(self, wanted: Iterable[int]) -> pd.DataFrame:
        """The `wanted` columns, to the end of the file. The first holds the values."""
        frame = self.load(list(dict.fromkeys(wanted)))
        check_event_count(len(frame))
        if not len(frame):
            raise ReadingError("The file has no rows of data. Give one with times, gaps or counts.")
        return frame

    def matching(self, frame: pd.DataFrame, where: Mapping[int, object]) -> Mask:
        """Whether each row has every value of `where`, which is keyed by column."""
        keep = np.ones(len(frame), dtype=bool)
        for index, value in where.items():
            cells, name = texts(frame[index]), quoted(self.names[index])
            distinct, wanted = cells[keep].unique().tolist(), _comparable(str(value))
            if not (same := [cell for cell in distinct if _comparable(cell) == wanted]):
                raise ReadingError(
                    f"No row has {quoted(value)} in the column {name}, which holds "
                    f"{listed(distinct)}. Give where one of those.",
                    "where",
                )
            fits = cells.isin(same).to_numpy(bool)
            self.left_out[f"{name} is not {quoted(value)}"] += int((keep & ~fits).sum())
            keep &= fits
            self.notes.append(f"Kept the {keep.sum():,} rows whose {name} is {quoted(value)}.")
        return keep

    def numbers(self, column: pd.Series) -> FloatArray:
        """The numbers in a column of this table."""
        return read_numbers(column, self.decimal, wary=self.found.get("separator") == ";")


def check_width(columns: int) -> None:
    """Refuse a table with too many columns."""
    if columns > MAX_COLUMNS:
        raise ReadingError(
            f"A row has more than {MAX_COLUMNS:,} columns, which is the limit. "
            "Save one event or bin on each line."
        )


def frame_table(frame: pd.DataFrame) -> Table:
    """The table in a DataFrame whose rows are labelled by their line."""
    check_width(frame.shape[1])
    names, frame = list(map(str, frame.columns)), frame.set_axis(range(frame.shape[1]), axis=1)
    head = [frame[j].iloc[:SAMPLE] for j in frame]
    units = {name: "s" for name, cells in zip(names, head, strict=True) if cells.dtype.kind == "m"}
    sample = [list(map(cell_text, row)) for row in zip(*head, strict=True)]
    return Table(names, sample, lambda wanted: frame[wanted], tool=Tool(units=units))


def cell_text(cell: object) -> str:
    """A value from a workbook or a DataFrame, as a file would spell it."""
    if hasattr(cell, "total_seconds"):
        cell = cell.total_seconds()
    text = "" if cell is None or cell is pd.NA else str(cell)
    # 1.234 in a cell is a number already, whatever the notation of the text around it.
    return text + "0" * bool(isinstance(cell, float | np.floating) and AMBIGUOUS.fullmatch(text))


def texts(column: pd.Series) -> pd.Series:
    """A column as text, without spaces around its cells."""
    if not isinstance(column.dtype, pd.ArrowDtype) or column.dtype.kind not in "Uiuf":
        column = column.astype(object).map(cell_text)
    return column.astype(TEXT).fillna("").str.strip()


def matches(cells: pd.Series, pattern: str) -> Mask:
    """Where the pattern is found. Arrow's search takes linear time, whatever the text."""
    return np.asarray(pc.match_substring_regex(pa.array(cells), pattern), dtype=bool)


def read_numbers(column: pd.Series, decimal: str | None, *, wary: bool = False) -> FloatArray:
    """The numbers in `column`, with NaN where one is missing, in the notation that it shows.

    If `wary`, as between semicolons, 1.234 is as likely to be a thousand and more.
    """
    if column.dtype.kind == "m":
        column = column.dt.total_seconds()
    if column.dtype.kind in "iuf":
        values = np.asarray(column.to_numpy(float, na_value=np.nan))
        if not np.isinf(values).any():
            return values
    cells = texts(column)
    pointed = cells[cells.str.contains(".", regex=False)]
    doubtful = wary and not decimal and len(pointed) and not cells.str.contains(",").any()
    if doubtful and all(map(AMBIGUOUS.fullmatch, pointed)):
        raise _either(pointed.iloc[0], pointed.index[0])
    if decimal != "," or not len(pointed):
        plain = cells.str.replace(",", ".") if decimal == "," else cells
        with suppress(ValueError):
            plain = plain.mask(plain.isin(["", "-", "NA"])).astype("double[pyarrow]")
            if not np.isinf(values := np.asarray(plain.to_numpy(float, na_value=np.nan))).any():
                return values
    codes, distinct = cells.factorize()
    notation = Notation(_EXAMPLES[decimal] if decimal else distinct)
    values = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct.tolist()):
        try:
            if is_number(cell):
                values[code] = notation.read(cell)
            elif not is_missing(cell):
                raise InputError(f"{quoted(cell)} is not a number. Mend or remove the line.")
        except InputError as error:
            line = cells.index[(codes == code).argmax()]
            if AMBIGUOUS.fullmatch(tidy(cell)):
                raise _either(cell, line) from None
            raise ReadingError(f"On line {line:,}, {error}") from None
    return np.asarray(values[codes])


def _either(cell: str, line: int) -> ReadingError:
    return ReadingError(
        f"On line {line:,}, the mark in {quoted(cell)} could start the decimals or group the "
        "thousands. Give decimal='.' or decimal=','.",
        "decimal",
        ".,",
    )


def _comparable(text: str) -> str:
    """200.0 is 200, and TRUE is true."""
    text = tidy(text)
    if text.lower() in ("true", "false"):
        return text.lower()
    return text.rstrip("0").rstrip(".") if "." in text and is_number(text) else text
