"""Local poissonification: the events of each window are spread uniformly over it.

The count in each window of a grid is kept, so burstiness is erased below the window's length and
survives above it. A trace is transformed by drawing new times. For a process, the variance-time
curve after a round is a cubic B-spline through its values at whole numbers of windows, so it needs
only the `dispersion` there.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, checked_count, locked
from mmpp_core.descriptors import dispersion
from mmpp_core.models import MAP, Trace
from mmpp_core.progress import Progress, reporting
from mmpp_core.transformations.events import EventTimes, events_of, random_stream
from mmpp_core.transformations.scales import checked_scale, checked_scales, curves

MAX_ROUNDS = 1_000
_WINDOWS = 1 << 16
_BLOCK = 1 << 12  # events, in whole windows, that are sorted at once to keep the time linear
_ROUND = np.array([1, 4, 1]) / 6  # the cubic B-spline at its knots
_GOLDEN = (math.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Rounds:
    """How far from Poisson each round leaves the events. Entry 0 is before the first round.

    Attributes
    ----------
    dispersion
        The index of dispersion over one window's length. Poisson's is 1.
    gap_distance
        Kolmogorov's distance from a trace's gaps to exponential ones of their mean. None for a
        process.
    noise
        The `gap_distance` that 1 in 20 Poisson traces of this length would pass. None for a
        process.
    """

    dispersion: FloatArray
    gap_distance: FloatArray | None
    noise: float | None


def poissonify(trace: Trace, window: float, *, seed: int = 0, rounds: int = 1) -> Trace:
    """The trace with the events of each window spread uniformly and independently over it.

    The first round's grid starts where the trace does, and each later one is shifted at random.
    The first and the last event stay, and with them the mean rate. Service times keep their order.

    Parameters
    ----------
    trace
        The events. Those known only to a bin or a clock tick are first spread uniformly over it.
    window
        The length of a window, above 0.
    seed
        The same seed gives the same random draws.
    rounds
        How many times the transformation is applied, from 1 to 1,000.

    Returns
    -------
    A trace of times with the same number of events.

    References
    ----------
    M. F. Neuts, "Exploration of Point Processes", a review of three lectures at Sozopol.

    Examples
    --------
    >>> moved = poissonify(Trace.from_times([0, 0.1, 0.2, 2.1, 2.2, 3]), 1.0)
    >>> np.floor(moved.times)
    array([0., 0., 0., 2., 2., 3.])
    """
    window = checked_scale(trace, window, "window", estimate=False)
    rounds = checked_count(rounds, "rounds", MAX_ROUNDS)
    events = events_of(trace, seed)
    return Trace.from_times(
        _after(events, window, rounds, seed),
        unit=trace.unit,
        service_times=trace.service_times,
        notes=trace.notes + events.notes,
    )


def poissonified_dispersion(
    source: MAP | Trace, window: float, times: ArrayLike, *, seed: int = 0, rounds: int = 1
) -> FloatArray:
    """The index of dispersion after poissonification, in intervals placed at random on the grid.

    With W(t) the variance of a count less its mean, and B the cubic B-spline, a round gives
    W'(t) = sum over all whole k of W(|k| a) B(t/a - k), less W(a)/3. Over several rounds,
    the exact curve is a mean over the grids' shifts, of which a trace has one draw.

    Parameters
    ----------
    source
        A process, for exact values, or a trace, for estimates.
    window
        The length a of a window of the grid.
    times
        Lengths t of the intervals in which events are counted, each above 0.
    seed
        The same seed gives the same random draws.
    rounds
        How many times the transformation is applied, from 1 to 1,000.

    Returns
    -------
    The index of dispersion for each length.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> poissonified_dispersion(on_off(10, 1.0, 1.0, 4.0), 2.0, [0.5, 1e9]).round(3)
    array([1.351, 3.   ])
    """
    window = checked_scale(source, window, "window")
    rounds = checked_count(rounds, "rounds", MAX_ROUNDS)
    lengths = checked_scales(source, times, "times")
    if isinstance(source, Trace):
        moved = _after(events_of(source, seed), window, rounds, seed)
        return curves(lengths, 1, lambda t: [_sampled_dispersion(moved, t)], None)[0]
    kernel = np.ones(1)
    for _ in range(rounds - 1):
        kernel = np.convolve(kernel, _ROUND)
    kernel = kernel[kernel > 1e-22]
    whole, x = np.divmod(lengths.ravel() / window, 1.0)
    reach = np.arange(-1 - len(kernel) // 2, 3 + len(kernel) // 2)
    excess = _excess(source, window, np.append(0.0, whole)[:, None] + reach)
    knots = np.lib.stride_tricks.sliding_window_view(excess, len(kernel), axis=1) @ kernel
    knots -= knots[0, 1]  # W at the four knots around each time, before the last round
    (_, _, w1, w2), y = knots[0], 1 - x
    spline = np.array([y**3, 4 - 3 * x * x * (1 + y), 4 - 3 * y * y * (1 + x), x**3]) / 6
    far = (knots[1:] * spline.T).sum(axis=1) - w1 / 3
    near = x * x * (w1 + x * (w2 - 4 * w1) / 6)
    return np.asarray(1 + np.where(whole > 0, far, near) / (whole + x)).reshape(lengths.shape)


def poissonify_rounds(
    source: MAP | Trace,
    window: float,
    rounds: int,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> Rounds:
    """The distance from Poisson after each of `rounds` rounds on randomly shifted grids.

    Parameters
    ----------
    source
        A process, for exact values, or a trace, for estimates.
    window
        The length of a window, above 0.
    rounds
        How many times the transformation is applied, from 1 to 1,000.
    seed
        The same seed gives the same random draws.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The `dispersion` over one window, and a trace's `gap_distance`, for rounds 0 to `rounds`.

    References
    ----------
    M. F. Neuts, "Exploration of Point Processes", a review of three lectures at Sozopol.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> poissonify_rounds(on_off(10, 1.0, 1.0, 4.0), 2.0, 2).dispersion.round(3)
    array([2.509, 2.086, 1.862])
    """
    window = checked_scale(source, window, "window")
    rounds = checked_count(rounds, "rounds", MAX_ROUNDS)
    if not isinstance(source, Trace):
        excess = _excess(source, window, np.arange(-rounds - 1.0, rounds + 2))
        indices = []
        for middle in reporting(range(rounds + 1, 0, -1), progress):
            indices.append(1 + excess[middle + 1] - excess[middle])
            excess = np.convolve(excess, _ROUND, "valid")
        return Rounds(locked(np.array(indices)), None, None)
    stages = _stages(events_of(source, seed), window, seed)
    table = np.empty((2, rounds + 1))
    for k in reporting(range(rounds + 1), progress):
        times = next(stages)
        table[:, k] = _sampled_dispersion(times, window), _gap_distance(times)
    return Rounds(locked(table[0]), locked(table[1]), 1.09 / math.sqrt(source.n_events - 1))


def _excess(process: MAP, window: float, knots: FloatArray) -> FloatArray:
    """W at so many windows, over the mean count in one."""
    distinct, places = np.unique(np.abs(knots), return_inverse=True)
    values = distinct * (dispersion(process, distinct * window) - 1)
    return np.asarray(values[places]).reshape(knots.shape)


def _stages(events: EventTimes, window: float, seed: int) -> Iterator[FloatArray]:
    """The times as they are, and then after each round."""
    times, origin, rng = events.times, events.origin, random_stream(seed, "poissonify")
    while True:
        yield times
        x = (times - origin) / window
        first, last = float(x[0]), float(x[-1])
        np.floor(x, out=x)
        places = rng.random(len(x))
        head, tail = np.searchsorted(x, x[0], side="right"), np.searchsorted(x, x[-1])
        low, high = first - x[0], last - x[-1]  # the trace covers only part of its end windows
        places[tail:] *= high if head < len(x) else (high - low) / (1 - low)
        places[:head] = low + (1 - low) * places[:head]
        inner = x[1:-1]
        blocks = np.split(inner, inner.searchsorted(inner[::_BLOCK]))
        x += places
        for block in blocks:
            block.sort()
        x *= window
        x += origin
        x[[0, -1]] = times[[0, -1]]
        times = np.clip(x, times[0], times[-1], out=x)
        origin = events.origin - window * rng.random()


def _after(events: EventTimes, window: float, rounds: int, seed: int) -> FloatArray:
    return next(islice(_stages(events, window, seed), rounds, None))


def _sampled_dispersion(times: FloatArray, length: float) -> float:
    """From intervals that start at every place on the grid. Evenly spaced ones would lock to it."""
    span = float(times[-1] - times[0])
    count = int(np.clip(64 * span / length, 1024, _WINDOWS))
    k = np.arange(count)
    starts = times[0] + (k + k * k * _GOLDEN % 1) * (max(span - length, 0.0) / count)
    inside = np.searchsorted(times, starts + length) - np.searchsorted(times, starts)
    mean = (len(times) - 1) * length / span
    squares = float(np.mean((inside - mean) ** 2))
    # The mean count is a control variate, unless the stream is so regular that it only adds noise.
    steadied = squares + mean - float(inside.mean())
    return (steadied if steadied > 0 else squares) / mean / (1 - min(length / span, 0.5))


def _gap_distance(times: FloatArray) -> float:
    gaps = np.sort(np.diff(times))
    surplus = -np.expm1(gaps / -gaps.mean()) - np.arange(len(gaps)) / len(gaps)
    return float(max(surplus.max(), 1 / len(gaps) - surplus.min()))
