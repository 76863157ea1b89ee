"""The Burstiness page."""

import json
from functools import partial
from typing import Any

from dash import Dash, Input, Output, html

from mmpp_views.components.ids import Shell, request_id
from mmpp_views.components.tables import notes
from mmpp_views.figures.base import message_figure
from mmpp_views.pages.burstiness import content, form, plots
from mmpp_views.pages.burstiness.curves import CURVES
from mmpp_views.pages.burstiness.ids import Burst, slider_id
from mmpp_views.pages.burstiness.samples import COMPILE, PATHS, READY, first_decades, ready
from mmpp_views.server.jobs import PendingError
from mmpp_views.server.transport import REFUSALS, explain, request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.views import CHOICES, DECADES, KINDS, PATH, paths

from .forms import tie_form
from .panels import show_content, show_plot
from .wiring import bind, follow, in_browser, on


def register(app: Dash) -> None:
    for name in CHOICES:
        bind(app, getattr(Burst, name), f"{PATH}.{name}")
    for name in DECADES:
        first = "mmpp.burstiness.firstDecades"
        bind(app, slider_id(name), f"{PATH}.{name}", usual=first, pause=250)
    tie_form(
        app,
        Burst.shown,
        (*PATHS, *READY, *paths(*form.LABELS)),
        fields={name: getattr(Burst, name) for name in form.LABELS},
        choices={},
        texts=field_texts,
        changes=lambda name, text, _: form.changes(name, text),
    )
    request = follow(app, request_id(Burst.strip), Burst.reply, (*PATHS, *READY, PATH))
    on(app, Output(Burst.reply, "data"), request)(show_strip)
    in_browser(
        app,
        "(reply) => mmpp.burstiness.draw(reply)",
        Output(Burst.strip, "figure"),
        Input(Burst.reply, "data"),
    )
    show_content(app, Burst.about, about, (*PATHS, *READY))
    drawn = (*CURVES.paths, *paths(*DECADES), *READY, CURVES.path)
    for index, graph in enumerate((Burst.first, Burst.second)):
        show_plot(app, graph, partial(plots.curve_plot, index), drawn)
    for index, note in enumerate((Burst.first_note, Burst.second_note)):
        show_content(app, note, partial(cautions, index), (*CURVES.paths, *READY, CURVES.path))
    titles = json.dumps({name: kind.titles for name, kind in KINDS.items()})
    in_browser(
        app,
        f"(work) => ({titles})[mmpp.at(work, '{PATH}.kind')] ?? ['', '']",
        Output(Burst.first_title, "children"),
        Output(Burst.second_title, "children"),
        Input(Shell.workspace, "data"),
        initial=True,
    )


def show_strip(request: Json) -> Json:
    scene = Scene.read(request)
    try:
        return content.strip(scene)
    except Exception as error:  # noqa: BLE001 - Without a reply, the next request would never go.
        request_missing(error)
        words = explain(error)
        if isinstance(error, PendingError):
            words = content.STARTING if error.job is COMPILE else content.READING
        return {"figure": message_figure(words, scene.look), "scale": None}


def field_texts(scene: Scene) -> dict[str, str]:
    first = None
    try:
        first = first_decades(ready(scene))
    except REFUSALS as error:
        request_missing(error)
    return form.form_texts(scene.view.burstiness, first)


def cautions(index: int, scene: Scene) -> Any:
    """The plot says why it has no curves, if it has none."""
    try:
        return notes(" ".join(plots.cautions(index, scene)))
    except REFUSALS as error:
        request_missing(error)
        return None


def about(scene: Scene) -> Any:
    """The strip says why there are no events, if there are none."""
    try:
        return [html.P(words, className="note") for words in content.about(scene)]
    except REFUSALS as error:
        request_missing(error)
        return None
