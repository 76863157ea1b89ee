"""The server's half of `assets/edge-sweeps.js`: an edge's errors and frames, some at a time.

The browser names the positions, nearest first. The reply has as many of them as a fraction of a
second allows, and the `reach` of positions that are light enough to sweep at all.
"""

import json
import zlib
from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace

import orjson

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.reduction import Bands, Trial
from mmpp_views.figures.panels import Panel, tail_panel
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.frames import frame
from mmpp_views.pages.aggregate.plots import curves_panels
from mmpp_views.pages.aggregate.scorecard import MOST_SWEPT_STATES, score_cells
from mmpp_views.pages.aggregate.waits import SWEPT, Waits, swept_queue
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
_DIGITS = 9
"""Errors that agree to so many decimals are equal, as they are for `EdgeSweep.best`."""
_LARGEST_ERROR = 1e99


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
    """Many positions have `parts` in common, so each is sent once, and frames give its index."""
    work, edge, positions = json.loads(question)
    reply = sweep(Scene.read(work), edge, positions)
    listed: dict[bytes, int] = {}
    for drawn in (spot["frame"] for spot in reply.get("tried", ()) if "frame" in spot):
        drawn["parts"] = [listed.setdefault(_json(part), len(listed)) for part in drawn["parts"]]
    if listed:
        reply["parts"] = [*map(orjson.loads, listed)]
    return question, _json(reply)


def _json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def _sweep(scene: Scene, edge: int, positions: list[int]) -> Json:
    process, queue = scene.mmpp, swept_queue(scene)
    n, in_line = process.n_states, isinstance(process, mc.BirthDeathMMPP)
    if not in_line and n > _MOST_GENERAL_STATES:
        return {"note": TOO_HEAVY}
    by = StateAxis.of(process, scene.view.state_order).by
    bands = Bands(process, scene.partition, by)
    limits = bands.positions(edge)

    def cost(position: int) -> float:
        """In seconds. It grows with the states that are kept, so it is greatest at one end."""
        moved = replace(scene.workspace, sets=str(bands.moved(edge, position)))
        small = Scene(moved).aggregated
        return max(small.n_states / MOST_SWEPT_STATES * SWEPT, effort(small, queue) if queue else 0)

    def farthest(side: range) -> int:
        if cost(side[-1]) <= SWEPT:
            return side[-1]
        return side[bisect_left(side, True, key=lambda position: cost(position) > SWEPT) - 1]

    if cost(edge) > SWEPT:
        return {"note": TOO_HEAVY}
    reach = farthest(range(edge, limits[0] - 1, -1)), farthest(range(edge, limits[-1] + 1))
    chosen = [each for each in dict.fromkeys(positions) if reach[0] <= each <= reach[1]]
    if chosen:
        solving = max(cost(min(chosen)) - _SHARED_EFFORT, cost(max(chosen)) - _SHARED_EFFORT, 0)
        aggregating = 1e-3 + (1e-6 * n if in_line else 3e-7 * n**2)
        chosen = chosen[: max(int(_SECONDS_A_REPLY / (solving + aggregating)), 1)]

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
    tried = [_spot(position, trial) for position, trial in zip(chosen, found, strict=True)]
    if waits is None:
        return {"reach": reach, "tried": tried, "note": CURVES_ONLY}

    panels = curves_panels(scene, waits)
    for spot, trial in zip(tried, found, strict=True):
        if not trial.failure:
            scores = score_cells(n, trial, original)
            spot["frame"] = frame(str(trial.partition), _with(trial, panels), scores, scene.look)
    return {"reach": reach, "stamp": stamp(scene, waits), "tried": tried}


def _no_waits(scene: Scene) -> str | None:
    """Why the queue has no answer, which the figure then says. None if it is only slow."""
    try:
        check_stable(scene.queue, scene.original)
    except InputError as error:
        return str(error)
    return None


def _spot(position: int, trial: Trial) -> Json:
    """A point of the landscape. JSON has no infinity."""

    def finite(error: float | None) -> float | None:
        return None if error is None else round(min(error, _LARGEST_ERROR), _DIGITS)

    curves = max(trial.sqsd_error or 0, trial.dispersion_error or 0) if trial.curves else None
    return {
        "position": position,
        "errors": [finite(e) for e in (curves, trial.mean_wait_error, trial.percentile_error)],
        "worst": finite(trial.worst_error),
        "states": trial.process and trial.process.n_states,
    }


def _with(trial: Trial, panels: Sequence[Panel]) -> list[Panel]:
    """The panels, with the trial's curves as the aggregated process's."""
    assert trial.curves is not None
    curves = trial.curves.sqsd, trial.curves.dispersion, trial.tail
    moved = [
        panel if curve is None else replace(panel, curves={**panel.curves, Role.AGGREGATED: curve})
        for panel, curve in zip(panels, curves, strict=True)
    ]
    tail = moved[-1]
    if not tail.message:  # Its floor depends on every curve.
        moved[-1] = tail_panel(tail.x, tail.curves, "")
    return moved
