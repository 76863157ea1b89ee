"""The years that a log leaves out, as syslog does. Only the days between its rows matter."""

import numpy as np
import pandas as pd

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.files.traces.table import first_line

LEAP_YEAR = 2004

_DAYS, _LEAP_DAY = 366, 59
_LONGEST_STEP = 92
_FEWEST_ROWS = 20


def days_from_1970(days: IntArray, seconds: FloatArray, cells: pd.Series) -> IntArray:
    """Each row's day in years that fit the file, from its day in a leap year, counted from 0.

    A row is taken to be on the nearer side of the row before it, so January follows December.
    `seconds` are the times of day, and `cells` the rows as they were written.
    """
    steps = (np.diff(days) + _DAYS // 2) % _DAYS - _DAYS // 2
    far = "is over three months from the row before it, so it could be in another year"
    _refuse(cells.iloc[1:][np.abs(steps) > _LONGEST_STEP], far)
    running = days[0] + np.r_[0, steps.cumsum()]
    years, on_leap_day = running // _DAYS, days == _LEAP_DAY
    if on_leap_day.any():
        years += LEAP_YEAR - years[on_leap_day][0]
    else:
        _check_no_leap_day(running, seconds, cells)
        years += LEAP_YEAR + 1 - years.min()
    common = years % 4 > 0
    _refuse(cells[on_leap_day & common], "is a second 29 February within four years")
    new_years = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.intp)
    return np.asarray(new_years + days - (common & (days > _LEAP_DAY)))


def _check_no_leap_day(running: IntArray, seconds: FloatArray, cells: pd.Series) -> None:
    """Rows on 28 February and 1 March rule out a day between, if no other gap is half as long."""
    times = 86_400 * running + seconds
    order = np.argsort(times, kind="stable")
    gaps, days = np.diff(times[order]), running[order]
    crossing = np.diff((days - _LEAP_DAY) // _DAYS) > 0
    usual = gaps[~crossing].max(initial=0)
    clear = (np.diff(days) == 2) & (gaps > 2 * usual) & (len(days) >= _FEWEST_ROWS)
    sparse = "the rows are too sparse to show whether a 29 February came before it"
    _refuse(cells.iloc[order[1:][crossing & ~clear]], sparse)


def _refuse(cells: pd.Series, problem: str) -> None:
    if len(cells):
        remedy = "Write the year in each date, or split the file there."
        raise ReadingError(f"{first_line(cells)} has no year, and {problem}. {remedy}")
