import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mmpp_core as mc
from mmpp_core.examples import example_names


@pytest.fixture(autouse=True)
def _in_a_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def test_the_examples_own_sets_give_the_reference_chain(command):
    answer = command("reduce", "voice-60", "--json").json()
    chain = answer["process"]
    assert answer["sets"] == "0-13:1, 14-42:2, 43-60:1"
    assert answer["states"] == {"original": 61, "aggregated": 4}
    assert [origin["role"] for origin in answer["origins"]] == ["one", "high", "low", "one"]
    assert_allclose(chain["birth"], [0.04533338856, 0.001591532543, 2.805501768e-06], rtol=1e-6)
    assert_allclose(chain["death"], [1.292985563e-05, 0.001544823554, 0.05124715842], rtol=1e-6)
    assert_allclose(chain["rates"], [0.6119192883, 1.507887757, 1.132814029, 2.11508367], rtol=1e-6)


def test_ascending_order_sorts_the_rates(command):
    rates = command("reduce", "voice-60", "--order", "ascending", "--json").json()["process"][
        "rates"
    ]
    assert rates == sorted(rates)


def test_one_state_for_all_misses_the_whole_of_the_dispersion(command):
    limit = command("describe", "voice-60", "--json").json()["dispersion_limit"]
    answer = command("reduce", "voice-60", "--sets", "0-60:1", "--json").json()
    assert_allclose(answer["errors"]["dispersion"], 1 - 1 / limit, rtol=1e-9)
    assert re.search(r"dispersion error +94%", command("reduce", "voice-60", "--sets=0-60:1").out)


def test_empty_sets_keep_every_state(command):
    assert "61 → 61" in command("reduce", "voice-60", "--sets", "").out


def test_a_set_with_a_gap_gives_a_generator(command):
    arguments = ("reduce", "voice-60", "--sets", "0-19+41-60:1, 20-29:1, 30-40:1")
    answer = command(*arguments, "--json").json()
    rebuilt = mc.MMPP(answer["process"]["generator"], answer["process"]["rates"])
    assert_allclose(rebuilt.mean_rate, answer["mean_rate"]["original"], rtol=1e-9)
    assert f"2: {rebuilt.generator[0, 2]:.4g}" in command(*arguments).out


@pytest.mark.parametrize("name", example_names())
def test_every_examples_table_has_one_row_a_state(command, name):
    states = command("reduce", name, "--json").json()["states"]["aggregated"]
    chain = command("reduce", name).out.partition("Aggregated chain")[2].splitlines()[2:]
    firsts = [line.split()[0] for line in chain]  # a row's further transitions start with "2:"
    assert [word for word in firsts if word != "To"] == [str(state) for state in range(states)]


def test_sets_with_a_service_show_the_waits_errors(command):
    arguments = ("reduce", "voice-120", "--queue")
    waits = command(*arguments, "--json").json()["waits"]
    assert_allclose([waits[key]["wait_mean"] for key in waits], [4.15, 2.61], rtol=2e-3)
    assert re.search(r"Mean wait +4.155 ms +2.6\d* ms \(-37%\)", command(*arguments).out)


def test_a_budget_gives_the_best_sets_and_a_tuned_model(command):
    options = ("--states", "3", "--service", "exponential", "--load", "0.9")
    answer = command("reduce", "voice-60", *options, "--loads", "0.85", "0.95", "--json").json()
    tuned, waits = answer["tuned"], answer["waits"]
    assert answer["states"] == {"original": 61, "aggregated": 3, "tuned": 3}
    assert answer["loads"] == [0.85, 0.95]
    assert tuned["errors"]["wait_mean"] < answer["errors"]["wait_mean"]
    rebuilt = mc.BirthDeathMMPP(*(tuned["process"][key] for key in ("birth", "death", "rates")))
    wait = mc.solve_queue(rebuilt, mc.Exponential(answer["service"]["mean"])).wait.mean()
    assert_allclose(wait, waits["tuned"]["wait_mean"], rtol=1e-9)
    assert_allclose(wait, waits["original"]["wait_mean"], rtol=1.5 * tuned["errors"]["wait_mean"])


def test_a_best_model_that_is_another_partition_shows_its_sets(command):
    day = mc.MMPP(
        np.roll(np.eye(12), 1, 1) - np.eye(12), 10 + 9 * np.sin(np.arange(12) * np.pi / 6)
    )
    mc.write_model(day, "day.json")
    search = ("reduce", "day.json", "--states", 4, "--service", "exponential")
    out = command(*search, "--output", "small.json").out
    sets = re.search(r"Best model +the partition (.*)", out)[1]
    assert_allclose(mc.read_model("small.json").d0, mc.aggregate(day, sets).process.d0)
    assert "tuned" not in out.lower()


def test_the_best_model_is_no_worse_than_the_sets_beside_it(command, monkeypatch):
    reduce = mc.reduce
    monkeypatch.setattr(mc, "reduce", lambda process, **_: reduce(process, states=1))
    answer = command("reduce", "voice-60", "--states", 2, "--json").json()
    assert answer["tuned"].pop("method") == "partition"
    assert answer["tuned"] == {key: answer[key] for key in ("sets", "errors", "process")}


def test_a_tolerance_shows_both_models_side_by_side(command):
    out = command("reduce", "voice-60", "--tolerance", "0.01").out
    assert re.search(r"Aggregated \(2\) +Tuned model \(2\)", out)
    assert "Tuned model (rates per ms)" in out
    assert "wait" not in out


def test_the_warnings_name_the_flags_that_end_them(command):
    search = ("reduce", "voice-60", "--states", 2)
    assert re.search("Warning: Only the curves .* Add --queue", command(*search).err)
    assert re.search("Warning: The load is 0.5, .* --loads", command(*search, "--load", 0.5).err)
    assert command(*search, "--load", 0.5, "--loads", 0.5, 0.9).err == ""


def test_it_tunes_to_the_99_9th_percentile_or_to_those_given(command):
    source, search = mc.on_off(8, 20.0, 30.0, 1.0), ("reduce", "lines.json", "--states", 3)
    mc.write_model(source, "lines.json")
    found = command(*search, "--queue", "--json").json()["tuned"]["errors"]["percentiles"]
    tuned = mc.reduce(source, states=3, service=mc.Deterministic(0.25), percentiles=(0.999,))
    assert found == {"0.999": pytest.approx(tuned.errors.percentiles[0.999], rel=0.01)}
    out = command(*search, "--percentile", 0.9, "--percentile", 0.99).out
    assert re.findall(r"Error in (\S+) percentile", out) == ["90th", "99th", "99.9th"]


def test_only_a_percentile_that_is_asked_for_can_miss_the_tolerance(command):
    mc.write_model(mc.on_off(12, 20.0, 30.0, 1.0), "lines.json")
    search = ("reduce", "lines.json", "--states", 3, "--tolerance", 0.02, "--queue")
    outcome = command(*search)
    assert (outcome.code, "not tuned to the 99.9th" in outcome.err) == (0, True)
    assert command(*search, "--percentile", 0.999).code == 2


def test_a_map_is_tuned_and_saved_without_sets(command):
    mc.write_model(mc.MAP(3 * (np.eye(3, k=1) - np.eye(3)), 3 * np.eye(3, k=-2)), "erlang.json")
    search = ("reduce", "erlang.json", "--states", 2, "--queue")
    answer = command(*search, "--json", "--output", "small.json").json()
    assert (answer["states"], "sets" in answer) == ({"original": 3, "tuned": 2}, False)
    assert_allclose(mc.read_model("small.json").d1, answer["tuned"]["process"]["d1"])
    assert re.search(r"3 → 2.*Moves with an arrival", command(*search).out, re.DOTALL)


def test_a_superposition_too_large_to_solve_has_simulated_errors(command):
    classes = [mc.on_off(60, 1.0, 4.0, 1.0), mc.on_off(60, 3.0, 9.0, 0.5), mc.on_off(60, 1, 1, 1)]
    mc.write_model(mc.Superposition(classes), "mix.json")
    outcome = command("reduce", "mix.json", "--states", 2, "--queue", "--arrivals", 2000)
    assert re.search(r"226,981 → 2.*by simulation", outcome.out, re.DOTALL)
    assert "Give --arrivals a larger number" in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--states 0", "states is 0"),
        ("--tolerance 0", "tolerance is 0"),
        ("--states 3 --loads 0.5 1", "--loads is 0.5 1.0"),
        ("--loads 0.5 0.9", "Add --states"),
        ("--percentile 0.9", "--percentile is for a tuned model"),
        ("--states 3 --percentile 99.9", "--percentile: A percentile is 99.9"),
        ("--states 3 --sets 0-9:1", "Give one kind"),
        ("--states 3 --load 1.2", "The load is 1.2"),
        ("--states 1 --tolerance 0.01", "worst error of 0.945"),
    ],
)
def test_a_bad_search_exits_with_one_message(command, options, message):
    outcome = command("reduce", "voice-60", *options.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in " ".join(outcome.err.split())
