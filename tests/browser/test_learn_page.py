"""A student's way through the Learn page."""

from playwright.sync_api import expect

from mmpp_views.pages.learn.ids import Learn
from tests.browser.conftest import PHONE
from tests.browser.driver import Dashboard


def go(student, name, heading):
    student.find(Learn.page).get_by_role("button", name=name).first.click()
    expect(student.find(Learn.text).get_by_role("heading")).to_have_text(heading)
    student.settle()


def check(student, words):
    student.press("Check")
    expect(student.find(Learn.feedback)).to_contain_text(words)


def arrive(page, server):
    student = Dashboard(page)
    page.goto(f"{server.url}learn")
    expect(student.find(Learn.text).locator("mjx-container").first).to_be_visible(timeout=60_000)
    expect(student.find(Learn.readings)).to_contain_text("Mean rate")
    return student.settle()


def test_a_student_slides_types_and_drags_and_keeps_the_progress(page, server):
    student = arrive(page, server)
    student.find(Learn.text).get_by_text("Markov chain", exact=True).hover()
    expect(page.get_by_role("tooltip")).to_contain_text("Moves between states at random")
    check(student, "Not yet")
    student.find(Learn.slider).click()  # Its middle.
    expect(student.find(Learn.readings)).to_contain_text("long windows6")
    check(student, "Right.")
    go(student, "Next", "Switch faster")
    expect(student.find(Learn.feedback)).to_be_empty()
    expect(page.get_by_role("slider")).to_have_attribute("aria-valuenow", "5")
    go(student, "Step 3", "Predict it")
    student.type_in(Learn.answer, "10")
    expect(student.find(Learn.feedback)).to_contain_text("Right.")

    go(student, "Excision", "Cut out the time")
    student.expect_sets("20-34:1")
    student.drag(19.5, 26.5)
    student.expect_sets("27-34:1")
    check(student, "Right.")
    student.press("Undo")
    student.expect_sets("20-34:1")

    go(student, "Challenge", "Match the library")
    student.expect_sets("0-134:1")
    student.sets.fill("0-76:2, 77-134:2")  # No Enter: Check must wait for these sets.
    check(student, "Score: 100")
    expect(student.scorecard).to_contain_text("135 → 4 states")

    student.reload()
    expect(student.find(Learn.steps)).to_contain_text("Your best: 4 states")
    go(student, "Modulation", "Switch faster")
    expect(page.get_by_role("button", name="Step 3: Predict it, done")).to_be_visible()
    expect(student.find(Learn.upper_title)).to_have_text("A sample path")


def test_a_finger_drags_an_edge_in_a_lesson(new_page, server):
    student = arrive(new_page(**PHONE), server)
    go(student, "Aggregation", "Where the chain lives")
    expect(student.find(Learn.text).locator("[data-c='1D70B']")).to_have_count(1)  # Its own π.
    go(student, "Step 4", "Mind the edges")
    student.expect_sets("0-55:1, 56-82:2, 83-134:1")
    student.page.locator(".stage").evaluate("stage => stage.scrollIntoView({block: 'center'})")
    student.swipe(student.point(55.5), student.point(35.5))
    check(student, "Right.")
    assert student.page.evaluate("document.documentElement.scrollWidth") <= 390
