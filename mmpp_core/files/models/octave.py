"""The variables in the text that Octave's `save` writes unless it is told another format.

Each has a name, a type, more `# key: value` lines, and then its numbers. The members of a cell or
a struct follow it, in the same form.
"""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from mmpp_core.files.containers import parsing
from mmpp_core.files.mat_elements import MAX_ARRAYS, check_array_count
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES

OCTAVE_VARIABLE = re.compile(r"(?m)^[#%] name: (.*)\n[#%] type: (.*)\n")


def octave_variables(text: str) -> dict[str, Any]:
    r"""Each is an array, text, a list, a dict, or None where no model could use it.

    >>> octave_variables("# name: r\n# type: double_range\n# base, limit, increment\n0 10 5")
    {'r': array([ 0.,  5., 10.])}
    """
    parts = OCTAVE_VARIABLE.split(text, maxsplit=MAX_ARRAYS + 1)
    check_array_count(len(parts) // 3)
    entries = zip(parts[1::3], map(str.strip, parts[2::3]), parts[3::3], strict=True)
    with parsing("Octave file"):
        return dict(_variable(entry, entries) for entry in entries)


def stepped(base: float, limit: float, step: float) -> Any:
    """The range base:step:limit. Of one too long for a model, only the length is kept."""
    slack = 1e-15 * max(abs(base), abs(limit)) / abs(step)  # so that rounding loses no last entry
    count = int(np.clip(np.nan_to_num((limit - base) / step + slack) + 1, 0, 1e15))
    if count > MAX_BIRTH_DEATH_STATES + 1:
        return np.broadcast_to(np.nan, count)
    return np.clip(base + step * np.arange(count), min(base, limit), max(base, limit))


def _variable(entry: tuple[str, ...], rest: Iterator[Any]) -> tuple[str, Any]:
    """The name and value of `entry`, which takes its members from the `rest`."""
    name, kind, body = entry
    if "string" in kind:
        line = re.match(r". elements: 1\n. length: \d+\n(.*)", body)
        return name, line[1] if line else ""
    sizes = {key: int(size) for key, size in re.findall(r"(?m)^[#%] (\w+): (\d+) *$", body)}
    data = re.sub(r"(?m)^[#%].*", "", body).replace("NA", "NaN")
    shape, order = [sizes.get(key, sizes.get("size", 1)) for key in ("rows", "columns")], "C"
    if "ndims" in sizes:
        sides, _, data = data.lstrip().partition("\n")
        shape, order = list(map(int, sides.split())), "F"
    count = math.prod(shape) if kind.endswith("cell") else sizes.get("length", "lazy" in kind)
    members = [_variable(next(rest), rest) for _ in range(count)]
    if kind.endswith(("cell", "lazy_index")):
        cells = [value for _, value in members]
        return name, cells[0] if len(cells) == 1 else cells
    if "struct" in kind:
        return name, dict(members) if math.prod(shape) == 1 else None
    if "complex" in kind:
        return name, np.broadcast_to(1j, shape)  # Enough to refuse it, if it is part of the model.
    if not kind.endswith(("matrix", "scalar", "bool", "range")):
        return name, None
    numbers = np.fromstring(data.strip(), sep=" ")
    return name, _array(kind, numbers, shape, order, body)


def _array(kind: str, numbers: Any, shape: list[int], order: Any, body: str) -> Any:
    from scipy.sparse import coo_array, diags_array

    if "range" in kind:
        base, limit, step = numbers[:3]
        return stepped(base, limit, step) if step else np.broadcast_to(base, int(limit))
    if "diagonal" in kind:
        return diags_array(numbers.reshape(min(shape)), shape=tuple(shape))
    if "permutation" in kind:
        ones = coo_array((np.ones(len(numbers)), (numbers - 1, range(shape[0]))), shape=shape)
        return ones if "orient: c" in body else ones.T
    if "sparse" in kind:
        rows, columns, values = numbers.reshape(int(body.split()[2]), 3).T  # The first line is nnz.
        return coo_array((values, (rows - 1, columns - 1)), shape=tuple(shape))
    return numbers.reshape(shape, order=order)
