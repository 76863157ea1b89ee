"""A small birth-death MMPP for a superposition, found without the joint generator.

The curves of the whole are exact. Its waits come from `folding`, which needs reversible classes:
any other is first replaced by a chain that is tuned to it, with the other classes' mean rate added.
`minimax` then fits 2, 3, ... states to both, and `verdicts` checks the last against the true queue.

A few states cannot follow the curves over many time scales and the waits too. So, given a service,
the waits come first, unless a tolerance bounds all the errors alike.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_errors
from mmpp_core.descriptors.evaluation import chain_of as trimmed_chain_of
from mmpp_core.errors import ConvergenceError
from mmpp_core.limits import MAX_GENERAL_STATES, MAX_TUNED_STATES
from mmpp_core.models import (
    MAP,
    MMPP,
    BirthDeathMMPP,
    Service,
    Stream,
    Superposition,
    classes_of,
    poisson,
    superpose,
    unchecked,
)
from mmpp_core.models.processes import state_rates
from mmpp_core.models.superposition import among_the_rest
from mmpp_core.progress import Progress, reporting, stage
from mmpp_core.reduction.cautions import CURVES_ALONE, cycle_warnings, load_warnings
from mmpp_core.reduction.folding import Modes, fold, modes_of
from mmpp_core.reduction.guards import out_of_tolerance
from mmpp_core.reduction.matching import extensions
from mmpp_core.reduction.minimax import Candidate, Targets, minimize_error, splits
from mmpp_core.reduction.moments import moment_match
from mmpp_core.reduction.small_model import (
    SmallPercentiles,
    SmallQueues,
    SymmetricChain,
    chain_of,
    parameters_of,
    process_of,
)
from mmpp_core.reduction.verdicts import SuperpositionErrors, WaitTable, checked_errors
from mmpp_core.reduction.waits import PERCENTILE, SHORTEST, ReductionErrors, load_grids

_ALWAYS_FITTED = 0.99
_WEIGHTS = (20.0, 8.0)
"""What the mean wait and a percentile count for, where a curve counts 1."""
_GOOD_ENOUGH = 0.01
"""No state is added to a fit whose worst weighted error is this small."""
_SHORT_RUN, _FULL_RUN = ((1, 5),), ((1, 20), (2, 10), (4, 10))
_LONG_RUN = ((1, 60), (2, 30), (4, 20))
_POOR, _RETRIES, _FEWEST_RETRIED = 0.15, 3, 6
"""While the weighted error is above this, a few more starts get a long run."""
_STAND_IN_STATES, _STAND_IN_DOUBT = 8, 0.05


def needs_folding(mix: Superposition, states: int | None) -> bool:
    """If not, the joint process is reduced like any other."""
    if not mix.is_small:
        return True
    several = sum(each.n_states > 1 for each in mix.classes) > 1
    modulated = all(isinstance(each, MMPP) for each in mix.classes)
    return several and modulated and mix.n_states > (states or MAX_TUNED_STATES)


def reduce_classes(
    mix: Superposition,
    states: int | None,
    tolerance: float | None,
    service: Service | None,
    loads: tuple[float, float],
    percentiles: tuple[float, ...],
    arrivals: int | None,
    progress: Progress,
) -> tuple[BirthDeathMMPP, ReductionErrors, tuple[str, ...]]:
    """The model, its errors and its warnings, from `reduce`'s checked arguments."""
    most = min(states or MAX_TUNED_STATES, MAX_TUNED_STATES)
    tuned = 0.5 if service and arrivals != 0 else 1.0
    progress(0.0)
    search = _Search(
        mix, service, loads, percentiles, stage(progress, 0.0, 0.2 * tuned), evenly=bool(tolerance)
    )
    for small in search.models(most, stage(progress, 0.2 * tuned, tuned)):
        if tolerance and search.errors(small).worst <= tolerance:
            break
    estimated = search.errors(small)
    if tolerance and estimated.worst > tolerance:
        raise out_of_tolerance(most, tolerance, estimated.worst)
    errors, warnings = search.checked(small, estimated, arrivals, stage(progress, tuned, 1.0))
    if service is None:
        warnings += (CURVES_ALONE,)
    elif (load := service.mean * mix.mean_rate) < 1:
        warnings += load_warnings(load, loads)
    warnings += cycle_warnings(mix, errors.dispersion)
    if tolerance and errors.worst > tolerance:
        missed = (
            f"The tolerance of {tolerance:g} was met against the projection of the classes, but "
            f"the check's worst error is {errors.worst:.3g}."
        )
        warnings += (missed,)
    progress(1.0)
    return small, errors, warnings


class _Search:
    """Fits of a superposition, by size. With `evenly`, the curves count as much as the waits."""

    def __init__(
        self,
        mix: Superposition,
        service: Service | None,
        loads: tuple[float, float],
        percentiles: tuple[float, ...],
        progress: Progress,
        *,
        evenly: bool,
    ) -> None:
        self._mix, self._loads, self._asked = mix, loads, percentiles
        self._service = service = service and service.with_mean(1.0)
        self._good_enough = 0.0 if evenly else _GOOD_ENOUGH
        self._unfollowed: list[int] = []
        self._targets = targets = Targets(mix, None, loads, progress)
        if service is None:
            return
        shares = np.linspace(0.0, 0.5, len(mix.classes) + 1)
        classes = [
            self._modes(k, stage(progress, *shares[k : k + 2])) for k in range(len(mix.classes))
        ]
        whole = fold(classes, service, loads, stage(progress, 0.5, 0.9))
        fitted, checked = load_grids(*loads)
        levels = tuple(sorted({*percentiles, _ALWAYS_FITTED, PERCENTILE}))
        waits = _waits(whole, service, np.append(fitted, checked), levels)
        targets.service = service
        targets.percentiles = percentiles if evenly else (*{*percentiles, _ALWAYS_FITTED},)
        rows = [0, *(1 + levels.index(level) for level in targets.percentiles)]
        targets.waits = waits[rows, : len(fitted)].ravel()
        targets.weights = (1.0, 1.0) if evenly else _WEIGHTS
        inside = np.argsort(points := np.append(fitted, checked))[1:-1]
        self._projected = WaitTable(points[inside], levels, waits[:, inside])

    def models(self, most: int, progress: Progress) -> Iterator[BirthDeathMMPP]:
        """The best fit of up to 1, 2, ... `most` states."""
        mix = self._mix
        yield poisson(mix.mean_rate, unit=mix.unit)
        for best in _grown(mix, self._targets, most, progress):
            yield process_of(best.x, mix.mean_rate, mix.unit)
            if best.worst < self._good_enough:
                return

    def checked(
        self,
        small: BirthDeathMMPP,
        estimated: ReductionErrors,
        arrivals: int | None,
        progress: Progress,
    ) -> tuple[ReductionErrors, tuple[str, ...]]:
        """The errors to report, and the warnings. `arrivals` is as in `checked_errors`."""
        if self._service is None:
            return SuperpositionErrors(**vars(estimated)), ()
        misses = self._misses(small)
        errors, warnings = checked_errors(
            self._mix, small, self._service, estimated, self._projected, misses, arrivals, progress
        )
        if self._unfollowed:
            named = ", ".join(f"class {index}" for index in self._unfollowed)
            doubt = (
                "No small birth-death chain follows a cycle, or traffic that is more regular than "
                f"Poisson, as in {named} (counting from 0). So the projection of the classes may "
                "be far off too. Rely on the model only as far as its check allows, or simulate "
                "the classes."
            )
            warnings = (doubt, *warnings)
        return errors, warnings

    def errors(self, process: BirthDeathMMPP) -> ReductionErrors:
        """Against the exact curves, and the projection's waits."""
        curves = curve_errors(self._mix, process)
        if self._service is None:
            return ReductionErrors(curves.sqsd, curves.dispersion, None)
        mean, *others = self._misses(process).max(axis=1).tolist()
        by_level = dict(zip(self._projected.percentiles, others, strict=True))
        return ReductionErrors(curves.sqsd, curves.dispersion, mean, by_level, self._asked)

    def _misses(self, process: BirthDeathMMPP) -> FloatArray:
        assert self._service is not None
        loads, percentiles, waits = self._projected
        found = _waits(chain_of(parameters_of(process)), self._service, loads, percentiles)
        return np.asarray(abs(found / waits - 1))

    def _modes(self, index: int, progress: Progress) -> Modes:
        """Of one class, or of a chain that stands in for it."""
        each, mean = self._mix.classes[index], self._mix.mean_rate
        progress(0.0)
        if chain := trimmed_chain_of(each):
            each = unchecked(
                BirthDeathMMPP, "", birth=chain.birth, death=chain.death, rates=chain.values
            )
        if isinstance(each, MMPP) and each.n_states <= MAX_GENERAL_STATES and _is_reversible(each):
            return modes_of(each.stationary, each.generator / mean, each.rates / mean)
        shifted = among_the_rest(self._mix, index)
        targets = Targets(shifted, self._service, self._loads, stage(progress, 0.0, 0.3))
        best = Candidate(np.inf, parameters_of(poisson(mean)))
        for best in _grown(shifted, targets, _STAND_IN_STATES, stage(progress, 0.3, 1.0)):
            if best.worst < _GOOD_ENOUGH:
                break
        if best.worst > _STAND_IN_DOUBT:
            self._unfollowed.append(index)
        small = process_of(best.x, 1.0, "")
        return modes_of(small.stationary, small.generator, small.rates - 1 + each.mean_rate / mean)


def _is_reversible(process: MMPP) -> bool:
    if isinstance(process, BirthDeathMMPP):
        return True
    with np.errstate(divide="ignore"):
        flows = process.log_stationary[:, None] + np.log(abs(process.generator))
    return bool(np.allclose(flows, flows.T, rtol=0.0, atol=1e-8))


def _waits(
    chain: SymmetricChain, service: Service, loads: FloatArray, percentiles: tuple[float, ...]
) -> FloatArray:
    """A row of mean waits, and a row for each percentile."""
    with np.errstate(all="ignore"):
        queues = SmallQueues(chain, service, loads)
        tails = [
            SmallPercentiles(chain, service, loads, 1 - level, guess=queues.roots).percentiles
            for level in percentiles
        ]
    return np.vstack([queues.waits, *(np.maximum(each, SHORTEST * loads) for each in tails)])


def _grown(source: Stream, targets: Targets, most: int, progress: Progress) -> Iterator[Candidate]:
    """The best fit of up to 2, 3, ... `most` states.

    Each size starts from the moment match, or from the last fit with a state added at an end or
    split in two. Every start gets a short run, and the best a full one.
    More follow if that is poor.
    """
    moments = _same_moments(source, most)
    starts, best = [parameters_of(BirthDeathMMPP([1.0], [1.0], [0.9, 1.1]))], None
    for size in range(2, most + 1):
        with suppress(ConvergenceError):
            if (match := moment_match(moments, size)).n_states == size:
                starts.append(parameters_of(match))
        part = stage(progress, ((size - 1) / most) ** 2, (size / most) ** 2)
        trials = [minimize_error(targets, x, _SHORT_RUN) for x in reporting(starts, part)]
        first, *others = sorted(trials, key=lambda each: each.worst)
        last = minimize_error(targets, first.x, _FULL_RUN)
        for other in [*others[:_RETRIES], last]:
            if last.worst > _POOR and size >= _FEWEST_RETRIED:
                part(1.0)
                retried = minimize_error(targets, other.x, _LONG_RUN)
                last = min(last, retried, key=lambda each: each.worst)
        if best is None or last.worst < best.worst:
            best = last
        if best.worst < np.inf:
            yield best
        starts = [*extensions(last.x), *splits(last.x)]


def _modulated(process: MAP) -> MMPP:
    """The MMPP with the same chain, and the same arrival rate in each state."""
    if isinstance(process, MMPP):
        return process
    return unchecked(MMPP, process.unit, generator=process.generator, rates=state_rates(process))


def _same_moments(source: Stream, states: int) -> MAP:
    """A chain whose rate has the whole's time constant, and its first 2 `states` - 1 moments."""
    total: MAP | None = None
    for each in classes_of(source):
        match = moment_match(_modulated(each), states)
        total = match if total is None else moment_match(superpose(total, match), states)
    assert total is not None
    return total
