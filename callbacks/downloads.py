"""Serves the items of `components.download_menu`."""

from collections.abc import Callable

from dash import Dash, Input, State, ctx, set_props

from mmpp_views.components.ids import Shell, download_id
from mmpp_views.figures.plots import Plot
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .wiring import WORKSPACE, on


def offer(app: Dash, graph: str, build: Callable[[Scene], Plot]) -> None:
    """Let the plot in `graph` be downloaded. It is drawn afresh, in the light theme, for print."""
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
