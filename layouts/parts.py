"""What several pages and dialogs are built from."""

from collections.abc import Mapping, Sequence
from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from mmpp_views.components.ids import request_id
from mmpp_views.components.widgets import choice, text_field
from mmpp_views.figures.words import RUN_LENGTH
from mmpp_views.pages.data.ids import Data

ERROR_FIRST: Any = ["label", "input", "error", "description"]
HIDDEN: Any = {"style": {"display": "none"}}


def field(field_id: str, label: str, **props: Any) -> Any:
    """A small text field, empty until the workspace fills it."""
    usual: dict[str, Any] = {"value": "", "size": "xs", "inputWrapperOrder": ERROR_FIRST}
    # Without `debounce`, Dash sends each key back to the field, over any that came after it.
    return text_field(field_id, label, debounce=True, **usual, **props)


def select(control_id: str, labels: Mapping[str, str], **props: Any) -> Any:
    """A list that drops down."""
    options: dict[str, Any] = {
        "data": [{"value": value, "label": label} for value, label in labels.items()],
        "comboboxProps": {"shadow": "md"},
    }
    return dmc.Select(id=control_id, allowDeselect=False, size="xs", **options | props)


def drop_zone(takes: str) -> list[Any]:
    """Where `assets/data.js` takes a trace's file, and the line on which it says how that goes."""
    words = [
        html.Span([html.B("Choose a file"), " or drop it here"]),
        html.Span(takes, className="note"),
    ]
    return [
        html.Button(words, id=Data.drop, className="drop"),
        html.P(id=Data.status, className="note", role="status"),
    ]


def run_length(control_id: str, sizes: Mapping[str, str]) -> Component:
    """The choice of how long a simulation is."""
    parts = [html.Span(RUN_LENGTH, className="note"), choice(control_id, RUN_LENGTH, sizes)]
    return html.Div(parts, className="row")


def tabs(tabs_id: str, panels: Mapping[str, tuple[str, Any]]) -> Any:
    """A title and a body for each name. The first is open."""
    return dmc.Tabs(
        [
            dmc.TabsList([dmc.TabsTab(title, value=name) for name, (title, _) in panels.items()]),
            *(dmc.TabsPanel(body, value=name) for name, (_, body) in panels.items()),
        ],
        id=tabs_id,
        value=next(iter(panels)),
        keepMountedMode="display-none",  # A panel that is unmounted comes back stale.
    )


def study(side: Sequence[Any], results: Sequence[Any]) -> Component:
    """Forms at the side, and cards of results beside them."""
    parts = [html.Div(side, className="side"), html.Div(results, className="results")]
    return html.Div(parts, className="study")


def stores(*ids: str, asking: Sequence[str] = ()) -> list[Component]:
    """These stores, and those through which the components in `asking` ask the server."""
    return [dcc.Store(id=each) for each in (*ids, *map(request_id, asking))]
