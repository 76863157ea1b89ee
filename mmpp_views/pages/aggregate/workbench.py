"""The parts for editing sets, which the Aggregate page and the lessons both mount."""

from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_core.reduction import STATE_ORDERS
from mmpp_views.components.widgets import (
    aria,
    card,
    choice,
    download_menu,
    graph,
    icon_button,
    job_bar,
    toggle,
    toggles,
)
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.ids import Aggregate, Search


def fractions_card(*below: Any) -> Component:
    orders = {name: f"By {name}" for name in STATE_ORDERS}
    tools = [
        html.Div(choice(Aggregate.state_order, "Order of states", orders), className="state-order"),
        toggle("Log scale", id=Aggregate.log_scale, checked=False),
        toggles(Aggregate.extras, {"probabilities": "Probabilities", "rates": "Rates"}),
        choice(Aggregate.tool, "What a drag does", {"sets": "Make sets", "zoom": "Zoom"}),
        html.Div(
            [
                icon_button("zoom-in", "Zoom in", Aggregate.zoom_in),
                icon_button("zoom-out", "Zoom out", Aggregate.zoom_out),
                icon_button("whole", "Show all states", Aggregate.zoom_reset),
                download_menu(Aggregate.fractions, "the arrival fractions"),
            ],
            className="row history",
        ),
    ]
    stage = html.Div([graph(Aggregate.fractions), html.Div(id=Aggregate.editor)], className="stage")
    return card("Arrival fractions", [stage, *below], tools=tools, class_name="fractions")


def curves_card() -> Component:
    overlays = {role.name.lower(): role.label for role in (Role.HEFFES, Role.POISSON)}
    loaded = [
        html.Div(toggle(role.label, value=role.name.lower()), id=chip, hidden=True)
        for role, chip in ((Role.MOMENTS, Search.moments_chip), (Role.TUNED, Search.tuned_chip))
    ]
    tools = [
        job_bar(live_waits.ORIGINAL),
        job_bar(live_waits.OTHERS),
        toggles(Aggregate.overlays, overlays, *loaded),
        download_menu(Aggregate.curves, "the curves"),
    ]
    body = [graph(Aggregate.curves)]
    return card("Original and aggregated", body, tools=tools, class_name="curves")


def sets_field() -> Any:
    return dmc.Textarea(
        id=Aggregate.sets_field,
        value="",
        debounce=True,
        autosize=True,
        maxRows=4,
        placeholder="0-39:1, 40-82:2",
        description="first-last:states, where states is 1, 2 or keep",
        inputWrapperOrder=["input", "error", "description"],
        spellCheck=False,
        autoComplete="off",
        **aria(label="Sets"),
    )


def clear_button() -> Any:
    return dmc.Button("Clear", id=Aggregate.clear, size="compact-xs", variant="default")
