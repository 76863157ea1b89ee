"""The Learn page. `assets/learn.js` serves its buttons and keeps the progress."""

from typing import Any

from dash import Dash, Input, Output, State, no_update, set_props

from mmpp_views.components.ids import Shell
from mmpp_views.figures.base import Figure, message_figure
from mmpp_views.pages.aggregate.scorecard import scores
from mmpp_views.pages.exercise.task import at_start
from mmpp_views.pages.exercise.text import statement
from mmpp_views.pages.learn import content, course, exercise
from mmpp_views.pages.learn.ids import Learn
from mmpp_views.pages.learn.stages import stage
from mmpp_views.pages.learn.steps import Display
from mmpp_views.pages.learn.sweeps import cut_backdrop, cut_reply
from mmpp_views.server.transport import explain, request_missing
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json, Workspace

from .sweeps import follow_sweeps
from .wiring import bind, edit, follow, in_browser, on, watch

_STEP = "view.learn.step"


def register(app: Dash) -> None:
    step = watch(app, Learn.step_request, (_STEP,))
    on(
        app,
        Output(Learn.text, "children"),
        Output(Learn.stages, "children"),
        Output(Learn.page, "className"),
        step,
        State(Learn.page, "className"),
    )(show_step)
    on(
        app,
        Output(Learn.lessons, "children"),
        Output(Learn.steps, "children"),
        step,
        Input(Learn.progress, "data"),
    )(show_progress)
    in_browser(app, "() => mmpp.learn.typed()", Output(Learn.answer, "value"), step)
    on(app, Input(Learn.go, "data"))(go)

    bind(app, Learn.slider, "view.learn.slider")
    in_browser(
        app,
        "(work) => String(work?.view.learn?.slider ?? '')",
        Output(Learn.slider_value, "children"),
        Input(Shell.workspace, "data"),
        initial=True,
    )
    on(
        app,
        Output(Learn.upper_title, "children"),
        Output(Learn.upper, "figure"),
        Output(Learn.lower_title, "children"),
        Output(Learn.lower, "figure"),
        Output(Learn.plots_reply, "data"),
        follow(app, Learn.plots_request, Learn.plots_reply, ("view.learn",)),
    )(show_plots)
    cut = (_STEP, "model", "queue", "sets", "view.selected")
    parts = {"route": "_sweep-cut", "plot": Learn.cut, "scores": Learn.readings}
    on(
        app,
        Output(Learn.cut, "figure"),
        Output(Learn.cut_reply, "data"),
        follow_sweeps(app, Learn.cut_request, Learn.cut_reply, cut, cut_reply, **parts),
    )(show_cut)
    attempt = ("exercise", "model", "queue", "sets", "order")
    on(
        app,
        Output(Learn.target, "children"),
        Output(Learn.target_reply, "data"),
        follow(app, Learn.target_request, Learn.target_reply, attempt),
    )(show_target)

    in_browser(
        app,
        "() => mmpp.learn.submission()",
        Output(Learn.submitted, "data"),
        Input(Learn.check, "n_clicks"),
        Input(Learn.answer, "n_submit"),
    )
    on(
        app,
        Output(Learn.feedback, "children"),
        Output(Learn.passed, "data"),
        Input(Learn.submitted, "data"),
    )(check)
    in_browser(
        app,
        "(passed) => mmpp.learn.record(passed)",
        Output(Learn.progress, "data"),
        Input(Learn.passed, "data"),
        initial=True,
    )


def go(request: Json) -> None:
    """A step opens with the last attempt at it, or with its own start or the best sets if asked."""
    workspace, wish = Workspace.read(request), str(request.get("wish"))
    opened = request.get("exercises", {})
    name = wish if wish in opened else course.destination(workspace, wish)
    if name == workspace.view.learn.step and wish not in ("again", "best"):
        return
    attempts = request.get("best" if wish == "best" else "attempts", {})
    attempt = None if wish == "again" else attempts.get(name)
    if name in course.STEPS:
        edit(course.opening(name, attempt).to_json())
    else:
        chosen = Workspace.read(opened[name]) if wish in opened else workspace
        edit(course.resumed(at_start(chosen), attempt).to_json())
    set_props(Learn.feedback, {"children": None})


def show_step(request: Json, shown: str) -> tuple[list[Any], Any, Any]:
    """The stage is an output, since `set_props` would not start its components' callbacks."""
    scene = Scene.read(request)
    (lesson, step), own = course.current(scene.workspace), bool(scene.workspace.exercise)
    set_props(Learn.slider_box, {"hidden": step.slider is None})
    if slider := step.slider:
        stops = {"min": slider.low, "max": slider.high, "step": slider.step}
        set_props(Learn.slider, stops | {"thumbLabel": slider.label})
        set_props(Learn.slider_label, {"children": slider.label})
    set_props(Learn.answer_box, {"hidden": not step.asks})
    set_props(Learn.answer, {"label": step.asks or "Answer"})
    set_props(Learn.hand_in, {"hidden": not own})
    for button, end in ((Learn.back, course.NAMES[0]), (Learn.next, course.NAMES[-1])):
        set_props(button, {"disabled": step.name == end, "display": "none" if own else "block"})
    text = statement(scene) if own else content.step_text(lesson, step)
    with_target = exercise.has_own_percentile(scene.workspace)
    if (wanted := f"learn with-{lesson.stage}" + " with-target" * with_target) == shown:
        return text, no_update, no_update
    return text, stage(lesson.stage, with_target=with_target), wanted


def show_progress(request: Json | None, progress: Json | None) -> tuple[list[Any], list[Any]]:
    if request is None:
        return [], []
    lesson, step = course.current(Workspace.read(request))
    done, best, titles = ((progress or {}).get(part, {}) for part in ("done", "best", "titles"))
    stops = content.lesson_buttons(lesson, step, done) + content.exercise_buttons(
        titles, step, done
    )
    return stops, content.step_buttons(lesson, step, done, best)


def _display(scene: Scene, stage: str, count: int) -> Display:
    """Also shows the readings. A stage that is on its way out gets blanks."""
    reason = ""
    lesson, step = course.current(scene.workspace)
    if lesson.stage == stage and step.show:
        try:
            display = step.show(course.attempt_at(scene))
        except Exception as error:  # noqa: BLE001 - Without a reply, no next request would go.
            request_missing(error)
            reason = explain(error)
            set_props(Learn.readings, {"children": None})
        else:
            readings = scores(display.readings, keys=list(display.cells))
            set_props(Learn.readings, {"children": readings})
            return display
    return Display([], [("", message_figure(reason, scene.look))] * count)


def show_plots(request: Json) -> tuple[str, Figure, str, Figure, bool]:
    upper, lower = _display(Scene.read(request), "plots", 2).figures
    return *upper, *lower, True


def show_cut(request: Json) -> tuple[Figure, bool]:
    scene = Scene.read(request)
    return cut_backdrop(scene, _display(scene, "excision", 1)), True


def show_target(request: Json) -> tuple[Any, bool]:
    try:
        return scores([exercise.percentile_score(Scene.read(request))]), True
    except Exception as error:  # noqa: BLE001 - Without a reply, no next request would go.
        request_missing(error)  # Check gives any other reason.
        return None, True


def check(submitted: Json) -> tuple[Any, Json | None]:
    scene = Scene.read(submitted)
    lesson, step = course.current(scene.workspace)
    if submitted.get("refused"):
        mark = course.Mark(False, "The sets that you typed were refused. Mend them first.")
    else:
        mark = course.mark(scene, str(submitted.get("text", "")))
    if not mark.right:
        return content.feedback(mark), None
    passed: Json = {"step": step.name, "states": 0}
    if lesson.scored:
        best = {"sets": scene.workspace.sets, "order": scene.workspace.order}
        passed |= {"states": scene.aggregated.n_states, "best": best}
    return content.feedback(mark), passed
