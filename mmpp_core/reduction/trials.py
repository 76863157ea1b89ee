"""Many partitions of one process, each aggregated and compared with the original.

Small processes of one size are computed together, and any figure in doubt is found again by the
usual solvers. A trial that fails keeps what was found before then, and says why.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, locked, non_negative_array, quoted
from mmpp_core.descriptors import GridCurves, curve_grid, grid_curves
from mmpp_core.descriptors.cache import per_process
from mmpp_core.descriptors.comparison import errors_between
from mmpp_core.descriptors.stacked import stacked_grid_curves
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MAP, MMPP, Service
from mmpp_core.models.service import require_service
from mmpp_core.queues import FAINT, QueueSetup, QueueSummary, summarize
from mmpp_core.reduction.aggregation import Order, aggregate, check_order
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.partition import Partition
from mmpp_core.reduction.scoring import TAIL
from mmpp_core.reduction.stacked_queues import StackedQueues

_WAITS = ("wait_mean", "wait_p999")
_MOST_STATES = 20
_LEAST_STACKED, _MOST_STACKED = 3, 128
"""Fewer processes are as quick one at a time, and more only take memory."""

_Waits = tuple[QueueSummary, FloatArray]
"""The mean and the percentile, and the tail."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One partition's aggregated process, and how it compares with the original.

    What was not asked for, or could not be computed, is None.

    Attributes
    ----------
    partition, process
        The sets, and the MMPP that they give.
    curves
        Its `sqsd` and `dispersion` on the original's `curve_grid`.
    waits
        Its queue's `values` "wait_mean" and "wait_p999", with their `warnings`.
    tail
        P(wait > x) at the times that were asked for.
    sqsd_error, dispersion_error, mean_wait_error, percentile_error
        Each is |ratio - 1|, so 0.01 is 1%. The percentile is the wait's 99.9th.
    failure
        Why something that was asked for is missing.
    """

    partition: Partition
    process: MMPP | None = field(default=None, repr=False)
    curves: GridCurves | None = field(default=None, repr=False)
    waits: QueueSummary | None = field(default=None, repr=False)
    tail: FloatArray | None = field(default=None, repr=False)
    sqsd_error: float | None = None
    dispersion_error: float | None = None
    mean_wait_error: float | None = None
    percentile_error: float | None = None
    failure: str | None = None

    @property
    def worst_error(self) -> float | None:
        """The largest of the errors, or None after a failure."""
        errors = self.sqsd_error, self.dispersion_error, self.mean_wait_error, self.percentile_error
        return None if self.failure else max(each for each in errors if each is not None)


@dataclass(frozen=True, eq=False)
class Trials:
    """A sequence of `Trial`s, with each of their errors as an array.

    An error that could not be computed is NaN there, and `failures` says why.

    Attributes
    ----------
    trials
        In order.
    queue
        The queue whose waits are compared, if there is one.
    warnings
        Every reason to doubt the original's waits, and so each error in a wait.
    """

    trials: tuple[Trial, ...] = field(repr=False)
    queue: QueueSetup | None
    warnings: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.trials)

    def __iter__(self) -> Iterator[Trial]:
        return iter(self.trials)

    def __getitem__(self, index: int) -> Trial:
        return self.trials[index]

    @cached_property
    def sqsd_error(self) -> FloatArray:
        """The largest relative error of the SQSD, as `curve_errors` gives it."""
        return self._column("sqsd_error")

    @cached_property
    def dispersion_error(self) -> FloatArray:
        """The largest relative error of the dispersion, as `curve_errors` gives it."""
        return self._column("dispersion_error")

    @cached_property
    def mean_wait_error(self) -> FloatArray | None:
        """|ratio - 1| of the mean wait. None without a service."""
        return self._column("mean_wait_error") if self.queue else None

    @cached_property
    def percentile_error(self) -> FloatArray | None:
        """|ratio - 1| of the wait's 99.9th percentile. None without a service."""
        return self._column("percentile_error") if self.queue else None

    @cached_property
    def worst_error(self) -> FloatArray:
        """The largest of the errors."""
        return self._column("worst_error")

    @property
    def failures(self) -> tuple[str | None, ...]:
        """For each trial, why it could not be computed in full, or None if it was."""
        return tuple(trial.failure for trial in self.trials)

    def _column(self, name: str) -> FloatArray:
        return locked(np.array([getattr(trial, name) for trial in self.trials], dtype=float))


def try_partitions(
    process: MAP,
    partitions: Sequence[Partition],
    service: Service | QueueSetup | None,
    *,
    order: Order = "high-first",
    tail_at: ArrayLike = (),
    original_waits: tuple[float, float] | None = None,
) -> Trials:
    """Aggregate by each partition, and compare. `sweep_edge` describes the arguments."""
    process = reducible(process)
    check_order(order)
    queue = service
    if not (queue is None or isinstance(queue, QueueSetup)):
        queue = QueueSetup(require_service(queue))
    times = non_negative_array(tail_at, "tail_at").ravel()
    trials = _with_curves(process, [_aggregated(process, each, order) for each in partitions])
    if queue is None:
        return Trials(tuple(trials), None, ())
    queue.require_stable(process)
    warnings: tuple[str, ...] = ()
    if original_waits is None:
        summary = _original_summary(process, queue)
        true, warnings = _figures(summary), summary.warnings
    else:
        true = _checked_waits(original_waits)
    return Trials(tuple(_with_waits(trials, queue, times, true)), queue, warnings)


def _aggregated(process: MMPP, partition: Partition, order: Order) -> Trial:
    try:
        return Trial(partition, aggregate(process, partition, order=order).process)
    except (ConvergenceError, InputError) as error:
        return Trial(partition, failure=str(error))


def _stacks(trials: Sequence[Trial]) -> Iterator[list[MMPP]]:
    """The small processes, in groups of one size that are worth computing together."""
    groups: dict[int, list[MMPP]] = {}
    for trial in trials:
        if trial.process is not None and trial.process.n_states <= _MOST_STATES:
            groups.setdefault(trial.process.n_states, []).append(trial.process)
    for group in groups.values():
        for start in range(0, len(group), _MOST_STACKED):
            if len(stack := group[start : start + _MOST_STACKED]) >= _LEAST_STACKED:
                yield stack


def _with_curves(process: MMPP, trials: Sequence[Trial]) -> list[Trial]:
    grid = curve_grid(process)
    true = grid_curves(process, grid)
    stacked: dict[MMPP, GridCurves | None] = {}
    for stack in _stacks(trials):
        stacked.update(zip(stack, stacked_grid_curves(stack, grid), strict=True))

    def compared(trial: Trial) -> Trial:
        if trial.process is None:
            return trial
        try:
            curves = stacked.get(trial.process) or grid_curves(trial.process, grid)
        except (ConvergenceError, InputError) as error:
            return replace(trial, failure=str(error))
        errors = errors_between(true, curves)
        return replace(
            trial, curves=curves, sqsd_error=errors.sqsd, dispersion_error=errors.dispersion
        )

    return [compared(trial) for trial in trials]


def _with_waits(
    trials: Sequence[Trial], queue: QueueSetup, times: FloatArray, true: tuple[float, float]
) -> list[Trial]:
    stacked: dict[MMPP, _Waits] = {}
    for stack in _stacks(trials) if queue.plain and not queue.data else ():
        stacked.update(_stacked_waits(stack, queue.service, times))

    def compared(trial: Trial) -> Trial:
        if trial.process is None or trial.failure:
            return trial
        try:
            waits, tail = stacked.get(trial.process) or _solved_waits(trial.process, queue, times)
        except (ConvergenceError, InputError) as error:
            return replace(trial, failure=str(error))
        mean, percentile = map(_error, _figures(waits), true)
        return replace(
            trial, waits=waits, tail=locked(tail), mean_wait_error=mean, percentile_error=percentile
        )

    return [compared(trial) for trial in trials]


def _stacked_waits(
    stack: Sequence[MMPP], service: Service, times: FloatArray
) -> dict[MMPP, _Waits]:
    """For those processes whose every figure passes its check."""
    with np.errstate(all="ignore"):
        try:
            queues = StackedQueues(stack, service)
            figures = np.column_stack([queues.means, queues.percentiles(TAIL), queues.tails(times)])
        except (ConvergenceError, np.linalg.LinAlgError):
            return {}
    return {
        each: (QueueSummary(dict(zip(_WAITS, row[:2].tolist(), strict=True)), {}, ()), row[2:])
        for each, row in zip(stack, figures, strict=True)
        if np.isfinite(row).all()
    }


def _solved_waits(process: MMPP, queue: QueueSetup, times: FloatArray) -> _Waits:
    result = queue.solve(process)
    return summarize(result, _WAITS), result.wait.sf(times, atol=FAINT) if times.size else times


def _checked_waits(waits: tuple[float, float]) -> tuple[float, float]:
    figures = non_negative_array(waits, "original_waits")
    if figures.shape != (2,):
        raise InputError(
            f"original_waits is {quoted(waits)}, but it must be a pair. Pass the mean wait and "
            "the 99.9th percentile, or leave it out."
        )
    return float(figures[0]), float(figures[1])


def _error(value: float, true: float) -> float:
    """A percentile is 0 where almost nobody waits, and any other value is then infinitely wrong."""
    return abs(value / true - 1) if true else np.inf if value else 0.0


def _figures(summary: QueueSummary) -> tuple[float, float]:
    mean, percentile = (summary.values[name] for name in _WAITS)
    return cast("tuple[float, float]", (mean, percentile))  # neither is optional


def _original_summary(process: MMPP, queue: QueueSetup) -> QueueSummary:
    known = _known_summaries(process)
    if queue not in known:
        known.clear()
        known[queue] = summarize(queue.solve(process), _WAITS)
    return known[queue]


@per_process
def _known_summaries(process: MAP) -> dict[QueueSetup, QueueSummary]:
    """The latest queue's, since one edge is seldom swept alone."""
    return {}
