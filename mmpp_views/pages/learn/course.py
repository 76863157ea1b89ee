"""The lessons in order: opening a step, and marking it."""

import math
import re
from dataclasses import dataclass

from mmpp_core.errors import InputError
from mmpp_views.pages.learn import (
    aggregation,
    challenge,
    excision,
    link,
    modulation,
    overload,
    square_wave,
)
from mmpp_views.pages.learn.steps import Attempt, Lesson, Step
from mmpp_views.workspace.model_choice import choose, picked
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json, Workspace

LESSONS = tuple(
    each.LESSON
    for each in (modulation, square_wave, excision, aggregation, overload, link, challenge)
)
STEPS = {step.name: (lesson, step) for lesson in LESSONS for step in lesson.steps}
NAMES = list(STEPS)
_AGAIN = "Press Start again to bring back this step's own."


@dataclass(frozen=True)
class Mark:
    right: bool
    words: str


def current(workspace: Workspace) -> tuple[Lesson, Step]:
    return STEPS.get(workspace.view.learn.step, STEPS[NAMES[0]])


def destination(workspace: Workspace, wish: str) -> str:
    """`wish` is a step's name, "next" or "back". Anything else stays put."""
    here = NAMES.index(current(workspace)[1].name) + {"next": 1, "back": -1}.get(wish, 0)
    return wish if wish in STEPS else NAMES[min(max(here, 0), len(NAMES) - 1)]


def opening(workspace: Workspace, name: str) -> Json:
    """The changes that load a step. They are one step to undo, and an own model is kept."""
    lesson, step = STEPS[name]
    place = {"view.learn": {"step": name, "slider": step.slider.start if step.slider else 0}}
    if not lesson.example:
        return place
    work: Json = {"sets": step.sets, "order": Workspace.order, "fits": {}, "pins": []}
    view: Json = {"view.selected": None, "view.overlays": [], "view.log_scale": False}
    return choose(workspace, lesson.example) | work | view | place


def astray(scene: Scene) -> str:
    """Says so if the work is no longer what the step is about, as after an undo."""
    lesson, _ = current(scene.workspace)
    if not lesson.example:
        return ""
    if picked(scene.workspace) != lesson.example:
        return f"Another model is open. {_AGAIN}"
    if scene.queue != Scene(Workspace(scene.workspace.model)).queue:
        return f"The queue has been changed. {_AGAIN}"
    return ""


def attempt_at(scene: Scene, typed: float = 0.0) -> Attempt:
    if reason := astray(scene):
        raise InputError(reason)
    slider = current(scene.workspace)[1].slider
    return Attempt(scene, slider.snapped(scene.view.learn.slider) if slider else 0.0, typed)


def mark(scene: Scene, text: str) -> Mark:
    """`text` is what the student typed, if the step asks for a number."""
    lesson, step = current(scene.workspace)
    try:
        attempt = attempt_at(scene, _number(text) if step.asks else 0.0)
        if step.asks and step.sets and lesson.example and scene.workspace.sets != step.sets:
            return Mark(False, f"The question is about other sets. {_AGAIN}")
        if hint := step.check(attempt):
            return Mark(False, hint)
    except InputError as error:
        return Mark(False, str(error))
    return Mark(True, step.moral if isinstance(step.moral, str) else step.moral(attempt))


def _number(text: str) -> float:
    """It may be followed by its unit, as in "62 lines"."""
    digits = re.sub(r"(?<=\d)[^\d]+$", "", text.strip())
    try:
        value = float(digits.replace(",", ".").replace("−", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError("Type your answer as a number, such as 12.5.")
    return value
