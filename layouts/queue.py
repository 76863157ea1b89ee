"""The Queue page: the queue that the model feeds, beside those that its reductions feed."""

from functools import partial
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import card, choice, job_bar, job_button, plot_card
from mmpp_views.pages.queue.check import CHECK
from mmpp_views.pages.queue.ids import Queue
from mmpp_views.pages.queue.plots import LENGTHS
from mmpp_views.pages.queue.results import CAUDAL, FIGURES, LOADS, LOSSES
from mmpp_views.pages.queue.table import CHECK_LENGTH
from mmpp_views.workspace.queue import KINDS
from mmpp_views.workspace.state import CUSTOMERS

from .parts import HIDDEN, field, run_length, select, stores, study


def layout() -> Component:
    hint: list[Any] = [
        html.B("Choose the service"),
        ", and see whether the small models give the same queue as the original.",
    ]
    table = html.Div(id=Queue.table, className="fades")
    length = choice(Queue.length_choice, "Probability of", LENGTHS)
    small = partial(plot_card, class_name="third")
    plots = [
        plot_card("Tail of the wait", Queue.tail),
        plot_card("Number present", Queue.lengths, length),
        small("Wait against load", Queue.loads, job_bar(LOADS)),
        small("Loss against capacity", Queue.losses, job_bar(LOSSES)),
        small("Caudal curve", Queue.caudal, job_bar(CAUDAL)),
    ]
    results = [
        card("At this load", [table, _run_length()], tools=[job_bar(FIGURES)], class_name="wide"),
        *plots,
        html.Div(id=Queue.sweep_notes, className="wide sweep-notes"),
    ]
    asking = (
        Queue.shown,
        Queue.table,
        Queue.simulation,
        Queue.sweep_notes,
    )
    return html.Div(
        [
            html.P(hint, className="hint"),
            study([_form(), _check()], results),
            *stores(Queue.shown, asking=asking),
        ]
    )


def _form() -> Component:
    kind = select(Queue.kind, KINDS, label="Service time", maxDropdownHeight=300, className="wide")
    fields = [
        kind,
        field(Queue.shape, "Shape", className="wide", **HIDDEN),
        field(Queue.mean, "Mean"),
        field(Queue.load, "Or load"),
        field(Queue.servers, "Servers"),
        field(Queue.capacity, "Capacity", placeholder="Unlimited"),
        field(
            Queue.overload,
            "Overload thresholds",
            placeholder="None",
            description="For example, 11: 0.25 makes the mean 0.25 once 11 are present",
            className="wide",
        ),
    ]
    return card("The queue", [html.Div(fields, className="fields")])


def _run_length() -> Component:
    """Shown while the table is simulated."""
    sizes = {str(size): name for name, size in CUSTOMERS.items()}
    return html.Div(run_length(Queue.arrivals, sizes), className="run-length")


def _check() -> Component:
    sizes = {name: name for name in CUSTOMERS}
    reseeds: dict[str, Any] = {"data-reseeds": CHECK.name}
    again = dmc.Button("New seed", size="xs", variant="default", px=8, **reseeds)
    body = [
        html.P(CHECK_LENGTH, className="note"),
        choice(Queue.customers, CHECK_LENGTH, sizes, fullWidth=True),
        html.Div([job_button(CHECK, "Check by simulation", flex=1, px=6), again], className="row"),
        job_bar(CHECK),
        html.Div(id=Queue.simulation),
    ]
    return card("Simulation", [html.Div(body, className="stack")])
