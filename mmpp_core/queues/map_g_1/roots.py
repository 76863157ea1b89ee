"""The roots s > 0 of det T(s), T(s) = -S + (1 - H(s)) Lambda - sI, and their null vectors.

S is the generator of a reversible chain, made symmetric, Lambda holds its arrival rates, and H is
the service time's transform. Where classes have several service times (`Streams`), the middle term
is summed over them. The roots are minus the eigenvalues of the matrix K that `spectral.py` needs.

Eigenvalue k of T(s) / s, counted from 0, falls through 0 once for each k from 1, so the signs of
the eigenvalues bracket every root. Newton's method finds all the roots at once, within those
brackets. A sweep over n roots costs n^2 for a birth-death chain, and n^4 for a dense one.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy.linalg.lapack import dsterf

from mmpp_core.checks import EPSILON, FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import BirthDeathMMPP
from mmpp_core.queues.map_g_1.streams import Streams

_MOST_STEPS = 120
_BOLD_STEPS = 6
"""The first so many Newton steps skip the brackets, if each is short and nears its own root."""
BLOCK = 1 << 19
_FINE = np.linspace(0, 1, 257)

_Probe = Callable[[FloatArray, FloatArray, Any], tuple[FloatArray, IntArray, FloatArray]]
"""Maps (s, 1 - H(s), k) to an eigenvalue of T(s) near 0, its index, and its unit eigenvector."""


def twisted_probe(process: BirthDeathMMPP, streams: Streams) -> _Probe:
    """The `_Probe` of a tridiagonal T(s), in O(n) for each s, by a twisted factorisation.

    Gaussian elimination runs from both ends and meets at the state with the least pivot, the twist.
    The eigenvector's entries are then products of ratios, so even the tiny ones keep their digits.
    """
    n, rates = process.n_states, streams.rates.T
    # Axis 1 is the direction: up the chain from state 0, and down it from the last.
    onward, back = np.zeros((2, n, 2, 1))
    onward[:-1, 0, 0], onward[:-1, 1, 0] = process.birth, process.death[::-1]
    back[:-1, 0, 0], back[:-1, 1, 0] = process.death, process.birth[::-1]
    links = np.sqrt(onward) * np.sqrt(back)
    both = np.stack([rates, rates[::-1]], axis=1).reshape(2 * n, -1)
    states = np.arange(n)[:, None]

    def twisted(s: FloatArray, c: FloatArray, _: object) -> tuple[FloatArray, IntArray, FloatArray]:
        # Pivots come from row sums, so a slow rate is never lost beside a fast one.
        sums = np.dot(both, c).reshape(n, 2, -1) - s
        # NumPy takes twice as long over a short row if it has to broadcast or allocate.
        own, pivots, work = sums[:, 0].copy(), onward.repeat(s.size, 2), back.repeat(s.size, 2)
        for total, following, pivot, into in zip(sums, sums[1:], pivots, work, strict=False):
            np.add(pivot, total, pivot)
            np.divide(into, pivot, into)
            np.add(following, np.multiply(into, total, into), following)
        pivots[-1] = 1.0
        gamma = sums[:, 0] + sums[::-1, 1] - own
        twist = np.fmin(abs(gamma), np.inf).argmin(axis=0)
        ratios = np.divide(links, pivots, out=pivots)
        np.copyto(ratios[:, 0], 1.0, where=states >= twist)
        np.copyto(ratios[:, 1], 1.0, where=states >= n - 1 - twist)
        below = (ratios < 0).sum(axis=(0, 1))
        products = ratios[::-1].cumprod(axis=0)
        vectors = products[::-1, 0] * products[:, 1]
        squares = np.einsum("ij,ij->j", vectors, vectors)
        return gamma[twist, np.arange(s.size)] / squares, below, (vectors / np.sqrt(squares)).T

    return twisted


def birth_death_roots(process: BirthDeathMMPP, streams: Streams) -> tuple[FloatArray, FloatArray]:
    """The roots, each to full relative accuracy, and a row for each one's vector."""
    exits = np.append(process.birth, 0.0) + np.append(0.0, process.death)
    links = np.sqrt(process.birth) * np.sqrt(process.death)

    def spectra(c: FloatArray) -> FloatArray:
        return np.array([dsterf(exits + x, links)[0] for x in c.T @ streams.rates])

    probe = twisted_probe(process, streams)
    return _search(probe, spectra, streams, noise=0.0, batch=BLOCK // process.n_states)


def dense_roots(symmetric: FloatArray, streams: Streams) -> tuple[FloatArray, FloatArray]:
    """The same for any reversible chain, to the absolute accuracy of a dense eigensolver."""

    def matrices(c: FloatArray) -> FloatArray:
        return np.tensordot(c.T, streams.matrices, 1) - symmetric

    def probe(s: FloatArray, c: FloatArray, k: IntArray) -> tuple[FloatArray, IntArray, FloatArray]:
        values, vectors = np.linalg.eigh(matrices(c))
        each = np.arange(s.size)
        return values[each, k] - s, k, vectors[each, :, k]

    def spectra(c: FloatArray) -> FloatArray:
        return np.asarray(np.linalg.eigvalsh(matrices(c)), float)

    noise = float(streams.rates.sum(axis=0).max() - symmetric.min())
    return _search(probe, spectra, streams, noise=noise, batch=len(symmetric))


@cache
def _interpolation(count: int) -> tuple[FloatArray, FloatArray]:
    """Chebyshev's points from 0 to 1, and the matrix that takes values there to `_FINE`."""
    nodes = chebpts2(count)
    spread = chebvander(2 * _FINE - 1, count - 1) @ np.linalg.inv(chebvander(nodes, count - 1))
    return (nodes + 1) / 2, spread


def _first_guesses(
    spectra: Callable[[FloatArray], FloatArray], streams: Streams
) -> tuple[FloatArray, float]:
    """Where each eigenvalue meets s, by a polynomial in log s; and a bound on every root.

    A guess that is nearer than the next root saves several sweeps, so more roots get more points.
    """
    ends = spectra(np.tile([0.0, 1.0], (len(streams.services), 1)))
    top = 1.01 * ends[1, -1]
    bottom = max(0.99 * ends[0, 1], EPSILON * top)
    nodes, spread = _interpolation(10 if ends.shape[1] < 300 else 16)
    grid = bottom * (top / bottom) ** nodes
    logs = np.log(np.maximum(spectra(streams.complements(grid))[:, 1:], bottom) / grid[:, None])
    fine, each = spread @ logs, np.arange(logs.shape[1])
    below, left = (np.clip((x > 0).sum(axis=0) - 1, 0, len(x) - 2) for x in (logs, fine))
    share = fine[left, each] / (fine[left, each] - fine[left + 1, each])
    found = np.fmin(np.fmax((left + share) * _FINE[1], nodes[below]), nodes[below + 1])
    return bottom * (top / bottom) ** found, top


def _search(
    probe: _Probe,
    spectra: Callable[[FloatArray], FloatArray],
    streams: Streams,
    *,
    noise: float,
    batch: int,
) -> tuple[FloatArray, FloatArray]:
    """Newton's method on all the roots at once, within brackets that every probe narrows.

    `spectra` maps 1 - H(s) to the eigenvalues of T(s) + sI, for the first guesses. `noise` is the
    size of the entries whose rounding limits a root, and `batch` the roots to probe in one call.
    """
    n = streams.process.n_states
    roots, vectors = np.zeros(n), np.empty((n, n))
    if n == 1:
        return roots, vectors
    roots[1:], top = _first_guesses(spectra, streams)
    low, high = np.full(n + 1, 1e-100 * top), np.full(n + 1, top)
    waiting = np.arange(1, n)
    for step in range(_MOST_STEPS):
        unsettled = []
        for start in range(0, waiting.size, batch):
            k = waiting[start : start + batch]
            s = roots[k]
            value, below, found = probe(s, streams.complements(s), k)
            vectors[k] = found
            slopes = np.array([service.slope(s) for service in streams.services])
            slope = 1 - (slopes * (streams.rates @ np.square(found).T)).sum(axis=0)
            newton = s + value / slope
            sound, aimed = np.isfinite(newton), below == k
            open_ = ~(sound & aimed & (abs(value) <= (32 + n) * EPSILON * (s + noise)))
            if not open_.any():
                continue
            unsettled.append(k[open_])
            if step < _BOLD_STEPS and (aimed & (abs(newton - s) < 0.5 * s)).all():
                roots[k] = np.where(open_, newton, s)
                continue
            count = (below + (value < 0))[sound]
            np.maximum.at(low, count, s[sound])
            np.minimum.at(high, np.maximum(count - 1, 0), s[sound])
            low, high = np.maximum.accumulate(low), np.minimum.accumulate(high[::-1])[::-1]
            floor, ceiling = low[k], high[k]
            newton = np.minimum(np.maximum(newton, floor), ceiling)
            trusted = aimed & (newton != s) & (newton > 1e-3 * s) & (step % 8 != 7)
            if not trusted.all():
                # Roots that share a bracket spread over it.
                first = np.searchsorted(low, floor)
                share = (k - first + 1) / (np.searchsorted(low, floor, side="right") - first + 1)
                floor = np.maximum(floor, 1e-3 * ceiling)
                newton = np.where(trusted, newton, floor * (ceiling / floor) ** share)
                # A pivot of exactly 0 is stepped round.
                newton = np.where(sound, newton, s * (1 + 4 * EPSILON))
            roots[k[open_]] = newton[open_]
        if not unsettled:
            return roots, vectors
        waiting = np.concatenate(unsettled)
    raise ConvergenceError(
        "Two time scales of this queue are too close to tell apart. Change a rate slightly."
    )
