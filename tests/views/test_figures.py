import json

import numpy as np
import plotly.graph_objects as go
import pytest

import mmpp_core as mc
from mmpp_views.figures.comparison import comparison_figure
from mmpp_views.figures.fractions import fractions_figure
from mmpp_views.figures.panels import DESCRIPTORS, curve_panels
from mmpp_views.figures.plots import Plot
from mmpp_views.figures.theme import LIGHT, Look, Role
from mmpp_views.pages.aggregate import plots
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import EXTRAS, OVERLAYS, View, Workspace


def check(figure):
    """Plotly knows every setting, and no number is NaN or infinite."""
    go.Figure(figure)
    json.dumps(figure, allow_nan=False)


@pytest.mark.parametrize("name", mc.example_names())
def test_every_plot_of_every_example_is_a_valid_figure(name):
    partition = mc.example(name).partition
    view = View(selected=partition.sets[-1].first, log_scale=True, extras=EXTRAS, overlays=OVERLAYS)
    scene = Scene(Workspace({"kind": "example", "name": name}, str(partition), view=view))
    for build in (plots.fractions_plot, plots.selection_plot, plots.chain_plot):
        check(build(scene).for_print())
    for waits in (live_waits.waits(scene), "A reason <b>"):
        check(plots.curves_plot(scene, waits).for_print())


@pytest.mark.parametrize("descriptor", DESCRIPTORS)
@pytest.mark.parametrize("sets", ["0-99:1", "0-9+50-60:2"])
def test_descriptors_plot_for_a_poisson_or_a_general_result(descriptor, sets):
    model = {"kind": "example", "name": "random-100"}
    scene = Scene(Workspace(model, sets, view=View(descriptor=descriptor)), Look(narrow=True))
    check(plots.descriptor_plot(scene).figure)


def test_the_ratio_strip_frames_the_worst_error():
    voice = mc.example("voice-134").source
    small = mc.aggregate(voice, "0-55:1, 56-134:1").process
    figure = comparison_figure(curve_panels({Role.ORIGINAL: voice, Role.AGGREGATED: small}), LIGHT)
    (strip,) = (trace["y"] for trace in figure["data"] if trace["yaxis"] == "y4")
    low, high = figure["layout"]["yaxis4"]["range"]
    assert low < min(strip) <= max(strip) < high
    assert 1 - min(strip) == pytest.approx(mc.curve_errors(voice, small).dispersion, rel=0.01)


def test_the_log_scale_shows_tails_that_underflow():
    figure = fractions_figure(mc.on_off(4999, 1.0, 1.0, 1.0), LIGHT, log_scale=True)
    check(figure)
    assert figure["data"][1]["y"][-1] == pytest.approx(-4998 * np.log10(2))


def test_a_unit_stays_text_in_figures_and_files():
    process = mc.poisson(2.0, unit="=<b>µs")
    plot = Plot.of_panels("curves", curve_panels({Role.ORIGINAL: process}), LIGHT)
    assert "<b>" not in json.dumps(plot.figure)
    assert plot.csv().startswith("\ufeffFrequency (cycles per =<b>µs),Original: SQSD (=<b>µs),")


def test_a_printed_set_is_labelled_as_far_as_it_has_room():
    sets = mc.Partition.parse("0-39:1, 40-41:2, 42-56:1")
    figure = fractions_figure(mc.example("voice-134").source, LIGHT, partition=sets)
    labels = [band["label"]["text"] for band in figure["layout"]["shapes"]]
    assert labels == ["0–39 · 1 state", "", "42–56"]
