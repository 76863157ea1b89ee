"""What is on the screen is what was used, however late the server answers."""

import re

import pytest
from playwright.sync_api import expect

from mmpp_views.pages.aggregate.ids import Aggregate, Pins
from mmpp_views.pages.burstiness.ids import Burst
from mmpp_views.pages.multiplexer.ids import Mux
from mmpp_views.pages.queue.ids import Queue
from tests.browser.driver import Dashboard

LONG = {"timeout": 60_000}


@pytest.fixture
def visit(new_page, either_server):
    """Opens a page. Its jobs never start, as forms need none and they are slow."""

    def open_page(path, field):
        board = Dashboard(new_page())
        board.page.goto(f"{either_server.url}{path}")
        board.page.evaluate("mmpp.jobs.want = () => {}")
        expect(board.find(field)).not_to_have_value("", timeout=30_000)
        return board

    return open_page


def work(board, path):
    return board.settle().page.evaluate("path => mmpp.at(mmpp.workspace.committed, path)", path)


def start_typing(board, field, text):
    """Neither entered nor left, and without waiting for the server."""
    board.find(field).click()
    board.page.keyboard.press("ControlOrMeta+a")
    board.page.keyboard.type(text)


def expect_veiled(board, component, *, veiled=True):
    board.page.wait_for_function(
        """([id, veiled]) => {
            let blurred = false;
            for (let at = document.getElementById(id); at; at = at.parentElement)
                blurred ||= getComputedStyle(at).filter.includes("blur");
            return blurred === veiled;
        }""",
        arg=[component, veiled],
    )


def test_a_form_is_checked_as_a_whole_and_keeps_what_is_being_typed(visit):
    board = visit("queue", Queue.servers)
    type_ahead_of_replies(board)
    mend_one_field_with_another(board)
    lengthen_talk_and_silence(board.go_to("Multiplexer"))
    leave_a_refused_field_behind(board.go_to("Burstiness"))


def type_ahead_of_replies(queue):
    keyboard = queue.page.keyboard
    queue.type_in(Queue.servers, "1")
    start_typing(queue, Queue.servers, "4")
    start_typing(queue, Queue.load, "0.9")
    assert work(queue, "queue.servers") == 4  # Its reply, with another load, has landed.
    keyboard.type("5\n")
    assert work(queue, "queue.load") == 0.95
    expect(queue.find(Queue.load)).to_have_value("0.95")

    # Tab selects the next field's text. A reply changes it, and keys still replace it.
    start_typing(queue, Queue.mean, "0.1")
    keyboard.press("Tab")
    expect(queue.find(Queue.load)).not_to_have_value("0.95")
    keyboard.type("0.5")
    start_typing(queue, Queue.servers, "2")
    start_typing(queue, Queue.capacity, "12\n")
    found = work(queue, "queue")
    assert (found["load"], found["servers"], found["capacity"]) == (0.5, 2, 12)


def mend_one_field_with_another(queue):
    queue.type_in(Queue.overload, "20: 0.1")
    expect(queue.error_at(Queue.overload)).to_contain_text("above the capacity")
    expect_veiled(queue, Queue.table)
    queue.press("Check by simulation")
    expect(queue.find(Queue.overload)).to_be_focused()
    assert queue.page.evaluate("mmpp.jobs.idle")

    queue.type_in(Queue.capacity, "30")
    expect(queue.error_at(Queue.overload)).to_have_count(0)
    expect_veiled(queue, Queue.table, veiled=False)
    assert work(queue, "queue.overload") == [[20, 0.1]]

    queue.type_in(Queue.capacity, "5")
    expect(queue.error_at(Queue.capacity)).to_be_visible()
    queue.page.keyboard.press("Escape")
    expect(queue.find(Queue.capacity)).to_have_value("30")
    expect_veiled(queue, Queue.table, veiled=False)

    queue.type_in(Queue.servers, "many").press("Undo")
    expect(queue.find(Queue.servers)).to_have_value("2")
    expect(queue.find(Queue.capacity)).to_have_value("12")
    expect(queue.find(Queue.overload)).to_have_value("")


def lengthen_talk_and_silence(link):
    expect(link.find(Mux.talk)).to_have_value("352")
    link.type_in(Mux.talk, "2000")
    expect(link.error_at(Mux.talk)).to_be_visible()
    expect_veiled(link, Mux.answer)
    link.type_in(Mux.silence, "2000")
    expect(link.error_at(Mux.talk)).to_have_count(0)
    assert work(link, "multiplexer") == {"talk": 2000, "silence": 2000}
    expect_veiled(link, Mux.answer, veiled=False)

    link.type_in(Mux.wait, "soon").choose("Overflow")
    expect(link.find(Mux.wait)).to_be_hidden()
    expect_veiled(link, Mux.answer, veiled=False)
    assert work(link, "multiplexer.target") == "overflow"


def leave_a_refused_field_behind(burst):
    burst.type_in(Burst.seed, "-1")
    expect_veiled(burst, Burst.strip)
    start_typing(burst, Burst.seed, "7")
    burst.go_to("Queue")
    assert work(burst, "view.burstiness.seed") == 7


def test_a_button_acts_on_the_sets_that_were_typed_without_enter(visit):
    board = visit("", Aggregate.sets_field).wait_until_drawn()
    start_typing(board, Aggregate.sets_field, "0-20:1,21-60:2")
    board.press("Pin")
    assert [pin["sets"] for pin in work(board, "pins")] == ["0-20:1, 21-60:2"]

    start_typing(board, Aggregate.sets_field, "0-9:1")
    board.press("Clear")
    assert work(board, "sets") == ""
    board.expect_sets("")

    # The reply to Enter has the text in its usual form, and the user has typed on.
    start_typing(board, Aggregate.sets_field, "0-9:1,10-30:1")
    board.page.keyboard.press("Enter", delay=100)
    board.page.keyboard.type(",31-")
    assert work(board, "sets") == "0-9:1, 10-30:1"
    board.page.keyboard.type("x")
    expect(board.sets).to_have_value(re.compile("10-30:1,31-x$"))
    board.press("Pin")
    expect(board.error_at(Aggregate.sets_field)).to_be_visible()
    expect_veiled(board, Aggregate.scorecard)
    assert len(work(board, "pins")) == 1
    expect(board.sets).to_be_focused()

    start_typing(board, Aggregate.sets_field, "0-12:1")
    board.press("Suggest")
    expect(board.find(Aggregate.scorecard)).to_contain_text("→ 4", **LONG)
    board.settle().press("Undo")
    board.expect_sets("0-12:1")

    board.type_sets("0-20:1, 21-60:2").open_tab("Aggregated chain").choose("Low rate first")
    board.settle().press("Pin")
    labels = board.find(Pins.table).locator("tbody th")
    expect(labels).to_have_count(2)
    assert len(set(labels.all_inner_texts())) == 2
