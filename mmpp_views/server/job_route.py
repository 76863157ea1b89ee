"""The server's half of `assets/jobs.js`: one address that starts, polls and cancels a job."""

import re
from typing import Any

from dash import Dash
from flask import request
from werkzeug.exceptions import BadRequest

from mmpp_views.server.jobs import Job, board, runner
from mmpp_views.server.settings import most_jobs
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.state import Json

_RETRY_SECONDS = 2


def register(app: Dash) -> None:
    app.server.add_url_rule(
        f"{app.config.routes_pathname_prefix}_job", view_func=exchange, methods=["POST"]
    )


def exchange() -> Json:
    match request.get_json(silent=True):
        case {"token": str(token), **message} if re.fullmatch(r"[0-9a-f]{32}", token):
            try:
                return _answer(token, message)
            except REFUSALS as error:
                return {"error": explain(error)}
    raise BadRequest


def _answer(token: str, message: dict[Any, Any]) -> Json:
    if message.get("cancel"):
        board.withdraw(token)
        return {}
    if (state := board.poll(token)) is not None:
        if state["running"] and state.get("version") == message.get("version"):
            state.pop("value", None)  # The browser has this result so far.
        return state
    match message:
        case {"job": str(name), "request": dict(work)} if name in Job.declared:
            if runner.start(Job.declared[name], work, token):
                return {"running": True}
            return {
                "retry": _RETRY_SECONDS,
                "note": f"The server is busy with its limit of {most_jobs()} long jobs. "
                f"Trying again every {_RETRY_SECONDS} s.",
            }
    return {"retry": 0}  # The job was lost in a restart, so the browser starts it again.
