"""Competition for runs: the events race a rival to be first to so many points in a row.

The rival is a grid or a Poisson stream. A run is a sequence of one side's points with none of the
other's between them. A trace is raced directly, from every point of the rival. For a process the
race is an absorbing Markov chain embedded at the rival's points, which `intervals` solves at a cost
that is cubic in the states.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core.checks import FloatArray, IntArray, check_choice, checked_count, locked
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.models import MAP, BirthDeathMMPP, Trace, narrowest
from mmpp_core.models.processes import truncated
from mmpp_core.progress import Progress
from mmpp_core.transformations.events import EventTimes, events_of, random_stream
from mmpp_core.transformations.intervals import exponential_interval, fixed_intervals, race_from
from mmpp_core.transformations.marking import require_few_rivals
from mmpp_core.transformations.scales import checked_scale, checked_scales, curves

MAX_RUN = 100
MAX_RACE_ENTRIES = 10_000_000
"""The limit on run × states², in an exact race against a grid."""
_FEWEST_RACES = 10
_BLOCK = 1 << 12  # rival points at once, which stay in the cache and so keep the time linear
_RARE = 1e-30
_TOLERANCE = 1e-13


@dataclass(frozen=True, eq=False)
class Races:
    """One race from each point of the rival, so they overlap. Unfinished ones are left out.

    Attributes
    ----------
    times
        The time of each of the trace's events.
    rivals
        The time of each of the rival's points.
    starts
        When each race starts.
    ends
        When it is decided.
    won
        Whether the trace won it.
    notes
        Sentences that say how the events were read or prepared.
    """

    times: FloatArray
    rivals: FloatArray
    starts: FloatArray
    ends: FloatArray
    won: NDArray[np.bool_]
    notes: tuple[str, ...]

    def in_turn(self, start: float, stop: float, *, most: int = 1_000) -> IntArray:
        """The indices of up to `most` races that begin in this stretch and do not overlap."""
        chosen: list[int] = []
        i = int(self.starts.searchsorted(start))
        while i < len(self.starts) and self.starts[i] < stop and len(chosen) < most:
            chosen.append(i)
            i = max(i + 1, int(self.starts.searchsorted(self.ends[i])))
        return np.array(chosen, dtype=np.intp)


@dataclass(frozen=True, eq=False)
class RaceCurves:
    """The outcome of a race, with one entry for each spacing.

    Attributes
    ----------
    chance
        The probability that the arrivals win.
    duration
        The mean time until either side wins.
    """

    chance: FloatArray
    duration: FloatArray


def race(
    trace: Trace, spacing: float, run: int, rival_run: int, *, rival: str = "grid", seed: int = 0
) -> Races:
    """Race a trace to `run` events in a row, against `rival_run` points of a rival in a row.

    The rival is a "grid" or a "poisson" stream, with points `spacing` apart on average. A race
    starts at one of its points, which does not count.

    Parameters
    ----------
    trace
        The events. Those known only to a bin or a clock tick are first spread uniformly over it.
    spacing
        The mean time between the rival's points.
    run
        The events in a row that win for the arrivals, from 1 to 100.
    rival_run
        The points in a row that win for the rival, from 1 to 100.
    rival
        "grid" for evenly spaced points, or "poisson" for a Poisson stream.
    seed
        The same seed gives the same random draws.

    Returns
    -------
    The `starts` and `ends` of the races, and whether the trace `won` each.

    References
    ----------
    M. F. Neuts, "Descriptors for point processes based on runs: the Markovian arrival process",
    Journal of Applied Mathematics and Stochastic Analysis 9(4), 1996, 469-488.

    Examples
    --------
    >>> races = race(Trace.from_times([0, 0.1, 0.2, 9]), 1.0, 2, 3)
    >>> races.won[:2], races.ends[:2]
    (array([ True, False]), array([0.1, 4. ]))
    """
    spacing = checked_scale(trace, spacing, "spacing", estimate=False)
    run, rival_run, grid = _rules(run, rival_run, rival)
    return _race(events_of(trace, seed), spacing, run, rival_run, grid, seed)


def race_curves(
    source: MAP | Trace,
    spacings: ArrayLike,
    run: int,
    rival_run: int,
    *,
    rival: str = "grid",
    seed: int = 0,
    progress: Progress | None = None,
) -> RaceCurves:
    """The chance of winning and the mean duration of a `race` that starts in the steady state.

    Parameters
    ----------
    source
        A process, for exact values, or a trace, for estimates.
    spacings
        Mean times between the rival's points, each above 0.
    run
        The events in a row that win for the arrivals, from 1 to 100.
    rival_run
        The points in a row that win for the rival, from 1 to 100.
    rival
        "grid" for evenly spaced points, or "poisson" for a Poisson stream.
    seed
        The same seed gives the same random draws.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The `chance` that the arrivals win and the mean `duration`, for each spacing.

    References
    ----------
    M. F. Neuts, "Descriptors for point processes based on runs: the Markovian arrival process",
    Journal of Applied Mathematics and Stochastic Analysis 9(4), 1996, 469-488.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> race_curves(poisson(3.0), [1.0], 1, 1, rival="poisson")
    RaceCurves(chance=array([0.75]), duration=array([0.25]))
    """
    scales = checked_scales(source, spacings, "spacings")
    run, rival_run, grid = _rules(run, rival_run, rival)
    if isinstance(source, Trace):
        events = events_of(source, seed)

        def estimated(spacing: float) -> tuple[float, float]:
            return _estimated(_race(events, spacing, run, rival_run, grid, seed), spacing)

        return RaceCurves(*curves(scales, 2, estimated, progress))
    p = narrowest(source)
    most = min(MAX_GENERAL_STATES, math.isqrt(MAX_RACE_ENTRIES // (run if grid else 1)))
    if p.n_states > most:
        raise InputError(
            f"The process has {p.n_states:,} states, and the limit for this race is {most:,}. "
            "Reduce the model, or race a simulated trace."
        )
    exact = exact_races(p, scales.ravel(), run, rival_run, grid=grid)
    return RaceCurves(*curves(scales, 2, lambda _: next(exact), progress))


def _rules(run: int, rival_run: int, rival: str) -> tuple[int, int, bool]:
    check_choice(rival, "rival", "grid", "poisson")
    grid = rival == "grid"
    return checked_count(run, "run", MAX_RUN), checked_count(rival_run, "rival_run", MAX_RUN), grid


def _race(
    events: EventTimes, spacing: float, run: int, rival_run: int, grid: bool, seed: int
) -> Races:
    """Interval j is from rival point j to the next. The trace's end cuts the last short."""
    times = events.times
    require_few_rivals(times, spacing)
    span = float(times[-1] - times[0])
    if grid:
        rivals = np.arange(int(span / spacing) + 1.0) * spacing
    else:
        rng = random_stream(seed, "race")
        rivals = np.zeros(rng.poisson(span / spacing) + 2)
        rng.standard_exponential(out=rivals[1:])
        rivals.cumsum(out=rivals)
        rivals *= span / rivals[-1]
        rivals = rivals[:-1]
    rivals += times[0]
    ends, won = np.empty(len(rivals)), np.empty(len(rivals), dtype=bool)
    later = np.full((2, 1), np.inf)
    for first in reversed(range(0, len(rivals), _BLOCK)):
        block = slice(first, first + _BLOCK)
        runs = _completions(times, rivals[first : block.stop + rival_run], run, rival_run)
        runs = np.minimum(np.minimum.accumulate(runs[:, :_BLOCK][:, ::-1], axis=1)[:, ::-1], later)
        ends[block], won[block], later = runs.min(axis=0), runs[0] < runs[1], runs[:, :1]
    over = slice(int(ends.searchsorted(np.inf)))
    locked(rivals)
    return Races(times, rivals, rivals[over], locked(ends[over]), locked(won[over]), events.notes)


def _completions(times: FloatArray, rivals: FloatArray, run: int, rival_run: int) -> FloatArray:
    """When the trace, and the rival, completes a run that begins in each interval, if it does."""
    low, high = times.searchsorted(rivals[[0, -1]])
    before, m = low + times[low:high].searchsorted(rivals), len(rivals)
    ours, theirs = both = np.full((2, m), np.inf)
    full = np.flatnonzero(np.diff(before, append=len(times)) >= run)
    ours[full] = times[before[full] + (run - 1)]
    if m > rival_run:
        unbroken = before[1 : m - rival_run + 1] == before[rival_run:]
        np.copyto(theirs[: m - rival_run], rivals[rival_run:], where=unbroken)
    return both


def _estimated(races: Races, spacing: float) -> tuple[float, float]:
    """The share won and the mean duration. Unfinished races are long, so they must be few."""
    apart = len(races.in_turn(-np.inf, np.inf, most=_FEWEST_RACES))
    if apart < _FEWEST_RACES or len(races.starts) < 0.75 * len(races.rivals):
        raise InputError(
            f"At a spacing of {spacing:g}, too few races end within the trace: an estimate needs "
            f"{_FEWEST_RACES} in turn, and three in four of all that start. Use shorter runs, "
            "another spacing or a longer trace."
        )
    return float(races.won.mean()), float((races.ends - races.starts).mean())


def exact_races(
    p: MAP, spacings: FloatArray, run: int, rival_run: int, *, grid: bool
) -> Iterator[tuple[float, float]]:
    """The chance of winning and the mean duration, for each spacing in order.

    The work is cubic in the states, so a birth-death chain first loses its far tails. A race
    differs only if it starts there or crosses into them. From the first spacing at which that is
    not negligible beside the chance of winning, all the states are used.
    """

    def races(process: MAP, scales: FloatArray) -> Iterator[tuple[float, float]]:
        intervals = (
            fixed_intervals(process, scales, run)
            if grid
            else (exponential_interval(process, scale, run) for scale in scales)
        )
        return (race_from(process.stationary, interval, rival_run) for interval in intervals)

    done = 0
    if isinstance(p, BirthDeathMMPP) and (body := _without_rare_states(p)).n_states < p.n_states:
        crossings = float(p.birth.max() + p.death.max())
        for chance, duration in races(body, spacings):
            if not _RARE * (p.n_states + crossings * duration) < _TOLERANCE * chance:
                break
            done += 1
            yield chance, duration
    yield from races(p, spacings[done:])


def _without_rare_states(p: BirthDeathMMPP) -> BirthDeathMMPP:
    """From the first state that is not rare to the last, with one more on each side."""
    usual = np.flatnonzero(p.stationary > _RARE)
    return truncated(p, max(usual[0] - 1, 0), usual[-1] + 1)
