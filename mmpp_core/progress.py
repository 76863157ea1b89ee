"""How long work tells its caller the fraction done. The caller may raise to stop the work."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeAlias, TypeVar

_Item = TypeVar("_Item")
Progress: TypeAlias = Callable[[float], None]


def unheard(_done: float) -> None:
    """The `Progress` of a caller who gave none."""


def stage(progress: Progress, first: float, last: float) -> Progress:
    """For a part of the work, which takes the whole from `first` to `last`."""
    return lambda done: progress(float(first + done * (last - first)))


def reporting(items: Sequence[_Item], progress: Progress | None) -> Iterator[_Item]:
    """The items, with the fraction done reported after each."""
    for done, item in enumerate(items, 1):
        yield item
        if progress:
            progress(done / len(items))
