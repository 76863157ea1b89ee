"""Ties components to the workspace. The work is done by `assets/requests.js`.

A path names a part of the workspace, such as "sets" or "view.log_scale", or is a job's `path`. To
change the workspace, a callback hands `edit` the new values by path.
"""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from dash import Dash, Input, Output, State, set_props

from mmpp_views.components.ids import Shell
from mmpp_views.workspace.state import Json

WORKSPACE = State(Shell.workspace, "data")


def on(app: Dash, *dependencies: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """A callback that runs when an input changes, and not as its page opens."""
    return app.callback(*dependencies, prevent_initial_call=True)


def in_browser(app: Dash, function: str, *dependencies: Any, initial: bool = False) -> None:
    """A callback in JavaScript."""
    register: Any = app.clientside_callback
    register(function, *dependencies, prevent_initial_call=not initial)


def edit(changes: Json, *, items: Mapping[str, str] | None = None) -> None:
    """Change the workspace, as one step to undo. The browser first stores `items`, by hash."""
    set_props(Shell.edit, {"data": {"changes": changes, "items": dict(items or {})}})


def bind(
    app: Dash, control: str, path: str, *, prop: str = "value", usual: str = "null", pause: int = 0
) -> None:
    """Keep a control and a part of the workspace equal, whichever changes.

    `usual` is JavaScript for what an absent path means; if undefined, the control is left alone.
    With `pause`, a change is previewed, and made once the control has rested for that many ms.
    """
    arguments = json.dumps([control, prop, path, pause])
    function = f"(value) => mmpp.requests.bind(value, () => {usual}, ...{arguments})"
    in_browser(app, function, Output(control, prop), Input(control, prop), initial=True)


def on_mounting(app: Dash, store: str, function: str, *arguments: Any) -> Input:
    """An input that JavaScript's `function` feeds. It is given `store` as its page opens."""
    call = f"() => {function}(...{json.dumps([store, *arguments])})"
    in_browser(app, call, Output(store, "data"), Input(store, "id"), initial=True)
    return Input(store, "data")


def watch(
    app: Dash, store: str, paths: Sequence[str], *, when: Mapping[str, str] | None = None
) -> Input:
    """An input that gives a request for `Scene.read` whenever one of `paths` or the screen changes.

    `when` gives values that paths must have, so that a panel out of view is not redrawn.
    """
    return on_mounting(app, store, "mmpp.requests.watch", list(paths), dict(when or {}))


def follow(app: Dash, store: str, reply: str, paths: Sequence[str]) -> Input:
    """Like `watch`, but it follows a drag too. The callback must write to the store `reply`.

    Dash drops a reply that a newer request has overtaken, so one request is in flight at a time.
    """
    in_browser(app, f"() => mmpp.requests.landed('{store}')", Input(reply, "data"))
    return on_mounting(app, store, "mmpp.requests.follow", list(paths))


def submitted(app: Dash, store: str, fields: Sequence[str], *triggers: Input) -> Input:
    """An input that gives the fields' "texts" on Enter in one of them, or on one of `triggers`.

    They are read from the page, since Dash's copy of a field can lag a quick Enter by a key.
    """
    in_browser(
        app,
        f"() => ({{texts: {json.dumps(list(fields))}.map((id) => "
        "document.getElementById(id).value), time: Date.now()})",
        Output(store, "data"),
        *triggers,
        *(Input(field, "n_submit") for field in fields),
    )
    return Input(store, "data")


def notify(message: str) -> None:
    """Show `message` above the page."""
    set_props(Shell.notice, {"children": message, "hide": False})
