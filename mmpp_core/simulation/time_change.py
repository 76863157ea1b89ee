"""Short sample paths of birth-death MMPPs, by a random time change.

The chain is drawn first. The arrivals are then N(L(t)), where N is a Poisson process of rate 1 and
L(t) is the integral of the rate up to t. The cost is a Python step for each change of state.

Unlike `sample_path`, this needs no compiled code, and the chain and N each keep their own random
numbers. So with one seed, a small change in a rate moves the path only a little.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray
from mmpp_core.models import BirthDeathMMPP


@dataclass(frozen=True, eq=False)
class ChainPath:
    """The chain is in `states[k]` from `edges[k]` to `edges[k + 1]`."""

    edges: FloatArray
    states: NDArray[np.int64]
    arrivals: FloatArray

    def excised(self, kept: NDArray[np.bool_]) -> "ChainPath":
        """Only the stays that are `kept`, joined end to end."""
        elapsed = np.append(0.0, np.cumsum(np.diff(self.edges) * kept))
        inside = kept[np.searchsorted(self.edges, self.arrivals) - 1]
        arrivals = np.interp(self.arrivals[inside], self.edges, elapsed)
        return ChainPath(np.append(elapsed[:-1][kept], elapsed[-1]), self.states[kept], arrivals)


def time_changed_path(process: BirthDeathMMPP, duration: float, *, seed: int) -> ChainPath:
    """The chain and the arrivals from time 0 to `duration`, starting in the likeliest state."""
    moves, events = np.random.default_rng(seed).spawn(2)
    up, down = np.append(process.birth, 0.0), np.append(0.0, process.death)
    edges, states = [0.0], [int(process.stationary.round(9).argmax())]
    while True:
        state = states[-1]
        leaving = up[state] + down[state]
        edges.append(min(edges[-1] + moves.exponential() / leaving, duration))
        if edges[-1] == duration:
            break
        states.append(state + 1 if moves.random() * leaving < up[state] else state - 1)
    integral = np.append(0.0, np.cumsum(np.diff(edges) * process.rates[states]))
    unit_times = np.cumsum(events.exponential(size=int(1.2 * integral[-1]) + 200))
    arrivals = np.interp(unit_times[unit_times < integral[-1]], integral, edges)
    return ChainPath(np.array(edges), np.array(states), arrivals)
