"""Distributions of a time and of a count, with SciPy's names for their methods.

A solver supplies the underscored methods, which get checked, flat arrays. A scalar argument gives a
float, and an array gives an array of its shape. A solver that can lose a probability in rounding
returns `Bounded` values, and the public methods decide which of them to give.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from numbers import Real
from typing import Any, NamedTuple, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core.checks import (
    FloatArray,
    IntArray,
    float_array,
    quoted,
    refuse_entries,
    whole_number,
    within_range,
)
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.queues.bounded import FAINT, TOLERANCE, Bounded, FaintError

_MOST_STEPS = 200
_FARTHEST_COUNT = 2.0**62


class Distribution(ABC):
    """The distribution of a quantity X that is never negative, such as a queue's wait or length.

    A probability that the solver cannot give to three digits raises `ConvergenceError`.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson, solve_queue
    >>> wait = solve_queue(poisson(0.5), Exponential(1.0)).wait
    >>> round(wait.mean(), 6), round(wait.sf(0.0), 6), round(wait.ppf(0.99), 3)
    (1.0, 0.5, 7.824)
    """

    @abstractmethod
    def _moment(self, order: int) -> float:
        """The raw moment of an order from 1."""

    @abstractmethod
    def _tail(self, x: FloatArray) -> FloatArray | Bounded:
        """P(X > x), for x of 0 or more."""

    @abstractmethod
    def _inverse_tail(self, tail: float) -> float:
        """The least x with P(X > x) <= tail, for a tail below P(X > 0)."""

    def moment(self, order: int) -> float:
        """The raw moment E[X^order], for a whole `order` of 0 or more."""
        order = whole_number(order, "order", minimum=0)
        value = float(self._moment(order)) if order else 1.0
        if not 0 <= value < math.inf:
            raise ConvergenceError(f"Moment {order} is beyond floating point. Use a lower order.")
        return value

    def mean(self) -> float:
        """E[X]."""
        return self.moment(1)

    def var(self) -> float:
        """The variance."""
        square = self.moment(2)
        return within_range(square - self.mean() ** 2, "The variance", error=1e-12 * square)

    def std(self) -> float:
        """The standard deviation."""
        return math.sqrt(self.var())

    @overload
    def sf(self, x: float, *, atol: float = 0.0) -> float: ...
    @overload
    def sf(self, x: NDArray[Any] | list[Any], *, atol: float = 0.0) -> FloatArray: ...
    def sf(self, x: ArrayLike, *, atol: float = 0.0) -> float | FloatArray:
        """The tail P(X > x), or survival function.

        Parameters
        ----------
        x
            One point, or an array of them.
        atol
            A probability that is lost in rounding is given as 0 if it is surely below this.
            Otherwise it raises `ConvergenceError`.

        Returns
        -------
        A float for one point, and otherwise an array of the shape of `x`.
        """
        return _probabilities(self._tail, float_array(x, "x"), where_negative=1.0, atol=atol)

    @overload
    def cdf(self, x: float) -> float: ...
    @overload
    def cdf(self, x: NDArray[Any] | list[Any]) -> FloatArray: ...
    def cdf(self, x: ArrayLike) -> float | FloatArray:
        """P(X <= x)."""
        return 1 - _probabilities(self._tail, float_array(x, "x"), where_negative=1.0, atol=FAINT)

    @overload
    def ppf(self, q: float) -> float: ...
    @overload
    def ppf(self, q: NDArray[Any] | list[Any]) -> FloatArray: ...
    def ppf(self, q: ArrayLike) -> float | FloatArray:
        """The least x with P(X <= x) >= q: `ppf(0.999)` is the 99.9th percentile."""
        levels = float_array(q, "q")
        rule = "it must be at least 0 and below 1. For the 99.9th percentile, use 0.999"
        refuse_entries(levels, (levels < 0) | (levels >= 1), "q", rule)
        return self._quantiles(1 - levels)

    @overload
    def isf(self, q: float) -> float: ...
    @overload
    def isf(self, q: NDArray[Any] | list[Any]) -> FloatArray: ...
    def isf(self, q: ArrayLike) -> float | FloatArray:
        """The least x with P(X > x) <= q, for tails too small to write as 1 - q."""
        tails = float_array(q, "q")
        refuse_entries(tails, (tails <= 0) | (tails > 1), "q", "it must be above 0 and at most 1")
        return self._quantiles(tails)

    def _quantiles(self, tails: FloatArray) -> float | FloatArray:
        beyond_zero = self.sf(0.0)
        try:
            values = [self._inverse_tail(q) if q < beyond_zero else 0.0 for q in tails.flat]
        except FaintError:
            raise FaintError(
                f"A tail of {tails.min():g} is lost in rounding. Ask for a larger one."
            ) from None
        return np.reshape(values, tails.shape) if tails.ndim else float(values[0])

    def __repr__(self) -> str:
        return f"<Distribution: mean {self.mean():.6g}>"


class TimeDistribution(Distribution):
    """The distribution of a time, in the model's unit. `Distribution` has its methods.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson, solve_queue
    >>> solve_queue(poisson(0.5), Exponential(1.0)).sojourn.sf([0.0, 2.0]).round(4)
    array([1.    , 0.3679])
    """

    def _inverse_tail(self, tail: float) -> float:
        """Brent's method on the tail's logarithm, once doubling has bracketed the root."""
        from scipy.optimize import brentq

        beyond_zero = self.sf(0.0)
        low, high = 0.0, self.mean() / beyond_zero * max(math.log(beyond_zero / tail), 0.1)
        doubts: list[float] = []
        for _ in range(_MOST_STEPS):
            if _excess(high, self, tail, doubts) <= 0:
                # SciPy keeps the function in a cycle, so a closure would keep the queue alive.
                terms = {"xtol": 1e-12 * high, "rtol": 1e-8, "maxiter": 500}
                x = float(brentq(_excess, low, high, (self, tail, doubts), **terms))
                return self._confirmed(x, tail) if doubts else x
            low, high = high, 2 * high
        raise ConvergenceError(f"The tail never fell to {tail:g}. Ask for a lower percentile.")

    def _confirmed(self, x: float, tail: float) -> float:
        """x, if the tail surely passes `tail` near it. At a sharp corner only x is that sure."""
        points = x * np.array([1 - 2 * TOLERANCE, 1 + 2 * TOLERANCE])
        found = self._tail(points)
        if isinstance(found, Bounded):
            before, after = found.values + found.errors * [-1, 1]
            if not (before >= tail * (1 - TOLERANCE) and after <= tail * (1 + TOLERANCE)):
                raise found.refusal(points)
        return x


class CountDistribution(Distribution):
    """The distribution of a whole number. It adds `pmf` to the methods of `Distribution`.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson, solve_queue
    >>> solve_queue(poisson(0.5), Exponential(1.0)).length.pmf([0, 1, 2]).round(4)
    array([0.5  , 0.25 , 0.125])
    """

    @abstractmethod
    def _masses(self, n: IntArray) -> FloatArray | Bounded:
        """P(X = n), for n of 0 or more."""

    @abstractmethod
    def _count_tail(self, n: IntArray) -> FloatArray | Bounded:
        """P(X > n), for n of 0 or more."""

    @overload
    def pmf(self, n: float, *, atol: float = 0.0) -> float: ...
    @overload
    def pmf(self, n: NDArray[Any] | list[Any] | range, *, atol: float = 0.0) -> FloatArray: ...
    def pmf(self, n: ArrayLike, *, atol: float = 0.0) -> float | FloatArray:
        """P(X = n), with `atol` as in `sf`."""
        counts = float_array(n, "n")
        whole = np.where(counts == np.floor(counts), counts, -1.0)
        return _probabilities(
            lambda x: self._masses(_counts(x)), whole, where_negative=0.0, atol=atol
        )

    def _tail(self, x: FloatArray) -> FloatArray | Bounded:
        return self._count_tail(_counts(x))

    def _inverse_tail(self, tail: float) -> float:
        low, high = 0, max(math.ceil(self.mean()), 1)
        while self.sf(high, atol=tail) > tail:
            if high > _FARTHEST_COUNT:
                raise ConvergenceError(f"The tail never fell to {tail:g}.")
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if self.sf(middle, atol=tail) > tail else (low, middle)
        return float(high)


class Cut(NamedTuple):
    """The errors of a mass and of a tail, where an endless table of probabilities was cut."""

    mass: float = 0.0
    tail: float = 0.0


class TabulatedCount(CountDistribution):
    """A count given by a table: P(X = n) is in proportion to weights[n]."""

    def __init__(self, weights: FloatArray, cut: Cut | None = None) -> None:
        self._cut, self._table = cut or Cut(), np.append(weights / weights.sum(), 0.0)
        self._tails, self._support = tails_of(self._table), np.flatnonzero(self._table)

    def var(self) -> float:
        return float(self._table[self._support] @ (self._support - self.mean()) ** 2)

    def _moment(self, order: int) -> float:
        with np.errstate(over="ignore"):
            return float(self._table[self._support] @ self._support.astype(float) ** order)

    def _masses(self, n: IntArray) -> Bounded:
        return Bounded(self._table.take(n, mode="clip"), np.full(n.size, self._cut.mass))

    def _count_tail(self, n: IntArray) -> Bounded:
        return Bounded(self._tails.take(n, mode="clip"), np.full(n.size, self._cut.tail))


def tails_of(masses: FloatArray) -> FloatArray:
    """P(X > n), summed from the far end."""
    return np.append(np.cumsum(masses[:0:-1])[::-1], 0.0)


def _excess(x: float, times: TimeDistribution, tail: float, doubts: list[float]) -> float:
    """log(P(X > x) / tail). A value in doubt can still steer a search, and is noted in `doubts`."""
    point = np.array([x])
    found = times._tail(point)
    if isinstance(found, Bounded):
        if found.otherwise or not found.doubtful[0]:
            found = found.settled(point, tail)
        else:
            doubts.append(x)
            found = found.values
    return math.log(max(found[0], 1e-320) / tail)


def _counts(x: FloatArray) -> IntArray:
    return np.minimum(x, _FARTHEST_COUNT).astype(np.intp)


def _probabilities(
    function: Callable[[FloatArray], FloatArray | Bounded],
    x: FloatArray,
    *,
    where_negative: float,
    atol: float,
) -> float | FloatArray:
    if not (isinstance(atol, Real) and 0 <= atol <= 1):
        raise InputError(f"atol is {quoted(atol)}, and it must be from 0 to 1. Try 1e-15.")
    values = np.full(x.shape, where_negative)
    if (points := x[x >= 0]).size:
        found = function(points)
        values[x >= 0] = found.settled(points, atol) if isinstance(found, Bounded) else found
    # Near 1 the error is a solver's largest residual. Nothing excuses a negative value.
    values = within_range(values, "A probability", error=1e-6 * (values > 0), high=1.0)
    return values if x.ndim else float(values)
