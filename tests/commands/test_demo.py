from pathlib import Path

import pytest

import mmpp_core as mc
from mmpp_core.models import Verdict
from mmpp_core.models.processes import with_verdict
from mmpp_views.pages.sharing.work import Work, work_file
from mmpp_views.workspace.state import View, Workspace

SOURCE = mc.on_off(6, 1.0, 1.0, 5.0)


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mc.write_model(SOURCE, "model.json")


def test_the_demo_of_voice_134_holds_every_position_of_two_edges_in_10_mb(command):
    outcome = command("demo", "voice-134", "--output", "voice.html")
    assert (outcome.code, outcome.err) == (0, "")
    assert outcome.out.endswith(f"one state at a time: {134 * 133 // 2:,} partitions.\n")
    assert Path("voice.html").stat().st_size < 10_000_000


def test_saved_work_keeps_its_zoom(command):
    model = {"kind": "example", "name": "voice-134"}
    workspace = Workspace(model, "0-39:1, 40-134:2", view=View(zoom=(29.5, 49.5)))
    Path("work.json").write_text(work_file(Work(workspace, {})), encoding="utf-8")
    assert "moves from 30 to 50" in command("demo", "work.json", "--title", "A <b>").out
    assert "<h1>A &lt;b&gt;</h1>" in Path("demo.html").read_text(encoding="utf-8")


def test_a_poor_fit_says_so_in_the_demo_too(command):
    mc.write_model(with_verdict(SOURCE, Verdict("It misses the long bursts.", True)), "fit.json")
    outcome = command("demo", "fit.json", "--sets", "0-2:1, 3-6:2", "--edge", "3")
    assert outcome.err.count("It misses the long bursts.") == 1
    assert "It misses the long bursts." in Path("demo.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["model.json"], "--sets '0-9:2'"),
        (["voice-134", "--edge", "41"], "Use one of 0, 40, 83, 135"),
        (["voice-134", "--load", "1.1"], "--capacity"),
        (["voice-134", "--output", "demo.pdf"], "End its name with .html"),
    ],
)
def test_a_refusal_gives_its_remedy_and_writes_nothing(command, arguments, message):
    outcome = command("demo", *arguments)
    assert (outcome.code, [path.name for path in Path().iterdir()]) == (2, ["model.json"])
    assert message in outcome.err
