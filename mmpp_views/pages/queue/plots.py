"""The Queue page's plots, each a function of the scene."""

from dataclasses import replace

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.formats import with_unit
from mmpp_views.figures import words
from mmpp_views.figures.panels import Estimates, Panel, tail_panel
from mmpp_views.figures.plots import Plot
from mmpp_views.figures.theme import Role
from mmpp_views.pages.queue.check import checked
from mmpp_views.pages.queue.results import (
    CAUDAL,
    FAINTEST_LOSS,
    LOADS,
    LOSSES,
    after_the_table,
    by_role,
    figures,
)
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

LENGTHS = {"at-least": "n or more", "exactly": "Exactly n"}


def _curves(result: Json, part: str = "y") -> dict[Role, FloatArray]:
    return {role: np.array(each[part], dtype=float) for role, each in by_role(result).items()}


def _names(result: Json) -> dict[Role, str]:
    """A curve from a run that cannot be trusted says so, in a download too."""
    doubtful = (role for role, row in by_role(result).items() if not row["trusted"])
    return {role: f"{role.label} (run too short)" for role in doubtful}


def _estimates(scene: Scene, part: str) -> dict[Role, Estimates]:
    rows = {role: found.get(part) for role, found in checked(scene).items()}
    return {role: Estimates(*np.array(each, dtype=float).T) for role, each in rows.items() if each}


def _plot(name: str, panel: Panel, scene: Scene) -> Plot:
    return Plot.of_panel(name, panel, scene.look, key=False)


def load_plot(scene: Scene) -> Plot:
    result = after_the_table(LOADS, scene)
    panel = Panel(
        "Wait against load",
        "Load",
        with_unit(words.MEAN_WAIT, scene.original.unit),
        np.array(result["x"]),
        _curves(result),
        log_x=False,
        log_y=True,
        floor=1e-4 * scene.queue.service.mean,
        estimates=_estimates(scene, "loads"),
        mark=scene.queue.load(scene.original),
    )
    return _plot("wait-against-load", panel, scene)


def tail_plot(scene: Scene) -> Plot:
    result = figures(scene, "waits")
    waits, tails = result["x"]["waits"], _curves(result, "tail")
    panel = tail_panel(waits, tails, scene.original.unit, estimates=_estimates(scene, "tail"))
    return _plot("wait-tail", replace(panel, names=_names(result)), scene)


def length_plot(scene: Scene) -> Plot:
    result = figures(scene)
    part = scene.view.length if scene.view.length in LENGTHS else next(iter(LENGTHS))
    lengths, curves = np.array(result["x"]["lengths"], dtype=float), _curves(result, part)
    long = bool(lengths[-1] > 100)
    shown = slice(int(long), None)  # A logarithmic axis has no place for 0.
    panel = Panel(
        "Number present",
        "n, with those in service",
        words.LENGTH_TAIL if part == "at-least" else "P(exactly n present)",
        lengths[shown],
        {role: curve[shown] for role, curve in curves.items()},
        log_x=long,
        log_y=True,
        floor=min(1e-4, max(curve[-1] for curve in curves.values()) or 1e-4),
        estimates=_estimates(scene, part),
        names=_names(result),
    )
    return _plot("number-present", panel, scene)


def loss_plot(scene: Scene) -> Plot:
    result = after_the_table(LOSSES, scene)
    panel = Panel(
        "Loss against capacity",
        "Capacity, with those in service",
        words.LOSS,
        np.array(result["x"], dtype=float),
        _curves(result),
        log_y=True,
        floor=FAINTEST_LOSS,
        estimates=_estimates(scene, "losses"),
        mark=scene.queue.capacity,
    )
    return _plot("loss-against-capacity", panel, scene)


def caudal_plot(scene: Scene) -> Plot:
    result = after_the_table(CAUDAL, scene)
    panel = Panel(
        "Caudal curve",
        "Load, with exponential service",
        "η, where P(n present) falls as ηⁿ",
        np.array(result["x"]),
        _curves(result),
        log_x=False,
        log_y=False,
        mark=scene.queue.load(scene.original),
    )
    return _plot("caudal-curve", panel, scene)
