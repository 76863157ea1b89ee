"""A queue's figures, under the same keys and labels in every subcommand."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from mmpp_views.figures import words
from mmpp_views.figures.formats import duration, number, rate

if TYPE_CHECKING:
    from mmpp_core import QueueResult

UNKNOWN = "n/a"


def _plain(value: float, _unit: str) -> str:
    return number(value)


def _decay(value: float, unit: str) -> str:
    return "none: waits are bounded" if math.isinf(value) else rate(value, unit)


# By JSON key: the label, the figure, and how it is written.
FIGURES: dict[str, tuple[str, "Callable[[QueueResult], float]", Callable[[float, str], str]]] = {
    "load": ("Load", lambda q: q.load, _plain),
    "loss_probability": (words.LOSS, lambda q: q.loss_probability, _plain),
    "wait_probability": ("Probability of a wait", lambda q: q.wait.sf(0.0), _plain),
    "wait_mean": (words.MEAN_WAIT, lambda q: q.wait.mean(), duration),
    "wait_std": (words.DEVIATION, lambda q: q.wait.std(), duration),
    "wait_p99": ("99th percentile", lambda q: q.wait.ppf(0.99), duration),
    "wait_p999": (words.PERCENTILE, lambda q: q.wait.ppf(words.PERCENTILE_LEVEL), duration),
    "sojourn_mean": ("Mean sojourn", lambda q: q.sojourn.mean(), duration),
    "length_mean": ("Mean length", lambda q: q.length.mean(), _plain),
    "decay_rate": ("Decay rate of the wait", lambda q: q.decay_rate, _decay),
}
