"""Fit an MMPP or a MAP to a trace: the checks, the choice of size, and the warnings.

The fit itself maximises the likelihood (see `multistart`), follows the dispersion curve (see
`dispersion_fit`), or follows the trace's waits (see `queue_fit`). Each is then judged by those
waits (see `check`). By likelihood, the size is chosen by the Bayesian information criterion,
BIC = p log(N) - 2 log L, for p rates, N gaps or observed bins, and the maximised likelihood L.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Generic, Literal, TypeVar

import numpy as np

from mmpp_core import display
from mmpp_core.checks import FloatArray, check_choice, checked_count, quoted, whole_number
from mmpp_core.descriptors import gap_moments
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.fitting.cautions import dispersion_error, too_regular, trace_cautions
from mmpp_core.fitting.check import FitCheck, checked_points, checked_range, compared
from mmpp_core.fitting.dispersion_fit import fit_dispersion
from mmpp_core.fitting.likelihood import log_likelihood
from mmpp_core.fitting.multistart import (
    LocalMaximum,
    MapMultistart,
    MmppMultistart,
    counting_work,
    matrices,
)
from mmpp_core.fitting.observations import HeldStateCounts, marked_counts
from mmpp_core.fitting.queue_fit import fit_queue
from mmpp_core.fitting.replayed import LOADS, WaitQuestion, figure_name
from mmpp_core.formats import number
from mmpp_core.limits import (
    MAX_FIT_ENTRIES,
    MAX_FIT_MAP_STATES,
    MAX_FIT_STARTS,
    MAX_FIT_STATES,
    MAX_TUNED_STATES,
)
from mmpp_core.models import (
    MAP,
    MMPP,
    BirthDeathMMPP,
    Service,
    Trace,
    Verdict,
    narrowest,
    with_verdict,
)
from mmpp_core.models.processes import Process
from mmpp_core.models.trace import require_trace
from mmpp_core.numerics.elimination import with_diagonal
from mmpp_core.progress import Progress, stage, unheard

_MOST_CHOSEN_STATES = 8
_SCV_ERROR = 0.1
_CHECKED_MOVES = 2e7
"""The most that a fit's own check simulates, which is less than `check_fit` does."""
_SEARCHED = 0.9
"""The share of a fit's progress that comes before its check."""
_AT_CEILING = (
    "A rate reached the highest that the trace's clock can resolve, so its value means "
    "little. Events may come in batches, or there may be too many states."
)
Process_co = TypeVar("Process_co", bound=MAP, covariant=True)
_NEVER = 1e-3  # the times that a move or an arrival is expected in the whole trace
_EXACT_WORK = 1.2e8
_CHOSEN_WORK = 5e7
"""A choice by BIC stops before a size that alone would take about a minute."""
_COUNTING_WORK = 5e6


@dataclass(frozen=True)
class Fit(Generic[Process_co]):
    """A fitted process, and how far to trust it.

    Attributes
    ----------
    process
        The fitted MMPP or MAP.
    log_likelihood
        Of the trace under it.
    converged
        Whether the search reached a local optimum, which need not be the best.
    bic
        Parameters times the logarithm of the gaps or observed bins, less twice `log_likelihood`.
    notes
        Sentences on how the fit was made.
    warnings
        Sentences on why it may mislead.
    candidates
        The fit of each size that was tried, smallest first, if BIC chose the size.
    check
        Its waits beside the trace's, from `check_fit`. None for a candidate, or if a warning says
        that they could not be compared.
    """

    process: Process_co
    log_likelihood: float
    converged: bool
    bic: float
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    candidates: tuple["Fit[Process_co]", ...] = ()
    check: FitCheck | None = None

    @property
    def verdict(self) -> Verdict | None:
        """The check's sentence on where the waits can be trusted. The `process` has it too."""
        return self.process.verdict

    _repr_html_ = display.fit


def fit_mmpp(
    trace: Trace,
    states: int | Literal["bic"] | None,
    *,
    seed: int = 0,
    structure: str = "general",
    method: str = "likelihood",
    starts: int = 10,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    percentile: float | None = None,
    progress: Progress | None = None,
) -> Fit[MMPP]:
    """The MMPP that best fits a trace, with a verdict on its waits.

    Parameters
    ----------
    trace
        Event times or binned counts.
    states
        The number of states. "bic" or None adds states until BIC stops falling. By the queue,
        None takes the fewest, up to 8, that match the waits.
    structure
        "general" or "birth-death". A fit by the queue is always birth-death.
    method
        "likelihood" maximises it by EM. "dispersion" follows the dispersion curve across time
        scales, and needs a number of states. "queue" follows the trace's wait at one server.
    seed
        Seeds the random starts and the replays.
    starts
        How many random starts the likelihood is maximised from.
    service, loads, percentile
        The queue by which the fit is judged, and which "queue" follows, as in `check_fit`: the
        shape of the service time, the lowest and the highest load, and a percentile of the wait
        such as 0.99 in place of its mean.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The fitted `process`, the `verdict` and its `check`, the log-likelihood and BIC, and `warnings`
    on why it may mislead.

    Examples
    --------
    >>> fit_mmpp(Trace.from_counts([3, 5, None, 4], 2.0), 1).process
    <MMPP: 1 state, mean rate 2>
    """
    require_trace(trace)
    check_choice(structure, "structure", "general", "birth-death")
    check_choice(method, "method", "likelihood", "dispersion", "queue")
    seed, starts = checked_starts(seed, starts)
    question, loads = WaitQuestion(trace, service, percentile, seed), checked_range(loads)
    fitted, notes = _readable(trace, method)
    size = _checked_size(states, fitted, method)
    exact = fitted.has_times or counting_work(fitted, size or 6) <= _EXACT_WORK
    report = stage(progress or unheard, 0.0, _SEARCHED)
    if method == "queue":
        structure = "birth-death"
        chain = fit_queue(question, size or _MOST_CHOSEN_STATES, loads, report, fewest=not size)
        fit: Fit[MMPP] = _scored(chain, fitted, True, structure, exact)
        notes.append(
            f"The fit follows the trace's {figure_name(percentile)}, and does not maximise the "
            "likelihood. Its other figures may be far off."
        )
    elif method == "dispersion" and size:
        process, converged = fit_dispersion(
            trace, size, structure=structure, seed=seed, progress=report
        )
        fit = _scored(process, fitted, converged, structure, exact)
        notes.append("The fit follows the dispersion curve, and does not maximise the likelihood.")
    else:
        search = MmppMultistart(fitted, birth_death=structure != "general", exact=exact, seed=seed)

        def fit_of(found: LocalMaximum) -> Fit[MMPP]:
            process = _pruned(found.rates, structure, fitted)
            return _scored(process, fitted, found.converged, structure, exact)

        def affordable(n: int) -> bool:
            return not exact or fitted.has_times or counting_work(fitted, n) <= _CHOSEN_WORK

        fit = _choose(search, size, fit_of, affordable, starts, report)
    if not exact and fit.process.n_states > 1:
        notes.append(
            f"With counts of up to {fitted.counts.max():,} a bin, the likelihood is approximate: "
            "it holds the state fixed through each bin. It is exact for narrower bins or "
            "fewer states."
        )
    warnings = (*fit.warnings, *_doubts(fit, fitted, structure))
    fit = replace(fit, notes=(*notes, *fit.notes), warnings=warnings)
    return _judged(fit, question, loads, method, progress or unheard)


def fit_map(
    trace: Trace,
    states: int | Literal["bic"] | None,
    *,
    seed: int = 0,
    starts: int = 10,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    percentile: float | None = None,
    progress: Progress | None = None,
) -> Fit[MAP]:
    """The MAP with this many `states` under which a trace is most likely, as `fit_mmpp` finds it.

    It can be more regular than Poisson: with n states, the gaps' variance over their squared mean
    can be as low as 1 / n.

    Parameters
    ----------
    trace
        Event times or binned counts.
    states
        The number of states. "bic" or None adds states until BIC stops falling.
    seed
        Seeds the random starts and the replays.
    starts
        How many random starts the likelihood is maximised from.
    service, loads, percentile
        The queue by which the fit is judged, as in `fit_mmpp`.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The same kind of result as from `fit_mmpp`.

    Examples
    --------
    >>> round(fit_map(Trace.from_gaps([0.9, 1.1] * 20), 3).process.mean_rate, 2)
    1.0
    """
    require_trace(trace)
    seed, starts = checked_starts(seed, starts)
    question, loads = WaitQuestion(trace, service, percentile, seed), checked_range(loads)
    fitted, notes = _readable(trace, "likelihood")
    size = _checked_size(states, fitted, "likelihood", most=MAX_FIT_MAP_STATES)
    if size != 1 and not _affordable(fitted, size or 2):
        most = int(math.sqrt(_COUNTING_WORK / ((size or 2) ** 3 + 30)))
        raise InputError(
            f"A bin holds {fitted.counts.max():,} events, and the limit for a MAP of {size or 2} "
            f"states is {most:,}. Use narrower bins or fewer states, or fit an MMPP."
        )
    search, report = MapMultistart(fitted, seed=seed), stage(progress or unheard, 0.0, _SEARCHED)

    def fit_of(found: LocalMaximum) -> Fit[MAP]:
        process = narrowest(MAP(*matrices(found.rates), unit=trace.unit))
        return _scored(process, fitted, found.converged, "general", exact=True)

    fit = _choose(search, size, fit_of, lambda n: _affordable(fitted, n), starts, report)
    warnings = (
        *fit.warnings,
        *_doubts(fit, fitted, "general"),
        *_variability(fit.process, fitted),
    )
    fit = replace(fit, notes=(*notes, *fit.notes), warnings=warnings)
    return _judged(fit, question, loads, "map", progress or unheard)


def _judged(
    fit: Fit[Process],
    question: WaitQuestion,
    loads: tuple[float, float],
    method: str,
    progress: Progress,
) -> Fit[Process]:
    """The fit with its check, and with warnings of the trace, and of missed waits or dispersion."""
    process, trace, check = fit.process, question.trace, None
    warnings = [*trace_cautions(trace)[method == "map" and too_regular(trace) :]]
    points, report = checked_points(loads), stage(progress, _SEARCHED, 1.0)
    try:
        check = compared(process, question, points, report, _CHECKED_MOVES)
    except (InputError, ConvergenceError) as error:
        warnings.append(f"The model's waits could not be compared with the trace's. {error}")
    else:
        process = with_verdict(process, check.verdict)
        warnings += [f"{check.verdict} {_remedy(process, trace, method)}"] * check.verdict.poor
        warnings += check.warnings
    curve = dispersion_error(process, trace, method)
    warnings += [curve.caution] if curve and curve.caution else []
    sizes = tuple(
        replace(x, process=process) if x.process is fit.process else x for x in fit.candidates
    )
    progress(1.0)
    return replace(
        fit, process=process, check=check, candidates=sizes, warnings=(*warnings, *fit.warnings)
    )


def _remedy(process: MAP, trace: Trace, method: str) -> str:
    """What to do about a poor verdict."""
    if too_regular(trace):
        if isinstance(process, MMPP):
            return "Fit a MAP, which can be as regular as this trace."
    elif method != "queue":
        return "Fit by the queue, or size from the trace itself."
    elif process.n_states < 4:
        return "Use more states, or size from the trace itself."
    return "Size from the trace itself."


def _doubts(fit: Fit[MAP], trace: Trace, structure: str) -> list[str]:
    """Warnings that hold for any kind of fitted process."""
    warnings = []
    if not fit.converged:
        warnings.append("The fit did not converge. Try fewer states, or another seed.")
    if _parameters(fit.process.n_states, structure) > max(_observations(trace) / 5, 1):
        warnings.append(
            "The trace has under five gaps or bins for each rate, so the rates are poorly "
            "determined. Use fewer states or a longer trace."
        )
    drift = fit.process.mean_rate / trace.mean_rate - 1
    if abs(drift) > 0.02:
        warnings.append(
            f"The model's mean rate is {abs(drift):.0%} {'above' if drift > 0 else 'below'} the "
            "trace's, as happens when a slow state is seldom visited. A queue's load "
            "differs by as much."
        )
    return warnings


def scv_warning(fitted: float, measured: float, parts: str) -> list[str]:
    """A sentence if a fit misses the variance over the squared mean, which sets a queue's wait."""
    if abs(fitted - measured) <= _SCV_ERROR * measured:
        return []
    remedy = f"More {parts} may come closer."
    if fitted > measured:
        remedy = f"With n {parts} it is at least 1/n, so more may come closer."
    warning = (
        f"The variance over the squared mean is {number(fitted)} in the fit, and "
        f"{number(round(measured, 6))} in the data. {remedy}"
    )
    return [warning]


def _observations(trace: Trace) -> int:
    return len(trace.gaps) if trace.has_times else int(trace.observed.sum())


def _parameters(states: int, structure: str) -> int:
    return states**2 if structure == "general" else 3 * states - 2


def _choose(
    search: MmppMultistart,
    size: int | None,
    fit_of: Callable[[LocalMaximum], Fit[Process]],
    affordable: Callable[[int], bool],
    starts: int,
    progress: Progress,
) -> Fit[Process]:
    """The fit of `size` states. Without a size, states are added until BIC stops falling."""

    def warned(found: LocalMaximum) -> Fit[Process]:
        return replace(fit_of(found), warnings=(_AT_CEILING,) * found.at_ceiling)

    if size:
        return warned(search.best(size, starts, progress, None))
    fits: list[Fit[Process]] = []
    found = None
    for n in range(1, _MOST_CHOSEN_STATES + 1):
        if not affordable(n):
            break
        within = stage(progress, (n - 1) / _MOST_CHOSEN_STATES, n / _MOST_CHOSEN_STATES)
        found = search.best(n, starts, within, found)
        fits.append(warned(found))
        if n > 1 and fits[-1].bic >= fits[-2].bic:
            break
    best = min(fits, key=lambda fit: fit.bic)
    note = f"Of 1 to {len(fits)} states, BIC is lowest at {best.process.n_states}."
    if best is fits[-1]:
        note += " No more were tried, so a larger model may fit better: ask for it by its size."
    return replace(best, notes=(note,), candidates=tuple(fits))


def _scored(
    process: Process, trace: Trace, converged: bool, structure: str, exact: bool
) -> Fit[Process]:
    """The process with its log-likelihood and BIC. Unless `exact`, states are held through bins."""
    held = None
    if not exact:
        width = trace.width
        bins = HeldStateCounts(marked_counts(trace), width)
        held = bins.posterior(process.d0 * width, process.d1 * width, process.stationary)
    value = held.log_likelihood if held else log_likelihood(process, trace)
    penalty = _parameters(process.n_states, structure) * math.log(_observations(trace))
    return Fit(process, value, converged, penalty - 2 * value)


def checked_starts(seed: int, starts: int) -> tuple[int, int]:
    """The seed and the number of starts."""
    return whole_number(seed, "seed", minimum=0), checked_count(starts, "starts", MAX_FIT_STARTS)


def _readable(trace: Trace, method: str) -> tuple[Trace, list[str]]:
    """The trace as it is fitted, and a note if that is not as it was given."""
    if not trace.coarse:
        return trace, []
    bins = trace.binned()
    width = f"{bins.width:.4g} {trace.unit}".rstrip()
    what = "the log-likelihood is" if method == "queue" else "the fit and its log-likelihood are"
    return bins, [f"The clock is coarse, so {what} of the counts in bins of {width}."]


def _checked_size(
    states: object, trace: Trace, method: str, *, most: int = MAX_FIT_STATES
) -> int | None:
    """The number of states, or None if it is to be chosen."""
    if states is None or isinstance(states, str):
        if states not in (None, "bic"):
            raise InputError(f"states is {quoted(states)}, but it must be a whole number or 'bic'.")
        if method == "dispersion" or (method == "queue" and states):
            raise InputError(
                "BIC compares maximised likelihoods, so it cannot choose the size of a fit to the "
                f"{method}. Give a number of states."
            )
        return None
    size = whole_number(states, "states")
    most, kind = (MAX_TUNED_STATES, "fit by the queue") if method == "queue" else (most, "fit")
    if size > most:
        raise InputError(
            f"states is {quoted(size)}, and the limit for a {kind} is {most}. Use fewer."
        )
    length = len(trace.gaps if trace.has_times else trace.counts)
    if method == "likelihood" and size * length > MAX_FIT_ENTRIES:
        raise InputError(
            f"The trace has {length:,} gaps or bins, and the limit for {size} states is "
            f"{MAX_FIT_ENTRIES // size:,}. Use fewer states or a shorter stretch."
        )
    return size


def _pruned(rates: FloatArray, structure: str, trace: Trace) -> MMPP:
    """The MMPP, with rates that the trace would never show set to 0, as EM cannot do."""
    whole = _process(rates, structure, trace.unit)
    rates = np.where(np.eye(whole.n_states, dtype=bool), whole.rates, whole.generator)
    unseen = whole.stationary[:, None] * rates * trace.duration < _NEVER
    with suppress(InputError):  # The chain may need such a move to hold together.
        pruned = _process(np.where(unseen, 0.0, rates), structure, trace.unit)
        if np.allclose(pruned.stationary, whole.stationary, rtol=_NEVER, atol=0):
            return pruned
    return whole


def _process(rates: FloatArray, structure: str, unit: str) -> MMPP:
    """With states in ascending order of arrival rate, as far as the structure allows."""
    arrival = rates.diagonal()
    if structure == "general":
        order = np.argsort(arrival)
        return MMPP(with_diagonal(rates[np.ix_(order, order)]), arrival[order], unit=unit)
    if arrival[0] > arrival[-1]:
        rates = rates[::-1, ::-1]
    return BirthDeathMMPP(rates.diagonal(1), rates.diagonal(-1), rates.diagonal(), unit=unit)


def _affordable(trace: Trace, states: int) -> bool:
    return trace.has_times or states == 1 or counting_work(trace, states) <= _COUNTING_WORK


def _variability(process: MAP, trace: Trace) -> list[str]:
    if not trace.has_times:
        return []
    first, second = gap_moments(process, 2)
    return scv_warning(second / first**2 - 1, float((trace.gaps * trace.mean_rate).var()), "states")
