"""Where a trace's events fall in the week, and stretches that recur in every week.

A moment of the week is counted in seconds from Monday 00:00. A recurring stretch is a flag for each
minute of the week.
"""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError

_DAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_MINUTES = 24 * 60
_RANGE = re.compile(r"\s*(?:[-–]|\bto\b)\s*")
_TIME = re.compile(r"(\d\d?)(?::([0-5]\d))?")


class WallClock(NamedTuple):
    """The time of day and the weekday of a trace, as its file gave them."""

    seconds: float | FloatArray
    """From a Monday's 00:00 to the trace's start. Or to each event, if stretches were cut out."""
    has_weekdays: bool = True

    @classmethod
    def since_1970(cls, seconds: float, *, has_weekdays: bool) -> "WallClock":
        """1970 began on a Thursday."""
        return cls(float(seconds + 3 * 86_400) % (7 * 86_400), has_weekdays)


def kept_minutes(hours: str | None, weekdays: str | None) -> NDArray[np.bool_]:
    """Whether each minute of the week is within both. None means all.

    >>> int(kept_minutes("22-6", "sat,sun").sum()) // 60
    16
    """
    of_day = np.ones(_MINUTES, bool) if hours is None else _hours(hours)
    days = np.ones(len(_DAYS), bool) if weekdays is None else _weekdays(weekdays)
    return np.outer(days, of_day).ravel()


def cut_before(
    kept: NDArray[np.bool_], seconds: FloatArray
) -> tuple[NDArray[np.bool_], FloatArray]:
    """Whether each moment is kept, and the seconds that were cut out before it."""
    weeks, minutes = np.divmod(((seconds + 1e-6) // 60).astype(np.int64), len(kept))
    cut = np.cumsum(~kept)
    return kept[minutes], 60.0 * (weeks * cut[-1] + cut[minutes])


def _hours(text: str) -> NDArray[np.bool_]:
    kept = np.zeros(_MINUTES, bool)
    for part in str(text).split(","):
        ends = [_TIME.fullmatch(end) for end in _RANGE.split(part.strip())]
        minutes = [60 * int(end[1]) + int(end[2] or 0) for end in ends if end]
        if len(ends) != 2 or len(set(minutes)) != 2 or max(minutes) > _MINUTES:
            raise InputError(
                f"hours is {quoted(text)}, but it must run from one time of day to another, such "
                "as 9-17, 22-6 or 09:30-12:00."
            )
        first, last = minutes
        kept[np.arange(first, last + _MINUTES * (last < first)) % _MINUTES] = True
    return kept


def _weekdays(text: str) -> NDArray[np.bool_]:
    kept = np.zeros(len(_DAYS), bool)
    for part in str(text).lower().split(","):
        names = _RANGE.split(part.strip())
        days = [k for n in names for k, day in enumerate(_DAYS) if n[1:] and day.startswith(n)]
        if len(days) != len(names) or len(days) > 2:
            raise InputError(
                f"weekdays is {quoted(text)}, but it must name days, such as mon-fri or sat,sun."
            )
        kept[(days[0] + np.arange((days[-1] - days[0]) % 7 + 1)) % 7] = True
    return kept
