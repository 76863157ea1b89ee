"""The dialog's fields, made into an exercise and tried by the library."""

from collections.abc import Mapping
from dataclasses import replace

import mmpp_core as mc
from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import read_number
from mmpp_core.formats import count
from mmpp_core.reduction import LEAST_TARGET, PERCENTILE
from mmpp_views.pages.exercise.task import Task, at_start, exercise_of, marking_of
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

LABELS = {"percentile": "Percentile", "within": "Error to reach (%)", "states": "Most states"}


def drafted(scene: Scene) -> Scene:
    """The exercise, at its start, that the fields in `scene.arguments` set on the work."""
    draft, work = scene.arguments, scene.workspace
    percentile = PERCENTILE
    if draft.get("measure") == "percentile":
        percentile = _fraction(draft, "percentile", 1, 99.9999, example=99)
    states = _number(draft, "states", example=4)
    if not (states.is_integer() and 1 <= states < 1e9):
        raise InputError(f"“Most states” is {states:g}. Type a whole number from 1, such as 4.")
    task = {name: draft.get(name) for name in ("title", "text", "measure")} | {
        "percentile": percentile,
        "within": _fraction(draft, "within", 100 * LEAST_TARGET, 99, example=1),
        "states": int(states),
        "sets": work.sets if draft.get("from_here") else _one_set(scene),
        "order": work.order,
    }
    return Scene(at_start(replace(work, exercise=task)))


def draft_of(scene: Scene) -> Json:
    """The fields that would set the scene's exercise."""
    task = Task.of(scene.workspace)
    draft: Json = {"title": task.title, "text": task.text, "measure": task.measure}
    if task.measure == "percentile":
        draft["percentile"] = f"{100 * task.percentile:.12g}"
    return draft | {
        "within": task.target.removesuffix("%"),
        "states": str(task.states),
        "from_here": task.sets != _one_set(scene),
    }


def _one_set(scene: Scene) -> str:
    return f"0-{scene.original.n_states - 1}:1"


def _number(draft: Mapping[str, object], name: str, *, example: float) -> float:
    text = str(draft.get(name, "")).strip().removesuffix("%").removesuffix("th")
    try:
        return read_number(text)
    except InputError as error:
        fault = (
            f"is {quoted(text)}. {error}"
            if text
            else f"is empty. Type a number, such as {example}."
        )
        raise InputError(f"“{LABELS[name]}” {fault}") from None


def _fraction(
    draft: Mapping[str, object], name: str, least: float, most: float, *, example: float
) -> float:
    if not least <= (value := _number(draft, name, example=example)) <= most:
        raise InputError(
            f"“{LABELS[name]}” is {value:g}, but it must be from {least:g} to {most:g}. "
            f"Type a percentage, such as {example}."
        )
    return float(f"{value / 100:.14g}")


def unanswered(scene: Scene) -> Scene:
    """As `drafted`, but it refuses an exercise whose start is an answer to it."""
    start = drafted(scene)
    if marking_of(start).passes:
        if scene.arguments.get("from_here"):
            raise InputError(
                "Your present sets already meet the target, so the exercise would hold its answer. "
                "Switch off “Start from my present sets”, or change the sets."
            )
        raise InputError(
            "One state already meets the target, and students start from that. "
            f"Lower “{LABELS['within']}”, or choose another measure."
        )
    return start


def find_best(scene: Scene, report: Report) -> Json:
    """The library's "sets", what they reach in "words", any "warnings", and what they are "of"."""
    report(0, "Solving the original")
    start = unanswered(scene)
    task, exercise = Task.of(start.workspace), exercise_of(start)
    best = exercise.best(order=task.order, progress=lambda done: report(done, "Searching"))
    warnings = []
    if not best.passes:
        warnings.append(
            "The library found no sets that meet the target. Its search is not exhaustive, so you "
            "may still share the exercise. Otherwise allow a larger error, or more states."
        )
    if name := start.workspace.model.get("name"):
        own = mc.example(name).partition
        if exercise.mark(own, order=task.order).passes:
            warnings.append(
                f"This example's own sets, {own}, meet the target. The exercise does not show "
                "them, but the Aggregate page does. A smaller error or budget rules them out."
            )
    return {
        "sets": str(best.partition),
        "words": f"With {count(best.states, 'state')}, {task.outcome(best)}.",
        "warnings": warnings,
        "of": scene.arguments,
    }


BEST = Job("exercise-best", find_best, ("model", "queue", "sets", "order"))
