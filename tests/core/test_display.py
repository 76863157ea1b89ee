import re
from html import unescape

import pytest

import mmpp_core as mc
from mmpp_core.descriptors import CurveErrors
from mmpp_core.display.tables import facts
from mmpp_views.figures import words

UNIT = "<b>$&$"
SOURCE = mc.on_off(3, 1.0, 2.0, 3.0, unit=UNIT)
PACKET = mc.Deterministic(1 / 3)


def rows(result):
    html = result._repr_html_()
    assert "<b>" not in html
    assert "$&" not in html
    cells = (re.findall(r"<t[hd].*?>(.*?)</t[hd]>", r) for r in re.findall("<tr>(.*?)</tr>", html))
    return {unescape(name): values for name, *values in cells}


def test_a_process_lists_its_states_and_a_small_general_one_its_matrices():
    assert rows(SOURCE)["3"] == ["0.03704", "9", "0.1111", "", "3"]
    assert rows(mc.MMPP([[-1, 1], [3, -3]], [1, 2], unit=UNIT))["1"] == ["3", "-3"]
    assert rows(mc.MAP([[-3, 1], [0, -1]], [[1, 1], [0.25, 0.75]]))["1"] == ["0.25", "0.75"]


def test_thousands_of_states_make_a_small_table():
    large = mc.on_off(4999, 1.0, 2.0, 3.0)
    sets = mc.Partition.parse(", ".join(f"{k}:keep" for k in range(0, 5000, 2)))
    scattered = mc.Partition.parse("+".join(map(str, range(0, 5000, 2))) + ":1")
    for result in (large, sets, scattered, mc.aggregate(large, "0-9:1")):
        assert len(result._repr_html_()) < 3000
    assert {"0", "4,999", "… 4,988 more …"} <= set(rows(large))


def test_a_queue_shows_its_closed_forms():
    assert rows(mc.solve_queue(mc.poisson(0.8), mc.Deterministic(1)))["Mean wait"] == ["2"]
    finite = mc.solve_queue(mc.poisson(1), mc.Exponential(1), capacity=3)
    assert rows(finite)["Loss probability"] == ["0.25"]
    assert rows(mc.solve_multiplexer(mc.poisson(1), 4, 8.0))["Mean content"] == ["1"]


def test_simulations_show_their_intervals():
    run = mc.simulate_queue(mc.poisson(0.5), mc.Exponential(1), customers=20_000)
    value, low, high = map(float, rows(run)["Mean wait"])
    assert low < value < high
    assert value == pytest.approx(1, rel=0.2)
    voice = mc.simulate_voice_queue(mc.VoiceLine(), 20, PACKET, packets=20_000)
    assert len(rows(voice)["Mean wait, voice (ms)"]) == 3


def test_the_other_results_show_what_they_hold():
    assert rows(mc.aggregate(SOURCE, "0-1:1"))["0"][0] == "0–1, merged"
    assert rows(mc.Partition.parse("0-3+7:2"))["0-3+7"] == ["5", "2"]
    assert rows(CurveErrors(0.01, 0.5))["Worst dispersion error"] == ["50%"]
    assert "Worst SQSD error" in rows(mc.reduce(SOURCE, states=1))
    assert rows(mc.Trace.from_gaps([1, 2], unit=UNIT))["Events"] == ["3"]
    counts = mc.Trace.from_counts([3, 5, None, 4], 2.0)
    assert rows(counts)["Bins"] == ["4"]
    assert rows(mc.fit_mmpp(counts, 1))["Converged"] == ["yes"]
    assert rows(mc.fit_phase_type([1, 1, 1, 2, 20], method="moments"))["Mean"] == ["5"]
    plan = mc.max_sources(mc.poisson(1), mc.Exponential(0.1), 0.3, buffer=2)
    assert rows(plan)["Answer"] == ["5"]


def test_a_figure_that_does_not_converge_says_so():
    def figure():
        raise mc.ConvergenceError("No.")

    assert "<td>did not converge</td>" in facts("", {"Mean": figure})


def test_words_are_the_dashboards():
    queue = rows(mc.solve_queue(mc.poisson(0.8), mc.Deterministic(1)))
    assert {words.LOSS, words.MEAN_WAIT, words.DEVIATION, words.PERCENTILE} <= set(queue)
    assert list(rows(CurveErrors(0, 0))) == [words.SQSD_ERROR, words.DISPERSION_ERROR]
