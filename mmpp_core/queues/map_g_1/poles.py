"""The far tail of a birth-death MMPP's queue, as a sum of exponentials.

Where rare states make the tail, it lies so far below exp(-decay x) that an inversion loses it in
rounding. The transform's real poles -eta_k give it as the sum of c_k exp(-eta_k x), with

    c_k = (y v_k) (v_k weights) / (v_k Lambda v_k E[X exp(eta_k X)] - 1),

where v_k is the unit null vector of the symmetric T(-eta_k) of `roots.py`, y is P(server idle,
state), Lambda holds the arrival rates and X is a service time. The poles of n states cost n^2 for
each halving of a bisection. The complex poles are left out. They fade sooner, and `extended` checks
that they have.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mmpp_core.checks import EPSILON, FloatArray, IntArray
from mmpp_core.models import BirthDeathMMPP
from mmpp_core.numerics.matrices import flushed
from mmpp_core.queues.bounded import UNDERFLOW, Bounded, PoleSeries
from mmpp_core.queues.map_g_1.roots import BLOCK, twisted_probe
from mmpp_core.queues.map_g_1.spectral import SpectralLadder
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_g_1.transforms import highest_decay

_HALVINGS = 62
_CLEAR = 1e-9
"""An inversion still has digits of a tail this far below its exponential bound."""
_CHECKS = 3


class RealPoles:
    """The real poles and their residues. `rates` are the eta_k, from the `decay` rate up."""

    def __init__(
        self, process: BirthDeathMMPP, streams: Streams, ladder: SpectralLadder, decay: float
    ) -> None:
        probe, n = twisted_probe(process, streams), process.n_states
        with np.errstate(all="ignore"):
            self.rates = rates = _poles(process, streams, decay)
            batches = np.array_split(-rates, -(-rates.size * n // BLOCK))
            vectors = np.vstack([probe(s, streams.complements(s), None)[2] for s in batches])
            self._vectors, self._scale = flushed(np.ascontiguousarray(vectors)), ladder.scale
            slopes = np.array([service.slope(-rates) for service in streams.services])
            pull = (slopes * (streams.rates @ np.square(vectors).T)).sum(axis=0)
            idle, error = ladder.idle_times(self._vectors)
            self._left, self._left_error = idle / (pull - 1), error / abs(pull - 1)
            # Rounding moves a pole by this share of itself, and mixes its vector with the next.
            self._drift = 4 * EPSILON * (1 + pull) / abs(pull - 1)
            gaps = np.diff(rates, prepend=-np.inf, append=np.inf)
            self._blur = n * EPSILON + self._drift * rates / np.minimum(gaps[:-1], gaps[1:])

    def series(self, weights: FloatArray) -> PoleSeries:
        """The sum over i of weights[i] P(work > x, state i)."""
        column = self._scale * weights
        right, size = self._vectors @ column, abs(self._vectors) @ column
        errors = self._left_error * abs(right) + abs(self._left) * self._blur * size
        return PoleSeries(self._left * right, errors, self.rates, self._drift)


_Invert = Callable[[FloatArray], tuple[FloatArray, FloatArray]]
"""From points to the values that an inversion gives there, and their errors."""
_FarTail = Callable[[], PoleSeries | None]


def tail_from(
    mass: float, invert: _Invert, x: FloatArray, series: _FarTail, *, whole: bool = False
) -> Bounded:
    """P(X > x): 1 below 0, `mass` at 0, and as `extended` gives it above."""
    tails, errors = np.where(x < 0, 1.0, mass), np.zeros(x.size)
    if (later := x > 0).any():
        tails[later], errors[later], _ = extended(invert, x[later], series, whole=whole)
    return Bounded(tails, errors)


def extended(invert: _Invert, x: FloatArray, series: _FarTail, *, whole: bool = False) -> Bounded:
    """`invert(x)`, with the `series` in place of the values in doubt.

    The two are compared at the last points that both can give, which are `whole` numbers for a
    count. Their difference over the best run of points is added to the error of the series.
    """
    found = Bounded(*invert(x))
    lost = found.doubtful & ~(abs(found.values) + found.errors < UNDERFLOW)
    if not lost.any() or (sum_ := series()) is None:
        return found
    with np.errstate(all="ignore"):
        before = x[lost].min() * 0.9 ** np.arange(1, 400)
        before = np.unique(np.ceil(before))[::-1] if whole else before
        heights = replace(sum_, rates=sum_.rates - sum_.rates[0]).at(before).values
        points = before[heights > _CLEAR * min(heights.max(), 1.0)][: 5 * _CHECKS]
        if points.size < _CHECKS:
            return found
        sure, near, far = Bounded(*invert(points)), sum_.at(points), sum_.at(x[lost])
        gaps = (abs(near.values - sure.values) + sure.errors) / abs(sure.values)
        gap = sliding_window_view(np.nan_to_num(gaps, nan=1.0), _CHECKS).max(axis=1).min()
        errors = far.errors + gap * abs(far.values)
    better = (errors < found.errors[lost]) & (gap < 0.1)
    chosen = np.flatnonzero(lost)[better]
    found.values[chosen], found.errors[chosen] = far.values[better], errors[better]
    return found


def _poles(process: BirthDeathMMPP, streams: Streams, decay: float) -> FloatArray:
    """By bisection: as many poles lie below x as T(-x) has negative pivots."""
    births, deaths = [*process.birth.tolist(), 0.0], [*process.death.tolist(), 0.0]

    def count(x: FloatArray) -> IntArray:
        growth = np.minimum(-streams.complements(-x), 1e200)
        below, carried = np.zeros(x.size, int), np.zeros(x.size)
        for rates, birth, death in zip(streams.rates.T, births, deaths, strict=True):
            carried += x - rates @ growth
            pivot = carried + birth
            pivot[pivot == 0] = -EPSILON * birth - 1e-200
            below += pivot < 0
            carried *= death / pivot
        return below

    top = max(highest_decay(streams.service), decay)
    k = np.arange(max(count(np.array([top]))[0], 1))
    low, high = np.full(k.size, decay * (1 - 1e-9)), np.full(k.size, top)
    for _ in range(_HALVINGS):
        middle = np.sqrt(low) * np.sqrt(high)
        beyond = count(middle) > k
        low, high = np.where(beyond, low, middle), np.where(beyond, middle, high)
    return low
