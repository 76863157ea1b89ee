"""The Data page's views, without a browser."""

import base64
import gzip
import json

import numpy as np
import pytest
from plotly.io.json import to_json_plotly

import mmpp_core as mc
from mmpp_core.fitting import dispersion_error
from mmpp_views.figures.theme import Role
from mmpp_views.pages.data import content, form, plots, sample
from mmpp_views.pages.data.adoption import adoption, in_use, other_queue
from mmpp_views.pages.data.fit import fit, fit_map, fitted
from mmpp_views.pages.data.source import trace_of
from mmpp_views.pages.data.survey import SURVEY, binned_rates, survey
from mmpp_views.pages.data.waits import FITTED_WAIT, REPLAY, replay, waits
from mmpp_views.pages.size.form import settings_of
from mmpp_views.pages.size.subject import subject_of
from mmpp_views.server.jobs import silent
from mmpp_views.workspace import items
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

LOG = "time,kind,busy\n" + "".join(f"{k},{'ab'[k % 2]},{0.25 + k % 2 / 2}\n" for k in range(101))


def scene_of(trace, *, results=None, **work):
    """As it comes from the browser, through JSON."""
    request = Workspace.first().to_json() | {"trace": trace, "results": results} | work
    return Scene.read(json.loads(json.dumps(request, allow_nan=False)))


def uploaded(data, name="log.csv", **options):
    data = data.encode() if isinstance(data, str) else data
    key = items.keep_item(base64.b64encode(data).decode())
    return {"file": {"name": name, "item": key}, "options": {"kind": "times"} | options}


def after_jobs(trace, *jobs):
    results = {}
    for job in (SURVEY, *jobs):
        results[job.name] = {"value": job.task(scene_of(trace, results=results), silent)}
    return scene_of(trace, results=results)


def fitted_mean_wait(trace):
    return waits(after_jobs(trace, REPLAY, FITTED_WAIT))[0]["rows"][Role.FITTED]["mean"]


def waits_text(scene):
    found, pending = waits(scene)
    table = content.waits_table(scene, found, pending=pending is not None)
    return str(json.loads(to_json_plotly(table)))


@pytest.fixture(scope="module")
def fitted_sample():
    likeliest = scene_of({"fit": {"method": "likelihood"}})
    return {"fitted": fit(likeliest, silent)["edit"]["trace.fitted"]}


def test_work_without_a_trace_has_the_sample():
    work = Workspace.first().to_json()
    del work["trace"]
    trace = trace_of(Scene.read(work))
    assert trace.unit == "s"
    assert trace.mean_rate == pytest.approx(sample.SOURCE.mean_rate, rel=0.25)


def test_the_controls_reach_the_reader():
    options = {"where_column": "kind", "where_value": "a", "end": "51", "unit": "ms"}
    trace = trace_of(scene_of(uploaded(gzip.compress(LOG.encode()), "log.gz", **options)))
    assert (trace.n_events, trace.mean_rate) == (26, pytest.approx(0.5))
    assert trace.unit == "ms"


def test_a_file_that_cannot_be_read_keeps_its_preview_and_marks_the_control():
    scene = after_jobs(uploaded(LOG, column="gone"))
    found = SURVEY.result(scene)
    assert found["columns"] == ["time", "kind", "busy"]
    settings = form.control_settings(scene, found)
    assert [name for name, props in settings.items() if props["className"]] == ["column"]
    assert "gone" in settings["column"]["data"]
    assert "gone" in to_json_plotly(content.summary(scene))
    assert "For “Column”, use one of" in found["error"]


def test_the_server_refuses_a_file_past_the_limit_or_damaged(monkeypatch):
    damaged = {"file": {"name": "x", "item": items.keep_item("not base 64!")}}
    assert "damaged" in survey(scene_of(damaged), silent)["error"]
    monkeypatch.setattr(items, "MAX_UPLOAD_BYTES", len(LOG))
    assert "error" not in survey(scene_of(uploaded(LOG)), silent)
    assert "limit for an upload" in survey(scene_of(uploaded(LOG + "\n")), silent)["error"]


def test_a_users_file_is_never_read_in_a_request():
    with pytest.raises(LookupError, match=SURVEY.name):
        plots.rate_plot(scene_of(uploaded(LOG)))


def test_rates_leave_out_unobserved_bins_and_lose_no_event():
    rates = binned_rates(mc.Trace.from_counts([6, None, None, None] * 200, 2.0))
    np.testing.assert_array_equal(rates, [3, np.nan] * 200)
    trace = mc.Trace.from_times(1e9 + np.arange(1000.0) ** 2)
    assert binned_rates(trace).mean() * trace.duration == pytest.approx(1000)


def test_counts_have_every_curve_that_needs_no_times():
    counts = "\n".join(map(str, np.random.default_rng(0).poisson(4, 500)))
    found = survey(scene_of(uploaded(counts, kind="counts", width="1/2")), silent)
    assert found["mean_rate"] == pytest.approx(8, rel=0.1)
    lacking = {name for name, curve in found["curves"].items() if "error" in curve}
    assert lacking == {"sqsd", "gap_correlation"}


def test_the_fit_to_the_sample_finds_its_source_and_follows_its_rate(fitted_sample):
    scene = scene_of(fitted_sample)
    np.testing.assert_allclose(np.sort(fitted(scene).process.rates), sample.SOURCE.rates, rtol=0.15)
    (_, _), (_, rates), (_, levels) = plots.rate_plot(scene).columns
    assert np.corrcoef(rates, levels)[0, 1] > 0.9
    rows = np.array(plots.state_plot(scene).figure["data"][0]["z"], dtype=float)
    np.testing.assert_allclose(np.nansum(rows, axis=0), 1, rtol=0.02)
    np.testing.assert_allclose(
        np.nansum(rows, axis=1) / 400, fitted(scene).process.stationary, rtol=0.2
    )
    for name in plots.SECOND_CURVES:
        lines = plots.second_plot(scene_of(fitted_sample, view={"estimate": name})).figure["data"]
        assert [line["name"] for line in lines] == ["Trace", "Fitted model", "Poisson"]


def test_a_fit_holds_only_for_the_reading_that_it_was_made_from(fitted_sample):
    assert fitted(scene_of(fitted_sample | {"options": {"end": None}, "fit": {"states": "2"}}))
    assert not fitted(scene_of(fitted_sample | {"options": {"end": "100"}}))
    assert not fitted(scene_of(fitted_sample | uploaded(LOG)))
    with pytest.raises(mc.InputError, match="no fit"):
        adoption(scene_of({"fitted": "damaged"}))


def test_choosing_service_times_keeps_the_fit_and_the_page_points_to_them(fitted_sample):
    assert "pick “service_s”" in waits_text(after_jobs(fitted_sample, REPLAY))
    served = after_jobs(fitted_sample | {"options": {"service_column": "service_s"}}, REPLAY)
    assert fitted(served) == fitted(scene_of(fitted_sample))
    assert "pick “" not in waits_text(served)


def test_a_fit_is_set_aside_if_the_service_times_take_the_column_that_it_was_made_from():
    rng = np.random.default_rng(0)
    rows = map("{},{}\n".format, rng.exponential(1, 200), rng.exponential(5, 200))
    trace = uploaded("gap,other\n" + "".join(rows), kind="gaps") | {"fit": {"states": "1"}}
    trace["fitted"] = fit(scene_of(trace), silent)["edit"]["trace.fitted"]
    for column, holds in (("other", True), ("gap", False)):
        options = {"kind": "gaps", "service_column": column}
        assert bool(fitted(after_jobs(trace | {"options": options}))) is holds


def test_the_traces_wait_stands_while_the_fitted_models_is_solved(fitted_sample):
    scene = after_jobs(fitted_sample, REPLAY)
    found, pending = waits(scene)
    assert (list(found["rows"]), pending.job) == ([Role.TRACE, Role.POISSON], FITTED_WAIT)
    assert "trace.fitted" not in REPLAY.paths
    assert "Working it out" in waits_text(scene)
    failed = scene.results | {FITTED_WAIT.name: {"error": "Cancelled."}}
    assert "Fitted model: Cancelled." in waits_text(scene_of(fitted_sample, results=failed))
    lines = plots.tail_plot(after_jobs(fitted_sample, REPLAY, FITTED_WAIT)).figure["data"]
    assert [line["name"] for line in lines] == ["Trace", "Fitted model", "Poisson"]


def test_the_percentile_is_the_other_pages_with_a_word_on_a_short_trace():
    scene = after_jobs(uploaded(LOG) | {"queue": {"kind": "exponential"}}, REPLAY)
    found = REPLAY.result(scene)
    exact = np.log(0.5 / 0.001) * found["mean"] / 0.5
    assert found["rows"]["POISSON"]["percentile"] == pytest.approx(exact, rel=1e-6)
    assert "fewer than 10,000 events" in waits_text(scene)


def test_a_poor_fit_is_warned_of_and_a_good_one_is_not(fitted_sample):
    good = to_json_plotly(content.fit_summary(scene_of(fitted_sample)))
    assert "Worst dispersion error" in good
    assert "less bursty" not in good
    assert "fit-verdict poor" not in good
    poor = {"fit": {"states": "1"}}
    poor["fitted"] = fit(scene_of(poor), silent)["edit"]["trace.fitted"]
    assert fitted(scene_of(poor)).dispersion_error > 0.9
    said = to_json_plotly(content.fit_summary(scene_of(poor)))
    assert [said.count(x) for x in ("less bursty", "cannot be trusted", "verdict poor")] == [1] * 3


def test_the_default_fit_is_by_the_queue_and_leads_with_a_better_verdict(fitted_sample):
    scene = scene_of({"fitted": fit(scene_of({}), silent)["edit"]["trace.fitted"]})
    ours, likeliest = fitted(scene), fitted(scene_of(fitted_sample))
    assert ours.method == "queue"
    errors = [max(abs(row[3]) for row in each.check["rows"]) for each in (ours, likeliest)]
    assert errors[0] < errors[1] / 2
    assert content.fit_summary(scene)[0].children.startswith(ours.process.verdict)


def test_a_fit_that_was_stored_without_a_check_is_still_shown(fitted_sample):
    record = {name: value for name, value in fitted_sample["fitted"].items() if name != "check"}
    for stored in (record, record | {"check": {"title": "", "rows": [[1]], "notes": []}}):
        said = to_json_plotly(content.fit_summary(scene_of({"fitted": stored})))
        assert "were not checked" in said
        assert "Log-likelihood" in said


def test_the_queue_page_gives_the_adopted_model_the_same_wait(fitted_sample):
    trace = fitted_sample | {"queue": {"kind": "exponential", "load": "0.5", "servers": "2"}}
    changes, kept = adoption(scene_of(trace))
    assert list(kept) == [changes["model"]["item"]]
    scene = scene_of(trace, **{name: changes[name] for name in ("model", "sets", "queue")})
    assert in_use(scene)
    assert not in_use(scene_of(trace))
    shown = fitted_mean_wait(trace)
    assert scene.queue.solve(scene.original).wait.mean() == pytest.approx(shown, rel=1e-9)


def test_a_log_of_whole_seconds_is_not_replayed_as_batches():
    seconds = np.cumsum(np.random.default_rng(1).exponential(0.01, 20_000)).astype(int)
    found = replay(scene_of(uploaded("\n".join(map(str, seconds)))), silent)
    # M/D/1 at a load of 0.5 waits half a service. In batches, the wait is 100 times that.
    assert found["rows"]["TRACE"]["mean"] == pytest.approx(found["mean"] / 2, rel=0.1)
    assert "spread at random" in found["warnings"][0]


def test_the_files_own_service_times_are_replayed_in_their_order():
    trace = uploaded(LOG, service_column="busy")
    assert replay(scene_of(trace), silent)["rows"]["TRACE"]["mean"] == 0
    scene = after_jobs(trace | {"queue": {"load": "0.9"}}, REPLAY)
    stretch = 0.9 / ((51 * 0.25 + 50 * 0.75) / 101)
    mean = REPLAY.result(scene)["rows"]["TRACE"]["mean"]
    assert mean == pytest.approx(50 * (0.75 * stretch - 1) / 101)
    assert "The file's service" in waits_text(scene)


@pytest.mark.parametrize(
    ("queue", "words"),
    [
        ({"load": "1.2"}, "grows without bound"),
        ({"load": "high"}, "The load: .*high"),
        ({"servers": "0"}, "number of servers"),
        ({"kind": "empirical"}, "no service times"),
    ],
)
def test_a_bad_queue_is_refused_with_its_remedy(queue, words):
    with pytest.raises(mc.InputError, match=words):
        replay(scene_of(uploaded(LOG) | {"queue": queue}), silent)


def test_the_fits_options_and_the_files_service_times_reach_the_other_pages():
    options = {"states": "2", "structure": "birth-death", "method": "dispersion"}
    trace = {"options": {"service_column": "service_s"}, "fit": options}
    trace["fitted"] = fit(scene_of(trace), silent)["edit"]["trace.fitted"]
    changes, _ = adoption(scene_of(trace))
    scene = scene_of(trace, **{name: changes[name] for name in ("model", "sets", "queue")})
    assert isinstance(scene.original, mc.BirthDeathMMPP)
    assert "dispersion curve" in " ".join(fitted(scene).notes)
    assert scene.queue.service.mean == pytest.approx(trace_of(scene).service_times.mean())
    shown = fitted_mean_wait(trace)
    assert scene.queue.solve(scene.original).wait.mean() == pytest.approx(shown, rel=0.01)


@pytest.mark.parametrize("queue", [{}, {"kind": "phase-type"}, {"servers": "3"}, {"load": "0.5"}])
def test_a_fit_is_sized_with_the_measured_service_times_or_a_warning(queue):
    trace = uploaded(LOG, service_column="busy*5") | {"queue": queue, "fit": {"states": "1"}}
    trace["fitted"] = fit(scene_of(trace), silent)["edit"]["trace.fitted"]
    changes, _ = adoption(after_jobs(trace))
    work = {name: changes[name] for name in ("model", "sets", "queue")}
    results = {SURVEY.name: {"value": survey(scene_of(trace), silent)}}
    scene = scene_of(trace, results=results, size={"source": "model"}, **work)
    sized = subject_of(scene, settings_of(scene))
    assumed = "load" in queue
    assert any("not a measured one" in text for text in sized.warnings) == assumed
    assert sized.service.mean == pytest.approx(0.5 if assumed else 2.5, rel=0.01)
    assert sized.service.scv == pytest.approx(0.25, rel=0.02)
    assert ("3 servers to keep up" in other_queue(scene)) == (not queue or "kind" in queue)


def test_nothing_below_the_tick_is_shown_or_judged_once_durations_hide_the_ties():
    rng = np.random.default_rng(0)
    took = rng.exponential(0.3, 2000)
    ends = np.floor(rng.exponential(0.2, 2000).cumsum() + took)
    log = "time_s,took_s\n" + "".join(map("{},{}\n".format, ends, took))
    scene = scene_of(uploaded(log, unit="s", stamp="end", duration_column="took_s"))
    found, trace = survey(scene, silent), trace_of(scene)
    curves = found["curves"]
    assert trace.gaps.all()
    assert min(curves["dispersion"]["x"]) == 1
    assert max(curves["count_spectrum"]["x"]) <= 0.5
    assert found["scv"] is None
    assert all("tick of 1 s" in curves[name]["error"] for name in ("sqsd", "gap_correlation"))
    assert not dispersion_error(mc.poisson(trace.mean_rate), trace).caution
    assert mc.grow(trace, 2, how="faster").tick == 0.5


def test_a_regular_trace_is_offered_a_map_that_goes_on_with_its_fitted_service():
    rng = np.random.default_rng(0)
    rows = map("{},{}\n".format, rng.gamma(3.5, 1, 400).cumsum(), rng.lognormal(0.5, 0.8, 400))
    trace = uploaded("time,busy\n" + "".join(rows), service_column="busy")
    trace["queue"] = {"kind": "phase-type"}
    assert "Fit a MAP" in to_json_plotly(content.fit_summary(after_jobs(trace)))
    trace["fitted"] = fit_map(scene_of(trace), silent)["edit"]["trace.fitted"]
    scene = after_jobs(trace, REPLAY)
    summary = to_json_plotly(content.fit_summary(scene))
    assert "MAP, 4 states" in summary
    assert "Fit a MAP" not in summary
    assert len(plots.rate_plot(scene).figure["data"]) == 2
    with pytest.raises(mc.InputError, match="needs an MMPP"):
        plots.state_plot(scene)
    changes, _ = adoption(scene)
    used = scene_of(trace, **{name: changes[name] for name in ("model", "sets", "queue")})
    assert isinstance(used.queue.service, mc.PhaseType)
    assert used.queue.service.mean == pytest.approx(trace_of(scene).service_times.mean())
    shown = fitted_mean_wait(trace)
    assert used.queue.solve(used.original).wait.mean() == pytest.approx(shown, rel=1e-6)


def test_a_mean_wait_within_the_traces_interval_is_said_to_be_within_its_noise():
    scene = after_jobs({}, REPLAY)
    found, _ = waits(scene)
    poisson = found["rows"][Role.POISSON]["mean"]

    def marks(low, high):
        table = content.waits_table(scene, found | {"interval": [low, high]})
        return str(json.loads(to_json_plotly(table))).count("noise could explain")

    assert (marks(poisson / 2, 2 * poisson), marks(2 * poisson, 3 * poisson)) == (1, 0)
