"""The best small model that can be found for an MMPP, and the errors that it reached.

Sizes 1, 2, 3, ... are tried in turn, since each starts from the one before. At each size the
candidates are the moment match, the best partition's aggregate, and a minimax fit that starts from
those (see `minimax`). The exact solvers measure each, and the least worst error wins. The
original's queue is solved at a few dozen loads, once for all sizes.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Literal

import numpy as np

from mmpp_core import display
from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.descriptors import curve_errors
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import MAX_TUNED_STATES
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Service, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.progress import Progress, stage, unheard
from mmpp_core.reduction.aggregation import aggregate
from mmpp_core.reduction.cautions import (
    CURVES_ALONE,
    cycle_warnings,
    is_load_warning,
    load_warnings,
)
from mmpp_core.reduction.guards import birth_death_with_masses, reducible
from mmpp_core.reduction.minimax import CLOSE_ENOUGH, Candidate, Targets, tune
from mmpp_core.reduction.moments import moment_match, one_state
from mmpp_core.reduction.small_model import process_of
from mmpp_core.reduction.suggestion import best_partitions
from mmpp_core.reduction.waits import (
    PERCENTILE,
    ReductionErrors,
    checked_percentiles,
    load_grids,
    reduction_errors,
    wait_table,
    worst_wait_error,
)

LOADS = (0.75, 0.98)
_TOLERANCE = 0.01
Method = Literal["original", "moment match", "partition", "tuned"]
_TIE = 1e-8
_ONE_TIME_SCALE = 1e-3
"""Two states match the dispersion this well only if the rate has one time scale."""


@dataclass(frozen=True, eq=False)
class Reduction:
    """The result of `reduce`.

    Attributes
    ----------
    process
        The small MMPP.
    method
        "tuned", "moment match", "partition", or "original" if the budget holds every state.
    errors
        Its worst relative errors, by the exact solvers.
    warnings
        Every reason to doubt it that the errors do not show. Show them with the model.
    loads
        The lowest and the highest load that the errors cover. None if no queue was matched.
    """

    process: MMPP
    method: Method
    errors: ReductionErrors
    warnings: tuple[str, ...] = ()
    loads: tuple[float, float] | None = None

    def warnings_at(self, load: float) -> tuple[str, ...]:
        """The warnings for use at this load, which has one of its own if it is outside `loads`."""
        if self.loads is None:
            return self.warnings
        others = (text for text in self.warnings if not is_load_warning(text))
        return (*load_warnings(positive_number(load, "load"), self.loads), *others)

    _repr_html_ = display.reduction


def reduce(
    process: MAP,
    *,
    states: int | None = None,
    tolerance: float | None = None,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    percentiles: Sequence[float] = (),
    progress: Progress | None = None,
) -> Reduction:
    """A model of at most `states` states with the same mean rate, and the least worst error found.

    It is tuned to the SQSD and the dispersion and, given a service, to a single server's mean wait
    and the `percentiles` of that wait.

    Parameters
    ----------
    process
        An MMPP.
    states
        The most states that the result may have.
    tolerance
        If given, the result has the fewest states whose `errors.worst` meets it, or an InputError
        says what was reached. Without `states`, it is 1% by default.
    service
        The service time. It is stretched to each load, so only its shape counts. If its own load
        is below 1 and outside `loads`, the result has a warning.
    loads
        The lowest and the highest load at which the waits are to match.
    percentiles
        Those of the wait to match, such as (0.999,) for the 99.9th. `errors.worst` and `tolerance`
        cover only these, though `errors.percentiles` always has the 99.9th. They need a service.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The small `process`, the `method` that found it, its `errors` and its `warnings`.

    Examples
    --------
    >>> from mmpp_core import Deterministic, on_off
    >>> small = reduce(on_off(20, 10.0, 10.0, 1.0), states=4, service=Deterministic(1.0))
    >>> small.process.n_states, small.method, small.errors.worst < 0.01
    (4, 'tuned', True)
    >>> list(small.errors.percentiles), small.warnings
    ([0.999], ())
    """
    process = reducible(process)
    models = partial(
        tuned_models,
        process,
        service=service,
        loads=loads,
        percentiles=percentiles,
        progress=progress,
    )
    if states is not None:
        states = whole_number(states, "states")
    if tolerance is None and states is not None:
        return next(models([states]))[1]

    tolerance = _TOLERANCE if tolerance is None else positive_number(tolerance, "tolerance")
    limit = min(states or MAX_TUNED_STATES, process.n_states)
    budgets = [*range(1, min(limit, MAX_TUNED_STATES + 1)), limit]
    for _, result in models(budgets):
        if result.errors.worst <= tolerance:
            (progress or unheard)(1.0)
            return result
    raise InputError(
        f"No model of up to {limit:,} {'state' if limit == 1 else 'states'} was found within the "
        f"tolerance of {tolerance:g}. The best has a worst error of {result.errors.worst:.3g}. "
        "Raise the tolerance, or allow more states."
    )


def tuned_models(
    process: MAP,
    budgets: Iterable[int],
    *,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    percentiles: Sequence[float] = (),
    progress: Progress | None = None,
) -> Iterator[tuple[int, Reduction]]:
    """(budget, what `reduce` gives for it), ascending. All cost about as much as the last alone."""
    ascending = sorted({whole_number(budget, "states") for budget in budgets})
    require_arrivals(process := reducible(process))
    service = None if service is None else require_service(service)
    loads, report = checked_loads(loads), progress or unheard
    levels = checked_percentiles(percentiles, service)

    def results(process: MMPP) -> Iterator[tuple[int, Reduction]]:
        smaller = [budget for budget in ascending if budget < process.n_states]
        if smaller:
            sizes = sorted({*range(1, min(smaller[-1], MAX_TUNED_STATES) + 1), *smaller})
            shares = np.linspace(0.0 if service is None else 0.3, 1.0, len(sizes) + 1)
            report(0.0)
            search = _SizeSearch(
                process, sizes, service, loads, stage(report, 0.0, shares[0]), levels
            )
            for size, start, end in zip(sizes, shares, shares[1:], strict=False):
                search.grow(size, stage(report, start, end))
                found = [(size, search.result())] if size in smaller else []
                report(float(end))
                yield from found
        for budget in ascending[len(smaller) :]:
            report(1.0)
            exact = ReductionErrors(0.0, 0.0, None)
            if service is not None:
                zeros = dict.fromkeys(sorted({*levels, PERCENTILE}), 0.0)
                exact = ReductionErrors(0.0, 0.0, 0.0, zeros, levels)
            yield budget, Reduction(process, "original", exact)

    return results(process)


def checked_loads(loads: object) -> tuple[float, float]:
    """The lowest and the highest load."""
    pair = loads.tolist() if isinstance(loads, np.ndarray) else loads
    if isinstance(pair, Sequence) and len(pair) == 2:
        low, high = pair
        if all(isinstance(load, Real) for load in pair) and 0 < low < high < 1:
            return float(low), float(high)
    raise InputError(
        f"loads is {quoted(loads)}, but it must be a lowest and a higher load, both above 0 and "
        "below 1, such as (0.75, 0.98)."
    )


class _SizeSearch:
    """Tries models of one size after another. `best` has the least worst error so far."""

    def __init__(
        self,
        process: MMPP,
        sizes: list[int],
        service: Service | None,
        loads: tuple[float, float],
        progress: Progress,
        percentiles: tuple[float, ...] = (),
    ) -> None:
        self._process, self._heartbeat = process, partial(progress, 1.0)
        self._service, self._loads = service, loads
        self._errors = partial(
            reduction_errors,
            process,
            service=service,
            loads=loads,
            percentiles=percentiles,
            progress=lambda _: self._heartbeat(),
        )
        # These are kept for `_errors`, and solved here so that progress can be told.
        wait_table(process, service, load_grids(*loads)[1], percentiles, stage(progress, 0.0, 0.5))
        self._targets = Targets(process, service, loads, stage(progress, 0.5, 1.0), percentiles)
        middle = service and service.with_mean(sum(loads) / 2 / process.mean_rate)
        # That search reports no fraction of its own, but gives the caller its chances to stop.
        self._partitions = best_partitions(
            process,
            sizes,
            service=middle,
            percentiles=percentiles,
            progress=lambda _: self._heartbeat(),
        )
        self._last: Candidate | None = None
        poisson = one_state(process)
        self.best = Reduction(poisson, "moment match", self._errors(poisson))

    def grow(self, size: int, progress: Progress) -> None:
        """Try models of `size` states."""
        self._heartbeat = partial(progress, 0.0)
        if size == 1 or self.best.errors.worst <= CLOSE_ENOUGH:
            return
        process, tuning = self._process, size <= MAX_TUNED_STATES
        match = partition = None
        with suppress(ConvergenceError):
            match = moment_match(process, min(size, 4 * MAX_TUNED_STATES))
        if self._several_scales or not tuning:
            partition = self._partition(size)
        if tuning:
            starts = [_as_birth_death(m) for m in (match, partition) if m and m.n_states > 1]
            thorough = self._several_scales
            self._last = tune(
                self._targets, starts, self._last, stage(progress, 0.0, 0.8), thorough=thorough
            )
        self._heartbeat = partial(progress, 0.9)
        # The likely winner goes first, so that the others are dismissed early.
        if tuning and self._last is not None:
            self._offer(process_of(self._last.x, process.mean_rate, process.unit), "tuned")
        self._offer(match, "moment match")
        self._offer(partition, "partition")

    def result(self) -> Reduction:
        """`best`, with its warnings, and its error at the percentile that is always reported."""
        process, service, errors = self._process, self._service, self.best.errors
        warnings = cycle_warnings(process, errors.dispersion)
        if service is None:
            return replace(self.best, warnings=(CURVES_ALONE, *warnings))
        if (load := process.mean_rate * service.mean) < 1:
            warnings = (*load_warnings(load, self._loads), *warnings)
        if PERCENTILE not in errors.percentiles:
            try:
                error = worst_wait_error(
                    process,
                    self.best.process,
                    service,
                    self._loads,
                    PERCENTILE,
                    progress=lambda _: self._heartbeat(),
                )
                by_level = dict(sorted({**errors.percentiles, PERCENTILE: error}.items()))
                errors = replace(errors, percentiles=by_level)
            except ConvergenceError as failure:
                warnings += (f"The error in the 99.9th percentile is unknown. {failure}",)
        return replace(self.best, errors=errors, warnings=warnings, loads=self._loads)

    @cached_property
    def _several_scales(self) -> bool:
        pair = moment_match(self._process, 2)
        return curve_errors(self._process, pair).dispersion > _ONE_TIME_SCALE

    def _partition(self, size: int) -> MMPP | None:
        """The best partition's model, scored by the queue in the middle of the range of loads."""
        with suppress(ConvergenceError):  # It is only a start, and tuning has others.
            for budget, partition in self._partitions:
                if budget == size:
                    return aggregate(self._process, partition).process
        return None

    def _offer(self, process: MMPP | None, method: Method) -> None:
        """Keep the model if it is better. In a tie, fewer states win, and then no tuning."""
        if process is None:
            return
        plainer = self.best.method == "tuned" and process.n_states <= self.best.process.n_states
        to_beat = self.best.errors.worst + (_TIE if plainer and method != "tuned" else -_TIE)
        with suppress(ConvergenceError):  # a model that cannot be solved is of no use
            errors = self._errors(process, give_up_at=to_beat)
            if errors.worst < to_beat:
                self.best = Reduction(process, method, errors)


def _as_birth_death(process: MMPP) -> BirthDeathMMPP:
    """A chain of the states in order of rate, which keeps their masses and each cut's flow."""
    if isinstance(process, BirthDeathMMPP):
        return process
    order = process.rates.argsort(kind="stable")
    pi = np.maximum(process.stationary[order], 1e-30)
    flows = pi[:, None] * process.generator[np.ix_(order, order)]
    cuts = np.array([flows[:i, i:].sum() for i in range(1, len(pi))])
    return birth_death_with_masses(
        cuts / pi[:-1], cuts / pi[1:], process.rates[order], np.log(pi), process.unit
    )
