"""The Size page: from a trace or a model to the servers that it needs."""

from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import aria, card, choice, job_bar, page_link, plot_card
from mmpp_views.pages.data import recipe
from mmpp_views.pages.data.survey import SURVEY
from mmpp_views.pages.size.form import CHOICES, LABELS
from mmpp_views.pages.size.ids import Size
from mmpp_views.pages.size.jobs import GROW, SIZE, WAITS
from mmpp_views.pages.size.plots import DRAWINGS

from .parts import HIDDEN, drop_zone, field, select, stores, study


def layout() -> Component:
    hint: list[Any] = [
        html.B("State a target"),
        ", and see how many servers your trace or model needs, and how far to trust that.",
    ]
    answer = html.Div(id=Size.answer, className="answer fades", role="status")
    each: dict[str, Any] = {"data-share": "waits", "size": "compact-xs", "variant": "subtle"}
    download = [job_bar(WAITS), dmc.Button("Each request as CSV", **each)]
    over_time = [
        plot_card(DRAWINGS["waits"].title, Size.waits, *download),
        plot_card(DRAWINGS["hours"].title, Size.by_hour),
    ]
    growth = html.Div(id=Size.growth, className="answer fades")
    factor = _field("factor", className="factor")
    results = [
        card("The answer", [answer], tools=[job_bar(SURVEY), job_bar(SIZE)], class_name="wide"),
        plot_card(DRAWINGS["curve"].title, Size.curve, class_name="wide"),
        html.Div(over_time, id=Size.over_time, className="wide pair"),
        card("If traffic grows", [growth], tools=[job_bar(GROW), factor], class_name="wide"),
    ]
    body = [
        html.P(hint, className="hint"),
        study([_target(), _traffic(), _service()], results),
        *stores(Size.form, asking=(Size.form, Size.name, Size.answer, Size.growth)),
    ]
    return html.Div(body, className="sizing")


def _field(name: str, **props: Any) -> Any:
    return field(getattr(Size, name), (LABELS | recipe.LABELS)[name], **props)


def _target() -> Component:
    others = "Or: 99% within 200 ms, or 5% wait at all."
    fields = [
        choice(Size.quantity, "What to find", CHOICES["quantity"], className="wide"),
        _field("target", description=others, className="wide"),
        _field("servers", className="wide", **HIDDEN),
        _field("rejected", **HIDDEN),
        _field("refill", **HIDDEN),
    ]
    return card("The target", [html.Div(fields, className="fields")])


def _traffic() -> Component:
    more: list[Any] = ["The ", page_link("Data page", "data"), " shows how it is read."]
    loading = [*drop_zone("A log, with a row for each request"), html.P(more, className="note")]
    fields = [
        choice(Size.source, "What to size", CHOICES["source"], className="wide"),
        html.P(id=Size.name, className="name wide"),
        html.Div(loading, id=Size.loading, className="stack wide"),
        _field("hours", placeholder="All, or 9-17"),
        _field("weekdays", placeholder="All, or mon-fri"),
    ]
    return card("The traffic", [html.Div(fields, className="fields")])


def _service() -> Component:
    label = recipe.LABELS["service_column"]
    clearing = {"clearable": True, "clearButtonProps": aria(label=f"Clear “{label}”")}
    fields = [
        select(Size.service, CHOICES["service"], className="wide", **aria(label="Service time")),
        select(Size.service_column, {}, label=label, className="wide", **clearing),
        _field("service_sum", placeholder="Such as in*0.0002 + out*0.03", className="wide"),
        _field("mean", **HIDDEN),
        _field("shape", **HIDDEN),
    ]
    return html.Div(card("Service time", [html.Div(fields, className="fields")]), Size.service_card)
