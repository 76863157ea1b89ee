"""The server's half of `assets/transport.js`: turns, lost items, wanted jobs, and errors."""

import logging
import sys
from collections.abc import Container, Iterable
from contextlib import ExitStack
from functools import partial
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from dash import Dash
from flask import Response, g, has_request_context, request
from werkzeug.exceptions import BadRequest, RequestEntityTooLarge

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_views.figures.wording import on_page
from mmpp_views.figures.words import WORKING
from mmpp_views.server import admission
from mmpp_views.server.jobs import PendingError
from mmpp_views.server.jobs.runner import FAULT
from mmpp_views.server.patches import CALLBACK_ROUTE
from mmpp_views.workspace.items import MissingItemError, keep_item
from mmpp_views.workspace.request_limit import MAX_REQUEST_BYTES

_DEEPEST = 40
_log = logging.getLogger("mmpp_explorer")

REFUSALS = (InputError, ConvergenceError, MissingItemError, PendingError)
"""What a callback may raise without being at fault."""


def register(app: Dash) -> None:
    server = app.server
    server.config["MAX_CONTENT_LENGTH"] = MAX_REQUEST_BYTES
    server.wsgi_app = _under(app.config.requests_pathname_prefix, server.wsgi_app)
    # NumPy lets go of Python's lock hundreds of times in a drag's request. Beside a busy thread,
    # each would cost the usual interval of 5 ms.
    sys.setswitchinterval(2e-4)
    server.before_request(partial(_admit, app.callback_map))
    server.teardown_request(_leave)
    server.after_request(_name_wanted_jobs)
    server.register_error_handler(MissingItemError, _ask_for_item)


def request_missing(error: Exception) -> None:
    """Ask the browser for what `error` says is missing: to start a job, or to send an item.

    The job is named in a header of this reply, and the panel is redrawn when its result is there.
    For an item the error is raised again, and the browser repeats the request with the item.
    """
    _raise_if_item_can_be_sent(error)
    if isinstance(error, PendingError) and has_request_context():
        g.setdefault("wanted", set()).add(error.job.name)


def explain(error: Exception) -> str:
    """What to tell the user, in the page's words.

    It starts no job: a callback that waits for one must request it.
    A lost item that the browser can still send needs no words, so that error is raised again.
    """
    _raise_if_item_can_be_sent(error)
    if isinstance(error, MissingItemError):
        return "This browser no longer holds your model or trace. Enter or load it again."
    if isinstance(error, REFUSALS):
        return WORKING if isinstance(error, PendingError) else on_page(error)
    _log.error("A callback failed", exc_info=error)
    return FAULT


def _raise_if_item_can_be_sent(error: Exception) -> None:
    if isinstance(error, MissingItemError) and not (
        has_request_context() and error.key in g.offered
    ):
        raise error


def _under(prefix: str, application: WSGIApplication) -> WSGIApplication:
    """Answers both with and without the prefix, since some proxies strip it and some do not."""

    def answer(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        path = environ.get("PATH_INFO", "")
        if path.startswith(prefix):
            environ["PATH_INFO"] = path[len(prefix) - 1 :]
        return application(environ, start)

    return answer


def _admit(callbacks: Container[str]) -> None:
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
    body = _json_body() if request.is_json else {}
    _receive_items(body)
    if not request.path.endswith(CALLBACK_ROUTE):
        return
    if str(body.get("output")) not in callbacks or not isinstance(body.get("inputs"), list):
        raise BadRequest
    if not large:
        limit = admission.heavy if admission.is_heavy(body) else admission.light
        place.enter_context(limit.enter())


def _json_body() -> dict[str, object]:
    """Every route takes an object. Python's parser and our checks recurse, so depth is limited."""
    try:
        level = [body := request.get_json()]
    except RecursionError:
        raise BadRequest from None
    if not isinstance(body, dict):
        raise BadRequest
    for _ in range(_DEEPEST):
        parts = (each.values() if isinstance(each, dict) else each for each in level)
        level = [each for part in parts for each in part if isinstance(each, dict | list)]
    if level:
        raise BadRequest
    return body


def _leave(_error: BaseException | None) -> None:
    if "place" in g:
        g.place.close()


def _receive_items(body: dict[str, object]) -> None:
    """A request that is repeated because an item was missing carries that item."""
    items = body.get("items")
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
