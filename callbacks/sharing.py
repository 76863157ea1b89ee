"""The server's half of `assets/sharing.js`. It packs and checks work, and stores none."""

from dash import Dash, Input, State, set_props
from flask import request
from werkzeug.exceptions import BadRequest

from mmpp_views.pages.exercise.draft import draft_of, unanswered
from mmpp_views.pages.exercise.files import answer_fault, answer_file, published
from mmpp_views.pages.exercise.task import at_start
from mmpp_views.pages.model.ids import DOWNLOAD_TAB, Own
from mmpp_views.pages.sharing import work as sharing
from mmpp_views.pages.sharing.ids import Share
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json, Workspace

from .model import open_dialog
from .shell import APART
from .wiring import WORKSPACE, on

_KINDS = sharing.WORK, sharing.EXERCISE


def register(app: Dash) -> None:
    address = f"{app.config.routes_pathname_prefix}_share"
    app.server.add_url_rule(address, view_func=share, methods=["POST"])
    on(app, Input(Share.model, "n_clicks"), WORKSPACE, State(Own.filled_from, "data"))(offer_model)


def share() -> Json:
    """A file comes as its own bytes, and all else as JSON."""
    try:
        if not request.is_json:
            return _opened(sharing.read_work_file(request.get_data(), _KINDS))
        match request.get_json(silent=True):
            case {"follow": str(link), **rest}:
                return _opened(sharing.read_link(link, _KINDS), str(rest.get("into")))
            case {"exercise": value}:
                return published(unanswered(Scene.read(value)).workspace)
            case {"revise": value}:
                return {"draft": draft_of(Scene.read(value))}
            case {"answer": value, "name": str(name)}:
                scene = Scene.read(value)
                return answer_file(scene.workspace, name) | {"fault": answer_fault(scene)}
            case {"link": value}:
                return _link(Workspace.read(value))
            case {"save": value}:
                work = sharing.Work.of(Workspace.read(value))
                name = f"{sharing.file_stem(work.workspace)}.mmpp.json"
                return {"text": sharing.work_file(work), "name": name}
    except REFUSALS as error:
        return {"error": explain(error)}
    raise BadRequest


def _opened(work: sharing.Work, page: str = "") -> Json:
    """What has a workspace `apart` opens there: an exercise, and a link to such a page."""
    exercise = work.kind is sharing.EXERCISE
    workspace, page = (at_start(work.workspace), "learn") if exercise else (work.workspace, page)
    opened: Json = {"workspace": workspace.to_json(), "items": work.items}
    if page in APART:
        value = APART[page](workspace).to_json()
        opened["apart"] = {"name": page, "value": value, "resumes": exercise}
    return opened


def _link(workspace: Workspace) -> Json:
    shared = sharing.for_link(workspace)
    link = sharing.link_of(sharing.Work.of(shared))
    sharing.read_link(link)  # The sender should be the one to learn that it does not open.
    return {"link": link, "traceLeftOut": shared.trace != workspace.trace}


def offer_model(clicks: int, work: Json, filled_from: Json | None) -> None:
    open_dialog(clicks, work, filled_from)
    set_props(Own.tabs, {"value": DOWNLOAD_TAB})
