"""A model as Python, MATLAB or LaTeX text. Its unit is a user's text, and is escaped."""

import json
import re
from collections.abc import Iterable, Iterator
from itertools import product

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.files.numerals import all_digits
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, narrowest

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


def python_text(process: MAP) -> str:
    """A script that builds `process` with this library."""
    process = narrowest(process)
    arrays = _arrays(process)
    lines = ["import mmpp_core as mc", "", *_assignments(arrays, ", ", "[{}],", "]")]
    lines.append(f"unit = {json.dumps(process.unit, ensure_ascii=False)}")
    lines.append(f"process = mc.{type(process).__name__}({', '.join(arrays)}, unit=unit)")
    return "\n".join([*lines, ""])


def matlab_text(process: MAP) -> str:
    """A script that defines D0, D1, and the cell `MAP` that holds both."""
    process = narrowest(process)
    unit = _one_line(process.unit).replace("'", "''")
    lines = [f"unit = '{unit}';", *_assignments(_arrays(process), " ", "{}", "];")]
    if isinstance(process, BirthDeathMMPP):
        # With one state, birth is [], whose diag is empty too.
        moves = "diag(birth, 1) + diag(death, -1)" if process.n_states > 1 else "0"
        lines += [f"Q = {moves};", "Q = Q - diag(sum(Q, 2));"]
    if isinstance(process, MMPP):
        lines += ["D1 = diag(rates);", "D0 = Q - D1;"]
    return "\n".join([*lines, "MAP = {D0, D1};", ""])


def latex_text(process: MAP) -> str:
    """A table or matrices, to six digits, in parts that each fit a page. It needs no package."""
    process = narrowest(process)
    arrays, lines = _arrays(process), []
    if isinstance(process, BirthDeathMMPP):
        birth, death, rates = (list(map(_rounded, array)) for array in arrays.values())
        states = map(str, range(process.n_states))
        rows = list(zip(states, [*birth, ""], ["", *death], rates, strict=True))
        for top in range(0, len(rows), _ROWS):
            lines += [
                r"\begin{center}\begin{tabular}{rrrr}",
                r"State & Birth & Death & Arrival rate \\ \hline",
                *(_latex_row(cell and f"${cell}$" for cell in row) for row in rows[top:][:_ROWS]),
                r"\end{tabular}\end{center}",
            ]
    else:
        symbols = {"Q": "Q", "rates": r"\lambda", "D0": "D_0", "D1": "D_1"}
        for name, array in arrays.items():
            lines += _latex_matrix(symbols[name], array.reshape(-1, process.n_states))
    if process.unit:
        unit = "".join(_LATEX.get(char, char) for char in _one_line(process.unit))
        lines += ["", f"Rates are per {unit}."]
    return "\n".join([*lines, ""])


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


def _arrays(process: MAP) -> dict[str, FloatArray]:
    if isinstance(process, BirthDeathMMPP):
        return {"birth": process.birth, "death": process.death, "rates": process.rates}
    if isinstance(process, MMPP):
        return {"Q": process.generator, "rates": process.rates}
    return {"D0": process.d0, "D1": process.d1}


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
