"""A multistart minimax fit of a small MAP to a large one's curves and waits.

The residuals and the optimiser are those of `minimax`, and the parameters those of `small_map`.
Traffic that is regular at short times and bursty at long ones is much like an Erlang renewal stream
whose speed a slow chain modulates. So a size starts from each way to factor it into phases times
speeds, and from the last size's fit with a state made into two. Every start gets a short run, and
the best a full one.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, MMPP, unchecked
from mmpp_core.progress import Progress
from mmpp_core.reduction.minimax import Candidate, Family, TargetResiduals, Targets, descend
from mmpp_core.reduction.moments import moment_match
from mmpp_core.reduction.small_map import (
    MapPercentiles,
    MapQueues,
    map_chain,
    map_curves,
    map_derivatives,
    map_parameters,
)

MAPS = Family(map_chain, map_derivatives, map_curves, MapQueues, MapPercentiles)
_SHORT_RUN = ((1, 10),)
_FULL_RUN = ((1, 35), (3, 15))
_LONGEST_AVERAGE = 5.0
"""In mean gaps."""
_FAINT = 0.02
"""A move that a start lacks gets this share of the rates about it, so that it can grow."""


class _MapResiduals(TargetResiduals):
    def __init__(self, targets: Targets, x: FloatArray) -> None:
        super().__init__(targets, x, MAPS)

    def scale(self, x: FloatArray) -> FloatArray:
        return np.ones(len(x))


def tune_map(
    targets: Targets, slow: MMPP, size: int, smaller: Candidate | None, progress: Progress
) -> Candidate | None:
    """The best fit of `size` states. `smaller` has one fewer, and `slow` is the `slow_part`."""

    def run(start: FloatArray, stages: tuple[tuple[int, int], ...]) -> Candidate:
        return descend(_MapResiduals(targets, start), start, stages)

    starts = []
    for speeds in (speeds for speeds in range(1, size + 1) if size % speeds == 0):
        with suppress(ConvergenceError):
            if (match := moment_match(slow, speeds)).n_states == speeds:
                starts.append(_modulated_erlang(match, size // speeds))
    starts += [] if smaller is None else _grown(smaller.x)
    trials = []
    for index, start in enumerate(starts):
        progress(0.6 * index / len(starts))
        trials.append(run(start, _SHORT_RUN))
    progress(0.6)
    best = run(min(trials, key=lambda trial: trial.worst).x, _FULL_RUN)
    return best if best.worst < np.inf else None


def slow_part(process: MAP, targets: Targets) -> MMPP:
    """The MAP's chain, with rates averaged over the time in which its dispersion falls."""
    trough = targets.times[targets.curves[len(targets.omegas) :].argmin()] / process.mean_rate
    generator, rates = process.d0 + process.d1, process.d1.sum(axis=1)
    horizon = min(trough / 2, _LONGEST_AVERAGE / process.mean_rate)
    average = np.linalg.inv(np.eye(len(rates)) - horizon * generator)
    rates = abs(average @ (average @ rates))
    return unchecked(MMPP, process.unit, generator=generator, rates=rates)


def _modulated_erlang(speeds: MMPP, phases: int) -> FloatArray:
    """An Erlang stream whose rate follows that of `speeds`."""
    moves = np.maximum(speeds.generator / speeds.mean_rate, 0.0)
    rates = phases * np.maximum(speeds.rates / speeds.mean_rate, _FAINT)
    leaving = np.maximum(moves.sum(axis=1), 1e-30)
    onward, restart = np.eye(phases, k=1), np.eye(phases, k=1 - phases)
    d0 = np.kron(moves, np.eye(phases)) + np.kron(np.diag(rates), onward)
    d1 = np.kron(np.diag(rates), restart)
    faint = np.kron(
        np.diag(rates) + moves + 0.1 * np.minimum.outer(leaving, leaving), np.ones((phases, phases))
    )
    faint *= _FAINT / phases
    return map_parameters(d0 + faint, d1 + faint)


def _grown(x: FloatArray) -> Iterator[FloatArray]:
    """The chain with a state made into two: the likeliest in series, the busiest side by side."""
    d0, d1, pi, *_ = map_chain(x)
    k, exits = len(pi), -d0.diagonal()
    for state, series in ((int(pi.argmax()), True), (int((pi * d1.sum(axis=1)).argmax()), False)):
        old = np.append(np.arange(k), state)
        moves, arrivals = (np.maximum(each[np.ix_(old, old)], 0) for each in (d0, d1))
        entries, leaves = np.ones((2, k + 1))
        if series:
            entries[[state, k]], leaves[[state, k]] = (0.9, 0.1), (0.7, 1.4)
        else:
            entries[[state, k]], leaves[[state, k]] = (0.5, 0.5), (0.9, 1.1)
        moves, arrivals = (each * np.outer(leaves, entries) for each in (moves, arrivals))
        moves[state, k] = exits[state] * (0.7 if series else _FAINT)
        moves[k, state] = exits[state] * _FAINT
        yield map_parameters(moves, arrivals)
