"""What is sized: the trace or the model, with its service times."""

from dataclasses import replace
from typing import NamedTuple

import mmpp_core as mc
from mmpp_core.files import TraceReading, service_columns
from mmpp_core.formats import count, duration, number, rate
from mmpp_core.queues import service_in_words
from mmpp_views.pages.data.recipe import SERVICE_LABELS, question, reworded
from mmpp_views.pages.data.source import attempt, part, trace_name
from mmpp_views.pages.size.form import OWN, READING, number_in
from mmpp_views.workspace.queue import completed, service_shape
from mmpp_views.workspace.scene import Scene

_OTHER_SERVICE = "choose a distribution under “Service time”, and type its mean."


class Subject(NamedTuple):
    arrivals: mc.MAP | mc.Trace
    service: mc.Service | None
    """None for a trace's own times, and for a rate limiter."""
    facts: dict[str, str]
    notes: list[str]
    warnings: list[str]


def subject_of(scene: Scene, settings: dict[str, str]) -> Subject:
    """Reading the trace may take long."""
    return (_trace if settings["source"] == "trace" else _model)(scene, settings)


def _chosen(settings: dict[str, str], usual_mean: float | None) -> mc.Service:
    mean = number_in("mean", settings["mean"]) if settings["mean"] else usual_mean
    if not mean:
        raise mc.InputError("The trace has no service times to take a mean from. Type a “Mean”.")
    return service_shape(settings["service"], number_in("shape", settings["shape"]), mean=mean)


def _needs_own_times(settings: dict[str, str]) -> bool:
    return settings["quantity"] != "tokens" and (settings["service"] == OWN or not settings["mean"])


def _model(scene: Scene, settings: dict[str, str]) -> Subject:
    process, service, warnings = scene.original, None, []
    title = scene.model.title or "Untitled model"
    facts = {"Model": f"{title}, {rate(process.mean_rate, process.unit)}"}
    if settings["quantity"] != "tokens":
        theirs = scene.queue.service
        service = theirs if settings["service"] == OWN else _chosen(settings, theirs.mean)
        facts["Service"] = service_in_words(service, process.unit)
    if _needs_own_times(settings) and completed(scene.workspace.queue, scene.model)["mean"] is None:
        warnings.append(
            "The mean service time is not a measured one: it gives the Queue page's load of "
            f"{number(scene.queue.load(process))}. Choose a distribution, and type its “Mean”."
        )
    notes: list[str] = []
    if verdict := process.verdict:
        (warnings if verdict.poor else notes).append(f"This model is a fit. {verdict}")
    return Subject(process, service, facts, notes, warnings)


def _read(scene: Scene) -> TraceReading:
    """A refusal sends the user to the Data page, unless its controls are on this one too."""
    try:
        return attempt(scene)
    except mc.InputError as error:
        asked = question(error)
        here = asked["controls"] and asked["controls"][0] in (*READING, *SERVICE_LABELS)
        where = "" if here else "The trace has to be corrected on the Data page. "
        raise mc.InputError(where + asked["error"]) from None


def _timed(scene: Scene, read: TraceReading) -> mc.Trace:
    """With the one column that is named like service times, if none is chosen."""
    if read.trace.service_times is not None or not read.trace.has_times:
        return read.trace
    rows = [row for row in read.preview if len(row) == len(read.columns)]
    likely = set(service_columns(read.columns, rows)) - {read.options.get("column")}
    if len(likely) != 1:
        return read.trace
    options = part(scene, "options") | {"service_column": likely.pop()}
    work = replace(scene.workspace, trace=scene.workspace.trace | {"options": options})
    try:
        return _read(Scene(work)).trace
    except mc.InputError as error:
        raise mc.InputError(f"{error} Or {_OTHER_SERVICE}") from None


def _trace(scene: Scene, settings: dict[str, str]) -> Subject:
    read, service = _read(scene), None
    trace = _timed(scene, read) if _needs_own_times(settings) else read.trace
    size = f"{count(trace.n_events, 'request')}, {rate(trace.mean_rate, trace.unit)}"
    facts = {"Trace": f"{trace_name(scene)}, {size}"}
    if settings["quantity"] != "tokens":
        mean = None if trace.service_times is None else float(trace.service_times.mean())
        if settings["service"] != OWN:
            service = _chosen(settings, mean)
            facts["Service"] = service_in_words(service, trace.unit)
        elif mean:
            facts["Service"] = f"The trace's own, mean {duration(mean, trace.unit)}"
        else:
            raise mc.InputError(_no_service_times(trace))
    return Subject(trace, service, facts, list(map(reworded, trace.notes)), [])


def _no_service_times(trace: mc.Trace) -> str:
    if not trace.has_times:
        return f"Counts do not say how long a request takes, so {_OTHER_SERVICE}"
    fault = "The trace has no" if trace.service_times is None else "The trace has only 0 for its"
    return (
        f"{fault} service times. Pick their column, or type a sum of columns such as "
        f"in*0.0002 + out*0.03. Or {_OTHER_SERVICE}"
    )
