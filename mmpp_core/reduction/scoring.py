"""The score by which a search ranks partitions: exact for one, or estimated for many at once.

Without a service it is the worst curve error c. With one, let m and p be the relative errors in the
mean wait and in its 99.9th percentile. Then

    score = m + (p + x) / 4 + x^2,  where x = max(0, c - min(4 m, 0.01)).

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

    def __init__(self, process: MMPP, service: Service | None, order: Order) -> None:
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
        self._waits = _waits(process, service)
        # Exponential work of this mean, arriving so as to keep the load, has the same variance.
        work = service.moment(2) / (2 * service.mean)
        self._load, self._work = process.mean_rate * service.mean, work * process.mean_rate
        scaled = with_rates(process, process.rates * (service.mean / work))
        stand_in = _waits(scaled, Exponential(work))
        self._rough_waits = stand_in[0] / work, stand_in[1] / work

    def exact(self, partition: Partition) -> ScoredPartition:
        """The true errors. They are infinite if the small model cannot be built or solved."""
        try:
            small = aggregate(self._process, partition, order=self._order).process
            curves = curve_errors(self._process, small).worst
            if self._service is None:
                return ScoredPartition(partition, curves, curves)
            waits = _waits(small, self._service)
        except (ConvergenceError, InputError):
            return ScoredPartition(partition, math.inf, math.inf)
        score = float(_score(curves, waits, self._waits))
        return ScoredPartition(partition, score, max(curves, abs(waits[0] / self._waits[0] - 1)))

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
                    loads, guess = rates * self._load, self._rough_waits[1] or 1.0
                    waits = exponential_waits(masses, loads, generators * self._work, guess)
                    scores = _score(scores, waits, self._rough_waits)
        except np.linalg.LinAlgError:
            if len(candidates) == 1:
                return np.array([np.inf])
            half = len(candidates) // 2
            halves = candidates[:half], candidates[half:]
            return np.concatenate([self.estimates(ordered, part) for part in halves])
        # Rounding must not decide between equals, or the time unit would.
        return np.where(np.isfinite(scores), scores.round(9), np.inf)


def _score(
    curves: FloatArray | float,
    waits: tuple[FloatArray, FloatArray] | tuple[float, float],
    true: tuple[float, float],
) -> FloatArray:
    """A sum, so that a mean wait that is right by cancellation does not win on its own."""
    tail = np.abs(waits[1] / true[1] - 1) if true[1] > 0 else 0.0
    mean = np.abs(waits[0] / true[0] - 1)
    excess = np.maximum(curves - np.minimum(mean / _SIDE_WEIGHT, _FREE), 0.0)
    return np.asarray(mean + _SIDE_WEIGHT * (excess + tail) + excess**2)


def _waits(process: MMPP, service: Service) -> tuple[float, float]:
    wait = solve_queue(process, service).wait
    return wait.mean(), float(wait.ppf(1 - TAIL))


def exponential_waits(
    masses: FloatArray, loads: FloatArray, generators: FloatArray, guess: float
) -> tuple[FloatArray, FloatArray]:
    """The mean wait and its 99.9th percentile in a stack of MMPP/M/1 queues.

    Time is in mean services, and `guess` is near the percentiles. The workload is a fluid that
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

    x = np.full(len(loads), guess)
    for _ in range(3):  # Newton's method on the logarithm of the tail
        terms = weights * np.exp(-decays * x[:, None])
        tail = np.maximum(terms.sum(axis=1).real, 1e-300)
        density = np.maximum((terms * decays).sum(axis=1).real, 1e-300 / guess)
        x = np.maximum(x + np.log(tail / TAIL) * tail / density, x / 10)
    return (weights / decays).sum(axis=1).real, x
