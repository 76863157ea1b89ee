"""The Data page says only what still holds, and a job that the server keeps losing ends."""

from playwright.sync_api import expect

from mmpp_views.components.ids import job_id
from mmpp_views.pages.data.fit import FIT, MAP_FIT
from mmpp_views.pages.data.ids import Data
from tests.browser.driver import Dashboard

LONG = {"timeout": 90_000}


def test_the_data_page_shows_errors_and_drops_what_is_no_longer_true(page, server):
    page.goto(f"{server.url}data")
    data = Dashboard(page)
    poisson = data.find(Data.waits).get_by_role("row", name="Poisson")
    expect(poisson).to_contain_text("-99%", **LONG)
    expect(data.find(Data.waits)).to_contain_text("noise could explain")

    other = data.find(job_id(MAP_FIT.name))
    data.press("Fit a MAP")
    other.get_by_role("button", name="Cancel").click()
    expect(other).to_contain_text("Cancelled.")
    data.press("Fit an MMPP")
    expect(data.find(Data.fit)).to_contain_text("states, by queue", **LONG)
    expect(other).not_to_contain_text("Cancelled.")

    used = data.find(Data.used)
    data.press("Use this model")
    expect(used).to_have_text("This model is now open on Aggregate and Queue.")
    data.type_in(Data.load, "0.7")
    expect(used).to_contain_text("Their queue is not this page's. Press")
    data.type_in(Data.load, "2")
    expect(used).to_contain_text("which is refused")
    data.type_in(Data.load, "0.6").settle().press("Use this model")
    expect(used).to_have_text("This model is now open on Aggregate and Queue.")


def test_a_job_that_is_lost_again_and_again_is_given_up(new_page, server):
    page = new_page()
    page.route("**/_job", lambda route: route.fulfill(json={"retry": 0}))
    page.goto(f"{server.url}data")
    data = Dashboard(page)
    data.press("Fit an MMPP")
    expect(data.find(job_id(FIT.name))).to_contain_text("keeps losing this job")
