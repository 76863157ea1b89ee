"""Fit an MMPP to a trace."""

from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np

from mmpp_core.checks import FloatArray, check_choice
from mmpp_core.errors import InputError
from mmpp_core.fitting.arguments import checked_size, checked_starts, readable
from mmpp_core.fitting.fit import AT_CEILING, Fit, choose, doubts, scored
from mmpp_core.fitting.search import Peak, Search, counting_work
from mmpp_core.models import MMPP, BirthDeathMMPP, Trace
from mmpp_core.models.trace import require_trace
from mmpp_core.numerics.elimination import with_diagonal
from mmpp_core.progress import Progress, unheard

_NEVER = 1e-3  # the times that a move or an arrival is expected in the whole trace
_EXACT_WORK = 1.2e8
_CHOSEN_WORK = 5e7
"""A choice by BIC stops before a size that alone would take about a minute."""


def fit_mmpp(
    trace: Trace,
    states: int | Literal["bic"] | None,
    *,
    seed: int = 0,
    structure: str = "general",
    method: str = "likelihood",
    starts: int = 10,
    progress: Progress | None = None,
) -> Fit[MMPP]:
    """The MMPP with this many `states` that best fits a trace; "bic" or None chooses how many.

    `structure` is "general" or "birth-death". `method` is "likelihood", which climbs from several
    `starts`, or "dispersion", which follows the dispersion curve across time scales.

    >>> fit_mmpp(Trace.from_counts([3, 5, None, 4], 2.0), 1).process
    <MMPP: 1 state, mean rate 2>
    """
    from mmpp_core.fitting.cautions import trace_cautions

    require_trace(trace)
    check_choice(structure, "structure", "general", "birth-death")
    check_choice(method, "method", "likelihood", "dispersion")
    seed, starts = checked_starts(seed, starts)
    fitted, notes = readable(trace)
    size = checked_size(states, fitted, method)
    exact = fitted.has_times or counting_work(fitted, size or 6) <= _EXACT_WORK
    report = progress or unheard
    if method == "dispersion" and size:
        from mmpp_core.fitting.scales import fit_dispersion

        process, converged = fit_dispersion(
            trace, size, structure=structure, seed=seed, progress=progress
        )
        fit = scored(process, fitted, converged, structure, exact)
        notes.append("The fit follows the dispersion curve, and does not maximise the likelihood.")
    else:
        search = Search(fitted, birth_death=structure != "general", exact=exact, seed=seed)
        if size:
            fit = _from_peak(search.best(size, starts, report), fitted, structure, exact)
        else:
            fit = choose(
                search,
                lambda peak: _from_peak(peak, fitted, structure, exact),
                lambda n: not exact or fitted.has_times or counting_work(fitted, n) <= _CHOSEN_WORK,
                starts,
                report,
            )
    if not exact and fit.process.n_states > 1:
        notes.append(
            f"With counts of up to {fitted.counts.max():,} a bin, the likelihood is approximate: "
            "it holds the state fixed through each bin. It is exact for narrower bins or "
            "fewer states."
        )
    warnings = (*trace_cautions(trace), *fit.warnings, *doubts(fit, fitted, structure))
    report(1.0)
    return replace(fit, notes=(*notes, *fit.notes), warnings=warnings)


def _from_peak(peak: Peak, trace: Trace, structure: str, exact: bool) -> Fit[MMPP]:
    fit = scored(_pruned(peak.rates, structure, trace), trace, peak.converged, structure, exact)
    return replace(fit, warnings=(AT_CEILING,) * peak.at_ceiling)


def _pruned(rates: FloatArray, structure: str, trace: Trace) -> MMPP:
    """The search climbs in logarithms, so it only approaches a rate of 0. This goes the rest."""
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
