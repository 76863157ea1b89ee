"""The tails of a queue of reversible classes, from a few dozen modes that are chosen for one tail.

This is the Galerkin projection of `reduction/folding.py`, aimed at one load and one rare event in
place of the bulk of the waits at many loads. It differs in three ways:

- Each f(x) = P(work > x, state) counts alike, however small, so that rare overloads are kept.
- Each class's arrival rate is carried along, since a class that bursts meets longer waits.
- A class with many lumped states is the sum of its two halves, so any number of sources will do.

Time is counted in mean gaps between all arrivals, so the mean service time is the load.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, Numbers
from mmpp_core.models import MMPP, Service, identical
from mmpp_core.numerics.laplace import TailInversion, Transformed, tilts_below
from mmpp_core.planning.link import LinkTarget
from mmpp_core.queues.map_g_1.transforms import highest_decay
from mmpp_core.queues.multiplexer import lumped_states
from mmpp_core.reduction.folding import Modes, exponential_workload, modes_of
from mmpp_core.reduction.small_model import SmallQueues, SymmetricChain

_MOST_LUMPED = 130
"""A class with more lumped states is halved."""


class Resolution(NamedTuple):
    """The modes that are kept of a class, and of a sum of classes."""

    each: int
    total: int


FINE, COARSE = Resolution(14, 28), Resolution(10, 19)


class _Part(NamedTuple):
    """Some of the sources. Column k of `marks` is their arrivals of class k, in the modes."""

    modes: Modes
    marks: FloatArray

    @property
    def variance(self) -> float:
        swings = self.modes.rates[1:, 0]
        return float(swings @ swings)

    def beside(self, other: "_Part") -> "_Part":
        """The two together: a Kronecker sum."""
        (a, b), (m, n) = (self.modes, other.modes), (len(self.marks), len(other.marks))
        rates = np.kron(a.rates, np.eye(n)) + np.kron(np.eye(m), b.rates)
        marks = np.kron(self.marks, np.eye(n, 1)) + np.kron(np.eye(m, 1), other.marks)
        return _Part(Modes(np.add.outer(a.decays, b.decays).ravel(), rates), marks)


class ProjectedQueue:
    """`counts` copies of each of the `sources`, and Poisson data, at one server below load 1."""

    def __init__(
        self,
        sources: Sequence[MMPP],
        counts: Sequence[int],
        data_rate: float,
        service: Service,
        target: LinkTarget,
        resolution: Resolution,
        step: Callable[[], None],
    ) -> None:
        self._sources, self._resolution, self._step = sources, resolution, step
        self._rate = data_rate + sum(n * x.mean_rate for x, n in zip(sources, counts, strict=True))
        self._load = self._rate * service.mean
        self._service, self._target = service.with_mean(self._load), target
        self._variance = sum(n * self._lumped(k, 1).variance for k, n in enumerate(counts))
        parts = sorted(
            (self._class(k, n) for k, n in enumerate(counts)),
            key=lambda part: -part.modes.time_constant,
        )
        modes, marks = reduce(lambda a, b: self._projected(a.beside(b), resolution.total), parts)
        rates, vectors = np.linalg.eigh(modes.rates)
        outflow = vectors.T * modes.decays @ vectors
        rates = abs(rates + data_rate / self._rate)
        self._chain = SymmetricChain(vectors[0], rates, outflow, modes.excess @ vectors)
        self._weights = vectors.T @ (marks / marks[0])
        self._idle = SmallQueues(self._chain, service.with_mean(1.0), np.array([self._load])).idle[
            0
        ]

    def _lumped(self, index: int, count: int) -> _Part:
        lumped = identical(self._sources[index], count)
        assert isinstance(lumped, MMPP)
        modes = modes_of(
            lumped.stationary, lumped.generator / self._rate, lumped.rates / self._rate
        )
        return _Part(modes, np.outer(modes.rates[0], np.eye(len(self._sources))[index]))

    def _class(self, index: int, count: int) -> _Part:
        @cache
        def part(count: int) -> _Part:
            if count == 1 or lumped_states(self._sources[index], count) <= _MOST_LUMPED:
                whole = self._lumped(index, count)
            else:
                whole = part(count // 2).beside(part(count - count // 2))
            return self._projected(whole, self._resolution.each)

        return part(count)

    def _projected(self, part: _Part, size: int) -> _Part:
        """On the stationary mode, the excess, and the principal components of the f(x).

        The rest of the traffic is at its mean. As it comes and goes, this part meets less spare
        capacity than the whole: down to about its share of the variance.
        """
        modes = part.modes
        if len(modes.decays) <= size:
            return part
        self._step()
        share = part.variance / self._variance if self._variance else 1.0
        shares = [1.0] if share > 0.98 else np.geomspace(max(share, 1e-3) / 2, 1, 3)
        samples = np.hstack([self._samples(modes, each) for each in shares])
        excess = np.linalg.qr(modes.excess[1:, None]).Q
        rest = samples[1:] - excess @ (excess.T @ samples[1:])
        kept = np.linalg.svd(rest, full_matrices=False).U[:, : size - 2]
        basis = np.linalg.qr(np.hstack([excess, kept])).Q
        _, roots, turn = np.linalg.svd(np.sqrt(modes.decays[1:, None]) * basis, full_matrices=False)
        whole = np.zeros((len(modes.decays), len(roots) + 1))
        whole[0, 0], whole[1:, 1:] = 1.0, basis @ turn.T
        projected = Modes(np.append(0.0, roots**2), whole.T @ modes.rates @ whole)
        return _Part(projected, whole.T @ part.marks)

    def _samples(self, modes: Modes, share: float) -> FloatArray:
        """Columns f(x) of length 1, for this share of the spare capacity, to well past the target.

        Exponential work with the service's variance gives them by one symmetric eigenproblem.
        """
        work = self._service.scaled_moment(2, self._load)
        mu = (1 + share * (1 / self._load - 1)) / work
        falls, vectors, amounts = exponential_workload(modes, work, mu)
        target = self._target
        reach = target.wait * self._rate / self._load if target.wait else target.buffer
        x = np.geomspace(0.1 / mu, max(4 * reach, 10 / mu), 40)
        samples = vectors * amounts @ np.exp(-np.outer(falls - falls.min(), x))
        return np.asarray(samples / np.linalg.norm(samples, axis=0))

    def tails(self) -> tuple[FloatArray, FloatArray]:
        """The target's probability as each class meets it, and the errors of the inversions."""
        decay, target = self._decay(), self._target
        if target.wait:
            x, unit = np.array([target.wait * self._rate]), self._load
            inversions = [
                TailInversion(
                    self._wait(w), max(1 - self._idle @ w, EPSILON), tilts_below(decay), unit=unit
                )
                for w in self._weights.T
            ]
        else:
            x = np.array([target.buffer - 1.0])
            tilts = tilts_below(math.log1p(-self._service.complement(-decay).real))
            inversions = [TailInversion(self._length, self._load, tilts, lattice=True)]
        values, errors = np.hstack([each(x, aim=1e-3) for each in inversions])
        return values, errors

    def _decay(self) -> float:
        outflow, rates = self._chain.outflow, np.diag(self._chain.rates)
        return decay_of(
            lambda growth: -np.linalg.eigvalsh(outflow - growth * rates)[0], self._service
        )

    def _wait(self, weights: FloatArray) -> Callable[[Numbers], Transformed]:
        """The tail's transform is 1 / s + y T(s)^-1 w, with T(s) = -Q + (1 - H(s)) Lambda - sI."""
        chain = self._chain

        def transform(s: Numbers) -> Transformed:
            diagonals = np.outer(self._service.complement(s), chain.rates) - s[:, None]
            matrices = chain.outflow + diagonals[..., None] * np.eye(len(weights))
            return Transformed(
                1 / s + np.linalg.solve(matrices, weights) @ self._idle, 50 * EPSILON / abs(s)
            )

        return transform

    def _length(self, s: Numbers) -> Transformed:
        """The sum of P(more than n present) z^n, at z = exp(-s).

        It is 1 / (1 - z) + y A (zI - A)^-1 e, where A = H(-Q + (1 - z) Lambda).
        """
        chain, gap = self._chain, -np.expm1(-s)
        values, vectors = np.linalg.eig(chain.outflow + gap[:, None, None] * np.diag(chain.rates))
        c = self._service.complement(values.ravel()).reshape(values.shape)
        terms = (self._idle @ vectors) * np.linalg.solve(vectors, chain.root) * (1 - c)
        return Transformed(
            1 / gap + (terms / (c - gap[:, None])).sum(axis=1), 50 * EPSILON / abs(gap)
        )


def decay_of(perron_root: Callable[[float], float], service: Service) -> float:
    """The wait's decay rate x, at which the `perron_root` of Q + (H(-x) - 1) D1 is x."""
    low, high = 1e-14 / service.mean, min(highest_decay(service), 200 / service.mean)
    while high > low * (1 + 1e-9):
        x = math.sqrt(low * high)
        with np.errstate(all="ignore"):
            growth = -float(service.complement(-x).real)
        low, high = (x, high) if 0 < growth < 1e100 and perron_root(growth) < x else (low, x)
    return low
