"""Suggested sets, growing and shrinking, and the plot of error against states."""

import re

import pytest
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_views.components.ids import job_id
from mmpp_views.figures.chain_table import set_name
from mmpp_views.pages.aggregate.ids import Aggregate, Search
from mmpp_views.pages.aggregate.searches import FRONTIER
from mmpp_views.pages.model.ids import Own
from mmpp_views.pages.queue.ids import Queue
from tests.browser.test_model_files import paste

START = "0-39:1, 40-82:2, 83-134:1"
VOICE = mc.example("voice-134")
LONG = {"timeout": 60_000}


def test_a_suggestion_is_one_step_and_judges_by_the_queue_unless_told_not_to(dashboard):
    dashboard.pick(Search.budget, re.compile("^3 states"))
    for service in (VOICE.service, None):
        dashboard.press("Suggest sets")
        tail = (0.999,) if service else ()
        best = mc.suggest_partition(VOICE.source, states=3, service=service, percentiles=tail)
        expect(dashboard.sets).to_have_value(str(best), **LONG)
        warning = dashboard.find(Search.steps).get_by_text("Only the curves were matched")
        expect(warning).to_have_count(0 if service else 1)
        dashboard.settle().press("Undo")
        dashboard.expect_sets(START)
        dashboard.choose("By the queue")


def test_grow_and_shrink_show_each_step_and_are_one_step_to_undo(dashboard):
    dashboard.type_sets("50-70:2, 110-120:1")
    dashboard.click_state(115)
    dashboard.page.keyboard.press("Escape")
    grown = mc.accrete(VOICE.source, "110-120")
    dashboard.page.evaluate(
        "window.seen = new Set(), "
        "mmpp.workspace.subscribe(() => seen.add(mmpp.workspace.current.sets))"
    )
    dashboard.press("Grow")
    steps = dashboard.find(Search.steps)
    expect(steps).to_contain_text(f"to {set_name(grown.state_set)}, and passes", **LONG)
    expect(steps.locator("li")).to_have_count(len(grown.steps))
    assert dashboard.page.evaluate("seen.size") >= len({step.state_set for step in grown.steps}) > 5
    dashboard.settle().press("Undo")
    dashboard.expect_sets("50-70:2, 110-120:1")

    dashboard.type_sets("60-134:1").click_state(100)
    dashboard.page.keyboard.press("Escape")
    dashboard.press("Shrink")
    expect(dashboard.sets).to_have_value(str(mc.exclude(VOICE.source, "60-134").state_set), **LONG)


def test_a_point_of_error_against_states_loads_its_model_on_both_pages(dashboard):
    bar = dashboard.find(job_id(FRONTIER.name))
    dashboard.page.get_by_role("tab", name="Best models").click()
    bar.get_by_role("button", name="Cancel").click()
    expect(bar.get_by_role("button", name="Try again")).to_be_visible()
    dashboard.press("Own model")
    dashboard.type_in(Own.lines, "4")
    expect(dashboard.scorecard).to_contain_text("5 →")
    tuned = dashboard.page.get_by_role("button", name="Load the tuned model of 4 states")
    expect(tuned).to_be_visible(**LONG)
    traces = dashboard.figure(Search.frontier)["data"]
    assert [t["name"] for t in traces] == [
        "Best partition",
        "Moment match",
        "Tuned model",
        "Your sets",
    ]

    point = dashboard.page.locator(f"#{Search.frontier} .trace").first.locator(".point").nth(2)
    point.scroll_into_view_if_needed()
    point.click(force=True)
    dashboard.expect_sets(traces[0]["customdata"][2]["sets"])
    own = dashboard.figure(Search.frontier)["data"][-1]
    assert (own["x"], own["y"]) == ([traces[0]["x"][2]], [pytest.approx(traces[0]["y"][2])])

    tuned.press("Enter")
    expect(dashboard.find(Aggregate.curves)).to_contain_text("Tuned model")
    expect(dashboard.page.get_by_role("checkbox", name="Tuned model")).to_be_checked()
    expect(dashboard.scorecard).to_contain_text("Tuned model, 4 states")
    dashboard.press("Own model")
    dashboard.open_tab("Download")
    expect(dashboard.page.get_by_role("radio", name="Tuned model")).to_be_checked()
    dashboard.page.keyboard.press("Escape")
    dashboard.go_to("Queue")
    expect(dashboard.find(Queue.table)).to_contain_text("Tuned model4")
    dashboard.type_in(Queue.load, "0.5")
    expect(dashboard.find(Queue.table)).to_contain_text("Tuned model: The load is 0.5, outside")
    dashboard.pick(Own.picker, "100 random")
    expect(dashboard.find(Queue.table)).not_to_contain_text("Tuned model")


def test_a_map_is_tuned_to_a_small_map(dashboard):
    dashboard.press("Own model…")
    dashboard.open_tab("File or matrices")
    paste(dashboard, "D0 = [-3 3 0; 0 -3 3; 0 0 -3]; D1 = [0 0 0; 0 0 0; 3 0 0]")
    expect(dashboard.find(Own.file_status)).to_contain_text("MAP as pasted: 3 states")
    dashboard.press("Use this model")
    expect(dashboard.scorecard).to_contain_text("open “Best models”")
    dashboard.page.get_by_role("tab", name="Best models").click()
    dashboard.find(Search.measure).get_by_text("99.9th percentile").click()
    dashboard.page.get_by_role("button", name="Load the tuned model of 2 states").click(**LONG)
    expect(dashboard.scorecard).to_contain_text(re.compile("Tuned model, 2 states.*99.9th"))
    expect(dashboard.find(Search.points)).to_contain_text("D1 to 1")
    expect(dashboard.find(Search.frontier)).to_contain_text("Error in 99.9th percentile")
    dashboard.go_to("Queue")
    expect(dashboard.find(Queue.table)).to_contain_text("Tuned model2")
