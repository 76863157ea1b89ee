"""A long birth-death chain without its far tails, and a bound on what that changes in its queue.

The bound is for one server with no capacity. Run both chains back from now, on one path until the
whole chain first enters a tail. With tails of mass M that are entered at the rate F, they part
within a time t with a chance of at most 2M + Ft. The two queues are the same unless they do, or a
busy period is older than t.

The work A(t) that arrives in a time t has E[exp(theta (A(t) - t))] <= exp(-gamma t), where -gamma
is the largest eigenvalue of Q + (H(-theta) - 1) Lambda - theta I, since the chain is reversible.
Chernoff's bound at steps of 1 / theta, with B = e (1 + theta / gamma), then gives

    P(the busy period is older than t) <= B exp(-gamma t),    P(work > x) <= B exp(-theta x).

A rare state that builds a long backlog makes theta and gamma small, and so the bound large.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from mmpp_core.checks import EPSILON
from mmpp_core.models import MAP, BirthDeathMMPP, Service, narrowest
from mmpp_core.models.passage import log_resistances
from mmpp_core.models.service import longest_part

_FEW_STATES = 200
_LOG_NEGLIGIBLE = math.log(1e-30)
_NEVER = 1e-40
"""The chance of a busy period older than the time that the bound looks back."""
_MOST_TRIALS = 20


def needed_states(process: MAP) -> range:
    """All the states, but for the far tails of a long birth-death chain.

    A tail of mass M behind a boundary of flow F holds the chain for M / F at a time. It is cut if
    M, and the backlog M^2 / F that it could build, are below 1e-30 at every boundary within it,
    counted in arrivals at the peak rate.
    """
    chain = narrowest(process)
    if not isinstance(chain, BirthDeathMMPP) or chain.n_states <= _FEW_STATES:
        return range(chain.n_states)
    peak = math.log(chain.rates.max())
    boost, resistances = 2 * (peak - math.log(chain.mean_rate)), log_resistances(chain)

    def negligible(step: int) -> int:
        masses = np.logaddexp.accumulate(chain.log_stationary[::step])[:-1]
        weights = boost + np.logaddexp(masses, 2 * masses + resistances[::step] + peak)
        return int(np.cumprod(weights < _LOG_NEGLIGIBLE).sum())

    return range(negligible(1), chain.n_states - negligible(-1))


def without_far_tails(process: MAP) -> MAP:
    """The process on its `needed_states`. Probabilities near 1e-30, and decay rates, do change."""
    chain, kept = narrowest(process), needed_states(process)
    if len(kept) == chain.n_states or not isinstance(chain, BirthDeathMMPP):
        return process
    moves, states = slice(kept.start, kept.stop - 1), slice(kept.start, kept.stop)
    return BirthDeathMMPP(
        chain.birth[moves], chain.death[moves], chain.rates[states], unit=chain.unit
    )


@dataclass(frozen=True)
class Change:
    """No probability changes by more than `chance`. Both tails are below height exp(-rate x)."""

    chance: float
    height: float
    rate: float

    def is_within(self, error: float, order: int) -> bool:
        """Whether the moment of this order changes by no more than `error`.

        The change is at most the integral of order x^(order - 1) times the lesser of the bounds.
        """
        reach = (math.log(self.height / self.chance) + order) / self.rate
        return error > 0 and math.log(self.chance) + order * math.log(reach) <= math.log(error)


def trimmed(whole: MAP, service: Service) -> tuple[MAP, Change, Change] | None:
    """The process without its far tails, and the changes in the queue's times and in its lengths.

    None if it has no such tails, or no bound is found.
    """
    short = without_far_tails(whole)
    if not (isinstance(whole, BirthDeathMMPP) and isinstance(short, BirthDeathMMPP)):
        return None
    if short is whole:
        return None
    theta = min(service.decay_rate / 2, 1 / longest_part(service))
    for _ in range(_MOST_TRIALS):
        if _drain(whole, service, theta) > 0:
            break
        theta /= 8
    theta /= 2  # The first that drains may only just do so.
    gamma = min(_drain(chain, service, theta) for chain in (whole, short))
    if not gamma > 0:
        return None
    kept, flows = needed_states(whole), np.exp(-log_resistances(whole))
    mass = whole.stationary[: kept.start].sum() + whole.stationary[kept.stop :].sum()
    entries = np.pad(flows, 1)[[kept.start, kept.stop]].sum()
    height = math.e * (1 + theta / gamma)
    chance = 2 * mass + entries * math.log(height / _NEVER) / gamma + 2 * _NEVER
    # Arrivals see a state up to so many times as often, and the mean rate changes too.
    bias = 2 * whole.rates.max() / whole.mean_rate
    if not (chance := float(bias * chance)) < 1:
        return None
    # A sojourn adds a service to the work, and each one who waits has a service in it.
    growth, half = -service.complement(np.array([-theta, -theta / 2]))
    height *= bias * (2 + growth)
    return short, Change(chance, height, theta), Change(chance, height, math.log1p(half))


def _drain(chain: BirthDeathMMPP, service: Service, theta: float) -> float:
    """gamma, less what rounding could have added to it."""
    exits = np.append(chain.birth, 0.0) + np.append(0.0, chain.death)
    arriving = -service.complement(-theta) * chain.rates
    links = np.sqrt(chain.birth) * np.sqrt(chain.death)
    least = eigvalsh_tridiagonal(exits + theta - arriving, links, select="i", select_range=(0, 0))
    return float(least[0] - 32 * EPSILON * (exits + theta + arriving).max())
