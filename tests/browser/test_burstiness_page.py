"""The Burstiness page."""

import base64
import json

import numpy as np
import pytest
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_views.pages.burstiness import samples
from mmpp_views.pages.burstiness.ids import Burst, slider_id
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import forget_items, keep_item
from mmpp_views.workspace.models import describe_item
from tests.browser.conftest import PHONE
from tests.browser.driver import Dashboard

LONG = {"timeout": 60_000}
KEEP = """async ([hash, text]) => {
    window.mmpp = {};
    await import("./store.js");
    await mmpp.store.keepItem(hash, text);
}"""


def open_with(page, server, items, **work):
    """As if the browser held this work from an earlier visit."""
    page.goto(f"{server.url}assets/logo.svg")
    for text in items:
        page.evaluate(KEEP, [keep_item(text), text])
    page.evaluate("work => localStorage.setItem('mmpp-workspace', work)", json.dumps(work))
    page.goto(f"{server.url}burstiness")
    return Dashboard(page)


def drawn(dashboard, lane="Original"):
    expect(dashboard.find(Burst.strip)).to_contain_text(lane, **LONG)
    return dashboard.settle()


def view(dashboard):
    """The start and the width of the stretch in view."""
    start, end = dashboard.figure(Burst.strip)["layout"]["xaxis"]["range"]
    return start, end - start


def track(dashboard, name):
    return next(t["x"] for t in dashboard.figure(Burst.strip)["data"] if t["name"] == name)


def middle(dashboard):
    box = dashboard.find(Burst.viewer).bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_the_strip_is_zoomed_transformed_and_kept(page, server, monkeypatch):
    monkeypatch.setattr(samples, "_compiled", lambda: False)
    model, items = describe_item("Three sources", mc.on_off(3, 10.0, 30.0, 1.0))
    burst = open_with(page, server, items.values(), version=1, model=model, sets="0-1:1")
    expect(burst.find(Burst.strip)).to_contain_text("Starting the simulator", **LONG)
    monkeypatch.setattr(samples, "_compiled", lambda: True)
    burst.choose("10,000")
    _, width = view(drawn(burst))
    expect(burst.find(Burst.strip)).to_contain_text("Aggregated")
    expect(burst.find(Burst.second_title)).to_contain_text("round by round")
    expect(burst.find(Burst.window)).to_have_value("10")
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuenow", "1")
    assert width == pytest.approx(20 * 10 / 0.75)

    x, y = middle(burst)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 200, y, steps=3)
    page.mouse.up()
    start, same = view(burst)
    assert (start, same) == (pytest.approx(0.22 * width, rel=0.1), pytest.approx(width))
    page.keyboard.press("ArrowRight")
    assert view(burst)[0] == pytest.approx(start + width / 4)
    page.mouse.wheel(0, -200)
    assert view(burst)[1] < 0.7 * width
    burst.press("Show all")
    expect(burst.find(Burst.strip)).to_contain_text("bars of")
    burst.press("Zoom in")

    burst.choose("Selective marking")
    expect(burst.find(Burst.window)).to_be_hidden()
    burst.find(Burst.viewer).focus()
    for _ in range(4):
        page.keyboard.press("+")
    before = track(burst, "Original: Marked")
    burst.find(slider_id("pause")).get_by_role("slider").hover()
    page.mouse.down()
    page.mouse.move(0, y, steps=3)
    assert set(track(burst, "Original: Marked")) < set(before)
    page.mouse.up()
    expect(burst.find(Burst.pause)).to_have_value("0.1")

    burst.choose("Competition for runs")
    burst.type_in(Burst.run, "40")
    expect(burst.error_at(Burst.run)).to_contain_text("a whole number from 1 to 12")
    burst.type_in(Burst.run, "4").type_in(Burst.spacing, "2")
    kept = view(burst), track(burst, "Original: Wins")
    page.reload()
    assert (view(drawn(burst)), track(burst, "Original: Wins")) == kept
    expect(burst.find(Burst.run)).to_have_value("4")
    thumb = burst.find(slider_id("spacing")).get_by_role("slider")
    assert float(thumb.get_attribute("aria-valuenow")) == pytest.approx(np.log10(2))
    expect(burst.find(Burst.first)).to_contain_text("Chance")

    burst.choose("The trace")
    assert view(drawn(burst, "Trace"))[0] == 0
    burst.choose("The model")
    assert view(drawn(burst)) == kept[0]


def test_a_file_is_panned_and_pinched_on_a_phone_and_outlives_the_caches(new_page, server):
    times = np.cumsum(np.random.default_rng(0).pareto(3, 1000))
    text = base64.b64encode("\n".join(["time", *map(str, times)]).encode()).decode()
    trace = {"file": {"name": "mine.csv", "item": keep_item(text)}}
    small = {"burstiness": {"source": "trace"}}
    model = {"kind": "example", "name": "two-regime"}
    page = new_page(**PHONE)
    burst = open_with(page, server, [text], version=1, model=model, trace=trace, view=small)
    expect(burst.find(Burst.about)).to_contain_text("mine.csv: 1,000 events", **LONG)
    expect(burst.find(Burst.events)).to_be_hidden()
    burst.find(Burst.viewer).scroll_into_view_if_needed()
    _, width = view(drawn(burst, "Trace"))

    clear_caches()
    forget_items()
    x, y = middle(burst)
    burst.swipe((x + 100, y), (x - 50, y))
    assert view(burst) == (pytest.approx(0.55 * width, rel=0.15), pytest.approx(width))
    touch = burst.page.context.new_cdp_session(burst.page)
    for kind, apart in (("touchStart", 40), ("touchMove", 60), ("touchMove", 80)):
        fingers = [{"x": x + side * apart, "y": y, "id": side + 1} for side in (-1, 1)]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert view(burst)[1] == pytest.approx(width / 2, rel=0.05)
    assert burst.page.evaluate("document.documentElement.scrollWidth <= innerWidth")
