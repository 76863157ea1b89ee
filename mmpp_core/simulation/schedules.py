"""Load for a test: a model's arrivals over a given time, at a given mean rate."""

from typing import TYPE_CHECKING

import numpy as np

from mmpp_core.checks import positive_number, quoted
from mmpp_core.errors import InputError
from mmpp_core.formats import duration as in_unit
from mmpp_core.formats import number
from mmpp_core.limits import MAX_EVENTS, check_event_count
from mmpp_core.models import MAP, require_arrivals
from mmpp_core.progress import Progress
from mmpp_core.simulation.arrivals import seeded_rng, simulate

if TYPE_CHECKING:
    from pandas import DataFrame

_CANDIDATES, _MOST_CANDIDATES = 50, 1_000_000
"""The stretches that are tried: so many for each arrival, and at most so many."""
_CLOSE, _FAR = 0.01, 0.1


def schedule(
    process: MAP,
    duration: float,
    *,
    mean_rate: float | None = None,
    rows: "DataFrame | None" = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> "DataFrame":
    """The times at which a load generator should send its requests.

    A bursty model's rate over a short time can be far from its mean. So the schedule is the first
    stretch of a longer run whose rate is within 1% of the mean, scaled to last exactly `duration`.

    Parameters
    ----------
    process
        Any MAP.
    duration
        In the process's unit. The first request is at 0, and the last before `duration`.
    mean_rate
        By default the process's own. Another runs its clock faster or slower, as `rescale` does.
        For more sources or higher bursts, `grow` the process first.
    rows
        A DataFrame, such as a log's columns of sizes and paths. Each request gets one of its
        rows, drawn at random.
    seed
        The same seed gives the same schedule.
    progress
        Called with the fraction done. An exception that it raises cancels the run.

    Returns
    -------
    A DataFrame with a row for each of the `mean_rate * duration` requests: its `time`, and the
    columns of `rows`. `read_trace` takes it. Its `attrs` hold the `unit`, and any `warnings`.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> len(schedule(on_off(5, 1, 4, 10.0), 60, mean_rate=50))
    3000
    """
    import pandas as pd

    process, duration = require_arrivals(process), positive_number(duration, "duration")
    rate = process.mean_rate if mean_rate is None else positive_number(mean_rate, "mean_rate")
    check_event_count(count := round(min(rate * duration, 1e18)))
    if count < 2:
        raise InputError(
            f"A duration of {in_unit(duration, process.unit)} at a rate of {number(rate)} holds "
            "fewer than 2 requests. Use a longer duration, or a higher rate."
        )
    if rows is not None and (not isinstance(rows, pd.DataFrame) or rows.empty or "time" in rows):
        raise InputError(
            f"rows is {quoted(rows)}, but it must be a DataFrame with a row or more, and without "
            "a column 'time'."
        )
    spare = min(_CANDIDATES * count, _MOST_CANDIDATES, MAX_EVENTS - count)
    times = simulate(process, count + spare, seed=seed, progress=progress).times
    times = times if spare else np.r_[times, times[-1] + 1 / process.mean_rate]
    lengths = (times[count:] - times[:-count]) * process.mean_rate / count
    first = int(np.maximum(np.abs(lengths - 1), _CLOSE).argmin())
    chosen = times[first : first + count + 1] - times[first]
    frame = pd.DataFrame({"time": chosen[:-1] * (duration / chosen[-1])})
    if rows is not None:
        drawn = seeded_rng(seed).spawn(1)[0].integers(len(rows), size=count)
        frame = pd.concat([frame, rows.iloc[drawn].reset_index(drop=True)], axis=1)
    doubt = (
        "The schedule is short beside the model's slowest swings: to have the mean rate, its "
        f"clock runs {number(lengths[first], digits=3)} times as fast. Use a longer duration."
    )
    frame.attrs = {"unit": process.unit, "warnings": [doubt] * int(abs(lengths[first] - 1) > _FAR)}
    return frame
