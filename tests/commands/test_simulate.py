import numpy as np
import pytest

import mmpp_core as mc
from commands.progress import working
from tests.reference import EXAMPLES


def test_the_file_holds_every_digit_of_the_seeds_arrivals(command, tmp_path):
    out = tmp_path / "arrivals.csv"
    outcome = command("simulate", "voice-60", "--arrivals", 100_003, "--seed", 7, "--output", out)
    expected = mc.simulate(mc.example("voice-60").source, 100_003, seed=7).times
    assert np.array_equal(np.loadtxt(out, skiprows=1), expected)
    assert "100,003, from seed 7" in outcome.out


def test_nearly_all_the_intervals_hold_the_exact_figures(command):
    answers = [command("simulate", "voice-60", "--json", "--seed", k).json() for k in "01234"]
    for key in ("wait_mean", "length_mean"):
        exact = EXAMPLES["voice-60"]["original"]["queue"][key]
        bounds = [(answer[key]["low"], answer[key]["high"]) for answer in answers]
        assert sum(low < exact < high < 1.1 * low for low, high in bounds) >= 4


def test_a_short_run_warns(command):
    outcome = command("simulate", "two-regime", "--arrivals", 1000)
    assert (outcome.code, outcome.err[:9]) == (0, "Warning: ")
    assert "confidence" not in outcome.out
    assert "--arrivals" in outcome.err


def test_bad_options_leave_an_existing_file_alone(command, tmp_path):
    out = tmp_path / "kept.csv"
    out.write_text("kept")
    for options, message in [
        (["--output", out, "--load", 0.5], "only arrivals"),
        (["--output", out, "--arrivals", 10**9], "20,000,000"),
        (["--output", out, "--seed", -1], "0 or more"),
        (["--output", tmp_path / "no" / "file", "--arrivals", 5], "Cannot write"),
        (["--output", tmp_path, "--arrivals", 5], "Cannot write"),
    ]:
        assert message in command("simulate", "voice-60", *options).refusal()
    assert out.read_text() == "kept"


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_only_on_a_terminal(capsys, monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("sys.stderr.isatty", lambda: terminal)
    with working("Simulating") as progress:
        progress(0.5)
    printed = capsys.readouterr()
    assert (printed.out, "50%" in printed.err) == ("", terminal)
