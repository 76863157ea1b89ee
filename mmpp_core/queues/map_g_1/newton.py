"""The queue of any MAP, by Newton's method on K = D0 + sum of D1 E[exp(K X)] over the streams.

K is the generator of the state while the server is idle, and `ladder.py` defines the C_j that
follow from it. A stream is a share of D1 with its own service time X.

The start is the K of exponential work with
the same two moments, by cyclic reduction, which for exponential service is already the answer.
A step takes the derivative of E[exp(K X)] as C_0 dK C_0 / E[X]. That is exact for the slow modes,
which stall the plain iteration, and gives a Stein equation, which Smith's doubling solves.
Anderson's acceleration makes up for the rest of the derivative. Every iterate is a generator, and
the only generator that solves the equation is the one wanted.

For n states the cost is n^3 times the logarithm of the queue's longest time scale, once for the
start and once for each of about a dozen steps.
"""

import math

import numpy as np
from scipy.linalg.lapack import dgetrf

from mmpp_core.checks import EPSILON, FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models.station import is_exponential
from mmpp_core.numerics.elimination import occupation, stationary_vector, with_diagonal
from mmpp_core.numerics.matrices import flushed
from mmpp_core.queues.map_g_1.averages import Averages
from mmpp_core.queues.map_g_1.ladder import Ladder, require_accuracy, solve_factored
from mmpp_core.queues.map_g_1.streams import Streams

_MOST_STEPS = 150
_MOST_DOUBLINGS = 50
_MOST_REMEMBERED, _MOST_ENTRIES = 30, 1 << 24
"""The most steps that Anderson's acceleration combines, and the most numbers kept for them."""
_SETTLED = 3e-14
_RARE, _RAREST = 1e-3, 1e-100
"""If an arrival waits less often than the first, series are lengthened. The second is refused."""


class NewtonLadder(Ladder):
    """Time is counted in mean service times."""

    method = "Newton"

    def __init__(self, streams: Streams) -> None:
        process, unit = streams.process, streams.service.mean
        self._d0, self._flows = process.d0 * unit, streams.flows * unit
        self._rates, self._load = streams.rates.sum(axis=0) * unit, process.mean_rate * unit
        self._services = [service.with_mean(service.mean / unit) for service in streams.services]
        self.scale, self._works = np.ones(process.n_states), [process.stationary]
        exponential = len(self._services) == 1 and is_exponential(streams.service)
        with np.errstate(all="ignore"):
            self._k = _exponential_start(streams, EPSILON if exponential else 1e-3)
            # An exponential time gives the C_1 of the mean wait at no cost.
            error = self._settle(order=2 if exponential else 1, smallest=1.0)
            # A rare wait, as of regular arrivals, comes from the terms that a series leaves out.
            if (waiting := self.busy @ self._rates / self._load) < _RARE and not exponential:
                error = self._settle(order=1, smallest=max(waiting, _RAREST))
        if self.busy @ self._rates < _RAREST * self._load:
            raise ConvergenceError(
                f"At a load of {self._load:.3g}, an arrival's chance to wait is below "
                f"{_RAREST:g}, which is too small to follow. Raise the load."
            )
        # A wait may need a path through every state, with a few roundings at each.
        error = max(error, 16 * EPSILON * process.n_states * (waiting < _RARE))
        self.residual = require_accuracy(error, "The mean wait")

    def _sums(self, order: int) -> tuple[FloatArray, FloatArray]:
        """The stack D1 G, D1 C_0, ..., D1 C_(order - 1), and C_0 / E[X] of the heaviest stream."""
        total = np.zeros((order + 1, *self._k.shape))
        for flow, averages in zip(self._flows[::-1], self._averages[::-1], strict=True):
            stack = averages(self._k, order)
            total += _product(flow, stack)
        return total, stack[1] / self._services[0].mean

    def _settle(self, order: int, smallest: float) -> float:
        """Step until K has converged. Returns the relative error of the mean wait.

        `counts` is the mean number of ladder heights from each state. The mean waits, virtual and
        of arrivals, are about `busy @ counts`, and magnify a relative error in the equation by
        `gain`. So their error is at least the rounding times the gain.
        An accelerated step can be short by chance, so only a plain one shows what is left.
        """
        rate = -1.001 * self._d0.diagonal().min()
        self._averages = [Averages(x, len(self._k), rate, smallest) for x in self._services]
        rounding = EPSILON * max(averages.rounding for averages in self._averages)
        pi, weights = self._works[0], np.column_stack([self.scale, self._rates])
        last_busy, last_counts = np.zeros_like(pi), np.zeros_like(weights)
        steps, moves, plain = None, [], False
        for _ in range(_MOST_STEPS):
            (returned, ladder, *self._terms), right = self._sums(order)
            target = with_diagonal(self._d0 + returned)
            miss = target - self._k
            self.busy, self._inverse = pi @ ladder, _LadderInverse(ladder, pi)
            counts = self._inverse.times(weights)
            means = abs(self.busy @ counts) + _RAREST**2
            gain = float((abs(self.busy @ self._inverse.times(counts)) / means).max())
            if (backward := (abs(miss) / (abs(target) + _RAREST)).max()) < 16 * rounding:
                return max(self._find_idle(target), float(max(backward, rounding) * gain))

            # No cancellation between states hides a move, and rare states must settle too.
            moved = self.busy @ abs(counts - last_counts) + abs(self.busy - last_busy) @ abs(counts)
            rare = abs(last_counts[:, 0] / counts[:, 0] - 1).max() * min(
                gain / abs(counts).max(), 1
            )
            moves.append(float(np.fmin(max((moved / means).max(), rare / 30), np.inf)))
            stalled = min(moves[-10:]) > min(moves[:-10], default=np.inf)
            floor = max(rounding * gain, _SETTLED) * (50 if stalled else 1)
            if plain and moves[-1] < 2 * floor:
                mismatch = self._find_idle(target)
                if stalled or mismatch < floor / (1 - self._load) or not moves[-1]:
                    return max(mismatch, 5 * moves[-1], rounding * gain)
            plain = not plain and moves[-1] < 10 * floor

            # The sum of the ladder matrix's powers is positive, if it converges.
            stable = bool(counts[:, 0].min() > 0)
            if not (steps and stable and steps.are_usable(gain)):
                del steps  # Two sets of squares would double the memory.
                steps = _NewtonSteps(ladder, right, gain, None if stable else pi)
            self._k = self._nearest_generator(steps.after(self._k, miss, plain=plain))
            if not np.isfinite(self._k).all():
                break
            last_busy, last_counts = self.busy, counts
        return math.inf

    def _find_idle(self, k: FloatArray) -> float:
        """Set `idle`, a multiple of K's stationary vector. Return its distance from pi - busy."""
        if (shares := stationary_vector(k)) is None:
            return math.inf
        self.idle = (1 - self._load) * shares
        return float(abs(self._works[0] - self.busy - self.idle).sum() / (1 - self._load))

    def _nearest_generator(self, k: FloatArray) -> FloatArray:
        """A step from afar may overshoot what D0 + D1 G can be, for a stochastic G."""
        returned = np.maximum(k - self._d0, 0)
        np.fill_diagonal(returned, 0.0)
        returned *= np.fmin(self._rates / returned.sum(axis=1), 1)[:, None]
        return with_diagonal(flushed(self._d0 + returned))

    def _next_work(self) -> FloatArray:
        if len(self._terms) < len(self._works):
            self._terms = list(self._sums(2 * len(self._works))[0][2:])
        side = sum(work @ term for work, term in zip(self._works[::-1], self._terms, strict=False))
        return self._inverse.left_times(np.asarray(side))


class _LadderInverse:
    """(I - L)^-1 for the ladder matrix L = D1 C_0, as LU factors.

    An exchange of rows would cost tiny entries their digits. Since pi L <= pi, rows weighted by pi
    need none, and weights that fall slightly break any ties.
    """

    def __init__(self, ladder: FloatArray, pi: FloatArray) -> None:
        self._weights = np.maximum(pi, _RAREST) * 0.99 ** np.arange(len(pi))
        self._lu = dgetrf(self._weights[:, None] * (np.eye(len(pi)) - ladder))[:2]

    def times(self, columns: FloatArray) -> FloatArray:
        return solve_factored(self._lu, self._weights[:, None] * columns)

    def left_times(self, row: FloatArray) -> FloatArray:
        return np.asarray(self._weights * solve_factored(self._lu, row, transposed=True))


class _NewtonSteps:
    """Solves dK - left dK right = miss for fixed matrices, with Anderson's acceleration.

    At the answer, pi left <= pi. Far from it the powers of `left` may grow, and `pi` is then given.
    The sum is cut where they double, and stands for so many steps of the plain iteration, which
    converges from any generator. Acceleration could lead to another root from there.
    """

    def __init__(
        self, left: FloatArray, right: FloatArray, gain: float, pi: FloatArray | None
    ) -> None:
        self._gain = gain
        self._memory = min(_MOST_REMEMBERED, _MOST_ENTRIES // left.size) if pi is None else 1
        self._squares: list[tuple[FloatArray, FloatArray]] = []
        self._points: list[FloatArray] = []
        self._changes: list[FloatArray] = []
        # Rows of `miss` sum to 0, so only the differences between the rows of `right` act on it.
        while len(self._squares) < _MOST_DOUBLINGS and _norm(left) * _norm(right - right[0]) > 0.03:
            self._squares.append((left, right))
            last, left, right = left, flushed(left @ left), flushed(right @ right)
            if pi is not None and (pi @ left > np.maximum(2 * pi @ last, pi)).any():
                break

    def are_usable(self, gain: float) -> bool:
        """Whether there is room for another step, and the queue's time scale has changed little."""
        return len(self._points) < self._memory and 0.7 < gain / self._gain < 1 / 0.7

    def after(self, k: FloatArray, miss: FloatArray, *, plain: bool) -> FloatArray:
        """The mix of the stepped points whose steps most nearly cancel, or if `plain` the last."""
        change = flushed(miss)
        for left, right in self._squares:
            change = flushed(change + flushed(left @ change) @ right)
        k = point = k + change
        if self._points and not plain and np.isfinite(change).all():
            slopes = np.array([(change - earlier).ravel() for earlier in self._changes])
            gram = slopes @ slopes.T
            sizes = np.sqrt(gram.diagonal()) + 1e-150
            side = slopes @ change.ravel() / sizes
            shares = np.linalg.lstsq(gram / np.outer(sizes, sizes), side, rcond=1e-13)[0] / sizes
            k = point - sum(w * (point - p) for w, p in zip(shares, self._points, strict=True))
        self._points.append(point)
        self._changes.append(change)
        return k


def _exponential_start(streams: Streams, tolerance: float) -> FloatArray:
    """K, in mean service times, if work came at the same rates in exponential pieces of the mean
    E[X^2] / 2 E[X]. Pieces beyond one for each arrival come with no change of state."""
    unit = streams.service.mean
    piece = streams.service.scaled_moment(2, unit)
    counts = np.array([service.mean / unit / piece for service in streams.services])
    local, rates = streams.process.d0 * unit, counts @ streams.rates * unit
    if streams.flows.ndim == 2:
        return with_diagonal(local + _returns(1 / piece, local, rates, tolerance))
    up = np.tensordot(np.minimum(counts, 1) * unit, streams.flows, 1)
    up += np.diag(np.maximum(counts - 1, 0) @ streams.rates * unit)
    local += np.tensordot(np.maximum(1 - counts, 0) * unit, streams.flows, 1)
    return with_diagonal(local + _returns(1 / piece, local, up, tolerance))


def _returns(service: float, local: FloatArray, up: FloatArray, tolerance: float) -> FloatArray:
    """up G for an exponential server of the rate `service`, by cyclic reduction.

    Step k watches every 2^k-th level, and subtracts nothing. The paths that are still out after
    the last step are taken to end as its own did. Like a shift, that takes G's eigenvalue 1 out of
    the error. A diagonal `up` may be given as a vector.
    """
    down, returned = np.full(len(up), service), np.zeros_like(local)
    rates = _row_sums(up)
    for _ in range(_MOST_DOUBLINGS):
        ups = _row_sums(up)
        times = flushed(occupation(local, _row_sums(down) + ups))
        fall = _product(times, down)
        back, out = _product(up, fall), _product(up, (times @ ups)[:, None])[:, 0]
        returned += back
        share = np.fmax(out / rates, 0).max()
        if share < 0.01:
            ends = fall / fall.sum(axis=1, keepdims=True)
            if share < tolerance or share * _norm(ends - ends[0]) < tolerance:
                break
        rise = _product(times, up)
        local = local + back + _product(down, rise)
        down, up = _product(down, fall), _product(up, rise)
    return np.asarray(returned + np.nan_to_num(out / back.sum(axis=1))[:, None] * back)


def _product(a: FloatArray, b: FloatArray) -> FloatArray:
    """The matrix product, where either factor may be a diagonal held as a vector."""
    return flushed(a[:, None] * b if a.ndim == 1 else a * b if b.ndim == 1 else a @ b)


def _row_sums(matrix: FloatArray) -> FloatArray:
    return matrix if matrix.ndim == 1 else matrix.sum(axis=1)


def _norm(matrix: FloatArray) -> float:
    return float(abs(matrix).sum(axis=1).max())
