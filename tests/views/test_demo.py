"""What a demo holds is what the public functions give."""

import base64
import gzip
import json
import re
from dataclasses import replace

import numpy as np
import pytest

import mmpp_core as mc
import mmpp_views as mv
from mmpp_core.formats import percent
from mmpp_core.queues import FAINT, QueueSetup
from mmpp_views import demo as demos
from mmpp_views.demo import demo_of, positions, results
from mmpp_views.demo.positions import Subject
from mmpp_views.workspace.state import View

LINES = mc.on_off(12, 1.0, 2.0, 3.0, unit="ms")
SETS = "0-2:1, 3-7:2, 8-12:1"
MIXED = mc.superpose(mc.on_off(2, 1.0, 2.0, 3.0), mc.on_off(3, 30.0, 50.0, 1.0))
STIFF = mc.BirthDeathMMPP([1e-4, 50] * 3, [2e-4, 70] * 3, [0, 1, 2, 4, 8, 16, 32])
RING = mc.MMPP(np.roll(np.eye(7), 1, axis=1) - np.eye(7), np.arange(7.0))


def held(demo):
    """Its results, with each frame's ratios."""
    data, codes = map(
        gzip.decompress, map(base64.b64decode, re.findall(r'gzip" id="\w+">([^<]*)', demo.html))
    )
    data = json.loads(data)
    code = data["code"]
    rows = np.frombuffer(codes, "<i2").reshape(-1, code["length"])
    rows = rows.cumsum(axis=1, dtype="i2").cumsum(axis=1, dtype="i2")
    frames = [spot["frame"] for spot in data["spots"] if spot["frame"]]
    for frame, row in zip(frames, rows, strict=True):
        with np.errstate(over="ignore"):
            frame["ratios"] = np.exp(code["finest"] * np.sinh(row / code["steps"]))
    return data, frames


@pytest.mark.parametrize(
    ("process", "sets", "queue"),
    [
        (LINES, SETS, QueueSetup(mc.Deterministic(0.999 / LINES.mean_rate))),
        (LINES, "0-2:1, 9-12:2", QueueSetup(mc.Exponential(0.15), servers=2, capacity=9)),
        (MIXED, "0-1+4:1, 7+10-11:2", QueueSetup(mc.Erlang(2, 0.2))),
        (STIFF, "0-3:2, 4-6:2", QueueSetup(mc.Exponential(0.9 / STIFF.mean_rate))),
        (RING, "0-2:1, 3-6:2", QueueSetup(mc.Deterministic(0.3))),
    ],
    ids=["load near 1", "kept states and loss", "general", "stiff", "cyclic"],
)
def test_each_frame_has_the_figures_of_the_public_functions(process, sets, queue):
    demo = mv.live_demo(process, sets, service=queue)
    data, frames = held(demo)
    assert [frame["sets"] for frame in frames] == list(demo.partitions)
    assert sets in demo.partitions
    assert len(set(demo.partitions)) == len(frames) > 3
    lines = data["figures"]["light wide"]["curves"]["data"]
    f, t, x = (np.array(each["x"]) for each in lines if each["name"] == "Original")

    def figures(model):
        wait = queue.solve(model).wait
        curves = mc.sqsd(model, f), mc.dispersion(model, t), wait.sf(x, atol=FAINT)
        return np.concatenate(curves), wait.mean()

    true, mean = figures(process)
    for frame in frames[:: len(frames) // 6 + 1]:
        small = mc.aggregate(process, frame["sets"]).process
        curves, wait = figures(small)
        seen = curves > 10 * FAINT * (np.arange(len(curves)) >= 320)
        wanted = np.log(curves[seen] / true[seen])
        np.testing.assert_allclose(np.log(frame["ratios"][seen]), wanted, rtol=1e-3, atol=1e-3)
        np.testing.assert_allclose(
            np.log(frame["ratios"][:320]), wanted[:320], rtol=6e-4, atol=1e-8
        )
        assert frame["scores"]["sqsd"][0] == percent(mc.curve_errors(process, small).sqsd)
        assert frame["scores"]["mean"][0] == percent(wait / mean - 1, signed=True)


def test_two_edges_go_everywhere_that_empties_no_set():
    wanted = {
        str(mc.Partition.parse(f"0-{a - 1}:1, {a}-{b - 1}:2, {b}-12:1"))
        for a in range(1, 13)
        for b in range(a + 1, 13)
    }
    assert set(mv.live_demo(LINES, SETS).partitions) == wanted


def test_a_general_model_stands_in_the_row_where_its_sets_are_whole():
    shuffled = np.random.default_rng(0).permutation(12)
    process = mc.MMPP(MIXED.generator[np.ix_(shuffled, shuffled)], MIXED.rates[shuffled])
    sets = f"{mc.StateSet.of(np.flatnonzero(shuffled < 6).tolist()).label}:1"
    assert len(mv.live_demo(process, sets, by="index").edges) == 2
    assert len(mv.live_demo(process, sets).edges) == 1


def test_an_edge_is_named_by_the_state_on_its_right_in_any_row():
    process, sets = mc.MMPP(RING.generator, [3, 6, 0, 5, 1, 4, 2]), "2+4+6:1, 0-1+3+5:1"
    demo = mv.live_demo(process, sets, edges=0, by="rate")  # The row is 2 4 6 | 0 5 3 1.
    assert demo.edges == mv.live_demo(process, sets, by="rate").edges == (0,)
    assert "in order of rate, the edge at 0 moves from 4 to 1," in demo.summary
    with pytest.raises(mc.InputError, match=r"no edge at 3\..* Use one of 2, 0, 7\."):
        mv.live_demo(process, sets, edges=3, by="rate")
    with pytest.raises(mc.InputError, match="states on its left, in order of rate"):
        mc.sweep_edge(process, sets, 2, by="rate")


def test_the_forecast_counts_the_states_that_the_outer_edges_keep():
    process, queue = mc.on_off(199, 1.0, 2.0, 1.0), QueueSetup(mc.Deterministic(0.005))
    subject = Subject(process, mc.Partition.parse("0-199:2"), queue, "high-first", View())
    assert len(positions.grid_of(subject, None).places) < 1500


def test_a_demo_that_costs_more_than_its_forecast_is_thinned(monkeypatch):
    solve, solved = results.try_partitions, []

    def counted(process, partitions, *arguments, **options):
        solved.extend(partitions)
        return solve(process, partitions, *arguments, **options)

    monkeypatch.setattr(results, "try_partitions", counted)
    monkeypatch.setattr(results, "thread_time", lambda: 2.0 * len(solved))
    demo = mv.live_demo(LINES, SETS)
    assert SETS in demo.partitions
    assert len(solved) == len(demo.partitions) < 66 / 2
    assert "2 states at a time" in demo.summary


def test_a_large_model_is_thinned_but_holds_its_own_sets(monkeypatch):
    monkeypatch.setattr(positions, "MOST_PLACES", 60)
    sets = "0-600:1, 601-733:2, 734-1999:1"
    demo = mv.live_demo(mc.on_off(1999, 1.0, 2.0, 1.0), sets)
    assert sets in demo.partitions
    assert 40 < len(demo.partitions) <= 60
    assert re.search(r"\d{3} states at a time", demo.summary)[0] in demo.html


def test_a_file_that_would_be_too_large_is_thinned(monkeypatch):
    whole = mv.live_demo(LINES, SETS)
    monkeypatch.setattr(demos, "MOST_BYTES", len(whole.html.encode()) - 1)
    thinned = mv.live_demo(LINES, SETS)
    assert len(thinned.html.encode()) <= demos.MOST_BYTES
    assert {SETS} < set(thinned.partitions) < set(whole.partitions)


def test_edges_stay_within_the_zoom():
    queue, view = QueueSetup(mc.Exponential(0.05)), View(zoom=(4.5, 10.2))
    subject = Subject(LINES, mc.Partition.parse(SETS), queue, "high-first", view)
    demo = demo_of(subject, None, "", "", print)
    assert demo.summary.startswith("The edge at 8 moves from 5 to 10,")
    with pytest.raises(mc.InputError, match=r"3 is out of view\. Zoom out"):
        demo_of(subject, 3, "", "", print)


def test_a_position_that_fails_is_marked_and_has_no_frame(monkeypatch):
    solve = results.try_partitions

    def failing(*arguments, **options):
        found = solve(*arguments, **options)
        return [replace(t, failure="No.") if "10-12" in str(t.partition) else t for t in found]

    monkeypatch.setattr(results, "try_partitions", failing)
    demo = mv.live_demo(LINES, SETS, edges=8)
    lost = [spot for spot in held(demo)[0]["spots"] if not spot["frame"]]
    assert [(spot["place"], spot["worst"]) for spot in lost] == [([10], None)]
    assert demo.summary.endswith("8 partitions. Another 1 could not be computed.")


def test_a_run_that_cannot_be_trusted_is_marked_at_every_position():
    queue = QueueSetup(mc.Deterministic(1.999 / LINES.mean_rate), servers=2, customers=2000)
    demo = mv.live_demo(LINES, "0-9:2, 10-12:1", service=queue)
    assert "simulated" in demo.warnings[0] in demo.html
    assert "Original" in demo.warnings[1]
    assert {tuple(spot["errors"][1:]) for spot in held(demo)[0]["spots"]} == {(None, None)}
    for frame in held(demo)[1]:
        assert frame["scores"]["mean"][0].endswith("?")
        assert frame["scores"]["warnings"][0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"edges": 5}, "no edge at 5.* Use one of 0, 3, 8, 13"),
        ({"edges": [0, 3, 8]}, "one or two"),
        ({"edges": []}, "one or two"),
        ({"edges": "3"}, "An edge"),
        ({"sets": "0-12:keep"}, "Make a set"),
        ({"sets": "0:1, 1:1, 2-12:1", "edges": 1}, "no room"),
        ({"caption": "x" * 2001}, "2,001 characters, and its limit is 2,000"),
        ({"title": 7}, "must be text"),
        ({"service": mc.Exponential(1.0)}, "grows without bound"),
        ({"service": 0.5}, "service"),
        ({"process": mc.MAP([[-2, 1], [0, -3]], [[0, 1], [3, 0]]), "sets": "0-1:1"}, "an MMPP"),
    ],
)
def test_what_makes_no_demo_is_refused(options, message):
    with pytest.raises(mc.InputError, match=message):
        mv.live_demo(**{"process": LINES, "sets": SETS} | options)
