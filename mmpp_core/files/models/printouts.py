"""What MATLAB, Octave, R and NumPy print, with each row of a matrix back on one line.

Lines that are joined to others become blank, so that a message gives the user's own line numbers.
"""

import re
from itertools import takewhile

from mmpp_core.errors import InputError
from mmpp_core.files.cells import MAX_CHARACTERS, MAX_LINES
from mmpp_core.files.models.variables import role_of
from mmpp_core.files.numerals import is_numeral

_COLUMNS = re.compile(r"\s*Columns?\s+(\d{1,9})(?:\s+(?:through|and)\s+(\d{1,9}))?:?\s*")
_R_VECTOR = re.compile(r"(?m)^[ \t]*+\[1\] .*+(?:\n[ \t]*+\[(?!1\])\d++\] .++)++")
"""R starts each line of a vector with the place of its first entry, as in `[9]`."""
_R_INDEX = re.compile(r"\[,\d+\]|\[\d+,?\]")
_PROMPT = re.compile(r"(?m)^(?:octave:\d+)?> (?:print\((\w+)\))?")
_R_CALL = re.compile(r"(?m)^> (?!print\(\w+\))[\w.]+\([^()\n]*\) *(?=\n[ \n])")
"""The command above what R prints, such as `> cbind(Q, rates)`."""
_ECHO = re.compile(
    r"(?m)^(?:>>>|In \[\d+\]:|>(?= dput)) (?:(?:print|dput)\((\w+)\)|(\w+)) *\n(?:Out\[\d+\]:)?"
    r"(?=\s*+(?:(?:array|structure|list|c)\(|\[|\d+:))"
)
_MEMBER = re.compile(
    r"(?m)^ *+(?:\[\[\d+\]\](?=\n(?: +\S|\[1\] ))|(?:\[\d+,\d+\]|\w+\{\d+\}) = *$)"
)
"""The heading of a member of R's list, Octave's cell or MATLAB's."""
_SPARSE = re.compile(r"(?m)^ *+\(\d+, ?\d+\) ++(?:-> )?[-\d]")
_BARE_NUMBERS = re.compile(r"\[[-+.\deE\s]*+\]")
_LEFT_OUT = re.compile(r"[\d.],? \.\.\.,? +-?\d")
_WIDE = 40  # NumPy breaks no line that is shorter


def unwrapped(text: str) -> str:
    r"""`text`, in which a wide matrix or a long vector may be printed in parts.

    >>> unwrapped("Columns 1 through 2\n1 2\n4 5\nColumn 3\n3\n6").strip()
    '1 2 3\n4 5 6'
    """
    if entry := _SPARSE.search(text[:MAX_CHARACTERS]):
        raise InputError(
            f"Line {_line_of(entry)} is part of a sparse matrix's printout. Print full(D0) and "
            "the like instead, or save the matrices to a file."
        )
    if len(text) <= MAX_CHARACTERS:
        text, members = _MEMBER.subn("member =", _R_CALL.sub("", text))
        lines = (re.sub(r"(?m)^ *+[{}] *$", "", text) if members else text).split("\n")
        if len(lines) <= MAX_LINES:
            _join_columns(lines)
            _join_labelled(lines)
        text = _numpy_rows(_R_VECTOR.sub(_one_vector, "\n".join(lines)))
    if re.search(r"\[,1\]|\[1,\] +-?\d", text):
        return _R_INDEX.sub("", _PROMPT.sub(r"\1", text))
    return _PROMPT.sub(r"\1", text) if "octave:" in text else text


def _line_of(found: re.Match[str]) -> int:
    return found.string.count("\n", 0, found.start()) + 1


def _are_numbers(cells: list[str]) -> bool:
    return bool(cells) and is_numeral(cells[0]) and is_numeral(cells[-1])


def _append(lines: list[str], row: int, rest: int, label: str = "") -> None:
    lines[row] += " " + lines[rest].lstrip().removeprefix(label)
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
        start = next((j for j in range(k + 1, len(lines)) if lines[j].strip()), k + 1)
        part = list(takewhile(_are_numbers, (lines[j].split() for j in range(start, len(lines)))))
        if low == 1:
            first, done = range(start, start + len(part)), 0
        if low != done + 1 or list(map(len, part)) != [high - low + 1] * len(first):
            raise InputError(
                f"Line {k + 1} heads {len(part)} rows of columns {low} to {high}, but the matrix "
                f"needs {len(first)} full rows from column {done + 1}. Paste the whole printout."
            )
        if done:
            for rest, row in enumerate(first, start):
                _append(lines, row, rest)
        lines[k], done = "", high


def _labels(lines: list[str], k: int) -> list[str]:
    """The labels of the rows of numbers under the headings in line `k`. Some may be blank."""
    headings, labels = lines[k].split(), list[str]()
    if is_numeral("".join(headings[-1:]).rstrip("]")):
        return labels
    for row in range(k + 1, len(lines)):
        cells = lines[row].split()
        labelled = len(cells) == len(headings) + 1 or not _are_numbers(cells[:1])
        if not _are_numbers(cells[labelled:]) or cells[0].count("[") > cells[0].count("]"):
            break
        labels.append(cells[0] if labelled else "")
    return labels


def _join_labelled(lines: list[str]) -> None:
    """R repeats the rows' labels under the next columns' headings."""
    k, first, known = 0, 0, list[str]()
    while k < len(lines):
        labels = _labels(lines, k)
        goes_on = len(labels) > 1 and labels == known and any(labels)
        named = role_of(lines[k]) and not lines[k].startswith(" ")
        if goes_on and not named and not {*lines[k].split()[:1]} & {*lines[first].split()}:
            for step, label in enumerate(["", *labels]):
                _append(lines, first + step, k + step, label)
        else:
            first, known = k, labels
        k += 1 + len(labels)


def _one_vector(lines: re.Match[str]) -> str:
    joined, breaks = re.subn(r"\n\s*\[\d+\]", "", lines[0])
    return joined + "\n" * breaks


def _numpy_rows(text: str) -> str:
    """In MATLAB a line break between brackets starts a row, but NumPy's only continues one."""
    nested = "[[" in text
    if nested and (gap := _LEFT_OUT.search(text)):
        raise InputError(
            f"Line {_line_of(gap)} has “...” where NumPy left numbers out. Paste what .tolist() "
            "gives, or save the matrices with numpy.savez."
        )

    def joined(found: re.Match[str]) -> str:
        lines = found[0].split("\n")
        *full, last = (len(line.strip("[]").split()) for line in lines)
        wrapped = len(set(full)) == 1 and 0 < last <= full[0] and len(lines[0]) >= _WIDE
        # Of a model's matrices, only D1 has no negative entry, and it is square.
        if wrapped and (nested or not (re.search(r"[\s\[]-", found[0]) or len(lines) == full[0])):
            return " \\\n".join(lines)
        return found[0]

    return _BARE_NUMBERS.sub(joined, _ECHO.sub(r"\1\2 =\n", text))
