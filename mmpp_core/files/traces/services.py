"""Service times from a column of a file, which need not hold the arrivals too."""

import re
from collections.abc import Sequence
from itertools import compress

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.files.traces.cells import Cells
from mmpp_core.files.traces.filters import matching_rows
from mmpp_core.files.traces.names import unit_in, words_of
from mmpp_core.files.traces.options import ReadingError, TraceOptions
from mmpp_core.files.traces.sources import table_of
from mmpp_core.files.traces.table import Table, is_number, listed
from mmpp_core.files.traces.units import service_scale
from mmpp_core.files.traces.values import decimal_mark, read_numbers
from mmpp_core.models.validation import per_second

_SERVICE = re.compile(
    r"(.* )?(service|duration|latency|elapsed|run ?time)( times?)?"
    r"|(.* )?(request|response|processing|holding|handling) times?"
)


def service_columns(names: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    """The columns that are named like service times, and have a number in some of these rows.

    >>> service_columns(["time", "latency_ms", "service"], [["0.5", "12", "login"]])
    ['latency_ms']
    """
    return [
        name
        for j, name in enumerate(names)
        if _SERVICE.fullmatch(words_of(name)) and any(is_number(row[j]) for row in rows)
    ]


def service_times(data: bytes, options: TraceOptions) -> tuple[FloatArray, str]:
    r"""The times in `options.unit`, and a note on how they were read.

    Of the other options, it heeds `service_column`, `where`, `sheet` and `decimal`.

    >>> service_times(b"id,latency_ms\n1,120\n2,80\n", Options(unit="s"))
    (array([0.12, 0.08]), "Service times are from 'latency_ms', converted from ms to s.")
    """
    with np.errstate(all="ignore"):
        table = table_of(data, options)
        decimal = options.decimal or decimal_mark(table)
        column = _column(table, options.service_column)
        where = {table.index(name, "where"): value for name, value in (options.where or {}).items()}
        found = table.read(list({column, *where}), column)
        cells, lines = found.cells[column], found.lines
        if where:
            matching = matching_rows(table, found, where)
            cells, lines = Cells(compress(cells, matching)), list(compress(lines, matching))
        times = read_numbers(cells, lines, decimal, separator=table.separator)
    name, unit = table.names[column], options.unit or ""
    if (bad := ~(times >= 0)).any():
        raise ReadingError(
            f"Line {lines[int(bad.argmax())]:,} has no service time of 0 or more in the column "
            f"{quoted(name)}. Mend or remove it.",
            "service_column",
        )
    if not times.any():
        raise ReadingError(
            f"No time in the column {quoted(name)} is above 0. Name another with service_column.",
            "service_column",
        )
    if unit_in(name) and not per_second(unit):
        note = f"Service times are from {quoted(name)}, and the model's time unit is taken to be"
        return times, f"{note} {unit_in(name)}."
    factor, note = service_scale(name, unit)
    return times * factor, note


def _column(table: Table, name: str | int | None) -> int:
    if name is not None:
        return table.index(name, "service_column")
    likely = table.names if len(table.names) == 1 else service_columns(table.names, table.sample)
    if len(likely) != 1:
        raise ReadingError(
            f"It is not clear which of the columns {listed(likely or table.names)} holds the "
            "service times. Name one with service_column.",
            "service_column",
        )
    return table.names.index(likely[0])
