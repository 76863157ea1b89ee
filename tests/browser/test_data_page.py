"""The Data page, from a file to a model on the other pages."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

from mmpp_views.components.ids import job_id
from mmpp_views.pages.data.fit import FIT
from mmpp_views.pages.data.ids import Data
from mmpp_views.pages.data.sample import sample_file
from mmpp_views.pages.model.ids import Own
from mmpp_views.workspace.items import forget_items
from tests.browser.driver import Dashboard

MARKUP = "<img src=x onerror=alert(1)>"
FIVE_ROWS = re.compile(r"^([^;]+;){4}[^;]+$")
LONG = {"timeout": 60_000}


@pytest.fixture
def data(page, server):
    page.goto(f"{server.url}data")
    dashboard = Dashboard(page)
    expect(dashboard.find(Data.summary)).to_contain_text("Simulated sample", **LONG)
    return dashboard


def choose_file(data, path):
    with data.page.expect_file_chooser() as chooser:
        data.find(Data.drop).click()
    chooser.value.set_files(path)


def drop_file(data, path):
    """As from a file manager, and beside the drop zone."""
    session = data.page.context.new_cdp_session(data.page)
    dragged = {"items": [], "files": [str(path)], "dragOperationsMask": 1}
    for kind in ("dragEnter", "dragOver", "drop"):
        session.send("Input.dispatchDragEvent", {"type": kind, "x": 800, "y": 400, "data": dragged})


def test_a_dropped_file_is_corrected_fitted_kept_and_used(data, tmp_path):
    rows = sample_file().decode().splitlines()[1:601]
    path = tmp_path / "requests.csv"
    path.write_text("\n".join([f"timestamp,{MARKUP},service_s", *rows]))
    summary = data.find(Data.summary)
    data.press("Own model")
    data.open_tab("File or matrices").page.keyboard.press("Escape")
    expect(data.page.get_by_role("dialog")).to_be_hidden()
    drop_file(data, path)
    expect(summary).to_contain_text("requests.csvEvents600", **LONG)
    expect(summary.get_by_role("columnheader", name=MARKUP)).to_be_visible()

    data.page.get_by_text("Correct the reading").click()
    data.pick(Data.where_column, MARKUP).type_in(Data.where_value, "/search")
    searches = f"Events{sum('/search' in row for row in rows):,}"
    expect(summary).to_contain_text(searches)

    data.press("Fit an MMPP")
    data.find(job_id(FIT.name)).get_by_role("button", name="Cancel").click()
    expect(data.find(job_id(FIT.name))).to_contain_text("Cancelled.")
    expect(data.find(Data.use)).to_be_disabled()
    data.pick(Data.states, "Best by BIC").press("Undo")
    expect(data.find(Data.states)).to_have_value("Automatic")
    data.press("Fit an MMPP")
    expect(data.find(Data.fit)).to_contain_text("states, by queue", **LONG)
    expect(data.find(Data.fit).locator("> :first-child")).to_contain_text("the model's mean wait")
    data.pick(Data.method, "Likelihood").pick(Data.figure, "90th percentile").press("Fit an MMPP")
    expect(data.find(Data.fit)).to_contain_text("3 states, by likelihood", **LONG)
    verdict = "the model's 90th percentile wait"
    expect(data.find(Data.fit)).to_contain_text(verdict)
    expect(data.find(Data.waits)).to_contain_text("Fitted model", **LONG)
    lines = data.figure(Data.dispersion)["data"]
    assert [line["name"] for line in lines] == ["Trace", "Fitted model", "Poisson"]

    expect(data.find(Data.waits)).to_contain_text("pick “service_s”")
    data.pick(Data.service_column, "service_s")
    expect(data.find(Data.waits)).to_contain_text("The file's service", **LONG)

    forget_items()
    data.page.reload()
    expect(summary).to_contain_text(searches, **LONG)
    expect(data.find(Data.fit)).to_contain_text("3 states, by likelihood")
    expect(data.find(Data.where_value)).to_have_value("/search")
    expect(data.find(Data.where_column)).to_have_value(MARKUP)
    data.press("Use this model")
    expect(data.find(Own.picker)).to_have_value("Fit to requests.csv")
    data.find(Data.used).get_by_role("link", name="Queue").click()
    expect(data.page.get_by_role("region", name="At this load")).to_contain_text("Original3")
    expect(data.find(Own.verdict)).to_be_visible()
    expect(data.find(Own.verdict)).to_contain_text(verdict)
    data.press("Undo")
    expect(data.find(Own.verdict)).to_be_hidden()


def test_bad_files_are_refused_and_pasted_text_is_read_and_fitted_by_a_map(data, tmp_path):
    sent = []
    data.page.on("request", lambda request: sent.append(request.url.rpartition("/")[2]))
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(100 * 2**20 + 1)
    choose_file(data, huge)
    expect(data.find(Data.status)).to_contain_text("has 101 MB, and the limit for an upload is 100")
    assert "_item" not in sent

    summary = data.find(Data.summary)
    data.page.get_by_text("Paste instead").click()
    data.find(Data.pasted).fill("nothing of use")
    data.press("Read this text")
    expect(summary.get_by_role("alert")).to_be_visible(**LONG)
    data.find(Data.pasted).fill("0.5\n0.25\n1.5\n0.25\n" * 50)
    data.press("Read this text")
    expect(summary).to_contain_text("Pasted textEvents201", **LONG)
    data.type_in(Data.load, "2")
    expect(data.find(Data.waits)).to_contain_text("grows without bound")
    assert sent.count("_item") == 2

    data.press("Back to the sample")
    expect(summary).to_contain_text("Simulated sample")
    data.press("Undo")
    expect(summary).to_contain_text("Pasted textEvents201")

    rng = np.random.default_rng(0)
    times, services = rng.gamma(3.5, 1, 400).cumsum(), rng.gamma(2, 1, 400)
    data.find(Data.pasted).fill("time,service\n" + "\n".join(map("{},{}".format, times, services)))
    data.press("Read this text")
    expect(data.find(Data.fit)).to_contain_text("too regular for any MMPP", **LONG)
    data.pick(Data.service_column, "service")
    data.press("Fit a MAP")
    expect(data.find(Data.fit)).to_contain_text("MAP, 4 states", **LONG)
    data.type_in(Data.load, "0.7").pick(Data.service, "Phase-type fit")
    expect(data.find(Data.waits)).to_contain_text("a fit to it with 4 phases", **LONG)
    data.press("Use this model")
    data.find(Data.used).get_by_role("link", name="Queue").click()
    expect(data.page.get_by_role("region", name="At this load")).to_contain_text(
        "Original4", **LONG
    )
    expect(data.page.get_by_label("Initial vector; generator").first).to_have_value(FIVE_ROWS)
