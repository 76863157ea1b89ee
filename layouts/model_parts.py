"""What the tabs of the model dialog have in common."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import text_field
from mmpp_views.workspace.models import MAX_TITLE, MAX_UNIT


def names(title: str, unit: str, unit_text: str) -> Component:
    fields = [
        text_field(title, "Name", value="", placeholder="Optional", inputProps=_at_most(MAX_TITLE)),
        text_field(
            unit,
            "Time unit",
            value=unit_text,
            placeholder="Optional",
            inputProps=_at_most(MAX_UNIT),
        ),
    ]
    return html.Div(fields, className="model-fields")


def _at_most(characters: int) -> dict[str, int]:
    return {"maxLength": characters}


def foot(status: str, button: Any) -> Component:
    return html.Div([html.P(id=status, role="status"), button], className="model-foot")
