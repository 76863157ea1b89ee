"""Bounded caches that the server's threads share. Losing one costs only time."""

import threading
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

from cachetools import LRUCache, cached

from mmpp_core import MAP, BirthDeathMMPP

P = ParamSpec("P")
T = TypeVar("T")

_CAPACITY = 256 * 2**20
_caches: list[Any] = []


def footprint(process: MAP) -> int:
    """About how many bytes a process takes, with the results cached on it."""
    n = process.n_states
    size = 2**17 + (400 * n if isinstance(process, BirthDeathMMPP) else 56 * n * n)
    return min(size, _CAPACITY // 2)


def shared_cache(size_of: Callable[[Any], int]) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Cache by argument. Threads that ask for the same result wait for one computation."""

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        cache: LRUCache[Any, Any] = LRUCache(_CAPACITY, getsizeof=size_of)
        wrapper = cached(cache, condition=threading.Condition())(function)
        _caches.append(wrapper)
        return cast("Callable[P, T]", wrapper)

    return decorate


def clear_caches() -> None:
    for wrapper in _caches:
        wrapper.cache_clear()
