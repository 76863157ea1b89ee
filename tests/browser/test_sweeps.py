"""A drag drawn from its edge's sweep, the landscape, the sets' shares and Polish."""

import re
import time
from contextlib import contextmanager

import numpy as np
import pytest
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_core.formats import number
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.pages.learn.ids import Learn
from mmpp_views.server.patches import CALLBACK_ROUTE
from tests.browser.drawn import drawing, expect_drawn
from tests.browser.driver import Dashboard

VOICE = mc.example("voice-134")
START = "0-39:1, 40-82:2, 83-134:1"


@pytest.fixture
def dashboard(rewound):
    return rewound


def upper_edge_at(edge):
    return f"0-39:1, 40-{edge - 1}:2, {edge}-134:1"


def expect_voice(dashboard, sets):
    expect_drawn(dashboard, VOICE.source, sets, VOICE.service)


def approach(dashboard, edge):
    dashboard.page.mouse.move(*dashboard.point(edge - 0.5))
    return dashboard.settle()


@contextmanager
def no_requests(page):
    sent = []

    def note(request):
        sent.append(request.post_data)

    page.on("request", note)
    try:
        yield
    finally:
        page.remove_listener("request", note)
    assert sent == []


@contextmanager
def held(page, address):
    """Requests to `address` get no answer until the block ends."""
    routes = []
    page.route(address, lambda route: routes.append(route))  # noqa: PLW0108
    try:
        yield routes
    finally:
        page.unroute(address)


def expect_same_drawing(before, after):
    for name, subplot in before.items():
        other = after[name]
        assert [text for text, _ in subplot["ticks"]] == [text for text, _ in other["ticks"]]
        assert subplot["title"] == pytest.approx(other["title"], abs=1), name
        assert subplot["grid"] == pytest.approx(other["grid"], abs=0.2), name
        assert subplot["lines"].keys() == other["lines"].keys()
        bottom = max(subplot["grid"]) + 40
        for colour, line in subplot["lines"].items():
            ours, theirs = (np.array(each) for each in (line, other["lines"][colour]))
            ours, theirs = ours[ours[:, 1] < bottom], theirs[theirs[:, 1] < bottom]
            np.testing.assert_allclose(ours, theirs, rtol=0, atol=0.2)


def test_a_drag_draws_the_librarys_curves_with_no_request_and_nothing_jumps(dashboard):
    page = dashboard.page
    for overlay in ("Poisson", "Heffes' fit"):  # Poisson joins a strip only where it fits.
        dashboard.choose(overlay)
    at_first = drawing(approach(dashboard.settle(), 83))
    page.mouse.down()
    with no_requests(page):
        for edge in (100, 76, 64):
            page.mouse.move(*dashboard.point(edge - 0.5), steps=3)
            expect_voice(dashboard, upper_edge_at(edge))
        page.keyboard.press("Escape")
        page.mouse.up()
        expect_voice(dashboard, START)
    assert drawing(dashboard) == at_first

    for start, end in ((83, 64), (64, 90)):
        dashboard.drag(start - 0.5, end - 0.5, release=False)
        expect(dashboard.settle().scorecard).to_have_attribute("data-swept", "current")
        cells = dashboard.scorecard.locator("dl")
        before, scores = drawing(dashboard), cells.inner_html()
        page.mouse.up()
        expect(dashboard.settle().scorecard).not_to_have_attribute("data-swept", "current")
        expect_same_drawing(before, drawing(dashboard))
        assert cells.inner_html() == scores


def test_a_held_key_is_drawn_from_the_sweep_and_b_goes_to_the_best(dashboard):
    page = dashboard.page
    page.get_by_role("slider", name="Edge between two sets").first.focus()
    dashboard.settle()
    with no_requests(page):
        page.keyboard.down("ArrowRight")
        page.wait_for_timeout(500)  # As a keyboard does, before it repeats.
        for _ in range(11):
            page.keyboard.down("ArrowRight")
        expect_voice(dashboard, "0-51:1, 52-82:2, 83-134:1")
    page.keyboard.up("ArrowRight")
    expect(dashboard.scorecard).not_to_have_attribute("data-swept", "current")
    page.keyboard.press("b")
    best = mc.sweep_edge(VOICE.source, START, 40, service=VOICE.service).best
    dashboard.expect_sets(f"0-{best - 1}:1, {best}-82:2, 83-134:1")
    for sets in ("0-51:1, 52-82:2, 83-134:1", START):
        page.keyboard.press("Control+z")
        dashboard.expect_sets(sets)


def test_a_finger_is_followed_from_the_sweep(phone):
    touch = phone.page.context.new_cdp_session(phone.page)

    def send(kind, edge):
        x, y = phone.point(edge - 0.5)
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": [{"x": x, "y": y}]})

    send("touchStart", 40)
    phone.settle()
    with no_requests(phone.page):
        for edge in (48, 52, 56):
            send("touchMove", edge)
        expect_voice(phone, "0-55:1, 56-82:2, 83-134:1")


def test_a_slow_server_delays_only_the_sweep_and_its_late_replies_never_show(dashboard):
    page = dashboard.page
    approach(dashboard, 83).type_sets("0-39:1, 40-84:2, 85-134:1")
    with held(page, "**/_sweep") as sweeps:
        dashboard.drag(39.5, 52.5, release=False)
        first = mc.aggregate(VOICE.source, "0-52:1, 53-84:2, 85-134:1").process
        page.wait_for_function(
            """([id, last]) => Math.abs(document.querySelector(`#${id} .js-plotly-plot`).data
                .findLast((trace) => trace.yaxis === "y3").y.at(-1) / last - 1) < 1e-9""",
            arg=[Aggregate.curves, mc.dispersion(first, mc.curve_grid(VOICE.source).times)[-1]],
        )
        assert sweeps[0].request.post_data_json["positions"][:3] == [40, 39, 41]
        with held(page, "**/_dash-update-component*") as curves:
            with page.expect_request("**/_dash-update-component*"):
                page.mouse.move(*dashboard.point(49.5))
            sweeps.pop().continue_()
            page.mouse.move(*dashboard.point(45.5))
            expect(dashboard.scorecard).to_have_attribute("data-swept", "current")
            curves.pop().continue_()
    expect_voice(dashboard, "0-45:1, 46-84:2, 85-134:1")
    page.mouse.up()
    expect_voice(dashboard, "0-45:1, 46-84:2, 85-134:1")


def test_the_landscape_shows_an_edges_errors_and_a_click_or_polish_goes_to_the_best(dashboard):
    page = dashboard.page
    approach(dashboard, 83)
    sweep = mc.sweep_edge(VOICE.source, START, 83, service=VOICE.service)
    expect(page.locator(".landscape")).to_be_in_viewport(ratio=1)
    line = page.locator(".landscape-plot [data-line=mean]").get_attribute("d")
    x, y = np.array([point.split(",") for point in line[1:].split("L")], dtype=float).T
    box = page.locator(".landscape-plot").bounding_box()
    marks = [page.locator(".landscape-plot").get_by_text(t, exact=True) for t in ("1%", "10%")]
    one, ten = (m.evaluate("mark => mark.getBoundingClientRect().top") - box["y"] for m in marks)
    assert box["x"] + x[[0, -1]] == pytest.approx(
        [dashboard.point(s)[0] for s in (40.5, 133.5)], abs=1
    )
    assert y == pytest.approx(one + (ten - one) * np.log10(100 * sweep.mean_wait_error), abs=0.5)

    page.mouse.click(dashboard.point(99.5)[0], box["y"] + 10)
    expect_voice(dashboard, upper_edge_at(100))
    dashboard.press(f"Best at {sweep.best - 1} | {sweep.best}")
    dashboard.expect_sets(upper_edge_at(sweep.best))

    rough = "0-54:1, 55-69:2, 70-134:1"
    dashboard.type_sets(rough)
    alone = mc.set_errors(VOICE.source, rough, service=VOICE.service).worst_error
    expect(page.locator(".set-label").last).to_contain_text(
        f"{alone[2] / alone.sum():.0%} of error"
    )
    dashboard.press("Polish")
    dashboard.expect_sets(str(mc.polish_partition(VOICE.source, rough, service=VOICE.service)))
    dashboard.settle().press("Undo")
    dashboard.expect_sets(rough)


def test_advice_waits_for_the_end_of_a_drag_and_never_stands_beside_other_sets(new_page, server):
    page, asked = new_page(), []
    page.route("**/_sweep", lambda route: route.fulfill(json={}))  # So each move asks the server.
    dashboard = Dashboard(page).open(server.url)
    advice = dashboard.find(Aggregate.advice)
    expect(advice).to_be_hidden()
    dashboard.type_sets("0-59:1, 60-82:2, 83-134:1")
    expect(advice).to_be_visible()
    expect(advice).to_contain_text("Set 60–82 does most harm")

    page.on("request", lambda request: asked.append(request.post_data or ""))
    dashboard.drag(59.5, 61.5, release=False)
    expect_voice(dashboard, "0-61:1, 62-82:2, 83-134:1")
    expect(advice).to_be_hidden()
    assert not any(Aggregate.shares in body for body in asked)

    late, callbacks = [], re.compile(CALLBACK_ROUTE)
    page.route(
        callbacks,
        lambda r: late.append(r) if Aggregate.shares in r.request.post_data else r.fallback(),
    )
    page.mouse.up()
    deadline = time.monotonic() + 15
    while not late and time.monotonic() < deadline:
        page.wait_for_timeout(20)
    expect(advice).to_be_hidden()
    late.pop().fallback()
    expect(advice).to_be_visible()
    expect(advice).to_contain_text("Set 0–61 does most harm")
    page.unroute(callbacks)

    dashboard.go_to("Queue").go_to("Aggregate")
    expect(advice).to_be_visible()
    dashboard.type_sets(START)
    expect(advice).to_be_empty()


def test_advice_returns_after_a_cancelled_drag_in_which_the_panels_were_redrawn(dashboard):
    advice = dashboard.type_sets("0-59:1, 60-82:2, 83-134:1").find(Aggregate.advice)
    dashboard.drag(59.5, 61.5, release=False)
    dashboard.page.evaluate("mmpp.requests.refresh()")  # As a job does when it ends.
    expect(advice).to_contain_text("Set 0–61 does most harm")
    dashboard.page.keyboard.press("Escape")
    expect(advice).to_contain_text("Set 60–82 does most harm")
    expect(advice).to_be_visible()


def test_a_lesson_drags_from_a_sweep_and_gives_no_answer_away(page, server):
    page.goto(f"{server.url}learn")
    student = Dashboard(page)
    student.press("Challenge")
    student.wait_until_drawn().type_sets(START)
    approach(student, 83)
    page.mouse.down()
    student.settle()  # The field has lost the focus, and is checked.
    with no_requests(page):
        page.mouse.move(*student.point(69.5), steps=4)
        expect_drawn(student, VOICE.source, upper_edge_at(70))
    page.mouse.up()
    page.keyboard.press("b")
    student.settle().expect_sets(upper_edge_at(70))
    expect(page.locator(".landscape")).to_have_count(0)
    expect(page.get_by_text("does most harm")).to_have_count(0)
    assert not any("%" in label for label in page.locator(".set-label").all_inner_texts())


_OUTLINE = """(plot) => {
    const seen = (selector) => [...plot.querySelectorAll(selector)].filter(
        (each) => getComputedStyle(each).visibility === "visible");
    const box = ({x, y, width, height}) => [x, y, width, height];
    const parts = {};
    for (const path of seen(".subplot :is(.js-fill, .js-line)")) {
        const {fill, stroke, strokeWidth} = path.style;
        if (strokeWidth === "0px" && path.matches(".js-line") || !path.getAttribute("d")) continue;
        const name = `${path.closest(".subplot").classList[1]} ${fill} ${stroke}`;
        const open = path.cloneNode();
        open.setAttribute("d", path.getAttribute("d").replace("Z", ""));
        const along = (k) => open.getPointAtLength(open.getTotalLength() * k / 8);
        parts[name] = [1, 2, 3, 4, 5, 6, 7].map(along).flatMap(({x, y}) => [x, y]);
    }
    for (const text of seen(".subplot text, .xtitle")) {
        const [subplot, words] = [text.closest(".subplot")?.classList[1], text.textContent];
        const name = `${subplot} ${text.getAttribute("text-anchor")} ${words}`;
        parts[name.replaceAll("\\u200b", "")] = box(text.getBoundingClientRect());
    }
    return parts;
}"""


def test_the_excision_lesson_is_drawn_from_a_sweep_and_nothing_jumps(page, server):
    page.goto(f"{server.url}learn")
    student, source = Dashboard(page), mc.example("voice-60").source
    plot, readings = (
        student.find(Learn.cut).locator(".js-plotly-plot"),
        student.find(Learn.readings),
    )

    def drag(start, end, states):
        approach(student.settle(), start)
        page.mouse.down()
        student.settle()
        with no_requests(page):
            page.mouse.move(*student.point(end - 0.5), steps=4)
            expect(readings).to_contain_text(
                f"time{number(100 * source.stationary[states].sum())}%"
            )
        before, cells = plot.evaluate(_OUTLINE), readings.inner_html()
        page.mouse.up()
        expect(student.settle().find(Learn.readings)).not_to_have_attribute("data-swept", "current")
        after = plot.evaluate(_OUTLINE)
        assert before.keys() == after.keys()
        for name, places in after.items():
            assert before[name] == pytest.approx(places, abs=1), name
        assert readings.inner_html() == cells

    student.press("Excision")
    student.expect_sets("20-34:1")
    drag(20, 29, slice(29, 35))
    student.press("Step 3")
    student.expect_sets("30-60:1")
    drag(30, 55, slice(55, 61))  # Every axis moves, and Poisson joins the strips.
    student.type_sets("0-9:1, 40-60:1").click_state(50)
    drag(40, 22, slice(22, 61))  # The plot stays with the selected set.
    student.press("Step 1")
    student.expect_sets("29-34:1")
    expect(title := plot.locator(".xtitle")).to_contain_text("Time")
    student.settle()
    assert title.bounding_box()["y"] > plot.locator(".xtick text").first.bounding_box()["y"] + 8


def test_thousands_of_states_are_swept_a_pixel_apart_and_a_failure_is_marked(dashboard):
    page, source = dashboard.page, mc.on_off(2999, 1.0, 1.0, 1.0)
    model = {"kind": "on-off", "title": "Many", "unit": "", "lines": 2999}
    model |= {"mean_on": 1, "mean_off": 1, "peak_rate": 1}
    asked = set()

    def fail_one(route):
        reply = route.fetch(timeout=0).json()
        for each in reply.get("tried", []):  # There are none while the original's queue is solved.
            asked.add(each["position"])
            if each["position"] == 1000:
                each.update(worst=None, errors=[None] * 3, frame=None)
        route.fulfill(json=reply)

    page.route("**/_sweep", fail_one)
    changes = {"model": model, "sets": "0-1399:1, 1400-1599:2, 1600-2999:1"}
    page.evaluate("(changes) => mmpp.workspace.edit(changes)", changes)
    expect(page.locator(".set-handle[data-edge='1400']")).to_be_visible()
    approach(dashboard.settle(), 1400).page.unroute("**/_sweep")
    expect(page.get_by_text("No result")).to_be_visible()
    assert 340 <= len([each for each in asked if each < 1400]) <= 400  # A pixel is 3.3 states.
    with no_requests(page):
        dashboard.drag(1399.5, 1460, release=False)
        expect(dashboard.scorecard).to_have_attribute("data-swept", "current")
        expect_drawn(dashboard.settle(), source, dashboard.sets.input_value())
