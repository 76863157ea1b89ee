"""The elements of a MATLAB file, checked before SciPy reads them.

SciPy believes the sizes and type codes in a file: a wrong size takes any amount of memory, and a
wrong code can end the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator

from mmpp_core.errors import InputError
from mmpp_core.limits import check_file_size

_HEADER = 128
_CHUNK = 1 << 14
"""Deflate packs at most about 1,000 to 1, so this many bytes unpack to 17 MB."""
_MAX_ARRAYS = 100_000
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_COMPLEX = 0x800


def is_mat(data: bytes) -> bool:
    """Whether `data` starts as MATLAB files do from version 5 on."""
    return data[124:_HEADER] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def checked_mat(data: bytes) -> bytes:
    """The same file, unpacked. Damage raises some error other than an `InputError`."""
    if data[124:_HEADER] not in (b"\0\1IM", b"\1\0MI"):
        raise InputError(
            "The file is not in MATLAB's format of versions 5 to 7; version 7.3 is another "
            "format. Save it again with save(..., '-v7')."
        )
    order = "<" if data[126:_HEADER] == b"IM" else ">"
    stored = list(_elements(memoryview(data)[_HEADER:], order))
    size = 0
    for code, body in stored:
        for chunk in _inflated(body) if code == _COMPRESSED else [body]:
            size += len(chunk)
            check_file_size(size)
    parts: list[bytes | memoryview] = [data[:_HEADER]]
    budget = iter(range(_MAX_ARRAYS))
    for element in stored:
        code, body = element
        if code == _COMPRESSED:
            code, body = next(_elements(memoryview(b"".join(_inflated(body))), order))
        _require(code == _MATRIX)
        _check_array(body, order, budget)
        parts += [struct.pack(order + "II", code, len(body)), body]
    return b"".join(parts)


def _inflated(body: memoryview) -> Iterator[bytes]:
    stream = zlib.decompressobj()
    for start in range(0, len(body), _CHUNK):
        yield stream.decompress(body[start : start + _CHUNK])
        if stream.eof:
            return


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """The type code and the body of each element in turn."""
    at = 0
    for _ in range(_MAX_ARRAYS):
        if at >= len(data):
            return
        code, size = struct.unpack_from(order + "II", data, at)
        if code >> 16:
            _require(code >> 16 <= 4 and code & 0xFFFF in _PLAIN_TYPES)
            yield code & 0xFFFF, data[at + 4 : at + 4 + (code >> 16)]
            at += 8
        else:
            _require(at + 8 + size <= len(data))
            yield code, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if code == _COMPRESSED else -size % 8)
    raise _too_many()


def _check_array(body: memoryview, order: str, budget: Iterator[int]) -> None:
    """An array has just the elements that its class calls for, and bytes for all its entries."""
    if next(budget, None) is None:
        raise _too_many()
    elements = list(_elements(body, order))
    if not elements:
        return
    flags, _ = struct.unpack(order + "II", elements[0][1])
    kind = flags & 0xFF
    plain = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _FUNCTION: 3, _OPAQUE: 4}.get(
        kind, (6 if kind == _SPARSE else 4) + bool(flags & _COMPLEX)
    )
    _require(len(elements) >= plain and all(c in _PLAIN_TYPES for c, _ in elements[:plain]))
    children = int(kind in (_FUNCTION, _OPAQUE))
    if kind not in (_OPAQUE, _SPARSE):
        shape = struct.unpack(f"{order}{len(elements[1][1]) // 4}I", elements[1][1])
        _require(len(shape) <= 32 and math.prod(shape) <= len(body))
        if kind == _CELL:
            children = math.prod(shape)
        elif kind in (_STRUCT, _OBJECT):
            (width,) = struct.unpack(order + "I", elements[plain - 2][1])
            children = math.prod(shape) * (len(elements[plain - 1][1]) // max(width, 1))
    _require(len(elements) == plain + children)
    for code, child in elements[plain:]:
        _require(code == _MATRIX)
        _check_array(child, order, budget)


def _require(sound: bool) -> None:
    if not sound:
        raise ValueError("The elements do not fit together.")


def _too_many() -> InputError:
    return InputError(
        f"The MATLAB file holds more than {_MAX_ARRAYS:,} arrays, which is the limit. "
        "Save only the variables that you need."
    )
