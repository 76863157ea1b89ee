"""Array types, the checks that turn an argument into a clean value, and a result's range."""

import math
import reprlib
from numbers import Real
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import MAX_RATE

FloatArray: TypeAlias = NDArray[np.float64]
Numbers: TypeAlias = NDArray[Any]
"""Real or complex."""
IntArray: TypeAlias = NDArray[np.intp]
_Array = TypeVar("_Array", bound=NDArray[Any])
_Values = TypeVar("_Values", float, FloatArray)

EPSILON = float(np.finfo(float).eps)


def locked(array: _Array) -> _Array:
    """Make `array` read-only, and return it."""
    array.flags.writeable = False
    return array


def quoted(value: object) -> str:
    """A value as a message shows it: short, whatever its size."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and abs(value) >= 10**18:
        return "a number of more than 18 digits"
    return reprlib.repr(value)


def refuse_entries(array: FloatArray, bad: NDArray[np.bool_], name: str, rule: str) -> None:
    """Raise for the first entry of `array` that is `bad`, quoting it and the rule."""
    if bad.any():
        index = np.unravel_index(int(bad.argmax()), bad.shape)
        where = f"[{', '.join(map(str, index))}]" if index else ""
        raise InputError(f"{name}{where} is {array[index]:g}, but {rule}.")


def float_array(values: ArrayLike, name: str) -> FloatArray:
    """A new array of finite floats, of any shape."""
    try:
        raw = np.asarray(values)
    except ValueError:
        raise InputError(
            f"The rows of {name} differ in length. Give each row as many numbers as the others."
        ) from None
    if raw.dtype.kind not in "biuf":
        for item in raw.flat:
            if not isinstance(item, Real):
                raise InputError(
                    f"{name} must hold real numbers only, but got {quoted(values)}. "
                    "Convert text to numbers, and fill in what is missing."
                )
    try:
        array = np.array(raw.real, dtype=np.float64, order="C")
    except OverflowError:
        raise InputError(
            f"{name} holds a number too large for a float. Use another time unit."
        ) from None
    refuse_entries(array, ~np.isfinite(array), name, "it must be a finite number")
    return array


def non_negative_array(values: ArrayLike, name: str) -> FloatArray:
    """A new array of finite floats that are 0 or more, such as times or frequencies."""
    array = float_array(values, name)
    refuse_entries(array, array < 0, name, "it must be 0 or more")
    return array


def rate_vector(values: ArrayLike, name: str) -> FloatArray:
    """A new one-dimensional array of rates, each 0 or more."""
    array = float_array(values, name)
    if array.ndim != 1:
        raise InputError(
            f"{name} has shape {array.shape}, but it must be a flat list of numbers, "
            "such as [1.0, 2.5]."
        )
    check_rates(array, name)
    return array


def check_rates(array: FloatArray, name: str) -> None:
    """Refuse rates that are negative, or too large to compute with."""
    refuse_entries(array, array < 0, name, "a rate must be 0 or more")
    rule = f"the limit for a rate is {MAX_RATE:g}. Use a shorter time unit"
    refuse_entries(array, array > MAX_RATE, name, rule)


def positive_number(value: object, name: str) -> float:
    """`value` as a finite float above 0."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, Real) and not isinstance(value, bool):
        try:
            number = float(value)
        except OverflowError:
            number = math.inf
        if 0 < number < math.inf:
            return number
    raise InputError(f"{name} is {quoted(value)}, but it must be a finite number above 0.")


def whole_number(value: object, name: str, *, minimum: int = 1) -> int:
    """`value` as an int of at least `minimum`. A float such as 3.0 counts."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if not isinstance(value, bool) and isinstance(value, int | np.integer) and value >= minimum:
        return int(value)
    raise InputError(
        f"{name} is {quoted(value)}, but it must be a whole number, {minimum} or more."
    )


def checked_count(value: object, name: str, most: int, *, remedy: str = "Use fewer.") -> int:
    """A whole number from 1 to `most`."""
    count = whole_number(value, name)
    if count > most:
        raise InputError(f"{name} is {quoted(count)}, and the limit is {most:,}. {remedy}")
    return count


def check_choice(value: object, name: str, *choices: str) -> None:
    """Refuse a value that is not one of the choices."""
    if not isinstance(value, str) or value not in choices:
        listed = " or ".join(map(repr, choices))
        raise InputError(f"{name} is {quoted(value)}, but it must be {listed}.")


def within_range(
    values: _Values,
    quantity: str,
    *,
    error: ArrayLike,
    low: ArrayLike = 0.0,
    high: ArrayLike = math.inf,
) -> _Values:
    """Computed `values` brought into [low, high], if none is outside by more than its `error`.

    `error` is absolute, and it and the ends broadcast against `values`. A value further
    out, or NaN, shows that the computation failed: that raises ConvergenceError, which
    names the `quantity`, such as "A tail probability of the wait".
    """
    inside = np.clip(values, low, high)
    with np.errstate(invalid="ignore"):
        sound = (inside == values) | (np.abs(inside - values) <= error)
    if not sound.all():
        value, least, most = (
            np.broadcast_to(each, sound.shape).flat[int(sound.argmin())]
            for each in (values, low, high)
        )
        raise ConvergenceError(
            f"{quantity} came out as {value:.10g}, outside its range of {least:.10g} to "
            f"{most:.10g} by more than its error, so it is withheld."
        )
    return np.asarray(inside, float) if isinstance(values, np.ndarray) else float(inside)
