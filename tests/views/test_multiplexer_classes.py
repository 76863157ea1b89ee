"""The Multiplexer page's tab for several classes."""

import json
from dataclasses import replace

import pytest

import mmpp_core as mc
from callbacks.model import verdict_line
from mmpp_views.pages.multiplexer.classes import content, form, jobs
from mmpp_views.pages.multiplexer.classes.mix import Mix, mix_of
from mmpp_views.pages.sharing.work import Work, link_of, read_link, read_work_file, work_file
from mmpp_views.server.jobs import silent
from mmpp_views.workspace.drafts import review
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace
from tests.views.test_multiplexer_page import traces, words

# A packet takes 1 ms.
SMALL = {
    "classes": [
        {"name": "<b>Slow", "count": 2, "on": 10, "off": 40, "peak": 0.5},
        {"name": "Fast", "count": 2, "on": 1, "off": 4, "peak": 0.25},
    ],
    "sizes": "exponential",
    "size": 125,
    "link": 1,
    "target": "overflow",
    "buffer": 10,
    "share": 0.01,
}


def scene_of(mix, *done):
    work = replace(Workspace.first(), mix=mix)
    values = {job.name: json.loads(json.dumps(job.task(Scene(work), silent))) for job in done}
    return Scene(work, results={name: {"value": value} for name, value in values.items()})


def entered(mix, **drafts):
    request = scene_of(mix).workspace.to_json()
    return review(request, drafts, form.changes, form.check, typed=form.FIELDS)


def test_the_answer_and_the_region_are_the_librarys():
    scene = scene_of(SMALL, jobs.ADMIT, jobs.REGION)
    said = words(content.answer(scene))
    assert "The target is met. One more of <b>Slow does not fit. One more of Fast fits." in said
    plot = content.region_plot(scene)
    assert traces(plot)["Exact"]["y"] == [11, 7, 3, 0]
    assert "<b>" not in plot.figure["layout"]["xaxis"]["title"]["text"]
    assert "0,11,11,11,exact,True" in plot.csv()


def test_a_doubtful_answer_is_not_shown_as_sure():
    ring = {"kind": "states", "matrices": "Q = [-1 1 0; 0 -1 1; 1 0 -1]; rates = [0 0 0.03]"}
    said = words(content.answer(scene_of({"classes": [ring | {"count": 60}]}, jobs.ADMIT)))
    for text in ("perhaps met", "may or may not fit", "Estimate", "never sure"):
        assert text in said
    assert "Yes" not in said


def test_classes_are_added_edited_and_removed():
    added = entered({}, add="states", count="7", name="Web")
    assert [(c.name, c.count) for c in mix_of(added.scene).classes][1:] == [
        ("Video", 4),
        ("Web", 7),
    ]
    assert form.texts(added.scene)["chosen"] == "2"
    removed = entered(added.scene.workspace.mix, add=form.REMOVE)
    assert [each.name for each in mix_of(removed.scene).classes] == ["Video", "Web"]


def test_a_source_in_another_unit_is_converted():
    text = "unit = 's'; Q = [-10 10; 40 -40]; rates = [0 500]"
    found = entered({}, kind="states", matrices=text)
    assert mix_of(found.scene).classes[0].source.mean_rate == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("mix", "name", "text", "said"),
    [
        ({"classes": [{}] * 8}, "add", "voice", "9 classes, and the page takes 1 to 8"),
        ({"classes": [{}]}, "add", form.REMOVE, "0 classes"),
        ({}, "count", "-1", "is -1"),
        ({}, "name", " ", "needs a name"),
        ({}, "peak", "0", "The peak rate is 0"),
        ({}, "matrices", "unit = 'slot'; Q = [0]; rates = [1]", "length is not known"),
    ],
)
def test_a_bad_entry_is_refused_and_changes_nothing(mix, name, text, said):
    found = entered(mix, **{name: text})
    assert said in str(found.refused[name])
    assert not found.changes


def test_classes_go_into_links_and_saved_work_and_are_checked_there():
    def carried(mix):
        work = Work(scene_of(mix).workspace, {})
        return read_link(link_of(work)).workspace.mix, read_work_file(work_file(work)).workspace.mix

    assert carried(SMALL) == (SMALL, SMALL)
    for classes in ([], [{}] * 9, [3], "many", [{"kind": "other"}], [{"name": 4}]):
        with pytest.raises(mc.InputError, match=r"classes"):
            carried({"classes": classes})


def adopted(mix):
    edit = jobs.adoption(scene_of(mix), silent)["edit"]
    return Scene(Workspace(edit["model"], edit["sets"], queue=edit["queue"]))


def test_a_small_whole_is_carried_over_as_it_is():
    scene = adopted(SMALL)
    assert (scene.original.n_states, scene.original.verdict) == (9, None)
    assert scene.queue.load(scene.original) == pytest.approx(0.3)


def test_a_larger_whole_is_reduced_and_its_errors_go_with_it(monkeypatch):
    monkeypatch.setattr(jobs, "_STATES", 3)
    monkeypatch.setattr(jobs, "_WHOLE_STATES", 3)
    mix = SMALL | {"classes": [each | {"count": 4} for each in SMALL["classes"]]}
    reduce, kept = mc.reduce, []

    def doubtful(*arguments, **options):
        kept.append(reduce(*arguments, **options))
        return replace(kept[0], warnings=("A doubt.",))

    monkeypatch.setattr(mc, "reduce", doubtful)
    scene = adopted(mix)
    small, true = (
        mc.solve_queue(each, mc.Exponential(1)).wait.mean()
        for each in (scene.original, Mix.read(mix).link.superposition().joint)
    )
    assert abs(small / true - 1) <= kept[0].errors.mean_wait
    line = words(verdict_line(scene))
    assert f"{mc.formats.percent(kept[0].errors.mean_wait)} in the mean wait" in line
    assert "3 states stand for the 25" in line
    assert "A doubt." in line


@pytest.mark.parametrize(
    ("classes", "why"),
    [
        ([{"count": 0}], "no sources"),
        ([{"count": 1000}], "overloaded"),
        ([{"count": 6000, "peak": 1e-4}], "6,001 lumped states"),
    ],
)
def test_a_mix_that_the_other_pages_cannot_take_says_why(classes, why):
    with pytest.raises(mc.InputError, match=why):
        adopted({"classes": classes})
