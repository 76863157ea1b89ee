"""The model picker in the header, and the dialog for a user's own model."""

from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

import mmpp_core as mc
from mmpp_core.files import COLUMNS, LABELS
from mmpp_views.components.widgets import aria, text_field
from mmpp_views.pages.model.ids import (
    DOWNLOAD_TAB,
    FILE_TAB,
    ON_OFF_TAB,
    RENEWAL_TAB,
    TABLE_TAB,
    Own,
    Renewal,
    field_id,
)
from mmpp_views.pages.model.on_off_form import form_texts
from mmpp_views.workspace.state import FIRST_EXAMPLE

from .model_files import download_tab, upload_tab
from .model_parts import foot, names
from .model_renewal import renewal_tab
from .parts import select, stores, tabs

_NUMBERS = {
    "lines": ("Lines", "How many sources"),
    "peak_rate": ("Peak rate", "Arrivals per time unit while on"),
    "mean_on": ("Mean on", "Mean length of a burst"),
    "mean_off": ("Mean off", "Mean length of a silence"),
}


def model_picker() -> Component:
    titles = {name: mc.example(name).title for name in mc.example_names()}
    picker = select(Own.picker, titles, className="model-select", **aria(label="Model"))
    button = dmc.Button("Own model…", id=Own.button, size="xs", variant="default")
    return html.Div([picker, button], className="row model-picker")


def model_dialog() -> Component:
    """Mounted when it first opens, and only hidden after that.

    A component that Dash mounts again shows its earlier values, which would lose what was typed.
    """
    panels = {
        ON_OFF_TAB: ("On-off sources", _form()),
        TABLE_TAB: ("Birth-death table", _table()),
        RENEWAL_TAB: ("Renewal", renewal_tab()),
        FILE_TAB: ("File or matrices", upload_tab()),
        DOWNLOAD_TAB: ("Download", download_tab()),
    }
    dialog = dmc.Modal(
        tabs(Own.tabs, panels),
        id=Own.dialog,
        title="Your own model",
        size=680,
        xOffset=6,
        yOffset="3dvh",
        # While a kept dialog fades in, the focus can come too early to find anything in it.
        transitionProps={"duration": 0},
        closeButtonProps=aria(label="Close"),
        classNames={"content": "model-dialog"},
    )
    sent = (Own.form_sent, Own.table_sent, Own.file_sent, Renewal.sent)
    held = (Own.chosen, Own.ready, Own.filled_from, Own.pasted, Own.fault, Own.source)
    return html.Div([dialog, *stores(*sent, *held)])


def _form() -> Component:
    texts = form_texts(mc.example(FIRST_EXAMPLE).source) or {}
    numbers = [
        text_field(field_id(name), label, value=texts[name], description=meaning)
        for name, (label, meaning) in _NUMBERS.items()
    ]
    return html.Div(
        [
            html.P(
                "Identical sources switch on and off independently. In state i, i of them are on. "
                "Numbers may be written like 1e-3 or 1/20.53.",
                className="note",
            ),
            names(Own.title, Own.unit, texts["unit"]),
            html.Div(numbers, className="model-fields"),
            foot(Own.form_status, dmc.Button("Use these sources", id=Own.use_form)),
        ],
        className="model-panel",
    )


def _table() -> Component:
    small = {"size": "xs", "variant": "default"}
    tools = [
        dmc.Button("Add row", id=Own.add_row, **small),
        dmc.Button("Remove row", id=Own.remove_row, **small),
        html.P(id=Own.paste_note, className="note", role="status"),
    ]
    box = dmc.Textarea(
        id=Own.paste_box,
        value="",
        placeholder="Or paste a whole table here",
        size="xs",
        spellCheck=False,
        **aria(label="A whole table, as text"),
    )
    return html.Div(
        [
            html.P(
                "A row gives the rates out of its state: birth leads up, and death down. "
                "Type in a cell, or paste from a spreadsheet with Ctrl+V.",
                className="note",
            ),
            names(Own.table_title, Own.table_unit, ""),
            _grid(),
            html.Div(tools, className="row"),
            html.Div(
                [box, dmc.Button("Read table", id=Own.read_box, **small)], className="model-paste"
            ),
            foot(Own.table_status, dmc.Button("Use this table", id=Own.use_table)),
        ],
        className="model-panel",
    )


def _grid() -> Any:
    """Cells hold text, so that what is typed stays as typed. `model-grid.js` has the functions."""
    state = {
        "colId": "state",
        "headerName": "State",
        "valueGetter": {"function": "params.node.rowIndex"},
        "width": 66,
        "cellClass": "model-state",
    }
    rates = [
        {
            "field": column,
            "headerName": LABELS[column].capitalize(),
            "editable": True,
            "flex": 1,
            "valueFormatter": {"function": "modelCellText(params)"},
            "cellClassRules": {"model-fault": "modelCellAtFault(params)"},
        }
        for column in COLUMNS
    ]
    return dag.AgGrid(
        id=Own.grid,
        rowData=[dict.fromkeys(COLUMNS, "")],
        columnDefs=[state, *rates],
        defaultColDef={"sortable": False, "resizable": False, "cellDataType": False},
        dashGridOptions={
            "rowHeight": 30,
            "headerHeight": 32,
            "animateRows": False,
            "suppressMovableColumns": True,
            "suppressScrollOnNewData": True,
            "stopEditingWhenCellsLoseFocus": True,
            "enterNavigatesVerticallyAfterEdit": True,
            "undoRedoCellEditing": True,
            "tabToNextCell": {"function": "modelNextCell(params)"},
        },
        className="model-grid",
        style={"height": None},
    )
