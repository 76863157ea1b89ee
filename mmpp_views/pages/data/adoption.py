"""Makes the fitted model the one that the other pages work on."""

from contextlib import suppress

import mmpp_core as mc
from mmpp_views.pages.data.fit import fitted
from mmpp_views.pages.data.source import trace_name
from mmpp_views.pages.data.survey import surveyed
from mmpp_views.pages.data.waits import MEASURED, PHASES, REPLAY, queue_for
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.models import MAX_TITLE, describe_item
from mmpp_views.workspace.queue import queue_setup
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def adoption(scene: Scene) -> tuple[Json, dict[str, str]]:
    """The changes and the items. The page's queue goes along, unless it is at fault."""
    fit = fitted(scene)
    if not fit:
        raise mc.InputError(
            "There is no fit to this trace yet. Press “Fit an MMPP” or “Fit a MAP” first."
        )
    description, items = describe_item(f"Fit to {trace_name(scene)}"[:MAX_TITLE], fit.process)
    changes = adopt(description, scene.workspace, None)
    return changes | ({"queue": queue} if (queue := _queue(scene)) else {}), items


def _queue(scene: Scene) -> Json | None:
    """The page's queue as the workspace holds one, or None if it is refused."""
    found = surveyed(scene)
    with suppress(mc.InputError):
        times = found["services"]
        queue = queue_for(scene, found["mean_rate"], sum(times) / len(times) if times else None)
        if queue["kind"] == PHASES:
            return queue | {"shape": REPLAY.result(scene)["shape"]}
        return queue | ({"shape": times} if queue["kind"] == MEASURED else {})
    return None


def in_use(scene: Scene) -> bool:
    """Whether the open model is the fitted one."""
    fit = fitted(scene)
    return bool(
        fit and scene.workspace.model.get("item") == describe_item("", fit.process)[0]["item"]
    )


def other_queue(scene: Scene) -> str:
    """Says so if the other pages' queue is not this page's."""
    if (queue := _queue(scene)) is None:
        return "Their queue is not this page's, which is refused under “The wait”."
    with suppress(mc.InputError):
        ours, theirs = queue_setup(queue, scene.model), scene.queue
        if (ours.service, ours.options()) == (theirs.service, theirs.options()):
            return ""
    return "Their queue is not this page's. Press “Use this model” to carry it over."
