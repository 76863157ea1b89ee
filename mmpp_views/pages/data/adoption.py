"""Makes the fitted model the one that the other pages work on."""

from contextlib import suppress
from statistics import fmean

import mmpp_core as mc
from mmpp_core.formats import count
from mmpp_views.pages.data.fit import fitted
from mmpp_views.pages.data.source import part, trace_name
from mmpp_views.pages.data.survey import surveyed
from mmpp_views.pages.data.waits import FROM_FILE, MEASURED, PHASES, REPLAY, queue_for
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.models import MAX_TITLE, describe_item
from mmpp_views.workspace.queue import queue_setup
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def adoption(scene: Scene) -> tuple[Json, dict[str, str]]:
    """The changes and the items. The page's queue goes along, or else the file's service times."""
    fit = fitted(scene)
    if not fit:
        raise mc.InputError(
            "There is no fit to this trace yet. Press “Fit an MMPP” or “Fit a MAP” first."
        )
    description, items = describe_item(f"Fit to {trace_name(scene)}"[:MAX_TITLE], fit.process)
    changes = adopt(description, scene.workspace, None)
    queue = _queue(scene, fit.process) or _measured_queue(scene, fit.process)
    return changes | ({"queue": queue} if queue else {}), items


def _queue(scene: Scene, process: mc.MAP) -> Json | None:
    """The page's queue as the workspace holds one, or None if it is refused.

    A mean that was not measured goes as a load, by which the Size page knows to warn of it.
    """
    found = surveyed(scene)
    with suppress(mc.InputError):
        times = found["services"]
        queue = queue_for(scene, found["mean_rate"], fmean(times) if times else None)
        if queue["kind"] not in FROM_FILE or "load" in part(scene, "queue"):
            queue["load"] = queue.pop("mean") * process.mean_rate / queue["servers"]
        if queue["kind"] == PHASES:
            return queue | {"shape": REPLAY.result(scene)["shape"]}
        return queue | ({"shape": times} if queue["kind"] == MEASURED else {})
    return None


def _measured_queue(scene: Scene, process: mc.MAP) -> Json | None:
    """The file's service times, if it has any, with the fewest servers that keep up."""
    if not any(times := surveyed(scene)["services"] or ()):
        return None
    servers = int(fmean(times) * process.mean_rate) + 1
    return {"kind": MEASURED, "shape": times, "mean": fmean(times), "servers": servers}


def in_use(scene: Scene) -> bool:
    """Whether the open model is the fitted one."""
    fit = fitted(scene)
    return bool(
        fit and scene.workspace.model.get("item") == describe_item("", fit.process)[0]["item"]
    )


def other_queue(scene: Scene) -> str:
    """Says so if the other pages' queue is not this page's."""
    if (queue := _queue(scene, scene.original)) is None:
        refused = "Their queue is not this page's, which is refused under “The wait”."
        if (kept := scene.workspace.queue) == _measured_queue(scene, scene.original):
            servers = count(kept["servers"], "server")
            return f"{refused} Theirs has the file's service times, and {servers} to keep up."
        return refused
    with suppress(mc.InputError):
        ours, theirs = queue_setup(queue, scene.model), scene.queue
        if (ours.service, ours.options()) == (theirs.service, theirs.options()):
            return ""
    return "Their queue is not this page's. Press “Use this model” to carry it over."
