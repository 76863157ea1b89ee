"""Drives the dashboard as a user does, with real mouse, touch and keyboard events."""

import logging
import threading
from pathlib import Path

from playwright.sync_api import expect
from werkzeug.serving import make_server

from mmpp_views.components.ids import download_id
from mmpp_views.pages.aggregate.ids import Aggregate


class Server:
    def __init__(self, application, port=0):
        logging.getLogger("werkzeug").setLevel(logging.ERROR)
        self._server = make_server("127.0.0.1", port, application, threaded=True)
        self.port = self._server.port
        self.url = f"http://127.0.0.1:{self.port}/"

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()


class Dashboard:
    def __init__(self, page):
        self.page = page
        self.sets = self.find(Aggregate.sets_field)
        self.scorecard = self.find(Aggregate.scorecard)

    def find(self, component_id):
        return self.page.locator(f"#{component_id}")

    def open(self, url):
        self.page.goto(url)
        return self.wait_until_drawn()

    def go_to(self, title):
        """Another page, by its link in the header."""
        self.page.get_by_role("navigation").get_by_role("link", name=title).click()
        expect(self.page.locator("nav .current")).to_have_text(title)
        return self.settle()

    def pick(self, field_id, option):
        """From a list that drops down."""
        self.find(field_id).click()
        self.page.get_by_role("option", name=option).click()
        return self.settle()

    def type_in(self, field_id, text, *, then="Enter"):
        self.find(field_id).click()
        self.page.keyboard.press("ControlOrMeta+a")
        self.page.keyboard.insert_text(text) if text else self.page.keyboard.press("Delete")
        self.page.keyboard.press(then)
        return self.settle()

    def error_at(self, field_id):
        return self.find(f"{field_id}-error")

    def reload(self):
        self.page.reload()
        return self.wait_until_drawn()

    def wait_until_drawn(self):
        self.page.locator(f"#{Aggregate.curves} .scatterlayer .trace").first.wait_for(
            state="attached"
        )
        self.page.locator(".set-area").wait_for()
        return self.settle()

    def settle(self):
        """Wait until the page has asked the server for nothing through several frames."""
        self.page.evaluate(
            """async () => {
                for (let quiet = 0; quiet < 6; ) {
                    // Asking for frames while the server works would take a core from it.
                    for (; !mmpp.requests.idle; quiet = 0) {
                        await new Promise((go) => setTimeout(go, 40));
                    }
                    await new Promise(requestAnimationFrame);
                    quiet = mmpp.requests.idle ? quiet + 1 : 0;
                }
            }"""
        )
        return self

    def figure(self, graph_id):
        """What Plotly has drawn."""
        self.settle()
        return self.page.locator(f"#{graph_id} .js-plotly-plot").evaluate(
            "plot => JSON.parse(JSON.stringify({data: plot.data, layout: plot.layout}))"
        )

    def point(self, state, height=0.75):
        """Where a state is on the screen, by Plotly's own axis and not by the editor's."""
        return tuple(
            self.page.locator(f"#{Aggregate.fractions} .js-plotly-plot").evaluate(
                """(plot, [state, height]) => {
                    const box = plot.getBoundingClientRect();
                    const {xaxis, yaxis} = plot._fullLayout;
                    return [
                        box.left + xaxis._offset + xaxis.l2p(state),
                        box.top + yaxis._offset + height * yaxis._length,
                    ];
                }""",
                [state, height],
            )
        )

    def drag(self, start, end, *, release=True):
        """From one position on the axis of states to another. An edge is at a half: 39.5."""
        self.page.mouse.move(*self.point(start))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(end), steps=4)
        if release:
            self.page.mouse.up()

    def swipe(self, start, end):
        """A finger from one point on the screen to another."""
        touch = self.page.context.new_cdp_session(self.page)
        for k in range(9):
            x, y = (a + (b - a) * k / 8 for a, b in zip(start, end, strict=True))
            kind = "touchMove" if k else "touchStart"
            touch.send(
                "Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]}
            )
        touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})

    def click_state(self, state):
        self.page.mouse.click(*self.point(state))

    def press(self, name):
        self.page.get_by_role("button", name=name).first.click()

    def choose(self, label):
        """A chip, or one of several buttons."""
        self.page.locator("label").get_by_text(label, exact=True).filter(visible=True).click()

    def open_tab(self, name):
        self.page.get_by_role("tab", name=name).click()
        return self.settle()

    def type_sets(self, text):
        return self.type_in(Aggregate.sets_field, text)

    def expect_sets(self, text):
        expect(self.sets).to_have_value(text)

    def download(self, graph_id, kind):
        self.find(download_id(graph_id, "menu")).click()
        with self.page.expect_download() as download:
            self.find(download_id(graph_id, kind)).click()
        return download.value.suggested_filename, Path(download.value.path()).read_bytes()
