"""The MAP/G/1 queue of a reversible MMPP, by spectral expansion.

The matrix K of `ladder.py` then has real eigenvalues -s, where s is 0 or a root of

    det[Q - (1 - H(s)) Lambda + sI] = 0,

for the generator Q, the arrival rates Lambda and the service time's transform H. `roots.py` finds
them, with their vectors. In that basis each C_j is diagonal, so the idle vector and every moment
take one linear solve. For a birth-death chain of n states, the roots cost n^2 a sweep, and the two
factorizations n^3.
"""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dgecon, dgetrf

from mmpp_core.checks import EPSILON, FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP, Service
from mmpp_core.models.service import longest_part
from mmpp_core.models.superposition import birth_death_factors
from mmpp_core.numerics.matrices import flushed
from mmpp_core.queues.map_g_1.kronecker import kronecker_roots
from mmpp_core.queues.map_g_1.ladder import TOLERANCE, Ladder, require_accuracy, solve_factored
from mmpp_core.queues.map_g_1.newton import NewtonLadder
from mmpp_core.queues.map_g_1.roots import birth_death_roots, dense_roots
from mmpp_core.queues.map_g_1.streams import Streams

_MOST_DENSE_STATES = 40
"""A dense eigenproblem for each root costs n^4, so past this Newton's method is quicker."""
_MOST_RESCUED = 400
"""Up to so many states, Newton's method recomputes a moment that rounding has spoilt."""
_TRIALS = 3
"""How many random errors are followed through the moments' recurrence."""


def suits(process: MAP, streams: Streams) -> bool:
    """Whether the process is a birth-death MMPP, a sum of those, or a small reversible one."""
    if isinstance(process, BirthDeathMMPP):
        return True
    if len(streams.services) == 1 and birth_death_factors(process):
        return True
    if not isinstance(process, MMPP) or process.n_states > _MOST_DENSE_STATES:
        return False
    flows = process.stationary[:, None] * process.generator
    return bool(process.stationary.all() and (abs(flows - flows.T) <= 1e-13 * abs(flows)).all())


class SpectralLadder(Ladder):
    """Row k of `_vectors` is the eigenvector of K for the eigenvalue -`_roots[k]`.

    `_loads` and each of `_c` have a row for each stream.
    """

    method = "spectral"

    def __init__(self, process: MMPP, streams: Streams) -> None:
        self._streams, self._unit = streams, streams.service.mean
        self._loads = streams.rates * self._unit
        self.scale = np.exp(process.log_stationary / 2)
        self._works, self._trial_errors = [self.scale], [np.zeros((_TRIALS, process.n_states))]
        self._spoilt = False
        with np.errstate(all="ignore"):
            self._solve(process)
        require_accuracy(self.residual, "The mean wait")

    def _solve(self, process: MMPP) -> None:
        """Find the roots, the diagonals of C_0 and C_1, `idle`, `busy` and the `residual`."""
        streams, loads, blur = self._streams, self._loads, 1.0
        if isinstance(process, BirthDeathMMPP):
            roots, vectors = birth_death_roots(process, streams)
        else:
            q = process.generator
            if len(streams.services) == 1 and (classes := birth_death_factors(process)):
                roots, vectors = kronecker_roots(classes, streams.service)
            else:
                symmetric = np.sign(q) * np.sqrt(abs(q)) * np.sqrt(abs(q.T))
                roots, vectors = dense_roots(symmetric, streams)
            blur = (process.rates.max() - q.min()) / roots[1]
        vectors[0] = self.scale
        self._roots, self._vectors = roots * self._unit, flushed(vectors)
        first, second = np.empty((2, *loads.shape))
        for one, two, service in zip(first, second, streams.services, strict=True):
            one[0], two[0] = service.mean / self._unit, service.scaled_moment(2, self._unit)
            one[1:] = service.complement(roots[1:]) / self._roots[1:]
            two[1:] = service.remainder(roots[1:]) / self._roots[1:] ** 2
        self._c = [first, second]

        sides = np.zeros((len(roots), 2))
        sides[:, 1] = (first * ((self.scale * loads) @ vectors.T)).sum(axis=0)
        sides[0, 0] = 1 - sides[0, 1]
        factors, swaps, _ = dgetrf(vectors.T)
        condition = 1 / np.float64(dgecon(factors, 1.0)[0])
        self.idle, self.busy = solve_factored((factors, swaps), sides, transposed=True).T
        del factors
        self._lu = dgetrf((vectors * (1 - np.dot(first.T, loads))).T, overwrite_a=True)[:2]

        # To first order, what rounding in the equations can do to the two mean waits.
        work, weights = self.work(1), np.vstack([self.scale, self.scale * loads]).T
        adjoint = solve_factored(self._lu, weights)
        sizes = np.vstack([abs(work), loads * abs(work)]) @ abs(vectors).T
        bounds = (sizes[0] + (first * sizes[1:]).sum(axis=0)) @ abs(adjoint) / abs(work @ weights)
        impossible = -min((self.idle * self.scale).min(), (self.busy * self.scale).min())
        self.residual = float(np.max([4 * EPSILON * (blur + condition + bounds.max()), impossible]))

    def idle_times(self, rows: FloatArray) -> tuple[FloatArray, FloatArray]:
        """`rows @ idle`, refined by one step, and a bound on its error, equation by equation."""
        equations = self._vectors
        adjoint = solve_factored(dgetrf(equations.T)[:2], rows.T)
        residual = np.append(0.0, -equations[1:] @ self.idle)
        noise = abs(residual) + (32 + len(residual)) * EPSILON * (abs(equations) @ abs(self.idle))
        return rows @ self.idle + residual @ adjoint, noise @ abs(adjoint)

    def _next_c(self, service: Service, last: FloatArray) -> FloatArray:
        """c_j(s) = (h_j - c_(j-1)(s)) / s, or its series in s where that would cancel."""
        order, unit, s = len(self._c), self._unit, self._roots
        near = s < min(service.decay_rate / 3, order / 3 / longest_part(service)) * unit
        values: FloatArray = (service.scaled_moment(order, unit) - last) / s
        total, power = np.zeros(near.sum()), np.ones(near.sum())
        for term_order in range(order + 1, order + 200):
            term = power * service.scaled_moment(term_order, unit)
            total, power = total + term, -power * s[near]
            if not (abs(term) > EPSILON * total).any():
                break
        values[near] = total
        return values

    def _side(self, works: list[FloatArray], terms: list[FloatArray], v: FloatArray) -> FloatArray:
        """The sum of w_(k-j) D1 C_j, in the basis `v`. Each w may be a stack of rows."""
        flows = ((w[..., None, :] * self._loads) @ v.T for w in works[::-1])
        return np.asarray(sum((c * flow).sum(-2) for c, flow in zip(terms, flows, strict=False)))

    def _next_work(self) -> FloatArray:
        """Once rounding has spoilt one moment, the rest come from Newton's method."""
        order = len(self._works)
        if not self._spoilt:
            while len(self._c) <= order:
                self._c.append(np.array([*map(self._next_c, self._streams.services, self._c[-1])]))
            side = self._side(self._works, self._c[1:], self._vectors)
            work = solve_factored(self._lu, side, transposed=True)
            self._spoilt = order > 1 and self._rounding([*self._works, work]) > TOLERANCE
            if not self._spoilt:
                return work
        if len(self.scale) > _MOST_RESCUED:
            raise ConvergenceError(f"Moment {order} was lost to rounding. Use a lower order.")
        return np.asarray(self._newton.work(order) / np.where(self.scale > 0, self.scale, np.inf))

    def _rounding(self, works: list[FloatArray]) -> float:
        """The relative error of the last of `works`, in the virtual wait and in an arrival's.

        A rare state that is slow to drain magnifies its share of the rounding at each order. So
        errors of the size of each equation's own, with random signs, follow the same recurrence.
        """
        v, sizes = self._vectors, np.abs(self._vectors)
        for order in range(len(self._trial_errors), len(works)):
            known, terms = works[: order + 1], self._c[: order + 1]
            miss = self._side(known, terms, v) - v @ known[-1]
            size = self._side([abs(w) for w in known], terms, sizes) + sizes @ abs(known[-1])
            signs = np.random.default_rng(order).choice([-1, 1], (_TRIALS, len(v)))
            noise = signs * (abs(miss) + 32 * EPSILON * size)
            side = self._side(self._trial_errors, self._c[1:], v) + noise
            self._trial_errors.append(solve_factored(self._lu, side.T, transposed=True).T)
        weights = np.array([self.scale, self.scale * self._loads.sum(axis=0)]).T
        return float(abs(self._trial_errors[-1] @ weights / (works[-1] @ weights)).max())

    @cached_property
    def _newton(self) -> Ladder:
        return NewtonLadder(self._streams)
