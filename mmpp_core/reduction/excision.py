"""Excision: the censored chain, which is a process watched only while it is in a set of states.

With E the set and F the other states, its generator is Q_EE + Q_EF (-Q_FF)^-1 Q_FE. GTH elimination
finds that in O(n^3) for n states. A birth-death chain has a closed form, in O(n).
"""

from collections.abc import Iterable

import numpy as np

from mmpp_core.checks import IntArray
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP
from mmpp_core.models.passage import log_resistances
from mmpp_core.models.processes import truncated, unchecked
from mmpp_core.numerics.elimination import censor, states_reaching
from mmpp_core.numerics.logarithms import log_normalise
from mmpp_core.reduction.guards import beyond_floats, birth_death_with_masses, reducible
from mmpp_core.reduction.partition import StateSet


def excise(process: MAP, states: str | StateSet | Iterable[int]) -> MMPP:
    """The MMPP that is left when the time spent outside `states` is cut out.

    Q_E = Q_EE + Q_EF (-Q_FF)^-1 Q_FE, with F the other states. The states keep
    their order and arrival rates, which may all be 0. A birth-death MMPP gives a
    birth-death MMPP, whatever the set.

    Parameters
    ----------
    process
        An MMPP.
    states
        The set: text such as "40-82", a `StateSet`, or a list of states.

    Returns
    -------
    An MMPP of the set's states, numbered from 0. Its generator is Q_E, and the original's Q.

    References
    ----------
    The dissertation, chapter 3: see docs/methods/sources.md.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> excise(on_off(4, 1.0, 1.0, 5.0), "1-3").birth
    array([3., 2.])
    """
    process = reducible(process)
    state_set = StateSet.of(states)
    state_set.check_within(process.n_states)
    if not isinstance(process, BirthDeathMMPP):
        return _excise_general(process, state_set.indices)
    if len(state_set.runs) > 1:
        return _excise_with_gaps(process, state_set.indices)
    return truncated(process, state_set.first, state_set.last)


def _excise_with_gaps(process: BirthDeathMMPP, kept: IntArray) -> BirthDeathMMPP:
    """Across a gap the boundaries' resistances add, and the flow is the inverse of the sum."""
    log_pi = process.log_stationary[kept]
    log_flows = -np.logaddexp.reduceat(log_resistances(process)[: kept[-1]], kept[:-1])
    birth, death = np.exp(log_flows - log_pi[:-1]), np.exp(log_flows - log_pi[1:])
    return birth_death_with_masses(
        birth, death, process.rates[kept], log_normalise(log_pi), process.unit
    )


def _excise_general(process: MMPP, kept: IntArray) -> MMPP:
    generator = censor(process.generator, kept)
    for links in (generator > 0, generator.T > 0):
        if states_reaching(links, np.array([0])).size < kept.size:
            raise beyond_floats()
    return unchecked(MMPP, process.unit, generator=generator, rates=process.rates[kept])
