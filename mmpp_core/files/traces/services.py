"""Service times and durations from the columns of a table."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import IO

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.files.traces.names import service_columns
from mmpp_core.files.traces.options import ReadingError, TraceOptions, listed
from mmpp_core.files.traces.sources import table_of
from mmpp_core.files.traces.table import Table
from mmpp_core.models.validation import per_second

Source = str | dict[str, float]
"""A column, which is converted by its unit, or the weight of each column in a sum."""

_TERM = r"([^*+]+)\*\s*(-?[\d.]+(?:[eE][-+]?\d+)?)\s*(?:\+|$)"


def source_of(table: Table, given: str | int | Mapping[str, float]) -> Source:
    """From a name, a mapping, or a text such as "in*0.002 + out*0.03"."""
    if isinstance(given, Mapping):
        terms = list(given.items())
    elif isinstance(given, str) and "*" in given and given not in table.names:
        terms = re.findall(_TERM, given) if re.fullmatch(f"({_TERM})+", given) else []
    else:
        return table.column(given, "service_column")
    try:
        weights = [float(weight) for _, weight in terms]
    except (TypeError, ValueError, OverflowError):
        weights = []
    if not weights or not np.isfinite(weights).all():
        rule = "each column needs a finite weight after it, as in 'in*0.002 + out*0.03'"
        raise ReadingError(f"service_column is {quoted(given)}, but {rule}.", "service_column")
    summed: dict[str, float] = defaultdict(float)
    for (name, _), weight in zip(terms, weights, strict=True):
        summed[table.column(name, "service_column")] += weight
    return dict(summed)


def times_in(table: Table, source: Source, unit: str) -> tuple[FloatArray, str]:
    """The times in `unit`, and words that say where they are from."""
    if not isinstance(source, str):
        terms = " + ".join(f"{weight:g} × {quoted(name)}" for name, weight in source.items())
        total = np.sum([weight * table.numbers(name) for name, weight in source.items()], 0)
        return total, terms + f", taken to be in {unit}" * bool(unit)
    times, name, own = table.numbers(source), quoted(source), table.unit(source)
    if own and not unit:
        problem = f"The column {name} is in {own}, but the file does not give the arrivals' unit"
        raise ReadingError(f"{problem}. Give unit, such as s or ms.", "unit", ["s", "ms"])
    theirs, ours = per_second(own), per_second(unit)
    if not theirs or not ours:
        return times, f"{name}, taken to be in {unit or 'the same unit as the arrivals'}"
    return times * (ours / theirs), name + f", converted from {own} to {unit}" * (ours != theirs)


@np.errstate(all="ignore")
def read_alone(data: IO[bytes], options: TraceOptions) -> tuple[FloatArray, str]:
    """The service times of a table that need not hold the arrivals too, and a note."""
    table = table_of(data, options)
    likely = table.names if len(table.names) == 1 else service_columns(table.names, table.sample)
    if options.service_column is None and len(likely) != 1:
        problem = f"It is not clear which of the columns {listed(likely or table.names)} holds the"
        message = f"{problem} service times. Name one with service_column."
        raise ReadingError(message, "service_column")
    source = source_of(table, options.service_column or likely[0])
    table.load(table.names)
    table.frame = table.frame[table.matching(options.where or {})]
    unknown = isinstance(source, str) and not per_second(options.unit or "")
    own = table.unit(str(source)) if unknown else ""
    times, words = times_in(table, source, own or options.unit or "")
    name = listed([source] if isinstance(source, str) else source)
    problem = f"has no service time of 0 or more in the column {name}. Mend or remove it."
    table.refuse(~(times >= 0), problem, "service_column")
    if not times.any():
        message = f"No time in the column {name} is above 0. Name another with service_column."
        raise ReadingError(message, "service_column")
    more = f", and the model's time unit is taken to be {own}" * bool(own)
    return times, f"Service times are from {words}{more}."
