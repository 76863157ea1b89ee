"""Where the edges of a partition should go, and which set causes its error.

The states stand in a row, and a band is a run of them in one set. Edge e lies between places e - 1
and e. It moves either way until it would empty a band, and the states that it passes join whatever
is behind it: a set, or the kept states.
"""

import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import IntArray, locked, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Service
from mmpp_core.progress import Progress
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction.aggregation import Order
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.ordering import state_order
from mmpp_core.reduction.partition import Partition, StateSet
from mmpp_core.reduction.trials import Trial, Trials, try_partitions

_NO_SET = -1
_DIGITS = 9
"""Errors that agree to so many decimals are equal, so that rounding moves no edge."""
_MOST_LISTED = 12
_MOST_POLISHED = 200


class Bands:
    """A partition, laid out along the states in the order that `state_order` names `by`."""

    def __init__(self, process: MAP, partition: str | Partition, by: str = "index") -> None:
        self.partition = _checked(process, partition)
        self._by, self._states = by, state_order(process, by)
        owners = np.full(process.n_states, _NO_SET)
        for k, state_set in enumerate(self.partition.sets):
            owners[state_set.indices] = k
        # With no set beyond either end, so that entries e and e + 1 are the two sides of edge e.
        self._sides = np.concatenate([[_NO_SET], owners[self._states], [_NO_SET]])
        self.edges: IntArray = np.flatnonzero(np.diff(self._sides))

    def positions(self, edge: int) -> range:
        """Everywhere that the edge can go."""
        edge = whole_number(edge, "edge", minimum=0)
        if edge not in self.edges:
            nearest = sorted(sorted(self.edges, key=lambda e: abs(e - edge))[:_MOST_LISTED])
            remedy = f"Use one of {', '.join(map(str, nearest))}." if nearest else "Make a set."
            rule = "the first state on its right"
            if self._by != "index":
                rule = f"the number of states on its left, in order of {self._by}"
            raise InputError(
                f"No set starts or ends at {edge}. An edge is named by {rule}. {remedy}"
            )
        firsts = self.edges[(self._sides[self.edges + 1] != _NO_SET) & (self.edges < edge)]
        ends = self.edges[(self._sides[self.edges] != _NO_SET) & (self.edges > edge)]
        return range(
            firsts[-1] + 1 if firsts.size else 0, ends[0] if ends.size else len(self._states) + 1
        )

    def moved(self, edge: int, to: int) -> Partition:
        """The partition with the edge at one of its `positions`."""
        owners, passed = self._sides[1:-1].copy(), slice(min(edge, to), max(edge, to))
        grown = self._sides[edge if to > edge else edge + 1]
        changed = {grown, *owners[passed].tolist()}
        owners[passed] = grown
        return Partition(
            tuple(
                StateSet.from_indices(self._states[owners == k], states=each.states)
                if k in changed
                else each
                for k, each in enumerate(self.partition.sets)
            )
        )

    def room(self, edge: int, moving: Collection[int]) -> range:
        """Where the edge can go without passing one that is not `moving`, or emptying a band."""
        self.positions(edge)
        fixed = np.setdiff1d(self.edges, list(moving))
        firsts = fixed[fixed < edge] + (self._sides[fixed[fixed < edge] + 1] != _NO_SET)
        lasts = fixed[fixed > edge] - (self._sides[fixed[fixed > edge]] != _NO_SET)
        return range(firsts.max(initial=0), lasts.min(initial=len(self._states)) + 1)

    def moved_together(self, moves: Mapping[int, int]) -> Partition:
        """The partition with each of these edges at a place in its `room`, in the same order."""
        runs: list[list[tuple[int, int]]] = [[] for _ in self.partition.sets]
        for start, end in pairwise(self.edges.tolist()):
            if (k := self._sides[end]) != _NO_SET:
                runs[k].append((moves.get(start, start), moves.get(end, end) - 1))
        return Partition(tuple(map(self._set_at, runs, self.partition.sets)))

    def _set_at(self, runs: list[tuple[int, int]], like: StateSet) -> StateSet:
        if self._by == "index":
            return StateSet(tuple(runs), states=like.states)
        states = np.concatenate([self._states[first : last + 1] for first, last in runs])
        return StateSet.from_indices(states, states=like.states)


@dataclass(frozen=True, eq=False)
class EdgeSweep(Trials):
    """A `Trial` for each position of an edge, with each of their errors as an array.

    An error that could not be computed is NaN there, and `failures` says why.

    Attributes
    ----------
    edge
        Where the edge is now.
    positions
        Where it was tried.
    """

    edge: int
    positions: IntArray

    @property
    def best(self) -> int | None:
        """The position whose worst error is least, and the nearest of equals.

        It is None if no position could be computed. Beside kept states, it tends to keep more.
        """
        ranked = [
            (round(error, _DIGITS), abs(position - self.edge), position)
            for position, trial in zip(self.positions.tolist(), self.trials, strict=True)
            if (error := trial.worst_error) is not None
        ]
        return int(min(ranked)[2]) if ranked else None

    def at(self, position: int) -> Trial:
        """The trial with the edge at this position."""
        if position not in self.positions:
            raise InputError(
                f"The edge was not tried at {quoted(position)}. Use one of the sweep's positions."
            )
        return self.trials[int((self.positions == position).argmax())]


def sweep_edge(
    process: MAP,
    partition: str | Partition,
    edge: int,
    *,
    service: Service | QueueSetup | None = None,
    positions: Iterable[int] | None = None,
    by: str = "index",
    order: Order = "high-first",
    tail_at: ArrayLike = (),
    original_waits: tuple[float, float] | None = None,
) -> EdgeSweep:
    """The errors of the aggregated process at every position of one edge.

    The edge moves either way until it would empty a set, or one of a set's runs. The states that
    it passes join what is behind it: a set, or the kept states.

    Parameters
    ----------
    process
        An MMPP.
    partition
        The sets and what each becomes, such as "0-39:1, 40-82:2, 83-134:1".
    edge
        The first state on the edge's right: 0, 40, 83 or 135 in that partition.
    service
        The service time of a single server, or a whole `mmpp_core.queues.QueueSetup`. Without
        it only the curves are compared.
    positions
        Those to try. By default, all of them in ascending order.
    by
        The row in which the states stand: by "index", "level" or "rate". Edges and positions are
        places in that row: each is the number of states on its left.
    order
        Which state of a pair comes first, as in `aggregate`.
    tail_at
        Times x at which each trial is to give P(wait > x). Below 1e-7 it may be given as 0.
    original_waits
        The original's mean wait and 99.9th percentile, if they are known already.

    Returns
    -------
    The `positions`, the `best` of them, and arrays of |ratio - 1|: `sqsd_error`,
    `dispersion_error`, `mean_wait_error` and `percentile_error`, which is the wait's 99.9th. What
    could not be computed is NaN, and `failures` says why. `at(position)` has one position's
    partition, process, curves and waits.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> sweep = sweep_edge(on_off(6, 1.0, 3.0, 5.0), "0-1:2, 2-6:1", 2)
    >>> sweep.positions, sweep.best
    (array([1, 2, 3, 4, 5, 6]), 4)
    """
    bands = Bands(process, partition, by)
    reach = bands.positions(edge)
    chosen = list(reach) if positions is None else _checked_positions(positions, reach)
    found = try_partitions(
        process,
        [bands.moved(edge, to) for to in chosen],
        service,
        order=order,
        tail_at=tail_at,
        original_waits=original_waits,
    )
    tried = locked(np.array(chosen, dtype=int))
    return EdgeSweep(found.trials, found.queue, found.warnings, int(edge), tried)


def set_errors(
    process: MAP,
    partition: str | Partition,
    *,
    service: Service | QueueSetup | None = None,
    order: Order = "high-first",
    original_waits: tuple[float, float] | None = None,
) -> Trials:
    """The errors that each set would cause, were it alone aggregated and all else kept.

    Parameters
    ----------
    process
        An MMPP.
    partition
        The sets and what each becomes, such as "0-39:1, 40-82:2".
    service, order, original_waits
        As in `sweep_edge`.

    Returns
    -------
    Arrays of |ratio - 1| with an entry for each set, in the order of their first states:
    `sqsd_error`, `dispersion_error`, `mean_wait_error` and `percentile_error`. What could not be
    computed is NaN, and `failures` says why. Errors can cancel, so the whole's is not their sum.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> set_errors(on_off(6, 1.0, 3.0, 5.0), "0-2:1, 5-6:1").dispersion_error.round(3)
    array([0.537, 0.001])
    """
    alone = [Partition((each,)) for each in _checked(process, partition).sets]
    return try_partitions(process, alone, service, order=order, original_waits=original_waits)


def polish_partition(
    process: MAP,
    partition: str | Partition,
    *,
    service: Service | QueueSetup | None = None,
    by: str = "index",
    order: Order = "high-first",
    original_waits: tuple[float, float] | None = None,
    progress: Progress | None = None,
) -> Partition:
    """Move each edge to its best position in turn, until none improves the worst error.

    No move adds a state to the aggregated process, or the best would be to keep every state. An
    edge with over 200 positions is tried at 200, and then between the best one's neighbours. The
    result is a local optimum: `suggest_partition` searches more widely.

    Parameters
    ----------
    process
        An MMPP.
    partition
        The sets to start from.
    service, by, order, original_waits
        As in `sweep_edge`.
    progress
        Is called now and then with the share that is done.

    Returns
    -------
    The same sets, with their edges moved.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> print(polish_partition(on_off(6, 1.0, 3.0, 5.0), "0-1:2, 2-6:1"))
    0-3:2, 4-6:1
    """
    bands = Bands(process, partition, by)
    most = _size(bands.partition, process.n_states)

    def best_of(edge: int, positions: Iterable[int]) -> int:
        allowed = [to for to in positions if _size(bands.moved(edge, to), process.n_states) <= most]
        best = sweep_edge(
            process,
            bands.partition,
            edge,
            service=service,
            positions=allowed,
            by=by,
            order=order,
            original_waits=original_waits,
        ).best
        return edge if best is None else best

    settled: set[int] = set()
    sweeps = 0
    while waiting := [edge for edge in bands.edges.tolist() if edge not in settled]:
        edge = min(waiting, key=lambda each: each in (0, process.n_states))  # the ends go last
        reach = bands.positions(edge)
        step = math.ceil(len(reach) / _MOST_POLISHED)
        best = best_of(edge, reach[reach.index(edge) % step :: step])
        if step > 1:
            best = best_of(edge, (to for to in reach if abs(to - best) < step))
        if best == edge:
            settled.add(edge)
        else:
            bands, settled = Bands(process, bands.moved(edge, best), by), {best}
        sweeps += 1
        if progress:
            progress(sweeps / (sweeps + 2 * len(bands.edges)))
    return bands.partition


def _size(partition: Partition, n_states: int) -> int:
    """The most states that the aggregated process can have."""
    sizes = [(sum(b - a + 1 for a, b in s.runs), s.states) for s in partition.sets]
    return n_states - sum(max(size - states, 0) for size, states in sizes if states)


def _checked(process: MAP, partition: str | Partition) -> Partition:
    parsed = partition if isinstance(partition, Partition) else Partition.parse(partition)
    parsed.check_within(reducible(process).n_states)
    return parsed


def _checked_positions(positions: Iterable[int], reach: range) -> list[int]:
    if not isinstance(positions, Iterable):
        raise InputError(f"positions is {quoted(positions)}, but a list is needed, such as [40].")
    chosen = [whole_number(each, "A position", minimum=0) for each in positions]
    for position in chosen:
        if position not in reach:
            raise InputError(
                f"A position is {position}, but this edge moves only from {reach[0]} to "
                f"{reach[-1]}, so that no set is emptied. Use positions in that range."
            )
    return chosen
