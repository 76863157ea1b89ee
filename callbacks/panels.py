"""Panels that the server redraws from the scene, and that say why when they are empty."""

from collections.abc import Callable, Sequence
from typing import Any

from dash import Dash, Input, Output, State, ctx, html, set_props

from mmpp_views.components.ids import Shell, download_id, request_id
from mmpp_views.components.widgets import page_link
from mmpp_views.figures.base import Figure, message_figure
from mmpp_views.figures.plots import Plot
from mmpp_views.server.transport import REFUSALS, explain, request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .wiring import WORKSPACE, on, watch


def show_plot(
    app: Dash, graph: str, build: Callable[[Scene], Plot], paths: Sequence[str], **options: Any
) -> None:
    """Fills a `components.plot_card`. `options` are those of `watch`."""
    offer_downloads(app, graph, build)

    @on(app, Output(graph, "figure"), watch(app, request_id(graph), paths, **options))
    def show(request: Json) -> Figure:
        scene = Scene.read(request)
        try:
            return build(scene).figure
        except REFUSALS as error:
            request_missing(error)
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
            request_missing(error)
            return html.P(explain(error), className="note warning", role="status")


def now_open() -> list[Any]:
    """Where to go next, once a page's model is the open one."""
    first, second = page_link("Aggregate", ""), page_link("Queue", "queue")
    return ["This model is now open on ", first, " and ", second, "."]


def offer_downloads(app: Dash, graph: str, build: Callable[[Scene], Plot]) -> None:
    """Serves a `components.download_menu`. The plot is drawn afresh, in the light theme."""
    kinds = {download_id(graph, kind): kind for kind in ("csv", "svg", "png")}

    @on(app, [Input(item, "n_clicks") for item in kinds], WORKSPACE, State(Shell.results, "data"))
    def download(_csv: int, _svg: int, _png: int, workspace: Json, results: Json | None) -> None:
        plot = build(Scene.read(workspace | {"results": results}))
        kind = kinds[ctx.triggered_id]
        if kind == "csv":
            file = {"content": plot.csv(), "filename": f"{plot.name}.csv", "type": "text/csv"}
            set_props(Shell.file, {"data": file})
        else:
            image = {"figure": plot.for_print(), "format": kind, "filename": plot.name}
            set_props(Shell.image, {"data": image})
