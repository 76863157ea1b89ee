"""The share of requests that miss the target, as a function of the size, and where it crosses.

The share only falls as the size rises, so the least size is bracketed by doubling steps and then
bisected. A replay's range inverts the share's 95% interval by batch means, whose batches are
stretches of the trace that are joined until they are uncorrelated, and so hold whole bursts.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_EVENTS
from mmpp_core.models import MAP, Service, Trace
from mmpp_core.planning.sizing.questions import Question
from mmpp_core.planning.sizing.target import share_in_words
from mmpp_core.progress import Progress
from mmpp_core.simulation import Estimate, Replay, simulate
from mmpp_core.simulation.estimates import BATCHES, share_estimate

FINE, ROUGH = 1e-6, 1e-3
"""The relative precision of a speed: of the answer, and of the figures beside it."""
FEWEST_MISSES = 10
_SIMULATED = 1_000_000
_SIMULATED_MISSES = 500
_SKEW = 1.5  # chosen by the range's coverage in simulations
_SPEED_SPAN = 1e12


class Shares:
    """The share that misses the target at each size above `floor`, and up to `ceiling`."""

    question: Question
    floor: float
    ceiling: float

    def __call__(self, size: float) -> float:
        raise NotImplementedError

    def least(self, guess: float, precision: float, progress: Progress) -> float | None:
        """The least size that meets the target, or None if not even the ceiling does."""
        return self._crossing(self, guess, precision, progress)

    def _crossing(
        self, share: Callable[[float], float], guess: float, precision: float, progress: Progress
    ) -> float | None:
        whole, floor, steps = self.question.whole, self.floor, 0

        def meets(size: float) -> bool:
            nonlocal steps
            progress(1 - 0.85**steps)
            steps += 1
            return share(size) <= self.question.probability * (1 + 1e-12)

        def moved(size: float, stride: int) -> float:
            if whole:
                return max(size + stride * (1 + size // 16), floor)
            return floor + (size - floor) * 1.25**stride

        if self.ceiling <= floor:
            return None
        low = high = min(guess if guess > floor else floor + 1, self.ceiling)
        stride = 1
        while not meets(high):
            if high >= self.ceiling:
                return None
            low, high, stride = high, min(moved(high, stride), self.ceiling), 2 * stride
        while low == high:
            low, stride = moved(high, -stride), 2 * stride
            if low > floor * (1 + (0 if whole else precision)) and meets(low):
                high = low
        while high - low > (1 if whole else precision * high):
            middle = (low + high) // 2 if whole else math.sqrt(low) * math.sqrt(high)
            low, high = (low, middle) if meets(middle) else (middle, high)
        return high


class ReplayedShares(Shares):
    """Of a replay, averaged over its draws."""

    def __init__(self, question: Question, replay: Replay, mean_rate: float) -> None:
        self.question, self.replay, customers = question, replay, replay.customers
        usual = question.guess(mean_rate)
        self.floor = 0 if question.whole else usual / _SPEED_SPAN
        self.ceiling = customers if question.whole else usual * _SPEED_SPAN
        batches = min(BATCHES, customers)
        self._edges = customers * np.arange(batches + 1) // batches
        self._found: dict[float, FloatArray] = {}

    def by_batch(self, size: float) -> FloatArray:
        """How many miss the target in each stretch of the trace."""
        if size not in self._found:
            misses = self.question.misses(self.replay, size)
            counts = np.add.reduceat(misses, self._edges[:-1], axis=1, dtype=np.int32)
            self._found[size] = counts.mean(axis=0)
        return self._found[size]

    def __call__(self, size: float) -> float:
        return float(self.by_batch(size).sum()) / self.replay.customers

    def interval(self, size: float) -> Estimate:
        """The share, with its interval."""
        weights = np.diff(self._edges).astype(float)
        return share_estimate(self.by_batch(size), weights, math.inf)

    def range(self, size: float, progress: Progress) -> tuple[float, float]:
        """What the long run of such traffic may need, given that this replay needs `size`.

        No interval from a trace's own stretches allows for a burst worse than its worst. So the
        reach downwards is reflected upwards, as in the basic bootstrap, and widened for skewness.
        """
        low = self._crossing(lambda at: self.interval(at).low, size, ROUGH, progress) or size
        high = self._crossing(lambda at: self.interval(at).high, size, ROUGH, lambda _: progress(1))
        reach = _SKEW * max(size - low, 0)
        reflected = size + (math.ceil(reach) if self.question.whole else reach)
        return min(low, size), max(high or size, reflected)

    def bursts(self, size: float) -> float:
        """The effective number of stretches that hold the misses: (Σ m)² / Σ m²."""
        misses = self.by_batch(size)
        return float(misses.sum() ** 2 / (misses @ misses)) if misses.any() else 0.0


class ModelShares(Shares):
    """Of a process: solved where that is exact, and else from one long simulated trace.

    `service` is what the simulation draws from.
    """

    def __init__(
        self, question: Question, process: MAP, service: Service, seed: int, progress: Progress
    ) -> None:
        self.question, self.process = question, process
        self.floor, self.ceiling = question.bounds(process)
        self._service, self._seed, self._progress = service, seed, progress
        self._found: dict[float, float] = {}

    def __call__(self, size: float) -> float:
        if not self.question.is_exact(size):
            return self.simulated(size)
        if size not in self._found:
            self._found[size] = self.question.solved(self.process, size)
        return self._found[size]

    @cached_property
    def simulated(self) -> ReplayedShares:
        """The simulation, which is long enough for some hundreds to miss the target."""
        probability, most = self.question.probability, MAX_EVENTS // 4
        if probability * most < FEWEST_MISSES:
            raise InputError(
                "Several servers whose service is not exponential are simulated, and "
                f"{share_in_words(probability)} is too rare for that. Allow "
                f"{share_in_words(FEWEST_MISSES / most)} or more, or use exponential service."
            )
        arrivals = min(max(round(_SIMULATED_MISSES / probability), _SIMULATED), most)
        trace: Trace = simulate(
            self.process, arrivals, seed=self._seed, progress=lambda _: self._progress(0)
        )
        replay = Replay.of(trace, self._service, seed=self._seed)
        shares = ReplayedShares(self.question, replay, self.process.mean_rate)
        shares.floor, shares.ceiling = self.floor, self.ceiling
        return shares
