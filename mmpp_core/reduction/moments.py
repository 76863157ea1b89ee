"""The birth-death MMPP of k states that matches 2k - 1 moments of the arrival rate.

Lanczos' method gives the k-point Gauss quadrature of the rate's stationary distribution, in
O(n k^2) for n distinct rates. The switching is scaled to keep the rate's time constant tau.
"""

import numpy as np
from scipy.linalg import eigh_tridiagonal

from mmpp_core.checks import FloatArray, whole_number, within_range
from mmpp_core.models import MAP, BirthDeathMMPP, require_arrivals
from mmpp_core.reduction.guards import birth_death_with_masses, reducible
from mmpp_core.reduction.two_state import fit_two_states, one_state

_EXHAUSTED = 1e-12
"""A Lanczos step that keeps less than this share of its vector has found only rounding."""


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
    span = levels[-1] - levels[0]
    masses = np.bincount(which, process.stationary).astype(float)
    heights = (levels - levels[masses.argmax()]) / span
    nodes, weights = _quadrature(heights - masses @ heights, masses, states)
    rates = within_range(
        mean + span * nodes,
        "A matched rate",
        low=levels[0],
        high=levels[-1],
        error=1e-9 * levels[-1],
    )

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
