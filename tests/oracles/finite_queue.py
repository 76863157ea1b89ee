"""One server with a capacity, naively: dense and sparse chains, and M/G/1/K in mpmath."""

import math
import random

import mpmath as mp
import numpy as np
from scipy import sparse
from scipy.linalg import block_diag, expm
from scipy.sparse.linalg import spsolve


def _stationary(rates):
    q = rates.copy()
    for k in range(len(q) - 1, 0, -1):
        q[:k, k] /= q[k, :k].sum()
        q[:k, :k] += np.outer(q[:k, k], q[k, :k])
    p = np.ones(len(q))
    for k in range(1, len(q)):
        p[k] = p[:k] @ q[:k, k]
    return p / p.sum()


class DenseQueue:
    """`services` maps a number present to the (initial, generator) that applies from there."""

    def __init__(self, process, services, capacity):
        self.d0, self.d1, self.capacity = process.d0, process.d1, capacity
        self.services = {
            t: (np.array(a, float), np.array(g, float)) for t, (a, g) in services.items()
        }
        self.n = len(self.d0)
        phases = [(t, k) for t, (a, _) in self.services.items() for k in range(len(a))]
        self.busy = [
            (j, f, i) for j in range(1, capacity + 1) for f in phases for i in range(self.n)
        ]
        self.states = [(0, None, i) for i in range(self.n)] + self.busy
        index = {state: k for k, state in enumerate(self.states)}
        q = np.zeros((len(index), len(index)))
        for state in self.states:
            for target, rate, _ in self._moves(state):
                q[index[state], index[target]] += rate
        self.p = _stationary(q)
        levels, sources = np.array([(j, i) for j, _, i in self.states]).T
        self.length = np.bincount(levels, self.p)
        found = np.bincount(levels, self.p * self.d1.sum(axis=1)[sources])
        self.length_at_arrivals = found / found.sum()
        self.loss = self.length_at_arrivals[-1]

    def _begin(self, present):
        if not present:
            return [(None, 1.0)]
        t = max(t for t in self.services if t <= present)
        return [((t, k), share) for k, share in enumerate(self.services[t][0])]

    def _joined(self, state, to):
        j, phase, _ = state
        if j == 0:
            return [((1, new, to), share) for new, share in self._begin(1)]
        return [((min(j + 1, self.capacity), phase, to), 1.0)]

    def _moves(self, state):
        """(target, rate, whether a service ends)."""
        j, phase, i = state
        for to in range(self.n):
            if to != i:
                yield (j, phase, to), self.d0[i, to], False
            for target, share in self._joined(state, to):
                yield target, share * self.d1[i, to], False
        if j:
            t, k = phase
            row = self.services[t][1][k]
            for other in range(len(row)):
                if other != k:
                    yield (j, (t, other), i), row[other], False
            for new, share in self._begin(j - 1):
                yield (j - 1, new, i), -row.sum() * share, True

    def delay(self, kind):
        """Follows one customer, with the number of services that must still end."""
        served = kind == "sojourn"
        states = [(left, s) for s in self.busy for left in range(1, s[0] + served)]
        index = {state: k for k, state in enumerate(states)}
        t, start, total = np.zeros((len(index), len(index))), np.zeros(len(index)), 0.0
        for (left, state), k in index.items():
            for target, rate, ends in self._moves(state):
                t[k, k] -= rate
                if left > ends:
                    t[k, index[left - ends, target]] += rate
        moves = np.eye(self.n) if kind == "virtual_wait" else self.d1
        for state, p in zip(self.states, self.p, strict=True):
            for to in range(self.n if state[0] < self.capacity else 0):
                total += p * moves[state[2], to]
                for target, share in self._joined(state, to) if state[0] + served else ():
                    start[index[state[0] + served, target]] += p * moves[state[2], to] * share
        return DenseTime(start / total, t)

    def unsettled(self):
        """[ahead]: for one who finds so many waiting, P(a service to come is not the last kind)."""
        last, index = max(self.services), {state: k for k, state in enumerate(self.busy)}
        during, ending = np.zeros((2, len(index), len(index)))
        for state, k in index.items():
            for target, rate, ends in self._moves(state):
                during[k, k] -= rate
                if target in index:
                    (ending if ends else during)[k, index[target]] += rate
        found = np.zeros((self.capacity - 1, len(index)))
        for state, p in zip(self.states, self.p, strict=True):
            for to in range(self.n if 0 < state[0] < self.capacity else 0):
                found[state[0] - 1, index[state[0] + 1, state[1], to]] += p * self.d1[state[2], to]
        step, other = np.linalg.solve(-during, ending), [f[0] != last for _, f, _ in self.busy]
        chances, results = np.zeros(len(index)), []
        for shares in found:
            results.append(shares @ chances / shares.sum())
            chances = step @ np.where(other, 1.0, chances)
        return np.array(results)


class DenseTime:
    def __init__(self, start, generator):
        self.start, self.generator = start, generator

    def moment(self, order):
        column = np.ones(len(self.start))
        for _ in range(order):
            column = np.linalg.solve(-self.generator, column)
        return math.factorial(order) * self.start @ column

    def sf(self, x):
        return (self.start @ expm(self.generator * x)).sum()


def _sparse_stationary(q, held):
    others = np.arange(q.shape[0]) != held
    flows = q[[held]][:, others].toarray().ravel()
    return np.insert(spsolve(q[others][:, others].T.tocsc(), -flows), held, 1.0)


def sparse_lengths(process, services, capacity):
    """P(j present), for the arguments of `DenseQueue`, by a sparse solve."""
    n, firsts = process.n_states, sorted(services)
    phases = block_diag(0.0, *(services[t][1] for t in firsts))  # The first is the idle server.
    starts = block_diag(1.0, *(services[t][0] for t in firsts))
    m, levels, exits = len(phases), np.arange(capacity + 1), -phases.sum(axis=1)
    regimes = np.searchsorted(firsts, levels, "right")
    down, up = sparse.eye_array(capacity + 1, k=-1), sparse.eye_array(capacity + 1, k=1).tolil()
    up[-1, -1] = 1.0
    busy = np.diag(np.arange(m) > 0) * 1.0
    joins = sparse.kron(up, busy + np.outer(starts[0], starts[1]))
    serves = sparse.kron(sparse.eye_array(capacity + 1), phases)
    for regime, start in enumerate(starts):
        serves += sparse.kron(down.multiply(regimes == regime), np.outer(exits, start))
    q = sparse.kron(joins, process.d1) + sparse.kron(serves, np.eye(n))
    q += sparse.kron(sparse.eye_array((capacity + 1) * m), process.d0)
    real = np.repeat((levels[:, None] > 0) == (np.arange(m) > 0), n)
    q = sparse.csr_array(q)[real][:, real]
    q.eliminate_zeros()
    p = _sparse_stationary(q, 0)
    if abs(p).max() > 1e3:  # Small entries keep their digits only if the one held at 1 is large.
        p = _sparse_stationary(q, abs(p).argmax())
    return np.bincount(np.repeat(levels, m * n)[real], p / p.sum())


def poisson_queue(arrivals, load, capacity):
    """P(j present) in M/G/1/K. `arrivals(k)` is the chance of k in a service, in mpmath."""
    with mp.workdps(400):
        a = [arrivals(k) for k in range(capacity)]
        x = [mp.mpf(1)]
        for j in range(capacity - 1):
            x.append((x[j] - a[j] - mp.fsum(x[i] * a[j + 1 - i] for i in range(1, j + 1))) / a[0])
        p = [share / (1 + load * mp.fsum(x)) for share in x]
        return np.array([*p, 1 - mp.fsum(p)], dtype=float)


def simulated_waits(rate, times, overload_time, *, threshold, capacity, services=150_000):
    """Waits of Poisson arrivals. A service takes one of `times`, or `overload_time`."""
    rng = random.Random(0)
    now, coming, present, waits = 0.0, rng.expovariate(rate), [], []
    for _ in range(services):
        if not present:
            now, present, coming = coming, [coming], coming + rng.expovariate(rate)
        waits.append(now - present[0])
        now += overload_time if len(present) >= threshold else rng.choice(times)
        while coming < now:
            present += [coming] * (len(present) < capacity)
            coming += rng.expovariate(rate)
        present.pop(0)
    return np.array(waits)
