"""The stationary vectors of a finite QBD whose blocks may change with the level.

Every block holds rates, and no diagonal of a local block is read.
"""

from typing import NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.elimination import occupation, stationary_vector
from mmpp_core.queues.qbd.balance import Blocks


def solve_levels(
    top: int, local: Blocks, up: Blocks, down: Blocks, *, rising: bool = False
) -> list[FloatArray]:
    """The vectors of levels 0 to `top`. up(k) leads from k to k + 1, and down(k) back.

    Levels are folded into their neighbours from the top, or from level 0 if the chain is
    `rising`, so that the way left open is one that it does take.
    """
    if rising:
        return solve_levels(
            top, lambda k: local(top - k), lambda k: down(top - 1 - k), lambda k: up(top - 1 - k)
        )[::-1]
    ratios, watched = [], local(top)
    for k in range(top - 1, -1, -1):
        fall = down(k)
        ratios.append(up(k) @ occupation(watched, fall.sum(axis=1)))
        watched = local(k) + ratios[-1] @ fall
    vector = stationary_vector(watched)
    if vector is None:
        raise ConvergenceError("Some states are too rare to compute with. Remove them.")
    # With hundreds of servers the levels span more than a float, so each has its own exponent.
    vectors, exponents = [vector], [0]
    while ratios:
        vector = vectors[-1] @ ratios.pop()
        exponent = int(np.frexp(vector.sum())[1])
        vectors.append(np.ldexp(vector, -exponent))
        exponents.append(exponents[-1] + exponent)
    largest = max(exponents)
    vectors = [np.ldexp(v, e - largest) for v, e in zip(vectors, exponents, strict=True)]
    total = sum(v.sum() for v in vectors)
    return [v / total for v in vectors]


class Span(NamedTuple):
    """The rates between and within two levels, when the levels between them are not watched."""

    up: FloatArray
    down: FloatArray
    bottom: FloatArray
    top: FloatArray
    middle: FloatArray
    """The vectors of the two levels, side by side, times this give the level half way."""


class Stretch:
    """Levels that all have the same blocks. Halving crosses L of them in 2 log L steps."""

    def __init__(self, down: FloatArray, local: FloatArray, up: FloatArray) -> None:
        self._local = local
        zero = np.zeros_like(local)
        self._spans = {1: Span(up, down, zero, zero, zero)}

    def span(self, length: int) -> Span:
        """Of two levels that are `length` apart."""
        if length not in self._spans:
            low, high = self.span(length // 2), self.span(length - length // 2)
            exits = (low.down + high.up).sum(axis=1)
            times = occupation(self._local + low.top + high.bottom, exits)
            rise, fall = low.up @ times, high.down @ times
            self._spans[length] = Span(
                rise @ high.up,
                fall @ low.down,
                low.bottom + rise @ low.down,
                high.top + fall @ high.up,
                np.vstack([rise, fall]),
            )
        return self._spans[length]

    def fill(self, bottom: FloatArray, top: FloatArray, length: int) -> FloatArray:
        """The vectors of all the levels, from those of the two ends."""
        levels = np.empty((length + 1, len(bottom)))
        levels[0], levels[-1] = bottom, top
        starts = {length: np.array([0])}
        while (size := max(starts)) > 1:
            low, half = starts.pop(size), size // 2
            levels[low + half] = (
                np.hstack([levels[low], levels[low + size]]) @ self.span(size).middle
            )
            for part, first in ((half, low), (size - half, low + half)):
                starts[part] = np.append(starts.get(part, low[:0]), first)
        return levels
