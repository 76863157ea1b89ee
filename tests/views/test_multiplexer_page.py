"""The Multiplexer page's form, answers and plots."""

import json
import math
from dataclasses import replace

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.files.models.as_json import model_to_json
from mmpp_views.pages.multiplexer import check, content, curves, form, plots, studies
from mmpp_views.pages.multiplexer.adoption import adoption, obstacle
from mmpp_views.pages.multiplexer.answer import answers
from mmpp_views.pages.multiplexer.case import Case, case_of
from mmpp_views.pages.multiplexer.presets import OWN, PRESETS
from mmpp_views.server.jobs import silent
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import CUSTOMERS, View, Workspace

FIT = {"model": "two-state"}
# A packet takes 1 ms.
STATES = {"source": "states", "size": 125, "link": 1, "count": 5}
POISSON = STATES | {"matrices": "Q = [0]; rates = [0.1]"}
BURSTY = STATES | {"matrices": "Q = [-0.1 0.1; 0.3 -0.3]; rates = [0 0.4]", "target": "overflow"}
THREE = PRESETS["three-state"][1]


def scene_of(case, **results):
    return Scene(replace(Workspace.first(), multiplexer=case), results=results)


def words(part):
    if part is None or isinstance(part, str):
        return part or ""
    return "".join(map(words, part)) if isinstance(part, list) else words(part.children)


def said(case):
    return words(content.answer(scene_of(case), answers(scene_of(case), silent)))


def traces(plot):
    return {trace["name"]: trace for trace in plot.figure["data"]}


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_is_recognised_and_its_texts_read_back(name):
    case = Case.read(PRESETS[name][1])
    texts = form.form_texts(case)
    assert texts["preset"] == name
    assert case.stable
    for field in form.FIELDS:
        change = form.changes(field, texts[field], PRESETS[name][1])
        assert change == {f"multiplexer.{field}": getattr(case, field)}
    assert form.form_texts(case.with_count(7))["preset"] == OWN


@pytest.mark.parametrize("text", ["0.001", "1e-3", "0.1%", "1 in 1,000", "1/1000"])
def test_a_probability_may_be_written_in_several_ways(text):
    assert form.changes("share", text, {}) == {"multiplexer.share": pytest.approx(1e-3)}


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("count", "2.5", "whole number"),
        ("count", "", "cannot be empty"),
        ("link", "0", "above 0"),
        ("link", "fast", "fast"),
        ("data", "-1", "data traffic is -1"),
        ("share", "2", "1e-12 to 0.5"),
        ("share", "1 in 0", "1e-12 to 0.5"),
        ("talk", "3", "The talk spurt is 3"),
        ("silence", "2", "too regular.*must be above 1"),
    ],
)
def test_bad_text_is_refused_with_its_reason(name, text, message):
    with pytest.raises(mc.InputError, match=message):
        form.check({name: form.changes(name, text, {})[f"multiplexer.{name}"]})


def test_bad_matrices_are_refused():
    with pytest.raises(mc.InputError, match="sums to"):
        form.check(STATES | {"matrices": "Q = [-1 2; 1 -1]; rates = [1 2]"})


def test_poisson_sources_get_the_answers_of_the_mm1_queue():
    found = answers(scene_of(POISSON | {"target": "overflow", "buffer": 20}), silent)
    assert found["chance"]["value"] == pytest.approx(0.5**20, rel=1e-9)
    assert found["sources"]["value"] == math.floor(10 * 1e-3 ** (1 / 20))
    assert found["buffer"]["value"] == math.ceil(math.log2(1000))
    assert found["rate"]["value"] == pytest.approx(0.5 / 1e-3 ** (1 / 20), rel=1e-5)


def test_the_curves_of_poisson_sources_are_those_of_the_mm1_queue():
    scene = scene_of(POISSON)
    delay = traces(plots.delay_plot(scene))["Sources"]
    load = np.array(delay["x"]) / 10
    assert delay["y"] == pytest.approx(np.log(1000 * load) / (1 - load), rel=1e-6)
    tail = traces(plots.case_plot("tails", scene))["Sources"]
    assert tail["y"] == pytest.approx(0.5 * np.exp(-0.5 * np.array(tail["x"])), rel=1e-5)
    overflow = traces(plots.case_plot("overflow", scene))["Sources"]
    assert overflow["y"] == pytest.approx(0.5 ** np.array(overflow["x"]), rel=1e-6)


def test_data_beside_sources_is_a_poisson_stream_in_the_same_queue():
    case = BURSTY | {"data": 200, "buffer": 30}
    found, source = answers(scene_of(case), silent), Case.read(case).sender

    def overflow(count):
        process = mc.superpose(mc.identical(source, count), mc.poisson(0.2))
        return mc.solve_queue(process, mc.Exponential(1)).length.sf(29)

    most = found["sources"]["value"]
    assert found["chance"]["value"] == pytest.approx(overflow(5), rel=1e-6)
    assert overflow(most) <= 1e-3 < overflow(most + 1)
    assert found["sources"]["poisson"] == math.floor(10 * 1e-3 ** (1 / 30) - 2)


def test_an_overloaded_link_says_what_would_do():
    text = said(FIT | {"count": 150})
    assert "The link is overloaded with your 150 lines: the load is 1.098" in text
    assert "Up to 109 lines fit" in text
    rate = float(text.partition("rate for 150 lines")[2].split()[0])
    assert "The target is met" in said(FIT | {"count": 150, "link": rate})
    with pytest.raises(mc.InputError, match="grows without bound"):
        plots.case_plot("tails", scene_of(FIT | {"count": 150}))


def test_the_sweep_stops_short_of_a_link_that_is_all_but_full():
    case = Case.read(PRESETS["bursts"][1])
    assert (case.most_stable, curves.swept_counts(case)[-1]) == (24, 23)
    assert curves.swept_counts(case.with_count(24))[-1] == 24


def test_a_target_that_cannot_be_met_says_so():
    assert "No source fits on this link" in said(BURSTY | {"buffer": 1})
    assert "The target is missed with your 5 sources" in said(BURSTY | {"buffer": 1})
    alone = said(POISSON | {"count": 1, "wait": 1})
    assert f"probability {0.1 * math.exp(-0.9):.4g}" in alone
    assert "Most sources on 1 Mb/s0" in alone
    assert "is missed" not in alone


def from_header(process, sets="", fits=None):
    model, _ = describe_item("Mine", process)
    changes = form.from_header(Scene(Workspace(model, sets, fits=fits or {})))
    return Case.read({path.partition(".")[2]: value for path, value in changes.items()})


@pytest.mark.parametrize(("unit", "in_ms"), [("", 1), ("s", 1e3), ("hours", 3.6e6)])
def test_the_model_in_the_header_becomes_the_one_source_in_ms(unit, in_ms):
    generator = np.array([[-3, 1, 2], [1e-9, -1e-9, 0], [5, 1, -6]]) / 7
    case = from_header(mc.MMPP(generator, [0, 1 / 3, 40], unit=unit))
    assert (case.count, case.voice) == (1, False)
    np.testing.assert_allclose(case.sender.generator * in_ms, generator, rtol=1e-5)
    np.testing.assert_allclose(case.sender.rates * in_ms, [0, 1 / 3, 40], rtol=1e-5)


def test_a_large_model_in_the_header_gives_its_reduction_or_says_why_not():
    large = mc.on_off(30, 1, 2, 0.1)
    case = from_header(large, "0-30:2")
    assert (case.sender.n_states, case.sender.mean_rate) == (2, pytest.approx(1, rel=1e-5))
    assert "aggregated" in case.matrices
    tuned = {"tuned": model_to_json(mc.on_off(2, 1, 2, 1.5))}
    assert from_header(large, "0-30:2", tuned).sender.n_states == 3
    with pytest.raises(mc.InputError, match=r"has 31 states.*Aggregate page"):
        from_header(large)
    with pytest.raises(mc.InputError, match="'slot', whose length is not known"):
        from_header(mc.poisson(1, unit="slot"))


def test_a_few_eigenvalues_are_ranked_in_whole_numbers():
    ranks = plots.case_plot("eigenvalues", scene_of(BURSTY)).figure["layout"]["xaxis"]
    assert (ranks.get("type"), ranks["dtick"]) == (None, 1)


def test_the_models_are_compared_in_the_usual_order_with_a_word_on_poisson(monkeypatch):
    monkeypatch.setitem(CUSTOMERS, View.packets, 50_000)
    case = {"count": 12, "link": 0.17}
    found = {studies.COMPARISON.name: {"value": studies.comparison(scene_of(case), silent)}}
    table, note, *_ = content.comparison_table(scene_of(case, **found))
    names = [row.children[0].children[1] for row in table.children.children[1].children]
    assert (names[:2], names[-1]) == (["Real lines", "On-off model"], "Poisson")
    assert "on 170 kb/s" in words(note)
    assert "Poisson only seems best" in words(note)

    def errors(interval):
        found[studies.COMPARISON.name]["value"]["intervals"]["mean"] = interval
        rows = content.comparison_table(scene_of(case, **found))[0].children.children[1].children
        return {
            (e.children, e.className) for e in (row.children[4].children[1] for row in rows[1:])
        }

    assert all(
        text.endswith("%, could be noise") and not colour for text, colour in errors([0, None])
    )
    assert all(text.endswith("%") and colour for text, colour in errors([0, 0]))


def test_the_two_state_fit_names_its_limit():
    assert "Choose the on-off model for an estimate" in said(FIT | {"link": 1e5})


def test_too_many_states_are_counted_at_once_and_estimated():
    case = THREE | {"count": 200, "link": 450}
    assert "20,301 lumped states" in words(content.answer(scene_of(case), {}))
    assert "An estimated" in said(case)
    assert "1,500" in obstacle(Case.read(case))
    found = {curves.HERE.name: {"value": curves.at_this_count(scene_of(case), silent)}}
    rough = traces(plots.case_plot("overflow", scene_of(case, **found)))
    assert list(rough) == ["Eigenvalue estimate", "Poisson", "Target"]
    z = mc.dominant_eigenvalue(Case.read(case).sender, 200, 37.5)
    line = rough["Eigenvalue estimate"]
    assert line["y"] == pytest.approx(z ** np.array(line["x"]), rel=1e-6)


@pytest.mark.parametrize("case", [{"count": 20, "link": 0.4, "data": 90}, BURSTY | {"data": 100}])
def test_the_adopted_model_has_the_same_load(case):
    changes = adoption(scene_of(case), silent)["edit"]
    opened = Scene(Workspace(changes["model"], changes["sets"], queue=changes["queue"]))
    opened.check()
    assert opened.original.n_states == case["count"] + 1
    assert opened.queue.load(opened.original) == pytest.approx(case_of(scene_of(case)).load)


def test_simulated_sources_lie_on_their_curve(monkeypatch):
    monkeypatch.setitem(CUSTOMERS, View.packets, 300_000)
    case = BURSTY | {"buffer": 6}
    found = json.loads(json.dumps(check.check(scene_of(case), silent), allow_nan=False))
    exact = answers(scene_of(case), silent)["chance"]["value"]
    assert found["chance"][0] == pytest.approx(exact, rel=0.1)
    scene = scene_of(case, **{check.CHECK.name: {"value": found}})
    assert "Sources, simulated" in traces(plots.case_plot("overflow", scene))
    assert "95% confidence" in words(content.simulation_notes(scene))


def test_sources_and_data_are_drawn_and_simulated_apart(monkeypatch):
    monkeypatch.setitem(CUSTOMERS, View.packets, 300_000)
    monkeypatch.setattr(check, "swept_counts", lambda case: [])
    scene = scene_of(BURSTY | {"count": 2, "data": 400, "target": "wait", "wait": 2})
    found, drawn = check.check(scene, silent), traces(plots.case_plot("tails", scene))
    assert found["chance"][0] == pytest.approx(answers(scene, silent)["chance"]["value"], rel=0.03)
    for role, name in (("REAL", "Sources"), ("DATA", "Data packets")):
        x, simulated = (column[0] for column in found["tails"][role][:2])
        assert simulated == pytest.approx(
            np.interp(x, drawn[name]["x"], drawn[name]["y"]), rel=0.03
        )
    assert drawn["Sources"]["y"][0] > 1.1 * drawn["Data packets"]["y"][0]


def test_each_figure_of_the_voice_paper_has_a_card(monkeypatch):
    found = studies.voice_figures(scene_of({}), silent)
    assert len(found["panels"]) == len(studies.TABS["voice"][1])
    scene = scene_of({}, **{studies.FIGURES.name: {"value": found}})
    assert plots.study_plot("voice", 5, scene).name == "tail-of-the-wait-125-lines"

    monkeypatch.setitem(CUSTOMERS, View.packets, 20_000)
    run = json.loads(json.dumps(studies.simulated_figures(scene, silent), allow_nan=False))
    scene = scene_of({}, **scene.results, **{studies.SIMULATED.name: {"value": run}})
    assert "Real lines, simulated" in traces(plots.study_plot("voice", 1, scene))
