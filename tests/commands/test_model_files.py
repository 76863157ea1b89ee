from pathlib import Path

import numpy as np
import pytest

import mmpp_core as mc


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_poisson_file_gives_the_md1_wait_and_fractions_are_numbers(command):
    Path("m.m").write_text("D0 = [-2]; D1 = [2];")
    assert command("queue", "m.m", "--json").json()["original"]["wait_mean"] == pytest.approx(0.8)
    answer = command("queue", "m.m", "--mean", "1/3", "--json").json()
    assert answer["original"]["wait_mean"] == pytest.approx(1 / 3)
    assert command("simulate", "m.m", "--arrivals", "1e3", "--json").json()["arrivals"] == 1000
    assert "not a whole number" in command("simulate", "m.m", "--arrivals", "2.5").err


def test_a_map_is_described_and_mending_is_a_warning(command):
    Path("erlang.txt").write_text("D0 = [-2.001 2; 0 -2]; D1 = [0 0; 2 0]")
    outcome = command("describe", "erlang.txt", "--json")
    assert "Warning: The diagonal was off by rounding" in outcome.err
    assert '"scv": 0.5' in outcome.out
    assert "needs an MMPP" in command("reduce", "erlang.txt").err


def test_a_reduced_model_is_saved_and_read_again(command):
    assert "small.csv" in command("reduce", "voice-60", "--output", "small.csv").out
    example = mc.example("voice-60")
    expected = mc.aggregate(example.source, example.partition).process
    assert np.array_equal(mc.read_model("small.csv").d0, expected.d0)
    assert "no sets of its own" in command("reduce", "small.csv").err
    assert "4 → 3" in command("reduce", "small.csv", "--sets", "0-1:1").out
    assert "must end in" in command("reduce", "voice-60", "--output", "small.doc").err
    assert "no such file" in command("describe", "none.csv").err


@pytest.mark.parametrize("words", ["simulate --arrivals 9", "reduce --sets 0-1:1"])
def test_output_never_replaces_the_model_that_was_read(command, words):
    mc.write_model(mc.on_off(3, 1.0, 1.0, 1.0), "model.csv")
    before = Path("model.csv").read_bytes()
    assert "own file" in command(*words.split(), "model.csv", "--output", "./model.csv").refusal()
    assert Path("model.csv").read_bytes() == before


def test_a_missing_folder_is_refused_before_a_search(command, monkeypatch):
    monkeypatch.setattr("mmpp_core.reduce", lambda *_, **__: pytest.fail("The search ran."))
    outcome = command("reduce", "voice-60", "--states", 3, "--output", "none/small.json")
    assert "existing folder" in outcome.refusal()


def test_reduce_takes_the_examples_sets_by_name_as_queue_does(command):
    assert command("reduce", "voice-60", "--sets", "example") == command("reduce", "voice-60")


def test_a_link_rate_is_converted_to_any_known_time_unit(command):
    mc.write_model(mc.on_off(1, 352e3, 650e3, 1 / 16e3, unit="µs"), "line.json")
    answer = command("plan", "line.json", "--wait", 10_000, "--json").json()
    assert answer["service"]["mean"] == pytest.approx(64 * 8 / 1.536)
