from unittest.mock import Mock

import pytest

import mmpp_core as mc
from tests.oracles.structured import PlainServers
from tests.reference import EXAMPLES


def test_the_figures_match_the_reference(command):
    answer = command("queue", "voice-60", "--sets", "example", "--json").json()
    for key in ("load", "wait_mean", "wait_std", "length_mean"):
        original, small = (
            EXAMPLES["voice-60"][m]["queue"][key] for m in ("original", "aggregated")
        )
        assert answer["original"][key] == pytest.approx(original, rel=1e-6)
        assert answer["aggregated"][key] == pytest.approx(small, rel=1e-6)
        assert answer["errors"][key] == pytest.approx(small / original - 1, abs=1e-7)


def test_the_table_shows_a_reduction_that_misses_the_queue(command):
    printed = " ".join(command("queue", "voice-120", "--sets", "example").out.split())
    assert "Mean wait 4.15" in printed
    assert " ms -37%" in printed


def test_servers_capacity_and_thresholds_reach_the_solver(command):
    options = "--service exponential --mean 3 --servers 2 --capacity 6 --overload 4:1 --sets 0-60:2"
    answer = command("queue", "voice-60", *options.split(), "--json").json()
    plain = PlainServers(mc.heffes(mc.example("voice-60").source), {1: 3.0, 4: 1.0}, 2, 6)
    assert answer["aggregated"]["loss_probability"] == pytest.approx(
        plain.at_arrivals[-1], rel=1e-6
    )
    assert answer["overload"] == [{"from": 4, "mean": 1}]


@pytest.mark.parametrize(
    ("options", "shape"),
    [
        ("", {"kind": "deterministic"}),
        ("--phases 3", {"kind": "erlang", "phases": 3}),
        ("--service gamma --shape 0.5", {"kind": "gamma", "shape": 0.5}),
    ],
)
def test_the_load_sets_the_mean_of_any_service(command, options, shape):
    answer = command("queue", "voice-60", "--load", 0.3, *options.split(), "--json").json()
    assert answer["service"].pop("mean") == pytest.approx(0.3 / EXAMPLES["voice-60"]["mean_rate"])
    assert answer["service"] == shape


def test_a_simulated_answer_says_so(command):
    printed = " ".join(command("queue", "voice-60", "--servers", 2, "--load", 0.5).out.split())
    assert "estimated by simulation Load 0.5 " in printed


def test_one_figure_that_fails_leaves_the_others(command, monkeypatch):
    failure = Mock(side_effect=mc.ConvergenceError("Too stiff."))
    monkeypatch.setattr("mmpp_core.queues.distributions.Distribution.ppf", failure)
    outcome = command("queue", "voice-60")
    assert "Mean wait 0.1393 ms" in " ".join(outcome.out.split())
    assert outcome.out.count("n/a") == outcome.err.count("Too stiff.") == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--load 1.04", "Use a mean service time below 0.759"),
        ("--load 0.5 --mean 1", "Give only one"),
        ("--mean nan", "--mean is 'nan', but it must be a length"),
        ("--load -1", "--load is -1"),
        ("--service erlang", "--phases 2"),
        ("--service exponential --shape 2", "--shape is for gamma"),
        ("--phases 2 --shape 2", "--shape is for gamma"),
        ("--servers 0", "--servers"),
        ("--servers 3 --capacity 2", "at least the number of servers"),
        ("--capacity 2000000", "limit"),
        ("--overload 11", "such as 11:0.25"),
        ("--overload 0:1", "1 or more"),
        ("--overload 3:1 --overload 3:2", "twice"),
        ("--sets 0-99:1", "0 to 60"),
    ],
)
def test_bad_options_exit_2_with_one_message(command, options, message):
    assert message in command("queue", "voice-60", *options.split()).refusal()


@pytest.mark.parametrize("name", ["queue", "simulate --arrivals 2000"])
@pytest.mark.parametrize(
    ("options", "advice", "followed"),
    [
        (
            "--mean 1",
            "below 0.759024 ms as --mean, use --servers 2 or more, or set --capacity.",
            ["--mean 0.75", "--mean 1 --servers 2", "--mean 1 --capacity 9"],
        ),
        (
            "--load 1.04",
            "as --mean in place of --load, use a --load below 1, or set --capacity.",
            ["--load 0.9", "--load 1.04 --capacity 9"],
        ),
        (
            "--load 0.5 --overload 3:0.9",
            "--overload 3:TIME a mean below 0.759024 ms, use --servers 2 or more, or set --cap",
            ["--load 0.5 --overload 3:0.5", "--load 0.5 --overload 3:0.9 --servers 2"],
        ),
    ],
)
def test_an_overload_names_flags_that_mend_it(command, name, options, advice, followed):
    def errors(flags):
        outcome = command(*name.split(), "voice-60", "--service", "exponential", *flags.split())
        return " ".join(outcome.err.split())

    assert advice in errors(options)
    for flags in followed:
        assert "Error" not in (said := errors(flags))
        assert "without bound" not in said


def test_a_reduction_is_offered_no_servers_or_capacity(command):
    assert command("reduce", "voice-60", "--mean", 1).refusal().strip().endswith("as --mean.")
