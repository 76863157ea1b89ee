"""The preview in the dialog that sets an exercise. `assets/exercise.js` does the rest."""

from typing import Any

from dash import Dash, Input, Output

from mmpp_views.components.tables import notes
from mmpp_views.pages.exercise.draft import drafted
from mmpp_views.pages.exercise.ids import Setter
from mmpp_views.pages.exercise.text import cautions, statement
from mmpp_views.server.transport import REFUSALS, explain
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .wiring import on


def register(app: Dash) -> None:
    on(app, Output(Setter.preview, "children"), Input(Setter.draft, "data"))(preview)


def preview(request: Json) -> list[Any]:
    try:
        start = drafted(Scene.read(request))
    except REFUSALS as error:
        return notes(explain(error), warning=True)
    return [*notes(*cautions(start.workspace.exercise["text"]), warning=True), *statement(start)]
