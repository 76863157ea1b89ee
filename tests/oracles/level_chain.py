"""MAP/M/c cut at a capacity, by one sparse solve, with the wait as a mixture of Erlang times."""

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import splu


class LevelChain:
    def __init__(self, process, mean, servers, capacity):
        n, levels = process.n_states, np.arange(capacity + 1)
        stay = sparse.diags_array([1.0 * (levels == capacity)], offsets=[0])
        served = np.minimum(levels, servers) / mean
        departures = sparse.diags_array([served[1:], -served], offsets=[-1, 0])
        q = (
            sparse.kron(sparse.eye_array(capacity + 1), sparse.coo_array(process.d0))
            + sparse.kron(sparse.eye_array(capacity + 1, k=1) + stay, sparse.coo_array(process.d1))
            + sparse.kron(departures, sparse.eye_array(n))
        ).tocsc()
        # Fix one likely state. The rest is an M-matrix, which needs no pivoting.
        fixed = int(process.stationary.argmax())
        rest = np.delete(np.arange(q.shape[0]), fixed)
        system = splu(q[rest][:, rest].T.tocsc(), diag_pivot_thresh=0)
        p = np.insert(system.solve(-q[[fixed]][:, rest].toarray().ravel()), fixed, 1.0)
        p = p.reshape(-1, n) / p.sum()
        self.length, self._servers, self._rate = p.sum(axis=1), servers, servers / mean
        self.found = (p @ process.d1.sum(axis=1))[:-1]
        self.found /= self.found.sum()

    def length_sf(self, counts):
        return np.array([self.length[n + 1 :].sum() for n in counts])

    def wait_sf(self, times):
        ahead = self.found[self._servers :]
        steps = np.arange(len(ahead))
        return np.array([ahead @ stats.poisson.cdf(steps, self._rate * x) for x in times])
