"""A multistart minimax fit of a small birth-death MMPP to a large one's curves and waits.

The residuals r are log(small / original) of the SQSD, the dispersion, the mean wait and any
percentiles at fixed points. Bounded least squares lowers their 2-norm, then their 4-norm and
8-norm, which approach max |r|. The parameters are those of `small_model`, and a step costs O(k^4) a
load for k states.

`tune` chooses the starts: the moment match, the best partition, and the last fit with each state
split in two. Those splits get a short run each, and the best of them a full one.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import curve_grid, dispersion, sqsd
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MMPP, BirthDeathMMPP, Service, Stream
from mmpp_core.progress import Progress
from mmpp_core.reduction.small_model import (
    STEP,
    SmallPercentiles,
    SmallQueues,
    chain_of,
    curves_of,
    derivatives_of,
    parameters_of,
    parts_of,
)
from mmpp_core.reduction.waits import SHORTEST, load_grids, wait_table

CLOSE_ENOUGH = 1e-6
"""A model whose worst error is below this is left alone."""
_REACH = 12.0
"""One stage changes no parameter, which is a logarithm, by more than this."""
_SHORT_RUN = ((1, 6),)
_FULL_RUN = ((1, 40), (2, 15), (4, 15))
_POLISHING = 5e-3
"""Once a smaller model is this good, fewer starts are followed to the end."""
_GOOD_ERROR = 5e-4
"""If the moment match or the partition is fitted to this error, no other start is tried."""
_GOOD_GAIN = 0.5
"""If a new state cuts the error to this share, and there is one time scale, the search ends."""
_HASTY_STATES, _HASTY_GAIN = 4, 0.02
_MMPP_WEIGHTS, _MAP_WEIGHTS = (4.0, 1.0), (16.0, 4.0)
"""What the mean wait and a percentile count for, where a curve counts 1. No small model follows the
ripples in a regular MAP's curves, and the waits must not pay for that."""


class Targets:
    """The original's curves and waits at the fitted points, with time counted in mean gaps."""

    def __init__(
        self,
        original: Stream,
        service: Service | None,
        loads: tuple[float, float],
        progress: Progress,
        percentiles: tuple[float, ...] = (),
    ) -> None:
        mean, grid = original.mean_rate, curve_grid(original)
        frequencies, times = _between(grid.frequencies), _between(grid.times)
        self.omegas, self.times = 2 * np.pi * frequencies / mean, times * mean
        self.curves = np.append(sqsd(original, frequencies) * mean, dispersion(original, times))
        self.service = None if service is None else service.with_mean(1.0)
        self.loads = load_grids(*loads)[0]
        self.percentiles = percentiles
        self.hasty = bool(percentiles) and isinstance(original, MMPP)
        """Whether the smallest sizes go unpolished, since percentiles make each step costly."""
        self.weights = _MMPP_WEIGHTS if percentiles else (1.0, 1.0)
        """Of the mean wait and of a percentile."""
        if not isinstance(original, MMPP):
            self.weights = _MAP_WEIGHTS
        self.waits = wait_table(original, service, self.loads, percentiles, progress) * mean
        """The mean at each load, and then each percentile at each."""


def _between(grid: FloatArray) -> FloatArray:
    """Every fourth midpoint of a grid, and a point well past each end, where the limits rule."""
    middles = (np.sqrt(grid[:-1]) * np.sqrt(grid[1:]))[1::4]
    return np.concatenate([[grid[0] / 30], middles, [grid[-1] * 30]])


class Candidate(NamedTuple):
    """Parameters, and their largest |log ratio| on the targets: infinite if they cannot be had."""

    worst: float
    x: FloatArray


class Residuals(ABC):
    """The log ratios of a chain's values to some targets. It remembers the best chain it saw."""

    least_gain = 1e-3
    """A stage ends when a step lowers its sum of squares by a smaller share."""

    def __init__(self, x: FloatArray) -> None:
        self._x, self._logs = np.empty(0), np.empty(0)
        self.best = Candidate(np.inf, x)

    def __call__(self, x: FloatArray) -> FloatArray:
        if not np.array_equal(x, self._x):
            self._x, self._logs = x.copy(), self._solve(x)
            worst = float(abs(self._logs).max())
            if worst < self.best.worst:
                self.best = Candidate(worst, self._x)
        return self._logs

    def scale(self, x: FloatArray) -> FloatArray:
        """Each parameter's unit. A rate matters by its distance from the others."""
        scale = np.ones(len(x))
        parts_of(scale)[1][:] = np.clip(parts_of(x)[1].std(), 1e-6, 1.0)
        return scale

    @abstractmethod
    def _solve(self, x: FloatArray) -> FloatArray:
        """The log ratios, which are infinite if they cannot be had."""

    @abstractmethod
    def jacobian(self, x: FloatArray) -> FloatArray:
        """Their derivatives, with a column for each parameter."""


class Family(NamedTuple):
    """The fast formulas for one kind of small model, as `small_model` describes them."""

    chain: Callable[[FloatArray], Any]
    derivatives: Callable[[FloatArray], Any]
    curves: Callable[[Any, FloatArray, FloatArray], FloatArray]
    queues: Callable[..., Any]
    percentiles: Callable[..., Any]


_BIRTH_DEATH = Family(chain_of, derivatives_of, curves_of, SmallQueues, SmallPercentiles)


class TargetResiduals(Residuals):
    """Against a large model's curves and waits."""

    def __init__(self, targets: Targets, x: FloatArray, family: Family = _BIRTH_DEATH) -> None:
        super().__init__(x)
        self._targets, self._family = targets, family
        if targets.hasty and len(parts_of(x)[0]) <= _HASTY_STATES:
            self.least_gain = _HASTY_GAIN
        self._queues: list[Any] = []
        """One set of queues for each percentile, or one for the mean alone."""
        self._waits = targets.waits
        self._weights = np.ones(len(targets.curves) + len(targets.waits))
        of_waits = self._weights[len(targets.curves) :]
        of_waits[: len(targets.loads)], of_waits[len(targets.loads) :] = targets.weights

    def _curves(self, chain: Any) -> FloatArray:
        t = self._targets
        return np.log(self._family.curves(chain, t.omegas, t.times) / t.curves)

    def _solve(self, x: FloatArray) -> FloatArray:
        try:
            chain = self._family.chain(x)
            if self._targets.service is not None:
                self._solve_queues(chain)
            logs = np.append(self._curves(chain), np.log(self._waits / self._targets.waits))
        except (ConvergenceError, np.linalg.LinAlgError):
            return np.full(len(self._weights), np.inf)  # the optimiser steps back
        return np.where(np.isnan(logs), np.inf, self._weights * logs)

    def _solve_queues(self, chain: Any) -> None:
        t, guess = self._targets, self._queues[0].roots if self._queues else None
        given, tails = (chain, t.service, t.loads), []
        last = self._waits.reshape(-1, len(t.loads))[1:]
        for level, near in zip(t.percentiles, last, strict=True):
            tails.append(self._family.percentiles(*given, 1 - level, guess=guess, near=near))
            guess = tails[-1].roots
        self._queues = tails or [self._family.queues(*given, guess=guess)]
        raised = (np.maximum(each.percentiles, SHORTEST * t.loads) for each in tails)
        self._waits = np.concatenate([self._queues[0].waits, *raised])

    def jacobian(self, x: FloatArray) -> FloatArray:
        t, logs = self._targets, self(x)
        stepped = self._curves(self._family.chain(x + STEP * np.eye(len(x))))
        rows = (stepped - logs[: len(t.curves)]).T / STEP
        if self._queues:
            change = self._family.derivatives(x)
            waits = [self._queues[0].jacobian(change)] + [
                each.percentile_jacobian(change) * (each.percentiles > SHORTEST * t.loads)[:, None]
                for each in self._queues[: len(t.percentiles)]
            ]
            rows = np.vstack([rows, np.vstack(waits) / self._waits[:, None]])
        return np.where(np.isfinite(rows), self._weights[:, None] * rows, 0.0)


def minimize_error(
    targets: Targets, start: FloatArray, stages: tuple[tuple[int, int], ...]
) -> Candidate:
    """The best chain that `descend` finds for the targets."""
    return descend(TargetResiduals(targets, start), start, stages)


def descend(errors: Residuals, start: FloatArray, stages: tuple[tuple[int, int], ...]) -> Candidate:
    """Each stage, (p, steps), lowers the 2p-norm of the errors. A high p nears their maximum."""
    with np.errstate(all="ignore"):
        errors(start)
        x = start
        for power, steps in stages:
            if CLOSE_ENOUGH < errors.best.worst < np.inf:
                x = _stage(errors, x, power, steps)
    return errors.best


def _stage(errors: Residuals, start: FloatArray, power: int, steps: int) -> FloatArray:
    from scipy.optimize import least_squares  # slow to import

    size = abs(errors(start)).max()
    if not 0 < size < np.inf:
        return errors.best.x
    scale = errors.scale(start)

    def residuals(move: FloatArray) -> FloatArray:
        r = errors(start + scale * move) / size
        return np.asarray(r * np.minimum(abs(r), 1e6) ** (power - 1))

    def jacobian(move: FloatArray) -> FloatArray:
        x = start + scale * move
        weights = power * abs(errors(x) / size) ** (power - 1) / size
        return np.asarray(weights[:, None] * errors.jacobian(x) * scale)

    try:
        found = least_squares(
            residuals,
            0 * start,
            jacobian,
            (-_REACH, _REACH),
            ftol=errors.least_gain,
            gtol=None,
            max_nfev=steps,
        )
    except (ValueError, np.linalg.LinAlgError):  # the Jacobian is too large to factorise
        return errors.best.x
    return np.asarray(start + scale * found.x)


def tune(
    targets: Targets,
    models: list[BirthDeathMMPP],
    smaller: Candidate | None,
    progress: Progress,
    *,
    thorough: bool,
) -> Candidate | None:
    """The best fit, starting from each of `models` or the `smaller` fit with a state split."""
    nearly_there = smaller is not None and smaller.worst < _POLISHING
    plain = [parameters_of(model) for model in models]
    starts = [] if smaller is None else list(splits(smaller.x))
    if thorough and nearly_there:
        plain, starts = [], plain + starts
    trials = []
    for index, start in enumerate(plain):
        progress(0.4 * index / len(plain))
        trials.append(minimize_error(targets, start, _FULL_RUN))

    enough = _GOOD_GAIN * smaller.worst if smaller and not thorough else 0.0
    good = _GOOD_ERROR * min(targets.weights[0], _MMPP_WEIGHTS[0])
    if not any(trial.worst <= max(enough, good) for trial in trials):
        short_runs = []
        for index, start in enumerate(starts):
            progress(0.4 + 0.3 * index / len(starts))
            short_runs.append(minimize_error(targets, start, _SHORT_RUN))
        followed = sorted(short_runs, key=lambda t: t.worst)[: 1 if nearly_there else 2]
        for index, short_run in enumerate(followed):
            progress(0.7 + 0.3 * index / len(followed))
            trials.append(minimize_error(targets, short_run.x, _FULL_RUN))
    return min((t for t in trials if t.worst < np.inf), key=lambda t: t.worst, default=None)


def splits(x: FloatArray) -> Iterator[FloatArray]:
    """Each state in turn as two halves, with rates a little apart and fast switching."""
    masses, rates, speeds = parts_of(x)
    exits = chain_of(x).outflow.diagonal()
    apart = 0.25 * min(float(rates.std()), 1.0)
    for i in range(len(masses)):
        sign = 1 if rates[min(i + 1, len(rates) - 1)] >= rates[max(i - 1, 0)] else -1
        new_masses, new_rates = np.insert(masses, i, masses[i]), np.insert(rates, i, rates[i])
        new_masses[i : i + 2] -= np.log(2)
        new_rates[i : i + 2] += sign * apart * np.array([-1, 1])
        # The flows across the old boundaries are kept.
        old = np.logaddexp(-masses[:-1], -masses[1:])
        flows = np.insert(speeds - old, i, np.log(2 * exits[i]) + masses[i])
        new_speeds = flows + np.logaddexp(-new_masses[:-1], -new_masses[1:])
        yield np.concatenate([new_masses, new_rates, new_speeds])
