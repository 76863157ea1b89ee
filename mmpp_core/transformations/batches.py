"""Confidence intervals for what a transformation estimates from a trace, by batch means.

Events in a burst are far from independent, but long stretches of them nearly are. So the trace is
cut into a few batches, each gives the estimate again, and their spread gives the standard error of
the whole trace's. The interval is Student's, with a simulation's corrections for skewness and for
correlation between batches.
"""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import dispersion, dispersion_limit
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.formats import duration
from mmpp_core.models import MAP, Trace
from mmpp_core.simulation.estimates import mean_estimate, share_estimate
from mmpp_core.transformations.scales import FEWEST

_COUNTS = (8, 4)
"""The numbers of batches to try. The first that suits a time scale is used."""
_SETTLED = 0.8
"""The share of its limit that the dispersion must reach in a batch: five time constants."""
_CELLS, _CORRELATED = 4, 0.5
"""Without a model, counts in so many parts of each batch must be less correlated than this."""

Estimator = Callable[[Trace, int], ArrayLike]
"""Takes a trace and a number to add to any seed. Its estimates are never negative."""


class Intervals(NamedTuple):
    """Estimates, and the ends of their 95% intervals. The ends are NaN where there is none."""

    value: FloatArray
    low: FloatArray
    high: FloatArray


class Batches:
    """A trace of times, cut into batches of equal numbers of events.

    `process`, if the trace is a sample of one, tells of bursts that the sample may have missed.

    Attributes
    ----------
    trusted
        Whether the batches outlast the bursts. If not, estimates have no intervals.
    """

    def __init__(self, trace: Trace, process: MAP | None = None) -> None:
        self._trace = trace
        possible = [count for count in _COUNTS if trace.n_events > 2 * FEWEST * count]
        apart = [count for count in possible if _outlast_bursts(trace, process, count)]
        self.trusted = bool(apart)
        self._cuts = [_cut(trace, count) for count in apart]

    def suiting(self, scale: float) -> int:
        """The number of batches for this time scale, or 0 if it is too long for any."""
        return next((len(cut) for cut in self._cuts if scale <= _longest(cut)), 0)

    def intervals(
        self,
        estimator: Estimator,
        scale: float,
        *,
        shares: ArrayLike = False,
        pooled: bool = False,
    ) -> Intervals:
        """The estimates for time scales up to `scale`, of which `shares` says which are shares.

        If they are `pooled`, they are the mean of the batches' and not the whole trace's. That
        suits one whose random draws, such as a grid's shift, a longer trace does not average out.
        Raises InputError if the trace is too short for the scale.
        """
        if not self.trusted:
            value = np.asarray(estimator(self._trace, 0), dtype=np.float64)
            return Intervals(value, *np.full((2, *value.shape), np.nan))
        for cut in self._cuts:
            if scale > _longest(cut):
                continue
            try:
                each = np.array([estimator(batch, k) for k, batch in enumerate(cut, 1)])
            except InputError:
                continue
            value = each.mean(axis=0) if pooled else np.asarray(estimator(self._trace, 0))
            trials = min(self._trace.n_events, self._trace.duration / scale)
            ends, kinds = np.empty((2, *value.shape)), np.broadcast_to(shares, value.shape)
            for at in np.ndindex(value.shape):
                point, share = float(value[at]), bool(kinds[at])
                ends[(..., *at)] = _interval(point, each[(..., *at)], share=share, trials=trials)
            return Intervals(value, *ends)
        raise InputError(
            "The sample is too short to tell the error at a time scale of "
            f"{duration(scale, self._trace.unit)}. Use another, or more arrivals."
        )


def _cut(trace: Trace, count: int) -> list[Trace]:
    """The trace in `count` batches. Neighbours share an event, so that no gap is left out."""
    edges = np.linspace(0, trace.n_events - 1, count + 1).astype(int)
    return [Trace.from_times(trace.times[a : b + 1], unit=trace.unit) for a, b in pairwise(edges)]


def _longest(cut: list[Trace]) -> float:
    return min(batch.duration for batch in cut) / FEWEST


def _outlast_bursts(trace: Trace, process: MAP | None, count: int) -> bool:
    if process:
        length = trace.n_events / process.mean_rate / count
        try:
            return bool(dispersion(process, [length])[0] >= _SETTLED * dispersion_limit(process))
        except ConvergenceError:
            return False
    counts, _ = np.histogram(trace.times, _CELLS * count)
    surplus = counts - counts.mean()
    return bool(surplus[1:] @ surplus[:-1] <= _CORRELATED * (surplus @ surplus))


def _interval(value: float, each: FloatArray, *, share: bool, trials: float) -> tuple[float, float]:
    """The interval of the batches' mean, scaled to `value`. A share never seen has `trials`."""
    if share and value > 0.5:
        low, high = _interval(1 - value, 1 - each, share=True, trials=trials)
        return 1 - high, 1 - low
    ones = np.ones(len(each))
    mean = share_estimate(each, ones, trials) if share else mean_estimate(each, ones)
    if not (value and mean.value):
        return 0.0, value + mean.high
    high = mean.high * value / mean.value
    return mean.low * value / mean.value, min(high, 1.0) if share else high
