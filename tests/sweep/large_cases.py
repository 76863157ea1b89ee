"""Queues of 20 to 300 states, each from a seed. Any 42 seeds in a row pair every family of source
with every kind of service. Sizes and loads turn with periods 11 and 5."""

from functools import reduce
from typing import NamedTuple

import numpy as np

import mmpp_core as mc
from tests.oracles.embedded_chain import stationary
from tests.oracles.service_laws import Atom, GammaTime, Law, Phases

SIZES = (96, 20, 150, 32, 70, 300, 24, 110, 48, 200, 40)
LOADS = (0.6, 0.9, 0.25, 0.97, 0.8)


def _sparse(rng, n, low, high):
    """A ring in random order, which joins all the states, and two more moves from each."""
    moves, order = np.zeros((n, n)), rng.permutation(n)
    for targets in np.roll(order, 1), rng.integers(n, size=n), rng.integers(n, size=n):
        moves[order, targets] = 10 ** rng.uniform(low, high, n)
    np.fill_diagonal(moves, 0)
    return moves


def _cycle(rng, n, _load):
    """A day of 30 to 2,000 arrivals, whose rate is a sine or a square wave."""
    pace = n / 10 ** rng.uniform(1.5, 3.3) * rng.uniform(1, rng.choice([1, 1, 2]), n)
    wave = np.sin(2 * np.pi * np.arange(n) / n)
    wave = wave if rng.random() < 0.7 else 0.8 * np.sign(wave)
    return np.roll(np.diag(pace), 1, axis=1), np.diag(1 + wave)


def _regular(rng, n, _load):
    """A renewal process whose gap is n stages in a row, of one rate or of several."""
    pace, d1 = rng.uniform(1, rng.choice([1, 1, 1.5]), n), np.zeros((n, n))
    d1[-1, 0] = pace[-1]
    return np.diag(pace[:-1], 1), d1


def _decomposable(rng, n, load):
    """Groups that are left after some 100 arrivals, or after up to 1e6 if none overloads."""
    groups = np.array_split(np.arange(n), rng.integers(2, 5))
    overloads = rng.random() < 0.5
    spread = 0.6 if overloads else min(0.6, (1 / load - 1) / 2)
    leak = 10 ** (rng.uniform(-2.3, -1.7) if overloads else rng.uniform(-6, -4))
    moves, rates = np.zeros((n, n)), rng.uniform(0.2, 1.8, n)
    for k, (group, level) in enumerate(zip(groups, np.linspace(-1, 1, len(groups)), strict=True)):
        moves[np.ix_(group, group)] = inner = _sparse(rng, len(group), -1, 0)
        rates[group] *= (1 + spread * level) / (stationary(_closed(inner)) @ rates[group])
        moves[group, rng.choice(groups[k - 1], len(group))] = leak
    return moves, np.diag(rates)


def _superposition(rng, n, _load):
    """Groups of on-off lines on two or three time scales. One may be an Erlang stream instead."""
    sizes = [round(n ** (1 / 3))] * 2 if n > 60 else [4]
    sizes.append(n // int(np.prod(sizes)))
    parts = []
    for size, on in zip(sizes, rng.permutation([0.5, 4, 30]), strict=False):
        active, off = np.arange(size), on * rng.uniform(1, 3)
        moves = np.diag(active[:0:-1] / off, 1) + np.diag(active[1:] / on, -1)
        parts.append((moves, np.diag(active / (size - 1))))
    if rng.random() < 0.35:
        parts[0] = _regular(rng, sizes[0], None)

    def together(a, b):
        return np.kron(a, np.eye(len(b))) + np.kron(np.eye(len(a)), b)

    return tuple(reduce(together, matrices) for matrices in zip(*parts, strict=True))


def _sparse_mmpp(rng, n, _load):
    rates = rng.uniform(0.1, 1, n) ** 2 * (rng.random(n) < 0.8)
    return _sparse(rng, n, -3, -0.3), np.diag(rates)


def _sparse_map(rng, n, _load):
    """Half of the states have arrivals, which move the phase. Each state has its own pace."""
    pace = 10 ** rng.uniform(-1, 0, (n, 1))
    d1 = _sparse(rng, n, -1, 0) * (rng.random((n, 1)) < 0.5) + np.diag(rng.random(n) < 0.2)
    return pace * _sparse(rng, n, -2, -0.5), pace * d1


def _closed(moves):
    return moves - np.diag(moves.sum(axis=1))


FAMILIES = {
    "cycle": _cycle,
    "regular": _regular,
    "decomposable": _decomposable,
    "superposition": _superposition,
    "sparse-mmpp": _sparse_mmpp,
    "sparse-map": _sparse_map,
}


def _exponential(_rng, mean):
    return mc.Exponential(mean), Law((1, Phases(np.ones(1), np.array([[-1 / mean]]))))


def _erlang(rng, mean):
    k = int(rng.choice([2, 3, 5]))
    stages = Phases(np.eye(k)[0], (np.eye(k, k=1) - np.eye(k)) * k / mean)
    return mc.Erlang(k, mean), Law((1, stages))


def _phase_type(rng, mean):
    """Three phases, with a way back to the first."""
    moves = np.roll(np.diag(rng.uniform(0.2, 0.7, 3)), 1, axis=1) - np.eye(3)
    initial, generator = rng.dirichlet([4, 1, 1]), moves * rng.permutation([[1], [2], [6]])
    generator *= Phases(initial, generator).mean / mean
    return mc.PhaseType(initial, generator), Law((1, Phases(initial, generator)))


def _gamma(rng, mean):
    shape = float(rng.choice([0.5, 0.8, 1.7, 2.5, 12.5]))
    return mc.Gamma(shape, mean), Law((1, GammaTime(shape, mean)))


def _deterministic(_rng, mean):
    return mc.Deterministic(mean), Law((1, Atom(mean)))


def _empirical(rng, mean):
    """Three to five times, all multiples of one unit."""
    counts = rng.choice(np.arange(2, 24), rng.integers(3, 6), replace=False)
    weights = rng.dirichlet(np.full(len(counts), 2))
    unit = mean / (weights @ counts)
    atoms = zip(weights, map(Atom, counts * unit), strict=True)
    return mc.Empirical(counts * unit, weights=weights), Law(*atoms, unit=unit)


def _mixture(rng, mean):
    """A fixed time, or else a longer exponential or gamma one."""
    share, shape = rng.uniform(0.5, 0.9), float(rng.choice([1, 2.5]))
    fixed = mean * rng.uniform(0.7, 0.95)
    other = (mean - share * fixed) / (1 - share)
    parts = [mc.Deterministic(fixed), mc.Gamma(shape, other)]
    law = Law((share, Atom(fixed)), (1 - share, GammaTime(shape, other)), unit=fixed)
    return mc.Mixture(parts, [share, 1 - share]), law


SERVICES = {
    "exponential": _exponential,
    "erlang": _erlang,
    "phase-type": _phase_type,
    "gamma": _gamma,
    "deterministic": _deterministic,
    "empirical": _empirical,
    "mixture": _mixture,
}
STATIONS = ("plain", "capacity", "threshold", "servers")


class Queue(NamedTuple):
    """The source has a mean rate of 1, so `load` is the mean service time for each server."""

    seed: int
    station: str
    family: str
    kind: str
    load: float
    d0: np.ndarray
    d1: np.ndarray
    servers: int = 1
    capacity: int | None = None
    threshold: int | None = None

    def service(self, faster=False):
        """For the library and for the reference. Past the threshold it takes 0.6 as long."""
        mean = self.load * self.servers * (0.6 if faster else 1)
        return SERVICES[self.kind](np.random.default_rng([self.seed, 1]), mean)

    def solve(self):
        rates = self.d1.diagonal()
        modulated = not (self.d1 - np.diag(rates)).any()
        process = mc.MMPP(self.d0 + self.d1, rates) if modulated else mc.MAP(self.d0, self.d1)
        overload = self.threshold and {self.threshold: self.service(faster=True)[0]}
        terms = {"servers": self.servers, "capacity": self.capacity, "overload": overload}
        return mc.solve_queue(process, self.service()[0], **terms)

    def __str__(self):
        terms = {"servers": self.servers > 1 and self.servers}
        terms |= {"capacity": self.capacity, "threshold": self.threshold}
        return (
            f"queue({self.seed}, {self.station!r}): {self.family} of {len(self.d0)}, {self.kind}, "
            f"load {self.load}" + "".join(f", {name} {n}" for name, n in terms.items() if n)
        )


def queue(seed, station="plain"):
    """`queue(7, "capacity").solve()` is the library's result for that case."""
    rng = np.random.default_rng(seed)
    family, kind = list(FAMILIES)[seed % 6], list(SERVICES)[seed % 7]
    load = LOADS[seed % 5]
    if family == "regular" and kind == "deterministic":
        load = max(load, 0.9)  # Below that, next to nobody waits.
    moves, d1 = FAMILIES[family](rng, SIZES[seed % 11], load)
    d0 = moves - np.diag((moves + d1).sum(axis=1))
    rate = stationary(d0 + d1) @ d1.sum(axis=1)
    case = Queue(seed, station, family, kind, load, d0 / rate, d1 / rate)
    capacity, sometimes = int(rng.integers(8, 40)), rng.random() < 0.5
    if station == "capacity":
        return case._replace(capacity=capacity, load=1.2 if load == 0.25 else load)
    capacity = capacity if sometimes else None
    if station == "threshold":
        return case._replace(capacity=capacity, threshold=int(rng.integers(3, 7)))
    if station == "servers":
        return case._replace(capacity=capacity, servers=int(rng.integers(2, 8)), kind="exponential")
    return case


def queues(seeds):
    """The plain queue of each seed, and other stations for those that are small enough."""
    for seed in seeds:
        plain, turn = queue(seed), (seed + seed // 6) % 3
        yield plain
        size, fixed = SIZES[seed % 11], plain.kind == "deterministic"
        if size <= 150 and turn != 2:
            yield queue(seed, "capacity")
        if (size <= 70 and turn == 1) or (size <= 110 and fixed):
            yield queue(seed, "threshold")
        if turn == 2:
            yield queue(seed, "servers")
