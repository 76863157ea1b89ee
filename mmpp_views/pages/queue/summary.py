"""A solved queue's figures as JSON, and how a table writes them beside the original's."""

import math
from collections.abc import Iterable, Mapping

import mmpp_core as mc
from mmpp_core.formats import number, with_unit
from mmpp_core.queues import summarize
from mmpp_core.simulation import QueueSimulation
from mmpp_views.figures import words
from mmpp_views.figures.grading import WITHIN_NOISE, graded_error
from mmpp_views.workspace.state import Json

NOISE_NOTE = f"An error {WITHIN_NOISE} where the two 95% intervals overlap."
DOUBTFUL = "?"
DOUBT_NOTE = f"{DOUBTFUL} marks a figure from a run that cannot be trusted, so it has no interval."
_MEASURES = {
    "mean": "wait_mean",
    "percentile": "wait_p999",
    "deviation": "wait_std",
    "length": "length_mean",
    "loss": "loss_probability",
}


def wait_summary(
    queue: mc.QueueResult | QueueSimulation, keys: Iterable[str] = ("mean", "percentile")
) -> Json:
    """The figures with these keys, their "warnings", and their "intervals" if "simulated".

    A run that is not "trusted" has no intervals. An end that the run cannot bound is None.
    """
    names = {_MEASURES[key]: key for key in keys}
    found = summarize(queue, names)
    intervals = {
        names[name]: [each.low, each.high if math.isfinite(each.high) else None]
        for name, each in found.estimates.items()
        if found.trusted
    }
    values = {names[name]: value for name, value in found.values.items()}
    return values | {
        "simulated": bool(found.estimates),
        "trusted": found.trusted,
        "intervals": intervals,
        "warnings": [*found.warnings],
    }


def summary(queue: mc.QueueResult, *, loss: bool = True) -> Json:
    """The `wait_summary` with every figure that `headings` names, and the "method"."""
    return wait_summary(queue, headings("", loss=loss)) | {"method": queue.method}


def warnings_of(rows: Mapping[str, Json]) -> list[str]:
    """Each warning of the rows once, after the names of those that have it."""
    names: dict[str, list[str]] = {}
    for name, row in rows.items():
        for text in row["warnings"]:
            names.setdefault(text, []).append(name)
    return [f"{', '.join(those)}: {text}" for text, those in names.items()]


def headings(unit: str, *, loss: bool) -> dict[str, str]:
    return {
        "mean": with_unit(words.MEAN_WAIT, unit),
        "deviation": with_unit(words.DEVIATION, unit),
        "percentile": with_unit(words.PERCENTILE, unit),
        "length": "Mean length",
    } | ({"loss": words.LOSS} if loss else {})


def value_text(row: Json, name: str) -> str:
    """A run that loses nobody does not show that the loss is 0."""
    if not row["trusted"]:
        return number(row[name]) + DOUBTFUL if row[name] else "unknown"
    return "none seen" if row["simulated"] and not row[name] else number(row[name])


def interval_text(row: Json, name: str) -> str:
    """Empty for an exact figure, and for one that cannot be trusted."""
    if name not in row["intervals"]:
        return ""
    low, high = _interval(row, name)
    return f"{number(low)} or more" if math.isinf(high) else f"{number(low)} to {number(high)}"


def error_text(row: Json, original: Json, name: str) -> tuple[str, str]:
    """An error in words, and its grade. One that rests on an untrusted run is marked instead."""
    if row.get("trusted", True) and original.get("trusted", True):
        return graded_error(row[name], original[name], in_noise=within_noise(row, original, name))
    if not (row[name] and original[name]):
        return DOUBTFUL, ""
    return graded_error(row[name], original[name], in_noise=False)[0] + DOUBTFUL, ""


def cell_texts(row: Json, original: Json | None, name: str) -> tuple[str, str, str]:
    """A figure, its error against the original's if there is one, and the error's grade."""
    if original is None or row is original or not (row["trusted"] or row[name]):
        return value_text(row, name), "", ""
    return value_text(row, name), *error_text(row, original, name)


def within_noise(row: Json, other: Json, name: str) -> bool:
    """Whether a simulated figure's interval meets the other's."""
    if not (row["simulated"] or other["simulated"]):
        return False
    lows, highs = zip(_interval(row, name), _interval(other, name), strict=True)
    return max(lows) <= min(highs)


def _interval(row: Json, name: str) -> tuple[float, float]:
    low, high = row["intervals"].get(name, (row[name], row[name]))
    return low, math.inf if high is None else high
