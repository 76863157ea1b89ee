"""Latouche and Ramaswami's logarithmic reduction, with no subtraction."""

from typing import NamedTuple

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.numerics.elimination import occupation

_MOST_DOUBLINGS = 600


class Descent(NamedTuple):
    """What happens from a level until the chain is first in the level below."""

    g: FloatArray
    """The probability of each phase on getting there."""
    times: FloatArray
    """The mean time in each phase of the first level meanwhile, (-U)^-1."""
    r: FloatArray
    residual: float


def descend(
    down: FloatArray, local: FloatArray, up: FloatArray, killing: FloatArray | None = None
) -> Descent:
    """Solve a QBD given by rates. The diagonal of `local` is not read.

    Step k watches the chain on every 2^k-th level, where it next falls with the probabilities
    `fall` and rises with `rise`. `climb` is the chance to have come so high without a descent.
    """
    killing = np.zeros(len(up)) if killing is None else killing
    times = occupation(local, (down + up).sum(axis=1) + killing)
    fall, rise, end = times @ down, times @ up, times @ killing
    g, climb, ended = fall, rise, end
    for _ in range(_MOST_DOUBLINGS):
        falls, rises, end = fall @ fall, rise @ rise, end + (fall + rise) @ end
        visits = occupation(fall @ rise + rise @ fall, (falls + rises).sum(axis=1) + end)
        fall, rise, end = visits @ falls, visits @ rises, visits @ end
        gain = climb @ fall
        g, ended, climb = g + gain, ended + climb @ end, climb @ rise
        # A small gain proves little: in a stiff chain it may yet double for 80 steps.
        if gain.max() < 1e-150 or (climb.max() < EPSILON**2 and (gain <= EPSILON * g).all()):
            break
    else:
        raise ConvergenceError("Logarithmic reduction did not settle. Narrow the range of rates.")
    never = ended + climb.sum(axis=1)
    g = g / (g.sum(axis=1) + never)[:, None]
    times = occupation(local + up @ g, down.sum(axis=1) + up @ never + killing)
    residual = float(abs(times @ down - g).sum(axis=1).max())
    if not residual < 1e-8:
        raise ConvergenceError(
            f"G misses its equation by {residual:.2g}, so it is withheld. "
            "Narrow the range of rates."
        )
    return Descent(g, times, up @ times, residual)
