"""Offers the work's edges in the dialog that makes a live demo."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, html, set_props

from mmpp_views.components.tables import notes
from mmpp_views.demo.ids import Demo
from mmpp_views.demo.positions import MOST_EDGES, Subject
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.queue import check_stable
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .wiring import in_browser, on


def register(app: Dash) -> None:
    on(
        app,
        Output(Demo.edges, "children"),
        Output(Demo.edges, "value"),
        Output(Demo.about, "children"),
        Input(Demo.request, "data"),
        State(Demo.edges, "value"),
    )(offer_edges)
    in_browser(
        app,
        f"(edges) => !edges.length || edges.length > {MOST_EDGES}",
        Output(Demo.make, "disabled"),
        Input(Demo.edges, "value"),
    )


def offer_edges(request: Json, before: list[str]) -> tuple[Any, list[str], list[Any]]:
    """The last choice stands while the sets still have those edges."""
    try:
        scene = Scene.read(request)
        subject = Subject.of(scene)
        ranked = subject.ranked_edges()
        check_stable(scene.queue, scene.original)
    except REFUSALS as error:
        return [], [], notes(explain(error), warning=True)
    set_props(Demo.title, {"placeholder": scene.model.title})
    names = {str(name): label for name, label in subject.offered_edges().items()}
    boxes = [dmc.Checkbox(value=edge, label=name) for edge, name in names.items()]
    chosen = before if before and set(before) <= set(names) else [*map(str, subject.usual_edges())]
    remarks = (
        len(ranked) > len(names) and "These are the busiest edges. Zoom the plot to offer others.",
        subject.view.zoom and "The demo keeps the plot's zoom, and its edges stay in view.",
    )
    return html.Div(boxes, className="edges"), chosen, notes(*filter(None, remarks))
