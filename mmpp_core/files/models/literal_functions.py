"""What the brackets, operators and functions that spell a matrix mean in MATLAB, NumPy and R."""

import math
import operator
from typing import Any

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.models.variables import by_headings
from mmpp_core.files.saved_variables import stepped
from mmpp_core.limits import MAX_GENERAL_STATES

_MODELS = {
    "MAP": ("D0", "D1"),
    "map": ("D0", "D1"),
    "MMPP": ("generator", "rates"),
    "BirthDeathMMPP": ("birth", "death", "rates"),
}
_UNCHANGED = {"array", "asarray", "Matrix", "mat", "sparse", "full", "float64", "matrix"}
_OPERATORS = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}


def numbers(value: Any) -> Any:
    """`value` as an array. The members of a list are its rows."""
    if isinstance(value, np.ndarray | np.generic):
        return value
    if not isinstance(value, list):
        raise InputError(f"{quoted(value)} is not a number. Give only numbers in a matrix.")
    rows = list(map(numbers, value))
    for k, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise InputError(
                f"row {k} has {row.size} numbers, but row 0 has {rows[0].size}. "
                "Give every row as many; rows count from 0."
            )
    if rows and rows[0].ndim > 2:
        raise InputError("the brackets are nested too deeply. A matrix has rows of numbers.")
    return np.array(rows, dtype=float)


def bracketed(rows: list[list[Any]]) -> Any:
    """MATLAB's rows of numbers, or Python's list, in which a line break means nothing."""
    items = [item for row in rows for item in row]
    return numbers(rows if len(rows) > 1 and all(map(np.isscalar, items)) else items)


def combined(sign: str, left: Any, right: Any) -> Any:
    """Only the arithmetic that means the same in all three languages."""
    left, right, sign = numbers(left), numbers(right), sign.removeprefix(".")
    allowed = {
        "+": left.shape == right.shape or not (left.ndim and right.ndim),
        "*": not (left.ndim and right.ndim),
        "/": not right.ndim,
    }.get(sign.replace("-", "+"), not (left.ndim or right.ndim))
    if not allowed:
        raise InputError(f"{sign} cannot join these matrices. Paste the result.")
    return _OPERATORS.get(sign, operator.pow)(left, right)


def ranged(ends: list[Any]) -> Any:
    """`3:1` or `0:5:10`."""
    if any(end.ndim for end in ends):
        raise InputError("a range runs from one number to another. Paste its numbers.")
    step = ends[1] if len(ends) == 3 else np.copysign(1, ends[1] - ends[0])
    return stepped(ends[0], ends[-1], step)


def call(path: str, given: dict[int | str, Any]) -> Any:
    """The value of a call such as `np.diag(values)`. Other functions are refused, never run."""
    name = path.rpartition(".")[2]
    given = {key: value for key, value in given.items() if key != "dtype"}
    values = [value for key, value in given.items() if isinstance(key, int) or key == "data"]
    options = {k: v for k, v in given.items() if isinstance(k, str) and k != "data"}
    if name in _MODELS and len(values) <= len(_MODELS[name]):
        return dict(zip(_MODELS[name], values, strict=False)) | options
    if name == "list":
        return options or values
    if name == "c" and values and all(isinstance(value, str) for value in values):
        return values
    if name == "c" and given:
        return np.concatenate([numbers(value).ravel(order="F") for value in given.values()])
    if name in ("rbind", "cbind") and given:
        parts = (numbers(v).T if name == "cbind" else numbers(v) for v in given.values())
        rows = numbers([row for part in parts for row in np.atleast_2d(part)])
        return rows if name == "rbind" else by_headings(rows.T, list(map(str, given)))
    if name == "structure" and len(values) == 1:
        return _r_structure(values[0], {key.lower(): value for key, value in options.items()})
    if name == "matrix" and values and (len(values) > 1 or options):
        free = [key for key in ("nrow", "ncol", "byrow") if key not in options]
        options |= dict(zip(free, values[1:], strict=False))
        return _r_matrix(values[0], [options.pop("nrow", -1), options.pop("ncol", -1)], options)
    if len(values) == 1 and not options:
        array = numbers(values[0])
        if name in (*_UNCHANGED, "t"):
            return array.T if name == "t" else array
        if name == "diag" and max(array.shape, default=0) == array.size:
            if array.size > MAX_GENERAL_STATES:
                raise InputError(f"diag takes at most {MAX_GENERAL_STATES:,} numbers. Give rates.")
            return np.diag(array.ravel())
    raise InputError(f"this use of {quoted(path)} cannot be read. Paste its result as numbers.")


def _r_structure(data: Any, attributes: dict[str, Any]) -> Any:
    """What `dput` writes: a matrix with its `dim`, a data frame, or a list with a class."""
    if isinstance(data, dict) and "data.frame" in str(attributes.get("class")):
        return by_headings(numbers(list(data.values())).T, list(data))
    if "dim" not in attributes:
        return data
    sides = numbers(attributes["dim"]).ravel()[:4]
    return _r_matrix(data, sides, {"dimnames": attributes.get("dimnames")})


def _r_matrix(data: Any, sides: Any, options: dict[str, Any]) -> Any:
    """R fills a matrix column by column, unless `byrow` is set."""
    data, byrow = numbers(data), numbers(options.pop("byrow", np.False_))
    if byrow.ndim or set(options) - {"dimnames"}:
        raise InputError("matrix() is read with nrow, ncol and byrow only, each one value.")
    try:
        matrix = data.reshape(list(map(math.trunc, sides)), order="C" if byrow else "F")
    except (ValueError, TypeError, OverflowError):
        raise InputError(
            f"the matrix has {data.size} numbers, which do not fill its shape. "
            "Check nrow and ncol, or dim."
        ) from None
    match options.get("dimnames"):
        case [_, [*headings]]:
            return by_headings(matrix, list(map(str, headings)))
    return matrix
