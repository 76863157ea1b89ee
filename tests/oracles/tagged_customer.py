"""Waits under a threshold, where those who come later shorten the services ahead.

A customer is followed from a `OneServer` queue through (number ahead, number behind, phase), by
uniformization. The number behind is counted only until it alone reaches the threshold.
"""

from functools import reduce
from itertools import islice

import numpy as np
from scipy import sparse, special, stats

from tests.oracles.embedded_chain import Curve, UnconvergedError
from tests.oracles.service_laws import Atom, Phases

MOST_WORK = 2e10


def can_follow(*laws):
    """Whether the services are all phase-type or all fixed."""
    parts = [part for law in laws for _, part in law.parts]
    return len(parts) == len(laws) and {type(part) for part in parts} in ({Phases}, {Atom})


def curves(queue):
    """The tails of the wait, the virtual wait and the sojourn."""
    return _phase_type(queue) if isinstance(queue.law.parts[0][1], Phases) else _fixed(queue)


def _joining(queue):
    """How a real and a virtual customer weigh the phases, and move them, as they join."""
    room = queue.lengths[: queue.capacity].sum()
    return np.array([queue.d1 / queue.admitted, np.eye(len(queue.d1)) / room])


def _behind(queue, ahead):
    """What an arrival does to the number behind."""
    moves = np.zeros((queue.switch, queue.switch))
    for b in range(queue.switch):
        full = queue.capacity and ahead + 1 + b >= queue.capacity
        moves[b, min(b + (not full), queue.switch - 1)] = 1
    return moves


def _kron(*factors):
    return reduce(lambda a, b: sparse.kron(a, b, "csr"), map(sparse.csr_array, factors))


def _phase_type(queue):
    """The state also holds the phase of the service under way, of the usual kind or the last."""
    laws, levels = (queue.law, queue.last_law), queue.capacity or len(queue.starts)
    n, parts = len(queue.d0), [law.parts[0][1] for law in laws]
    within = sparse.block_diag([part.generator for part in parts]).toarray()
    usual, last = (part.initial for part in parts)
    begins = np.append(usual, 0 * last), np.append(0 * usual, last)

    ahead, behind = np.indices((levels, queue.switch)).reshape(2, -1)
    places, down = sparse.eye_array(len(ahead)), sparse.eye_array(len(ahead), k=-queue.switch)
    arrival = sparse.block_diag([_behind(queue, a) for a in range(levels)], "csr")
    arrival.eliminate_zeros()
    moves = _kron(places, np.eye(len(within)), queue.d0) + _kron(places, within, np.eye(n))
    moves += _kron(arrival, np.eye(len(within)), queue.d1)
    for is_last, begin in enumerate(begins):
        chosen = sparse.diags_array(1.0 * ((ahead + behind >= queue.switch) == is_last))
        moves += _kron(chosen @ down, np.outer(-within.sum(axis=1), begin), np.eye(n))

    busy = []
    for law, part in zip(laws, parts, strict=True):
        stays = part.stays(queue.rate, len(law.ticks(queue.rate)))
        states = zip(stays, queue.during(law), strict=False)
        busy.append(sum(stay[:, None] * state.T[:levels, None] for stay, state in states))
    found = np.zeros((levels, queue.switch, len(within), n))
    found[:, 0] = np.concatenate(busy, axis=1)
    found[0, 0] = np.outer(begins[queue.switch == 1], queue.idle)
    state = np.column_stack([(found @ joining).ravel() for joining in _joining(queue)])

    rate = -moves.diagonal().min()
    tick, served = (sparse.eye_array(len(state)) + moves.T / rate).tocsr(), found[0].size
    alive = []
    while not alive or max(alive[-1]) > 1e-11:
        if len(alive) * tick.nnz > MOST_WORK:
            raise UnconvergedError("the customer takes too long to follow")
        waiting = np.ones(len(state) - served) @ state[served:]
        alive.append([*waiting, waiting[0] + state[:served, 0].sum()])
        state = tick @ state
    x = np.linspace(0, 1, 200) ** 2 * len(alive) / rate
    tails = stats.poisson.pmf(np.arange(len(alive)), rate * x[:, None]) @ alive
    return _named(x, tails.T)


def _named(x, tails):
    names = "wait", "virtual_wait", "sojourn"
    error = np.full(len(x), 1e-11)
    return {name: Curve(x, tail, error) for name, tail in zip(names, tails, strict=True)}


def _rests(queue, law, step):
    """Entry (m, k, i): the time in a service that has m ticks before it, k after, and i whole
    steps left. Given the ticks, the share that is left has a beta distribution."""
    masses = law.ticks(queue.rate)
    m, k = np.indices((len(masses), len(masses)))[..., None]
    shares = special.betainc(k + 1, m + 1, np.linspace(0, 1, round(law.mean / step) + 1))
    return stats.poisson.pmf(m + k + 1, queue.rate * law.mean) / queue.rate * np.diff(shares)


def _fixed(queue, cells=40):
    """A time is the rest of one service and some whole ones, of which only the number of the usual
    kind is in doubt. Both services must be whole numbers of `cells`ths of the usual one."""
    laws, levels = (queue.law, queue.last_law), queue.capacity or len(queue.starts)
    n, switch, step = len(queue.d0), queue.switch, queue.law.mean / cells
    usual, last = (round(law.mean / step) for law in laws)
    assert abs(last * step / queue.last_law.mean - 1) < 1e-12
    ticks = [law.ticks(queue.rate) for law in laws]
    rests = [_rests(queue, law, step) for law in laws]
    before = [
        np.array(list(islice(queue.during(law), len(masses))))
        for law, masses in zip(laws, ticks, strict=True)
    ]
    quiet = _kron(np.eye(switch), np.eye(n) + queue.d0 / queue.rate)

    def after(ahead, chances):
        """`chances` as they stand each number of ticks earlier."""
        tick = quiet + _kron(_behind(queue, ahead), queue.d1 / queue.rate)
        steps = [chances.reshape(switch * n, -1)]
        for _ in range(max(map(len, ticks)) - 1):
            steps.append(tick @ steps[-1])
        return np.reshape(steps, (-1, *chances.shape))

    def from_start(ahead, steps):
        slow, fast = (np.tensordot(masses, steps[: len(masses)], 1) for masses in ticks)
        is_last = ahead + 1 + np.arange(switch) >= switch
        return np.where(is_last[:, None, None], fast, np.roll(slow, 1, axis=2))

    masses = np.zeros((3, (levels + 2) * max(usual, last)))
    joining, none = _joining(queue), np.zeros((switch, n, switch + 1))
    none[..., 0] = 1
    for row, viewer, own in (0, 0, False), (1, 1, False), (2, 0, True):
        # By the number behind and the phase, the chance of each number of usual services to come.
        chances = from_start(0, after(0, none)) if own else none
        if own:
            masses[row, (last if switch == 1 else usual) - 1] = (queue.idle @ joining[0]).sum()
        for ahead in range(1, levels):
            steps, whole = after(ahead, chances), ahead - 1 + own
            for states, rest in zip(before, rests, strict=True):
                pairs = states[:, :, ahead] @ joining[viewer] @ steps[: len(rest), 0]
                for j, part in enumerate(np.tensordot(pairs, rest, ([1, 0], [0, 1]))[: whole + 1]):
                    start = j * usual + (whole - j) * last
                    masses[row, start : start + len(part)] += part
            chances = from_start(ahead, steps)
    return _named(step * np.arange(masses.shape[1]), masses[:, ::-1].cumsum(axis=1)[:, ::-1])
