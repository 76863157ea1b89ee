"""Decides when a request may compute, so that one user's large model cannot stall a room.

Heavy requests run a few at a time, and only so many wait: the other threads stay free. Light ones
take turns, as threads that compute side by side spend their time in passing Python's lock.
"""

import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field

from werkzeug.exceptions import TooManyRequests

from mmpp_views.workspace.items import item_size

HEAVY_BYTES = 2**18
"""Of a request, or of the model that it names: a dense model of some 110 states."""
HEAVY_LINES = 1_000
RETRY_SECONDS = 2


class ConcurrencyLimit:
    """`running` requests at once. Up to `waiting` more wait, each for `patience` seconds."""

    def __init__(self, *, running: int = 2, waiting: int = 6, patience: float = 30) -> None:
        self._places = threading.Semaphore(running + waiting)
        self._running = threading.Semaphore(running)
        self._patience = patience

    @contextmanager
    def enter(self) -> Iterator[None]:
        with ExitStack() as held:
            for limit, seconds in ((self._places, 0), (self._running, self._patience)):
                if not limit.acquire(timeout=seconds):
                    raise TooManyRequests(
                        "The server is busy with other large models and files. "
                        f"Try again in {RETRY_SECONDS} s.",
                        retry_after=RETRY_SECONDS,
                    )
                held.callback(limit.release)
            yield


@dataclass
class _Turn:
    begun: threading.Event = field(default_factory=threading.Event)
    over: threading.Event = field(default_factory=threading.Event)
    due: float = 0.0


class Turns:
    """One request at a time, in order of arrival. One that outlasts `patience` is overtaken."""

    def __init__(self, *, patience: float = 0.06) -> None:
        self._last: _Turn | None = None
        self._lock = threading.Lock()
        self._patience = patience

    @contextmanager
    def enter(self) -> Iterator[None]:
        turn = _Turn()
        with self._lock:
            before, self._last = self._last, turn
        try:
            if before:
                before.begun.wait()
                before.over.wait(before.due - time.monotonic())
            turn.due = time.monotonic() + self._patience
            turn.begun.set()
            yield
        finally:
            turn.begun.set()
            turn.over.set()


heavy = ConcurrencyLimit()
light = Turns()


def is_heavy(body: object) -> bool:
    """Whether a callback's request carries a file, which may be packed, or names a large model."""
    parts = [body.get("inputs"), body.get("state")] if isinstance(body, dict) else []
    return any(_is_heavy_input(given) for part in parts if isinstance(part, list) for given in part)


def _is_heavy_input(given: object) -> bool:
    match given:
        case {"property": "contents", "value": str()}:
            return True
        case {"value": {"model": {"item": str(key)}}}:
            size = item_size(key)
            return size is None or size > HEAVY_BYTES  # A lost item's model may still be cached.
        case {"value": {"model": {"lines": int(lines) | float(lines)}}}:
            return lines > HEAVY_LINES
    return False
