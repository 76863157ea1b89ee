"""The Size page. `assets/data.js` takes its files, and `assets/sharing.js` saves the waits."""

from functools import partial

from dash import Dash, set_props

from mmpp_core.formats import per, with_unit
from mmpp_views.figures.plots import Plot
from mmpp_views.pages.data.form import unused_services
from mmpp_views.pages.data.source import TRACE_PATHS, part, trace_name
from mmpp_views.pages.data.survey import SURVEY
from mmpp_views.pages.size import content, form
from mmpp_views.pages.size.ids import Size
from mmpp_views.pages.size.jobs import GROW, SIZE, answered
from mmpp_views.pages.size.plots import DRAWINGS
from mmpp_views.server.transport import REFUSALS, request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .forms import tie_form
from .panels import show_content, show_plot
from .wiring import bind

_ANSWER = (*SIZE.paths, SIZE.path)


def register(app: Dash) -> None:
    tie_form(
        app,
        Size.form,
        ("size", "trace.options"),
        fields={name: getattr(Size, name) for name in (*form.LABELS, *form.READING)},
        choices={name: getattr(Size, name) for name in form.CHOICES},
        texts=form_texts,
        changes=form.changes,
    )
    bind(app, Size.service_column, "trace.options.service_column")
    show_content(app, Size.name, traffic_name, (*TRACE_PATHS, SURVEY.path, "model", "size.source"))
    show_content(app, Size.answer, content.answer, _ANSWER)
    show_content(app, Size.growth, content.growth, (*GROW.paths, SIZE.path, GROW.path))
    for name, graph in {"curve": Size.curve, "waits": Size.waits, "hours": Size.by_hour}.items():
        show_plot(app, graph, partial(plot, name), _ANSWER)


def plot(name: str, scene: Scene) -> Plot:
    return DRAWINGS[name].draw(answered(scene, name), scene.look)


def form_texts(scene: Scene) -> dict[str, str]:
    """What the settings do without is hidden on the way."""
    for name, shown in form.in_view(form.settings_of(scene)).items():
        set_props(getattr(Size, name), {"style": {} if shown else {"display": "none"}})
    return form.texts(scene)


def traffic_name(scene: Scene) -> str:
    """The controls that depend on the traffic are set on the way."""
    if form.settings_of(scene)["source"] == "model":
        _label_controls("The Queue page's", scene.original.unit)
        return scene.model.title or "Untitled model"
    found: Json = {}
    try:
        found = SURVEY.result(scene)
    except REFUSALS as error:
        request_missing(error)
    _label_controls(form.CHOICES["service"][form.OWN], found.get("unit", ""))
    # A list keeps its value, or it would drop it.
    held = [str(name) for name in [part(scene, "options").get("service_column")] if name]
    columns = list(dict.fromkeys([*found.get("columns", ()), *held]))
    likely = unused_services(found) if "services" in found else None
    set_props(Size.service_column, {"data": columns, "placeholder": likely or "None"})
    return trace_name(scene)


def _label_controls(own_service: str, unit: str) -> None:
    services = form.CHOICES["service"] | {form.OWN: own_service}
    set_props(Size.service, {"data": [{"value": v, "label": text} for v, text in services.items()]})
    set_props(Size.mean, {"label": with_unit(form.LABELS["mean"], unit)})
    set_props(Size.refill, {"label": f"{form.LABELS['refill']} ({per(unit)})"})
