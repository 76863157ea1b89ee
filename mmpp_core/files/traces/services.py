"""Service times and durations from the columns of a table."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.files.traces.names import service_columns
from mmpp_core.files.traces.options import ReadingError, TraceOptions, listed
from mmpp_core.files.traces.sources import table_of
from mmpp_core.files.traces.table import Table
from mmpp_core.models.validation import per_second

Weights = dict[int, float | None]
"""The weight of each column in a sum. A lone column has none, and is converted by its unit."""

_TERM = r"([^*+]+)\*\s*(-?[\d.]+(?:[eE][-+]?\d+)?)\s*(?:\+|$)"


def weights_of(table: Table, given: str | int | Mapping[str, float] | None) -> Weights:
    """From a name, a mapping, or a text such as "in*0.002 + out*0.03"."""
    terms = given
    if isinstance(given, str) and given not in table.names and re.fullmatch(f"({_TERM})+", given):
        terms = dict(re.findall(_TERM, given))
    if not isinstance(terms, Mapping):
        return {} if terms is None else {table.index(terms, "service_column"): None}
    try:
        weights = [float(weight) for weight in terms.values()]
    except (TypeError, ValueError, OverflowError):
        weights = []
    if not weights or not np.isfinite(weights).all():
        raise ReadingError(
            f"service_column is {quoted(given)}, but each column needs a finite weight, as in "
            "{'tokens': 0.03}.",
            "service_column",
        )
    return {table.index(name, "service_column"): w for name, w in zip(terms, weights, strict=True)}


def times_in(
    table: Table, frame: pd.DataFrame, weights: Weights, unit: str
) -> tuple[FloatArray, str]:
    """The weighted sum in `unit`, and words that say where it is from."""
    index, weight = next(iter(weights.items()))
    if weight is not None:
        terms = " + ".join(f"{w:g} × {quoted(table.names[j])}" for j, w in weights.items())
        return np.sum([(w or 0) * table.numbers(frame[j]) for j, w in weights.items()], 0), terms
    times, name, own = table.numbers(frame[index]), quoted(table.names[index]), table.unit(index)
    if own and not unit:
        raise ReadingError(
            f"The column {name} is in {own}, but the file does not say what the arrivals are in. "
            "Give unit, such as s or ms.",
            "unit",
            ["s", "ms"],
        )
    theirs, ours = per_second(own), per_second(unit)
    if not theirs or not ours:
        return times, f"{name}, taken to be in {unit or 'the same unit as the arrivals'}"
    return times * (ours / theirs), name + f", converted from {own} to {unit}" * (ours != theirs)


def read_alone(data: bytes, options: TraceOptions) -> tuple[FloatArray, str]:
    """The service times of a file that need not hold the arrivals too, and a note."""
    with np.errstate(all="ignore"):
        table = table_of(data, options)
        likely = (
            table.names if len(table.names) == 1 else service_columns(table.names, table.sample)
        )
        if options.service_column is None and len(likely) != 1:
            raise ReadingError(
                f"It is not clear which of the columns {listed(likely or table.names)} holds the "
                "service times. Name one with service_column.",
                "service_column",
            )
        weights = weights_of(table, options.service_column or likely[0])
        where = {table.index(name, "where"): value for name, value in (options.where or {}).items()}
        frame, index = table.read([*weights, *where]), next(iter(weights))
        frame, own = frame[table.matching(frame, where)], table.unit(index)
        adopted = bool(own) and weights[index] is None and not per_second(options.unit or "")
        times, source = times_in(table, frame, weights, own if adopted else options.unit or "")
    name = quoted(table.names[index])
    if (bad := ~(times >= 0)).any():
        raise ReadingError(
            f"Line {frame.index[bad.argmax()]:,} has no service time of 0 or more in the column "
            f"{name}. Mend or remove it.",
            "service_column",
        )
    if not times.any():
        message = f"No time in the column {name} is above 0. Name another with service_column."
        raise ReadingError(message, "service_column")
    more = f", and the model's time unit is taken to be {own}" * adopted
    return times, f"Service times are from {source}{more}."
