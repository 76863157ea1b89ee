"""The challenge: a stated error in the queue, with the fewest states."""

from functools import cache

import mmpp_core as mc
from mmpp_core.formats import count, percent
from mmpp_core.reduction import best_partitions
from mmpp_views.pages.learn.goals import wait_error
from mmpp_views.pages.learn.steps import Attempt, Lesson, Step
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import MOST_BUDGET, Workspace

EXAMPLE, TARGET = "voice-134", 0.005


@cache
def library_best() -> Scene:
    """The smallest of the library's suggestions that meets the target."""
    example = mc.example(EXAMPLE)
    budgets = range(1, MOST_BUDGET + 1)
    for _, partition in best_partitions(example.source, budgets, service=example.service):
        scene = Scene(Workspace({"kind": "example", "name": EXAMPLE}, str(partition)))
        if abs(wait_error(scene)) <= TARGET:
            return scene
    raise mc.ConvergenceError("The library found no sets that meet the challenge's target.")


def _check(attempt: Attempt) -> str:
    scene = attempt.scene
    if scene.aggregated.n_states == scene.original.n_states:
        return "That is the original itself. Merge some states."
    error = wait_error(scene)
    if abs(error) <= TARGET:
        return ""
    advice = (
        "Give the busy states a set of two states, with its edges where the bars vanish."
        if abs(error) > 0.5
        else "Move an edge one state at a time, and watch for the error to change sign."
    )
    return (
        f"The mean wait is {percent(abs(error))} too {'short' if error < 0 else 'long'}. {advice}"
    )


def _score(attempt: Attempt) -> str:
    best = library_best()
    mine, par = attempt.scene.aggregated.n_states, best.aggregated.n_states
    score = f"**Score: {round(100 * par / mine)}.** You used {count(mine, 'state')}"
    if mine > par:
        return f"{score}, and the library needs only {par}. Can you merge more?"
    return (
        f"{score}, which {'beats' if mine < par else 'equals'} the library's "
        f"`{best.partition}`. Errors can cancel at one load, so try your sets at another."
    )


LESSON = Lesson(
    "Challenge",
    "The fewest states",
    "workbench",
    [
        Step(
            "challenge",
            "Match the library",
            r"""Here are the 134 lines again, on a link at 98% load. Only the mean wait counts now,
and any sets are allowed. The library searches too, and

$$\text{score}=100\times\frac{\text{its states}}{\text{your states}}.$$""",
            f"Bring the mean wait within {percent(TARGET)}, with as few states as you can.",
            _check,
            _score,
            sets="0-134:1",
        )
    ],
    EXAMPLE,
    scored=True,
)
