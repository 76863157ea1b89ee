"""Choosing an example, or opening the dialog for one's own model."""

import time

from dash import Dash, Input, Output, State, set_props

import mmpp_core as mc
from mmpp_core.files import Table
from mmpp_views.components.ids import Shell
from mmpp_views.pages.model import grid as model_grid
from mmpp_views.pages.model import on_off_form
from mmpp_views.pages.model.ids import FILE_TAB, ON_OFF_TAB, TABLE_TAB, Own, field_id
from mmpp_views.pages.model.on_off_form import form_texts
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.model_choice import OWN, choose, picked
from mmpp_views.workspace.models import Model
from mmpp_views.workspace.state import Json, Workspace

from . import model_files, model_on_off, model_renewal, model_table
from .model_dialog import open_model
from .wiring import WORKSPACE, edit, in_browser, notify, on


def register(app: Dash) -> None:
    in_browser(
        app,
        f"(value, workspace, options) => mmpp.pickModel(value, options, '{OWN}')",
        Output(Own.picker, "value"),
        Output(Own.picker, "data"),
        Input(Own.picker, "value"),
        Input(Shell.workspace, "data"),
        State(Own.picker, "data"),
        initial=True,
    )
    on(app, Input(Own.chosen, "data"), WORKSPACE)(choose_model)
    on(app, Input(Own.button, "n_clicks"), WORKSPACE, State(Own.filled_from, "data"))(open_dialog)
    in_browser(app, "() => void mmpp.modelGrid.openDialog()", Input(Own.ready, "data"))
    model_on_off.register(app)
    model_table.register(app)
    model_files.register(app)
    model_renewal.register(app)


def choose_model(chosen: Json, work: Json) -> None:
    workspace = Workspace.read(work)
    try:
        edit(choose(workspace, chosen["value"]))
    except REFUSALS as error:
        notify(explain(error))
        set_props(Own.picker, {"value": picked(workspace)})


def open_dialog(_: int, work: Json, filled_from: Json | None) -> None:
    """What was typed stays until the model changes."""
    workspace = Workspace.read(work)
    if workspace.model != filled_from and (model := open_model(workspace)):
        _fill(model, workspace.model["kind"])
        set_props(Own.filled_from, {"data": workspace.model})
    model_files.offer_downloads(work)
    set_props(Own.ready, {"data": time.time()})


def _fill(model: Model, kind: str) -> None:
    process, n = model.process, model.process.n_states
    automatic = (on_off_form.default_title(n - 1), model_grid.default_title(n))
    title = "" if kind == "example" or model.title in automatic else model.title
    texts = form_texts(process)
    for name, text in (texts | {"title": title} if texts else {}).items():
        set_props(field_id(name), {"value": text})
    if isinstance(process, mc.BirthDeathMMPP):
        model_table.show(Table.of(process))
        set_props(Own.table_title, {"value": title})
        set_props(Own.table_unit, {"value": process.unit})
    other = TABLE_TAB if isinstance(process, mc.BirthDeathMMPP) else FILE_TAB
    set_props(Own.tabs, {"value": ON_OFF_TAB if texts and kind != "item" else other})
