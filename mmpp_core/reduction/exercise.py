"""An exercise in aggregation: reach an error in one measure, with at most so many states.

Each attempt is solved by itself, and not in a stack as `trials` are, so that its verdict does not
depend on which other attempts are marked with it.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property, partial
from itertools import product
from typing import Literal, get_args

import numpy as np

from mmpp_core.checks import check_choice, positive_number, quoted, whole_number
from mmpp_core.descriptors import curve_errors, curve_grid, grid_curves
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.formats import count
from mmpp_core.models import MAP, Service, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.models.station import FULL_LOAD, is_exponential
from mmpp_core.progress import Progress
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction.aggregation import Order, aggregate
from mmpp_core.reduction.edges import Bands
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.partition import Partition, StateSet
from mmpp_core.reduction.suggestion import best_partitions
from mmpp_core.reduction.waits import checked_percentiles

Measure = Literal["sqsd", "dispersion", "curves", "mean_wait", "percentile"]

LEAST_TARGET = 1e-4
"""Below it, the solvers' own errors could decide a verdict."""
_SMALL = 24
"""So many states are quick to solve, and each budget up to it is searched."""
_STEPS = [sign * 2**power for power in range(5) for sign in (-1, 1)]
_CUTS = 40
_NOISY = (
    "This queue's waits can only be simulated, and the noise could decide a verdict. Use one "
    "server, or exponential service without thresholds, or measure a curve."
)


@dataclass(frozen=True)
class Marking:
    """How an attempt does.

    One that is far over the budget is not even built, which could take minutes. Its errors are
    None, and its states are those that its sets ask for.

    Attributes
    ----------
    partition, states
        The sets, and the number of states that they leave.
    passes
        Whether the states are within the budget, and the `error` within the target.
    error
        Ratio - 1 in the exercise's measure, so -0.01 is 1% too low. A curve's is at its worst.
    sqsd_error, dispersion_error
        As `curve_errors` gives them.
    """

    partition: Partition = field(repr=False)
    states: int
    passes: bool = False
    error: float | None = None
    sqsd_error: float | None = field(default=None, repr=False)
    dispersion_error: float | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Exercise:
    """Aggregate `process` to at most `states` states, with `measure` `within` a relative error.

    The original's queue is solved once, however many attempts are marked.

    Parameters
    ----------
    process
        An MMPP.
    measure
        "sqsd", "dispersion", "curves" for the worse of those two, "mean_wait" or "percentile".
    within
        The largest error that passes, from 0.0001 to below 1: 0.01 is 1%.
    states
        The budget, which is below the process's own number of states.
    service
        For a wait: one server's service time, or a `QueueSetup` that is solved exactly.
    percentile
        For the measure "percentile": 0.99 is the wait's 99th.

    Returns
    -------
    An exercise that can `mark` an attempt, name its `worst_set`, and look for the `best` one.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> exercise = Exercise(on_off(20, 1.0, 1.0, 1.0), "curves", 0.01, 3)
    >>> exercise.mark("0-20:1").passes, exercise.best().states
    (False, 2)
    """

    process: MAP = field(repr=False)
    measure: Measure
    within: float
    states: int
    _: KW_ONLY
    service: Service | QueueSetup | None = None
    percentile: float = 0.999

    def __post_init__(self) -> None:
        object.__setattr__(self, "process", reducible(self.process))
        require_arrivals(self.process)
        check_choice(self.measure, "measure", *get_args(Measure))
        if not LEAST_TARGET <= positive_number(self.within, "within") < 1:
            raise InputError(
                f"within is {quoted(self.within)}, but it must be from {LEAST_TARGET} to below 1. "
                "For 1%, use 0.01."
            )
        if whole_number(self.states, "states") >= self.process.n_states:
            raise InputError(
                f"The budget is {count(self.states, 'state')}, and the model has "
                f"{self.process.n_states:,}, so it would pass with nothing merged. "
                "Lower the budget, or take a larger model."
            )
        if queue := self._queue:
            checked_percentiles([self.percentile], queue.service)
            queue.require_stable(self.process)
            if queue.servers > 1 and not is_exponential(queue.service):
                raise InputError(_NOISY)

    def mark(self, partition: str | Partition, *, order: Order = "high-first") -> Marking:
        """The attempt's states, errors and verdict. The arguments are those of `aggregate`."""
        partition = self._checked(partition)
        merged = [(len(each.indices), each.states) for each in partition.sets if each.states]
        kept = self.process.n_states - sum(size for size, _ in merged)
        if kept + len(merged) > max(self.states, _SMALL):
            return Marking(partition, kept + sum(map(min, merged)))
        small = aggregate(self.process, partition, order=order).process
        error, curves = self._error(small), curve_errors(self.process, small)
        passes = small.n_states <= self.states and abs(error) <= self.within
        return Marking(partition, small.n_states, passes, error, curves.sqsd, curves.dispersion)

    def worst_set(self, partition: str | Partition, *, order: Order = "high-first") -> StateSet:
        """The set that would cause the largest error, were it alone aggregated."""

        def harm(alone: StateSet) -> float:
            small = aggregate(self.process, Partition((alone,)), order=order).process
            return abs(self._error(small))

        if not (merged := [each for each in self._checked(partition).sets if each.states]):
            raise InputError("No set is merged, so none does harm. Give one, such as '0-9:2'.")
        return max(merged, key=harm)

    def best(self, *, order: Order = "high-first", progress: Progress | None = None) -> Marking:
        """The smallest of `suggest_partition`'s answers that passes, or else the closest.

        That search weighs the curves too, and takes any queue for one server with unlimited room.
        If none passes, the largest has its edges moved to suit this measure, and so have the best
        cuts into two sets. A better answer may still exist.
        """
        service = None
        if (queue := self._queue) and queue.load(self.process) < FULL_LOAD:
            service = queue.service.with_mean(queue.service.mean / queue.servers)
        levels = [self.percentile] if service and self.measure == "percentile" else []
        budgets = [*range(1, min(self.states, _SMALL)), self.states]
        tried = []
        search = partial(best_partitions, service=service, percentiles=levels, order=order)
        for _, partition in search(self.process, budgets, progress=progress):
            tried.append(self.mark(partition, order=order))
            if tried[-1].passes:
                return tried[-1]
        starts = tried[-1], *self._cuts_in_two(order)
        return min(*tried, *(self._polished(each, order) for each in starts), key=self._miss)

    @cached_property
    def original_wait(self) -> float | None:
        """The wait that an attempt must match. None for a curve."""
        if not self._queue:
            return None
        if not (wait := self._wait(self.process)) > 0:
            raise InputError(
                "So few arrivals wait that the figure to match is 0, which has no relative error. "
                "Raise the load or the percentile, or measure a curve."
            )
        return wait

    @cached_property
    def _queue(self) -> QueueSetup | None:
        if self.measure not in ("mean_wait", "percentile"):
            return None
        if self.service is None:
            raise InputError(f"The measure {self.measure!r} is of a wait. Give a service time.")
        given = self.service
        return given if isinstance(given, QueueSetup) else QueueSetup(require_service(given))

    def _miss(self, attempt: Marking) -> float:
        usable = attempt.error is not None and attempt.states <= self.states
        return abs(attempt.error or 0) if usable else math.inf

    def _cuts_in_two(self, order: Order) -> Iterator[Marking]:
        """The best two sets of each pair of sizes. Cuts are spread by pi^(1/3), into the tails."""
        n, reach = self.process.n_states, np.cbrt(self.process.stationary).cumsum()
        cuts = np.unique(np.searchsorted(reach, np.linspace(0, reach[-1], _CUTS)).clip(1, n - 1))
        for low, high in ((1, 2), (2, 1), (2, 2)):
            tried = []
            for cut in cuts if low + high <= self.states else ():
                with suppress(ConvergenceError, InputError):
                    tried.append(self.mark(f"0-{cut - 1}:{low}, {cut}-{n - 1}:{high}", order=order))
            yield from sorted(tried, key=self._miss)[:1]

    def _polished(self, attempt: Marking, order: Order) -> Marking:
        """Make the best move of one edge, until the attempt passes or no move gains 1%."""
        while not attempt.passes and attempt.states <= _SMALL:
            bands, near = Bands(self.process, attempt.partition), [attempt]
            for edge, step in product(bands.edges.tolist(), _STEPS):
                if edge + step in bands.positions(edge):
                    with suppress(ConvergenceError, InputError):
                        near.append(self.mark(bands.moved(edge, edge + step), order=order))
            closest = min(near, key=self._miss)
            if not (closest.passes or self._miss(closest) < 0.99 * self._miss(attempt)):
                break
            attempt = closest
        return attempt

    def _checked(self, partition: str | Partition) -> Partition:
        sets = partition if isinstance(partition, Partition) else Partition.parse(partition)
        sets.check_within(self.process.n_states)
        return sets

    def _wait(self, process: MAP) -> float:
        assert self._queue
        result = self._queue.solve(process)
        if result.simulated:
            raise InputError(_NOISY)
        wait = result.wait
        return float(wait.mean() if self.measure == "mean_wait" else wait.ppf(self.percentile))

    def _error(self, small: MAP) -> float:
        if true := self.original_wait:
            return self._wait(small) / true - 1
        errors, grid = curve_errors(self.process, small), curve_grid(self.process)
        name: str = self.measure
        if name == "curves":
            name = "sqsd" if errors.sqsd > errors.dispersion else "dispersion"
        ours, theirs = (getattr(grid_curves(each, grid), name) for each in (self.process, small))
        return math.copysign(getattr(errors, name), max(theirs / ours - 1, key=abs))
