from pathlib import Path

import pytest

import mmpp_core as mc
from tests.commands.running import run_command

SOURCE = mc.MMPP([[-0.1, 0.1], [0.1, -0.1]], [1, 10])


@pytest.fixture(autouse=True)
def log(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    times = mc.simulate(SOURCE, 2000).times
    rows = (f"{time},{404 if i % 4 == 0 else 200}\n" for i, time in enumerate(times))
    Path("log.csv").write_text("time,status\n" + "".join(rows))


def test_the_fit_is_the_librarys_and_is_written():
    flags = "--states 2 --unit s --output m.json --json"
    answer = run_command("fit", "log.csv", *flags.split()).json()
    model = mc.read_model("m.json")
    assert (answer["trace"]["events"], answer["states"], model.unit) == (2000, 2, "s")
    assert answer["process"]["rates"] == model.rates.tolist() == pytest.approx([1, 10], rel=0.25)
    likelihood = mc.log_likelihood(model, mc.read_trace("log.csv"))
    assert answer["log_likelihood"] == pytest.approx(likelihood)


def test_the_tables_say_what_was_read_and_tried():
    outcome = run_command("fit", "log.csv", "--where", "status=404", "--states", "bic")
    assert outcome.code == 0
    for text in ("Read the column 'time' as times", "Used 500 rows", "Sizes tried", "Window"):
        assert text in " ".join(outcome.out.split())


def test_a_poor_fit_says_how_poor_and_a_good_one_only_how_good():
    poor = run_command("fit", "log.csv", "--states", "1", "--json").json()
    assert poor["errors"]["dispersion"] > 0.9
    assert "less bursty" in poor["warnings"][-1]
    assert "less bursty" in run_command("fit", "log.csv", "--states", "1").err
    good = run_command("fit", "log.csv", "--states", "2")
    assert "Worst dispersion error" in good.out
    assert "bursty" not in good.err


def test_moves_that_the_trace_never_made_are_none():
    source = mc.BirthDeathMMPP([0.02, 0.02], [0.03, 0.1], [1, 10, 60])
    Path("t.txt").write_text("\n".join(map(str, mc.simulate(source, 8000).times)))
    assert "Birth rate" in run_command("fit", "t.txt", "--output", "m.m").out
    assert isinstance(mc.read_model("m.m"), mc.BirthDeathMMPP)


def test_a_trace_and_a_model_are_each_sent_to_their_subcommand():
    assert "looks like a trace, not a model. Use 'fit" in run_command("queue", "log.csv").refusal()
    mc.write_model(SOURCE, "m.mat")
    assert "holds a model, not a trace" in run_command("fit", "m.mat").refusal()


def test_warnings_go_to_stderr():
    Path("even.txt").write_text("gap\n" + "1.0\n1.1\n" * 50)
    outcome = run_command("fit", "even.txt", "--method", "dispersion")
    assert outcome.code == 0
    assert outcome.err.startswith("Warning: No MMPP can fit")


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--states 31", "--states is '31'"),
        ("--states bic --method dispersion", "--method likelihood"),
        ("--column width", "no column 'width'. For --column,"),
        ("--kind rates", "--kind is 'rates'"),
        ("--width 2 --column time --kind times", "--width is for counts"),
        ("--start soon", "--start is 'soon'"),
        ("--where status", "COLUMN=VALUE"),
        ("--where status=500", "Give --where one of those"),
        ("--sheet A", "leave --sheet out"),
        ("--output m.doc", "--output is 'm.doc'"),
        ("--output none/m.json", "existing folder"),
        ("--output ./log.csv", "trace's own file"),
    ],
)
def test_a_refusal_names_the_flag(flags, words):
    assert words in run_command("fit", "log.csv", *flags.split()).refusal()


def test_dates_in_doubt_name_the_flags_that_settle_them():
    Path("d.csv").write_text("time\n01/02/2024 10:00\n01/02/2024 11:00\n02/03/2024 10:30\n")
    assert "--day-first or --month-first" in run_command("fit", "d.csv").refusal()
    answer = run_command("fit", "d.csv", "--month-first", "--states", "1", "--json").json()
    assert answer["trace"]["duration"] == 32 * 86_400 + 1800


def test_a_regular_trace_is_offered_a_map_and_gets_one():
    gaps = mc.Erlang(3, 1).sample(300)
    Path("even.txt").write_text("\n".join(["gap", *map(str, gaps)]))
    assert "--structure map" in run_command("fit", "even.txt", "--states", "1").err
    command = ("fit", "even.txt", "--structure", "map", "--states", "3")
    answer = run_command(*command, "--output", "m.json", "--json").json()
    assert answer["process"]["d1"] == mc.read_model("m.json").d1.tolist()
    assert answer["mean_rate"] == pytest.approx(1 / gaps.mean(), rel=0.01)
    assert "Fitted MAP" in run_command(*command).out
    assert "needs --method likelihood" in run_command(*command, "--method", "dispersion").err


def test_a_fit_leads_with_its_verdict_and_warns_as_the_library_does():
    fit = mc.fit_mmpp(mc.read_trace("log.csv"), 1)
    answer = run_command("fit", "log.csv", "--states", "1", "--json").json()
    assert (answer["verdict"], answer["warnings"]) == (fit.verdict, list(fit.warnings))
    assert answer["check"]["replay"] == fit.check.replay.tolist()
    outcome = run_command("fit", "log.csv", "--states", "1", "--output", "m.csv")
    assert " ".join(outcome.out.split()).startswith(f"Verdict on the fit Waits {fit.verdict}")
    assert "give --method queue" in outcome.err
    assert "Only a .json file keeps the verdict" in outcome.err


def test_the_flags_of_the_queue_reach_the_fit():
    flags = "--method queue --service deterministic --loads 0.2 0.6 --percentile 0.9 --json"
    answer = run_command("fit", "log.csv", *flags.split()).json()
    said = "deterministic service, the model's 90th percentile wait can be trusted at loads 0.2 to"
    assert said in answer["verdict"]
    assert "--percentile is 99" in run_command("fit", "log.csv", "--percentile", 99).refusal()
    assert "such as 0.3 0.85" in run_command("fit", "log.csv", "--loads", 0.5, 1).refusal()


@pytest.mark.parametrize("asked", [["queue"], ["plan", "--mean", 0.01, "--wait", 1]])
@pytest.mark.parametrize(("states", "poor"), [(1, True), (2, False)])
def test_queue_and_plan_repeat_a_saved_verdict(asked, states, poor):
    fit = mc.fit_mmpp(mc.read_trace("log.csv"), states, method="queue", loads=(0.3, 0.5))
    mc.write_model(fit.process, "m.json")
    outcome = run_command(*asked, "m.json")
    assert fit.verdict in " ".join(outcome.out.split())
    assert ("m.json is a poor fit" in outcome.err) is poor
    assert f'"verdict": "{fit.verdict}"' in run_command(*asked, "m.json", "--json").out
