"""Sets on a model that is not birth-death, whose states the plot lists in a chosen order."""

import csv

import numpy as np
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_core.formats import percent
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.pages.model.ids import Own

MIXED = mc.example("mixed-classes")


def test_sets_dragged_in_order_of_level_or_rate_hold_the_models_own_states(dashboard):
    """State 10i + j has i slow and j fast lines on. By level: 0, 1 10, 2 11 20, 3 12 21 30, ..."""
    page = dashboard.page
    expect(dashboard.find(Aggregate.state_order)).to_be_hidden()
    dashboard.pick(Own.picker, MIXED.title)
    expect(page.locator(".set-label")).to_have_count(5)
    dashboard.choose("By level")
    dashboard.press("Clear")
    dashboard.settle().drag(1, 5)
    dashboard.expect_sets("1-2+10-11+20:1")
    dashboard.press("2 states")
    dashboard.drag(5.5, 7.5)
    dashboard.expect_sets("1-3+10-12+20:2")
    page.keyboard.press("ArrowRight")
    sets = "1-3+10-12+20-21:2"
    dashboard.expect_sets(sets)
    expect(page.locator(".set-handle").last).to_have_attribute("aria-valuetext", "State 21")
    expect(dashboard.find(Aggregate.verdict)).to_contain_text("Set 1–3+10–12+20–21 by itself")
    errors = mc.curve_errors(MIXED.source, mc.aggregate(MIXED.source, sets).process)
    expect(dashboard.scorecard).to_contain_text(percent(errors.dispersion))

    dashboard.choose("By index")
    expect(page.locator(".set-label")).to_have_count(3)
    dashboard.expect_sets(sets)
    dashboard.click_state(11)
    dashboard.press("Delete")
    dashboard.expect_sets("")

    dashboard.choose("By rate")
    dashboard.settle().drag(47, 49)
    dashboard.expect_sets("39+48-49:1")
    page.keyboard.press("Escape")
    page.mouse.move(*dashboard.point(2))
    expect(page.locator(f"#{Aggregate.fractions} .hoverlayer")).to_contain_text("State 10, level 1")
    _, numbers = dashboard.download(Aggregate.fractions, "csv")
    rows = list(csv.reader(numbers.decode("utf-8-sig").splitlines()))[1:]
    assert [int(row[0]) for row in rows] == np.argsort(MIXED.source.rates, kind="stable").tolist()
