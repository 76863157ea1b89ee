"""The moments of the work in the MAP/G/1 queue, by the matrix Pollaczek-Khinchine formula.

As in the M/G/1 queue, the work is a sum of ladder heights: the amounts by which the net input,
followed back in time, passes its previous record. Here they depend on the state. Let X be a service
time, and K = D0 + D1 E[exp(K X)] the generator of the state, watched while the server is idle. With

    C_j = E[integral over u < X of exp(K u) (X - u)^j / j!],

the "ladder matrix" D1 C_0 holds the total masses of the ladder heights, and D1 C_j their moments.
The row vectors w_k = E[work^k; state] / k! then obey

    w_k (I - D1 C_0) = sum over j from 1 to k of w_(k-j) D1 C_j.

No term is negative, so the moments keep their digits however slowly the state moves. `spectral.py`
and `newton.py` are the two ways to find K.
"""

import threading
from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg.lapack import dgetrs

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models.service import Numbers

TOLERANCE = 1e-6
_lock = threading.RLock()
"""Threads may share a result, and each w_k must be added once."""


class Ladder(ABC):
    """A solution of the recurrence. `residual` estimates the relative error of the mean wait.

    Row vectors are held divided by `scale`, which is the square root of the stationary vector in a
    symmetric basis, and otherwise 1.
    """

    method: str
    residual: float
    scale: FloatArray
    idle: FloatArray
    """P(server idle, state)."""
    busy: FloatArray
    """P(server busy, state)."""
    _works: list[FloatArray]

    @abstractmethod
    def _next_work(self) -> FloatArray:
        """w_k, from those before it."""

    def work(self, order: int) -> FloatArray:
        """w_order, in mean service times."""
        with _lock, np.errstate(all="ignore"):
            while len(self._works) <= order:
                self._works.append(self._next_work())
        return self._works[order]


def solve_factored(
    lu: tuple[FloatArray, Numbers], side: FloatArray, *, transposed: bool = False
) -> FloatArray:
    """Solve from LU factors. SciPy shifts the pivots during the call, so each call copies them."""
    return np.asarray(dgetrs(lu[0], lu[1].copy(), side, trans=int(transposed))[0])


def require_accuracy(error: float, what: str) -> float:
    """`error`, if it is small enough."""
    if not error <= TOLERANCE:
        size = f"may be wrong by {error:.1g} of its value" if error < 1 else "did not settle"
        raise ConvergenceError(
            f"{what} {size}, so it is withheld. Lower the load, or narrow the range of rates."
        )
    return error
