from playwright.sync_api import expect

from mmpp_views.report import report_html
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

TITLE = "</title><img src=x onerror=alert(1)>"
MODEL = {"kind": "on-off", "lines": 6, "mean_on": 1, "mean_off": 2, "peak_rate": 3}


def test_a_report_opens_offline_with_its_plots_and_asks_for_nothing(browser, tmp_path):
    workspace = Workspace(MODEL | {"title": TITLE, "unit": "</script><b>"}, "0-1:1, 2-6:2")
    path = tmp_path / "report.html"
    path.write_text(report_html(Scene(workspace)), encoding="utf-8")
    requests, faults = [], []
    with browser.new_context(offline=True) as context:
        context.on("request", lambda request: requests.append(request.url))
        context.on("console", lambda message: faults.append(message.text))
        context.on("weberror", lambda error: faults.append(error.error.message))
        page = context.new_page()
        page.goto(path.as_uri(), timeout=60_000)
        expect(page.locator("h1")).to_have_text(TITLE)
        expect(page.locator(".plot:has(.trace path)")).to_have_count(5)
        tail = page.locator(".plot").last
        expect(tail).to_contain_text("Wait x (</script><b>)")
        tail.hover(position={"x": 300, "y": 100})
        expect(tail.locator(".hoverlayer")).to_contain_text("Aggregated")
    assert (requests, faults) == ([path.as_uri()], [])
