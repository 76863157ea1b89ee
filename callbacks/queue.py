"""The Queue page."""

from dash import Dash, Input, html, set_props

from mmpp_core.formats import with_unit
from mmpp_core.queues import QueueSetup
from mmpp_views.components.ids import request_id
from mmpp_views.pages.queue import form, plots, table
from mmpp_views.pages.queue.check import CHECK
from mmpp_views.pages.queue.ids import Queue
from mmpp_views.pages.queue.results import FIGURES, IN_TURN, LOADS, LOSSES, PATHS
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .forms import tie_form
from .panels import show_content, show_plot
from .wiring import bind, in_browser


def register(app: Dash) -> None:
    tie_form(
        app,
        Queue.shown,
        ("model", "queue"),
        fields={name: getattr(Queue, name) for name in form.FIELDS},
        choices={"kind": Queue.kind},
        texts=form_texts,
        changes=form_changes,
        check=lambda scene: form.check(scene.workspace.queue, scene.model),
    )
    bind(app, Queue.length_choice, "view.length")
    bind(app, Queue.customers, "view.customers")
    bind(app, Queue.arrivals, "queue.arrivals", usual=f"'{QueueSetup.customers}'")
    main = (*PATHS, FIGURES.path, CHECK.path)
    show_content(app, Queue.table, table.figures_table, main)
    show_content(app, Queue.simulation, table.simulation_notes, (*CHECK.paths, CHECK.path))
    show_content(app, Queue.sweep_notes, table.sweep_notes, (LOADS.path, LOSSES.path))
    show_plot(app, Queue.tail, plots.tail_plot, main)
    show_plot(app, Queue.lengths, plots.length_plot, (*main, "view.length"))
    show_plot(app, Queue.loads, plots.load_plot, (*main, LOADS.path))
    show_plot(app, Queue.losses, plots.loss_plot, (*main, LOADS.path, LOSSES.path))
    show_plot(app, Queue.caudal, plots.caudal_plot, (*PATHS, *(job.path for job in IN_TURN)))
    keep = f"(request) => mmpp.queueCheck.keep('{CHECK.name}', request)"
    in_browser(app, keep, Input(request_id(Queue.simulation), "data"))


def form_texts(scene: Scene) -> dict[str, str]:
    """The labels that depend on the queue are set on the way."""
    texts = form.form_texts(scene.workspace.queue, scene.model)
    label, description = form.SHAPES.get(texts["kind"], ("Shape", ""))
    style = {"display": "block" if description else "none"}
    set_props(Queue.shape, {"label": label, "description": description, "style": style})
    set_props(Queue.mean, {"label": with_unit("Mean", scene.original.unit)})
    held = "load" if scene.queue.by_load else "mean"
    for name in ("mean", "load"):
        mark = html.Span("held", className="held term") if name == held else None
        set_props(getattr(Queue, name), {"rightSection": mark, "rightSectionWidth": 40})
    return texts


def form_changes(name: str, text: str, scene: Scene) -> Json:
    return form.changes(name, text, scene.workspace.queue, scene.model)
