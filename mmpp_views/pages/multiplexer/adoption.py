"""Makes the superposition the model that the other pages work on."""

import mmpp_core as mc
from mmpp_core.formats import count
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_GENERAL_STATES
from mmpp_views.pages.multiplexer.case import PATHS, Case, case_of
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def obstacle(case: Case) -> str:
    """Why the other pages cannot take this superposition, if they cannot."""
    link = case.traffic
    limit = MAX_BIRTH_DEATH_STATES if link.states(1) <= 2 else MAX_GENERAL_STATES
    if link.states(case.count) <= limit:
        return ""
    return f"The other pages take at most {limit:,} lumped states, so they cannot use this model."


def _queue(case: Case) -> Json:
    data, mean = case.traffic.data, case.traffic.service.mean
    queue: Json = {"kind": "deterministic" if case.voice else "exponential", "mean": mean}
    if not data:
        return queue
    if case.voice:
        rate = case.count * case.sender.mean_rate
        parts = [["deterministic", mean, rate], ["exponential", data[1].mean, data[0]]]
        queue = {"kind": "mixed", "shape": parts, "mean": case.load / (rate + data[0])}
    sources = "voice" if case.voice else "source"
    return queue | {"classes": {"sources": sources, "data_rate": data[0]}}


def adoption(scene: Scene, report: Report) -> Json:
    """The sources and the data as one process, and a queue that keeps them apart."""
    case = case_of(scene)
    if words := obstacle(case):
        raise mc.InputError(words)
    process = case.traffic.arrivals(case.count)
    title = count(case.count, "voice line" if case.voice else "source")
    title += " and data" * bool(case.data) + ", two-state fit" * case.two_state
    description, items = describe_item(title, process)
    changes = adopt(description, scene.workspace, None) | {"queue": _queue(case)}
    return {"edit": changes, "items": items, "item": description["item"]}


ADOPT = Job("multiplexer-adopt", adoption, PATHS)


def in_use(scene: Scene, job: Job = ADOPT) -> bool:
    """Whether the model that `job` made is the open one."""
    adopted = job.result(scene)
    return bool(adopted and adopted["item"] == scene.workspace.model.get("item"))
