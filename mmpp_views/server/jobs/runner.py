"""Starts a job's process, relays its progress to the board, and ends it when it is not wanted."""

import atexit
import json
import logging
import os
import queue
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

from mmpp_core.errors import InputError
from mmpp_views.server.jobs import Job, board
from mmpp_views.server.settings import most_jobs, most_seconds
from mmpp_views.workspace.items import item_text, named_items
from mmpp_views.workspace.state import Json

FAULT = "Something went wrong on the server, whose log has the details. Your work is safe."

_HEARTBEAT = 0.25
"""Seconds between telling the board that a job lives, and learning if it is still wanted."""
_spares: list[subprocess.Popen[str]] = []
"""After the first job, one process waits for the next: the last to finish, or else a new one."""


def start(job: Job, request: Json, token: str) -> bool:
    """Start the job, unless every place is taken."""
    work = [request.get(name) for name in {path.partition(".")[0] for path in job.paths}]
    order = {
        "module": job.task.__module__,
        "function": job.task.__name__,
        "request": request,
        "items": [item_text(key) for key in named_items([*work, request.get("arguments")])],
    }
    seconds = most_seconds()
    if not board.claim(token, most_jobs()):
        return False
    threading.Thread(target=_supervise, args=(order, token, seconds), daemon=True).start()
    return True


def _launch() -> subprocess.Popen[str]:
    # Under an embedding server, such as uWSGI, the executable is that server.
    python = Path(sys.executable)
    if "python" not in python.name.lower():
        python = Path(sys.prefix, "bin", "python3")
    here = [str(Path(__file__).parents[3]), *filter(None, [os.environ.get("PYTHONPATH")])]
    return subprocess.Popen(
        [python, "-P", "-m", "mmpp_views.server.jobs.worker"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
        env={"OMP_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(here)},
        start_new_session=True,  # Ctrl-C is for the server. The process ends when that does.
    )


def _take_process() -> subprocess.Popen[str]:
    with suppress(IndexError):
        while (spare := _spares.pop()).poll() is not None:
            _end(spare)
        return spare
    return _launch()


def _end(process: subprocess.Popen[str]) -> None:
    with suppress(OSError), process:
        process.kill()


@atexit.register
def end_spares() -> None:
    with suppress(IndexError):
        while True:
            _end(_spares.pop())


def _converse(process: subprocess.Popen[str], order: Json, states: queue.Queue[Json]) -> None:
    """Send the order, and queue each state that the process prints, until its last."""
    assert process.stdin
    assert process.stdout
    with suppress(OSError, ValueError):
        print(json.dumps(order), file=process.stdin, flush=True)
        for line in process.stdout:
            state = json.loads(line)
            last = "finished" in state  # The supervisor takes this out.
            states.put(state)
            if last:
                return
    with suppress(subprocess.TimeoutExpired):
        process.wait(_HEARTBEAT)
    states.put({"exit": process.returncode})


def _last_words(code: int | None) -> str:
    """For a process that ended unasked. With the code 0, it has logged its own failure."""
    if not code:
        return FAULT
    how = f"signal {-code}" if code < 0 else f"exit code {code}"
    logging.getLogger("mmpp_explorer").error("A job's process ended with %s.", how)
    return (
        f"The system ended this job's process ({how}), as it does when memory runs out. "
        "Your work is safe. Try again, or try a smaller case."
    )


def _supervise(order: Json, token: str, seconds: int) -> None:
    """Post the job's states until it ends, is withdrawn, or has run for `seconds`."""
    deadline = time.monotonic() + seconds
    process = _take_process()
    states: queue.Queue[Json] = queue.Queue()
    threading.Thread(target=_converse, args=(process, order, states), daemon=True).start()
    state: Json = {}
    idle = False
    try:
        while True:
            news: Json = {}
            with suppress(queue.Empty):
                news = states.get(timeout=_HEARTBEAT)
            # A service manager that restarts the server asks all of its processes to end.
            if news.get("exit") == -signal.SIGTERM:
                board.withdraw(token)  # So the browser starts it again.
                return
            if "exit" in news:
                news = {"error": _last_words(news["exit"]), "finished": True}
            if not news.get("finished") and time.monotonic() > deadline:
                words = f"This took over the {seconds:,} s that a job may take, and was stopped."
                news = {
                    "error": f"{words} Try a smaller case, or use the library.",
                    "finished": True,
                }
            finished = bool(news.pop("finished", False))
            if idle := bool(news.pop("idle", False)):
                end_spares()
                _spares.append(process)
            state = news if finished else state | news
            if not board.post(token, state if news else None, running=not finished) or finished:
                break
    except InputError as error:  # A disk too full for a result may still take the reason.
        with suppress(InputError):
            board.post(token, {"error": str(error)}, running=False)
    finally:
        if not idle:
            _end(process)
    if not idle and not _spares:
        _spares.append(_launch())
