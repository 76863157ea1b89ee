"""What the Queue page says of its figures: their doubts, their order, their check and classes."""

import re
import threading

from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_core.formats import number
from mmpp_views.components.ids import job_id
from mmpp_views.pages.model.ids import Own
from mmpp_views.pages.multiplexer.case import Case
from mmpp_views.pages.multiplexer.ids import Mux
from mmpp_views.pages.multiplexer.presets import PRESETS
from mmpp_views.pages.queue import results
from mmpp_views.pages.queue.check import CHECK
from mmpp_views.pages.queue.ids import Queue
from mmpp_views.server.jobs import runner
from mmpp_views.workspace.scene import Scene
from tests.browser.driver import Dashboard

LONG = {"timeout": 60_000}


def hurried(page, monkeypatch):
    """A user who does not wait for the side plots, whose jobs are long here."""
    user = Dashboard(page)
    monkeypatch.setattr(user, "settle", lambda: user)
    return user


def test_a_run_that_is_too_short_says_so_and_can_be_lengthened(dashboard, monkeypatch):
    started, supervise = [], runner._supervise

    def noted(order, *rest):
        if order["request"]["queue"].get("arrivals"):
            started.append(order["function"])
        supervise(order, *rest)

    dashboard.pick(Own.picker, "Two regimes")
    monkeypatch.setattr(runner, "_supervise", noted)
    user = hurried(dashboard.page, monkeypatch).go_to("Queue")
    table = user.find(Queue.table)
    expect(table).to_contain_text("Original", **LONG)
    expect(user.find(Queue.arrivals)).to_be_hidden()
    user.type_in(Queue.servers, "2").type_in(Queue.capacity, "50")
    original = table.locator("tbody tr").first
    expect(original.locator("td").last).to_have_text("unknown", **LONG)
    expect(table).to_contain_text(re.compile("Original.*: The run is too short to see the"))
    expect(table).to_contain_text("Choose more in “Length of a run”")
    expect(original.locator(".interval")).to_have_count(0)
    expect(table.locator("tbody tr").last.locator(".interval")).to_have_count(5)

    # The change comes while a side plot's job runs, and the new table's job is still the first.
    expect(user.find(job_id(results.LOADS.name))).to_have_attribute("data-state", "running")
    user.page.wait_for_function("!mmpp.transport.pending")
    user.find(Queue.arrivals).get_by_text("10 million", exact=True).click()
    expect(table).to_contain_text("it can expect 0.42 visits", **LONG)
    assert started[0] == results.at_this_load.__name__


def test_slow_lengths_hold_back_neither_the_table_nor_the_tail(page, server, monkeypatch):
    page.goto(f"{server.url}queue")
    user = hurried(page, monkeypatch)
    expect(user.find(Queue.load)).not_to_have_value("", **LONG)
    user.pick(Queue.kind, "Phase-type")
    bar = user.find(job_id(results.FIGURES.name))
    expect(bar).to_contain_text("Finding the number present", **LONG)
    bar.get_by_role("button", name="Cancel").click()
    expect(user.find(Queue.lengths)).to_contain_text("Cancelled.", **LONG)
    expect(user.find(Queue.tail).locator(".scatterlayer .trace").first).to_be_attached()
    expect(user.find(Queue.table)).to_contain_text("Aggregated")


def test_the_table_comes_first_and_its_check_survives_a_reload(dashboard, monkeypatch):
    dashboard.press("Own model")
    dashboard.type_in(Own.lines, "12")
    expect(dashboard.scorecard).to_contain_text("13 →")
    queue, table = dashboard.go_to("Queue"), dashboard.find(Queue.table)

    # The side plots are held back, and may not begin before the table's row is found.
    released, events, row, sweep = threading.Event(), [], results._row, results._swept

    def found(*arguments):
        return (row(*arguments), events.append("row"))[0]

    def held(*arguments):
        events.append("sweep")
        assert released.wait(60)
        return sweep(*arguments)

    monkeypatch.setattr(results, "_row", found)
    monkeypatch.setattr(results, "_swept", held)
    try:
        hurried(queue.page, monkeypatch).type_in(Queue.capacity, "6")
        expect(table).to_contain_text("Loss probability")
    finally:
        released.set()
    queue.settle()
    assert (events[0], "sweep" in events) == ("row", True)

    def simulated():
        expect(queue.find(job_id(CHECK.name))).to_have_attribute("data-state", "idle", **LONG)
        queue.settle()
        run = table.locator("tr", has_text="Original, simulated")
        return run.locator(".interval").all_inner_texts(), queue.find(Queue.simulation).inner_text()

    queue.find(Queue.customers).get_by_text("1 million", exact=True).click()
    queue.press("Check by simulation")
    expect(queue.find(Queue.simulation)).to_contain_text("Seed 1.", **LONG)
    first, _ = simulated()
    exact = mc.solve_queue(*_open_queue(queue), capacity=6)
    for text, true in ((first[2], exact.wait.ppf(0.999)), (first[4], exact.loss_probability)):
        low, high = map(float, text.split(" to "))
        assert 2 * low - high < true < 2 * high - low

    queue.press("New seed")
    expect(queue.find(Queue.simulation)).to_contain_text(re.compile(r"Seed (?!1\.)"), **LONG)
    second = simulated()
    assert second[0] != first

    queue.page.reload()
    expect(table).to_contain_text("Original, simulated", **LONG)
    assert simulated() == second
    assert "Original, simulated" in [line["name"] for line in queue.figure(Queue.tail)["data"]]


def _open_queue(queue):
    scene = Scene.read(queue.page.evaluate("mmpp.workspace.current"))
    return scene.original, scene.queue.service


def test_the_multiplexers_classes_are_carried_across_until_an_edit_mixes_them(
    page, server, monkeypatch
):
    label, given = next(each for each in PRESETS.values() if "80 lines and data" in each[0])
    case = Case.read(given | {"model": "on-off"})
    true = number(mc.solve_classes(case.traffic.classes(80))[0].wait.ppf(0.999))
    assert true == "84.55"

    page.goto(f"{server.url}multiplexer")
    user = hurried(page, monkeypatch)
    expect(user.find(Mux.answer)).to_contain_text("lines fit", **LONG)
    user.pick(Mux.preset, label)
    expect(user.find(Mux.answer)).to_contain_text("your 80 lines", **LONG)
    user.pick(Mux.model, "On-off")
    page.wait_for_function("mmpp.workspace.current.multiplexer.model !== 'two-state'")
    user.press("Use this model")
    user.find(Mux.used).get_by_role("link", name="Queue").click(**LONG)
    table = user.find(Queue.table)
    expect(table.locator("tbody tr").first).to_contain_text(true, **LONG)
    expect(table).to_contain_text("The waits are those of the voice packets")

    user.type_in(Queue.capacity, "10")
    expect(table).to_contain_text("voice and data packets are now mixed into one class", **LONG)
    user.press("Undo")
    expect(table.locator("tbody tr").first).to_contain_text(true, **LONG)
