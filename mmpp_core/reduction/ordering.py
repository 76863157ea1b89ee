"""Orders in which to list the states of a chain, so that a run of them makes a natural set."""

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import IntArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, BirthDeathMMPP, narrowest
from mmpp_core.models.processes import state_rates

STATE_ORDERS = ("index", "level", "rate")


def state_order(process: MAP, by: str) -> IntArray:
    """Every state once, by "index", "level" or "rate". Ties go by rate, then by index.

    >>> from mmpp_core import on_off, superpose
    >>> both = superpose(on_off(1, 1.0, 1.0, 5.0), on_off(2, 1.0, 1.0, 1.0))
    >>> both.rates[state_order(both, "level")]
    array([0., 1., 5., 2., 6., 7.])
    """
    process = narrowest(process)
    if not isinstance(by, str) or by not in STATE_ORDERS:
        raise InputError(
            f"There is no order of states named {quoted(by)}. "
            f"Choose one of {', '.join(STATE_ORDERS)}."
        )
    if by == "index":
        return np.arange(process.n_states)
    rates = state_rates(process)
    return np.lexsort((rates, state_levels(process)) if by == "level" else (rates,))


def state_levels(process: MAP) -> IntArray:
    """Each state's level: no transition changes it by more than one.

    Level 0 holds those states of the lowest rate that lie farthest from any higher rate.
    A state's level is the number of transitions, either way, between it and level 0. In a
    birth-death chain it is the index.
    """
    process = narrowest(process)
    if isinstance(process, BirthDeathMMPP):
        return np.arange(process.n_states)
    linked = process.generator > 0
    linked = linked | linked.T
    rates = state_rates(process)
    depth = _distances(linked, rates > rates.min())
    return _distances(linked, depth == depth.max())


def _distances(linked: NDArray[np.bool_], start: NDArray[np.bool_]) -> IntArray:
    """The fewest links from `start` to each state, or -1 throughout if it is empty."""
    distances = np.full(len(linked), -1)
    frontier, steps = start, 0
    while frontier.any():
        distances[frontier] = steps
        frontier, steps = linked[frontier].any(axis=0) & (distances < 0), steps + 1
    return distances
