"""Every warning of the library reaches each page, report and command that shows its figures.

Whatever carries warnings is found in the source, and must be listed here with its outlets. Each is
then made to carry a sentence that no outlet knows, so any new sentence gets through as well.
"""

import ast
import json
from dataclasses import replace
from functools import wraps
from html import unescape
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

import mmpp_core as mc
from mmpp_core.files.traces import building
from mmpp_core.simulation.replay import trace_cautions
from mmpp_views.pages.aggregate import scorecard, search_panels
from mmpp_views.pages.aggregate import waits as live
from mmpp_views.pages.aggregate.searches import FRONTIER
from mmpp_views.pages.data import content as data
from mmpp_views.pages.data import fit as fitting
from mmpp_views.pages.data.source import trace_of
from mmpp_views.pages.data.waits import FITTED_WAIT, REPLAY
from mmpp_views.pages.multiplexer import answer, studies
from mmpp_views.pages.multiplexer import check as link_check
from mmpp_views.pages.multiplexer import content as link
from mmpp_views.pages.multiplexer.classes import content as classes
from mmpp_views.pages.multiplexer.classes.jobs import ADMIT, REGION
from mmpp_views.pages.queue import check, results, table
from mmpp_views.pages.size import content as sized
from mmpp_views.pages.size.jobs import SIZE
from mmpp_views.report import report_html
from mmpp_views.server.jobs import silent
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import CUSTOMERS, View, Workspace
from tests.commands.running import run_command
from tests.views.test_data import after_jobs, uploaded, waits_text

NEW = "A doubt of a new kind."
MODEL = {"kind": "on-off", "title": "", "unit": "", "lines": 4, "mean_on": 1, "mean_off": 2}
SMALL = Workspace(MODEL | {"peak_rate": 3}, "0-2:1", queue={"servers": 2, "arrivals": "20000"})
SOURCES = {"source": "states", "size": 125, "link": 1, "count": 5, "share": 1e-6}
MIX = {"classes": [{}, {}], "link": 0.3}
CLASSES = ("--class", "1:1:1:1", "--class", "1:1:2:1", "--mean", 0.5)
LOG = "time,busy\n" + "".join(
    f"{time},{busy}\n"
    for time, busy in np.random.default_rng(0).exponential(size=(300, 2)).cumsum(0) % [1e9, 0.5]
)
SIMULATED = ("voice-120", "--servers", 2, "--arrivals", 20_000)


@pytest.fixture(autouse=True)
def _short_runs(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("log.csv").write_text(LOG)
    monkeypatch.setitem(CUSTOMERS, View.customers, 20_000)
    clear_caches()
    yield
    clear_caches()


def text(components):
    return str(json.loads(to_json_plotly(components)))


def after(work, *jobs):
    """The scene once the browser holds these jobs' results."""
    held = {}
    for job in jobs:
        value = job.task(Scene(work, results=held), silent)
        held[job.name] = {"value": json.loads(json.dumps(value, allow_nan=False))}
    return Scene(work, results=held)


def queue_table(work=SMALL):
    return text(table.figures_table(after(work, results.FIGURES)))


def queue_check(work=None):
    scene = after(work or replace(SMALL, queue={}), check.CHECK)
    return text(table.figures_table(scene))


def queue_checked_sweeps():
    return text(table.simulation_notes(after(replace(SMALL, queue={}), check.CHECK)))


def queue_loads():
    return text(table.sweep_notes(after(replace(SMALL, sets=""), results.LOADS)))


def queue_losses():
    return text(table.sweep_notes(after(replace(SMALL, sets=""), results.LOSSES)))


def aggregate_scorecard(work=SMALL):
    scene = after(work, live.ORIGINAL, live.OTHERS)
    return text(scorecard.scorecard(scene, live.waits(scene)))


def report(work=SMALL):
    return unescape(report_html(Scene(work)).partition("</main>")[0])


def searched(work=SMALL):
    return after(replace(work, model=work.model | {"lines": 2}, sets="", queue={}), FRONTIER)


def with_tuned():
    """The work once the largest tuned model is loaded."""
    scene = searched()
    *_, point = FRONTIER.result(scene)["series"]["TUNED"].values()
    fits = {path.removeprefix("fits."): value for path, value in point["changes"].items()}
    return replace(scene.workspace, fits=fits)


def best_models():
    return text(search_panels.frontier_table(searched()))


def tuned_scorecard():
    return aggregate_scorecard(with_tuned())


def tuned_queue_table():
    return queue_table(with_tuned())


def tuned_report():
    return report(with_tuned())


def data_waits():
    return waits_text(after_jobs(uploaded(LOG, column="time"), REPLAY))


def data_service_fit():
    trace = uploaded(LOG, column="time", service_column="busy")
    return waits_text(after_jobs(trace | {"queue": {"kind": "phase-type"}}, REPLAY))


def fitted_log(queue=None):
    trace = uploaded(LOG, column="time") | {"fit": {"states": "1"}, "queue": queue}
    return trace | {"fitted": fitting.fit(after_jobs(trace), silent)["edit"]["trace.fitted"]}


def data_fit():
    return text(data.fit_summary(after_jobs(fitted_log())))


def data_fitted_waits():
    """Only the fitted model's job is left to say it."""
    scene = after_jobs(fitted_log({"servers": "2"}), REPLAY, FITTED_WAIT)
    replayed = scene.results[REPLAY.name]["value"]
    for part in (replayed, *replayed["rows"].values()):
        part["warnings"] = []
    return waits_text(scene)


def data_map_fit():
    trace = uploaded(LOG, column="time") | {"fit": {"states": "1"}}
    trace["fitted"] = fitting.fit_map(after_jobs(trace), silent)["edit"]["trace.fitted"]
    return text(data.fit_summary(after_jobs(trace)))


def data_reading():
    return text(data.summary(after_jobs(uploaded(LOG, column="time"))))


def link_answer():
    scene = Scene(replace(SMALL, multiplexer=SOURCES))
    return text(link.answer(scene, answer.answers(scene, silent)))


def classes_answer():
    return text(classes.answer(after(replace(SMALL, mix=MIX), ADMIT)))


def classes_region():
    return text(classes.region_notes(after(replace(SMALL, mix=MIX), REGION)))


def link_sources_check():
    return text(link.simulation_notes(after(replace(SMALL, multiplexer=SOURCES), link_check.CHECK)))


def link_voice_check():
    work = replace(SMALL, multiplexer={"count": 20, "share": 1e-6})
    return text(link.simulation_notes(after(work, link_check.CHECK)))


def link_comparison():
    work = replace(SMALL, multiplexer={"count": 10, "link": 0.2})
    return text(link.comparison_table(after(work, studies.COMPARISON)))


def size_answer():
    work = replace(SMALL, size={"source": "model", "quantity": "speed", "target": "1% over 9"})
    return text(sized.answer(after(work, SIZE)))


def size_report():
    return report(replace(SMALL, queue={}, size={"target": "1% over 1 s"}))


def command(*arguments):
    """What it says on stderr, which its JSON must hold too."""

    def said():
        outcome, as_json = run_command(*arguments), run_command(*arguments, "--json")
        assert (outcome.code, as_json.code) == (0, 0), outcome.err
        warned = [line[9:] for line in outcome.err.splitlines() if line.startswith("Warning: ")]
        return "\n".join(line for line in warned if json.dumps(line)[1:-1] in as_json.out)

    said.__name__ = f"command_{arguments[0]}"
    return said


FIT = command("fit", "log.csv", "--column", "time", "--states", 1)
RUNS = [
    *(queue_table, queue_check, queue_checked_sweeps, queue_loads, queue_losses),
    *(aggregate_scorecard, data_waits, data_fitted_waits, report),
    *(command("queue", *SIMULATED), command("simulate", *SIMULATED)),
]
OUTLETS = {
    "simulation.queue.QueueSimulation": [*RUNS, link_sources_check],
    "queues.summary.QueueSummary": [*RUNS, command("reduce", "voice-120", "--queue")],
    "reduction.tuning.Reduction": [
        *(best_models, tuned_scorecard, tuned_queue_table, tuned_report),
        command("reduce", "voice-60", "--states", 1),
    ],
    "simulation.voice.VoiceSimulation": [link_voice_check, link_comparison],
    "planning.admission.questions.Admission": [classes_answer, command("plan", *CLASSES)],
    "planning.admission.questions.AdmissibleRegion": [classes_region, command("plan", *CLASSES)],
    "planning.plans.Plan": [link_answer, command("plan", "--two-state")],
    "planning.sizing.answer.Sizing": [
        *(size_answer, size_report),
        command("size", "voice-60", "--target", "1% over 1 ms"),
    ],
    "fitting.fit.Fit": [data_fit, data_map_fit, FIT],
    "fitting.check.FitCheck": [data_fit, data_map_fit, FIT],
    "fitting.cautions.DispersionError": [data_fit, data_map_fit, FIT],
    "fitting.phase_type.PhaseTypeFit": [data_service_fit],
}
ELSEWHERE = {
    "queues.simulated.SimulatedQueue": "repeats its QueueSimulation's, and is among the RUNS",
    "reduction.trials.Trials": "repeats the original's QueueSummary's, which the scorecard shows",
    "planning.solutions.LinkSolution": "test_a_links_solution_warns_through_its_plan",
    "files.models.reader.ModelWarning": "the test_model_files of the browser and of the commands",
}


def carriers():
    """The classes that are warnings, or have `warnings` or a `caution`, but not their heirs."""
    root, found = Path(mc.__file__).parent, {}
    for file in root.rglob("*.py"):
        module = ".".join(file.relative_to(root).with_suffix("").parts)
        for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ClassDef) and _carries(node):
                found[f"{module}.{node.name}"] = located(f"{module}.{node.name}")
    kinds = set(found.values())
    return {name for name, kind in found.items() if not kinds & set(kind.__mro__[1:])}


def _carries(node):
    names = {ast.unparse(each.target) for each in node.body if isinstance(each, ast.AnnAssign)}
    names |= {each.name for each in node.body if isinstance(each, ast.FunctionDef)}
    stored = (each for each in ast.walk(node) if isinstance(getattr(each, "ctx", 0), ast.Store))
    names |= {each.attr for each in stored if isinstance(each, ast.Attribute)}
    is_warning = any(ast.unparse(base).endswith("Warning") for base in node.bases)
    return is_warning or bool(names & {"warning", "warnings", "caution", "cautions"})


def located(name):
    module, _, kind = name.rpartition(".")
    return getattr(import_module(f"mmpp_core.{module}"), kind)


def test_whatever_carries_a_warning_is_listed_with_its_outlets():
    assert carriers() == {*OUTLETS, *ELSEWHERE}


@pytest.mark.parametrize(
    ("carrier", "outlet"),
    [(name, outlet) for name, outlets in OUTLETS.items() for outlet in outlets],
    ids=lambda each: each.rpartition(".")[2] if isinstance(each, str) else each.__name__,
)
def test_a_warning_of_a_new_kind_is_shown(carrier, outlet, monkeypatch):
    kind = located(carrier)
    build = kind.__init__

    @wraps(build)
    def doubtful(self, *arguments, **options):
        build(self, *arguments, **options)
        if hasattr(self, "caution"):
            object.__setattr__(self, "caution", NEW)
        else:
            object.__setattr__(self, "warnings", (*self.warnings, NEW))

    monkeypatch.setattr(kind, "__init__", doubtful)
    assert NEW in outlet()


@pytest.mark.parametrize("outlet", [aggregate_scorecard, queue_table, report])
def test_a_tuned_model_warns_only_outside_its_loads(outlet):
    work = with_tuned()
    assert "outside the loads" not in outlet(work)
    assert "The load is 0.5, outside the loads" in outlet(replace(work, queue={"load": 0.5}))


def test_a_links_solution_warns_through_its_plan(monkeypatch):
    kinds = [located("planning.solutions.LinkSolution")]
    for kind in kinds:
        kinds += kind.__subclasses__()
        monkeypatch.setattr(kind, "warnings", lambda *_: (NEW,))
    assert NEW in link_answer()
    assert NEW in command("plan", "--two-state")()


@pytest.mark.parametrize("test", ["_regularity", "_trend", "_daily_cycle"])
def test_a_caution_about_a_trace_is_shown_before_any_fit(test, monkeypatch):
    monkeypatch.setattr(f"mmpp_core.fitting.cautions.{test}", lambda _: NEW)
    assert NEW in data_reading()
    assert NEW in FIT()


def test_a_fitted_models_verdict_is_in_the_report_on_it():
    process = mc.fit_mmpp(mc.read_trace("log.csv", column="time"), 1).process
    assert process.verdict in report(Workspace(describe_item("Fit", process)[0]))


def test_a_note_of_the_readers_is_shown(monkeypatch):
    from_times = building.from_times

    def noting(rows):
        rows.note(NEW)
        return from_times(rows)

    monkeypatch.setattr(building, "from_times", noting)
    assert NEW in data_reading()
    assert NEW in run_command("fit", "log.csv", "--column", "time", "--states", 1).out


def test_the_replay_says_that_it_spread_a_coarse_clocks_events():
    seconds = "\n".join(str(k // 3) for k in range(300))
    scene = after_jobs(uploaded(seconds), REPLAY)
    (warning,) = trace_cautions(trace_of(scene))
    assert warning in waits_text(scene)


REGIMES = {"kind": "example", "name": "two-regime"}
VOICE = {"kind": "example", "name": "voice-120"}
RARE = MODEL | {"lines": 1, "mean_on": 10, "mean_off": 1000, "peak_rate": 50}
KINDS = {
    "the arrival rate swings": (REGIMES, {"capacity": 50, "mean": 0.1}),
    "visits to the states that overload": (RARE, {"mean": 0.1}),
    "few stretches": (MODEL | {"peak_rate": 3}, {"load": 0.999}),
    "only the loss of customers": (VOICE, {"load": 1.2, "capacity": 9}),
}


@pytest.mark.parametrize("words", KINDS)
def test_what_a_queues_run_really_says_is_shown(words):
    model, queue = KINDS[words]
    work = Workspace(model, queue=queue | {"servers": 2, "arrivals": "20000"})
    scene = Scene(work)
    run = scene.queue.solve(scene.original).simulation
    (warning,) = (each for each in run.warnings if words in each)
    mc.write_model(scene.original, "model.json")
    flags = ["--servers", 2, "--arrivals", 20_000, "--mean", scene.queue.service.mean]
    flags += ["--capacity", queue["capacity"]] if "capacity" in queue else []
    for outlet in (queue_table, aggregate_scorecard, report):
        assert warning in outlet(work)
    for name in ("queue", "simulate"):
        assert words in command(name, "model.json", *flags)()
