"""The waits by which the Aggregate page judges a reduction.

Small models are solved within the drag's own request. Large ones are jobs, which start on release.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

import mmpp_core as mc
from mmpp_core.queues import FAINT, QueueSetup
from mmpp_views.figures.grading import relative_error
from mmpp_views.figures.theme import Role
from mmpp_views.pages.queue.effort import LIVE, effort
from mmpp_views.pages.queue.results import solved, wait_grid
from mmpp_views.pages.queue.summary import error_text, wait_summary
from mmpp_views.server.jobs import Job, PendingError, Report
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.queue import check_stable
from mmpp_views.workspace.scene import Scene, rival
from mmpp_views.workspace.state import Json

SWEPT = 0.06
"""The most effort that each position of a swept edge may take."""
MOST_SWEPT_STATES = 140
"""With more aggregated states, trying an edge's positions is too slow for a request."""


@dataclass(frozen=True)
class Waits:
    x: list[float]
    by_role: dict[Role, Json]
    """Each is a `wait_summary`, with the "tail" at `x`."""

    def error(self, figure: str) -> float:
        """The aggregated process's relative error in the "mean" or the "percentile"."""
        return relative_error(*(self.by_role[r][figure] for r in (Role.AGGREGATED, Role.ORIGINAL)))

    def graded(self, figure: str, role: Role = Role.AGGREGATED) -> tuple[str, str]:
        """An error in words, and its grade."""
        return error_text(self.by_role[role], self.by_role[Role.ORIGINAL], figure)


@shared_cache(lambda _: 2**22)
def wait_figures(process: mc.MAP, setup: QueueSetup, x: tuple[float, ...] | None) -> Json:
    """The `wait_summary`, and the "tail" at "x". Without `x`, the tail's own length sets it."""
    queue = solved(process, setup)
    grid = wait_grid(queue, setup) if x is None else np.array(x)
    tail = queue.wait.sf(grid, atol=FAINT)
    return wait_summary(queue) | {"x": grid.tolist(), "tail": tail.tolist()}


def _others(scene: Scene) -> dict[Role, mc.MAP]:
    """Pins have a job of their own, so that a large one leaves a drag's waits live."""
    compared = scene.compared().items()
    return {r: each for r, each in compared if each is not scene.original and r is not Role.PINNED}


def original_waits(scene: Scene, _: Report) -> Json:
    return wait_figures(scene.original, scene.queue, None)


def other_waits(scene: Scene, _: Report) -> Json:
    x = tuple(ORIGINAL.result(scene)["x"])
    return {role.name: wait_figures(each, scene.queue, x) for role, each in _others(scene).items()}


def pins_waits(scene: Scene, _: Report) -> Json:
    x = tuple(ORIGINAL.result(scene)["x"])
    return {"pins": [wait_figures(each, scene.queue, x) for each in scene.pinned]}


ORIGINAL = Job(
    "original-waits",
    original_waits,
    ("model", "queue"),
    quick=lambda scene: effort(scene.original, scene.queue) <= 4 * LIVE,
)
OTHERS = Job(
    "other-waits",
    other_waits,
    ("model", "queue", "sets", "order", "fits", "view.overlays"),
    quick=lambda scene: all(effort(each, scene.queue) <= LIVE for each in _others(scene).values()),
    uses=(ORIGINAL,),
)
PINNED = Job(
    "pinned-waits",
    pins_waits,
    ("model", "queue", "pins"),
    quick=lambda scene: all(effort(each, scene.queue) <= LIVE for each in scene.pinned),
    uses=(ORIGINAL,),
)


def swept_queue(scene: Scene) -> QueueSetup | None:
    """The queue that edges are judged by. None if it is slow for any model, or has no answer."""
    light = effort(rival(scene.original, Role.POISSON), scene.queue) <= SWEPT
    return scene.queue if light and not scene.queue.instability(scene.original) else None


def original_only(scene: Scene) -> Waits | str:
    """The original's waits, or the reason that there are none yet. It starts no job."""
    try:
        check_stable(scene.queue, scene.original)
        original = ORIGINAL.result(scene)
    except (PendingError, mc.InputError, mc.ConvergenceError) as error:
        return str(error)
    return Waits(original["x"], {Role.ORIGINAL: original})


def pinned_waits(scene: Scene) -> list[Waits]:
    """Each pin's, as if it were the aggregated process."""
    check_stable(scene.queue, scene.original)
    original = ORIGINAL.result(scene)
    return [
        Waits(original["x"], {Role.ORIGINAL: original, Role.AGGREGATED: each})
        for each in PINNED.result(scene)["pins"]
    ]


def waits(scene: Scene) -> Waits:
    check_stable(scene.queue, scene.original)
    original = ORIGINAL.result(scene)
    others = OTHERS.result(scene)
    roles: list[Role] = [role for role in scene.compared() if role is not Role.PINNED]
    by_role = {role: others.get(role.name, original) for role in roles}
    if scene.workspace.pins:
        with suppress(PendingError, mc.InputError, mc.ConvergenceError):
            by_role[Role.PINNED] = PINNED.result(scene)["pins"][-1]
    return Waits(original["x"], {r: by_role[r] for r in scene.compared() if r in by_role})
