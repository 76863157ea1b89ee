"""Each kind of file as a table: text, JSON Lines, Parquet, workbooks and MATLAB files."""

import datetime as dt
import io
import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import IO, Any

import numpy as np
import pandas as pd

from mmpp_core.checks import quoted
from mmpp_core.files import containers
from mmpp_core.files.cells import ALONE, SAMPLE, SEPARATORS, separator_of
from mmpp_core.files.saved_variables import mat_variables
from mmpp_core.files.stamps import is_value
from mmpp_core.files.traces.delimited import commas_separate, delimited_table, listed_table
from mmpp_core.files.traces.logs import any_log, known_log
from mmpp_core.files.traces.options import ReadingError, TraceOptions, blaming_option, listed
from mmpp_core.files.traces.table import MAX_COLUMNS, TEXT, Table, cell_text, check_width
from mmpp_core.files.traces.text import QUOTED_CELL, Text
from mmpp_core.files.traces.tools import OWN_FRAMES, TOOLS, Tool
from mmpp_core.limits import check_event_count, check_file_size

_JSON = r'^(?P<prefix>(?:[^{",:]|:\D){0,200})(?P<record>\{\s*".*)'
"""An object, after any label that is not a time, such as Docker Compose puts before it."""
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
"""Numbers stay as they were written."""
_REFUSED = {
    r"\s*\[\s*\{": "The file is one JSON array. Save it as JSON Lines, an object on each line.",
    r"\s*(\S.*\n\s*){0,2}1\.0+e[-+]\d+ \* *\n": "A factor such as '1.0e+03 *' scales the numbers "
    "below it, which MATLAB has rounded. Print them after format long g, or save a .mat file.",
}


def table_of(data: IO[bytes] | pd.DataFrame, options: TraceOptions) -> Table:
    """The table in a DataFrame, or in a file whose kind is told from its content."""
    table = _of_frame(data) if isinstance(data, pd.DataFrame) else _of_file(data, options)
    for name in ("sheet", "encoding", "separator"):
        if getattr(options, name) not in (None, "none") and name not in table.found:
            raise ReadingError(f"This table has no {name} to choose, so leave {name} out.", name)
    known = (tool for tool in TOOLS if tool.columns and {*tool.columns} <= {*table.names})
    table.tool = next(known, table.tool)
    table.tool = Tool(units=table.tool.units) if options.tool else table.tool
    table.decimal = options.decimal or table.decimal
    return table


def _of_file(file: IO[bytes], options: TraceOptions) -> Table:
    kind, file = containers.unpacked(file)
    match kind:
        case "xlsx":
            return _workbook(containers.workbook_rows(file.read()), options)
        case "mat":
            return _matlab(mat_variables(file.read()), options)
        case "parquet":
            return _parquet(file)
        case "npz":
            raise ReadingError("A trace is not read from .npz. Save it with numpy.savetxt.")
    with blaming_option("encoding"):
        encoding = (options.encoding or containers.encoding_of(file)).lower().replace("_", "-")
        if options.encoding or encoding != "utf-8":
            file.seek(0)
            file = io.BytesIO(containers.decoded(file.read(), encoding).encode(errors="replace"))
    table = _of_text(Text(file), options)
    table.found["encoding"] = encoding
    table.notes += [f"The text was read as {encoding}."] * (encoding != "utf-8")
    return table


def _of_text(text: Text, options: TraceOptions) -> Table:
    head = [line[:5000].replace("\xa0", " ") for line in text.first_lines().values()]
    for pattern, message in _REFUSED.items():
        if re.match(pattern, "\n".join(head[:4])):
            raise ReadingError(message)
    if options.separator:
        return _separated(text, options)
    if 2 * sum(bool(re.match(_JSON, line)) for line in head) > len(head):
        return Table.of(partial(_json_rows, text))
    return known_log(text, head) or _separated(text, options)


def _separated(text: Text, options: TraceOptions) -> Table:
    """The table in `text`, whatever separates its cells. Text with no cells is read as a log."""
    comments: list[bytes] = []
    lines, given = text.first_lines(comments), options.separator
    remarks = [comment.decode() for comment in comments[:SAMPLE]]
    if len(head := list(lines.values())) < 2:
        return listed_table(min(lines), head[0], options.decimal) if head else Table(pd.DataFrame())
    joined = re.sub(QUOTED_CELL, lambda m: m[0][0] + m[0][1:].replace("\n", " "), "\n".join(head))
    head = joined.split("\n")
    mark = (SEPARATORS | {"\\t": "\t", "none": ALONE}).get(given, given) if given else ""
    if not mark and (mark := separator_of(head)) in (ALONE, ","):
        remark = "".join(remarks[-1:])
        mark = "," if commas_separate(lines, remark, mark, options.decimal) else ALONE
    form = options.time_format or ""
    log = given in (None, "none") and any_log(text, head, "" if given else mark, form)
    return log or delimited_table(text, mark, remarks, chosen=options.column is not None)


def _json_rows(text: Text, wanted: Iterable[str], left_out: Counter[str]) -> Iterator[pd.DataFrame]:
    """The columns are the keys of the first objects."""
    for lines in text.series():
        found = lines.str.extract(_JSON).dropna()
        records = list(map(_record, found.index, *found.to_numpy(object).T))
        check_width(len(names := [*wanted] or [*dict.fromkeys(chain(*records[:SAMPLE]))]))
        left_out["lines that are not JSON"] += len(lines) - len(found)
        yield pd.DataFrame(records, found.index, names, TEXT)


def _record(number: int, prefix: str, line: str) -> dict[str, str]:
    try:
        record = dict(_fields(_DECODER.decode(line), ""))
    except (ValueError, RecursionError):
        problem = f"Line {number:,}, {quoted(line)}, is not a whole JSON object."
        raise ReadingError(f"{problem} Write one object on each line.") from None
    return {"prefix": prefix.strip(" |"), **record} if prefix.strip() else record


def _fields(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str]]:
    for name, value in record.items():
        if isinstance(value, dict):
            yield from _fields(value, f"{prefix}{name}."[:200])
        elif not isinstance(value, list):
            text = value if isinstance(value, str) else json.dumps(value)
            yield prefix + name, text if text.isascii() else text.encode(errors="replace").decode()


def _of_frame(frame: pd.DataFrame) -> Table:
    """Rows count from 1. `Trace.to_frame` leaves the unit in the frame's `attrs`."""
    if any(frame.index.names) or frame.index.dtype.kind in "mM":
        names = [name or "time" for name in frame.index.names]
        frame = frame.reset_index(allow_duplicates=True, names=names)
    table = Table(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))
    if isinstance(unit := frame.attrs.get("unit"), str) and table.names[0] == "time":
        table.tool = Tool("", OWN_FRAMES.get(tuple(table.names), {}), {"time": unit})
    return table


def _parquet(file: IO[bytes]) -> Table:
    """A file may unpack to far more than its size, so text that repeats is held only once."""
    from pyarrow.parquet import read_metadata

    with containers.parsing("Parquet file"):
        about = read_metadata(file)
        check_event_count(about.num_rows)
        sizes = [about.row_group(k).total_byte_size for k in range(about.num_row_groups)]
        check_file_size(max(sum(sizes), 4 * about.num_rows * about.num_columns))
        frame = pd.read_parquet(file, read_dictionary=about.schema.names)
    return _of_frame(frame)


def _workbook(sheets: dict[str, list[list[Any]]], options: TraceOptions) -> Table:
    """A sheet is read as text, since it may have titles and totals as a CSV file does."""
    full = [
        name
        for name, rows in sheets.items()
        if sum(any(is_value(cell_text(cell)) for cell in row[:20]) for row in rows[:40]) > 1
    ]
    if options.sheet is None and len(full) > 1:
        message = f"The sheets {listed(full)} all hold data. Name one with sheet."
        raise ReadingError(message, "sheet", full)
    if (sheet := options.sheet or next(chain(full, sheets), "")) not in sheets:
        raise ReadingError(f"There is no sheet {quoted(sheet)}. Use {listed(sheets)}.", "sheet")
    width = max(map(len, sheets[sheet][:SAMPLE]), default=0)
    rows = (row and row + [""] * (width - len(row)) for row in sheets[sheet])
    text = "\n".join("\t".join(map(_sheet_text, row)) for row in rows)
    file = io.BytesIO(text.encode(errors="replace"))
    table = _separated(Text(file), replace(options, separator="tab"))
    table.found = {"sheet": sheet}
    return table


def _sheet_text(cell: object) -> str:
    """A time of day past 24:00 comes as a date in January 1900. A heading # starts no comment."""
    if isinstance(cell, dt.datetime) and cell < dt.datetime(1900, 2, 1):
        return f"{24 * cell.day + cell.hour}:{cell:%M:%S.%f}"
    text = "No." if cell == "#" else re.sub(r"[\r\n\t]", " ", cell_text(cell))
    return '"{}"'.format(text.replace('"', '""')) if '"' in text else text


def _matlab(variables: dict[str, Any], options: TraceOptions) -> Table:
    """Vectors are columns, and so are the columns of a narrow matrix, as `name(:,2)`."""
    vectors = dict(chain.from_iterable(_vectors(*item, depth=3) for item in variables.items()))
    if not vectors:
        raise ReadingError("The MATLAB file holds no vector of numbers. Save the trace as one.")
    wanted = [vectors[str(options.column)]] if options.column in vectors else vectors.values()
    if len(lengths := set(map(len, wanted))) > 1:
        message = f"The variables {listed(vectors)} differ in length. Name one with column."
        raise ReadingError(message, "column", vectors)
    alike = {name: vector for name, vector in vectors.items() if len(vector) in lengths}
    return _of_frame(pd.DataFrame(alike, dtype=float))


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
