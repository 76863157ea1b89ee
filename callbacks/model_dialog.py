"""What the tabs of the model dialog have in common."""

from typing import Any

from dash import html, set_props

import mmpp_core as mc
from mmpp_views.figures import formats
from mmpp_views.pages.model.ids import Own
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.models import Model, load_model
from mmpp_views.workspace.state import Json, Workspace

from .wiring import edit


def use(description: Json, work: Json, items: dict[str, str]) -> None:
    workspace = Workspace.read(work)
    edit(adopt(description, workspace, open_model(workspace)), items=items)
    set_props(Own.dialog, {"opened": False})


def open_model(workspace: Workspace) -> Model | None:
    """A model that is lost for good must not keep the user from entering another."""
    try:
        return load_model(workspace.model)
    except REFUSALS as error:
        explain(error)  # Raises again if the browser can send what is missing.
        return None


def summary(process: mc.MAP) -> str:
    states = formats.count(process.n_states, "state")
    return f"{states}, mean rate {formats.rate(process.mean_rate, process.unit)}"


def problem(message: str) -> Any:
    return html.Span(message, className="bad")
