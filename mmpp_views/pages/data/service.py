"""The queue that the Data page's controls describe."""

import mmpp_core as mc
from mmpp_core.checks import positive_number, whole_number
from mmpp_core.files import read_number
from mmpp_views.figures.formats import count, number
from mmpp_views.pages.data.source import part
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

SERVICES = {"deterministic": "Deterministic", "exponential": "Exponential"}
MEASURED = "empirical"
PHASES = "phase-type"
FROM_FILE = {MEASURED: "From the file", PHASES: "Phase-type fit"}
FIRST_LOAD = 0.5
"""At a high load, a few long queues make all of a trace's wait."""


def _number(text: object, name: str) -> float:
    try:
        return read_number(str(text))
    except mc.InputError as error:
        raise mc.InputError(f"{name}: {error}") from None


def queue_for(scene: Scene, mean_rate: float, measured: float | None) -> Json:
    """The "kind" of service, its "mean", and the "servers". `measured` is the file's mean."""
    given = part(scene, "queue")
    kind = str(given.get("kind", MEASURED if measured else "deterministic"))
    if kind in FROM_FILE and not measured:
        raise mc.InputError(
            "The trace has no service times. Pick their column, or choose another service time."
        )
    name = "The number of servers"
    servers = whole_number(_number(given.get("servers", 1), name), name)
    usual = measured * mean_rate / servers if measured and kind in FROM_FILE else FIRST_LOAD
    load = positive_number(_number(given.get("load", usual), "The load"), "The load")
    if load >= 1:
        raise mc.InputError(
            f"The load is {number(load)} with {count(servers, 'server')}, so the queue "
            "grows without bound. Type a load below 1"
            + ("." if "load" in given else ", or add servers.")
        )
    return {"kind": kind, "mean": load * servers / mean_rate, "servers": servers}
