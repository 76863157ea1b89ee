"""The commands, given the file of a superposition."""

import pytest

import mmpp_core as mc
from tests.commands.running import run_command


def saved(path, lines):
    mix = mc.Superposition([mc.on_off(lines, 1, 4, 1.0), mc.on_off(lines, 3, 9, 0.5)])
    mc.write_model(mix, path)
    return mix


def test_a_small_one_has_its_exact_queue(tmp_path):
    mix = saved(path := tmp_path / "mix.json", 3)
    wait = mc.solve_queue(mix, mc.Deterministic(0.8 / mix.mean_rate)).wait.mean()
    assert run_command("queue", path, "--json").json()["original"]["wait_mean"] == pytest.approx(
        wait
    )


def test_a_large_one_is_described_simulated_and_reduced(tmp_path):
    mix = saved(path := tmp_path / "mix.json", 40)
    described = run_command("describe", path, "--json").json()
    assert described["states"] == 1681
    assert described["dispersion_limit"] == pytest.approx(mc.dispersion_limit(mix))
    assert run_command("simulate", path, "--arrivals", 20_000, "--json").json()[
        "load"
    ] == pytest.approx(0.8)
    assert run_command("simulate", path, "--arrivals", 50, "--output", tmp_path / "t.csv").code == 0
    assert "'reduce --states 8" in run_command("queue", path).refusal()

    small = tmp_path / "small.json"
    flags = ["--states", 2, "--queue", "--arrivals", 2000, "--output", small, "--json"]
    answer = run_command("reduce", path, *flags).json()
    errors = answer["tuned"]["errors"]
    assert (errors["basis"], errors["trusted"]) == ("simulation", False)
    assert any("Give --arrivals a larger number" in text for text in answer["warnings"])
    assert mc.read_model(small).mean_rate == pytest.approx(mix.mean_rate)
