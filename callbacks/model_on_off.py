"""Identical on-off sources as the user's own model."""

from typing import Any

from dash import Dash, Input, Output, set_props

from mmpp_views.pages.model.ids import Own, field_id
from mmpp_views.pages.model.on_off_form import FIELDS, read_form
from mmpp_views.workspace.models import load_model
from mmpp_views.workspace.state import Json

from .model_dialog import problem, summary, use
from .wiring import WORKSPACE, on, submitted


def register(app: Dash) -> None:
    fields = [field_id(name) for name in FIELDS]
    on(
        app,
        Output(Own.form_status, "children"),
        *(Output(field, "error") for field in fields),
        *(Input(field, "value") for field in fields),
    )(check_form)
    sent = submitted(app, Own.form_sent, fields, Input(Own.use_form, "n_clicks"))
    on(app, sent, WORKSPACE)(use_form)


def check_form(*texts: str | None) -> list[Any]:
    description, faults = read_form(dict(zip(FIELDS, texts, strict=True)))
    status = summary(load_model(description).process) if description else ""
    return [status, *(faults.get(name) for name in FIELDS)]


def use_form(sent: Json, work: Json) -> None:
    description, _ = read_form(dict(zip(FIELDS, sent["texts"], strict=True)))
    if description:
        use(description, work, {})
    else:
        set_props(Own.form_status, {"children": problem("Mend the marked fields first.")})
