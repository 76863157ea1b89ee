"""What a release has stored, every later one opens whole. Add files here, and never change one."""

import json
from pathlib import Path

import pytest

from mmpp_core.files.models.reader import reading_of_file
from mmpp_views.figures.theme import Role
from mmpp_views.pages.data.fit import fitted
from mmpp_views.pages.data.source import trace_of
from mmpp_views.pages.exercise.files import read_answer_file
from mmpp_views.pages.exercise.task import Task, at_start, identity, step_name
from mmpp_views.pages.multiplexer.case import case_of
from mmpp_views.pages.sharing.work import EXERCISE, read_link, read_work_file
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


@pytest.mark.parametrize(
    ("read", "name"),
    [(read_work_file, "exercise-1.mmpp-exercise.json"), (read_link, "exercise-link-1.txt")],
)
def test_an_exercise_and_its_answer_of_version_1(read, name):
    start = at_start(read((RELEASED / name).read_text(), [EXERCISE]).workspace)
    check_model(Scene(start).original)
    assert (Scene(start).queue.service.phases, Scene(start).queue.capacity) == (3, 40)
    words = "Web server", "Keep $P(W>x)$.\n\nIt costs \\$5."
    assert Task.of(start) == Task(*words, "percentile", 0.95, 0.05, 3, "0-5:1", "ascending")
    answer = read_answer_file((RELEASED / "answer-1.mmpp-answer.json").read_bytes())
    assert answer == (identity(start), "A student", "1-5:2", "ascending")
    assert (
        step_name(start) == "exercise-aafbf23a55020b34"
    )  # Students' attempts are stored under it.
