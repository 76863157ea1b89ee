"""The searches on the Aggregate page. Their buttons start jobs, which need no callback."""

from dash import Dash, Input, Output

from mmpp_views.components.ids import Shell
from mmpp_views.pages.aggregate import search_panels
from mmpp_views.pages.aggregate.ids import Search
from mmpp_views.pages.aggregate.searches import FRONTIER

from .panels import show_content, show_plot
from .wiring import bind, in_browser


def register(app: Dash) -> None:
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
