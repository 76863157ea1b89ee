"""The server's half of `assets/edge-sweeps.js`: an edge's errors and frames, some at a time.

The browser names the positions, nearest first. The reply has as many of them as a fraction of a
second allows, and the `reach` of positions that are light enough to sweep at all.
"""

import json
import zlib
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import Bands
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.cells import score_cells
from mmpp_views.pages.aggregate.frames import as_json, frame, landmark, packed, shared_parts
from mmpp_views.pages.aggregate.plots import curves_panels
from mmpp_views.pages.aggregate.waits import MOST_SWEPT_STATES, SWEPT, Waits, swept_queue
from mmpp_views.pages.queue.effort import effort
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.queue import check_stable
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

Sweeper = Callable[[Scene, int, list[int]], Json]
"""Gives the reply for an edge and some of its positions."""

TOO_HEAVY = "Too many states to try every position."
CURVES_ONLY = "The waits are too slow to try everywhere."

_MOST_POSITIONS = 128
_MOST_GENERAL_STATES = 300
_SECONDS_A_REPLY = 0.4
_SHARED_EFFORT = 0.01
"""The fixed part of a solve's effort, which a batch pays once."""


def stamp(scene: Scene, waits: Waits | str) -> str:
    """Names all that the curves show, but for the sets."""
    work = scene.workspace
    tail = waits if isinstance(waits, str) else [role.name for role in waits.by_role]
    parts = work.model, work.queue, work.order, work.fits, work.pins, work.view.overlays, tail
    return f"{zlib.crc32(json.dumps([parts, repr(scene.look)], sort_keys=True).encode()):x}"


def sweep_reply(work: Json, edge: int, positions: Sequence[int]) -> bytes:
    """JSON. `work` is as `Scene.read` takes it."""
    view = Scene.read(work).view
    needed = {"overlays": view.overlays, "state_order": view.state_order}
    return cached_reply(_sweep, work | {"view": needed}, edge, positions)


def cached_reply(sweep: Sweeper, work: Json, edge: int, positions: Sequence[int]) -> bytes:
    """The less that the work's view holds, the more users share a reply."""
    names = (
        "version",
        "model",
        "sets",
        "order",
        "queue",
        "fits",
        "pins",
        "screen",
        "results",
        "view",
    )
    needed = {name: work[name] for name in names if name in work}
    question = json.dumps([needed, edge, positions[:_MOST_POSITIONS]], sort_keys=True)
    return _cached(sweep, question)[1]


@shared_cache(lambda pair: 32 * sum(map(len, pair)))  # So that it holds 8 MB.
def _cached(sweep: Sweeper, question: str) -> tuple[str, bytes]:
    work, edge, positions = json.loads(question)
    reply = sweep(Scene.read(work), edge, positions)
    if frames := [spot["frame"] for spot in reply.get("tried", ()) if "frame" in spot]:
        reply["parts"], numbers = shared_parts(frames)
        for drawn, own in zip(frames, numbers, strict=True):
            drawn["parts"] = own
    return question, as_json(reply)


def _sweep(scene: Scene, edge: int, positions: list[int]) -> Json:
    process, queue = scene.mmpp, swept_queue(scene)
    if not isinstance(process, mc.BirthDeathMMPP) and process.n_states > _MOST_GENERAL_STATES:
        return {"note": TOO_HEAVY}
    by = StateAxis.of(process, scene.view.state_order).by
    bands = Bands(process, scene.partition, by)
    limits = bands.positions(edge)

    def cost(position: int) -> float:
        moved = replace(scene.workspace, sets=str(bands.moved(edge, position)))
        return trial_effort(Scene(moved).aggregated, queue)

    if cost(edge) > SWEPT:
        return {"note": TOO_HEAVY}
    reach = within_reach(edge, limits, cost, SWEPT)
    chosen = [each for each in dict.fromkeys(positions) if reach[0] <= each <= reach[1]]
    if chosen:
        seconds = trial_seconds(process, max(cost(min(chosen)), cost(max(chosen))))
        chosen = chosen[: max(int(_SECONDS_A_REPLY / seconds), 1)]

    waits = live_waits.waits(scene) if queue else _no_waits(scene)
    original = waits.by_role[Role.ORIGINAL] if isinstance(waits, Waits) else None
    found = mc.sweep_edge(
        process,
        scene.partition,
        edge,
        service=queue,
        positions=chosen,
        by=by,
        order=scene.workspace.order,
        tail_at=waits.x if isinstance(waits, Waits) else (),
        original_waits=(original["mean"], original["percentile"]) if original else None,
    )
    tried = [{"position": at, **landmark(trial)} for at, trial in zip(chosen, found, strict=True)]
    if waits is None:
        return {"reach": reach, "tried": tried, "note": CURVES_ONLY}

    panels = curves_panels(scene, waits)
    for spot, trial in zip(tried, found, strict=True):
        if not trial.failure:
            drawn = frame(trial, panels, score_cells(process.n_states, trial, original))
            spot["frame"] = drawn | {"ratios": packed(drawn["ratios"])}
    return {"reach": reach, "stamp": stamp(scene, waits), "tried": tried}


def trial_effort(small: mc.MAP, queue: QueueSetup | None) -> float:
    """About how many seconds an aggregated process takes to judge by itself."""
    return max(small.n_states / MOST_SWEPT_STATES * SWEPT, effort(small, queue) if queue else 0)


def trial_seconds(process: mc.MMPP, alone: float) -> float:
    """The seconds that a trial adds to a batch, if its `trial_effort` is `alone`."""
    n, in_line = process.n_states, isinstance(process, mc.BirthDeathMMPP)
    return max(alone - _SHARED_EFFORT, 0) + 1e-3 + (1e-6 * n if in_line else 3e-7 * n**2)


def within_reach(
    edge: int, limits: range, cost: Callable[[int], float], most: float
) -> tuple[int, int]:
    """The first and the last position whose cost is at `most`. It grows with the kept states."""

    def farthest(side: range) -> int:
        if cost(side[-1]) <= most:
            return side[-1]
        return side[bisect_left(side, True, key=lambda position: cost(position) > most) - 1]

    return farthest(range(edge, limits[0] - 1, -1)), farthest(range(edge, limits[-1] + 1))


def _no_waits(scene: Scene) -> str | None:
    """Why the queue has no answer, which the figure then says. None if it is only slow."""
    try:
        check_stable(scene.queue, scene.original)
    except InputError as error:
        return str(error)
    return None
