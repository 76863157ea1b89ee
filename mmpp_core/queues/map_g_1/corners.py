"""The jumps and corners that fixed service times put in a tail.

A Fourier series converges slowly beside them. So they are taken out of the transform, as functions
that are 0 past the fixed time, and put back exactly.
"""

from dataclasses import dataclass

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models.service import Atoms, Numbers
from mmpp_core.numerics.logarithms import exp_remainder


@dataclass(frozen=True)
class Corners:
    """jump P(X > x) + kink E[X - x; X > x] for X in `atoms`, plus bend (t - x)^2 / 2 below t."""

    atoms: Atoms
    jump: float
    kink: float
    bends: tuple[tuple[float, float], ...] = ()
    """(t, bend) pairs."""

    @property
    def end(self) -> float:
        return max([float(self.atoms.times[-1]), *(time for time, _ in self.bends)])

    def at(self, x: FloatArray) -> FloatArray:
        times, weights = self.atoms.times, self.atoms.weights
        table = np.zeros((2, len(times) + 1))
        table[:, -2::-1] = np.cumsum([weights[::-1], (weights * times)[::-1]], axis=1)
        beyond, sums = table[:, np.searchsorted(times, x, side="right")]
        total: FloatArray = self.jump * beyond + self.kink * (sums - x * beyond)
        for time, bend in self.bends:
            total += bend / 2 * np.maximum(time - x, 0) ** 2
        return total

    def transform(self, s: Numbers) -> Numbers:
        total: Numbers = self.kink / s * self.atoms.remainder(s) / s
        if self.jump:
            total += self.jump / s * self.atoms.complement(s)
        for time, bend in self.bends:
            z = s * time
            shape = (0.5 - exp_remainder(z) / (z * z)) / z
            if abs(z[0]) < 0.01:
                series = np.polyval([1 / 5040, -1 / 720, 1 / 120, -1 / 24, 1 / 6], z)
                shape = np.where(abs(z) < 0.01, series, shape)
            total += bend * time * time * time * shape
        return total
