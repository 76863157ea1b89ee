"""Every page can be reached, and every axis read, at any width."""

from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import expect

from mmpp_views.figures.comparison import comparison_figure
from mmpp_views.figures.overlay import overlay_figure
from mmpp_views.figures.panels import Panel
from mmpp_views.figures.theme import Look, Role
from mmpp_views.pages.aggregate.plots import fractions
from mmpp_views.server.delivery import encode
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import View, Workspace

WIDTHS = (320, 390, 600, 720, 721, 768, 820, 1024, 1160, 1161, 1200, 1271, 1280, 1366, 1440, 1920)

OUT_OF_REACH = """() => [...document.querySelectorAll(".header :is(a, button, .model-select)")]
    .filter((control) => {
        const {left, right, top, height, width} = control.getBoundingClientRect();
        const hit = (x) => control.contains(document.elementFromPoint(x, top + height / 2));
        const cramped = control.matches(".model-select") && width < 110;
        return width && (cramped || !hit(left + 3) || !hit(right - 3));
    })
    .map((control) => control.textContent || control.ariaLabel || control.className)"""

ADD_LINK = """(nav) => nav.children.length < 7 &&
    nav.append(Object.assign(document.createElement("a"), {textContent: "Descriptors"}))"""

OVERPRINTED = """(plot) => {
    const boxes = (selector) => [...plot.querySelectorAll(selector)]
        .map((text) => [text.textContent, text.getBoundingClientRect()]);
    const titles = boxes(".infolayer > g[class^='g-y'] text");
    const ticks = boxes("g[class^='y'][class$='tick'] text");
    if (!titles.length || !ticks.length) return ["nothing is drawn"];
    // A line of text is higher than its letters.
    const meet = (a, b) =>
        a.left < b.right && b.left < a.right - 2 && a.top < b.bottom && b.top < a.bottom;
    return titles.flatMap(([title, a]) =>
        ticks.filter(([, b]) => meet(a, b)).map(([tick]) => `${title} on ${tick}`));
}"""

DRAW = """async ([text, width]) => {
    const plot = document.getElementById("trial") ?? document.createElement("div");
    plot.id = "trial";
    document.body.append(plot);
    const {data, layout} = JSON.parse(text);
    await Plotly.newPlot(plot, data, {...layout, width, height: width < 400 ? 800 : 380});
}"""


@pytest.fixture
def bare(new_page, server):
    """The header above no page, so that a change of width redraws no plots."""
    page = new_page()
    page.goto(f"{server.url}nowhere")
    expect(page.locator("main")).to_contain_text("no such page")
    return page


def test_the_header_has_room_for_a_seventh_link_at_every_width(bare):
    bare.locator(".header nav").evaluate(ADD_LINK)
    expect(bare.locator(".header nav a")).to_have_count(7)
    faults = {}
    for width in WIDTHS:
        bare.set_viewport_size({"width": width, "height": 400})
        for size in ("desk", "projector"):
            if found := bare.evaluate(OUT_OF_REACH):
                faults[width, size] = found
            bare.evaluate("document.documentElement.classList.toggle('presenting')")
    assert faults == {}


def long_labels(top):
    x = np.linspace(1, 2, 5)
    curves = {Role.ORIGINAL: top * x / 2, Role.AGGREGATED: top * x / 2 * 1.00009}
    return Panel("Curve", "Time", "Covariance (per ms²)", x, curves, log_x=False, log_y=False)


def test_axis_titles_keep_clear_of_long_tick_labels(bare):
    tiny, negative, huge, plain = map(long_labels, (1.2e-7, -1.2e-3, 1.2e7, 1.0))
    many = {"lines": 900, "mean_on": 1, "mean_off": 2, "peak_rate": 3}
    work = Workspace({"kind": "on-off", "title": "", "unit": "s"} | many)
    tail = replace(work, view=View(zoom=(355.5, 400.5)))
    faults = []
    for look, width in ((Look(), 1000), (Look(large=True), 940), (Look(narrow=True), 360)):
        for figure in (
            overlay_figure(tiny, look),
            comparison_figure([tiny, negative, huge], look),
            comparison_figure([plain], look),
            fractions(Scene(tail, look)),
        ):
            bare.evaluate(DRAW, [encode(figure), width])
            faults += [f"{width}: {each}" for each in bare.locator("#trial").evaluate(OVERPRINTED)]
    assert faults == []
