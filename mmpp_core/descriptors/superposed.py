"""The rate covariance and the square wave of independent classes together, from each one's own.

Covariances add. The square wave of the whole is the product of the classes' waves, so their
autocorrelations multiply (the dissertation's Theorem 2.4.2).

A birth-death class has a sum of exponentials, and a product of such sums is another, with a term
for each joint state. Every kernel that is wanted is analytic in the logarithm of the decay, so
Chebyshev interpolation there gathers the terms on a few nodes, to rounding, after each class.

With any other class, the product is tabulated in time as piecewise Legendre series, whose Fourier
transform is a sum of spherical Bessel functions (Filon's method).
"""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import reduce

import numpy as np
from numpy.polynomial import chebyshev, legendre

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.descriptors.birth_death import ExponentialSum
from mmpp_core.descriptors.general import GeneralCovariance
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP
from mmpp_core.numerics.uniformization import AbsorbingChain, in_steps, uniformized

_NODES = 18
"""On each panel: a factor of e in the decay, or at most a doubling of the time."""
_CHEBYSHEV = chebyshev.chebpts1(_NODES)
_FROM_MOMENTS = np.linalg.inv(chebyshev.chebvander(_CHEBYSHEV, _NODES - 1))
_GAUSS = legendre.leggauss(_NODES)[0]
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_GAUSS, _NODES - 1))
_MOST_PANELS = 20_000
_LIFETIMES = 50
_LATEST_START = 8.0

_Wave = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""From times to an autocorrelation, and the rate at which it falls."""


class SummedCovariance:
    """The sum of the classes' r(t). The methods mean what `ExponentialSum`'s do."""

    def __init__(self, parts: "Sequence[Covariance]") -> None:
        self._parts = parts

    def rate_range(self) -> tuple[float, float]:
        slowest, fastest = zip(*(part.rate_range() for part in self._parts), strict=True)
        return min(slowest), max(fastest)

    def at(self, times: FloatArray) -> FloatArray:
        return _total(part.at(times) for part in self._parts)

    def integral(self, times: FloatArray) -> FloatArray:
        return _total(part.integral(times) for part in self._parts)

    def mean_integral(self, times: FloatArray) -> FloatArray:
        return _total(part.mean_integral(times) for part in self._parts)

    @property
    def area(self) -> float:
        return sum(part.area for part in self._parts)

    def transform(self, rates: FloatArray) -> FloatArray:
        return _total(part.transform(rates) for part in self._parts)

    def spectrum(self, omegas: FloatArray) -> FloatArray:
        return _total(part.spectrum(omegas) for part in self._parts)

    def between(self, first: float, second: float, gaps: FloatArray) -> FloatArray:
        return _total(part.between(first, second, gaps) for part in self._parts)


def _total(terms: Iterable[FloatArray]) -> FloatArray:
    return np.asarray(sum(terms))


Covariance = ExponentialSum | GeneralCovariance | SummedCovariance


def multiplied(sums: Sequence[ExponentialSum]) -> ExponentialSum:
    """The product of sums of exponentials. Some of its weights may be a little below 0."""

    def product(a: ExponentialSum, b: ExponentialSum) -> ExponentialSum:
        decays, weights = np.add.outer(a.decays, b.decays), np.outer(a.weights, b.weights)
        return _gathered(decays.ravel(), weights.ravel())

    return reduce(product, sums, ExponentialSum(np.zeros(1), np.ones(1)))


def _gathered(decays: FloatArray, weights: FloatArray) -> ExponentialSum:
    """Each term's weight is shared among its panel's nodes, as in Lagrange's formula."""
    logs = np.log(decays)
    least = logs.min()
    panels = (logs - least).astype(np.intp)
    used = np.flatnonzero(np.bincount(panels))
    if len(decays) <= _NODES * len(used):
        return ExponentialSum(decays, weights)
    terms = chebyshev.chebvander(2 * (logs - least - panels) - 1, _NODES - 1)
    moments = ((panels == used[:, None]) * weights) @ terms
    nodes = np.exp(least + used[:, None] + (_CHEBYSHEV + 1) / 2)
    return ExponentialSum(nodes.ravel(), (moments @ _FROM_MOMENTS).ravel())


class TabulatedSquareWave:
    """The product of `modes` and the autocorrelations of the `general` classes' square waves.

    `spectrum` and `rate_range` mean what `ExponentialSum`'s do. It holds g, the rate at which the
    product falls. The spectrum is the integral of g(t) sin(omega t) / omega, which leaves out any
    atom at frequency 0. The product's rates lie between `slowest` and `fastest`.
    """

    def __init__(
        self, modes: ExponentialSum, general: Sequence[MAP], slowest: float, fastest: float
    ) -> None:
        falls = ExponentialSum(modes.decays, modes.weights * modes.decays)
        self._waves: list[_Wave] = [lambda t: (modes.at(t), falls.at(t)), *map(_wave, general)]
        self._fastest = fastest
        pieces, start, end = [], 0.0, 1 / fastest
        while start < _LIFETIMES / slowest:
            *piece, left = self._tabulated(start, end)
            pieces.append(piece)
            start, end = end, 2 * end
            if left < 1e-18:
                break
        self._end = start
        self._centres, self._halves, self._series = map(np.concatenate, zip(*pieces, strict=True))
        del self._waves

    def _tabulated(
        self, start: float, end: float
    ) -> tuple[FloatArray, FloatArray, FloatArray, float]:
        """Enough equal panels to follow any oscillation, and the largest product on them."""
        count = 1
        while count <= _MOST_PANELS:
            half = (end - start) / count / 2
            centres = start + half * np.arange(1, 2 * count, 2)
            times = (centres[:, None] + half * _GAUSS).ravel()
            product, fall = np.ones(len(times)), np.zeros(len(times))
            for wave in self._waves:
                values, falls = wave(times)
                product, fall = product * values, fall * values + product * falls
            series = fall.reshape(count, _NODES) @ _TO_LEGENDRE.T
            if abs(series[:, -2:]).max() < 1e-12 * abs(fall).max() + 1e-15 * self._fastest:
                return centres, np.full(count, half), series, float(abs(product).max())
            count *= 2
        raise ConvergenceError(
            "The square wave of these classes rings for too many cycles to follow. Take the SQSD "
            "of each class alone, or of a simulated trace."
        )

    def rate_range(self) -> tuple[float, float]:
        return 1 / self._end, self._fastest

    def spectrum(self, omegas: FloatArray) -> FloatArray:
        from scipy.special import spherical_jn

        omegas, orders = np.clip(omegas, 1e-20 / self._end, 1e200), np.arange(_NODES)
        total = np.zeros(len(omegas))
        for half in np.unique(self._halves):
            same = self._halves == half
            moments = spherical_jn(orders, half * omegas[:, None]) * 1j**orders
            turns = np.exp(1j * np.outer(omegas, self._centres[same]))
            total += 2 * half * (turns @ self._series[same] * moments).imag.sum(axis=1)
        rounding = 1e-12 * np.minimum(self._end, 1 / omegas)
        return within_range(total / omegas, "The SQSD", error=rounding)


def _wave(process: MAP) -> _Wave:
    """By uniformization of the chain that also holds the wave's sign."""
    step, q = uniformized(np.block([[process.d0, process.d1], [process.d1, process.d0]]))
    chain, n = AbsorbingChain(step, np.zeros(len(step))), process.n_states
    series = chain.series(np.append(process.stationary, np.zeros(n)))

    def mean(values: FloatArray, times: FloatArray) -> FloatArray:
        return chain.exponential(series, in_steps(times, q), np.r_[values, -values, 0.0])

    return lambda times: (mean(np.ones(n), times), mean(2 * process.d1.sum(axis=1), times))


def time_integral(values: Callable[[float], FloatArray], scale: float) -> FloatArray:
    """The integrals over all t > 0 of positive `values(t)`, which die away as exponentials do.

    It is the trapezoidal rule in u, where t = scale exp(u - exp(-u)), with the step halved until
    the sums settle.
    """

    def term(u: float) -> FloatArray:
        t = scale * math.exp(u - math.exp(-u))
        return values(t) * (t * (1 + math.exp(-u)))

    step, first, last = 0.5, -3.5, -3.5
    total = term(first)
    while True:
        total = total + (latest := term(last := last + step))
        if not (latest > 1e-17 * total).any() and (total.all() or last > _LATEST_START):
            break
    for _ in range(6):
        middles = sum(term(u) for u in np.arange(first + step / 2, last, step))
        # Each halving squares the error.
        if (abs(middles - total) < 1e-6 * total).all():
            return np.asarray((total + middles) * step / 2)
        total, step = total + middles, step / 2
    raise ConvergenceError(
        "These figures of the gaps are past the range of a float, or did not settle. Ask for "
        "fewer, or use a time unit nearer to the mean gap."
    )
