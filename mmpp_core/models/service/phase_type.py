"""Phase-type distributions, for service times and for gaps.

With T the generator among the phases and e a column of ones, P(X > x) = initial exp(T x) e, which
is computed by uniformization. Moments need (-T)^-1, and come from GTH elimination. Laplace
transforms need (sI - T)^-1, and come from T's Schur form with iterative refinement. For n phases
each method costs n^3 to set up, and a point then costs about n^2.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import schur

from mmpp_core.checks import (
    FloatArray,
    Numbers,
    float_array,
    locked,
    positive_number,
    quoted,
    refuse_entries,
    within_range,
)
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import validation
from mmpp_core.models.service import phase_forms
from mmpp_core.models.service.base import MEAN, ArrayService, Service
from mmpp_core.models.service.distributions import Gamma
from mmpp_core.numerics.elimination import reward_until, states_reaching
from mmpp_core.numerics.uniformization import AbsorbingChain, in_steps

_BATCH = 1_000_000
_MOST_REFINEMENTS = 20


@dataclass(frozen=True, eq=False, init=False, repr=False)
class PhaseType(ArrayService):
    """The time until a Markov chain is absorbed. Phases that are never visited are dropped.

    Parameters
    ----------
    initial
        The probability of starting in each phase. They sum to 1.
    generator
        T, the rates among the phases. What a row lacks to sum to 0 is the rate of absorption.

    Attributes
    ----------
    exits
        The rate of absorption from each phase.
    mean
        The mean time.

    Examples
    --------
    >>> PhaseType([1, 0], [[-2, 2], [0, -2]])
    <PhaseType: 2 phases, mean 1>
    """

    initial: FloatArray
    generator: FloatArray
    exits: FloatArray
    mean: float

    def __init__(self, initial: ArrayLike, generator: ArrayLike) -> None:
        matrix = validation.square_matrix(generator, "generator")
        alpha = _checked_initial(initial, len(matrix))
        moves = validation.off_diagonal_rates(matrix, "generator")
        self._fill(alpha, moves, _checked_exits(matrix, moves))

    def _fill(self, alpha: FloatArray, moves: FloatArray, exits: FloatArray) -> None:
        visited = np.sort(states_reaching(moves.T > 0, np.flatnonzero(alpha)))
        endless = np.setdiff1d(visited, states_reaching(moves > 0, np.flatnonzero(exits)))
        if endless.size:
            raise InputError(
                f"From phase {endless[0]} the time never ends, but it must. Make the sum of a "
                "row that it can reach negative: that is the rate of ending."
            )
        np.fill_diagonal(moves, -exits - moves.sum(axis=1))
        vars(self).update(
            initial=locked(alpha[visited]),
            generator=locked(moves[np.ix_(visited, visited)]),
            exits=locked(exits[visited]),
        )
        vars(self)["mean"] = positive_number(float(self.initial @ self._mean_left), MEAN)

    @classmethod
    def _of_form(cls, form: phase_forms.Form) -> Self:
        law = object.__new__(cls)
        law._fill(*form)
        return law

    @classmethod
    def of(cls, service: Service) -> Self:
        """An exponential, Erlang or phase-type time, or a `Mixture` of them, as one phase-type."""
        return cls._of_form(_form(service))

    @classmethod
    def from_moments(cls, moments: ArrayLike) -> Self:
        """A distribution with these raw moments: E[X], and perhaps E[X^2] and E[X^3].

        >>> PhaseType.from_moments([1, 1.25])
        <PhaseType: 4 phases, mean 1>
        """
        given = float_array(moments, "moments")
        if given.shape not in ((1,), (2,), (3,)):
            raise InputError(f"moments is {quoted(moments)}, but it must list 1, 2 or 3 numbers.")
        refuse_entries(given, given <= 0, "moments", "a moment must be above 0")
        mean, *higher = given.tolist()
        second = higher[0] / mean / mean if higher else 2.0
        third = higher[1] / mean / mean / mean if len(higher) > 1 else None
        return cls._of_form(phase_forms.matching(second, third)).with_mean(mean)

    def plus(self, other: Service) -> Self:
        """The sum of this time and an independent one."""
        return self._of_form(phase_forms.total(_form(self), _form(other)))

    def minimum(self, other: Service) -> Self:
        """The shorter of this time and an independent one."""
        return self._of_form(phase_forms.minimum(_form(self), _form(other)))

    def maximum(self, other: Service) -> Self:
        """The longer of this time and an independent one."""
        return self._of_form(phase_forms.maximum(_form(self), _form(other)))

    def pdf(self, x: ArrayLike) -> FloatArray:
        """The density, initial exp(T x) exits."""
        times = float_array(x, "x")
        return self._expectation(times, self.exits, 0.0) * (times >= 0)

    def cdf(self, x: ArrayLike) -> FloatArray:
        """P(X <= x)."""
        return _probability(self._expectation(x, 0.0, 1.0))

    def sf(self, x: ArrayLike) -> FloatArray:
        """P(X > x), which keeps its digits far into the tail."""
        return _probability(self._expectation(x, 1.0, 0.0))

    def ppf(self, q: ArrayLike) -> FloatArray:
        """The time x with P(X <= x) = q."""
        below = _chances(q)
        return self._quantiles(below, 1 - below)

    def isf(self, q: ArrayLike) -> FloatArray:
        """The time x with P(X > x) = q."""
        above = _chances(q)
        return self._quantiles(1 - above, above)

    @cached_property
    def _uniformized(self) -> tuple[AbsorbingChain, FloatArray, float]:
        """The chain of phases, its series from `initial`, and its rate of steps."""
        rate = 2.0 ** math.frexp(float(-self.generator.diagonal().min()))[1]
        chain = AbsorbingChain(np.eye(len(self.exits)) + self.generator / rate, self.exits / rate)
        return chain, chain.series(self.initial), rate

    def _expectation(self, x: ArrayLike, running: FloatArray | float, ended: float) -> FloatArray:
        """The mean at each time x of a value that is `running` in the phases, and then `ended`."""
        chain, series, rate = self._uniformized
        weights = np.append(np.broadcast_to(running, self.exits.shape), ended)
        return chain.exponential(series, in_steps(float_array(x, "x").clip(0), rate), weights)

    def _quantiles(self, below: FloatArray, above: FloatArray) -> FloatArray:
        """The times with these chances on either side, each found from the smaller of the two."""
        shape, below, above = below.shape, below.ravel(), above.ravel()
        early, low = below < above, np.zeros(len(below), np.int64)
        # Positive floats are in the order of their bits. The upper bound is Markov's inequality.
        with np.errstate(over="ignore"):
            high = (self.mean / above.clip(1e-300)).clip(max=1e300).view(np.int64)
        for _ in range(63):
            middle = low + (high - low) // 2
            times, past = middle.view(np.float64), np.empty(len(below), bool)
            past[early] = self._expectation(times[early], 0.0, 1.0) >= below[early]
            past[~early] = self._expectation(times[~early], 1.0, 0.0) <= above[~early]
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        times = np.where(below == 0, 0.0, np.where(above == 0, np.inf, high.view(np.float64)))
        return times.reshape(shape)[()]

    @cached_property
    def decay_rate(self) -> float:
        inverse = np.linalg.inv(-self.generator * self.mean)
        return float(1 / np.abs(np.linalg.eigvals(inverse)).max() / self.mean)

    def _arrays(self) -> tuple[FloatArray, ...]:
        return self.initial, self.generator

    def _with_mean(self, mean: float) -> Self:
        return type(self)(self.initial, self.generator * (self.mean / mean))

    def _until_end(self, rewards: FloatArray) -> FloatArray:
        """(-T)^-1 rewards, by an elimination that never subtracts."""
        n = len(rewards)
        chain = np.zeros((n + 1, n + 1))
        chain[:n, :n], chain[:n, n] = self.generator, self.exits
        return reward_until(chain, np.append(rewards, 0.0), n)[:n]

    @cached_property
    def _mean_left(self) -> FloatArray:
        return self._until_end(np.ones(len(self.initial)))

    def scaled_moment(self, order: int, unit: float) -> float:
        column = np.ones(len(self.initial))
        with np.errstate(over="ignore", invalid="ignore"):
            for _ in range(order):
                column = self._until_end(column / unit)
            return float(self.initial @ column)

    @cached_property
    def _schur(self) -> tuple[Numbers, Numbers]:
        triangle, basis = schur(self.generator, output="complex")
        return triangle, basis

    def _substitute(self, s: Numbers, columns: Numbers) -> Numbers:
        """(sI - T)^-1 columns, with one s for each column, by back-substitution in Schur form."""
        triangle, basis = self._schur
        x = basis.conj().T @ columns
        for k in range(len(x) - 1, -1, -1):
            x[k] = (x[k] + triangle[k, k + 1 :] @ x[k + 1 :]) / (s - triangle[k, k])
        return np.asarray(basis @ x)

    def _generated(self, x: Numbers) -> Numbers:
        """T x, from differences of x. The diagonal would round a slow exit away."""
        result = -self.exits[:, None] * x
        for i, row in enumerate(self.generator):
            onward = np.flatnonzero(row > 0)
            result[i] += row[onward] @ (x[onward] - x[i])
        return result

    def _solved(self, s: Numbers, columns: Numbers) -> Numbers:
        """`_substitute`, refined until the correction is negligible."""
        x = self._substitute(s, columns)
        for _ in range(_MOST_REFINEMENTS):
            change = self._substitute(s, columns - s * x + self._generated(x))
            x += change
            if not (abs(change).max(axis=0) > 1e-8 * abs(x).max(axis=0)).any():
                return x
        raise ConvergenceError(
            "The service's phases move too fast for the rate at which it ends. "
            "Merge the phases that swap fastest."
        )

    def _resolved(self, s: ArrayLike, column: FloatArray, power: int = 1) -> Numbers:
        """initial (sI - T)^-power column, from the Schur form with iterative refinement."""
        points = np.asarray(s)
        values = []
        for batch in np.array_split(points.ravel(), points.size * len(column) // _BATCH + 1):
            x = np.outer(column, np.ones(batch.size))
            for _ in range(power):
                x = self._solved(batch, x)
            values.append(self.initial @ x)
        result = np.concatenate(values).reshape(points.shape)
        return result if points.dtype.kind == "c" else result.real

    def transform(self, s: ArrayLike) -> Numbers:
        return self._resolved(s, self.exits)

    def complement(self, s: ArrayLike) -> Numbers:
        return np.asarray(np.asarray(s) * self._resolved(s, np.ones(len(self.exits))))

    def remainder(self, s: ArrayLike) -> Numbers:
        return np.asarray(np.square(s) * self._resolved(s, self._mean_left))

    def slope(self, s: ArrayLike) -> Numbers:
        return self._resolved(s, self.exits, 2)

    def _sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        """Simulate the chain of phases for all the customers at once, a transition at a time."""
        n = len(self.initial)
        rates = -self.generator.diagonal()
        jumps = np.column_stack([self.generator.clip(0), self.exits]) / rates[:, None]
        # Row i is shifted by i, so that one sorted search serves every phase.
        bounds = (jumps.cumsum(axis=1).clip(0, 1) + np.arange(n)[:, None]).ravel()
        times = np.zeros(count)
        walking, phase = np.arange(count), rng.choice(n, size=count, p=self.initial)
        while walking.size:
            times[walking] += rng.standard_exponential(walking.size) / rates[phase]
            draws = phase + rng.random(walking.size)
            phase = np.searchsorted(bounds, draws, side="right") - phase * (n + 1)
            walking, phase = walking[phase < n], phase[phase < n]
        return times

    def __repr__(self) -> str:
        phases = "1 phase" if len(self.initial) == 1 else f"{len(self.initial):,} phases"
        return f"<PhaseType: {phases}, mean {self.mean:.6g}>"


def _form(service: Service) -> phase_forms.Form:
    if isinstance(service, PhaseType):
        return phase_forms.Form(service.initial, service.generator.clip(0), service.exits)
    if isinstance(service, Gamma) and float(service.shape).is_integer():
        return phase_forms.erlang(int(service.shape), service.shape / service.mean)
    if isinstance(service, Service) and service.parts[0][1] is not service:
        weights, parts = zip(*service.parts, strict=True)
        if all(isinstance(part, PhaseType | Gamma) for part in parts):
            return phase_forms.mixture(weights, [_form(part) for part in parts])
    raise InputError(
        f"{quoted(service)} is not phase-type. Use Exponential, Erlang, PhaseType or a Mixture of "
        "them, or come close with PhaseType.from_moments."
    )


def _probability(values: FloatArray) -> FloatArray:
    return within_range(values, "A phase-type probability", high=1, error=1e-12)[()]


def _chances(q: ArrayLike) -> FloatArray:
    chances = float_array(q, "q")
    refuse_entries(chances, (chances < 0) | (chances > 1), "q", "a probability is from 0 to 1")
    return chances


def _checked_initial(initial: ArrayLike, phases: int) -> FloatArray:
    alpha = float_array(initial, "initial")
    if alpha.shape != (phases,):
        raise InputError(
            f"initial has shape {alpha.shape}, but the generator has {phases} phases. "
            "Give a flat list with one probability for each phase."
        )
    refuse_entries(alpha, (alpha < 0) | (alpha > 1), "initial", "a probability is from 0 to 1")
    if abs(alpha.sum() - 1) > validation.ROW_SUM_TOLERANCE:
        raise InputError(
            f"initial sums to {alpha.sum():.10g}, but it must sum to 1. Divide it by its sum."
        )
    return alpha / float(alpha.sum())


def _checked_exits(matrix: FloatArray, moves: FloatArray) -> FloatArray:
    onward = moves.sum(axis=1)
    exits: FloatArray = -matrix.diagonal() - onward
    bad = exits < -validation.ROW_SUM_TOLERANCE * onward
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"Row {row} of the generator sums to {-exits[row]:.6g}, but it must sum to 0 or less. "
            f"Put {0.0 - onward[row]:.10g} or less on its diagonal."
        )
    exits[exits <= 4 * np.finfo(float).eps * onward] = 0.0
    return exits
