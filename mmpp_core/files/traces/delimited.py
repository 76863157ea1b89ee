"""CSV, TSV and plain columns of text: titles, the header, the data and what follows it."""

import csv
import io
import re
from collections import Counter
from contextlib import suppress
from itertools import islice, pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from mmpp_core.checks import quoted
from mmpp_core.files.cells import ALONE, SAMPLE, SPACES, Row, rows_of, separator_of
from mmpp_core.files.numerals import is_missing, tidy
from mmpp_core.files.stamps import STAMP, is_date, is_number, is_value
from mmpp_core.files.traces.logs import any_log, is_worded
from mmpp_core.files.traces.names import role_of
from mmpp_core.files.traces.options import SEPARATORS, ReadingError, TraceOptions
from mmpp_core.files.traces.table import TEXT, Table, check_width, frame_table, matches, texts
from mmpp_core.limits import check_event_count

_COMMENT = re.compile(r"\n[ \t]*(?:#(?!N/A|VALUE!|REF!|DIV/|NUM!|NAME\?)|%|//|sep=.(?=\n))(.*)")
_FACTOR = re.compile(r"\s*1\.0+e[-+]\d+ \*\s*")
_RULE = re.compile(r"[-=+_:| ]*")
_UNIT = re.compile(r"([(\[].*[)\]]|[mµμun]?s(ec(onds?)?)?|min|h|utc|bytes|-)?", re.IGNORECASE)
_TOTAL = r"(?i)^\W*((grand |sub)?totals?|sum(me)?|average|mean|end\b|\d+ (rows?|records?)\b)"
_PLAIN = re.compile(
    r"-?(0|[1-9]\d*)([.,]\d+)?([eE][-+]?\d+)?"
    r"|\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:[\d.]+(Z|[-+]\d\d:?\d\d)?)?"
)
_ACROSS = 12


def first_lines(text: str) -> list[str]:
    """The lines at the start of `text`, down to the last of the sample."""
    filled = list(islice(re.finditer(r"\S[^\n]*", text), SAMPLE))
    return text[: filled[-1].end() if filled else 0].split("\n")


def text_table(text: str, options: TraceOptions) -> Table:
    """The table in `text`, whatever separates its cells. Text with no cells is read as a log."""
    remarks, comments = [], 0
    if "#" in text or "%" in text or ("/" in text and "//" in text) or text.startswith("sep="):
        remarks = [found[1] for found in _COMMENT.finditer("\n" + text[:100_000])]
        text, comments = _COMMENT.subn("\n", "\n" + text)
        text = text[1:]
    lines = first_lines(text)
    filled = [(number, line) for number, line in enumerate(lines, 1) if line.strip()]
    if not filled:
        raise ReadingError("The file holds no data. Give one with times, gaps or counts.")
    if len(filled) == 1:
        return _along_one_line(*filled[0], options.decimal)
    for number, line in filled[:3]:
        if _FACTOR.fullmatch(line):
            raise ReadingError(
                f"Line {number:,}, {quoted(line.strip())}, scales the numbers below it, which "
                "MATLAB has rounded. Print them after format long g, or save a .mat file."
            )
    given = options.separator
    mark = (SEPARATORS | {"\\t": "\t", "none": ALONE}).get(given, given) if given else None
    if mark is None and (mark := separator_of(lines)) in (ALONE, ","):
        mark = "," if _commas_separate(filled, remarks, mark, options.decimal) else ALONE
    table = None
    if given == "none" or (not given and is_worded(lines)):
        table = any_log(text, "\n".join(lines), None if given else mark, options.time_format)
    if table is None:
        table = _Delimited(text, lines, mark, remarks, options).table
    table.left_out["comments"] += comments
    return table


class _Delimited:
    """The first rows are split one by one to find the header, and then pandas reads the rest."""

    def __init__(
        self, text: str, lines: list[str], mark: str, remarks: list[str], options: TraceOptions
    ) -> None:
        self.text, self.mark = text, mark
        source = (found[0] for found in re.finditer(r".*\n|.+", text))
        rows = (row for row in rows_of(source, mark) if "".join(row[1]).strip())
        head = list(islice(rows, SAMPLE)) or [(len(lines), [""])]
        if options.column is None:
            _check_bins_run_down(head[:-1])
        check_width(max(len(cells) for _, cells in head))
        width = _usual([len(cells) for _, cells in head[len(head) // 2 :]])
        titles, top = _header_rows([cells for _, cells in head], width)
        self.header = list(map(tidy, head[titles][1])) if top > titles else []
        self.first_line, self.usual = head[min(top, len(head) - 1)]
        names = self.header or _remarked_names(remarks, mark, width)
        sample = [cells for _, cells in head[top:] if not self._filler(cells)]
        self.table = Table(names + [""] * (width - len(names)), sample, self.load, bool(names))
        self.table.left_out["titles"] += titles
        if mark != ALONE:
            self.table.found["separator"] = mark

    def load(self, wanted: list[int]) -> pd.DataFrame:
        frame = self._typed(wanted)
        if frame is None:
            frame = self._as_text(self.text.split("\n", self.first_line - 1)[-1], wanted)
        width, key = len(self.table.names), frame[wanted[0]]
        odd = np.zeros(len(frame), dtype=bool)
        if key.dtype.kind == "U":
            odd |= ~matches(key, r"^\d|\d$")
            odd |= key.isin(self.header[wanted[0] :][:1]).to_numpy(bool)
        if frame[0].dtype.kind == "U":
            odd |= matches(frame[0], _TOTAL + "|^$")
        if width in frame:
            odd |= (frame[width] != "").to_numpy(bool)
        return frame.drop(self._fillers(frame.index[odd])) if odd.any() else frame

    def _typed(self, wanted: list[int]) -> pd.DataFrame | None:
        """The quick way, for even rows of plain numbers and ISO dates. It rounds exactly."""
        table, used = self.table, sorted({0, *wanted})
        if not all(_PLAIN.fullmatch(row[j]) for row in table.sample for j in wanted):
            return None
        point = table.decimal or ("\x01" if self.mark == ";" else ".")
        data = self.text.encode()
        start = sum(map(len, islice(io.BytesIO(data), self.first_line - 1)))
        with suppress(ValueError, KeyError):
            frame = pd.read_csv(
                pa.BufferReader(memoryview(data)[start:]),
                engine="pyarrow",
                dtype_backend="pyarrow",
                sep=self.mark,
                header=None,
                decimal=point,
                skip_blank_lines=False,
                keep_default_na=False,
            )
            even = frame.shape[1] == len(table.names)
            frame = frame.set_axis(range(frame.shape[1]), axis=1)[used]
            if even and all(frame[j].dtype.kind in "ifM" for j in wanted):
                return frame.set_axis(pd.RangeIndex(len(frame)) + self.first_line)
        return None

    def _as_text(self, body: str, wanted: list[int]) -> pd.DataFrame:
        """It has one more column than the table, to show a row with too many cells."""
        width, spaced = len(self.table.names), self.mark == SPACES
        if spaced and any(" " in cell for row in self.table.sample for cell in row):
            body = re.sub(rf'("[^"]*")|(?<!\S)({STAMP})(?!\S)', lambda m: m[1] or f'"{m[2]}"', body)
        numbers: range | list[int] = range(1, body.count("\n") + 2 - body.endswith("\n"))
        top = self.mark.join(map(str, range(width + 1)))
        for quoting in (csv.QUOTE_MINIMAL, csv.QUOTE_NONE):
            with suppress(pd.errors.ParserError):
                frame = pd.read_csv(
                    io.BytesIO(f"{top}\n{body}".replace("\0", "\ufffd").encode()),
                    sep=r"\s+" if spaced else self.mark,
                    usecols=sorted({0, width, *wanted}),
                    dtype=object,
                    index_col=False,
                    na_filter=False,
                    skip_blank_lines=False,
                    skipinitialspace=True,
                    quoting=quoting,
                )
                if len(frame) != len(numbers) or quoting:  # A cell runs over several lines.
                    padded = ("\n" * (self.first_line - 1) + body).removesuffix("\n").split("\n")
                    starts = (n - self.first_line + 1 for n, _ in rows_of(padded, self.mark))
                    numbers = [n for n in starts if n > 0]
                if len(frame) == len(numbers):
                    frame.index = pd.Index(numbers) + (self.first_line - 1)
                    return frame.rename(columns=int).astype(TEXT).apply(texts)
        raise ReadingError("The rows cannot be told apart. Look for a stray quotation mark.")

    def _fillers(self, suspects: pd.Index) -> list[int]:
        """Which of these lines hold no data. One with too many cells is refused."""
        lines, width, found = self.text.split("\n"), len(self.table.names), []
        for number in suspects:
            _, cells = next(rows_of([lines[number - 1]], self.mark, strict=False))
            if reason := self._filler(cells):
                found.append(number)
                self.table.left_out[reason] += reason != "blank"
            elif "".join(cells[width:]).strip():
                raise ReadingError(
                    f"Line {number:,} has {len(cells):,} cells, but the table has {width:,}. Put "
                    "quotation marks round a cell that holds the separator, or give "
                    "separator='none' if the file is a log."
                )
        return found

    def _filler(self, cells: list[str]) -> str | None:
        """Why a row holds no data, if it holds none."""
        cells = list(map(tidy, cells))
        first, joined = next(filter(None, cells), ""), "".join(cells)
        if not joined or (("---" in joined or "===" in joined) and _RULE.fullmatch(joined)):
            return "blank"
        if cells == self.header:
            return "repeated headers"
        # A word such as Total must stand where the data has something else.
        if re.match(_TOTAL, first) and not any(map(is_date, cells)):
            usual = self.usual[cells.index(first) :]
            plain = first.lower().strip(" :") in ("total", "totals", "grand total", "sum")
            if plain or len(cells) < len(self.usual) or any(map(_starts_as_value, usual[:1])):
                return "summary rows"
        return None


def _header_rows(rows: list[list[str]], width: int) -> tuple[int, int]:
    """Where the titles end and the data starts. The header and its units lie between."""
    body = [cells for cells in rows[len(rows) // 2 :] if len(cells) == width][:15]
    valued = [j for j in range(width) if 2 * sum(is_value(c[j]) for c in body) >= len(body)]
    filled = _usual([_filled(cells) for cells in body])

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


def _check_bins_run_down(head: list[Row]) -> None:
    for number, cells in head[:3]:
        last = [cell.strip() for cell in cells[-_ACROSS - 1 : -1]]
        whole = all(re.fullmatch("[0-9]{1,15}", cell) for cell in last)
        steps = {int(b) - int(a) for a, b in pairwise(last)} if whole else set()
        if len(set(last)) == _ACROSS and (len(steps) == 1 or all(map(is_date, last))):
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


def _along_one_line(number: int, line: str, decimal: str | None) -> Table:
    """A pasted list, such as [0.5, 1.25, 3]."""
    line = line.strip().strip("[]()")
    spaced = decimal == "," or re.search(r"[;\s]", line)
    cells = re.split(r"\s*;\s*|,?\s+" if spaced else ",", line.strip(" ,;"))
    check_event_count(len(cells))
    cells = cells if any(map(is_number, cells)) else [line]
    name = "" if _starts_as_value(cells[0]) or len(cells) == 1 else cells.pop(0)
    return frame_table(pd.DataFrame({name: cells}, index=np.full(len(cells), number), dtype=TEXT))


def _commas_separate(
    filled: list[tuple[int, str]], remarks: list[str], mark: str, decimal: str | None
) -> bool:
    """Whether lines like 1,5 are two cells, where no header says so."""
    lines = [line.strip() for _, line in filled]
    if mark == ",":
        return decimal != "," or not all(map(is_value, lines[len(lines) // 2 :]))
    if any(line.startswith('"') or "," not in line or not is_value(line) for line in lines):
        return False
    if decimal or any("," in remark for remark in remarks[-1:]):
        return decimal != ","
    if any("." in (line.partition(",")[2] if is_date(line) else line) for line in lines):
        return True
    if any(re.search(r",0\d|[a-z].*,", line) for line in lines):
        return False
    if all(map(is_date, lines)) and len({len(line.partition(",")[2]) for line in lines}) > 1:
        return True
    raise ReadingError(
        f"Line {filled[0][0]:,}, {quoted(lines[0])}, could be one value with a decimal comma, or "
        "two columns. Give decimal=',' for one, or decimal='.' for two.",
        "decimal",
        ",.",
    )


def _starts_as_value(cell: str) -> bool:
    return is_value(cell) or bool(re.match(r"\s*[-+.]?\d\S*\s*$", cell))


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def _usual(sizes: list[int]) -> int:
    return Counter(sizes).most_common(1)[0][0]
