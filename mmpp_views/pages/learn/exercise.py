"""A lecturer's exercise as a lesson of one step, with hints computed from the attempt."""

from mmpp_core.formats import count
from mmpp_views.figures.chain_table import set_name
from mmpp_views.pages.exercise.task import Task, exercise_of, step_name
from mmpp_views.pages.learn.steps import Attempt, Lesson, Step
from mmpp_views.pages.queue.effort import effort
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

_MOST_EFFORT = 2.0
"""In seconds, for finding the set that does most harm. Each takes about the original's solve."""


def _check(attempt: Attempt) -> str:
    scene = attempt.scene
    task = Task.of(scene.workspace)
    marking = exercise_of(scene).mark(scene.partition, order=scene.workspace.order)
    if marking.passes:
        return ""
    if marking.states > task.states:
        return f"{task.fault(marking)} Each state outside a set counts, so widen or join your sets."
    spare = task.states - marking.states
    advice = f"You may use {count(spare, 'more state')}." if spare else "Try moving an edge."
    return " ".join(filter(None, [task.fault(marking), _harm(scene), advice]))


def _harm(scene: Scene) -> str:
    merged = sum(bool(each.states) for each in scene.partition.sets)
    if merged < 2 or merged * effort(scene.original, scene.queue) > _MOST_EFFORT:
        return ""
    worst = exercise_of(scene).worst_set(scene.partition, order=scene.workspace.order)
    return f"Set {set_name(worst)} does most harm."


def _moral(attempt: Attempt) -> str:
    states = count(attempt.scene.aggregated.n_states, "state")
    return f"You met the target with {states}. Save your answer, and hand in the file."


def lesson_of(workspace: Workspace) -> tuple[Lesson, Step]:
    """It has no Markdown: `exercise.text.statement` shows the author's words."""
    step = Step(step_name(workspace), "", "", "", _check, _moral)
    return Lesson("", "", "workbench", [step], scored=True), step
