"""Newton's method for the minimal nonnegative X with sum A[k] X^k = 0."""

import numpy as np
from scipy.linalg import schur

from mmpp_core.checks import FloatArray

_MOST_STEPS = 80
_NEAR, _SETTLED = 1e-5, 1e-11
_WORST_RESIDUAL = 1e-8


def minimal_solution(
    blocks: FloatArray, null_vectors: tuple[FloatArray, FloatArray] | None
) -> FloatArray | None:
    """X, or None if rounding keeps the steps from settling.

    From 0 the steps rise to X. Near null recurrence they only halve, and stop at half the digits,
    because two roots meet at 1. So the last steps solve an equation with that root shifted away,
    by the left and right `null_vectors` of sum A[k].
    """
    sizes = -blocks[1].diagonal()
    if not sizes.all():
        return None
    equation = blocks / sizes[:, None]
    blocks = equation.copy()
    x = _iterate(blocks, np.zeros_like(blocks[0]), _NEAR if null_vectors else _SETTLED)
    if x is not None and null_vectors:
        left, right = null_vectors[0] * sizes, null_vectors[1]
        sums = blocks.cumsum(axis=0)
        if left @ np.tensordot(np.arange(len(blocks)), blocks, 1) @ right <= 0:
            known = np.outer(right, right) / (right @ right)
            x = _iterate(blocks - sums @ known, x - known, _SETTLED)
            x = None if x is None else x + known
        else:
            blocks[1:] += np.outer(left, left) / (left @ left) @ sums[:-1]
            x = _iterate(blocks, x, _SETTLED)
    if x is None or x.min() < -_SETTLED * x.max():
        return None
    x = x.clip(min=0)
    return x if _solves(equation, x) else None


def _solves(blocks: FloatArray, x: FloatArray) -> bool:
    """Whether X solves the equation as it was given, which the shifted steps never look at."""
    total, size = blocks[-1], abs(blocks[-1])
    for each in blocks[-2::-1]:
        total, size = each + total @ x, abs(each) + size @ x
    return bool(abs(total).max() <= _WORST_RESIDUAL * size.max())


def _iterate(blocks: FloatArray, x: FloatArray, tolerance: float) -> FloatArray | None:
    with np.errstate(all="ignore"):
        for _ in range(_MOST_STEPS):
            try:
                step = _step(blocks, x)
            except (np.linalg.LinAlgError, ValueError):
                return None
            x = x + step
            if abs(step).max() <= tolerance * max(abs(x).max(), abs(blocks[0]).max()) < np.inf:
                return x
    return None


def _step(blocks: FloatArray, x: FloatArray) -> FloatArray:
    """Solve sum B[j + 1] S X^j = -B[0], where B[j] = sum A[k] X^(k - j) over k from j.

    In the Schur basis of X, each column of S needs only those before it.
    """
    n, count = len(x), len(blocks) - 1
    horner = blocks.copy()
    for k in range(count - 1, -1, -1):
        horner[k] += horner[k + 1] @ x
    triangle, basis = schur(x, output="complex")
    powers = np.empty((count, n, n), dtype=complex)
    powers[0] = np.eye(n)
    for k in range(1, count):
        powers[k] = powers[k - 1] @ triangle
    slopes = horner[1:].astype(complex)
    stacked = np.hstack(list(slopes))
    step = -horner[0] @ basis
    for j in range(n):
        earlier = stacked @ (powers[:, :j, j] @ step[:, :j].T).ravel()
        step[:, j] = np.linalg.solve(np.tensordot(powers[:, j, j], slopes, 1), step[:, j] - earlier)
    result: FloatArray = (step @ basis.conj().T).real
    return result
