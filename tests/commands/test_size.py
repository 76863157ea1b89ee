import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import mmpp_core as mc
from mmpp_core.models import Verdict, with_verdict
from tests.commands.running import run_command

TARGET = ("--target", "1 in 20 waits over 500 ms")
BURSTY = mc.MMPP([[-0.1, 0.1], [0.5, -0.5]], [2, 30], unit="s")


@pytest.fixture(autouse=True)
def _files(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    times, sizes = mc.simulate(BURSTY, 1000).times, np.arange(1000) % 50
    columns = {"time_s": times, "in": sizes, "out": 2 * sizes, "who": ["=cmd()", "007"] * 500}
    pd.DataFrame(columns).to_csv("log.csv", index=False)
    Path("bad.csv").write_text("time_s,latency_s\n0,1\n1.5,-2\n2.2,1\n")
    Path("bare.csv").write_text("time\n0\n1.5\n2.2\n")
    mc.write_model(BURSTY, "model.json")


def answer(*arguments):
    outcome = run_command(*arguments, "--json")
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out, parse_constant=pytest.fail)


def test_the_command_gives_the_librarys_answer_and_tables():
    trace = mc.read_trace("log.csv", unit="s", service_column={"in": 0.01, "out": 0.02})
    expected = mc.least_servers(trace, None, 0.05, wait=0.5)
    asked = ("size", "log.csv", *TARGET, "--unit", "s", "--service-column", "in*0.01 + out*0.02")
    asked += ("--grow", 2, "--by-hour", "--curve")
    found = answer(*asked, "--output", "waits.csv")
    assert (found["value"], found["poisson"]) == (expected.value, expected.poisson)
    assert (*found["range"], *found["halves"]) == (*expected.range, *expected.halves)
    assert [row["servers"] for row in found["growth"]] == list(expected.growth()["servers"])
    pd.testing.assert_frame_equal(pd.read_csv("waits.csv"), expected.waits())
    printed = run_command(*asked).out
    assert printed.startswith(expected.sentence)
    assert "Higher bursts" in printed


def test_a_fit_is_sized_with_its_verdict_and_a_warning():
    mc.write_model(with_verdict(BURSTY, Verdict("It can be trusted.")), "fit.json")
    asked = ("size", "fit.json", *TARGET, "--mean", 1, "--service", "exponential")
    outcome, found = run_command(*asked), answer(*asked)
    assert found["verdict"] == "It can be trusted."
    assert found["verdict"] in outcome.out
    assert "size from the trace" in found["warnings"][0]
    assert found["warnings"][0] in outcome.err


@pytest.mark.parametrize(("mean", "spills"), [(120, True), (2, False)])
def test_hours_that_long_requests_outlast_are_warned_of(mean, spills):
    pd.DataFrame({"time": np.arange(300.0)}).to_csv("even.csv", index=False)
    asked = ("size", "even.csv", "--unit", "min", *TARGET, "--mean", mean, "--by-hour")
    found = answer(*asked)
    assert (max(row["servers"] for row in found["by_hour"]) < found["value"]) == spills
    assert any("starts empty" in text for text in found["warnings"]) == spills
    assert ("starts empty" in run_command(*asked).err) == spills


def test_a_speed_and_a_bucket_for_a_model():
    service = ("--mean", "2000ms", "--service", "exponential")
    speed = mc.least_speed(BURSTY, mc.Exponential(2), 0.05, wait=0.5, servers=3).value
    assert answer("size", "model.json", *TARGET, *service, "--servers", 3)["value"] == speed
    bucket = answer("size", "model.json", "--target", "5% rejected", "--refill", 25)
    assert bucket["value"] == mc.least_bucket(BURSTY, 25, 0.05).value


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["log.csv", *TARGET], "--service-column"),
        (["bad.csv", *TARGET], "Line 3 has no service time of 0 or more"),
        (["bad.csv", *TARGET], "give the mean, as in --mean"),
        (["model.json", *TARGET], "--mean"),
        (["model.json", *TARGET, "--mean", "3 parsecs"], "such as 0.3, 300ms"),
        (["bare.csv", *TARGET, "--mean", "300ms"], "a bare number"),
        (["bare.csv", *TARGET, "--mean", 1], "Give --unit"),
        (["model.json", *TARGET, "--mean", 1, "--by-hour"], "needs a log"),
        (["model.json", "--target", "1%", "--mean", 1], "names no wait"),
        (["model.json", *TARGET, "--refill", 9], "nothing waits"),
        (["model.json", "--target", "1%", "--refill", 1], "Refill faster"),
        (["sample", "--target", "1e-6 over 1 s"], "too few"),
        (["sample", *TARGET, "--hours", "noon"], "--hours is 'noon'"),
        (["log.csv", *TARGET, "--mean", 1, "--output", "log.csv"], "would be lost"),
    ],
)
def test_a_refusal_names_the_remedy(arguments, message):
    outcome = run_command("size", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err.splitlines()[-1]


def test_a_schedule_tells_what_its_file_does_not():
    told = run_command("simulate", "voice-60", "--arrivals", 9, "--output", "load.xlsx").err
    assert "--unit ms" in told
    assert "written as CSV" in told
    assert not run_command("simulate", "model.json", "--arrivals", 9, "--output", "load.csv").err


@pytest.mark.parametrize("name", ["load.csv", "load.jsonl"])
def test_a_schedule_has_its_duration_rate_and_rows_and_reads_back(name):
    load = ("--duration", "2min", "--rate", 25, "--rows", "log.csv", "--output", name)
    assert answer("simulate", "model.json", *load)["arrivals"] == 3000
    trace = mc.read_trace(name, service_column={"in": 2, "out": -1})
    np.testing.assert_array_equal(trace.times, mc.schedule(BURSTY, 120, mean_rate=25)["time"])
    assert 118 < trace.duration < 120
    assert not trace.service_times.any()
    lines = Path(name).read_text().splitlines()
    if name == "load.csv":
        assert {line.rpartition(",")[2] for line in lines} == {"who", "'=cmd()", "007"}
    else:
        rows = list(map(json.loads, lines))
        assert {row["who"] for row in rows} == {"=cmd()", "007"}
        assert {row["in"] for row in rows} == set(range(50))


def test_a_schedule_is_as_bursty_as_its_model_or_says_that_it_is_too_short():
    trace = mc.read_trace(mc.schedule(BURSTY, 10_000, mean_rate=20))
    expected = mc.dispersion(mc.rescale(BURSTY, 20), [0.1, 3])
    assert mc.dispersion(trace, [0.1, 3]) == pytest.approx(expected, rel=0.1)
    mc.write_model(mc.MMPP([[-1e-5, 1e-5], [1e-5, -1e-5]], [1, 99]), "slow.json")
    outcome = run_command("simulate", "slow.json", "--duration", 10, "--output", "load.csv")
    assert "Use a longer duration" in outcome.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--duration", 5], "Add --output"),
        (["--output", "o.csv", "--duration", "soon"], "10min"),
        (["--output", "o.csv", "--duration", 0.01], "longer duration"),
        (["--output", "o.csv", "--duration", "9 years"], "limit"),
        (["--output", "o.csv", "--duration", 5, "--rate", -1], "--rate"),
        (["--output", "log.csv", "--rows", "log.csv"], "would be lost"),
    ],
)
def test_a_bad_schedule_is_refused(arguments, message):
    assert message in run_command("simulate", "model.json", *arguments).refusal()
