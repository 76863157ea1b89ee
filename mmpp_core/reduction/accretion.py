"""Whether one state or two can stand for a set, and the search for the largest such set.

A set passes if the SQSD and the dispersion of its excised process are within a tolerance of those
of its Poisson fit, or of Heffes' two-state fit. Accretion adds states while the set passes, and
exclusion drops states until it does. Both are greedy: a step tries each side of the set, at the
cost of an excision and a comparison of curves.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mmpp_core.checks import IntArray, positive_number, quoted
from mmpp_core.descriptors import CurveErrors, curve_errors
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP
from mmpp_core.progress import Progress, unheard
from mmpp_core.reduction.excision import excise
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.moments import heffes, one_state
from mmpp_core.reduction.partition import StateSet

_EXACT = CurveErrors(0.0, 0.0)
_States: TypeAlias = str | StateSet | Iterable[int]

_STEPS = 48
"""With more states than this to take, a step takes several."""
_TIE = 1e-3


@dataclass(frozen=True, eq=False)
class SetAssessment:
    """A set's excised process, its two fits, and how far their curves lie from its own.

    Attributes
    ----------
    excised
        The process watched only while it is in the set.
    poisson, two_state
        Its Poisson fit and Heffes' fit.
    poisson_errors, two_state_errors
        The worst relative errors in each fit's SQSD and dispersion.
    tolerance
        The largest error that passes.
    """

    excised: MMPP
    poisson: BirthDeathMMPP
    two_state: BirthDeathMMPP
    poisson_errors: CurveErrors
    two_state_errors: CurveErrors
    tolerance: float

    @property
    def states_needed(self) -> int | None:
        """The fewest states that are within the tolerance: 1, 2, or None if neither is."""
        if self.poisson_errors.worst <= self.tolerance:
            return 1
        return 2 if self.two_state_errors.worst <= self.tolerance else None


def assess_set(
    process: MAP, states: str | StateSet | Iterable[int], *, tolerance: float = 0.01
) -> SetAssessment:
    """Compare a set's excised process with its Poisson fit and with Heffes' fit.

    A set whose rate never varies is a Poisson process, so its errors are 0. That
    includes a set with no arrivals.

    Parameters
    ----------
    process
        An MMPP.
    states
        The set: text such as "40-82", a `StateSet`, or a list of states.
    tolerance
        The largest relative error that passes, in the SQSD and the dispersion: 0.01 is 1%.

    Returns
    -------
    The excised process, both fits, their errors, and `states_needed`.

    References
    ----------
    The dissertation, chapter 3: see docs/methods/sources.md.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> voice = on_off(134, 581.8, 708.8, 1 / 20.53)
    >>> [assess_set(voice, states).states_needed for states in ("120-134", "40-82")]
    [1, 2]
    """
    tolerance = positive_number(tolerance, "tolerance")
    excised = excise(process, states)
    poisson, two_state = one_state(excised), heffes(excised)
    if two_state.n_states == 1:
        return SetAssessment(excised, poisson, two_state, _EXACT, _EXACT, tolerance)
    errors = curve_errors(excised, poisson), curve_errors(excised, two_state)
    return SetAssessment(excised, poisson, two_state, *errors, tolerance)


@dataclass(frozen=True)
class SetStep:
    """One step of `accrete` or `exclude`.

    Attributes
    ----------
    state_set
        The set that was tried.
    error
        The worst relative error in its fit's SQSD and dispersion.
    passes
        Whether that is within the tolerance.
    """

    state_set: StateSet
    error: float
    passes: bool


@dataclass(frozen=True)
class SetSearch:
    """The result of `accrete` or `exclude`.

    Attributes
    ----------
    state_set
        The set that the search settled on.
    passes
        Whether its error is within the tolerance.
    steps
        Each step, from the starting set on.
    """

    state_set: StateSet
    passes: bool
    steps: tuple[SetStep, ...]


def accrete(
    process: MAP,
    states: _States,
    *,
    size: int | None = None,
    tolerance: float = 0.01,
    within: _States | None = None,
    progress: Progress | None = None,
) -> SetSearch:
    """Add neighbouring states while the set passes as Poisson, or with `size=2` as two states.

    If the tolerance ends the growth, the last step is the set that failed. A set that fails from
    the start comes back as it was.

    Parameters
    ----------
    process
        An MMPP.
    states
        The set: text such as "40-82", a `StateSet`, or a list of states.
    size
        The states that the set is to become, 1 or 2. By default the set's own, as in "40-82:2", or
        else 1.
    tolerance
        The largest relative error that passes, in the SQSD and the dispersion: 0.01 is 1%.
    within
        The states that may be added. By default, all.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The final set, whether it passes, and the steps to it.

    References
    ----------
    The dissertation, chapter 3: see docs/methods/sources.md.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> print(accrete(on_off(10, 1.0, 1.0, 1.0), "10", within="9-10").state_set)
    9-10:1
    """
    editor = _SetEditor(process, states, size, tolerance, within)
    report = progress or unheard
    steps = [editor.assess(editor.start)]
    best = steps[0]
    room = np.setdiff1d(editor.allowed, editor.start).size
    strides = [math.ceil(room / _STEPS)] * 2
    while best.passes:
        members = best.state_set.indices
        report((members.size - editor.start.size) / (room + 1))
        tried = []
        for side, candidates in enumerate(editor.outside(members)):
            while candidates.size:
                taken = candidates[: strides[side]]
                tried.append(editor.assess(np.union1d(members, taken)))
                if tried[-1].passes or taken.size == 1:
                    break
                tried.pop()
                strides[side] = taken.size // 2
        if not tried:
            break
        steps.append(min(tried, key=lambda step: step.error))
        if not steps[-1].passes:
            break
        best = steps[-1]
    report(1.0)
    return SetSearch(best.state_set, best.passes, tuple(steps))


def exclude(
    process: MAP,
    states: _States,
    *,
    size: int | None = None,
    tolerance: float = 0.01,
    within: _States | None = None,
    progress: Progress | None = None,
) -> SetSearch:
    """Drop outer states until the set passes as Poisson, or with `size=2` as two states.

    Parameters
    ----------
    process
        An MMPP.
    states
        The set: text such as "40-82", a `StateSet`, or a list of states.
    size
        The states that the set is to become, 1 or 2. By default the set's own, as in "40-82:2", or
        else 1.
    tolerance
        The largest relative error that passes, in the SQSD and the dispersion: 0.01 is 1%.
    within
        The states that may be dropped. By default all, and then the final set always passes.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    The final set, whether it passes, and the steps to it.

    References
    ----------
    The dissertation, chapter 3: see docs/methods/sources.md.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> exclude(on_off(10, 1.0, 1.0, 1.0), "0-10").passes
    True
    """
    editor = _SetEditor(process, states, size, tolerance, within)
    report = progress or unheard
    steps = [editor.assess(editor.start)]
    stride = math.ceil(editor.start.size / _STEPS)
    while not steps[-1].passes:
        members = steps[-1].state_set.indices
        report(1 - members.size / editor.start.size)
        sides = [
            candidates[: min(stride, members.size - 1)] for candidates in editor.inside(members)
        ]
        tried = [(editor.assess(np.setdiff1d(members, side)), side) for side in sides if side.size]
        if not tried:
            break
        # Dropping a far tail changes nothing, so between equals the likelier side goes.
        least = min(step.error for step, _ in tried)
        equals = [pair for pair in tried if pair[0].error <= least * (1 + _TIE)]
        step, dropped = max(equals, key=lambda pair: editor.process.log_stationary[pair[1]].max())
        too_few, enough = 0, dropped.size
        while step.passes and enough - too_few > 1:
            count = (too_few + enough) // 2
            larger = editor.assess(np.setdiff1d(members, dropped[:count]))
            if larger.passes:
                step, enough = larger, count
            else:
                too_few = count
        steps.append(step)
    report(1.0)
    return SetSearch(steps[-1].state_set, steps[-1].passes, tuple(steps))


class _SetEditor:
    """A checked request: it assesses sets, and lines up the states on each side of one.

    A run of a birth-death chain moves at its two ends, and stays a run. Any other set moves on
    its low-rate side and on its high-rate side.
    """

    def __init__(
        self,
        process: MAP,
        states: _States,
        size: int | None,
        tolerance: float,
        within: _States | None,
    ) -> None:
        self.process = reducible(process)
        start = StateSet.of(states)
        size = (start.states or 1) if size is None else size
        if isinstance(size, bool) or not isinstance(size, int | np.integer) or size not in (1, 2):
            raise InputError(f"size is {quoted(size)}, but a set becomes 1 state or 2. Use 1 or 2.")
        self.size, self.tolerance = size, positive_number(tolerance, "tolerance")
        allowed = StateSet.of(range(self.process.n_states) if within is None else within)
        for state_set in (start, allowed):
            state_set.check_within(self.process.n_states)
        self.start, self.allowed = start.indices, allowed.indices
        self.is_run = isinstance(self.process, BirthDeathMMPP) and len(start.runs) == 1

    def assess(self, members: IntArray) -> SetStep:
        state_set = StateSet.from_indices(members, states=self.size)
        excised = excise(self.process, state_set)
        fit, error = heffes(excised), 0.0
        if fit.n_states > 1:
            error = curve_errors(excised, fit if self.size == 2 else one_state(excised)).worst
        return SetStep(state_set, error, error <= self.tolerance)

    def outside(self, members: IntArray) -> list[IntArray]:
        """The states that may join on each side, the nearest first."""
        n, rates = self.process.n_states, self.process.rates
        if self.is_run:
            ends = np.arange(members[0])[::-1], np.arange(members[-1] + 1, n)
            return [self._until_barred(end) for end in ends]
        if isinstance(self.process, BirthDeathMMPP):
            linked = np.append(members - 1, members + 1)
        else:
            links = self.process.generator > 0
            linked = np.flatnonzero(links[members].any(axis=0) | links[:, members].any(axis=1))
        near = np.setdiff1d(np.intersect1d(linked, self.allowed), members)
        log_pi = self.process.log_stationary[members]
        mean = np.average(rates[members], weights=np.exp(log_pi - log_pi.max()))
        near = near[np.argsort(np.abs(rates[near] - mean), kind="stable")]
        return [near[rates[near] < mean], near[rates[near] >= mean]]

    def inside(self, members: IntArray) -> list[IntArray]:
        """The states that may leave on each side, the outermost first."""
        if self.is_run:
            return [self._until_barred(members), self._until_barred(members[::-1])]
        free = np.intersect1d(members, self.allowed)
        free = free[np.argsort(self.process.rates[free], kind="stable")]
        return [free, free[::-1]]

    def _until_barred(self, states: IntArray) -> IntArray:
        return states[np.logical_and.accumulate(np.isin(states, self.allowed))]
