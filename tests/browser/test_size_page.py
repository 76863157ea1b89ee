"""The Size page, from a log to a number of servers."""

from pathlib import Path

import pandas as pd
import pytest
from playwright.sync_api import expect

from mmpp_views.components.ids import job_id
from mmpp_views.pages.sharing.ids import Share
from mmpp_views.pages.size.ids import Size
from mmpp_views.pages.size.jobs import SIZE
from mmpp_views.workspace.items import forget_items
from tests.browser.driver import Dashboard
from tests.browser.test_data_page import choose_file, drop_file
from tests.views.test_size import LOG

AZURE = Path(__file__).parents[3] / "shared" / "data" / "azure-llm-code.csv"
LONG = {"timeout": 120_000}


@pytest.fixture
def size(page, server):
    """Growth is a second search, which the accessibility test and the views' tests wait for."""
    page.goto(f"{server.url}size")
    page.evaluate(
        """() => {
            const { want } = mmpp.jobs;
            mmpp.jobs.want = (names) => want(names.filter((name) => name !== "size-growth"));
        }"""
    )
    board = Dashboard(page)
    expect(board.find(Size.name)).to_have_text("Simulated sample", **LONG)
    return board


def saved(board, button):
    with board.page.expect_download(**LONG) as download:
        button.click()
    return Path(download.value.path())


@pytest.mark.skipif(not AZURE.exists(), reason="The public trace is not here.")
def test_a_real_log_with_a_sum_of_columns(size):
    answer = size.find(Size.answer)
    choose_file(size, AZURE)
    expect(answer).to_contain_text("no service times", **LONG)
    size.type_in(Size.service_sum, "ContextTokens*0.0002 + GeneratedTokens*0.03")
    expect(answer).to_contain_text("needs 48 servers, so that at most 1 in 100 waits over 1 s")
    expect(answer).to_contain_text("Each half alone50 and 24")
    expect(answer.locator(".warning").last).to_contain_text("the traffic is not steady")
    size.choose("Rate limiter")
    size.type_in(Size.refill, "10")
    expect(answer).to_contain_text("needs 231 tokens")


def test_a_dropped_log_is_sized_saved_and_reported(size, tmp_path):
    page, answer, path = size.page, size.find(Size.answer), tmp_path / "log.csv"
    path.write_text(LOG)
    drop_file(size, path)
    expect(size.find(Size.name)).to_have_text("log.csv", **LONG)
    size.type_in(Size.target, "1 in 10 waits at all")
    expect(answer).to_contain_text("needs 5 servers")
    assert size.figure(Size.by_hour)["data"][0]["y"] == [3, 5]
    size.type_in(Size.hours, "9-10")
    expect(answer).to_contain_text("needs 3 servers")
    assert len(pd.read_csv(saved(size, page.get_by_text("Each request as CSV")))) == 180
    forget_items()
    size.press("Share")
    assert "needs 3 servers" in saved(size, page.get_by_text("Download report")).read_text()


def test_a_models_search_is_cancelled_repeated_and_linked(size):
    page, answer = size.page, size.find(Size.answer)

    def never_done(route):
        route.fulfill(json={"running": True})

    page.route("**/_job", never_done)
    size.choose("The model")
    expect(size.find(Size.name)).to_have_text("134 voice lines", **LONG)
    bar = size.find(job_id(SIZE.name))
    bar.get_by_text("Cancel").click()
    expect(answer).to_have_text("Cancelled.")
    page.unroute("**/_job")
    bar.get_by_text("Try again").click()
    expect(answer).to_contain_text("This model needs", **LONG)
    expect(size.find(Size.waits)).to_be_hidden()

    size.settle().press("Share")
    page.get_by_role("menuitem", name="Copy link").click()
    expect(size.find(Share.link)).not_to_be_empty()
    link = size.find(Share.link).input_value()
    page.keyboard.press("Escape")
    size.type_in(Size.target, "quickly")
    expect(size.error_at(Size.target)).to_contain_text("was not understood")
    page.keyboard.press("Escape")
    size.choose("The trace")
    expect(size.find(Size.name)).to_have_text("Simulated sample")
    page.goto(link)
    expect(answer).to_contain_text("This model needs", **LONG)
