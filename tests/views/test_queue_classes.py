"""The Multiplexer's two classes on the Queue page, in its check and in the report."""

from dataclasses import replace

import pytest

import mmpp_core as mc
from mmpp_core.files import model_to_json
from mmpp_core.formats import number
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.adoption import adoption
from mmpp_views.pages.multiplexer.case import Case
from mmpp_views.pages.queue import results
from mmpp_views.pages.queue.classes import class_notes
from mmpp_views.pages.sharing.check import checked_workspace
from mmpp_views.report import report_html
from mmpp_views.server.jobs import silent
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace
from tests.views.test_report import printed

VOICE = {"count": 8, "link": 0.2, "data": 50, "data_size": 200}
STATES = {"source": "states", "size": 125, "link": 1, "count": 3, "data": 200}


def adopted(case=VOICE, **queue):
    edit = adoption(Scene(replace(Workspace.first(), multiplexer=case)), silent)["edit"]
    return Scene(Workspace(edit["model"], edit["sets"], queue=edit["queue"] | queue))


def percentile(scene):
    return results.solved(scene.original, scene.queue).wait.ppf(0.999)


@pytest.mark.parametrize("given", [VOICE, VOICE | {"model": "two-state"}, STATES])
def test_the_page_the_report_and_its_script_give_the_sources_wait(given, capsys):
    scene, case = adopted(given), Case.read(given)
    true = mc.solve_classes(case.traffic.classes(case.count))[0].wait.ppf(0.999)
    mixed = mc.solve_queue(scene.original, scene.queue.service).wait.ppf(0.999)
    assert mixed != pytest.approx(true, rel=1e-3)
    assert results.table_rows(scene)[Role.ORIGINAL]["percentile"] == pytest.approx(true, rel=1e-8)
    html = report_html(scene)
    assert f"<td>{number(true)}</td>" in html
    assert class_notes(scene)[0][0] in html
    assert f"99.9th percentile {true:.6g}" in printed(html, capsys)[0]


def test_a_run_of_the_classes_finds_the_sources_wait_and_not_the_mixtures():
    scene = adopted()
    run = scene.queue.simulate(scene.original, seed=1, customers=2_000_000)
    assert run.trusted
    assert scene.queue.solve(scene.original).wait.mean() in run.mean_wait
    assert mc.solve_queue(scene.original, scene.queue.service).wait.mean() not in run.mean_wait


def test_another_load_stretches_both_classes():
    case, scene = Case.read(VOICE), adopted(mean=None, load=0.5)
    true = mc.solve_classes(case.traffic.faster(case.load / 0.5).classes(case.count))[0]
    assert percentile(scene) == pytest.approx(true.wait.ppf(0.999), rel=1e-8)


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ({"capacity": 20}, "now mixed into one class"),
        ({"servers": 2}, "now mixed into one class"),
        ({"overload": [[5, 1.0]]}, "now mixed into one class"),
        ({"shape": [["deterministic", 1, 1], ["exponential", 3, 1]]}, "no longer match"),
    ],
)
def test_an_edit_that_mixes_the_classes_says_so(edit, words):
    assert class_notes(adopted())[1] == []
    (warning,) = class_notes(adopted(**edit))[1]
    assert words in warning


def test_a_model_that_cannot_hold_the_data_is_mixed_and_says_so(capsys):
    work = adopted().workspace
    slow = mc.MMPP([[-1, 1], [1, -1]], [0, 0.4], unit="ms")
    scene = Scene(replace(work, fits={"tuned": model_to_json(slow)}))
    html, mixed = report_html(scene), mc.solve_queue(slow, scene.queue.service)
    assert "Tuned model has a state slower than the data alone" in html
    assert f"Tuned model: mean wait {mixed.wait.mean():.6g}" in printed(html, capsys)[0]


def test_lengths_found_by_mixing_are_called_approximate():
    (warning,) = results.table_rows(adopted(VOICE | {"count": 10}))[Role.ORIGINAL]["warnings"]
    assert "number present is approximate" in warning


def test_another_model_does_not_inherit_the_classes():
    scene = adopted()
    other = {"kind": "on-off", "title": "", "unit": "ms", "lines": 4}
    other |= {"mean_on": 1, "mean_off": 2, "peak_rate": 0.1}
    queue = adopt(other, scene.workspace, scene.model)["queue"]
    assert "One class" in class_notes(Scene(Workspace(other, queue=queue)))[0][0]


@pytest.mark.parametrize(
    "damage",
    [
        *({"classes": each} for each in (3, [], {}, {"sources": "<b>", "data_rate": 0.01})),
        *({"classes": {"sources": "voice", "data_rate": r}} for r in ("1", None, -1, 0, 5, [1])),
        *({"arrivals": each} for each in (5, "", "1", "1e9", "²", "9" * 5000, [])),
    ],
)
def test_a_link_with_damaged_classes_or_run_is_refused(damage):
    checked_workspace(adopted(arrivals="5000").workspace.to_json())
    with pytest.raises(mc.InputError):
        checked_workspace(adopted(**damage).workspace.to_json())
