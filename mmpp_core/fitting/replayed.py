"""The question that a trace and a model are both asked: one server's wait, load by load.

The service time is stretched so that the trace gives the server each load. The figure is the mean
wait or a percentile, over the customers of every draw of a `Replay`.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.formats import number, percentile_name
from mmpp_core.models import FULL_LOAD, MAP, Atoms, Empirical, Exponential, Service, Trace
from mmpp_core.models.service import require_service
from mmpp_core.queues import solve_queue
from mmpp_core.simulation import Replay, seeded_rng
from mmpp_core.simulation.replay import enough_draws

LOADS = (0.3, 0.85)
_DRAWS = ((100_000, 600), (3_000_000, 16))
"""Pairs of customers and most draws. A very short trace and a long one get more draws than usual,
or a fit would follow their noise."""
_FEWEST_BEYOND = 10
"""The waits beyond a percentile that make it worth reading."""


def figure_name(percentile: float | None) -> str:
    """What a figure is called.

    >>> figure_name(None), figure_name(0.999), figure_name(0.92)
    ('mean wait', '99.9th percentile wait', '92nd percentile wait')
    """
    return "mean wait" if percentile is None else f"{percentile_name(percentile)} wait"


@dataclass(frozen=True, eq=False)
class WaitQuestion:
    """A trace, a service time and a figure, all checked.

    With `service` None, the service times are the trace's own, or exponential if it has none.
    """

    trace: Trace
    service: Service | None
    percentile: float | None
    seed: int

    def __post_init__(self) -> None:
        if self.service is not None:
            require_service(self.service)
        if (level := self.percentile) is None:
            return
        if not isinstance(level, Real) or not 0 < level < 1:
            raise InputError(
                f"percentile is {quoted(level)}, but it must be above 0 and below 1. For the 99th, "
                "give 0.99."
            )
        if self.trace.n_events < self._events_for(1):
            raise InputError(
                f"The {figure_name(level)} needs at least {self._events_for(1):,} events, and the "
                f"trace has {self.trace.n_events:,}. Use a lower percentile, or a longer trace."
            )

    def _events_for(self, beyond: int) -> int:
        """The events of which so many wait longer than the percentile."""
        return math.ceil(round(beyond / (1 - (self.percentile or 0)), 3))

    @cached_property
    def own_times(self) -> bool:
        """Whether the trace's own service times are replayed."""
        times = self.trace.service_times
        return self.service is None and times is not None and bool(times.any())

    @cached_property
    def shape(self) -> Service:
        """The distribution of the service time that a model is given, with mean 1."""
        if self.own_times and self.trace.service_times is not None:
            return Empirical(self.trace.service_times).with_mean(1.0)
        return (self.service or Exponential(1.0)).with_mean(1.0)

    @property
    def setting(self) -> str:
        """Such as "exponential service"."""
        if self.own_times:
            return "the trace's service times"
        kind = type(self.shape).__name__
        if kind in ("Deterministic", "Exponential", "Gamma", "Empirical"):
            return f"{kind.lower()} service"
        return f"service of squared coefficient of variation {number(self.shape.scv, digits=3)}"

    @property
    def doubts(self) -> list[str]:
        """A sentence if few of the trace's waits lie beyond the percentile."""
        needed = self._events_for(_FEWEST_BEYOND)
        if self.percentile is None or self.trace.n_events >= needed:
            return []
        doubt = (
            f"With fewer than {needed:,} events, the trace's {figure_name(self.percentile)} rests "
            "on a few waits. Use a lower percentile, or a longer trace."
        )
        return [doubt]

    def solved(self, process: MAP, service: Service) -> float:
        """A model's figure in the steady state, which is infinite if it has none."""
        if process.mean_rate * service.mean >= FULL_LOAD:
            return math.inf
        wait = solve_queue(process, service).wait
        return wait.mean() if self.percentile is None else float(wait.ppf(self.percentile))

    def replayed(self, loads: FloatArray) -> FloatArray:
        """The trace's figure at each load."""
        own = self.trace.service_times if self.own_times else None
        return self.figures(self._replay, 1.0 if own is None else float(own.mean()), loads)

    @cached_property
    def _replay(self) -> Replay:
        events, service = self.trace.n_events, None if self.own_times else self.shape
        draws = max(enough_draws(events), *(min(total // events, most) for total, most in _DRAWS))
        replay = Replay.of(self.trace, service, seed=self.seed, draws=draws)
        return replace(replay, services=_stratified(replay.services, seeded_rng(self.seed)))

    def figures(self, replay: Replay, mean_service: float, loads: FloatArray) -> FloatArray:
        """The figure of any replay, with its service stretched as the trace's is for each load."""
        waits = (replay.waits(speed=mean_service * self.trace.mean_rate / load) for load in loads)
        if self.percentile is None:
            return np.array([each.mean() for each in waits])
        return np.array([np.quantile(x, self.percentile, overwrite_input=True) for x in waits])


def _stratified(services: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Times of mean 1, dealt again as a Latin hypercube: a customer has one from each stratum.

    Each row is still a sample of the service time, but the rows' luck in any burst cancels.
    """
    if len(services) == 1:
        return services
    strata = np.sort(services, axis=None).reshape(services.shape) / services.mean()
    return rng.permuted(rng.permuted(strata, axis=1, out=strata), axis=0, out=strata)


def condensed(shape: Service, ratio: float, most: int) -> Service:
    """A service of mean 1. Of over `most` times, those within `ratio` become their mean.

    The second moment falls by a share of about (ratio - 1)^2 / 12.
    """
    if not isinstance(shape, Atoms) or len(shape.times) <= most:
        return shape
    logs = np.log(np.maximum(shape.times / (ratio - 1), 1.0)) / math.log(ratio)
    groups = np.unique(np.ceil(logs), return_inverse=True)[1]
    weights = np.bincount(groups, shape.weights)
    return Empirical(np.bincount(groups, shape.weights * shape.times) / weights, weights=weights)
