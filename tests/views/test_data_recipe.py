"""The Data page shows the reader's recipe and questions, and each part has a control."""

import io
import json
import re
import subprocess
import sys
from dataclasses import fields
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

import mmpp_core as mc
from mmpp_core.files import TraceOptions
from mmpp_core.models import per_second
from mmpp_views.pages.burstiness.samples import read_times
from mmpp_views.pages.data import content, form, plots, recipe
from mmpp_views.pages.data.survey import SURVEY
from mmpp_views.server.jobs import silent
from tests.views.test_data import after_jobs, scene_of, uploaded

ROOT = Path(__file__).parents[2]
TRACES = ROOT / "tests" / "data" / "traces"
EXPECTED = json.loads((TRACES / "expected.json").read_text())
UNREADABLE = {"capture.pcap": "packet capture", "functions_by_minute.csv": "across the rows"}
CODE = re.compile(r"\w=['\"TF]|\b(time_format|day_first|\w+_column)\b|(ive|with) (kind|unit|width)")


def surveyed(data, **options):
    scene = after_jobs(uploaded(data) | {"options": options})
    return scene, SURVEY.result(scene)


def summary(scene):
    return str(json.loads(to_json_plotly(content.summary(scene))))


def workbook():
    book, file = openpyxl.Workbook(), io.BytesIO()
    for sheet, events in ((book.active, 6), (book.create_sheet("Tuesday"), 9)):
        for row in ["time", *(k**1.5 for k in range(events))]:
            sheet.append([row])
    book.save(file)
    return file.getvalue()


def test_every_option_of_the_reader_has_a_control():
    texts = dict.fromkeys(recipe.LABELS.keys() - {"service_sum"}, "1")
    assert recipe.arguments(texts).keys() == {each.name for each in fields(TraceOptions)}


@pytest.mark.parametrize("name", EXPECTED)
def test_a_real_tools_file_is_read_rightly_or_after_the_first_answer(name):
    data, expected = (TRACES / name).read_bytes(), EXPECTED[name]
    scene, found = surveyed(data)
    if name in UNREADABLE:
        assert UNREADABLE[name] in summary(scene)
        return
    if "error" in found:
        assert expected["may_ask"]
        scene, found = surveyed(data, **dict(found["answers"][:1]))
    assert found["events"] == expected["events"]
    rate = found["mean_rate"] * per_second(found["unit"])
    assert rate == pytest.approx(expected["mean_rate_per_s"], rel=1e-3)
    assert "Rows used" in summary(scene)
    assert form.control_settings(scene, found)["start"]["label"] == f"From ({found['unit']})"
    assert plots.rate_plot(scene).figure["data"]


def test_the_recipe_gives_the_tool_and_the_rows_left_out_and_its_controls_show_it():
    scene, found = surveyed((TRACES / "k6_metrics.csv").read_bytes(), end="10 s")
    said = summary(scene)
    assert re.search(r"252 \(.*metric_name.* is not .*http_reqs", said)
    assert "outside “From” and “To”" in said
    assert said.count("results") == 1
    shown = {
        name: each["placeholder"] for name, each in form.control_settings(scene, found).items()
    }
    assert (
        shown.items()
        >= {
            "tool": "k6's results",
            "start": "The start: 1738584000",
            "encoding": "utf-8",
            "separator": "Comma",
            "where_column": "metric_name",
            "where_value": "http_reqs",
            "stamp": "A request's end",
        }.items()
    )


QUESTIONS = {
    "kind": ("3\n1\n4\n1\n5\n", "counts", 14),
    "column": ("a,b\n" + "".join(f"{k**1.5},{k**1.2}\n" for k in range(9)), "b", 9),
    "day_first": ("time\n01/02/2024 10:00\n02/02/2024 11:30\n03/02/2024 09:00\n", "day", 3),
    "decimal": ("time;x\n1.250;a\n2.500;b\n4.750;c\n", ".", 3),
    "absent": ("second,count\n" + "".join(f"{k + k // 9},1\n" for k in range(30)), "empty", 30),
    "sheet": (workbook(), "Tuesday", 9),
    "separator": ("time,x\n1.5,a\n2.5,b\n" + "3.5,c\n" * 300 + "4,d,e,f\n", None, None),
    "duration_column": (
        "end_time,latency_ms,duration_ms\n"
        + "".join(f"2024-03-03 10:00:{k * k:02},{k},{2 * k}\n" for k in range(7)),
        "duration_ms",
        7,
    ),
}


@pytest.mark.parametrize("control", QUESTIONS)
def test_a_question_names_and_marks_its_control_and_an_answer_settles_it(control):
    data, answer, events = QUESTIONS[control]
    scene, found = surveyed(data)
    assert f"“{recipe.LABELS[control]}”" in found["error"]
    assert not CODE.search(found["error"])
    assert form.control_settings(scene, found)[control]["className"] == "asked"
    for name, text in found["answers"]:
        assert text in recipe.CHOICES.get(name, [text])
    if answer:
        assert [control, answer] in found["answers"]
        assert surveyed(data, **{control: answer})[1]["events"] == events


@pytest.mark.parametrize(
    ("control", "text"),
    [
        *[("start", "soon"), ("end", "-1"), ("width", "0"), ("unit", "slot")],
        *[("encoding", "runes"), ("time_format", "%Y"), ("sheet", "a"), ("duration_column", "b")],
        ("where_value", "/nowhere"),
    ],
)
def test_a_bad_text_is_refused_in_the_name_of_its_control(control, text):
    options = {"where_column": "path", "where_value": "/login", control: text}
    found = SURVEY.result(after_jobs({"options": options}))
    assert f"“{recipe.LABELS[control]}”" in found["error"]
    assert control in found["controls"]
    assert not CODE.search(found["error"])


def test_each_part_of_the_recipe_can_be_overridden():
    rows = "".join(f"{k * k:02}s10h00m:{k}:{1000 * k}\n" for k in range(7))
    options = {"encoding": "shift-jis", "separator": ":", "time_format": "%Ss%Hh%Mm"}
    options |= {"column": "時刻", "duration_column": "took_ms", "service_sum": "n*0.5"}
    _, found = surveyed(f"時刻:n:took_ms\n{rows}".encode("shift-jis"), **options)
    assert (found["events"], found["duration"], max(found["services"])) == (7, 30, 3)
    k6 = (TRACES / "k6_metrics.csv").read_bytes()
    assert surveyed(k6, tool="none", column="timestamp", kind="times")[1]["events"] == 280


def test_half_a_filter_marks_the_other_half():
    scene = after_jobs({"options": {"where_value": "/login"}})
    settings = form.control_settings(scene, SURVEY.result(scene))
    assert settings["where_column"]["placeholder"] == "Choose a column"


def test_parquet_is_read():
    times = pd.to_datetime([k * k for k in range(50)], unit="s")
    _, found = surveyed(pd.DataFrame({"at": times, "path": "/"}).to_parquet())
    assert (found["events"], found["duration"], found["columns"]) == (50, 49**2, ["at", "path"])


@pytest.mark.parametrize(("unit", "low"), [("s", 5), (None, 300)])
def test_a_second_drag_keeps_what_the_axis_shows(unit, low):
    """In seconds, the axis is in minutes."""
    data = "\n".join(str(7000.5 + k + k % 2 / 4) for k in range(1200))
    options = {"kind": "times", "unit": unit}
    for high, events in ((3 * low, 600), (2 * low, 300)):
        changes = plots.dragged(surveyed(data, **options)[0], low, high)
        options |= {path.rpartition(".")[2]: text for path, text in changes.items()}
        scene, found = surveyed(data, **options)
        assert found["events"] == events
        axis = plots.rate_plot(scene).figure["layout"]["xaxis"]
        assert axis["range"] == pytest.approx((low, high), rel=0.01)


def test_the_last_releases_options_keep_their_meaning():
    rows = "".join(f"0{k}/02/2024 10:00;{'ab'[k % 2]};0,{k}\n" for k in range(1, 10))
    options = {"column": "time", "kind": "times", "unit": "day", "day_first": "day"}
    options |= {"start": "1", "end": "08/02/2024", "where_column": "x", "where_value": "b"}
    options |= {"service_column": "busy", "decimal": ",", "width": None, "sheet": None}
    _, found = surveyed(f"time;x;busy\n{rows}", **options)
    assert (found["duration"], found["services"]) == (4, [0.3, 0.5, 0.7])


def test_the_burstiness_page_sends_a_question_to_the_data_page():
    with pytest.raises(mc.InputError, match=r"on the Data page\..*Give “It holds” as"):
        read_times(scene_of(uploaded("3\n1\n4\n1\n5\n") | {"options": {}}), silent)


def test_the_first_screen_does_not_load_pandas():
    script = """if True:
        import sys, app
        for path in ("/", "/_dash-layout", "/_dash-dependencies"):
            assert app.server.test_client().get(path).status_code == 200
        assert not {"pandas", "pyarrow"} & set(sys.modules)"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)
