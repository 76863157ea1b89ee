"""Queues of hundreds of states, in doubles, from D0, D1 and a `Law`. Nothing is transformed.

One server's lengths come from the chain embedded at the starts of services, solved level by level
and cut where its mass ends. Uniformization then follows each service, which gives the number that
an arrival finds together with the age of the service under way. A wait is the rest of that service
plus whole ones, added on a lattice: exactly for discrete services, and otherwise by Richardson's
extrapolation in the step. Whatever fails its own checks raises `UnconvergedError`.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import signal, sparse, special

from tests.oracles.service_laws import NEGLIGIBLE

MOST_LEVELS = 30_000
MOST_CELLS = 2e7
SMALLEST_TAIL = 3e-7
TAIL_ERROR = 5e-5


class UnconvergedError(ArithmeticError):
    """The reference cannot vouch for its answer."""


class Curve(NamedTuple):
    """P(X > x) on a lattice from 0, and a bound or an estimate of each value's error."""

    x: np.ndarray
    tail: np.ndarray
    error: np.ndarray


def stationary(generator):
    system = generator.T.copy()
    system[-1] = 1
    return np.linalg.solve(system, np.eye(len(system))[-1])


def beyond(masses):
    """The sum of the masses from each index on."""
    return masses[::-1].cumsum()[::-1]


def _folded(blocks, passages):
    """Entry k is the chance to land k - 1 levels up or higher, and come down to there.

    `passages[k]` leads down from where `blocks[k + 1]` lands to where `blocks[k]` does.
    """
    folded = blocks.copy()
    for k in range(len(blocks) - 2, 0, -1):
        folded[k] += folded[k + 1] @ passages[k]
    return folded


def _passage(blocks, folded):
    return np.linalg.solve(np.eye(blocks.shape[1]) - folded[1], blocks[0])


def _repeating_passage(blocks, memory=40):
    """G = Σ blocks[k] G^k, by Anderson's acceleration. Only one solution is stochastic."""
    n = blocks.shape[1]
    g, last = np.full((n, n), 1 / n), None
    moves, changes = np.zeros((2, memory, n * n))
    for count in range(1500):
        image = _passage(blocks, _folded(blocks, [g] * len(blocks)))
        image /= image.sum(axis=1, keepdims=True)
        gap = (image - g).ravel()
        if abs(image - g).sum(axis=1).max() < 2e-13 and image.min() > -1e-12:
            return image
        g = image
        if last:
            slot, used = (count - 1) % memory, min(count, memory)
            size = np.linalg.norm(gap - last[1]) + 1e-300
            moves[slot], changes[slot] = (image - last[0]).ravel() / size, (gap - last[1]) / size
            gram = changes[:used] @ changes[:used].T + 1e-12 * np.eye(used)
            g = image - (np.linalg.solve(gram, changes[:used] @ gap) @ moves[:used]).reshape(n, n)
        last = image, gap
    raise UnconvergedError("the passage down one level did not settle")


def visits(blocks_at, restart, *, top=None, repeats_from=1):
    """Visits to each level and phase of a chain that goes down one level at a time, unscaled.

    `blocks_at(level)[k]` moves up by k - 1, and `restart` leads from level 0 to 1. The chain stops
    at `top`, or else has the same blocks at every level from `repeats_from`.
    """
    n, passages, folds = len(restart), {}, {}
    repeating = None if top else _repeating_passage(blocks_at(repeats_from))
    highest = top or repeats_from
    for level in range(highest, 0, -1):
        blocks = blocks_at(level)
        if top and len(blocks) > (k := top - level + 1) + 1:
            blocks = np.concatenate([blocks[:k], blocks[k:].sum(axis=0)[None]])
        folded = _folded(blocks, [passages.get(level + k, repeating) for k in range(len(blocks))])
        passages[level] = _passage(blocks, folded)
        climbs = folded[2:].transpose(1, 0, 2).reshape(n, -1)
        folds[level] = np.linalg.inv(np.eye(n) - folded[1]), climbs

    rows = np.zeros((MOST_LEVELS + max(c.shape[1] for _, c in folds.values()) // n + 1, n))
    rows[0] = stationary(restart @ passages[1] - np.eye(n))
    rows[1], total = rows[0] @ restart, 0.0
    for level in range(1, MOST_LEVELS):
        stay, climbs = folds[min(level, highest)]
        rows[level] = rows[level] @ stay
        reached = (rows[level] @ climbs).reshape(-1, n)
        rows[level + 1 : level + 1 + len(reached)] += reached
        total += rows[level].sum()
        if level == top or (level > highest and rows[level].sum() * level < 1e-12 * total):
            return rows[: level + 1]
    raise UnconvergedError(f"the queue reaches past {MOST_LEVELS} levels")


class _Steady:
    """`times[l, i]` is the probability of l present in phase i. The rest follows from it."""

    def _settle(self, d0, d1, times, departures, capacity, servers=1):
        arrivals = times @ d1.sum(axis=1)
        self.lengths, self.found = times.sum(axis=1), arrivals / arrivals.sum()
        self.loss = self.found[capacity] if capacity else 0.0
        self.admitted = arrivals[:capacity].sum()
        waiting = np.maximum(np.arange(len(times)) - servers, 0)
        self.mean_wait = self.lengths @ waiting / self.admitted
        # Neither balance was used to solve the chain, and both feel what the cuts leave out.
        phases = abs(times.sum(axis=0) - stationary(d0 + d1)).sum()
        if not (imbalance := max(phases, abs(departures / self.admitted - 1))) < 1e-8:
            raise UnconvergedError(f"the chain is out of balance by {imbalance:.0e}")


class ExponentialServers(_Steady):
    """MAP/M/c, from its uniformized chain. A wait is a mixture of Erlang times."""

    def __init__(self, d0, d1, mean, servers, capacity=None):
        eye, rate = np.eye(len(d0)), abs(d0).max() + servers / mean

        def blocks_at(level):
            down = min(level, servers) / mean * eye
            return np.array([down, rate * eye + d0 - down, d1]) / rate

        idle = np.linalg.inv(-d0)
        rows = visits(blocks_at, idle @ d1, top=capacity, repeats_from=servers)
        times = np.vstack([rows[0] @ idle, rows[1:] / rate])
        times /= times.sum()
        departures = times.sum(axis=1) @ np.minimum(np.arange(len(times)), servers) / mean
        self._settle(d0, d1, times, departures, capacity, servers)
        self.mean, self.servers, self.capacity = mean, servers, capacity

    def curves(self):
        """By the number of ticks, at the rate of all the servers, that each time lasts."""
        rate, curves = self.servers / self.mean, {}
        ticks = np.arange(len(self.found) + 40 * self.servers)
        own = np.append(0, (1 - 1 / self.servers) ** ticks[:-1] / self.servers)
        x = np.linspace(0, 1, 200) ** 2 * len(ticks) / rate
        ends = special.gammaincc(ticks[1:], rate * x[:, None])
        for name, masses in ("wait", self.found), ("virtual_wait", self.lengths):
            seen = masses[: self.capacity] / masses[: self.capacity].sum()
            needed = np.append(seen[: self.servers].sum(), seen[self.servers :])
            curves[name] = ends[:, : len(needed) - 1] @ needed[1:]
            if name == "wait":
                curves["sojourn"] = ends @ np.convolve(needed, own)[1 : len(ticks)]
        return {name: Curve(x, tail, np.full(len(x), 1e-12)) for name, tail in curves.items()}


class OneServer(_Steady):
    """MAP/G/1. With `threshold=(level, law)`, a service that starts with so many has that law."""

    def __init__(self, d0, d1, law, capacity=None, threshold=None):
        self.d0, self.d1, self.law, self.capacity = d0, d1, law, capacity
        self.switch, self.last_law = threshold or (1, law)
        self.rate = -d0.diagonal().min()
        # They act on columns, which sparse products do fastest.
        self._quiet = sparse.csr_array(np.eye(len(d0)) + d0.T / self.rate)
        self._arrive = sparse.csr_array(d1.T / self.rate)

        blocks, idle = cache(self._blocks), np.linalg.inv(-d0)
        rows = visits(
            lambda level: blocks(self.law_at(level)),
            idle @ d1,
            top=capacity and capacity - 1,
            repeats_from=self.switch,
        )
        means = np.array([self.law_at(level).mean for level in range(1, len(rows))])
        rows /= (rows[0] @ idle).sum() + rows[1:].sum(axis=1) @ means
        self.idle = rows[0] @ idle
        # The last level gathers all that lies beyond it.
        self.starts = np.zeros((capacity + 1 if capacity else len(rows) + 8, len(d0)))
        self.starts[1 : len(rows)] = rows[1:]

        times, self._seen = np.zeros(self.starts.shape), []
        times[0] = self.idle
        viewers = np.array([d1.sum(axis=1), np.ones(len(d0))])
        for kind in dict.fromkeys([law, self.last_law]):
            stays = beyond(kind.ticks(self.rate))[1:] / self.rate
            for stay, state in zip(stays, self.during(kind), strict=False):
                times += stay * state.T
                self._seen.append(viewers @ state)
        self._settle(d0, d1, times, self.starts.sum(), capacity)

    def law_at(self, level):
        return self.last_law if level >= self.switch else self.law

    def during(self, law):
        """The rate, by phase and level, at which services of this law reach each tick in turn."""
        state = self.starts.T * [self.law_at(level) is law for level in range(len(self.starts))]
        while True:
            yield state
            state, arrived = self._quiet @ state, self._arrive @ state
            state[:, 1:] += arrived[:, :-1]
            state[:, -1] += arrived[:, -1]

    def _blocks(self, law):
        """Block k: the chance of k arrivals in a service, from each phase to each phase."""
        n, ticks = len(self.d0), law.ticks(self.rate)
        blocks, live, least = {}, [np.eye(n)], 0
        for mass, left in zip(ticks, beyond(ticks), strict=True):
            for k, block in enumerate(live, least):
                blocks[k] = blocks.get(k, 0) + mass * block
            arrived = [self._arrive @ block for block in live]
            live = [self._quiet @ block for block in live] + arrived[-1:]
            for block, more in zip(live[1:-1], arrived, strict=False):
                block += more  # noqa: PLW2901
            while len(live) > 1 and live[-1].max() * left < NEGLIGIBLE / 100:
                live.pop()
            while len(live) > 1 and live[0].max() * left < NEGLIGIBLE / 100:
                live, least = live[1:], least + 1
        blocks = np.array([blocks[k].T for k in range(len(blocks))])
        kept = max(np.count_nonzero(beyond(blocks.sum(axis=2).max(axis=1)) > NEGLIGIBLE), 2)
        return blocks[:kept] / blocks[:kept].sum(axis=(0, 2))[:, None]

    def _on_lattice(self, step):
        """The tails of the wait, the virtual wait and the sojourn, at multiples of `step`."""
        masses = self.law.lattice(step)
        seen = np.array(self._seen)[:, :, 1 : self.capacity]
        if len(masses) * max(len(seen), seen.shape[2]) > MOST_CELLS:
            raise UnconvergedError("the lattice is too large")
        # The time between ticks m and m + 1 in each cell of age, and then of remaining service.
        order = np.arange(1, len(seen) + 1)[:, None]
        ages = np.diff(special.gammainc(order, self.rate * step * np.arange(len(masses))))
        rests = signal.fftconvolve(ages[:, ::-1], masses[None, 1:], axes=1)[:, len(masses) - 2 :]
        wait, virtual = (_compound(seen[:, i].T @ rests / self.rate, masses) for i in (0, 1))
        wait /= self.admitted
        virtual /= self.lengths[: self.capacity].sum()
        sojourn = beyond(signal.fftconvolve(wait, masses))
        at_once = self.idle @ self.d1.sum(axis=1) / self.admitted
        sojourn += at_once * self.law.sf(
            step * (np.arange(len(sojourn)) + 1e-9 * self.law.discrete)
        )
        return {"wait": beyond(wait), "virtual_wait": beyond(virtual), "sojourn": sojourn}

    def curves(self):
        """The tails of the three times, in a queue with no threshold."""
        step = self.law.unit / 4
        if self.law.discrete:
            while len(self.starts) * self.law.mean / step < 2e4:
                step /= 2
            return {
                name: Curve(step * np.arange(len(tail)), tail, np.full(len(tail), 1e-12))
                for name, tail in self._on_lattice(step).items()
            }
        found, curves = [self._on_lattice(step), self._on_lattice(step / 2)], {}
        for halvings in range(2, 8):
            try:
                found.append(self._on_lattice(step / 2**halvings))
            except UnconvergedError:
                if curves:
                    break
                raise
            for name in found[0]:
                tails = [each[name][:: 2**k] for k, each in enumerate(found[-3:])]
                coarse, middle, fine = (tail[: min(map(len, tails))] for tail in tails)
                before, after = (4 * middle - coarse) / 3, (4 * fine - middle) / 3
                x = step / 2 ** (halvings - 2) * np.arange(len(after))
                curves[name] = Curve(x, after, abs(after - before) + 1e-12)
            asked = [(c.error / c.tail.clip(SMALLEST_TAIL))[c.x >= step] for c in curves.values()]
            if max(errors.max() for errors in asked) < TAIL_ERROR:
                break
        return curves


def _compound(rows, masses):
    """Σ rows[l] * masses^l, where products are convolutions: neighbours are joined in pairs."""
    while len(rows) > 1:
        if len(rows) % 2:
            rows = np.vstack([rows, np.zeros(rows.shape[1])])
        joined = signal.fftconvolve(rows[1::2], masses[None], axes=1)
        joined[:, : rows.shape[1]] += rows[::2]
        rows = joined[:, : _length(joined.sum(axis=0))]
        masses = signal.fftconvolve(masses, masses)
        masses = masses[: _length(masses)]
    return rows[0]


def _length(masses):
    """Where the masses sink into the rounding of a fast convolution."""
    return np.flatnonzero(masses >= 2e-15 * masses.max())[-1] + 1
