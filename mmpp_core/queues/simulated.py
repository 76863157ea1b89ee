"""A simulation behind the interface of the exact solvers, for the queues that none of them fits."""

import math
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.queues.distributions import CountDistribution, Distribution, TimeDistribution
from mmpp_core.queues.results import QueueResult
from mmpp_core.simulation import SampledDistribution
from mmpp_core.simulation.queue import QueueRun

SIMULATED_CUSTOMERS = 1_000_000
_FEWEST_IN_TAIL = 100


class _Sampled(Distribution):
    """Point estimates. `estimates` has the same figures with their intervals."""

    def __init__(self, estimates: SampledDistribution) -> None:
        self.estimates = estimates

    def _moment(self, order: int) -> float:
        with np.errstate(over="ignore"):
            return float(self.estimates.shares @ self.estimates.centres**order)

    def _tail(self, x: FloatArray) -> FloatArray:
        return np.array([self.estimates.shares @ self.estimates.beyond(point) for point in x])

    def _inverse_tail(self, tail: float) -> float:
        return self.estimates.inverse_tail(tail)


class _SampledTime(_Sampled, TimeDistribution):
    pass


class _SampledCount(_Sampled, CountDistribution):
    def _count_tail(self, n: IntArray) -> FloatArray:
        return self._tail(n.astype(np.float64))

    def _masses(self, n: IntArray) -> FloatArray:
        shares, beyond = self.estimates.shares, self.estimates.beyond
        return np.array([shares @ (beyond(count - 1) - beyond(count)) for count in n])


class SimulatedQueue(QueueResult):
    """A `QueueResult` whose figures are the point estimates of a simulation.

    Attributes
    ----------
    simulation
        The same figures with their confidence intervals.
    warnings
        The reasons to doubt them, as sentences.
    """

    simulated = True

    def __init__(self, run: QueueRun) -> None:
        self._run, self.simulation = run, run.result()
        self.warnings, self._load = self.simulation.warnings, self.simulation.load

    @property
    def method(self) -> str:
        return f"simulation of {self.simulation.customers:,} customers"

    @property
    def residual(self) -> float:
        """Half the width of the mean wait's confidence interval, relative to the mean."""
        wait = self.simulation.mean_wait
        return (wait.high - wait.low) / (2 * wait.value) if wait.value else 1.0

    @property
    def loss_probability(self) -> float:
        return self.simulation.loss_probability.value

    @cached_property
    def decay_rate(self) -> float:
        """Without a capacity, the slope of the last decade of the tail that the run saw well."""
        run = self._run
        if run.capacity is not None:
            # A long wait needs every server to be held by a long service at once.
            laws = {1: run.service} | dict(run.controls)
            slowest = min(law.decay_rate for n, law in laws.items() if law and n <= run.capacity)
            return run.servers * slowest if run.capacity > run.servers else math.inf
        wait = self.simulation.wait
        waiting = wait.sf(0.0).value
        far = max(min(_FEWEST_IN_TAIL / wait.independent_samples, waiting / 30), waiting / 1000)
        span = wait.inverse_tail(far) - wait.inverse_tail(10 * far)
        if waiting * wait.samples < _FEWEST_IN_TAIL or not span > 0:
            raise ConvergenceError(
                "Too few simulated customers waited to show how the tail decays. "
                "Simulate more arrivals."
            )
        return math.log(10) / span

    def _time(self, name: str) -> TimeDistribution:
        return _SampledTime(self._run.sampled(name))

    def _count(self, name: str) -> CountDistribution:
        return _SampledCount(getattr(self.simulation, name))
