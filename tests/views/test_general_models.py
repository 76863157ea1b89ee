"""What is drawn and said for a model that is not birth-death."""

import json

import numpy as np
import plotly.graph_objects as go
import pytest

import mmpp_core as mc
from mmpp_views.pages.aggregate import plots
from mmpp_views.pages.aggregate.harm import advice
from mmpp_views.workspace.model_choice import adopt, choose, starter_sets
from mmpp_views.workspace.models import describe_item, load_model
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import EXTRAS, View, Workspace

MIXED = {"kind": "example", "name": "mixed-classes"}


@pytest.mark.parametrize(
    ("by", "bands", "overloading"),
    [
        ("index", [(0.5, 1.5), (9.5, 10.5)], 5),
        ("level", [(0.5, 2.5)], 1),
        ("rate", [(0.5, 2.5)], 1),
    ],
)
def test_bars_bands_and_the_underline_follow_the_order(by, bands, overloading):
    scene = Scene(Workspace(MIXED, "1+10:1", view=View(state_order=by, extras=EXTRAS)))
    figure = plots.fractions(scene, with_sets=True)
    json.dumps(figure, allow_nan=False)
    go.Figure(figure)
    states = figure["layout"]["meta"].get("order", list(range(50)))
    assert figure["data"][0]["y"] == pytest.approx(scene.original.arrival_fractions[states])
    *drawn, underline = figure["layout"]["shapes"]
    assert [(band["x0"], band["x1"]) for band in drawn] == bands
    assert underline["path"].count("M") == overloading


def test_a_model_opens_in_the_order_that_keeps_its_sets_whole():
    work = Workspace.first()
    assert choose(work, "mixed-classes")["view.state_order"] == "index"
    assert choose(work, "trunk-overflow")["view.state_order"] == "level"


def test_starter_sets_are_the_ends_and_the_middle_by_level():
    low, middle, high = mc.Partition.parse(starter_sets(mc.example("mixed-classes").source)).sets
    assert (low.states, middle.states, high.states) == (1, 2, 1)
    assert low.label == "0-1"
    assert {39, 48, 49} <= set(high.indices)


def test_a_poor_partition_is_told_which_set_does_most_harm():
    words = advice(Scene(Workspace(MIXED, "0-9:1, 10-19:1, 20-49:1")), "No waits.")
    source, sets = mc.example("mixed-classes").source, ("0-9", "10-19", "20-49")
    alone = {s: mc.curve_errors(source, mc.aggregate(source, f"{s}:1").process).worst for s in sets}
    assert f"Set {max(sets, key=alone.get).replace('-', '–')} does most harm" in words
    good = Scene(Workspace(MIXED, str(mc.example("mixed-classes").partition)))
    assert not advice(good, "No waits.")


def arbitrary(n):
    rng = np.random.default_rng(n)
    moves = rng.random((n, n)) * (1 - np.eye(n))
    return mc.MMPP(moves - np.diag(moves.sum(axis=1)), rng.random(n))


@pytest.mark.parametrize(("n", "order", "budget"), [(3, "index", "2"), (24, "rate", "4")])
def test_a_matrix_with_few_levels_does_not_open_by_level(n, order, budget):
    opened = adopt(describe_item("", arbitrary(n))[0], Workspace.first(), None)
    assert (opened["view.state_order"], opened["view.budget"]) == (order, budget)


def test_the_probabilities_that_a_model_switched_on_go_with_it():
    trunks = {"kind": "example", "name": "trunk-overflow"}
    assert choose(Workspace.first(), "trunk-overflow")["view.extras"] == ["probabilities"]
    work = Workspace(trunks, view=View(extras=("probabilities",)))
    assert choose(work, "voice-60")["view.extras"] == []
    own = describe_item("", arbitrary(3))[0]
    assert adopt(own, work, load_model(trunks))["view.extras"] == []
    assert adopt(own, work, load_model(own))["view.extras"] == ["probabilities"]


def test_a_scattered_set_has_a_short_caption_that_still_says_high_or_low():
    scene = Scene(Workspace(MIXED, "10-12+14-22+25+27-33:2, 0-1+3+5+7:1, 34-49:1"))
    plot = plots.chain_plot(scene)
    captions = plot.figure["data"][3]["text"]
    assert {f"states 10–12+…+27–33<br>{which}" for which in ("high", "low")} < set(captions)
    assert "states 10–12+14–22+25+27–33, high" in plot.csv()
