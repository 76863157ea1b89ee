"""A model from a file or pasted matrices, and a model's download."""

from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, State, ctx, html, set_props

import mmpp_core as mc
from mmpp_core.files import FORMATS, ModelReading, reading_of_text
from mmpp_views.components.ids import Shell
from mmpp_views.figures.theme import Role
from mmpp_views.pages.model import files as model_files
from mmpp_views.pages.model.ids import Own, format_id
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.models import MAX_TITLE, MAX_UNIT, describe_item, kind_of, label
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .model_dialog import problem, summary, use
from .wiring import WORKSPACE, on, submitted

_FILE, _TEXT = "file", "text"
"""The values of `Own.source`, which says what the user gave last."""
_ENDINGS = {format_id(ending): ending for ending in FORMATS}
_CONTENTS = State(Own.upload, "contents")


def register(app: Dash) -> None:
    on(app, Input(Own.upload, "contents"), State(Own.upload, "filename"))(check_file)
    on(app, Input(Own.matrices, "value"), State(Own.source, "data"))(check_text)
    names = [Own.file_title, Own.file_unit]
    sent = submitted(app, Own.file_sent, names, Input(Own.use_file, "n_clicks"))
    given = State(Own.source, "data"), _CONTENTS, State(Own.matrices, "value")
    on(app, sent, WORKSPACE, *given)(use_model)
    clicks = (Input(button, "n_clicks") for button in _ENDINGS)
    on(app, *clicks, State(Own.which, "value"), WORKSPACE)(download)


def check_file(contents: str | None, filename: str | None) -> None:
    if not contents:
        return
    set_props(Own.file_name, {"children": filename})
    if reading := _checked(_FILE, contents):
        set_props(Own.file_title, {"value": model_files.title_of(filename or "")})
        set_props(Own.file_unit, {"value": reading.process.unit[:MAX_UNIT]})


def check_text(text: str | None, source: str | None) -> None:
    """Text takes the place of a file, and of the name and unit that came with it."""
    if not text or text.isspace():
        if source != _FILE:
            _report(None, None, "")
        return
    if source == _FILE:
        set_props(Own.upload, {"contents": None})
        set_props(Own.file_name, {"children": model_files.PROMPT})
        for field in (Own.file_title, Own.file_unit):
            set_props(field, {"value": ""})
    if (reading := _checked(_TEXT, text)) and reading.process.unit:
        set_props(Own.file_unit, {"value": reading.process.unit[:MAX_UNIT]})


def use_model(sent: Json, work: Json, source: str | None, contents: str, text: str) -> None:
    title, unit = sent["texts"]
    reading = _checked(_FILE, contents or "") if source == _FILE else _checked(_TEXT, text or "")
    if reading is None:
        set_props(Own.file_status, {"children": problem("Mend the marked field first.")})
        return
    process = model_files.usable(reading.process, unit)
    description, items = describe_item(label(title, MAX_TITLE) or "Own model", process)
    use(description, work, items)


def _checked(source: str, given: str) -> ModelReading | None:
    try:
        reading = model_files.uploaded(given) if source == _FILE else reading_of_text(given)
        process = model_files.usable(reading.process, reading.process.unit[:MAX_UNIT])
    except mc.InputError as error:
        _report(source, str(error), "")
        return None
    origin = "in the file" if source == _FILE else "as pasted"
    status = f"{kind_of(process)} {origin}: {summary(process)}"
    _report(source, None, status, reading.notes)
    return reading


def _report(
    source: str | None, error: str | None, status: str, notes: tuple[str, ...] = ()
) -> None:
    set_props(Own.source, {"data": source})
    set_props(Own.upload_error, {"children": error if source == _FILE else None})
    set_props(Own.matrices, {"error": error if source == _TEXT else None})
    set_props(Own.file_status, {"children": status})
    set_props(Own.file_notes, {"children": [html.Li(note) for note in notes]})


def offer_downloads(work: Json) -> None:
    """List the models that the work holds now. One that was searched for is chosen."""
    try:
        processes = model_files.offered(Scene.read(work))
    except REFUSALS as error:
        processes, message = {}, explain(error)
    else:
        message = ""
    options = [
        dmc.Radio(value=role.name.lower(), label=role.label, description=summary(process))
        for role, process in processes.items()
    ]
    first = next((role for role in (Role.TUNED, Role.MOMENTS) if role in processes), Role.ORIGINAL)
    listed = html.Div(options, className="model-options")
    set_props(Own.which, {"children": listed, "value": first.name.lower()})
    set_props(Own.download_error, {"children": message})


def download(*values: Any) -> None:
    *_, which, work = values
    try:
        file = model_files.download(Scene.read(work), which, _ENDINGS[ctx.triggered_id])
    except REFUSALS as error:
        set_props(Own.download_error, {"children": explain(error)})
    else:
        set_props(Shell.file, {"data": file})
        set_props(Own.download_error, {"children": None})
