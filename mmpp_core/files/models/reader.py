"""A model from a file or from pasted text, in whichever form it has."""

import io
import os
import re
import warnings
from itertools import islice
from urllib.parse import unquote

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import containers
from mmpp_core.files.cells import written_cells
from mmpp_core.files.models.as_json import reading_of_json
from mmpp_core.files.models.birth_death_table import Rows, find_table, is_header, is_void
from mmpp_core.files.models.literals import is_code, read_variables
from mmpp_core.files.models.matrices import ModelReading
from mmpp_core.files.models.matrix_table import holds_matrices, read_matrices
from mmpp_core.files.models.printouts import unwrapped
from mmpp_core.files.models.variables import from_variables, role_of
from mmpp_core.files.numerals import is_numeral
from mmpp_core.files.saved_variables import OCTAVE_VARIABLE, octave_variables, stored_variables
from mmpp_core.files.traces.options import TraceOptions
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_GENERAL_STATES
from mmpp_core.models import Stream

_MAX_CELLS = 2 * (MAX_GENERAL_STATES + 10) ** 2
_MAX_CHARACTERS = 28 * _MAX_CELLS
_GAP = re.compile(r"[^\s,;|] |\|")
_JSON = re.compile(r'(?:\s*+(?://|```).*+)*+\s*+\{\s*["}]')
_AROUND_JSON = re.compile(r"(?m)^[ \t]*+(?://|```).*")
_HEAD = 100_000  # characters that show what kind of text it is
_LONG_COLUMN = 30


class ModelWarning(UserWarning):
    """Something was mended, assumed or left out in reading a model.

    `read_model` and `parse_model` issue one for each such thing, and still return the model.

    Parameters
    ----------
    message
        What was done, such as the row whose rounded diagonal was mended.

    Examples
    --------
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     process = parse_model("Q = [-1.0001 1; 3 -3]; rates = [2 10]")
    >>> caught[0].category.__name__
    'ModelWarning'
    """


class TraceGivenError(InputError):
    """What was given as a model looks like a trace."""


def read_model(path: str | os.PathLike[str]) -> Stream:
    """The model in a JSON, CSV, xlsx, .mat, .npz or text file, which may be gzipped.

    The content decides the format. Text may be a table, what Octave's `save` or R's `write.csv`,
    `write.table` and `dput` write, or anything else that `parse_model` takes.

    Parameters
    ----------
    path
        The file. It holds D0 and D1, a generator and its arrival rates, or a birth-death table.

    Returns
    -------
    The most specific process that the matrices allow: an `MMPP` if D1 is diagonal, and a
    `BirthDeathMMPP` if the generator is tridiagonal too. Our own JSON gives the class it names,
    and the `verdict` of a fitted model.

    Raises
    ------
    InputError
        If the file holds no model, or a faulty one. The message names the row or the shape.

    Warns
    -----
    ModelWarning
        For a diagonal that was off by rounding and was mended, and for what was assumed
        or left out.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> with TemporaryDirectory() as folder:
    ...     _ = Path(folder, "model.csv").write_text("birth,death,rate\\n1,,2\\n,3,10\\n")
    ...     read_model(Path(folder, "model.csv"))
    <BirthDeathMMPP: 2 states, mean rate 4>
    """
    return _announced(reading_of_file(containers.load_bytes(path)))


def parse_model(text: str) -> Stream:
    """The model in text: matrices as MATLAB, NumPy or R spell or print them, a table, or JSON.

    The text is parsed, and never run.

    Parameters
    ----------
    text
        It gives `D0` and `D1`; or `Q` and `rates`; or `birth`, `death` and `rates`. Two values with
        other names, or none, are taken in order. `unit` may name the time unit.

    Returns
    -------
    The most specific process that the matrices allow, as from `read_model`.

    Raises
    ------
    InputError
        If the text holds no model, or a faulty one. The message names the line, row or shape.

    Warns
    -----
    ModelWarning
        For anything that was mended, assumed or left out.

    Examples
    --------
    >>> parse_model("Q = [-1 1; 3 -3]; rates = [2 10]")
    <BirthDeathMMPP: 2 states, mean rate 4>
    >>> parse_model("D0 <- rbind(c(-2, 2), c(0, -2)); D1 <- rbind(c(0, 0), c(2, 0))")
    <MAP: 2 states, mean rate 1>
    """
    if not isinstance(text, str):
        raise InputError(
            f"text is {quoted(text)}, but it must be text. For a file, use read_model."
        )
    return _announced(reading_of_text(text))


def _announced(reading: ModelReading) -> Stream:
    for note in reading.notes:
        warnings.warn(note, ModelWarning, stacklevel=3)
    return reading.process


def reading_of_file(data: bytes) -> ModelReading:
    """As `read_model`, from a file's bytes, and with the notes in place of warnings."""
    kind, file = containers.unpacked(io.BytesIO(data))
    data = file.read()
    if kind == "xlsx":
        try:
            return _of_workbook(data)
        except InputError:
            _refuse_a_trace(data)
            raise
    if kind == "parquet":
        raise TraceGivenError("A Parquet file is read as a trace. Save a model as CSV or JSON.")
    if kind == "text":
        _check_text_size(len(data) // 2, 0)
        return reading_of_text(containers.decoded(data))
    return from_variables(stored_variables(data, kind))


def reading_of_text(text: str) -> ModelReading:
    """As `parse_model`, with the notes in place of warnings."""
    try:
        return _of_text(text)
    except InputError:
        _refuse_a_trace(_head(text))
        raise


def _head(text: str) -> bytes:
    head = text if len(text) < _HEAD else text[:_HEAD].rpartition("\n")[0]
    return head.encode(errors="replace")


def _refuse_a_trace(data: bytes) -> None:
    """A trace's faults as a model would only mislead."""
    if _resembles_trace(data):
        raise TraceGivenError(
            "This looks like a trace, not a model. Fit a model to it, on the Data page or with "
            "read_trace and fit_mmpp."
        ) from None


def _resembles_trace(data: bytes) -> bool:
    r"""Whether it has dates, a column named as a trace's, or one long column and no other.

    >>> _resembles_trace(b"time,size\n0.5,40\n1.5,64\n"), _resembles_trace(b"-1,1,5\n2,-2,x\n")
    (True, False)
    """
    from mmpp_core.files.traces.profiles import profiles_of
    from mmpp_core.files.traces.sources import table_of

    try:
        with np.errstate(all="ignore"):
            table = table_of(io.BytesIO(data), TraceOptions())
            columns = profiles_of(table, [], "number")
    except InputError:
        return False
    if is_header(table.names) or any(map(role_of, table.names)):
        return False
    if any(column.is_date for column in columns):
        return True
    if not columns or any((column.values < 0).any() for column in columns):
        return False
    named = any(column.role in ("times", "gaps", "counts") for column in columns)
    return named or (len(table.names) <= 2 and len(table.sample) >= _LONG_COLUMN)


def _of_text(text: str) -> ModelReading:
    _check_text_size(len(text), max(map(text.count, ",;\t[{")))
    text = containers.decoded(text)
    if not text or text.isspace():
        raise InputError("There is nothing to read. Give D0 and D1, or a generator and its rates.")
    if _JSON.match(text):
        return reading_of_json(_AROUND_JSON.sub("", text))
    text = re.sub(r"\r{1,2}\n|\r", "\n", text)
    if OCTAVE_VARIABLE.search(text[:_HEAD]):
        return from_variables(octave_variables(text))
    text = unwrapped(text)
    if is_code(text):
        return from_variables(read_variables(text))
    if text.count("\n") > 2 * MAX_BIRTH_DEATH_STATES:
        _refuse_a_trace(_head(text))  # It has more rows than any model, and is slow to split.
    if text.count(" ") + text.count("|") > _MAX_CELLS:
        _check_text_size(0, sum(1 for _ in islice(_GAP.finditer(text), _MAX_CELLS + 1)))
    return _of_rows(*written_cells(text, _MAX_CHARACTERS))


def _check_text_size(characters: int, cells: int) -> None:
    if characters > _MAX_CHARACTERS or cells > _MAX_CELLS:
        raise InputError(
            f"The text is too long for a model: the limit is {MAX_GENERAL_STATES:,} states as "
            f"matrices, and {MAX_BIRTH_DEATH_STATES:,} as a birth-death table."
        )


def _of_rows(rows: list[list[str]], blanks_vanish: bool = False) -> ModelReading:
    unit = _take_unit(rows)
    if _lists_transitions(rows):
        raise InputError(
            "This is a list of transitions (from, to, rate), with no arrival rates. Put each rate "
            "in its row and column of a generator whose rows sum to 0, and add each state's "
            "arrival rate: Q = [-2 2; 1 -1]; rates = [1 10]. If it is a birth-death table, head "
            "its columns birth, death and rate."
        )
    if holds_matrices(rows):
        return from_variables(read_matrices(rows) | {"unit": unit})
    table = find_table(rows, blanks_vanish)
    return ModelReading(table.process(unit=unit), table.notes)


def _lists_transitions(rows: Rows) -> bool:
    """Whether each row gives two states and a rate, under `from` and `to` or so as to form a chain.

    Rows that start with no death rate and end with no birth rate are a birth-death table instead.

    >>> _lists_transitions([["2", "2"], ["0", "1", "2"], ["1", "0", "1.5", "repair"]])
    True
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    if any(len(row) > 6 or is_header(row) for row in rows[:200]):
        return False
    if any(len(row) < 5 and {"from", "to"} <= {*map(str.lower, row)} for row in rows[:3]):
        return not any(cell.startswith("-") for row in rows for cell in row)
    moves = [row for row in rows if len(row) > 2 and is_numeral(row[2]) and row[0][:1] not in "#%"]
    if len(moves) < 2 or any(map(is_numeral, (cell for row in moves for cell in row[3:]))):
        return False
    states, ends = np.unique(
        [[cell[:20] for cell in row[:2]] for row in moves], return_inverse=True
    )
    if not all(map(str.isalnum, states)) or (is_void(moves[0][1]) and is_void(moves[-1][0])):
        return False
    links = coo_array((np.ones(len(moves)), ends.reshape(-1, 2).T), shape=[len(states)] * 2)
    return len(states) > 1 and connected_components(links, connection="strong")[0] == 1


def _take_unit(rows: list[list[str]]) -> str:
    """Remove a column headed `time unit`, and return what it says, or what `unit =` does."""
    for row in rows:
        if len(row) > 2 and row[1] == "=" and role_of(row[0]) == "unit":
            return " ".join(row[2:])
    for k, header in enumerate(rows[:20]):
        for place, heading in enumerate(header):
            if heading[:1].isalpha() and role_of(heading) == "unit" and sum(map(bool, header)) > 2:
                cells = [row.pop(place).strip() for row in rows[k:] if place < len(row)]
                units = set(cells[1:]) - {""}
                if len(units) > 1:
                    raise InputError(f"There are several units: {quoted(sorted(units))}. Use one.")
                return unquote(units.pop()) if units else ""
    return ""


def _of_workbook(data: bytes) -> ModelReading:
    """A model on one sheet, or sheets that are named after its matrices."""
    sheets = {
        name: [["" if cell is None else str(cell) for cell in row] for row in rows]
        for name, rows in containers.workbook_rows(data, max_cells=_MAX_CELLS).items()
        if rows
    }
    named = [name for name in sheets if role_of(name)]
    if len(named) > 1:
        return _of_rows([row for name in named for row in ([name], *sheets[name])])
    faults = []
    for name, rows in sheets.items():
        try:
            reading = _of_rows(rows)
        except InputError as error:
            faults.append((len(rows), f"Sheet {quoted(name)}: {error}"))
        else:
            chosen = [f"Sheet {quoted(name)} was read, of {len(sheets)}."] * (len(sheets) > 1)
            return ModelReading(reading.process, (*chosen, *reading.notes))
    raise InputError(max(faults)[1] if faults else "The workbook is empty. Put a model in it.")
