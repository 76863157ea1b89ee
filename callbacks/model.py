"""The model picker, and the dialog for a user's own model with each of its tabs."""

import time
from collections.abc import Callable
from typing import Any

import dash_mantine_components as dmc
from dash import Dash, Input, Output, State, ctx, html, set_props

import mmpp_core as mc
from mmpp_core import formats
from mmpp_core.files import MODEL_FORMATS, BirthDeathTable, CellError, ModelReading, reading_of_text
from mmpp_views.components.ids import Shell
from mmpp_views.components.tables import notes
from mmpp_views.figures.theme import Role
from mmpp_views.figures.wording import on_page
from mmpp_views.pages.model import files as model_files
from mmpp_views.pages.model import grid as model_grid
from mmpp_views.pages.model import on_off_form, renewal_form
from mmpp_views.pages.model.grid import grid_rows, grid_table
from mmpp_views.pages.model.ids import (
    FILE_TAB,
    ON_OFF_TAB,
    TABLE_TAB,
    Own,
    Renewal,
    field_id,
    format_id,
)
from mmpp_views.pages.model.on_off_form import form_texts, read_form
from mmpp_views.pages.model.renewal_form import MATRIX, read_renewal
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.model_choice import RESET, adopt, choose
from mmpp_views.workspace.models import (
    MAX_TITLE,
    MAX_UNIT,
    Model,
    describe_item,
    kind_of,
    label,
    load_model,
)
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json, Workspace

from .panels import show_content
from .wiring import WORKSPACE, edit, in_browser, notify, on, submitted


def register(app: Dash) -> None:
    in_browser(
        app,
        f"(value, workspace, options) => mmpp.pickModel(value, options, '{RESET}')",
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
    show_content(app, Own.verdict, verdict_line, ["model"])
    _register_on_off(app)
    _register_table(app)
    _register_files(app)
    _register_renewal(app)


def verdict_line(scene: Scene) -> list[Any]:
    """A fitted model's verdict, which stands above each page that uses the model."""
    verdict = scene.original.verdict
    return notes(f"This model is a fit. {verdict}", warning=verdict.poor) if verdict else []


def choose_model(chosen: Json, work: Json) -> None:
    workspace = Workspace.read(work)
    try:
        edit(choose(workspace, chosen["value"]))
    except REFUSALS as error:
        notify(explain(error))
        set_props(Own.picker, {"value": None})  # The browser then shows the open model.


def open_dialog(_: int, work: Json, filled_from: Json | None) -> None:
    """What was typed stays until the model changes."""
    workspace = Workspace.read(work)
    if workspace.model != filled_from and (model := open_model(workspace)):
        _fill(model, workspace.model["kind"])
        set_props(Own.filled_from, {"data": workspace.model})
    offer_downloads(work)
    set_props(Own.ready, {"data": time.time()})


def _fill(model: Model, kind: str) -> None:
    process, n = model.process, model.process.n_states
    automatic = (on_off_form.default_title(n - 1), model_grid.default_title(n))
    title = "" if kind == "example" or model.title in automatic else model.title
    texts = form_texts(process)
    for name, text in (texts | {"title": title} if texts else {}).items():
        set_props(field_id(name), {"value": text})
    if isinstance(process, mc.BirthDeathMMPP):
        show(BirthDeathTable.of(process))
        set_props(Own.table_title, {"value": title})
        set_props(Own.table_unit, {"value": process.unit})
    other = TABLE_TAB if isinstance(process, mc.BirthDeathMMPP) else FILE_TAB
    set_props(Own.tabs, {"value": ON_OFF_TAB if texts and kind != "item" else other})


def use(description: Json, work: Json, items: dict[str, str]) -> None:
    workspace = Workspace.read(work)
    edit(adopt(description, workspace, open_model(workspace)), items=items)
    set_props(Own.dialog, {"opened": False})


def open_model(workspace: Workspace) -> Model | None:
    """A model that is lost for good must not keep the user from entering another."""
    try:
        return load_model(workspace.model)
    except REFUSALS as error:
        explain(error)  # Raises again if the browser can send what is missing.
        return None


def summary(process: mc.MAP) -> str:
    states = formats.count(process.n_states, "state")
    return f"{states}, mean rate {formats.rate(process.mean_rate, process.unit)}"


def problem(message: str) -> Any:
    return html.Span(message, className="bad")


_FILE, _TEXT = "file", "text"
"""The values of `Own.source`, which says what the user gave last."""
_ENDINGS = {format_id(ending): ending for ending in MODEL_FORMATS}
_CONTENTS = State(Own.upload, "contents")


def _register_files(app: Dash) -> None:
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
        _report(source, on_page(error), "")
        return None
    origin = "in the file" if source == _FILE else "as pasted"
    if isinstance(reading.process, mc.Superposition):
        origin = f"from the superposition {origin}"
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


def _register_on_off(app: Dash) -> None:
    fields = [field_id(name) for name in on_off_form.FIELDS]
    on(
        app,
        Output(Own.form_status, "children"),
        *(Output(field, "error") for field in fields),
        *(Input(field, "value") for field in fields),
    )(check_form)
    sent = submitted(app, Own.form_sent, fields, Input(Own.use_form, "n_clicks"))
    on(app, sent, WORKSPACE)(use_form)


def check_form(*texts: str | None) -> list[Any]:
    description, faults = read_form(dict(zip(on_off_form.FIELDS, texts, strict=True)))
    status = summary(load_model(description).process) if description else ""
    return [status, *(faults.get(name) for name in on_off_form.FIELDS)]


def use_form(sent: Json, work: Json) -> None:
    description, _ = read_form(dict(zip(on_off_form.FIELDS, sent["texts"], strict=True)))
    if description:
        use(description, work, {})
    else:
        set_props(Own.form_status, {"children": problem("Mend the marked fields first.")})


def _register_renewal(app: Dash) -> None:
    fields = [getattr(Renewal, name) for name in renewal_form.FIELDS]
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
    model, faults = read_renewal(way, dict(zip(renewal_form.FIELDS, texts, strict=True)))
    return [
        summary(model.process) if model else "",
        *(faults.get(name) for name in renewal_form.FIELDS),
    ]


def use_renewal(sent: Json, work: Json, way: str) -> None:
    model, _ = read_renewal(way, dict(zip(renewal_form.FIELDS, sent["texts"], strict=True)))
    if model:
        description, items = describe_item(model.title, model.process)
        use(description, work, items)
    else:
        set_props(Renewal.status, {"children": problem("Mend the marked field first.")})


_ROWS = State(Own.grid, "rowData")


def _register_table(app: Dash) -> None:
    for function, *dependencies in (
        ("(_, rows) => mmpp.modelGrid.addRow(rows)", Input(Own.add_row, "n_clicks"), _ROWS),
        ("(_, rows) => mmpp.modelGrid.removeRow(rows)", Input(Own.remove_row, "n_clicks"), _ROWS),
        ("(fault) => mmpp.modelGrid.mark(fault)", Input(Own.fault, "data")),
    ):
        in_browser(app, str(function), *dependencies)
    on(app, Input(Own.pasted, "data"), _ROWS)(paste_on_grid)
    on(app, Input(Own.read_box, "n_clicks"), State(Own.paste_box, "value"))(read_box)
    on(
        app,
        Output(Own.table_status, "children"),
        Output(Own.fault, "data"),
        Input(Own.grid, "cellValueChanged"),
        Input(Own.grid, "rowData"),
        Input(Own.table_unit, "value"),
    )(check_table)
    names = [Own.table_title, Own.table_unit]
    sent = submitted(app, Own.table_sent, names, Input(Own.use_table, "n_clicks"))
    on(app, sent, WORKSPACE, _ROWS, State(Own.paste_box, "value"))(use_table)


def paste_on_grid(pasted: Json, rows: list[Json]) -> None:
    text, state, column = pasted["text"], pasted["state"], pasted["column"]
    _paste(lambda: model_grid.paste_at(grid_table(rows), text, state, column))


def read_box(_: int, text: str | None) -> None:
    _read_box(text or "")


def _read_box(text: str) -> None:
    if _paste(lambda: model_grid.paste_table(text)):
        set_props(Own.paste_box, {"value": ""})


def _paste(result: Callable[[], BirthDeathTable]) -> bool:
    try:
        table = result()
    except mc.InputError as error:
        set_props(Own.paste_note, {"children": problem(f"Not pasted. {error}")})
        return False
    show(table)
    return True


def show(table: BirthDeathTable) -> None:
    set_props(Own.grid, {"rowData": grid_rows(table)})
    set_props(Own.paste_note, {"children": " ".join(table.notes)})


def check_table(_: Any, rows: list[Json], unit: str | None) -> tuple[Any, Json | None]:
    try:
        return summary(_table_process(rows, unit)), None
    except mc.InputError as error:
        return problem(on_page(error)), _place(error)


def use_table(sent: Json, work: Json, rows: list[Json], unread: str | None) -> None:
    title, unit = sent["texts"]
    if unread and unread.strip():
        _read_box(unread)  # The user sees how it was read before it is used.
        return
    try:
        process = _table_process(rows, unit)
        title = label(title, MAX_TITLE) or model_grid.default_title(process.n_states)
    except mc.InputError as error:
        set_props(Own.table_status, {"children": problem(on_page(error))})
        set_props(Own.fault, {"data": _place(error, reveal=True)})
    else:
        description, items = describe_item(title, process)
        use(description, work, items)


def _table_process(rows: list[Json], unit: str | None) -> mc.MMPP:
    return grid_table(rows).process(unit=label(unit or "", MAX_UNIT))


def _place(error: mc.InputError, *, reveal: bool = False) -> Json | None:
    if isinstance(error, CellError):
        return {"state": error.state, "column": error.column, "reveal": reveal}
    return None
