"""The parts of the Aggregate page that search for good sets and good small models."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from mmpp_core.formats import count
from mmpp_views.components.widgets import (
    aria,
    choice,
    download_menu,
    graph,
    job_bar,
    job_button,
    tab_head,
    toggle,
)
from mmpp_views.figures.frontier import MEASURES
from mmpp_views.pages.aggregate import searches
from mmpp_views.pages.aggregate.ids import Search
from mmpp_views.workspace.state import MOST_BUDGET, View

from .parts import select, stores


def suggestion() -> Component:
    budget = select(
        Search.budget,
        {str(n): count(n, "state") for n in range(1, MOST_BUDGET + 1)},
        value=View.budget,
        comboboxProps={"shadow": "md", "width": 130},
        className="budget",
        **aria(label="States to suggest"),
    )
    controls = [
        job_button(searches.SUGGEST, "Suggest sets"),
        budget,
        toggle("By the queue", id=Search.by_queue, checked=True),
    ]
    return html.Div(
        [html.Div(controls, className="row"), job_bar(searches.SUGGEST)], className="stack suggest"
    )


def resize_buttons() -> Component:
    small = {"size": "compact-xs", "variant": "default"}
    jobs = {"Grow": searches.GROW, "Shrink": searches.SHRINK}
    buttons = [job_button(job, label, **small) for label, job in jobs.items()]
    return html.Div(buttons, className="row resize")


def resize_steps() -> Component:
    parts = [job_bar(searches.GROW), job_bar(searches.SHRINK), html.Div(id=Search.steps)]
    return html.Div([*parts, *stores(asking=[Search.steps])], className="resized")


def frontier() -> list[Any]:
    tools = [choice(Search.measure, "Error", MEASURES), job_bar(searches.FRONTIER)]
    note = (
        "Click a point or a figure to load it. A partition becomes your sets, and the other two "
        "are laid over every plot. The wait is for one server with unlimited room, at your load. "
        "Each search weighs the wait and the curves together, so one error alone can rise."
    )
    return [
        tab_head(
            html.Div(tools, className="row"), download_menu(Search.frontier, "error against states")
        ),
        html.P(note, className="note"),
        html.Div(
            [
                graph(Search.frontier, class_name="pair"),
                html.Div(id=Search.points, className="scrolls"),
            ],
            className="frontier",
        ),
        *stores(asking=[Search.frontier, Search.points]),
    ]
