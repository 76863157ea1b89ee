"""The Multiplexer and Burstiness pages show the answer, and how far to trust each figure."""

import json

from playwright.sync_api import expect

from mmpp_views.pages.burstiness.ids import Burst
from mmpp_views.pages.multiplexer.ids import Mux, length_id, notes_id
from mmpp_views.workspace.state import CUSTOMERS, View
from tests.browser.driver import Dashboard
from tests.browser.test_multiplexer_page import LONG, _small_jobs  # noqa: F401


def test_a_link_with_small_data_packets_shows_its_answers_and_its_doubts(page, server, monkeypatch):
    monkeypatch.setitem(CUSTOMERS, View.packets, 20_000)
    case = {"count": 75, "data": 300, "data_size": 10, "wait": 1}
    model = {"kind": "example", "name": "voice-134"}
    work = {"version": 1, "model": model, "sets": "", "multiplexer": case}
    page.goto(f"{server.url}assets/logo.svg")
    page.evaluate("work => localStorage.setItem('mmpp-workspace', work)", json.dumps(work))
    page.goto(f"{server.url}multiplexer")
    link = Dashboard(page)
    expect(link.find(Mux.answer)).to_contain_text("at overflow 0.00136 packets", **LONG)
    expect(link.find(Mux.overflow)).to_contain_text("36 needed", **LONG)

    # Far fewer fit than half of those that the link has room for.
    expect(link.find(Mux.answer)).to_contain_text("waits over 1 ms. If Poisson", **LONG)
    most = link.find(Mux.answer).locator("dd").first.inner_text()
    assert int(most) < 50
    expect(link.find(Mux.delays)).to_contain_text(f"{most} fit", **LONG)

    link.press("Check by simulation")
    expect(link.find(notes_id("delays"))).to_contain_text("lines: The run is too short", **LONG)
    expect(link.find(notes_id("tails"))).to_contain_text("shown without intervals")
    expect(link.find(Mux.simulation)).to_contain_text("With the simulated real lines")
    expect(link.find(Mux.simulation)).not_to_contain_text("95%")

    # The remedy names a control, and following it works.
    expect(link.find(Mux.simulation)).to_contain_text("Choose more in “Length of a run”")
    link.find(length_id("link")).get_by_text("1 million", exact=True).click()
    expect(link.find(Mux.simulation)).to_be_empty()
    link.press("Check by simulation")
    expect(link.find(Mux.simulation)).to_contain_text("with 95% confidence", **LONG)
    expect(link.find(notes_id("tails"))).to_be_empty()


def test_estimates_of_burstiness_have_bars_or_say_why_not(page, server):
    page.goto(f"{server.url}burstiness")
    burst = Dashboard(page)
    for graph in (Burst.first, Burst.second):
        expect(burst.find(graph).locator(".errorbar path").first).to_be_attached(**LONG)
    expect(burst.find(Burst.first_note)).to_contain_text("Too few arrivals to estimate", **LONG)
    burst.choose("10,000")
    expect(burst.find(Burst.first_note)).to_contain_text("too few bursts to tell the error", **LONG)
    traces = {each["name"]: each for each in burst.figure(Burst.first)["data"]}
    assert "error_y" in traces["Poisson, estimated"]
