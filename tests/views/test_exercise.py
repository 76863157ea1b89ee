"""Setting an exercise, what it carries, and how the Learn page takes it."""

from dataclasses import replace

import numpy as np
import pytest

import mmpp_core as mc
from callbacks.exercise import preview
from callbacks.shell import open_work
from mmpp_core.files import model_to_json
from mmpp_views.pages.exercise import text
from mmpp_views.pages.exercise.draft import draft_of, find_best, unanswered
from mmpp_views.pages.exercise.files import answer_file, published
from mmpp_views.pages.exercise.task import Task, at_start, identity, step_name
from mmpp_views.pages.learn import course
from mmpp_views.pages.sharing.work import EXERCISE, WORK, read_link, read_work_file, slug
from mmpp_views.server.jobs import silent
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import View, Workspace

DRAFT = {"title": "Week 3", "text": "", "measure": "mean_wait", "within": "0.5", "states": "4"}
ANSWER = "0-76:2, 77-134:2"
FIRST = Workspace.first()


def set_on(work=FIRST, **fields):
    return unanswered(Scene(work, arguments=DRAFT | fields)).workspace


def test_an_exercise_holds_none_of_the_lecturers_work():
    busy = replace(
        FIRST,
        sets=ANSWER,
        pins=[{"sets": ANSWER, "order": "ascending"}],
        fits={"tuned": model_to_json(mc.poisson(3.0, unit="ms"))},
        shelf=[{"model": {"kind": "example", "name": "voice-60"}, "sets": "0-36:2"}],
        trace={"options": {"column": "time"}},
        view=View(selected=77, zoom=(70, 80), steps={"sets": ANSWER, "note": "", "rows": []}),
    )
    carriers = published(set_on(busy))
    assert carriers == published(set_on(Workspace(FIRST.model)))
    assert "76" not in carriers["text"]
    for work in (
        read_link(carriers["link"], [EXERCISE]),
        read_work_file(carriers["text"], [EXERCISE]),
    ):
        assert course.lesson_work(at_start(work.workspace)).sets == "0-134:1"  # Not the example's.


def test_it_starts_from_the_present_sets_only_if_asked():
    assert set_on(from_here=True).sets == FIRST.sets


@pytest.mark.parametrize(
    "fields", [{}, {"measure": "percentile", "percentile": "99.99", "from_here": True, "text": "a"}]
)
def test_an_open_exercise_gives_the_fields_that_set_it(fields):
    start = set_on(within="0.07", **fields)
    assert unanswered(Scene(start, arguments=draft_of(Scene(start)))).workspace == start


@pytest.mark.parametrize(
    ("name", "kept"),
    [
        ("Zoe\u0308 Müller", "zoë-müller"),
        ("李明", "李明"),
        ("प्रिया", "प्रिया"),
        ('../a\\b:*?"<>|\u202e\ud800 ❤️c.', "a-b-c"),
        ("Con", "con_"),
        ("𠮷" * 80, "𠮷" * 25),
    ],
    ids=range(6),
)
def test_a_files_name_keeps_the_letters_of_any_script(name, kept):
    assert slug(name) == kept


def test_an_answer_that_is_opened_is_told_what_to_do_with_it():
    with pytest.raises(mc.InputError, match=r"an answer, which does not open here\. Hand it in"):
        read_work_file(answer_file(set_on(), "")["text"], [WORK, EXERCISE])


def test_a_large_model_travels_only_in_a_file():
    rates = np.random.default_rng(0).random((40, 40))
    source = mc.MMPP(rates - np.diag(rates.sum(axis=1)), np.arange(40))
    carriers = published(set_on(Workspace(describe_item("Mine", source)[0]), within="0.01"))
    assert "link" not in carriers
    opened = Scene(read_work_file(carriers["text"], [EXERCISE]).workspace).original
    assert (opened.generator == source.generator).all()


@pytest.mark.parametrize(
    ("work", "fields", "words"),
    [
        ({"sets": ANSWER}, {"from_here": True}, "would hold its answer"),
        ({"queue": {"load": 0.1}}, {"within": "20"}, "One state already meets"),
        ({"queue": {"load": 1.1}}, {}, "Set the load below 1"),
        ({"queue": {"servers": 2}}, {}, "can only be simulated"),
        ({"queue": {"capacity": 5000}}, {}, "too slow to mark"),
        ({}, {"states": "135"}, "nothing merged"),
        ({}, {"states": "2.5"}, "“Most states” is 2.5"),
        ({}, {"within": ""}, "is empty"),
        ({}, {"within": "100"}, "from 0.01 to 99"),
        ({}, {"measure": "percentile", "percentile": "0.99"}, "such as 99"),
        ({}, {"text": "x" * 4001}, "limit is 4,000"),
    ],
)
def test_a_draft_is_refused_with_its_remedy(work, fields, words):
    with pytest.raises(mc.InputError, match=words):
        set_on(replace(FIRST, **work), **fields)


def test_a_draft_on_a_map_is_refused():
    model, _ = describe_item("", mc.renewal(mc.Erlang(2, 1.0)))
    with pytest.raises(mc.InputError, match="MAP"):
        set_on(replace(FIRST, model=model, sets=""))


@pytest.mark.parametrize(
    ("fields", "warned"),
    [({}, []), ({"states": "2"}, ["found no sets"]), ({"within": "5 %"}, ["example's own sets"])],
)
def test_the_lecturer_is_warned_of_too_hard_and_too_easy_a_target(fields, warned):
    warnings = find_best(Scene(FIRST, arguments=DRAFT | fields), silent)["warnings"]
    assert all(words in said for words, said in zip(warned, warnings, strict=True))


def test_the_identity_is_of_what_is_asked():
    start = set_on(replace(FIRST, queue={"mean": 0.33, "servers": 1.0}))
    reworded = set_on(replace(FIRST, queue={"servers": 1, "load": None, "mean": 0.33}), text="Go.")
    assert (identity(start), step_name(start) != step_name(reworded)) == (identity(reworded), True)
    others = set_on(), set_on(states="5"), set_on(within="0.4"), set_on(measure="curves")
    assert len({identity(each) for each in (start, *others)}) == 5


@pytest.mark.parametrize(
    ("sets", "words"),
    [
        ("", "The sets leave 135 states, and the budget is 4."),
        ("0-134:1", "too short, and must be within 0.5%. You may use 3 more states."),
        (FIRST.sets, "is 4.7% too long, and must be within 0.5%. Set 40–82 does most harm."),
        (ANSWER, "You met the target with 4 states: the mean wait is 0."),
    ],
)
def test_a_hint_comes_from_the_attempt(sets, words):
    mark = course.mark(Scene(replace(set_on(), sets=sets)), "")
    assert (words in mark.words, mark.right) == (True, sets == ANSWER)


@pytest.mark.parametrize(("sets", "curve"), [("0-134:2", "SQSD"), ("0-134:1", "dispersion")])
def test_a_hint_names_the_worse_curve_and_no_edge_where_there_is_none(sets, curve):
    start = set_on(measure="curves", within="0.01", states="2")
    words = course.mark(Scene(replace(start, sets=sets)), "").words
    assert (f"The worse curve, the {curve}, is" in words, "edge" in words) == (True, False)


def test_a_near_miss_does_not_read_as_the_target():
    task = Task.of(set_on())
    assert [*map(task.error_text, (0.005004, -0.004999))] == ["0.5004% too long", "0.5% too short"]


@pytest.mark.parametrize("field", [*Task.__annotations__])
@pytest.mark.parametrize("value", [None, [1], "9-999:1" * 999, 10**400, float("nan")], ids=type)
def test_a_damaged_exercise_is_refused_and_a_stored_one_gives_way_to_the_lessons(field, value):
    start = set_on(measure="percentile", percentile="99")
    damaged = replace(start, exercise=start.exercise | {field: value})
    with pytest.raises(mc.InputError):
        at_start(damaged)
    opened = open_work({"value": None, "apart": {"learn": damaged.to_json()}})
    assert opened["apart"]["learn"]["value"] == course.opening(course.NAMES[0]).to_json()


@pytest.mark.parametrize(
    ("typed", "typeset"),
    [
        (r"$5 or $10, \$x\$, *a_b* [c](d)", []),
        ("$a_1$ and $$b\n\\le c$$", ["$a_1$", "$$\nb \\le c\n$$"]),
        (r"$\begin{cases}a\\b\end{cases}$", [r"$\begin{cases}a\\b\end{cases}$"]),
        (r"$\href{a}{b}$ $\require{html}$ $\def\a{b}$ $\begin{CD}$ $a\)b$ $$a\$$ $$ $$", []),
        (r"$\frac{1}{2$ $a}{b$ $\{a$", [r"$\{a$"]),
    ],
)
def test_markdown_gets_only_formulas_of_known_commands(typed, typeset):
    (paragraph,) = text.authored(typed).children
    assert [each.children for each in paragraph.children if hasattr(each, "mathjax")] == typeset


def test_the_preview_starts_with_why_a_formula_is_shown_as_typed():
    draft = DRAFT | {"text": r"C:\data, \$, $\frac12$, $\frac{1}{2$ and $\color{red}x$"}
    braces, command, title, *_ = preview(FIRST.to_json() | {"arguments": draft})
    assert braces.children.startswith(r"$\frac{1}{2$ is shown as typed, since its braces")
    assert (r"do not offer \color." in command.children, title.children) == (True, "Week 3")
