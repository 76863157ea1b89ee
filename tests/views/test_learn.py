"""Every step of every lesson, and the numbers that the lessons state."""

import json
import math
import re

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.simulation import ChainPath
from mmpp_views.components.glossary import TERMS
from mmpp_views.pages.learn import challenge, course, link, streams
from mmpp_views.pages.learn.content import with_terms
from mmpp_views.pages.learn.course import opening as opened
from mmpp_views.pages.learn.streams import path_of
from mmpp_views.workspace.model_choice import choose
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace
from mmpp_views.workspace.views import Place

# For each step, a right answer and then near misses. Text with a colon is sets, other text is
# typed, and a number is the slider's.
ANSWERS = {
    "swing": (0.5, 0.45, 0.55),
    "stay": (0.2, 0.3),
    "limit": ("10", "9", "13"),
    "wait": (0.4, 0.35, 0.45),
    "plateau": (5, 4.5, 5.5),
    "corner": (str(6 / math.pi), "12", "1", "-1.91"),
    "lift": (0.75, 0.7, 0.8),
    "cut": ("27-34:1", "29-34:1", "24-34:1"),
    "excised-rate": ("1.56 per ms", "1.317", "1.7"),
    "poisson-tail": ("42-60:1", "41-60:1", "43-60:1", "42-59:1"),
    "two-states": ("15-40:2", "20-34:2"),
    "talking": ("60,4", "67", "58"),
    "tails": ("0-39:1, 83-134:1", "0-39:1", "0-55:1, 83-134:1"),
    "middle": ("0-39:1, 40-82:2, 83-134:1", "0-39:1, 83-134:1"),
    "edges": ("0-39:1, 40-82:2, 83-134:1", "0-45:1, 46-82:2, 83-134:1"),
    "shortfall": ("3.7 times", "73%", "1.6", "0.27"),
    "overload": ("62 lines", "61", "63"),
    "keep": ("0-34:1, 35-74:keep, 75-120:1", "0-34:1"),
    "trim": ("0-50:1, 70-120:1", "0-45:1, 75-120:1", "0-60:1, 63-120:1"),
    "peak": ("61", "60", "62"),
    "mean": ("136", "135", "137"),
    "poisson-plan": (121, 120, 122),
    "true-plan": (101, 100, 102),
    "challenge": ("0-76:2, 77-134:2", "0-134:2", "0-134:keep"),
}


def edited(workspace, changes):
    value = json.loads(json.dumps(workspace.to_json()))
    for path, part in changes.items():
        *parents, last = path.split(".")
        holder = value
        for key in parents:
            holder = holder[key]
        holder[last] = part
    return Workspace.read(value)


def marked(name, answer):
    if isinstance(answer, str) and ":" not in answer:
        return course.mark(Scene(opened(name)), answer)
    path = "sets" if isinstance(answer, str) else "view.learn.slider"
    return course.mark(Scene(edited(opened(name), {path: answer})), "")


@pytest.mark.parametrize("name", course.NAMES)
def test_a_step_starts_wrong_and_passes_only_a_right_answer(name):
    right, *misses = ANSWERS[name]
    assert marked(name, right).right, marked(name, right).words
    for mark in (marked(name, ""), *(marked(name, miss) for miss in misses)):
        assert not mark.right
        assert mark.words


@pytest.mark.parametrize("name", [name for name, (_, step) in course.STEPS.items() if step.show])
def test_a_step_is_drawn_at_both_ends_of_its_slider(name):
    step = course.STEPS[name][1]
    for value in (-1e6, 1e6):
        scene = Scene(edited(opened(name), {"view.learn.slider": value}))
        display = step.show(course.attempt_at(scene))
        assert all(figure["data"] for _, figure in display.figures)
        json.dumps([figure for _, figure in display.figures], allow_nan=False)


def test_no_two_steps_share_a_name():
    assert len(course.STEPS) == sum(len(lesson.steps) for lesson in course.LESSONS)


@pytest.mark.parametrize("text", ["", "ten", "nan", "1e999", "<b>"])
def test_what_is_not_a_number_is_told_so(text):
    assert "as a number" in marked("limit", text).words


@pytest.mark.parametrize("value", [None, [], {"step": 3, "slider": "x"}, {"slider": math.nan}])
def test_a_damaged_place_is_the_start(value):
    assert Place.read(value) == Place()


@pytest.mark.parametrize(
    ("text", "value"),
    [("6/π", 6 / math.pi), ("6 / pi Hz", 6 / math.pi), ("2π", math.tau), ("21/11 /s", 21 / 11)],
)
def test_an_answer_is_read_whole(text, value):
    assert course.read_answer(text, course.STEPS["corner"][1].units) == pytest.approx(value)


@pytest.mark.parametrize(
    "text", ["1.91/e", "1.91 kHz", "1.91 per ms", "1.91%", "1.91²", "1.91!", "12/2π", "1_91e-2"]
)
def test_an_answer_is_never_read_in_part(text):
    assert "could not be read as one number" in marked("corner", text).words


def test_a_step_opens_with_an_attempt_only_as_far_as_it_fits():
    attempt = {"sets": "27-34:1", "order": "ascending", "slider": 0.5}
    resumed = opened("cut", attempt)
    assert (resumed.sets, resumed.order) == ("27-34:1", "ascending")
    assert opened("swing", attempt).view.learn == Place("swing", 0.5)
    for damaged in (attempt | {"sets": "0-61:1"}, attempt | {"order": 1}, [], {"sets": 3}):
        assert opened("cut", damaged) == opened("cut")


def test_the_lessons_take_their_place_and_attempt_from_other_work_and_nothing_else():
    lesson = opened("cut", {"sets": "27-34:1", "order": "ascending"})
    mixed = edited(lesson, {"pins": [{"sets": "0-9:1", "order": "ascending"}]})
    assert course.lesson_work(mixed) == course.lesson_work(lesson) == lesson
    assert course.lesson_work(edited(lesson, choose(lesson, "two-regime"))) == opened("cut")
    assert course.lesson_work(Workspace.first()) == opened(course.NAMES[0])


def test_an_easier_model_or_queue_does_not_pass():
    easy = edited(opened("challenge"), {"sets": "0-134:2", "queue": {"load": 0.1}})
    assert "queue has been changed" in course.mark(Scene(easy), "").words
    other = edited(easy, choose(easy, "two-regime"))
    assert "Another model" in course.mark(Scene(other), "").words


def test_the_library_meets_the_challenge_and_scores_100():
    best, example = challenge.library_best(), mc.example(challenge.EXAMPLE)
    small = mc.aggregate(example.source, best.partition).process
    waits = [mc.solve_queue(p, example.service).wait.mean() for p in (small, example.source)]
    assert waits[0] == pytest.approx(waits[1], rel=challenge.TARGET)
    assert "Score: 100." in marked("challenge", str(best.partition)).words
    assert f"Score: {round(100 * small.n_states / 131)}." in marked("challenge", "0-4:1").words


def test_the_link_lesson_agrees_with_the_planner():
    plan = mc.max_sources(link.lines(1), link.PACKET, link.SHARE, wait=link.WAIT)
    assert (plan.poisson, plan.value) == (ANSWERS["poisson-plan"][0], ANSWERS["true-plan"][0])


def test_the_formulas_in_the_text_are_the_librarys():
    process = streams.stream(0.3, stay=2.0, rate=7.0)
    assert mc.dispersion_limit(process) == pytest.approx(1 + 7 * 0.3**2 * 2)
    assert streams.mean_wait(0.0) == pytest.approx(0.4)
    matrix = 2j * np.pi * 0.7 * np.eye(2) - process.generator + 2 * np.diag(process.rates)
    formula = (process.stationary @ np.linalg.solve(matrix, np.ones(2))).real / 2
    assert mc.sqsd(process, [0.7])[0] == pytest.approx(formula)
    assert mc.example("voice-60").source.mean_rate == pytest.approx(1.317, rel=5e-4)
    queue = mc.example("voice-120")
    assert np.sort(mc.aggregate(queue.source, queue.partition).process.rates)[-2] < 3


def test_the_spectrum_measured_on_a_path_lies_on_the_formula():
    frequencies, measured = streams.estimated_spectrum(process := streams.stream(0.5))
    assert measured == pytest.approx(mc.sqsd(process, frequencies), rel=0.35)


def test_excision_joins_the_stays_that_are_kept():
    path = ChainPath(np.array([0.0, 1, 3, 7]), np.array([5, 4, 5]), np.array([0.5, 2, 4]))
    short = path.excised(path.states == 5)
    assert (short.edges.tolist(), short.arrivals.tolist()) == ([0, 1, 5], [0.5, 2])


def test_a_long_excised_path_has_the_excised_process_rate():
    process = mc.on_off(4, 1.0, 1.0, 5.0)
    path = path_of(process, 4000.0)
    short = path.excised(path.states >= 2)
    rate = len(short.arrivals) / short.edges[-1]
    assert rate == pytest.approx(mc.excise(process, "2-4").mean_rate, rel=0.03)


def test_every_term_that_a_lesson_marks_is_in_the_glossary():
    texts = [with_terms(f"{step.text} {step.task}") for _, step in course.STEPS.values()]
    marked = {
        " ".join(term.split()) for text in texts for term in re.findall(r"\*+([^*]+)\*+", text)
    }
    assert {"generator", "SQSD", "Heffes' fit"} <= marked
    explained = re.compile("|".join(TERMS), re.IGNORECASE)
    assert [term for term in marked if not explained.fullmatch(term)] == []


def test_the_plateau_moves_against_a_still_axis():
    look = Scene(Workspace.first()).look
    slow, fast = (streams.spectrum_figure(streams.stream(0.0, rate=r), look)[1] for r in (2, 8))
    assert slow["layout"]["yaxis"]["range"] == fast["layout"]["yaxis"]["range"]
