"""The rows of the grid in which a birth-death table is edited, and what a paste does to them."""

from collections.abc import Sequence
from contextlib import suppress

from mmpp_core.errors import InputError
from mmpp_core.files import (
    COLUMNS,
    BirthDeathTable,
    Notation,
    Rows,
    columns_named,
    is_header,
    is_numeral,
    is_void,
    read_table,
    split_cells,
)
from mmpp_core.formats import count
from mmpp_core.limits import check_state_count
from mmpp_views.workspace.state import Json


def grid_rows(table: BirthDeathTable) -> list[Json]:
    return [dict(zip(COLUMNS, row, strict=True)) for row in table.cells]


def grid_table(rows: Sequence[Json]) -> BirthDeathTable:
    check_state_count(len(rows), birth_death=True)
    return BirthDeathTable([[str(row.get(column) or "") for column in COLUMNS] for row in rows])


def default_title(states: int) -> str:
    return f"Table of {count(states, 'state')}"


def paste_table(text: str) -> BirthDeathTable:
    """The whole table in `text`. Cells that are at fault stay as they are, to be mended."""
    table = read_table(text)
    return BirthDeathTable(
        _with_points(table.cells), notes=("The table was replaced.", *table.notes)
    )


def paste_at(table: BirthDeathTable, text: str, state: int, column: str) -> BirthDeathTable:
    """A whole table replaces `table`. Anything less goes in from this cell, adding rows."""
    block = split_cells(text)
    if not any(map(any, block)):
        raise InputError("There is nothing to paste. Copy some cells first.")
    if _is_whole(block, state):
        return paste_table(text)
    width = max(map(len, block))
    start = COLUMNS.index(column) if column in COLUMNS else 0
    places = list(range(start, start + width))
    named = columns_named(block[0])
    if len(named) == width and all(name in COLUMNS for name in named):
        places, block = [COLUMNS.index(str(name)) for name in named], block[1:]
    if places[-1] >= len(COLUMNS):
        raise InputError(
            f"The pasted cells are {width} columns wide, and do not fit from this cell. "
            "Paste them further left."
        )
    check_state_count(state + len(block), birth_death=True)
    cells = [list(row) for row in table.cells]
    cells += [[""] * len(COLUMNS) for _ in range(state + len(block) - len(cells))]
    for row, pasted in zip(cells[state:], _with_points(block), strict=False):
        for place, cell in zip(places, pasted or [""] * width, strict=False):
            row[place] = cell
    return BirthDeathTable(cells, notes=(f"Pasted {count(len(block), 'row')} from state {state}.",))


def _is_whole(block: Rows, state: int) -> bool:
    width = max(map(len, block))
    if width < len(COLUMNS):
        return False
    if width > len(COLUMNS) or any(map(is_header, block)):
        return True
    numeric = [row for row in block if any(map(is_numeral, row))]
    if len(numeric) < 2:
        return False
    # Full rows at the top replace the table too: what was left beneath them would pass unseen.
    first, last = ({k for k, cell in enumerate(numeric[end]) if is_void(cell)} for end in (0, -1))
    return state == 0 or bool(first - last and last - first)


def _with_points(rows: Rows) -> Rows:
    """Decimal commas are settled now, while the numbers that explain them are together."""
    notation = Notation(cell for row in rows for cell in row)
    settled = [list(row) for row in rows]
    for row in settled:
        for place, cell in enumerate(row):
            with suppress(InputError):
                row[place] = notation.plain(cell)
    return settled
