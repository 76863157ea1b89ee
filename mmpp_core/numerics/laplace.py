"""Tails and moments from a Laplace transform.

A tail f(x) = P(X > x) with the transform F comes from the Fourier series method (Abate and Whitt):
the trapezoidal rule for Bromwich's integral along the line Re s = sigma, with a period P,

    f(x) = (2 / P) Re sum over k of F(s_k) exp(s_k x),    s_k = sigma + 2 pi i (k + 1/2) / P,

cut off by a smooth filter. One line serves a band, which is a range of x of one or two octaves, so
a curve or a quantile costs little more than a point: a few hundred values of F. A tilt is a rate c
at which F(-c) is finite, so that f(x) <= B exp(-c x) (Chernoff's bound). The error that is returned
is the sum of these:

- Aliasing, which is f(x + P) exp(-sigma P) and so on. Chernoff's bound on f, from F on the real
  axis, bounds it. The same bound places the line near the saddle point, where a small tail keeps
  its digits.
- Truncation: the difference from a shorter series, and any oscillation of f ("ripple") whose
  wavelength is too short for either series to resolve.
- Rounding. Where the values of F have lost digits, a longer period moves the line away.

Two checks assume none of that. The series is also summed at negative times, where it must give 0,
and what it gives there joins the error. And a tail that lies outside the range from 0 to Chernoff's
bound, by more than its error, is given no value at all.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import erfc

from mmpp_core.checks import EPSILON, FloatArray, IntArray, Numbers
from mmpp_core.errors import ConvergenceError

_DAMPING = 28.0
"""Aliasing is exp(-28) of Chernoff's bound. Rounding grows by exp(7), as x is at most P / 4."""
_RESOLUTION = 20
"""The least terms times x / P. The filter then spreads the jump at 0 by exp(-35) as far as x."""
_ROW = 16
_BATCH = 2048
_FLOOR = 1e-11
"""No effort is spent on an error below this share of Chernoff's bound."""
_BEFORE_ZERO = np.array([1.0, 1.15, 1.3, 1.45])
_SHORTEST = 1e-60
"""Below so many units, a tail is taken to lie between its values there and at 0."""
_LOG_UNDERFLOW = -745.0


class Transformed(NamedTuple):
    """Values of a transform, and their errors beyond a few roundings, both times exp(`scales`)."""

    values: Numbers
    errors: FloatArray | float = 0.0
    scales: FloatArray | float = 0.0


class KnownPart(Protocol):
    """A function with a tail's jumps or corners, which is 0 past `end`."""

    @property
    def end(self) -> float: ...
    def at(self, x: FloatArray) -> FloatArray: ...
    def transform(self, s: Numbers) -> Numbers: ...


class _FourierSeries(NamedTuple):
    """The terms on one line, over exp(`scale`), folded into columns of `_ROW`."""

    abscissa: float
    scale: float
    known: Sequence[KnownPart]
    terms: Numbers
    """Three layers: the filtered series, its difference from a shorter one, and its derivative."""
    rounding: float
    before_zero: float


class TailInversion:
    """The tail whose transform is `transform`, and which starts at `mass`.

    Parameters
    ----------
    tilts
        Ascending rates c above 0 at which the transform at -c is finite.
    unit
        A typical x, on which the bands are aligned. With `lattice`, x is whole, the transform is a
        sum, and the unit is 1.
    known
        Parts that are taken out of the transform and put back exactly.
    ripples
        Takes x, the shortest wavelength that a series sees, and its tilt. Returns the height that
        finer ripples could have at x, over the tail's slope.
    octaves
        How many doublings of x share a line. Two suit a transform that is cheap in bulk.
    """

    def __init__(
        self,
        transform: Callable[[Numbers], Transformed],
        mass: float,
        tilts: FloatArray,
        *,
        unit: float = 1.0,
        lattice: bool = False,
        known: Sequence[KnownPart] = (),
        ripples: Callable[[FloatArray, float, float], FloatArray | float] = lambda *_: 0.0,
        octaves: int = 2,
        most_terms: int = 20_480,
    ) -> None:
        self._transform, self._mass, self._tilts = transform, mass, np.append(0.0, tilts)
        self._unit, self._lattice, self._known, self._ripples = unit, lattice, known, ripples
        self._width, self._most_terms = 2**octaves, most_terms
        self._lines: dict[tuple[float, float], tuple[Numbers, FloatArray, float]] = {}
        self._series: dict[tuple[float, int, int, float], _FourierSeries] = {}

    @cached_property
    def _chernoff(self) -> FloatArray:
        """log B for each tilt c, with B = mass + c F(-c), so that f(x) <= B exp(-c x)."""
        with np.errstate(all="ignore"):
            values, errors, scales = self._transform(-self._tilts[1:])
            logs = np.log(self._tilts[1:] * (values.real + errors)) + scales
            logs = np.append(-np.inf, np.where(np.isnan(logs), np.inf, logs))
            return np.asarray(np.logaddexp(np.log(self._mass), logs))

    def __call__(
        self, x: FloatArray, *, beside: float | None = None, step: float = 0.0, aim: float = 1e-5
    ) -> tuple[FloatArray, FloatArray]:
        """The tail f(x), or with a `step` the difference f(x - step) - f(x), and its error.

        Terms are added until the relative error is about `aim`. With `beside`, every x is summed on
        the line of that one point, so that their errors are alike and cancel in a difference.
        """
        (values, errors), early = np.zeros((2, x.size)), x < _SHORTEST * self._unit
        asked, x = x, np.where(early, _SHORTEST * self._unit, x)
        with np.errstate(all="ignore"):
            bounds = (self._chernoff - np.outer(x - step, self._tilts)).min(axis=1)
            tops, tilts = self._choose(x if beside is None else np.full(x.size, beside))
            ceilings, alive = np.exp(bounds), (bounds > _LOG_UNDERFLOW) & (asked > 0)
            for top, tilt in set(zip(tops[alive].tolist(), tilts[alive].tolist(), strict=True)):
                inside = np.flatnonzero(alive & (tops == top) & (tilts == tilt))
                for part in (inside[k : k + _BATCH] for k in range(0, inside.size, _BATCH)):
                    found = self._in_band(top, tilt, x[part], ceilings[part], step, aim)
                    values[part], errors[part] = found
            values[asked == 0] = self._mass
            errors[early] += abs(self._mass - values[early])
            kept = values.clip(0, ceilings)
            useful = (abs(kept - values) <= errors + 1e-9 * ceilings) & (errors <= ceilings)
        return np.where(useful, kept, 0.0), np.where(useful, errors, ceilings)

    def _choose(self, x: FloatArray) -> tuple[FloatArray, IntArray]:
        """Each x's band, by its upper end, and its tilt. A band shares one if that costs little."""
        least = 16.0 if self._lattice else 0.0
        bands = np.ceil(np.log2(np.maximum(x / self._unit, least)) / math.log2(self._width))
        tops = self._unit * float(self._width) ** bands
        shared = (self._chernoff - np.outer(tops / self._width**0.5, self._tilts)).argmin(axis=1)
        bounds = self._chernoff - np.outer(x, self._tilts)
        near = bounds[np.arange(x.size), shared] <= bounds.min(axis=1) + 4
        return tops, np.where(near, shared, bounds.argmin(axis=1))

    def _in_band(
        self, top: float, tilt: int, x: FloatArray, ceilings: FloatArray, step: float, aim: float
    ) -> tuple[FloatArray, FloatArray]:
        """Sum one band. A longer period cuts the rounding error, and more terms the truncation."""
        period, terms = 4 * top, 4 * self._width * _RESOLUTION
        # The difference over a step is about this share of the tail, and so are its errors.
        share = min(step * (self._tilts[-1] + 1 / period), 1.0) if step else 1.0
        floor = _FLOOR * share * ceilings + 1e-300
        while True:
            series = self._summands(period, tilt, terms, step)
            total, shorter, slope = _summed(series.terms, x / period)
            growth = np.exp(series.abscissa * x + series.scale) * 2 / period
            values = growth * total.real
            for part in series.known:
                values += part.at(x - step) - part.at(x) if step else part.at(x)
            rounding = growth * (series.rounding + series.before_zero)
            truncation = growth * abs(shorter)
            if not (self._lattice and period <= 2 * terms):
                unseen = self._ripples(x, 4 * period / terms, self._tilts[tilt])
                truncation += growth * abs(slope.real) * unseen
            # Only right of the imaginary axis can a transform's formula have poles that cancel.
            unstable = series.abscissa > 0 and not np.all(
                growth * series.rounding + 1e-2 * rounding <= 1e-8 * abs(values) + floor + 1e-12
            )
            wanted = aim if terms < 5_000 else max(aim, 1e-4)
            if unstable and terms * self._width <= self._most_terms:
                period, terms = period * self._width, terms * self._width
            elif 2 * terms <= self._most_terms and np.any(
                truncation > wanted * abs(values) + floor + 2 * rounding
            ):
                terms *= 2
            else:
                aliasing = share * self._aliasing(series, period, x - step)
                return values, rounding + truncation + aliasing

    def _aliasing(self, series: _FourierSeries, period: float, x: FloatArray) -> FloatArray:
        """A bound on the sum over k from 1 of f(x + k P) exp(-sigma k P)."""
        dampings = (series.abscissa + self._tilts) * period
        sums = np.where(dampings > 1, self._chernoff - dampings + 0.5, np.inf)
        bound: FloatArray = np.exp((sums - np.outer(x, self._tilts)).min(axis=1))
        for part in series.known:
            if part.end > period:
                bound += 2 * math.exp(-series.abscissa * period) * abs(part.at(x + period))
        return bound

    def _summands(self, period: float, tilt: int, terms: int, step: float) -> _FourierSeries:
        key = period, tilt, terms, step
        if key in self._series:
            return self._series[key]
        # As near the saddle point as the aliasing allows.
        logs, tilts = self._chernoff[tilt:], self._tilts[tilt:]
        abscissa = float(max(((_DAMPING + logs - logs[0]) / period - tilts).min(), -tilts[0]))
        known = [part for part in self._known if part.end <= period or abscissa * period > 20]
        complete = self._lattice and period <= 2 * terms
        count = int(period) // 2 if complete else terms
        s = abscissa + 2j * math.pi / period * (np.arange(count) + 0.5)
        values, errors, scale = self._line(s, period, known)
        if step:
            factors = np.expm1(-step * s)
            values, errors = values * factors, errors * abs(factors)
        fine, difference = (np.ones(count), np.zeros(count)) if complete else series_filters(count)
        layers = np.array([values * fine, values * difference, values * fine * s])
        folded = layers.reshape(3, -1, _ROW).transpose(0, 2, 1)
        times = _BEFORE_ZERO * _RESOLUTION * period / terms
        times = np.arange(1.0, 5.0) if complete else np.round(times) if self._lattice else times
        before_zero = float(abs(_summed(folded[:1], -times / period).real).max())
        series = _FourierSeries(abscissa, scale, known, folded, float(errors @ fine), before_zero)
        self._series[key] = series
        return series

    def _line(
        self, s: Numbers, period: float, known: Sequence[KnownPart]
    ) -> tuple[Numbers, FloatArray, float]:
        """The transform less the known parts, its errors, and the log of their common factor."""
        key = period, s[0].real
        values, errors, scale = self._lines.get(key, (s[:0], s[:0].real, 0.0))
        if len(values) < len(s):
            fresh = s[len(values) :]
            more, doubts, scales = self._transform(fresh)
            scale = scale if len(values) else float(np.max(scales))
            factors = np.exp(scales - scale)
            more, doubts = more * factors, (doubts + 4 * EPSILON * abs(more)) * factors
            for part in known:
                taken = part.transform(fresh) * np.exp(-scale)
                more, doubts = more - taken, doubts + 4 * EPSILON * abs(taken)
            values, errors = np.append(values, more), np.append(errors, doubts)
            self._lines[key] = values, errors, scale
        return values[: len(s)], errors[: len(s)], scale


@cache
def series_filters(count: int) -> FloatArray:
    """A filter that falls smoothly from 1 to 0, and its difference from one a fifth shorter."""
    fine, coarse = erfc(5.3 * (np.outer([2, 2.5], np.arange(count) / count) - 1)) / 2
    return np.array([fine, fine - coarse])


def _summed(folded: Numbers, shares: FloatArray) -> Numbers:
    """Each layer's series at these shares of the period. Folding saves most exponentials."""
    angles = 2j * math.pi * shares[:, None]
    within = np.exp(angles * (np.arange(_ROW) + 0.5))
    across = np.exp(angles * (_ROW * np.arange(folded.shape[2])))
    return np.asarray(((within @ folded) * across).sum(axis=2))


def tilts_below(pole: float) -> FloatArray:
    """Tilts for a transform whose first singularity is at -`pole`: crowded at 0 and at the pole."""
    return np.asarray(pole / (1 + np.exp(-np.arange(-3.5, 7.1, 0.75))))


def cauchy_moment(
    logs: Callable[[Numbers], Numbers], radii: FloatArray, order: int, *, centre: float = 0.0
) -> float:
    """E[(X - centre)^order], by Cauchy's formula on the circle that loses the fewest digits.

    `logs` is the log of E[exp(-s X)], which must be finite at minus each of the `radii`.
    """
    with np.errstate(all="ignore"):
        sizes = logs(-radii).real - radii * centre
        if centre:
            sizes = np.maximum(sizes, logs(radii).real + radii * centre)
        losses = np.nan_to_num(sizes - order * np.log(radii), nan=np.inf)
        radius = radii[losses.argmin()] * max(0.5, 1 - 2 / order)
        half = 24 + 8 * order
        s = radius * np.exp(1j * np.pi * (np.arange(half) + 0.5) / half)
        on_circle = logs(-s) - s * centre
        peak = on_circle.real.max()
        powers = (s / radius) ** np.array([[-order], [1], [2], [3]])
        term, *spurious = (powers @ np.exp(on_circle - peak)).real / half
        # The terms in negative powers would be 0 but for the errors.
        if not 1e-6 * term > max(np.abs(spurious).max(), EPSILON / 10):
            raise ConvergenceError(f"Moment {order} is lost in rounding. Use a lower order.")
        return float(term * np.exp(peak + math.lgamma(order + 1) - order * math.log(radius)))
