import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import mmpp_core as mc
import mmpp_views as mv
from mmpp_views.figures.theme import Role

SOURCE = mc.on_off(4, 1.0, 1.0, 5.0, unit="<b>")
MAP = mc.MAP([[-3, 1], [0, -1]], [[1, 1], [0.25, 0.75]])


def test_importing_the_package_loads_neither_plotly_nor_numpy():
    script = "import sys, mmpp_views.figures.words, mmpp_core.formats; print(*sys.modules)"
    root = Path(mv.__file__).parent.parent
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=root, text=True)
    assert {"plotly", "numpy"}.isdisjoint(loaded.split())
    assert set(mv.__all__) <= set(dir(mv))


def test_the_plots_show_the_closed_forms():
    bars = mv.plot_fractions(SOURCE, sets="0-1:1").data[0].y
    np.testing.assert_allclose(bars, np.array([0, 1, 3, 3, 1]) / 8)
    (tail,) = mv.plot_wait_tail(mc.solve_queue(mc.poisson(0.5), mc.Exponential(1))).data
    np.testing.assert_allclose(tail.y, 0.5 * np.exp(-0.5 * np.array(tail.x)), rtol=1e-6)
    np.testing.assert_allclose(mv.plot_curves(mc.poisson(2)).data[1].y, 1)
    assert sorted(mv.plot_chain(SOURCE).data[1].text) == list("11223344")


def test_names_stay_text_and_known_ones_keep_their_colours():
    figure = mv.plot_curves({"<i>": SOURCE, "mine": SOURCE, "Aggregated": mc.heffes(SOURCE)})
    colours = {line.name: line.line.color for line in figure.data}
    assert list(colours) == ["&lt;i&gt;", "mine", "Aggregated"]
    assert len(set(colours.values())) == 3
    assert colours["Aggregated"].startswith(
        "rgba({},{},{}".format(*bytes.fromhex(Role.AGGREGATED.light[1:]))
    )


def test_a_general_map_has_a_sample_path_and_its_trace_has_curves():
    events, hidden = mv.plot_sample_path(MAP, arrivals=50).data
    assert len(set(events.x)) >= 49
    assert hidden.name.endswith("Hidden state")
    figure = mv.plot_trace(mc.simulate(MAP, 2000), model=MAP, curve="gap_correlation")
    assert [line.name for line in figure.data] == ["Trace", "Fitted model", "Poisson"]


@pytest.mark.parametrize(
    ("plot", "words"),
    [
        (lambda: mv.plot_fractions(MAP), "needs an MMPP"),
        (lambda: mv.plot_fractions(SOURCE, sets="0-9:1"), "9"),
        (lambda: mv.plot_curves([SOURCE]), "dictionary"),
        (lambda: mv.plot_wait_tail({"a": SOURCE}), "QueueResult"),
        (lambda: mv.plot_chain(mc.on_off(50, 1, 1, 1)), "Aggregate it"),
        (lambda: mv.plot_trace(SOURCE), "Give a Trace"),
        (lambda: mv.plot_trace(mc.Trace.from_gaps([1, 2]), curve="other"), "dispersion"),
    ],
)
def test_what_cannot_be_plotted_is_refused(plot, words):
    with pytest.raises(mc.InputError, match=words):
        plot()
