"""A tuned model in the workspace, and the warnings that follow it to each page and the report.

Beside the model, `fits["tuning"]` holds the "loads" that it was tuned for, if any, and the
library's "warnings". Work that lacks it has no warnings to give.
"""

from collections.abc import Iterable

from mmpp_core import MAP
from mmpp_core.files import model_to_json
from mmpp_core.reduction import Reduction, load_warnings, reworded
from mmpp_views.figures.theme import Role
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_BY_QUEUE = "Switch on “By the queue” on the Aggregate page, and search again."
_RETUNE = "Load it again from “Best models” on the Aggregate page, which tunes for this load."
_OVERLOADED = "No model is tuned for a load of 1 or more, so rely on the original."


def tuned_changes(tuned: Reduction[MAP]) -> Json:
    """The changes to the workspace that load it."""
    tuning = {"loads": tuned.loads, "warnings": tuned.warnings}
    return {"fits.tuned": model_to_json(tuned.process), "fits.tuning": tuning}


def page_warnings(warnings: Iterable[str], load: float = 0.0) -> list[str]:
    """The library's warnings, with remedies that name the dashboard's controls."""
    return reworded(warnings, service=_BY_QUEUE, loads=_RETUNE if load < 1 else _OVERLOADED)


def tuned_warnings(scene: Scene, *, named: bool = False) -> list[str]:
    """Those of the loaded model at the workspace's load. If `named`, each says whose it is."""
    tuning, load = scene.workspace.fits.get("tuning"), scene.queue.load(scene.original)
    if Role.TUNED not in scene.fits:
        return []
    warnings: list[str] = []
    match tuning:
        case {"loads": [float(low), float(high)]}:
            warnings += load_warnings(load, (low, high))
    match tuning:
        case {"warnings": [*texts]}:
            warnings += map(str, texts)
    return [f"{Role.TUNED.label}: " * named + text for text in page_warnings(warnings, load)]
