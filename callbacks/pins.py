"""Pinning an attempt. The table is no part of a drag's request, so it cannot slow one."""

from typing import Any

from dash import Dash, Input, Output

from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.ids import Pins
from mmpp_views.pages.aggregate.pins import pins_table, with_pin
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .panels import show_content
from .transport import REFUSALS, explain
from .wiring import edit, in_browser, on


def register(app: Dash) -> None:
    in_browser(
        app,
        "(clicks) => clicks ? (mmpp.workspace.settle(), {...mmpp.workspace.committed, clicks}) "
        ": dash_clientside.no_update",
        Output(Pins.pressed, "data"),
        Input(Pins.button, "n_clicks"),
    )
    on(app, Input(Pins.pressed, "data"))(pin)
    jobs = live_waits.ORIGINAL, live_waits.PINNED
    show_content(app, Pins.table, table, (*live_waits.PINNED.paths, *(job.path for job in jobs)))


def pin(work: Json | None) -> None:
    if work:
        edit({"pins": with_pin(Scene.read(work))})


def table(scene: Scene) -> Any:
    if not scene.workspace.pins:
        return None
    try:
        return pins_table(scene, live_waits.pinned_waits(scene))
    except REFUSALS as error:
        explain(error)  # Starts the job. Any other reason is in the plot of the wait.
        return pins_table(scene, None)
