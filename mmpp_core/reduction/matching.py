"""A small birth-death MMPP whose queue has given waits, where there is no large model to reduce.

The residuals are log(model / target) of the mean wait, or of a percentile, at each load. Many
chains have nearly the same waits, so a dispersion curve joins them with a small weight, and picks
among those. `minimax` lowers the worst residual.

Two states start from the best of a grid of bursts. Each further state starts from the chain before
it: with one of its states split in two, or with a new state at either end. Every start gets a short
run, and the best a full one. Time is counted in mean gaps between arrivals, as in `small_model`.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import BirthDeathMMPP, Service
from mmpp_core.progress import Progress
from mmpp_core.reduction.minimax import Candidate, Residuals, descend, splits
from mmpp_core.reduction.small_model import (
    STEP,
    SmallPercentiles,
    SmallQueues,
    chain_of,
    curves_of,
    derivatives_of,
    parts_of,
    process_of,
)

_CURVE_WEIGHT = 0.02
"""A factor of e in the dispersion counts as 2% in a wait."""
_SHORT_RUN = ((1, 8),)
_FULL_RUN = ((1, 30), (3, 15))
_GOOD_ERROR = 0.03
"""Once the waits are this close, a new state gets one start."""
_NO_FREQUENCIES = np.empty(0)


class WaitTargets(NamedTuple):
    """What a chain of mean rate 1 is to match."""

    service: Service
    """Of mean 1. It is stretched to each load."""
    loads: FloatArray
    waits: FloatArray
    """At each load: the mean wait, or the one that is exceeded with probability `tail`."""
    tail: float | None
    times: FloatArray
    dispersion: FloatArray
    """At the `times`, of which there may be none."""


class _WaitResiduals(Residuals):
    """The waits' log ratios, and then the dispersion's, weighted."""

    def __init__(self, targets: WaitTargets, x: FloatArray) -> None:
        super().__init__(x)
        self._targets = targets
        self._queues: SmallQueues | None = None
        least = SmallPercentiles.SHORTEST * targets.loads if targets.tail else 1e-12
        self._waits = np.maximum(targets.waits, least)
        self._found = self._waits

    def _curve(self, x: FloatArray) -> FloatArray:
        t = self._targets
        found = curves_of(chain_of(x), _NO_FREQUENCIES, t.times)
        return np.asarray(_CURVE_WEIGHT * np.log(found / t.dispersion))

    def _solve(self, x: FloatArray) -> FloatArray:
        t, chain = self._targets, chain_of(x)
        guess = None if self._queues is None else self._queues.roots
        try:
            if t.tail:
                self._queues = SmallPercentiles(
                    chain, t.service, t.loads, t.tail, guess=guess, near=self._found
                )
                self._found = self._queues.percentiles
            else:
                self._queues = SmallQueues(chain, t.service, t.loads, guess=guess)
                self._found = self._queues.waits
            logs = np.append(np.log(self._found / self._waits), self._curve(x))
        except (ConvergenceError, np.linalg.LinAlgError):
            logs = np.full(len(t.loads) + len(t.times), np.inf)  # the optimiser steps back
        return np.where(np.isnan(logs), np.inf, logs)

    def jacobian(self, x: FloatArray) -> FloatArray:
        logs, queues, change = self(x), self._queues, derivatives_of(x)
        assert queues is not None
        if isinstance(queues, SmallPercentiles):
            waits = queues.percentile_jacobian(change)
        else:
            waits = queues.jacobian(change)
        curve = (self._curve(x + STEP * np.eye(len(x))) - logs[len(waits) :]).T / STEP
        rows = np.vstack([waits / self._found[:, None], curve])
        return np.where(np.isfinite(rows), rows, 0.0)


def match_waits(
    targets: WaitTargets, most: int, mean_rate: float, unit: str, progress: Progress
) -> Iterator[tuple[BirthDeathMMPP, float]]:
    """The best chain found of 2, 3, ... `most` states, each with its waits' worst |log ratio|."""

    def run(start: FloatArray, stages: tuple[tuple[int, int], ...]) -> Candidate:
        return descend(_WaitResiduals(targets, start), start, stages)

    def worst(candidate: Candidate) -> float:
        return candidate.worst

    starts = [each.x for each in sorted((run(x, ()) for x in _bursts(targets)), key=worst)[:2]]
    for size in range(2, most + 1):
        trials = []
        for index, start in enumerate(starts):
            progress((size - 2 + index / (len(starts) + 1)) / (most - 1))
            trials.append(run(start, _SHORT_RUN))
        best = run(min(trials, key=worst).x, _FULL_RUN)
        with np.errstate(all="ignore"):
            error = float(abs(_WaitResiduals(targets, best.x)(best.x)[: len(targets.loads)]).max())
        yield process_of(best.x, mean_rate, unit), error
        starts = [*_extensions(best.x), *splits(best.x)][: 1 if error < _GOOD_ERROR else None]


def _bursts(targets: WaitTargets) -> Iterator[FloatArray]:
    """Pairs of states, over a range of the burst's rate and length. It has half the arrivals."""
    longest = max(float(targets.waits.max()), 1.0)
    for rate, length in product((1.2, 2.0, 4.0, 10.0), (0.1, 1.0, 5.0)):
        mass = 0.5 / rate
        yield np.log([1 - mass, mass, 0.5 / (1 - mass), rate, 1 / (length * longest)])


def _extensions(x: FloatArray) -> Iterator[FloatArray]:
    """The chain with a rare state added at one end, where it is a short burst or a lull."""
    masses, rates, speeds = parts_of(x)
    top = 1 if rates[-1] >= rates[0] else -1
    for way in (top, -top):
        m, r, s = masses[::way], rates[::way], speeds[::way]
        step = 0.7 if way == top else -0.7
        yield np.r_[m, m[-1] - 3, r, r[-1] + step, s, s[-1] + 2]
