"""What every page shares: opening the stored work, history, the theme and navigation."""

import json
from collections.abc import Callable, Sequence
from typing import Any

from dash import Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from mmpp_views.components.ids import Shell, job_id
from mmpp_views.pages.learn.course import lesson_work
from mmpp_views.server.jobs import Job
from mmpp_views.server.transport import REFUSALS, explain, request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json, Workspace

from .wiring import in_browser, notify, on

Page = tuple[str, str, Callable[[], Component]]
"""A path, a title and a layout."""

APART: dict[str, Callable[[Workspace], Workspace]] = {"learn": lesson_work}
"""The pages that have a workspace of their own, by path. Each makes its own out of any other."""


def register(app: Dash, pages: Sequence[Page]) -> None:
    apart = json.dumps([*APART])
    in_browser(
        app,
        f"() => {{ mmpp.screen.start(); return mmpp.workspace.stored({apart}); }}",
        Output(Shell.stored, "data"),
        Input(Shell.stored, "id"),
        initial=True,
    )
    on(app, Output(Shell.opened, "data"), Input(Shell.stored, "data"))(open_work)
    for function, source in (
        ("(opened) => void mmpp.workspace.open(opened)", Input(Shell.opened, "data")),
        ("(edit) => mmpp.workspace.receive(edit)", Input(Shell.edit, "data")),
        ("() => mmpp.workspace.undo()", Input(Shell.undo, "n_clicks")),
        ("() => mmpp.workspace.redo()", Input(Shell.redo, "n_clicks")),
        ("() => mmpp.screen.switchSize()", Input(Shell.present, "n_clicks")),
        ("() => mmpp.screen.switchScheme()", Input(Shell.theme, "n_clicks")),
        ("(image) => mmpp.saveImage(image)", Input(Shell.image, "data")),
    ):
        in_browser(app, function, source)
    changes = (Input(store, "data") for store in (Shell.workspace, Shell.screen, Shell.results))
    in_browser(app, "() => mmpp.requests.refresh()", *changes)
    for name in Job.declared:
        in_browser(app, "() => mmpp.jobs.review()", Input(job_id(name), "id"), initial=True)

    root = app.config.requests_pathname_prefix
    in_browser(
        app,
        f"async (path) => (await mmpp.workspace.enter({apart}), path)",
        Output(Shell.page, "data-path"),
        Input(Shell.location, "pathname"),
        initial=True,
    )

    @app.callback(
        Output(Shell.page, "children"),
        Output(Shell.links, "children"),
        Input(Shell.page, "data-path"),
    )
    def show_page(pathname: str | None) -> tuple[Any, list[Any]]:
        here = (pathname or "").removeprefix(root).strip("/")
        links = [
            dcc.Link(title, href=root + path, className="current" * (path == here))
            for path, title, _ in pages
        ]
        layouts = {path: layout for path, _, layout in pages}
        if here in layouts:
            return layouts[here](), links
        home = dcc.Link("Go to the first page.", href=root)
        return html.P(["There is no such page. ", home], className="hint"), links


def open_work(stored: Json) -> Json:
    """The workspaces that the browser kept, checked and completed; failing that, the first ones."""
    own = _restored(stored["value"], "Your last work could not be opened, so here is an example.")
    opened = {}
    for name, make in APART.items():
        kept = _restored(stored.get("apart", {}).get(name), "Your open lesson starts again.")
        value = make(kept or own or Workspace.first()).to_json()
        opened[name] = {"value": value, "restored": bool(kept)}
    return {"value": (own or Workspace.first()).to_json(), "restored": bool(own), "apart": opened}


def _restored(value: object, apology: str) -> Workspace | None:
    if value is None:
        return None
    try:
        workspace = Workspace.read(value)
        Scene(workspace).check()
    except REFUSALS as error:
        notify(f"{apology} {explain(error)}")
        return None
    return workspace


def on_error(error: Exception) -> None:
    """For an error that no callback caught. The outputs stay as they were."""
    request_missing(error)
    notify(explain(error))
