"""The Aggregate page, with its pinned attempts and its searches."""

from collections.abc import Iterator
from typing import Any

from dash import Dash, Input, Output, State, html, no_update

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_views.components.ids import Shell
from mmpp_views.components.widgets import table
from mmpp_views.figures.base import Figure, message_figure
from mmpp_views.figures.chain import MOST_STATES
from mmpp_views.pages.aggregate import plots, search_panels, sweeps
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.frames import backdrop
from mmpp_views.pages.aggregate.harm import advice, set_shares
from mmpp_views.pages.aggregate.ids import Aggregate, Pins, Search
from mmpp_views.pages.aggregate.pins import pins_table, with_pin
from mmpp_views.pages.aggregate.scorecard import NO_SETS, no_scorecard, scorecard, set_verdict
from mmpp_views.pages.aggregate.searches import FRONTIER
from mmpp_views.server.transport import REFUSALS, explain, request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .panels import offer_downloads, show_content, show_plot
from .sweeps import follow_sweeps
from .wiring import WORKSPACE, bind, edit, in_browser, on, watch

_WORK = ("model", "sets", "order")
_CURVES = (
    *_WORK,
    "queue",
    "fits",
    "pins",
    "view.overlays",
    live_waits.ORIGINAL.path,
    live_waits.OTHERS.path,
    live_waits.PINNED.path,
)
_MOST_ROWS = 200


def register(app: Dash) -> None:
    _register_pins(app)
    _register_editor(app)
    bind(app, Aggregate.log_scale, "view.log_scale", prop="checked")
    for control, path in (
        (Aggregate.state_order, "view.state_order"),
        (Aggregate.extras, "view.extras"),
        (Aggregate.overlays, "view.overlays"),
        (Aggregate.tabs, "view.tab"),
        (Aggregate.descriptor_choice, "view.descriptor"),
        (Aggregate.order, "order"),
    ):
        bind(app, control, path)
    for graph, build in (
        (Aggregate.fractions, plots.fractions_plot),
        (Aggregate.curves, lambda scene: plots.curves_plot(scene, _waits(scene))),
        (Aggregate.selection, plots.selection_plot),
        (Aggregate.descriptor, plots.descriptor_plot),
        (Aggregate.chain, plots.chain_plot),
    ):
        offer_downloads(app, graph, build)

    on(
        app,
        Output(Aggregate.fractions, "figure"),
        watch(
            app,
            Aggregate.fractions_request,
            ("model", "queue", "view.state_order", "view.log_scale", "view.extras", "view.zoom"),
        ),
    )(show_fractions)
    _register_curves(app)
    on(
        app,
        Output(Aggregate.verdict, "children"),
        Output(Aggregate.selection_note, "children"),
        Output(Aggregate.selection, "figure"),
        watch(app, Aggregate.selection_request, (*_WORK, "view.selected")),
    )(show_selection)
    on(
        app,
        Output(Aggregate.descriptor_note, "children"),
        Output(Aggregate.descriptor, "figure"),
        watch(
            app,
            Aggregate.descriptor_request,
            (*_WORK, "fits", "pins", "view.overlays", "view.descriptor"),
            when={"view.tab": "descriptors"},
        ),
    )(show_descriptor)
    on(
        app,
        Output(Aggregate.chain, "figure"),
        Output(Aggregate.chain_frame, "style"),
        Output(Aggregate.chain_note, "children"),
        Output(Aggregate.chain_table, "children"),
        watch(app, Aggregate.chain_request, _WORK, when={"view.tab": "chain"}),
    )(show_chain)
    _register_searches(app)


def _register_curves(app: Dash) -> None:
    store, reply = Aggregate.curves_request, Aggregate.curves_reply
    parts = {"route": "_sweep", "plot": Aggregate.curves, "scores": Aggregate.scorecard}
    on(
        app,
        Output(Aggregate.curves, "figure"),
        Output(Aggregate.scorecard, "children"),
        Output(reply, "data"),
        follow_sweeps(app, store, reply, _CURVES, sweeps.sweep_reply, **parts),
    )(show_curves)
    paths = (*_WORK, "queue", "view.state_order", live_waits.ORIGINAL.path)
    on(app, Output(Aggregate.shares, "data"), watch(app, Aggregate.shares_request, paths))(shares)
    in_browser(
        app, "(shares) => mmpp.setEditor.showShares(shares)", Input(Aggregate.shares, "data")
    )


def _register_editor(app: Dash) -> None:
    """Sets are edited in the browser, by `assets/set-editor.js`, or typed."""
    in_browser(
        app,
        "(figure, tool) => mmpp.setEditor.show(figure, tool)",
        Output(Aggregate.editor_shown, "data"),
        Input(Aggregate.fractions, "figure"),
        Input(Aggregate.tool, "value"),
    )
    for button, function in (
        (Aggregate.zoom_in, "mmpp.setEditor.zoomBy(0.5)"),
        (Aggregate.zoom_out, "mmpp.setEditor.zoomBy(2)"),
        (Aggregate.zoom_reset, "mmpp.setEditor.zoomBy(Infinity)"),
        (Aggregate.clear, "mmpp.setEditor.clear()"),
    ):
        in_browser(app, f"(clicks) => {{ if (clicks) {function}; }}", Input(button, "n_clicks"))
    on(
        app,
        Output(Aggregate.sets_field, "error"),
        Input(Aggregate.sets_field, "n_submit"),
        Input(Aggregate.sets_field, "n_blur"),
        State(Aggregate.sets_field, "value"),
        WORKSPACE,
    )(type_sets)


def type_sets(_submits: int, _blurs: int, text: str, workspace: Json) -> str | None:
    scene = Scene.read(workspace)
    try:
        partition = mc.Partition.parse(text)
        if partition != scene.partition:
            mc.aggregate(scene.original, partition, order=scene.workspace.order)
            edit({"sets": str(partition)})
    except InputError as error:
        return str(error)
    return None


def show_fractions(request: Json) -> Figure:
    scene = Scene.read(request)
    try:
        figure = plots.fractions(scene)
    except InputError as error:
        return message_figure(str(error), scene.look)
    figure["layout"]["meta"]["model"] = scene.workspace.model
    return figure


def _waits(scene: Scene) -> live_waits.Waits | str:
    try:
        return live_waits.waits(scene)
    except REFUSALS as error:
        request_missing(error)
        return explain(error)


def show_curves(request: Json) -> tuple[Any, list[Any], bool]:
    try:
        scene = Scene.read(request)
        waits = _waits(scene)
        figure, card = plots.curves_plot(scene, waits).figure, scorecard(scene, waits)
        stamp = sweeps.stamp(scene, waits)
        return backdrop(figure, scene.workspace.sets, dict(_scores(card)), stamp), card, True
    except Exception as error:  # noqa: BLE001 - Without a reply, the next request would never go.
        request_missing(error)
        return no_update, no_scorecard(explain(error)), False


def _scores(part: Any) -> Iterator[tuple[str, tuple[str, str]]]:
    """The text and class of each cell of a scorecard, for the page to put back after a drag."""
    key, inside = getattr(part, "data-score", None), getattr(part, "children", None)
    if key and isinstance(inside, str):
        yield key, (inside, part.className)
    elif isinstance(parts := inside or part, list):
        for each in parts:
            yield from _scores(each)


def shares(request: Json) -> Json | None:
    """Each set's share of the error and the advice, with the work that they are true of."""
    scene = Scene.read(request)
    try:
        waits = live_waits.original_only(scene)
        found, words = set_shares(scene, waits), advice(scene, waits)
    except REFUSALS as error:
        explain(error)  # Asks for a lost item. The scorecard gives any other reason.
        return None
    return {
        "of": {path: request.get(path) for path in (*_WORK, "queue")},
        "sets": {str(first): share for first, share in found.items()},
        "advice": words,
    }


def show_selection(request: Json) -> tuple[Any, str, Figure]:
    scene = Scene.read(request)
    hint = "Click a set to judge it by itself." if scene.partition.sets else NO_SETS
    verdict: Any = html.P(hint, className="note") if isinstance(scene.original, mc.MMPP) else None
    try:
        if scene.selected is not None:
            verdict = set_verdict(scene, scene.selected)
        note = "The excised process is the original, watched only while it is in the selected set."
        return verdict, note, plots.selection_plot(scene).figure
    except REFUSALS as error:
        return verdict, explain(error), message_figure("", scene.look)


def show_descriptor(request: Json) -> tuple[str, Any]:
    scene = Scene.read(request)
    try:
        return plots.chosen_descriptor(scene).meaning, plots.descriptor_plot(scene).figure
    except REFUSALS as error:
        return explain(error), message_figure("", scene.look)


def show_chain(request: Json) -> tuple[Figure, dict[str, int], str, Any]:
    scene = Scene.read(request)
    try:
        plot = plots.chain_plot(scene)
    except InputError as error:
        return message_figure("", scene.look), {"height": 0}, str(error), None
    note = ""
    if scene.aggregation.process.n_states > MOST_STATES:
        note = (
            f"The diagram stops at {MOST_STATES} states and the table at {_MOST_ROWS}. "
            "The CSV has them all."
        )
    frame = dict(zip(("width", "height"), plot.size, strict=True))
    return plot.figure, frame, note, table(plot.columns[: MOST_STATES + 4], most_rows=_MOST_ROWS)


def _register_pins(app: Dash) -> None:
    """The table of pins is no part of a drag's request, so it cannot slow one."""
    in_browser(
        app,
        "(clicks) => clicks ? (mmpp.workspace.settle(), {...mmpp.workspace.committed, clicks}) "
        ": dash_clientside.no_update",
        Output(Pins.pressed, "data"),
        Input(Pins.button, "n_clicks"),
    )
    on(app, Input(Pins.pressed, "data"))(pin)
    jobs = live_waits.ORIGINAL, live_waits.PINNED
    show_content(
        app, Pins.table, show_pins, (*live_waits.PINNED.paths, *(job.path for job in jobs))
    )


def pin(work: Json | None) -> None:
    if work:
        edit({"pins": with_pin(Scene.read(work))})


def show_pins(scene: Scene) -> Any:
    if not scene.workspace.pins:
        return None
    try:
        return pins_table(scene, live_waits.pinned_waits(scene))
    except REFUSALS as error:
        request_missing(error)  # Any other reason is in the plot of the wait.
        return pins_table(scene, None)


def _register_searches(app: Dash) -> None:
    """Their buttons start jobs, which need no callback."""
    bind(app, Search.budget, "view.budget")
    bind(app, Search.by_queue, "view.by_queue", prop="checked")
    bind(app, Search.measure, "view.measure")
    show_content(app, Search.steps, search_panels.steps_note, ("sets", "fits", "view.steps"))
    paths = (*FRONTIER.paths, FRONTIER.path, "sets", "view.measure")
    in_view = {"view.tab": "best"}
    show_plot(app, Search.frontier, search_panels.frontier_plot, paths, when=in_view)
    show_content(app, Search.points, search_panels.frontier_table, (*paths, "fits"), when=in_view)
    in_browser(
        app,
        "(click) => (mmpp.search.load(click?.points[0].customdata), null)",
        Output(Search.frontier, "clickData"),
        Input(Search.frontier, "clickData"),
    )
    for chip, name in ((Search.tuned_chip, "tuned"), (Search.moments_chip, "moments")):
        in_browser(
            app,
            f"(work) => !work?.fits?.{name}",
            Output(chip, "hidden"),
            Input(Shell.workspace, "data"),
            initial=True,
        )
