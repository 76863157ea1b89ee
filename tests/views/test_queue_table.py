"""Noise is not shown as an error, and a row is not shown twice."""

import pytest

import mmpp_core as mc
from mmpp_views.figures.grading import WITHIN_NOISE
from mmpp_views.pages.queue import plots
from mmpp_views.pages.queue.summary import error_text, headings, summary, value_text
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
    assert errors == {(WITHIN_NOISE, "")}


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
