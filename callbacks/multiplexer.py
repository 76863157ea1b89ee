"""The Multiplexer page."""

from functools import partial
from typing import Any

from dash import Dash, html, set_props

from mmpp_views.pages.multiplexer import content, form, plots, studies
from mmpp_views.pages.multiplexer.adoption import ADOPT, in_use, obstacle
from mmpp_views.pages.multiplexer.answer import ANSWER
from mmpp_views.pages.multiplexer.case import PATHS, case_of
from mmpp_views.pages.multiplexer.check import CHECK
from mmpp_views.pages.multiplexer.curves import DELAYS, HERE
from mmpp_views.pages.multiplexer.ids import SIMULATING, Mux, length_id, notes_id, study_id
from mmpp_views.pages.multiplexer.presets import HEADER
from mmpp_views.pages.multiplexer.runs import LENGTH
from mmpp_views.server.jobs import PendingError
from mmpp_views.server.transport import request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .forms import tie_form
from .panels import now_open, show_content, show_plot
from .wiring import bind


def register(app: Dash) -> None:
    bind(app, Mux.tabs, "view.study")
    for tab in SIMULATING:
        bind(app, length_id(tab), LENGTH)
    tie_form(
        app,
        Mux.shown,
        PATHS,
        fields={name: getattr(Mux, name) for name in form.FIELDS},
        choices={name: getattr(Mux, name) for name in form.PICKED},
        texts=form_texts,
        changes=form_changes,
        check=lambda scene: form.check(scene.workspace.multiplexer),
        resets=("preset",),
    )
    link, checked = {"view.study": "link"}, (*PATHS, CHECK.path)
    show_content(app, Mux.answer, answer, (*PATHS, ANSWER.path), when=link)
    show_content(app, Mux.simulation, content.simulation_notes, (CHECK.path,))
    show_content(app, Mux.used, onward, (*PATHS, "model", ADOPT.path))
    show_plot(app, Mux.delays, plots.delay_plot, (*checked, DELAYS.path), when=link)
    for part in ("tails", "overflow", "eigenvalues"):
        build = partial(plots.case_plot, part)
        show_plot(app, getattr(Mux, part), build, (*checked, HERE.path), when=link)
    for part in ("delays", "tails", "overflow"):
        paths = (*checked, HERE.path) if part == "overflow" else (CHECK.path,)
        show_content(app, notes_id(part), partial(content.plot_notes, part), paths, when=link)
    _register_studies(app)


def _register_studies(app: Dash) -> None:
    compared, models = (*PATHS, studies.COMPARISON.path), {"view.study": "models"}
    show_content(app, Mux.comparison, content.comparison_table, compared, when=models)
    simulated, voice = (studies.SIMULATED.path,), {"view.study": "voice"}
    show_content(app, Mux.figure_notes, content.figure_notes, simulated, when=voice)
    for tab, (job, titles) in studies.TABS.items():
        paths = (*job.paths, job.path, *[studies.SIMULATED.path] * (job is studies.FIGURES))
        for k in range(len(titles)):
            build = partial(plots.study_plot, tab, k)
            show_plot(app, study_id(tab, k), build, paths, when={"view.study": tab})


def form_texts(scene: Scene) -> dict[str, str]:
    """The controls that the case does without are hidden on the way."""
    case = case_of(scene)
    for name, hidden in form.hidden(case).items():
        set_props(getattr(Mux, name), {"style": {"display": "none" if hidden else "block"}})
    return form.form_texts(case)


def form_changes(name: str, text: str, scene: Scene) -> Json:
    if (name, text) == ("preset", HEADER):
        return form.from_header(scene)
    return form.changes(name, text, scene.workspace.multiplexer)


def answer(scene: Scene) -> list[Any]:
    """An overload, or too many states, is said before the job has even started."""
    try:
        return content.answer(scene, ANSWER.result(scene))
    except PendingError as error:
        request_missing(error)
        return content.answer(scene, {})


def onward(scene: Scene) -> Any:
    """Where to go next once the superposition is the open model, or why it cannot be."""
    why = obstacle(case_of(scene))
    set_props(Mux.use, {"disabled": bool(why)})
    if why or not in_use(scene):
        return html.P(why, className="note") if why else None
    return html.P(now_open(), className="note warning")
