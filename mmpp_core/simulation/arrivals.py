"""Stationary, seeded arrivals of any MAP, or of a superposition."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray, IntArray, locked, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_EVENTS, check_event_count
from mmpp_core.models import (
    MAP,
    BirthDeathMMPP,
    Stream,
    Superposition,
    Trace,
    narrowest,
    require_arrivals,
)
from mmpp_core.progress import Progress

MOST_MOVES = 1_000_000_000
MOST_MOVES_AN_ARRIVAL = 50
"""A run is refused if it is past both of these."""
_DRAWS = 1 << 14


def moves_of(process: MAP) -> tuple[IntArray, IntArray, FloatArray]:
    """Each possible move's state, outcome (twice its target, plus 1 for an arrival) and rate."""
    if isinstance(process, BirthDeathMMPP):
        every = np.arange(process.n_states)
        states = np.r_[every[:-1], every[1:], every]
        outcomes = np.r_[2 * every[1:], 2 * every[:-1], 2 * every + 1]
        rates = np.r_[process.birth, process.death, process.rates]
        return states[rates > 0], outcomes[rates > 0], rates[rates > 0]
    table = np.stack([process.d0, process.d1], axis=-1).reshape(process.n_states, -1)
    states, outcomes = np.nonzero(table > 0)
    return states, outcomes, table[states, outcomes]


class ArrivalStream:
    """The gaps of a process, a chunk at a time, from just after an arbitrary arrival."""

    def __init__(self, process: MAP, arrivals: int, rng: np.random.Generator) -> None:
        process = narrowest(process)
        require_arrivals(process)
        states, outcomes, rates = moves_of(process)
        order = np.lexsort((rates, states))
        states, outcomes, rates = states[order], outcomes[order], rates[order]
        starts = np.searchsorted(states, np.arange(process.n_states + 1))
        sums = [np.cumsum(row) for row in np.split(rates, starts[1:-1])]
        cumulative = np.concatenate([row / row[-1] for row in sums])
        self._table = starts, cumulative, outcomes, np.array([1 / row[-1] for row in sums])

        flows = process.stationary[states] * rates
        arriving = flows * (outcomes & 1)
        self.moves_an_arrival = float(flows.sum()) / process.mean_rate
        self._allowed = max(MOST_MOVES, MOST_MOVES_AN_ARRIVAL * arrivals)
        if self.moves_an_arrival * arrivals > self._allowed:
            raise self._too_many_moves()
        self._rng, self._elapsed, self._moves = rng, 0.0, 0
        self._draws = np.empty((2, _DRAWS))
        self.state = int(rng.choice(outcomes, p=arriving / arriving.sum())) >> 1

    def _too_many_moves(self) -> InputError:
        return InputError(
            f"This model changes state about {self.moves_an_arrival - 1:.3g} times for each "
            f"arrival, so the run would pass the limit of {self._allowed:,} changes. Ask for "
            "fewer arrivals, or aggregate the states between which it moves quickly."
        )

    def fill(self, gaps: FloatArray, report: Callable[[int], None]) -> None:
        """Write the next gaps, telling `report` now and then how many are written."""
        done = 0
        while done < len(gaps):
            done += self.advance(gaps[done:], np.empty((0, 3)))[0]
            report(done)

    def advance(self, gaps: FloatArray, path: FloatArray) -> tuple[int, int]:
        """Write some gaps, and changes of state if `path` has rows; return how many of each."""
        from mmpp_core.simulation.loops import walk

        # The expected number was checked, but one run can be far above it.
        if self._moves > 2 * self._allowed:
            raise self._too_many_moves()
        used = self._moves % _DRAWS
        if not used:
            self._rng.standard_exponential(out=self._draws[0])
            self._rng.random(out=self._draws[1])
        exponentials, uniforms = self._draws[0, used:], self._draws[1, used:]
        self.state, self._elapsed, moves, filled, rows = walk(
            exponentials, uniforms, *self._table, self.state, self._elapsed, gaps, path
        )
        self._moves += moves
        return filled, rows


class MergedStream:
    """The gaps of a superposition, from just after an arbitrary arrival.

    That arrival is a class's with the probability of its share. The others are then in their
    stationary states.
    """

    def __init__(self, mix: Superposition, arrivals: int, rng: np.random.Generator) -> None:
        shares = np.array([each.mean_rate for each in mix.classes]) / mix.mean_rate
        first = rng.choice(len(shares), p=shares)
        self._streams = []
        for index, (each, own) in enumerate(zip(mix.classes, rng.spawn(len(shares)), strict=True)):
            self._streams.append(ArrivalStream(each, math.ceil(arrivals * shares[index]), own))
            if index != first:
                self._streams[-1].state = int(own.choice(each.n_states, p=each.stationary))
        self._sizes = np.ceil(_DRAWS * shares).astype(int).tolist()
        self._ahead = [np.empty(0) for _ in shares]
        """Each class's drawn times, counted from the last merged arrival."""
        self._merged = np.empty(0)

    def fill(self, gaps: FloatArray, report: Callable[[int], None]) -> None:
        """Write the next gaps, telling `report` now and then how many are written."""
        done = 0
        while done < len(gaps):
            if not self._merged.size:
                self._merge(lambda _: report(done))  # noqa: B023 (It is called at once.)
            taken, self._merged = np.split(self._merged, [len(gaps) - done])
            gaps[done : done + len(taken)] = taken
            done += len(taken)
        report(done)

    def _merge(self, poll: Callable[[int], None]) -> None:
        """Every arrival up to the time that all the classes have reached."""
        for index, (stream, size) in enumerate(zip(self._streams, self._sizes, strict=True)):
            if len(ahead := self._ahead[index]) < size:
                stream.fill(gaps := np.empty(size), poll)
                self._ahead[index] = np.append(ahead, ahead[-1:].sum() + gaps.cumsum())
        reached = min(times[-1] for times in self._ahead)
        parts = [np.split(t, [t.searchsorted(reached, "right")]) for t in self._ahead]
        self._ahead = [later - reached for _, later in parts]
        self._merged = np.diff(np.sort(np.concatenate([due for due, _ in parts])), prepend=0.0)


def stream_of(
    source: Stream, arrivals: int, rng: np.random.Generator
) -> ArrivalStream | MergedStream:
    """A superposition's classes are simulated apart, and their times merged."""
    if isinstance(source, Superposition):
        return MergedStream(source, arrivals, rng)
    return ArrivalStream(source, arrivals, rng)


def seeded_rng(seed: int) -> np.random.Generator:
    """The random numbers of a seed."""
    return np.random.default_rng(whole_number(seed, "seed", minimum=0))


def _empty_gaps(arrivals: int) -> FloatArray:
    arrivals = whole_number(arrivals, "arrivals", minimum=2)
    check_event_count(arrivals)
    return np.empty(arrivals - 1)


def simulate(
    process: Stream, arrivals: int, *, seed: int = 0, progress: Progress | None = None
) -> Trace:
    """A stationary trace of a process, by simulating its chain move by move.

    Parameters
    ----------
    process
        Any MAP, or a `Superposition`.
    arrivals
        The number of events, 2 or more.
    seed
        The same seed gives the same trace, and a longer run from it extends a shorter.
    progress
        Called with the fraction done. An exception that it raises cancels the run.

    Returns
    -------
    The trace. Its first event, at time 0, is an arbitrary one in the steady state, so every gap
    has the stationary distribution.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> trace = simulate(poisson(2.0), 100_000)
    >>> trace.n_events, round(trace.mean_rate, 1)
    (100000, 2.0)
    """
    gaps = _empty_gaps(arrivals)
    stream = stream_of(process, len(gaps) + 1, seeded_rng(seed))
    stream.fill(gaps, lambda done: progress(done / len(gaps)) if progress else None)
    return Trace.from_gaps(gaps, unit=process.unit)


@dataclass(frozen=True, eq=False)
class SamplePath:
    """Events, and the hidden chain: it is in `states[k]` from `entered[k]`, which starts at 0."""

    trace: Trace
    entered: FloatArray
    states: IntArray


def sample_path(process: MAP, arrivals: int, *, seed: int = 0) -> SamplePath:
    """The trace that `simulate` gives for this seed, with the states behind it."""
    gaps = _empty_gaps(arrivals)
    stream = ArrivalStream(process, len(gaps) + 1, seeded_rng(seed))
    pieces, buffer = [np.array([[0.0, 0.0, stream.state]])], np.empty((_DRAWS, 3))
    done = changes = 0
    while done < len(gaps):
        filled, rows = stream.advance(gaps[done:], buffer)
        pieces.append(buffer[:rows] + np.array([done, 0, 0]))
        done, changes = done + filled, changes + rows
        if changes > MAX_EVENTS:
            raise InputError(
                f"The hidden state changes more than {MAX_EVENTS:,} times, which is the limit, "
                f"in the first {done + 1:,} arrivals. Ask for fewer arrivals."
            )
    before, offsets, states = np.concatenate(pieces).T
    trace = Trace.from_gaps(gaps, unit=process.unit)
    entered = trace.times[before.astype(np.intp)] + offsets
    return SamplePath(trace, locked(entered), states.astype(np.intp))
