"""The exercise that a workspace holds. `docs/exercises.md` lists its fields."""

import hashlib
import json
from dataclasses import asdict, dataclass, fields
from typing import Any

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.formats import count, number, percent, percentile_name
from mmpp_core.queues import QueueSetup
from mmpp_core.reduction import Marking, Measure, Order
from mmpp_views.pages.queue.effort import effort
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.models import label
from mmpp_views.workspace.queue import check_stable
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import ORDERS, View, Workspace
from mmpp_views.workspace.views import Place

MEASURES = {
    "mean_wait": "The mean wait",
    "percentile": "A percentile",
    "curves": "The worse curve",
    "sqsd": "The SQSD",
    "dispersion": "The dispersion",
}
MOST_TITLE, MOST_TEXT = 80, 4_000
_MOST_EFFORT = 10
"""In seconds, for the original's queue: a student waits for it at the first Check."""


@dataclass(frozen=True)
class Task:
    title: str
    text: str
    """Plain, with TeX between dollars. It and the title are the author's own."""
    measure: Measure
    percentile: float
    within: float
    states: int
    sets: str
    """With the `order`, those that a student starts from."""
    order: Order

    @classmethod
    def of(cls, workspace: Workspace) -> "Task":
        """`exercise_of` checks it against the model."""
        given: dict[str, Any] = {
            each.name: workspace.exercise.get(each.name) for each in fields(cls)
        }
        texts = all(isinstance(given[name], str) for name in ("title", "text", "measure", "sets"))
        shares = all(type(x := given[n]) is float and 0 < x < 1 for n in ("percentile", "within"))
        if not (texts and shares and type(given["states"]) is int and given["order"] in ORDERS):
            raise InputError("The exercise is damaged: its task cannot be read. Get it again.")
        for name, most in (("title", MOST_TITLE), ("text", MOST_TEXT)):
            if len(given[name]) > most:
                raise InputError(
                    f"The exercise's {name} has {len(given[name]):,} characters, and its limit is "
                    f"{most:,}. Shorten it."
                )
        given["title"] = label(given["title"], MOST_TITLE) or "Exercise"
        given["text"] = "\n".join(label(line, MOST_TEXT) for line in given["text"].splitlines())
        return cls(**given)

    @property
    def of_a_wait(self) -> bool:
        return self.measure in ("mean_wait", "percentile")

    @property
    def subject(self) -> str:
        """Such as "the mean wait"."""
        if self.measure == "percentile":
            return f"the wait's {percentile_name(self.percentile)}"
        return "the" + MEASURES[self.measure].removeprefix("The")

    @property
    def target(self) -> str:
        return f"{100 * self.within:.12g}%"

    @property
    def sentence(self) -> str:
        budget = count(self.states, "state")
        return f"Bring {self.subject} within {self.target}, with at most {budget}."

    def error_text(self, error: float) -> str:
        """Such as "4.7% too long", with the digits that tell it from the target."""
        size, digits = abs(error), 2
        while (float(f"{size:.{digits}g}") > self.within) != (size > self.within):
            digits += 1
        shown = percent(size) if digits == 2 else f"{number(100 * size, digits=digits)}%"
        low, high = ("short", "long") if self.of_a_wait else ("low", "high")
        return f"{shown} too {low if error < 0 else high}"

    def outcome(self, marking: Marking) -> str:
        """Such as "the mean wait is 4.7% too long", for an attempt that was solved."""
        assert marking.error is not None
        subject, where = self.subject, "" if self.of_a_wait else " at its worst"
        if self.measure == "curves":
            subject += (
                ", the SQSD," if abs(marking.error) == marking.sqsd_error else ", the dispersion,"
            )
        return f"{subject} is {self.error_text(marking.error)}{where}"

    def fault(self, marking: Marking) -> str:
        """Why an attempt does not pass, or "" if it does."""
        if marking.states > self.states or marking.error is None:
            states = count(marking.states, "state")
            return f"The sets leave {states}, and the budget is {self.states:,}."
        if marking.passes:
            return ""
        return f"T{self.outcome(marking)[1:]}, and must be within {self.target}."


def exercise_of(scene: Scene) -> mc.Exercise:
    """The library's exercise, which the page and the command both mark by."""
    task, process = Task.of(scene.workspace), scene.original
    if not isinstance(process, mc.MMPP):
        raise InputError(
            "An exercise is about sets, and this MAP has none to merge, since its arrivals change "
            "its state. Open an MMPP."
        )
    queue = scene.queue if task.of_a_wait else None
    if queue:
        check_stable(queue, process)
    exercise = _exercise(process, task.measure, task.within, task.states, queue, task.percentile)
    if queue and effort(process, queue) > _MOST_EFFORT:
        raise InputError(
            f"This queue would take over {_MOST_EFFORT} s to solve, which is too slow to mark "
            "while a student waits. Use a smaller model or capacity, or measure a curve."
        )
    return exercise


@shared_cache(lambda exercise: footprint(exercise.process))
def _exercise(
    process: mc.MMPP,
    measure: Measure,
    within: float,
    states: int,
    queue: QueueSetup | None,
    percentile: float,
) -> mc.Exercise:
    return mc.Exercise(process, measure, within, states, service=queue, percentile=percentile)


def marking_of(scene: Scene) -> Marking:
    """How the scene's sets do in its exercise."""
    return exercise_of(scene).mark(scene.partition, order=scene.workspace.order)


def setting(scene: Scene) -> str:
    """The model and the queue, in words."""
    words = f"{scene.model.title}: {count(scene.original.n_states, 'state')}."
    return f"{words} Queue: {scene.queue.in_words(scene.original)}."


def identity(workspace: Workspace) -> str:
    """A hash of what the exercise asks. Its words and its start can change under an answer."""
    task = Task.of(workspace)
    queue = {name: value for name, value in workspace.queue.items() if value is not None}
    model = {name: value for name, value in workspace.model.items() if name != "title"}
    percentile = task.percentile if task.measure == "percentile" else None
    asked = task.measure, percentile, task.within, task.states
    return _hash([model, queue if task.of_a_wait else None, *asked])


def step_name(workspace: Workspace) -> str:
    """What a student's attempts are stored under."""
    return f"exercise-{_hash([identity(workspace), asdict(Task.of(workspace))])[:16]}"


def _hash(value: object) -> str:
    """A browser writes 1.0 as 1, so every number is taken as a float."""
    floats = json.loads(json.dumps(value), parse_int=float)
    return hashlib.sha256(json.dumps(floats, sort_keys=True).encode()).hexdigest()


def at_start(workspace: Workspace) -> Workspace:
    """The checked exercise as a student first sees it, and nothing else of the workspace."""
    task, view = Task.of(workspace), View(learn=Place(step_name(workspace)))
    start = Workspace(
        workspace.model, task.sets, task.order, workspace.queue, exercise=asdict(task), view=view
    )
    scene = Scene(start)
    exercise_of(scene)
    scene.check()
    return start
