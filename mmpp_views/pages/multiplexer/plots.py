"""The Multiplexer page's plots, each a function of the scene."""

import re
from dataclasses import replace

import numpy as np

from mmpp_core.errors import InputError
from mmpp_core.formats import count, number
from mmpp_views.figures.overlay import fit_key, mark_answer
from mmpp_views.figures.panels import Panel, estimates_of
from mmpp_views.figures.plots import Plot
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer import studies
from mmpp_views.pages.multiplexer.case import case_of
from mmpp_views.pages.multiplexer.check import CHECK
from mmpp_views.pages.multiplexer.curves import DELAYS, FEW_TICKS, HERE
from mmpp_views.server.jobs import Job, PendingError
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json


def _plot(panel: Panel, scene: Scene, *, key: bool = True) -> Plot:
    """The bottom margin grows with the key, which may take several rows."""
    if panel.message:
        raise InputError(panel.message)
    plot = Plot.of_panel(re.sub(r"\W+", "-", panel.title.lower()), panel, scene.look, key=key)
    if key:
        fit_key(plot.figure)
    if np.array_equal(panel.x, panel.x.round()) and np.ptp(panel.x) < FEW_TICKS:
        plot.figure["layout"]["xaxis"]["dtick"] = 1
    return plot


def _checked(stored: Json, part: str, scene: Scene) -> Plot:
    panel, case = Panel.from_json(stored), case_of(scene)
    names = {} if case.voice else {Role.REAL: "Sources"}
    points = estimates_of((CHECK.result(scene) or {}).get(part, {}))
    plot = _plot(replace(panel, estimates=points, names={**panel.names, **names}), scene)
    if "answer" in stored:
        x, label = stored["answer"]
        mark_answer(plot.figure, x, label, panel, scene.look)
    return plot


def _not_yet(job: Job, scene: Scene) -> Exception:
    """For a panel that a job's result so far does not reach."""
    error = scene.results[job.name].get("error")
    return InputError(str(error)) if error else PendingError(job)


def delay_plot(scene: Scene) -> Plot:
    return _checked(DELAYS.result(scene), "delays", scene)


def case_plot(part: str, scene: Scene) -> Plot:
    """`part` is "tails", "overflow" or "eigenvalues"."""
    case = case_of(scene)
    if not case.stable:
        raise InputError(
            f"With {count(case.count, case.noun)} the load is {number(case.load)}, so the queue "
            "grows without bound."
        )
    if part not in (found := HERE.result(scene)):
        raise _not_yet(HERE, scene)
    plot = _checked(found[part], part, scene)
    if part == "eigenvalues":
        dots = {"color": scene.look.colour(Role.ORIGINAL), "size": 5}
        plot.figure["data"][0] |= {"mode": "markers", "marker": dots, "cliponaxis": False}
    return plot


def study_plot(tab: str, index: int, scene: Scene) -> Plot:
    job, _ = studies.TABS[tab]
    simulated = studies.SIMULATED.result(scene) if job is studies.FIGURES else None
    panels = (simulated or {}).get("panels", [])
    if index >= len(panels):
        panels = job.result(scene)["panels"]
    if index >= len(panels):
        raise _not_yet(job, scene)
    return _plot(Panel.from_json(panels[index]), scene, key=job is not studies.COMPARISON)
