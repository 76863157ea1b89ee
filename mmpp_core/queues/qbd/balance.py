"""A check of a solved QBD that knows nothing of the method: the global balance equations."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError

Blocks = Callable[[int], FloatArray]

_TOLERANCE = 1e-8
_NEGLIGIBLE = 1e-12
"""A share of a level's flow that any of its phases may miss."""
_UNDERFLOW = 1e-140
"""Logarithmic reduction leaves out probabilities that are a little below this."""


def probes(first: int, top: int | None = None) -> list[int]:
    """Levels to check: at each end, where the blocks start to repeat, and ever further beyond."""
    levels = {0, first // 2, first - 1, first, first + 2, first + 30, first + 1000}
    if top is not None:
        levels = {k for k in levels if k < top} | {top // 2, top}
    return sorted(k for k in levels if k >= 0)


def with_neighbours(levels: Iterable[int], top: int | None = None) -> list[int]:
    """The levels whose vectors `check_balance` needs."""
    near = {k + step for k in levels for step in (-1, 0, 1)}
    return sorted(k for k in near if k >= 0 and (top is None or k <= top))


def check_balance(
    levels: Iterable[int],
    vectors: Mapping[int, FloatArray],
    local: Blocks,
    up: Blocks,
    down: Blocks,
) -> None:
    """Refuse stationary `vectors` unless as much flows into each state of `levels` as out of it.

    up(k) leads from k to k + 1, and down(k) back. No diagonal of a local block is read. The test is
    relative to each level's own flow, so it is as sharp far into the tail as at its start.
    """
    for k in levels:
        moves = np.array(local(k))
        np.fill_diagonal(moves, 0.0)
        inflow, leaving = vectors[k] @ moves, moves.sum(axis=1)
        if k - 1 in vectors:
            inflow += vectors[k - 1] @ up(k - 1)
            leaving += down(k - 1).sum(axis=1)
        if k + 1 in vectors:
            inflow += vectors[k + 1] @ down(k)
            leaving += up(k).sum(axis=1)
        outflow = vectors[k] * leaving
        floor = _NEGLIGIBLE * outflow.sum() + _UNDERFLOW * leaving.max()
        if not (abs(inflow - outflow) <= _TOLERANCE * outflow + floor).all():
            raise ConvergenceError(
                f"The flows into and out of level {k:,} do not balance, so the result is "
                "withheld. Lower the load, or narrow the range of rates."
            )
