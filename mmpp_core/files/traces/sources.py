"""Each kind of file as a table: text, JSON Lines, Parquet, workbooks and MATLAB files."""

import csv
import datetime as dt
import io
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

import numpy as np
import pandas as pd

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import containers
from mmpp_core.files.cells import SAMPLE
from mmpp_core.files.stamps import is_value
from mmpp_core.files.traces.delimited import first_lines, text_table
from mmpp_core.files.traces.logs import known_log, lines_of
from mmpp_core.files.traces.options import ReadingError, TraceOptions, listed
from mmpp_core.files.traces.table import MAX_COLUMNS, TEXT, Table, cell_text, frame_table
from mmpp_core.files.traces.tools import TOOLS, Tool
from mmpp_core.limits import MAX_EVENTS, check_event_count, check_file_size

MAX_LINE = 1_000_000

_JSON = r'^(?P<prefix>(?:[^{",:]|:\D){0,200})(?P<record>\{\s*".*)'
"""An object, after any label that is not a time, such as Docker Compose puts before it."""


def table_of(data: bytes | pd.DataFrame, options: TraceOptions) -> Table:
    """The table in a DataFrame, or in a file whose kind is told from its content."""
    table = _of_frame(data) if isinstance(data, pd.DataFrame) else _of_file(data, options)
    for name in ("sheet", "encoding", "separator"):
        if getattr(options, name) not in (None, "none") and name not in table.found:
            raise ReadingError(f"This table has no {name} to choose, so leave {name} out.", name)
    known = (tool for tool in TOOLS if not tool.line and {*tool.columns} <= {*table.names})
    table.tool = next(known, table.tool)
    if options.tool:
        table.tool = Tool(units=table.tool.units)
    if options.decimal:
        table.decimal = options.decimal
    return table


def _of_file(data: bytes, options: TraceOptions) -> Table:
    data = containers.unpacked(data)
    kind = containers.sniff(data)
    if kind == "xlsx":
        return _workbook(containers.workbook_rows(data), options)
    if kind == "mat":
        return _matlab(containers.mat_variables(data), options)
    if kind == "parquet":
        return _parquet(data)
    if kind == "npz":
        raise ReadingError("A trace is not read from .npz. Save it with numpy.savetxt.")
    try:
        decoded = containers.decoded(data, options.encoding)
    except InputError as error:
        raise ReadingError(str(error), "encoding") from None
    table = _of_text(decoded.text.rstrip("\x1a"), options)
    table.found["encoding"] = decoded.encoding
    table.notes += decoded.notes
    return table


def _of_text(text: str, options: TraceOptions) -> Table:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if len(text) > 1.5 * MAX_EVENTS and (breaks := text.count("\n")) > MAX_EVENTS + SAMPLE:
        check_event_count(breaks)
    for place in range(0, len(text), MAX_LINE):
        start = text.rfind("\n", 0, place) + 1
        if len(text) - start > MAX_LINE and text.find("\n", start, start + MAX_LINE + 1) < 0:
            raise ReadingError(
                f"A line has more than {MAX_LINE:,} characters, which is the limit. "
                "Save one event or bin on each line."
            )
    if "`" in text:
        text = re.sub(r"(?m)^```\w*$", "", text)
    if re.match(r"\s*\[\s*\{", text):
        raise ReadingError(
            "The file is one JSON array. Save it as JSON Lines, with one object on each line."
        )
    if options.separator:
        return text_table(text, options)
    head = [line[:5000] for line in first_lines(text) if line.strip()]
    if 2 * sum(bool(re.match(_JSON, line)) for line in head) > len(head):
        return _json_lines(lines_of(text))
    return known_log(text, "\n".join(head)) or text_table(text, options)


def _json_lines(lines: pd.Series) -> Table:
    decode = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str).decode

    def records() -> Iterator[dict[str, str]]:
        for number, prefix, line in found.itertuples():
            try:
                record = dict(islice(_fields(decode(line), ""), MAX_COLUMNS + 1))
            except (ValueError, RecursionError):
                raise ReadingError(
                    f"Line {number:,}, {quoted(line)}, is not a whole JSON object. "
                    "Write one object on each line."
                ) from None
            yield {"prefix": prefix.strip(" |"), **record} if prefix.strip() else record

    def load(wanted: list[int]) -> pd.DataFrame:
        rows = [[record.get(names[j], "") for j in wanted] for record in records()]
        return pd.DataFrame(rows, found.index, wanted, dtype=TEXT)

    found = lines.str.extract(_JSON).dropna()
    head = list(islice(records(), SAMPLE))
    names = list(islice(dict.fromkeys(chain.from_iterable(head)), MAX_COLUMNS + 1))
    table = Table(names, [[record.get(name, "") for name in names] for record in head], load)
    table.left_out["lines that are not JSON"] += len(lines) - len(found)
    return table


def _fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}."[:200])
        elif not isinstance(value, list):
            text = value if isinstance(value, str) else json.dumps(value)
            yield prefix + name, text.encode(errors="replace").decode()


def _of_frame(frame: pd.DataFrame) -> Table:
    """Rows count from 1. `Trace.to_frame` leaves the unit in the frame's `attrs`."""
    if any(frame.index.names) or frame.index.dtype.kind in "mM":
        frame = frame.reset_index(
            allow_duplicates=True, names=[n or "time" for n in frame.index.names]
        )
    table = frame_table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))
    own = {("time",): {}, ("time", "service_time"): {"service_column": "service_time"}}
    if isinstance(unit := frame.attrs.get("unit"), str) and table.names[0] == "time":
        options = own.get(tuple(table.names), {})
        kind = "times" if tuple(table.names) in own else "counts" if "count" in frame else None
        table.tool = replace(table.tool, options={"kind": kind, **options}, units={"time": unit})
    return table


def _parquet(data: bytes) -> Table:
    """Only the columns that are used are read in full, since they may unpack to far more."""
    from pyarrow.parquet import ParquetFile

    def load(wanted: list[int]) -> pd.DataFrame:
        with containers.parsing("Parquet file"):
            frame = file.read([names[j] for j in wanted]).to_pandas(ignore_metadata=True)
            return frame.set_axis(wanted, axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))

    with containers.parsing("Parquet file"):
        names = ParquetFile(io.BytesIO(data)).schema_arrow.names
        file = ParquetFile(io.BytesIO(data), read_dictionary=names)
        about = file.metadata
        check_event_count(about.num_rows)
        check_file_size(
            sum(about.row_group(k).total_byte_size for k in range(about.num_row_groups))
        )
        batch = next(file.iter_batches(SAMPLE), None)
        head = pd.DataFrame() if batch is None else batch.to_pandas(ignore_metadata=True)
        head.attrs = json.loads((about.metadata or {}).get(b"PANDAS_ATTRS", "{}"))
    return replace(_of_frame(head), load=load)


def _workbook(sheets: dict[str, list[list[Any]]], options: TraceOptions) -> Table:
    sheet = options.sheet
    if sheet is None:
        full = [
            name
            for name, rows in sheets.items()
            if sum(any(is_value(cell_text(cell)) for cell in row[:20]) for row in rows[:40]) > 1
        ]
        if len(full) > 1:
            raise ReadingError(
                f"The sheets {listed(full)} all hold data. Name one with sheet.", "sheet", full
            )
        sheet = next(chain(full, sheets), "")
    if sheet not in sheets:
        raise ReadingError(f"There is no sheet {quoted(sheet)}. Use {listed(sheets)}.", "sheet")
    text = io.StringIO()
    rows = ([_sheet_text(cell) for cell in row] for row in sheets[sheet])
    width = max(map(len, sheets[sheet][:SAMPLE]), default=0)
    writer = csv.writer(text, delimiter="\t", lineterminator="\n")
    writer.writerows(row and row + [""] * (width - len(row)) for row in rows)
    table = text_table(text.getvalue(), replace(options, separator="tab"))
    table.found = {"sheet": sheet}
    table.notes.append(f"Read the sheet {quoted(sheet)}.")
    return table


def _sheet_text(cell: object) -> str:
    """A time of day past 24:00 comes as a date in January 1900. A heading # starts no comment."""
    if isinstance(cell, dt.datetime) and cell < dt.datetime(1900, 2, 1):
        return f"{24 * cell.day + cell.hour}:{cell:%M:%S.%f}"
    return "No." if cell == "#" else re.sub(r"[\r\n]", " ", cell_text(cell))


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
    return _of_frame(pd.DataFrame(vectors, dtype=float))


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
