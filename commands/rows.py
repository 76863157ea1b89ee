"""A table of requests written to a file: as JSON Lines if its name says so, and else as CSV."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

from mmpp_core.formats import for_excel

from .progress import remark, working

if TYPE_CHECKING:
    from pandas import DataFrame, Series

_ROWS_AT_ONCE = 100_000
_NUMBER = r"-?(?:0|[1-9]\d{0,14})(?:\.\d+)?(?:[eE][-+]?\d\d?)?"
_SIGNED = r"[-+][\d.,]+(?:[eE][-+]?\d+)?"
_FORMULA = r"[-=+@\t\r].+"


def write_table(
    frame: "DataFrame", out: Path, *, excel: bool = False, verbatim: str = "A .jsonl file"
) -> None:
    """Every number keeps all its digits. A CSV file for `excel` marks its encoding.

    `verbatim` names the command's way to get text as it is.
    """
    from mmpp_core.files import open_file

    as_lines = out.suffix.lower() in (".jsonl", ".ndjson", ".json")
    if not as_lines and out.suffix.lower() not in ("", ".csv", ".txt"):
        remark(f"{out.name} is written as CSV, whatever its ending.")
    frame = frame.apply(_typed) if as_lines else _inert(frame, verbatim)
    with working("Writing") as progress, open_file(out, "wb") as file:
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            part = frame.iloc[start : start + _ROWS_AT_ONCE]
            if as_lines:
                rows = part.astype(object).where(part.notna(), None).to_dict("records")
                text = "".join(f"{json.dumps(row, default=str)}\n" for row in rows)
            else:
                text = part.to_csv(index=False, header=not start, lineterminator="\n")
                text = for_excel(text) if excel and not start else text
            file.write(text.encode(errors="replace"))
            progress(start / len(frame))


def _typed(column: "Series") -> "Series":
    """A log's column of text as numbers, if each of its cells is plainly one."""
    import pandas as pd

    if column.dtype.kind in "biuf":
        return column
    cells = column.astype("string").replace("", None)
    return pd.to_numeric(cells) if cells.str.fullmatch(_NUMBER).all() else column


def _inert(frame: "DataFrame", verbatim: str) -> "DataFrame":
    """With an apostrophe before any text that a spreadsheet would run as a formula."""
    import pandas as pd

    def quoted(column: "Series") -> "Series":
        if column.dtype.kind in "biuf":
            return column
        cells = column.astype("string")
        risky = (cells.str.match(_FORMULA) & ~cells.str.fullmatch(_SIGNED)).fillna(False)
        if risky.any():
            remark(f"Text that a spreadsheet would run got a ' before it. {verbatim} keeps it.")
        return cells.mask(risky, "'" + cells)

    return frame.apply(quoted).set_axis(quoted(pd.Series(frame.columns)), axis=1)
