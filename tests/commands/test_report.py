from pathlib import Path

import pytest

import mmpp_core as mc
from mmpp_views.pages.sharing.work import Work, work_file
from mmpp_views.workspace.items import forget_items
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.state import Workspace
from tests.commands.running import run_command

SOURCE = mc.on_off(4, 1.0, 1.0, 5.0, unit="µs")


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mc.write_model(SOURCE, "model.json")
    model, items = describe_item("Saved lines", SOURCE)
    text = work_file(Work(Workspace(model, "0-1:1", queue={"load": 0.5}), items))
    Path("work.json").write_text(text, encoding="utf-8")
    Path("cut.json").write_text(text[:200], encoding="utf-8")
    forget_items()


def written(*arguments):
    outcome = run_command("report", *arguments)
    assert (outcome.code, outcome.out, outcome.err) == (0, "Wrote report.html\n", "")
    return Path("report.html").read_text(encoding="utf-8").partition("</main>")[0]


def test_an_example_brings_its_sets_and_service():
    html = written("voice-134")
    assert "135 states, aggregated to 4" in html
    assert "Deterministic, 0.3333 ms" in html


def test_a_model_file_takes_sets_and_the_queues_options():
    options = "--sets 0-2:2 --phases 3 --mean 0.1 --capacity 6 --overload 3:0.05"
    html = written("model.json", *options.split())
    assert "5 states, aggregated to 4" in html
    assert "Erlang-3, 0.1 µs, capacity 6, 1 threshold, load 1." in html


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_saved_work_brings_its_own(encoding):
    Path("work.json").write_text(Path("work.json").read_text(encoding="utf-8"), encoding=encoding)
    html = written("work.json")
    assert "<h1>Saved lines</h1>" in html
    assert "load 0.5." in html


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("work.json --load 0.7", "its own sets and queue"),
        ("cut.json", "damaged"),
        ("model.json --sets 0-9:1", "9"),
        ("model.json --output model.json", "End its name with .html"),
        ("model.json --output none/report.html", "Cannot write"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(arguments, words):
    assert words in run_command("report", *arguments.split()).refusal()
    assert not Path("report.html").exists()
