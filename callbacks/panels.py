"""Panels that the server redraws from the scene, and that say why when they are empty."""

from collections.abc import Callable, Sequence
from typing import Any

from dash import Dash, Output, html

from mmpp_views.components.ids import request_id
from mmpp_views.components.widgets import page_link
from mmpp_views.figures.base import Figure, message_figure
from mmpp_views.figures.plots import Plot
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .downloads import offer
from .transport import REFUSALS, explain
from .wiring import on, watch


def show_plot(
    app: Dash, graph: str, build: Callable[[Scene], Plot], paths: Sequence[str], **options: Any
) -> None:
    """Fills a `components.plot_card`. `options` are those of `watch`."""
    offer(app, graph, build)

    @on(app, Output(graph, "figure"), watch(app, request_id(graph), paths, **options))
    def show(request: Json) -> Figure:
        scene = Scene.read(request)
        try:
            return build(scene).figure
        except REFUSALS as error:
            return message_figure(explain(error), scene.look)


def show_content(
    app: Dash, holder: str, build: Callable[[Scene], Any], paths: Sequence[str], **options: Any
) -> None:
    """Fills a component's children. The layout must have the store `request_id(holder)`."""

    @on(app, Output(holder, "children"), watch(app, request_id(holder), paths, **options))
    def show(request: Json) -> Any:
        try:
            return build(Scene.read(request))
        except REFUSALS as error:
            return html.P(explain(error), className="note warning", role="status")


def now_open() -> list[Any]:
    """Where to go next, once a page's model is the open one."""
    first, second = page_link("Aggregate", ""), page_link("Queue", "queue")
    return ["This model is now open on ", first, " and ", second, "."]
