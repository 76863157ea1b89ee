"""Selective marking: an event is marked if no point of a Poisson rival fell since the last.

The rival is an independent Poisson stream, so marks pick out the events that follow short gaps. For
a MAP, A = (I / spacing - D0)^-1 D1 takes the state from one event to the next if that is marked,
and B = (-D0)^-1 D1 - A if it is not. Every result is a product of these between phi, the
distribution of the state just after an arrival, and e, a column of ones. For n states a spacing
costs O(n) if the chain is birth-death, and n^3 otherwise.
"""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core.checks import FloatArray, checked_count, locked, within_range
from mmpp_core.descriptors.evaluation import require_process
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_EVENTS, check_state_count
from mmpp_core.models import MAP, Trace, narrowest
from mmpp_core.models.constructions import from_moves
from mmpp_core.models.processes import after_arrival
from mmpp_core.progress import Progress
from mmpp_core.transformations.events import events_of, random_stream
from mmpp_core.transformations.intervals import Interrupted
from mmpp_core.transformations.scales import checked_scale, checked_scales, curves, require_finite

MAX_LONGEST = 10_000
_FEWEST_RUNS = 5


@dataclass(frozen=True, eq=False)
class Marks:
    """The events of a trace, and which are marked. The first, with none before it, is not.

    Attributes
    ----------
    times
        The time of each event.
    marked
        True or false for each event.
    spacing
        The mean time between the rival's points.
    notes
        Sentences that say how the events were read or prepared.
    """

    times: FloatArray
    marked: NDArray[np.bool_]
    spacing: float
    notes: tuple[str, ...]
    _waits: FloatArray = field(repr=False)  # from each event to the rival's next point
    _seed: int = field(repr=False)

    @cached_property
    def rivals(self) -> FloatArray:
        """The times of the rival's points. All but the first in each gap are drawn on demand."""
        require_few_rivals(self.times, self.spacing)
        rng, broken = random_stream(self._seed, "rivals"), ~self.marked[1:]
        first, ends = (self.times[:-1] + self._waits)[broken], self.times[1:][broken]
        room = np.maximum(ends - first, 0.0)
        gap = np.repeat(np.arange(len(first)), rng.poisson(room / self.spacing))
        points = np.append(first, first[gap] + room[gap] * rng.random(len(gap)))
        points.sort(kind="stable")  # a merge of two nearly sorted runs
        return locked(points)


@dataclass(frozen=True, eq=False)
class MarkCurves:
    """What selective marking gives, with one entry for each spacing.

    Attributes
    ----------
    share
        The share of the events that are marked.
    marked_run
        The mean number of marked events in a row.
    unmarked_run
        The mean number of unmarked events in a row.
    """

    share: FloatArray
    marked_run: FloatArray
    unmarked_run: FloatArray


def mark(trace: Trace, spacing: float, *, seed: int = 0) -> Marks:
    """Mark each event that follows the one before with no point of a Poisson rival between them.

    From one seed, a longer spacing only adds marks.

    Parameters
    ----------
    trace
        The events. Those known only to a bin or a clock tick are first spread uniformly over it.
    spacing
        The mean time between the rival's points.
    seed
        The same seed gives the same random draws.

    Returns
    -------
    The events' `times`, which of them are `marked`, and the points of the `rivals`.

    References
    ----------
    M. F. Neuts, "Exploration of Point Processes", a review of three lectures at Sozopol.

    Examples
    --------
    >>> mark(Trace.from_gaps([1e-9, 50, 1e-9]), 1.0).marked
    array([False,  True, False,  True])
    """
    spacing = checked_scale(trace, spacing, "spacing", estimate=False)
    events = events_of(trace, seed)
    waits = spacing * random_stream(seed, "mark").standard_exponential(len(events.times) - 1)
    marked = np.append(False, np.diff(events.times) < waits)
    return Marks(events.times, locked(marked), spacing, events.notes, locked(waits), seed)


def mark_curves(
    source: MAP | Trace, spacings: ArrayLike, *, seed: int = 0, progress: Progress | None = None
) -> MarkCurves:
    """The share marked, phi A e, and the mean runs: each kind's share over phi A B e.

    A = (I/spacing - D0)^-1 D1 leads to a marked event, and B = (-D0)^-1 D1 - A to an unmarked.
    A trace's estimate is averaged over all rival streams: a gap g marks with exp(-g/spacing).

    Here phi is the distribution of the state just after an arrival, and e a column of ones.

    Parameters
    ----------
    source
        A process, for exact values, or a trace, for estimates.
    spacings
        Mean times between the rival's points, each above 0.
    seed
        The same seed gives the same random draws.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The `share`, `marked_run` and `unmarked_run` for each spacing.

    References
    ----------
    M. F. Neuts, "Exploration of Point Processes", a review of three lectures at Sozopol.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> mark_curves(poisson(3.0), [1.0])
    MarkCurves(share=array([0.75]), marked_run=array([4.]), unmarked_run=array([1.33333333]))
    """
    scales = checked_scales(source, spacings, "spacings")
    if isinstance(source, Trace):
        at = partial(_estimated, np.diff(events_of(source, seed).times))
    else:
        at = partial(_exact, narrowest(source))
    return MarkCurves(*curves(scales, 3, at, progress))


def run_lengths(
    source: MAP | Trace, spacing: float, longest: int, *, seed: int = 0
) -> tuple[FloatArray, FloatArray]:
    """The distributions of the lengths of runs of marked events, and of unmarked ones.

    In the symbols of `mark_curves`, length k is in proportion to phi B A^k B e and to phi A B^k A
    e.

    Parameters
    ----------
    source
        A process, for exact values, or a trace, for estimates.
    spacing
        The mean time between the rival's points.
    longest
        The greatest length that is wanted, from 1 to 10,000.
    seed
        The same seed gives the same random draws.

    Returns
    -------
    The probabilities of the lengths 1 to `longest`: an array for marked runs, and one for unmarked.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> run_lengths(poisson(3.0), 1.0, 2)
    (array([0.25  , 0.1875]), array([0.75  , 0.1875]))
    """
    spacing = checked_scale(source, spacing, "spacing")
    longest = checked_count(longest, "longest", MAX_LONGEST)
    table = np.empty((2, longest))
    if isinstance(source, Trace):
        marked = mark(source, spacing, seed=seed).marked[1:]
        starts = np.flatnonzero(marked[1:] != marked[:-1]) + 1
        _require_runs(max(len(starts) - 1, 0) // 2, spacing)
        lengths, kinds = np.diff(starts), marked[starts[:-1]]
        for row, runs in zip(table, (lengths[kinds], lengths[~kinds]), strict=True):
            row[:] = np.bincount(runs, minlength=longest + 1)[1 : longest + 1] / len(runs)
        return table[0], table[1]
    p = narrowest(source)
    step, phi, e = Interrupted(p, 1 / spacing), after_arrival(p), np.ones(p.n_states)
    pairs = (step.sooner, step.later), (step.later, step.sooner)
    with np.errstate(all="ignore"):
        for row, (stay, leave) in zip(table, pairs, strict=True):
            column = leave(e) / (phi @ step.sooner(step.later(e)))
            for k in range(longest):
                column = stay(column)
                row[k] = phi @ leave(column)
    require_finite(table, spacing)
    return table[0], table[1]


def marked_processes(process: MAP, spacing: float) -> tuple[MAP, MAP]:
    """The MAP of the marked events, and that of the unmarked.

    State i + n is state i of the process, once a rival point has fallen since its last event.

    Parameters
    ----------
    process
        The arrivals.
    spacing
        The mean time between the rival's points.

    Returns
    -------
    The marked and the unmarked events of `mark`. Each MAP has twice the n states of the process.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> marked_processes(poisson(3.0), 1.0)
    (<MAP: 2 states, mean rate 2.25>, <MAP: 2 states, mean rate 0.75>)
    """
    process = narrowest(require_process(process))
    spacing = checked_scale(process, spacing, "spacing")
    check_state_count(2 * process.n_states, birth_death=False)
    D0, D1, zero = process.d0, process.d1, np.zeros_like(process.d0)
    hidden = np.block([[D0, np.eye(len(D0)) / spacing], [zero, D0]])
    marked, unmarked = np.block([[D1, zero], [zero, zero]]), np.block([[zero, zero], [D1, zero]])
    pairs = (marked, unmarked), (unmarked, marked)
    first, second = (from_moves(hidden + unseen, seen, process.unit) for seen, unseen in pairs)
    return first, second


def require_few_rivals(times: FloatArray, spacing: float) -> None:
    """Refuse to list a rival stream with more points than a trace may have events."""
    least = float(times[-1] - times[0]) / MAX_EVENTS
    if spacing < least:
        raise InputError(
            f"spacing is {spacing:g}, so the rival would have more than the limit of "
            f"{MAX_EVENTS:,} points. Use a spacing above {least:g}, or a shorter trace."
        )


def _exact(p: MAP, spacing: float) -> tuple[float, float, float]:
    step, phi, e = Interrupted(p, 1 / spacing), after_arrival(p), np.ones(p.n_states)
    later = step.later(e)
    share = within_range(float(phi @ step.sooner(e)), "The share marked", high=1, error=1e-9)
    runs = phi @ step.sooner(later)
    return share, float(share / runs), float(phi @ later / runs)


def _estimated(gaps: FloatArray, spacing: float) -> tuple[float, float, float]:
    chances = np.exp(np.maximum(gaps / -spacing, -200.0))
    marks, runs = float(chances.sum()), float(chances[:-1] @ (1 - chances[1:]))
    _require_runs(runs, spacing)
    return marks / len(gaps), marks / runs, (len(gaps) - marks) / runs


def _require_runs(runs: float, spacing: float) -> None:
    if runs < _FEWEST_RUNS:
        raise InputError(
            f"At a spacing of {spacing:g} the trace has about {int(runs)} runs of marks, but an "
            f"estimate needs {_FEWEST_RUNS}. Use a spacing nearer the mean gap, or a longer trace."
        )
