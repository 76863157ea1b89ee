"""The waits in many small MMPP/G/1 queues at once, each with an estimate of its error.

The models have equally many states and share a service time, with transform H. With c = 1 - H(s),
arrival rates Lambda and M(s) = sI + Q - c Lambda, the vector y = P(server idle, state) is
orthogonal to the null vector of M(s) at each of its k - 1 roots right of the imaginary axis.
Aberth's iteration finds them together. The mean wait follows from y, as in `small_model.py`.

The tail of the wait has the transform (pi - y - (c / s) pi Lambda) M(s)^-1 Lambda e / mean_rate. It
is inverted by the filtered Fourier series of `numerics/laplace.py`, but on lines that do not depend
on the model, so that all share the values of H and the exponentials. That gives up the far tail.

A value whose error is too large is NaN, for the caller to get from `solve_queue`.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import EPSILON, FloatArray, IntArray, Numbers
from mmpp_core.models import MMPP, BirthDeathMMPP, Service
from mmpp_core.models.service import Atoms
from mmpp_core.numerics.laplace import series_filters
from mmpp_core.numerics.matrices import batches
from mmpp_core.queues.bounded import FAINT, Bounded
from mmpp_core.queues.map_g_1.workload import Corners
from mmpp_core.queues.ripples import Ripples, coherence

_MEAN_TOLERANCE = 1e-8
_PERCENTILE_TOLERANCE = 1e-4
_MOST_STEPS = 30
_BAND = 4.0
"""Waits within this factor share a line."""
_PERIOD, _DAMPING = 3.0, 13.0
"""The period over a band's top, and the abscissa times the period. A tail never rises, so aliasing
is at most exp(-13) of it. Rounding grows by exp(13 / 3)."""
_TERMS = (240, 960, 3840)
_SAFETY = 4
"""Beside a corner, a series that is a fifth shorter differs by only a quarter of the error."""


class StackedQueues:
    """One server with unlimited room, fed by each of `processes` at a load below 1.

    Call it with NumPy's warnings off.

    Attributes
    ----------
    means
        Each queue's mean wait.
    """

    def __init__(self, processes: Sequence[MMPP], service: Service) -> None:
        self._processes, self._service = processes, service
        self._q = np.array([each.generator for each in processes])
        self._rates = np.array([each.rates for each in processes])
        self._pi = np.array([each.stationary for each in processes])
        self._weights = self._rates / (self._pi * self._rates).sum(axis=1, keepdims=True)
        self._lines: dict[tuple[float, int], _Line] = {}

        # From here to the mean, time is in mean services.
        q, loads, pi = self._q * service.mean, self._rates * service.mean, self._pi
        rho = (pi * loads).sum(axis=1)
        unit = service.with_mean(1.0)
        self._idle, shifts = _idle_vectors(q, loads, rho, unit, unit.scaled_moment(2, 1.0))
        if (lost := ~(abs(shifts).sum(axis=(1, 2)) < _MEAN_TOLERANCE)).any():
            self._idle[lost], shifts[lost] = _idle_vectors(q[lost], loads[lost], rho[lost], unit, 1)
        self._idle_error = abs(shifts).sum(axis=1) + EPSILON * pi
        self._chance = ((pi - self._idle) * self._weights).sum(axis=1)
        self._chance_error = (self._idle_error * self._weights).sum(axis=1)

        # Any speed makes the matrix regular. One state that is seldom left must not make it tiny.
        leaving = -np.diagonal(q, axis1=1, axis2=2)
        speed = np.maximum(np.vecdot(pi, leaving), np.sort(leaving)[:, :2].max(axis=1))
        speed += pi.shape[1] == 1
        matrices = speed[:, None, None] * pi[:, None] - q
        inverses, side = _inverses(matrices), loads - rho[:, None]
        excess, seen = np.matvec(inverses, side), pi * loads + self._idle
        total = rho**2 * service.scaled_moment(2, service.mean) + np.vecdot(seen, excess)
        slack = abs(np.matvec(matrices, excess) - side)
        slack += EPSILON * (np.matvec(abs(matrices), abs(excess)) + loads + rho[:, None])
        error = np.vecdot(abs(np.vecmat(seen, inverses)), slack)
        error += abs(np.matvec(shifts, excess)).sum(axis=1) + EPSILON * total / (1 - rho)
        sure = (error < _MEAN_TOLERANCE * total) & (rho < 1)
        self.means: FloatArray = np.where(sure, service.mean * total / rho / (1 - rho), np.nan)

    def tails(self, x: FloatArray) -> FloatArray:
        """P(wait > x), a row a queue. As in `Bounded`, one in doubt is 0 if surely below FAINT."""
        values, errors = np.empty((2, len(self.means), len(x)))
        values[:, x == 0], errors[:, x == 0] = self._chance[:, None], self._chance_error[:, None]
        tops = np.where(x > 0, self._tops(x), 0.0)
        for top in np.unique(tops[x > 0]).tolist():
            rows, columns = np.arange(len(self.means)), np.flatnonzero(tops == top)
            for terms in _TERMS:
                found = self._line(top, terms).tails(rows, x[None, columns])
                values[np.ix_(rows, columns)], errors[np.ix_(rows, columns)] = found[:2]
                lacking = np.isnan(_settled(found)).any(axis=1)
                if not (rows := rows[lacking & ~np.isnan(self.means[rows])]).size:
                    break
        return _settled(Bounded(values, errors))

    def percentiles(self, tail: float) -> FloatArray:
        """The wait that each queue exceeds with probability `tail`."""
        found = np.where(self._chance + self._chance_error < tail, 0.0, np.nan)
        rows = np.flatnonzero((self._chance - self._chance_error > tail) & (self.means > 0))
        x = self.means[rows] / self._chance[rows] * np.log(self._chance[rows] / tail)
        for terms in _TERMS:
            if not rows.size:
                break
            x = self._solve(rows, x, tail, terms)
            ends = x[:, None] * (1 + _PERCENTILE_TOLERANCE * np.array([-1, 1]))
            values, errors = np.empty((2, *ends.shape))
            for line, part in self._by_line(x, terms):
                values[part], errors[part], _ = line.tails(rows[part], ends[part])
            sure = ((values - tail) * [1, -1] > errors).all(axis=1)
            found[rows[sure]] = x[sure]
            rows, x = rows[~sure], x[~sure]
        return found

    def _solve(self, rows: IntArray, x: FloatArray, tail: float, terms: int) -> FloatArray:
        """Newton's method on the tail's logarithm, within brackets."""
        x, low, high, left = x.copy(), np.zeros(len(x)), np.full(len(x), np.inf), np.arange(len(x))
        for _ in range(_MOST_STEPS):
            at, values, falls = x[left], *np.empty((2, len(left)))
            for line, part in self._by_line(at, terms):
                values[part], falls[part] = line.tail_and_density(rows[left[part]], at[part])
            low[left[values > tail]] = at[values > tail]
            high[left[values < tail]] = at[values < tail]
            step = np.log(values / tail) * values / falls / at
            onward, close = at * (1 + step.clip(-0.75, 3.0)), abs(step) < _PERCENTILE_TOLERANCE
            inside = close | ((low[left] < onward) & (onward < high[left]))
            x[left] = np.where(inside, onward, np.minimum((low + high)[left] / 2, 4 * at))
            if not (left := left[~close]).size:
                break
        return x

    def _tops(self, x: FloatArray) -> FloatArray:
        unit = self._service.mean
        return np.asarray(unit * _BAND ** np.ceil(np.log(x / unit) / math.log(_BAND)))

    def _by_line(self, x: FloatArray, terms: int) -> list[tuple["_Line", NDArray[np.bool_]]]:
        tops = self._tops(x)
        return [(self._line(top, terms), tops == top) for top in np.unique(tops).tolist()]

    def _line(self, top: float, terms: int) -> "_Line":
        if (top, terms) not in self._lines:
            self._lines[top, terms] = _Line(self, top, terms)
        return self._lines[top, terms]

    def transforms(self, rows: IntArray, s: Numbers) -> tuple[Numbers, FloatArray]:
        """These queues' transforms, and their errors, by elimination with pivots from row sums."""
        c, states = self._service.complement(s), range(self._pi.shape[1])
        q, rates, pi = self._q[rows, ..., None], self._rates[rows, :, None], self._pi[rows, :, None]
        links = zip(*np.nonzero((self._q[rows] > 0).any(axis=0)), strict=True)
        entries: dict[tuple[int, int], Any] = {(int(i), int(j)): q[:, i, j] for i, j in links}
        sums = [s - rates[:, i] * c for i in states]
        x: list[Any] = [self._weights[rows, i, None] for i in states]
        for k in reversed(states):
            onward = [j for j in range(k) if (k, j) in entries]
            inverse = 1 / (sums[k] - sum(entries[k, j] for j in onward))
            x[k], sums[k] = x[k] * inverse, sums[k] * inverse
            for j in onward:
                entries[k, j] = entries[k, j] * inverse
            for i in (i for i in range(k) if (i, k) in entries):
                x[i], sums[i] = x[i] - entries[i, k] * x[k], sums[i] - entries[i, k] * sums[k]
                for j in set(onward) - {i}:
                    entries[i, j] = entries.get((i, j), 0.0) - entries[i, k] * entries[k, j]
        values, errors = np.zeros(sums[0].shape, complex), np.zeros(sums[0].shape)
        busy, flows, share = pi - self._idle[rows, :, None], pi * rates, c / s
        doubts = self._idle_error[rows, :, None] + 4 * EPSILON * (pi + flows * self._service.mean)
        for k in states:
            x[k] = x[k] - sum(entries[k, j] * x[j] for j in range(k) if (k, j) in entries)
            values += (busy[:, k] - flows[:, k] * share) * x[k]
            errors += doubts[:, k] * abs(x[k])
        return values, errors

    @cached_property
    def corners(self) -> list[tuple[Corners, FloatArray]]:
        """The corners that fixed service times put in the tails, with each queue's multiple."""
        y, rates, w = self._idle, self._rates, self._weights
        fixed = [(share, part) for share, part in self._service.parts if isinstance(part, Atoms)]
        found = [(Corners(atoms, 0.0, share), np.vecdot(y * rates, w)) for share, atoms in fixed]
        if len(self._service.parts) == 1 and fixed and len(fixed[0][1].times) == 1:
            twice = np.vecdot(y * rates**2, w)
            moves = np.vecdot(np.vecmat(y, self._q), rates * w)
            once = moves + np.vecdot(y * rates, np.matvec(self._q, w)) - 2 * twice
            d = self._service.mean
            gentle = (abs(once) + abs(twice)) * d * d < 10  # else too brief to be worth taking out
            for time, sizes in ((d, once), (2 * d, twice)):
                found.append((Corners(fixed[0][1], 0.0, 0.0, ((time, 1.0),)), sizes * gentle))
        return found

    @cached_property
    def ripples(self) -> list[Ripples]:
        """Those of the source with the highest rate, and of the one with the most regular cycle."""
        highest = self._processes[int(self._rates.max(axis=1).argmax())]
        others = [each for each in self._processes if not isinstance(each, BirthDeathMMPP)]
        cyclic = [max(others, key=coherence)] if others else []
        return [Ripples(each, [self._service]) for each in (highest, *cyclic)]

    @property
    def size(self) -> tuple[int, int]:
        """The number of queues, and of entries that the elimination holds for each."""
        return len(self._q), int((self._q != 0).any(axis=0).sum())


class _Line:
    """The series for the waits up to `top`. A queue's terms are found when first needed."""

    def __init__(self, queues: StackedQueues, top: float, terms: int) -> None:
        self._transforms, self._ripples, self._top = queues.transforms, queues.ripples, top
        self._period = period = _PERIOD * top
        self._s = (_DAMPING + 2j * math.pi * (np.arange(terms) + 0.5)) / period
        self._fine, self._difference = series_filters(terms) * 2 / period
        self._corners = [
            (part, sizes, part.transform(self._s))
            for part, sizes in queues.corners
            if part.end <= period
        ]
        count, self._entries = queues.size
        self._terms, self._noise = np.empty((count, terms), complex), np.empty(count)
        self._known = np.zeros(count, bool)

    def _terms_of(self, rows: IntArray) -> Numbers:
        missing = rows[~self._known[rows]]
        for part in (missing[k] for k in batches(len(missing), len(self._s) * self._entries)):
            values, errors = self._transforms(part, self._s)
            for _, sizes, transform in self._corners:
                values -= sizes[part, None] * transform
            # Before time 0 the series must give 0, and what it gives there joins its error.
            before = np.outer(1j * self._s.imag, -self._top * np.array([0.3, 0.4]))
            spurious = abs((values @ (self._fine[:, None] * np.exp(before))).real).max(axis=1)
            self._terms[part], self._noise[part] = values, errors @ self._fine + spurious
        self._known[missing] = True
        return self._terms[rows]

    def _sums(self, rows: IntArray, x: FloatArray, filters: Numbers) -> FloatArray:
        """Each filter's series at `x`, which has a row for each queue or one for all."""
        turns = np.repeat(np.exp((self._s[1] - self._s[0]) * x)[..., None], len(self._s), axis=2)
        turns[..., 0] = np.exp(self._s[0] * x)
        powers, terms = turns.cumprod(axis=2), self._terms_of(rows)
        if len(x) == 1:
            return np.asarray((terms @ (filters[:, None] * powers).mT).real)
        return np.asarray(((terms[:, None] * powers) @ filters.T).real).transpose(2, 0, 1)

    def _cornered(self, rows: IntArray, x: FloatArray) -> FloatArray | float:
        return sum(sizes[rows, None] * part.at(x) for part, sizes, _ in self._corners)

    def tail_and_density(self, rows: IntArray, x: FloatArray) -> tuple[FloatArray, FloatArray]:
        """At one wait for each queue, unchecked."""
        x = x[:, None]
        values, slopes = self._sums(rows, x, np.array([self._fine, self._fine * self._s]))
        here, beyond = self._cornered(rows, x), self._cornered(rows, x * (1 + 1e-6))
        return (values + here)[:, 0], ((here - beyond) / (1e-6 * x) - slopes)[:, 0]

    def tails(self, rows: IntArray, x: FloatArray) -> Bounded:
        """At the waits `x`, which has a row for each queue or one for all."""
        filters = np.array([self._fine, self._difference, self._fine * self._s])
        values, shorter, slopes = self._sums(rows, x, filters)
        values = values + self._cornered(rows, x)
        seen, tilt = 4 * self._period / len(self._s), -math.log(FAINT) / self._top
        unseen = np.max([each(x.ravel(), seen, tilt) for each in self._ripples], axis=0)
        errors = _SAFETY * abs(shorter) + abs(slopes) * unseen.reshape(x.shape)
        errors += self._noise[rows, None] * np.exp(self._s[0].real * x)
        return Bounded(values, errors + math.exp(-_DAMPING) * abs(values))


def _settled(found: Bounded) -> FloatArray:
    faint = abs(found.values) + found.errors <= FAINT
    return np.where(found.doubtful | (found.values > 1), np.where(faint, 0.0, np.nan), found.values)


def _idle_vectors(
    q: FloatArray, loads: FloatArray, rho: FloatArray, service: Service, m: float
) -> tuple[FloatArray, Numbers]:
    """y, and for each equation that fixes it, the shift in y that its error could cause."""
    count, k = loads.shape
    s, v = _roots(q, loads, service, m)
    bordered = np.zeros((count, k - 1, k + 1, k + 1), complex)
    bordered[..., k, :k] = v.conj()
    for _ in range(3):  # Newton's method on each root and its vector together
        c = service.complement(s)[..., None] * loads[:, None]
        matrices = q[:, None] + (s[..., None] - c)[..., None] * np.eye(k)
        bordered[..., :k, :k] = matrices
        bordered[..., :k, k] = (1 - service.slope(s)[..., None] * loads[:, None]) * v
        inverses, residuals = _inverses(bordered)[..., :k], np.matvec(matrices, v)
        step = np.matvec(inverses, residuals)
        s, v = s - step[..., k], v - step[..., :k]
    sizes = np.matvec(abs(q[:, None]), abs(v)) + (abs(s)[..., None] + abs(c)) * abs(v)
    basis = np.concatenate([np.ones((count, 1, k)), v], axis=1).mT
    rows = _inverses(basis)
    y = (1 - rho[:, None]) * rows[:, 0]
    misses = EPSILON * np.vecmat(abs(y), abs(basis))
    misses += abs((y[:, None] @ basis)[:, 0] - np.outer(1 - rho, np.arange(k) == 0))
    misses[:, 0] += EPSILON
    felt = abs((y[:, None, None] @ inverses[..., :k, :])[:, :, 0])
    misses[:, 1:] += np.vecdot(felt, abs(residuals) + EPSILON * sizes)
    misses[~(s.real > 0).all(axis=1)] = np.nan
    return y.real, misses[..., None] * rows


def _roots(q: FloatArray, loads: FloatArray, service: Service, m: float) -> tuple[Numbers, Numbers]:
    """Roughly, the roots of det M(s) / s and their null vectors. A root found twice fixes no y.

    The search starts with s / (1 + m s) for c, which makes the roots eigenvalues. Half the
    service's second moment is the best m for small roots, and 1 for large ones.
    """
    count, k = loads.shape
    eye = np.eye(k)
    companion = np.zeros((count, 2 * k, 2 * k))
    companion[:, :k, k:], companion[:, k:, :k] = eye, -q / m
    companion[:, k:, k:] = (loads[..., None] - 1) / m * eye - q
    starts = np.sort(np.linalg.eigvals(companion))
    # Off the real axis, and no two alike, so that a pair can meet it or leave it.
    s = starts[:, k + 1 :] * (1 + 1e-3j * np.arange(1, k) / k)
    v, moving = np.ones((count, k - 1, k), complex), np.ones(s.shape, bool)
    for _ in range(_MOST_STEPS):
        model, root = np.nonzero(moving)
        if not model.size:
            break
        at, each = s[model, root] * (1 + 1e-11j), np.arange(model.size)
        diagonals = at[:, None] - service.complement(at)[:, None] * loads[model]
        inverses = _inverses(q[model] + diagonals[..., None] * eye)
        slopes = 1 - service.slope(at)[:, None] * loads[model]
        # The stand-in's roots on the left keep the search from the true ones there.
        gaps = at[:, None] - np.append(s[model], starts[model, :k], axis=1)
        gaps[each, root] = at  # in its own place, the root at 0
        step = 1 / (np.einsum("bii,bi->b", inverses, slopes) - (1 / gaps).sum(axis=1))
        columns = inverses[each, :, abs(inverses).max(axis=1).argmax(axis=1)]
        v[model, root] = columns / abs(columns).max(axis=1, keepdims=True)
        onward = at - step
        s[model, root] = abs(onward.real) + 1j * onward.imag
        moving[model, root] = abs(step) > 1e-7 * abs(at)
    return s, v


def _inverses(matrices: NDArray[Any]) -> NDArray[Any]:
    """Of a stack, with NaN for those that are singular."""
    try:
        return np.linalg.inv(matrices)
    except np.linalg.LinAlgError:
        singular = (np.linalg.slogdet(matrices).sign == 0)[..., None, None]
        return np.linalg.inv(np.where(singular, np.nan, matrices))
