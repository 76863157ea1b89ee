"""The moments and correlations of the gaps between arrivals, of a process or of a trace.

M = (-D0)^-1 holds the mean times spent in each state until the next arrival. phi = pi D1 /
mean_rate is the distribution of the state just after an arrival, and P = M D1 takes it to the next.
A product with M is a tridiagonal solve for a birth-death MMPP, and otherwise needs one inverse, at
n^3 for n states. A trace gives the usual sample moments and autocorrelations.

A large superposition has no M. But the integral of t^j P(k arrivals in a window t) over all t is
j! pi M^(j + 1) e for k = 0, and pi P^k M e for j = 0, and its counts are convolutions.
"""

from collections.abc import Callable, Iterator
from itertools import count as counting
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg.lapack import dtbtrs

from mmpp_core.checks import FloatArray, checked_count, float_array, refuse_entries
from mmpp_core.descriptors import birth_death
from mmpp_core.descriptors.cache import per_process
from mmpp_core.descriptors.counts import count_distribution
from mmpp_core.descriptors.estimated import reach
from mmpp_core.descriptors.evaluation import evaluate
from mmpp_core.descriptors.superposed import time_integral
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MAP, BirthDeathMMPP, Stream, Superposition, Trace, require_arrivals
from mmpp_core.models.passage import log_resistances
from mmpp_core.models.processes import after_arrival, state_rates
from mmpp_core.numerics.elimination import occupation
from mmpp_core.numerics.logarithms import log_normalise
from mmpp_core.numerics.uniformization import Squares

MAX_GAP_MOMENTS = 1_000

_Map: TypeAlias = Callable[[FloatArray], FloatArray]
_MOST_SUPERPOSED = 100  # moments, or lags, of a large superposition
_FEW_LAGS = 100  # more than these are quicker by a Fourier transform


def gap_moments(process: Stream | Trace, count: int) -> FloatArray:
    """The raw moments of the time between arrivals.

    Moment k is k! phi (-D0)^-k e, where phi is the distribution of the state just after an arrival
    and e a column of ones.

    Parameters
    ----------
    process
        The arrivals. A trace of times gives its sample moments.
    count
        How many moments, from 1 to 1,000.

    Returns
    -------
    The moments of order 1 to `count`.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> gap_moments(poisson(2.0), 3)
    array([0.5 , 0.5 , 0.75])
    """
    count = checked_count(count, "count", MAX_GAP_MOMENTS, remedy="Ask for fewer moments.")
    if isinstance(process, Superposition) and not process.is_small:
        return _superposed_moments(process, count)
    moments = np.empty(count)
    series = _sample_moments(process) if isinstance(process, Trace) else _moments(process)
    with np.errstate(all="ignore"):
        for k in range(1, count + 1):
            moments[k - 1] = next(series)
            if not np.finfo(float).tiny < moments[k - 1] < np.inf:
                raise ConvergenceError(
                    f"Moment {k} of the gaps is past the range of a float. Ask for fewer moments,"
                    " or use a time unit nearer to the mean gap."
                )
    return moments


def gap_correlation(process: Stream | Trace, lags: ArrayLike) -> FloatArray:
    """The correlation between a gap and the one `lag` arrivals later.

    The covariance is phi M (P^lag - e phi) M e, where M = (-D0)^-1, P = M D1, phi is the
    distribution of the state just after an arrival and e a column of ones.

    Parameters
    ----------
    process
        The arrivals. A trace of times gives its sample autocorrelation.
    lags
        Whole numbers of 0 or more, in an array of any shape.

    Returns
    -------
    One correlation for each lag. It is 1 at lag 0.

    Examples
    --------
    >>> from mmpp_core import MMPP
    >>> gap_correlation(MMPP([[-1, 1], [1, -1]], [1, 9]), [0, 1, 2]).round(4)
    array([1.    , 0.1486, 0.0704])
    """

    def formula(p: Stream, k: FloatArray) -> FloatArray:
        mean, square = gap_moments(p, 2)
        if isinstance(p, Superposition) and not p.is_small:
            covariance = _superposed_covariance(p, k)
        else:
            covariance = _gap_covariance(require_arrivals(p))(np.maximum(k, 1))
        return np.where(k == 0, 1.0, covariance / (square - mean**2))

    lags = float_array(lags, "lags")
    refuse_entries(lags, lags % 1 != 0, "lags", "it counts arrivals, so it must be a whole number")
    if isinstance(process, Trace):
        return _sample_correlation(process, lags)
    return evaluate(process, lags, "lags", formula)


def _superposed_moments(mix: Superposition, count: int) -> FloatArray:
    remedy = "Ask for fewer moments of so large a superposition."
    orders = np.arange(2, checked_count(count, "count", _MOST_SUPERPOSED, remedy=remedy) + 1)
    gap = 1 / mix.mean_rate

    def terms(t: float) -> FloatArray:
        return np.asarray(np.exp((orders - 2) * np.log(t) + np.log(count_distribution(mix, t, 0))))

    with np.errstate(all="ignore"):
        return np.append(gap, orders * (orders - 1) * gap * time_integral(terms, gap))


def _superposed_covariance(mix: Superposition, lags: FloatArray) -> FloatArray:
    limit = f"the limit for so large a superposition is {_MOST_SUPERPOSED}"
    refuse_entries(lags, lags > _MOST_SUPERPOSED, "lags", limit)
    gap = 1 / mix.mean_rate
    return gap * (time_integral(lambda t: count_distribution(mix, t, lags), gap) - gap)


def _moments(process: Stream) -> Iterator[float]:
    p = require_arrivals(process)
    column = np.ones(p.n_states)
    for k in counting(2):
        yield float(p.stationary @ column / p.mean_rate)
        column = k * times_to_arrival(p)(column)


@per_process
def times_to_arrival(p: MAP) -> _Map:
    """The map from x to M x. Its factors are formed without subtraction."""
    if not isinstance(p, BirthDeathMMPP):
        return occupation(np.maximum(p.d0, 0), p.d1.sum(axis=1)).__matmul__
    pivots = birth_death.eliminate(p.birth, p.death, p.rates)[0] + np.append(p.birth, 0.0)
    lower = np.array([np.ones_like(pivots), np.append(-p.death / pivots[:-1], 0.0)])
    upper = np.array([np.append(0.0, -p.birth), pivots])

    def solve(x: FloatArray) -> FloatArray:
        y, info = dtbtrs(upper, dtbtrs(lower, x, uplo="L")[0])
        return np.full_like(x, np.inf) if info else np.asarray(y)

    return solve


@per_process
def _gap_covariance(p: MAP) -> _Map:
    """The map from lags of 1 or more to covariances."""
    pi, mean_rate, solve = p.stationary, p.mean_rate, times_to_arrival(p)
    surplus = solve(-birth_death.centred(state_rates(p), pi) / mean_rate)  # M e less the mean gap
    if isinstance(p, BirthDeathMMPP):
        modes = birth_death.covariance_modes(
            birth_death.trimmed_chain(_time_changed(p, surplus)), tail=True
        )
        return lambda lags: modes.total(lambda k, nu: np.exp((1 - k) * np.log1p(nu)), lags)
    phi, P = after_arrival(p), solve(p.d1)
    row, column = (pi - phi) / mean_rate, birth_death.centred(surplus, phi)
    row -= row.sum() * phi
    squares = Squares(P, stationary=phi)
    return lambda lags: squares.advance(np.tile(row, (len(lags), 1)), lags) @ column


def _time_changed(process: BirthDeathMMPP, values: FloatArray) -> birth_death.RewardChain:
    """The chain with time run at the arrival rate, so that states without arrivals drop out.

    It is again birth-death, with stationary vector phi. With G its generator, P = (I - G)^-1.
    """
    active = np.flatnonzero(process.rates)
    log_mass = process.log_stationary[active] + np.log(process.rates[active])
    log_flow = -np.logaddexp.reduceat(log_resistances(process)[: active[-1]], active[:-1])
    birth, death = np.maximum(np.exp([log_flow - log_mass[:-1], log_flow - log_mass[1:]]), 1e-300)
    return birth_death.RewardChain(log_normalise(log_mass), birth, death, values[active])


def _sample_moments(trace: Trace) -> Iterator[float]:
    """The means of the gaps' first, second and further powers."""
    reach.require_times(trace, "a moment of the gaps")
    terms = trace.gaps / len(trace.gaps)
    while True:
        yield float(terms.sum())
        terms *= trace.gaps


def _sample_correlation(trace: Trace, lags: FloatArray) -> FloatArray:
    """The sum of products of centred gaps `lag` apart, over their sum of squares."""
    reach.require_times(trace, "the gap correlation")
    reach.span(trace)
    n = len(trace.gaps)
    why = "half of its gaps. Use smaller lags, or a longer trace"
    lags = reach.checked(lags, "lags", 0, n // 2, ("", why))
    surplus = trace.gaps * trace.mean_rate - 1
    squares = float(surplus @ surplus)
    rounding = np.spacing(np.abs(trace.times[[0, -1]]).max()) * trace.mean_rate
    if squares <= n * rounding**2:
        raise InputError(
            "All the gaps of this trace are equal, so they have no correlation. Check that the "
            "values are the times of events, and not of bins."
        )
    if lags.size > _FEW_LAGS:
        products = reach.lagged_products(surplus, int(lags.max()) + 1)
        return np.asarray(products[lags.astype(np.intp)] / products[0])
    return reach.at_each(lags, lambda k: float(surplus[int(k) :] @ surplus[: n - int(k)]) / squares)
