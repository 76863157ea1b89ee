"""The model picker, and the dialog for a user's own model."""

from playwright.sync_api import expect

from mmpp_views.components.ids import Shell
from mmpp_views.pages.model.ids import Own
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import forget_items

TABLE = "State\tDeath\tBirth\tRate\r\n0\t\t0,5\t0\r\n1\t1\t1\t4\r\n2\t1\t\t8\r\n"


def open_dialog(dashboard, tab="On-off sources"):
    dashboard.press("Own model…")
    dashboard.open_tab(tab)


def pick(dashboard, title):
    dashboard.find(Own.picker).click()
    dashboard.page.get_by_role("option", name=title).click()


def type_in(dashboard, field, text):
    dashboard.find(field).click()
    dashboard.page.keyboard.press("ControlOrMeta+a")
    dashboard.page.keyboard.type(text)


def cell(dashboard, state, column):
    return dashboard.find(Own.grid).locator(f'[row-index="{state}"] [col-id="{column}"]')


def type_in_cell(dashboard, state, column, text):
    cell(dashboard, state, column).dblclick()
    expect(cell(dashboard, state, column).locator("input")).to_be_focused()
    dashboard.page.keyboard.press("ControlOrMeta+a")
    dashboard.page.keyboard.type(text)


def paste(dashboard, text, state=0, column="birth"):
    dashboard.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    cell(dashboard, state, column).click()
    dashboard.page.evaluate("text => navigator.clipboard.writeText(text)", text)
    dashboard.page.keyboard.press("ControlOrMeta+v")


def test_on_off_sources_are_checked_used_and_kept_beside_the_examples(dashboard):
    page, picker = dashboard.page, dashboard.find(Own.picker)
    pick(dashboard, "60 voice lines")
    dashboard.expect_sets("0-13:1, 14-42:2, 43-60:1")
    open_dialog(dashboard)
    expect(dashboard.find(Own.lines)).to_have_value("60")
    expect(dashboard.find(Own.peak_rate)).to_have_value("1/20.53")

    type_in(dashboard, Own.lines, "5000\n")
    expect(dashboard.find(Own.lines)).to_have_accessible_description(
        "The limit is 5,000 states. Use at most 4,999 lines. How many sources"
    )
    page.keyboard.press("Escape")
    expect(page.get_by_role("dialog")).to_be_hidden()
    dashboard.expect_sets("0-13:1, 14-42:2, 43-60:1")
    open_dialog(dashboard)
    expect(dashboard.find(Own.lines)).to_have_value("5000")

    for field, text in {Own.lines: "20", Own.mean_on: "1e-3", Own.mean_off: "3/1000"}.items():
        type_in(dashboard, field, text)
    type_in(dashboard, Own.peak_rate, "1/2")
    expect(dashboard.find(Own.form_status)).to_have_text("21 states, mean rate 2.5 per ms")
    type_in(dashboard, Own.title, "<b>Mine</b>\n")
    expect(picker).to_have_value("<b>Mine</b>")
    dashboard.expect_sets("0-1:1, 2-13:2, 14-20:1")

    dashboard.type_sets("3-9:2")
    open_dialog(dashboard)
    type_in(dashboard, Own.title, "<i>Ours</i>\n")
    expect(picker).to_have_value("<i>Ours</i>")
    pick(dashboard, "Two regimes")
    dashboard.expect_sets("0-31:1, 32-49:2, 54-79:2, 80-99:1")
    dashboard.reload()
    expect(picker).to_have_value("Two regimes")
    pick(dashboard, "<i>Ours</i>")
    dashboard.expect_sets("3-9:2")
    dashboard.find(Shell.undo).click()
    expect(picker).to_have_value("Two regimes")


def test_a_pasted_table_is_mended_used_and_outlives_the_servers_memory(dashboard):
    page, status = dashboard.page, dashboard.find(Own.table_status)
    open_dialog(dashboard, "Birth-death table")
    expect(status).to_have_text("135 states, mean rate 2.942 per ms")
    paste(dashboard, TABLE, 2, "death")
    expect(status).to_have_text("3 states, mean rate 3 per ms")
    paste(dashboard, "8\r\noops\r\n", 1, "rate")
    expect(status).to_contain_text("State 2, arrival rate: 'oops' is not a number")
    expect(page.locator(".model-fault")).to_have_text("oops")

    type_in_cell(dashboard, 1, "birth", "77")
    page.keyboard.press("Escape")
    expect(cell(dashboard, 1, "birth")).to_have_text("1")
    type_in_cell(dashboard, 2, "rate", "16\n")
    expect(status).to_have_text("3 states, mean rate 6 per ms")
    expect(page.locator(".model-fault")).to_have_count(0)
    page.keyboard.press("Tab")
    expect(dashboard.find(Own.add_row)).to_be_focused()
    dashboard.press("Close")
    expect(page.get_by_role("dialog")).to_be_hidden()
    dashboard.press("Own model…")
    expect(cell(dashboard, 2, "rate")).to_have_text("16")

    dashboard.press("Add row")
    expect(status).to_contain_text("State 2, birth rate: the cell is empty")
    dashboard.press("Remove row")
    expect(status).to_have_text("3 states, mean rate 6 per ms")
    type_in_cell(dashboard, 2, "rate", "20")  # Still being edited when the button is pressed.
    dashboard.press("Use this table")
    expect(dashboard.find(Own.picker)).to_have_value("Table of 3 states")
    expect(dashboard.scorecard).to_contain_text("7 per ms")

    dashboard.settle()
    clear_caches()
    forget_items()
    dashboard.reload()
    expect(dashboard.find(Own.picker)).to_have_value("Table of 3 states")
    expect(dashboard.scorecard).to_contain_text("7 per ms")
    clear_caches()
    forget_items()
    dashboard.press("Own model…")
    expect(cell(dashboard, 2, "rate")).to_have_text("20")


def test_the_grid_holds_5000_states_and_refuses_more(dashboard):
    rows = ["1\t\t2", *["1\t1\t2"] * 4998, "\t1\tx"]
    open_dialog(dashboard, "Birth-death table")
    paste(dashboard, "\n".join(["1\t\t2", *rows]))
    expect(dashboard.find(Own.paste_note)).to_contain_text("5,001 states")
    paste(dashboard, "\n".join(rows))
    expect(dashboard.page.locator(".model-fault")).to_be_in_viewport()
    type_in_cell(dashboard, 4999, "rate", "2\n")
    expect(dashboard.find(Own.table_status)).to_have_text("5,000 states, mean rate 2 per ms")


def test_a_phone_takes_a_table_through_the_paste_box(phone):
    open_dialog(phone, "Birth-death table")
    box = phone.find(Own.paste_box)
    box.fill("birth;death\n1;2")
    phone.press("Read table")
    expect(phone.find(Own.paste_note)).to_contain_text("no column for the arrival rate")
    expect(box).to_have_value("birth;death\n1;2")
    box.fill(TABLE)
    phone.press("Read table")
    expect(phone.find(Own.table_status)).to_have_text("3 states, mean rate 3 per ms")
    phone.find(Own.table_title).fill("A long name " * 5)
    phone.find(Own.use_table).tap()
    expect(phone.scorecard).to_contain_text("3 per ms")
    assert phone.page.evaluate("document.documentElement.scrollWidth") == 390
