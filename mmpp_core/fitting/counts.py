"""The matrices P(k) of a bin: the probability of k events and of the last state, from each first.

A bin is 1 long, and the count -1 stands for one that was not observed.
"""

import math

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.fitting.products import ARRIVAL, IDENTITY, SILENT, Recipe, check_work
from mmpp_core.numerics.poisson import log_poisson


def any_count(recipe: Recipe) -> int:
    """Add exp(D0 + D1), the matrix of a bin whose count is not known."""
    either = int(recipe.sums([2], [IDENTITY, IDENTITY], [SILENT, ARRIVAL])[0])
    return recipe.exponentials(either, [0])[0]


def count_matrices(recipe: Recipe, counts: IntArray, states: int, *, margin: float) -> IntArray:
    """Add P(k) for each of `counts`, which are distinct and sorted, by doubling a short bin.

    A part of the bin is taken to hold at most `margin` standard deviations over its share of the
    steps, of which the whole bin has about the largest count plus q.
    """
    largest = int(counts[-1])
    steps = largest + 2.0**recipe.pace
    depth = math.ceil(math.log2(max(steps, 2)))
    shares = [steps / 2**halvings for halvings in range(1, depth)]
    tops = [min(largest, int(m + margin * math.sqrt(m) + 1.5 * margin)) for m in shares]
    seen = counts[counts >= 0]
    check_work(states, sum(tops) + recipe.terms**2, sum(top**2 / 2 for top in tops) + seen.sum())
    places = _short_bin(recipe, -depth, largest)
    for wanted in [*(np.arange(top + 1) for top in reversed(tops)), seen]:
        places = _doubled(recipe, places, wanted)
    return np.r_[any_count(recipe), places] if counts[0] < 0 else places


def _short_bin(recipe: Recipe, level: int, largest: int) -> IntArray:
    """P(0), P(1), ... for a time 2^level, from the sums over m steps of which k are arrivals."""
    rows = [np.array([IDENTITY])]
    for m in range(1, recipe.terms):
        terms = [
            [(step, rows[-1][j]) for step, j in ((SILENT, k), (ARRIVAL, k - 1)) if 0 <= j < m]
            for k in range(min(m, largest) + 1)
        ]
        left, right = zip(*(term for group in terms for term in group), strict=True)
        rows.append(recipe.sums([len(group) for group in terms], left, right))
    weights = recipe.poisson_weights(level)
    return np.concatenate(
        [
            recipe.sums([len(rows) - k], weights[k:], [row[k] for row in rows[k:]])
            for k in range(len(rows[-1]))
        ]
    )


def _doubled(recipe: Recipe, half: IntArray, counts: IntArray) -> IntArray:
    """P(k) for twice the time: the sum of P(j) P(k - j)."""
    lowest = np.maximum(counts - len(half) + 1, 0)
    sizes = np.maximum(counts - 2 * lowest + 1, 0)
    firsts = np.arange(sizes.sum()) + np.repeat(lowest - sizes.cumsum() + sizes, sizes)
    return recipe.sums(sizes, half[firsts], half[np.repeat(counts, sizes) - firsts])


def poisson_logs(counts: IntArray, rates: FloatArray) -> FloatArray:
    """The log-probability of each count, a row, at each constant rate. 0 where unobserved."""
    logs = log_poisson(counts.clip(0)[:, None], rates.clip(1e-300))
    return np.where(counts[:, None] < 0, 0.0, logs)
