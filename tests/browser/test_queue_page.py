"""The queue on the Aggregate page, and the Queue page."""

import numpy as np
import pytest
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_core.formats import number, percent
from mmpp_views.components.ids import job_id
from mmpp_views.figures.words import WORKING
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.pages.model.ids import Own
from mmpp_views.pages.queue.check import CHECK
from mmpp_views.pages.queue.ids import Queue

VOICE = mc.example("voice-120")
ALL = ["Original", "Aggregated", "Heffes' fit", "Poisson"]


def wait_error(sets):
    small = mc.aggregate(VOICE.source, sets).process
    ours, true = (mc.solve_queue(p, VOICE.service).wait.mean() for p in (small, VOICE.source))
    return percent(ours / true - 1, signed=True)


def test_the_scorecard_says_when_curves_match_and_the_queue_does_not(dashboard, monkeypatch):
    dashboard.pick(Own.picker, "120 voice lines")
    expect(dashboard.scorecard).to_contain_text("The curves match, but the queue does not")
    expect(dashboard.scorecard).to_contain_text("Error in mean wait-37%")
    expect(dashboard.scorecard).to_contain_text("Error in 99.9th percentile-73%")
    expect(dashboard.scorecard).to_be_in_viewport(ratio=1)
    expect(dashboard.page.get_by_text("does most harm")).to_be_visible()
    expect(dashboard.find(Aggregate.advice)).to_be_in_viewport(ratio=1)
    (underline,) = dashboard.figure(Aggregate.fractions)["layout"]["shapes"]
    assert underline["path"].startswith("M61.5,0H120.5")  # 62 lines send over 3 packets a ms.

    solved, solve = [], live_waits.solved
    monkeypatch.setattr(live_waits, "solved", lambda p, q: solved.append(p) or solve(p, q))
    dashboard.drag(74.5, 66.5, release=False)
    expect(dashboard.scorecard).to_contain_text(wait_error("0-34:1, 35-66:2, 67-120:1"))
    dashboard.page.mouse.up()
    dashboard.settle()
    assert {process.n_states for process in solved} == {4}


def test_a_large_model_gets_its_waits_from_jobs_after_a_drag(dashboard, monkeypatch):
    monkeypatch.setattr(live_waits, "LIVE", 0.0)
    dashboard.pick(Own.picker, "120 voice lines")
    expect(dashboard.scorecard).to_contain_text("Error in mean wait-37%")
    dashboard.drag(74.5, 66.5, release=False)
    expect(dashboard.find(Aggregate.curves)).to_contain_text(WORKING)
    dashboard.page.mouse.up()
    expect(dashboard.scorecard).to_contain_text(wait_error("0-34:1, 35-66:2, 67-120:1"))


@pytest.fixture
def queue(dashboard):
    """The Queue page, on a model that is small enough to need no jobs."""
    dashboard.press("Own model")
    dashboard.type_in(Own.lines, "12")
    expect(dashboard.scorecard).to_contain_text("13 →")
    return dashboard.go_to("Queue")


SMALL = mc.on_off(12, 581.8, 708.8, 1 / 20.53)


def expect_queue(queue, service, **options):
    exact = mc.solve_queue(SMALL, service, **options)
    expect(queue.find(Queue.table).locator("tbody tr").first).to_contain_text(
        number(exact.wait.mean())
    )
    drawn = queue.figure(Queue.tail)["data"][0]
    assert drawn["y"] == pytest.approx(exact.wait.sf(drawn["x"]), rel=1e-6)


def test_the_form_sets_the_queue_and_every_plot_follows(queue):
    for graph in (Queue.tail, Queue.lengths, Queue.loads, Queue.losses, Queue.caudal):
        assert [trace["name"] for trace in queue.figure(graph)["data"]] == ALL
    held = queue.page.locator(".mantine-TextInput-root", has_text="held")
    expect(held).to_contain_text("Mean (ms)")
    queue.type_in(Queue.load, "0.7", then="Tab")
    expect(held).to_contain_text("Or load")
    expect(queue.find(Queue.mean)).to_have_value(number(0.7 / SMALL.mean_rate))
    queue.type_in(Queue.mean, "3").pick(Queue.kind, "Erlang").type_in(Queue.shape, "4")
    expect_queue(queue, mc.Erlang(4, 3))
    queue.type_in(Queue.capacity, "12").type_in(Queue.overload, "5: 2")
    expect_queue(queue, mc.Erlang(4, 3), capacity=12, overload={5: mc.Erlang(4, 2)})
    expect(queue.find(Queue.table).get_by_text("Loss")).to_be_in_viewport(ratio=1)

    before = queue.figure(Queue.tail)["data"]
    queue.type_in(Queue.servers, "20")
    expect(queue.error_at(Queue.servers)).to_contain_text("cannot be below the 20 servers")
    assert queue.figure(Queue.tail)["data"] == before

    queue.press("Undo")
    expect(queue.find(Queue.overload)).to_have_value("")
    queue.page.reload()
    expect(queue.find(Queue.capacity)).to_have_value("12")
    queue.choose("Exactly n")
    drawn = queue.figure(Queue.lengths)["data"][0]
    exact = mc.solve_queue(SMALL, mc.Erlang(4, 3), capacity=12)
    assert drawn["y"] == pytest.approx(exact.length.pmf(drawn["x"]), rel=1e-6)
    assert b"Original: Loss probability" in queue.download(Queue.losses, "csv")[1]


def test_an_overloaded_queue_says_what_would_do_and_the_rest_keeps_working(queue):
    queue.type_in(Queue.load, "1.04")
    remedy = "Set the load below 1, or set a “Capacity”."
    expect(queue.find(Queue.table)).to_contain_text(remedy)
    for graph in (Queue.loads, Queue.losses, Queue.caudal):
        assert len(queue.figure(graph)["data"]) == 4
    queue.go_to("Aggregate")
    expect(queue.find(Aggregate.curves)).to_contain_text("The load is 1.04")
    expect(queue.scorecard).to_contain_text("Worst SQSD error")


def test_simulation_adds_points_with_error_bars_and_can_be_cancelled(queue):
    bar = queue.find(job_id(CHECK.name))
    queue.find(Queue.customers).get_by_text("100 million").click()
    queue.press("Check by simulation")
    expect(bar.locator("progress")).to_be_visible()
    bar.get_by_role("button", name="Cancel").click()
    expect(bar).to_have_text("Cancelled.", use_inner_text=True)

    queue.find(Queue.customers).get_by_text("1 million").click()
    queue.press("Check by simulation")
    expect(queue.find(Queue.simulation)).to_contain_text("with 95% confidence", timeout=120_000)
    expect(queue.find(Queue.simulation)).to_contain_text("● Original, simulated")
    points = queue.figure(Queue.loads)["data"][4]
    assert points["name"] == "Original, simulated"
    services = [mc.Deterministic(load / SMALL.mean_rate) for load in points["x"]]
    exact = [mc.solve_queue(SMALL, service).wait.mean() for service in services]
    assert (
        np.abs(np.subtract(points["y"], exact)) < 2 * np.array(points["error_y"]["array"])
    ).all()
    queue.type_in(Queue.load, "0.5")
    assert len(queue.figure(Queue.loads)["data"]) == 4
