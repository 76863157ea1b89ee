"""Readers and writers: models as JSON, and tables as people and spreadsheets write them."""

from mmpp_core.files.cells import split_cells
from mmpp_core.files.containers import decoded, load_bytes, open_file
from mmpp_core.files.models.as_json import MODEL_JSON_FORMAT, model_from_json, model_to_json
from mmpp_core.files.models.birth_death_table import (
    COLUMNS,
    LABELS,
    BirthDeathTable,
    CellError,
    Rows,
    is_header,
    is_void,
    read_table,
)
from mmpp_core.files.models.headings import columns_named
from mmpp_core.files.models.matrices import ModelReading
from mmpp_core.files.models.reader import TraceGivenError, reading_of_file, reading_of_text
from mmpp_core.files.models.writer import MODEL_FORMATS, format_of
from mmpp_core.files.numerals import Notation, is_numeral, read_number, write_number
from mmpp_core.files.traces import TraceReading, reading_of
from mmpp_core.files.traces.names import service_columns
from mmpp_core.files.traces.options import ReadingError, TraceOptions, blaming_option
from mmpp_core.files.traces.reading import service_times

__all__ = [
    "COLUMNS",
    "LABELS",
    "MODEL_FORMATS",
    "MODEL_JSON_FORMAT",
    "BirthDeathTable",
    "CellError",
    "ModelReading",
    "Notation",
    "ReadingError",
    "Rows",
    "TraceGivenError",
    "TraceOptions",
    "TraceReading",
    "blaming_option",
    "columns_named",
    "decoded",
    "format_of",
    "is_header",
    "is_numeral",
    "is_void",
    "load_bytes",
    "model_from_json",
    "model_to_json",
    "open_file",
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
