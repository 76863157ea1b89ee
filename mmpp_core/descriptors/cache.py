"""Work that is done once a process or trace, and is freed with it."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from mmpp_core.models import MAP, Superposition, Trace

T = TypeVar("T")
Source = TypeVar("Source", bound=MAP | Superposition | Trace)


def per_process(compute: Callable[[Source], T]) -> Callable[[Source], T]:
    """Cache `compute(process)` while the process lives. The result must not refer to it."""
    results: WeakKeyDictionary[Source, T] = WeakKeyDictionary()

    @wraps(compute)
    def cached(process: Source) -> T:
        if process not in results:
            results[process] = compute(process)
        return results[process]

    return cached
