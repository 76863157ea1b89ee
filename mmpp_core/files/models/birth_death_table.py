"""A birth-death MMPP as a table with one row a state.

A row gives the rates out of its state: birth leads up, and death down. So the first state has no
death rate and the last no birth rate. `find_table` finds the table among rows of cells from any
source, and `BirthDeathTable.process` reads its numbers.
"""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations
from typing import Self

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.cells import written_cells
from mmpp_core.files.models.variables import arrays_of
from mmpp_core.files.numerals import Notation, all_digits, is_missing, is_numeral, tidy
from mmpp_core.limits import MAX_RATE, check_state_count
from mmpp_core.models import BirthDeathMMPP

COLUMNS = ("birth", "death", "rate")
LABELS = {"birth": "birth rate", "death": "death rate", "rate": "arrival rate"}

Rows = Sequence[Sequence[str]]
_Numbered = list[tuple[int, list[str]]]

_HEADER_ADVICE = "Put a header above the numbers: state, birth, death, rate."
_NAMES = {
    "state": "state i j k n index idx phase level no id #",
    "birth": "birth up upward forward b beta β",
    "death": "death down downward backward d mu μ delta δ",
    "rate": "rate arrival intensity poisson r",
    "lambda": "lambda lam λ",
}
_COLUMN_OF = {name: column for column, names in _NAMES.items() for name in names.split()}
_FILLERS = {"rate", "transition", "number", "of", "i", "j", "k", "n", "poisson"}
_UNIT = re.compile(r"(?:/ ?|(?<![a-z])per[ _])([^\W\d_]+)")
"""The time unit in a heading such as `birth (1/s)` or `rate per ms`."""


class CellError(InputError):
    """A fault in the cell of this `state` and `column`."""

    state: int
    column: str


@dataclass(frozen=True)
class BirthDeathTable:
    """For each state, the text of its cells in the order of `COLUMNS`."""

    cells: Rows
    source_rows: Sequence[int] = ()
    """Where each state stood in the source, counted from 1."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out in finding the table, to be shown to the user."""

    @classmethod
    def of(cls, process: BirthDeathMMPP, write: Callable[[float], str] = all_digits) -> Self:
        """The table of `process`, which gives it exactly unless `write` rounds its numbers."""
        birth, death, rates = (list(map(write, array)) for array in arrays_of(process).values())
        return cls(list(zip([*birth, ""], ["", *death], rates, strict=True)))

    def process(self, *, unit: str = "") -> BirthDeathMMPP:
        """The model, or a `CellError` for the first cell that is at fault."""
        n = len(self.cells)
        check_state_count(n, birth_death=True)
        if not n:
            raise InputError("The table is empty. Give it a row for each state.")
        notation = Notation(cell for row in self.cells for cell in row)
        rates: dict[str, list[float]] = {column: [] for column in COLUMNS}
        for state, row in enumerate(self.cells):
            for column, cell in zip(COLUMNS, row, strict=True):
                try:
                    if (column, state) in (("death", 0), ("birth", n - 1)):
                        _check_impossible(cell, column)
                    else:
                        rates[column].append(_rate(cell, column, notation))
                except InputError as error:
                    raise self._fault(state, column, str(error)) from None
        if not any(rates["rate"]):
            raise self._fault(0, "rate", "every one is 0, so nothing arrives. Raise at least one.")
        return BirthDeathMMPP(rates["birth"], rates["death"], rates["rate"], unit=unit)

    def _fault(self, state: int, column: str, reason: str) -> CellError:
        row = f"State {state}"
        if self.source_rows:
            row = f"Row {self.source_rows[state]} (state {state})"
        error = CellError(f"{row}, {LABELS[column]}: {reason}")
        error.state, error.column = state, column
        return error


def read_table(text: str) -> BirthDeathTable:
    r"""The table in pasted text, or in the text of a file.

    >>> read_table("death;birth;rate\n-;0,5;2\n1,5;-;10").process()
    <BirthDeathMMPP: 2 states, mean rate 4>
    """
    return find_table(*written_cells(text))


def find_table(rows: Rows, blanks_vanish: bool = False) -> BirthDeathTable:
    """The table in these rows, less titles, blank rows and notes beneath.

    `blanks_vanish` says that the source cannot show an empty cell, as when spaces separate them.
    """
    filled = [(k, [tidy(cell) for cell in row]) for k, row in enumerate(rows, 1) if any(row)]
    header = next((each for each in filled if is_header(each[1])), None)
    body = [each for each in filled if any(each[1]) and each[0] > (header[0] if header else 0)]
    numeric = [k for k, (_, row) in enumerate(body) if _is_numeric(row)]
    if not numeric:
        raise InputError(
            "There are no rows of numbers. Give a row for each state, with its birth, death and "
            "arrival rate."
        )
    first, last = numeric[0], numeric[-1] + 1
    around, body = body[:first] + body[last:], body[first:last]
    check_state_count(len(body), birth_death=True)
    notes = [f"Row {k} was left out, as it is not numbers." for k, _ in around[:3]]
    if header:
        if all(len(row) == len(header[1]) + 1 and row[-1] for _, row in body) and counts_up(
            [row[0] for _, row in body]
        ):
            header[1].insert(0, "")  # R and pandas give the rows' numbers no heading.
        places = _places_by_name(*header, notes)
    width = len(header[1]) if header else max(len(row) for _, row in body)
    if blanks_vanish and header:
        for (_, row), column in ((body[0], "death"), (body[-1], "birth")):
            if len(row) == width - 1:
                row.insert(places[column], "")
    for k, row in body:
        if any(row[width:]) or (blanks_vanish and len(row) < width):
            raise InputError(
                f"Row {k} has {len(row)} cell{'s' * (len(row) != 1)}, but the table has {width} "
                "columns. Write - for an empty cell, and do not separate cells by commas if "
                "numbers hold commas."
            )
        row.extend([""] * (width - len(row)))
    if not header:
        places = _places_by_shape([row for _, row in body], notes)
    if "state" in places:
        body = _in_state_order(body, places["state"], notes)
    cells = [[row[places[column]] for column in COLUMNS] for _, row in body]
    return BirthDeathTable(cells, [k for k, _ in body], tuple(notes))


def columns_named(cells: Sequence[str]) -> list[str | None]:
    """For each cell "state", "birth", "death", "rate" or None.

    Lambda is the birth rate or the arrival rate, whichever the other headings leave open.

    >>> columns_named(["n", "λ", "μ", "Arrival rate (1/s)", "Notes"])
    ['state', 'birth', 'death', 'rate', None]
    """
    named = [_column(cell) for cell in cells]
    left_open = [column for column in ("birth", "rate") if column not in named]
    meaning = left_open[0] if len(left_open) == 1 else None
    return [meaning if column == "lambda" else column for column in named]


def is_header(row: Sequence[str]) -> bool:
    """Whether `row` names at least two of the columns of rates."""
    return len(set(columns_named(row)) & set(COLUMNS)) >= 2


def counts_up(cells: Sequence[str]) -> bool:
    """Whether `cells` are 0, 1, 2 or 1, 2, 3 and so on."""
    with suppress(ValueError):
        numbers = [float(tidy(cell)) for cell in cells]
        return len(cells) > 1 and numbers in ([*range(len(cells))], [*range(1, len(cells) + 1)])
    return False


def is_void(cell: str) -> bool:
    """Whether `cell` says that there is no such transition: it is blank, a dash or 0."""
    with suppress(InputError):
        return is_missing(cell) or Notation().read(cell) == 0
    return False


def _column(heading: str) -> str | None:
    if len(heading) > 80 or is_numeral(heading):
        return None
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).lower()
    text = _UNIT.sub(" ", re.sub(r"[(\[].*", "", text))
    words = [re.sub(r"(?<=..)s$", "", word) for word in re.findall(r"[^\W\d_]+", text)]
    words = [word.removesuffix("rate") or word for word in words] or [text.strip()]
    telling = [word for word in words if word not in _FILLERS] or words[:1]
    meanings = {_COLUMN_OF.get(word) for word in telling}
    if len(meanings) > 1:
        meanings.discard("lambda")
    return meanings.pop() if len(meanings) == 1 else None


def _is_numeric(row: Sequence[str]) -> bool:
    given = [cell for cell in row if not is_missing(cell)]
    numbers = sum(map(is_numeral, given))
    return numbers >= 2 or 0 < len(given) <= 2 * numbers


def _check_impossible(cell: str, column: str) -> None:
    if not is_void(cell):
        which, side = ("first", "below") if column == "death" else ("last", "above")
        raise InputError(
            f"it is {quoted(cell)}, but the {which} state has none {side} it. Leave the cell "
            "empty: a row gives the rates out of its own state."
        )


def _rate(cell: str, column: str, notation: Notation) -> float:
    least = "0 or more" if column == "rate" else "above 0"
    if not tidy(cell):
        raise InputError(f"the cell is empty. Give a number, {least}.")
    value = notation.read(cell)
    if value < 0:
        raise InputError(f"it is {value:g}, but it must be {least}.")
    if value == 0 and column != "rate":
        raise InputError("it is 0, which cuts the chain in two. Raise it, or remove states.")
    if value > MAX_RATE:
        raise InputError(f"it is {value:g}, and the limit is {MAX_RATE:g}. Use a shorter unit.")
    return value


def _places_by_name(k: int, header: list[str], notes: list[str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for place, (heading, column) in enumerate(zip(header, columns_named(header), strict=True)):
        if column in places and column in COLUMNS:
            raise InputError(
                f"Row {k} has two columns for the {LABELS[column]}: "
                f"{quoted(header[places[column]])} and {quoted(heading)}. Remove or rename one."
            )
        if column and (column not in places or "state" in heading.lower()):
            places[column] = place
    for column in COLUMNS:
        if column not in places:
            raise InputError(
                f"The header in row {k} has no column for the {LABELS[column]}. "
                f"Add one, or name it {column!r}."
            )
    found = (_UNIT.search(header[places[column]].lower()) for column in COLUMNS)
    units = sorted({unit[1] for unit in found if unit})
    if len(units) > 1:
        raise InputError(
            f"The header in row {k} has rates per {units[0]} and per {units[1]}. "
            "Give all rates in one time unit."
        )
    unused = [name for place, name in enumerate(header) if name and place not in places.values()]
    if unused:
        notes.append(f"Columns left out: {quoted(unused)[1:-1]}.")
    return places


def _places_by_shape(rows: Rows, notes: list[str]) -> dict[str, int]:
    """Without a header, the impossible first death and last birth tell the columns apart."""
    used = [place for place, cells in enumerate(zip(*rows, strict=True)) if any(cells)]
    if len(rows) == 1 and len(rows[0]) in (3, 4):
        used = list(range(len(rows[0])))
    if len(used) not in (3, 4):
        raise InputError(
            f"The number of columns is {len(used)}, but a table has birth, death and arrival "
            f"rates, and may have states. {_HEADER_ADVICE}"
        )
    usual = tuple(used[-3:])
    fitting = [
        (birth, death, rate)
        for birth, death, rate in permutations(usual)
        if is_void(rows[-1][birth])
        and is_void(rows[0][death])
        and not (is_missing(rows[0][rate]) or is_missing(rows[-1][rate]))
    ]
    if len(fitting) > 1 and usual not in fitting:
        raise InputError(f"It is not clear which column is which. {_HEADER_ADVICE}")
    places = dict(zip(COLUMNS, fitting[0] if fitting else usual, strict=True))
    if len(used) == 4:
        places["state"] = used[0]
    order = ", ".join(sorted(places, key=places.__getitem__))
    notes.append(f"No header was recognised, so the columns were read as {order}.")
    return places


def _in_state_order(body: _Numbered, place: int, notes: list[str]) -> _Numbered:
    notation, states = Notation(row[place] for _, row in body), {}
    for k, row in body:
        try:
            states[k] = notation.read(row[place])
        except InputError:
            raise InputError(
                f"Row {k}, state: {quoted(row[place])} is not a whole number from 0. "
                "Number the states, or remove the row."
            ) from None
    body = sorted(body, key=lambda each: states[each[0]])
    first = max(int(min(states.values())), 0)
    for expected, (k, _) in enumerate(body, first):
        if states[k] != expected:
            raise InputError(
                f"Row {k}, state: it is {states[k]:g}, but state {expected:g} is next. Give each "
                "state one row, and a whole number from 0."
            )
    if first:
        notes.append(f"States count from 0 here, so your state {first:g} is state 0.")
    return body
