"""The small models from listing an MMPP's states in order and cutting the list into runs.

A run becomes one Poisson state, or Heffes' two states, and keeps its probability and its flows to
other runs. This is `aggregate` for a search: many partitions at once, in plain floating point, with
each run fitted only once. A run of m states costs O(m) in a birth-death chain, and else O(m^2).
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.models import MMPP, BirthDeathMMPP
from mmpp_core.reduction.aggregation import Order
from mmpp_core.reduction.partition import Partition, StateSet

_NEGLIGIBLE = 1e-13
"""No cut is made in a tail with less than this share of every sum."""
_LEAST_MASS = 1e-200


class Segmentation(NamedTuple):
    """Run i holds places edges[i] to edges[i + 1] - 1, and becomes sizes[i] states."""

    edges: tuple[int, ...]
    sizes: tuple[int, ...]


class OrderedStates:
    """The states of `process` in the order of `states`, with time in mean gaps."""

    def __init__(self, process: MMPP, states: IntArray, order: Order) -> None:
        self.states, self.n = states, process.n_states
        self.pi = np.maximum(process.stationary[states], _LEAST_MASS)
        self.rates = process.rates[states] / process.mean_rate
        self.birth_death = isinstance(process, BirthDeathMMPP)
        self._ascending = order == "ascending"
        importance = self.pi * (1 + self.rates)
        if isinstance(process, BirthDeathMMPP):
            self._flows = np.append(self.pi[:-1] * process.birth / process.mean_rate, 0.0)
            areas = self._areas(0, self.pi * (self.rates - 1))
            importance[1:] += areas / (1 + areas.sum())
        else:
            generator = process.generator[np.ix_(states, states)] / process.mean_rate
            self._flows = self.pi[:, None] * np.maximum(generator, 0.0)
            # Any generalised inverse of -Q serves rewards whose mean is 0.
            self._inverse = np.linalg.inv(np.abs(generator).max() * self.pi - generator)
        below, above = importance.cumsum()[:-1], importance[::-1].cumsum()[-2::-1]
        cuts = np.flatnonzero(np.minimum(below, above) > _NEGLIGIBLE) + 1
        self.first_cut, self.last_cut = (int(cuts[0]), int(cuts[-1])) if cuts.size else (1, 1)
        self._run = lru_cache(maxsize=50_000)(self._fit_run)
        self._outflow = lru_cache(maxsize=2_000)(lambda a, b: self._flows[a:b].sum(axis=0))

    def partition(self, candidate: Segmentation) -> Partition:
        """The candidate's sets. A run of one state is left out, and so kept."""
        runs = zip(candidate.edges, candidate.edges[1:], candidate.sizes, strict=False)
        return Partition(
            tuple(
                StateSet.from_indices(self.states[a:b], states=size)
                for a, b, size in runs
                if b - a > 1
            )
        )

    @cached_property
    def ranked_cuts(self) -> list[int]:
        """Every cut, the most important first: the reverse of merging runs, the cheapest first.

        A merge costs the share that it loses of the rate's variance, and of the area under the
        covariance. Off a birth-death chain, the variance of the arrivals to come stands for that.
        """
        starts = np.append(0, np.arange(self.first_cut, self.last_cut + 1))
        deviations = self.rates - 1
        if self.birth_death:
            values = deviations[None]
            areas = self._areas(0, self.pi * deviations)[starts[1:] - 1]
            areas /= areas.sum() or 1.0
        else:
            values = np.array([deviations, self._inverse @ deviations])
            areas = np.zeros(len(starts) - 1)
        values = values / np.sqrt(np.maximum(values**2 @ self.pi, 1e-300))[:, None]
        sums = np.add.reduceat(np.vstack([self.pi, self.pi * values]), starts, axis=1)
        cuts, merged = starts[1:].tolist(), []
        while cuts:
            gaps = (np.diff(sums[1:] / sums[0]) ** 2).sum(axis=0)
            i = int(np.argmin(areas + gaps / (1 / sums[0, 1:] + 1 / sums[0, :-1])))
            sums[:, i + 1] += sums[:, i]
            sums, areas = np.delete(sums, i, axis=1), np.delete(areas, i)
            merged.append(cuts.pop(i))
        return merged[::-1]

    @cached_property
    def slowest_cuts(self) -> list[int]:
        """Every cut, by how seldom the chain crosses it. Local minima come first."""
        cuts = np.arange(self.first_cut, self.last_cut + 1)
        flows = self._flows
        if not self.birth_death:
            beyond = flows[:, ::-1].cumsum(axis=1)[:, -2::-1]
            flows = np.triu(beyond).sum(axis=0)
        below, above = self.pi.cumsum()[cuts - 1], self.pi[::-1].cumsum()[::-1][cuts]
        speeds = (flows[cuts - 1] / below / above).astype(np.float32)
        walled = np.pad(speeds, 1, constant_values=np.inf)
        on_slope = speeds > np.minimum(walled[:-2], walled[2:])
        return list(cuts[np.lexsort((speeds, on_slope))].tolist())

    def allows(self, candidate: Segmentation) -> bool:
        """Whether the cuts ascend within their range, and every pair has rates that vary."""
        edges, sizes = candidate
        if len(sizes) > 1 and (edges[1] < self.first_cut or edges[-2] > self.last_cut):
            return False
        runs = zip(edges, edges[1:], sizes, strict=False)
        return all(b - a >= size for a, b, size in runs) and all(
            map(self._run, edges, edges[1:], sizes)
        )

    def models(
        self, candidates: Sequence[Segmentation]
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The masses, rates and generators of allowed candidates with equally many states."""
        table = np.array(
            [
                [row for run in map(self._run, edges, edges[1:], sizes) for row in run]
                for edges, sizes in candidates
            ]
        )
        masses, rates, onward, shares = table.transpose(2, 0, 1)
        k = masses.shape[1]
        steps = np.arange(k - 1)
        flows = np.zeros((len(candidates), k, k))
        flows[:, steps, steps + 1] = flows[:, steps + 1, steps] = onward[:, :-1]
        if not self.birth_death:
            for i, (edges, sizes) in enumerate(candidates):
                rows = np.array(list(map(self._outflow, edges, edges[1:])))
                between = np.add.reduceat(rows, edges[:-1], axis=1)
                np.fill_diagonal(between, 0.0)
                between = between.repeat(sizes, axis=0).repeat(sizes, axis=1)
                flows[i] += between * shares[i, :, None] * shares[i]
        flows -= flows.sum(axis=2, keepdims=True) * np.eye(k)
        return masses, rates, flows / masses[:, :, None]

    def _fit_run(self, a: int, b: int, size: int) -> tuple[tuple[float, ...], ...]:
        """For each new state: mass, rate, flow to the next one, and share of the run's mass.

        It is empty if the run cannot become two states.
        """
        pi, rates = self.pi[a:b], self.rates[a:b]
        mass = float(pi.sum())
        mean = float(pi @ rates) / mass
        onward = float(self._flows[b - 1]) if self.birth_death else 0.0
        if size == 1:
            return ((mass, mean, onward, 1.0),)
        deviations = rates - mean
        terms = pi * deviations
        v = float(terms @ deviations) / mass
        if self.birth_death:
            area = float(self._areas(a, terms).sum())
        else:
            area = float(terms @ self._inverse[a:b, a:b] @ deviations)
        if not (v > 1e-24 * mean**2 + 1e-100 and area > 0):
            return ()
        eta = math.exp(-2 * math.asinh(float(terms @ deviations**2) / mass / v**1.5 / 2))
        pair = [
            (eta / (1 + eta), mean + math.sqrt(v / eta)),
            (1 / (1 + eta), max(mean - math.sqrt(v * eta), 0.0)),
        ]
        flows = mass * pair[0][0] * pair[1][0] * (v * mass / area), onward
        ordered = zip(pair[::-1] if self._ascending else pair, flows, strict=True)
        return tuple((mass * share, rate, flow, share) for (share, rate), flow in ordered)

    def _areas(self, a: int, terms: FloatArray) -> FloatArray:
        """Each boundary's part in the integral of the covariance, from its lighter side."""
        below, above = terms.cumsum()[:-1], terms[::-1].cumsum()[-2::-1]
        mass = self.pi[a : a + len(terms)].cumsum()
        c = np.where(mass[:-1] < mass[-1] / 2, below, above)
        areas: FloatArray = c * (c / np.maximum(self._flows[a : a + len(c)], 1e-300))
        return areas
