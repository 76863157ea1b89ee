"""Reading ISO timestamps beside a second column, against pandas.

pandas is told the column and its format, and `read_trace` finds both.
"""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from mmpp_core import read_trace
from mmpp_core.checks import FloatArray, IntArray

_BLOCK = 100_000


@cache
def _folder() -> tempfile.TemporaryDirectory[str]:
    """Removed when the run ends."""
    return tempfile.TemporaryDirectory()


def _microseconds(events: int) -> IntArray:
    return np.cumsum(np.random.default_rng(0).exponential(1e5, events)).astype(np.intp)


def _file(events: int) -> Path:
    path, rng = Path(_folder().name, f"{events}.csv"), np.random.default_rng(1)
    times = np.datetime64("2024-03-01") + _microseconds(events).astype("timedelta64[us]")
    with path.open("w") as file:
        file.write("timestamp,size\n")
        for first in range(0, events, _BLOCK):
            stamps = np.datetime_as_string(times[first : first + _BLOCK]).tolist()
            sizes = rng.integers(40, 1500, len(stamps)).tolist()
            file.write("".join(map("{},{}\n".format, stamps, sizes)))
    return path


def _written(path: Path) -> FloatArray:
    times = _microseconds(int(path.stem))
    return np.asarray((times[1:] - times[0]) / 1e6)


def _ours(path: Path) -> FloatArray:
    return read_trace(path).times[1:]


def _pandas(path: Path) -> pd.DataFrame:
    """Its quickest route: told the column and its format, both of which we find out."""
    column = ["timestamp"]
    return pd.read_csv(path, usecols=column, parse_dates=column, date_format="ISO8601")


def _seconds(path: Path, table: pd.DataFrame) -> FloatArray:
    return np.asarray((table["timestamp"] - table["timestamp"][0]).dt.total_seconds())[1:]


JOBS = [
    Job(
        "Read a CSV file",
        Side("read_trace", _ours),
        [Baseline(Side("`pandas.read_csv`", _pandas, _seconds), within=2)],
        sizes=(100_000, 1_000_000, 10_000_000),
        of="events",
        warm_up=100,
        given=_file,
        references=[Side("the times written", _written)],
        growth=13,
        memory_growth=13,
    )
]
