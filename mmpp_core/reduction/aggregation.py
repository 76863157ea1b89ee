"""Replace each set of states by one state or two.

One rule covers the dissertation's lower, middle and upper cases: every set keeps
its probability mass, and the flow between any two sets is kept. A new transition
rate is a flow divided by a mass.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property
from itertools import product
from typing import Literal, TypeAlias, get_args

import numpy as np

from mmpp_core import display
from mmpp_core.checks import FloatArray, IntArray, check_choice
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_GENERAL_STATES
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP
from mmpp_core.models.processes import unchecked
from mmpp_core.numerics.elimination import with_diagonal
from mmpp_core.reduction.excision import excise
from mmpp_core.reduction.guards import (
    SMALLEST_RATE,
    beyond_floats,
    birth_death_with_masses,
    check_masses,
    reducible,
)
from mmpp_core.reduction.moments import TwoStates, fit_two_states
from mmpp_core.reduction.partition import Partition, StateSet

Order: TypeAlias = Literal["high-first", "ascending"]
Role: TypeAlias = Literal["kept", "one", "high", "low"]


@dataclass(frozen=True)
class Origin:
    """What a state of an aggregated process stands for.

    Attributes
    ----------
    state_set
        The set that it replaces. For a kept state, that state alone.
    role
        "kept", "one" for a set's only state, or "high" or "low" for a state of a pair.
    """

    state_set: StateSet
    role: Role


@dataclass(frozen=True, eq=False)
class Aggregation:
    """An aggregated process, and the partition that it came from.

    Attributes
    ----------
    process
        The smaller MMPP.
    partition
        The sets that were replaced.
    """

    process: MMPP
    partition: Partition
    _layout: "_Layout" = field(repr=False)

    @cached_property
    def origins(self) -> tuple[Origin, ...]:
        """One for each state of `process`, in order."""
        layout = self._layout
        origins = {int(layout.place[s.first]): Origin(s, "one") for s in layout.sets}
        for state_set in layout.pairs:
            high, low = layout.pair_states(state_set)
            origins[high], origins[low] = Origin(state_set, "high"), Origin(state_set, "low")
        for old, new in enumerate(layout.place.tolist()):
            if new not in origins:
                origins[new] = _kept(old)
        return tuple(origins[new] for new in range(len(layout.rates)))

    _repr_html_ = display.aggregation


def aggregate(
    process: MAP, partition: str | Partition, *, order: Order = "high-first"
) -> Aggregation:
    """Replace each set of an MMPP by a Poisson state, or by Heffes' two states.

    The new states stand where each set's first state stood. `order` says which of
    a pair comes first. A set whose rate never varies gets one state, even if two
    were asked for. A birth-death MMPP stays one if every set is a single run.

    Parameters
    ----------
    process
        An MMPP.
    partition
        The sets and what each becomes, such as "0-39:1, 40-82:2". Other states are kept.
    order
        Which state of a pair comes first: "high-first", or "ascending" for the low rate.

    Returns
    -------
    The smaller `process`, which has the same mean rate, and the `origins` of its states.

    References
    ----------
    The dissertation, chapter 3: see docs/methods/sources.md.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> aggregate(on_off(4, 1.0, 1.0, 5.0), "0-1:1, 3-4:1").process.rates
    array([ 4., 10., 16.])
    """
    process = reducible(process)
    check_order(order)
    if not isinstance(partition, Partition):
        partition = Partition.parse(partition)
    partition.check_within(process.n_states)
    layout = _lay_out(process, partition, order)
    with np.errstate(over="ignore"):  # a rate that overflows is refused
        if isinstance(process, BirthDeathMMPP) and all(len(s.runs) == 1 for s in layout.sets):
            return Aggregation(_join_birth_death(process, layout), partition, layout)
        return Aggregation(_join_general(process, layout), partition, layout)


def check_order(order: Order) -> None:
    """Refuse anything but the two orders of a pair."""
    check_choice(order, "order", *get_args(Order))


@dataclass(frozen=True, eq=False)
class _Layout:
    """The new states, before they are joined by transitions."""

    sets: list[StateSet]
    """The sets that are not kept."""
    pairs: dict[StateSet, TwoStates]
    """The fits of those that become two states."""
    high: int
    """The place of the high-rate state in its pair, 0 or 1."""
    place: IntArray
    """For each old state, the new state that it falls in, or the first of its pair."""
    log_masses: FloatArray
    rates: FloatArray

    def pair_states(self, state_set: StateSet) -> list[int]:
        """The new states of a two-state set: the high one, then the low one."""
        first = int(self.place[state_set.first])
        return [first + self.high, first + 1 - self.high]


@cache
def _kept(state: int) -> Origin:
    return Origin(StateSet(((state, state),)), "kept")


def _lay_out(process: MMPP, partition: Partition, order: Order) -> _Layout:
    sets = [state_set for state_set in partition.sets if state_set.states]
    fits = ((s, fit_two_states(excise(process, s))) for s in sets if s.states == 2)
    pairs = {state_set: fit for state_set, fit in fits if fit is not None}

    # Each state is led by the first of its set, and only a leader takes up new states.
    leader = np.arange(process.n_states)
    width = np.ones_like(leader)
    for state_set in sets:
        for first, last in state_set.runs:
            leader[first : last + 1] = state_set.first
            width[first : last + 1] = 0
        width[state_set.first] = 2 if state_set in pairs else 1
    place = (width.cumsum() - width)[leader]

    # Weights are relative to each set's likeliest state, so a far tail does not underflow.
    log_pi = process.log_stationary
    log_largest = np.full(process.n_states, -np.inf)
    np.maximum.at(log_largest, leader, log_pi)
    weights = np.exp(log_pi - log_largest[leader])
    leaders = np.repeat(np.arange(process.n_states), width)
    totals = np.bincount(leader, weights)[leaders]
    log_masses = log_largest[leaders] + np.log(totals)
    rates = np.bincount(leader, weights * process.rates)[leaders] / totals

    layout = _Layout(sets, pairs, int(order == "ascending"), place, log_masses, rates)
    for state_set, fit in pairs.items():
        states = layout.pair_states(state_set)
        log_masses[states] += fit.log_shares
        rates[states] = fit.rates
    return layout


def _join_birth_death(process: BirthDeathMMPP, layout: _Layout) -> BirthDeathMMPP:
    """Every boundary between sets keeps its flow, pi[k] birth[k]."""
    log_pi, log_masses = process.log_stationary, layout.log_masses
    old = np.flatnonzero(layout.place[1:] != layout.place[:-1])
    new = layout.place[old + 1] - 1
    birth, death = np.empty((2, len(log_masses) - 1))
    birth[new] = process.birth[old] * np.exp(log_pi[old] - log_masses[new])
    death[new] = process.death[old] * np.exp(log_pi[old + 1] - log_masses[new + 1])
    for state_set, fit in layout.pairs.items():
        inside = layout.place[state_set.first]
        birth[inside], death[inside] = fit.leaving[layout.high], fit.leaving[1 - layout.high]
    return birth_death_with_masses(birth, death, layout.rates, log_masses, process.unit)


def _join_general(process: MMPP, layout: _Layout) -> MMPP:
    """Every transition between sets hands its flow to the new states at its two ends."""
    size = len(layout.rates)
    if size > MAX_GENERAL_STATES:
        raise InputError(
            f"A set with a gap in it makes the result a general MMPP, here of {size:,} states, "
            f"and the limit for those is {MAX_GENERAL_STATES:,}. Aggregate more states, or "
            "use sets without gaps."
        )
    start, end, rate = _transitions(process)
    crossing = layout.place[start] != layout.place[end]
    start, end = start[crossing], end[crossing]
    log_flows = process.log_stationary[start] + np.log(rate[crossing])
    log_shares = _log_flow_shares(process, layout)

    generator = np.zeros((size, size))
    floored = False
    for side_out, side_in in product((0, 1), repeat=2):
        logs = log_flows + log_shares[side_out, start] + log_shares[side_in, end]
        used = np.isfinite(logs)
        rows, columns = layout.place[start[used]] + side_out, layout.place[end[used]] + side_in
        values = np.exp(logs[used] - layout.log_masses[rows])
        floored |= bool((values < SMALLEST_RATE).any())
        np.add.at(generator, (rows, columns), np.maximum(values, SMALLEST_RATE))
    for state_set, fit in layout.pairs.items():
        states = layout.pair_states(state_set)
        floored |= bool((fit.leaving < SMALLEST_RATE).any())
        generator[states, states[::-1]] = np.maximum(fit.leaving, SMALLEST_RATE)
    if not np.isfinite(with_diagonal(generator)).all():
        raise beyond_floats()
    result = reducible(unchecked(MMPP, process.unit, generator=generator, rates=layout.rates))
    if floored:
        check_masses(result, layout.log_masses)
    return result


def _transitions(process: MMPP) -> tuple[IntArray, IntArray, FloatArray]:
    """The start, end and rate of every transition."""
    if isinstance(process, BirthDeathMMPP):
        lower = np.arange(process.n_states - 1)
        rates = np.append(process.birth, process.death)
        return np.append(lower, lower + 1), np.append(lower + 1, lower), rates
    start, end = np.nonzero(process.generator > 0)
    return start, end, process.generator[start, end]


def _log_flow_shares(process: MMPP, layout: _Layout) -> FloatArray:
    """The shares of each old state's flows that go to new states `place` and `place + 1`."""
    shares = np.zeros((2, process.n_states))
    shares[1] = -np.inf
    for state_set, fit in layout.pairs.items():
        if isinstance(process, BirthDeathMMPP) and len(state_set.runs) == 1:
            shares[:, state_set.last] = -np.inf, 0.0
        else:
            shares[:, state_set.indices] = fit.log_shares[[layout.high, 1 - layout.high], None]
    return shares
