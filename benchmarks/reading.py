"""Reading dated rows, bare numbers and a free-text log, against pandas.

pandas is told the column and its format, and `read_trace` finds both. For the log, pandas reads the
same times from a CSV file.
"""

import tempfile
from functools import cache, partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from mmpp_core import read_trace
from mmpp_core.checks import FloatArray, IntArray

_BLOCK = 100_000
_MESSAGES = np.array(["ready", "cache miss, key 7", "slow; retried"])
_FORMS = {
    "dated": ("timestamp,size\n", "{},{}\n"),
    "bare": ("timestamp,size\n", "{:.6f},{}\n"),
    "log": ("", "api {} INFO {}\n"),
}


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    """Removed when the run ends."""
    return tempfile.TemporaryDirectory()


def _microseconds(events: int) -> IntArray:
    ticks = np.cumsum(np.random.default_rng(0).exponential(1e5, events)).astype(np.intp)
    return np.asarray(ticks - ticks[0])


@cache
def _file(form: str, events: int) -> Path:
    path, rng = Path(_folder().name, f"{events}.{form}"), np.random.default_rng(1)
    (header, row), ticks = _FORMS[form], _microseconds(events)
    with path.open("w") as file:
        file.write(header)
        for first in range(0, events, _BLOCK):
            block = ticks[first : first + _BLOCK]
            dates = np.datetime64("2024-03-01") + block.astype("timedelta64[us]")
            times = block / 1e6 if form == "bare" else np.datetime_as_string(dates)
            sizes = rng.integers(40, 1500, len(times))
            rest = _MESSAGES[sizes % len(_MESSAGES)] if form == "log" else sizes
            file.write("".join(map(row.format, times.tolist(), rest.tolist())))
    if form == "log":
        _file("dated", events)
    return path


def _written(path: Path) -> FloatArray:
    return np.asarray(_microseconds(int(path.stem))[1:] / 1e6)


def _ours(path: Path) -> FloatArray:
    return read_trace(path).times[1:]


def _pandas(path: Path) -> pd.DataFrame:
    column = ["timestamp"]
    if path.suffix == ".bare":
        return pd.read_csv(path, usecols=column, dtype=float)
    path = path.with_suffix(".dated")
    return pd.read_csv(path, usecols=column, parse_dates=column, date_format="ISO8601")


def _seconds(path: Path, table: pd.DataFrame) -> FloatArray:
    times = table["timestamp"] - table["timestamp"][0]
    return np.asarray(times if path.suffix == ".bare" else times.dt.total_seconds())[1:]


JOBS = [
    Job(
        name,
        Side("read_trace", _ours),
        [Baseline(Side("`pandas.read_csv`", _pandas, _seconds), within=within)],
        sizes=(1_000_000, 10_000_000),
        of="events",
        warm_up=100,
        given=partial(_file, form),
        references=[Side("the times written", _written)],
        growth=13,
        memory_growth=13,
    )
    for name, form, within in [
        ("Read dated rows", "dated", 1.5),
        ("Read bare numbers", "bare", 1.5),
        ("Read a free-text log", "log", 5),
    ]
]
