"""Small MMPPs that match the moments of an MMPP's arrival rate, and the rate's time constant.

Heffes' two states match the rate's mean, variance v and third moment, and its time constant tau:
the integral of the rate's covariance over all lags, divided by v. That integral costs O(n) for a
birth-death chain of n states, and O(n^3) for any other. `fit_two_states` has the formulas.

A birth-death chain of k states matches 2k - 1 moments. Lanczos' method gives the k-point Gauss
quadrature of the rate's stationary distribution, in O(n k^2) for n distinct rates. The switching is
scaled to keep tau.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh_tridiagonal

from mmpp_core.checks import FloatArray, whole_number, within_range
from mmpp_core.descriptors.birth_death import centred
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, require_arrivals
from mmpp_core.models.passage import log_resistances
from mmpp_core.models.processes import unchecked
from mmpp_core.numerics.elimination import reward_until
from mmpp_core.numerics.logarithms import log_of, log_sum
from mmpp_core.reduction.guards import birth_death_with_masses, reducible

_NO_VARIANCE = 1e-250
"""Below this share of the squared range of the rates, the variance is too near underflow."""
_EXHAUSTED = 1e-12
"""A Lanczos step that keeps less than this share of its vector has found only rounding."""


@dataclass(frozen=True, eq=False)
class TwoStates:
    """Each array has the high-rate state's value, then the low-rate state's."""

    rates: FloatArray
    leaving: FloatArray
    log_shares: FloatArray


def heffes(process: MAP) -> BirthDeathMMPP:
    """Heffes' two-state MMPP, with its high-rate state first.

    It matches the mean, variance and third moment of the arrival rate, and the
    rate's time constant. If the rate never varies, the fit is the Poisson
    process, of one state.

    Parameters
    ----------
    process
        An MMPP.

    Returns
    -------
    A birth-death MMPP of two states, or of one.

    References
    ----------
    The dissertation, chapter 3: see docs/methods/sources.md.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> heffes(on_off(4, 1.0, 1.0, 5.0)).rates
    array([15.,  5.])
    """
    process = reducible(process)
    fit = fit_two_states(process)
    if fit is None:
        return one_state(process)
    birth, death = fit.leaving[:1], fit.leaving[1:]
    return birth_death_with_masses(birth, death, fit.rates, fit.log_shares, process.unit)


def one_state(process: MMPP) -> BirthDeathMMPP:
    """The Poisson process with the same mean rate, which may be 0."""
    none, rates = np.empty(0), np.array([process.mean_rate])
    return unchecked(BirthDeathMMPP, process.unit, birth=none, death=none, rates=rates)


def fit_two_states(process: MMPP) -> TwoStates | None:
    """Heffes' parameters, or None if the arrival rate has no variance.

    With skewness delta and eta = exp(-2 asinh(delta / 2)), the high rate is
    mean + sqrt(v / eta), and that state has a share eta / (1 + eta) of the time.
    Each state is left at the other's share over the time constant.
    """
    pi, lowest = process.stationary, process.rates.min()
    span = process.rates.max() - lowest
    if span == 0:
        return None
    deviations = centred(process.rates, pi) / span
    v = pi @ deviations**2
    if v < _NO_VARIANCE:
        return None
    delta = (pi @ deviations**3) / v / math.sqrt(v)
    log_eta = -2 * math.asinh(delta / 2)

    # The two rates, as heights in [0, 1] above the lowest. mean - sqrt(v eta) cancels when
    # the low rate is tiny, so take it from their product, which is mean^2 / v times the
    # variance of the height as arrivals weight it.
    heights = (process.rates - lowest) / span
    mean = pi @ heights
    high = mean + math.sqrt(v) * math.exp(-log_eta / 2)
    weights = pi * heights / mean
    low = mean / v * mean * (weights @ (centred(process.rates, weights) / span) ** 2) / high

    log_shares = -np.logaddexp(0.0, [-log_eta, log_eta])
    log_tau = _log_covariance_integral(process, deviations) - math.log(v)
    rates = lowest + span * np.array([high, low])
    return TwoStates(rates, np.exp(log_shares[::-1] - log_tau), log_shares)


def _log_covariance_integral(process: MMPP, deviations: FloatArray) -> float:
    """The logarithm of the integral, over all lags, of the deviations' covariance."""
    terms = process.stationary * deviations
    if isinstance(process, BirthDeathMMPP):
        # The terms sum to 0, so each partial sum can be taken from its lighter side.
        both = np.array([terms, np.abs(terms)])
        below = both.cumsum(axis=1)[:, :-1]
        above = both[:, ::-1].cumsum(axis=1)[:, -2::-1]
        c = np.abs(np.where(below[1] <= above[1], below[0], above[0]))
        return log_sum(2 * log_of(c) + log_resistances(process))
    likeliest = int(process.stationary.argmax())
    with np.errstate(over="ignore", invalid="ignore"):
        integral = terms @ reward_until(process.generator, deviations, likeliest)
    if not 0 < integral < math.inf:
        raise ConvergenceError(
            "The time constant of the arrival rate is lost to rounding in this chain. "
            "Fit a smaller set of states."
        )
    return math.log(integral)


def moment_match(process: MAP, states: int) -> BirthDeathMMPP:
    """The Gauss quadrature of the rate's distribution, as a chain with the rate's time constant.

    The nodes x are its rates, ascending, and the weights w its probabilities. Boundary j has the
    flow sum(w[i] (mean - x[i]) for i <= j) / (tau (x[j+1] - x[j])). Two states give Heffes' fit.
    The result has fewer states than asked if the process has fewer distinct rates.

    >>> from mmpp_core import on_off
    >>> moment_match(on_off(4, 1.0, 1.0, 5.0), 2).rates
    array([ 5., 15.])
    """
    process = reducible(process)
    require_arrivals(process)
    states = whole_number(states, "states")
    pair = fit_two_states(process)
    if pair is None or states == 1:
        return one_state(process)
    mean = process.mean_rate
    levels, which = np.unique(process.rates, return_inverse=True)
    low, high, span = levels[0], levels[-1], np.ptp(levels)
    masses = np.bincount(which, process.stationary).astype(float)
    heights = (levels - levels[masses.argmax()]) / span
    nodes, weights = _quadrature(heights - masses @ heights, masses, states)
    rates = mean + span * nodes
    rates = within_range(rates, "A matched rate", low=low, high=high, error=1e-9 * high)
    # The terms sum to 0, so each partial sum is taken from the side where they share a sign.
    terms = weights * nodes
    sums = np.where(nodes[1:] <= 0, -terms.cumsum()[:-1], terms[::-1].cumsum()[-2::-1])
    flows = sums / np.diff(nodes) * pair.leaving.sum()
    rates *= mean / (weights @ rates)
    return birth_death_with_masses(
        flows / weights[:-1], flows / weights[1:], rates, np.log(weights), process.unit
    )


def _quadrature(
    points: FloatArray, masses: FloatArray, count: int
) -> tuple[FloatArray, FloatArray]:
    """Gauss nodes and weights, by Lanczos' method on diag(points) from sqrt(masses)."""
    basis = np.zeros((min(count, int(np.count_nonzero(masses))), len(points)))
    basis[0] = np.sqrt(masses)
    links: list[float] = []
    for j in range(1, len(basis)):
        vector = points * basis[j - 1]
        before = np.linalg.norm(vector)
        for _ in range(2):
            vector -= basis[:j] @ vector @ basis[:j]
        length = float(np.linalg.norm(vector))
        if not length > _EXHAUSTED * before:
            break
        basis[j] = vector / length
        links.append(length)
    nodes, vectors = eigh_tridiagonal(basis[: len(links) + 1] ** 2 @ points, np.array(links))
    # Nodes that rounding has made equal become one, and those without weight are dropped.
    nodes, which = np.unique(nodes, return_inverse=True)
    weights = np.bincount(which, vectors[0] ** 2)
    kept = weights > 1e-280
    return nodes[kept], weights[kept] / weights.sum()
