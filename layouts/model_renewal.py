"""The model dialog's tab for a phase-type renewal process."""

from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import choice, text_field
from mmpp_views.pages.model.ids import Renewal
from mmpp_views.pages.model.renewal_form import WAYS

from .model_parts import foot, names


def renewal_tab() -> Component:
    moments = [
        text_field(Renewal.mean, "Mean gap", value="1", description="Time between arrivals"),
        text_field(
            Renewal.scv, "SCV", value="0.25", description="Variance / mean²; Poisson's is 1"
        ),
        text_field(
            Renewal.third,
            "Third moment",
            value="",
            description="The mean of the cubed gap",
            placeholder="Optional",
        ),
    ]
    matrix = text_field(
        Renewal.matrix,
        "Initial vector; generator",
        value="0.9 0.1; -2 0; 0 -0.2",
        description="Rows, with ; between them. What a row lacks to sum to 0 is its arrival rate",
    )
    body: list[Any] = [
        html.P(
            "The gaps between arrivals are independent and phase-type. Unlike an MMPP, such a "
            "process can be more regular than Poisson.",
            className="note",
        ),
        names(Renewal.title, Renewal.unit, ""),
        choice(Renewal.way, "How the gap is given", WAYS),
        html.Div(html.Div(moments, className="model-fields"), id=Renewal.by_moments),
        html.Div(matrix, id=Renewal.by_matrix, hidden=True),
        foot(Renewal.status, dmc.Button("Use this process", id=Renewal.use)),
    ]
    return html.Div(body, className="model-panel")
