"""The scorecard's hints come from computed errors, and a sweep gives the cells that it shows."""

import re
from dataclasses import replace

import pytest

import mmpp_core as mc
from callbacks.aggregate import shares, show_curves, show_selection
from mmpp_core.formats import percent
from mmpp_core.reduction import aggregation
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate import scorecard as card
from mmpp_views.pages.aggregate.cells import score_cells
from mmpp_views.pages.aggregate.harm import set_shares
from mmpp_views.pages.aggregate.waits import waits
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

RANDOM = mc.example("random-100")


def scene_of(name, sets):
    return Scene(Workspace({"kind": "example", "name": name}, str(sets)))


def advice_on(name, sets):
    return shares(scene_of(name, sets).workspace.to_json())["advice"]


def curve_error(sets):
    return mc.curve_errors(RANDOM.source, mc.aggregate(RANDOM.source, sets).process).worst


def test_a_rare_set_that_causes_the_error_is_not_excused():
    scene = scene_of("random-100", RANDOM.partition)
    verdict, _, _ = show_selection(scene.workspace.to_json() | {"view": {"selected": 0}})
    words = verdict[1].children
    assert "may not mind" not in words
    assert f"curves off by {percent(curve_error('0-74:1'))}" in words
    assert set_shares(scene, "No waits.")[0]["share"] > 0.8


def test_following_a_hint_gives_the_error_that_it_promises():
    words = advice_on("random-100", "0-74:1, 77-88:2")
    step = int(re.search(r"Set 77–88 .* its right edge inwards by (\d+)", words)[1])
    before, after = (curve_error(f"0-74:1, 77-{last}:2") for last in (88, 88 - step))
    assert after < before / 2
    assert f"from {percent(before)} to {percent(after)}" in words


def test_matching_curves_get_advice_only_if_the_queue_is_poor():
    voice = mc.example("voice-120")
    alone = mc.set_errors(voice.source, voice.partition, service=voice.service).worst_error
    words = advice_on("voice-120", voice.partition)
    assert words.endswith(f"does most harm: {percent(alone.max())} alone.")
    assert advice_on("voice-134", "0-39:1, 40-82:2, 83-134:1") == ""


@pytest.mark.parametrize(
    ("name", "sets"),
    [("voice-134", "0-59:1, 60-82:2, 83-134:1"), ("voice-120", mc.example("voice-120").partition)],
    ids=["poor curves", "poor queue"],
)
def test_a_drags_reply_aggregates_once_though_the_sets_call_for_advice(name, sets, monkeypatch):
    calls, lay_out = [], aggregation._lay_out
    monkeypatch.setattr(aggregation, "_lay_out", lambda *args: calls.append(1) or lay_out(*args))
    clear_caches()
    *_, drawn = show_curves(scene_of(name, sets).workspace.to_json())
    assert (drawn, len(calls)) == (True, 1)
    assert "does most harm" in advice_on(name, sets)


def test_a_position_has_the_cells_of_the_scorecard_and_both_show_warnings():
    scene = scene_of("voice-134", "0-39:1, 40-69:2, 70-134:1")
    found = waits(scene)
    original = found.by_role[Role.ORIGINAL] | {"warnings": ["It is doubtful."]}
    found = replace(found, by_role=found.by_role | {Role.ORIGINAL: original})
    top = card.scorecard(scene, found)
    nodes = [*top, *(line.children[1] for line in top[1].children)]
    hooked = {getattr(node, "data-score", "hints"): node for node in nodes}
    shown = {key: (n.children, n.className) for key, n in hooked.items() if key != "hints"}
    sweep = mc.sweep_edge(scene.mmpp, "0-39:1, 40-82:2, 83-134:1", 83, service=scene.queue)
    assert score_cells(135, sweep.at(70), original) == shown
    assert "It is doubtful." in shown["warnings"][0]
