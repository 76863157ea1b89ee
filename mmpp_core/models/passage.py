"""First passages of a birth-death chain (the dissertation's Lemmas 3.3.2 to 3.3.4).

With pi the stationary vector, the boundary between i and i + 1 has the resistance R[i] = 1 / (pi[i]
birth[i]), the inverse of the flow across it. The mean time from i to i + 1 is R[i] (pi[0] + ... +
pi[i]), and exit probabilities are ratios of sums of resistances. Every term is positive and is
summed as a logarithm, so the results hold in the far tails. n states cost O(n).
"""

import math
import sys
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray, locked, quoted, whole_number
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models.processes import MAP, BirthDeathMMPP, narrowest
from mmpp_core.numerics.logarithms import log_sum


@dataclass(frozen=True, eq=False)
class FirstExit:
    """How the chain first leaves a run of states. Entry k is for a start in the run's state k.

    Attributes
    ----------
    down
        The probability of leaving to the state below the run.
    up
        The probability of leaving to the state above it.
    mean_time
        The mean time until the chain leaves, either way.
    """

    down: FloatArray
    up: FloatArray
    mean_time: FloatArray


def passage_time(process: MAP, start: int, target: int) -> float:
    """The mean time that a birth-death chain takes from `start` to first reach `target`.

    Parameters
    ----------
    process
        A birth-death MMPP. Its arrival rates play no part.
    start
        A state, counted from 0.
    target
        Another state, or the same one.

    Returns
    -------
    The mean first-passage time, which is 0 if the two states are the same.

    References
    ----------
    Lemmas 3.3.2 to 3.3.4 of the dissertation that docs/methods/sources.md describes.

    Examples
    --------
    >>> round(passage_time(BirthDeathMMPP([2, 1], [4, 3], [0, 1, 2]), 0, 2), 9)
    3.5
    """
    chain = _birth_death(process)
    start, target = _state(chain, start, "start"), _state(chain, target, "target")
    if start == target:
        return 0.0
    if start < target:
        steps = _log_steps_up(chain)[start:target]
    else:
        steps = _log_steps_down(chain)[target:start]
    return float(_times(np.array([log_sum(steps)]))[0])


def first_exit(process: MAP, first: int, last: int) -> FirstExit:
    """Where and when a birth-death chain first leaves the states `first` to `last`.

    Parameters
    ----------
    process
        A birth-death MMPP. Its arrival rates play no part.
    first
        The lowest state of the run, counted from 0.
    last
        Its highest state. At least one state must lie outside the run.

    Returns
    -------
    The probabilities `down` and `up`, and the `mean_time`, for a start in each state of the run.

    References
    ----------
    Lemmas 3.3.2 to 3.3.4 of the dissertation that docs/methods/sources.md describes.

    Examples
    --------
    >>> first_exit(BirthDeathMMPP([2, 1], [4, 3], [0, 1, 2]), 1, 1).down
    array([0.8])
    """
    chain = _birth_death(process)
    first, last = _state(chain, first, "first"), _state(chain, last, "last")
    size = last - first + 1
    if size < 1:
        raise InputError(f"The run {first}-{last} is backwards. Write {last}-{first}.")
    if size == chain.n_states:
        raise InputError(
            f"The run {first}-{last} holds every state, so the chain never leaves it. "
            "Leave out at least one state."
        )
    never, surely = np.full(size, -np.inf), np.zeros(size)
    if first == 0:
        down, up = never, surely
        time = _sums_from(_log_steps_up(chain)[: last + 1])
    elif last == chain.n_states - 1:
        down, up = surely, never
        time = _sums_to(_log_steps_down(chain)[first - 1 :])
    else:
        resistance = log_resistances(chain)[first - 1 : last + 1]
        below, above = _sums_to(resistance)[:-1], _sums_from(resistance)[1:]
        total = np.logaddexp(below, above)
        down, up = above - total, below - total
        # From v, the mean time spent in j is pi[j] below[min(v, j)] above[max(v, j)] / total.
        pi = chain.log_stationary[first : last + 1]
        beyond = np.append(_sums_from(pi + above)[1:], -np.inf)
        time = np.logaddexp(down + _sums_to(pi + below), up + beyond)
    return FirstExit(locked(np.exp(down)), locked(np.exp(up)), locked(_times(time)))


def log_resistances(chain: BirthDeathMMPP) -> FloatArray:
    """For each boundary between i and i + 1, the logarithm of 1 / (pi[i] birth[i])."""
    return -(chain.log_stationary[:-1] + np.log(chain.birth))


def _log_steps_up(chain: BirthDeathMMPP) -> FloatArray:
    return _sums_to(chain.log_stationary)[:-1] + log_resistances(chain)


def _log_steps_down(chain: BirthDeathMMPP) -> FloatArray:
    return _sums_from(chain.log_stationary)[1:] + log_resistances(chain)


def _sums_to(logs: FloatArray) -> FloatArray:
    """Running sums, as logarithms, from the first entry to each. `_sums_from` runs to the last."""
    return np.logaddexp.accumulate(logs)


def _sums_from(logs: FloatArray) -> FloatArray:
    return _sums_to(logs[::-1])[::-1]


def _times(logs: FloatArray) -> FloatArray:
    if logs.max() > math.log(sys.float_info.max):
        raise ConvergenceError(
            f"The mean time is about 10^{logs.max() / math.log(10):.0f}, which a "
            "float cannot hold. Choose states nearer to those the chain visits."
        )
    return np.exp(logs)


def _birth_death(process: MAP) -> BirthDeathMMPP:
    chain = narrowest(process)
    if not isinstance(chain, BirthDeathMMPP):
        raise InputError(
            f"This {type(chain).__name__} is not a birth-death MMPP. Passage times "
            "need an MMPP whose chain moves only between neighbouring states."
        )
    return chain


def _state(chain: BirthDeathMMPP, value: int, name: str) -> int:
    state = whole_number(value, name, minimum=0)
    if state >= chain.n_states:
        raise InputError(
            f"{name} is {quoted(state)}, but the states are 0 to {chain.n_states - 1}."
        )
    return state
