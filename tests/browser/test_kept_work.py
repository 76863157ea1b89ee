"""No work is lost to a lesson, another tab, another model, or going back."""

import json

from playwright.sync_api import expect

from mmpp_core.files import model_to_json
from mmpp_core.models import MMPP
from mmpp_views.components.ids import Shell
from mmpp_views.pages.aggregate.ids import Pins
from mmpp_views.pages.learn.ids import Learn
from mmpp_views.pages.model.ids import Own
from mmpp_views.pages.sharing.ids import Share
from mmpp_views.pages.sharing.work import Work, link_of
from mmpp_views.workspace.state import Workspace
from tests.browser.driver import Dashboard
from tests.browser.test_learn_page import check, go
from tests.browser.test_sharing import SAVED, START, open_file, share
from tests.test_released import RELEASED

BEST = "0-76:2, 77-134:2"
PARTS = ("model", "sets", "order", "queue", "pins", "fits")


def lines(n, **more):
    model = {"kind": "on-off", "title": f"Mine {n}", "lines": n, "unit": "s"}
    return model | {"mean_on": 1, "mean_off": 3, "peak_rate": 2} | more


def example(name):
    return {"kind": "example", "name": name}


def stored_before(page, server, **values):
    """As if an earlier visit had left these in the browser."""
    page.goto(f"{server.url}assets/logo.svg")
    for key, value in values.items():
        page.evaluate("pair => localStorage.setItem(...pair)", [f"mmpp-{key}", json.dumps(value)])
    return Dashboard(page)


def work_in(dashboard):
    work = dashboard.settle().page.evaluate("mmpp.workspace.committed")
    return {name: work[name] for name in PARTS}


def pins(dashboard):
    return dashboard.find(Pins.table).locator("tbody tr")


def test_lessons_leave_the_work_alone_and_keep_their_attempts(dashboard, server):
    page, mark = dashboard.page, dashboard.find(Learn.feedback)
    dashboard.type_sets("0-9:1, 10-134:2").find(Pins.button).click()
    expect(pins(dashboard)).to_have_count(1)
    mine = work_in(dashboard)

    dashboard.go_to("Learn")
    expect(dashboard.find(Own.picker)).to_be_hidden()
    go(dashboard, "Square wave", "Turn arrivals into a wave")
    go(dashboard, "Step 2", "Find the corner")
    dashboard.type_in(Learn.answer, "1.91/e")
    expect(mark).to_contain_text("could not be read as one number")
    dashboard.type_in(Learn.answer, "6/π")
    expect(mark.get_by_text("Right.")).to_be_visible()
    go(dashboard, "Square wave", "Find the corner")
    expect(mark.get_by_text("Right.")).to_be_visible()
    dashboard.find(Learn.answer).press("0")
    expect(mark).to_be_hidden()
    typed = dashboard.find(Learn.answer).input_value()

    go(dashboard, "Challenge", "Match the library")
    expect(dashboard.find(Learn.answer)).to_have_value("")
    expect(dashboard.find(Shell.undo)).to_be_disabled()
    check(dashboard.type_sets(BEST), "Score: 100")
    expect(mark).to_be_visible()
    dashboard.drag(76.5, 60.5)
    expect(mark).to_be_hidden()
    check(dashboard.type_sets("0-4:1"), "You used 131 states")
    check(dashboard.type_sets("0-400:1"), "were refused")
    dashboard.type_sets("0-5:1")
    go(dashboard, "Challenge", "Match the library")
    dashboard.expect_sets("0-5:1")
    go(dashboard, "Square wave", "Turn arrivals into a wave")
    go(dashboard, "Step 2", "Find the corner")
    expect(dashboard.find(Learn.answer)).to_have_value(typed)
    go(dashboard, "Challenge", "Match the library")
    dashboard.expect_sets("0-5:1")
    dashboard.press("Start again")
    dashboard.expect_sets("0-134:1")

    page.evaluate("sessionStorage.clear()")  # As when the tab is closed.
    dashboard.open(f"{server.url}learn").press("Restore your best sets")
    dashboard.expect_sets(BEST)
    assert work_in(dashboard.go_to("Aggregate")) == mine
    page.go_back()
    dashboard.expect_sets(BEST)
    dashboard.press("Copy these sets to my own work")
    expect(pins(dashboard)).to_have_count(1)
    assert work_in(dashboard) == mine | {"sets": BEST}
    dashboard.press("Undo")
    dashboard.expect_sets(mine["sets"])


def test_an_older_tab_never_replaces_newer_work(dashboard, server):
    def latest():
        return dashboard.settle().page.evaluate("JSON.parse(localStorage['mmpp-workspace']).model")

    newer = Dashboard(dashboard.page.context.new_page()).open(server.url)
    newer.press("Own model…")
    newer.type_in(Own.title, "Only in B", then="Tab").type_in(Own.lines, "20")
    expect(newer.find(Own.picker)).to_have_value("Only in B")
    theirs = work_in(newer.type_sets("3-9:2"))
    newer.page.close()

    dashboard.reload().expect_sets(START)
    assert latest() == theirs["model"]
    dashboard.choose("Log scale")
    expect(dashboard.page.get_by_role("checkbox", name="Log scale")).to_be_checked()
    assert latest() == theirs["model"]

    dashboard.type_sets("0-134:2")
    expect(dashboard.find(Share.toast)).to_contain_text("Another tab had newer work")
    assert latest() == example("voice-134")
    share(dashboard.type_sets("0-134:1"), "Back to your earlier work")
    dashboard.expect_sets("3-9:2")
    assert work_in(dashboard) == theirs
    share(dashboard, "Back to your earlier work")
    dashboard.expect_sets("0-134:1")


def test_each_model_keeps_its_work_within_a_bound(page, server):
    tuned = model_to_json(MMPP([[-1, 1], [1, -1]], [2, 8], unit="s"))
    mine = {"model": lines(20), "sets": "3-9:2", "order": "ascending", "queue": {"load": 0.5}}
    mine |= {"pins": [{"sets": "0-20:2", "order": "ascending"}], "fits": {"tuned": tuned}}
    shelf = [{"model": lines(n)} for n in range(10, 19)] + [{"model": lines(20, mean_on=2)}]
    work = {"version": 1, **mine, "shelf": shelf}
    dashboard = stored_before(page, server, workspace=work).open(server.url)

    dashboard.pick(Own.picker, "60 voice lines")
    expect(dashboard.find(Shell.notice)).to_contain_text("the work on “Mine 10” has left it")
    expect(pins(dashboard)).to_have_count(0)
    dashboard.type_sets("0-60:2").find(Pins.button).click()
    expect(pins(dashboard)).to_have_count(1)
    on_example = work_in(dashboard)
    assert on_example["fits"] == {}

    dashboard.reload().pick(Own.picker, "Mine 20 (20 lines, on 1 s")
    dashboard.expect_sets("3-9:2")
    assert work_in(dashboard) == mine
    dashboard.pick(Own.picker, "60 voice lines").expect_sets("0-60:2")
    assert work_in(dashboard) == on_example
    dashboard.pick(Own.picker, "Reset this example").expect_sets("0-13:1, 14-42:2, 43-60:1")
    expect(dashboard.find(Own.picker)).to_have_value("60 voice lines")
    assert work_in(dashboard)["pins"] == on_example["pins"]
    dashboard.find(Own.picker).click()
    expect(page.get_by_role("option", name="Mine")).to_have_count(10)


def test_what_version_1_stored_opens_whole_and_files_go_to_the_own_work(page, server):
    own = {"model": lines(20), "sets": "3-9:2", "queue": {"load": 0.5}}
    work = {"version": 1, "model": example("voice-60"), "sets": "27-34:1", "own": own}
    work |= {"view": {"learn": {"step": "cut", "slider": 0}}}
    earlier = {"version": 1, "model": example("voice-134"), "sets": "0-134:2", "view": {}}
    earlier = Workspace.read(earlier).to_json() | {"own": {"model": lines(11), "sets": "0-4:1"}}
    del earlier["shelf"]
    progress = {"version": 1, "done": {"poisson-tail": 0, "challenge": 5}}
    student = stored_before(page, server, workspace=work, progress=progress, earlier=[earlier])

    page.goto(f"{server.url}learn")
    student.expect_sets("27-34:1")
    expect(page.get_by_role("button", name="Step 3").first).to_have_class("stop done")
    go(student, "Challenge", "Match the library")
    expect(student.find(Learn.steps)).to_have_text("Your best: 5 states")
    go(student, "Excision", "Cut out the time")
    student.expect_sets("27-34:1")

    lesson = Workspace.read(work | {"sets": "25-34:1", "own": None})
    page.goto(f"{server.url}learn#{link_of(Work.of(lesson))}")
    student.expect_sets("25-34:1")
    open_file(student, RELEASED / "work-1.mmpp.json")
    student.expect_sets(SAVED)
    assert page.url == server.url
    student.pick(Own.picker, "Mine 20").expect_sets("3-9:2")
    assert work_in(student)["queue"] == own["queue"]
    for sets in ("27-34:1", "0-134:2"):
        share(student, "Back to your earlier work")
        student.expect_sets(sets)
    student.pick(Own.picker, "Mine 11").expect_sets("0-4:1")

    # A link from the Learn page may hold more than a lesson.
    link = (RELEASED / "link-1.txt").read_text().strip().rpartition("#")[2]
    page.goto(f"{server.url}learn#{link}")
    expect(student.find(Share.toast)).to_contain_text("The link is open")
    student.go_to("Aggregate").expect_sets(SAVED)
