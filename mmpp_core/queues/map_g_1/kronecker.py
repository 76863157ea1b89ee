"""The roots and null vectors of `roots.py`, for a superposition of birth-death classes.

T(s) + sI is then a Kronecker sum of tridiagonal matrices. So each of its eigenvalues is a sum of
one from each class, and its eigenvector is the Kronecker product of theirs. Every such choice but
the lowest meets s once, which Newton's method finds within brackets. No joint matrix is formed.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg.lapack import dstebz, dstein

from mmpp_core.checks import EPSILON, FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import BirthDeathMMPP, Service

_MOST_STEPS = 60


def kronecker_roots(
    classes: Sequence[BirthDeathMMPP], service: Service
) -> tuple[FloatArray, FloatArray]:
    """The roots, ascending, and a row for each one's vector, to an eigensolver's accuracy."""
    choices = np.indices([each.n_states for each in classes]).reshape(len(classes), -1)
    size = choices.shape[1]
    noise = sum(float(each.rates.max() - 2 * each.generator.min()) for each in classes)
    roots, low, high = (
        np.full(size, noise),
        np.full(size, EPSILON * noise),
        np.full(size, 2 * noise),
    )
    factors = [np.zeros((size, each.n_states)) for each in classes]
    roots[0], left = 0.0, np.arange(1, size)
    for _ in range(_MOST_STEPS):
        s = roots[left]
        gap, rate, c = -s, np.zeros(len(s)), service.complement(s)
        for each, chosen, vectors in zip(classes, choices, factors, strict=True):
            values, vectors[left] = _eigenpairs(each, c, chosen[left])
            gap, rate = gap + values, rate + vectors[left] ** 2 @ each.rates
        low[left[gap > 0]], high[left[gap < 0]] = s[gap > 0], s[gap < 0]
        newton = s + gap / (1 - service.slope(s) * rate)
        inside = (low[left] < newton) & (newton < high[left])
        unsettled = abs(gap) > 8 * EPSILON * (s + noise)
        onward = np.where(inside, newton, np.sqrt(low[left] * high[left]))
        if not (left := left[unsettled]).size:
            break
        roots[left] = onward[unsettled]
    else:
        raise ConvergenceError("The roots of this superposition's queue did not settle.")
    order, joint = roots.argsort(), np.ones((size, 1))
    for vectors in factors:
        joint = (joint[:, :, None] * vectors[order, None, :]).reshape(size, -1)
    return roots[order], joint


def _eigenpairs(
    process: BirthDeathMMPP, c: FloatArray, indices: IntArray
) -> tuple[FloatArray, FloatArray]:
    """For each c, the eigenvalue of c Lambda - S with that index, and its vector as a row."""
    diagonals = np.outer(c, process.rates) - process.generator.diagonal()
    if process.n_states == 1:
        return diagonals[:, 0], np.ones_like(diagonals)
    links = -np.sqrt(process.birth) * np.sqrt(process.death)
    values, vectors = np.empty(len(c)), np.empty_like(diagonals)
    for k, (diagonal, index) in enumerate(zip(diagonals, (indices + 1).tolist(), strict=True)):
        _, found, blocks, splits, lost = dstebz(diagonal, links, 2, 0, 0, index, index, 0, "B")
        vector, failed = dstein(diagonal, links, found[:1], blocks, splits)
        if lost or failed:
            raise ConvergenceError("Two time scales of a class are too close to tell apart.")
        values[k], vectors[k] = found[0], vector[:, 0]
    return values, vectors
