"""The process that does jobs: an order comes in as a line of JSON, and states go out so.

It stays for the next job, since loading SciPy and Numba takes longer than most jobs do.
"""

import gc
import json
import logging
import os
import queue
import sys
import threading
import time
from importlib import import_module
from pathlib import Path
from typing import Any

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_views.figures.wording import on_page
from mmpp_views.server.settings import most_megabytes
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import forget_items, keep_item
from mmpp_views.workspace.scene import Scene

_PAUSE = 0.1
_IDLE_SHARE = 0.25
"""Of a job's memory: the most that a process may still hold and go on to another."""


class _Reporter:
    def __init__(self) -> None:
        self._out, sys.stdout = sys.stdout, sys.stderr
        self._last = 0.0

    def __call__(self, done: float, note: str = "", partial: Any = None) -> None:
        if partial is not None:
            self.send(done=done, note=note, value=partial, version=time.monotonic())
        elif time.monotonic() - self._last > _PAUSE:
            self.send(done=done, **({"note": note} if note else {}))

    def send(self, **state: Any) -> None:
        print(json.dumps(state, allow_nan=False), file=self._out, flush=True)
        self._last = time.monotonic()


def _confine() -> None:
    """Give way to the server, and keep within the memory."""
    if sys.platform != "win32":
        import resource

        os.nice(10)
        if sys.platform == "linux":
            hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
            most = most_megabytes() * 2**20
            resource.setrlimit(resource.RLIMIT_DATA, (most if hard < 0 else min(most, hard), hard))


def _listen(orders: "queue.Queue[bytes]") -> None:
    """Ends the process when the server does, even in the middle of a job."""
    with open(sys.stdin.fileno(), "rb", closefd=False) as lines:
        for line in lines:
            orders.put(line)
    os._exit(1)


def _is_lean() -> bool:
    pages = Path("/proc/self/statm")
    if not pages.exists():
        return True
    held = int(pages.read_text().split()[5]) * os.sysconf("SC_PAGE_SIZE")
    return held < _IDLE_SHARE * most_megabytes() * 2**20


def _outcome(line: bytes, report: _Reporter) -> dict[str, Any]:
    order = json.loads(line)
    for text in order["items"]:
        keep_item(text)
    task = getattr(import_module(order["module"]), order["function"])
    try:
        return {"value": task(Scene.read(order["request"]), report)}
    except (InputError, ConvergenceError) as error:
        return {"error": on_page(error)}


def main() -> None:
    report = _Reporter()
    orders: queue.Queue[bytes] = queue.Queue()
    try:
        _confine()
        threading.Thread(target=_listen, args=(orders,), daemon=True).start()
        while True:
            outcome = _outcome(orders.get(), report)
            forget_items()
            clear_caches()
            report.send(**outcome, finished=True, idle=_is_lean())
            del outcome
            gc.collect()
    except InputError as error:
        report.send(error=str(error), finished=True)
    except MemoryError:
        words = f"This needs more than the {most_megabytes():,} MB that a job may take."
        report.send(error=f"{words} Try a smaller case, or use the library.", finished=True)
    except Exception:
        logging.getLogger("mmpp_explorer").exception("A job failed")


if __name__ == "__main__":
    main()
