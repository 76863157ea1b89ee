"""Noise is not shown as an error, and a row is not shown twice."""

import re
from copy import deepcopy
from dataclasses import replace

import pytest

import mmpp_core as mc
from mmpp_views.figures.grading import WITHIN_NOISE
from mmpp_views.pages.queue import plots, results
from mmpp_views.pages.queue.summary import error_text, headings, summary, value_text
from mmpp_views.server.jobs import PendingError
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

SOURCE = mc.on_off(4, 1, 2, 3)
SERVICE = mc.Deterministic(0.3)


@pytest.fixture(scope="module")
def runs():
    """The same queue under two seeds, and then its Poisson twin."""
    cases = (SOURCE, 1), (SOURCE, 2), (mc.poisson(SOURCE.mean_rate), 3)
    options = {"servers": 2, "capacity": 30, "customers": 200_000}
    return [summary(mc.solve_queue(p, SERVICE, seed=seed, **options)) for p, seed in cases]


def test_two_runs_of_one_queue_show_no_error(runs):
    first, second, _ = runs
    assert first["mean"] != second["mean"]
    errors = {error_text(second, first, name) for name in headings("", loss=True)}
    assert {(text.partition("%, ")[2], grade) for text, grade in errors} == {(WITHIN_NOISE, "")}


def test_a_real_error_shows_through_the_noise(runs):
    first, _, poisson = runs
    text, grade = error_text(poisson, first, "mean")
    assert float(text[:-1]) == pytest.approx(100 * (poisson["mean"] / first["mean"] - 1), rel=0.02)
    assert grade == "bad"


def test_a_loss_that_no_run_saw_is_not_called_zero(runs):
    assert value_text(runs[2], "loss") == "none seen"
    exact = summary(mc.solve_queue(SOURCE, mc.Deterministic(0.1)))
    assert value_text(exact, "loss") == "0"
    assert error_text(exact, exact, "mean") == ("0%", "good")


@pytest.mark.parametrize(("sets", "aggregated"), [("", []), ("0-2:1", ["Aggregated"])])
def test_there_is_an_aggregated_curve_only_if_states_are_merged(sets, aggregated):
    numbers = {"lines": 4, "mean_on": 1, "mean_off": 2, "peak_rate": 3}
    scene = Scene(Workspace({"kind": "on-off", "title": "", "unit": ""} | numbers, sets))
    names = [line["name"] for line in plots.tail_plot(scene).figure["data"]]
    assert names == ["Original", *aggregated, "Heffes' fit", "Poisson"]


def test_a_run_that_is_too_short_gives_no_interval_and_no_sure_zero():
    slow = mc.example("two-regime")
    options = {"servers": 2, "capacity": 50, "customers": 20_000}
    row = summary(mc.solve_queue(slow.source, slow.service, **options))
    assert (row["loss"], row["intervals"], value_text(row, "loss")) == (0, {}, "unknown")
    assert value_text(row, "mean").endswith("?")
    assert error_text(row, row, "mean") == ("0%?", "")


def test_a_run_as_long_as_its_warning_asks_is_trusted():
    rare, service = mc.on_off(1, 10, 1000, 50), mc.Deterministic(0.1)
    short = mc.simulate_queue(rare, service, servers=2, customers=2000)
    needed = re.search(r"at least ([\d,]+) arrivals", short.warnings[0])[1].replace(",", "")
    longer = mc.simulate_queue(rare, service, servers=2, customers=int(needed))
    assert not short.trusted
    assert "slowest regime" not in "".join(longer.warnings)


def test_the_side_plots_wait_for_the_table_and_the_table_for_no_loss(monkeypatch):
    monkeypatch.setattr(results, "_ON_THE_SPOT", 0)
    work = Workspace({"kind": "example", "name": "voice-120"}, queue={"capacity": 5})
    stages = []
    whole = results.at_this_load(Scene(work), lambda _, __, so_far: stages.append(deepcopy(so_far)))
    assert list(stages[0]["roles"]) == ["ORIGINAL"]
    assert {"mean", "percentile"} <= set(stages[0]["roles"]["ORIGINAL"]) - {"loss"}
    assert ["loss" in each["roles"]["ORIGINAL"] for each in (stages[-1], whole)] == [False, True]

    def awaited(outcome, plot=plots.load_plot):
        with pytest.raises(PendingError) as pending:
            plot(Scene(work, results={results.FIGURES.name: outcome}))
        return pending.value.job

    assert awaited(None) is awaited({"value": stages[0]}) is results.FIGURES
    assert awaited({"value": stages[-1]}) is results.FIGURES
    assert awaited({"value": whole}, plots.caudal_plot) is results.LOADS
    assert awaited({"value": whole}) is awaited({"error": "Cancelled."}) is results.LOADS


@pytest.mark.parametrize("kind", ["deterministic", "erlang", "phase-type", "mixed", "empirical"])
def test_a_large_models_slow_lengths_are_a_job_that_gives_the_waits_first(kind):
    work = replace(Workspace.first(), queue={"kind": kind, "shape": None})
    if kind in ("deterministic", "erlang"):
        assert results.FIGURES.quick(Scene(work))
        return
    assert not results.FIGURES.quick(Scene(work))

    def cancel_at_the_lengths(done, note="", partial=None):
        if "x" in partial:
            raise InterruptedError(partial)

    with pytest.raises(InterruptedError) as stopped:
        results.at_this_load(Scene(work), cancel_at_the_lengths)
    scene = Scene(work, results={results.FIGURES.name: {"value": stopped.value.args[0]}})
    assert plots.tail_plot(scene).figure["data"][0]["name"] == "Original"
    with pytest.raises(PendingError):
        plots.length_plot(scene)
