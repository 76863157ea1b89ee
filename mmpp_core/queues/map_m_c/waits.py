"""Waiting times with exponential servers, as mixtures of Erlang times.

Under overload thresholds, those who come later change the service of those ahead. So a tagged
customer is followed through an absorbing chain of states (number waiting ahead, number behind, busy
counts, phase). Those behind are counted only until they alone keep the queue past the last
threshold. By uniformization at a rate q, a time that takes N steps of that chain has

    P(time > x) = sum over j of  exp(-q x) (q x)^j / j!  P(N > j).

Each P(N > j) costs one product of a sparse matrix and a vector.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mmpp_core.checks import FloatArray, IntArray, within_range
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.poisson import poisson_reach, poisson_weights
from mmpp_core.numerics.uniformization import in_steps
from mmpp_core.queues.bounded import TOLERANCE, Bounded
from mmpp_core.queues.distributions import TimeDistribution
from mmpp_core.queues.map_m_c.chain import ServerChain
from mmpp_core.queues.map_m_c.stationary import StationaryLevels

_UNDERFLOW = 750
"""exp(-750) is 0."""
_FOLLOWED = 1e-16
"""A tail is followed to this share of its start. Beyond, its decay rate serves for the moments."""
_NEGLIGIBLE = 1e-22
_MOST_ENTRIES, _MOST_WORK, _WORK_OF_A_STEP = 4e6, 1e9, 1e4


class ErlangMixture(TimeDistribution):
    """The time of N exponential steps, where P(N > j) is tails[j].

    From the table's last entry on, each step ends it with the probability `ending`. Unless that is
    `exact`, a tail's error allows for anything from 0 to the last entry there, and a moment must
    agree with the one that continues at the table's own last ratio.
    """

    def __init__(
        self, tails: FloatArray, rate: float, *, ending: float = 1.0, exact: bool = True
    ) -> None:
        self._tails, self._rate, self._exact = tails, rate, exact
        self._ending = within_range(ending, "The tail's decay in one step", high=1, error=1e-9)

    def _tail(self, x: FloatArray) -> Bounded:
        return Bounded(*np.transpose([self._tail_after(mean) for mean in in_steps(x, self._rate)]))

    def _tail_after(self, mean: float) -> tuple[float, float]:
        last = len(self._tails) - 1
        if poisson_reach(mean)[0] > last + _UNDERFLOW / self._ending:
            return 0.0, 0.0
        j, weights = poisson_weights(mean)
        tails = self._tails.take(j, mode="clip") * (1 - self._ending) ** (j - last).clip(min=0)
        unknown = 0.0 if self._exact else self._tails[last] * weights[j > last].sum()
        return float(weights @ tails), float(unknown)

    def _moment(self, order: int) -> float:
        value = self._continued_moment(order, self._ending)
        if not self._exact and self._tails[-1] > 0:
            other = self._continued_moment(order, 1 - self._tails[-1] / self._tails[-2])
            if abs(other - value) > TOLERANCE * value:
                raise ConvergenceError(
                    f"Moment {order} rests on a part of the tail that was not followed, so it is "
                    "withheld. Use a lower order."
                )
        return value

    def _continued_moment(self, order: int, ending: float) -> float:
        """order! / rate^order times the sum of P(N > j) C(j + order - 1, j)."""
        last = len(self._tails) - 1
        terms, edge = self._tails[:-1] / self._rate, self._tails[-1] / self._rate
        beyond = edge / ending
        with np.errstate(over="ignore", invalid="ignore"):
            for k in range(1, order):
                terms = terms * ((np.arange(last) + k) / self._rate)
                edge *= (last + k - 1) / self._rate
                beyond = (beyond * k / self._rate + edge) / ending
                if not 0 < terms.sum() + beyond < math.inf:
                    break
            return float(order * (terms.sum() + beyond))


class ServerWaits(NamedTuple):
    wait: TimeDistribution
    virtual_wait: TimeDistribution
    sojourn: TimeDistribution


def follow_customer(
    chain: ServerChain, state: StationaryLevels, decay_rate: float
) -> ServerWaits | None:
    """The wait, virtual wait and sojourn time. None if the chain is too large or too stiff to
    follow.

    `decay_rate` is that of the wait's tail, and continues it beyond the steps that are followed.
    """
    servers, room, ones = chain.servers, chain.capacity, np.ones(len(chain.kept))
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

    # Where a customer starts: `arriving` for an arrival, `looking` at an arbitrary time.
    regular = state.regular_levels(np.arange(room - chain.regular))
    found = np.vstack([*state.head[servers:], regular])
    arriving, looking = np.zeros((2, ahead, behind, width))
    arriving[:, 0], looking[:, 0] = found @ chain.up(servers), found
    kinds = [chain.kind(present + 1) for present in range(servers)]
    unqueued = state.head_masses(chain.d1.sum(axis=1))[:servers]
    at_once = np.bincount(kinds, unqueued, len(chain.rates))
    admitted = arriving.sum() + at_once.sum()
    arriving, at_once = arriving.ravel() / admitted, at_once / admitted
    looking = looking.ravel() / (looking.sum() + state.head_masses(ones)[:servers].sum())

    # From each state, the chance to be still waiting, present, or in service after each step.
    waiting, staying = np.ones(len(outflows)), np.ones(len(outflows))
    serving = np.ones_like(at_once)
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
    times = []
    for tails, decay in zip(np.transpose(rows), decays, strict=True):
        stop = (tails <= _FOLLOWED * tails[0]).argmax() + 1
        times.append(ErlangMixture(tails[:stop], rate, ending=decay / rate, exact=False))
    return ServerWaits(*times)


def _moves(chain: ServerChain, ahead: int, behind: int) -> tuple[sparse.csr_array, FloatArray]:
    """The rates among the waiting states, and from each into a service of each kind."""
    servers, places = chain.servers, np.arange(ahead * behind)
    before, after = np.divmod(places, behind)
    present = servers + before + 1 + after
    admits = (after < behind - 1) & (present < (chain.capacity or np.inf))
    kinds = np.searchsorted(chain.starts, present - 1, side="right") - 1

    def moving(rows: IntArray, columns: IntArray, block: FloatArray) -> sparse.csr_array:
        links = sparse.coo_array((np.ones(len(rows)), (rows, columns)), shape=(len(places),) * 2)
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
