import json

import pytest

import mmpp_core as mc
from mmpp_views.workspace.items import MissingItemError, item_text, keep_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import View, Workspace

STORED_BY_VERSION_1 = """{"version": 1, "model": {"kind": "on-off", "title": "Lines", "lines": 20,
"mean_on": 1, "mean_off": 3, "peak_rate": 2, "unit": "s"}, "sets": "0-3:1, 4-20:2",
"order": "ascending", "own": null, "view": {"selected": 4, "zoom": [1.5, 9.5], "log_scale": true,
"extras": ["rates"], "overlays": ["poisson"], "tab": "chain", "descriptor": "peakedness"}}"""


def test_work_stored_by_version_1_opens_whole():
    stored = json.loads(STORED_BY_VERSION_1)
    scene = Scene.read(stored)
    again = json.loads(json.dumps(scene.workspace.to_json()))
    assert stored.pop("view").items() <= again["view"].items()
    assert (stored.pop("own"), again["shelf"]) == (None, [])
    assert stored.items() <= again.items()
    assert (scene.aggregated.n_states, scene.aggregated.mean_rate) == (3, pytest.approx(10))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 99}, "version 99"),
        ({"version": "1"}, "no version"),
        ({"model": None}, "damaged"),
        ({"order": []}, "damaged"),
        ({"model": {"kind": "other"}}, "does not know"),
        ({"sets": "0-500:1"}, "0 to 134"),
    ],
)
def test_damaged_work_is_refused_with_the_cause(change, words):
    with pytest.raises(mc.InputError, match=words):
        Scene.read(Workspace.first().to_json() | change).check()


def test_a_damaged_view_falls_back_to_the_default():
    assert View.read({"selected": "x", "zoom": [3, 1], "extras": 5, "tab": []}) == View()


def test_an_item_is_named_by_its_content():
    key = keep_item("abc")
    assert key.startswith("ba7816bf")
    assert item_text(key) == "abc"
    with pytest.raises(MissingItemError):
        item_text("0" * 64)
