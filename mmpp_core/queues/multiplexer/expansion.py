"""Elwalid, Mitra and Stern's spectral expansion, with an estimate of its errors.

Over the L lumped states, which say how many sources are in each state,

    P(content >= n, state) = q Z^n Xi,

where the diagonal matrix Z holds the eigenvalues of the rate matrix (see `roots`), and the rows of
Xi its left eigenvectors. The columns of Xi are divided by the square roots of the states'
probabilities p. So scaled, it is well conditioned for reversible sources, and q solves q Xi =
sqrt(p). That linear system is the only step that costs O(L³).

Summed over the states, P(content >= n) = sum of weights z^n, and the wait's tail is a like sum. The
weights have both signs, so each sum carries an estimate of its error. One that is in doubt is left
to the general solvers of `LumpedQueue`. A point costs one term for each lumped state.
"""

import math
from collections.abc import Callable

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, IntArray, Numbers
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MMPP
from mmpp_core.models.constructions import occupancies
from mmpp_core.numerics.logarithms import log_one_plus
from mmpp_core.queues.bounded import UNDERFLOW, Bounded, Fallback, PoleSeries
from mmpp_core.queues.distributions import CountDistribution, TimeDistribution
from mmpp_core.queues.multiplexer.link import (
    LoadedLink,
    LumpedQueue,
    is_reversible,
    log_multinomials,
)
from mmpp_core.queues.multiplexer.roots import Roots, all_roots

_PROBES = 4
_CACHED_ENTRIES = 2**17
_LONGEST_RECURSION = 100
TIGHT = 1e-8
"""The relative error allowed where the QBD solver would be quick."""
_MOMENT_ERROR = 1e-6
_HIGHEST_ORDER = 170


class Expansion:
    """The expansion for `link`, whose source is the MMPP `source`: P(content >= n) = sum weights
    z^n.

    `gap` is 1 - z with all its digits, `vectors` is Xi, and `root_p` is sqrt(p). `root_error` is
    the relative error of each z / (1 - z), while `q_error` and `weight_error` are absolute.
    `residual` is the relative error of P(content >= 1), which the caller must judge.
    """

    def __init__(self, link: LoadedLink, source: MMPP) -> None:
        from scipy.linalg import get_lapack_funcs

        occupancy = occupancies(source.n_states, link.count)
        size, reversible = len(occupancy), is_reversible(source)
        vectors = np.empty((size, size), dtype=float if reversible else complex)
        builder, parts, filled = Eigenvectors(occupancy), [], 0
        for roots in all_roots(link, source, occupancy, reversible=reversible):
            builder.fill(roots, vectors[filled : filled + len(roots.z)])
            filled += len(roots.z)
            parts.append((roots.z, roots.gap, roots.error))
        z, self.gap, self.root_error = map(np.concatenate, zip(*parts, strict=True))

        root_p = np.exp((log_multinomials(occupancy) + occupancy @ source.log_stationary) / 2)
        root_p /= np.linalg.norm(root_p)
        loads = occupancy @ source.rates / link.service_rate
        sums = vectors @ root_p
        # R e is the vector of loads, which tests each root with its vector.
        defect = abs(vectors @ (root_p * loads) - z * sums) / np.linalg.norm(root_p * loads)
        noise = EPSILON * (4 + np.sqrt(occupancy.max() * (size > 1))) + defect + self.root_error

        # Random right-hand sides show how the linear solve magnifies that noise.
        probes = np.random.default_rng(0).standard_normal((size, _PROBES))
        (gesv,) = get_lapack_funcs(("gesv",), (vectors,))
        *_, solved, singular = gesv(vectors.T, np.column_stack([root_p, probes]))
        if singular:
            raise ConvergenceError("The eigenvectors are not independent.")
        q = solved[:, 0]
        q_error = abs(solved[:, 1:]).max(axis=1) * np.linalg.norm(q * noise) + abs(q) * noise
        self.weights = q * sums
        self.weight_error = q_error * abs(sums) + (abs(q) + q_error) * noise
        # The link is busy for a share of the time that equals the load.
        busy_error = abs(self.weights @ z - link.load) + np.linalg.norm(self.weight_error * z)
        self.residual = float(busy_error / link.load)
        self.z, self.vectors, self.root_p, self.q, self.q_error = z, vectors, root_p, q, q_error

    def series(self, rates: Numbers) -> PoleSeries:
        """The sum of weights * exp(-rates x), with a rate for each eigenvalue."""
        return PoleSeries(self.weights, self.weight_error, rates, self.root_error)

    @property
    def log_z(self) -> Numbers:
        """With all its digits near z = 1. For z = 0 it is so low that its exponential is 0."""
        near = abs(self.gap) < 0.5
        logs = log_one_plus(-np.where(near, self.gap, 0.0))
        far = np.where(self.z == 0, -1e3, np.log(np.where(self.z == 0, 1.0, self.z)))
        return np.asarray(np.where(near, logs, far))


class Eigenvectors:
    """Builds eigenvectors of unit length over the lumped states `occupancy`.

    Each is the list of coefficients of the polynomial prod_j (y . u_j)^sigma_j in y, in an
    orthonormal basis, where u_j is the j-th mode of one source and sigma_j its power. The paper's
    recursion multiplies the factors in one at a time. Taken mode after mode, they cancel more
    digits with every source; interleaved in proportion to their powers, they cancel none.
    """

    def __init__(self, occupancy: IntArray) -> None:
        size, states = occupancy.shape
        self._count = int(occupancy[0].sum())
        self._scale = np.exp(-log_multinomials(occupancy) / 2)
        # Without its power of y_0, a monomial has the same index at every degree.
        rest = occupancy[:, 1:]
        self._degrees = rest.sum(axis=1)
        index = {row.tobytes(): i for i, row in enumerate(rest)}
        self._divided = np.full((states, size), size)
        self._divided[0] = np.arange(size)
        for i, j in zip(*np.nonzero(rest), strict=True):
            row = rest[i].copy()
            row[j] -= 1
            self._divided[j + 1, i] = index[row.tobytes()]

    def fill(self, roots: Roots, out: Numbers) -> None:
        """Write each root's eigenvector to its row of `out`."""
        if len(self._divided) == 1:
            out[:] = 1.0
        elif self._count > _LONGEST_RECURSION:
            for row, modes, powers in zip(out, roots.modes, roots.powers, strict=True):
                row[:] = self._two_state(modes[1], powers[1])
        else:
            factors = _interleaved(roots, self._count)
            width = max(_CACHED_ENTRIES // self._divided.size, 16)
            for start in range(0, len(out), width):
                part = slice(start, start + width)
                rows = self._multiply(factors[:, :, part]).T * self._scale
                out[part] = rows / np.linalg.norm(rows, axis=1, keepdims=True)

    def _multiply(self, factors: Numbers) -> Numbers:
        """A column of coefficients for each root. The spare last row stays 0."""
        coefficients = np.zeros((len(self._scale) + 1, factors.shape[2]), dtype=factors.dtype)
        coefficients[0] = 1.0
        sizes = np.searchsorted(self._degrees, np.arange(1, self._count + 1), side="right")
        for size, factor in zip(sizes, factors, strict=True):
            lower = coefficients.take(self._divided[:, :size], axis=0)
            np.einsum("jsr,jr->sr", lower, factor, out=coefficients[:size])
        return coefficients[:-1]

    def _two_state(self, mode: FloatArray, power: int) -> FloatArray:
        """The same vector in O(K): the tridiagonal lumping of u u' has it for eigenvalue sigma."""
        from scipy.linalg.lapack import dstein

        second = self._degrees
        first = self._count - second
        diagonal = first * mode[0] ** 2 + second * mode[1] ** 2
        beside = np.sqrt(first[:-1] * second[1:]) * (mode[0] * mode[1])
        one_block = np.ones_like(second), np.full_like(second, len(second))
        vector, failed = dstein(diagonal, beside, [float(power)], *one_block)
        if failed:
            raise ConvergenceError("Inverse iteration did not find an eigenvector.")
        return np.asarray(vector[:, 0])


def _interleaved(roots: Roots, count: int) -> Numbers:
    """factors[step, state, root]. Each step takes the mode that is most behind its share."""
    every = np.arange(len(roots.z))
    used = np.zeros_like(roots.powers)
    factors = np.empty((count, *roots.powers.T.shape), dtype=roots.modes.dtype)
    for step in range(count):
        mode = (roots.powers * (step + 1) - used * count).argmax(axis=1)
        used[every, mode] += 1
        factors[step] = roots.modes[every, mode].T
    return factors


def _tightened(found: Bounded, x: FloatArray, lumped: LumpedQueue, otherwise: Fallback) -> Bounded:
    """`otherwise` gives the values in doubt and, for few states, all not right to `TIGHT`."""
    values, errors, _ = found
    loose = ~(errors <= TIGHT * values) & ~(abs(values) + errors < UNDERFLOW)
    if lumped.is_quick and loose.any():
        values[loose], errors[loose] = otherwise(x[loose], 0.0), 0.0
    return Bounded(values, errors, otherwise)


def _mixed(expansion: Expansion, terms: Numbers, order: int, tolerance: float) -> float | None:
    """The sum of weights * terms, or None if it is in doubt."""
    value = float((expansion.weights @ terms).real)
    drifts = order * abs(expansion.weights) * expansion.root_error
    error = (expansion.weight_error + drifts) @ abs(terms)
    if not math.isfinite(value):
        return math.inf
    return value if error <= tolerance * value else None


class SpectralContent(CountDistribution):
    """The packets present, with the one in service: a signed mixture of geometric counts."""

    def __init__(self, expansion: Expansion, lumped: LumpedQueue) -> None:
        self._load, self._expansion, self._lumped = lumped.link.load, expansion, lumped
        powers = expansion.series(-expansion.log_z)
        self._beyond = powers.times(expansion.z)
        self._exactly = powers.times(expansion.z * expansion.gap)

    def _count_tail(self, n: IntArray) -> Bounded:
        found, lumped = self._beyond.at(x := n.astype(float)), self._lumped
        return _tightened(found, x, lumped, lambda y, atol: lumped.content.sf(y, atol=atol))

    def _masses(self, n: IntArray) -> Bounded:
        x, lumped = n.astype(float), self._lumped
        found = self._exactly.at(np.maximum(x - 1, 0))
        found.values[n == 0], found.errors[n == 0] = 1 - self._load, 0.0
        return _tightened(found, x, lumped, lambda y, atol: lumped.content.pmf(y, atol=atol))

    def _moment(self, order: int) -> float:
        if order > _HIGHEST_ORDER:
            return math.inf
        odds = self._expansion.z / self._expansion.gap
        moments = [np.ones_like(odds)]
        tolerance = TIGHT if self._lumped.is_quick else _MOMENT_ERROR
        with np.errstate(over="ignore", invalid="ignore"):
            for k in range(1, order + 1):
                moments.append(odds * sum(float(math.comb(k, j)) * moments[j] for j in range(k)))
            value = _mixed(self._expansion, moments[-1], order, tolerance)
        return self._lumped.content.moment(order) if value is None else value


class SpectralWait(TimeDistribution):
    """An arrival finds n or more with probability P(content > n) / load, and waits for them all.

    So P(wait > x) is the sum of weights z^2 exp(-mu (1 - z) x) / load. A Poisson stream meets the
    content of an arbitrary time, which has z in place of z^2 / load. `factor` is one or a blend.
    """

    def __init__(
        self,
        expansion: Expansion,
        lumped: LumpedQueue,
        factor: Numbers,
        otherwise: Callable[[], TimeDistribution],
    ) -> None:
        self._rate, self._expansion, self._lumped = lumped.link.service_rate, expansion, lumped
        self._factor, self._otherwise = factor, otherwise
        self._longer = expansion.series(expansion.gap).times(factor)

    def _tail(self, x: FloatArray) -> Bounded:
        with np.errstate(over="ignore"):
            services = x * self._rate
        found, general = self._longer.at(services), self._otherwise
        return _tightened(found, x, self._lumped, lambda y, atol: general().sf(y, atol=atol))

    def _moment(self, order: int) -> float:
        if order > _HIGHEST_ORDER:
            return math.inf
        with np.errstate(over="ignore", invalid="ignore"):
            means = 1 / (self._rate * self._expansion.gap)
            terms = self._factor * means**order * float(math.factorial(order))
            value = _mixed(self._expansion, terms, order, _MOMENT_ERROR)
        return self._otherwise().moment(order) if value is None else value
