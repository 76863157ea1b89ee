"""A model as a file. Every format but LaTeX keeps each number to the last bit.

A model's unit is a user's text, so each format escapes it.
"""

import csv
import io
import json
import os
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.files.containers import open_file
from mmpp_core.files.models.as_json import VERSION, model_to_json
from mmpp_core.files.models.birth_death_table import COLUMNS, BirthDeathTable
from mmpp_core.files.models.variables import arrays_of
from mmpp_core.files.numerals import all_digits
from mmpp_core.files.saved_variables import unit_element
from mmpp_core.formats import for_excel
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Stream, Superposition, narrowest

_UNSAFE = re.compile(r"^[-=+@#\s]|\s$|[%;|\"\x00-\x1f\x7f-\x9f\ufffe\uffff]")
"""What a spreadsheet would run, drop or split at."""
_LATEX = {char: f"\\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
}
_WIDTH, _ROWS = 325, 30
"""The points across, at a size of 10, and the rows that fit a page of LaTeX's standard classes."""


class Format(NamedTuple):
    title: str
    content: Callable[[MAP], bytes]


def write_model(process: Stream, path: str | os.PathLike[str]) -> None:
    """Write a model to a file, in the format that the file's ending names.

    Every format but LaTeX keeps each number to the last bit, and `read_model` reads it back.
    Only JSON keeps a fitted model's `verdict`: the others hold the rates and the unit alone.

    Parameters
    ----------
    process
        The model. A `Superposition` is written as .json only.
    path
        The file, which is replaced if it exists. It ends in .json, .csv, .xlsx, .mat or .npz for
        data, in .py or .m for a script, or in .tex for a table or matrices to six digits.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the ending is none of these, or the file cannot be written.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_model(BirthDeathMMPP([1], [3], [2, 10]), f"{folder}/model.csv")
    ...     print(Path(folder, "model.csv").read_text(), end="")
    state,birth,death,rate
    0,1.0,,2.0
    1,,3.0,10.0
    """
    if not isinstance(process, Superposition):
        narrowest(process)
        content = format_of(path).content(process)
    elif format_of(path) is MODEL_FORMATS[".json"]:
        content = model_to_json(process).encode()
    else:
        raise InputError(
            f"The file is {quoted(Path(path).name)}, but only .json can hold a superposition's "
            "classes. Use that ending, or write its .joint process or a reduction of it."
        )
    with open_file(path, "wb") as file:
        file.write(content)


def format_of(path: str | os.PathLike[str]) -> Format:
    """The format that the ending of `path` names."""
    named = isinstance(path, str | os.PathLike)
    if not named or (ending := Path(path).suffix.lower()) not in MODEL_FORMATS:
        raise InputError(
            f"The file is {quoted(Path(path).name if named else path)}, but its name must end "
            f"in one of {', '.join(MODEL_FORMATS)}."
        )
    return MODEL_FORMATS[ending]


def _rows(process: MAP) -> Iterator[list[Any]]:
    """A header and a row for each state. A unit stands in a last column, in the first row."""
    process = narrowest(process)
    targets = [f"to {state}" for state in range(process.n_states)]
    rows: Iterator[list[Any]]
    if isinstance(process, BirthDeathMMPP):
        header = ["state", *COLUMNS]
        columns = [*process.birth.tolist(), None], [None, *process.death.tolist()]
        cells = zip(*columns, process.rates.tolist(), strict=True)
        rows = ([state, *row] for state, row in enumerate(cells))
    elif isinstance(process, MMPP):
        header = ["state", *targets, "rate"]
        table = np.column_stack([process.generator, process.rates])
        rows = ([state, *row.tolist()] for state, row in enumerate(table))
    else:
        header = ["matrix", "state", *targets]
        matrices = ("D0", process.d0), ("D1", process.d1)
        rows = ([name, k, *row.tolist()] for name, each in matrices for k, row in enumerate(each))
    if process.unit:
        unit = _UNSAFE.sub(lambda char: quote(char[0]).replace("-", "%2D"), process.unit)
        header.append("time unit")
        rows = ([*row, None if k else unit] for k, row in enumerate(rows))
    yield header
    yield from rows


def _csv(process: MAP) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(_rows(process))
    return for_excel(text.getvalue()).encode(errors="replace")


def _xlsx(process: MAP) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: object) -> Any:
        if not isinstance(value, float) or not value:
            return value
        # Given a float, openpyxl writes 16 digits, and some need 17.
        exact = WriteOnlyCell(sheet, repr(value))
        exact.data_type = "n"
        return exact

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Model")
    for row in _rows(process):
        sheet.append([cell(value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _mat(process: MAP) -> bytes:
    from scipy.io import savemat
    from scipy.sparse import diags_array

    if isinstance(process, BirthDeathMMPP) and process.n_states > MAX_GENERAL_STATES:
        leaving = np.r_[process.birth, 0] + np.r_[0, process.death] + process.rates
        d0 = diags_array([process.death, -leaving, process.birth], offsets=[-1, 0, 1]).tocsc()
        d1 = diags_array(process.rates).tocsc()
    else:
        d0, d1 = process.d0, process.d1
    cell = np.empty((1, 2), dtype=object)
    cell[0, 0], cell[0, 1] = d0, d1
    file = io.BytesIO()
    savemat(file, {"D0": d0, "D1": d1, "MAP": cell, "format_version": VERSION}, do_compression=True)
    return file.getvalue() + unit_element(process.unit)


def _npz(process: MAP) -> bytes:
    arrays: dict[str, Any]
    large = isinstance(process, BirthDeathMMPP) and process.n_states > MAX_GENERAL_STATES
    arrays = arrays_of(process) if large else {"D0": process.d0, "D1": process.d1}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays, unit=process.unit, format_version=VERSION)
    return file.getvalue()


def _text(lines_of: Callable[[MAP], Iterable[str]]) -> Callable[[MAP], bytes]:
    """The writer of a text file that has these lines for a model in its narrowest class."""
    return lambda process: "\n".join([*lines_of(narrowest(process)), ""]).encode(errors="replace")


def _python(process: MAP) -> Iterator[str]:
    """A script that builds `process` with this library."""
    arrays = _variables(process)
    yield "import mmpp_core as mc\n"
    yield from _assignments(arrays, ", ", "[{}],", "]")
    yield f"unit = {json.dumps(process.unit, ensure_ascii=False)}"
    yield f"process = mc.{type(process).__name__}({', '.join(arrays)}, unit=unit)"


def _matlab(process: MAP) -> Iterator[str]:
    """A script that defines D0, D1, and the cell `MAP` that holds both."""
    yield "unit = '{}';".format(_one_line(process.unit).replace("'", "''"))
    yield from _assignments(_variables(process), " ", "{}", "];")
    if isinstance(process, BirthDeathMMPP):
        # With one state, birth is [], whose diag is empty too.
        yield "Q = diag(birth, 1) + diag(death, -1);" if process.n_states > 1 else "Q = 0;"
        yield "Q = Q - diag(sum(Q, 2));"
    if isinstance(process, MMPP):
        yield from ("D1 = diag(rates);", "D0 = Q - D1;")
    yield "MAP = {D0, D1};"


def _latex(process: MAP) -> Iterator[str]:
    """A table or matrices, to six digits, in parts that each fit a page. It needs no package."""
    if isinstance(process, BirthDeathMMPP):
        rows = BirthDeathTable.of(process, _rounded).cells
        for top in range(0, len(rows), _ROWS):
            yield r"\begin{center}\begin{tabular}{rrrr}"
            yield r"State & Birth & Death & Arrival rate \\ \hline"
            for state, row in enumerate(rows[top : top + _ROWS], top):
                yield _latex_row(cell and f"${cell}$" for cell in (str(state), *row))
            yield r"\end{tabular}\end{center}"
    else:
        symbols = {"generator": "Q", "rates": r"\lambda", "D0": "D_0", "D1": "D_1"}
        for name, array in arrays_of(process).items():
            yield from _latex_matrix(symbols[name], np.atleast_2d(array))
    if unit := "".join(_LATEX.get(char, char) for char in _one_line(process.unit)):
        yield f"\nRates are per {unit}."


def _latex_matrix(symbol: str, matrix: FloatArray) -> Iterator[str]:
    """The matrix in parentheses or, if it is too large, as blocks headed by their states."""
    cells = [list(map(_rounded, row)) for row in matrix.tolist()]
    # A digit takes 5 points, "\times 10^{-9}" less than its letters would, and a gap 10.
    widest = max(5 * len(cell) - 24 * ("^" in cell) for row in cells for cell in row) + 13
    n, room = matrix.shape[1], _WIDTH - 45
    if n * widest <= room and len(cells) <= _ROWS:
        yield rf"\[ {symbol} = \left(\begin{{array}}{{*{{{n}}}{{r}}}}"
        yield from map(_latex_row, cells)
        yield r"\end{array}\right) \]"
        return
    across = room // max(widest, 5 * len(str(n)) + 10)
    for top, left in product(range(0, len(cells), _ROWS), range(0, n, across)):
        columns = range(left, min(left + across, n))
        yield rf"\begin{{center}}$\begin{{array}}{{r|*{{{len(columns)}}}{{r}}}}"
        yield _latex_row([symbol, *map(str, columns)]) + r" \hline"
        for state, row in enumerate(cells[top : top + _ROWS], top):
            yield _latex_row([str(state) if len(cells) > 1 else "", *row[left : left + across]])
        yield r"\end{array}$\end{center}"


def _variables(process: MAP) -> dict[str, FloatArray]:
    return {name.replace("generator", "Q"): array for name, array in arrays_of(process).items()}


def _assignments(arrays: dict[str, FloatArray], between: str, row: str, end: str) -> Iterator[str]:
    """The lines that give each array, to the last bit. `row` is the form of a matrix's row."""
    for name, array in arrays.items():
        rows = [between.join(map(all_digits, each)) for each in np.atleast_2d(array).tolist()]
        if array.ndim == 1:
            yield f"{name} = [{rows[0]}{end}"
        else:
            yield from (f"{name} = [", *(f"    {row.format(each)}" for each in rows), end)


def _rounded(value: float) -> str:
    return re.sub(r"e(.*)", lambda power: rf" \times 10^{{{int(power[1])}}}", f"{value:.6g}")


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _one_line(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


MODEL_FORMATS = {
    ".json": Format("JSON", lambda process: model_to_json(process).encode()),
    ".csv": Format("CSV", _csv),
    ".xlsx": Format("Excel", _xlsx),
    ".mat": Format("MATLAB data", _mat),
    ".npz": Format("NumPy data", _npz),
    ".py": Format("Python", _text(_python)),
    ".m": Format("MATLAB", _text(_matlab)),
    ".tex": Format("LaTeX", _text(_latex)),
}
