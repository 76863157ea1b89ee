"""What the functions that spell a matrix mean in MATLAB, NumPy and R."""

from typing import Any

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_GENERAL_STATES

_MODELS = {
    "MAP": ("D0", "D1"),
    "map": ("D0", "D1"),
    "MMPP": ("generator", "rates"),
    "BirthDeathMMPP": ("birth", "death", "rates"),
}
_UNCHANGED = {"array", "asarray", "Matrix", "mat", "sparse", "full", "float64"}


def call(path: str, values: list[Any], options: dict[str, Any]) -> Any:
    """The value of a call such as `np.diag(values)`. Other functions are refused, never run."""
    name = path.rpartition(".")[2]
    if name in _MODELS and len(values) <= len(_MODELS[name]):
        return dict(zip(_MODELS[name], values, strict=False)) | options
    if name == "list":
        return options or values
    if "data" in options:
        values = [options.pop("data"), *values]
    options.pop("dtype", None)
    if name == "matrix" and values and (len(values) > 1 or options):
        return _r_matrix(numbers(values[0]), values[1:], options)
    if values and not options:
        arrays = [numbers(value) for value in values]
        if name in (*_UNCHANGED, "matrix") and len(arrays) == 1:
            return arrays[0]
        if name == "c":
            return np.concatenate([array.ravel(order="F") for array in arrays])
        if name in ("rbind", "cbind"):
            rows = stacked([array.ravel() for array in arrays])
            if all(array.ndim < 2 for array in arrays):
                return rows if name == "rbind" else rows.T
        if name == "t" and len(arrays) == 1:
            return arrays[0].T
        if (
            name == "diag"
            and len(arrays) == 1
            and max(arrays[0].shape, default=0) == arrays[0].size
        ):
            if arrays[0].size > MAX_GENERAL_STATES:
                raise InputError(f"diag takes at most {MAX_GENERAL_STATES:,} numbers. Give rates.")
            return np.diag(arrays[0].ravel())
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


def _r_matrix(data: Any, values: list[Any], options: dict[str, Any]) -> Any:
    """R fills a matrix column by column, unless `byrow` is set."""
    names = ("nrow", "ncol", "byrow")
    free = [name for name in names if name not in options]
    given = dict(zip(free, values, strict=False)) | options
    if set(given) - set(names) or any(numbers(value).ndim for value in given.values()):
        raise InputError("matrix() is read with nrow, ncol and byrow only, each one value.")
    sides = [given.get(name, -1) for name in names[:2]]
    try:
        return data.reshape([int(side) for side in sides], order="C" if given.get("byrow") else "F")
    except (ValueError, OverflowError):
        raise InputError(
            f"matrix() has {data.size} numbers, which do not fill its shape. Check nrow and ncol."
        ) from None
