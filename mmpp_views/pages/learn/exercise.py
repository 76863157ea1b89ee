"""A lecturer's exercise as a lesson of one step, with hints computed from the attempt."""

from mmpp_core.formats import count, percent, percentile_name
from mmpp_core.reduction import PERCENTILE
from mmpp_views.figures.chain_table import set_name
from mmpp_views.pages.aggregate.scorecard import Score
from mmpp_views.pages.exercise.task import Task, exercise_of, marking_of, step_name
from mmpp_views.pages.learn.steps import Attempt, Lesson, Step
from mmpp_views.pages.queue.effort import effort
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

_MOST_EFFORT = 2.0
"""In seconds, for finding the set that does most harm. Each takes about the original's solve."""


def _check(attempt: Attempt) -> str:
    scene = attempt.scene
    task, marking = Task.of(scene.workspace), marking_of(scene)
    if marking.passes:
        return ""
    if marking.states > task.states:
        return f"{task.fault(marking)} Each state outside a set counts, so widen or join your sets."
    advice = "Try moving an edge."
    if spare := task.states - marking.states:
        advice = f"You may use {count(spare, 'more state')}."
    elif any(len(each.indices) == scene.original.n_states for each in scene.partition.sets):
        advice = "Try two sets of one state each." if task.states == 2 else ""
    return " ".join(filter(None, [task.fault(marking), _harm(scene), advice]))


def _harm(scene: Scene) -> str:
    merged = sum(bool(each.states) for each in scene.partition.sets)
    if merged < 2 or merged * effort(scene.original, scene.queue) > _MOST_EFFORT:
        return ""
    worst = exercise_of(scene).worst_set(scene.partition, order=scene.workspace.order)
    return f"Set {set_name(worst)} does most harm."


def _moral(attempt: Attempt) -> str:
    marking = marking_of(attempt.scene)
    states, outcome = (
        count(marking.states, "state"),
        Task.of(attempt.scene.workspace).outcome(marking),
    )
    return f"You met the target with {states}: {outcome}. Save your answer, and hand in the file."


def has_own_percentile(workspace: Workspace) -> bool:
    """Whether its exercise asks for one that the scorecard lacks."""
    task = workspace.exercise
    return task.get("measure") == "percentile" and task.get("percentile") != PERCENTILE


def percentile_score(scene: Scene) -> Score:
    """It takes the place of the scorecard's percentile."""
    task, error = Task.of(scene.workspace), marking_of(scene).error
    name = f"Error in {percentile_name(task.percentile)}"
    if error is None:
        return name, "–", ""
    return name, percent(error, signed=True), "good" if abs(error) <= task.within else "bad"


def lesson_of(workspace: Workspace) -> tuple[Lesson, Step]:
    """It has no Markdown: `exercise.text.statement` shows the author's words."""
    step = Step(step_name(workspace), "", "", "", _check, _moral)
    return Lesson("", "", "workbench", [step], scored=True), step
