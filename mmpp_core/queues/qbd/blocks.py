"""Checks on the blocks of a structured chain."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, check_rates, float_array
from mmpp_core.errors import InputError
from mmpp_core.models.validation import ROW_SUM_TOLERANCE, check_length, off_diagonal_rates

_ROUNDING = 1e-14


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
