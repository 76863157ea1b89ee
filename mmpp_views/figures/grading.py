"""Errors, and the colours that say how much they matter."""

import math

from mmpp_core.formats import percent

GOOD = 0.01
FAIR = 0.1
WITHIN_NOISE = "≈"


def relative_error(value: float, true: float) -> float:
    return value / true - 1 if true else math.inf if value else 0.0


def grade(error: float) -> str:
    """The class that colours an error."""
    return "good" if abs(error) <= GOOD else "fair" if abs(error) <= FAIR else "bad"


def graded_error(value: float, true: float, *, in_noise: bool) -> tuple[str, str]:
    """An error in words, and its grade. One that could be noise has neither."""
    if in_noise:
        return WITHIN_NOISE, ""
    error = relative_error(value, true)
    return percent(error, signed=True), grade(error)
