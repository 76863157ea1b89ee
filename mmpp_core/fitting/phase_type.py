"""Fit a phase-type distribution to a sample.

The sample is taken as the gaps of a renewal process, whose likelihood is maximised by multistart EM
as for a MAP. A model is then a square matrix of `rates` among n phases and the absorbing state,
whose row is in proportion to the initial probabilities. A step costs O(n^2) for each time.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core import display
from mmpp_core.checks import (
    FloatArray,
    check_choice,
    float_array,
    quoted,
    refuse_entries,
    whole_number,
)
from mmpp_core.errors import InputError
from mmpp_core.fitting.em import EStep, RateLikelihood
from mmpp_core.fitting.fit import checked_starts, scv_warning
from mmpp_core.fitting.likelihood import log_likelihood
from mmpp_core.fitting.multistart import SAMPLE, multistart
from mmpp_core.fitting.observations import Gaps
from mmpp_core.limits import MAX_FIT_ENTRIES, MAX_FIT_STATES
from mmpp_core.models import PhaseType, Trace, renewal
from mmpp_core.progress import Progress, unheard

_USUAL_PHASES = 4
_FASTEST = 1e7


@dataclass(frozen=True)
class PhaseTypeFit:
    """A fitted distribution, and how far to trust it.

    Attributes
    ----------
    distribution
        It has the sample's mean.
    log_likelihood
        Of the sample under it.
    converged
        Whether the search reached a local maximum. Always true for a fit by moments.
    warnings
        Sentences on why it may mislead.
    """

    distribution: PhaseType
    log_likelihood: float
    converged: bool
    warnings: tuple[str, ...] = ()

    _repr_html_ = display.phase_type_fit


def fit_phase_type(
    sample: ArrayLike,
    *,
    phases: int | None = None,
    method: str = "likelihood",
    seed: int = 0,
    starts: int = 6,
    progress: Progress | None = None,
) -> PhaseTypeFit:
    """A phase-type distribution with the mean of a sample of times.

    Parameters
    ----------
    sample
        At least two times, none negative.
    phases
        The number of phases for "likelihood", 4 unless given.
    method
        "likelihood" maximises it by EM over the acyclic distributions. "moments" matches the first
        three, with as many phases as that takes.
    seed
        Seeds the random starts.
    starts
        How many random starts the likelihood is maximised from.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The `distribution`, its log-likelihood, and `warnings` on why it may mislead.

    Examples
    --------
    >>> fit_phase_type([1, 1, 1, 2, 20], method="moments").distribution
    <PhaseType: 8 phases, mean 5>
    """
    check_choice(method, "method", "likelihood", "moments")
    seed, starts = checked_starts(seed, starts)
    times, warnings = _checked(sample)
    mean, report = float(times.mean()), progress or unheard
    relative = times / mean
    if method == "moments":
        if phases is not None:
            raise InputError(f"phases is {quoted(phases)}, but the moments set it. Leave it out.")
        law, converged = PhaseType.from_moments([np.mean(relative**k) for k in (1, 2, 3)]), True
    else:
        n = whole_number(_USUAL_PHASES if phases is None else phases, "phases")
        most = min(MAX_FIT_STATES, MAX_FIT_ENTRIES // len(times))
        if n > most:
            raise InputError(
                f"phases is {quoted(n)}, and the limit for this sample is {most}. Use fewer."
            )
        top = _likeliest(relative, n, np.random.default_rng([seed, n]), starts, report)
        law, converged = PhaseType(*_arrays(top.rates)[:2]), top.converged
    law = law.with_mean(mean)
    if not converged:
        warnings.append("The fit did not converge. Try fewer phases, or another seed.")
    warnings += scv_warning(law.scv, float(relative.var()), "phases")
    value = log_likelihood(renewal(law), Trace.from_gaps(times))
    report(1.0)
    return PhaseTypeFit(law, value, converged, tuple(warnings))


def _checked(sample: ArrayLike) -> tuple[FloatArray, list[str]]:
    times = float_array(sample, "sample")
    if times.ndim != 1 or len(times) < 2:
        raise InputError(
            f"sample has shape {times.shape}, but it must be a flat list of at least 2 times."
        )
    refuse_entries(times, (times < 0) | (times > 1e90), "sample", "a time is from 0 to 1e90")
    if not times.max() > 1e-90:
        raise InputError(
            f"The longest time is {times.max():g}, but it must be above 1e-90. Use a finer unit."
        )
    zeros = times == 0
    if not zeros.any():
        return times, []
    short = times[~zeros].min() / 4
    warning = (
        f"{zeros.sum():,} of the times are 0, as no phase-type time is. They count as {short:.3g}, "
        "a quarter of the next shortest."
    )
    return np.where(zeros, short, times), [warning]


def _arrays(rates: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The initial probabilities, the generator and the exits."""
    generator = rates[:-1, :-1] - np.diag(rates[:-1].sum(axis=1))
    return rates[-1, :-1] / rates[-1].sum(), generator, rates[:-1, -1]


class PhaseTypeLikelihood(RateLikelihood):
    """The likelihood of the times as the gaps of a renewal process."""

    def _expect(self, rates: FloatArray) -> EStep | None:
        initial, generator, exits = _arrays(rates)
        found = self.observations.expect(generator, np.outer(exits, initial), initial)
        if found is None:
            return None
        events = np.zeros_like(rates)
        events[:-1] = np.column_stack([found.moves, found.arrivals.sum(axis=1)])
        events[-1, :-1] = found.arrivals.sum(axis=0) + initial * found.start_slope
        stays = np.append(found.time, events[-1].sum() / rates[-1].sum())
        time = np.repeat(stays[:, None], len(rates), axis=1)
        slope = events / rates.clip(self.floor) - time
        return EStep(rates, found.log_likelihood, events, time.clip(1e-100), slope)


def _likeliest(
    times: FloatArray,
    n: int,
    rng: np.random.Generator,
    starts: int,
    progress: Progress,
) -> EStep:
    """Every acyclic distribution is a row of phases that is entered anywhere and left last."""
    free = np.eye(n + 1, k=1, dtype=bool)
    free[-1, :-1] = True
    guesses = []
    for k in range(starts):
        spread = np.geomspace(times.max(), max(np.quantile(times, 0.1), 1 / _FASTEST), n)
        stays = spread ** (k / max(starts - 1, 1)) * rng.lognormal(0, 0.1, n)
        initial = np.append(1.0, rng.random(n - 1) * (k + 0.03))
        initial /= initial.sum()
        guess = np.diag((initial.cumsum() @ stays) / stays, 1)
        guess[-1, :-1] = initial
        guesses.append(guess)
    ceiling = np.full(free.shape, _FASTEST)
    likelihood = PhaseTypeLikelihood(Gaps(times, 1.0, bits=10), free, 1e-8 / len(times), ceiling)
    few = np.sort(times)[:: -(-len(times) // SAMPLE)] if len(times) > SAMPLE else times
    return multistart(likelihood.on(Gaps(few, 1.0, bits=5)), likelihood, guesses, progress)
