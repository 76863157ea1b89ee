"""Text into rows of cells, whatever separates them."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import takewhile

from mmpp_core.errors import InputError
from mmpp_core.files.numerals import is_missing, is_numeral, tidy
from mmpp_core.files.stamps import QUOTED, WORD, is_date, is_value

MAX_CHARACTERS = 5_000_000
MAX_LINES = 50_000
SAMPLE = 200
"""The first lines of a file, from which its form is judged."""
SPACES, ALONE = " ", "\x1f"
"""The separators of cells between any number of spaces, and of a lone column."""
SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "bar": "|", "space": " "}

Row = tuple[int, list[str]]
"""The number of a line, and its cells."""

_WORD = re.compile(r"[^\W\d_]{2}")


def split_cells(text: str) -> list[list[str]]:
    r"""One list of cells for each line. Blank lines stay, so that rows keep their numbers.

    >>> split_cells("birth;rate\n0,5;2\n"), split_cells("0,5\n1,25")
    ([['birth', 'rate'], ['0,5', '2']], [['0,5'], ['1,25']])
    """
    return [list(map(tidy, row)) for row in written_cells(text)[0]]


def written_cells(text: str, limit: int = MAX_CHARACTERS) -> tuple[list[list[str]], bool]:
    """The cells of a model's table, and whether only spaces separate them.

    `limit` is the most characters. Cells between marks keep their odd characters.
    """
    lines = _lines(text, limit)
    # A column of rates beside a matrix's rows has no say.
    rows = [line for line in lines if not is_numeral(line) or len(re.findall("[, ]", line)) > 1]
    several = any(re.search(r"\d[\t;|, ]+[-\d]", row) and not _WORD.search(row) for row in rows)
    if (mark := separator_of(rows if several else lines)) == SPACES:
        return [_split_at_spaces(tidy(line)) for line in lines], True
    return [list(map(str.strip, row)) for _, row in rows_of(lines, mark, strict=False)], False


def rows_of(
    lines: Iterable[str], mark: str, first: int = 1, *, strict: bool = True
) -> Iterator[Row]:
    """The cells in `lines`. A cell in quotation marks may run over several lines."""
    if mark == SPACES:
        yield from enumerate(([cell.strip('"') for cell in WORD.findall(s)] for s in lines), first)
        return
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=strict)
    number = first
    try:
        for cells in reader:
            yield number, cells
            number = reader.line_num + first
    except csv.Error:
        raise InputError(
            f"Line {number:,} has a quotation mark that is never closed at the end of its cell, "
            "or a cell that is far too long. Mend that line."
        ) from None


def separator_of(lines: Sequence[str]) -> str:
    """The mark that fits the header, makes even rows, and leaves the most digits in whole values.

    So a mark inside a cell's text, or between a number's digits, is not taken for it.

    >>> separator_of(["id,note", "1,slow; 20; retried"]), separator_of(["0,5;2", "1,5;4"])
    (',', ';')
    """
    filled = [line for line in lines[: 10 * SAMPLE] if line.strip()][:SAMPLE]
    filled = [re.sub(QUOTED, _unquoted, line[:2000]).strip(" ") for line in filled]
    body = [line for line in filled if re.search(r"\d", line)] or filled
    numeric = [line for line in body if not _WORD.search(line)]
    body = numeric if 2 * len(numeric) >= len(body) else body[len(body) // 2 :]
    body = body[-20:]
    headers = [line for line in filled[:30] if _WORD.search(line) and not is_value(line)]
    headers = [line for line in headers if line not in body]

    def most(flags: Iterable[object]) -> bool:
        return 2 * sum(map(bool, flags)) >= len(body)

    def merit(mark: str) -> tuple[bool, bool, int]:
        split = WORD.findall if mark == SPACES else lambda line: line.split(mark)
        rows = list(map(split, body))
        width, even = Counter(map(len, rows)).most_common(1)[0]
        cells = [cell.strip() for row in rows for cell in row[:30]]
        values = [
            c for c in cells if is_date(c) or (is_numeral(c) and (mark != "," or " " not in c))
        ]
        fitting = [line for line in headers if width > 1 and len(split(line)) == width]
        # Spaces give way to a mark in most rows, unless a header fits them and has no such mark.
        rival = marks and all(any(each in line for each in marks) for line in fitting)
        if mark == SPACES and any(
            c.endswith((*",;|",)) or (rival and c not in values and not is_missing(c))
            for c in cells
        ):
            return False, False, -1
        digits = sum(map(str.isdigit, "".join(values)))
        return bool(fitting and digits), digits > 0 and even > 0.7 * len(rows), digits

    whole = (is_date(line) or (is_numeral(line) and line.count(",") < 2) for line in body)
    if most(whole) and not all("\t" in line.lstrip() for line in body):
        # Lines like 1,2 or 12 345 are one value, unless a header has as many cells.
        if any("," in line for line in body):
            above = list(takewhile(lambda line: not is_value(line), filled))
            return "," if any("," in line for line in headers[-1:] + above[-1:]) else ALONE
        spaced = most(" " in tidy(line) and not is_date(line) for line in body)
        alone = any(len(WORD.findall(line)) == 1 for line in headers[-1:])
        return SPACES if spaced and not alone and most(" " in line for line in body) else ALONE
    marks = [mark for mark in "\t;|," if most(mark in line for line in body)]
    if marks[:1] == ["\t"] and all("\t" in line for line in body):
        return "\t"
    return max([*marks, SPACES], key=merit)


def _unquoted(cell: re.Match[str]) -> str:
    """A value's stand-in cannot join its neighbour across a comma, as 0 would in 0,5."""
    return "0e0" if is_value(cell[0][1:-1]) else "text"


def _lines(text: str, limit: int) -> list[str]:
    if len(text) > limit:
        raise InputError(
            f"The text has {len(text):,} characters, and the limit for a table is "
            f"{limit:,}. Copy only the table."
        )
    lines = re.split(r"\r*\n|\r", text.rstrip("\x1a"), maxsplit=MAX_LINES + 1)
    if not lines[-1]:
        lines.pop()
    if len(lines) > MAX_LINES:
        raise InputError(
            f"The text has more than {MAX_LINES:,} lines, which is past the limit for a table. "
            "Copy only the table, with a row for each state."
        )
    return lines


def _split_at_spaces(line: str) -> list[str]:
    """A heading may hold single spaces, as in `birth rate`."""
    if _WORD.search(line) and not any(map(is_numeral, line.split())):
        line = re.sub(r" (?=[(\[])", "", line)
        if len(wide := re.split(r" {2,}", line)) >= 3:
            return wide
        if line.lower().count("rate") > 1 or "arrival rate" in line.lower():
            line = re.sub(r"(?i)(?<!rate) (?=rate)", "_", line)
    return [cell.strip('"') for cell in line.split()]
