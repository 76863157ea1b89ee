"""Has a plot follow a drag from sweeps of the edge, by way of `assets/edge-sweeps.js`."""

import json
from collections.abc import Callable, Sequence
from contextlib import nullcontext

import flask
from dash import Dash, Input, Output
from werkzeug.exceptions import BadRequest

from mmpp_views.server import admission
from mmpp_views.server.transport import explain
from mmpp_views.workspace.state import Json

from .wiring import in_browser

Answer = Callable[[Json, int, Sequence[int]], bytes]


def follow_sweeps(
    app: Dash, store: str, reply: str, paths: Sequence[str], answer: Answer, **parts: str
) -> Input:
    """As `wiring.follow`, but it holds back what a sweep can draw.

    `parts` are the `route` that `answer` is served at, and the ids of the `plot` and the `scores`.
    """
    sign_up = f"() => mmpp.edgeSweeps.follow(...{json.dumps([store, paths, parts])})"
    in_browser(app, sign_up, Output(store, "data"), Input(store, "id"), initial=True)
    landed = f"() => {{ mmpp.requests.landed('{store}'); mmpp.edgeSweeps.refresh(); }}"
    in_browser(app, landed, Input(reply, "data"))
    address = app.config.routes_pathname_prefix + parts["route"]
    app.server.add_url_rule(address, parts["route"], lambda: _serve(answer), methods=["POST"])
    return Input(store, "data")


def _serve(answer: Answer) -> flask.Response | Json:
    """It takes its turn as a callback does. A large body has been admitted already."""
    match flask.request.get_json(silent=True):
        case {"work": dict(work), "edge": int(edge), "positions": list(positions)} if all(
            type(each) is int for each in positions
        ):
            heavy = admission.is_heavy({"inputs": [{"value": work}]})
            turn = (admission.heavy if heavy else admission.light).enter()
            size = flask.request.content_length
            with nullcontext() if size is None or size > admission.HEAVY_BYTES else turn:
                try:
                    reply = answer(work, edge, positions)
                except Exception as error:  # noqa: BLE001 - The drag then goes on without a sweep.
                    return {"note": explain(error)}
            return flask.Response(reply, mimetype="application/json")
    raise BadRequest
