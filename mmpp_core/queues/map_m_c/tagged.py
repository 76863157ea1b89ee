"""Waits under overload thresholds, where those who come later change the service of those ahead.

A waiting customer is followed through the states (waiting ahead, behind, crew, phase). Those
behind are counted only until they alone keep the queue past the last threshold. The chain is
uniformised, so each time is a number of Poisson steps.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.queues.distributions import TimeDistribution
from mmpp_core.queues.map_m_c.chain import ServerChain
from mmpp_core.queues.map_m_c.stationary import Stationary
from mmpp_core.queues.map_m_c.tables import PoissonSteps

_FOLLOWED = 1e-16
"""A tail is followed to this share of its start. Beyond, its decay rate serves for the moments."""
_NEGLIGIBLE = 1e-22
_MOST_ENTRIES, _MOST_WORK, _WORK_OF_A_STEP = 4e6, 1e9, 1e4


class Waits(NamedTuple):
    wait: TimeDistribution
    virtual_wait: TimeDistribution
    sojourn: TimeDistribution


def follow_customer(chain: ServerChain, state: Stationary, decay_rate: float) -> Waits | None:
    """The three times, or None if the chain is too large or too stiff to follow."""
    servers, ones = chain.servers, np.ones(len(chain.kept))
    room = chain.capacity
    if room is None:
        # Arrivals that come in rare bursts find far longer queues than an onlooker does.
        lengths = state.length(ones), state.length(chain.d1.sum(axis=1))
        ends = (x.isf(max(_NEGLIGIBLE * x.sf(chain.regular - 1), 1e-300)) for x in lengths)
        room = int(max(*ends, chain.regular)) + 1
    ahead, behind, width = room - servers, chain.regular - servers + 1, state.total.size
    entries = width + np.count_nonzero(chain.local(room)) + np.count_nonzero(chain.up(room))
    if ahead * behind * (entries + width * len(chain.rates)) > _MOST_ENTRIES:
        return None
    moves, served = _moves(chain, ahead, behind)
    outflows = moves.sum(axis=1) + served.sum(axis=1)
    rate = float(max(outflows.max(initial=0), chain.rates.max()))
    step = sparse.csr_array(moves + sparse.diags_array(rate - outflows)) / rate
    served = served[: behind * width] / rate

    regular = state.regular_levels(np.arange(room - chain.regular))
    found = np.vstack([*state.head[servers:], regular])
    arriving, looking = np.zeros((2, ahead, behind, width))
    arriving[:, 0], looking[:, 0] = found @ chain.up(servers), found
    kinds = [chain.kind(present + 1) for present in range(servers)]
    at_once = np.bincount(
        kinds, state.head_masses(chain.d1.sum(axis=1))[:servers], len(chain.rates)
    )
    admitted = arriving.sum() + at_once.sum()
    arriving, at_once = arriving.ravel() / admitted, at_once / admitted
    looking = looking.ravel() / (looking.sum() + state.head_masses(ones)[:servers].sum())

    waiting, staying, serving = (
        np.ones(len(outflows)),
        np.ones(len(outflows)),
        np.ones_like(at_once),
    )
    rows: list[FloatArray] = []
    for _ in range(int(_MOST_WORK / (step.nnz + _WORK_OF_A_STEP))):
        staying_on = arriving @ staying + at_once @ serving
        rows.append(np.array([arriving @ waiting, looking @ waiting, staying_on]))
        if (rows[-1] <= _FOLLOWED * rows[0]).all():
            break
        waiting, staying = step @ waiting, step @ staying
        staying[: len(served)] += served @ serving
        serving = serving * (1 - chain.rates / rate)
    else:
        return None
    decays = decay_rate, decay_rate, min(decay_rate, chain.rates.min())
    return Waits(
        *(
            PoissonSteps(
                t[: (t <= _FOLLOWED * t[0]).argmax() + 1], rate, ending=decay / rate, exact=False
            )
            for t, decay in zip(np.transpose(rows), decays, strict=True)
        )
    )


def _moves(chain: ServerChain, ahead: int, behind: int) -> tuple[sparse.csr_array, FloatArray]:
    """The rates among the waiting states, and from each into a service of each kind."""
    servers, places = chain.servers, np.arange(ahead * behind)
    before, after = np.divmod(places, behind)
    present = servers + before + 1 + after
    admits = (after < behind - 1) & (present < (chain.capacity or np.inf))
    kinds = np.searchsorted(chain.starts, present - 1, side="right") - 1

    def moving(rows: IntArray, columns: IntArray, block: FloatArray) -> sparse.csr_array:
        links = sparse.coo_array(
            (np.ones(len(rows)), (rows, columns)), shape=(len(places), len(places))
        )
        return sparse.csr_array(sparse.kron(links, sparse.coo_array(block), format="csr"))

    up = chain.up(servers)
    moves = moving(places, places + admits, up) + moving(places, places, chain.local(servers))
    served = np.zeros((len(places), len(up), len(chain.rates)))
    for kind, start in enumerate(chain.starts):
        if (kinds == kind).any():
            down = chain.down(max(start, servers))
            queued = places[(kinds == kind) & (before > 0)]
            moves += moving(queued, queued - behind, down)
            served[(kinds == kind) & (before == 0), :, kind] = down.sum(axis=1)
    return moves, served.reshape(-1, len(chain.rates))
