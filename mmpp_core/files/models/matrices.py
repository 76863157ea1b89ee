"""From matrices to a process: faults are refused by row, and rounded diagonals are mended.

The matrices are held sparse, so a birth-death chain too large for a general model still reads.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from mmpp_core.checks import FloatArray, float_array
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_RATE, check_state_count
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Stream
from mmpp_core.models.validation import ROW_SUM_TOLERANCE
from mmpp_core.numerics.elimination import with_diagonal

ALWAYS_ROUNDING = 1e-3
NEVER_ROUNDING = 0.03
"""A row's sum, as a share of its total rate. Between the two, the written digits decide."""


@dataclass(frozen=True)
class ModelReading:
    """A process, and what was mended, assumed or left out in reading it."""

    process: Stream
    notes: tuple[str, ...] = ()


def from_generator(generator: Any, rates: Any, unit: str) -> ModelReading:
    """`rates` is a row, a column or a diagonal matrix."""
    from scipy.sparse import diags_array

    q = _square(generator, "the generator")
    _check_entries(q, "the generator", signed_diagonal=True)
    if min(np.shape(rates), default=1) > 1 and np.ndim(rates) == 2:
        matrix = _square(rates, "the rates")
        if not _is_banded(matrix, 0):
            raise InputError(
                "The matrix of arrival rates has entries off its diagonal. Give a list of rates, "
                "or name the matrices D0 and D1."
            )
        rates = matrix.diagonal()
    rates = vector(rates, "rates")
    if len(rates) != q.shape[0]:
        raise InputError(
            f"The generator has {q.shape[0]} rows, but there are {len(rates)} arrival rates. "
            "Give one for each row."
        )
    _check_entries(diags_array(rates).tocsr(), "the arrival rates", signed_diagonal=False)
    notes = _mending([q], "the generator", "its")
    return ModelReading(_mmpp(q, rates, unit), notes)


def from_d0_d1(first: Any, second: Any, unit: str) -> ModelReading:
    """The most specific kind of process that the two matrices allow."""
    d0, d1 = _square(first, "D0"), _square(second, "D1")
    if d0.shape != d1.shape:
        raise InputError(
            f"D0 has {d0.shape[0]} rows and D1 has {d1.shape[0]}. Give both one row and one "
            "column for each state."
        )
    _check_entries(d0, "D0", signed_diagonal=True)
    _check_entries(d1, "D1", signed_diagonal=False)
    notes = _mending([d0, d1], "D0 + D1", "D0's")
    if _is_banded(d1, 0):
        return ModelReading(_mmpp(d0, d1.diagonal(), unit), notes)
    check_state_count(d0.shape[0], birth_death=False)
    hidden = with_diagonal(_off_diagonal(d0).toarray()) - np.diag(d1.sum(axis=1))
    return ModelReading(MAP(hidden, d1.toarray(), unit=unit), notes)


def vector(values: Any, name: str) -> FloatArray:
    """A row, a column or one number, as a flat array."""
    shape = np.shape(values)
    check_state_count(max(shape, default=1), birth_death=True)
    if sum(side > 1 for side in shape) > 1:
        raise InputError(f"{name} has shape {shape}, but it must be one row or one column.")
    return float_array(values.toarray() if is_sparse(values) else values, name).ravel()


def is_sparse(values: object) -> bool:
    return hasattr(values, "tocsr")


def _square(values: Any, name: str) -> Any:
    from scipy.sparse import csr_array

    shape = np.shape(values)
    check_state_count(max(shape, default=1), birth_death=True)
    if shape in ((), (1,)):
        values, shape = np.reshape(values, (1, 1)), (1, 1)
    if len(shape) != 2 or shape[0] != shape[1] or not shape[0]:
        raise InputError(
            f"The shape of {name} is {' × '.join(map(str, shape))}, but it must be square. "
            "Give it one row and one column for each state."
        )
    if values.dtype.kind not in "biuf":
        raise InputError(f"The entries of {name} are not all real numbers. Give only rates.")
    if is_sparse(values):
        try:
            getattr(values, "check_format", bool)(True)
        except ValueError:
            raise InputError(f"The sparse form of {name} is damaged. Save it again.") from None
    else:
        values = np.asarray(values, dtype=float)
    matrix = csr_array(values, dtype=float)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    return matrix


def _check_entries(matrix: Any, name: str, *, signed_diagonal: bool) -> None:
    entries = matrix.tocoo()
    rows, columns, values = entries.row, entries.col, entries.data
    signed = (rows == columns) & signed_diagonal
    for bad, rule in (
        (~np.isfinite(values), "a rate must be a finite number"),
        ((values < 0) & ~signed, "a rate must be 0 or more"),
        (np.abs(values) > MAX_RATE * np.where(signed, 1e4, 1), f"the limit is {MAX_RATE:g}"),
    ):
        if bad.any():
            k = bad.argmax()
            column = "" if name.endswith("rates") else f" in column {columns[k]}"
            raise InputError(
                f"Row {rows[k]} of {name} has {values[k]:g}{column}, but {rule}. "
                "Correct that entry; rows count from 0."
            )


def _mix_up(matrices: list[Any]) -> str:
    """The remedy where the matrices follow another convention, which no diagonal would mend."""
    first, whole = matrices[0], sum(matrices[1:], matrices[0])
    slack = ALWAYS_ROUNDING * np.abs(first.diagonal())
    if (np.abs(whole.sum(axis=0)) <= slack).all():
        return "The columns sum to 0, so transpose: a row holds the rates out of a state."
    if len(matrices) > 1 and (np.abs(first.sum(axis=1)) <= slack).all():
        return "D0's own rows sum to 0, so if it is the generator Q, give D0 = Q - D1."
    if (first.diagonal() > 0).any() and np.allclose(whole.sum(axis=1), 1, atol=ALWAYS_ROUNDING):
        return "Every row sums to 1, as probabilities do. Give rates, such as (P - I) / step."
    return ""


def _mending(matrices: list[Any], name: str, whose: str) -> tuple[str, ...]:
    """The note for diagonals that are off by rounding. Any that is off by more is refused."""
    first, *others = matrices
    diagonal = first.diagonal()
    totals: Any = sum(matrix.sum(axis=1) for matrix in (_off_diagonal(first), *others))
    sums = diagonal + totals
    rows = np.flatnonzero(np.abs(sums) > ROW_SUM_TOLERANCE * totals)
    for row in rows:
        gap, total = abs(sums[row]), totals[row]
        if gap <= ALWAYS_ROUNDING * total:
            continue
        entries = np.concatenate([m.data[m.indptr[row] : m.indptr[row + 1]] for m in matrices])
        if gap > NEVER_ROUNDING * total or gap > _rounding(entries) * (1 + 1e-9):
            remedy = _mix_up(matrices) or f"Did you mean {0.0 - total:.10g} on {whose} diagonal?"
            raise InputError(
                f"Row {row} of {name} sums to {sums[row]:.6g}, not 0, which is more than "
                f"rounding explains. {remedy} Rows count from 0."
            )
    if not rows.size:
        return ()
    worst = rows[np.argmax(np.abs(sums[rows]) / totals[rows])]
    where = f"{len(rows):,} rows, most in row {worst}" if len(rows) > 1 else f"row {worst}"
    return (
        (
            f"The diagonal was off by rounding, and was mended in {where} (counting from 0): "
            f"{diagonal[worst]:.10g} became {-totals[worst]:.10g}."
        ),
    )


def _rounding(entries: FloatArray) -> float:
    """The most that rounding moves a row's sum, whether to so many decimals or so many digits."""
    numbers = [Decimal(f"{entry:.15g}").normalize() for entry in entries.tolist()]
    digits = max(len(number.as_tuple().digits) for number in numbers)
    finest = min(int(number.as_tuple().exponent) for number in numbers)
    return sum(0.5 * 10.0 ** max(finest, number.adjusted() + 1 - digits) for number in numbers)


def _mmpp(moves: Any, rates: FloatArray, unit: str) -> MMPP:
    birth, death = moves.diagonal(1), moves.diagonal(-1)
    if _is_banded(moves, 1):
        for missing, step in ((birth == 0, 1), (death == 0, -1)):
            if missing.any():
                row = int(missing.argmax()) + (step < 0)
                raise InputError(
                    f"State {row + step} cannot be reached from state {row}, but the chain must "
                    f"be irreducible. Give row {row} a rate in column {row + step}, counting "
                    "from 0, or remove the states that are cut off."
                )
        return BirthDeathMMPP(birth, death, rates, unit=unit)
    check_state_count(len(rates), birth_death=False)
    return MMPP(with_diagonal(_off_diagonal(moves).toarray()), rates, unit=unit)


def _off_diagonal(matrix: Any) -> Any:
    entries = matrix.tocoo(copy=True)
    entries.data[entries.row == entries.col] = 0
    return entries.tocsr()


def _is_banded(matrix: Any, width: int) -> bool:
    rows, columns = matrix.nonzero()
    return bool(np.all(np.abs(rows - columns) <= width))
