"""Grassmann-Taksar-Heyman (GTH) elimination: stationary vectors, censoring and occupation times.

Taking state k out of a chain adds q[i, k] q[k, j] / s[k] to the rate from i to j, where s[k] is the
sum of k's rates to the states that remain. Nothing is subtracted, so small rates keep their
relative accuracy however stiff the chain. n states cost n^3. A chain is given by its rates between
states, and its generator's diagonal is not read.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg.lapack import dgetrf, dgetri

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.logarithms import log_normalise, log_of, log_sum

_BLOCK = 48
_Floats = NDArray[np.floating[Any]]


def with_diagonal(transitions: FloatArray) -> FloatArray:
    """Set the diagonal, in place, so that each row sums to 0."""
    np.fill_diagonal(transitions, 0.0)
    np.fill_diagonal(transitions, 0.0 - transitions.sum(axis=1))
    return transitions


def states_reaching(links: NDArray[np.bool_], targets: IntArray) -> IntArray:
    """The targets, then every state with a path to one of them, nearest first."""
    seen = np.zeros(len(links), dtype=bool)
    layers = [targets]
    while layers[-1].size:
        seen[layers[-1]] = True
        layers.append(np.flatnonzero(links[:, layers[-1]].any(axis=1) & ~seen))
    return np.concatenate(layers)


def log_stationary(generator: FloatArray) -> FloatArray:
    """The logarithm of the stationary vector of an irreducible chain."""
    if len(generator) == 1:
        return np.zeros(1)
    # Where a path's probability underflows a double, the wider type may hold it.
    for dtype in (np.float64, np.longdouble):
        order, factors, exits = _eliminate(generator, np.array([0]), dtype)
        inflows = np.triu(factors, 1).T
        if (inflows[1:].max(axis=1) >= np.finfo(dtype).tiny).all():
            break
    else:
        raise ConvergenceError(
            "Some states are so rare that their probabilities cannot be computed. "
            "Remove the states that the chain almost never reaches."
        )
    log_inflows = log_of(inflows).astype(np.float64)
    log_exits = np.log(exits).astype(np.float64)
    logs = np.zeros(len(order))
    for k in range(1, len(order)):
        logs[k] = log_sum(logs[:k] + log_inflows[k, :k]) - log_exits[k]
    return log_normalise(logs)[np.argsort(order)]


def censor(generator: FloatArray, kept: IntArray) -> FloatArray:
    """The generator of the chain watched only in `kept`: Q_EE + Q_EF (-Q_FF)^-1 Q_FE."""
    _, factors, _ = _eliminate(generator, kept, np.float64)
    return with_diagonal(factors[: kept.size, : kept.size].astype(np.float64))


def reward_until(generator: FloatArray, rewards: FloatArray, target: int) -> FloatArray:
    """From each state, the mean integral of `rewards` until the chain is in `target`."""
    order, factors, exits = _eliminate(generator, np.array([target]), np.float64)
    totals = rewards[order]
    for k in range(len(order) - 1, 0, -1):
        totals[k] /= exits[k]
        totals[:k] += factors[:k, k] * totals[k]
    totals[0] = 0.0
    for k in range(1, len(order)):
        totals[k] += factors[k, :k] @ totals[:k]
    return totals[np.argsort(order)]


def are_m_matrices(x: FloatArray, rates: FloatArray, sums: FloatArray) -> NDArray[np.bool_]:
    """Whether each x[k] I - rates[k], whose rows sum to sums[k], has only positive pivots.

    That is the test for an M-matrix. As in GTH elimination, a pivot is the row's sum plus its rates
    off the diagonal, so that a small x is not lost in a subtraction. Where those two terms are far
    larger than the diagonal entry they cancel, and the pivot is taken from the diagonal instead.
    """
    q = np.concatenate([sums[:, :, None], rates], axis=2)
    outflows = x[:, None] - rates.diagonal(axis1=1, axis2=2)
    positive = np.ones(x.size, dtype=bool)
    for stop in range(sums.shape[1], 0, -_BLOCK):
        start = max(stop - _BLOCK, 0)
        for k in range(stop - 1, start - 1, -1):
            rows, columns = slice(k + 1, stop), slice(k + 2, stop + 1)
            q[:, k, : k + 2] += (q[:, k, None, columns] @ q[:, rows, : k + 2])[:, 0]
            q[:, :k, k + 1] += (q[:, :k, columns] @ q[:, rows, k + 1, None])[..., 0]
            onward = q[:, k, 1 : k + 1].sum(axis=1)
            direct = outflows[:, k] < np.maximum(onward, abs(q[:, k, 0])) / 2
            pivot = np.where(direct, x - q[:, k, k + 1], onward + q[:, k, 0])
            positive &= pivot > 0
            q[:, k, : k + 1] /= pivot[:, None]
        if not positive.any():
            break
        onto = slice(start + 1)
        q[:, :start, onto] += q[:, :start, start + 1 : stop + 1] @ q[:, start:stop, onto]
    return positive


def _eliminate(
    generator: FloatArray, kept: IntArray, dtype: type[np.floating[Any]]
) -> tuple[IntArray, _Floats, _Floats]:
    """Take out every state but `kept`, the farthest first, so that no s[k] is 0.

    Returns the order of the states and, in that order, the factors and s. For a
    state k that was taken out, factors[:k, k] holds the rates into it and
    factors[k, :k] the probabilities of where it goes next. Most of the work is
    one matrix product for each block of states.
    """
    order = states_reaching(generator > 0, kept)
    q = generator[np.ix_(order, order)].astype(dtype, copy=False)
    np.fill_diagonal(q, 0.0)
    exits = np.ones(len(order), dtype=dtype)
    for stop in range(len(order), kept.size, -_BLOCK):
        start = max(stop - _BLOCK, kept.size)
        for k in range(stop - 1, start - 1, -1):
            done = slice(k + 1, stop)
            q[k, :k] += q[k, done] @ q[done, :k]
            q[:k, k] += q[:k, done] @ q[done, k]
            exits[k] = q[k, :k].sum()
            q[k, :k] /= exits[k]
        q[:start, :start] += q[:start, start:stop] @ q[start:stop, :start]
    return order, q, exits


_LEAK = 2e-14
_SLOWEST_EXIT = 1e-300


def occupation(rates: FloatArray, exits: FloatArray) -> FloatArray:
    """The mean time in state j before an exit, from state i: the inverse of an M-matrix.

    LAPACK's inverse subtracts only on the diagonal, where an error acts as a leak. It is kept if
    the exits account for all the probability. Otherwise the halves are inverted in turn, each
    with its exits summed afresh, as Grassmann, Taksar and Heyman do for single states.
    """
    n = len(exits)
    if n == 1:
        if not exits[0] > _SLOWEST_EXIT:
            raise ConvergenceError(
                "From some phases the chain stays for ever within a few levels. "
                "Remove those phases, or give them a way up or down."
            )
        return 1 / exits[:, None]
    matrix = -rates
    matrix.flat[:: n + 1] = 0.0
    matrix.flat[:: n + 1] = exits - matrix.sum(axis=1)
    factors, swaps, singular = dgetrf(matrix.T)
    if not singular and swaps.tolist() == list(range(n)):
        times: FloatArray = dgetri(factors, swaps, lwork=32 * n)[0].T
        if times.min() >= 0 and times.max() < np.inf and abs(times @ exits - 1).max() < _LEAK:
            return times
    a, b = slice(n // 2), slice(n // 2, n)
    first = occupation(rates[a, a], exits[a] + rates[a, b].sum(axis=1))
    onward, back = first @ rates[a, b], rates[b, a] @ first
    times = np.empty((n, n))
    times[b, b] = occupation(rates[b, b] + rates[b, a] @ onward, exits[b] + back @ exits[a])
    times[b, a] = times[b, b] @ back
    times[a, b] = onward @ times[b, b]
    times[a, a] = first + onward @ times[b, a]
    return times


def stationary_vector(rates: FloatArray) -> FloatArray | None:
    """The stationary vector, 0 on transient states. None if there are several closed classes."""
    links, start = rates > 0, np.array([0])
    if links.all():
        return np.exp(log_stationary(rates))
    while True:
        closed, feeding = states_reaching(links.T, start), states_reaching(links, start)
        beyond = closed[~np.isin(closed, feeding)]
        if not beyond.size:
            break
        start = beyond[-1:]
    if feeding.size < len(rates):
        return None
    vector = np.zeros(len(rates))
    vector[closed] = np.exp(log_stationary(rates[np.ix_(closed, closed)]))
    return vector
