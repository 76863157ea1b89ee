"""A birth-death table as the user's own model."""

from collections.abc import Callable
from typing import Any

from dash import Dash, Input, Output, State, set_props

import mmpp_core as mc
from mmpp_core.files import CellError, Table
from mmpp_views.pages.model import grid as model_grid
from mmpp_views.pages.model.grid import grid_rows, grid_table
from mmpp_views.pages.model.ids import Own
from mmpp_views.workspace.models import MAX_TITLE, MAX_UNIT, describe_item, label
from mmpp_views.workspace.state import Json

from .model_dialog import problem, summary, use
from .wiring import WORKSPACE, in_browser, on, submitted

_ROWS = State(Own.grid, "rowData")


def register(app: Dash) -> None:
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


def _paste(result: Callable[[], Table]) -> bool:
    try:
        table = result()
    except mc.InputError as error:
        set_props(Own.paste_note, {"children": problem(f"Not pasted. {error}")})
        return False
    show(table)
    return True


def show(table: Table) -> None:
    set_props(Own.grid, {"rowData": grid_rows(table)})
    set_props(Own.paste_note, {"children": " ".join(table.notes)})


def check_table(_: Any, rows: list[Json], unit: str | None) -> tuple[Any, Json | None]:
    try:
        return summary(_table_process(rows, unit)), None
    except mc.InputError as error:
        return problem(str(error)), _place(error)


def use_table(sent: Json, work: Json, rows: list[Json], unread: str | None) -> None:
    title, unit = sent["texts"]
    if unread and unread.strip():
        _read_box(unread)  # The user sees how it was read before it is used.
        return
    try:
        process = _table_process(rows, unit)
        title = label(title, MAX_TITLE) or model_grid.default_title(process.n_states)
    except mc.InputError as error:
        set_props(Own.table_status, {"children": problem(str(error))})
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
