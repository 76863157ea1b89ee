"""Checks of the student's sets, by the scorecard's own figures."""

import mmpp_core as mc
from mmpp_views.figures.formats import count, percent
from mmpp_views.figures.grading import relative_error
from mmpp_views.pages.learn.steps import Attempt, Check
from mmpp_views.pages.queue.results import solved
from mmpp_views.workspace.scene import Scene


def wait_error(scene: Scene) -> float:
    small, true = (solved(p, scene.queue).wait.mean() for p in (scene.aggregated, scene.original))
    return relative_error(small, true)


def _too_many(scene: Scene, most: int) -> str:
    states = scene.aggregated.n_states
    return f"You have {count(states, 'state')}, and may have {most}." if states > most else ""


def curves_goal(most: int, *, fewer: str, closer: str) -> Check:
    """At most `most` states, with both curves within 1%. The hints say how to get each."""

    def check(attempt: Attempt) -> str:
        scene = attempt.scene
        if excess := _too_many(scene, most):
            return f"{excess} {fewer}"
        error = mc.curve_errors(scene.original, scene.aggregated).worst
        return f"The worse curve is off by {percent(error)}. {closer}" if error > 0.01 else ""

    return check


def wait_goal(most: int, *, fewer: str, closer: str) -> Check:
    """At most `most` states, with the mean wait within 5%."""

    def check(attempt: Attempt) -> str:
        if excess := _too_many(attempt.scene, most):
            return f"{excess} {fewer}"
        error = abs(wait_error(attempt.scene))
        return f"The mean wait is off by {percent(error)}. {closer}" if error > 0.05 else ""

    return check
