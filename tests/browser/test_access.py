"""Every page, for those who use a keyboard, a screen reader or a projector."""

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect

from layouts import PAGES
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.pages.model.ids import Own

_STILL = "Promise.allSettled(document.getAnimations().map((each) => each.finished))"


def serious_findings(page):
    page.evaluate(_STILL)
    found = Axe().run(page).response["violations"]
    return [
        (each["id"], [node["html"][:200] for node in each["nodes"]])
        for each in found
        if each["impact"] in ("serious", "critical")
    ]


def test_axe_finds_nothing_serious_on_any_page_in_either_theme(dashboard):
    dashboard.press("Own model")
    expect(dashboard.find(Own.lines)).to_be_visible()
    assert serious_findings(dashboard.page) == []
    dashboard.type_in(Own.lines, "9")
    for page in PAGES:
        dashboard.go_to(page.title)
        for _ in ("light", "dark"):
            assert serious_findings(dashboard.page) == [], page.title
            dashboard.press("Switch between light and dark")
            dashboard.settle()


def test_a_term_is_explained_on_hover_and_on_focus(dashboard):
    page, tip = dashboard.page, dashboard.page.get_by_role("tooltip")
    dashboard.scorecard.get_by_text("Worst dispersion error").hover()
    expect(tip).to_contain_text("Variance over mean")
    page.keyboard.press("Escape")
    expect(tip).to_be_hidden()
    dashboard.find(Aggregate.curves).get_by_text("Tail of the wait").hover(force=True)
    expect(tip).to_contain_text("The chance of waiting longer")

    page.get_by_role("checkbox", name="Poisson").focus()
    page.keyboard.press("Shift+Tab")
    expect(tip).to_contain_text("Heffes' fit: Two states")
    for _ in range(3):
        page.keyboard.press("Tab")
    expect(tip).to_contain_text("Square-wave spectral density")
    expect(page.locator(":focus")).to_have_attribute("aria-describedby", "term-tip")


def test_presentation_mode_has_large_type_and_thick_lines(dashboard):
    def sizes():
        figure = dashboard.figure(Aggregate.curves)
        text = dashboard.scorecard.evaluate("card => parseFloat(getComputedStyle(card).fontSize)")
        return text, figure["layout"]["font"]["size"], figure["data"][1]["line"]["width"]

    usual = sizes()
    dashboard.press("Presentation mode")
    ratios = [large / small for large, small in zip(sizes(), usual, strict=True)]
    assert ratios == pytest.approx([1.3, 1.3, 2], rel=0.05)
    dashboard.drag(39.5, 30.5)
    dashboard.expect_sets("0-30:1, 31-82:2, 83-134:1")
