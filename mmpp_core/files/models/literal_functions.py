"""What the functions that spell a matrix mean in MATLAB, NumPy and R."""

from typing import Any

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.models.variables import by_headings
from mmpp_core.limits import MAX_GENERAL_STATES

_MODELS = {
    "MAP": ("D0", "D1"),
    "map": ("D0", "D1"),
    "MMPP": ("generator", "rates"),
    "BirthDeathMMPP": ("birth", "death", "rates"),
}
_UNCHANGED = {"array", "asarray", "Matrix", "mat", "sparse", "full", "float64", "matrix"}


def call(path: str, given: dict[int | str, Any]) -> Any:
    """The value of a call such as `np.diag(values)`. Other functions are refused, never run."""
    name = path.rpartition(".")[2]
    given = {key: value for key, value in given.items() if key != "dtype"}
    values = [value for key, value in given.items() if isinstance(key, int) or key == "data"]
    options = {key: v for key, v in given.items() if isinstance(key, str) and key != "data"}
    if name in _MODELS and len(values) <= len(_MODELS[name]):
        return dict(zip(_MODELS[name], values, strict=False)) | options
    if name == "list":
        return options or values
    if name == "c" and values and all(isinstance(value, str) for value in values):
        return values
    if name in ("c", "rbind", "cbind") and given:
        return _r_joined(name, [numbers(value) for value in given.values()], list(map(str, given)))
    if name == "structure" and len(values) == 1:
        return _r_structure(values[0], {key.lower(): value for key, value in options.items()})
    if name == "matrix" and values and (len(values) > 1 or options):
        return _r_matrix(numbers(values[0]), values[1:], options)
    if len(values) == 1 and not options:
        array = numbers(values[0])
        if name in (*_UNCHANGED, "t"):
            return array.T if name == "t" else array
        if name == "diag" and max(array.shape, default=0) == array.size:
            if array.size > MAX_GENERAL_STATES:
                raise InputError(f"diag takes at most {MAX_GENERAL_STATES:,} numbers. Give rates.")
            return np.diag(array.ravel())
    raise InputError(f"this use of {quoted(path)} cannot be read. Paste its result as numbers.")


def numbers(value: Any) -> Any:
    """`value` as an array."""
    if isinstance(value, list):
        return stacked([numbers(each) for each in value])
    if not isinstance(value, np.ndarray | np.generic):
        raise InputError(f"{quoted(value)} is not a number. Give only numbers in a matrix.")
    return value


def stacked(rows: list[Any]) -> Any:
    """Rows of one shape as one array."""
    for k, row in enumerate(rows):
        if row.shape != rows[0].shape:
            raise InputError(
                f"row {k} has {row.size} numbers, but row 0 has {rows[0].size}. "
                "Give every row as many; rows count from 0."
            )
    if rows and rows[0].ndim > 2:
        raise InputError("the brackets are nested too deeply. A matrix has rows of numbers.")
    return np.array(rows, dtype=float)


def _r_joined(name: str, arrays: list[Any], headings: list[str]) -> Any:
    """What `c`, `rbind` or `cbind` makes of vectors and matrices."""
    if name == "c":
        return np.concatenate([array.ravel(order="F") for array in arrays])
    parts = [np.atleast_2d(array.T if name == "cbind" else array) for array in arrays]
    rows = stacked([row for part in parts for row in part])
    return rows if name == "rbind" else by_headings(rows.T, headings)


def _r_structure(data: Any, attributes: dict[str, Any]) -> Any:
    """What `dput` writes: a matrix with its `dim`, a data frame, or a list with a class."""
    if isinstance(data, dict) and "data.frame" in str(attributes.get("class")):
        return by_headings(numbers(list(data.values())).T, list(data))
    if "dim" not in attributes:
        return data
    return _filled(numbers(data), numbers(attributes["dim"]).ravel()[:4], attributes)


def _r_matrix(data: Any, values: list[Any], options: dict[str, Any]) -> Any:
    names = ("nrow", "ncol", "byrow")
    free = [name for name in names if name not in options]
    given = dict(zip(free, values, strict=False)) | options
    if set(given) - {*names, "dimnames"} or any(
        numbers(given[n]).ndim for n in {*given} & {*names}
    ):
        raise InputError("matrix() is read with nrow, ncol and byrow only, each one value.")
    return _filled(data, [given.get(name, -1) for name in names[:2]], given)


def _filled(data: Any, sides: Any, options: dict[str, Any]) -> Any:
    """R fills a matrix column by column, unless `byrow` is set."""
    try:
        matrix = data.reshape(list(map(int, sides)), order="C" if options.get("byrow") else "F")
    except (ValueError, OverflowError):
        raise InputError(
            f"the matrix has {data.size} numbers, which do not fill its shape. "
            "Check nrow and ncol, or dim."
        ) from None
    match options.get("dimnames"):
        case [_, [*headings]]:
            return by_headings(matrix, list(map(str, headings)))
    return matrix
