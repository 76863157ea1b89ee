"""The dialog that sets an exercise. `assets/exercise.js` serves whatever has `data-exercise`."""

from typing import Any

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from mmpp_views.components.widgets import aria, job_bar, text_field
from mmpp_views.pages.exercise.draft import BEST, LABELS
from mmpp_views.pages.exercise.ids import Setter
from mmpp_views.pages.exercise.task import MEASURES

_KEPT: dict[str, Any] = {"debounce": True, "persistence": True, "persistence_type": "session"}


def does(action: str) -> dict[str, Any]:
    return {"data-exercise": action}


def _button(label: str, action: str, **props: Any) -> Any:
    return dmc.Button(label, size="xs", **does(action), **props)


def _form() -> Component:
    options = [html.Option(label, value=name) for name, label in MEASURES.items()]
    goal = [
        html.Label(["Measure", html.Select(options, id=Setter.measure)]),
        text_field(Setter.percentile, LABELS["percentile"], value="99", className="level", **_KEPT),
        text_field(Setter.within, LABELS["within"], value="1", **_KEPT),
        text_field(Setter.states, LABELS["states"], value="4", **_KEPT),
    ]
    text = dmc.Textarea(
        id=Setter.text,
        label="Text",
        description=r"Plain text, with TeX between dollars: $\lambda$. For a dollar sign, \$.",
        value="",
        inputProps={"rows": 6},
        **_KEPT,
    )
    start = dmc.Checkbox(
        id=Setter.from_here,
        label="Start from my present sets",
        description="Otherwise students start from one set over all states, and never see yours.",
        checked=False,
    )
    title = text_field(Setter.title, "Title", value="", placeholder="Exercise", **_KEPT)
    return html.Div([title, text, html.Div(goal, className="goal"), start], className="form")


def exercise_dialog() -> Component:
    outcome = [
        html.H3("What students see"),
        html.Div(id=Setter.preview, className="preview"),
        html.H3("The library's best answer", id=Setter.answer, tabIndex=-1),
        html.Div([_button("Find it", "find"), job_bar(BEST)], className="finding"),
        html.Div(id=Setter.result, role="status"),
    ]
    buttons = [
        _button("Copy link", "link"),
        _button("Save to a file", "save", variant="default"),
        _button("Close", "close", variant="default"),
    ]
    return html.Dialog(
        [
            html.H2("Set an exercise", id=Setter.heading),
            html.Div([_form(), html.Div(outcome, className="outcome")], className="halves"),
            html.Textarea(id=Setter.link, readOnly="readOnly", rows=2, **aria(label="Its link")),
            html.P(id=Setter.words, className="note", role="status"),
            html.Div(buttons, className="row"),
            dcc.Store(id=Setter.draft),
        ],
        id=Setter.dialog,
        className="share-dialog exercise-dialog",
        **aria(labelledby=Setter.heading),
    )
