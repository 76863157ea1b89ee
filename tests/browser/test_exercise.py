"""A lecturer sets an exercise, a student answers it, and the command marks the answer."""

import json
from pathlib import Path

from playwright.sync_api import expect

from mmpp_views.components.ids import Shell
from mmpp_views.pages.exercise.ids import Setter
from mmpp_views.pages.learn.ids import Learn
from mmpp_views.pages.sharing.ids import Share
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import forget_items
from tests.browser.driver import Dashboard
from tests.browser.test_learn_page import check, go
from tests.commands.running import run_command
from tests.test_released import RELEASED

TITLE = "<i>Week 3</i>"
TEXT = (
    r"From $5 to $10, a_b_c at $\lambda_1<2$. <img src=x> ![a](b) [c](d) www.example.org "
    r"$\href{e}{f}$ $x\) \(\mmlToken{mi}[href=g]{h}$"
)


def saved(page, button, name):
    with page.expect_download() as download:
        button.click()
    assert download.value.suggested_filename == name
    return Path(download.value.path())


def own_work(page):
    return page.evaluate("mmpp.workspace.of(mmpp.workspace.OWN)")


def expect_plain_text(holder):
    expect(holder.get_by_role("heading")).to_have_text(TITLE)
    expect(holder.locator("mjx-container")).to_have_count(1)
    expect(holder).to_contain_text("From $5 to $10, a_b_c at")
    expect(holder).to_contain_text(r"<img src=x> ![a](b) [c](d) www.example.org $\href{e}{f}$")
    expect(holder.locator("a, img, i")).to_have_count(0)


def test_an_exercise_is_set_answered_and_marked(dashboard, page):
    find, mine = dashboard.find, own_work(page)
    dialog = find(Setter.dialog)
    button = lambda name: dialog.get_by_role("button", name=name)  # noqa: E731
    dashboard.press("Share")
    page.get_by_role("menuitem", name="Set an exercise…").click()
    for field, text in ((Setter.title, TITLE), (Setter.text, TEXT), (Setter.within, "one")):
        dashboard.type_in(field, text, then="Tab")
    expect(find(Setter.preview)).to_contain_text("“Error to reach (%)” is 'one'")
    page.keyboard.press("Escape")
    dashboard.press("Share")
    page.get_by_role("menuitem", name="Set an exercise…").click()
    dashboard.type_in(Setter.within, "0.5", then="Tab")
    expect_plain_text(find(Setter.preview))
    expect(button("Copy link")).to_be_disabled()
    button("Find it").click()
    expect(find(Setter.result)).to_contain_text("0-76:2, 77-134:2", timeout=60_000)
    button("Copy link").click()
    expect(find(Setter.words)).to_contain_text("Keep it")
    link = find(Setter.link).input_value()
    exercise = saved(page, button("Save to a file"), "i-week-3-i.mmpp-exercise.json")
    dashboard.type_in(Setter.states, "3", then="Tab")
    expect(find(Setter.result)).to_be_empty()
    expect(find(Setter.link)).to_be_hidden()
    expect(button("Save to a file")).to_be_disabled()
    button("Close").click()

    page.goto(link)
    student = dashboard.wait_until_drawn()
    expect_plain_text(find(Learn.text))
    student.expect_sets("0-134:1")
    student.type_sets("0-70:2, 71-134:2")
    check(student, "and must be within 0.5%. Set ")
    student.drag(70.5, 76.5)
    student.expect_sets("0-76:2, 77-134:2")
    check(student, "Right.")
    student.type_in(Learn.name, "Zoë 李明", then="Tab")
    hand_in = (
        page.get_by_role("button", name="Save my answer"),
        "i-week-3-i-zoë-李明.mmpp-answer.json",
    )
    student.type_sets("0-70:2, 71-134:2")
    saved(page, *hand_in)
    expect(find(Shell.notice)).to_contain_text("but it does not pass. The mean wait is")
    expect(find(Shell.notice)).to_contain_text("Your best sets, 0-76:2, 77-134:2, passed")
    student.press("Dismiss")
    student.press("Restore")
    student.expect_sets("0-76:2, 77-134:2")
    answer = saved(page, *hand_in)
    expect(find(Share.toast)).to_contain_text("Your answer passes")
    for given in (link, exercise):
        (row,) = run_command("mark", given, answer, "--json").json()["answers"]
        assert (row["name"], row["states"], row["verdict"]) == ("Zoë 李明", 4, "pass")

    dashboard.press("Share")
    page.get_by_role("menuitem", name="Set an exercise…").click()
    expect(find(Setter.preview)).to_contain_text("within 0.5%, with at most 4 states")
    expect(find(Setter.states)).to_have_value("4")
    button("Close").click()

    go(student, "Challenge", "Match the library")
    student.expect_sets("0-134:1")
    expect(find(Learn.hand_in)).to_be_hidden()
    go(student, f"{TITLE}, done", TITLE)
    student.expect_sets("0-76:2, 77-134:2")
    assert own_work(page) == mine


def test_two_exercises_keep_their_own_attempts_through_a_restart(new_page, late_server, tmp_path):
    first, second = RELEASED / "exercise-1.mmpp-exercise.json", tmp_path / "second.json"
    value = json.loads(first.read_text())
    value["workspace"]["exercise"] |= {
        "title": "Another",
        "measure": "percentile",
        "percentile": 0.95,
    }
    second.write_text(json.dumps(value))
    student = Dashboard(page := new_page()).open(late_server.url)

    def choose(control, file, title):
        with page.expect_file_chooser() as chooser:
            control.click()
        chooser.value.set_files(file)
        expect(student.find(Learn.text).get_by_role("heading")).to_have_text(title)
        student.wait_until_drawn()

    student.press("Share")
    choose(page.get_by_role("menuitem", name="Open a file…"), first, "Web server")
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    student.type_sets("0-2:1, 3-5:2")
    opener = page.get_by_role("button", name="Open an exercise…")
    choose(opener, second, "Another")
    student.expect_sets("0-5:1")
    expect(student.find(Learn.target)).to_contain_text("Error in 95th percentile-")
    expect(student.scorecard.get_by_text("Error in 99.9th percentile")).to_be_hidden()
    forget_items()
    clear_caches()
    student.reload()
    choose(opener, first, "Web server")
    student.expect_sets("0-2:1, 3-5:2")
    student.press("Start again")
    student.expect_sets("0-5:1")
