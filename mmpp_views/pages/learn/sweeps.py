"""The excision lesson's plot and readings at each position of an edge."""

from collections.abc import Sequence
from dataclasses import replace

from mmpp_core.reduction import Bands
from mmpp_views.figures.base import Figure
from mmpp_views.pages.aggregate.frames import backdrop, whole_frame
from mmpp_views.pages.aggregate.sweeps import cached_reply
from mmpp_views.pages.learn import course
from mmpp_views.pages.learn.excision import the_set
from mmpp_views.pages.learn.steps import Display
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def cut_backdrop(scene: Scene, display: Display) -> Figure:
    """The display's figure, for frames to be drawn over. A message stays as it is."""
    ((_, figure),) = display.figures
    if not figure["data"]:
        return figure
    return backdrop(figure, scene.workspace.sets, display.cells, _stamp(scene))


def cut_reply(work: Json, edge: int, positions: Sequence[int]) -> bytes:
    """As `sweep_reply` is for the Aggregate page."""
    view = Scene.read(work).view
    needed = {"learn": {"step": view.learn.step}, "selected": view.selected}
    return cached_reply(_sweep, work | {"view": needed}, edge, positions)


def _shown(scene: Scene) -> int:
    """Which of the sets the plot is of. No move of an edge changes their order."""
    return scene.partition.sets.index(the_set(scene))


def _stamp(scene: Scene) -> str:
    return f"{scene.view.learn.step} {_shown(scene)} {scene.look!r}"


def _sweep(scene: Scene, edge: int, positions: list[int]) -> Json:
    lesson, step = course.current(scene.workspace)
    if lesson.stage != "excision" or not step.show or course.astray(scene):
        return {}
    bands = Bands(scene.mmpp, scene.partition)
    limits, tried = bands.positions(edge), []
    for position in (each for each in dict.fromkeys(positions) if each in limits):
        sets = bands.moved(edge, position)
        view = replace(scene.view, selected=sets.sets[_shown(scene)].first)
        moved = replace(scene, workspace=replace(scene.workspace, sets=str(sets), view=view))
        figure = cut_backdrop(moved, step.show(course.attempt_at(moved)))
        drawn = {"frame": whole_frame(figure)} if figure["data"] else {}
        tried.append({"position": position, **drawn})
    return {"reach": (limits[0], limits[-1]), "stamp": _stamp(scene), "tried": tried}
