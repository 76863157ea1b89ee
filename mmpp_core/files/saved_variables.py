"""The variables that MATLAB, Octave and NumPy save: .mat, Octave's text, and .npz.

SciPy believes the sizes and type codes in a .mat file: a wrong size takes any amount of memory, and
a wrong code can end the process. So the file's elements are checked before SciPy reads them.
"""

import io
import math
import re
import struct
import zlib
from collections.abc import Iterator
from itertools import count
from typing import Any

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.containers import Kind, archive, parsing
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, check_file_size

OCTAVE_VARIABLE = re.compile(r"(?m)^[#%] name: (.*)\n[#%] type: (.*)\n")

_HEADER = 128
_CHUNK = 1 << 14
"""Deflate packs at most about 1,000 to 1, so this many bytes unpack to 17 MB."""
_MAX_ARRAYS = 100_000
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_ELEMENTS = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _FUNCTION: 3, _OPAQUE: 4}
_COMPLEX = 0x800


def stored_variables(data: bytes, kind: Kind) -> dict[str, Any]:
    """Each is an array, text, a list or a dict. `kind` is "mat" or "npz"."""
    with parsing(f".{kind} file"):
        stored = mat_variables(data) if kind == "mat" else _npz_variables(data)
        return {name: _plain(value) for name, value in stored.items()}


def mat_variables(data: bytes) -> dict[str, Any]:
    """The variables of a MATLAB file, as `scipy.io.loadmat` gives them with no options.

    So vectors have two dimensions, cells are arrays of objects, structs are record arrays, sparse
    matrices stay sparse, and whole numbers may come in an integer type.
    """
    from scipy.io import loadmat

    with parsing("MATLAB file"):
        variables = loadmat(io.BytesIO(_checked_mat(data)))
    return {name: value for name, value in variables.items() if not name.startswith("__")}


def octave_variables(text: str) -> dict[str, Any]:
    r"""Each is an array, text, a list, a dict, or None where no model could use it.

    In the text that `save` writes unless it is told another format, each has a name, a type, more
    `# key: value` lines, and then its numbers. The members of a cell or a struct follow it.

    >>> octave_variables("# name: r\n# type: double_range\n# base, limit, increment\n0 10 5")
    {'r': array([ 0.,  5., 10.])}
    """
    parts = OCTAVE_VARIABLE.split(text, maxsplit=_MAX_ARRAYS + 1)
    _check_array_count(len(parts) // 3)
    entries = zip(parts[1::3], map(str.strip, parts[2::3]), parts[3::3], strict=True)
    with parsing("Octave file"):
        return dict(_octave_variable(entry, entries) for entry in entries)


def stepped(base: float, limit: float, step: float) -> Any:
    """The range base:step:limit. Of one too long for a model, only the length is kept."""
    slack = 1e-15 * max(abs(base), abs(limit)) / abs(step)  # so that rounding loses no last entry
    length = int(np.clip(np.nan_to_num((limit - base) / step + slack) + 1, 0, 1e15))
    if length > MAX_BIRTH_DEATH_STATES + 1:
        return np.broadcast_to(np.nan, length)
    return np.clip(base + step * np.arange(length), min(base, limit), max(base, limit))


def unit_element(unit: str) -> bytes:
    """The variable `unit`, to follow what SciPy writes.

    SciPy would store UTF-8 but count characters, so Octave would read µs as µ. This is UTF-16, as
    MATLAB and Octave write text, or UTF-32 for a character that needs it.
    """
    code, letter = (17, "H") if max(unit, default="") <= "\uffff" else (18, "I")
    text = struct.pack(f"={len(unit)}{letter}", *map(ord, unit))
    flags, shape = (6, 8, _CHAR, 0), (5, 8, bool(unit), len(unit))
    body = struct.pack("=10I8s2I", *flags, *shape, 1, 4, b"unit", code, len(text))
    body += text + bytes(-len(text) % 8)
    return struct.pack("=2I", _MATRIX, len(body)) + body


def _npz_variables(data: bytes) -> dict[str, Any]:
    variables = {}
    with archive(data) as files:
        for name in files.namelist():
            with files.open(name) as file:
                first = np.lib.format.read_magic(file) == (1, 0)
                read = "read_array_header_1_0" if first else "read_array_header_2_0"
                shape, _, dtype = getattr(np.lib.format, read)(file)
                if dtype.hasobject:
                    raise InputError(
                        f"{quoted(name)} holds Python objects, which are never loaded. "
                        "Save plain arrays: numpy.savez(path, D0=D0, D1=D1)."
                    )
                file.seek(0)
                # What is too large for a model is not loaded. Its shape is enough to refuse it.
                variables[name.removesuffix(".npy")] = (
                    np.broadcast_to(0.0, shape)
                    if max(shape, default=0) > MAX_BIRTH_DEATH_STATES + 1
                    else np.lib.format.read_array(file, allow_pickle=False)
                )
    return variables


def _plain(value: Any) -> Any:
    """MATLAB's text, cells and structs as str, list and dict."""
    if hasattr(value, "check_format"):
        value.check_format()  # SciPy believes the indices, and a wrong one can end the process.
    if not isinstance(value, np.ndarray):
        return value
    if value.dtype.names:
        fields = value.dtype.names if value.size == 1 else ()
        return {name: _plain(value.flat[0][name]) for name in fields}
    if value.dtype.kind == "O":
        cells = [_plain(cell) for cell in value.flat]
        return cells[0] if len(cells) == 1 else cells
    if value.dtype.kind == "U":
        # NumPy's own conversion lets a character past Unicode's last through.
        first = value.ravel()[:1].astype(value.dtype.newbyteorder("<"))
        return first.tobytes().decode("utf-32-le").rstrip("\0")
    return value


def _checked_mat(data: bytes) -> bytes:
    """The same file, unpacked. Damage raises some error other than an `InputError`."""
    if data[124:_HEADER] not in (b"\0\1IM", b"\1\0MI"):
        raise InputError(
            "The file is not in MATLAB's format of versions 5 to 7; version 7.3 is another "
            "format. Save it again with save(..., '-v7')."
        )
    order = "<" if data[126:_HEADER] == b"IM" else ">"
    stored, size = list(_stored(memoryview(data), order)), 0
    for packed, body in stored:
        for chunk in _inflated(body) if packed else [body]:
            size += len(chunk)
            check_file_size(size)
    parts: list[bytes | memoryview] = [data[:_HEADER]]
    seen = count(1)
    for packed, body in stored:
        array = memoryview(b"".join(_inflated(body))) if packed else body
        _require(_array_end(array, 0, order, seen) >= len(array))
        parts += [struct.pack(order + "II", _MATRIX, len(array) - 8), array[8:]]
    return b"".join(parts)


def _stored(data: memoryview, order: str) -> Iterator[tuple[bool, memoryview]]:
    """Each variable, and whether it is packed."""
    at, seen = _HEADER, count(1)
    while at < len(data):
        code, size = struct.unpack_from(order + "II", data, at)
        if code == _COMPRESSED:
            _check_array_count(next(seen))
            start, at = at + 8, at + 8 + size
        else:
            start, at = at, _array_end(data, at, order, seen)
        yield code == _COMPRESSED, data[start:at]


def _inflated(body: memoryview) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    for start in range(0, len(body), _CHUNK):
        yield stream.decompress(body[start : start + _CHUNK])
        if stream.eof:
            return


def _array_end(data: memoryview, start: int, order: str, seen: Iterator[int]) -> int:
    """Where the array at `start` ends. It has sound elements, and bytes for all its entries.

    As in SciPy, its class says which elements follow. The size in its tag cannot, since Octave
    overstates it for a small matrix of characters.
    """
    _check_array_count(next(seen))
    code, size = struct.unpack_from(order + "II", data, start)
    _require(code == _MATRIX)
    at = start + 8
    if not size:
        return at
    (flags,) = struct.unpack_from(order + "I", data, at + 8)
    kind, elements = flags & 0xFF, []
    for _ in range(_ELEMENTS.get(kind, (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX))):
        code, size = struct.unpack_from(order + "II", data, at)
        small = code >> 16  # Up to four bytes share the tag.
        first, size = (at + 4, small) if small else (at + 8, size)
        _require(small <= 4 and code & 0xFFFF in _PLAIN_TYPES and first + size <= len(data))
        elements.append(data[first : first + size])
        at += 8 if small else 8 + size + -size % 8
    _require(len(elements[0]) == 8 and len(elements[1]) <= 128)
    sides = 0 if kind in (_OPAQUE, _SPARSE) else len(elements[1]) // 4
    entries = math.prod(struct.unpack_from(f"{order}{sides}I", elements[1]))
    children = entries if kind == _CELL else int(kind in (_FUNCTION, _OPAQUE))
    if kind in (_STRUCT, _OBJECT):
        (width,) = struct.unpack(order + "I", elements[-2])
        children = entries * (len(elements[-1]) // max(width, 1))
    for _ in range(children):
        at = _array_end(data, at, order, seen)
    _require(entries <= at - start)
    return at


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError("The elements do not fit together.")


def _check_array_count(arrays: int) -> None:
    """Refuse a workspace of so many arrays that reading it would take long."""
    if arrays > _MAX_ARRAYS:
        raise InputError(
            f"The file holds more than {_MAX_ARRAYS:,} arrays, which is the limit. "
            "Save only the variables that you need."
        )


def _octave_variable(entry: tuple[str, ...], rest: Iterator[Any]) -> tuple[str, Any]:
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
    held = math.prod(shape) if kind.endswith("cell") else sizes.get("length", "lazy" in kind)
    members = [_octave_variable(next(rest), rest) for _ in range(held)]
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
    return name, _octave_array(kind, numbers, shape, order, body)


def _octave_array(kind: str, numbers: Any, shape: list[int], order: Any, body: str) -> Any:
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
