"""Matrices in rows of cells: a sheet, a CSV file, or what MATLAB and R print."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mmpp_core.errors import InputError
from mmpp_core.files.models.birth_death_table import Rows, columns_named, counts_up, is_header
from mmpp_core.files.models.variables import role_of
from mmpp_core.files.numerals import Notation, is_numeral, tidy
from mmpp_core.limits import check_state_count

_RATE_COLUMNS = ("rate", "lambda")
_TARGET = re.compile(r"to[ _.]?([0-9]{1,9})")
_SAMPLE = 8
"""So many cells tell a row of numbers from a row of words."""


@dataclass
class _Block:
    header: Sequence[str] = ()
    scale: str = "1"
    rows: list[tuple[int, Sequence[str]]] = field(default_factory=list)


def holds_matrices(rows: Rows) -> bool:
    """Whether these are matrices, with their negative diagonal, and not a birth-death table."""
    if any(_TARGET.fullmatch(cell) for row in rows[:20] for cell in row[:_SAMPLE]):
        return True
    numeric = [row for row in rows[:200] if _is_numeric(row)]
    negative = [any(tidy(c)[:1] == "-" and is_numeral(c) for c in row[:200]) for row in numeric]
    if any(is_header(row) for row in rows[:200] if len(row) < 50 and not _is_numeric(row)):
        return len(negative) > 1 and all(negative)
    if any(role_of(cell) in ("d0", "generator") for row in rows[:200] for cell in row[:2]):
        return True
    return any(negative[:1]) or sum(negative) > 1 or any(len(row) > 8 for row in numeric)


def read_matrices(rows: Rows) -> dict[str, Any]:
    """The blocks of numbers by name. A name stands above its block, or at the start of its row."""
    name, blocks = "matrix", {"matrix": _Block()}
    for k, row in enumerate(_in_our_order(rows), 1):
        given, block = [cell for cell in row if cell], blocks[name]
        if not given or given[0].startswith(("#", "%")):
            continue
        if len(given) < 4 and (role := role_of(" ".join(row))):
            blocks.setdefault(name := role, _Block())
        elif row[-1] == "=" and len(row) < 4 and (block.rows or name == "matrix"):
            name = f"{row[0]} in row {k}"  # Any other variable, or `ans`
            blocks[name] = _Block()
        elif (role := role_of(given[0])) and _is_numeric(given[1:]):
            block = blocks.setdefault(name := role, _Block(blocks["matrix"].header[1:]))
            block.rows.append((k, [cell for cell in row[row.index(given[0]) + 1 :] if cell != "="]))
        elif row[-1] == "*" and len(given) == 2:
            block.scale = given[0]
        elif _is_numeric(row) and (block.rows or not _numbers_columns(row, name)):
            block.rows.append((k, row))
        elif not block.rows:
            block.header = row
    found = (_arrays(name, block) for name, block in blocks.items() if block.rows)
    return {name: array for arrays in found for name, array in arrays.items()}


def _in_our_order(rows: Rows) -> Rows:
    """Under headings like `to 0`, as we write them, columns may be moved and others added."""
    for k, header in enumerate(rows[:20]):
        names = [tidy(cell).lower() for cell in header]
        found = [(int(m[1]), p) for p, name in enumerate(names) if (m := _TARGET.fullmatch(name))]
        if len(found) > 1:
            places = [names.index(name) for name in ("matrix", "state") if name in names]
            places += [place for _, place in sorted(found)]
            places += [p for p, name in enumerate(columns_named(names)) if name in _RATE_COLUMNS]
            body = [
                row if len(row) > len(header) else [row[p] if p < len(row) else "" for p in places]
                for row in rows[k:]
            ]
            return [*rows[:k], *body]
    return rows


def _is_numeric(row: Sequence[str]) -> bool:
    given = [cell for cell in row if cell][:_SAMPLE]
    return 0 < len(given) <= 2 * sum(map(is_numeral, given))


def _numbers_columns(row: Sequence[str], name: str) -> bool:
    """Whether `row` is a header like `state, 0, 1, 2`."""
    if name in ("d1", "rates") and is_numeral(row[0]):
        return False
    return counts_up([cell for cell in row if is_numeral(cell)])


def _arrays(name: str, block: _Block) -> dict[str, Any]:
    lines, rows = zip(*block.rows, strict=True)
    check_state_count(len(rows) // 2, birth_death=True)
    width = max(map(len, rows))
    check_state_count(min(width, len(rows)) - 2, birth_death=False)
    check_state_count(width // 2, birth_death=True)
    if not any(is_numeral(row[0]) for row in rows if len(row) == width):
        # Between spaces, a row with no label is a cell short.
        rows = tuple(["", *row] if len(row) < width and is_numeral(row[0]) else row for row in rows)
    places = [p for p in range(width) if any(p < len(row) and row[p] for row in rows)]
    labels = [row[places[0]] if places[0] < len(row) else "" for row in rows]
    # Only D1 could start with a column 1, 2, 3: the other matrices start below 0.
    counted = counts_up(labels) and len(places) > (len(rows) if name == "d1" else 1)
    if counted or not any(map(is_numeral, labels)):
        places = places[1:]
    ends = [max(p for p, cell in enumerate(row) if cell) for row in rows]
    usual = max(set(ends), key=ends.count)
    for line, row, end in zip(lines, rows, ends, strict=True):
        if end > usual or (end < usual and len(row) <= usual):
            raise InputError(
                f"Row {line} has {end + 1} cell{'s' * bool(end)}, but row "
                f"{lines[ends.index(usual)]} has {usual + 1}. Give every row of a matrix as many, "
                "and write 0 where one is empty."
            )
    matrix = _numbers(lines, [[row[p] for p in places] for row in rows])
    with np.errstate(all="ignore"):
        matrix *= Notation().read(block.scale)
    # R and pandas give the labels no heading.
    header = ["", *block.header] if len(block.header) == len(places) < width else block.header
    headed = len(header) >= width and role_of(name) in (None, "generator")
    headings = columns_named(header[:width]) if headed else [None] * width
    rates = [k for k, place in enumerate(places) if headings[place] in _RATE_COLUMNS]
    if name == "rates" and matrix.shape[1] == len(rows) + 1 > 2:
        # R's cbind(Q, rates) heads one column only: the one that is not the generator's.
        rates = [0 if matrix[0, 0] >= 0 else -1]
    if len(rates) == 1:
        return {"generator": np.delete(matrix, rates, axis=1), "rates": matrix[:, rates[0]]}
    return {name: matrix}


def _numbers(lines: Sequence[int], rows: Rows) -> Any:
    try:
        return np.array([list(map(float, row)) for row in rows])
    except ValueError:
        notation = Notation({cell for row in rows for cell in row})
    matrix = np.empty((len(rows), len(rows[0])))
    for k, row in enumerate(rows):
        try:
            if not all(row):
                raise InputError("a cell is empty. Write 0 where there is no rate.")
            matrix[k] = [0.0 if cell == "0" else notation.read(cell) for cell in row]
        except InputError as error:
            raise InputError(f"Row {lines[k]}: {error}") from None
    return matrix
