"""The Data page's recipe, questions and stretch, against a server that answers late."""

import re

import pandas as pd
import pytest
from playwright.sync_api import expect

from mmpp_views.pages.data.ids import Data
from tests.browser.driver import Dashboard
from tests.browser.test_data_page import LONG, choose_file
from tests.browser.test_forms import start_typing, work


@pytest.fixture
def data(new_page, late_server):
    """Only the file is read: the queue's jobs are slow, and tested elsewhere."""
    board = Dashboard(new_page())
    board.page.goto(f"{late_server.url}data")
    board.page.evaluate(
        """() => {
            const { want } = mmpp.jobs;
            mmpp.jobs.want = (names) => want(names.filter((name) => name === "data-survey"));
        }"""
    )
    expect(board.find(Data.summary)).to_contain_text("Rows used", **LONG)
    return board


def drag_across(data, low, high):
    plot = data.page.locator(f"#{Data.rate} .nsewdrag")
    plot.scroll_into_view_if_needed()
    box, mouse = plot.bounding_box(), data.page.mouse
    mouse.move(box["x"] + low * box["width"], box["y"] + 50)
    mouse.down()
    mouse.move(box["x"] + high * box["width"], box["y"] + 55, steps=5)
    mouse.up()


def test_a_stretch_is_typed_or_dragged_and_typing_outlasts_replies(data):
    summary, keyboard = data.find(Data.summary), data.page.keyboard
    data.page.get_by_text("Correct the reading").click()
    expect(data.page.get_by_label("From (s)")).to_be_visible()
    start_typing(data, Data.start, "20 min")
    start_typing(data, Data.end, "09:1")
    assert work(data, "trace.options.start") == "20 min"  # Its replies have all landed.
    keyboard.type("5\n")
    expect(summary.get_by_role("alert")).to_contain_text("Too little is left from “From” to “To”")
    expect(data.find(Data.end)).to_have_value("09:15")
    data.type_in(Data.start, "5 min")
    expect(summary).to_contain_text("outside “From” and “To”")
    assert data.figure(Data.rate)["layout"]["xaxis"]["range"] == pytest.approx([5, 15], abs=0.1)

    drag_across(data, 0.25, 0.75)
    expect(data.find(Data.start)).to_have_value(re.compile(r"^7\.[45]\d* minutes$"))
    expect(data.find(Data.end)).to_have_value(re.compile(r"^12\.[45]\d* minutes$"))
    data.settle().press("Whole trace")
    expect(summary).to_contain_text("Left outNone")
    expect(data.find(Data.start)).to_have_value("")

    start_typing(data, Data.servers, "4")
    start_typing(data, Data.load, "0.9")
    assert work(data, "trace.queue.servers") == "4"
    keyboard.type("5\n")
    assert work(data, "trace.queue.load") == "0.95"


def test_a_question_brings_its_control_into_view_and_an_answer_settles_it(data, tmp_path):
    summary, path = data.find(Data.summary), tmp_path / "calls.parquet"
    pd.DataFrame({"x": [3, 1, 4, 1, 5] * 20}).to_parquet(path)
    choose_file(data, path)
    expect(summary.get_by_role("alert")).to_contain_text("Give “It holds” as", **LONG)
    expect(data.page.locator(f".asked #{Data.kind}")).to_be_in_viewport()
    data.press("It holds: Counts per bin")
    expect(summary).to_contain_text("calls.parquetEvents280", **LONG)
    expect(data.find(Data.kind)).to_have_value("Counts per bin")
    expect(data.page.locator(".asked")).to_have_count(0)

    data.page.get_by_text("Correct the reading").click()
    data.page.set_viewport_size({"width": 390, "height": 700})
    (path := tmp_path / "days.tsv").write_text("01/02/2024\ta b\n02/02/2024\tc\n04/02/2024\td\n")
    choose_file(data, path)
    expect(data.page.locator(f".asked #{Data.day_first}")).to_be_in_viewport(**LONG)
    data.pick(Data.separator, "Tab").pick(Data.day_first, "Day first").type_in(Data.unit, "day")
    expect(summary).to_contain_text("Duration3 day", **LONG)
    expect(data.find(Data.separator)).to_have_value("Tab")


def test_the_same_hours_of_every_day_are_kept(data):
    summary = data.find(Data.summary)
    data.page.get_by_text("Correct the reading").click()
    data.type_in(Data.hours, "noon")
    expect(summary.get_by_role("alert")).to_contain_text("“Hours” is 'noon'")
    data.type_in(Data.hours, "09:10-09:20")
    data.type_in(Data.weekdays, "mon")
    expect(summary).to_contain_text("the hours 09:10-09:20 of mon")
    expect(summary).to_contain_text("9,772 (in other hours)")
