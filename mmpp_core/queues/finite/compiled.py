"""Numba versions of three inner loops, imported only when a queue is large enough to repay it.

`eliminate` and `back_substitute` are the block elimination of `sweep`, for many levels of few
states. `substitute` solves sparse triangular systems for `remaining`.
"""

import math

import numpy as np

from mmpp_core.checks import FloatArray, IntArray, Numbers
from mmpp_core.numerics.compiled import compiled


@compiled
def eliminate(
    row: FloatArray,
    totals: FloatArray,
    scale: float,
    count: int,
    ratios: FloatArray,
    down: FloatArray,
    up: FloatArray,
    stay: FloatArray,
    onward: FloatArray,
    leaving: FloatArray,
    each: FloatArray,
) -> float:
    """Eliminate `count` levels, updating `row` and `totals` in place, and return the new `scale`.

    Those three are a `CensoredChain`'s. `down` is the block A0 and `up` the row of A1, A2, ...
    `stay`, `onward` and `leaving` are the `EmbeddedChain`'s. `each` is what one service adds to the
    totals. Unless it is empty, `ratios` receives each level's R.
    """
    n, width = row.shape
    band = width - len(onward)
    local, ratio, exits = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    moved, phases, sums = np.empty((n, width)), np.empty((n, len(onward))), np.empty((n, 2))
    onward_phases = np.empty((n, len(onward)))
    for index in range(count):
        for i in range(n):
            exits[i] = 0.0
            for j in range(n, width):
                exits[i] += row[i, j] * leaving[j]
            _copy(row[i, band:], phases[i])
            _copy(row[i, n:band], moved[i])
            for j in range(band - n, band):
                moved[i, j] = 0.0
        _multiply(phases, stay, local)
        _multiply(phases, onward, onward_phases)
        for i in range(n):
            _copy(onward_phases[i], moved[i, band:])
            _copy(down[i], ratio[i])
            for j in range(n):
                local[i, j] += row[i, j]
        _divide(ratio, local, exits)
        _multiply(ratio, moved, row)
        _multiply(ratio, totals, sums)
        fresh, largest = math.exp(-scale), 1e-300
        for i in range(n):
            for j in range(width):
                row[i, j] += up[i, j]
            largest = max(largest, sums[i, 0] + fresh)
        for i in range(n):
            for j in range(2):
                totals[i, j] = (sums[i, j] + fresh * each[j]) / largest
            if len(ratios):
                _copy(ratio[i], ratios[index, i])
        scale += math.log(largest)
    return scale


@compiled
def _copy(source: FloatArray, target: FloatArray) -> None:
    """A loop compiles far sooner than an assignment to a slice."""
    for j in range(len(source)):
        target[j] = source[j]


@compiled
def _multiply(left: FloatArray, right: FloatArray, product: FloatArray) -> None:
    for i in range(left.shape[0]):
        for j in range(right.shape[1]):
            product[i, j] = 0.0
        for k in range(left.shape[1]):
            factor = left[i, k]
            for j in range(right.shape[1]):
                product[i, j] += factor * right[k, j]


@compiled
def _divide(rows: FloatArray, local: FloatArray, exits: FloatArray) -> None:
    """rows (I - local)^-1 in place, by Grassmann-Taksar-Heyman elimination. Overwrites all."""
    n = len(exits)
    for k in range(n):
        pivot = exits[k]
        for j in range(k + 1, n):
            pivot += local[k, j]
        for i in range(k + 1, n):
            local[i, k] /= pivot
            exits[i] += local[i, k] * exits[k]
            for j in range(k + 1, n):
                local[i, j] += local[i, k] * local[k, j]
        for i in range(n):
            rows[i, k] /= pivot
            for j in range(k + 1, n):
                rows[i, j] += rows[i, k] * local[k, j]
    for i in range(n):
        for k in range(n - 1, 0, -1):
            for j in range(k):
                rows[i, j] += rows[i, k] * local[k, j]


@compiled
def back_substitute(ratios: FloatArray, shares: FloatArray, logs: FloatArray) -> None:
    """x(j - 1) = x(j) R(j) downwards, as `shares` that sum to 1 and the `logs` of their masses."""
    n = shares.shape[1]
    for level in range(len(ratios) - 1, -1, -1):
        mass = 1e-300
        for j in range(n):
            shares[level, j] = 0.0
            for i in range(n):
                shares[level, j] += shares[level + 1, i] * ratios[level, i, j]
            mass += shares[level, j]
        for j in range(n):
            shares[level, j] /= mass
        logs[level] = logs[level + 1] + math.log(mass)


@compiled
def substitute(
    rest: Numbers,
    arrivals: IntArray,
    rates: FloatArray,
    steps: IntArray,
    until_event: Numbers,
    until_end: Numbers,
) -> None:
    """Solve (sI - Q) y[b] = rest[b] + D1 y[b + 1] in place, from the last b down.

    `rest` is indexed [b, phase and state, s]. D1 has the `rates` at the places `arrivals`. `steps`
    is `SparseLU.steps`, with the factors `until_event`, or `until_end` at the last b.
    """
    last, points = len(rest) - 1, rest.shape[2]
    for b in range(last, -1, -1):
        y, factors = rest[b], until_end if b == last else until_event
        for k in range(len(rates) if b < last else 0):
            target, source, rate = y[arrivals[k, 0]], rest[b + 1, arrivals[k, 1]], rates[k]
            for s in range(points):
                target[s] += rate * source[s]
        for k in range(len(steps)):
            target, source, factor = y[steps[k, 0]], y[steps[k, 1]], factors[k]
            if steps[k, 0] == steps[k, 1]:
                for s in range(points):
                    target[s] *= factor[s]
            else:
                for s in range(points):
                    target[s] -= factor[s] * source[s]
