"""The Multiplexer page's plots hold the answer, and its figures carry their warnings."""

import json

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.formats import number
from mmpp_core.planning import CONTINUED, overflow
from mmpp_views.pages.multiplexer import check, content, curves, plots, studies
from mmpp_views.pages.multiplexer.answer import answers
from mmpp_views.pages.multiplexer.case import Case
from mmpp_views.workspace.state import CUSTOMERS, View
from tests.views.test_multiplexer_page import BURSTY, FIT, scene_of, traces, words

DATA = {"count": 12, "link": 0.256, "data": 50, "data_size": 10, "share": 1e-6}


def ran(case, *jobs):
    """A scene with these jobs' results, as the browser would send them."""
    values = {job.name: job.task(scene_of(case), lambda *_: None) for job in jobs}
    results = {name: {"value": value} for name, value in values.items()}
    return scene_of(case, **json.loads(json.dumps(results, allow_nan=False)))


def marked(plot):
    layout = plot.figure["layout"]
    (label,), (low, high) = layout["annotations"], layout["xaxis"]["range"]
    assert low <= label["x"] <= high
    return label["x"]


@pytest.mark.parametrize("case", [FIT | {"wait": 1}, FIT | {"wait": 1e6}, BURSTY | {"buffer": 5}])
def test_each_plot_holds_its_answer(case):
    scene, link = ran(case, curves.DELAYS, curves.HERE), Case.read(case)
    found = answers(scene, lambda *_: None)
    delays = plots.delay_plot(scene)
    assert marked(delays) == found["sources"]["value"]
    own = delays.figure["data"][0]
    assert own["y"][own["x"].index(marked(delays))] > 0
    assert marked(plots.case_plot("overflow", scene)) == found["buffer"]["value"]
    wait = mc.solve_queue(link.traffic.arrivals(link.count), link.traffic.service).wait
    assert wait.sf(marked(plots.case_plot("tails", scene))) == pytest.approx(1e-3, rel=1e-3)


def test_a_continued_overflow_is_marked_in_the_answer_and_under_its_plot(monkeypatch):
    monkeypatch.setattr(overflow, "_MOST_STEPS", 512)
    scene = ran(DATA, curves.HERE)
    said = words(content.answer(scene, answers(scene, lambda *_: None)))
    assert f"at overflow {number(1e-6)} (estimate)" in said
    assert CONTINUED in said
    assert CONTINUED in words(content.plot_notes("overflow", scene))
    assert (
        plots.case_plot("overflow", scene).figure["layout"]["annotations"][0]["text"][:5] == "About"
    )


def test_short_runs_are_named_and_show_no_interval(monkeypatch):
    monkeypatch.setitem(CUSTOMERS, View.packets, 20_000)
    scene = ran(FIT | {"wait": 1}, check.CHECK)
    warning = "The run is too short for its intervals to be trusted"
    said = words(content.simulation_notes(scene))
    assert warning in said
    assert "With the simulated" in said
    assert "95%" not in said
    assert warning in words(content.plot_notes("tails", scene))
    assert f" lines: {warning}" in words(content.plot_notes("delays", scene))
    for plot in (plots.delay_plot(scene), plots.case_plot("tails", scene)):
        bars = traces(plot)["Real lines, simulated"]["error_y"]
        assert bars["array"]
        assert np.isnan(np.array(bars["array"], dtype=float)).all()


def test_the_studies_show_their_runs_warnings(monkeypatch):
    monkeypatch.setitem(CUSTOMERS, View.packets, 20_000)
    scene = ran({"count": 20, "link": 0.3}, studies.SIMULATED, studies.COMPARISON)
    assert "130 lines" in words(content.figure_notes(scene))
    said = words(content.comparison_table(scene)[1:])
    assert "too short" in said
    assert "95%" not in said
