"""The Data page. `assets/data.js` takes the files."""

import json
from typing import Any

from dash import Dash, Input, Output, State, html, set_props
from flask import request

from mmpp_views.components.ids import Shell, request_id
from mmpp_views.components.tables import notes
from mmpp_views.pages.data import content, fit, form, plots, recipe
from mmpp_views.pages.data.adoption import adoption, in_use, other_queue
from mmpp_views.pages.data.ids import Data
from mmpp_views.pages.data.source import TRACE_PATHS, part
from mmpp_views.pages.data.survey import SURVEY
from mmpp_views.pages.data.waits import FIRST_LOAD, FITTED_WAIT, FROM_FILE, MEASURED, REPLAY, waits
from mmpp_views.server.transport import REFUSALS, request_missing
from mmpp_views.workspace.items import keep_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .forms import tie_form
from .panels import now_open, show_content, show_plot
from .wiring import WORKSPACE, bind, edit, in_browser, on, watch

_READ = (*TRACE_PATHS, SURVEY.path)
_FITTED = (*_READ, "trace.fitted")
_QUEUED = (*_FITTED, "trace.queue", REPLAY.path, FITTED_WAIT.path)


def register(app: Dash) -> None:
    address = f"{app.config.routes_pathname_prefix}_item"
    app.server.add_url_rule(address, view_func=receive_item, methods=["POST"])
    _register_controls(app)
    show_content(app, Data.summary, content.summary, _READ)
    show_content(app, Data.fit, content.fit_summary, _FITTED)
    show_content(app, Data.used, onward, (*_FITTED, "model", "queue", "trace.queue", REPLAY.path))
    show_content(app, Data.waits, waits_table, _QUEUED)
    show_plot(app, Data.rate, plots.rate_plot, _FITTED)
    show_plot(app, Data.likely, plots.state_plot, _FITTED)
    show_plot(app, Data.dispersion, plots.dispersion_plot, _FITTED)
    show_plot(app, Data.second, plots.second_plot, (*_FITTED, "view.estimate"))
    show_plot(app, Data.tail, plots.tail_plot, _QUEUED)
    on(app, Input(Data.use, "n_clicks"), WORKSPACE, State(Shell.results, "data"))(use_model)


def _register_controls(app: Dash) -> None:
    bind(app, Data.second_choice, "view.estimate")
    for name in recipe.LISTS:
        bind(app, getattr(Data, name), f"trace.options.{name}")
    for name, usual in fit.USUAL.items():
        bind(app, getattr(Data, name), f"trace.fit.{name}", usual=json.dumps(usual))
    bind(app, Data.service, "trace.queue.kind")
    tie_form(
        app,
        Data.form,
        ("trace.options", "trace.queue"),
        fields={name: getattr(Data, name) for name in form.TYPED},
        choices={},
        texts=form.texts,
        changes=form.changes,
    )
    changed = watch(app, request_id(Data.corrections), (*_READ, "trace.queue.kind"))
    on(app, Output(Data.asked, "data"), changed)(fill_controls)
    in_browser(app, "(control) => void mmpp.data.reveal(control)", Input(Data.asked, "data"))
    on(app, Input(Data.rate, "relayoutData"), WORKSPACE, State(Shell.results, "data"))(keep_stretch)
    whole = json.dumps(dict.fromkeys(("trace.options.start", "trace.options.end")))
    in_browser(app, f"() => void mmpp.workspace.edit({whole})", Input(Data.whole, "n_clicks"))


def receive_item() -> Json:
    """Holds an upload, and gives its hash. Browsers can hash only on https and localhost."""
    return {"item": keep_item(request.get_data(cache=False).decode("ascii", errors="replace"))}


def fill_controls(sent: Json) -> str | None:
    """Gives the control that the reader asks for, if it does."""
    scene = Scene.read(sent)
    cut = part(scene, "options").keys() & {"start", "end"}
    for button, wanted in ((Data.sample, part(scene, "file")), (Data.whole, cut)):
        set_props(button, {"style": {} if wanted else {"display": "none"}})
    try:
        found = SURVEY.result(scene)
    except REFUSALS as error:
        request_missing(error)
        return None
    for name, props in form.control_settings(scene, found).items():
        set_props(getattr(Data, name), props)
    usual = MEASURED if found.get("services") else "deterministic"
    measured = str(part(scene, "queue").get("kind", usual)) in FROM_FILE
    set_props(Data.load, {"placeholder": "The file's" if measured else str(FIRST_LOAD)})
    words = "From the file" if usual == MEASURED else "Deterministic"
    set_props(Data.service, {"placeholder": words})
    return next((getattr(Data, name) for name in found.get("controls", ())), None)


def keep_stretch(moved: Json | None, work: Json, results: Json | None) -> None:
    match moved:
        case {"xaxis.range[0]": int() | float() as low, "xaxis.range[1]": int() | float() as high}:
            edit(plots.dragged(Scene.read(work | {"results": results}), low, high))


def waits_table(scene: Scene) -> list[Any]:
    found, pending = waits(scene)
    if pending:
        request_missing(pending)
    return content.waits_table(scene, found, pending=pending is not None)


def onward(scene: Scene) -> Any:
    """Where to go next, once the fit is the open model."""
    used = in_use(scene)
    set_props(Data.use, {"disabled": fit.fitted(scene) is None})
    if not used:
        return None
    return [html.P(now_open(), className="note"), *notes(other_queue(scene), warning=True)]


def use_model(_clicks: int, work: Json, results: Json | None) -> None:
    changes, items = adoption(Scene.read(work | {"results": results}))
    edit(changes, items=items)
