import json
import re
from html import unescape

import pytest

import mmpp_core as mc
from mmpp_core.files.models.as_json import model_to_json
from mmpp_core.formats import percent
from mmpp_views.figures.theme import Role
from mmpp_views.report import report_html, script
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.queue import FIRST_SHAPES
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace

TITLE = "</title><script>alert(1)</script> & '\"\\"
UNIT = "'\"\\</script><b>"
ON_OFF = {
    "kind": "on-off", "title": TITLE, "lines": 6, "mean_on": 1.5, "mean_off": 2, "peak_rate": 1 / 3,
    "unit": UNIT,
}  # fmt: skip
GENERAL = mc.MMPP([[-3, 1, 2], [0.1, -0.3, 0.2], [1, 0, -1]], [1, 2, 7], unit=UNIT)
MAP = mc.MAP([[-3, 1], [0, -1]], [[1, 1], [0.25, 0.75]])
TUNED = model_to_json(mc.heffes(mc.on_off(6, 1.4, 2, 1 / 3, unit=UNIT)))

CASES = {
    "example": Workspace.first,
    "on-off, tuned, thresholds": lambda: Workspace(
        ON_OFF,
        "0-2:1, 3-6:2",
        "ascending",
        queue={"kind": "erlang", "load": 1.1, "capacity": 8, "overload": [[4, 0.5]]},
        fits={"tuned": TUNED},
        pins=[{"sets": "0-4:2", "order": "high-first"}],
    ),
    "general, servers": lambda: Workspace(
        describe_item(TITLE, GENERAL)[0], "0+2:1", queue={"kind": "exponential", "servers": 2}
    ),
    "long chain": lambda: Workspace(
        describe_item("", mc.on_off(220, 1, 60, 1))[0], queue={"kind": "exponential", "load": 0.5}
    ),
} | {
    f"MAP, {kind}": lambda kind=kind: Workspace(describe_item("", MAP)[0], queue={"kind": kind})
    for kind in FIRST_SHAPES
}


def without_plotly(html):
    return html[: html.index("</main>")]


def printed(html, capsys):
    lines = "".join(map(unescape, re.findall(r"<code>(.*?)</code>", html, re.DOTALL)))
    assert re.findall(r"(?m)^\s*(?:import|from) .*", lines) == ["import mmpp_core as mc"]
    assert set(re.findall(r"\bmc\.(\w+)", lines)) <= set(mc.__all__)
    names = {}
    exec(lines, names)  # noqa: S102 (the product's own lines)
    return capsys.readouterr().out, names


def tabled(html):
    """By model, its cells in the table of curves and then in that of the queue."""
    found, html = {}, re.sub(r"</?span.*?>", "", html)
    for table in re.findall(r'<th scope="col">Model</th>(.*?)</table>', html.replace("\n", " ")):
        for name, cells in re.findall(r'<th scope="row".*?>(.*?)</th>(.*?)</tr>', table):
            found.setdefault(unescape(name), []).extend(re.findall(r"<td>(.*?)</td>", cells))
    return found


@pytest.mark.parametrize("case", CASES)
def test_the_python_lines_print_the_figures_of_the_report(case, capsys):
    scene = Scene(CASES[case]())
    html = without_plotly(report_html(scene))
    output, names = printed(html, capsys)
    assert model_to_json(names["original"]) == model_to_json(scene.original)
    figures = {}
    for line in output.splitlines():
        name, values = line.split(": ")
        figures.setdefault(name, []).extend(float(v.split()[-1]) for v in values.split(", "))
    shown = tabled(html)
    assert list(shown) == list(figures)
    assert {"Original", "Poisson"} <= set(shown)
    assert ("Aggregated" in shown) == bool(scene.workspace.sets)
    assert ("Tuned model" in shown) == bool(scene.fits)
    assert ("Pinned" in shown) == bool(scene.workspace.pins)
    for name, cells in shown.items():
        assert len(cells) == (9 if scene.queue.capacity else 8)
        for cell, value in zip(cells, figures[name], strict=False):
            text = unescape(cell).split(" ")[0].replace(",", "")
            if text in ("", "0%", "<0.001%"):
                assert value < 1e-5
            elif text.endswith("%"):
                assert float(text[:-1]) == pytest.approx(100 * value, rel=0.05)
            else:
                assert float(text) == pytest.approx(value, rel=6e-4, abs=0)


def test_an_overloaded_queue_says_so_and_the_rest_stands(capsys):
    html = without_plotly(report_html(Scene(Workspace(ON_OFF, "0-3:1", queue={"load": 1.25}))))
    assert "The queue is overloaded. The load is 1.25" in html
    assert len(tabled(html)["Aggregated"]) == 4
    assert "Original: The load is 1.25" in printed(html, capsys)[0]


def test_a_users_text_stays_text():
    html = without_plotly(report_html(Scene(Workspace(ON_OFF, "0-3:1"))))
    assert unescape(re.search(r"<h1>(.*?)</h1>", html)[1]) == TITLE
    plots = re.findall(r'<script type="application/json">(.*?)</script>', html)
    assert len([json.loads(each) for each in plots]) == html.count("<script") == 5
    assert html.count("</script") == 5
    assert "<b>" not in html


def test_a_model_too_large_to_list_is_read_from_its_file(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(script, "MOST_NUMBERS", 10)
    monkeypatch.chdir(tmp_path)
    mc.write_model(GENERAL, "model.json")
    html = without_plotly(report_html(Scene(Workspace(describe_item("", GENERAL)[0]))))
    assert "read_model" in html
    assert f"mean rate {GENERAL.mean_rate:.6g}" in printed(html, capsys)[0]


def test_progress_rises():
    done = []
    report_html(Scene(Workspace(ON_OFF)), lambda share, *_: done.append(share))
    assert len(done) > 3
    assert done == sorted(done)


def test_the_lead_speaks_of_a_tuned_model_and_errors_are_coloured():
    scene = Scene(Workspace(ON_OFF, "0-6:1", fits={"tuned": TUNED}))
    html = without_plotly(report_html(scene))
    worst = percent(mc.curve_errors(scene.original, scene.fits[Role.TUNED]).worst)
    assert f"For the tuned model, of 2 states, the curves are off by at most {worst}," in html
    assert f'<span class="fair">{worst}</span>' in html
    assert list(tabled(html)) == ["Original", "Aggregated", "Heffes' fit", "Tuned model", "Poisson"]
