"""Thirty students each move an edge once a second while a fit runs, against a lone user.

Every move is onto sets that the server has not seen, at a random moment of its second. A reply is
timed from that moment, so a student who is held up is not counted as quick.

Every reply is checked against the library. The ratio depends on the machine, since 30 moves a
second queue for one process: it rises steeply as a move's cost nears 33 ms.
"""

import json
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from typing import NamedTuple

import numpy as np
import psutil

import mmpp_core as mc
from benchmarks._client import CALLBACK, Client, drag_request
from benchmarks._dashboard import dashboard
from benchmarks.harness import Memory, Result, peak_memory_of
from mmpp_core.examples import Example
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.pages.data.fit import FIT
from mmpp_views.workspace.state import Workspace

STUDENTS = 30
MOVES = 22
_WORK = Workspace.first().to_json()


class Move(NamedTuple):
    sets: str
    seconds: float
    reply: bytes


def _student(
    url: str, number: int, start: float, moves: list[Move], *, period: float = 1.0
) -> None:
    moments = start + period * (np.arange(MOVES) + np.random.default_rng(number).random(MOVES))
    low = 22 + number
    with closing(Client(url)) as client:
        for high, moment in enumerate(moments.tolist(), start=70):
            sets = f"0-{low}:1, {low + 1}-{high}:2, {high + 1}-134:1"
            time.sleep(max(moment - time.perf_counter(), 0))
            reply = client.post(CALLBACK, drag_request(_WORK | {"sets": sets}))
            moves.append(Move(sets, time.perf_counter() - moment, reply))


@contextmanager
def _fitting(url: str) -> Iterator[None]:
    """A fit runs throughout: one that ends is started again."""
    work = _WORK | {"trace": {"fit": {"states": "20"}}}
    over = threading.Event()

    def keep_running() -> None:
        with closing(Client(url)) as client:
            while not over.wait(0.4):
                state = client.job()
                if not state.get("running") and "error" not in state:
                    state = client.job(job=FIT.name, request=work)
                if not state.get("running"):
                    raise RuntimeError(f"The fit does not run: {state}")
            client.job(cancel=True)

    with ThreadPoolExecutor(1) as pool:
        fit = pool.submit(keep_running)
        try:
            yield
        finally:
            over.set()
        fit.result()


def _error(move: Move, voice: Example) -> float:
    """The worst relative gap between the reply's three curves and the library's."""
    traces = json.loads(move.reply)["response"][Aggregate.curves]["figure"]["data"]
    drawn = {each["yaxis"]: each for each in traces if each["name"] == Role.AGGREGATED.label}
    process = mc.aggregate(voice.source, move.sets).process
    right = {
        "y": mc.sqsd(process, drawn["y"]["x"]),
        "y3": mc.dispersion(process, drawn["y3"]["x"]),
        "y5": mc.solve_queue(process, voice.service).wait.sf(drawn["y5"]["x"]),
    }
    return float(np.max([np.abs(drawn[axis]["y"] / y - 1).max() for axis, y in right.items()]))


def _percentile(moves: list[Move], share: float) -> float:
    return float(np.quantile([move.seconds for move in moves], share))


def run() -> list[Result]:
    lone: list[Move] = []
    moves: list[Move] = []
    with dashboard() as running, ThreadPoolExecutor(STUDENTS) as pool:
        url, server = running.url, psutil.Process(running.pid)
        _student(url, STUDENTS, time.perf_counter(), [], period=0)  # To warm the server.
        spent = [sum(server.cpu_times()[:2])]
        _student(url, STUDENTS + 1, time.perf_counter(), lone, period=0.25)
        spent.append(sum(server.cpu_times()[:2]))
        lone_peak = Memory(peak_memory_of(running.pid))
        with _fitting(url):
            start = time.perf_counter() + 1
            students = [pool.submit(_student, url, k, start, moves) for k in range(STUDENTS)]
            # By half of the moves, the bounded caches are full.
            while len(moves) < STUDENTS * MOVES / 2 and not all(each.done() for each in students):
                time.sleep(0.1)
            halfway = server.memory_info().rss / 1e6
            for student in students:
                student.result()
            peak = Memory(peak_memory_of(running.pid))
            at_the_end = server.memory_info().rss / 1e6
            spent.append(sum(server.cpu_times()[:2]))
    voice = mc.example("voice-134")
    error = float(np.max([_error(move, voice) for move in moves]))
    room, alone = f"{STUDENTS} students and a fit", "A lone user"
    tails, medians = ((_percentile(moves, q), _percentile(lone, q)) for q in (0.95, 0.5))
    each_alone, each_in_room = np.diff(spent) / [len(lone), len(moves)]
    return [
        Result(
            f"{room}: 95th percentile",
            tails[0],
            alone,
            tails[1],
            within=5,
            error=error,
            reference="the library",
            memory=peak,
            baseline_memory=lone_peak,
        ),
        Result(f"{room}: median", medians[0], alone, medians[1]),
        Result(f"{room}: server's CPU a move", each_in_room, alone, each_alone),
        Result(
            f"{room}: memory at the end", at_the_end, "Halfway", halfway, unit="MB", within=1.05
        ),
    ]
