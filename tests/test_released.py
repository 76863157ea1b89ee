"""What a release has stored, every later one opens whole. Add files here, and never change one."""

import json
from pathlib import Path

import pytest

from mmpp_core.files.models.reader import reading_of_file
from mmpp_views.figures.theme import Role
from mmpp_views.pages.data.fit import fitted
from mmpp_views.pages.data.source import trace_of
from mmpp_views.pages.multiplexer.case import case_of
from mmpp_views.pages.sharing.work import read_link, read_work_file
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import forget_items
from mmpp_views.workspace.models import load_model
from mmpp_views.workspace.scene import Scene

RELEASED = Path(__file__).parent / "data" / "released"


@pytest.fixture(autouse=True)
def _a_new_server():
    forget_items()
    clear_caches()


def check_model(process):
    assert (process.birth.tolist(), process.death.tolist()) == ([1] * 5, [2] * 5)
    assert (process.rates.tolist(), process.unit) == ([1, 2, 4, 8, 16, 32], "s")


def check_work(scene):
    check_model(scene.original)
    assert scene.model.title == "Web server"
    assert (str(scene.partition), scene.workspace.order) == ("0-1:1, 2-5:2", "ascending")
    assert (scene.queue.service.phases, scene.queue.capacity) == (3, 40)
    assert scene.queue.service.mean == pytest.approx(0.1)
    assert scene.fits[Role.TUNED].rates.tolist() == [2, 8]
    assert scene.pinned[0].rates == pytest.approx([12 / 7, 96 / 7])
    assert (case_of(scene).count, case_of(scene).wait) == (100, 20)
    view = scene.view
    assert (view.selected, view.zoom, view.log_scale, view.tab) == (2, (0.5, 4.5), True, "chain")
    assert view.overlays == ("poisson", "tuned")


def test_a_model_of_version_1():
    check_model(reading_of_file((RELEASED / "model-1.json").read_bytes()).process)


def test_a_link_of_version_1():
    check_work(Scene(read_link((RELEASED / "link-1.txt").read_text()).workspace))


def test_a_work_file_of_version_1():
    data = (RELEASED / "work-1.mmpp.json").read_bytes()
    scene = Scene(read_work_file(data).workspace)
    check_work(scene)
    assert (trace_of(scene).n_events, trace_of(scene).unit) == (120, "s")
    assert fitted(scene).process.n_states == 2
    assert scene.workspace.trace == json.loads(data)["workspace"]["trace"]
    (other,) = scene.workspace.shelf
    assert other == json.loads(data)["workspace"]["own"]
    assert load_model(other["model"]).process.n_states == 11
