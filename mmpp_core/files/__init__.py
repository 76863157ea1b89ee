"""Readers and writers: models as JSON, and tables as people and spreadsheets write them."""

from mmpp_core.files.cells import split_cells
from mmpp_core.files.containers import load_bytes
from mmpp_core.files.models.as_json import FORMAT, model_from_json, model_to_json
from mmpp_core.files.models.birth_death_table import (
    COLUMNS,
    LABELS,
    CellError,
    Rows,
    Table,
    is_header,
    is_void,
    read_table,
)
from mmpp_core.files.models.headings import columns_named
from mmpp_core.files.models.matrices import ModelReading
from mmpp_core.files.models.reader import TraceGivenError, reading_of_file, reading_of_text
from mmpp_core.files.models.writer import FORMATS, format_of
from mmpp_core.files.numerals import Notation, is_numeral, read_number, write_number
from mmpp_core.files.paths import opened
from mmpp_core.files.traces import Reading, reading_of
from mmpp_core.files.traces.options import Options, ReadingError, about
from mmpp_core.files.traces.services import service_columns, service_times

__all__ = [
    "COLUMNS",
    "FORMAT",
    "FORMATS",
    "LABELS",
    "CellError",
    "ModelReading",
    "Notation",
    "Options",
    "Reading",
    "ReadingError",
    "Rows",
    "Table",
    "TraceGivenError",
    "about",
    "columns_named",
    "format_of",
    "is_header",
    "is_numeral",
    "is_void",
    "load_bytes",
    "model_from_json",
    "model_to_json",
    "opened",
    "read_number",
    "read_table",
    "reading_of",
    "reading_of_file",
    "reading_of_text",
    "service_columns",
    "service_times",
    "split_cells",
    "write_number",
]
