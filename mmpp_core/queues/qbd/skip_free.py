"""G of a chain of M/G/1 type, and R of one of GI/M/1 type.

The first skips no level on the way down, and the second none on the way up. With blocks A[k] of
rates, G and R are the minimal nonnegative solutions of

    sum A[k] G^k = 0,    sum R^k A[k] = 0.

A small chain is grouped into a quasi-birth-death chain and solved by logarithmic reduction, for
O((phases x blocks)³) a step. A large one goes to Newton's method, for O(phases⁴ + blocks x phases³)
a step.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import schur

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.numerics.elimination import stationary_vector, with_diagonal
from mmpp_core.queues.qbd.checks import block, is_discrete, shortfall
from mmpp_core.queues.qbd.geometric import logarithmic_reduction

_SMALL_QBD, _LARGEST_QBD = 320, 1_500
_MOST_ENTRIES = 20_000_000
_MOST_STEPS = 80
_NEAR, _SETTLED = 1e-5, 1e-11
_WORST_RESIDUAL = 1e-8


def mg1_type_g(blocks: Iterable[ArrayLike]) -> FloatArray:
    """The matrix G of a chain of M/G/1 type: the minimal nonnegative G = sum blocks[k] G^k.

    In continuous time the left side is 0. The sums of the rows tell which time is meant.

    Parameters
    ----------
    blocks
        Two or more square matrices of one size, where blocks[k] moves up k - 1 levels. A number
        is a 1 by 1 matrix. Rows may fall short, as those of a truncated series do.

    Returns
    -------
    G[i, j], the probability from phase i of first entering the level below in phase j.

    Examples
    --------
    >>> mg1_type_g([0.25, 0.25, 0.5])
    array([[0.5]])
    """
    return _solve(blocks, for_r=False)


def gm1_type_r(blocks: Iterable[ArrayLike]) -> FloatArray:
    """The matrix R of a chain of GI/M/1 type: the minimal nonnegative R = sum R^k blocks[k].

    In continuous time the left side is 0. The sums of the rows tell which time is meant.

    Parameters
    ----------
    blocks
        Two or more square matrices of one size, where blocks[k] moves down k - 1 levels. A number
        is a 1 by 1 matrix. Rows may fall short, as those of a truncated series do.

    Returns
    -------
    R. Above the boundary, each level's stationary vector times R is that of the next.

    Examples
    --------
    >>> gm1_type_r([1, -5, 4])
    array([[0.25]])
    """
    return _solve(blocks, for_r=True)


def _solve(values: Iterable[ArrayLike], *, for_r: bool) -> FloatArray:
    blocks, killing = _checked(values)
    size = (len(blocks) - 2) * len(killing)
    if size > _SMALL_QBD and len(blocks) > 3:
        solution = _by_newton(blocks, killing, for_r=for_r)
        if solution is not None:
            return solution
        if size > _LARGEST_QBD:
            raise ConvergenceError(
                "Newton's method did not settle, as the phases are too nearly decomposable. The "
                f"method for such chains takes up to {_LARGEST_QBD:,} phases times blocks, and "
                f"this one has {size:,}. Use fewer blocks."
            )
    return _as_qbd(blocks, killing, for_r=for_r)


def _checked(values: Iterable[ArrayLike]) -> tuple[FloatArray, FloatArray]:
    """Three blocks or more, and the rate at which each phase ends the chain."""
    try:
        items = list(values)
    except TypeError:
        items = []
    if len(items) < 2:
        raise InputError(
            f"blocks is {quoted(values)}, but it must be a list of two or more square matrices."
        )
    n = len(block(items[0], "blocks[0]"))
    if len(items) * n * n > _MOST_ENTRIES:
        raise InputError(
            f"The blocks have {len(items) * n * n:,} entries, and the limit is "
            f"{_MOST_ENTRIES:,}. Use fewer blocks or fewer phases."
        )
    named = {f"blocks[{k}]": block(item, f"blocks[{k}]", (n, n)) for k, item in enumerate(items)}
    blocks = list(named.values())
    local = named.pop("blocks[1]")
    killing = shortfall("blocks[1]", local, named, discrete=is_discrete(local, named), allowed=True)
    while len(blocks) > 2 and not blocks[-1].any():
        blocks.pop()
    return np.array(blocks + [np.zeros((n, n))] * (3 - len(blocks))), killing


def _as_qbd(blocks: FloatArray, killing: FloatArray, *, for_r: bool) -> FloatArray:
    """Group as many levels into one as the longest jump spans, counting them along that jump."""
    group, n = len(blocks) - 2, len(killing)
    band = np.zeros((group, n, 3 * group, n))
    for level in range(group):
        band[level, :, group + level - 1 : 2 * group + level + 1] = blocks.transpose(1, 0, 2)
    single, local, jump = np.hsplit(band.reshape(group * n, -1), 3)
    killing = np.tile(killing, group)
    if for_r:
        return logarithmic_reduction(jump, local, single, killing).r[:n, -n:].copy()
    return logarithmic_reduction(single, local, jump, killing).g[:n, -n:].copy()


def _by_newton(blocks: FloatArray, killing: FloatArray, *, for_r: bool) -> FloatArray | None:
    blocks = blocks.copy()
    with_diagonal(blocks[1])
    blocks[1] -= np.diag(blocks[0].sum(axis=1) + blocks[2:].sum(axis=(0, 2)) + killing)
    phases = None if killing.any() else stationary_vector(blocks.sum(axis=0))
    ones = np.ones_like(killing)
    if not for_r:
        return minimal_solution(blocks, None if phases is None else (phases, ones))
    r = minimal_solution(blocks.transpose(0, 2, 1), None if phases is None else (ones, phases))
    return None if r is None else r.T


def minimal_solution(
    blocks: FloatArray, null_vectors: tuple[FloatArray, FloatArray] | None
) -> FloatArray | None:
    """The minimal nonnegative X with sum blocks[k] X^k = 0, by Newton's method.

    It is None if rounding keeps the steps from settling. From 0 the steps rise to X. Near null
    recurrence they only halve, and stop at half the digits, because two roots meet at 1. So the
    last steps solve an equation with that root shifted away, by the left and right `null_vectors`
    of the sum of the blocks.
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
    # The shifted steps never look at the equation as it was given.
    total, size = horner_sums(equation, x)[0], horner_sums(abs(equation), x)[0]
    return x if abs(total).max() <= _WORST_RESIDUAL * size.max() else None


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
    horner = horner_sums(blocks, x)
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
    return np.asarray((step @ basis.conj().T).real)


def horner_sums(blocks: FloatArray, x: FloatArray) -> FloatArray:
    """For each k, the sum over i of blocks[k + i] X^i, by Horner's rule."""
    sums = blocks.copy()
    for k in range(len(sums) - 2, -1, -1):
        sums[k] += sums[k + 1] @ x
    return sums
