"""The score by which a search ranks partitions: exact for one, or estimated for many at once.

Without a service it is the worst curve error c. With one, let m and p be the relative errors in the
mean wait and in its 99.9th percentile. Then

    score = m + (p + x) / 4 + x^2,  where x = max(0, c - min(4 m, 0.01)).

Where percentiles are asked for, p is the worst of their errors, and it counts as much as m.

An estimate is a sum over the eigenvalues of the small generator, O(k^3) for k states, with
exponential service in place of the real one. Rounding can make it infinite or merely wrong, so a
search must score its finalists exactly.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_errors, curve_grid
from mmpp_core.descriptors.comparison import grid_curves
from mmpp_core.descriptors.stacked import stacked_curves
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MMPP, Exponential, Service
from mmpp_core.models.processes import with_rates
from mmpp_core.queues import solve_queue
from mmpp_core.reduction.aggregation import Order, aggregate
from mmpp_core.reduction.partition import Partition
from mmpp_core.reduction.segmentation import OrderedStates, Segmentation
from mmpp_core.reduction.waits import SHORTEST

_SIDE_WEIGHT = 0.25
"""What the curves and the percentile each count for, beside the mean wait."""
_FREE = 0.01
"""A curve error below this counts only where it outweighs the mean wait's."""
TAIL = 1e-3
"""The share of waits beyond the percentile that is compared."""
_THINNING = 5


@dataclass(frozen=True)
class ScoredPartition:
    """A partition's `score`, which ranks it, and its `error`, which a tolerance bounds."""

    partition: Partition
    score: float
    error: float


class PartitionScorer:
    """Scores partitions of one process, exactly one at a time or roughly in bulk."""

    def __init__(
        self,
        process: MMPP,
        service: Service | None,
        order: Order,
        percentiles: tuple[float, ...] = (),
    ) -> None:
        self._asked = bool(percentiles)
        self._tails = [1 - level for level in percentiles] or [TAIL]
        self._process, self._service, self._order = process, service, order
        # The estimates take every few points of the original's grid, with time in mean gaps.
        grid, unit = curve_grid(process), process.mean_rate
        curves, few = grid_curves(process, grid), slice(None, None, _THINNING)
        omegas = np.append(0.0, grid.frequencies[few]) * math.tau / unit
        self._points = omegas, grid.times[few] * unit
        sqsd = np.append(curves.sqsd_at_zero, curves.sqsd[few]) * unit
        self._curves = np.r_[sqsd, curves.dispersion[few], curves.dispersion_limit]
        if service is None:
            return
        self._waits = self._waits_of(process, service)
        # Exponential work of this mean, arriving so as to keep the load, has the same variance.
        work = service.moment(2) / (2 * service.mean)
        self._load, self._work = process.mean_rate * service.mean, work * process.mean_rate
        scaled = with_rates(process, process.rates * (service.mean / work))
        self._rough_waits = self._waits_of(scaled, Exponential(work)) / work

    def exact(self, partition: Partition) -> ScoredPartition:
        """The true errors. They are infinite if the small model cannot be built or solved."""
        try:
            small = aggregate(self._process, partition, order=self._order).process
            curves = curve_errors(self._process, small).worst
            if self._service is None:
                return ScoredPartition(partition, curves, curves)
            waits = self._waits_of(small, self._service)
        except (ConvergenceError, InputError):
            return ScoredPartition(partition, math.inf, math.inf)
        errors = abs(waits / self._waits - 1)[: None if self._asked else 1]
        score = float(self._score(curves, waits, self._waits))
        return ScoredPartition(partition, score, max(curves, float(errors.max())))

    def estimates(self, ordered: OrderedStates, candidates: Sequence[Segmentation]) -> FloatArray:
        """Rough scores of candidates with equally many states; infinite where there is none."""
        try:
            with np.errstate(all="ignore"):
                masses, rates, generators = ordered.models(candidates)
                root = np.sqrt(masses)
                balanced = -generators * root[:, :, None] / root[:, None, :]
                sqsd, dispersion, _ = stacked_curves(
                    masses, rates, balanced, *self._points, reversible=ordered.birth_death
                )
                scores = np.abs(np.hstack([sqsd, dispersion]) / self._curves - 1).max(axis=1)
                if self._service is not None:
                    loads, guesses = rates * self._load, self._rough_waits[1:]
                    waits = exponential_waits(
                        masses, loads, generators * self._work, self._tails, guesses
                    )
                    scores = self._score(scores, waits, self._rough_waits)
        except np.linalg.LinAlgError:
            if len(candidates) == 1:
                return np.array([np.inf])
            half = len(candidates) // 2
            halves = candidates[:half], candidates[half:]
            return np.concatenate([self.estimates(ordered, part) for part in halves])
        # Rounding must not decide between equals, or the time unit would.
        return np.where(np.isfinite(scores), scores.round(9), np.inf)

    def _score(self, curves: FloatArray | float, waits: FloatArray, true: FloatArray) -> FloatArray:
        """A sum, so that a mean wait that is right by cancellation does not win on its own."""
        errors = abs(waits / true - 1)
        mean, tail = errors[..., 0], errors[..., 1:].max(axis=-1)
        excess = np.maximum(curves - np.minimum(mean / _SIDE_WEIGHT, _FREE), 0.0)
        weight = 1.0 if self._asked else _SIDE_WEIGHT
        return np.asarray(mean + weight * tail + _SIDE_WEIGHT * excess + excess**2)

    def _waits_of(self, process: MMPP, service: Service) -> FloatArray:
        """The mean wait, and then the percentiles."""
        wait = solve_queue(process, service).wait
        return np.append(wait.mean(), np.maximum(wait.isf(self._tails), SHORTEST * service.mean))


def exponential_waits(
    masses: FloatArray,
    loads: FloatArray,
    generators: FloatArray,
    tails: Sequence[float],
    guesses: FloatArray,
) -> FloatArray:
    """A row for each of a stack of MMPP/M/1 queues: its mean wait, and those with these tails.

    Time is in mean services, and `guesses` are near the percentiles. The workload is a fluid that
    falls in k states, and rises in k copies of them while an arrival's work is poured in.
    """
    k = loads.shape[1]
    arrivals = loads[:, :, None] * np.eye(k)
    slopes = np.empty((len(loads), 2 * k, 2 * k))
    slopes[:, :k, :k], slopes[:, :k, k:] = arrivals - generators, arrivals
    slopes[:, k:, :k] = slopes[:, k:, k:] = -np.eye(k)
    values, vectors = np.linalg.eig(slopes.swapaxes(1, 2))
    falling = np.argsort(values.real, axis=1)[:, :k]
    decays = -np.take_along_axis(values, falling, axis=1)
    vectors = np.take_along_axis(vectors, falling[:, None], axis=2)

    # Arrivals that find work, and those that find none, make up all arrivals in each state.
    waiting = vectors[:, :k] * loads[:, :, None] / decays[:, None]
    offered = masses * loads
    amounts = np.linalg.solve(waiting + vectors[:, k:], offered[..., None])[..., 0]
    weights = amounts * waiting.sum(axis=1) / offered.sum(axis=1, keepdims=True)

    x = np.tile(guesses, (len(loads), 1))
    for _ in range(3):  # Newton's method on the logarithm of the tail
        terms = weights[:, None] * np.exp(-decays[:, None] * x[..., None])
        tail = np.maximum(terms.sum(axis=2).real, 1e-300)
        density = np.maximum((terms * decays[:, None]).sum(axis=2).real, 1e-300 / guesses)
        x = np.maximum(x + np.log(tail / tails) * tail / density, np.maximum(x / 10, SHORTEST))
    return np.column_stack([(weights / decays).sum(axis=1).real, x])
