"""A solved queue's figures as JSON, and how a table writes them beside the original's."""

import math

import mmpp_core as mc
from mmpp_core.queues import SimulatedQueue
from mmpp_views.figures import words
from mmpp_views.figures.formats import number, with_unit
from mmpp_views.figures.grading import WITHIN_NOISE, graded_error
from mmpp_views.workspace.state import Json

NOISE_NOTE = f"{WITHIN_NOISE} marks a difference within the noise: the 95% intervals overlap."


def wait_summary(queue: mc.QueueResult) -> Json:
    """The wait's "mean" and "percentile", and the "intervals" of a "simulated" queue's figures."""
    return {
        "mean": queue.wait.mean(),
        "percentile": queue.wait.ppf(words.PERCENTILE_LEVEL),
        "simulated": queue.simulated,
        "intervals": _intervals(queue) if isinstance(queue, SimulatedQueue) else {},
    }


def summary(queue: mc.QueueResult) -> Json:
    """With every figure that `headings` names."""
    return wait_summary(queue) | {
        "deviation": queue.wait.std(),
        "length": queue.length.mean(),
        "loss": queue.loss_probability,
        "method": queue.method,
    }


def _intervals(queue: SimulatedQueue) -> Json:
    """An upper end that the run cannot bound is None."""
    run = queue.simulation
    estimates = {
        "mean": run.mean_wait,
        "deviation": run.wait.std(),
        "percentile": run.wait.ppf(words.PERCENTILE_LEVEL),
        "length": run.length.mean(),
        "loss": run.loss_probability,
    }
    return {
        name: [each.low, each.high if math.isfinite(each.high) else None]
        for name, each in estimates.items()
    }


def headings(unit: str, *, loss: bool) -> dict[str, str]:
    return {
        "mean": with_unit(words.MEAN_WAIT, unit),
        "deviation": with_unit(words.DEVIATION, unit),
        "percentile": with_unit(words.PERCENTILE, unit),
        "length": "Mean length",
    } | ({"loss": words.LOSS} if loss else {})


def value_text(row: Json, name: str) -> str:
    """A run that loses nobody does not show that the loss is 0."""
    return "none seen" if row["simulated"] and not row[name] else number(row[name])


def interval_text(row: Json, name: str) -> str:
    """Empty for an exact figure."""
    if name not in row["intervals"]:
        return ""
    low, high = _interval(row, name)
    return f"From {number(low)} to {number(high)} with 95% confidence"


def error_text(row: Json, original: Json, name: str) -> tuple[str, str]:
    return graded_error(row[name], original[name], in_noise=within_noise(row, original, name))


def within_noise(row: Json, other: Json, name: str) -> bool:
    """Whether a simulated figure's interval meets the other's."""
    if not (row["simulated"] or other["simulated"]):
        return False
    lows, highs = zip(_interval(row, name), _interval(other, name), strict=True)
    return max(lows) <= min(highs)


def _interval(row: Json, name: str) -> tuple[float, float]:
    low, high = row["intervals"].get(name, (row[name], row[name]))
    return low, math.inf if high is None else high
