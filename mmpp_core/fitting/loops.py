"""Compiled loops: a `MatrixProgram`, its reverse-mode derivative, and forward-backward.

A table holds nonnegative matrices. Matrix k is `table[k]` times exp(`scales[k]`), and is the sum of
the products of matrices left[i] and right[i], for i from bounds[k] up to bounds[k + 1].

Importing this loads Numba, so import it inside the function that needs it.
"""

import math

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.numerics.compiled import compiled


@compiled
def multiply(
    table: FloatArray,
    scales: FloatArray,
    bounds: IntArray,
    left: IntArray,
    right: IntArray,
    cutoff: float,
) -> None:
    """Fill each matrix k that has terms, from `bounds[k]` on, with the sum of left @ right.

    A term whose scale is `cutoff` below the largest is left out.
    """
    n = table.shape[1]
    for k in range(len(scales)):
        top = -math.inf
        for term in range(bounds[k], bounds[k + 1]):
            scale = scales[left[term]] + scales[right[term]]
            if scale > top:
                top = scale
        if top == -math.inf:
            continue
        for term in range(bounds[k], bounds[k + 1]):
            a, b = left[term], right[term]
            scale = scales[a] + scales[b] - top
            if scale > -cutoff:
                weight = math.exp(scale)
                for i in range(n):
                    for m in range(n):
                        factor = weight * table[a, i, m]
                        if factor:
                            for j in range(n):
                                table[k, i, j] += factor * table[b, m, j]
        total = 0.0
        for i in range(n):
            for j in range(n):
                total += table[k, i, j]
        if total > 1e-300:
            scales[k] = top + math.log(total)
            for i in range(n):
                for j in range(n):
                    table[k, i, j] /= total


@compiled
def backpropagate(
    table: FloatArray,
    scales: FloatArray,
    bounds: IntArray,
    left: IntArray,
    right: IntArray,
    cutoff: float,
    slopes: FloatArray,
) -> None:
    """Carry the derivatives by each matrix of the table back to its factors: the chain rule."""
    n = table.shape[1]
    for k in range(len(scales) - 1, -1, -1):
        size = 0.0
        for i in range(n):
            for j in range(n):
                size += slopes[k, i, j]
        if size < 1e-14 or scales[k] == -math.inf:
            continue
        least = -cutoff if size > 1 else -cutoff - math.log(size)
        for term in range(bounds[k], bounds[k + 1]):
            a, b = left[term], right[term]
            scale = scales[a] + scales[b] - scales[k]
            if scale > least:
                weight = math.exp(scale)
                for i in range(n):
                    for m in range(n):
                        factor, total = weight * table[a, i, m], 0.0
                        for j in range(n):
                            total += slopes[k, i, j] * table[b, m, j]
                            slopes[b, m, j] += factor * slopes[k, i, j]
                        slopes[a, i, m] += weight * total


@compiled
def forward(table: FloatArray, scales: FloatArray, symbols: IntArray, rows: FloatArray) -> float:
    """The logarithm of `rows[0]` times the matrices that `symbols` name, summed over states.

    Row k becomes the distribution of the state after k symbols, given those symbols.
    """
    n = table.shape[1]
    logs, product = 0.0, 1.0
    for k in range(len(symbols)):
        s, total = symbols[k], 0.0
        for j in range(n):
            entry = 0.0
            for i in range(n):
                entry += rows[k, i] * table[s, i, j]
            rows[k + 1, j] = entry
            total += entry
        if not total > 1e-300:
            return -math.inf
        for j in range(n):
            rows[k + 1, j] /= total
        logs += scales[s]
        if product < 1e-150 or total < 1e-150:
            logs += math.log(product)
            product = 1.0
        product *= total
    return logs + math.log(product)


@compiled
def backward(
    table: FloatArray, symbols: IntArray, rows: FloatArray, slopes: FloatArray, ends: FloatArray
) -> None:
    """After `forward`: add the derivatives by each matrix to `slopes`, and smooth the rows.

    Row k becomes the distribution of the state given all the symbols. `ends` is two rows of ones,
    and its first becomes the derivative by the starting distribution.
    """
    n = table.shape[1]
    for k in range(len(symbols) - 1, -1, -1):
        s, total = symbols[k], 1e-300
        for i in range(n):
            entry = 0.0
            for j in range(n):
                entry += table[s, i, j] * ends[0, j]
            ends[1, i] = entry
            total += rows[k, i] * entry
        inverse = 1.0 / total
        for i in range(n):
            share = rows[k, i] * inverse
            for j in range(n):
                slopes[s, i, j] += share * ends[0, j]
            rows[k, i] = share * ends[1, i]
        for i in range(n):
            ends[0, i] = ends[1, i] * inverse
