"""CSV, TSV and plain columns of text: titles, the header, the data and what follows it."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice, pairwise
from statistics import mode

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow

from mmpp_core.checks import quoted
from mmpp_core.files.cells import ALONE, SAMPLE, SPACES, Row, rows_of
from mmpp_core.files.numerals import is_missing, tidy
from mmpp_core.files.stamps import STAMP, is_date, is_number, is_value
from mmpp_core.files.traces.names import role_of
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import TEXT, Table, check_width, matches
from mmpp_core.files.traces.text import Text

_RULE = re.compile(r"[-=+_:| ]*")
_UNIT = re.compile(r"([(\[].*[)\]]|[mµμun]?s(ec(onds?)?)?|min|h|utc|bytes|-)?", re.IGNORECASE)
_TOTAL = r"(?i)^\W*((grand |sub)?totals?|sum(me)?|average|mean|end\b|\d+ (rows?|records?)\b)"
_SPACED_STAMP = re.compile(rf'("[^"\n]*")|(?<!\S)({STAMP})(?!\S)|"')
"""A cell that is quoted, one that must be, or a stray quotation mark."""
_ACROSS = 12


def delimited_table(text: Text, mark: str, remarks: list[str], *, chosen: bool) -> Table:
    """The first rows are split one by one, to find the header and to choose the columns by.

    `remarks` are the comments at the top, and `chosen` says that the caller has named a column.
    """
    rows = (row for row in rows_of(text.lines([]), mark) if "".join(row[1]).strip())
    numbers, head = zip(*list(islice(rows, SAMPLE)) or [(1, [""])], strict=True)
    for number, cells in zip(() if chosen else numbers[:-1], head[:3], strict=False):
        _check_bins_run_down(number, cells)
    check_width(max(map(len, head)))
    width = mode(map(len, head[len(head) // 2 :]))
    titles, top = _header_rows(head, width)
    header = list(map(tidy, head[titles])) if top > titles else []
    names = header or _remarked_names(remarks, mark, width)
    names = names + [""] * (width - len(names))
    usual = head[min(max(top, len(head) // 2), len(head) - 1)]
    stamped = mark == SPACES and any(" " in cell for cells in head[top:] for cell in cells)
    body = _Body(text, mark, len(names), (*numbers, 0)[top], titles, header, usual, stamped)
    first = [*zip(numbers[top:], head[top:], strict=True), *islice(rows, top)]
    sample = dict(body.data(first, Counter()))
    table = Table(pd.DataFrame([*sample.values()], [*sample], dtype=object), names, body.read)
    table.found |= {} if mark == ALONE else {"separator": mark}
    return table


@dataclass(frozen=True)
class _Body:
    """The rows from line `first` on, of which `usual` is one. If `stamped`, dates hold spaces."""

    text: Text
    mark: str
    width: int
    first: int
    titles: int
    header: list[str]
    usual: list[str]
    stamped: bool

    def read(self, kinds: dict[int, pa.DataType], left_out: Counter[str]) -> Iterator[pd.DataFrame]:
        """Arrow is the quicker, but takes only even rows. A filler is known by all of its cells."""
        comments: list[bytes]
        every = dict.fromkeys(range(self.width), pa.string())
        # No filler has a date, so a column of them shows that there is none.
        dated = any(map(pa.types.is_timestamp, kinds.values()))
        for tried in [kinds if dated else {0: pa.string()} | kinds, every] * (not self.stamped):
            with suppress(pa.ArrowInvalid):
                frame = self._even_rows(tried, comments := [])
                if (odd := self._odd_rows(frame)).empty or tried is every:
                    break
        else:
            odd = self._odd_rows(frame := self._uneven_rows(comments := [], left_out))
        left_out.update(titles=self.titles, comments=len(comments))
        if len(odd):
            filled = odd[(odd != "").any(axis=1).to_numpy(bool)]
            kept = dict(self.data(((n, cells) for n, *cells in filled.itertuples()), left_out))
            frame = frame.drop(odd.index.difference([*kept]))
        yield frame

    def data(self, rows: Iterable[Row], left_out: Counter[str]) -> Iterator[Row]:
        """Those of `rows` that hold data, filled out to the table's width."""
        for number, cells in rows:
            if (reason := self._filler(list(map(tidy, cells)))) is not None:
                left_out[reason] += bool(reason)
            elif "".join(cells[self.width :]).strip():
                raise ReadingError(
                    f"Line {number:,} has more than the table's {self.width:,} cells. Put "
                    "quotation marks round a cell that holds the separator, or give "
                    "separator='none' if the file is a log."
                )
            else:
                yield number, (cells + [""] * self.width)[: self.width]

    def _blocks(self, comments: list[bytes], *, crlf: bool = False) -> Iterator[bytes]:
        above = self.first - 1
        for block in self.text.blocks(comments, crlf=crlf):
            *skipped, rest = block.split(b"\n", above)
            if not (above := above - len(skipped)) and rest:
                yield rest

    def _even_rows(self, kinds: dict[int, pa.DataType], comments: list[bytes]) -> pd.DataFrame:
        """A row for each line, with columns of exactly these types. pandas would lose zeros."""
        parts, types = [], {str(j): kind for j, kind in kinds.items()}
        names = list(map(str, range(self.width)))
        reading = arrow.ReadOptions(column_names=names, use_threads=False, block_size=1 << 24)
        converting = arrow.ConvertOptions(
            column_types=types, include_columns=list(types), check_utf8=False, null_values=[]
        )
        for block in self._blocks(comments, crlf=True):
            quote = b'"' in block and '"'
            parsing = arrow.ParseOptions(
                delimiter=self.mark, quote_char=quote, ignore_empty_lines=False
            )
            parts.append(rows := arrow.read_csv(pa.py_buffer(block), reading, parsing, converting))
            unsure = quote and (b' "' in block or block.count(b'"') % 2)
            if unsure or (quote and len(rows) != block.count(b"\n", 0, -1) + 1):
                raise pa.ArrowInvalid("A quoted cell follows a space, or runs over several lines.")
        frame = pa.concat_tables(parts).to_pandas(types_mapper=pd.ArrowDtype).rename(columns=int)
        return frame.set_axis(frame.index + self.first)

    def _uneven_rows(self, comments: list[bytes], left_out: Counter[str]) -> pd.DataFrame:
        text = b"".join(self._blocks(comments)).decode()
        if self.stamped:
            text = _SPACED_STAMP.sub(lambda m: f'"{m[2]}"' if m[2] else m[1] or "", text)
        lines: Sequence[int] = range(self.first, self.first + text.count("\n", 0, -1) + 1)
        if '"' in text:  # A cell may run over several lines.
            lines = [number for number, _ in rows_of(io.StringIO(text), self.mark, self.first)]
            self._count_swallowed(text, lines, left_out)
        return split_rows(text, self.mark, self.width, lines)

    def _count_swallowed(self, text: str, starts: Sequence[int], left_out: Counter[str]) -> None:
        """The lines that look like rows of data, but lie inside a cell."""
        valued = [j for j, cell in enumerate(self.usual[: self.width]) if is_value(cell)]
        lines, why = text.split("\n"), ""
        for start, end in pairwise([*starts, self.first + len(lines)]):
            if end == start + 1:
                continue
            rows = [s.split(self.mark) for s in lines[start - self.first : end - self.first]]
            alike = [len(r) == self.width and all(is_value(r[j]) for j in valued) for r in rows]
            if valued and alike[0] and (count := sum(alike[1:])):
                why = why or f"rows inside a cell that is quoted from line {start:,}"
                left_out[why] += count

    def _odd_rows(self, frame: pd.DataFrame) -> pd.DataFrame:
        """The rows that are too long, or whose first cell could be a filler's."""
        if any(kind.kind == "M" for kind in frame.dtypes) or frame[0].dtype != TEXT:
            return frame.iloc[:0]
        # Where every row starts with a digit, only the last needs a look.
        initials = pc.binary_slice(pa.array(frame[0]).cast("binary"), 0, 1)
        plain = pc.all(pc.ascii_is_decimal(initials.cast("string", safe=False))).as_py()
        words = frame[0].iloc[-1 if plain else 0 :].str.strip()
        likely = matches(words, f"{_TOTAL}|^{_RULE.pattern}$|[^ -~]") | words.isin(self.header[:1])
        long = frame.index[matches(frame[self.width], r"\S")] if self.width in frame else []
        return frame.loc[words.index[likely].union(long)]

    def _filler(self, cells: list[str]) -> str | None:
        """Why a row is no data: "" for a blank row or a rule, and None if it is data."""
        first, joined = next(filter(None, cells), ""), "".join(cells)
        if not joined or (("---" in joined or "===" in joined) and _RULE.fullmatch(joined)):
            return ""
        if self.header and cells[: len(self.header)] == self.header:
            return "repeated headers"
        if not re.match(_TOTAL, first) or any(map(is_date, cells)):
            return None
        # A word such as Total must stand where the data has something else.
        usual_word = first.lower().strip(" :") in ("total", "totals", "grand total", "sum")
        valued = any(map(_starts_as_value, self.usual[cells.index(first) :][:1]))
        alone = _filled(cells) == 1 < len(self.usual)
        return "summary rows" if usual_word or valued or alone else None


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
    for remark in reversed(remarks):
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
    if (
        min(lines) + 1 not in lines
        and re.search(r"[a-z] [A-Za-z]", rows[0])
        and not role_of(rows[0])
    ):
        lines, rows = dict(list(lines.items())[1:]), rows[1:]  # It is a title, and no header.
    valued = (is_value(row) or all(map(is_number, row.split(","))) for row in rows)
    if any(row.startswith('"') or "," not in row for row in rows) or not all(valued):
        return False
    if decimal or "," in remark:
        return decimal != ","
    if any("." in (row.partition(",")[2] if is_date(row) else row) for row in rows):
        return True
    if any(re.search(r",0\d|[a-z][^:]*,", row) for row in rows):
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
