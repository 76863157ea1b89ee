"""The library's results at each place of a demo, as the Aggregate page's frames."""

from dataclasses import replace
from time import thread_time
from typing import NamedTuple

from mmpp_core.errors import ConvergenceError
from mmpp_core.progress import Progress
from mmpp_core.reduction import Trial, Trials, try_partitions
from mmpp_views.demo.positions import Grid, Place, Subject
from mmpp_views.figures.panels import Panel, curve_panels, tail_panel
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate.cells import score_cells
from mmpp_views.pages.aggregate.frames import frame, landmark, with_trial
from mmpp_views.pages.aggregate.waits import wait_figures
from mmpp_views.pages.queue.summary import NOISE_NOTE
from mmpp_views.workspace.models import poor_fit
from mmpp_views.workspace.state import Json

_SECONDS_A_BATCH = 1.0
_MOST_SECONDS = 75
"""Of the processor's time, so that a busy machine makes the same demo."""
_FEW_PLACES = 16
_SIMULATED = f"The waits are simulated, so the landscape leaves them out. {NOISE_NOTE}"


class Spot(NamedTuple):
    place: Place
    landmark: Json
    frame: Json | None
    """None if it could not be computed."""


class Results(NamedTuple):
    spots: dict[Place, Spot]
    panels: list[Panel]
    """At the start."""
    cautions: list[str]
    """Warnings that hold at every place."""
    doubts: str
    """Those of the scorecard at the start."""


def solve(subject: Subject, grid: Grid, progress: Progress) -> tuple[Grid, Results]:
    """The original's queue is solved once, and the aggregated ones in batches.

    It works from a coarse grid to the given one, and returns the finest that there is time for.
    """
    process, queue = subject.process, subject.queue
    original = wait_figures(process, queue, None)

    def tried(places: list[Place]) -> Trials:
        return try_partitions(
            process,
            [subject.moved(grid.start, place) for place in places],
            queue,
            order=subject.order,
            tail_at=original["x"],
            original_waits=(original["mean"], original["percentile"]),
        )

    (first,) = tried([grid.start])
    if first.failure:
        raise ConvergenceError(f"These sets have no result. {first.failure}")
    tail = tail_panel(original["x"], {Role.ORIGINAL: original["tail"]}, process.unit)
    panels = with_trial(first, [*curve_panels({Role.ORIGINAL: process}), tail])

    def spot(place: Place, trial: Trial) -> Spot:
        if trial.failure:
            return Spot(place, landmark(trial), None)
        scores = score_cells(process.n_states, trial, original)
        drawn = frame(trial, panels, scores)
        if original["simulated"]:  # The landscape cannot show noise, and would find a best in it.
            trial = replace(trial, mean_wait_error=None, percentile_error=None)
        return Spot(place, landmark(trial), drawn)

    spots = {grid.start: spot(grid.start, first)}
    grids = [grid]
    while len(grids[-1].places) > _FEW_PLACES:
        grids.append(grids[-1].thinned())
    size, spent, each = max(int(_SECONDS_A_BATCH / grid.seconds), 1), 0.0, 0.0
    for finer in reversed(grids):
        places = [place for place in finer.places if place not in spots]
        if spent + each * len(places) > _MOST_SECONDS:
            break
        began = thread_time()
        for start in range(0, len(places), size):
            progress(len(spots) / len(grid.places))
            batch = places[start : start + size]
            spots.update(zip(batch, map(spot, batch, tried(batch)), strict=True))
        took = thread_time() - began
        reached, spent, each = finer, spent + took, took / max(len(places), 1)
    progress(1.0)
    cautions = poor_fit(process) + [_SIMULATED] * original["simulated"]
    doubts = score_cells(process.n_states, first, original)["warnings"][0]
    return reached, Results(spots, panels, cautions, doubts)
