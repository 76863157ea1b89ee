"""The Learn page: a lesson's text beside its live plots.

The stage holds the plots. It changes with the kind of lesson, and those that drag sets use the
Aggregate page's own components, with their callbacks.
"""

from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import aria, text_field
from mmpp_views.pages.learn.content import go
from mmpp_views.pages.learn.ids import Learn

from .parts import stores

_STORES = (
    Learn.progress,
    Learn.step_request,
    Learn.go,
    Learn.submitted,
    Learn.passed,
)


def layout() -> Component:
    lesson = html.Section(
        [
            html.Div(id=Learn.steps, className="steps", role="group", **aria(label="Steps")),
            html.Div(id=Learn.text),
        ],
        className="card lesson",
        **aria(label="Lesson"),
    )
    return html.Div(
        [
            html.Div(id=Learn.lessons, className="lessons", role="group", **aria(label="Lessons")),
            html.Div([lesson, _answer()], className="learn-side"),
            html.Div([_controls(), html.Div(id=Learn.stages)], className="learn-main"),
            *stores(*_STORES),
        ],
        id=Learn.page,
        className="learn",
    )


def _answer() -> Component:
    quiet: dict[str, Any] = {"variant": "default", "px": 8}
    field = text_field(Learn.answer, "Answer", value="", inputProps={"inputMode": "decimal"})
    buttons = [
        dmc.Button("Check", id=Learn.check, px="sm"),
        dmc.Button("Start again", **quiet, **go("again")),
        dmc.Button("Back", id=Learn.back, ml="auto", **quiet, **go("back")),
        dmc.Button("Next", id=Learn.next, **quiet, **go("next")),
    ]
    name = text_field(Learn.name, "Your name (optional)", value="", debounce=True, persistence=True)
    save = dmc.Button("Save my answer", **quiet | {"data-exercise": "handIn"})
    return html.Section(
        [
            html.Div(id=Learn.feedback, role="status"),
            html.Div(field, id=Learn.answer_box, hidden=True),
            html.Div(buttons, className="row"),
            html.Div([name, save], id=Learn.hand_in, className="hand-in", hidden=True),
        ],
        className="card answer",
        **aria(label="Your answer"),
    )


def _controls() -> Component:
    slider = dmc.Slider(
        id=Learn.slider, value=0, updatemode="drag", label=None, size="lg", thumbLabel="Slider"
    )
    name = html.Div(
        [html.Span(id=Learn.slider_label, className="term"), html.B(id=Learn.slider_value)]
    )
    return html.Div(
        [
            html.Div([name, slider], id=Learn.slider_box, className="slider", hidden=True),
            html.Div(id=Learn.readings, className="readings"),
        ],
        className="card controls",
    )
