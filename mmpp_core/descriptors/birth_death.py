"""The covariances of a birth-death chain as sums of exponentials, by a bidiagonal SVD.

The generator Q is similar to -B'B, where B is bidiagonal with entries -sqrt(birth) and sqrt(death).
So a covariance is v' exp(-B'B t) v for some vector v: a sum of modes, whose decay rates are the
squares of B's singular values and whose weights are the squared projections of v on its singular
vectors. B's entries fix every singular value to high relative accuracy. Those of the tridiagonal
B'B do not, and slow modes would be lost in it.

n states cost O(n^2) time and O(n) memory. Where only integrals and transforms are wanted, a long
chain is first projected on a rational Krylov space of a few dozen vectors, in O(n) time.
"""

import ctypes
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from scipy import LowLevelCallable
from scipy.linalg import cython_lapack
from scipy.linalg.lapack import dptsv

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError

_BLOCK = 1 << 15  # entries of the points-by-modes table that are held at once
_NEGLIGIBLE = 1e-30  # a tail's share of every sum, below which it is cut off
_SHORT = 64  # chains of up to this many states are not worth cutting
_LONG = 150  # longer chains are projected on a few dozen vectors where that is safe
_SHIFTS = 8  # a decade
_MAX_SPREAD = 1e11  # of the decays; past it, forming B'B loses the slow ones
_AGREEMENT = 1e-10


@dataclass(frozen=True, eq=False)
class ExponentialSum:
    """r(t) = sum of weights * exp(-decays * t). No term is negative, so no sum cancels."""

    decays: FloatArray
    weights: FloatArray

    def total(
        self, kernel: Callable[[FloatArray, FloatArray], FloatArray], points: FloatArray
    ) -> FloatArray:
        """The weighted sum of kernel(point, decay) over the modes, at each point."""
        result = np.empty(len(points))
        step = max(1, _BLOCK // max(1, len(self.decays)))
        for i in range(0, len(points), step):
            result[i : i + step] = kernel(points[i : i + step, None], self.decays) @ self.weights
        return result

    def rate_range(self) -> tuple[float, float]:
        """The slowest and the fastest decay; (inf, 0) if there is none."""
        return float(self.decays.min(initial=np.inf)), float(self.decays.max(initial=0.0))

    def at(self, times: FloatArray) -> FloatArray:
        """r(t)."""
        return self.total(lambda t, decay: np.exp(-t * decay), times)

    def integral(self, times: FloatArray) -> FloatArray:
        """The integral of r from 0 to t."""
        return self.total(_integral, times)

    def mean_integral(self, times: FloatArray) -> FloatArray:
        """The integral of (1 - u/t) r(u) from 0 to t."""
        return self.total(_mean_integral, times)

    @property
    def area(self) -> float:
        """The integral of r from 0 to infinity."""
        return float((self.weights / self.decays).sum())

    def transform(self, rates: FloatArray) -> FloatArray:
        """The Laplace transform at real points."""
        return self.total(lambda s, decay: 1 / (s + decay), rates)

    def spectrum(self, omegas: FloatArray) -> FloatArray:
        """The real part of the Laplace transform at i omega."""
        return self.total(lambda omega, decay: 1 / (decay + omega * (omega / decay)), omegas)

    def between(self, first: float, second: float, gaps: FloatArray) -> FloatArray:
        """The integral of r(gap + u + v) over u up to `first` and v up to `second`."""
        weights = self.weights * _integral(first, self.decays) * _integral(second, self.decays)
        return ExponentialSum(self.decays, weights).at(gaps)


def _integral(t: FloatArray | float, decay: FloatArray) -> FloatArray:
    x = t * decay
    return np.where(x < 1e-16, t, -np.expm1(-x) / decay)


def _mean_integral(t: FloatArray, decay: FloatArray) -> FloatArray:
    x = t * decay
    series = t * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x / 120)))
    return np.where(x < 2e-3, series, (1 + np.expm1(-x) / x) / decay)


@dataclass(frozen=True, eq=False)
class RewardChain:
    """A birth-death chain with a value in each state, such as its arrival rate."""

    log_pi: FloatArray
    birth: FloatArray
    death: FloatArray
    values: FloatArray


def centred(values: FloatArray, pi: FloatArray) -> FloatArray:
    """The values less their mean, accurate even where one state has nearly all the mass."""
    shifted: FloatArray = values - values[pi.argmax()]
    return shifted - pi @ shifted


def covariance_modes(chain: RewardChain, *, tail: bool) -> ExponentialSum:
    """The autocovariance of the chain's value, as a sum of exponentials.

    With `tail` it is accurate at long lags too. Without, only its integrals and transforms are.
    """
    v, u = _deviations(chain)
    diagonal, upper = np.append(-np.sqrt(chain.birth), 0.0), np.sqrt(chain.death)
    if len(v) > _LONG and not tail:
        null = np.exp(chain.log_pi / 2)
        if modes := projected_modes(diagonal, upper, v, float(u @ u), null):
            return modes
    return _modes(diagonal, upper, v, {-1: np.append(u, 0.0)})


def square_wave_modes(chain: RewardChain) -> ExponentialSum:
    """pi exp((Q - 2 Lambda) t) e, the autocorrelation of a sign that flips at each arrival.

    Lambda holds the chain's values, the arrival rates, on its diagonal. B is here the Cholesky
    factor of the symmetrised 2 Lambda - Q.
    """
    excess, reach = eliminate(chain.birth, chain.death, 2 * chain.values)
    pivots = np.sqrt(excess + np.append(chain.birth, 0.0))
    upper = -np.sqrt(chain.birth) / pivots[:-1] * np.sqrt(chain.death)
    root = np.exp(chain.log_pi / 2)
    z = root * reach / pivots
    if len(root) > _LONG and (modes := projected_modes(pivots, upper, root, float(z @ z), None)):
        return modes
    return _modes(pivots, upper, root, {1: root * excess / pivots, -1: z})


def eliminate(
    birth: FloatArray, death: FloatArray, killing: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Forward elimination on diag(killing) - Q, without subtraction.

    Returns each pivot's excess over its birth rate, and what the right side e has become.
    """
    g, h = float(killing[0]), 1.0
    excess, reach = [g], [h]
    for b, a, k in zip(birth.tolist(), death.tolist(), killing[1:].tolist(), strict=True):
        factor = a / (g + b)
        g, h = k + factor * g, 1 + factor * h
        excess.append(g)
        reach.append(h)
    return np.array(excess), np.array(reach)


def trimmed_chain(chain: RewardChain) -> RewardChain:
    """Cut off tails with a negligible share of the mass, mean, variance and covariance's area."""
    if len(chain.values) <= _SHORT:
        return chain
    pi = np.exp(chain.log_pi)
    v, u = _deviations(chain)
    mean, area = pi @ chain.values, u * u
    matters = (pi > _NEGLIGIBLE) | (pi * chain.values > _NEGLIGIBLE * mean)
    matters |= v * v > _NEGLIGIBLE * (v @ v)
    edges = ~(area <= _NEGLIGIBLE * np.fmin(area.sum(), mean))
    matters[:-1] |= edges
    matters[1:] |= edges
    first, last = np.flatnonzero(matters)[[0, -1]]
    states, steps = slice(first, last + 1), slice(first, last)
    return RewardChain(
        chain.log_pi[states], chain.birth[steps], chain.death[steps], chain.values[states]
    )


def _deviations(chain: RewardChain) -> tuple[FloatArray, FloatArray]:
    """v = sqrt(pi) (value - mean), and u with B'u = v up to sign: u_i = c_i / sqrt(pi_i b_i).

    c_i sums pi (value - mean) up to state i. It is summed from the lighter tail, in logarithms,
    with the positive and negative terms apart.
    """
    x = centred(chain.values, np.exp(chain.log_pi))
    terms = chain.log_pi + np.log(np.maximum([x, -x], 0.0))
    below = np.logaddexp.accumulate(terms[:, :-1], axis=1)
    above = np.logaddexp.accumulate(terms[::-1, :0:-1], axis=1)[:, ::-1]
    lighter = np.where(below.max(axis=0) <= above.max(axis=0), below, above)
    plus, minus = np.exp(lighter - (chain.log_pi[:-1] + np.log(chain.birth)) / 2)
    return np.exp(chain.log_pi / 2) * x, plus - minus


def _modes(
    diagonal: FloatArray, upper: FloatArray, v: FloatArray, images: dict[int, FloatArray]
) -> ExponentialSum:
    """The modes of v' exp(-B'B t) v. `images` may hold B v under 1, and (B')^-1 v under -1.

    Each image gives the projections of v again, times sigma or over it. A projection's rounding
    error goes with its vector's norm, so each mode takes the vector that serves it best.
    """
    images = {power: image for power, image in images.items() if np.isfinite(image @ image)}
    sigma, projections, others = singular_projections(diagonal, upper, v, list(images.values()))
    noise = np.sqrt(v @ v)
    for (power, image), other in zip(images.items(), others, strict=True):
        scale = sigma**-power
        other_noise = scale * np.sqrt(image @ image)
        projections = np.where(other_noise < noise, other * scale, projections)
        noise = np.fmin(noise, other_noise)
    weights = projections**2
    present = weights != 0
    return ExponentialSum(sigma[present] ** 2, weights[present])


def projected_modes(
    diagonal: FloatArray, upper: FloatArray, v: FloatArray, area: float, null: FloatArray | None
) -> ExponentialSum | None:
    """A few dozen modes for v' exp(-B'B t) v, or None if the chain is too stiff for the method.

    B is projected on the vectors (B'B + s)^-1 v, with shifts s spaced geometrically over its
    spectrum. The transform v'(B'B + s)^-1 v is then matched, with its slope, at every shift, and
    Zolotarev's bound holds it in between. The far tail in t is not exact: a light mode may be
    missed.

    `area` is the exact integral over all t, and serves as a check. `null` is B's unit null vector,
    if its last row is 0.
    """
    shifts = _shifts(diagonal, upper, len(v) - (null is not None))
    if shifts is None or not v.any():
        return None
    main, side = diagonal**2 + np.append(0.0, upper**2), diagonal[:-1] * upper
    known = [] if null is None else [null]
    basis = np.empty((len(known) + 1 + len(shifts), len(v)))
    basis[: len(known) + 1] = [*known, v / np.linalg.norm(v)]
    for k, shift in enumerate(shifts, start=len(known) + 1):
        x = dptsv(main / shift + 1, side / shift, basis[k - 1])[2]
        for _ in range(2):
            x -= (basis[:k] @ x) @ basis[:k]
            x /= math.sqrt(x @ x)
        basis[k] = x
    basis = basis[len(known) :]
    image = basis * diagonal
    image[:, :-1] += basis[:, 1:] * upper
    if not np.isfinite(image).all():
        return None
    _, sigma, right = np.linalg.svd(np.linalg.qr(image.T, mode="r"))
    modes = ExponentialSum(sigma**2, (right @ (basis @ v)) ** 2)
    return modes if abs(modes.area / area - 1) < _AGREEMENT else None


def _shifts(diagonal: FloatArray, upper: FloatArray, rank: int) -> FloatArray | None:
    """Shifts that pass both ends of the spectrum, which the norms of BB' and its inverse bound."""
    main = (diagonal**2 + np.append(upper**2, 0.0))[:rank]
    side = -np.abs(diagonal[1:] * upper)[: rank - 1]
    *_, sums, failed = dptsv(main, side, np.ones(rank))
    slowest, fastest = 1 / sums.max(), 2 * main.max()
    if failed or not 0 < fastest / slowest < _MAX_SPREAD:
        return None
    count = math.ceil(_SHIFTS * math.log10(16 * fastest / slowest))
    return np.geomspace(4 * fastest, slowest / 4, count)


@cache
def _dbdsqr() -> tuple[Any, Any]:
    """The routine, and the integer type that its signature declares."""
    routine = LowLevelCallable.from_cython(cython_lapack, "dbdsqr")
    capsule, signature = routine.function, routine.signature.encode()
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    integer = ctypes.c_int64 if b"int64" in signature else ctypes.c_int
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 15)(address), integer


def singular_projections(
    diagonal: FloatArray, upper: FloatArray, right: FloatArray, left: Sequence[FloatArray]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For the upper bidiagonal B = U diag(sigma) V', return sigma, right V and left U.

    LAPACK's `dbdsqr` applies its rotations to the vectors that it is given, so U and V are never
    formed. SciPy exports it only through `cython_lapack`.
    """
    routine, integer = _dbdsqr()
    n, count = len(diagonal), len(left)
    sigma, vector, work = np.array(diagonal, float), np.array(right, float), np.empty(4 * n)
    above = np.append(upper, 0.0)
    rows = np.zeros((max(count, 1), n), order="F")
    rows[:count] = np.reshape(left, (count, n))
    info = integer(0)
    size, one, zero, used, stride = (ctypes.byref(integer(k)) for k in (n, 1, 0, count, len(rows)))
    routine(
        *(b"U", size, one, used, zero, sigma.ctypes.data, above.ctypes.data),
        *(vector.ctypes.data, size, rows.ctypes.data, stride, work.ctypes.data, one),
        *(work.ctypes.data, ctypes.byref(info)),
    )
    if info.value:
        raise ConvergenceError(
            f"The time scales of this chain of {n} states did not converge. Narrow the spread of"
            " its rates."
        )
    return sigma, vector, rows[:count]
