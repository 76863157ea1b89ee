"""What a file holds, whatever it is called: gzip, text, workbooks and MATLAB files.

Every reader here refuses what would unpack past `MAX_FILE_BYTES` before that memory is spent.
"""

import gzip
import io
import json
import os
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import IO, Any, Literal

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_EVENTS, check_file_size

Kind = Literal["xlsx", "mat", "npz", "parquet", "text"]

_CHUNK = 1 << 18
_SHEET_ROWS = 1 << 20
"""The format's own limit. Blank rows fill the way to a damaged row number, which takes long."""
_MAT_VERSIONS = (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")
_CAPTURE = (
    "a packet capture. Export its times, as with "
    "tshark -r FILE -T fields -e frame.time_epoch > times.txt"
)
_UNREAD = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password. Save it as plain .xlsx",
    b"\x89HDF": "in HDF5 format. Save it as CSV or .npz",
    b"Octave-1-": "in Octave's binary format. Save it with plain save, or with save -v7",
    **dict.fromkeys([b"RDX2\n", b"RDX3\n", b"X\n\0\0"], "R's own data. Save it with write.csv"),
    b"%PDF": "a PDF. Copy the numbers into a text file",
    b"\x93NUMPY": "a single NumPy array. Save it with numpy.savez or numpy.savetxt",
    b"\xfd7zXZ": "packed with xz. Unpack it, or pack it with gzip",
    b"BZh91AY": "packed with bzip2. Unpack it, or pack it with gzip",
    **dict.fromkeys(map(bytes.fromhex, ["a1b2c3d4", "d4c3b2a1", "a1b23c4d", "4d3cb2a1"]), _CAPTURE),
    b"\n\r\r\n": _CAPTURE,
}


def load_bytes(path: str | os.PathLike[str]) -> bytes:
    """The bytes of the file at `path`, as they are stored."""
    with open_file(path, "rb") as file:
        return _measured(file).read()


def unpacked(file: IO[bytes]) -> tuple[Kind, IO[bytes]]:
    """The kind of a file, from its content, and the file without any gzip wrapping.

    >>> kind, file = unpacked(io.BytesIO(gzip.compress(b"1,2")))
    >>> kind, file.read()
    ('text', b'1,2')
    """
    if _start(file := _measured(file)).startswith(b"\x1f\x8b"):
        try:
            with gzip.open(file) as inner:
                sum(map(len, _chunks(inner)))  # So a file past the limit is never held.
                inner.seek(0)
                file = io.BytesIO(inner.read())
        except (OSError, EOFError, zlib.error):
            raise InputError(
                "The gzip file is damaged or cut short. Pack or copy it again."
            ) from None
    return _kind(file), file


def encoding_of(file: IO[bytes]) -> str:
    """Which of UTF-8, UTF-16, UTF-32 and Windows-1252 the file is in."""
    from charset_normalizer import from_bytes

    # Past the start, plain ASCII says nothing.
    data = b"".join(c for k, c in enumerate(_chunks(file)) if not (k and c.isascii()))
    # The library scores a sample by its likeness to prose, which a table lacks. With the least
    # sample, the Unicode form that the bytes show wins if they are valid in it.
    offered = [json.detect_encoding(data).removesuffix("-sig"), "cp1252"]
    found = from_bytes(
        data, steps=1, chunk_size=1, threshold=100, cp_isolation=offered, preemptive_behaviour=False
    ).best()
    if found is None or "\0" in str(found)[:2000]:
        raise InputError(
            "The file is not text in UTF-8, UTF-16, UTF-32 or Windows-1252, nor a workbook, .mat "
            "or .npz, or it is damaged. Save it as CSV, in UTF-8."
        )
    return found.encoding.replace("_", "-")


def decoded(data: bytes | str, encoding: str | None = None) -> str:
    """The text in `data`, without a byte order mark.

    >>> decoded("time (µs)".encode("cp1252")), decoded("µs".encode("utf-16"))
    ('time (µs)', 'µs')
    """
    if isinstance(data, str):
        return data.removeprefix("\ufeff")
    encoding = encoding or encoding_of(io.BytesIO(data))
    try:
        return decoded(data.decode(encoding))
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        problem = f"Line {line:,} is not in the encoding {quoted(encoding)}."
        raise InputError(f"{problem} Mend or remove it, or give another encoding.") from None
    except (LookupError, ValueError):
        raise InputError(
            f"The file cannot be read in the encoding {quoted(encoding)}. Give another encoding, "
            "such as 'utf-8', 'latin-1' or 'shift-jis'."
        ) from None


def _kind(file: IO[bytes]) -> Kind:
    """Kinds that no reader takes are refused."""
    if (data := _start(file)).startswith((b"PK\x03\x04", b"PK\x05\x06")):
        with archive(file.read()) as files:
            names = files.namelist()
        file.seek(0)
        if "[Content_Types].xml" in names:
            return "xlsx"
        if names and all(name.endswith(".npy") for name in names):
            return "npz"
        raise InputError(
            "The file is a zip archive, but not .xlsx or .npz. Unpack it, or save it as .xlsx."
        )
    for start, what in _UNREAD.items():
        if data.startswith(start):
            raise InputError(f"The file is {what}.")
    if data.startswith(b"PAR1") and b"\0" in data:
        return "parquet"
    return "mat" if data[124:128] in _MAT_VERSIONS else "text"


def _measured(file: IO[bytes]) -> IO[bytes]:
    """The file, if it is within the limit. A pipe has no size until it has been read."""
    if not file.seekable():
        return io.BytesIO(b"".join(_chunks(file)))
    check_file_size(file.seek(0, io.SEEK_END))
    file.seek(0)
    return file


def _start(file: IO[bytes]) -> bytes:
    data = file.read(2000)
    file.seek(0)
    return data


@contextmanager
def archive(data: bytes) -> Iterator[zipfile.ZipFile]:
    """The zip archive in `data`. No member is ever read past the size that it declares."""
    with parsing("zip archive"), zipfile.ZipFile(io.BytesIO(data)) as files:
        members = files.infolist()
        check_file_size(sum(member.file_size for member in members))
        if any(m.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for m in members):
            raise InputError("The archive is packed in an unusual way. Save the file again.")
        for member in members:
            with files.open(member) as file:
                # Past the declared size, this fails its checksum without holding the rest.
                sum(map(len, _chunks(file)))
        yield files


def workbook_rows(data: bytes, *, max_cells: int = MAX_EVENTS) -> dict[str, list[list[Any]]]:
    """The values in each sheet: None, numbers, text or dates. Blank rows stay, as empty lists.

    A formula gives the value that was saved with it. Rows end at their last filled cell.
    """
    import openpyxl

    sheets: dict[str, list[list[Any]]] = {}
    cells = 0
    with (
        archive(data),
        parsing("workbook"),
        closing(
            openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
        ) as book,
    ):
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = sheets[sheet.title] = []
            for values in sheet.iter_rows(values_only=True):
                cells += len(values) or 1
                if cells > max_cells:
                    raise InputError(
                        f"The workbook spans more than {max_cells:,} cells, which is the limit. "
                        "Copy only the table into a new workbook."
                    )
                if len(rows) == _SHEET_ROWS:
                    raise InputError(
                        f"The sheet {quoted(sheet.title)} runs past row {_SHEET_ROWS:,}, the last "
                        "that a workbook can have. Save it again, or save it as CSV."
                    )
                row = list(values)
                while row and row[-1] is None:
                    row.pop()
                rows.append(row)
            while rows and not rows[-1]:
                rows.pop()
    return sheets


def _chunks(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        check_file_size(size)
        yield chunk


@contextmanager
def parsing(what: str) -> Iterator[None]:
    """Other libraries' parsers fail on a damaged file with errors of any type."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except InputError:
        raise
    except Exception:  # noqa: BLE001
        raise InputError(
            f"The {what} is damaged, cut short or locked. Save it again, or save it as CSV."
        ) from None


@contextmanager
def open_file(path: str | os.PathLike[str], mode: Literal["rb", "wb"]) -> Iterator[IO[bytes]]:
    """The open file, in which ~ is the home folder. What the system refuses is an `InputError`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is {quoted(path)}, but it must be the name of a file.")
    verb, remedy = ("read", "Check the path") if mode == "rb" else ("write", "Choose another file")
    file = None
    try:
        with Path(path).expanduser().open(mode) as file:
            yield file
    except (OSError, ValueError, RuntimeError) as error:
        if file and not isinstance(error, OSError):
            raise  # It is the caller's own.
        reason = getattr(error, "strerror", None) or "that is not a file's name"
        raise InputError(
            f"Cannot {verb} {os.fspath(path)[:300]!r}: {reason.lower()}. {remedy}."
        ) from None
