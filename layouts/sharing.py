"""The Share menu and what it opens. `assets/sharing.js` serves whatever has `data-share`."""

from typing import Any

import dash_mantine_components as dmc
from dash import html
from dash.development.base_component import Component

from mmpp_views.components.widgets import aria, icon, job_bar, menu_button
from mmpp_views.pages.sharing.ids import Share
from mmpp_views.report.job import REPORT

from . import demo, exercise


def _does(action: str) -> dict[str, Any]:
    return {"data-share": action}


def share_menu() -> Any:
    face = html.Span([icon("share"), html.Span("Share", className="share-word")], id=Share.menu)
    button = menu_button(face, className="share-button", **aria(label="Share"))
    items = [
        dmc.MenuItem("Copy link", **_does("link")),
        dmc.MenuDivider(),
        dmc.MenuItem("Save to a file", **_does("save")),
        dmc.MenuItem("Open a file…", **_does("open")),
        dmc.MenuItem("Back to your earlier work", id=Share.back, disabled=True, **_does("back")),
        dmc.MenuDivider(),
        dmc.MenuItem("Download report", **_does("report")),
        dmc.MenuItem("Download the model…", id=Share.model),
        dmc.MenuDivider(),
        dmc.MenuItem("Make a live demo…", **demo.does("open")),
        dmc.MenuItem("Set an exercise…", **exercise.does("open")),
    ]
    menu = [button, dmc.MenuDropdown(items)]
    return dmc.Menu(menu, position="bottom-end", shadow="md")


def share_panels() -> Component:
    field = html.Textarea(id=Share.link, readOnly="readOnly", rows=3, **aria(label="Link"))
    buttons = [
        dmc.Button("Copy", size="xs", **_does("copy")),
        dmc.Button("Save to a file", size="xs", variant="default", **_does("save")),
        dmc.Button("Close", size="xs", variant="default", **_does("close")),
    ]
    dialog = html.Dialog(
        [
            html.H2("Link to this work", id=Share.title),
            field,
            html.P(id=Share.words, role="status"),
            html.Div(buttons, className="row"),
        ],
        id=Share.dialog,
        className="share-dialog",
        **aria(labelledby=Share.title),
    )
    toasts = [html.P(id=Share.toast, role="status"), job_bar(REPORT)]
    return html.Div([dialog, html.Div(toasts, className="toasts")])
