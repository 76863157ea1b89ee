"""A phase-type renewal process as the user's own model."""

from typing import Any

from dash import Dash, Input, Output, State, set_props

from mmpp_views.pages.model.ids import Renewal
from mmpp_views.pages.model.renewal_form import FIELDS, MATRIX, read_renewal
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.state import Json

from .model_dialog import problem, summary, use
from .wiring import WORKSPACE, in_browser, on, submitted


def register(app: Dash) -> None:
    fields = [getattr(Renewal, name) for name in FIELDS]
    way = Input(Renewal.way, "value")
    hidden = Output(Renewal.by_moments, "hidden"), Output(Renewal.by_matrix, "hidden")
    in_browser(app, f"(way) => [way === '{MATRIX}', way !== '{MATRIX}']", *hidden, way)
    on(
        app,
        Output(Renewal.status, "children"),
        *(Output(field, "error") for field in fields),
        way,
        *(Input(field, "value") for field in fields),
    )(check_renewal)
    sent = submitted(app, Renewal.sent, fields, Input(Renewal.use, "n_clicks"))
    on(app, sent, WORKSPACE, State(Renewal.way, "value"))(use_renewal)


def check_renewal(way: str, *texts: str | None) -> list[Any]:
    model, faults = read_renewal(way, dict(zip(FIELDS, texts, strict=True)))
    return [summary(model.process) if model else "", *(faults.get(name) for name in FIELDS)]


def use_renewal(sent: Json, work: Json, way: str) -> None:
    model, _ = read_renewal(way, dict(zip(FIELDS, sent["texts"], strict=True)))
    if model:
        description, items = describe_item(model.title, model.process)
        use(description, work, items)
    else:
        set_props(Renewal.status, {"children": problem("Mend the marked field first.")})
