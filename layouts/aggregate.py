"""The Aggregate page: pick sets, and compare the aggregated process with the original."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from mmpp_core.formats import count
from mmpp_views.components.widgets import (
    aria,
    card,
    choice,
    download_menu,
    graph,
    job_bar,
    job_button,
    page_link,
    tab_head,
    toggle,
)
from mmpp_views.figures.frontier import SHORT_MEASURES
from mmpp_views.figures.panels import DESCRIPTORS
from mmpp_views.pages.aggregate import searches
from mmpp_views.pages.aggregate.ids import Aggregate, Search
from mmpp_views.pages.aggregate.pins import pin_button, pins_panel
from mmpp_views.pages.aggregate.workbench import (
    clear_button,
    curves_card,
    fractions_card,
    sets_field,
)
from mmpp_views.workspace.state import MOST_BUDGET, View

from .parts import select, stores, tabs

_STORES = (
    Aggregate.editor_shown,
    Aggregate.fractions_request,
    Aggregate.curves_request,
    Aggregate.curves_reply,
    Aggregate.shares,
    Aggregate.shares_request,
    Aggregate.selection_request,
    Aggregate.descriptor_request,
    Aggregate.chain_request,
)


def layout() -> Component:
    hint: list[Any] = [
        html.B("Drag an edge"),
        " of a set and watch the curves follow, ",
        html.B("drag across"),
        " the plot to make a new set, or ",
        html.B("click a set"),
        " to change it.",
    ]
    cards = [fractions_card(_landscape()), curves_card(), _summary()]
    return html.Div(
        [
            html.P(hint, className="hint"),
            html.Div(cards, className="workbench"),
            _details(),
            *stores(*_STORES),
        ]
    )


def _landscape() -> Component:
    """`assets/landscape.js` draws it. The lessons leave it out, as it would give their answers."""
    polish = job_button(searches.POLISH, "Polish", size="compact-xs", variant="default")
    return html.Div(
        [html.Div(id=Aggregate.landscape), html.Div(polish, className="polish")],
        className="landscape",
        role="group",
        **aria(label="Where an edge should go"),
    )


def _summary() -> Component:
    """`assets/set-editor.js` writes the advice. The lessons leave it out, like the landscape."""
    scores = html.Div(id=Aggregate.scorecard, className="fades")
    advice = html.P(id=Aggregate.advice, className="note advice")
    return html.Div(
        [
            card(
                "Scorecard",
                [scores, advice, pins_panel()],
                tools=[page_link("Change the queue", "queue"), pin_button()],
                class_name="scorecard",
            ),
            card(
                "Sets",
                [
                    sets_field(),
                    suggestion(),
                    resize_steps(),
                    html.Div(id=Aggregate.verdict, className="verdict fades"),
                ],
                tools=[resize_buttons(), clear_button()],
                class_name="sets",
            ),
        ],
        className="summary",
    )


def _details() -> Component:
    panels = {
        "selection": ("Selected set", _selection()),
        "best": ("Best models", frontier()),
        "descriptors": ("Other descriptors", _descriptors()),
        "chain": ("Aggregated chain", _chain()),
    }
    body = tabs(Aggregate.tabs, panels)
    return html.Section(body, className="card details", **aria(label="Details"))


def _selection() -> list[Any]:
    return [
        tab_head(
            html.P(id=Aggregate.selection_note, className="note"),
            download_menu(Aggregate.selection, "the selected set's curves"),
        ),
        graph(Aggregate.selection, class_name="pair"),
    ]


def _descriptors() -> list[Any]:
    titles = {name: descriptor.title for name, descriptor in DESCRIPTORS.items()}
    return [
        tab_head(
            html.Div(
                choice(Aggregate.descriptor_choice, "Descriptor", titles), className="scrolls"
            ),
            download_menu(Aggregate.descriptor, "this descriptor"),
        ),
        html.P(id=Aggregate.descriptor_note, className="note"),
        graph(Aggregate.descriptor, class_name="single"),
    ]


def _chain() -> list[Any]:
    orders = {"high-first": "High rate first", "ascending": "Low rate first"}
    order = [
        html.Span("A set's two states:", className="note"),
        choice(Aggregate.order, "Order of a set's two states", orders),
    ]
    return [
        tab_head(
            html.Div(order, className="row"),
            download_menu(Aggregate.chain, "the aggregated chain"),
        ),
        html.Div(
            html.Div(graph(Aggregate.chain), id=Aggregate.chain_frame, className="diagram"),
            className="scrolls",
            tabIndex=0,
        ),
        html.P(id=Aggregate.chain_note, className="note"),
        html.Div(id=Aggregate.chain_table, className="scrolls table fades", tabIndex=0),
    ]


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
    jobs = searches.POLISH, searches.GROW, searches.SHRINK
    parts = [*map(job_bar, jobs), html.Div(id=Search.steps)]
    return html.Div([*parts, *stores(asking=[Search.steps])], className="resized")


def frontier() -> list[Any]:
    tools = [
        html.Span("Error in:", className="note"),
        choice(Search.measure, "Error", SHORT_MEASURES),
        job_bar(searches.FRONTIER),
    ]
    note = (
        "Click a point or a figure to load it. A partition becomes your sets, and the other two "
        "are laid over every plot. The wait is for one server with unlimited room, at your load. "
        "Each search weighs its mean, its 99.9th percentile and the curves together, so one error "
        "alone can rise."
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
