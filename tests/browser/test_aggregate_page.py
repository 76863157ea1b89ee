"""What the Aggregate page shows, and what it downloads."""

import csv
import io
import re
import struct

import numpy as np
import pytest
from playwright.sync_api import expect

import mmpp_core as mc
from mmpp_views.figures.panels import DESCRIPTORS
from mmpp_views.pages.aggregate.ids import Aggregate

VOICE = mc.example("voice-134")


@pytest.fixture
def dashboard(rewound):
    return rewound


def names(figure):
    return [trace["name"] for trace in figure["data"] if trace.get("showlegend")]


def test_the_worked_example_fits_a_laptop_without_scrolling(dashboard):
    expect(dashboard.page.get_by_text("Drag an edge")).to_be_visible()
    expect(dashboard.scorecard).to_contain_text("135 → 4 states")
    expect(dashboard.scorecard).to_contain_text("2.942 per ms")
    for part in (Aggregate.fractions, Aggregate.curves, Aggregate.scorecard, Aggregate.sets_field):
        expect(dashboard.find(part)).to_be_in_viewport(ratio=1)
    expect(dashboard.find(Aggregate.curves)).to_contain_text("Window length (ms)")


def test_a_phone_never_scrolls_sideways(phone):
    for tab in phone.page.get_by_role("tab").all_inner_texts():
        phone.open_tab(tab)
        assert phone.page.evaluate("document.documentElement.scrollWidth") == 390


def test_overlays_scales_and_extra_series_switch_on(dashboard):
    assert names(dashboard.figure(Aggregate.curves)) == ["Original", "Aggregated"]
    for label in ("Poisson", "Heffes' fit", "Log scale", "Rates", "Probabilities"):
        dashboard.choose(label)
    assert names(dashboard.figure(Aggregate.curves))[2:] == ["Heffes' fit", "Poisson"]
    _, probabilities, rates, _key = dashboard.figure(Aggregate.fractions)["data"]
    assert probabilities["y"] == pytest.approx(np.log10(VOICE.source.stationary))
    assert rates["y"] == pytest.approx(VOICE.source.rates)


def test_a_selected_set_is_shown_beside_its_fits_with_a_verdict(dashboard):
    verdict = dashboard.find(Aggregate.verdict)
    expect(verdict).to_contain_text("Two states are good enough")
    dashboard.type_sets("0:1, 40-82:2, 120-134:1")
    dashboard.click_state(128)
    expect(verdict).to_contain_text("One state is good enough")
    figure = dashboard.figure(Aggregate.selection)
    assert names(figure) == ["Excised process", "Two states (Heffes' fit)", "One state (Poisson)"]
    drawn = figure["data"][0]
    assert drawn["y"] == pytest.approx(mc.sqsd(mc.excise(VOICE.source, "120-134"), drawn["x"]))

    dashboard.page.get_by_role("button", name="Set 0:").click()
    expect(dashboard.find(Aggregate.selection_note)).to_contain_text("No arrivals")
    dashboard.click_state(100)
    expect(verdict).to_contain_text("Click a set")


def test_a_late_reply_to_earlier_sets_stays_dimmed(dashboard):
    page, address, held = dashboard.page, re.compile("_dash-update-component"), []

    def hold_the_curves(route):
        if Aggregate.scorecard in route.request.post_data_json["output"]:
            held.append(route)
        else:
            route.continue_()

    def pass_on_the_next():
        for _ in range(3000):
            if not held:
                page.wait_for_timeout(10)
        held.pop().continue_()

    page.route(address, hold_the_curves)
    try:
        for sets in ("0-39:1", "0-49:1"):
            dashboard.sets.fill(sets)
            dashboard.sets.press("Enter")
            page.wait_for_function("sets => mmpp.workspace.committed.sets === sets", arg=sets)
        expect(dashboard.scorecard).to_have_css("opacity", "0.5")
        pass_on_the_next()
        expect(dashboard.scorecard).to_contain_text("135 → 96 states")
        assert dashboard.scorecard.evaluate("card => getComputedStyle(card).opacity") == "0.5"
        pass_on_the_next()
    finally:
        page.unroute(address)
    expect(dashboard.scorecard).to_contain_text("135 → 86 states")
    expect(dashboard.scorecard).to_have_css("opacity", "1")


def test_every_other_descriptor_is_one_click_away(dashboard):
    dashboard.open_tab("Other descriptors")
    for descriptor in DESCRIPTORS.values():
        dashboard.choose(descriptor.title)
        expect(dashboard.find(Aggregate.descriptor_note)).to_have_text(descriptor.meaning)
        original, aggregated, _ratio = dashboard.figure(Aggregate.descriptor)["data"]
        assert aggregated["y"][0] == pytest.approx(original["y"][0], rel=0.05)


def test_the_chain_is_a_diagram_and_a_table_in_either_order(dashboard):
    dashboard.open_tab("Aggregated chain")
    expect(dashboard.find(Aggregate.chain)).to_contain_text("0.06973")
    second = dashboard.find(Aggregate.chain_table).locator("tbody tr").nth(1)
    expect(second).to_contain_text("states 40–82, high")
    dashboard.choose("Low rate first")
    expect(second).to_contain_text("states 40–82, low")
    dashboard.open_tab("Selected set").open_tab("Aggregated chain")
    expect(second).to_contain_text("states 40–82, low")
    dashboard.press("Clear")
    expect(dashboard.find(Aggregate.chain_table).locator("tbody tr")).to_have_count(135)


def test_curves_download_as_csv_and_plots_as_svg_and_png(dashboard):
    name, content = dashboard.download(Aggregate.curves, "csv")
    rows = list(csv.DictReader(io.StringIO(content.decode())))
    assert float(rows[0]["Original: P(wait > x)"]) == pytest.approx(0.98, abs=0.01)
    times = [float(row["Window length (ms)"]) for row in rows]
    aggregated = mc.aggregate(VOICE.source, VOICE.partition).process
    assert name == "curves.csv"
    assert [float(row["Aggregated: Variance / mean"]) for row in rows] == pytest.approx(
        mc.dispersion(aggregated, times), rel=1e-12
    )

    name, content = dashboard.download(Aggregate.fractions, "svg")
    assert name == "arrival-fractions.svg"
    assert "40–82 · 2 states" in content.decode()
    for _ in range(2):
        name, content = dashboard.download(Aggregate.curves, "png")
        assert (name, content[1:4]) == ("curves.png", b"PNG")
        assert struct.unpack(">II", content[16:24]) == (3400, 960)
    dashboard.open_tab("Aggregated chain")
    assert "states 83–134" in dashboard.download(Aggregate.chain, "csv")[1].decode()
