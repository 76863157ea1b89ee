"""The lessons in order: opening a step, and marking it."""

import math
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import is_numeral, read_number
from mmpp_views.pages.exercise.task import at_start
from mmpp_views.pages.learn import (
    aggregation,
    challenge,
    excision,
    exercise,
    link,
    modulation,
    overload,
    square_wave,
)
from mmpp_views.pages.learn.steps import Attempt, Lesson, Step
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import ORDERS, View, Workspace
from mmpp_views.workspace.views import Place

LESSONS = tuple(
    each.LESSON
    for each in (modulation, square_wave, excision, aggregation, overload, link, challenge)
)
STEPS = {step.name: (lesson, step) for lesson in LESSONS for step in lesson.steps}
NAMES: list[str] = list(STEPS)
_AGAIN = "Press Start again to bring back this step's own."


@dataclass(frozen=True)
class Mark:
    right: bool
    words: str


def current(workspace: Workspace) -> tuple[Lesson, Step]:
    if workspace.exercise:
        return exercise.lesson_of(workspace)
    return STEPS.get(workspace.view.learn.step, STEPS[NAMES[0]])


def destination(workspace: Workspace, wish: str) -> str:
    """`wish` is a step's name, "next" or "back". Anything else stays put."""
    name = wish if wish in STEPS else current(workspace)[1].name
    if name not in STEPS:  # An exercise stands alone.
        return name
    here = NAMES.index(name) + {"next": 1, "back": -1}.get(wish, 0)
    return NAMES[min(max(here, 0), len(NAMES) - 1)]


def opening(name: str, attempt: object = None) -> Workspace:
    """The lessons' workspace at a step, with the "sets", "order" and "slider" of an `attempt`.

    What the attempt lacks, or has amiss, is as the step starts.
    """
    lesson, step = STEPS[name]
    given = attempt if isinstance(attempt, Mapping) else {}
    slider = Place.read({"slider": step.slider.start, **given}).slider if step.slider else 0.0
    view = View(learn=Place(name, slider))
    if not lesson.example:
        return replace(Workspace.first(), view=view)
    start = Workspace({"kind": "example", "name": lesson.example}, step.sets, view=view)
    return resumed(start, given)


def resumed(start: Workspace, attempt: object) -> Workspace:
    """With the attempt's "sets" and "order", if they fit."""
    match attempt:
        case {"sets": str(sets), "order": order} if order in ORDERS:
            with suppress(InputError):
                Scene(work := replace(start, sets=sets, order=order)).check()
                return work
    return start


def lesson_work(workspace: Workspace) -> Workspace:
    """The step that any workspace is at, with the attempt at it, and nothing else of its work."""
    if workspace.exercise:
        with suppress(InputError):
            start = at_start(workspace)
            view = replace(workspace.view, learn=start.view.learn)
            return replace(start, sets=workspace.sets, order=workspace.order, view=view)
        return opening(NAMES[0])
    name, place = current(workspace)[1].name, workspace.view.learn
    if place.step != name or astray(Scene(workspace)):
        return opening(name)
    attempt = {"sets": workspace.sets, "order": workspace.order, "slider": place.slider}
    return replace(opening(name, attempt), view=workspace.view)


def astray(scene: Scene) -> str:
    """Says so if the work is not what the step is about."""
    lesson, _ = current(scene.workspace)
    if not lesson.example:
        return ""
    if scene.workspace.model != {"kind": "example", "name": lesson.example}:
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
        attempt = attempt_at(scene, read_answer(text, step.units) if step.asks else 0.0)
        if step.asks and step.sets and lesson.example and scene.workspace.sets != step.sets:
            return Mark(False, f"The question is about other sets. {_AGAIN}")
        if hint := step.check(attempt):
            return Mark(False, hint)
    except InputError as error:
        return Mark(False, str(error))
    return Mark(True, step.moral if isinstance(step.moral, str) else step.moral(attempt))


def read_answer(text: str, units: Sequence[str] = ()) -> float:
    """A number, which may be times or over π, and then one of `units`. All of `text` must be read.

    >>> read_answer("62 lines", ["lines"]), read_answer("3/8"), round(read_answer("6/π"), 3)
    (62.0, 0.375, 1.91)
    """
    text, unit = " ".join(text.split()), "|".join(map(re.escape, units))
    parts = re.fullmatch(rf"(.*?) ?(?:([/*×·]?) ?(π|pi))? ?(?:{unit})?", text, re.IGNORECASE)
    assert parts
    number, operator, pi = parts.groups()
    # 1/2π could be 1/(2π) or π/2.
    if is_numeral(number) and not (pi and not operator and "/" in number):
        with suppress(InputError):  # Such as 1,552, which could be either of two numbers.
            return read_number(number) * (math.pi ** (-1 if operator == "/" else 1) if pi else 1)
    fault = f"{quoted(text)} could not be read as one number. " if text else ""
    after = f", alone or with “{units[0]}”" if units else ""
    raise InputError(f"{fault}Type your answer as a number, such as 12.5 or 3/8{after}.")
