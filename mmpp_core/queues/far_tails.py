"""A long birth-death chain without its far tails, and a bound on what that changes in its queue.

Run both chains back from now, on one path until the whole chain first enters a tail. With tails of
mass M that are entered at the rate F, they part within a time t with a chance of at most 2M + Ft.
The two queues are the same unless they do, or the queue remembers what happened before t. So all
that is needed is a bound B exp(-gamma t) on the chance that it remembers. There are two.

One server that is stable under its slowest service forgets when it is idle. Let Q be the chain's
generator, Lambda its arrival rates, and H(-theta) the largest E[exp(theta X)] of a service time X.
The work A(t) that arrives in a time t has E[exp(theta (A(t) - t))] <= exp(-gamma t), where -gamma
is the largest eigenvalue of Q + (H(-theta) - 1) Lambda - theta I, since the chain is reversible.
Chernoff's bound at steps of 1 / theta, with B = e (1 + theta / gamma), then gives

    P(the busy period is older than t) <= B exp(-gamma t),    P(work > x) <= B exp(-theta x).

A rare state that builds a long backlog makes theta and gamma small, and so the bound large.

For any other queue the bound rests on an assumption, not a proof: that its length crosses L levels
no more slowly than a random walk with no drift, in L^2 of its longest services. L is the capacity,
or else the servers plus the last threshold, and Chernoff's bound covers the levels above those.
A threshold that slows the service can hold a long queue for far longer, so it gets no such bound.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from mmpp_core.checks import EPSILON
from mmpp_core.models import MAP, BirthDeathMMPP, Service, narrowest
from mmpp_core.models.passage import log_resistances
from mmpp_core.models.processes import truncated
from mmpp_core.models.service import longest_part
from mmpp_core.models.station import Overload

NEGLIGIBLE = 1e-30
_FEW_STATES = 200
_MOST_TRIALS = 20


def needed_states(process: MAP, negligible: float = NEGLIGIBLE) -> range:
    """All the states, but for the far tails of a long birth-death chain.

    A tail of mass M behind a boundary of flow F holds the chain for M / F at a time. It is cut if
    M, and the backlog M^2 / F that it could build, are below `negligible` at every boundary
    within it, counted in arrivals at the peak rate.
    """
    chain = narrowest(process)
    if not isinstance(chain, BirthDeathMMPP) or chain.n_states <= _FEW_STATES:
        return range(chain.n_states)
    peak = math.log(chain.rates.max())
    boost, resistances = 2 * (peak - math.log(chain.mean_rate)), log_resistances(chain)

    def tail_length(step: int) -> int:
        masses = np.logaddexp.accumulate(chain.log_stationary[::step])[:-1]
        weights = boost + np.logaddexp(masses, 2 * masses + resistances[::step] + peak)
        return int(np.cumprod(weights < math.log(negligible)).sum())

    return range(tail_length(1), chain.n_states - tail_length(-1))


def without_far_tails(process: MAP, negligible: float = NEGLIGIBLE) -> MAP:
    """The process on its `needed_states`. Decay rates, and probabilities that small, do change."""
    chain, kept = narrowest(process), needed_states(process, negligible)
    if len(kept) == chain.n_states or not isinstance(chain, BirthDeathMMPP):
        return process
    return truncated(chain, kept[0], kept[-1])


@dataclass(frozen=True)
class Change:
    """A bound on the difference between a distribution in the two queues.

    No probability changes by more than `chance`. Both tails are below height exp(-rate x) at
    `start` + x.
    """

    chance: float
    height: float
    rate: float
    start: float = 0.0

    def is_within(self, error: float, order: int) -> bool:
        """Whether the moment of this order changes by no more than `error`.

        The change is at most the integral of order x^(order - 1) times the lesser of the bounds.
        """
        reach = self.start + (math.log(self.height) - math.log(self.chance) + order) / self.rate
        return error > 0 and math.log(self.chance) + order * math.log(reach) <= math.log(error)


class _Memory(NamedTuple):
    """The queue remembers a time t ago with a chance below height exp(-gamma t).

    `times` and `lengths` bound the tails. Their `chance` is still to be filled in.
    """

    height: float
    gamma: float
    times: Change
    lengths: Change


def changes(
    whole: BirthDeathMMPP,
    service: Service,
    servers: int = 1,
    capacity: int | None = None,
    overload: Overload = (),
    negligible: float = NEGLIGIBLE,
) -> tuple[Change, Change] | None:
    """What leaving out the far tails can change in the queue's times, and in its lengths.

    None if the chain has no such tails, or no bound is found.
    """
    short, kept = without_far_tails(whole, negligible), needed_states(whole, negligible)
    if short is whole or not isinstance(short, BirthDeathMMPP):
        return None
    chains, services = (whole, short), [service, *dict(overload).values()]
    memories = [_busy_period(chains, services)] if servers == 1 else []
    if (servers > 1 or capacity or overload) and all(
        later.mean <= earlier.mean for earlier, later in pairwise(services)
    ):
        levels = capacity or servers + max(dict(overload), default=0)
        memories.append(_random_walk(chains, services, servers, levels, endless=not capacity))
    memory = max(filter(None, memories), key=lambda found: found.gamma, default=None)
    if memory is None:
        return None
    mass = whole.stationary[: kept.start].sum() + whole.stationary[kept.stop :].sum()
    entries = np.pad(np.exp(-log_resistances(whole)), 1)[[kept.start, kept.stop]].sum()
    remembered = 1e-10 * negligible
    look_back = (math.log(memory.height) - math.log(remembered)) / memory.gamma
    # Admitted arrivals see a state up to so many times as often, and their rate changes too.
    blocked = max(each.mean for each in services) if capacity else 0.0
    bias = 2 * whole.rates.max() / (whole.stationary @ (whole.rates / (1 + blocked * whole.rates)))
    chance = float(bias * (2 * mass + entries * look_back + 2 * remembered))
    times, lengths = (
        replace(tail, chance=chance, height=bias * tail.height)
        for tail in (memory.times, memory.lengths)
    )
    return (times, lengths) if chance < 1 else None


def _busy_period(chains: Sequence[BirthDeathMMPP], services: Sequence[Service]) -> _Memory | None:
    """Chernoff's bound for one server. None unless it is stable under each of the services."""
    theta = _first_theta(services)
    for _ in range(_MOST_TRIALS):
        if _gamma(chains[0], services, theta) > 0:
            break
        theta /= 8
    theta /= 2  # The first with a positive gamma may only just have one.
    gamma = min(_gamma(chain, services, theta) for chain in chains)
    if not gamma > 0:
        return None
    height = math.e * (1 + theta / gamma)
    # A sojourn adds a service to the work, and each one who waits has a service in it.
    tails = height * (2 + max(_growths(services, theta)))
    per_customer = math.log1p(min(_growths(services, theta / 2)))
    return _Memory(height, gamma, Change(1, tails, theta), Change(1, tails, per_customer))


def _random_walk(
    chains: Sequence[BirthDeathMMPP],
    services: Sequence[Service],
    servers: int,
    levels: int,
    *,
    endless: bool,
) -> _Memory | None:
    """The assumed bound. Above `levels`, an `endless` queue is like one with one fast server."""
    theta = _first_theta(services)
    height, memory, lengths = math.e, levels**2 / theta, Change(1, 1, 1, levels)
    if endless:
        above = _busy_period(chains, [services[-1].with_mean(services[-1].mean / servers)])
        if above is None:
            return None
        height, memory = above.height, memory + levels / above.gamma
        lengths = replace(above.lengths, start=levels)
    # A time is at most the services of those present and one more. With E[exp(s X)] <= exp(half),
    # its tail follows from E[exp(half length)].
    half = lengths.rate / 2
    s = theta * min(1, half / math.log1p(max(_growths(services, theta))))
    times = Change(1, 2 * lengths.height, s, (levels + 1) * half / s)
    return _Memory(height, 1 / memory, times, lengths)


def _first_theta(services: Sequence[Service]) -> float:
    """A rate at which every E[exp(theta X)] is moderate: 1 / theta is a long service."""
    return min(min(each.decay_rate / 2, 1 / longest_part(each)) for each in services)


def _growths(services: Sequence[Service], theta: float) -> list[float]:
    """E[exp(theta X)] - 1 for each service time X."""
    return [-float(each.complement(-theta)) for each in services]


def _gamma(chain: BirthDeathMMPP, services: Sequence[Service], theta: float) -> float:
    """gamma, less what rounding could have added to it."""
    exits = np.append(chain.birth, 0.0) + np.append(0.0, chain.death)
    arriving = max(_growths(services, theta)) * chain.rates
    links = np.sqrt(chain.birth) * np.sqrt(chain.death)
    least = eigvalsh_tridiagonal(exits + theta - arriving, links, select="i", select_range=(0, 0))
    return float(least[0] - 32 * EPSILON * (exits + theta + arriving).max())
