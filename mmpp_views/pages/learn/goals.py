"""Checks of the student's sets, by the scorecard's own measures."""

from collections.abc import Callable
from functools import partial

import mmpp_core as mc
from mmpp_core.formats import count, percent
from mmpp_views.figures.grading import relative_error
from mmpp_views.pages.learn.steps import Attempt, Check
from mmpp_views.pages.queue.results import solved
from mmpp_views.workspace.scene import Scene


def wait_error(scene: Scene) -> float:
    small, true = (solved(p, scene.queue).wait.mean() for p in (scene.aggregated, scene.original))
    return relative_error(small, true)


def curve_error(scene: Scene) -> float:
    return mc.curve_errors(scene.original, scene.aggregated).worst


def _goal(
    what: str, error: Callable[[Scene], float], within: float, most: int, *, fewer: str, closer: str
) -> Check:
    """At most `most` states, and an `error` `within` bounds. The hints say how to get each."""

    def check(attempt: Attempt) -> str:
        if (states := attempt.scene.aggregated.n_states) > most:
            return f"You have {count(states, 'state')}, and may have {most}. {fewer}"
        off = abs(error(attempt.scene))
        return f"{what} is off by {percent(off)}. {closer}" if off > within else ""

    return check


curves_goal = partial(_goal, "The worse curve", curve_error, 0.01)
wait_goal = partial(_goal, "The mean wait", wait_error, 0.05)
