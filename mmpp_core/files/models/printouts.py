"""What MATLAB, Octave, R and NumPy print, with each row of a matrix back on one line.

Lines that are joined to others become blank, so that a message gives the user's own line numbers.
"""

import re
from dataclasses import dataclass

from mmpp_core.errors import InputError
from mmpp_core.files.cells import MAX_CHARACTERS, MAX_LINES
from mmpp_core.files.models.variables import role_of
from mmpp_core.files.numerals import is_numeral

_COLUMNS = re.compile(r"\s*Columns?\s+(\d{1,9})(?:\s+(?:through|and)\s+(\d{1,9}))?:?\s*")
_R_PLACE = re.compile(r"\s*\[(\d{1,9})\]\s")
_R_INDEX = re.compile(r"\[,\d+\]|\[\d+,?\]")
_PROMPT = re.compile(r"(?m)^(?:octave:\d+)?> (?:print\((\w+)\))?")
_PYTHON_ECHO = re.compile(
    r"(?m)^(?:>>>|In \[\d+\]:) (?:print\((\w+)\)|(\w+)) *\n(?:Out\[\d+\]:)?(?=\s*+(?:array\(|\[))"
)
_BARE_NUMBERS = re.compile(r"\[[-+.\deE\s]*+\]")
_LEFT_OUT = re.compile(r"[\d.],? \.\.\.,? +-?\d")
_WIDE = 40  # NumPy breaks no line that is shorter
_WHOLE = "Paste the whole printout."


def unwrapped(text: str) -> str:
    r"""`text`, in which a wide matrix or a long vector may be printed in parts.

    >>> unwrapped("Columns 1 through 2\n1 2\n4 5\nColumn 3\n3\n6").strip()
    '1 2 3\n4 5 6'
    """
    if len(text) <= MAX_CHARACTERS:
        lines = re.split(r"\r*\n|\r", text)
        if len(lines) <= MAX_LINES:
            for join in (_join_columns, _join_labelled, _join_vectors):
                join(lines)
        text = _numpy_rows("\n".join(lines))
    if "[,1]" in text:
        return _R_INDEX.sub("", _PROMPT.sub(r"\1", text))
    return _PROMPT.sub(r"\1", text) if "octave:" in text else text


def _are_numbers(cells: list[str]) -> bool:
    return bool(cells) and is_numeral(cells[0]) and is_numeral(cells[-1])


def _append(lines: list[str], rows: range, more: range, *, labelled: bool = False) -> None:
    for row, rest in zip(rows, more, strict=True):
        lines[row] += " " + " ".join(lines[rest].split()[labelled:])
        lines[rest] = ""


def _join_columns(lines: list[str]) -> None:
    """MATLAB and Octave head each part with `Columns 9 through 14` or `Column 9`."""
    first, done = range(0), 0
    for k, line in enumerate(lines):
        if not (heading := _COLUMNS.fullmatch(line)):
            continue
        low, high = int(heading[1]), int(heading[2] or heading[1])
        if low == high and not done:
            continue  # a spreadsheet's heading
        start = end = next((j for j in range(k + 1, len(lines)) if lines[j].strip()), k + 1)
        while end < len(lines) and _are_numbers(cells := lines[end].split()):
            if len(cells) != high - low + 1:
                raise InputError(
                    f"Line {end + 1} is under “{line.strip()}”, but ends at column "
                    f"{low + len(cells) - 1}. {_WHOLE}"
                )
            end += 1
        if low == 1:
            first = range(start, end)
        elif low != done + 1:
            raise InputError(
                f"Line {k + 1} goes on at column {low}, but column {done + 1} is next. {_WHOLE}"
            )
        elif end - start != len(first):
            raise InputError(
                f"The columns under line {k + 1} end at row {end - start}, but the first ones at "
                f"row {len(first)}. {_WHOLE}"
            )
        else:
            _append(lines, first, range(start, end))
        lines[k], done = "", high


@dataclass(frozen=True)
class _Part:
    """A line of headings, and under it the rows that have a label and a number for each."""

    headings: list[str]
    labels: list[str]
    rows: range

    @classmethod
    def at(cls, lines: list[str], k: int) -> "_Part":
        headings, labels = lines[k].split(), []
        if headings and not is_numeral(headings[-1]):
            for j in range(k + 1, len(lines)):
                cells = lines[j].split()
                if len(cells) != len(headings) + 1 or not _are_numbers(cells[1:]):
                    break
                labels.append(cells[0])
        return cls(headings, labels, range(k + 1, k + 1 + len(labels)))

    def goes_on_in(self, other: "_Part") -> bool:
        return (
            len(self.labels) > 1
            and self.labels == other.labels
            and len(self.headings) > 1
            and other.headings[0] not in self.headings
            and not role_of(other.headings[0])
        )


def _join_labelled(lines: list[str]) -> None:
    """R repeats the rows' labels under the next columns' headings."""
    k, first = 0, None
    while k < len(lines):
        part = _Part.at(lines, k)
        if first and first.goes_on_in(part):
            _append(lines, range(first.rows.start - 1, first.rows.start), range(k, k + 1))
            _append(lines, first.rows, part.rows, labelled=True)
        else:
            first = part
        k = part.rows.stop


def _join_vectors(lines: list[str]) -> None:
    """R starts each line of a vector with the place of its first entry, as in `[9]`."""
    first, length = 0, 0
    for k, line in enumerate(lines):
        place = _R_PLACE.match(line)
        if place and length and int(place[1]) == length + 1:
            _append(lines, range(first, first + 1), range(k, k + 1), labelled=True)
        else:
            first, length = k, 0
        if place:
            length += len(line.split()) - 1


def _numpy_rows(text: str) -> str:
    """In MATLAB a line break between brackets starts a row, but NumPy's only continues one."""
    nested = "[[" in text
    if nested and (gap := _LEFT_OUT.search(text)):
        line = text.count("\n", 0, gap.start()) + 1
        raise InputError(
            f"Line {line} has “...” where NumPy left numbers out. Paste what .tolist() gives, "
            "or save the matrices with numpy.savez."
        )

    def joined(found: re.Match[str]) -> str:
        lines = found[0].split("\n")
        *full, last = (len(line.strip("[]").split()) for line in lines)
        wrapped = len(set(full)) == 1 and 0 < last <= full[0] and len(lines[0]) >= _WIDE
        # Of a model's matrices, only D1 has no negative entry, and it is square.
        if wrapped and (nested or not (re.search(r"[\s\[]-", found[0]) or len(lines) == full[0])):
            return " \\\n".join(lines)
        return found[0]

    return _BARE_NUMBERS.sub(joined, _PYTHON_ECHO.sub(r"\1\2 =\n", text))
