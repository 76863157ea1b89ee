"""Each kind of file as a table: text, JSON Lines, logs, workbooks and MATLAB files."""

import datetime as dt
import json
import re
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.files import containers
from mmpp_core.files.traces.delimited import delimited_table, filled_lines
from mmpp_core.files.traces.logs import log_table
from mmpp_core.files.traces.options import ReadingError, TraceOptions
from mmpp_core.files.traces.table import MAX_COLUMNS, SAMPLE, Table, is_value, listed
from mmpp_core.limits import MAX_EVENTS, check_event_count


def table_of(data: bytes, options: TraceOptions) -> Table:
    """The table in a file, whose kind is told from its content."""
    data = containers.unpacked(data)
    kind = containers.sniff(data)
    if kind == "xlsx":
        return _workbook(containers.workbook_rows(data), options.sheet)
    if options.sheet is not None:
        raise ReadingError("The file is not a workbook, so leave sheet out.", "sheet")
    if kind == "mat":
        return _matlab(containers.mat_variables(data), options)
    if kind == "npz":
        raise ReadingError("A trace is not read from .npz. Save it with numpy.savetxt.")
    text = containers.decoded(data).text.rstrip("\x1a")
    if len(text) > MAX_EVENTS:
        breaks = max((text.count(end) for end in "\n\r" if end in text), default=0)
        if breaks > MAX_EVENTS + SAMPLE:
            check_event_count(breaks)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "`" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    start = [line.strip() for line in text[:20_000].split("\n") if line.strip()][:10]
    if log := log_table(text, start):
        return log
    if next((line for line in start if line[0] not in "#/"), "").startswith("{"):
        return _json_lines(text)
    if re.match(r"\s*\[\s*\{", text):
        raise ReadingError(
            "The file is one JSON array. Save it as JSON Lines, with one object on each line."
        )
    return delimited_table(text, options.decimal)


def _json_lines(text: str) -> Table:
    records = _records(text)
    head = list(islice(records, SAMPLE))
    names = list(islice(dict.fromkeys(k for _, record in head for k in record), MAX_COLUMNS + 1))
    rows = ((n, [record.get(name, "") for name in names]) for n, record in chain(head, records))
    return Table(rows, names=names)


def _records(text: str) -> Iterator[tuple[int, dict[str, str]]]:
    decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode
    for number, line in filled_lines(text):
        try:
            record = dict(islice(_fields(decode(line), ""), MAX_COLUMNS + 1))
        except (ValueError, RecursionError, AttributeError):
            raise ReadingError(
                f"Line {number:,}, {quoted(line)}, is not a whole JSON object. "
                "Write one object on each line."
            ) from None
        yield number, record


def _fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}."[:200])
        elif not isinstance(value, list):
            yield prefix + name, value if isinstance(value, str) else json.dumps(value)


def _workbook(sheets: dict[str, list[list[Any]]], sheet: str | None) -> Table:
    if sheet is None:
        full = [
            name
            for name, rows in sheets.items()
            if sum(any(is_value(_text(cell)) for cell in row[:20]) for row in rows[:40]) > 1
        ]
        if len(full) > 1:
            raise ReadingError(
                f"The sheets {listed(full)} all hold data. Name one with sheet.", "sheet"
            )
        sheet = next(chain(full, sheets), "")
    if sheet not in sheets:
        raise ReadingError(f"There is no sheet {quoted(sheet)}. Use {listed(sheets)}.", "sheet")
    width = max(map(len, sheets[sheet][:SAMPLE]), default=0)
    rows = (
        (number, [*map(_text, row), *[""] * (width - len(row))])
        for number, row in enumerate(sheets[sheet], 1)
        if row and not re.match("#(?:$| )(?=.)", str(row[0]))
    )
    table = Table(rows, notes=[f"Read the sheet {quoted(sheet)}."])
    table.sheet = sheet
    return table


def _text(cell: object) -> str:
    if isinstance(cell, dt.timedelta):
        return repr(cell.total_seconds())
    if isinstance(cell, float):
        # 1.234 in a cell is a number already, whatever the notation of the text around it.
        text = repr(cell)
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    return "" if cell is None else str(cell)


def _matlab(variables: dict[str, Any], options: TraceOptions) -> Table:
    """Vectors are columns, and so are the columns of a narrow matrix, as `name(:,2)`."""
    vectors = dict(chain.from_iterable(_vectors(*item, depth=3) for item in variables.items()))
    if not vectors:
        raise ReadingError(
            "The MATLAB file holds no vector of real numbers. Save the trace as one."
        )
    if len({len(vector) for vector in vectors.values()}) > 1:
        if options.column not in vectors:
            error = ReadingError(
                f"The variables {listed(vectors)} differ in length. Name one with column.", "column"
            )
            error.columns = tuple(vectors)
            raise error
        length = len(vectors[str(options.column)])
        vectors = {name: vector for name, vector in vectors.items() if len(vector) == length}
    check_event_count(len(next(iter(vectors.values()))))
    columns = [map(_text, map(float, vector)) for vector in vectors.values()]
    return Table(enumerate(map(list, zip(*columns, strict=True)), 1), names=list(vectors))


def _vectors(name: str, value: Any, *, depth: int) -> Iterator[tuple[str, Any]]:
    if not isinstance(value, np.ndarray):
        return
    if value.dtype.names and value.size == 1 and depth:
        for field in value.dtype.names:
            yield from _vectors(f"{name}.{field}", value[field].item(), depth=depth - 1)
    elif value.dtype.kind in "iuf" and value.ndim == 2 and value.size > 1:
        wide = value if value.shape[0] < value.shape[1] else value.T
        if len(wide) == 1:
            yield name, wide[0]
        else:
            place = "({},:)" if wide is value else "(:,{})"
            for number, vector in enumerate(wide[: MAX_COLUMNS + 1], 1):
                yield name + place.format(number), vector
