"""The one way to compile a loop, with Numba.

Importing this loads Numba, so import a module of loops inside the function that needs it.

This is the core's only use of a dependency's private part. Numba's public `cache=True` raises on a
full disk or a damaged file, so a loop's `_cache` is replaced by one that does not.
`tests/core/numerics/test_compiled.py` fails if Numba changes that attribute or its class.
"""

from collections.abc import Callable
from contextlib import suppress
from pickle import UnpicklingError
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])
_UNUSABLE = (OSError, EOFError, UnpicklingError)


class _OptionalCache(FunctionCache):
    """Numba's cache on disk, but a full disk or a damaged file costs only a compilation."""

    def load_overload(self, sig: object, target_context: object) -> object:
        with suppress(*_UNUSABLE):
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: object, data: object) -> None:
        with suppress(*_UNUSABLE):
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


def compiled(function: Function) -> Function:
    """Compile at the first call. The code is kept on disk, if any cache folder can be written.

    The loop releases the GIL, and divides by zero as NumPy does.
    """
    loop = numba.njit(nogil=True, error_model="numpy")(function)
    with suppress(RuntimeError, OSError):  # Numba found no folder that it can write.
        loop._cache = _OptionalCache(function)  # type: ignore[attr-defined, no-untyped-call]
    return cast(Function, loop)
