"""The Data page's queue, and the trace's wait in it beside the fitted model's and Poisson's.

The fitted model has a job of its own, so that the other rows stand while a new fit is solved.
"""

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray, positive_number, whole_number
from mmpp_core.files import read_number
from mmpp_core.formats import count, number
from mmpp_core.queues import FAINT, QueueSetup
from mmpp_views.figures.base import points
from mmpp_views.figures.theme import Role
from mmpp_views.figures.words import PERCENTILE, PERCENTILE_LEVEL
from mmpp_views.pages.data.fit import FITTED_PATHS, fitted
from mmpp_views.pages.data.source import TRACE_PATHS, part, trace_of
from mmpp_views.pages.data.survey import surveyed
from mmpp_views.pages.queue.summary import wait_summary
from mmpp_views.server.jobs import Job, PendingError, Report, part_of
from mmpp_views.workspace.queue import service_shape
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

SERVICES = {"deterministic": "Deterministic", "exponential": "Exponential"}
MEASURED = "empirical"
PHASES = "phase-type"
FROM_FILE = {MEASURED: "From the file", PHASES: "Phase-type fit"}
FIRST_LOAD = 0.5
"""At a high load, a few long queues make all of a trace's wait."""
_FEWEST_BEYOND = 10
"""The waits beyond a percentile that make it worth reading."""


def _number(text: object, name: str) -> float:
    try:
        return read_number(str(text))
    except mc.InputError as error:
        raise mc.InputError(f"{name}: {error}") from None


def queue_for(scene: Scene, mean_rate: float, measured: float | None) -> Json:
    """The "kind" of service, its "mean", and the "servers". `measured` is the file's mean."""
    given = part(scene, "queue")
    kind = str(given.get("kind", MEASURED if measured else "deterministic"))
    if kind in FROM_FILE and not measured:
        raise mc.InputError(
            "The trace has no service times. Pick their column, or choose another service time."
        )
    name = "The number of servers"
    servers = whole_number(_number(given.get("servers", 1), name), name)
    usual = measured * mean_rate / servers if measured and kind in FROM_FILE else FIRST_LOAD
    load = positive_number(_number(given.get("load", usual), "The load"), "The load")
    if load >= 1:
        raise mc.InputError(
            f"The load is {number(load)} with {count(servers, 'server')}, so the queue "
            "grows without bound. Type a load below 1"
            + ("." if "load" in given else ", or add servers.")
        )
    return {"kind": kind, "mean": load * servers / mean_rate, "servers": servers}


def _phases(times: FloatArray, mean: float, report: Report) -> tuple[list[list[float]], list[str]]:
    """A fit's initial vector and generator, in few enough digits to edit, and its warnings."""
    fit = mc.fit_phase_type(times, progress=part_of(report, 0, 0.3, "Fitting the service times"))
    law = fit.distribution.with_mean(mean)
    initial = law.initial.round(6)
    initial[initial.argmax()] += 1 - initial.sum()
    rows = [[float(f"{value:.6g}") for value in row] for row in (initial, *law.generator)]
    return rows, [f"Service times: {warning}" for warning in fit.warnings]


def _setup(queue: Json, times: FloatArray | None) -> QueueSetup:
    shape = service_shape(queue["kind"], queue.get("shape", times))
    return QueueSetup(shape.with_mean(queue["mean"]), queue["servers"])


def _solved(role: Role, process: mc.MAP, setup: QueueSetup, x: FloatArray) -> Json:
    """A model's "rows", by role, or the "warnings" that say why it has none."""
    try:
        queue = setup.solve(process)
        row = wait_summary(queue) | {"tail": points(queue.wait.sf(x, atol=FAINT))}
    except (mc.InputError, mc.ConvergenceError) as error:
        return {"rows": {}, "warnings": [f"{role.label}: {error}"]}
    return {"rows": {role.name: row}, "warnings": [f"{role.label}: {w}" for w in row["warnings"]]}


def _too_short(events: int) -> list[str]:
    needed = round(_FEWEST_BEYOND / (1 - PERCENTILE_LEVEL))
    words = f"With fewer than {needed:,} events, the trace's {PERCENTILE} rests on a few waits."
    return [words] if events < needed else []


def replay(scene: Scene, report: Report) -> Json:
    """The queue, and the trace's and Poisson's waits in it."""
    report(0, "Replaying the trace")
    trace = trace_of(scene)
    times = trace.service_times
    queue = queue_for(scene, trace.mean_rate, None if times is None else float(times.mean()))
    doubts: list[str] = []
    if queue["kind"] == PHASES and times is not None:
        queue["shape"], doubts = _phases(times, queue["mean"], report)
    setup, progress = _setup(queue, times), part_of(report, 0.3, 0.6, "Replaying the trace")
    run = setup.simulate(trace, own_times=queue["kind"] in FROM_FILE, progress=progress)
    row = wait_summary(run)
    x = np.linspace(0, 1, 80) ** 2 * (1.1 * row["percentile"] or setup.service.mean)
    row["tail"] = points([run.wait.sf(at).value for at in x])
    smooth = _solved(Role.POISSON, mc.poisson(trace.mean_rate, unit=trace.unit), setup, x)
    averaged = [f"The trace's figures are averages over {run.draws} random replays."]
    return queue | {
        "unit": trace.unit,
        "load": trace.mean_rate * queue["mean"] / queue["servers"],
        "interval": row["intervals"].get("mean", [None, None]),
        "x": points(x),
        "rows": {Role.TRACE.name: row} | smooth["rows"],
        "notes": [*_too_short(trace.n_events), *averaged * (run.draws > 1)],
        "warnings": [*doubts, *row["warnings"], *smooth["warnings"]],
    }


REPLAY = Job("data-replay", replay, (*TRACE_PATHS, "trace.queue"), quick=lambda _: False)


def fitted_wait(scene: Scene, report: Report) -> Json:
    report(0, "Solving the queue")
    queue, fit = REPLAY.result(scene), fitted(scene)
    if not fit:
        raise mc.InputError("There is no fit to this trace yet.")
    setup = _setup(queue, trace_of(scene).service_times if queue["kind"] == MEASURED else None)
    return _solved(Role.FITTED, fit.process, setup, np.array(queue["x"]))


FITTED_WAIT = Job(
    "data-fitted-wait",
    fitted_wait,
    (*FITTED_PATHS, "trace.queue"),
    quick=lambda _: False,
    uses=(REPLAY,),
)


def waits(scene: Scene) -> tuple[Json, PendingError | None]:
    """The replay with the fitted model's row, or with the error that asks for that row's job."""
    surveyed(scene)
    found, pending = REPLAY.result(scene), None
    own: Json = {"rows": {}, "warnings": []}
    try:
        own = FITTED_WAIT.result(scene) if fitted(scene) else own
    except PendingError as error:
        pending = error
    except mc.InputError as error:
        own["warnings"] = [f"{Role.FITTED.label}: {error}"]
    rows = found["rows"] | own["rows"]
    return found | {
        "rows": {role: rows[role.name] for role in Role if role.name in rows},
        "warnings": [*found["warnings"], *own["warnings"]],
    }, pending
