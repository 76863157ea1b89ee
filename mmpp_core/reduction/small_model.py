"""A small birth-death MMPP as a vector of free parameters: its curves, waits and derivatives.

These fast formulas steer the optimiser in `minimax`. Reported errors come from the usual solvers.

Time is counted in mean gaps between arrivals, so every vector stands for a process of mean rate 1.
For k states it holds the logarithms of k stationary probabilities pi, of k arrival rates, and of
the k - 1 sums birth + death. Probabilities and rates are normalised, so it needs no constraint.
The generator Q is similar to a symmetric matrix, so each curve is a sum over eigenvalues: O(k^3).

The mean wait in the MMPP/G/1 queue is found by the spectral method. With Lambda the diagonal matrix
of arrival rates, load rho, and a service time of second moment h2 and Laplace transform H, it is

    (h2 / 2 + (rho pi Lambda + y) . excess) / (1 - rho),

where -Q excess = rates - 1, and y = P(server idle, state). In the symmetric form y is orthogonal to
the null vector of T(s) = -Q + (1 - H(s)) Lambda - sI at each of its k - 1 roots s > 0. That costs
O(k^4) for each load.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray, Numbers
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import BirthDeathMMPP, Service
from mmpp_core.models.processes import unchecked
from mmpp_core.numerics.laplace import series_filters

_LOWEST_RATE = 1e-9
_LOWEST_LOG_MASS = -60.0
STEP = 1e-7
"""The step of a finite difference in a parameter."""
_MOST_STEPS = 60
_TERMS, _DAMPING = 32, 16.0
"""Of the Fourier series for a tail: its length, and its abscissa times its period."""


class SymmetricChain(NamedTuple):
    """A chain in the symmetric form, where a vector over states is scaled by sqrt(pi).

    Leading axes, if there are any, list several chains, or the derivatives of one.
    """

    root: FloatArray
    """sqrt(pi)."""
    rates: FloatArray
    outflow: FloatArray
    """Minus the generator."""
    excess: FloatArray
    """The mean arrivals over all future time from each state, less those from pi."""


def parameters_of(process: BirthDeathMMPP) -> FloatArray:
    """The vector that stands for the process. Idle and very rare states are raised a little."""
    mean = process.mean_rate
    return np.concatenate(
        [
            np.maximum(process.log_stationary, _LOWEST_LOG_MASS),
            np.log(np.maximum(process.rates / mean, _LOWEST_RATE)),
            np.log(process.birth + process.death) - np.log(mean),
        ]
    )


def process_of(x: FloatArray, mean_rate: float, unit: str) -> BirthDeathMMPP:
    """The process that a vector stands for, in the time unit that gives it this mean rate."""
    birth, death, rates = (mean_rate * part for part in _unpack(x)[1:])
    return unchecked(BirthDeathMMPP, unit, birth=birth, death=death, rates=rates)


def parts_of(x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The logarithms of pi, of the arrival rates, and of the sums birth + death."""
    k = (x.shape[-1] + 1) // 3
    return x[..., :k], x[..., k : 2 * k], x[..., 2 * k :]


def _unpack(x: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    pi, rates, speeds = parts_of(np.exp(x))
    pi = pi / pi.sum(axis=-1, keepdims=True)
    rates = rates / (pi * rates).sum(axis=-1, keepdims=True)
    speeds = speeds / (pi[..., 1:] + pi[..., :-1])
    return pi, speeds * pi[..., 1:], speeds * pi[..., :-1], rates


def chain_of(x: FloatArray) -> SymmetricChain:
    """The chain for each vector along the last axis."""
    pi, birth, death, rates = _unpack(x)
    k = pi.shape[-1]
    i = np.arange(k - 1)
    outflow = np.zeros((*pi.shape, k), x.dtype)
    outflow[..., i, i] = birth
    outflow[..., i + 1, i + 1] += death
    outflow[..., i, i + 1] = outflow[..., i + 1, i] = -np.sqrt(birth * death)

    # -Q excess = rates - 1 steps across each boundary by a partial sum, taken on its lighter side.
    terms = pi * (rates - 1)
    below, above = terms.cumsum(axis=-1)[..., :-1], terms[..., ::-1].cumsum(axis=-1)[..., -2::-1]
    sums = np.where(pi.real.cumsum(axis=-1)[..., :-1] < 0.5, -below, above)
    excess = np.zeros_like(pi)
    excess[..., 1:] = (sums / (pi[..., :-1] * birth)).cumsum(axis=-1)
    excess -= (pi * excess).sum(axis=-1, keepdims=True)
    root = np.sqrt(pi)
    return SymmetricChain(root, rates, outflow, root * excess)


def derivatives_of(x: FloatArray) -> SymmetricChain:
    """The derivative of the chain in each parameter, by a complex step."""
    stepped = chain_of(x + 1e-30j * np.eye(len(x)))
    return SymmetricChain(*(part.imag * 1e30 for part in stepped))


def curves_of(chain: SymmetricChain, omegas: FloatArray, times: FloatArray) -> FloatArray:
    """The SQSD at the angular frequencies, then the dispersion at the times."""
    root, rates = chain.root[..., None, :], chain.rates[..., None, :]
    decays, vectors = np.linalg.eigh(chain.outflow + 2 * rates * np.eye(rates.shape[-1]))
    decays = decays[..., None, :]
    sqsd = ((root @ vectors) ** 2 * decays / (decays**2 + omegas[:, None] ** 2)).sum(axis=-1) / 2

    decays, vectors = np.linalg.eigh(chain.outflow)
    weights = ((root * (rates - 1)) @ vectors[..., 1:]) ** 2
    z = times[:, None] * abs(decays[..., None, 1:])
    shape = np.where(z < 1e-4, 1 / 2 - z / 6, (z + np.expm1(-z)) / z**2)
    return np.concatenate([sqsd, 1 + 2 * times * (weights * shape).sum(axis=-1)], axis=-1)


class SmallQueues:
    """The mean `waits` of one chain's MMPP/G/1 queue at several loads, by the module's formula.

    `service` has mean 1, and is stretched to each load. `guess` holds the `roots` of a similar
    chain, from which Newton's method starts. Arrays are indexed [load, root, state].
    """

    def __init__(
        self,
        chain: SymmetricChain,
        service: Service,
        loads: FloatArray,
        *,
        guess: FloatArray | None = None,
    ) -> None:
        self._chain, self._service, self._loads = chain, service, loads
        self._find_roots(guess)
        tops = np.broadcast_to(chain.root, (len(loads), 1, len(chain.root)))
        self._inverse = np.linalg.inv(np.concatenate([tops, self._null], axis=1))
        self._idle = (1 - loads[:, None]) * self._inverse[:, :, 0]
        self._weights = loads[:, None] * chain.root * chain.rates + self._idle
        residual_work = loads**2 * service.scaled_moment(2, 1.0)
        self.waits: FloatArray = (residual_work + self._weights @ chain.excess) / (1 - loads)

    @property
    def idle(self) -> FloatArray:
        """y in the symmetric form, with a row for each load."""
        return self._idle

    def _find_roots(self, guess: FloatArray | None) -> None:
        """Newton's method within brackets. Root j is where eigenvalue j of T(s) crosses 0."""
        chain, diagonal = self._chain, np.diag(self._chain.rates)
        k = len(diagonal)
        shape = len(self._loads), k - 1
        rho, j = self._loads.repeat(k - 1), np.tile(np.arange(1, k), len(self._loads))
        ends = np.linalg.eigvalsh(np.array([chain.outflow, chain.outflow + diagonal]))
        low, high = np.maximum(0.99 * ends[0, j], 1e-16 * ends[0, -1]), 1.01 * ends[1, j]
        s = high.copy() if guess is None else np.clip(guess.ravel(), low, high)
        values, vectors = np.empty((len(s), k)), np.empty((len(s), k, k))
        left = np.arange(len(s))
        for _ in range(_MOST_STEPS):
            at, load = s[left], rho[left]
            c = self._service.complement(load * at)
            found = np.linalg.eigh(chain.outflow + c[:, None, None] * diagonal)
            values[left], vectors[left] = found
            gap = values[left, j[left]] - at
            rate = vectors[left, :, j[left]] ** 2 @ chain.rates
            newton = at + gap / (1 - load * self._service.slope(load * at) * rate)
            low[left[gap > 0]], high[left[gap < 0]] = at[gap > 0], at[gap < 0]
            inside = (low[left] < newton) & (newton < high[left])
            onward = np.where(inside, newton, np.sqrt(low[left] * high[left]))
            unsettled = abs(gap) > 1e-11 * at + 1e-14 * values[left, -1]
            left = left[unsettled]
            if not left.size:
                break
            s[left] = onward[unsettled]
        else:
            raise ConvergenceError("The roots of this trial model's queue did not settle.")
        each = np.arange(len(s))
        gaps = values - values[each, j, None]
        gaps[each, j] = np.inf
        self.roots = s.reshape(shape)
        self._null = vectors[each, :, j].reshape(*shape, k)
        self._gaps, self._vectors = gaps.reshape(*shape, k), vectors.reshape(*shape, k, k)

    def jacobian(self, change: SymmetricChain) -> FloatArray:
        """The waits' derivatives, a row a load, from the chain's, by first-order perturbation."""
        chain, rho = self._chain, self._loads[:, None]
        total: FloatArray = (
            self._idle_jacobian(change, chain.excess)
            + rho * (change.rates @ (chain.root * chain.excess))
            + rho * (change.root @ (chain.rates * chain.excess))
            + self._weights @ change.excess.T
        )
        return total / (1 - rho)

    def _idle_jacobian(self, change: SymmetricChain, weights: FloatArray) -> FloatArray:
        """The derivatives of y . weights, for fixed `weights`, which may have a row a load."""
        chain, rho, v = self._chain, self._loads[:, None], self._null
        c = self._service.complement(rho * self.roots)
        c_slope = rho * self._service.slope(rho * self.roots)
        adjoint = np.vecmat(weights, self._inverse)

        # z is T's pseudo-inverse applied to y, plus a multiple of v for the root's own move.
        along = np.einsum("ljab,la->ljb", self._vectors, self._idle) / self._gaps
        z = np.einsum("ljab,ljb->lja", self._vectors, along)
        moved = c_slope * ((z * v) @ chain.rates) / (1 - c_slope * (v**2 @ chain.rates))
        z = adjoint[:, 1:, None] * (z + moved[..., None] * v)

        by_outflow = (z.transpose(0, 2, 1) @ v).reshape(len(rho), -1)
        return np.asarray(
            by_outflow @ change.outflow.reshape(len(change.outflow), -1).T
            + (c[..., None] * z * v).sum(axis=1) @ change.rates.T
            - (adjoint[:, :1] * self._idle) @ change.root.T
        )


class SmallPercentiles(SmallQueues):
    """Also the `percentiles`: at each load, the wait that is exceeded with probability `tail`.

    An arrival's wait has a tail with the transform 1 / s + y T(s)^-1 Lambda e. A short filtered
    Fourier series inverts it, and Newton's method solves for the wait, from `near` if that is
    given. A percentile below `SHORTEST` mean services, such as 0, is raised to that.
    """

    SHORTEST = 0.01

    def __init__(
        self,
        chain: SymmetricChain,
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
        chain, (s, self._terms) = self._chain, fourier_series(x)
        self._c = self._service.complement(self._loads[:, None] * s)
        diagonals = self._c[..., None] * chain.rates - s[..., None]
        matrices = chain.outflow + diagonals[..., None] * np.eye(len(chain.rates))
        sides = np.stack(np.broadcast_arrays(chain.root * chain.rates, self._idle), axis=-1)
        self._right, self._left = np.moveaxis(np.linalg.solve(matrices, sides[:, None]), -1, 0)
        terms = self._terms * (1 / s + (self._right * self._idle[:, None]).sum(axis=-1))
        return terms.real.sum(axis=1), -(s * terms).real.sum(axis=1)

    def percentile_jacobian(self, change: SymmetricChain) -> FloatArray:
        """The percentiles' derivatives, a row a load: the tail's there, over the density."""
        chain, right = self._chain, self._right
        left = self._terms[..., None] * self._left
        by_outflow = (left.mT @ right).real.reshape(len(left), -1)
        by_side = left.real.sum(axis=1)
        by_rates = by_side * chain.root - (self._c[..., None] * left * right).real.sum(axis=1)
        tails = (
            self._idle_jacobian(change, (self._terms[..., None] * right).real.sum(axis=1))
            - by_outflow @ change.outflow.reshape(len(change.outflow), -1).T
            + by_rates @ change.rates.T
            + (by_side * chain.rates) @ change.root.T
        )
        return np.asarray(tails * self._sensitivity[:, None])


def fourier_series(x: FloatArray) -> tuple[Numbers, Numbers]:
    """For each x, the points s and the weights that invert a transform there, with period 2x."""
    points = _DAMPING / 2 + 1j * np.pi * (np.arange(_TERMS) + 0.5)
    return points / x[:, None], series_filters(_TERMS)[0] * np.exp(points) / x[:, None]


def solve_percentiles(
    invert: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    means: FloatArray,
    loads: FloatArray,
    tail: float,
    near: FloatArray | None,
) -> tuple[FloatArray, FloatArray]:
    """At each load, the wait with this `tail`, and how far a unit rise in the tail would move it.

    It is Newton's method within brackets. `invert` gives the tails and densities at some waits.
    """
    least = SmallPercentiles.SHORTEST * loads
    x = np.maximum(-np.log(tail) * means if near is None else near, least)
    low, high = least, np.maximum(means / tail, least)  # Markov's inequality
    for _ in range(_MOST_STEPS):
        tails, density = invert(x)
        low, high = np.where(tails > tail, x, low), np.where(tails > tail, high, x)
        step = np.log(abs(tails) / tail) * tails / density
        raised = high <= least
        if (raised | (abs(step) < 1e-3 * x)).all():
            return np.where(raised, least, x + step), np.where(raised, 0.0, 1 / density)
        onward = np.maximum(x + step, least)
        inside = (low <= onward) & (onward <= high) & (tails > 0)
        x = np.where(inside, onward, np.sqrt(low * high))
    raise ConvergenceError("The percentiles of this trial model's queue did not settle.")
