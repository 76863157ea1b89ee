"""Making and changing sets on the plot of arrival fractions."""

import re

import pytest
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_core.formats import percent
from mmpp_views.pages.aggregate.ids import Aggregate
from tests.browser.drawn import expect_drawn

START = "0-39:1, 40-82:2, 83-134:1"
VOICE = mc.example("voice-134").source


@pytest.fixture
def dashboard(rewound):
    return rewound


def expect_results_for(dashboard, sets):
    """The field, the scorecard and the drawn curves all show these sets."""
    aggregated = mc.aggregate(VOICE, sets).process
    dashboard.expect_sets(sets)
    expect(dashboard.scorecard).to_contain_text(f"135 → {aggregated.n_states} state")
    expect(dashboard.scorecard).to_contain_text(
        percent(mc.curve_errors(VOICE, aggregated).dispersion)
    )
    curves = dashboard.figure(Aggregate.curves)["data"]
    drawn = next(c for c in curves if (c["name"], c["yaxis"]) == ("Aggregated", "y3"))
    assert drawn["y"] == pytest.approx(mc.dispersion(aggregated, drawn["x"]), rel=1e-9)


def test_the_curves_follow_an_edge_before_it_is_released_and_the_drag_is_one_step(dashboard):
    dashboard.drag(39.5, 55.5, release=False)
    dashboard.expect_sets("0-55:1, 56-82:2, 83-134:1")
    expect_drawn(dashboard, VOICE, "0-55:1, 56-82:2, 83-134:1")
    dashboard.page.mouse.move(*dashboard.point(50.5))
    dashboard.page.mouse.up()
    expect_results_for(dashboard, "0-50:1, 51-82:2, 83-134:1")

    dashboard.press("Undo")
    expect_results_for(dashboard, START)
    expect(dashboard.page.get_by_role("button", name="Undo")).to_be_disabled()
    dashboard.press("Redo")
    expect_results_for(dashboard, "0-50:1, 51-82:2, 83-134:1")


def test_an_edge_stops_before_it_empties_a_set_and_escape_cancels_the_drag(dashboard):
    dashboard.drag(39.5, 120, release=False)
    dashboard.expect_sets("0-81:1, 82:2, 83-134:1")
    dashboard.page.keyboard.press("Escape")
    dashboard.page.mouse.up()
    expect_results_for(dashboard, START)


def test_an_edge_that_touches_another_can_be_dragged_back_or_clicked_through(dashboard):
    dashboard.type_sets("0-81:1, 82:2, 83-134:1")
    dashboard.click_state(82)
    expect(dashboard.find(Aggregate.verdict)).to_contain_text("Set 82 by itself")
    dashboard.drag(81.5, 59.5)
    expect_results_for(dashboard, "0-59:1, 60-82:2, 83-134:1")
    expect(dashboard.find(Aggregate.advice)).to_contain_text("Set 60–82 does most harm")
    dashboard.drag(100, 100.8)
    dashboard.page.mouse.move(1300, 600)
    expect(dashboard.page.locator(".hoverlayer > *:visible")).to_have_count(0)
    dashboard.expect_sets("0-59:1, 60-82:2, 83-134:1")


def test_a_new_set_trims_splits_or_swallows_those_it_overlaps(dashboard):
    dashboard.drag(30, 50)
    expect_results_for(dashboard, "0-29:1, 30-50:1, 51-82:2, 83-134:1")
    dashboard.drag(70, 60)
    dashboard.expect_sets("0-29:1, 30-50:1, 51-59:2, 60-70:1, 71-82:2, 83-134:1")
    dashboard.drag(20, 100)
    dashboard.expect_sets("0-19:1, 20-100:1, 101-134:1")
    dashboard.press("Clear")
    expect_results_for(dashboard, "")
    dashboard.drag(10, 20)
    dashboard.drag(20.5, 30.5)
    expect_results_for(dashboard, "10-30:1")


def test_a_click_on_a_set_offers_one_state_two_kept_or_delete(dashboard):
    menu = dashboard.page.get_by_role("group", name="The selected set")
    for choice, sets in [
        ("2 states", "0-39:2, 40-82:2, 83-134:1"),
        ("Kept", "0-39:keep, 40-82:2, 83-134:1"),
        ("1 state", START),
        ("Delete", "40-82:2, 83-134:1"),
    ]:
        dashboard.click_state(20)
        menu.get_by_role("button", name=choice).click()
        expect_results_for(dashboard, sets)
        expect(menu).to_be_hidden()
    dashboard.click_state(110)  # This menu stands over the plot's own controls.
    menu.get_by_role("button", name="2 states").click()
    dashboard.expect_sets("40-82:2, 83-134:2")


def test_everything_works_by_keyboard(dashboard):
    page = dashboard.page

    def press(*keys):
        for key in keys:
            page.keyboard.press(key)

    page.get_by_role("button", name="Download the arrival fractions").focus()
    press("Tab", "PageUp", "Shift+PageUp", "Shift+ArrowRight", "Enter")
    dashboard.expect_sets("0-9:1, 10-21:1, 22-39:1, 40-82:2, 83-134:1")
    press("2")
    dashboard.expect_sets("0-9:1, 10-21:2, 22-39:1, 40-82:2, 83-134:1")
    press("Tab", "Enter", "Tab", "Tab", "Enter")
    dashboard.expect_sets("0-9:1, 10-21:2, 22-39:keep, 40-82:2, 83-134:1")
    press("Delete")
    dashboard.expect_sets("0-9:1, 10-21:2, 40-82:2, 83-134:1")

    page.get_by_role("slider", name="Start of a set").last.focus()
    press("ArrowLeft", "ArrowLeft", "PageDown")
    expect_results_for(dashboard, "0-9:1, 10-21:2, 28-82:2, 83-134:1")
    expect(page.locator(":focus")).to_have_attribute("aria-valuetext", "State 28")
    press("Control+z", "Control+Shift+z", "Home")
    dashboard.expect_sets("0-9:1, 10:2, 11-82:2, 83-134:1")
    press("Control+z")
    dashboard.expect_sets("0-9:1, 10-21:2, 28-82:2, 83-134:1")


def test_everything_works_by_touch(phone):
    phone.swipe(phone.point(39.5), phone.point(29.5))
    expect_results_for(phone, "0-29:1, 30-82:2, 83-134:1")
    phone.swipe(phone.point(100), phone.point(120))
    phone.expect_sets("0-29:1, 30-82:2, 83-99:1, 100-120:1, 121-134:1")
    phone.page.touchscreen.tap(*phone.point(14))
    phone.page.get_by_role("button", name="Delete").tap()
    phone.expect_sets("30-82:2, 83-99:1, 100-120:1, 121-134:1")

    x, y = phone.point(55)
    phone.swipe((x, y), (x, y - 150))
    phone.page.wait_for_function("scrollY > 50")
    phone.expect_sets("30-82:2, 83-99:1, 100-120:1, 121-134:1")


def test_typed_sets_are_drawn_and_bad_ones_leave_the_plots_alone(dashboard):
    dashboard.type_sets("0 - 49:1; 50-70:2")
    expect_results_for(dashboard, "0-49:1, 50-70:2")
    expect(dashboard.page.locator(".set-label")).to_have_text(
        [re.compile(r"^0–49 · 1 state · \d+% of error$"), re.compile(r"^50–70 · \d+%")]
    )
    before = dashboard.figure(Aggregate.curves)["data"]

    field = dashboard.page.get_by_role("region", name="Sets")
    for text, message in [
        ("0-200:1", "0 to 134"),
        ("0-9:1, 5-20:2", "overlap"),
        ("<b>x</b>", "<b>x</b>"),
    ]:
        dashboard.type_sets(text)
        expect(field.locator(".mantine-InputWrapper-error")).to_contain_text(message)
        dashboard.expect_sets(text)
    assert dashboard.figure(Aggregate.curves)["data"] == before
    dashboard.type_sets(START)
    expect(field.locator(".mantine-InputWrapper-error")).to_have_count(0)
    dashboard.page.keyboard.press("Control+z")
    expect_results_for(dashboard, "0-49:1, 50-70:2")


def test_a_set_with_a_gap_can_be_typed_and_then_dragged(dashboard):
    dashboard.type_sets("0-39+83-134:1, 40-82:2")
    dashboard.drag(82.5, 90.5)
    expect_results_for(dashboard, "0-39+91-134:1, 40-90:2")


def test_zooming_changes_no_set_and_sets_are_made_where_the_pointer_is(dashboard):
    def shown():
        return dashboard.figure(Aggregate.fractions)["layout"]["xaxis"]["range"]

    dashboard.choose("Zoom")
    dashboard.drag(30, 70)
    assert shown() == [29.5, 70.5]
    dashboard.choose("Make sets")
    dashboard.choose("Rates")
    dashboard.settle().drag(50, 55)
    expect_results_for(dashboard, "0-39:1, 40-49:2, 50-55:1, 56-82:2, 83-134:1")

    x, y = dashboard.point(60, height=1.08)
    dashboard.page.mouse.move(x, y)
    dashboard.page.mouse.down()
    dashboard.page.mouse.move(dashboard.point(50)[0], y)
    dashboard.page.mouse.up()
    assert shown() == pytest.approx([39.5, 80.5], abs=0.1)
    dashboard.press("Show all states")
    assert shown() == [-0.5, 134.5]
    dashboard.press("Zoom in")
    low, high = shown()
    assert high - low == 67.5
    dashboard.page.mouse.move(*dashboard.point(45))
    dashboard.page.keyboard.down("Control")
    dashboard.page.mouse.wheel(0, -100)
    assert shown()[1] - shown()[0] < 60
