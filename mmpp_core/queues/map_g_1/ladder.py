"""The Pollaczek-Khinchine form of the work in the system, which both solvers arrive at.

With K = D0 + D1 G and C_j = E[integral over u < X of exp(K u) (X - u)^j / j!], the vectors
w_k = E[work^k; state] / k! obey w_k (I - D1 C_0) = sum over j from 1 of w_(k-j) D1 C_j.
No term is negative, so the moments keep their digits however slowly the state moves.
"""

import threading
from abc import ABC, abstractmethod

import numpy as np
from scipy.linalg.lapack import dgetrs

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models.service import Numbers

TOLERANCE = 1e-6
_climbing = threading.RLock()
"""Threads may share a result, and each rung must be added once."""


class Ladder(ABC):
    """Row vectors are held over `scale`: sqrt(pi) in a symmetric basis, and otherwise 1."""

    method: str
    residual: float
    scale: FloatArray
    idle: FloatArray
    """P(server idle, state)."""
    busy: FloatArray
    _works: list[FloatArray]

    @abstractmethod
    def _next_work(self) -> FloatArray:
        """w_k, from those before it."""

    def work(self, order: int) -> FloatArray:
        """w_order, in mean service times."""
        with _climbing, np.errstate(all="ignore"):
            while len(self._works) <= order:
                self._works.append(self._next_work())
        return self._works[order]


def solve_factored(
    lu: tuple[FloatArray, Numbers], side: FloatArray, *, transposed: bool = False
) -> FloatArray:
    """SciPy shifts the pivots in place during the call, so threads must not share them."""
    return np.asarray(dgetrs(lu[0], lu[1].copy(), side, trans=int(transposed))[0])


def require_accuracy(error: float, what: str, *, tolerance: float = TOLERANCE) -> float:
    """`error`, if it is small enough."""
    if not error <= tolerance:
        size = f"may be wrong by {error:.1g} of its value" if error < 1 else "did not settle"
        raise ConvergenceError(
            f"{what} {size}, so it is withheld. Lower the load, or narrow the range of rates."
        )
    return error
