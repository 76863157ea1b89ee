"""The Size page's words: the answer, and growth."""

from typing import Any

from dash import html

from mmpp_views.components.tables import notes
from mmpp_views.pages.size.jobs import GROW, SIZE, answered
from mmpp_views.workspace.scene import Scene

_SMALL = ("Share that misses the target", "Load", "Method", "Servers", "Trace", "Model", "Service")
"""The facts that stand in a line under the others."""


def _listed(facts: list[list[str]], class_name: str) -> Any:
    pairs = [html.Div([html.Dt(label), html.Dd(text)]) for label, text in facts]
    return html.Dl(pairs, className=class_name)


def answer(scene: Scene) -> list[Any]:
    found = SIZE.result(scene)
    before, amount, after = found["sentence"].partition(found["amount"])
    return [
        html.P([before, html.B(amount), after], className="sentence"),
        _listed([fact for fact in found["facts"] if fact[0] not in _SMALL], "answers"),
        *notes(*found["warnings"], warning=True),
        _listed([fact for fact in found["facts"] if fact[0] in _SMALL], "recipe"),
        *notes(" ".join(found["notes"])),
    ]


def growth(scene: Scene) -> list[Any]:
    answered(scene)
    found = GROW.result(scene)
    senses = [
        html.Div(
            [html.Dt(label), html.Dd(need), html.Dd([*notes(fits), *notes(note, warning=True)])]
        )
        for label, need, fits, note in found["rows"]
    ]
    return [html.P(found["lead"]), html.Dl(senses, className="answers senses")]
