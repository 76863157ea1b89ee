"""Text into rows of cells, whatever separates them."""

import csv
import io
import re
from collections import Counter

from mmpp_core.errors import InputError
from mmpp_core.files.numerals import is_numeral, tidy

MAX_CHARACTERS = 5_000_000
MAX_LINES = 50_000
SPACES = " "

_SAMPLE = 200
_WORD = re.compile(r"[^\W\d_]{2}")
_GAP = re.compile(r"[^, ] +[^, ]")


def split_cells(text: str, *, limit: int = MAX_CHARACTERS, tidied: bool = True) -> list[list[str]]:
    r"""One list of cells for each line. Blank lines stay, so that rows keep their numbers.

    `limit` is the most characters. Unless `tidied`, separated cells keep their odd characters.

    >>> split_cells("birth;rate\n0,5;2\n"), split_cells("0,5\n1,25")
    ([['birth', 'rate'], ['0,5', '2']], [['0,5'], ['1,25']])
    """
    lines, mark = _lines(text, limit), separator(text, limit=limit)
    if mark == SPACES:
        return [_split_at_spaces(tidy(line)) for line in lines]
    reader = csv.reader(io.StringIO("\n".join([*lines, ""])), delimiter=mark, skipinitialspace=True)
    try:
        return [list(map(tidy if tidied else str.strip, row)) for row in reader]
    except csv.Error:
        raise InputError(
            f"A cell that reaches row {reader.line_num} is far too long. "
            "Look above it for a quotation mark that is never closed."
        ) from None


def separator(text: str, *, limit: int = MAX_CHARACTERS) -> str:
    """What separates the cells in most lines of numbers. A lone column counts as tabbed."""
    lines = [line for line in _lines(text, limit) if line.strip()][:_SAMPLE]
    numeric = [line for line in lines if not _WORD.search(line)]
    votes = Counter(filter(None, map(_separator_of, numeric or lines)))
    if votes:
        return votes.most_common(1)[0][0]
    # Lines like 1,2 are decimals, unless a header has commas too.
    return "," if any("," in line and _WORD.search(line) for line in lines) else "\t"


def _separator_of(line: str) -> str | None:
    bare = re.sub(r'"[^"]*"', "0", line)
    for mark in "\t;|":
        if mark in bare:
            return mark
    bare = tidy(bare)
    if is_numeral(bare) and bare.count(" ") + bare.count(",") < 2:
        return None
    if _GAP.search(bare) and not any(word.count(",") > 1 for word in bare.split()):
        return SPACES
    return "," if "," in bare else None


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
