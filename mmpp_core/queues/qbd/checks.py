"""Checks on a structured chain: of its blocks as given, and of its solution.

The solution is put into the global balance equations, a test that shares nothing with the solvers.
"""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, check_rates, float_array
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models.validation import ROW_SUM_TOLERANCE, check_length, off_diagonal_rates

_ROUNDING = 1e-14
Blocks = Callable[[int], FloatArray]

_TOLERANCE = 1e-8
_NEGLIGIBLE = 1e-12
"""A share of a level's flow that any of its phases may miss."""
_UNDERFLOW = 1e-140
"""Logarithmic reduction leaves out probabilities that are a little below this."""


def block(values: ArrayLike, name: str, shape: tuple[int, int] | None = None) -> FloatArray:
    """A new matrix of this shape, or else a square one. A number is a 1 by 1 matrix."""
    check_length(values, birth_death=False)
    matrix = np.atleast_2d(float_array(values, name))
    if not matrix.size or matrix.shape != (shape or (len(matrix), len(matrix))):
        rule = f"have shape {shape}" if shape else "be a square matrix"
        raise InputError(
            f"{name} has shape {matrix.shape}, but it must {rule}. Give it a row for each "
            "phase that it leaves and a column for each that it enters."
        )
    return matrix


def is_discrete(local: FloatArray, moves: Mapping[str, FloatArray]) -> bool:
    """Whether the rows sum to probabilities. A generator's diagonal cancels the rest of its row."""
    sums = local.sum(axis=1) + sum(move.sum(axis=1) for move in moves.values())
    return bool(local.diagonal().min() > -ROW_SUM_TOLERANCE * np.median(sums))


def shortfall(
    name: str,
    local: FloatArray,
    moves: Mapping[str, FloatArray],
    *,
    discrete: bool,
    allowed: bool = False,
) -> FloatArray:
    """How far each row's sum falls short of 1, or of 0 in continuous time, beyond rounding.

    Refuses negative rates, a sum that is too large and, unless `allowed`, one that is too small.
    """
    totals = off_diagonal_rates(local, name).sum(axis=1)
    for label, move in moves.items():
        check_rates(move, label)
        totals += move.sum(axis=1)
    target = float(discrete)
    missing: FloatArray = target - local.diagonal() - totals
    size = np.maximum(totals, target)
    bad = (-missing if allowed else abs(missing)) > ROW_SUM_TOLERANCE * size
    if bad.any():
        row = int(bad.argmax())
        remedy = (
            "Scale the row down."
            if discrete and totals[row] > 1
            else f"Did you mean {target - totals[row]:.10g} on the diagonal of {name}?"
        )
        raise InputError(
            f"Row {row} of the blocks sums to {target - missing[row]:.10g}, but every row must "
            f"sum to 1 in discrete time, or to 0 in continuous time. {remedy}"
        )
    return np.where(missing > _ROUNDING * size, missing, 0.0)


def check_balance(
    vectors_of: Callable[[list[int]], Iterable[FloatArray]],
    blocks: tuple[Blocks, Blocks, Blocks],
    first: int,
    top: int | None = None,
) -> None:
    """Refuse stationary vectors unless, at sample levels, each state's inflow equals its outflow.

    `vectors_of` gives the vectors of an ascending list of levels. `blocks` are the functions
    local(k), up(k) from k to k + 1, and down(k) back. No diagonal of a local block is read. The
    blocks repeat from level `first` to `top`, and the sample is at each end, at `first`, and ever
    further beyond it. The test is relative to each level's own flow, so it is as sharp far into the
    tail as at its start.
    """
    local, up, down = blocks
    wanted = {0, first // 2, first - 1, first, first + 2, first + 30, first + 1000}
    if top is not None:
        wanted = {k for k in wanted if k < top} | {top // 2, top}
    levels = sorted(k for k in wanted if k >= 0)
    near = {k + step for k in levels for step in (-1, 0, 1)}
    needed = sorted(k for k in near if k >= 0 and (top is None or k <= top))
    vectors = dict(zip(needed, vectors_of(needed), strict=True))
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
