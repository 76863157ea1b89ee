"""A small MAP as a vector of free parameters: its curves, waits and derivatives.

It is to a MAP what `small_model` is to a birth-death MMPP, and likewise only steers the optimiser.
For k states the vector holds the logarithms of the k (k - 1) rates off the diagonal of D0, and of
the k^2 rates of D1. They are scaled to a mean arrival rate of 1.

With a service time of Laplace transform H, the MAP/G/1 queue has G = H(-A), where A = D0 + D1 G.
Newton's method solves that in the eigenvectors of A, where each column of a step is one linear
solve: O(k^4) for each load. Then y = P(server idle, state) has y A = 0, and the mean wait is

    (h2 / 2 + (rho pi D1 + y) . excess) / (1 - rho),    where -(D0 + D1) excess = D1 e - e.
"""

import math
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, Service
from mmpp_core.reduction.small_model import fourier_series, solve_percentiles

_MOST_STEPS = 20
_SETTLED = 1e-9


class MapChain(NamedTuple):
    """Leading axes, if there are any, list several chains, or the derivatives of one."""

    d0: FloatArray
    d1: FloatArray
    pi: FloatArray
    flows: FloatArray
    """pi D1: the state just after an arrival."""
    excess: FloatArray
    """The mean arrivals over all future time from each state, less those from pi."""


def map_parameters(d0: FloatArray, d1: FloatArray) -> FloatArray:
    """The vector for these rates, which must be above 0. The diagonal of `d0` is not used."""
    return np.log(np.append(d0[~np.eye(len(d0), dtype=bool)], d1))


def map_of(x: FloatArray, mean_rate: float, unit: str) -> MAP:
    """The process that a vector stands for, in the time unit that gives it this mean rate."""
    d0, d1, *_ = map_chain(x)
    scale = mean_rate / MAP(d0, d1).mean_rate
    return MAP(scale * d0, scale * d1, unit=unit)


def map_chain(x: FloatArray) -> MapChain:
    """The chain for each vector along the last axis."""
    k = math.isqrt(x.shape[-1] // 2) + 1
    eye, rates = np.eye(k), np.exp(x)
    d1 = rates[..., -k * k :].reshape(*x.shape[:-1], k, k)
    d0 = np.zeros_like(d1)
    d0[..., eye == 0] = rates[..., : -k * k]
    d0 -= (d0 + d1).sum(axis=-1, keepdims=True) * eye
    inverse = np.linalg.inv(1 - d0 - d1)
    pi = inverse.sum(axis=-2)
    mean = (pi * d1.sum(axis=-1)).sum(axis=-1, keepdims=True)
    excess = np.matvec(inverse, d1.sum(axis=-1) - mean)
    excess -= (pi * excess).sum(axis=-1, keepdims=True)
    d0, d1 = d0 / mean[..., None], d1 / mean[..., None]
    return MapChain(d0, d1, pi, np.matvec(d1.mT, pi), excess)


def map_derivatives(x: FloatArray) -> MapChain:
    """The derivative of the chain in each parameter, by a complex step."""
    stepped = map_chain(x + 1e-30j * np.eye(len(x)))
    return MapChain(*(part.imag * 1e30 for part in stepped))


def map_curves(chain: MapChain, omegas: FloatArray, times: FloatArray) -> FloatArray:
    """The SQSD at the angular frequencies, then the dispersion at the times."""

    def modes(row: FloatArray, matrix: FloatArray, column: FloatArray) -> list[FloatArray]:
        decays, vectors = np.linalg.eig(-matrix)
        weights = row[..., None, :] @ vectors * np.linalg.solve(vectors, column[..., None]).mT
        return [decays[..., None, :], weights]

    decays, weights = modes(chain.pi, chain.d0 - chain.d1, np.ones_like(chain.pi))
    sqsd = (weights * decays / (decays**2 + omegas[:, None] ** 2)).real.sum(axis=-1) / 2

    # The mode that never decays has no weight, and is moved to where rounding cannot give it any.
    moved = chain.d0 + chain.d1 - chain.pi[..., None, :]
    decays, weights = modes(chain.flows, moved, chain.d1.sum(axis=-1) - 1)
    z = times[:, None] * decays
    shape = np.where(abs(z) < 1e-4, 1 / 2 - z / 6, (z + np.expm1(-z)) / z**2)
    return np.concatenate([sqsd, 1 + 2 * times * (weights * shape).real.sum(axis=-1)], axis=-1)


class MapQueues:
    """The mean `waits` of one chain's MAP/G/1 queue at several loads, by the module's formula.

    `service` has mean 1, and is stretched to each load. `roots` holds G at each load, and `guess`
    those of a similar chain. Arrays are indexed [load, eigenvalue, state].
    """

    def __init__(
        self,
        chain: MapChain,
        service: Service,
        loads: FloatArray,
        *,
        guess: FloatArray | None = None,
    ) -> None:
        self._chain, self._service, self._loads = chain, service, loads
        if guess is None:
            guess = np.tile(chain.pi, (len(loads), len(chain.pi), 1))
        a = chain.d0 + chain.d1 @ guess
        for _ in range(_MOST_STEPS):
            step = self._newton_step(a)
            a = a + step
            if (abs(step) <= _SETTLED * abs(chain.d0.diagonal()[:, None])).all():
                break
        else:
            raise ConvergenceError("This trial model's queue did not settle.")
        if self.roots.min() < -1e-6:
            raise ConvergenceError("This trial model's queue settled on a false root.")
        self._group = np.linalg.inv(1 - a)
        self._idle = (1 - loads[:, None]) * self._group.sum(axis=1)
        self._weights = loads[:, None] * chain.flows + self._idle
        residual_work = loads**2 * service.scaled_moment(2, 1.0)
        self.waits: FloatArray = (residual_work + self._weights @ chain.excess) / (1 - loads)

    def _newton_step(self, a: FloatArray) -> FloatArray:
        """The step for A = D0 + D1 H(-A). It keeps the parts of the derivative."""
        (d0, d1, *_), rho = self._chain, self._loads[:, None]
        s, v = np.linalg.eig(-a)
        inverse, c = np.linalg.inv(v), self._service.complement(rho * s)
        gaps = s[:, :, None] - s[:, None, :]
        apart = abs(gaps) > 1e-6 * abs(s[:, :, None])
        slopes = (rho * self._service.slope(rho * s))[:, :, None]
        divided = np.where(
            apart, (c[:, :, None] - c[:, None, :]) / np.where(apart, gaps, 1), slopes
        )
        self._systems = (
            np.eye(len(d0)) - ((d1 @ v)[:, None] * divided[:, :, None]) @ inverse[:, None]
        )
        self._vectors, self._inverse, self._transforms = v.mT, inverse, 1 - c
        self.roots: FloatArray = (v * self._transforms[:, None] @ inverse).real
        misses = ((d0 + d1 @ self.roots - a) @ v).mT
        return np.asarray(
            (np.linalg.solve(self._systems, misses[..., None])[..., 0].mT @ inverse).real
        )

    def jacobian(self, change: MapChain) -> FloatArray:
        """The waits' derivatives, a row a load, from the chain's, by first-order perturbation."""
        chain, rho = self._chain, self._loads[:, None]
        total: FloatArray = (
            self._idle_jacobian(change, chain.excess)
            + rho * (change.flows @ chain.excess)
            + self._weights @ change.excess.T
        )
        return total / (1 - rho)

    def _idle_jacobian(self, change: MapChain, weights: FloatArray) -> FloatArray:
        """The derivatives of y . weights, for fixed `weights`, which may have a row a load."""
        left = np.linalg.solve(self._systems.mT, self._idle[:, None, :, None])[..., 0]
        left = left * np.matvec(self._inverse, np.matvec(self._group, weights))[..., None]
        return _chain_rule(change, left, self._vectors, self._transforms)


class MapPercentiles(MapQueues):
    """Also the `percentiles`: at each load, the wait that is exceeded with probability `tail`.

    An arrival's wait has a tail with the transform 1 / s - y (sI + D0 + H(s) D1)^-1 D1 e.
    """

    def __init__(
        self,
        chain: MapChain,
        service: Service,
        loads: FloatArray,
        tail: float,
        *,
        guess: FloatArray | None = None,
        near: FloatArray | None = None,
    ) -> None:
        super().__init__(chain, service, loads, guess=guess)
        self.percentiles, self._sensitivity = solve_percentiles(
            self._invert, self.waits, loads, tail, near
        )

    def _invert(self, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """P(wait > x) and its density at each load. Arrays are indexed [load, term, state]."""
        (d0, d1, *_), (s, self._terms) = self._chain, fourier_series(x)
        self._h = 1 - self._service.complement(self._loads[:, None] * s)
        self._matrices = d0 + self._h[..., None, None] * d1 + s[..., None, None] * np.eye(len(d0))
        self._right = np.linalg.solve(self._matrices, d1.sum(axis=1))
        terms = self._terms * (1 / s - (self._right * self._idle[:, None]).sum(axis=-1))
        return terms.real.sum(axis=1), -(s * terms).real.sum(axis=1)

    def percentile_jacobian(self, change: MapChain) -> FloatArray:
        """The percentiles' derivatives, a row a load: the tail's there, over the density."""
        terms = self._terms[..., None]
        left = terms * np.linalg.solve(self._matrices.mT, self._idle[:, None, :, None])[..., 0]
        tails = (
            _chain_rule(change, left, self._right, self._h)
            - self._idle_jacobian(change, (terms * self._right).real.sum(axis=1))
            - left.real.sum(axis=1) @ change.d1.sum(axis=-1).T
        )
        return np.asarray(tails * self._sensitivity[:, None])


def _chain_rule(change: MapChain, left: FloatArray, right: FloatArray, h: FloatArray) -> FloatArray:
    """At each load, the derivatives of the sum over j of left_j (D0 + h_j D1) right_j."""
    by_d0, by_d1 = (left.mT @ right).real, (left.mT @ (h[..., None] * right)).real
    axes = (1, 2), (1, 2)
    return np.tensordot(by_d0, change.d0, axes) + np.tensordot(by_d1, change.d1, axes)
