"""Short sample paths of birth-death MMPPs.

The library's simulator is compiled on first use, which a class should not wait for. These paths
also keep their random numbers as a slider moves, so the picture changes smoothly.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_views.workspace.caching import shared_cache


@dataclass(frozen=True, eq=False)
class Path:
    """The chain is in `states[k]` from `edges[k]` to `edges[k + 1]`."""

    edges: FloatArray
    states: NDArray[np.int64]
    arrivals: FloatArray

    def excised(self, kept: NDArray[np.bool_]) -> "Path":
        """Only the stays that are `kept`, joined end to end."""
        clock = np.append(0.0, np.cumsum(np.diff(self.edges) * kept))
        inside = kept[np.searchsorted(self.edges, self.arrivals) - 1]
        arrivals = np.interp(self.arrivals[inside], self.edges, clock)
        return Path(np.append(clock[:-1][kept], clock[-1]), self.states[kept], arrivals)


@shared_cache(lambda path: 2**17 + 16 * (len(path.edges) + len(path.arrivals)))
def path_of(process: mc.BirthDeathMMPP, duration: float, *, seed: int = 3) -> Path:
    """It starts in the likeliest state. Arrivals are a unit Poisson stream on the rate's clock."""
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
    clock = np.append(0.0, np.cumsum(np.diff(edges) * process.rates[states]))
    ticks = np.cumsum(events.exponential(size=int(1.2 * clock[-1]) + 200))
    return Path(
        np.array(edges), np.array(states), np.interp(ticks[ticks < clock[-1]], clock, edges)
    )
