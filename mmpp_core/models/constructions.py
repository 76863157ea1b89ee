"""Processes built from a few numbers, from a distribution of gaps, or from other processes.

D0 and D1 are a MAP's rates of transition without an arrival and with one. Each function returns the
most specific class that its construction allows, so that the quicker solvers apply.
"""

import math
from itertools import combinations

import numpy as np

from mmpp_core.checks import FloatArray, IntArray, positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_RATE, check_state_count
from mmpp_core.models.processes import MAP, MMPP, BirthDeathMMPP, narrowest, require_arrivals
from mmpp_core.models.service import PhaseType, Service
from mmpp_core.models.validation import common_unit
from mmpp_core.numerics.elimination import with_diagonal
from mmpp_core.numerics.matrices import kronecker, kronecker_sum

_MAX_COUNT = 10**15


def poisson(rate: float, *, unit: str = "") -> BirthDeathMMPP:
    """The Poisson process, as an MMPP of one state.

    Parameters
    ----------
    rate
        Arrivals in a unit of time, above 0.
    unit
        The name of the time unit, such as "ms". It is only a label.

    Returns
    -------
    The process.

    Examples
    --------
    >>> poisson(3.0, unit="s")
    <BirthDeathMMPP: 1 state, mean rate 3 per s>
    """
    return BirthDeathMMPP([], [], [positive_number(rate, "rate")], unit=unit)


def on_off(
    lines: int, mean_on: float, mean_off: float, peak_rate: float, *, unit: str = ""
) -> BirthDeathMMPP:
    """Independent sources that each send at `peak_rate` while on. In state i, i are on.

    birth[i] = (lines - i) / mean_off, death[i] = (i + 1) / mean_on, and rates[i] = i peak_rate.

    Parameters
    ----------
    lines
        The number of sources.
    mean_on
        The mean of a source's exponential on period.
    mean_off
        The mean of its exponential off period.
    peak_rate
        The rate of its Poisson arrivals while it is on.
    unit
        The name of the time unit, such as "ms". It is only a label.

    Returns
    -------
    A process of `lines` + 1 states.

    Examples
    --------
    >>> on_off(2, mean_on=1.0, mean_off=1.0, peak_rate=5.0).stationary
    array([0.25, 0.5 , 0.25])
    """
    lines = whole_number(lines, "lines")
    check_state_count(lines + 1, birth_death=True)
    on = np.arange(lines + 1.0)
    with np.errstate(over="ignore"):  # the constructor refuses what overflows
        birth = (lines - on[:-1]) / positive_number(mean_off, "mean_off")
        death = on[1:] / positive_number(mean_on, "mean_on")
        rates = on * positive_number(peak_rate, "peak_rate")
    return BirthDeathMMPP(birth, death, rates, unit=unit)


def on_off_numbers(process: MAP) -> tuple[int, float, float, float] | None:
    """The arguments from which `on_off` builds `process`, if it is identical on-off sources."""
    if not isinstance(process, BirthDeathMMPP) or process.n_states < 2:
        return None
    times = _mean_time(process.death[0]), _mean_time(process.birth[-1])
    numbers = process.n_states - 1, *times, float(process.rates[1])
    try:
        twin = on_off(*numbers)
    except InputError:
        return None
    same = all(
        np.allclose(getattr(twin, name), getattr(process, name), rtol=1e-12, atol=0)
        for name in ("birth", "death", "rates")
    )
    return numbers if same else None


def _mean_time(rate: float) -> float:
    """1 / rate, without the rounding error that inverting twice may leave."""
    mean = 1 / float(rate)
    short = float(f"{mean:.14g}")
    return short if 1 / short == rate else mean


def renewal(gap: Service, *, unit: str = "") -> MAP:
    """The renewal process whose gaps have a phase-type distribution.

    D0 is the gap's generator among its phases, and D1 the outer product of its `exits` and
    `initial`.

    Parameters
    ----------
    gap
        An `Exponential`, `Erlang` or `PhaseType` time, or a `Mixture` of them.
    unit
        The name of the time unit, such as "ms". It is only a label.

    Returns
    -------
    A process with one state for each phase.

    Examples
    --------
    >>> from mmpp_core import Erlang
    >>> renewal(Erlang(3, 0.5))
    <MAP: 3 states, mean rate 2>
    """
    law = PhaseType.of(gap)
    return narrowest(MAP(law.generator, np.outer(law.exits, law.initial), unit=unit))


def thin(process: MAP, keep: float) -> MAP:
    """The arrivals that are left if each is kept, independently, with probability `keep`.

    D0 becomes D0 + (1 - keep) D1, and D1 becomes keep D1.

    Parameters
    ----------
    process
        The arrivals.
    keep
        A probability above 0.

    Returns
    -------
    A process with the same states, and `keep` times the mean rate.

    Examples
    --------
    >>> thin(MMPP([[-1, 1], [3, -3]], [2, 10]), 0.25)
    <BirthDeathMMPP: 2 states, mean rate 1>
    """
    p, share = narrowest(process), positive_number(keep, "keep")
    if share > 1:
        raise InputError(f"keep is {quoted(keep)}, but it is a probability, so at most 1.")
    if isinstance(p, MMPP):
        return _modulated(p, 1.0, p.rates * share)
    return from_moves(p.d0 + (1 - share) * p.d1, share * p.d1, p.unit)


def from_moves(hidden: FloatArray, d1: FloatArray, unit: str) -> MAP:
    """The MAP whose D0 is `hidden`, with the diagonal set in place to balance each row."""
    np.fill_diagonal(hidden, 0.0)
    np.fill_diagonal(hidden, -hidden.sum(axis=1) - d1.sum(axis=1))
    return MAP(hidden, d1, unit=unit)


def rescale(process: MAP, mean_rate: float) -> MAP:
    """The same process, run faster or slower so that it has this mean rate.

    Parameters
    ----------
    process
        The arrivals.
    mean_rate
        The mean rate that is wanted, above 0.

    Returns
    -------
    The process with every rate multiplied by one factor.

    Examples
    --------
    >>> rescale(MMPP([[-1, 1], [3, -3]], [2, 10]), 8).generator
    array([[-2.,  2.],
           [ 6., -6.]])
    """
    p = require_arrivals(process)
    speed = positive_number(mean_rate, "mean_rate") / p.mean_rate
    with np.errstate(over="ignore", invalid="ignore"):
        if isinstance(p, MMPP):
            return _modulated(p, speed, p.rates * speed)
        return MAP(p.d0 * speed, p.d1 * speed, unit=p.unit)


def _modulated(p: MMPP, speed: float, rates: FloatArray) -> MMPP:
    if isinstance(p, BirthDeathMMPP):
        return BirthDeathMMPP(p.birth * speed, p.death * speed, rates, unit=p.unit)
    return MMPP(p.generator * speed, rates, unit=p.unit)


def trunk_overflow(process: MMPP, trunks: int, mean_holding: float) -> MMPP:
    """The arrivals of `process` that find all of `trunks` busy. Holding times are exponential.

    With b trunks busy and the source in state i, the state is b * process.n_states + i. The
    chain is a quasi-birth-death one, and a birth-death one if the source is Poisson.

    Parameters
    ----------
    process
        The calls that are offered.
    trunks
        The number of servers. There is no waiting room.
    mean_holding
        The mean time for which a call holds a trunk.

    Returns
    -------
    The lost calls, as an MMPP of (trunks + 1) * process.n_states states.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> trunk_overflow(poisson(1.0), 2, mean_holding=1.0)
    <BirthDeathMMPP: 3 states, mean rate 0.2>
    """
    source = narrowest(process)
    if not isinstance(source, MMPP):
        raise InputError(
            "This MAP changes state at some arrivals, but the source of a trunk group must be "
            "an MMPP. Pass one whose d1 is diagonal."
        )
    require_arrivals(source)
    trunks = whole_number(trunks, "trunks")
    mean_holding = positive_number(mean_holding, "mean_holding")
    n = source.n_states
    check_state_count((trunks + 1) * n, birth_death=n == 1)
    if trunks / mean_holding > MAX_RATE:
        raise InputError(
            f"mean_holding is {mean_holding:g}, so calls would end at a rate above the limit "
            f"of {MAX_RATE:g}. Use a shorter time unit."
        )
    seized = np.tile(source.rates, trunks)
    freed = np.repeat(np.arange(1.0, trunks + 1) / mean_holding, n)
    rates = np.concatenate([np.zeros(trunks * n), source.rates])
    if n == 1:
        overflow: MMPP = BirthDeathMMPP(seized, freed, rates, unit=source.unit)
    else:
        moves = kronecker(np.eye(trunks + 1), source.generator)
        moves += np.diag(seized, n) + np.diag(freed, -n)
        overflow = MMPP(with_diagonal(moves), rates, unit=source.unit)
    if not overflow.mean_rate > 0:
        raise InputError(
            f"With {trunks:,} trunks the overflow is too rare for a float. Use fewer trunks."
        )
    return overflow


def superpose(a: MAP, b: MAP) -> MAP:
    """The arrivals of `a` and `b` together: the Kronecker sum of their matrices.

    State i of `a` with state j of `b` is state i * b.n_states + j. Two MMPPs give
    an MMPP, and a birth-death MMPP stays one when a Poisson process is added.

    Parameters
    ----------
    a
        One process.
    b
        Another, independent of it, in the same time unit.

    Returns
    -------
    A process of a.n_states * b.n_states states.

    Examples
    --------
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

    Parameters
    ----------
    source
        One copy.
    count
        The number of copies.

    Returns
    -------
    The arrivals of all the copies together.

    Examples
    --------
    >>> identical(MMPP([[-1, 1], [3, -3]], [2, 10]), 100)
    <BirthDeathMMPP: 101 states, mean rate 400>
    """
    source, count = require_arrivals(source), checked_sources(count)
    if count == 1:
        return source
    if isinstance(source, BirthDeathMMPP) and source.n_states <= 2:
        return _identical_birth_death(source, count)
    size = math.comb(count + source.n_states - 1, source.n_states - 1)
    check_state_count(size, birth_death=False)
    occupancy = occupancies(source.n_states, count)
    moves = _moves(occupancy.tolist())
    if isinstance(source, MMPP):
        generator = with_diagonal(_lump(source.generator, moves, size))
        return MMPP(generator, occupancy @ source.rates, unit=source.unit)
    return MAP(_lump(source.d0, moves, size), _lump(source.d1, moves, size), unit=source.unit)


def checked_sources(count: int) -> int:
    """A number of identical sources, from 1 to the limit."""
    count = whole_number(count, "count")
    if count > _MAX_COUNT:
        raise InputError(
            f"count is {quoted(count)}, and the limit is {_MAX_COUNT:.0e}. Use fewer sources."
        )
    return count


def occupancies(states: int, count: int) -> IntArray:
    """For each state of `identical`, a row of how many sources are in each of their states."""
    if states == 1:
        return np.array([[count]])
    if count == 1:
        return np.eye(states, dtype=np.intp)
    bars = np.array(list(combinations(range(count + states - 1), states - 1)))[::-1]
    return np.diff(bars, prepend=-1, append=count + states - 1) - 1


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
    """The lumped matrix: a move has the source's rate, times the copies that can make it."""
    start, end, i, j, copies = moves.T
    lumped = np.zeros((size, size))
    np.add.at(lumped, (start, end), copies * matrix[i, j])
    return lumped
