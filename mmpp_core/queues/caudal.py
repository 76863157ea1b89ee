"""The caudal curve: how slowly the length of the MAP/M/1 queue decays, against the load.

Let D1 and D0 hold the source's rates with and without an arrival, and mu be the service rate. The
largest eigenvalue eta of the queue's rate matrix R is the z below 1 at which

    (1 - z) mu I - D0 - D1 / z

stops being an M-matrix, which it is while every pivot of Gaussian elimination is positive. So a
bracketing search on the pivots' signs finds eta without R. With theta = 1 / z - 1, the rows sum to
theta (mu z - rate of the state), and pivots built from those sums hold theta to full relative
accuracy. A trial costs O(n) for a birth-death source of n states, and O(n³) for any other.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core.checks import FloatArray, float_array, refuse_entries
from mmpp_core.models.processes import MAP, BirthDeathMMPP, require_arrivals
from mmpp_core.numerics.elimination import are_m_matrices

_Verdicts = NDArray[np.bool_]
_WIDEST = 1e280
_MOST_ENTRIES = 2**22


def caudal_curve(process: MAP, loads: ArrayLike) -> FloatArray:
    """The largest eigenvalue eta of the rate matrix R of the MAP/M/1 queue, at each load.

    Far out, P(length > n) falls as eta^n.

    Parameters
    ----------
    process
        The arrivals.
    loads
        Mean arrival rate over service rate. Each is from 0 to 1.

    Returns
    -------
    eta, in the shape of `loads`. Poisson arrivals give the load, and burstier ones more.

    Examples
    --------
    >>> caudal_curve(BirthDeathMMPP([1], [1], [3, 3]), [0.25, 0.9])
    array([0.25, 0.9 ])
    """
    return np.asarray(1 / (1 + _odds(process, loads)))


def caudal_gap(process: MAP, loads: ArrayLike) -> FloatArray:
    """1 - eta, with all its digits where eta is near 1."""
    odds = np.minimum(_odds(process, loads), _WIDEST)
    return np.asarray(odds / (1 + odds))


def _odds(process: MAP, loads: ArrayLike) -> FloatArray:
    """theta = (1 - eta) / eta."""
    process, loads = require_arrivals(process), float_array(loads, "loads")
    rule = "a load must be from 0 to 1, since above 1 the queue grows without bound"
    refuse_entries(loads, (loads < 0) | (loads > 1), "loads", rule)
    n = process.n_states
    if isinstance(process, BirthDeathMMPP):
        test, entries, trials = partial(_tridiagonal, process), n, 256
    else:
        test, entries, trials = partial(_dense, process), n * n, min(256, 8192 // (n * n))
    odds = np.where(loads < 1, np.inf, 0.0)
    inside = np.flatnonzero((loads > 0) & (loads < 1))
    batch = max(_MOST_ENTRIES // entries, 1)
    for start in range(0, inside.size, batch):
        part = inside[start : start + batch]
        odds.flat[part] = _search(test, loads.flat[part], max(trials // part.size, 1))
    return odds


def _search(
    test: Callable[[FloatArray, FloatArray], _Verdicts], loads: FloatArray, cuts: int
) -> FloatArray:
    """Narrow a bracket on theta at every load at once, by `cuts` geometric cuts a sweep."""
    low, width = np.full(loads.size, 1 / _WIDEST), 2 * np.log(_WIDEST)
    while width > 1e-14:
        width /= cuts + 1
        half = np.exp(width / 2 * np.arange(cuts + 1))
        trials = low[:, None] * half * half
        with np.errstate(all="ignore"):
            below = test(trials[:, 1:].ravel(), loads.repeat(cuts))
        low = trials[np.arange(loads.size), below.reshape(-1, cuts).cumprod(axis=1).sum(axis=1)]
    return low


def _tridiagonal(process: BirthDeathMMPP, theta: FloatArray, loads: FloatArray) -> _Verdicts:
    """Whether each theta is below the root. Time is counted in mean gaps."""
    unit = process.mean_rate
    rows = theta * (1 / (loads * (1 + theta)) - process.rates[:, None] / unit)
    carried = np.zeros_like(theta)
    births, deaths = (process.birth / unit).tolist(), (process.death / unit).tolist()
    for row, birth, death in zip(rows, [*births, 0.0], [*deaths, 0.0], strict=True):
        carried += row
        np.add(carried, birth, out=row)
        carried /= row
        carried *= death
    return np.asarray(rows.min(axis=0) > 0)


def _dense(process: MAP, theta: FloatArray, loads: FloatArray) -> _Verdicts:
    """The same, for any MAP."""
    d0, d1 = process.d0 / process.mean_rate, process.d1 / process.mean_rate
    served = theta / (1 + theta) / loads
    sums = served[:, None] - theta[:, None] * d1.sum(axis=1)
    return are_m_matrices(served, d0 + (1 + theta)[:, None, None] * d1, sums)
