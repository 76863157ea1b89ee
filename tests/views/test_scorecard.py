"""The scorecard's hints come from computed errors, and a sweep gives the cells that it shows."""

import re
from dataclasses import replace

import mmpp_core as mc
from callbacks.aggregate import show_selection
from mmpp_core.formats import percent
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate import scorecard as card
from mmpp_views.pages.aggregate.cells import score_cells
from mmpp_views.pages.aggregate.waits import waits
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

RANDOM = mc.example("random-100")


def scene_of(name, sets):
    return Scene(Workspace({"kind": "example", "name": name}, str(sets)))


def curve_error(sets):
    return mc.curve_errors(RANDOM.source, mc.aggregate(RANDOM.source, sets).process).worst


def test_a_rare_set_that_causes_the_error_is_not_excused():
    scene = scene_of("random-100", RANDOM.partition)
    verdict, _, _ = show_selection(scene.workspace.to_json() | {"view": {"selected": 0}})
    words = verdict[1].children
    assert "may not mind" not in words
    assert f"curves off by {percent(curve_error('0-74:1'))}" in words
    assert card.set_shares(scene, "No waits.")[0]["share"] > 0.8


def test_following_a_hint_gives_the_error_that_it_promises():
    (note,) = card.edge_warning(scene_of("random-100", "0-74:1, 77-88:2"))
    step = int(re.search(r"Set 77–88 .* its right edge inwards by (\d+)", note.children)[1])
    before, after = (curve_error(f"0-74:1, 77-{last}:2") for last in (88, 88 - step))
    assert after < before / 2
    assert f"from {percent(before)} to {percent(after)}" in note.children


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
