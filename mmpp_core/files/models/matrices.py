"""From matrices to a process: faults are refused by row, and rounded diagonals are mended.

The matrices are held sparse, so a birth-death chain too large for a general model still reads.
"""

from dataclasses import dataclass
from decimal import Decimal
from typing import Any

import numpy as np

from mmpp_core.checks import FloatArray, float_array
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_GENERAL_STATES, MAX_RATE, check_state_count
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Stream
from mmpp_core.models.validation import ROW_SUM_TOLERANCE, check_length
from mmpp_core.numerics.elimination import with_diagonal

ALWAYS_ROUNDING = 1e-3
NEVER_ROUNDING = 0.03
"""A row's sum, as a share of its total rate. Between the two, the written digits decide."""


@dataclass(frozen=True)
class ModelReading:
    """A process, and what was mended, assumed or left out in reading it."""

    process: Stream
    notes: tuple[str, ...] = ()


def from_birth_death(birth: Any, death: Any, rates: Any, unit: str) -> ModelReading:
    """The last state's birth rate and the first's death rate may be given, as 0."""
    birth, death, rates = map(_vector, (birth, death, rates), ("birth", "death", "rates"))
    if len(birth) == len(death) == len(rates) > 0 and birth[-1] == death[0] == 0:
        birth, death = birth[:-1], death[1:]
    return ModelReading(BirthDeathMMPP(birth, death, rates, unit=unit))


def from_generator(generator: Any, rates: Any, unit: str) -> ModelReading:
    """`rates` is a row, a column or a diagonal matrix."""
    q = _square(generator, "the generator", signed_diagonal=True)
    if not is_flat(rates):
        if not _is_banded(matrix := _square(rates, "the rates"), 0):
            raise InputError(
                "The matrix of arrival rates has entries off its diagonal. Give a list of rates, "
                "or name the matrices D0 and D1."
            )
        rates = matrix.diagonal()
    notes = _mending([q], "the generator", "its")
    return ModelReading(_mmpp(q, _vector(rates, "rates"), unit), notes)


def from_d0_d1(first: Any, second: Any, unit: str) -> ModelReading:
    """The most specific kind of process that the two matrices allow."""
    d0, d1 = _square(first, "D0", signed_diagonal=True), _square(second, "D1")
    if d0.shape != d1.shape:
        raise InputError(
            f"D0 has {d0.shape[0]} rows and D1 has {d1.shape[0]}. Give both one row and one "
            "column for each state."
        )
    notes = _mending([d0, d1], "D0 + D1", "D0's")
    if _is_banded(d1, 0):
        return ModelReading(_mmpp(d0, d1.diagonal(), unit), notes)
    check_state_count(d0.shape[0], birth_death=False)
    hidden = with_diagonal(d0.toarray()) - np.diag(d1.sum(axis=1))
    return ModelReading(MAP(hidden, d1.toarray(), unit=unit), notes)


def is_sparse(values: object) -> bool:
    return hasattr(values, "tocsr")


def is_flat(values: Any) -> bool:
    """Whether it is a row, a column or one number."""
    return sum(side > 1 for side in np.shape(values)) < 2


def _vector(values: Any, name: str) -> FloatArray:
    check_length(values, birth_death=True)
    if not is_flat(values):
        raise InputError(f"{name} has shape {values.shape}, but it must be one row or one column.")
    return float_array(values.toarray() if is_sparse(values) else values, name).ravel()


def _square(values: Any, name: str, *, signed_diagonal: bool = False) -> Any:
    """A sparse matrix of rates. Only a signed diagonal may hold numbers below 0."""
    from scipy.sparse import csr_array

    check_length(values, birth_death=True)
    values = values.reshape(1, 1) if values.shape in ((), (1,)) else values
    if values.ndim != 2 or not values.shape[0] == values.shape[1] > 0:
        raise InputError(
            f"The shape of {name} is {' × '.join(map(str, values.shape))}, but it must be square. "
            "Give it one row and one column for each state."
        )
    if values.dtype.kind not in "biuf":
        raise InputError(f"The entries of {name} are not all real numbers. Give only rates.")
    matrix = csr_array(values.astype(float, copy=False))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    entries = matrix.tocoo()
    signed = (entries.row == entries.col) & signed_diagonal
    for bad, rule in (
        (~np.isfinite(entries.data), "a rate must be a finite number"),
        ((entries.data < 0) & ~signed, "a rate must be 0 or more"),
        (np.abs(entries.data) > MAX_RATE * np.where(signed, 1e4, 1), f"the limit is {MAX_RATE:g}"),
    ):
        if bad.any():
            k = bad.argmax()
            raise InputError(
                f"Row {entries.row[k]} of {name} has {entries.data[k]:g} in column "
                f"{entries.col[k]}, but {rule}. Correct that entry; rows count from 0."
            )
    return matrix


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
    diagonal, moves = matrices[0].diagonal(), matrices[0].tocoo(copy=True)
    moves.data[moves.row == moves.col] = 0
    totals: Any = sum(matrix.sum(axis=1) for matrix in (moves, *matrices[1:]))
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
    change = f"(counting from 0): {diagonal[worst]:.10g} became {-totals[worst]:.10g}"
    return (f"The diagonal was off by rounding, and was mended in {where} {change}.",)


def _rounding(entries: FloatArray) -> float:
    """The most that rounding moves a row's sum, whether to so many decimals or so many digits."""
    numbers = [Decimal(f"{entry:.15g}").normalize() for entry in entries.tolist()]
    digits = max(len(number.as_tuple().digits) for number in numbers)
    finest = min(int(number.as_tuple().exponent) for number in numbers)
    return sum(0.5 * 10.0 ** max(finest, number.adjusted() + 1 - digits) for number in numbers)


def _mmpp(moves: Any, rates: FloatArray, unit: str) -> MMPP:
    """A faulty birth-death chain goes to `MMPP` if it fits, to be refused in a matrix's terms."""
    n, birth, death = moves.shape[0], moves.diagonal(1), moves.diagonal(-1)
    sound = len(rates) == n and birth.all() and death.all()
    if _is_banded(moves, 1) and (sound or n > MAX_GENERAL_STATES):
        return BirthDeathMMPP(birth, death, rates, unit=unit)
    check_state_count(n, birth_death=False)
    return MMPP(with_diagonal(moves.toarray()), rates, unit=unit)


def _is_banded(matrix: Any, width: int) -> bool:
    rows, columns = matrix.nonzero()
    return bool(np.all(np.abs(rows - columns) <= width))
