"""A model as a file. Every format but LaTeX keeps each number to the last bit."""

import csv
import io
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files.containers import open_file
from mmpp_core.files.models.as_json import VERSION, model_to_json
from mmpp_core.files.models.code import latex_text, matlab_text, python_text
from mmpp_core.files.saved_variables import unit_element
from mmpp_core.formats import for_excel
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Stream, Superposition, narrowest

_UNSAFE = re.compile(r"^[-=+@#\s]|\s$|[%;|\"\x00-\x1f\x7f-\x9f\ufffe\uffff]")
"""What a spreadsheet would run, drop or split at."""


class Format(NamedTuple):
    title: str
    content: Callable[[MAP], bytes]


def write_model(process: Stream, path: str | os.PathLike[str]) -> None:
    """Write a model to a file, in the format that the file's ending names.

    Every format but LaTeX keeps each number to the last bit, and `read_model` reads it back.
    Only JSON keeps a fitted model's `verdict`: the others hold the rates and the unit alone.

    Parameters
    ----------
    process
        The model. A `Superposition` is written as .json only.
    path
        The file, which is replaced if it exists. It ends in .json, .csv, .xlsx, .mat or .npz for
        data, in .py or .m for a script, or in .tex for a table or matrices to six digits.

    Returns
    -------
    None

    Raises
    ------
    InputError
        If the ending is none of these, or the file cannot be written.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     write_model(BirthDeathMMPP([1], [3], [2, 10]), f"{folder}/model.csv")
    ...     print(Path(folder, "model.csv").read_text(), end="")
    state,birth,death,rate
    0,1.0,,2.0
    1,,3.0,10.0
    """
    if not isinstance(process, Superposition):
        narrowest(process)
        content = format_of(path).content(process)
    elif format_of(path) is MODEL_FORMATS[".json"]:
        content = model_to_json(process).encode()
    else:
        raise InputError(
            f"The file is {quoted(Path(path).name)}, but only .json can hold a superposition's "
            "classes. Use that ending, or write its .joint process or a reduction of it."
        )
    with open_file(path, "wb") as file:
        file.write(content)


def format_of(path: str | os.PathLike[str]) -> Format:
    """The format that the ending of `path` names."""
    named = isinstance(path, str | os.PathLike)
    if not named or (ending := Path(path).suffix.lower()) not in MODEL_FORMATS:
        raise InputError(
            f"The file is {quoted(Path(path).name if named else path)}, but its name must end "
            f"in one of {', '.join(MODEL_FORMATS)}."
        )
    return MODEL_FORMATS[ending]


def _rows(process: MAP) -> Iterator[list[Any]]:
    """A header and a row for each state. A unit stands in a last column, in the first row."""
    process = narrowest(process)
    targets = [f"to {state}" for state in range(process.n_states)]
    rows: Iterator[list[Any]]
    if isinstance(process, BirthDeathMMPP):
        header = ["state", "birth", "death", "rate"]
        columns = [*process.birth.tolist(), None], [None, *process.death.tolist()]
        cells = zip(*columns, process.rates.tolist(), strict=True)
        rows = ([state, *row] for state, row in enumerate(cells))
    elif isinstance(process, MMPP):
        header = ["state", *targets, "rate"]
        table = np.column_stack([process.generator, process.rates])
        rows = ([state, *row.tolist()] for state, row in enumerate(table))
    else:
        header = ["matrix", "state", *targets]
        matrices = ("D0", process.d0), ("D1", process.d1)
        rows = ([name, k, *row.tolist()] for name, each in matrices for k, row in enumerate(each))
    if process.unit:
        unit = _UNSAFE.sub(lambda char: quote(char[0]).replace("-", "%2D"), process.unit)
        header.append("time unit")
        rows = ([*row, None if k else unit] for k, row in enumerate(rows))
    yield header
    yield from rows


def _csv(process: MAP) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(_rows(process))
    return for_excel(text.getvalue()).encode(errors="replace")


def _xlsx(process: MAP) -> bytes:
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    def cell(value: object) -> Any:
        if not isinstance(value, float) or not value:
            return value
        # Given a float, openpyxl writes 16 digits, and some need 17.
        exact = WriteOnlyCell(sheet, repr(value))
        exact.data_type = "n"
        return exact

    book = Workbook(write_only=True)
    sheet = book.create_sheet("Model")
    for row in _rows(process):
        sheet.append([cell(value) for value in row])
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def _mat(process: MAP) -> bytes:
    from scipy.io import savemat
    from scipy.sparse import diags_array

    if isinstance(process, BirthDeathMMPP) and process.n_states > MAX_GENERAL_STATES:
        leaving = np.r_[process.birth, 0] + np.r_[0, process.death] + process.rates
        d0 = diags_array([process.death, -leaving, process.birth], offsets=[-1, 0, 1]).tocsc()
        d1 = diags_array(process.rates).tocsc()
    else:
        d0, d1 = process.d0, process.d1
    cell = np.empty((1, 2), dtype=object)
    cell[0, 0], cell[0, 1] = d0, d1
    file = io.BytesIO()
    savemat(file, {"D0": d0, "D1": d1, "MAP": cell, "format_version": VERSION}, do_compression=True)
    return file.getvalue() + unit_element(process.unit)


def _npz(process: MAP) -> bytes:
    arrays: dict[str, Any]
    if isinstance(process, BirthDeathMMPP) and process.n_states > MAX_GENERAL_STATES:
        arrays = {"birth": process.birth, "death": process.death, "rates": process.rates}
    else:
        arrays = {"D0": process.d0, "D1": process.d1}
    file = io.BytesIO()
    np.savez_compressed(file, **arrays, unit=process.unit, format_version=VERSION)
    return file.getvalue()


def _encoded(text_of: Callable[[MAP], str]) -> Callable[[MAP], bytes]:
    return lambda process: text_of(process).encode(errors="replace")


MODEL_FORMATS = {
    ".json": Format("JSON", _encoded(model_to_json)),
    ".csv": Format("CSV", _csv),
    ".xlsx": Format("Excel", _xlsx),
    ".mat": Format("MATLAB data", _mat),
    ".npz": Format("NumPy data", _npz),
    ".py": Format("Python", _encoded(python_text)),
    ".m": Format("MATLAB", _encoded(matlab_text)),
    ".tex": Format("LaTeX", _encoded(latex_text)),
}
