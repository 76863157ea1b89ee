"""A demo is dragged with no server, and shows the library's figures."""

from contextlib import contextmanager

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

import mmpp_core as mc
import mmpp_views as mv
from mmpp_views.demo import positions
from mmpp_views.demo.ids import Demo
from tests.browser.conftest import LAPTOP, PHONE
from tests.browser.drawn import expect_drawn
from tests.browser.driver import Dashboard

LINES = mc.on_off(30, 581.8, 708.8, 1 / 20.53, unit="</script>ms")
SERVICE = mc.Deterministic(0.95 / LINES.mean_rate)
TITLE = "</title><img src=x onerror=alert(1)>"
CAPTION = "</p><script>alert(1)</script> & <!--" * 30


def sets(left, right):
    return str(mc.Partition.parse(f"0-{left - 1}:1, {left}-{right - 1}:2, {right}-30:1"))


class Opened:
    """Stands for a `Dashboard` in `expect_drawn`. `page` may be a frame."""

    def __init__(self, page):
        self.page, self.scorecard = page, page.locator("#scorecard")
        self.handles = page.get_by_role("slider")
        expect(page.locator("#waiting")).to_be_hidden()

    def settle(self):
        return self

    def point(self, edge, states=31):
        box = self.page.locator(".set-overlay").bounding_box()
        return box["x"] + box["width"] * edge / states, box["y"] + box["height"] / 4

    def expect_sets(self, text):
        expect(self.page.locator("#partition")).to_have_text(text)


@contextmanager
def offline(browser, path, **options):
    requests, faults = [], []
    with browser.new_context(offline=True, **LAPTOP | options) as context:
        context.on("request", lambda request: requests.append(request.url))
        context.on("console", lambda message: faults.append(message.text))
        context.on("weberror", lambda error: faults.append(error.error.stack))
        page = context.new_page()
        page.goto(path.as_uri(), timeout=60_000)
        yield page
    assert (requests, faults) == ([path.as_uri()], [])


@pytest.fixture(scope="module")
def demo():
    return mv.live_demo(LINES, sets(7, 21), service=SERVICE, title=TITLE, caption=CAPTION)


def test_a_demo_follows_the_mouse_and_the_keys_with_the_librarys_figures(browser, demo, tmp_path):
    demo.write_html(path := tmp_path / "demo.html")
    with offline(browser, path) as page:
        opened = Opened(page)
        expect(page.locator("h1")).to_have_text(TITLE)
        expect(page.locator(".caption")).to_have_text(CAPTION)
        expect_drawn(opened, LINES, sets(7, 21), SERVICE)

        page.mouse.move(*opened.point(21))
        page.mouse.down()
        page.mouse.move(*opened.point(16), steps=3)
        expect_drawn(opened, LINES, sets(7, 16), SERVICE)
        page.mouse.move(*opened.point(2))
        page.mouse.up()
        opened.expect_sets(sets(7, 8))

        page.keyboard.press("b")
        best = mc.sweep_edge(LINES, sets(7, 8), 8, service=SERVICE).best
        opened.expect_sets(sets(7, best))
        expect(page.locator(".landscape-best")).to_have_text("Best here")
        for key in ("Shift+Tab", "ArrowRight", "ArrowRight", "ArrowRight"):
            page.keyboard.press(key)
        expect(page.locator(".landscape-key b")).to_have_text("Error if edge 9 | 10 moves")
        expect_drawn(opened, LINES, sets(10, best), SERVICE)

        page.get_by_role("button", name="Large type").click()
        expect(page.locator(".curves .annotation-text").first).to_have_text("SQSD")
        expect_drawn(opened, LINES, sets(10, best), SERVICE)
        assert page.evaluate("document.documentElement.scrollHeight") == 768
        page.get_by_role("button", name="Start again").click()
        opened.expect_sets(sets(7, 21))
        page.set_viewport_size({"width": 1024, "height": 768})
        expect(page.locator(".set-label").first).to_have_text("0–6:1")
        page.get_by_role("button", name="Dark").click()
        expect(page.locator("body")).to_have_css("background-color", "rgb(20, 23, 28)")
        assert Axe().run(page).response["violations"] == []


def test_in_a_notebook_on_a_phone_a_thinned_edge_snaps_under_a_finger(
    browser, tmp_path, monkeypatch
):
    monkeypatch.setattr(positions, "MOST_PLACES", 9)
    thinned = mv.live_demo(LINES, sets(7, 21), service=SERVICE, edges=21)
    assert thinned.partitions == tuple(sets(7, right) for right in (8, *range(9, 31, 3)))
    path = tmp_path / "notebook.html"
    viewport = '<meta name="viewport" content="width=device-width"><link rel="icon" href="data:,">'
    path.write_text(viewport + thinned._repr_html_(), encoding="utf-8")
    with offline(browser, path, **PHONE) as page:
        opened = Opened(page.frames[1])
        expect(opened.handles).to_have_count(1)
        touch = page.context.new_cdp_session(page)
        for kind, edge in (("Start", 21), ("Move", 18), ("Move", 15.9), ("End", None)):
            points = [dict(zip("xy", opened.point(edge), strict=True))] if edge else []
            touch.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
        expect_drawn(opened, LINES, sets(7, 15), SERVICE)
        page.touchscreen.tap(*opened.point(26))
        opened.expect_sets(sets(7, 27))


def test_share_makes_the_demo_of_the_chosen_edge(browser, new_page, late_server, tmp_path):
    dashboard = Dashboard(new_page()).open(late_server.url)
    page, make = dashboard.page, dashboard.find(Demo.make)

    def open_dialog():
        dashboard.press("Share")
        page.get_by_role("menuitem", name="Make a live demo…").click()
        expect(make).to_be_enabled()

    open_dialog()
    page.get_by_label("Before 0").check()
    expect(make).to_be_disabled()
    for name in ("Before 0", "39 | 40"):
        page.get_by_role("checkbox", name=name).uncheck()
    dashboard.find(Demo.title).fill("x" * 121)
    make.click()
    expect(dashboard.find(Demo.outcome)).to_contain_text("its limit is 120", timeout=60_000)
    page.keyboard.press("Escape")
    open_dialog()
    dashboard.find(Demo.title).fill(TITLE)
    with page.expect_download(timeout=60_000) as download:
        make.click()
    expect(dashboard.find(Demo.outcome)).to_contain_text("The edge at 83 moves from 41 to 134")
    download.value.save_as(path := tmp_path / download.value.suggested_filename)
    voice = mc.example("voice-134")
    with offline(browser, path) as page:
        opened = Opened(page)
        expect(page.locator("h1")).to_have_text(TITLE)
        opened.handles.press("PageDown")
        expect_drawn(opened, voice.source, "0-39:1, 40-72:2, 73-134:1", voice.service)
