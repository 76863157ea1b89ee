"""A file's text a block at a time, so that the whole of it is never held."""

import codecs
import io
import re
from collections.abc import Iterator
from itertools import islice
from typing import IO

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from mmpp_core.files.cells import SAMPLE
from mmpp_core.files.stamps import QUOTED
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import TEXT
from mmpp_core.limits import MAX_EVENTS, check_event_count

MAX_LINE = 1_000_000
BLOCK = 1 << 20
"""The bytes that are read at a time. More would not stay in the processor's cache."""

QUOTED_CELL = rf"[\n,;\t|] ?{QUOTED}"
"""With the mark before it. It may run over several lines."""

_MOST_LINES_IN_CELL = 2000
_COMMENT = rb"\n[ \t]*(?:#(?!N/A|VALUE!|REF!|DIV/|NUM!|NAME\?)|%|//|sep=.(?=\n))(.*)"
_DECORATION = re.compile(rb"(?m)^```\w*\r?$|\x1b\[[\d;]*m")
"""A code fence, and a terminal's colours."""


class Text:
    """A file in UTF-8. Each method reads it from its start.

    Where one is given a list of `comments`, those go into it and leave blank lines.
    """

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size = file, file.seek(0, io.SEEK_END)
        # Too many lines are refused before any is split. A sample spares most files a count.
        places = range(0, self._size, 1_000_000)
        seen = sum(len(file.read(1000).splitlines()) for _ in map(file.seek, places))
        if 1000 * seen > 0.9 * MAX_EVENTS:
            lines = sum(block.count(b"\n") for block in self.blocks()) + 1
            if lines > MAX_EVENTS + SAMPLE:
                check_event_count(lines)

    def blocks(
        self, comments: list[bytes] | None = None, *, scale: int = 1, crlf: bool = False
    ) -> Iterator[bytes]:
        """Whole lines. Blocks start small, since each look at the top reads them again.

        With `crlf`, those of full size may keep Windows' line breaks, which are slow to replace.
        """
        start, size = 0, BLOCK // 64
        while start < self._size:
            block = self._block(start, size)
            end, block = start + len(block), block.removeprefix(codecs.BOM_UTF8).rstrip(b"\x1a")
            kept = crlf and size >= BLOCK and end < self._size and block[-3:] != b"\r\r\n"
            if b"\r" in block and not kept:
                for mark in (b"\r\r\n", b"\r\n", b"\r"):
                    block = block.replace(mark, b"\n")
            _check_lines(block)
            if b"`" in block or b"\x1b" in block:
                block = _DECORATION.sub(b"", block)
            marked = b"#" in block or b"%" in block or (b"/" in block and b"//" in block)
            if comments is not None and (marked or not start):
                block = _without_comments(block, comments)
            yield block if end < self._size else block.rstrip(b"\r\n")
            start, size = end, min(4 * size, scale * BLOCK)

    def _block(self, start: int, size: int) -> bytes:
        """About `size` bytes, up to the end of a line that is outside quotation marks."""
        end = self._file.seek(start + size) + len(self._file.readline())
        self._file.seek(start)
        parts = [self._file.read(end - start)]
        if b'"' in parts[0] and parts[0].count(b'"') % 2:
            for line in islice(self._file, _MOST_LINES_IN_CELL):
                parts.append(line)
                if line.count(b'"') % 2:
                    break
        return b"".join(parts)

    def lines(self, comments: list[bytes] | None = None) -> Iterator[str]:
        """One at a time, with their line breaks."""
        return (line.decode() for block in self.blocks(comments) for line in io.BytesIO(block))

    def first_lines(self, comments: list[bytes] | None = None) -> dict[int, str]:
        """The first lines that are not blank, under their numbers."""
        numbered = enumerate(self.lines(comments), 1)
        return dict(islice(((n, s.strip(" \n")) for n, s in numbered if not s.isspace()), SAMPLE))

    def series(self, comments: list[bytes] | None = None) -> Iterator[pd.Series]:
        """The lines that are not blank, labelled by their numbers, a block at a time."""
        numbers = range(1, 1)
        for block in self.blocks(comments, scale=4):  # pandas is slow to start each step.
            plain = block.decode().removesuffix("\n").replace("\xa0", " ")
            split = pc.split_pattern(pa.array([plain]), "\n").flatten()
            numbers = range(numbers.stop, numbers.stop + len(split))
            lines = pd.Series(split, numbers, TEXT).str.strip(" ")
            yield lines[lines != ""]


def _without_comments(block: bytes, comments: list[bytes]) -> bytes:
    """A line inside a quoted cell is none, such as #1 in a stack trace."""
    if not re.search(_COMMENT, block := b"\n" + block):
        return block[1:]
    parts = re.split(f"({QUOTED_CELL})|".encode() + _COMMENT, block)
    comments += (comment for comment in parts[2::3] if comment is not None)
    parts[2::3] = (b"" if comment is None else b"\n" for comment in parts[2::3])
    return b"".join(filter(None, parts))[1:]


def _check_lines(block: bytes) -> None:
    half = MAX_LINE // 2
    unbroken = any(block.find(b"\n", k - half, k) < 0 for k in range(half, len(block), half))
    if unbroken and max(len(line.decode()) for line in block.splitlines()) > MAX_LINE:
        problem = f"A line has more than {MAX_LINE:,} characters, which is the limit."
        raise ReadingError(f"{problem} Save one event or bin on each line.")
