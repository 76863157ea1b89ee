"""The exponential of a Markov chain's generator, by uniformization and squaring.

With a rate q above every state's total rate, P = I + Q / q has no negative entry, and

    exp(Q t) = the sum over k of Poisson(k; q t) P^k.

That series gives E = exp(P - I) and the fraction of a step that is left over. The whole steps in
q t take the squares E, E^2, E^4, ... by their binary digits. So n states cost n^3 log(q t) once,
and each further time n^2 log(q t). No eigenvector is used, so defective and oscillating chains need
no special care.

A slow mode lives in the small amounts by which rows fall short of 1, and plain squaring doubles the
error in those at every step. Here the shortfalls are carried apart, without subtraction.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, IntArray, Numbers
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.elimination import occupation
from mmpp_core.numerics.matrices import flushed, matrix_polynomials, sparse_if_it_pays
from mmpp_core.numerics.poisson import log_poisson

SPENT = 1e-20
"""A power with a norm below this adds nothing to a sum."""
_TINY = 1e-150
_SAFE_LEAK = 1e-6
"""Once every row loses this much, errors can grow at most by its inverse."""
_TERMS = 18
_KEPT_BYTES = 150e6
_BATCH = 1 << 21
_FARTHEST = 1e300


def uniformized(generator: FloatArray) -> tuple[FloatArray, float]:
    """P = I + generator / q, and q: a power of 2 that leaves P's diagonal well above 0."""
    q = 2.0 ** math.frexp(-1.25 * generator.diagonal().min())[1]
    return np.eye(len(generator)) + generator / q, q


def unit_exponential(step: FloatArray) -> FloatArray:
    """exp(P - I) for P = `step`, accurate in norm."""
    return matrix_polynomials([np.exp(log_poisson(np.arange(_TERMS), 1.0))], step)[0]


def in_steps(times: FloatArray, rate: float) -> FloatArray:
    """The mean number of steps in each time, kept finite."""
    return np.minimum(times, _FARTHEST / max(rate, 1.0)) * rate


@dataclass(frozen=True, eq=False)
class Square:
    """One power. `leak` is 1 less each row's absolute sum, or None once that needs no care."""

    matrix: FloatArray
    leak: FloatArray | None
    norm: float = 1.0


class Squares:
    """The powers P, P^2, P^4, ... of a matrix whose rows have absolute sums 1 - `leak`.

    A stochastic matrix may come with its `stationary` vector, and then acts on centred vectors
    only: its limit is taken off once the powers near it, so that they decay to 0. Entries below
    1e-150 are dropped for speed, unless `every_entry` must keep its digits.
    """

    def __init__(
        self,
        matrix: FloatArray,
        *,
        leak: FloatArray | None = None,
        stationary: FloatArray | None = None,
        every_entry: bool = False,
    ) -> None:
        self._stationary, self._every_entry = stationary, every_entry
        self._most, self._memory = (1100, 3 * _KEPT_BYTES) if every_entry else (400, _KEPT_BYTES)
        self._kept = {0: self._mended(matrix, np.zeros(len(matrix)) if leak is None else leak)}
        self._depth: int | None = None

    def __iter__(self) -> Iterator[Square]:
        """The squares in order. The lowest are kept, as far as a fixed budget of memory goes."""
        square = self._kept[0]
        for level in range(1, self._most):
            if square.norm < SPENT and self._depth is None:
                self._depth = level - 1
            yield square
            square = self._kept.get(level) or self._squared(square)
            if level * square.matrix.nbytes <= self._memory:
                self._kept[level] = square
        raise ConvergenceError(
            "The chain's time scales lie more than 100 orders of magnitude apart, so its curves"
            " cannot be resolved. Raise its smallest transition rates."
        )

    def depth(self) -> int:
        """The number of squarings after which nothing is left."""
        if self._depth is None:
            return next(level for level, square in enumerate(self) if square.norm < SPENT)
        return self._depth

    def resolvent(self, column: FloatArray, points: Numbers) -> Numbers:
        """((1 + s) I - P)^-1 column, a column for each s in the right half-plane.

        With z = 1/(1 + s), the inverse is z (I + z P) (I + z^2 P^2) (I + z^4 P^4) ...
        """
        damping = np.log1p(2 * points.real + np.abs(points) ** 2) / 2
        phase = np.angle(1 + points)
        x: Numbers = column[:, None] / (1 + points)
        for square in self:
            live = np.flatnonzero(np.exp(-damping) * square.norm >= SPENT)
            if not live.size:
                break
            moved = square.matrix @ np.ascontiguousarray(x[:, live]).view(float)
            x[:, live] += moved.view(complex) * np.exp(-damping[live] - 1j * phase[live])
            damping, phase = 2 * damping, 2 * phase
        return x

    def advance(self, rows: FloatArray, steps: Numbers, *, transposed: bool = False) -> FloatArray:
        """rows[i] P^steps[i], for whole numbers of steps. `transposed` takes them as columns."""
        rows, last = rows.copy(), self._kept[0].matrix[:0]
        for square in self:
            matrix = square.matrix.T if transposed else square.matrix
            if np.array_equal(matrix, last):  # The powers have reached their limit.
                steps = np.minimum(steps, 1)
            turns, steps = split_steps(steps)
            for chosen in turns:
                rows[chosen] = rows[chosen] @ matrix
            if not steps.any():
                break
            last = matrix
        return rows

    def _squared(self, square: Square) -> Square:
        P, leak = square.matrix, square.leak
        if leak is None:
            return self._mended(P @ P, None)
        leak = leak + np.abs(P) @ leak
        if P.min() >= 0:
            return self._mended(P @ P, leak)
        plus, minus = np.maximum(P, 0), np.maximum(-P, 0)
        even, odd = plus @ plus + minus @ minus, plus @ minus + minus @ plus
        return self._mended(even - odd, leak + 2 * np.minimum(even, odd).sum(axis=1))

    def _mended(self, matrix: FloatArray, leak: FloatArray | None) -> Square:
        """Scale the rows, in place, to the sums that `leak` gives them."""
        sums = np.abs(matrix if self._every_entry else flushed(matrix, _TINY)).sum(axis=1)
        if leak is None or leak.min() > _SAFE_LEAK:
            return Square(matrix, None, float(sums.max()))
        matrix /= np.divide(sums, 1 - leak, out=np.ones_like(sums), where=leak < 0.5)[:, None]
        if self._stationary is not None:
            rest = matrix - self._stationary
            if np.abs(rest).sum(axis=1).max() < 0.5:
                return self._mended(rest, None)
        return Square(matrix, leak)


def split_steps(steps: Numbers) -> tuple[list[IntArray], Numbers]:
    """Which of these counts take the current square, turn by turn, and their counts of the next.

    The last few steps are taken one by one. That saves squarings, and each factor damps the
    rounding error of the one before.
    """
    now = np.where(steps < 8, steps, steps % 2)
    return [np.flatnonzero(now > k) for k in range(int(now.max(initial=0)))], (steps - now) // 2


class AbsorbingChain:
    """A chain that moves by the matrix P = `step`, or is absorbed with the probabilities `end`.

    Every entry of its powers and exponentials keeps its digits, however slowly they decay.
    """

    def __init__(self, step: FloatArray, end: FloatArray) -> None:
        moves = np.vstack([np.column_stack([step, end]), np.eye(1, len(end) + 1, len(end))])
        self._moves: FloatArray = moves / moves.sum(axis=1, keepdims=True)
        self.step, self.end = self._moves[:-1, :-1], self._moves[:-1, -1]

    @cached_property
    def visits(self) -> FloatArray:
        """(I - P)^-1."""
        return occupation(self.step, self.end)

    def power(self, counts: Numbers, column: FloatArray) -> FloatArray:
        """Row i is P^counts[i] times `column`."""
        columns = np.tile(np.append(column, 0.0), (len(counts), 1))
        return self._squares.advance(columns, counts, transposed=True)[:, :-1]

    def series(self, start: FloatArray) -> FloatArray:
        """The rows start P^k, with the share absorbed in a last column, for `exponential`."""
        rows = [np.append(start, 0.0)]
        for _ in range(self._unit[1]):
            rows.append(rows[-1] @ self._moves)
        return np.array(rows)

    def exponential(self, series: FloatArray, times: FloatArray, weights: FloatArray) -> FloatArray:
        """start exp((P - I) t) `weights`, at each time t. The last weight is that of absorption."""
        values = []
        for part in np.array_split(times.ravel(), times.size * sum(series.shape) // _BATCH + 1):
            rests, steps = np.modf(part)
            rows = np.exp(log_poisson(np.arange(len(series)), rests[:, None])) @ series
            values.append(self._unit[0].advance(rows, steps) @ weights)
        return np.concatenate(values).reshape(times.shape)

    @cached_property
    def _squares(self) -> Squares:
        return Squares(self._moves.copy(), every_entry=True)

    @cached_property
    def _unit(self) -> tuple[Squares, int]:
        """The squares of exp(P - I), and the terms that its series took.

        A state that is many moves away needs as many terms. By the 180th, they underflow.
        """
        moves, count = sparse_if_it_pays(self._moves), 0
        power, total = np.eye(len(self._moves)), np.eye(len(self._moves))
        while not (power <= EPSILON * total).all():
            count += 1
            power = moves @ power / count
            total += power
        return Squares(total, every_entry=True), count


def counting_steps(silent: Any, arrival: Any, blocks: FloatArray) -> Iterator[FloatArray]:
    """`blocks` after 0, 1, 2... steps of a chain that counts its arrivals along their axis 1.

    A step multiplies them from the left by `silent`, or by `arrival` and moves them up by one.
    """
    n, _, width = blocks.shape
    while True:
        yield blocks
        flat = blocks.reshape(n, -1)
        moved = silent @ flat
        moved[:, width:] += arrival @ flat[:, :-width]
        blocks = moved.reshape(blocks.shape)


def doubled_counts(half: FloatArray) -> FloatArray:
    """The matrices P(k) = half[:, k] of k arrivals, for twice the time: sums of P(j) P(k - j)."""
    n, size, _ = half.shape
    flat, whole = half.reshape(n, -1), np.zeros((n, size * n))
    for k in np.flatnonzero(half.any(axis=(0, 2))):
        whole[:, k * n :] += np.ascontiguousarray(half[:, k]) @ flat[:, : (size - k) * n]
    return whole.reshape(half.shape)
