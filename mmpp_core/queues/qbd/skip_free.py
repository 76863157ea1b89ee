"""Chains that skip no level on the way down (M/G/1 type) or up (GI/M/1 type)."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.numerics.elimination import stationary_vector, with_diagonal
from mmpp_core.queues.qbd.blocks import block, is_discrete, shortfall
from mmpp_core.queues.qbd.newton import minimal_solution
from mmpp_core.queues.qbd.reduction import descend

_SMALL_QBD, _LARGEST_QBD = 320, 1_500
_MOST_ENTRIES = 20_000_000


def mg1_type_g(blocks: Iterable[ArrayLike]) -> FloatArray:
    """The minimal nonnegative G = sum blocks[k] G^k, where blocks[k] moves up k - 1 levels.

    In continuous time the left side is 0. Rows may fall short, as those of a truncated series do.

    >>> mg1_type_g([0.25, 0.25, 0.5])
    array([[0.5]])
    """
    return _solve(blocks, for_r=False)


def gm1_type_r(blocks: Iterable[ArrayLike]) -> FloatArray:
    """The minimal nonnegative R = sum R^k blocks[k], where blocks[k] moves down k - 1 levels.

    In continuous time the left side is 0. Rows may fall short, as those of a truncated series do.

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
        return descend(jump, local, single, killing).r[:n, -n:].copy()
    return descend(single, local, jump, killing).g[:n, -n:].copy()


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
