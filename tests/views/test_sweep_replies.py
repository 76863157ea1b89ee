"""What the server sends for an edge: the library's frames, or why the drag must do without."""

import base64
import json

import numpy as np
import pytest

import mmpp_core as mc
from callbacks.aggregate import show_curves
from mmpp_core.reduction import trials
from mmpp_views.pages.aggregate.sweeps import CURVES_ONLY, TOO_HEAVY, sweep_reply
from mmpp_views.workspace.state import Workspace


def work_on(name, sets=None, **queue):
    sets = sets or str(mc.example(name).partition)
    return Workspace({"kind": "example", "name": name}, sets, queue=queue).to_json()


def reply_to(work, edge, positions):
    return json.loads(sweep_reply(work, edge, positions))


def test_a_whole_edge_of_the_first_example_is_one_small_reply():
    reply = sweep_reply(work_on("voice-134"), 83, list(range(41, 135)))
    assert sum("frame" in each for each in json.loads(reply)["tried"]) == 94
    assert len(reply) < 300_000


@pytest.mark.parametrize(
    ("work", "edge"),
    [
        (work_on("trunk-overflow"), 20),
        (work_on("random-100", "77-88:2"), 89),
        (work_on("voice-60", "0-19:1, 20-35:2, 36-60:1", kind="exponential", servers=3), 36),
        (work_on("voice-60", "0-19:1, 20-35:2, 36-60:1", capacity=10, load=1.1), 36),
        (work_on("voice-60", "0-19:1, 20-35:2, 36-60:1", load=1.1), 36),
    ],
    ids=["general", "most kept", "servers", "capacity", "unstable"],
)
def test_a_frame_is_the_figure_and_the_scorecard_that_come_on_release(work, edge):
    reply = reply_to(work, edge, [edge - 3, edge, edge + 1])
    frame = reply["tried"][0]["frame"]
    figure, _, _ = show_curves(work | {"sets": frame["sets"]})
    meta = figure["layout"]["meta"]
    assert meta["stamp"] == reply["stamp"]
    assert {key: list(cell) for key, cell in meta["scores"].items()} == frame["scores"]
    strips = [each["y"] for each in figure["data"] if each["yaxis"] in ("y2", "y4", "y6")]
    ratios = np.frombuffer(base64.b64decode(frame["ratios"]), "<f4")
    assert ratios == pytest.approx(np.concatenate(strips), rel=1e-3)


def test_a_slow_queue_has_a_landscape_of_the_curves_and_no_frames():
    reply = reply_to(work_on("voice-134", capacity=1000), 83, [70])
    (spot,) = reply["tried"]
    voice = mc.example("voice-134").source
    error = mc.curve_errors(voice, mc.aggregate(voice, "0-39:1, 40-69:2, 70-134:1").process).worst
    assert spot["errors"] == [pytest.approx(error), None, None]
    assert ("frame" in spot, reply["note"]) == (False, CURVES_ONLY)


def test_positions_that_keep_too_many_states_are_left_out():
    model = {"kind": "on-off", "title": "", "unit": "", "lines": 399}
    model |= {"mean_on": 1, "mean_off": 9, "peak_rate": 1}
    assert reply_to(Workspace(model, "300-399:1").to_json(), 300, [300]) == {"note": TOO_HEAVY}
    reply = reply_to(Workspace(model, "10-399:1").to_json(), 10, [10, 300])
    assert reply["reach"] == [0, 139]
    assert [each["position"] for each in reply["tried"]] == [10]


def test_a_failed_position_has_no_frame_and_the_rest_have(monkeypatch):
    def aggregate(process, partition, order):
        if partition.sets[-1].first == 37:
            raise mc.ConvergenceError("No luck.")
        return mc.aggregate(process, partition, order=order)

    monkeypatch.setattr(trials, "aggregate", aggregate)
    tried = reply_to(work_on("voice-60", "0-35:2, 36-60:1"), 36, [36, 37, 38])["tried"]
    assert [each["worst"] is None for each in tried] == [False, True, False]
    assert ["frame" in each for each in tried] == [True, False, True]
