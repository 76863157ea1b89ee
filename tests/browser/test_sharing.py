"""Work goes from one browser to another, under a prefix and without the clipboard API."""

import json
import re
from pathlib import Path

from playwright.sync_api import expect

from app import create_app
from mmpp_views.components.ids import Shell
from mmpp_views.pages.aggregate.ids import Aggregate, Pins
from mmpp_views.pages.queue.ids import Queue
from mmpp_views.pages.sharing import work as sharing
from mmpp_views.pages.sharing.ids import Share
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import forget_items
from tests.browser.driver import Dashboard, Server
from tests.test_released import RELEASED

START, SAVED = "0-39:1, 40-82:2, 83-134:1", "0-1:1, 2-5:2"
SHELF = re.compile(r'"shelf":\[\{.*?"fits":\{\}\}\]')
"""In a request, the work on the one model that is not open."""


def share(dashboard, item):
    dashboard.find(Share.menu).click()
    dashboard.page.get_by_role("menuitem", name=item).click()


def open_file(dashboard, file):
    with dashboard.page.expect_file_chooser() as chooser:
        share(dashboard, "Open a file")
    chooser.value.set_files(file)


def downloaded(page, ask):
    with page.expect_download(timeout=60_000) as download:
        ask()
    return download.value.suggested_filename, Path(download.value.path()).read_text("utf-8")


def test_files_pins_and_the_report(dashboard, monkeypatch):
    page, file = dashboard.page, RELEASED / "work-1.mmpp.json"
    cut = {"name": "cut.json", "mimeType": "application/json", "buffer": file.read_bytes()[:500]}
    open_file(dashboard, cut)
    expect(dashboard.find(Shell.notice)).to_contain_text("cut.json was not opened")
    dashboard.expect_sets(START)
    open_file(dashboard, file)
    dashboard.expect_sets(SAVED)
    dashboard.settle()
    forget_items()
    monkeypatch.setattr(sharing, "MAX_LINK_CHARACTERS", 100)
    share(dashboard, "Copy link")
    expect(dashboard.find(Share.words)).to_contain_text("too large for a link")
    name, text = downloaded(page, lambda: dashboard.press("Save to a file"))
    assert name == "web-server.mmpp.json"
    assert json.loads(text)["items"] == json.loads(file.read_text())["items"]

    rows = dashboard.find(Pins.table).locator("tbody tr")
    dashboard.find(Pins.button).click()
    expect(rows).to_have_count(2)
    scores = dashboard.settle().scorecard.locator("dd").all_inner_texts()[1:5]
    expect(rows.first.locator("td")).to_have_text([*scores, "×"])
    assert "Pinned" in [line.get("name") for line in dashboard.figure(Aggregate.curves)["data"]]
    dashboard.press("Restore the pin of 2 states")
    dashboard.expect_sets("0-2:1, 3-5:1")
    dashboard.press("Remove the pin of 2 states")
    expect(rows).to_have_count(1)

    name, text = downloaded(page, lambda: share(dashboard, "Download report"))
    assert name == "web-server-report.html"
    assert "0-2:1, 3-5:1" in text
    share(dashboard, "Download the model")
    expect(page.get_by_role("tab", name="Download")).to_have_attribute("aria-selected", "true")


def test_a_link_under_a_prefix_and_on_plain_http(new_page, monkeypatch):
    monkeypatch.setenv("MMPP_EXPLORER_URL_PREFIX", "/class/")
    with Server(create_app().server) as server:
        page, root = new_page(), f"{server.url}class/"
        page.add_init_script("delete Navigator.prototype.clipboard")
        dashboard = Dashboard(page).open(root)
        open_file(dashboard, RELEASED / "work-1.mmpp.json")
        dashboard.expect_sets(SAVED)
        share(dashboard.go_to("Queue"), "Copy link")
        expect(dashboard.find(Share.words)).to_contain_text("only on a computer that runs")
        # A browser copies only soon after a click, and the server may have taken longer.
        dashboard.find(Share.dialog).get_by_role("button", name="Copy").click()
        expect(dashboard.find(Share.words)).to_contain_text("Copied. Your trace was left out")
        # The focus moves to the menu a moment after the dialog closes.
        closed = "dialog => void dialog.addEventListener('close', () => (window.shut = true))"
        dashboard.find(Share.dialog).evaluate(closed)
        page.keyboard.press("Escape")
        page.wait_for_function("window.shut")
        dashboard.find(Queue.capacity).fill("")
        page.keyboard.press("ControlOrMeta+v")
        link = dashboard.find(Queue.capacity).input_value()
        assert link.startswith(f"{root}queue#work=1.")
        page.close()
        forget_items()
        clear_caches()

        # A visitor with work of their own opens it in a new tab, and then in the live one.
        visitor = Dashboard(new_page()).open(root).type_sets("0-134:2")
        visitor = Dashboard(visitor.page.context.new_page())
        asked = []
        visitor.page.on("request", lambda each: asked.append(f"{each.url} {each.post_data}"))
        visitor.page.goto(link)
        expect(visitor.find(Queue.capacity)).to_have_value("40", timeout=60_000)
        expect(visitor.find(Queue.table)).to_contain_text("Pinned", timeout=60_000)
        assert visitor.page.url == f"{root}queue"
        # A request that a busy server turns away is sent again.
        (about_own_work,) = {each for each in asked if "0-134:2" in SHELF.sub("", each)}
        assert Shell.stored in about_own_work
        assert len([each for each in asked if "/plotly." in each]) == 1
        assert [each for each in asked if "dash_ag_grid" in each] == []
        visitor.go_to("Aggregate").expect_sets(SAVED)
        share(visitor, "Back to your earlier work")
        visitor.expect_sets("0-134:2")
        here = link.replace("/queue#", "/#")
        visitor.page.goto(here[:-20])
        expect(visitor.find(Shell.notice)).to_contain_text("damaged or cut short")
        visitor.expect_sets("0-134:2")
        visitor.page.goto(here)
        visitor.expect_sets(SAVED)
        visitor.press("Undo")
        visitor.expect_sets("0-134:2")
        assert visitor.settle().page.url == root
