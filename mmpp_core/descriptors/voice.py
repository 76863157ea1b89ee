"""The SQSD of packet voice lines, which are renewal processes and not MAPs.

One line's parity P(t) = E (-1)^N(t), for N(t) packets in a time t, obeys a delay differential
equation. It is solved by the method of steps, with a Legendre series on each packet interval. The
SQSD is a Fourier integral of a power of P, taken by Filon-type quadrature. The cost is the number
of frequencies times the number of intervals for which the wave stays correlated.
"""

import math

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike

from mmpp_core.checks import (
    FloatArray,
    non_negative_array,
    refuse_entries,
    within_range,
)
from mmpp_core.errors import InputError
from mmpp_core.models import VoiceLine
from mmpp_core.models.voice import checked_lines

_DEGREE = 31  # of the polynomial on each packet interval
_NODES = 12  # on each piece of an interval
_NEGLIGIBLE = 1e-10
_MOST_INTERVALS = 50_000
_BLOCK = 256  # intervals, or frequencies, that are handled at once


def lines_sqsd(line: VoiceLine, lines: int, frequencies: ArrayLike) -> FloatArray:
    """The SQSD of so many lines together.

    Their square wave has the autocovariance P(t)^n / 4, where P(t) = E (-1)^N(t) for one line
    (the dissertation's Theorem 2.4.2). With a = -P' / 2, the SQSD is the integral of
    n a P^(n - 1) sin(omega t) / omega, which is taken exactly for piecewise polynomials.
    """
    from scipy.special import spherical_jn

    lines, f = checked_lines(lines), non_negative_array(frequencies, "frequencies")
    highest = 1e100 / line.interval
    refuse_entries(f, f > highest, "frequencies", f"the limit for this line is {highest:g}")
    omegas = np.maximum(math.tau * line.interval * f.ravel(), 1e-20)

    # P^n falls steeply from the ends of an interval, so the pieces are halved towards them.
    halvings = 3 + math.ceil(math.log2(lines))
    left = np.r_[0.0, 0.5 ** np.arange(halvings, 0, -1)]
    edges = np.r_[left, 1 - left[-2::-1]]
    centres, halves = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    x, orders = legendre.leggauss(_NODES)[0], np.arange(_NODES)
    at_nodes = legendre.legvander(2 * (centres[:, None] + halves[:, None] * x).ravel() - 1, _DEGREE)
    to_series = np.linalg.inv(legendre.legvander(x, _NODES - 1))
    rates, parities = _signed_paths(line, lines)

    total = np.zeros(len(omegas))
    for start in range(0, len(omegas), _BLOCK):
        omega = omegas[start : start + _BLOCK, None]
        bessels = spherical_jn(orders, (omega * halves)[..., None]) * 1j**orders
        weights = (2 * halves * np.exp(1j * omega * centres))[..., None] * (bessels @ to_series)
        for k in range(0, len(rates), _BLOCK):
            a, parity = rates[k : k + _BLOCK] @ at_nodes.T, parities[k : k + _BLOCK] @ at_nodes.T
            parts = weights.reshape(len(omega), -1) @ (a * parity ** (lines - 1)).T
            phases = np.exp(1j * omega * np.arange(k, k + len(a)))
            total[start : start + _BLOCK] += (parts * phases).imag.sum(axis=1)
    values = lines * line.interval * total / omegas
    error = _NEGLIGIBLE * line.interval / omegas.clip(min=1)  # the part of the integral left out
    return within_range(values, "The SQSD", error=error).reshape(f.shape)


def _signed_paths(line: VoiceLine, lines: int) -> tuple[FloatArray, FloatArray]:
    """Legendre series of a and P on each packet interval, until P^n is negligible.

    Weight every path by (-1)^N(t), and count time in intervals. Then the packet rate a and the
    chance y of a silence obey a(t) = beta y(t) - (1 - p) a(t - 1) and y' = -beta y - p a(t - 1).
    """
    p, beta = line.pause_probability, line.interval / line.mean_silence
    identity = np.eye(_DEGREE + 1)
    one, integrate = identity[0], legendre.legint(identity, lbnd=-1, scl=0.5)[:-1]
    relax = np.linalg.inv(identity + beta * integrate)
    a, y, parity = -line.activity * one, (1 - line.activity) * one, one
    rates, parities, last = [], [], 1.0
    for _ in range(_MOST_INTERVALS):
        y = relax @ (y.sum() * one - p * (integrate @ a))
        a = beta * y - (1 - p) * a
        parity = parity.sum() * one - 2 * (integrate @ a)
        rates.append(a)
        parities.append(parity)
        bound = min(float(np.abs(parity).sum()), 1.0) ** lines
        if max(bound, last) < _NEGLIGIBLE:
            return np.array(rates), np.array(parities)
        last = bound
    raise InputError(
        f"The square wave of these lines stays correlated for more than {_MOST_INTERVALS:,} packet "
        "intervals, which is the limit for the SQSD. Use more lines, or a longer interval."
    )
