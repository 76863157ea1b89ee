"""The server's half of `assets/transport.js`: turns, lost items, wanted jobs, and errors."""

import logging
from contextlib import ExitStack

from dash import Dash, set_props
from flask import Response, g, has_request_context, request
from werkzeug.exceptions import RequestEntityTooLarge

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_views.components.ids import Shell
from mmpp_views.figures.words import WORKING
from mmpp_views.server.jobs import PendingError
from mmpp_views.server.jobs.runner import FAULT
from mmpp_views.workspace.items import MissingItemError, keep_item
from mmpp_views.workspace.request_limit import MAX_REQUEST_BYTES

from . import admission, delivery

_log = logging.getLogger("mmpp_explorer")

REFUSALS = (InputError, ConvergenceError, MissingItemError, PendingError)
"""What a callback may raise without being at fault."""


def register(app: Dash) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    admission.pass_the_lock_often()
    delivery.register(app)
    server.before_request(_admit)
    server.teardown_request(_leave)
    server.after_request(_name_wanted_jobs)
    server.register_error_handler(MissingItemError, _ask_for_item)


def _admit() -> None:
    """Wait for this request's turn, or refuse it. A large body is not read before its turn."""
    g.offered = {}
    if request.method != "POST":
        return
    size = request.content_length
    if size is not None and size > MAX_REQUEST_BYTES:
        raise RequestEntityTooLarge
    g.place = place = ExitStack()
    if large := size is None or size > admission.HEAVY_BYTES:
        place.enter_context(admission.heavy.enter())
    body = request.get_json(silent=True)
    _receive_items(body)
    if not large and request.path.endswith("_dash-update-component"):
        lane = admission.heavy if admission.is_heavy(body) else admission.light
        place.enter_context(lane.enter())


def _leave(_error: BaseException | None) -> None:
    if "place" in g:
        g.place.close()


def _receive_items(body: object) -> None:
    """A request that is repeated because an item was missing carries that item."""
    items = body.get("items") if isinstance(body, dict) else None
    g.offered = items if isinstance(items, dict) else {}
    for text in g.offered.values():
        if isinstance(text, str):
            keep_item(text)


def _ask_for_item(error: MissingItemError) -> Response:
    return Response(status=204, headers={"X-Missing-Item": error.key})


def _name_wanted_jobs(response: Response) -> Response:
    if "wanted" in g:
        response.headers["X-Jobs-Wanted"] = ",".join(g.wanted)
    return response


def explain(error: Exception) -> str:
    """What to tell the user. Raises again if the browser can still mend it by sending an item."""
    if isinstance(error, MissingItemError):
        if not has_request_context() or error.key not in g.offered:
            raise error
        return "This browser no longer holds your model or trace. Enter or load it again."
    if isinstance(error, PendingError):
        if has_request_context():
            g.setdefault("wanted", set()).add(error.job.name)
        return WORKING
    if isinstance(error, REFUSALS):
        return str(error)
    _log.error("A callback failed", exc_info=error)
    return FAULT


def notify(message: str) -> None:
    """Show `message` above the page."""
    set_props(Shell.notice, {"children": message, "hide": False})


def on_error(error: Exception) -> None:
    """For an error that no callback caught. The outputs stay as they were."""
    notify(explain(error))
