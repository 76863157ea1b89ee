"""Thirty students on one server: against the last release, and against a lone user.

Against the release, each student drags one inner edge to and fro without pause, lets go, and at
once takes the other. Both sides get the same moves, at the 7 a second that the release can draw,
and each sends what its page would: for a move without a frame, for a sweep, and on letting go.
No two students have the same sets. The figure is the server's processor time for all of it. A sweep
costs the same however long the drag, so short drags are shown too.

Against a lone user, each moves an edge once a second without a sweep, while a fit runs. Every move
is onto sets that the server has not seen, at a random moment of its second. A reply is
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
from benchmarks import release
from benchmarks._client import CALLBACK, Client, drag_request, page_work, panel_request
from benchmarks._dashboard import Running, dashboard, released_dashboard
from benchmarks.harness import Memory, Result, peak_memory_of
from mmpp_core.examples import Example
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.pages.aggregate.sweeps import sweep_reply
from mmpp_views.pages.data.fit import FIT
from mmpp_views.workspace.state import Json, Workspace

STUDENTS = 30
MOVES = 22
_WORK = Workspace.first().to_json()
_MOVES_A_SECOND = 7
_SELECTION = (
    (Aggregate.verdict, "children"),
    (Aggregate.selection_note, "children"),
    (Aggregate.selection, "figure"),
)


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
    work = _WORK | {"trace": {"fit": {"states": "20", "method": "likelihood"}}}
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


def _work(edges: list[int]) -> Json:
    low, high = edges
    sets = f"0-{low - 1}:1, {low}-{high - 1}:2, {high}-134:1"
    return _WORK | {"sets": sets, "view": {"selected": low}}


def _fetch_sweep(url: str, edges: list[int], held: int, framed: set[int]) -> None:
    """As `assets/edge-sweeps.js` does: the nearest 24 positions, and then the rest."""
    reach = range(edges[0] + 1, 135) if held else range(1, edges[1])
    asked = {"work": page_work(_work(edges)), "edge": edges[held]}
    with closing(Client(url)) as client:
        while missing := sorted(set(reach) - framed, key=lambda at: abs(at - edges[held])):
            positions = missing[: 128 if framed else 24]
            reply = json.loads(client.post("_sweep", asked | {"positions": positions}))
            if not all("frame" in each for each in reply["tried"]):
                raise RuntimeError(f"A position has no frame: {reply.get('note')}")
            framed.update(each["position"] for each in reply["tried"])


def _dragger(url: str, number: int, seconds: int, sweeps: bool) -> None:
    """Two drags. Each runs through new positions for as long as the edge has any."""
    edges = [15 + number % 40, 76 + (number * 7) % 53]
    with closing(Client(url)) as client, ThreadPoolExecutor(1) as background:
        for held in (1, 0):
            framed: set[int] = set()
            fetch = sweeps and background.submit(_fetch_sweep, url, [*edges], held, framed)
            low, high = (edges[0] + 10, 133) if held else (2, edges[1] - 10)
            step = 1 if number % 2 else -1
            for _ in range(seconds * _MOVES_A_SECOND):
                due = time.perf_counter() + 1 / _MOVES_A_SECOND
                step = step if low <= edges[held] + step <= high else -step
                edges[held] += step
                if drawn := edges[held] not in framed:
                    client.post(CALLBACK, drag_request(_work(edges)))
                time.sleep(max(due - time.perf_counter(), 0))
            work = _work(edges)
            if not drawn:
                client.post(CALLBACK, drag_request(work))
            client.post(CALLBACK, panel_request(Aggregate.selection_request, _SELECTION, work))
            if fetch:
                shares = [(Aggregate.shares, "data")]
                client.post(CALLBACK, panel_request(Aggregate.shares_request, shares, work))
                fetch.result()


def _class_time(running: Running, first: int, seconds: int, *, sweeps: bool) -> float:
    """The server's processor time for a class, whose students are numbered from `first`."""
    server = psutil.Process(running.pid)
    before = sum(server.cpu_times()[:2])
    with ThreadPoolExecutor(STUDENTS) as pool:
        numbers = range(first, first + STUDENTS)
        list(pool.map(lambda number: _dragger(running.url, number, seconds, sweeps), numbers))
    return float(sum(server.cpu_times()[:2]) - before)


def _against_the_release() -> list[Result]:
    results = []
    with dashboard() as ours, released_dashboard() as released:
        sides = (ours, True), (released, False)
        for running, sweeps in sides:
            _dragger(running.url, 4 * STUDENTS, 1, sweeps)  # To warm the server.
        for first, (seconds, within) in enumerate([(10, 1), (3, None)]):
            spent = [_class_time(s, first * STUDENTS, seconds, sweeps=swept) for s, swept in sides]
            name = f"{STUDENTS} students in drags of {seconds} s: server's CPU"
            results.append(Result(name, spent[0], "The last release", spent[1], within=within))
        sizes = []
        for first in (2, 3):
            _class_time(ours, first * STUDENTS, 1, sweeps=True)
            sizes.append(psutil.Process(ours.pid).memory_info().rss / 1e6)
    name = f"{STUDENTS} students dragging: memory after a fourth round"
    return [*results, Result(name, sizes[1], "After the third", sizes[0], unit="MB", within=1.05)]


def run() -> list[Result]:
    whole_edge = len(sweep_reply(page_work(_WORK), 83, list(range(41, 135)))) / 1e6
    return [
        Result("A whole edge's reply, not packed", whole_edge, "Limit", 0.3, unit="MB", within=1),
        *([] if release.SKIPPED else _against_the_release()),
        *_against_a_lone_user(),
    ]


def _against_a_lone_user() -> list[Result]:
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
