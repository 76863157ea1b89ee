"""A pin shows what the scorecard would, and stays out of a drag's way."""

from dataclasses import replace

import pytest

import mmpp_core as mc
from mmpp_views.figures.theme import Role
from mmpp_views.pages.aggregate import waits as live_waits
from mmpp_views.pages.aggregate.pins import with_pin
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

LINES = {"lines": 20, "mean_on": 1, "mean_off": 2, "peak_rate": 3}
WORK = Workspace({"kind": "on-off", "title": "", "unit": "s"} | LINES, "0-20:2")


def pinning(work, *attempts):
    for sets in attempts:
        work = replace(work, pins=with_pin(Scene(replace(work, sets=sets))))
    return work


def test_the_last_three_are_kept_each_once():
    work = pinning(WORK, "0-1:1", "0-2:1", "0-3:1", "0-4:1", "0-3:1")
    assert [pin["sets"] for pin in work.pins] == ["0-2:1", "0-4:1", "0-3:1"]
    assert Scene(work).compared()[Role.PINNED].n_states == 18
    with pytest.raises(mc.InputError, match="nothing to pin"):
        pinning(work, "")


def test_a_pin_is_judged_by_the_queue_as_it_now_stands():
    work = replace(pinning(WORK, "0-9:1, 10-20:2"), queue={"kind": "exponential", "mean": 0.04})
    scene = Scene(work)
    small = mc.aggregate(scene.original, "0-9:1, 10-20:2").process
    mean, true = (mc.solve_queue(p, mc.Exponential(0.04)).wait.mean() for p in (small, scene.mmpp))
    assert live_waits.pinned_waits(scene)[0].error("mean") == pytest.approx(mean / true - 1)
    assert live_waits.waits(scene).by_role[Role.PINNED]["mean"] == pytest.approx(mean)


def test_a_large_pin_leaves_the_waits_of_a_drag_live():
    scene = Scene(pinning(replace(Workspace.first(), queue={"capacity": 300}), "0-1:1"))
    assert not live_waits.PINNED.quick(scene)
    assert live_waits.OTHERS.quick(scene)
