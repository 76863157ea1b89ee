"""What a MAP does between two successive points of a rival stream, and who then wins a race.

An `Interval` holds the transition matrices for no arrival and for fewer than a given run of them.
Against a Poisson rival they are products of the resolvent (rate I - D0)^-1. Against a grid they
come from uniformization, with doubling for long intervals. `race_from` then solves the absorbing
chain that is embedded at the rival's points. n states cost a multiple of n^3.

No probability is found as 1 less another, so a race that almost never ends keeps its accuracy.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.descriptors.gaps import times_to_arrival
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, MMPP, BirthDeathMMPP
from mmpp_core.models.processes import unchecked, with_rates
from mmpp_core.numerics.elimination import occupation, with_diagonal
from mmpp_core.numerics.matrices import flushed, sparse_if_it_pays
from mmpp_core.numerics.poisson import log_poisson
from mmpp_core.numerics.uniformization import counting_steps, doubled_counts

_DIRECT = 200.0  # up to this many expected steps, the intervals of a curve share one series
_BASE = 4.0  # longer ones are doubled up from at most this many
_ENTRIES = 4_000_000  # numbers in a batch of terms or of sums
_SOON = 1e4  # mean steps to the end, which bound the growth of rounding errors in a solve
_TINY = 1e-150  # smaller entries become 0, or their products would be slow subnormal numbers
_flushed = partial(flushed, smallest=_TINY)


class Interrupted:
    """A process up to its next arrival, or to the end of an exponential time of this `rate`.

    `resolvent` multiplies by R = (rate I - D0)^-1, which is formed without subtraction, and in
    O(states) if it is tridiagonal.
    """

    def __init__(self, p: MAP, rate: float) -> None:
        self._p, self._rate = p, rate
        merged: MAP  # with a Poisson stream of this rate, so that its own (-D0)^-1 is R
        if isinstance(p, BirthDeathMMPP):
            merged = with_rates(p, p.rates + rate)
        else:
            extra = rate * np.eye(p.n_states)
            merged = unchecked(MAP, "", d0=p.d0 - extra, d1=p.d1 + extra)
        self.resolvent = times_to_arrival(merged)

    def sooner(self, column: FloatArray) -> FloatArray:
        """A x, where A = R D1 leads to a next arrival that comes before the time is up."""
        p = self._p
        return self.resolvent(p.rates * column if isinstance(p, MMPP) else p.d1 @ column)

    def later(self, column: FloatArray) -> FloatArray:
        """B x, where B = rate (-D0)^-1 A leads to a next arrival that comes after it."""
        return times_to_arrival(self._p)(self._rate * self.sooner(column))


@dataclass(frozen=True, eq=False)
class Interval:
    """From each state at the interval's start. The matrices lead to the state at its end."""

    empty: FloatArray
    """No event comes."""
    short: FloatArray
    """Some come, but fewer than the run."""
    won: FloatArray
    """The chance of the whole run."""
    time: FloatArray
    """The mean time until the run is complete or the interval ends."""


def race_from(start: FloatArray, interval: Interval, rival_run: int) -> tuple[float, float]:
    """The chance of winning and the mean duration, from a start at an uncounted rival point.

    `start` is the distribution of the state. Once the rival has a run of one, it needs rival_run -
    1 empty intervals. With S the sum of empty^j for j below that, the rewards from there on solve x
    = S (reward + short x). The two rewards are `won` and `time`.
    """
    total = rewards = np.column_stack([interval.won, interval.time])
    if rival_run > 1:
        S, lost = _geometric(interval.empty, rival_run - 1)
        leak = S @ interval.won + lost.sum(axis=1)
        x = _rewards_until_exit(_flushed(S @ interval.short), leak, S @ rewards)
        total = rewards + (interval.empty + interval.short) @ x
    chance, duration = map(float, start @ total)
    if np.isfinite([chance, duration]).all():  # The caller reports an overflow, with its scale.
        chance = within_range(chance, "The chance of winning", high=1, error=1e-9)
    return chance, duration


def exponential_interval(p: MAP, mean: float, run: int) -> Interval:
    """With R = (I/mean - D0)^-1 and A = R D1, exactly j events come with A^j R / mean."""
    empty = _flushed(Interrupted(p, 1 / mean).resolvent(np.eye(p.n_states) / mean))
    A = _flushed(empty @ (mean * p.d1))
    S, power = _geometric(A, run - 1)
    short = _flushed(S @ _flushed(A @ empty))
    return Interval(empty, short, power @ A.sum(axis=1), mean * (empty + short).sum(axis=1))


def fixed_intervals(p: MAP, lengths: FloatArray, run: int) -> Iterator[Interval]:
    """By uniformization, for each of the lengths in order."""
    q = -1.02 * float(p.d0.diagonal().min())
    group = max(1, _ENTRIES // (2 * p.n_states**2))
    for first in range(0, len(lengths), group):
        steps = q * lengths[first : first + group]
        direct = steps[steps <= _DIRECT]
        shared = zip(*_series(p, q, direct, run, each_count=False), strict=True)
        for mean in steps:
            blocks, won, times = next(shared) if mean <= _DIRECT else _doubled(p, q, mean, run)
            blocks = _flushed(blocks)
            yield Interval(blocks[:, 0], blocks[:, 1:].sum(axis=1), won, times.sum(axis=1) / q)


def _series(
    p: MAP, q: float, means: FloatArray, run: int, *, each_count: bool
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For each mean number of steps: the matrices P[:, j, :] for j events, the chance of the run,
    and the steps spent at each count. Without `each_count`, all j above 0 are added up.
    """
    from scipy.special import pdtrc

    n, kept = p.n_states, run if each_count else 2
    U0, U1 = np.eye(n) + p.d0 / q, p.d1 / q
    arriving = U1.sum(axis=1)
    X, reached = np.zeros((n, run, n)), np.zeros(n)
    X[:, 0] = np.eye(n)
    walk = counting_steps(sparse_if_it_pays(U0), sparse_if_it_pays(U1), X)
    blocks, won = np.zeros((len(means), n, kept, n)), np.zeros((len(means), n))
    times = np.zeros((len(means), n, kept))
    batch = int(np.clip(_ENTRIES // (kept * n * n), 1, 8))
    terms, wins = np.empty((batch, n, kept, n)), np.empty((batch, n))
    k, done = np.arange(batch), not len(means)
    while not done:
        for i, X in zip(range(batch), walk, strict=False):
            terms[i] = X if each_count else np.stack([X[:, 0], X[:, 1:].sum(axis=1)], axis=1)
            wins[i], reached = reached, reached + X[:, -1] @ arriving
        _flushed(X)
        weights, later = _flushed(np.exp(log_poisson(k, means[:, None]))), pdtrc(k, means[:, None])
        blocks += np.tensordot(weights, terms, 1)
        won += weights @ wins
        times += np.tensordot(later, terms.sum(axis=3), 1)
        k, done = k + batch, bool((later[:, -1] <= 1e-16 * (won @ p.stationary) + _TINY).all())
    return blocks, won, times


def _doubled(p: MAP, q: float, mean: float, run: int) -> tuple[FloatArray, FloatArray, FloatArray]:
    """One long interval. Rows are rescaled to 1 less the chance won, so rounding cannot grow."""
    doublings = math.ceil(math.log2(mean / _BASE))
    base = np.array([mean / 2.0**doublings])
    P, won, times = (part[0] for part in _series(p, q, base, run, each_count=True))
    n = len(won)
    for _ in range(doublings):
        sums = _flushed(P).sum(axis=2)
        if not sums.any():
            break
        # Column j is the chance of the run - j events that are missing after j have come.
        needed = won[:, None] + np.cumsum(np.c_[np.zeros(n), sums[:, :0:-1]], axis=1)
        square, more = doubled_counts(P), times.copy()
        for j in range(run):
            left = np.ascontiguousarray(P[:, j])
            more[:, j:] += left @ times[:, : run - j]
            won = won + left @ needed[:, j]
        scale = np.where(won < 0.5, (1 - won) / square.sum(axis=(1, 2)), 1.0)
        P, times = square * scale[:, None, None], more
    return P, won, times


def _rewards_until_exit(moves: FloatArray, leak: FloatArray, rewards: FloatArray) -> FloatArray:
    """The rewards until a chain leaks away. LAPACK is quicker, and safe if that happens soon."""
    matrix = -with_diagonal(moves.copy()) + np.diag(leak)
    factors, pivots, singular = dgetrf(matrix.T)  # dominant by columns, so no sign is disturbed
    if not singular:
        x = np.asarray(dgetrs(factors, pivots, np.c_[rewards, np.ones(len(leak))], trans=1)[0])
        if x.min() >= 0 and x[:, -1].max() < _SOON:
            return x[:, :-1]
    try:
        return occupation(moves, leak) @ rewards
    except ConvergenceError:  # It leaks too slowly for a float, which the curve's caller is told.
        return np.full_like(rewards, np.inf)


def _geometric(A: FloatArray, count: int) -> tuple[FloatArray, FloatArray]:
    """I + A + ... + A^(count - 1), and A^count, by doubling."""
    if not count:
        return np.zeros_like(A), np.eye(len(A))
    total, power = np.eye(len(A)), A
    for bit in f"{count:b}"[1:]:
        total, power = _flushed(total + power @ total), _flushed(power @ power)
        if bit == "1":
            total, power = total + power, _flushed(power @ A)
    return total, power
