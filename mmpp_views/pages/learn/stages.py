"""What stands beside a lesson's text. Each stage brings the stores that ask for its plots."""

from collections.abc import Callable
from typing import Any

from dash import dcc, html

from mmpp_views.components.widgets import card, graph
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.pages.aggregate.workbench import (
    clear_button,
    curves_card,
    fractions_card,
    sets_field,
)
from mmpp_views.pages.learn.ids import Learn
from mmpp_views.pages.learn.steps import Stage


def _stores(*ids: str) -> list[Any]:
    return [dcc.Store(id=each) for each in ids]


def _plots() -> list[Any]:
    cards = [
        html.Div([html.H2(id=title), graph(plot)], className="card")
        for title, plot in ((Learn.upper_title, Learn.upper), (Learn.lower_title, Learn.lower))
    ]
    return [*cards, *_stores(Learn.plots_request, Learn.plots_reply)]


def _editor() -> list[Any]:
    sets = card("Sets", [sets_field()], tools=[clear_button()], class_name="sets")
    return [fractions_card(), sets, *_stores(Aggregate.editor_shown, Aggregate.fractions_request)]


def _excision() -> list[Any]:
    cut = card("The set by itself", [graph(Learn.cut)], class_name="curves")
    return [*_editor(), cut, *_stores(Learn.cut_request, Learn.cut_reply)]


def _target() -> list[Any]:
    figure = html.Div(id=Learn.target, className="target fades")
    return [figure, *_stores(Learn.target_request, Learn.target_reply)]


def _workbench(*more_scores: Any) -> list[Any]:
    scores = html.Div(id=Aggregate.scorecard, className="fades")
    return [
        *_editor(),
        card("Scorecard", [scores, *more_scores], class_name="scorecard"),
        curves_card(),
        *_stores(Aggregate.curves_request, Aggregate.curves_reply),
    ]


_STAGES: dict[Stage, Callable[[], list[Any]]] = {
    "plots": _plots,
    "excision": _excision,
    "workbench": _workbench,
}


def stage(kind: Stage, *, with_target: bool = False) -> Any:
    """A workbench `with_target` scores an exercise's own percentile."""
    parts = _workbench(*_target()) if with_target else _STAGES[kind]()
    return html.Div(parts, className="learn-stage", key=f"{kind} {with_target}")


def own_parts() -> list[Any]:
    """Those that no page has as it opens, for Dash to check the callbacks against."""
    return [*_plots(), *_target(), graph(Learn.cut), *_stores(Learn.cut_request, Learn.cut_reply)]
