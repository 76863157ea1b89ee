"""The model dialog's tabs that bring a model in from a file, and take one away."""

import dash_mantine_components as dmc
from dash import dcc, html
from dash.development.base_component import Component

from mmpp_core.files import FORMATS
from mmpp_views.pages.model.files import PROMPT, TOO_LARGE
from mmpp_views.pages.model.ids import Own, format_id
from mmpp_views.workspace.items import MAX_UPLOAD_BYTES

from .model_parts import foot, names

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
                "be opened here again.",
                className="note",
            ),
            html.P(id=Own.download_error, className="bad model-error", role="alert"),
        ],
        className="model-panel model-formats",
    )


def _button(ending: str) -> Component:
    button: Component = dmc.Button(
        [FORMATS[ending].title, html.Span(ending, className="model-ending")],
        id=format_id(ending),
        size="xs",
        variant="default",
    )
    return button
