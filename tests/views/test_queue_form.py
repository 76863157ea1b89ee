import pytest

import mmpp_core as mc
from mmpp_views.pages.queue.form import changes, check, form_texts, held
from mmpp_views.workspace.model_choice import adopt
from mmpp_views.workspace.models import load_model
from mmpp_views.workspace.queue import KINDS, check_stable, queue_setup
from mmpp_views.workspace.state import Workspace

VOICE = load_model({"kind": "example", "name": "voice-60"})


def typed(**texts):
    description = {}
    for name, text in texts.items():
        changed = changes(name, text, description, VOICE)
        description |= {path.removeprefix("queue."): value for path, value in changed.items()}
        check(description, VOICE)
    return description


@pytest.mark.parametrize("name", mc.example_names())
def test_an_example_starts_with_its_own_service(name):
    model = load_model({"kind": "example", "name": name})
    assert queue_setup({}, model).service == mc.example(name).service


@pytest.mark.parametrize(
    ("kind", "shape", "mean", "scv"),
    [
        ("erlang", "4", 1 / 3, 0.25),
        ("gamma", "0,5", 1 / 3, 2),
        ("empirical", "1, 3", 2, 0.25),
        ("mixed", "Deterministic 1 1; deterministic 3 1", 2, 0.25),
        ("phase-type", "[1 0]; [-2 2; 0 -2]", 1, 0.5),
    ],
)
def test_a_shape_gives_its_service(kind, shape, mean, scv):
    service = queue_setup(typed(kind=kind, shape=shape), VOICE).service
    assert (service.mean, service.scv) == pytest.approx((mean, scv))


@pytest.mark.parametrize("kind", KINDS)
def test_what_the_form_shows_reads_back_as_the_same_queue(kind):
    description = typed(kind=kind, servers="2", load="0.6", capacity="9", overload="5: 0.2, 3: 1/3")
    setup, texts = queue_setup(description, VOICE), form_texts(description, VOICE)
    assert setup.load(VOICE.process) == pytest.approx(0.6)
    assert [(n, each.mean) for n, each in setup.overload] == [
        (3, pytest.approx(1 / 3)),
        (5, pytest.approx(0.2)),
    ]
    assert queue_setup(typed(**{k: v for k, v in texts.items() if v}), VOICE) == setup


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        ({"mean": "-1"}, "above 0"),
        ({"load": ""}, "cannot be empty"),
        ({"servers": "1.5"}, "whole number"),
        ({"capacity": "1e9"}, "limit"),
        ({"load": "1e-300"}, "Check the time unit"),
        ({"capacity": "1,000", "overload": "1001: 1"}, "above the capacity, 1,000"),
        ({"overload": "11"}, "no colon"),
        ({"overload": "3: 1; 3: 2"}, "twice"),
        ({"overload": "3: 0"}, "above 0"),
        ({"kind": "mixed", "shape": "fixed 1"}, "a kind, a mean and a weight"),
        ({"kind": "phase-type", "shape": "1; 2"}, "Row 0"),
        ({"kind": "empirical", "shape": "1 " * 20_000}, "limit"),
    ],
)
def test_bad_text_is_refused_with_the_rule(texts, words):
    with pytest.raises(mc.InputError, match=words):
        typed(**texts)


@pytest.mark.parametrize(("lines", "load"), [(120, 0.8783), (1000, 0.8)])
def test_a_new_model_keeps_the_service_unless_that_would_overload_it(lines, load):
    numbers = {"lines": lines, "mean_on": 581.8, "mean_off": 708.8, "peak_rate": 1 / 20.53}
    description = {"kind": "on-off", "title": "", "unit": "ms", **numbers}
    model = load_model(description)
    queue = adopt(description, Workspace.first(), VOICE)["queue"]
    assert queue_setup(queue, model).load(model.process) == pytest.approx(load, rel=1e-4)


@pytest.mark.parametrize("texts", [{}, {"load": "0.5"}])
def test_more_servers_keep_the_mean_unless_a_load_was_typed(texts):
    numbers = {"lines": 9, "mean_on": 1, "mean_off": 2, "peak_rate": 3}
    own = {"kind": "on-off", "title": "", "unit": "s", **numbers}
    model, work = load_model(own), Workspace(own, queue=typed(**texts))
    description = adopt(own, work, model)["queue"]
    assert held(description) == ("load" if texts else "mean")
    one = queue_setup(description, model)
    changed = changes("servers", "3", description, model)
    three = queue_setup(description | {p.split(".")[1]: v for p, v in changed.items()}, model)
    assert three.service.mean == pytest.approx((3 if texts else 1) * one.service.mean)


def test_a_count_may_have_a_comma_and_so_may_whole_thousands():
    description = typed(
        capacity="2,500", overload="1,200: 0.2", kind="empirical", shape="0,5 1,000"
    )
    assert (description["capacity"], description["overload"]) == (2500, [[1200, 0.2]])
    assert description["shape"] == [0.5, 1]
    assert typed(servers="9", mean="1,000")["mean"] == 1000
    with pytest.raises(mc.InputError, match=r"could be 1250 or 1\.250"):
        typed(mean="1,250")


@pytest.mark.parametrize(
    ("texts", "advice", "remedies"),
    [
        (
            {"mean": "1"},
            "Set “Mean” below 0.759024 ms, set “Servers” to 2 or more, or set a “Capacity”.",
            [{"mean": "0.75"}, {"servers": "2"}, {"capacity": "5"}],
        ),
        (
            {"load": "1.2"},
            "Set the load below 1, or set a “Capacity”.",
            [{"load": "0.99"}, {"capacity": "5"}],
        ),
        (
            {"load": "0.5", "overload": "11: 1.6"},
            (
                "In “Overload thresholds”, give 11 a mean below 0.759024 ms, set “Servers” to 3 or "
                "more, or set a “Capacity” of 11 or more."
            ),
            [{"overload": "11: 0.75"}, {"servers": "3"}, {"capacity": "11"}],
        ),
    ],
)
def test_an_overload_names_fields_that_mend_it(texts, advice, remedies):
    with pytest.raises(mc.OverloadError) as caught:
        check_stable(queue_setup(typed(**texts), VOICE), VOICE.process)
    assert str(caught.value).endswith(advice)
    for remedy in remedies:
        assert queue_setup(typed(**texts | remedy), VOICE).instability(VOICE.process) is None
