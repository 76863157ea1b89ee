"""`mmpp-explorer mark`."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

import mmpp_core as mc
from mmpp_core.models.verdict import Verdict
from mmpp_core.queues import QueueSetup
from mmpp_views.pages.exercise.files import answer_file, published
from mmpp_views.pages.exercise.text import statement
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace
from tests.test_released import RELEASED
from tests.views.test_exercise import ANSWER, set_on

EXERCISE = "week.json"


@pytest.fixture(autouse=True)
def _a_class(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path(EXERCISE).write_text(published(set_on(title="[red]Week\x1b[2J 3"))["text"])
    Path("in").mkdir()


def hand_in(file, sets=ANSWER, **changes):
    value = json.loads(answer_file(replace(set_on(), sets=sets), "")["text"]) | changes
    Path("in", file).write_text(json.dumps(value))


def test_every_answer_gets_a_row_whatever_is_wrong_with_the_others(command):
    hand_in("a-right")
    hand_in("b-forged", "0-134:1", verdict="pass", error=0)
    hand_in("c-kept", "0-1:1")
    hand_in("d-other", exercise="0" * 64)
    hand_in("e-sets", "0-999:1")
    hand_in("f-later", version=2)
    hand_in("g-order", order=[])
    Path("in/h-cut").write_text(Path("in/a-right").read_text()[:50])
    Path("in/i-huge").write_bytes(b" " * 2**21)
    Path("in/j-binary").write_bytes(bytes(range(256)))
    Path("in/k-deep").write_text("[" * 10**5)
    Path("in/.DS_Store").touch()
    Path("empty").mkdir()
    others = "in/a-right", "missing", RELEASED / "work-1.mmpp.json", "empty"
    rows = command("mark", EXERCISE, "in", *others, "--json").json()["answers"]
    assert [row["verdict"] for row in rows] == ["pass", "fail", "fail", *["unmarked"] * 11]
    reasons = [
        *("", "too short", "134 states", "another exercise", "reaches state 999", "version is 2"),
        *("damaged", "not valid JSON", "1 MB", "which is text", "as JSON", "no such file"),
        *("This is saved work", "folder is empty"),
    ]
    assert [r for r, row in zip(reasons, rows, strict=True) if r not in row["reason"]] == []
    voice = mc.example("voice-134")
    small = mc.aggregate(voice.source, ANSWER).process
    ours, true = (mc.solve_queue(each, voice.service).wait.mean() for each in (small, voice.source))
    assert (rows[0]["states"], rows[0]["error"]) == (4, pytest.approx(ours / true - 1))


def test_300_answers_solve_the_originals_queue_once(command, monkeypatch):
    hand_in("0")
    text = Path("in/0").read_text()
    for k in range(300):
        sets = f"0-{k // 3 + 10}:{1 + (k % 3 == 1)}, {k // 3 + 11}-134:{1 + (k % 3 == 2)}"
        Path("in", str(k)).write_text(text.replace(ANSWER, sets))
    sizes, solve = [], QueueSetup.solve
    monkeypatch.setattr(QueueSetup, "solve", lambda q, p: sizes.append(p.n_states) or solve(q, p))
    clear_caches()
    assert command("mark", EXERCISE, "in").out.endswith(" 0 unmarked\n")
    assert (sizes.count(135), len(sizes)) == (1, 301)


def test_names_stay_text_in_the_terminal_and_the_csv(command):
    names = ["=1+1", "+E1", "-1+2", "@a", "\t=b", "[bold]José\x1b[2J\ud800"]
    for k, name in enumerate(names):
        hand_in(f"{k}\x1b", name=name)
    shown = command("mark", EXERCISE, "in").out
    assert ("\x1b" in shown, "[red]Week" in shown, "[bold]José" in shown) == (False, True, True)
    for _ in range(2):  # The table is not taken for an answer.
        outcome = command("mark", EXERCISE, ".", "--output", "marks.csv")
        assert outcome.out == "Wrote marks.csv\n6 pass, 0 fail, 0 unmarked\n"
    rows = [*csv.DictReader(Path("marks.csv").read_text("utf-8").splitlines())]
    assert next(iter(rows[0])) == "\ufefffile"  # So that Excel reads the accent.
    assert [row["name"] for row in rows[:5]] == ["'=1+1", "'+E1", "'-1+2", "'@a", "'=b"]
    assert (rows[0]["states"], rows[0]["sets"]) == ("4", ANSWER)
    assert "--json keeps it" in outcome.err
    assert command("mark", EXERCISE, "in", "--json").json()["answers"][0]["name"] == "=1+1"


def test_answers_that_bear_one_name_are_noted(command):
    for file, name in zip("abcde", ["Zoë", "ZOE\u0308", "Zoe", "", ""], strict=True):
        hand_in(file, name=name)
    hand_in("f", name="Zoe", exercise="another")
    (warning,) = command("mark", EXERCISE, "in").err.splitlines()
    assert "2 answers bear the name “Zoë”: in/a, in/b." in warning


def test_a_poor_fits_warning_reaches_the_student_and_the_marker(command):
    model = mc.on_off(9, 1.0, 2.0, 3.0)
    object.__setattr__(model, "verdict", Verdict("Its waits are too short.", poor=True))
    start = set_on(Workspace(describe_item("Fit", model)[0]))
    Path(EXERCISE).write_text(published(start)["text"])
    assert model.verdict in str(statement(Scene(start)))
    outcome = command("mark", EXERCISE, "in", "--json")
    assert model.verdict in outcome.err
    assert model.verdict in json.loads(outcome.out)["warnings"][0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["in/a", EXERCISE], "This is an answer, not an exercise"),
        (["learn#exercise=1.eNp", "in"], "cut short"),
        ([(RELEASED / "link-1.txt").read_text(), "in"], "This is saved work"),
        ([EXERCISE, "in", "--output", "in/a"], "End its name with .csv"),
    ],
    ids=["swapped", "cut", "work", "output"],
)
def test_a_wrong_exercise_or_output_is_refused(command, arguments, words):
    hand_in("a")
    assert words in command("mark", *arguments).refusal()
