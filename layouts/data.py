"""The Data page: from a file of events to a fitted model."""

from collections.abc import Mapping
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import aria, card, choice, job_bar, job_button, plot_card
from mmpp_views.figures.words import DISPERSION, WAIT_TAIL_TITLE
from mmpp_views.pages.data import fit, recipe
from mmpp_views.pages.data.ids import Data
from mmpp_views.pages.data.plots import SECOND_CURVES
from mmpp_views.pages.data.survey import SURVEY
from mmpp_views.pages.data.waits import FITTED_WAIT, FROM_FILE, REPLAY, SERVICES

from .parts import HIDDEN, drop_zone, field, select, stores, study


def layout() -> Component:
    hint: list[Any] = [
        html.B("Drop in a trace"),
        " and see how bursty it is. Then fit a model to it, and carry that to the other pages.",
    ]
    second = choice(Data.second_choice, "Curve", SECOND_CURVES)
    results = [
        _reading(),
        plot_card("Rate over time", Data.rate, *_dragging(), class_name="wide low"),
        plot_card("Most likely state", Data.likely, class_name="wide lowest"),
        plot_card(DISPERSION, Data.dispersion),
        plot_card("Curves", Data.second, second),
        _waits(),
        plot_card(WAIT_TAIL_TITLE, Data.tail),
    ]
    asking = (Data.summary, Data.corrections, Data.form, Data.fit, Data.used, Data.waits)
    return html.Div(
        [
            html.P(hint, className="hint"),
            study([_source(), _fit()], results),
            *stores(Data.form, Data.asked, asking=asking),
        ],
        className="data",
    )


def _dragging() -> list[Any]:
    whole = dmc.Button("Whole trace", id=Data.whole, size="compact-xs", variant="subtle", **HIDDEN)
    return [html.Span("Drag to keep a stretch", className="note drag-hint"), whole]


def _clearable(control: str, label: str, labels: Mapping[str, str]) -> Any:
    button = aria(label=f"Clear “{label}”")
    return select(control, labels, label=label, clearable=True, clearButtonProps=button)


def _source() -> Component:
    formats = (
        "CSV, text, JSON Lines, Parquet, xlsx, .mat or a log, gzipped too, and of up to 100 MB."
    )
    pasted = html.Textarea(
        id=Data.pasted,
        rows=6,
        placeholder="0.12\n0.47\n0.51\n…",
        spellCheck="false",
        **aria(label="Text to read"),
    )
    read = dmc.Button("Read this text", id=Data.read_pasted, size="xs", variant="light")
    paste = [html.Summary("Paste instead"), html.Div([pasted, read], className="stack")]
    body = [
        *drop_zone("Timestamps, gaps or counts per bin"),
        html.P(formats, className="note"),
        html.Details(paste, id=Data.paste),
    ]
    sample = dmc.Button(
        "Back to the sample",
        id=Data.sample,
        size="compact-xs",
        variant="subtle",
        **HIDDEN,
    )
    return card("Your trace", [html.Div(body, className="stack")], tools=[sample])


def _fit() -> Component:
    def option(name: str, label: str, **props: Any) -> Any:
        control = getattr(Data, name)
        return select(control, fit.CHOICES[name], label=label, value=fit.USUAL[name], **props)

    fields = [
        option("method", "Fit by", className="wide"),
        option("figure", "Judge by", className="wide"),
        option("states", "States"),
        option("structure", "Structure"),
    ]
    buttons = [
        job_button(fit.FIT, "Fit an MMPP"),
        job_button(fit.MAP_FIT, "Fit a MAP", variant="default"),
    ]
    body = [
        html.Div(fields, className="fields"),
        html.Div(buttons, className="fields"),
        job_bar(fit.FIT),
        job_bar(fit.MAP_FIT),
        html.Div(id=Data.fit, className="stack fades"),
        dmc.Button("Use this model", id=Data.use, size="xs", variant="light", disabled=True),
        html.Div(id=Data.used, role="status"),
    ]
    return card("The fit", [html.Div(body, className="stack")])


def _correction(name: str) -> Any:
    control, label = getattr(Data, name), recipe.LABELS[name]
    if name in recipe.LISTS:
        return _clearable(control, label, recipe.CHOICES.get(name, {}))
    return field(control, label)


def _corrections(title: str, names: Mapping[str, str]) -> Any:
    controls = [_correction(name) for name in names]
    if "start" in names:
        forms = (
            "From and To take a length from the start such as 10 min, a date, a time of day, or a "
            "number, which is on the file's own scale if its times are numbers."
        )
        controls.append(html.P(forms, className="note"))
    return html.Fieldset([html.Legend(title), html.Div(controls, className="fields corrections")])


def _reading() -> Component:
    groups = (_corrections(title, names) for title, names in recipe.GROUPS.items())
    corrections = [html.Summary("Correct the reading"), *groups]
    body = [
        html.Div(id=Data.summary, className="fades"),
        html.Details(corrections, id=Data.corrections),
    ]
    stack = html.Div(body, className="stack")
    return card("How it was read", [stack], tools=[job_bar(SURVEY)], class_name="wide")


def _waits() -> Component:
    services = SERVICES | FROM_FILE
    fields = [
        _clearable(Data.service, "Service time", services),
        field(Data.load, "Load"),
        field(Data.servers, "Servers", placeholder="1"),
    ]
    body = [
        html.Div(fields, className="fields three"),
        html.Div([_correction(name) for name in recipe.SERVICE_LABELS], className="fields"),
        html.Div(id=Data.waits, className="stack fades"),
    ]
    bars = [job_bar(REPLAY), job_bar(FITTED_WAIT)]
    return card("The wait", [html.Div(body, className="stack")], tools=bars)
