"""The elements of a MATLAB file, where SciPy's reading and writing fall short.

SciPy believes the sizes and type codes in a file: a wrong size takes any amount of memory, and a
wrong code can end the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from itertools import count

from mmpp_core.errors import InputError
from mmpp_core.limits import check_file_size

_HEADER = 128
_CHUNK = 1 << 14
"""Deflate packs at most about 1,000 to 1, so this many bytes unpack to 17 MB."""
MAX_ARRAYS = 100_000
_MATRIX, _COMPRESSED = 14, 15
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _FUNCTION, _OPAQUE = 1, 2, 3, 4, 5, 16, 17
_ELEMENTS = {_CELL: 3, _STRUCT: 5, _OBJECT: 6, _CHAR: 4, _FUNCTION: 3, _OPAQUE: 4}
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


def _stored(data: memoryview, order: str) -> Iterator[tuple[bool, memoryview]]:
    """Each variable, and whether it is packed."""
    at, seen = _HEADER, count(1)
    while at < len(data):
        code, size = struct.unpack_from(order + "II", data, at)
        if code == _COMPRESSED:
            check_array_count(next(seen))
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
    check_array_count(next(seen))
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


def check_array_count(arrays: int) -> None:
    """Refuse a workspace of so many arrays that reading it would take long."""
    if arrays > MAX_ARRAYS:
        raise InputError(
            f"The file holds more than {MAX_ARRAYS:,} arrays, which is the limit. "
            "Save only the variables that you need."
        )
