import os
import threading
from pathlib import Path

import numpy as np
import pytest

import mmpp_core as mc
from tests.commands.running import run_command

RNG = np.random.default_rng(0)
TIMES = np.cumsum(RNG.exponential(0.5, 400))
MILLISECONDS = RNG.integers(1, 600, 400)
SERVICES = MILLISECONDS / 1000


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    rows = (f"{TIMES[k]},{404 if k % 4 else 200},{MILLISECONDS[k]}\n" for k in range(400))
    Path("log.csv").write_text("time_s,status,latency_ms\n" + "".join(rows))
    Path("alone.txt").write_text("\n".join(map(str, SERVICES)))
    Path("bad.csv").write_text("a,b,c\n1,0,2\n-2,0,3\n")
    mc.write_model(mc.poisson(2.0, unit="s"), "m.json")


def answer(words):
    outcome = run_command(*words.split(), "--json")
    outcome.err = "".join(x for x in outcome.err.splitlines() if not x.startswith("Note: "))
    return outcome.json()


def pollaczek_khinchine(times):
    return 2 * np.mean(times**2) / (2 * (1 - 2 * times.mean()))


@pytest.mark.parametrize(
    ("flags", "times"),
    [
        ("log.csv", SERVICES),
        ("alone.txt", SERVICES),
        ("log.csv --service-column 3 --where status=200", SERVICES[::4]),
        ("log.csv --load 0.9", SERVICES * 0.45 / SERVICES.mean()),
        ("log.csv --service deterministic", SERVICES.mean(keepdims=True)),
    ],
    ids=["named", "alone", "filtered", "stretched", "only the mean"],
)
def test_a_column_gives_the_service_times_in_the_models_unit(flags, times):
    found = answer(f"queue m.json --service-times {flags}")["original"]
    assert found["wait_mean"] == pytest.approx(pollaczek_khinchine(times), rel=1e-8)


def test_a_model_is_simulated_and_reported_with_them():
    wait = answer("simulate m.json --service-times log.csv --arrivals 2e5")["wait_mean"]
    assert wait["value"] == pytest.approx(pollaczek_khinchine(SERVICES), rel=0.05)
    assert run_command("report", "m.json", "--service-times", "log.csv").code == 0
    assert f"Empirical, {SERVICES.mean():.4g} s" in Path("report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "times"),
    [
        ("--service-column latency", SERVICES),
        ("--service empirical", SERVICES),
        ("--service empirical --mean 0.1", SERVICES * 0.1 / SERVICES.mean()),
        ("--mean 0.3", np.full(400, 0.3)),
    ],
    ids=["named", "found", "stretched", "invented"],
)
def test_a_trace_is_replayed_as_lindleys_recursion_has_it(flags, times):
    waits = [0.0]
    for gap, time in zip(np.diff(TIMES), times, strict=False):
        waits.append(max(waits[-1] + time - gap, 0))
    found = answer(f"simulate log.csv {flags}")
    assert (found["file"], found["arrivals"]) == ("log.csv", 400)
    assert found["wait_mean"]["value"] == pytest.approx(np.mean(waits), rel=1e-6)


def test_unused_service_times_are_pointed_out():
    assert "--service-column 'latency_ms'" in run_command("simulate", "log.csv").err
    assert "may be in 'latency_ms'" in run_command("fit", "log.csv", "--states", "1").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("queue m.json --service empirical", "--service empirical needs a file"),
        ("queue m.json --service-column 2", "--service-column needs a file"),
        ("queue m.json --service-times bad.csv", "Name one with --service-column"),
        ("queue m.json --service-times bad.csv --service-column d", "For --service-column, use"),
        ("queue m.json --service-times bad.csv --service-column a", "Line 3 has no service time"),
        ("queue m.json --service-times bad.csv --service-column b", "is above 0"),
        ("simulate alone.txt --service empirical", "not clear which column"),
        ("simulate log.csv --output out.csv", "not a trace's"),
        ("simulate log.csv --arrivals 500 --mean 0.1", "--arrivals is 500"),
        ("simulate voice-60 --unit s", "is a model"),
        ("simulate m.json --unit s", "holds a model"),
    ],
)
def test_a_refusal_names_the_flag(words, message):
    outcome = run_command(*words.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err.splitlines()[-1]


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="this system has no named pipes")
def test_a_pipe_is_read_once_though_it_is_first_tried_as_a_model(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=[Path("log.csv").read_text()])
    writer.start()
    flags = "--service empirical --service-column latency_ms --servers 3"
    piped, stored = (answer(f"simulate {name} {flags}") for name in (pipe, "log.csv"))
    assert piped | {"file": "log.csv"} == stored
    writer.join()
