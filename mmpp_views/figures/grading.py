"""Errors, and the colours that say how much they matter."""

import math

from mmpp_core.formats import percent

GOOD = 0.01
FAIR = 0.1
WITHIN_NOISE = "could be noise"


def relative_error(value: float, true: float) -> float:
    return value / true - 1 if true else math.inf if value else 0.0


def grade(error: float) -> str:
    """The class that colours an error."""
    return "good" if abs(error) <= GOOD else "fair" if abs(error) <= FAIR else "bad"


def graded_error(value: float, true: float, *, in_noise: bool) -> tuple[str, str]:
    """An error in words, and its grade. One that could be noise says so, and has no grade."""
    error = relative_error(value, true)
    text = percent(error, signed=True)
    return (f"{text}, {WITHIN_NOISE}", "") if in_noise else (text, grade(error))
