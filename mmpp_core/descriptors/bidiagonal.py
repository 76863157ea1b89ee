"""The singular values of a bidiagonal matrix, each to high relative accuracy.

LAPACK's `dbdsqr` applies its rotations to the vectors that it is given, so projections on the
singular vectors take O(n) memory. SciPy exports it only through `cython_lapack`.
"""

import ctypes
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from scipy import LowLevelCallable
from scipy.linalg import cython_lapack

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError


@cache
def _dbdsqr() -> tuple[Any, Any]:
    """The routine, and the integer type that its signature declares."""
    routine = LowLevelCallable.from_cython(cython_lapack, "dbdsqr")
    capsule, signature = routine.function, routine.signature.encode()
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    address = pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    integer = ctypes.c_int64 if b"int64" in signature else ctypes.c_int
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * 15)(address), integer


def singular_projections(
    diagonal: FloatArray, upper: FloatArray, right: FloatArray, left: Sequence[FloatArray]
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """For the upper bidiagonal B = U diag(sigma) V', return sigma, right V and left U."""
    routine, integer = _dbdsqr()
    n, count = len(diagonal), len(left)
    sigma, vector, work = np.array(diagonal, float), np.array(right, float), np.empty(4 * n)
    above = np.append(upper, 0.0)
    rows = np.zeros((max(count, 1), n), order="F")
    for i, row in enumerate(left):
        rows[i] = row
    info = integer(0)
    size, one, zero, used, stride = (ctypes.byref(integer(k)) for k in (n, 1, 0, count, len(rows)))
    routine(
        *(b"U", size, one, used, zero, sigma.ctypes.data, above.ctypes.data),
        *(vector.ctypes.data, size, rows.ctypes.data, stride, work.ctypes.data, one),
        *(work.ctypes.data, ctypes.byref(info)),
    )
    if info.value:
        raise ConvergenceError(
            f"The time scales of this chain of {n} states did not converge. Narrow the spread of"
            " its rates."
        )
    return sigma, vector, rows[:count]
