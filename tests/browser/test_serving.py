"""The page under a URL prefix, through a restart in the middle of a job, and on a busy server."""

import re
import subprocess
import sys
from contextlib import contextmanager

from playwright.sync_api import expect

from mmpp_views.components.ids import Shell
from mmpp_views.pages.data.ids import Data
from mmpp_views.pages.data.sample import sample_file
from mmpp_views.pages.data.survey import SURVEY
from mmpp_views.server import admission
from tests.browser.driver import Dashboard
from tests.commands.running import ROOT

LONG = {"timeout": 60_000}


@contextmanager
def killed_at_the_end(port):
    flags = ["--url-prefix", "/course/mmpp", "--no-browser", "--port", str(port)]
    command = [sys.executable, "cli.py", *flags]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield re.search(r"http://127.0.0.1:(\d+)/course/mmpp/", process.stdout.readline())
        finally:
            process.kill()


def starts_the_survey(response):
    return response.url.endswith("_job") and f'"job":"{SURVEY.name}"' in response.request.post_data


def test_under_a_prefix_an_upload_and_its_job_outlive_the_server(new_page, tmp_path):
    (path := tmp_path / "requests.csv").write_bytes(b"\n".join(sample_file().splitlines()[:1001]))
    page, asked = new_page(allowed=["net::ERR_"]), []
    dashboard = Dashboard(page)
    page.on("request", lambda request: asked.append(request.url))
    with killed_at_the_end(0) as address:
        url, port = address[0], address[1]
        page.goto(f"{url}data")
        dashboard.find(Data.drop).wait_for(**LONG)
        dashboard.settle()
        with page.expect_file_chooser(**LONG) as chooser:
            dashboard.find(Data.drop).click(**LONG)
        with page.expect_response(starts_the_survey, **LONG) as started:
            chooser.value.set_files(path)
        assert started.value.json() == {"running": True}
    expect(dashboard.find(Shell.notice)).to_contain_text("not answering")
    with killed_at_the_end(port):
        expect(dashboard.find(Data.summary)).to_contain_text("requests.csvEvents1,000", **LONG)
        expect(dashboard.find(Shell.notice)).to_be_hidden()
        link = page.get_by_role("navigation").get_by_role("link", name="Queue")
        expect(link).to_have_attribute("href", "/course/mmpp/queue")
        assert [each for each in asked if not each.startswith((url, "data:", "blob:"))] == []
        page.goto(url.removesuffix("/"))
        expect(page).to_have_url(url)
        expect(page.locator("nav .current")).to_have_text("Aggregate", **LONG)
        page.goto("about:blank")


def test_a_request_that_is_turned_away_is_sent_again(new_page, server, monkeypatch):
    dashboard = Dashboard(new_page(allowed=["429"])).open(server.url)
    monkeypatch.setattr(admission, "is_heavy", lambda _: True)
    monkeypatch.setattr(
        admission, "heavy", admission.ConcurrencyLimit(running=1, waiting=5, patience=0.5)
    )
    with admission.heavy.enter():
        dashboard.drag(100, 120)
        expect(dashboard.find(Shell.notice)).to_contain_text("tries again every 2 s")
    expect(dashboard.scorecard).to_contain_text("135 → 6 states")
    expect(dashboard.find(Shell.notice)).to_be_hidden()
    dashboard.settle()
