"""The Multiplexer page."""

import re
from importlib import import_module

import pytest
from playwright.sync_api import expect

from mmpp_views.pages.model.ids import Own
from mmpp_views.pages.multiplexer.classes import jobs as class_jobs
from mmpp_views.pages.multiplexer.ids import Classes, Mux, study_id
from mmpp_views.pages.queue.ids import Queue
from mmpp_views.server.jobs import board, runner
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import CUSTOMERS, View
from tests.browser.driver import Dashboard
from tests.views.test_multiplexer_classes import SMALL

LONG = {"timeout": 60_000}


@pytest.fixture(autouse=True)
def _small_jobs(monkeypatch):
    """Jobs run in the server's process, which spares a start for each and lets a run be short."""

    def run(order, token, seconds):
        task = getattr(import_module(order["module"]), order["function"])
        value = task(Scene.read(order["request"]), lambda *_: None)
        board.post(token, {"value": value}, running=False)

    monkeypatch.setattr(runner, "_supervise", run)
    monkeypatch.setitem(CUSTOMERS, View.packets, 100_000)
    monkeypatch.setattr(class_jobs, "_STATES", 2)
    monkeypatch.setattr(class_jobs, "_WHOLE_STATES", 2)


def names(link, graph):
    return [trace["name"] for trace in link.figure(graph)["data"]]


def test_a_link_is_sized_survives_mistakes_and_is_carried_to_the_other_pages(page, server):
    """One visit, since loading the page costs more than all that is done on it."""
    page.goto(f"{server.url}multiplexer")
    link = Dashboard(page)
    size_voice_lines(link)
    simulate_own_sources(link)
    link.open_tab("Cycles and bursts")
    assert "Burstiness 16" in names(link, study_id("sources", 1))
    link.open_tab("Size a link")
    use_the_model(link)
    admit_classes(link)


def size_voice_lines(link):
    answer = link.find(Mux.answer)
    expect(answer).to_contain_text("Up to 101 lines fit", **LONG)
    expect(answer).to_contain_text("If Poisson, 121 would")
    expect(answer).to_be_in_viewport(ratio=1)

    # The preset has the field's old value, and still replaces the refused text.
    link.type_in(Mux.talk, "long")
    expect(link.error_at(Mux.talk)).to_contain_text("long")
    link.pick(Mux.preset, "80 lines and data")
    expect(link.find(Mux.talk)).to_have_value("352")
    expect(link.error_at(Mux.talk)).to_have_count(0)

    expect(answer).to_contain_text("The target is missed with your 80 lines")
    assert names(link, Mux.tails) == ["Voice packets", "Data packets", "Poisson", "Target"]
    before = link.figure(Mux.tails)["data"]
    link.type_in(Mux.link, "-3")
    expect(link.error_at(Mux.link)).to_contain_text("The link rate is -3")
    assert link.figure(Mux.tails)["data"] == before

    link.type_in(Mux.link, "1.2")
    expect(link.error_at(Mux.link)).to_have_count(0)
    expect(answer).to_contain_text("The link is overloaded")
    link.page.reload()
    expect(answer).to_contain_text("The link is overloaded", **LONG)
    expect(link.find(Mux.preset)).to_have_value("Your own case")
    link.press("Undo")
    expect(link.find(Mux.link)).to_have_value("1.536")


def simulate_own_sources(link):
    link.pick(Mux.preset, "short cycles")
    expect(link.find(Mux.talk)).to_be_hidden()
    link.type_in(Mux.matrices, "Q = [-1 2; 1 -1]; rates = [0 1]", then="Tab")
    expect(link.error_at(Mux.matrices)).to_contain_text("sums to")
    link.type_in(Mux.matrices, "Q = [-0.1 0.1\n0.3 -0.3]\nrates = [0 0.12]", then="Tab")
    expect(link.find(Mux.answer)).to_contain_text("target is met with your 20 sources, at load 0.6")
    link.choose("Wait")
    expect(link.find(Mux.answer)).to_contain_text("over 10 ms")

    # The preset's probability is too rare to sweep, so this is a single run.
    link.press("Check by simulation")
    expect(link.find(Mux.simulation)).to_contain_text("95% confidence", **LONG)
    assert "Sources, simulated" in names(link, Mux.tails)


def use_the_model(link):
    link.press("Use this model")
    expect(link.find(Mux.used)).to_contain_text("now open", **LONG)
    link.find(Mux.used).get_by_role("link", name="Aggregate").click()
    expect(link.scorecard).to_contain_text("21 →", **LONG)
    link.go_to("Queue")
    expect(link.find(Queue.load)).to_have_value("0.6")
    expect(link.find(Queue.kind)).to_have_value("Exponential")

    link.go_to("Multiplexer").pick(Mux.preset, "The model in the header")
    expect(link.find(Mux.answer)).to_contain_text("your 1 source, at load 0.6", **LONG)
    expect(link.find(Mux.matrices)).to_have_value(re.compile("^% The header's model, aggregated"))
    expect(link.find(Mux.preset)).to_have_value("Your own case")


def admit_classes(link):
    link.page.evaluate("(mix) => mmpp.workspace.edit({mix})", SMALL)
    link.open_tab("Several classes")
    answer = link.find(Classes.answer)
    expect(answer).to_contain_text("One more of Fast fits", **LONG)
    expect(link.find(Classes.region)).to_contain_text("Your mix", **LONG)

    link.pick(Classes.add, "Voice lines")
    expect(link.find(Classes.on)).to_be_hidden()
    link.type_in(Classes.count, "-2")
    expect(link.error_at(Classes.count)).to_contain_text("is -2")
    link.type_in(Classes.count, "2")
    expect(answer).to_contain_text("Class 3: 2 → 3", **LONG)
    link.pick(Classes.chosen, "2. Fast")
    expect(link.find(Classes.peak)).to_have_value("0.25")
    link.press("Remove this class")
    expect(link.find(Classes.name)).to_have_value("Class 3")
    link.page.reload()
    expect(link.find(Classes.chosen)).to_have_value("2. Class 3", **LONG)
    link.press("Undo")
    expect(answer).to_contain_text("Fast: 2 → 3", **LONG)

    link.find(Classes.use).click()
    expect(link.find(Classes.used)).to_contain_text("now open", **LONG)
    link.go_to("Queue")
    expect(link.find(Own.verdict)).to_contain_text("in the mean wait")
