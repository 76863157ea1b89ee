"""Work that outlives a reload or a failing server, and the theme."""

from playwright.sync_api import expect

from app import server as application
from mmpp_views.components.ids import Shell
from mmpp_views.figures.theme import Look, Role
from mmpp_views.pages.aggregate import plots as aggregate_plots
from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.workspace.caching import clear_caches
from tests.browser.driver import Dashboard, Server

START = "0-39:1, 40-82:2, 83-134:1"


def test_a_reload_keeps_the_sets_the_view_and_the_history(dashboard, server):
    dashboard.drag(100, 120)
    dashboard.choose("Poisson")
    dashboard.open_tab("Aggregated chain").reload()
    sets = "0-39:1, 40-82:2, 83-99:1, 100-120:1, 121-134:1"
    dashboard.expect_sets(sets)
    expect(dashboard.page.get_by_role("checkbox", name="Poisson")).to_be_checked()
    expect(dashboard.find(Aggregate.chain_table)).to_contain_text("states 100–120")

    other = Dashboard(dashboard.page.context.new_page()).open(server.url)
    other.expect_sets(sets)
    other.press("Clear")
    dashboard.page.bring_to_front()
    dashboard.reload().expect_sets(sets)
    dashboard.press("Undo")
    dashboard.expect_sets(START)


def test_damaged_stored_work_gives_a_message_and_the_example(dashboard):
    dashboard.page.evaluate("sessionStorage.setItem('mmpp-workspace', '{\"version\": 1, \"mod')")
    dashboard.reload().expect_sets(START)
    expect(dashboard.find(Shell.notice)).to_contain_text("could not be opened")


def test_the_theme_follows_the_system_until_it_is_switched(new_page, server):
    dashboard = Dashboard(new_page(color_scheme="dark")).open(server.url)

    def expect_look(look):
        line = dashboard.figure(Aggregate.curves)["layout"]["font"]
        assert line["color"] == look.muted
        colour = "getComputedStyle(document.body).getPropertyValue('--aggregated')"
        assert dashboard.page.evaluate(colour) == look.colour(Role.AGGREGATED)

    expect_look(Look(dark=True))
    dashboard.press("Switch between light and dark")
    expect_look(Look())
    dashboard.reload()
    expect_look(Look())


def test_the_page_carries_on_after_the_server_restarts(new_page):
    with Server(application) as first:
        dashboard = Dashboard(new_page(allowed=["net::ERR_"])).open(first.url)
    dashboard.drag(100, 120)
    expect(dashboard.find(Shell.notice)).to_contain_text("not answering")
    with Server(application, port=first.port):
        expect(dashboard.scorecard).to_contain_text("135 → 6 states")
        expect(dashboard.find(Shell.notice)).to_be_hidden()
        dashboard.settle()


def test_a_fault_on_the_server_shows_no_traceback_and_the_drag_recovers(dashboard, monkeypatch):
    clear_caches()  # A sweep that an earlier test left would draw the drag without the fault.
    with monkeypatch.context() as patch:
        patch.setattr(aggregate_plots, "curve_panels", lambda *_, **__: 1 / 0)
        dashboard.drag(39.5, 45.5, release=False)
        expect(dashboard.scorecard).to_contain_text("Something went wrong")
        expect(dashboard.scorecard).not_to_contain_text("division")
        dashboard.settle()
    dashboard.page.mouse.move(*dashboard.point(50.5))
    expect(dashboard.scorecard).to_contain_text("135 → 4 states")


def test_an_unknown_address_leads_back_to_the_first_page(page, server):
    page.goto(f"{server.url}nowhere")
    page.get_by_role("link", name="Go to the first page").click()
    Dashboard(page).wait_until_drawn().expect_sets(START)
