"""Which edges of a demo move, and the positions of them that it holds."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import quoted, whole_number
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.formats import count
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import STATE_ORDERS, Bands, Order
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.pages.aggregate.sweeps import trial_effort, trial_seconds, within_reach
from mmpp_views.pages.queue.effort import LIVE
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import View

Place = tuple[int, ...]
"""A position for each edge that moves, from left to right."""

MOST_EDGES = 2
MOST_PLACES = 10_000
_MOST_OFFERED = 24
_SECONDS = 60
"""The forecast time that all of the places may take."""
_MOST_EFFORT = 10
_SAMPLED = (0.1, 0.3, 0.5, 0.7, 0.9)
"""Where in each edge's room the cost is forecast."""


@dataclass(frozen=True)
class Subject:
    """What a demo is of. Its `view` sets the plot of arrival fractions."""

    process: mc.MMPP
    partition: mc.Partition
    queue: QueueSetup
    order: Order
    view: View

    @classmethod
    def of(cls, scene: Scene) -> "Subject":
        return cls(scene.mmpp, scene.partition, scene.queue, scene.workspace.order, scene.view)

    @cached_property
    def axis(self) -> StateAxis:
        return StateAxis.of(self.process, self.view.state_order)

    @cached_property
    def bands(self) -> Bands:
        return Bands(self.process, self.partition, self.axis.by)

    @cached_property
    def in_view(self) -> range:
        """The positions that the plot shows."""
        low, high = self.view.zoom or (-0.5, self.process.n_states - 0.5)
        return range(math.ceil(low + 0.5), math.floor(high + 0.5) + 1)

    def ranked_edges(self) -> list[int]:
        """Those in view, from the nearest to the median arrival. The axis's ends come last."""
        if not any(each.states for each in self.partition.sets):
            raise InputError("No states are merged, so a demo has nothing to show. Make a set.")
        if not (edges := [edge for edge in self.bands.edges.tolist() if edge in self.in_view]):
            raise InputError("The plot is zoomed to where no set has an edge. Zoom out.")
        shares = self.process.arrival_fractions[self.axis.states]
        middle, ends = np.searchsorted(shares.cumsum(), 0.5) + 0.5, (0, len(shares))
        return sorted(edges, key=lambda edge: (edge in ends, abs(edge - middle)))

    def offered_edges(self) -> dict[int, str]:
        """The labels of the busiest, by their names, from left to right."""
        busiest = sorted(self.ranked_edges()[:_MOST_OFFERED])
        return {self.names[edge]: self.edge_label(edge) for edge in busiest}

    def usual_edges(self) -> list[int]:
        """The names of those that move by default. An end does only if there is no other."""
        ranked = self.ranked_edges()
        inner = [edge for edge in ranked if 0 < edge < self.process.n_states]
        return [self.names[edge] for edge in (inner or ranked)[:MOST_EDGES]]

    @cached_property
    def names(self) -> list[int]:
        """What users call each position: the state on its right, or else the number of states."""
        return [*self.axis.states.tolist(), self.process.n_states]

    def edge_label(self, edge: int) -> str:
        """The states on its two sides, as the plot shows them."""
        states = self.axis.states
        if 0 < edge < len(states):
            return f"{states[edge - 1]} | {states[edge]}"
        return f"After {states[-1]}" if edge else f"Before {states[0]}"

    def moved(self, start: Place, place: Place) -> mc.Partition:
        return self.bands.moved_together(dict(zip(start, place, strict=True)))


@dataclass(frozen=True)
class Grid:
    """Each edge goes from its `start` by `step` states at a time, and to both ends of its room."""

    start: Place
    rooms: tuple[range, ...]
    seconds: float
    """The forecast for one place."""
    step: int = 1

    @cached_property
    def places(self) -> list[Place]:
        stops = [
            sorted({room[0], *room[room.index(edge) % self.step :: self.step], room[-1]})
            for room, edge in zip(self.rooms, self.start, strict=True)
        ]
        return list(filter(_in_order, product(*stops)))

    def thinned(self) -> "Grid":
        """About every second stop of each edge."""
        return replace(self, step=2 * self.step)

    def in_words(self, subject: Subject, held: int) -> str:
        names, by = subject.names, subject.axis.by
        lead = "The" if by == "index" else f"With the states in order of {by}, the"
        moves = ", and the edge at ".join(
            f"{names[edge]} moves from {names[min(stops)]} to {names[max(stops)]}"
            for edge, stops in zip(self.start, zip(*self.places, strict=True), strict=True)
        )
        steps = "one state" if self.step == 1 else f"{self.step:,} states"
        lost = len(self.places) - held
        failed = f" Another {lost:,} could not be computed." if lost else ""
        return f"{lead} edge at {moves}, {steps} at a time: {count(held, 'partition')}.{failed}"


def neatest_row(process: mc.MMPP, sets: str | mc.Partition) -> str:
    """The order of the states in which the sets have the fewest edges."""
    return min(STATE_ORDERS, key=lambda row: len(Bands(process, sets, row).edges))


def grid_of(subject: Subject, edges: int | Iterable[int] | None) -> Grid:
    """The finest grid within the limits on time and on places.

    An edge stays in view, and stops where it would keep too many states to solve quickly.
    """
    start = _checked_edges(subject, edges)

    def effort(place: Place) -> float:
        if not _in_order(place):
            return 0.0
        try:
            small = mc.aggregate(subject.process, subject.moved(start, place), order=subject.order)
        except ConvergenceError:
            return 0.0  # The landscape marks such a place.
        except InputError:
            return math.inf
        return trial_effort(small.process, subject.queue)

    if (own := effort(start)) > _MOST_EFFORT:
        raise InputError(
            "These sets leave too many states for a demo, which solves the queue at every "
            f"position: one would take over {_MOST_EFFORT} s. Merge more states."
        )

    def room_of(edge: int) -> range:
        def alone(position: int) -> float:
            return effort(tuple(position if each == edge else each for each in start))

        room, seen = subject.bands.room(edge, start), subject.in_view
        room = range(max(room.start, seen.start), min(room.stop, seen.stop))
        first, last = within_reach(edge, room, alone, max(LIVE, 2 * own))
        return range(first, last + 1)

    rooms = tuple(map(room_of, start))
    spread = product(*({room[int(share * len(room))] for share in _SAMPLED} for room in rooms))
    efforts = [min(effort(place), _MOST_EFFORT) for place in (start, *filter(_in_order, spread))]
    seconds = trial_seconds(subject.process, float(np.mean(efforts)))
    most = max(min(MOST_PLACES, _SECONDS / seconds), 3 ** len(start))
    # No finer step can do, even if half of the pairs are out of order.
    step = int((math.prod(map(len, rooms)) / 2 / most) ** (1 / len(start))) or 1
    while len((grid := Grid(start, rooms, seconds, step)).places) > most:
        step += 1
    if len(grid.places) == 1:
        raise InputError(
            f"The edge at {subject.names[start[0]]} has no room to move without emptying a set. "
            "Choose another."
        )
    return grid


def _checked_edges(subject: Subject, edges: int | Iterable[int] | None) -> Place:
    names, usual = subject.names, subject.usual_edges()
    given = usual if edges is None else edges if isinstance(edges, Iterable) else [edges]
    chosen = sorted({whole_number(edge, "An edge", minimum=0) for edge in given})
    if not 1 <= len(chosen) <= MOST_EDGES:
        raise InputError(
            f"The edges are {quoted(chosen)}, but a demo moves one or two. Choose one or two, "
            f"such as {usual[0]}."
        )
    known = {names[edge]: edge for edge in subject.bands.edges.tolist()}
    for name in chosen:
        if name not in known:
            raise InputError(
                f"There is no edge at {name}. With the states in order of {subject.axis.by}, an "
                f"edge is named by the first state on its right, and the far end by {names[-1]}. "
                f"Use one of {', '.join(map(str, subject.offered_edges()))}."
            )
        if known[name] not in subject.in_view:
            raise InputError(f"The edge at {name} is out of view. Zoom out, or choose another.")
    return tuple(sorted(known[name] for name in chosen))


def _in_order(place: Place) -> bool:
    return len(place) == 1 or place[0] < place[1]
