"""A model as Python, MATLAB or LaTeX text. Its unit is a user's text, and is escaped."""

import json
import re
from collections.abc import Iterable

from mmpp_core.checks import FloatArray
from mmpp_core.files.numerals import all_digits
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, narrowest

_LATEX = {char: f"\\{char}" for char in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "µ": r"$\mu$",
    "μ": r"$\mu$",
}


def python_text(process: MAP) -> str:
    """A script that builds `process` with this library."""
    process = narrowest(process)
    lines, arrays = ["import mmpp_core as mc", ""], _arrays(process)
    for name, array in arrays.items():
        if array.ndim == 1:
            lines.append(f"{name} = [{_exact(array, ', ')}]")
        else:
            lines += [f"{name} = [", *(f"    [{_exact(row, ', ')}]," for row in array), "]"]
    lines.append(f"unit = {json.dumps(process.unit, ensure_ascii=False)}")
    lines.append(f"process = mc.{type(process).__name__}({', '.join(arrays)}, unit=unit)")
    return "\n".join([*lines, ""])


def matlab_text(process: MAP) -> str:
    """A script that defines D0, D1, and the cell `MAP` that holds both."""
    process = narrowest(process)
    unit = _one_line(process.unit).replace("'", "''")
    lines = [f"unit = '{unit}';"]
    for name, array in _arrays(process).items():
        if array.ndim == 1:
            lines.append(f"{name} = [{_exact(array, ' ')}];")
        else:
            lines += [f"{name} = [", *(f"    {_exact(row, ' ')}" for row in array), "];"]
    if isinstance(process, BirthDeathMMPP):
        lines += ["Q = diag(birth, 1) + diag(death, -1);", "Q = Q - diag(sum(Q, 2));"]
    if isinstance(process, MMPP):
        lines += ["D1 = diag(rates);", "D0 = Q - D1;"]
    return "\n".join([*lines, "MAP = {D0, D1};", ""])


def latex_text(process: MAP) -> str:
    """A table or matrices, to six digits. It needs no package."""
    process = narrowest(process)
    if isinstance(process, BirthDeathMMPP):
        birth, death, rates = (list(map(_rounded, array)) for array in _arrays(process).values())
        states = map(str, range(process.n_states))
        rows = zip(states, [*birth, ""], ["", *death], rates, strict=True)
        lines = [
            r"\begin{tabular}{rrrr}",
            r"State & Birth & Death & Arrival rate \\ \hline",
            *(_latex_row(cell and f"${cell}$" for cell in row) for row in rows),
            r"\end{tabular}",
        ]
    else:
        symbols, lines = {"Q": "Q", "rates": r"\lambda", "D0": "D_0", "D1": "D_1"}, []
        for name, array in _arrays(process).items():
            lines += [
                rf"\[ {symbols[name]} = \left(\begin{{array}}{{*{{{process.n_states}}}{{r}}}}",
                *(_latex_row(map(_rounded, row)) for row in array.reshape(-1, process.n_states)),
                r"\end{array}\right) \]",
            ]
    if process.unit:
        unit = "".join(_LATEX.get(char, char) for char in _one_line(process.unit))
        lines += ["", f"Rates are per {unit}."]
    return "\n".join([*lines, ""])


def _arrays(process: MAP) -> dict[str, FloatArray]:
    if isinstance(process, BirthDeathMMPP):
        return {"birth": process.birth, "death": process.death, "rates": process.rates}
    if isinstance(process, MMPP):
        return {"Q": process.generator, "rates": process.rates}
    return {"D0": process.d0, "D1": process.d1}


def _exact(values: FloatArray, between: str) -> str:
    return between.join(map(all_digits, values.tolist()))


def _rounded(value: float) -> str:
    return re.sub(r"e(.*)", lambda power: rf" \times 10^{{{int(power[1])}}}", f"{value:.6g}")


def _latex_row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _one_line(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)
