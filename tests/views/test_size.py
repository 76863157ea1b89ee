"""The Size page's views, without a browser."""

import io
import json
from dataclasses import replace
from html import unescape
from pathlib import Path

import pandas as pd
import pytest
from plotly.io.json import to_json_plotly

import mmpp_core as mc
from mmpp_views.figures.theme import LIGHT
from mmpp_views.pages.sharing.work import Work, link_of, read_link, read_work_file, work_file
from mmpp_views.pages.size import content, form, jobs
from mmpp_views.pages.size.plots import DRAWINGS
from mmpp_views.report import report_html
from mmpp_views.server.jobs import PendingError, silent
from mmpp_views.workspace.items import keep_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Workspace
from tests.views.test_data import scene_of, uploaded

# Each minute from 09:00, requests come 1 s apart and take 10 s: 3 of them, and from 10:00, 5.
LOG = "time,service_s,tokens\n" + "".join(
    f"2025-01-06 {hour}:{minute:02d}:{second:02d}.{minute + 1:03d},10,100\n"
    for hour, together in (("09", 3), ("10", 5))
    for minute in range(60)
    for second in range(together)
)
UNTIMED = LOG.replace("service_s", "other")
TIGHT = {"target": "1 in 10 waits at all"}
SOURCE = {"kind": "on-off", "title": "<b>Web", "unit": "s", "lines": 2, "mean_on": 9}
SOURCE |= {"mean_off": 20, "peak_rate": 4}


def asking(size, log=LOG, **options):
    return scene_of(uploaded(log, column="time", **options), size=size, model=SOURCE, sets="")


def done(job, scene):
    """As the result reaches the browser."""
    return json.loads(json.dumps(job.task(scene, silent), allow_nan=False))


def shown(build, scene):
    results = {job.name: {"value": done(job, scene)} for job in (jobs.SIZE, jobs.GROW)}
    return str(json.loads(to_json_plotly(build(replace(scene, results=results)))))


def test_a_log_needs_a_server_for_each_request_that_overlaps():
    found = done(jobs.SIZE, asking(TIGHT))
    assert found["sentence"] == "This trace needs 5 servers, so that at most 1 in 10 waits at all."
    assert dict(found["facts"])["Each half alone"] == "3 and 5"
    curve, waits, hours = (dict(each.draw(found, LIGHT).columns) for each in DRAWINGS.values())
    shares = dict(zip(curve["Servers"], curve["Trace: Share that waits too long"], strict=True))
    assert [shares[n] for n in (3, 4, 5)] == pytest.approx([2 / 8, 1 / 8, 0])
    assert (sum(waits["Requests"]), max(waits["Longest wait (s)"])) == (480, 0)
    assert (hours["Hour of the day"].tolist(), hours["Servers"].tolist()) == ([9, 10], [3, 5])


def test_each_requests_wait_is_in_the_file_and_the_longest_in_the_plot():
    scene = asking({"target": "13% wait at all"})
    saved = done(jobs.WAITS, scene)
    table = pd.read_csv(io.StringIO(saved["items"][saved["item"]]))
    assert [*table] == ["Time (s)", "Service time (s)", "Wait (s)", "Missed the target"]
    assert table["Wait (s)"].tolist() == pytest.approx([0] * 180 + [0, 0, 0, 0, 6] * 60)
    stretches = done(jobs.SIZE, scene)["waits"]
    assert (max(stretches["longest"]), sum(stretches["missed"])) == pytest.approx((6, 60))


@pytest.mark.parametrize(
    ("size", "log", "options", "need"),
    [
        ({}, LOG, {"hours": "9-10"}, 3),
        ({}, UNTIMED, {"service_sum": "tokens*0.01 + other*0.05"}, 2),
        ({"service": "deterministic"}, LOG, {}, 5),
        ({"service": "deterministic", "mean": "2.5"}, UNTIMED, {}, 3),
        ({"quantity": "speed", "servers": "2"}, LOG, {}, pytest.approx(5, rel=1e-4)),
        ({"quantity": "tokens", "refill": "0.1", "rejected": "10%"}, UNTIMED, {}, 5),
    ],
)
def test_the_controls_reach_the_question(size, log, options, need):
    assert jobs.Search(asking(TIGHT | size, log, **options), silent).found.value == need


def test_a_model_has_the_librarys_answer_and_growth():
    scene = asking({"source": "model", "service": "exponential", "mean": "2", "factor": "3"})
    expected = mc.least_servers(mc.on_off(2, 9, 20, 4, unit="s"), mc.Exponential(2), 0.01)
    found = done(jobs.SIZE, scene)
    assert (found["sentence"], found["warnings"]) == (expected.sentence, [])
    assert found.keys() & DRAWINGS.keys() == {"curve"}
    words = shown(content.growth, scene)
    for row in expected.growth(factor=3).itertuples():
        assert words.index(row.label) < words.index(
            f"{row.servers} servers", words.index(row.label)
        )
        assert row.fits in words


def test_a_made_up_service_time_and_a_fits_verdict_are_warned_of():
    scene = asking({"source": "model", "quantity": "speed"})
    (warning,) = jobs.Search(scene, silent).answer()["warnings"]
    assert "not a measured one" in warning
    fit = mc.fit_mmpp(jobs.Search(asking(TIGHT), silent).found.arrivals, states=1).process
    item = {"kind": "item", "title": "", "item": keep_item(mc.files.model_to_json(fit))}
    scene = scene_of({}, size={"source": "model"}, model=item, sets="", queue={"mean": 1})
    assert fit.verdict[:40] in shown(content.answer, scene)


@pytest.mark.parametrize(
    ("size", "log", "options", "words"),
    [
        ({}, UNTIMED, {}, "no service times. Pick their column, or type a sum"),
        ({"service": "gamma"}, UNTIMED, {}, "Type a “Mean”"),
        ({}, LOG, {"service_sum": "tokens*-1"}, "^(?!.*Data page).*[Ll]ine 2"),
        ({}, LOG, {"hours": "noon"}, "^“Hours” is 'noon'"),
        ({}, LOG, {"start": "soon"}, "corrected on the Data page. “From”"),
        ({"target": "1 in 1,000 waits over 1 s"}, LOG, {}, "480 requests, too few"),
        ({"target": "1% over 3 ticks"}, LOG, {}, "no known unit"),
        ({"quantity": "tokens"}, LOG, {}, "Type a “Refill rate”.* 0.06"),
    ],
)
def test_a_question_without_an_answer_gets_a_remedy(size, log, options, words):
    with pytest.raises(mc.InputError, match=words):
        jobs.size(asking(size, log, **options), silent)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("target", "fast", "not understood"),
        ("target", "1%", "names no wait"),
        ("target", "0% over 1 s", "share of 0"),
        ("rejected", "1% over 1 s", "nothing waits"),
        ("mean", "-1", "“Mean” is -1"),
        ("servers", "2.5", "number of servers is 2.5"),
        ("factor", "9" * 300, "200 characters"),
    ],
)
def test_a_bad_text_is_refused_at_its_field(name, text, words):
    with pytest.raises(mc.InputError, match=words):
        form.changes(name, text, scene_of({}))


def test_a_plot_waits_for_its_part_unless_the_job_was_cancelled():
    partials = []
    jobs.size(asking(TIGHT), lambda done, note="", partial=None: partials.append(partial))
    first = {"value": next(filter(None, partials))}
    assert jobs.answered(scene_of({}, results={jobs.SIZE.name: first}))["value"] == 5
    for outcome, error in ((first, PendingError), (first | {"error": "Cancelled."}, mc.InputError)):
        with pytest.raises(error):
            jobs.answered(scene_of({}, results={jobs.SIZE.name: outcome}), "curve")


def test_the_question_goes_into_links_and_files_and_a_damaged_one_does_not():
    work = replace(Workspace.first(), size=TIGHT | {"source": "model"})
    assert read_link(link_of(Work.of(work))).workspace.size == work.size
    assert read_work_file(work_file(Work.of(work))).workspace.size == work.size
    for size in ({"source": "moon"}, {"target": 3}, {"mean": "x"}, [1]):
        with pytest.raises(mc.InputError):
            read_link(link_of(Work.of(replace(work, size=size))))
    released = Path(__file__).parents[1] / "data" / "released" / "work-1.mmpp.json"
    assert form.settings_of(Scene(read_work_file(released.read_bytes()).workspace)) == form.USUAL


def test_a_report_has_the_answer_only_if_the_page_was_used():
    def body(scene):
        return report_html(scene).partition("<main>")[2].partition("</main>")[0]

    assert "<h2>Size" not in body(asking({}))
    assert "needs 5 servers" in body(replace(asking({}), arguments={"sized": True}))
    assert "Pick their column" in body(asking(TIGHT, UNTIMED))
    assert "<b>Web" not in body(asking({"source": "model", "quantity": "speed"}))
    section = unescape(body(asking(TIGHT)).partition("<h2>Size")[2])
    assert all(each.caption in section for each in DRAWINGS.values())
    assert "Higher bursts: " in section


def test_the_page_says_when_long_services_cross_the_hours():
    short, long = (
        done(jobs.SIZE, asking(TIGHT, LOG.replace(",10,", f",{s},"))) for s in (10, 3000)
    )
    (warning,) = long["hours"]["attrs"]["warnings"]
    assert warning in long["warnings"]
    assert not short["hours"]["attrs"]["warnings"]
