"""What makes one partition better than another: its curves, and its queue if there is a service."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_errors
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import MMPP, BirthDeathMMPP, Exponential, Service
from mmpp_core.models.processes import unchecked
from mmpp_core.queues import solve_queue
from mmpp_core.reduction.aggregation import Order, aggregate
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.lines import Cutting, Line
from mmpp_core.reduction.partition import Partition
from mmpp_core.reduction.screening import TAIL, CurveScreen, exponential_waits

_SIDE_WEIGHT = 0.25
"""What the curves and the percentile each count for, beside the mean wait."""
_FREE = 0.01
"""A curve error below this counts only where it outweighs the mean wait's."""


@dataclass(frozen=True)
class Verdict:
    """A partition's `score`, which ranks it, and its `error`, which a tolerance bounds."""

    partition: Partition
    score: float
    error: float


class Judge:
    """Scores partitions of one process, exactly one at a time or roughly in bulk."""

    def __init__(self, process: MMPP, service: Service | None, order: Order) -> None:
        self._process, self._service, self._order = process, service, order
        self._curves = CurveScreen(process)
        if service is None:
            return
        process = reducible(process)
        self._waits = _waits(process, service)
        # Exponential work of this mean, arriving so as to keep the load, has the same variance.
        work = service.moment(2) / (2 * service.mean)
        self._load, self._work = process.mean_rate * service.mean, work * process.mean_rate
        stand_in = _waits(_with_rates_times(process, service.mean / work), Exponential(work))
        self._rough_waits = stand_in[0] / work, stand_in[1] / work

    def verdict(self, partition: Partition) -> Verdict:
        """The true errors. They are infinite if the small model cannot be built or solved."""
        try:
            small = aggregate(self._process, partition, order=self._order).process
            curves = curve_errors(self._process, small).worst
            if self._service is None:
                return Verdict(partition, curves, curves)
            waits = _waits(small, self._service)
        except (ConvergenceError, InputError):
            return Verdict(partition, math.inf, math.inf)
        score = float(_score(curves, waits, self._waits))
        return Verdict(partition, score, max(curves, abs(waits[0] / self._waits[0] - 1)))

    def estimates(self, line: Line, cuttings: Sequence[Cutting]) -> FloatArray:
        """Rough scores of cuttings with equally many states; infinite where there is none."""
        try:
            with np.errstate(all="ignore"):
                masses, rates, generators = line.models(cuttings)
                scores = self._curves.errors(masses, rates, generators, reversible=line.birth_death)
                if self._service is not None:
                    loads, guess = rates * self._load, self._rough_waits[1] or 1.0
                    waits = exponential_waits(masses, loads, generators * self._work, guess)
                    scores = _score(scores, waits, self._rough_waits)
        except np.linalg.LinAlgError:
            if len(cuttings) == 1:
                return np.array([np.inf])
            half = len(cuttings) // 2
            halves = cuttings[:half], cuttings[half:]
            return np.concatenate([self.estimates(line, part) for part in halves])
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


def _with_rates_times(process: MMPP, factor: float) -> MMPP:
    rates = process.rates * factor
    if isinstance(process, BirthDeathMMPP):
        birth, death = process.birth, process.death
        return unchecked(BirthDeathMMPP, process.unit, birth=birth, death=death, rates=rates)
    return unchecked(MMPP, process.unit, generator=process.generator, rates=rates)
