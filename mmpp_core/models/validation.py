"""The checks that matrices form a Markov chain, and the handling of time units."""

import re
from collections.abc import Sized

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, check_rates, float_array, quoted
from mmpp_core.errors import InputError
from mmpp_core.limits import check_state_count
from mmpp_core.numerics.elimination import states_reaching, with_diagonal

ROW_SUM_TOLERANCE = 1e-8
"""How far a row's sum may be from 0, as a share of the row's total rate."""


def check_length(values: ArrayLike, *, birth_death: bool) -> None:
    """Refuse too many states before anything is copied."""
    if isinstance(values, Sized) and not isinstance(values, str):
        shape = values.shape if hasattr(values, "shape") else (len(values),)
        check_state_count(max(shape, default=0), birth_death=birth_death)


def square_matrix(values: ArrayLike, name: str) -> FloatArray:
    """A new square array of finite floats, with at least one row."""
    check_length(values, birth_death=False)
    matrix = float_array(values, name)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(
            f"{name} has shape {matrix.shape}, but it must be a square matrix. "
            "Give it one row and one column for each state."
        )
    return matrix


def off_diagonal_rates(matrix: FloatArray, name: str) -> FloatArray:
    """A copy of `matrix` with 0 on its diagonal, checked to hold rates."""
    rates = matrix.copy()
    np.fill_diagonal(rates, 0.0)
    check_rates(rates, name)
    return rates


def check_row_sums(diagonal: FloatArray, totals: FloatArray, name: str, place: str) -> None:
    """Refuse a diagonal that does not cancel the rest of its row."""
    sums = diagonal + totals
    bad = np.abs(sums) > ROW_SUM_TOLERANCE * totals
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"Row {row} of {name} sums to {sums[row]:.6g}, not 0. "
            f"Did you mean {0.0 - totals[row]:.10g} on {place} diagonal?"
        )


def irreducible_generator(transitions: FloatArray) -> FloatArray:
    """The generator with these off-diagonal rates, if every state reaches every other."""
    links = transitions > 0
    for backwards in (False, True):
        found = states_reaching(links.T if backwards else links, np.array([0]))
        if found.size < len(links):
            lost = int(np.setdiff1d(np.arange(len(links)), found)[0])
            start, end = (0, lost) if backwards else (lost, 0)
            raise InputError(
                f"State {end} cannot be reached from state {start}, but the chain "
                "must be irreducible. Add a transition that leads there, or remove "
                "the states that are cut off."
            )
    return with_diagonal(transitions)


def check_some_arrivals(rates: FloatArray, name: str) -> None:
    """Refuse a process that never has an arrival."""
    if not rates.any():
        raise InputError(
            f"Every entry of {name} is 0, so the mean rate is 0 and nothing ever "
            "arrives. Give at least one state an arrival rate above 0."
        )


def unit_label(unit: object) -> str:
    """The name of the time unit."""
    if not isinstance(unit, str):
        raise InputError(f"unit is {quoted(unit)}, but it must be text, such as 'ms'.")
    return unit


def common_unit(a: str, b: str) -> str:
    """The time unit of two things that are used together. Either may have none."""
    if a and b and a != b:
        raise InputError(
            f"One process counts time in {a!r} and the other in {b!r}. "
            "Give the rates of both in one unit."
        )
    return a or b


_PER_SECOND = {
    name: count
    for names, count in {
        "ns nsec nano nanosecond": 1e9,
        "us µs μs usec µsec μsec micro microsecond": 1e6,
        "ms msec milli millisecond": 1e3,
        "s sec second": 1.0,
        "min minute": 1 / 60,
        "h hr hour": 1 / 3600,
        "d day": 1 / 86_400,
        "year": 1 / 31_557_600,
    }.items()
    for name in names.split()
}


def length_in_seconds(text: str) -> float | None:
    """The length of "10 min" or "1 h 30 min", or None if the text is not one."""
    term = r"(\d{1,20}(?:\.\d*)?(?:e[-+]?\d\d?)?) ?([^\W\d]+) ?"
    if not re.fullmatch(f"(?:{term}){{1,4}}", text):
        return None
    terms = [(float(count), per_second(unit)) for count, unit in re.findall(term, text)]
    known = [count / scale for count, scale in terms if scale]
    return sum(known) if len(known) == len(terms) else None


def per_second(unit: str) -> float | None:
    """How many of `unit` make a second, or None if it is no known unit of time.

    >>> per_second("Milliseconds"), per_second("slot")
    (1000.0, None)
    """
    name = unit.strip().lower()
    return _PER_SECOND.get(name) or _PER_SECOND.get(name.removesuffix("s"))
