"""The merged arrivals of independent processes."""

import math
from itertools import combinations_with_replacement

import numpy as np

from mmpp_core.checks import FloatArray, IntArray, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import check_state_count
from mmpp_core.models.processes import (
    MAP,
    MMPP,
    BirthDeathMMPP,
    narrowest,
    require_arrivals,
)
from mmpp_core.models.validation import common_unit
from mmpp_core.numerics.elimination import with_diagonal
from mmpp_core.numerics.matrices import kronecker_sum

_MAX_COUNT = 10**15


def superpose(a: MAP, b: MAP) -> MAP:
    """The arrivals of `a` and `b` together: the Kronecker sum of their matrices.

    State i of `a` with state j of `b` is state i * b.n_states + j. Two MMPPs give
    an MMPP, and a birth-death MMPP stays one when a Poisson process is added.

    >>> from mmpp_core import on_off, poisson
    >>> superpose(on_off(2, 1.0, 1.0, 5.0), poisson(1.0)).rates
    array([ 1.,  6., 11.])
    """
    a, b = narrowest(a), narrowest(b)
    unit = common_unit(a.unit, b.unit)
    for chain, other in ((a, b), (b, a)):
        if isinstance(chain, BirthDeathMMPP) and other.n_states == 1:
            rates = chain.rates + other.mean_rate
            return BirthDeathMMPP(chain.birth, chain.death, rates, unit=unit)
    check_state_count(a.n_states * b.n_states, birth_death=False)
    if isinstance(a, MMPP) and isinstance(b, MMPP):
        rates = np.add.outer(a.rates, b.rates).ravel()
        return MMPP(kronecker_sum(a.generator, b.generator), rates, unit=unit)
    return MAP(kronecker_sum(a.d0, b.d0), kronecker_sum(a.d1, b.d1), unit=unit)


def identical(source: MAP, count: int) -> MAP:
    """`count` independent copies of `source`, lumped exactly.

    A state says only how many copies are in each of the source's N states, so
    there are C(count + N - 1, N - 1). They are in the order of the copies' sorted
    states: 000, 001, 002, 011, ... A two-state MMPP gives a birth-death MMPP,
    whose state is the number of copies in state 1.

    >>> identical(MMPP([[-1, 1], [3, -3]], [2, 10]), 100)
    <BirthDeathMMPP: 101 states, mean rate 400>
    """
    source = narrowest(source)
    count = whole_number(count, "count")
    if count > _MAX_COUNT:
        raise InputError(
            f"count is {quoted(count)}, and the limit is {_MAX_COUNT:.0e}. Use fewer sources."
        )
    require_arrivals(source)
    if count == 1:
        return source
    if isinstance(source, BirthDeathMMPP) and source.n_states <= 2:
        return _identical_birth_death(source, count)
    size = math.comb(count + source.n_states - 1, source.n_states - 1)
    check_state_count(size, birth_death=False)
    occupancy = np.array(
        [
            np.bincount(states, minlength=source.n_states)
            for states in combinations_with_replacement(range(source.n_states), count)
        ]
    )
    moves = _moves(occupancy.tolist())
    if isinstance(source, MMPP):
        generator = with_diagonal(_lump(source.generator, moves, size))
        return MMPP(generator, occupancy @ source.rates, unit=source.unit)
    return MAP(_lump(source.d0, moves, size), _lump(source.d1, moves, size), unit=source.unit)


def _identical_birth_death(source: BirthDeathMMPP, count: int) -> BirthDeathMMPP:
    if source.n_states == 1:
        return BirthDeathMMPP([], [], count * source.rates, unit=source.unit)
    check_state_count(count + 1, birth_death=True)
    second = np.arange(count + 1.0)
    first = count - second
    return BirthDeathMMPP(
        first[:-1] * source.birth,
        second[1:] * source.death,
        first * source.rates[0] + second * source.rates[1],
        unit=source.unit,
    )


def _moves(occupancy: list[list[int]]) -> IntArray:
    """Every way for one copy to go from i to j, as rows (from, to, i, j, copies in i).

    Two lumped states are one move apart if they agree once that copy is set aside.
    """
    sharing: dict[tuple[int, ...], list[tuple[int, int, int]]] = {}
    for state, counts in enumerate(occupancy):
        for i, copies in enumerate(counts):
            if copies:
                others = (*counts[:i], copies - 1, *counts[i + 1 :])
                sharing.setdefault(others, []).append((state, i, copies))
    return np.array(
        [
            (start, end, i, j, copies)
            for group in sharing.values()
            for start, i, copies in group
            for end, j, _ in group
        ]
    )


def _lump(matrix: FloatArray, moves: IntArray, size: int) -> FloatArray:
    start, end, i, j, copies = moves.T
    lumped = np.zeros((size, size))
    np.add.at(lumped, (start, end), copies * matrix[i, j])
    return lumped
