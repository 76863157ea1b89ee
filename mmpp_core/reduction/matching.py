"""A small birth-death MMPP whose queue has given waits, where there is no large model to reduce.

The residuals are log(model / target) of the mean wait, or of a percentile, at each load. Many
chains have nearly the same waits, so a dispersion curve joins them with a small weight, and picks
among those. So does a small price on moves too rare to have been observed. `minimax` lowers the
worst residual.

There are two families of chains. One starts from a burst and a lull. In the other a steady state is
left now and then for an episode of both, whose lulls drain the queue quickly: that gives waits
which level off at high loads, as a short trace's do. Each further state starts from the chain
before it, with its likeliest or its busiest state split in two, or with a new state at either end.
Every start gets a short run, and the best a full one.

Time is counted in mean gaps between arrivals, as in `small_model`.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from operator import attrgetter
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

_CURVE_WEIGHT = 0.04
"""Of the sinh of a log ratio: a factor of 2 in the dispersion counts as 3% in a wait, 5 as 10%."""
_RARITY_WEIGHT = 0.012
"""Of the log of how many times the observed duration passes between two moves across a boundary."""
_SHORT_RUN = ((2, 8),)
_FULL_RUN = ((2, 20), (6, 15))
_GOOD_ERROR = 0.03
"""Once a chain is this close, a new state gets one short run."""
_GAIN, _MOST_STALLS = 0.9, 2
"""So it does once this many new states have failed to cut the error to this share."""
_FAIR_ERROR = 0.05
"""Episodes are tried only while bursts are further off than this."""
_WORST = attrgetter("worst")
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
    duration: float
    """The time over which all these were observed."""


class _WaitResiduals(Residuals):
    """The waits' log ratios, and then those of the dispersion and of rare moves, weighted."""

    def __init__(self, targets: WaitTargets, x: FloatArray) -> None:
        super().__init__(x)
        self._targets = targets
        self._queues: SmallQueues | None = None
        least = SmallPercentiles.SHORTEST * targets.loads if targets.tail else 1e-12
        self._waits = np.maximum(targets.waits, least)
        self._found = self._waits

    def _curve(self, x: FloatArray) -> FloatArray:
        t = self._targets
        chain = chain_of(x)
        logs = np.log(curves_of(chain, _NO_FREQUENCIES, t.times) / t.dispersion)
        flows = -chain.outflow.diagonal(1, -2, -1) * chain.root[..., 1:] * chain.root[..., :-1]
        unseen = np.maximum(-np.log(flows * t.duration), 0.0)
        return np.concatenate([_CURVE_WEIGHT * np.sinh(logs), _RARITY_WEIGHT * unseen], axis=-1)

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
            logs = np.full(
                len(t.loads) + len(t.times) + len(parts_of(x)[2]), np.inf
            )  # the optimiser steps back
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
    """The best chain found of 2, 3, ... `most` states, each with its worst |log ratio|."""
    bursts, episodes = _Family(targets, _bursts(targets)), _Family(targets, _episodes(targets))
    for size in range(2, most + 1):
        report = partial(progress, (size - 2) / (most - 1))
        best = bursts.grown(size, report)
        if size > 2 and best.worst > _FAIR_ERROR:
            best = min(best, episodes.grown(size, report), key=_WORST)
        yield process_of(best.x, mean_rate, unit), best.worst


class _Family:
    """Chains of more and more states, each of which starts from the one before."""

    def __init__(self, targets: WaitTargets, firsts: Iterable[FloatArray]) -> None:
        self._targets, self._firsts = targets, firsts
        self._chains: tuple[Candidate, Candidate] | None = None
        """The last that was tuned, and the best, which may be a smaller one with twins added."""
        self._stalls = 0

    def _run(self, start: FloatArray, stages: tuple[tuple[int, int], ...]) -> Candidate:
        return descend(_WaitResiduals(self._targets, start), start, stages)

    def _best_from(self, starts: list[FloatArray], report: Callable[[], None]) -> Candidate:
        trials = []
        for start in starts:
            report()
            trials.append(self._run(start, _SHORT_RUN))
        return self._run(min(trials, key=_WORST).x, _FULL_RUN)

    def grown(self, size: int, report: Callable[[], None]) -> Candidate:
        """The best chain of `size` states. Sizes are asked for in ascending order."""
        if self._chains is None:
            likely = sorted((self._run(x, ()) for x in self._firsts), key=_WORST)[:2]
            self._chains = (self._best_from([each.x for each in likely], report),) * 2
        last, best = self._chains
        while len(parts_of(last.x)[0]) < size:
            (masses, rates, _), halved = parts_of(last.x), list(splits(last.x))
            if best.worst < _GOOD_ERROR or self._stalls == _MOST_STALLS:
                report()
                last = self._run(halved[masses.argmax()], _SHORT_RUN)
            else:
                likely_splits = (halved[i] for i in sorted({masses.argmax(), rates.argmax()}))
                last = self._best_from([*extensions(last.x), *likely_splits], report)
                self._stalls += last.worst > _GAIN * best.worst
            best = min(last, _padded(best), key=_WORST)
        self._chains = last, best
        return best


def _padded(chain: Candidate) -> Candidate:
    """Nearly the same process with one more state: a very rare twin of the last."""
    masses, rates, speeds = parts_of(chain.x)
    x = np.r_[masses, masses[-1] - 7, rates, rates[-1], speeds, speeds[-1]]
    return Candidate(chain.worst, x)


def _bursts(targets: WaitTargets) -> Iterator[FloatArray]:
    """Pairs of states, over a range of the burst's rate and length. It has half the arrivals."""
    longest = max(float(targets.waits.max()), 1.0)
    for rate, length in product((1.2, 2.0, 4.0, 10.0), (0.1, 1.0, 5.0)):
        mass = 0.5 / rate
        yield np.log([1 - mass, mass, 0.5 / (1 - mass), rate, 1 / (length * longest)])


def _episodes(targets: WaitTargets) -> Iterator[FloatArray]:
    """A steady state, a lull, and a burst that has a tenth of the time outside the steady state."""
    longest = max(float(targets.waits.max()), 1.0)
    for mass, rate, length in product((0.04, 0.2), (2.5, 5.0), (0.1, 0.5, 2.0, 10.0)):
        speed = 1 / (length * longest)
        yield np.log([1 - mass, 0.9 * mass, 0.1 * mass, 1.05, 0.15, rate, speed / 50, speed])


def extensions(x: FloatArray) -> Iterator[FloatArray]:
    """The chain with a rare state added at one end, where it is a short burst or a lull."""
    masses, rates, speeds = parts_of(x)
    top = 1 if rates[-1] >= rates[0] else -1
    for way in (top, -top):
        m, r, s = masses[::way], rates[::way], speeds[::way]
        step = 0.7 if way == top else -0.7
        yield np.r_[m, m[-1] - 3, r, r[-1] + step, s, s[-1] + 2]
