"""The Burstiness page: arrivals above their hidden state, and their transformations."""

import math
from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import aria, card, choice, graph, icon, job_bar, plot_card
from mmpp_views.pages.burstiness.curves import CURVES
from mmpp_views.pages.burstiness.form import LABELS
from mmpp_views.pages.burstiness.ids import Burst, slider_id
from mmpp_views.pages.burstiness.samples import COMPILE, READ
from mmpp_views.workspace.views import CHOICES, DECADES, Settings

from .parts import field, stores, study

_MEANINGS = {
    "poissonify": "Each window's arrivals are spread at random over it, which erases the bursts "
    "that are shorter than a window and keeps the longer ones.",
    "mark": "An arrival is marked if no point of a Poisson stream has fallen since the one "
    "before, so the marks pick out bursts.",
    "compete": "The arrivals race a rival stream to be first to a run in a row, and bursts let "
    "them win even against a faster rival.",
    "clocks": "Each arrival starts a clock, and the burstier they are, the more the number of "
    "running clocks swings.",
}


def layout() -> Component:
    hint: list[Any] = [
        html.B("Pick a transformation and move its slider"),
        ", and see what it does to the bursts. Drag the strip to pan, and scroll or pinch to zoom.",
    ]
    results = [
        _strip(),
        _plot("The first curve", Burst.first, Burst.first_title, Burst.first_note, job_bar(CURVES)),
        _plot("The second curve", Burst.second, Burst.second_title, Burst.second_note),
    ]
    asking = Burst.shown, Burst.about, Burst.strip, Burst.first_note, Burst.second_note
    return html.Div(
        [
            html.P(hint, className="hint"),
            study([_transformation(), _sample()], results),
            *stores(Burst.shown, Burst.reply, asking=asking),
        ],
        className="burstiness",
    )


def _plot(name: str, graph_id: str, title_id: str, note_id: str, *tools: Any) -> Any:
    """Its heading follows the transformation. Under it is what its estimates lack."""
    section: Any = plot_card(name, graph_id, *tools)
    section.children[0].children[0] = html.H2(id=title_id)
    section.children.append(html.Div(id=note_id, className="fades"))
    return section


def _field(name: str) -> Any:
    return field(getattr(Burst, name), LABELS[name])


def _choice(name: str, label: str, **props: Any) -> Any:
    control = choice(getattr(Burst, name), label, CHOICES[name], fullWidth=True, **props)
    control.value = getattr(Settings, name)
    return control


def _slider(name: str) -> Any:
    low, high = DECADES[name]
    powers = range(math.ceil(low), math.floor(high) + 1)
    marks: Any = [{"value": power, "label": f"{10**power:,g}"} for power in powers]
    return dmc.Slider(
        id=slider_id(name),
        min=low,
        max=high,
        step=0.05,
        value=getattr(Settings, name) or 0,
        marks=marks,
        updatemode="drag",
        thumbLabel=LABELS[name],
        thumbSize=20,
        className="slider",
    )


def _transformation() -> Component:
    runs = html.Div([_field("run"), _field("rival_run")], className="fields")
    controls = {
        "poissonify": [_slider("window"), _field("window")],
        "mark": [_slider("pause"), _field("pause")],
        "compete": [_slider("spacing"), _field("spacing"), runs, _choice("rival", "The rival")],
        "clocks": [_slider("life"), _field("life"), _choice("lifetime", "Kind of lifetime")],
    }
    panels = [
        html.Div([html.P(_MEANINGS[kind], className="meaning"), *each], className=f"stack {kind}")
        for kind, each in controls.items()
    ]
    kinds = _choice("kind", "Transformation", orientation="vertical")
    kinds.size = "sm"
    return card("Transformation", [kinds, *panels], class_name="transformation")


def _sample() -> Component:
    body = [
        _choice("source", "Where the arrivals come from"),
        _choice("events", "Arrivals to simulate"),
        _field("seed"),
        html.Div(id=Burst.about),
    ]
    return card("Arrivals", [html.Div(body, className="stack")], class_name="sample")


def _strip() -> Component:
    moves: dict[str, tuple[str, Any]] = {
        "earlier": ("Earlier", "←"),
        "later": ("Later", "→"),
        "in": ("Zoom in", icon("zoom-in")),
        "out": ("Zoom out", icon("zoom-out")),
        "all": ("Show all", icon("whole")),
    }
    buttons = []
    for move, (label, face) in moves.items():
        props: dict[str, Any] = {"data-moves": move, **aria(label=label)}
        buttons.append(html.Button(face, className="icon-button", title=label, **props))
    viewer = html.Div(
        graph(Burst.strip),
        id=Burst.viewer,
        className="viewer",
        tabIndex=0,
        role="application",
        **aria(label="The arrivals. Left and right pan, plus and minus zoom, and Home shows all."),
    )
    tools = [job_bar(COMPILE), job_bar(READ), *buttons]
    return card("Arrivals in time", [viewer], tools=tools, class_name="wide strip")
