"""A local maximum of an MMPP's likelihood, from one start: accelerated EM, then L-BFGS.

A model is one square matrix of `rates`: arrival rates on the diagonal, transition rates off it.
An EM step sets each rate to (its expected events) / (the expected time in its state), given the
trace. The same expectations give the gradient: events / rate - time, plus a term for the stationary
start. A step costs one forward-backward pass, O(n^2) a gap or bin for n states.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray
from mmpp_core.fitting.observations import Gaps, Observations
from mmpp_core.numerics.elimination import log_stationary, with_diagonal

TOLERANCE = 0.01
"""At a maximum, each rate's score is within this many complete-data standard deviations of 0."""
_STEPS = 150


@dataclass(frozen=True)
class EStep:
    """The `rates`, their log-likelihood `value`, its gradient `slope`, and the E-step's results.

    Those are each rate's expected `events`, and the expected `time` in which they could occur.
    """

    rates: FloatArray
    value: float
    events: FloatArray
    time: FloatArray
    slope: FloatArray
    converged: bool = False


@dataclass(frozen=True)
class RateLikelihood:
    """The log-likelihood as a function of the `free` rates, each between `floor` and `ceiling`.

    `heartbeat` is called at each evaluation, and may raise to stop the work. A subclass fits
    another kind of model by overriding `_expect`.
    """

    observations: Observations
    free: NDArray[np.bool_]
    floor: float
    ceiling: FloatArray
    heartbeat: Callable[[], None] = lambda: None

    def at(self, rates: FloatArray) -> EStep:
        """One E-step. The value is minus infinity where it cannot be taken."""
        self.heartbeat()
        rates = np.where(self.free, rates.clip(self.floor, self.ceiling), 0.0)
        if point := self._expect(rates):
            return point
        return EStep(rates, -math.inf, rates, np.ones_like(rates), np.zeros_like(rates))

    def _expect(self, rates: FloatArray) -> EStep | None:
        """The E-step at rates within their bounds. None if the trace is too unlikely there."""
        d0, d1 = self._matrices(rates)
        q = with_diagonal(d0 + d1)
        pi = np.exp(log_stationary(q))
        # Gaps start just after an arrival, and counts at an arbitrary time.
        by_arrival, mean_rate = isinstance(self.observations, Gaps), (pi @ d1).sum()
        onto = d1 / mean_rate if by_arrival else np.eye(len(q))
        found = self.observations.expect(d0, d1, pi @ onto)
        if found is None:
            return None
        events = self._as_rates(found.moves, found.arrivals)
        time = self._as_rates(*(t[:, None].repeat(len(q), 1) for t in (found.time, found.exposure)))
        excess = found.start_slope - 1
        start = stationary_gradient(q, pi, onto @ excess)
        slope = events / rates.clip(self.floor) - time
        slope += self._as_rates(start, start + by_arrival * np.outer(pi, excess) / mean_rate)
        return EStep(rates, found.log_likelihood, events, time.clip(1e-100), slope)

    def _matrices(self, rates: FloatArray) -> tuple[FloatArray, FloatArray]:
        """D0 and D1."""
        d1 = np.diag(rates.diagonal())
        return with_diagonal(rates.copy()) - d1, d1

    def _as_rates(self, of_d0: FloatArray, of_d1: FloatArray) -> FloatArray:
        """Values for the entries of D0 and of D1, laid out as the `rates` are."""
        return np.where(np.eye(len(of_d0), dtype=bool), of_d1, of_d0)

    def on(self, observations: Observations) -> "RateLikelihood":
        """The same rates and bounds, for other observations."""
        return replace(self, observations=observations)

    def em_step(self, point: EStep) -> EStep:
        """Each rate becomes its expected events over its expected time at risk."""
        return self.at(point.events / point.time)

    def accelerated_em(self, point: EStep, cycles: int) -> EStep:
        """SQUAREM: squared extrapolation of pairs of EM steps, in the logarithms of the rates."""
        reach = 4.0
        for _ in range(cycles):
            once = self.em_step(point)
            x0, x1, x2 = (
                np.log(rates.clip(self.floor, self.ceiling))
                for rates in (point.rates, once.rates, once.events / once.time)
            )
            step, bend = x1 - x0, x2 - 2 * x1 + x0
            ratio = (once.events * step**2).sum() / ((once.events * bend**2).sum() + 1e-100)
            length = min(max(math.sqrt(ratio), 1.0), reach)
            leap = (2 * length * step + length**2 * bend).clip(-3, 3)
            best = self.em_step(self.at(np.exp(x0 + leap)))
            if best.value >= once.value:
                reach *= 2
            else:
                best, reach = self.em_step(once), max(length / 4, 2.0)
            if not best.value > point.value + 1e-3:
                return max(point, best, key=lambda p: p.value)
            point = best
        return point

    def largest_score(self, point: EStep) -> float:
        """The largest standardised score, leaving out rates that press on their ceiling."""
        held = (point.rates >= 0.999 * self.ceiling) & (point.slope > 0)
        # A rate near 0 that would gain from growing is scored as if it made 0.01 events.
        size = np.where(
            point.slope > 0, np.maximum(point.rates, 0.01 / self._risk(point)), point.rates
        )
        scores = point.slope * np.sqrt(size / self._risk(point))
        return float(np.abs(scores[self.free & ~held]).max(initial=0.0))

    def _risk(self, point: EStep) -> FloatArray:
        """The time at risk, but no less than one stay in the state."""
        return np.asarray(np.maximum(point.time, 1 / point.rates.sum(axis=1, keepdims=True)))

    def finish(self, point: EStep) -> EStep:
        """Go on to the maximum, which EM nears slowly and, ignoring the start, slightly misses.

        It is L-BFGS in x = 2 sqrt(rate * time), where the complete data's information is I.
        """
        from scipy.optimize import Bounds, minimize

        if point.value == -math.inf:
            return point
        best, risk = point, self._risk(point)[self.free]

        def loss(x: FloatArray) -> tuple[float, FloatArray]:
            nonlocal best
            rates = np.zeros_like(point.rates)
            rates[self.free] = x**2 / (4 * risk) + self.floor
            here = self.at(rates)
            if here.value > best.value:
                best = here
            return min(point.value - here.value, 1e12), -here.slope[self.free] * x / (2 * risk)

        def stop_at_maximum(_: FloatArray) -> None:
            if self.largest_score(best) <= TOLERANCE / 3:
                raise StopIteration

        x = 2 * np.sqrt(point.rates[self.free] * risk)
        x = np.where(point.slope[self.free] > 0, x.clip(0.05), x)
        top = 2 * np.sqrt(self.ceiling[self.free] * risk)
        minimize(
            loss,
            x.clip(max=top),
            jac=True,
            method="L-BFGS-B",
            bounds=Bounds(-top, top),
            callback=stop_at_maximum,
            options={"maxfun": _STEPS, "maxcor": 30, "ftol": 0.0, "gtol": 1e-6},
        )
        return replace(best, converged=self.largest_score(best) <= TOLERANCE)


def stationary_gradient(q: FloatArray, pi: FloatArray, values: FloatArray) -> FloatArray:
    """The derivative of pi . values by each rate of the generator Q: d pi = pi dQ (e pi - Q)^-1."""
    potential = np.linalg.lstsq(pi * np.abs(q).max() - q, values, rcond=None)[0]
    return np.asarray(pi[:, None] * (potential - potential[:, None]))
