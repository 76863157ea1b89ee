"""The model picker in the header, and the dialog for a user's own model."""

from typing import Any

import dash_ag_grid as dag
import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

import mmpp_core as mc
from mmpp_core.files import COLUMNS, LABELS, MODEL_FORMATS
from mmpp_views.components.widgets import aria, choice, text_field
from mmpp_views.pages.model.files import PROMPT, TOO_LARGE
from mmpp_views.pages.model.ids import (
    DOWNLOAD_TAB,
    FILE_TAB,
    ON_OFF_TAB,
    RENEWAL_TAB,
    TABLE_TAB,
    Own,
    Renewal,
    field_id,
    format_id,
)
from mmpp_views.pages.model.on_off_form import form_texts
from mmpp_views.pages.model.renewal_form import WAYS
from mmpp_views.workspace.items import MAX_UPLOAD_BYTES
from mmpp_views.workspace.models import MAX_TITLE, MAX_UNIT
from mmpp_views.workspace.state import FIRST_EXAMPLE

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


_EXAMPLE = "Q = [-0.5 0.5; 1 -1]\nrates = [2 10]"
_GROUPS = {
    "As a file": (".json", ".csv", ".xlsx", ".mat", ".npz"),
    "As text": (".py", ".m", ".tex"),
}


def upload_tab() -> Component:
    prompt = html.Button(
        [
            html.Strong(PROMPT, id=Own.file_name),
            html.Span("JSON, CSV, xlsx, .mat or .npz, up to 100 MB", className="note"),
        ],
        className="model-drop",
    )
    limit: dict[str, str] = {"data-limit": str(MAX_UPLOAD_BYTES), "data-refusal": TOO_LARGE}
    upload = html.Div(
        [
            dcc.Upload(prompt, id=Own.upload, className_active="model-dropping", style_active={}),
            html.P(id=Own.upload_error, className="bad model-error", role="alert"),
        ],
        **limit,  # type: ignore[arg-type]
    )
    box = dmc.Textarea(
        id=Own.matrices,
        label="Or paste matrices",
        description="D0 and D1, or a generator and its rates, from MATLAB, NumPy, R or a sheet",
        value="",
        placeholder=_EXAMPLE,
        spellCheck=False,
        resize="vertical",
        className="model-matrices",
    )
    return html.Div(
        [
            upload,
            box,
            names(Own.file_title, Own.file_unit, ""),
            html.Ul(id=Own.file_notes, className="model-notes"),
            foot(Own.file_status, dmc.Button("Use this model", id=Own.use_file)),
        ],
        className="model-panel",
    )


def download_tab() -> Component:
    groups = [
        html.Div([html.H3(title), html.Div([_button(e) for e in endings], className="row")])
        for title, endings in _GROUPS.items()
    ]
    return html.Div(
        [
            dmc.RadioGroup([], id=Own.which, label="Model", value="original"),
            *groups,
            html.P(
                "LaTeX shows six digits. Every other format keeps each number exactly, and can "
                "be opened here again. Only JSON keeps a fitted model's verdict.",
                className="note",
            ),
            html.P(id=Own.download_error, className="bad model-error", role="alert"),
        ],
        className="model-panel model-formats",
    )


def _button(ending: str) -> Component:
    button: Component = dmc.Button(
        [MODEL_FORMATS[ending].title, html.Span(ending, className="model-ending")],
        id=format_id(ending),
        size="xs",
        variant="default",
    )
    return button


def names(title: str, unit: str, unit_text: str) -> Component:
    fields = [
        text_field(title, "Name", value="", placeholder="Optional", inputProps=_at_most(MAX_TITLE)),
        text_field(
            unit,
            "Time unit",
            value=unit_text,
            placeholder="Optional",
            inputProps=_at_most(MAX_UNIT),
        ),
    ]
    return html.Div(fields, className="model-fields")


def _at_most(characters: int) -> dict[str, int]:
    return {"maxLength": characters}


def foot(status: str, button: Any) -> Component:
    return html.Div([html.P(id=status, role="status"), button], className="model-foot")


def renewal_tab() -> Component:
    moments = [
        text_field(Renewal.mean, "Mean gap", value="1", description="Time between arrivals"),
        text_field(
            Renewal.scv, "SCV", value="0.25", description="Variance / mean²; Poisson's is 1"
        ),
        text_field(
            Renewal.third,
            "Third moment",
            value="",
            description="The mean of the cubed gap",
            placeholder="Optional",
        ),
    ]
    matrix = text_field(
        Renewal.matrix,
        "Initial vector; generator",
        value="0.9 0.1; -2 0; 0 -0.2",
        description="Rows, with ; between them. What a row lacks to sum to 0 is its arrival rate",
    )
    body: list[Any] = [
        html.P(
            "The gaps between arrivals are independent and phase-type. Unlike an MMPP, such a "
            "process can be more regular than Poisson.",
            className="note",
        ),
        names(Renewal.title, Renewal.unit, ""),
        choice(Renewal.way, "How the gap is given", WAYS),
        html.Div(html.Div(moments, className="model-fields"), id=Renewal.by_moments),
        html.Div(matrix, id=Renewal.by_matrix, hidden=True),
        foot(Renewal.status, dmc.Button("Use this process", id=Renewal.use)),
    ]
    return html.Div(body, className="model-panel")
