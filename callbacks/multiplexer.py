"""The Multiplexer page."""

from functools import partial
from typing import Any

from dash import Dash, Input, html, set_props

from mmpp_views.components.ids import request_id
from mmpp_views.pages.multiplexer import content, form, plots, studies
from mmpp_views.pages.multiplexer.adoption import ADOPT, in_use, obstacle
from mmpp_views.pages.multiplexer.answer import ANSWER
from mmpp_views.pages.multiplexer.case import PATHS, case_of
from mmpp_views.pages.multiplexer.check import CHECK
from mmpp_views.pages.multiplexer.classes import content as class_content
from mmpp_views.pages.multiplexer.classes import form as class_form
from mmpp_views.pages.multiplexer.classes import jobs, mix
from mmpp_views.pages.multiplexer.curves import DELAYS, HERE
from mmpp_views.pages.multiplexer.ids import SIMULATING, Classes, Mux, length_id, notes_id, study_id
from mmpp_views.pages.multiplexer.presets import HEADER
from mmpp_views.pages.multiplexer.runs import LENGTH
from mmpp_views.server.jobs import PendingError
from mmpp_views.server.transport import request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

from .forms import tie_form
from .panels import now_open, show_content, show_plot
from .wiring import bind, in_browser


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
    _register_classes(app)
    _register_studies(app)


def _register_classes(app: Dash) -> None:
    tie_form(
        app,
        Classes.shown,
        (*mix.PATHS, class_form.CHOSEN),
        fields={name: getattr(Classes, name) for name in class_form.FIELDS},
        choices={name: getattr(Classes, name) for name in class_form.PICKED},
        texts=class_texts,
        changes=class_form.changes,
        check=class_form.check,
        resets=("chosen", "add"),
    )
    remove = f"() => mmpp.forms.pick('{request_id(Classes.shown)}', 'add', '{class_form.REMOVE}')"
    in_browser(app, remove, Input(Classes.remove, "n_clicks"))
    tab, traced = {"view.study": "classes"}, (*mix.PATHS, jobs.ADMIT.path, jobs.REGION.path)
    show_content(app, Classes.answer, class_content.answer, (*mix.PATHS, jobs.ADMIT.path), when=tab)
    show_content(app, Classes.used, class_onward, (*mix.PATHS, "model", jobs.ADOPT.path), when=tab)
    show_plot(app, Classes.region, class_content.region_plot, traced, when=tab)
    show_content(app, Classes.region_notes, class_content.region_notes, traced, when=tab)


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
    _hide(Mux, form.hidden(case))
    return form.form_texts(case)


def class_texts(scene: Scene) -> dict[str, str]:
    """Likewise, and the list of classes is filled."""
    listed = class_form.class_list(mix.mix_of(scene))
    set_props(Classes.chosen, {"data": listed})
    set_props(Classes.remove, {"disabled": len(listed) == 1})
    _hide(Classes, class_form.hidden(scene))
    return class_form.texts(scene)


def _hide(ids: type[Mux | Classes], controls: dict[str, bool]) -> None:
    for name, hidden in controls.items():
        set_props(getattr(ids, name), {"style": {"display": "none" if hidden else "block"}})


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
    return _onward(Mux.use, obstacle(case_of(scene)), used=in_use(scene))


def class_onward(scene: Scene) -> Any:
    return _onward(Classes.use, jobs.obstacle(mix.mix_of(scene)), used=in_use(scene, jobs.ADOPT))


def _onward(button: str, why: str, *, used: bool) -> Any:
    """Where to go next once the superposition is the open model, or why it cannot be."""
    set_props(button, {"disabled": bool(why)})
    if why or not used:
        return html.P(why, className="note") if why else None
    return html.P(now_open(), className="note warning")
