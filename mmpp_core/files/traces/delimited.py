"""CSV, TSV and plain columns of text: titles, the header, the data and what follows it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice, pairwise
from statistics import mode

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow

from mmpp_core.checks import quoted
from mmpp_core.files.cells import ALONE, SAMPLE, SPACES, rows_of
from mmpp_core.files.numerals import is_missing, tidy
from mmpp_core.files.stamps import STAMP, is_date, is_number, is_value
from mmpp_core.files.traces.names import role_of
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import TEXT, Table, check_width, matches

_RULE = re.compile(r"[-=+_:| ]*")
_UNIT = re.compile(r"([(\[].*[)\]]|[mµμun]?s(ec(onds?)?)?|min|h|utc|bytes|-)?", re.IGNORECASE)
_TOTAL = r"(?i)^\W*((grand |sub)?totals?|sum(me)?|average|mean|end\b|\d+ (rows?|records?)\b)"
_FINE = re.compile(r"(0|[1-9]\d*)\.(\d\d?|\d{4,})")
"""A number that can be read in one way only."""
_LINE = re.compile(r".*\n|.+")
_BLOCK = re.compile(r"(?s:.{1,4000000}).*\n?")
_ACROSS = 12


def delimited_table(text: str, mark: str, remarks: list[str], *, chosen: bool) -> Table:
    """The first rows are split one by one to find the header, and then the rest all at once.

    `remarks` are the comments at the top, and `chosen` says that the caller has named a column.
    """
    source = (found[0] for found in _LINE.finditer(text))
    rows = (row for row in rows_of(source, mark) if "".join(row[1]).strip())
    numbers, head = zip(*list(islice(rows, SAMPLE)) or [(1, [""])], strict=True)
    for number, cells in zip(() if chosen else numbers[:-1], head[:3], strict=False):
        _check_bins_run_down(number, cells)
    check_width(max(map(len, head)))
    width = mode(map(len, head[len(head) // 2 :]))
    titles, top = _header_rows(head, width)
    header = list(map(tidy, head[titles])) if top > titles else []
    names = header or _remarked_names(remarks, mark, width)
    names = names + [""] * (width - len(names))
    if mark == SPACES and any(" " in cell for cells in head[top:] for cell in cells):
        text = re.sub(rf'("[^"\n]*")|(?<!\S)({STAMP})(?!\S)', lambda m: m[1] or f'"{m[2]}"', text)
    timed = all(_FINE.fullmatch(cells[0]) for cells in head[top:])
    frame = _rows_from(text, (*numbers, numbers[-1] + 1)[top], mark, len(names), timed)
    usual = head[min(max(top, len(head) // 2), len(head) - 1)]
    frame, reasons = _without_fillers(frame, header, usual)
    if len(names) in frame and (over := matches(frame.pop(len(names)), r"\S")).any():
        raise ReadingError(
            f"Line {frame.index[over.argmax()]:,} has more than the table's {len(names):,} cells. "
            "Put quotation marks round a cell that holds the separator, or give separator='none' "
            "if the file is a log."
        )
    left_out = Counter(filter(None, ["titles"] * titles + reasons))
    table = Table(frame.set_axis(names, axis=1), left_out)
    table.found |= {} if mark == ALONE else {"separator": mark}
    return table


def blocks_of(text: str, start: int = 0) -> Iterator[str]:
    """Whole lines. Each block reuses the last one's memory, where a whole copy would need new."""
    return (block[0] for block in _BLOCK.finditer(text, start))


def split_rows(text: str, mark: str, width: int, lines: Sequence[int]) -> pd.DataFrame:
    """A row of text for each of `lines`. One more column than `width` shows a row too long."""
    top = mark.join(map(str, range(width + 1)))
    for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
        with suppress(pd.errors.ParserError):
            frame = pd.read_csv(
                io.BytesIO(f"{top}\n{text}".replace("\0", "\ufffd").encode()),
                sep=r"\s+" if mark == SPACES else mark,
                usecols=range(width + 1),
                dtype=TEXT,
                na_filter=False,
                index_col=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                quoting=quoting,
            )
            if len(frame) == len(lines):
                return frame.set_axis(lines).rename(columns=int)
    raise ReadingError("The rows cannot be told apart. Look for a stray quotation mark.")


def _rows_from(text: str, first: int, mark: str, width: int, timed: bool) -> pd.DataFrame:
    """The rows from line `first` on. Arrow's parser is the quicker, but takes only even rows."""
    start = sum(len(line[0]) for line in islice(_LINE.finditer(text), first - 1))
    quote, rest = '"' in text and '"', ["string"] * (width - 1)
    quick = mark != SPACES and not (quote and ' "' in text)
    for lead in (["f8"] * timed + ["string"]) * quick:
        with suppress(ValueError):
            frame = _even_rows(blocks_of(text, start), mark, quote, [lead, *rest])
            if not quote or first + len(frame) == text.count("\n", 0, -1) + 2:
                return frame.set_axis(range(first, first + len(frame)))
    lines: Sequence[int] = range(first, text.count("\n", 0, -1) + 2)
    if quote:  # A cell may run over several lines.
        lines = [n for n, _ in rows_of(io.StringIO(text), mark) if n >= first]
    return split_rows(text[start:], mark, width, lines)


def _even_rows(blocks: Iterator[str], mark: str, quote: object, types: list[str]) -> pd.DataFrame:
    """Columns of exactly these types. pandas would infer types, and lose zeros."""
    columns = {str(j): kind for j, kind in enumerate(types)}
    options = (
        arrow.ReadOptions(column_names=list(columns), use_threads=False, block_size=1 << 23),
        arrow.ParseOptions(delimiter=mark, quote_char=quote, ignore_empty_lines=False),
        arrow.ConvertOptions(column_types=columns, check_utf8=False, null_values=[]),
    )
    rows = pa.concat_tables(arrow.read_csv(pa.BufferReader(b.encode()), *options) for b in blocks)
    return rows.to_pandas(types_mapper=pd.ArrowDtype).rename(columns=int)


def _without_fillers(
    frame: pd.DataFrame, header: list[str], usual: list[str]
) -> tuple[pd.DataFrame, list[str]]:
    """The rows of data, and why each other row that is not blank was left out."""
    if frame[0].dtype != TEXT:
        return frame, []
    rows, found = frame.iloc[-1:], {}
    # Where every row starts with a digit, only the last needs a look.
    initials = pc.binary_slice(pa.array(frame[0]).cast("binary"), 0, 1).cast("string", safe=False)
    if not (plain := np.asarray(pc.ascii_is_decimal(initials))).all():
        frame, plain = frame[filled := (frame != "").any(axis=1).to_numpy(bool)], plain[filled]
        rows = frame[~plain | frame.index.isin(frame.index[-1:])]
    words = rows[0].str.strip()
    likely = matches(words, f"{_TOTAL}|^{_RULE.pattern}$|[^ -~]") | words.isin(header[:1])
    for line, *row in rows[likely].itertuples():
        cells = list(map(tidy, row))
        first, joined = next(filter(None, cells), ""), "".join(cells)
        if not joined or (("---" in joined or "===" in joined) and _RULE.fullmatch(joined)):
            found[line] = ""
        elif header and cells[: len(header)] == header:
            found[line] = "repeated headers"
        elif re.match(_TOTAL, first) and not any(map(is_date, cells)):
            # A word such as Total must stand where the data has something else.
            usual_word = first.lower().strip(" :") in ("total", "totals", "grand total", "sum")
            valued = any(map(_starts_as_value, usual[cells.index(first) :][:1]))
            if usual_word or valued or _filled(cells) == 1 < len(usual):
                found[line] = "summary rows"
    return frame.drop(list(found)) if found else frame, list(found.values())


def _header_rows(rows: Sequence[list[str]], width: int) -> tuple[int, int]:
    """Where the titles end and the data starts. The header and its units lie between."""
    body = [cells for cells in rows[len(rows) // 2 :] if len(cells) == width][:15]
    valued = [j for j in range(width) if 2 * sum(is_value(c[j]) for c in body) >= len(body)]
    filled = mode(map(_filled, body))

    def alike(cells: list[str]) -> list[bool]:
        """Whether each column of values has one in this row, of the same sort."""
        padded = cells + [""] * width
        return [is_value(padded[j]) and is_date(padded[j]) == is_date(body[-1][j]) for j in valued]

    def is_header(cells: list[str]) -> bool:
        lead = [cells[j] for j in valued if j < len(cells) and not is_missing(cells[j])]
        if len(cells) < min(width, filled) or _filled(cells) < filled - 1 or (valued and not lead):
            return False
        if cells[:2] == ["", "0"] or any(map(role_of, lead[:1])):
            return True
        plain = not any(map(is_value, cells)) and not any(map(_starts_as_value, lead[:1]))
        return plain and not all(_RULE.fullmatch(cell) or is_missing(cell) for cell in cells)

    first = next((i for i, cells in enumerate(rows) if valued and all(alike(cells))), 1)
    worded = [i for i, cells in enumerate(rows[:first]) if is_header(cells)]
    if not worded:
        starts = (i for i, c in enumerate(rows[:first]) if _starts_as_value(c[0]) or any(alike(c)))
        return (top := next(starts, first if valued else 0)), top
    if len(worded) > 1 and all(_UNIT.fullmatch(tidy(cell)) for cell in rows[worded[-1]]):
        return worded[-2], worded[-1] + 1
    # A row of units may be only dashes, for columns that have none.
    below = [cell.strip() for cells in rows[worded[-1] + 1 :][:1] for cell in cells]
    return worded[-1], worded[-1] + 1 + (len(below) > 1 and all(map(_UNIT.fullmatch, below)))


def _check_bins_run_down(number: int, cells: list[str]) -> None:
    last = [cell.strip() for cell in cells[-_ACROSS - 1 : -1]]
    whole = all(re.fullmatch("[0-9]{1,15}", cell) for cell in last)
    steps = {int(b) - int(a) for a, b in pairwise(last)} if whole else set()
    timed = all(is_value(cell) and not is_number(cell) for cell in last)
    if len(set(last)) == _ACROSS and (len(steps) == 1 or timed):
        raise ReadingError(
            f"The bins run across the rows: line {number:,} heads a column for each, such as "
            f"{quoted(last[-1])}. Transpose the table, so that each bin has a row, and sum the "
            "series that you want. In pandas, frame[bins].sum().to_frame('count') does both."
        )


def _remarked_names(remarks: list[str], mark: str, width: int) -> list[str]:
    """numpy.savetxt, among others, writes the header as a comment."""
    for remark in reversed(remarks[:SAMPLE]):
        names = [cell.strip(' "') or "#" for cell in remark.split(None if mark == SPACES else mark)]
        plain = all(len(name.split()) <= 3 and not re.search(r"[:=]", name) for name in names)
        if len(set(names)) == width == len(names) and plain and any(map(role_of, names)):
            return names
    return []


def listed_table(number: int, line: str, decimal: str | None) -> Table:
    """A pasted list on one line, such as [0.5, 1.25, 3]."""
    line = line.strip().strip("[]()")
    spaced = decimal == "," or re.search(r"[;\s]", line)
    cells = re.split(r"\s*;\s*|,?\s+" if spaced else ",", line.strip(" ,;"))
    cells = cells if any(map(is_number, cells)) else [line]
    name = "" if _starts_as_value(cells[0]) or len(cells) == 1 else cells.pop(0)
    return Table(pd.DataFrame({name: cells}, index=np.full(len(cells), number), dtype=TEXT))


def commas_separate(lines: dict[int, str], remark: str, mark: str, decimal: str | None) -> bool:
    """Whether lines like 1,5 are two cells, where no header says so."""
    rows = list(lines.values())
    if mark == ",":
        return decimal != "," or not all(map(is_value, rows[len(rows) // 2 :]))
    if any(row.startswith('"') or "," not in row or not is_value(row) for row in rows):
        return False
    if decimal or "," in remark:
        return decimal != ","
    if any("." in (row.partition(",")[2] if is_date(row) else row) for row in rows):
        return True
    if any(re.search(r",0\d|[a-z].*,", row) for row in rows):
        return False
    if all(map(is_date, rows)) and len({len(row.partition(",")[2]) for row in rows}) > 1:
        return True
    problem = f"Line {min(lines):,}, {quoted(rows[0])}, could be one value with a decimal comma"
    remedy = "Give decimal=',' for one, or decimal='.' for two."
    raise ReadingError(f"{problem}, or two columns. {remedy}", "decimal", ",.")


def _starts_as_value(cell: str) -> bool:
    return is_value(cell) or bool(re.match(r"\s*[-+.]?\d\S*\s*$", cell))


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)
