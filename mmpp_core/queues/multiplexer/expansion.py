"""Elwalid, Mitra and Stern's spectral expansion, with an estimate of its errors.

Over the L lumped states, which say how many sources are in each state,

    P(content >= n, state) = q Z^n Xi,

where the diagonal matrix Z holds the eigenvalues of the rate matrix (see `roots`), and the rows of
Xi its left eigenvectors. The columns of Xi are divided by the square roots of the states'
probabilities p. So scaled, it is well conditioned for reversible sources, and q solves q Xi =
sqrt(p). That linear system is the only step that costs O(L³).
"""

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, IntArray, Numbers
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MMPP
from mmpp_core.models.constructions import occupancies
from mmpp_core.numerics.logarithms import log_one_plus
from mmpp_core.queues.bounded import PoleSeries
from mmpp_core.queues.multiplexer.link import LoadedLink
from mmpp_core.queues.multiplexer.lumped import is_reversible, log_multinomials
from mmpp_core.queues.multiplexer.roots import Roots, all_roots

_PROBES = 4
_CACHED_ENTRIES = 2**17
_LONGEST_RECURSION = 100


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
