"""The best small model that can be found for a MAP, and the errors that it reached.

Sizes 1, 2, 3, ... are tried in turn, since each starts from the one before. At each size the
candidates are the moment match, the best partition's aggregate, and a minimax fit that starts from
those (see `minimax`). The exact solvers measure each, and the least worst error wins. The
original's queue is solved at a few dozen loads, once for all sizes.

A MAP that is no MMPP has no sets to merge. Its candidates are the minimax fits of an MMPP and of a
small MAP (see `map_tuning`).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from numbers import Real
from typing import Any, Generic, Literal, TypeVar, overload

import numpy as np

from mmpp_core import display
from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.descriptors import curve_errors
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import MAX_TUNED_STATES
from mmpp_core.models import (
    MAP,
    MMPP,
    BirthDeathMMPP,
    Service,
    Stream,
    Superposition,
    poisson,
    require_arrivals,
)
from mmpp_core.models.service import require_service
from mmpp_core.progress import Progress, stage, unheard
from mmpp_core.reduction.aggregation import aggregate
from mmpp_core.reduction.cautions import (
    CURVES_ALONE,
    cycle_warnings,
    is_load_warning,
    load_warnings,
)
from mmpp_core.reduction.guards import birth_death_with_masses, out_of_tolerance
from mmpp_core.reduction.map_tuning import slow_part, tune_map
from mmpp_core.reduction.minimax import CLOSE_ENOUGH, Candidate, Targets, tune
from mmpp_core.reduction.moments import moment_match
from mmpp_core.reduction.partition import Partition
from mmpp_core.reduction.small_map import map_of
from mmpp_core.reduction.small_model import process_of
from mmpp_core.reduction.suggestion import best_partitions
from mmpp_core.reduction.superposed import needs_folding, reduce_classes
from mmpp_core.reduction.verdicts import checked_arrivals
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
_UNMEASURED = ReductionErrors(np.inf, np.inf, None)
_ONE_TIME_SCALE = 1e-3
"""Two states match the dispersion this well only if the rate has one time scale."""
_SERVES = 0.01
"""An MMPP that is fitted to a MAP so closely leaves no need for a small MAP."""
_Original = TypeVar("_Original", bound=MAP)
_Small_co = TypeVar("_Small_co", bound=MAP, covariant=True)


@dataclass(frozen=True, eq=False)
class Reduction(Generic[_Small_co]):
    """The result of `reduce`.

    Attributes
    ----------
    process
        The small model. It is an MMPP, unless the original is a MAP for which none can serve.
    method
        "tuned", "moment match", "partition", or "original" if the budget holds every state.
    errors
        Its worst relative errors, by the exact solvers.
    warnings
        Every reason to doubt it that the errors do not show. Show them with the model.
    loads
        The lowest and the highest load that the errors cover. None if no queue was matched.
    partition
        The sets that were merged, if the method is "partition".
    """

    process: _Small_co
    method: Method
    errors: ReductionErrors
    warnings: tuple[str, ...] = ()
    loads: tuple[float, float] | None = None
    partition: Partition | None = None

    def warnings_at(self, load: float) -> tuple[str, ...]:
        """The warnings for use at this load, which has one of its own if it is outside `loads`."""
        if self.loads is None:
            return self.warnings
        others = (text for text in self.warnings if not is_load_warning(text))
        return (*load_warnings(positive_number(load, "load"), self.loads), *others)

    _repr_html_ = display.reduction


@overload
def reduce(
    process: MMPP,
    *,
    states: int | None = ...,
    tolerance: float | None = ...,
    service: Service | None = ...,
    loads: tuple[float, float] = ...,
    percentiles: Sequence[float] = ...,
    check: bool | int = ...,
    progress: Progress | None = ...,
) -> Reduction[MMPP]: ...
@overload
def reduce(
    process: Stream,
    *,
    states: int | None = ...,
    tolerance: float | None = ...,
    service: Service | None = ...,
    loads: tuple[float, float] = ...,
    percentiles: Sequence[float] = ...,
    check: bool | int = ...,
    progress: Progress | None = ...,
) -> Reduction[MAP]: ...
def reduce(
    process: Stream,
    *,
    states: int | None = None,
    tolerance: float | None = None,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    percentiles: Sequence[float] = (),
    check: bool | int = True,
    progress: Progress | None = None,
) -> Reduction[MAP]:
    """A model of at most `states` states with the same mean rate, and the least worst error found.

    It is tuned to the SQSD and the dispersion and, given a service, to a single server's mean wait
    and the `percentiles` of that wait.

    Parameters
    ----------
    process
        An MMPP, or any MAP. A MAP gives a small MAP where an MMPP cannot serve, as for traffic that
        is more regular than Poisson. A `Superposition` is reduced without its joint generator.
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
    check
        For a superposition, whether to check the waits against its true queue. Where that is too
        large to solve it is simulated, and a number here gives the arrivals at each load.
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
    arrivals = checked_arrivals(check)
    if states is not None:
        states = whole_number(states, "states")
    if tolerance is not None or states is None:
        tolerance = _TOLERANCE if tolerance is None else positive_number(tolerance, "tolerance")
    if isinstance(process, Superposition) and needs_folding(process, states):
        service = None if service is None else require_service(service)
        loads, levels = checked_loads(loads), checked_percentiles(percentiles, service)
        small, errors, warnings = reduce_classes(
            process, states, tolerance, service, loads, levels, arrivals, progress or unheard
        )
        return Reduction(small, "tuned", errors, warnings, loads if service else None)

    process = require_arrivals(process)
    models = partial(
        tuned_models,
        process,
        service=service,
        loads=loads,
        percentiles=percentiles,
        progress=progress,
    )
    if tolerance is None:
        return next(models([states or MAX_TUNED_STATES]))[1]

    limit = min(states or MAX_TUNED_STATES, process.n_states)
    budgets = [*range(1, min(limit, MAX_TUNED_STATES + 1)), limit]
    for _, result in models(budgets):
        if result.errors.worst <= tolerance:
            (progress or unheard)(1.0)
            return result
    raise out_of_tolerance(limit, tolerance, result.errors.worst)


def tuned_models(
    process: MAP,
    budgets: Iterable[int],
    *,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    percentiles: Sequence[float] = (),
    progress: Progress | None = None,
) -> Iterator[tuple[int, Reduction[MAP]]]:
    """(budget, what `reduce` gives for it), ascending. All cost about as much as the last alone."""
    ascending = sorted({whole_number(budget, "states") for budget in budgets})
    process = require_arrivals(process)
    service = None if service is None else require_service(service)
    loads, report = checked_loads(loads), progress or unheard
    levels = checked_percentiles(percentiles, service)

    def results(process: MAP) -> Iterator[tuple[int, Reduction[MAP]]]:
        smaller = [budget for budget in ascending if budget < process.n_states]
        if smaller:
            sizes = sorted({*range(1, min(smaller[-1], MAX_TUNED_STATES) + 1), *smaller})
            shares = np.linspace(0.0 if service is None else 0.3, 1.0, len(sizes) + 1)
            report(0.0)
            kind: type[_SizeSearch[Any]] = _MmppSearch if isinstance(process, MMPP) else _MapSearch
            search = kind(process, sizes, service, loads, stage(report, 0.0, shares[0]), levels)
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


def better_of(
    original: MMPP, found: Reduction[MAP], sets: Partition, small: MMPP, errors: ReductionErrors
) -> Reduction[MAP]:
    """`found`, unless these sets' `small` model has a lower worst error over the same loads."""
    errors = replace(errors, asked=found.errors.asked)
    if errors.worst >= found.errors.worst - _TIE:
        return found
    warnings = dict.fromkeys((*found.warnings, *cycle_warnings(original, errors.dispersion)))
    return Reduction(small, "partition", errors, tuple(warnings), found.loads, sets)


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


class _SizeSearch(ABC, Generic[_Original]):
    """Tries models of one size after another. `best` has the least `_score` of those measured."""

    def __init__(
        self,
        process: _Original,
        sizes: list[int],
        service: Service | None,
        loads: tuple[float, float],
        progress: Progress,
        percentiles: tuple[float, ...] = (),
    ) -> None:
        self._process, self._heartbeat = process, partial(progress, 1.0)
        self._service, self._loads, self._sizes = service, loads, sizes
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
        self._last: Candidate | None = None
        self._unmeasured: list[tuple[MAP, Method]] = []
        self._sets: dict[MAP, Partition] = {}
        first = poisson(process.mean_rate, unit=process.unit)
        self.best: Reduction[MAP] = Reduction(first, "moment match", _UNMEASURED)

    def grow(self, size: int, progress: Progress) -> None:
        """Try models of `size` states."""
        self._heartbeat = partial(progress, 0.0)
        if self.best.errors.worst > CLOSE_ENOUGH:
            candidates: list[tuple[MAP | None, Method]] = [(self.best.process, "moment match")]
            if size > 1:
                candidates = self._candidates(size, stage(progress, 0.0, 0.8))
            self._heartbeat = partial(progress, 0.9)
            found = [(each, method) for each, method in candidates if each is not None]
            self._unmeasured[:0] = found
            with suppress(ConvergenceError):  # One that may be exact would end the search.
                if any(curve_errors(self._process, p).worst <= CLOSE_ENOUGH for p, _ in found):
                    self._measure()

    def _measure(self) -> None:
        """Offer the largest models first, since most of the others then fail at the first load."""
        while self._unmeasured:
            self._offer(*self._unmeasured.pop(0))

    @abstractmethod
    def _candidates(self, size: int, progress: Progress) -> list[tuple[MAP | None, Method]]:
        """The likely winner goes first, so that the others are dismissed early."""

    def _score(self, _process: MAP, errors: ReductionErrors) -> float:
        """What ranks a model. It is never below the worst error."""
        return errors.worst

    def _tuned(
        self, starts: list[MMPP | None], progress: Progress, *, thorough: bool
    ) -> MMPP | None:
        """The best birth-death fit from these starts, and from the last size's."""
        chains = [_as_birth_death(each) for each in starts if each and each.n_states > 1]
        self._last = tune(self._targets, chains, self._last, progress, thorough=thorough)
        return self._last and process_of(self._last.x, self._process.mean_rate, self._process.unit)

    def _offer(self, process: MAP, method: Method) -> None:
        """Keep the model if it is better. In a tie, fewer states win, and then no tuning."""
        best = self.best.process.n_states, self.best.method == "tuned"
        plainer = (process.n_states, method == "tuned") < best
        to_beat = self._score(self.best.process, self.best.errors)
        to_beat += _TIE if plainer else -_TIE
        with suppress(ConvergenceError):  # a model that cannot be solved is of no use
            errors = self._errors(process, give_up_at=to_beat)
            if self._score(process, errors) < to_beat:
                self.best = Reduction(process, method, errors, partition=self._sets.get(process))

    def result(self) -> Reduction[MAP]:
        """`best`, with its warnings, and its error at the percentile that is always reported."""
        self._measure()
        process, service, errors = self._process, self._service, self.best.errors
        if errors is _UNMEASURED:  # No model could be solved, and this raises the reason.
            errors = self._errors(self.best.process)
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


class _MmppSearch(_SizeSearch[MMPP]):
    def _candidates(self, size: int, progress: Progress) -> list[tuple[MAP | None, Method]]:
        tuning = size <= MAX_TUNED_STATES
        match = _moment_match(self._process, min(size, 4 * MAX_TUNED_STATES))
        partition = self._partition(size) if self._several_scales or not tuning else None
        tuned = None
        if tuning:
            tuned = self._tuned([match, partition], progress, thorough=self._several_scales)
        return [(tuned, "tuned"), (match, "moment match"), (partition, "partition")]

    @cached_property
    def _partitions(self) -> Iterator[tuple[int, Partition]]:
        load = sum(self._loads) / 2
        # That search reports no fraction of its own, but gives the caller its chances to stop.
        return best_partitions(
            self._process,
            self._sizes,
            service=self._service and self._service.with_mean(load / self._process.mean_rate),
            percentiles=self._targets.percentiles,
            progress=lambda _: self._heartbeat(),
        )

    @cached_property
    def _several_scales(self) -> bool:
        pair = moment_match(self._process, 2)
        return curve_errors(self._process, pair).dispersion > _ONE_TIME_SCALE

    def _partition(self, size: int) -> MMPP | None:
        """The best partition's model, scored by the queue in the middle of the range of loads."""
        with suppress(ConvergenceError):  # It is only a start, and tuning has others.
            for budget, partition in self._partitions:
                if budget == size:
                    small = aggregate(self._process, partition).process
                    self._sets[small] = partition
                    return small
        return None


class _MapSearch(_SizeSearch[MAP]):
    """It weighs the errors as the tuning does, and prefers an MMPP where one might serve."""

    _last_map: Candidate | None = None

    def _candidates(self, size: int, progress: Progress) -> list[tuple[MAP | None, Method]]:
        process = self._process
        found: list[MAP | None] = []
        if size > MAX_TUNED_STATES:
            return []
        if self._bursty:
            starts = [_moment_match(self._slow, size)]
            found.append(self._tuned(starts, stage(progress, 0.0, 0.4), thorough=True))
        if not (self._last and self._last.worst < _SERVES):
            self._last_map = tune_map(
                self._targets, self._slow, size, self._last_map, stage(progress, 0.4, 1.0)
            )
            found.append(
                self._last_map and map_of(self._last_map.x, process.mean_rate, process.unit)
            )
        return [(each, "tuned") for each in found]

    @cached_property
    def _slow(self) -> MMPP:
        return slow_part(self._process, self._targets)

    @cached_property
    def _bursty(self) -> bool:
        """Whether an MMPP might serve. None has a dispersion below 1."""
        return bool(self._targets.curves[len(self._targets.omegas) :].min() > 1 - _TOLERANCE)

    def _score(self, process: MAP, errors: ReductionErrors) -> float:
        mean, percentile = self._targets.weights
        weighted = [
            mean * (errors.mean_wait or 0.0),
            *(percentile * e for e in errors.percentiles.values()),
        ]
        return max(errors.worst, *weighted) * (
            2 if self._bursty and not isinstance(process, MMPP) else 1
        )


def _moment_match(process: MMPP, size: int) -> MMPP | None:
    with suppress(ConvergenceError):
        return moment_match(process, size)
    return None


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
