"""A few dozen modes whose queue is that of a superposition, by Galerkin projection class by class.

Scale a reversible MMPP's vectors by sqrt(pi). Minus its generator is then symmetric, and in the
basis of its eigenvectors it is a diagonal D of decay rates, while the arrival rates are a symmetric
matrix L. The queue's equations hold for any such pair (D, L), whether or not it is a Markov chain.
So the pair may be projected on a subspace, and two independent pairs add as a Kronecker sum.

The classes are folded in one at a time, the slowest first. Each class, and each partial sum, is
projected on the vectors that matter most to the queue of the whole, with the other classes' mean
rate added to it. Those are the principal components of f(x) = P(work > x, state) over all x, at
several loads. With exponential service at rate mu, f(x) is a sum of terms v exp(s x), where s < 0
and (s^2 - s (D + L - mu) - mu D) v = 0. That is one symmetric eigenproblem of twice the size.

No partial sum has more than `_CLASS_MODES * _SUM_MODES` modes, so the cost is linear in the
classes. Time is counted in mean gaps between all arrivals, as in `small_model`.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import Service
from mmpp_core.progress import Progress
from mmpp_core.reduction.small_model import SymmetricChain

_CLASS_MODES, _SUM_MODES = 14, 30
_LOADS = 4
_NEGLIGIBLE = 1e-6
"""A principal component this much smaller than the first is dropped."""


class Modes(NamedTuple):
    """The pair (D, L). Mode 0 is the stationary one, with a decay of 0."""

    decays: FloatArray
    rates: FloatArray

    @property
    def excess(self) -> FloatArray:
        """The mean arrivals over all future time from each mode, less those from pi."""
        return np.append(0.0, self.rates[1:, 0] / self.decays[1:])

    @property
    def time_constant(self) -> float:
        """The integral of the rate's covariance, over its variance."""
        swings = self.rates[1:, 0]
        return float(self.excess[1:] @ swings / (swings @ swings)) if swings.any() else 0.0


def modes_of(pi: FloatArray, generator: FloatArray, rates: FloatArray) -> Modes:
    """Of a reversible MMPP."""
    root = np.sqrt(pi)
    outflow = -np.sqrt(generator * generator.T)
    np.fill_diagonal(outflow, -generator.diagonal())
    others = np.linalg.qr(root[:, None], mode="complete").Q[:, 1:]
    decays, vectors = np.linalg.eigh(others.T @ outflow @ others)
    basis = np.column_stack([root, others @ vectors])
    floor = 1e-16 * decays.max(initial=0.0)
    return Modes(np.append(0.0, np.maximum(decays, floor)), basis.T * rates @ basis)


def fold(
    classes: Sequence[Modes], service: Service, loads: tuple[float, float], progress: Progress
) -> SymmetricChain:
    """The classes together, whose mean rates sum to 1. `service` has mean 1."""
    work = service.scaled_moment(2, 1.0)
    # A part of the traffic meets less spare capacity than the whole, as the rest comes and goes.
    slacks = np.geomspace(1 / loads[0] - 1, (1 / loads[1] - 1) / 2, _LOADS)

    def projected(modes: Modes, size: int) -> Modes:
        if len(modes.decays) <= size:
            return modes
        samples = []
        for slack in slacks:
            progress(done)
            samples.append(_work_samples(modes, work, 1 + slack))
        return _projected(modes, np.hstack(samples), size)

    total = Modes(np.zeros(1), np.zeros((1, 1)))
    for index, each in enumerate(sorted(classes, key=lambda modes: -modes.time_constant)):
        done = index / len(classes)
        total = projected(_added(total, projected(each, _CLASS_MODES)), _SUM_MODES)
    rates, vectors = np.linalg.eigh(total.rates)
    outflow = vectors.T * total.decays @ vectors
    return SymmetricChain(vectors[0], abs(rates), outflow, total.excess @ vectors)


def _added(a: Modes, b: Modes) -> Modes:
    rates = np.kron(a.rates, np.eye(len(b.rates))) + np.kron(np.eye(len(a.rates)), b.rates)
    return Modes(np.add.outer(a.decays, b.decays).ravel(), rates)


def _work_samples(modes: Modes, work: float, speed: float) -> FloatArray:
    """Columns f(x) sqrt(dx), on a logarithmic grid of x, scaled to a total square of 1.

    The mean rate is made up to 1. Exponential work of mean `work`, arriving so as to keep the load,
    has the variance of the real service.
    """
    mu = speed / work
    falls, vectors, amounts = exponential_workload(modes, work, mu)
    x = np.exp(np.arange(np.log(0.1 / mu), np.log(10 / falls.min()), 0.5))
    samples = vectors * amounts @ (np.exp(-np.outer(falls, x)) * np.sqrt(x))
    return np.asarray(samples / np.linalg.norm(samples))


def _projected(modes: Modes, samples: FloatArray, size: int) -> Modes:
    """On the stationary mode, the excess, and the samples' principal components."""
    excess = np.linalg.qr(modes.excess[1:, None]).Q
    rest = samples[1:] - excess @ (excess.T @ samples[1:])
    components, weights, _ = np.linalg.svd(rest, full_matrices=False)
    kept = components[:, weights > _NEGLIGIBLE * weights[0]][:, : size - 2]
    basis = np.linalg.qr(np.hstack([excess, kept])).Q
    _, sigma, turn = np.linalg.svd(np.sqrt(modes.decays[1:, None]) * basis, full_matrices=False)
    whole = np.zeros((len(modes.decays), len(sigma) + 1))
    whole[0, 0], whole[1:, 1:] = 1.0, basis @ turn.T
    return Modes(np.append(0.0, sigma**2), whole.T @ modes.rates @ whole)


def exponential_workload(
    modes: Modes, work: float, mu: float
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The decay rates, vectors and coefficients of the workload's spectral expansion.

    Exponential work of mean `work` is served at the rate `mu`, with the mean arrival rate made up
    to 1. It is one symmetric eigenproblem.
    """
    n = len(modes.decays)
    rates = (modes.rates + (1 - modes.rates[0, 0]) * np.eye(n)) / work
    matrix = np.zeros((2 * n - 1, 2 * n - 1))
    matrix[:n, :n] = rates + np.diag(modes.decays - mu)
    matrix[n:, 1:n] = np.diag(np.sqrt(mu * modes.decays[1:]))
    roots, vectors = np.linalg.eigh(matrix)
    falls, vectors = np.maximum(-roots[:n], 1e-16 * mu), vectors[:n, :n]
    amounts = np.linalg.solve(vectors, np.eye(n)[0]) * (1 - falls / mu)
    return falls, vectors, amounts
