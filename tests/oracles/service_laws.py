"""Service times from their parameters alone, for the references in `embedded_chain.py`."""

from typing import NamedTuple

import numpy as np
from scipy import linalg, special, stats

NEGLIGIBLE = 1e-15


class Atom(NamedTuple):
    mean: float

    def sf(self, x):
        return 1.0 * (x < self.mean)

    def excess(self, x):
        return np.maximum(self.mean - x, 0)

    def ticks(self, rate, count):
        return stats.poisson.pmf(np.arange(count), rate * self.mean)


class GammaTime(NamedTuple):
    shape: float
    mean: float

    def sf(self, x):
        return special.gammaincc(self.shape, x * self.shape / self.mean)

    def excess(self, x):
        longer = special.gammaincc(self.shape + 1, x * self.shape / self.mean)
        return self.mean * longer - x * self.sf(x)

    def ticks(self, rate, count):
        chance = self.shape / (self.shape + rate * self.mean)
        return stats.nbinom.pmf(np.arange(count), self.shape, chance)


def orbit(row, matrix, count):
    """The rows row @ matrix^k, for k below `count`."""
    rows = row[None]
    while len(rows) < count:
        rows, matrix = np.vstack([rows, rows @ matrix]), matrix @ matrix
    return rows[:count]


class Phases(NamedTuple):
    """A phase-type time. Its `x` is a lattice from 0."""

    initial: np.ndarray
    generator: np.ndarray

    @property
    def mean(self):
        return np.linalg.solve(-self.generator.T, self.initial).sum()

    def _alive(self, x):
        return orbit(self.initial, linalg.expm(self.generator * x[1]), len(x))

    def sf(self, x):
        return self._alive(x).sum(axis=1)

    def excess(self, x):
        return self._alive(x) @ np.linalg.inv(-self.generator).sum(axis=1)

    def stays(self, rate, count):
        """The mean time in each phase, between one Poisson tick and the next."""
        stay = np.linalg.inv(rate * np.eye(len(self.initial)) - self.generator)
        return orbit(self.initial @ stay, rate * stay, count)

    def ticks(self, rate, count):
        return self.stays(rate, count) @ -self.generator.sum(axis=1)


class Law:
    """A mixture of (weight, part). Every `Atom` among the parts is a multiple of `unit`."""

    def __init__(self, *parts, unit=None):
        self.parts = parts
        self.mean = sum(weight * part.mean for weight, part in parts)
        self.unit = unit or self.mean
        self.discrete = all(isinstance(part, Atom) for _, part in parts)

    def _mixed(self, method, *arguments):
        return sum(weight * getattr(part, method)(*arguments) for weight, part in self.parts)

    def sf(self, x):
        return self._mixed("sf", x)

    def ticks(self, rate):
        """P(a Poisson process of this rate ticks m times in a service), as far as it matters."""
        count = 64 + int(4 * rate * self.mean)
        while (masses := self._mixed("ticks", rate, count))[-1] > 1e-22 or masses.sum() < 0.999999:
            count *= 2
        masses = masses[masses[::-1].cumsum()[::-1] > NEGLIGIBLE]
        return masses / masses.sum()

    def lattice(self, step):
        """Masses at multiples of `step`. Each time is split between its two neighbours so as to
        keep the mean, which takes the second differences of E (S - x)+."""
        count = 4 * round(self.mean / step) + 2
        while (excess := self._mixed("excess", step * np.arange(count)))[-1] > 1e-13 * self.mean:
            count *= 2
        excess = np.append(excess[excess > 1e-13 * self.mean], [0, 0])
        return np.diff(np.append(step + excess[0], excess), 2) / step
