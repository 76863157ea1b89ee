"""The dialog that makes a live demo. `assets/demo-dialog.js` serves whatever has `data-demo`."""

from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from mmpp_views.components.widgets import aria, job_bar, text_field
from mmpp_views.demo.ids import Demo
from mmpp_views.demo.job import DEMO


def does(action: str) -> dict[str, Any]:
    return {"data-demo": action}


def demo_dialog() -> Component:
    lead = "One HTML file, in which anyone can drag these sets' edges. It needs no server."
    edges = dmc.CheckboxGroup(
        id=Demo.edges,
        label="Edges that move",
        description="Choose one or two.",
        value=[],
        children=[],
    )
    buttons = [
        dmc.Button("Download the demo", id=Demo.make, size="xs", disabled=True, **does("make")),
        dmc.Button("Close", size="xs", variant="default", **does("close")),
    ]
    return html.Dialog(
        [
            html.H2("Make a live demo", id=Demo.heading),
            html.P(lead, className="note"),
            text_field(Demo.title, "Title", value="", debounce=True),
            dmc.Textarea(
                id=Demo.caption,
                label="Caption",
                description="Plain text, as the title is: formulas are not typeset.",
                value="",
                debounce=True,
            ),
            edges,
            html.Div(id=Demo.about),
            job_bar(DEMO),
            html.Div(id=Demo.outcome, role="status"),
            html.Div(buttons, className="row"),
            dcc.Store(id=Demo.request),
        ],
        id=Demo.dialog,
        className="share-dialog demo-dialog",
        **aria(labelledby=Demo.heading),
    )
