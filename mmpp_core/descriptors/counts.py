"""The distribution of the number of arrivals in a window, by uniformization.

P(k arrivals in t) is the coefficient of z^k in pi exp((D0 + z D1) t) e. With q the fastest state's
rate, a step multiplies by I + D0 / q, or by D1 / q and adds an arrival; the number of steps is
Poisson with mean q t. Either those steps are taken one by one, at a cost linear in q t, or the
matrices of a short window are doubled log2(q t) times, at n^3 K^2 each for n states and counts up
to K. The cheaper way is used.
"""

import math
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, float_array, positive_number, refuse_entries, within_range
from mmpp_core.descriptors.evaluation import require_process
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_EVENTS
from mmpp_core.models import Stream, Superposition
from mmpp_core.numerics.poisson import poisson_reach, poisson_weights
from mmpp_core.numerics.uniformization import counting_steps, doubled_counts

_MAX_OPERATIONS = 5e9
_MAX_STEPS = 1e9
"""Rounding costs about 1e-16 for each step that the fastest state takes in the window."""
_OVERHEAD = 20_000  # what a pass of a Python loop costs, in operations


def count_distribution(process: Stream, window: float, counts: ArrayLike) -> FloatArray:
    """The probability of each of `counts` arrivals in a window that starts at a random time.

    It is the coefficient of z^k in pi exp((D0 + z D1) window) e, where pi is the stationary vector
    and e a column of ones. Nothing is subtracted, so small probabilities keep their digits.

    Parameters
    ----------
    process
        The arrivals.
    window
        The length of a window, above 0.
    counts
        Whole numbers k of 0 or more, in an array of any shape.

    Returns
    -------
    One probability for each count.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> count_distribution(poisson(2.0), 0.5, [0, 1, 2]).round(4)
    array([0.3679, 0.3679, 0.1839])
    """
    from scipy.sparse import csr_array

    process = require_process(process)
    window, wanted = positive_number(window, "window"), float_array(counts, "counts")
    bad = (wanted < 0) | (wanted % 1 != 0)
    refuse_entries(wanted, bad, "counts", "a count must be a whole number, 0 or more")
    if isinstance(process, Superposition):
        return _convolved(process, window, wanted)
    n, rate = process.n_states, float(-process.d0.diagonal().min())
    steps = rate * window
    if steps > _MAX_STEPS:
        raise InputError(
            f"window is {window:g}, and the limit for this process is {_MAX_STEPS / rate:.3g}, "
            f"or {_MAX_STEPS:g} stays in its fastest state. Use a shorter window."
        )
    size = int(min(wanted.max(initial=0), poisson_reach(steps)[1])) + 1
    silent, arrival = csr_array(np.eye(n) + process.d0.T / rate), csr_array(process.d1.T / rate)
    each = size * (silent.nnz + arrival.nnz + 4 * n)
    halvings = math.ceil(math.log2(max(steps, 1)))
    stepping = poisson_reach(steps)[1] * (each + _OVERHEAD)
    doubling = poisson_reach(1)[1] * each * n + halvings * size * (
        size * (n**3 / 8 + n**2) + _OVERHEAD
    )
    if min(stepping, doubling) > _MAX_OPERATIONS:
        raise InputError(
            f"Counts up to {size - 1:,} in a window of {window:g} need "
            f"{min(stepping, doubling):.2g} operations with {n:,} states, and the limit is "
            f"{_MAX_OPERATIONS:g}. Use a shorter window, lower counts or fewer states."
        )
    if stepping <= doubling:
        probabilities = _poisson_series(
            silent, arrival, process.stationary[:, None], steps, size
        ).sum(axis=(0, 2))
    else:
        blocks = _poisson_series(silent, arrival, np.eye(n), steps / 2**halvings, size)
        for _ in range(halvings):
            blocks = doubled_counts(blocks)
        probabilities = blocks.sum(axis=0) @ process.stationary
    probabilities = within_range(
        probabilities, "The probability of a count", high=1, error=1e-12 + 1e-15 * steps
    )
    return np.asarray(np.append(probabilities, 0.0)[wanted.clip(max=size).astype(np.intp)])


def _convolved(mix: Superposition, window: float, wanted: FloatArray) -> FloatArray:
    """Independent counts add, so their distributions are convolved."""
    most, total = wanted.max(initial=0), np.ones(1)
    for each in mix.classes:
        steps = min(window * float(-each.d0.diagonal().min()), _MAX_STEPS)
        size = int(min(most, poisson_reach(steps)[1], MAX_EVENTS)) + 1
        total = np.convolve(total, count_distribution(each, window, np.arange(size)))
        total = total[: int(min(most, len(total))) + 1]
    return np.asarray(np.append(total, 0.0)[wanted.clip(max=len(total)).astype(np.intp)])


def _poisson_series(
    silent: Any, arrival: Any, starts: FloatArray, steps: float, size: int
) -> FloatArray:
    """Entry (j, k, s): the chance of k arrivals and of ending in j, from column s of `starts`."""
    first, total = np.zeros((2, len(starts), size, starts.shape[1]))
    first[:, 0] = starts
    counts, weights = poisson_weights(steps)
    later = islice(counting_steps(silent, arrival, first), counts[0], None)
    for weight, blocks in zip(np.trim_zeros(weights, "b"), later, strict=False):
        total += weight * blocks
    return np.asarray(total)
