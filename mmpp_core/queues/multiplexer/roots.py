"""The eigenvalues z of the multiplexer's rate matrix, from those of one source.

One source has the generator M and the diagonal matrix of arrival rates Lambda, both in units of the
service rate. Let h_j(z) be the eigenvalues of z M + (1 - z) Lambda. Each lumped state sigma, which
puts sigma_j sources in mode j, gives one root inside the unit circle of

    sum_j sigma_j h_j(z) = z (1 - z).

For a reversible source the roots are real, and Newton's method finds them. For any other they are
found by Aberth's method, as roots of Elwalid, Mitra and Stern's polynomials. A step of either costs
one eigendecomposition of the source's size for each root.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, IntArray, Numbers
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MMPP
from mmpp_core.queues.multiplexer.link import LoadedLink

_MOST_ENTRIES = 2**21
_MOST_NEWTON_STEPS = 200
_PURE_STEPS = 10
_MOST_ABERTH_STEPS = 150


@dataclass(frozen=True)
class Roots:
    """Eigenvalues z of the rate matrix, each with what its eigenvector is built from."""

    z: Numbers
    gap: Numbers
    """1 - z, with all its digits."""
    error: FloatArray
    """The estimated relative error of z / (1 - z)."""
    modes: Numbers
    """modes[r, j] is the j-th left eigenvector of one source at root r."""
    powers: IntArray
    """powers[r, j] is how many sources take that mode."""


def all_roots(
    link: LoadedLink, source: MMPP, occupancy: IntArray, *, reversible: bool
) -> Iterator[Roots]:
    """The root of each lumped state in `occupancy`, a batch at a time, in no set order."""
    generator, rates = source.generator / link.service_rate, source.rates / link.service_rate
    if reversible:
        root = np.sqrt(abs(generator))
        symmetric = np.sign(generator) * root * root.T
        batch = _MOST_ENTRIES // generator.size
        for start in range(0, len(occupancy), batch):
            yield real_roots(symmetric, rates, occupancy[start : start + batch], link.dominant)
    else:
        half = source.log_stationary / 2
        scaled = generator * np.exp(half[:, None] - half)
        yield from complex_roots(scaled, rates, occupancy, link.dominant)


def real_roots(
    generator: FloatArray, rates: FloatArray, powers: IntArray, dominant: tuple[float, float]
) -> Roots:
    """The root of each row sigma of `powers`, for a reversible source, by Newton's method in
    brackets.

    `generator` is M made symmetric, and `dominant` the largest z with its 1 - z. With t = z / (1 -
    z) and k_j(t) the ascending eigenvalues of t M + Lambda, the equation is sum_j sigma_j k_j(t) =
    z. The left side falls with t and the right side rises, so there is one root.
    """
    count, idle = powers[0].sum(), int((rates == 0).sum())
    speed = 2 * abs(generator).max()
    top = dominant[0] / dominant[1]
    silent, extremal = powers[:, idle:].sum(axis=1) == 0, powers[:, -1] == count
    low = np.full(len(powers), rates[rates > 0].min() / (1 + count * speed) / 2)
    high = np.full(len(powers), 2 * top)
    t = np.where(silent, 0.0, np.where(extremal, top, min(top, 1.0)))
    error = np.zeros(len(powers))
    open_ = np.flatnonzero(~silent & ~extremal)
    for step in range(_MOST_NEWTON_STEPS):
        if not open_.size:
            break
        now = t[open_]
        # The tangent to the left side is a - b t. The right side is kept as it is.
        u = _modes(generator, rates, now)
        a = ((u * u) @ rates * powers[open_]).sum(axis=1)
        b = -((u @ generator * u).sum(axis=2) * powers[open_]).sum(axis=1).clip(max=0)
        excess = a - b * now - now / (1 + now)
        rounding = EPSILON * count * (now * speed + rates.max())
        error[open_] = rounding / (b * now + now / (1 + now) ** 2)
        low[open_] = np.where(excess > 0, now, low[open_])
        high[open_] = np.where(excess > 0, high[open_], now)
        middle = b + 1 - a
        wide = abs(middle) + np.sqrt(middle**2 + 4 * a * b)
        proposed = np.where(middle > 0, 2 * a / wide, wide / (2 * b))
        inside = (proposed >= low[open_]) & (proposed <= high[open_])
        done = abs(excess) <= 8 * rounding
        newton = inside & (done | (step < _PURE_STEPS) | (step % 2 == 0))
        halfway = np.sqrt(low[open_]) * np.sqrt(high[open_])
        t[open_] = np.where(newton, proposed, np.where(done, now, halfway))
        open_ = open_[~done]
    if open_.size:
        raise ConvergenceError("Newton's method did not find every eigenvalue.")
    return Roots(t / (1 + t), 1 / (1 + t), error, _modes(generator, rates, t), powers)


def _modes(generator: FloatArray, rates: FloatArray, t: FloatArray) -> FloatArray:
    vectors = np.linalg.eigh(t[:, None, None] * generator + np.diag(rates))[1]
    return np.asarray(vectors.transpose(0, 2, 1))


def complex_roots(
    generator: FloatArray, rates: FloatArray, occupancy: IntArray, dominant: tuple[float, float]
) -> Iterator[Roots]:
    """Every root inside the unit circle, for the polynomials of one degree at a time.

    The product of sum_j sigma_j h_j(z) - z (1 - z) over the m arrangements of sigma is a polynomial
    of degree 2m. It does not depend on how the h_j are numbered, and m of its roots lie inside the
    unit circle. Aberth's method finds them all from the factors, since the coefficients would lose
    close roots.
    """
    families = defaultdict(list)
    for row in occupancy.tolist():
        families[tuple(sorted(row))].append(row)
    by_degree = defaultdict(list)
    for rows in families.values():
        by_degree[len(rows)].append(rows)
    for same in by_degree.values():
        yield _aberth(generator, rates, np.array(same), dominant[1])


def _aberth(generator: FloatArray, rates: FloatArray, sigma: IntArray, least_gap: float) -> Roots:
    """`sigma[p]` lists the arrangements of polynomial p. The unknowns are the gaps, 1 - z."""
    polynomials, m, _ = sigma.shape
    count = sigma[0, 0].sum()
    circle = 0.9 * np.exp(1j * (np.pi * np.arange(2 * m) / m + 0.4))
    gaps = np.tile(circle, (polynomials, 1))
    # Known roots stay put: z = 0 where all sources are silent, and the extremal polynomial's two.
    silent = np.pad(sigma @ rates == 0, ((0, 0), (0, m)))
    extremal = sigma[:, 0].max(axis=1) == count
    gaps[silent] = 1.0
    gaps[extremal, -2:] = 0.0, least_gap
    known = silent.copy()
    known[extremal, -2:] = True
    open_ = ~known
    for _ in range(_MOST_ABERTH_STEPS):
        p, r = np.nonzero(open_)
        if not p.size:
            break
        values, slopes, rounding, _modes = _factors(generator, rates, sigma[p], gaps[p, r])
        apart = gaps[p, r, None] - gaps[p]
        apart[np.arange(p.size), r] = np.inf
        step = 1 / ((slopes / values).sum(axis=1) - (1 / apart).sum(axis=1))
        gaps[p, r] -= np.where(np.isfinite(step), step, 0.0)
        open_[p, r] = abs(values).min(axis=1) > 8 * rounding
    inside = (abs(gaps) ** 2 < 2 * gaps.real) & (gaps != 0)
    if open_.any() or (inside.sum(axis=1) != m).any():
        raise ConvergenceError("Aberth's method did not find every eigenvalue.")
    p, r = np.nonzero(inside)
    gap, zero = gaps[p, r], silent[p, r]
    values, slopes, rounding, modes = _factors(generator, rates, sigma[p], gap)
    which = np.where(zero, r, abs(values).argmin(axis=1))
    modes[zero] = np.eye(len(rates))
    error = rounding / abs(slopes[np.arange(p.size), which] * gap * (1 - gap))
    return Roots(1 - gap, gap, np.where(known[p, r], 0.0, error), modes, sigma[p, which])


def _factors(
    generator: FloatArray, rates: FloatArray, sigma: IntArray, gap: Numbers
) -> tuple[Numbers, Numbers, FloatArray, Numbers]:
    """At each gap: the factors, their derivatives, their rounding error and the source's modes."""
    z = 1 - gap
    matrices = z[:, None, None] * generator + gap[:, None, None] * np.diag(rates)
    h, columns = np.linalg.eig(matrices.transpose(0, 2, 1))
    modes = columns.transpose(0, 2, 1)
    duals = np.linalg.inv(columns)
    rises = (modes @ (np.diag(rates) - generator) * duals).sum(axis=2)
    values = np.einsum("raj,rj->ra", sigma, h) - (z * gap)[:, None]
    slopes = np.einsum("raj,rj->ra", sigma, rises) - (z - gap)[:, None]
    size = abs(matrices).sum(axis=2).max(axis=1) * np.linalg.norm(duals, axis=2).max(axis=1)
    rounding = sigma[0, 0].sum() * size + abs(gap) * (1 + abs(slopes).max(axis=1))
    return values, slopes, EPSILON * rounding, modes
