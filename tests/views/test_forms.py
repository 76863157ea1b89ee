"""A form's texts are judged together, and its refusals name controls and not arguments."""

import re

import pytest

import mmpp_core as mc
from callbacks import multiplexer, queue
from mmpp_core.files import reading_of_text
from mmpp_views.pages.model.renewal_form import read_renewal
from mmpp_views.pages.multiplexer import form as link_form
from mmpp_views.pages.queue import form as queue_form
from mmpp_views.server.transport import explain
from mmpp_views.workspace.drafts import review
from mmpp_views.workspace.state import Workspace

WORK = Workspace({"kind": "example", "name": "voice-60"}).to_json()
CODE = re.compile(r"^[a-z]|[a-z]_[a-z]|\w\[\d|\(\d+,\)|\w=\w|\bPass\b|of (generator|rates)\b")


def on_queue(held=None, **drafts):
    def check(scene):
        queue_form.check(scene.workspace.queue, scene.model)

    work = WORK | {"queue": held or {}}
    return review(work, drafts, queue.form_changes, check, typed=queue_form.FIELDS)


def on_link(held=None, **drafts):
    def check(scene):
        link_form.check(scene.workspace.multiplexer)

    work = WORK | {"multiplexer": held or {}}
    return review(work, drafts, multiplexer.form_changes, check, typed=link_form.FIELDS)


def test_a_refused_text_is_taken_once_another_mends_it():
    assert list(on_link(talk="2000").refused) == ["talk"]
    both = on_link(talk="2000", silence="2000")
    assert both.changes == {"multiplexer.talk": 2000, "multiplexer.silence": 2000}
    assert not both.refused


def test_texts_that_are_valid_only_together_are_taken_beside_one_that_is_not():
    held = {"silence": 100_000}
    slow = {"talk": "200000", "interval": "2000"}
    assert not on_link(held, **slow).refused
    assert all(on_link(held, **{name: text}).refused for name, text in slow.items())
    found = on_link(held, count="many", **slow)
    assert list(found.refused) == ["count"]
    assert found.scene.workspace.multiplexer == held | {"talk": 200_000, "interval": 2000}


def test_a_field_is_checked_even_as_a_choice_hides_it():
    found = on_link(talk="3", source="states")
    assert list(found.refused) == ["talk"]
    assert found.scene.workspace.multiplexer["source"] == "states"


def test_fewer_servers_mend_a_capacity_that_was_too_small():
    found = on_queue({"servers": 4}, capacity="2", servers="1")
    assert (found.scene.queue.capacity, found.scene.queue.servers) == (2, 1)


def refusals():
    numbers = ["0", "-1", "1.5", "2", "2000", "1e9", "1e-300"]
    rows = ["1 1; -1 0; 0 -1", "1 0; -1", "-1 2; -1 0; 0 -1", "1; 1 2; 3", "exponential 1 -1"]
    models = [
        "Q = [-1 1; 1 -1]; rates = [0 0]",
        "birth = [1 2]; death = [1]; rates = [1 2 3]",
        "birth = [0]; death = [1]; rates = [1 2]",
        "\n".join(map(str, range(99))),
    ]
    reviews = [on_queue(**{name: text}) for name in queue_form.FIELDS for text in numbers]
    for kind in queue_form.SHAPES:
        reviews += [on_queue({"kind": kind}, shape=text) for text in numbers + rows]
    for model in ("on-off", "two-state"):
        reviews += [
            on_link({"model": model}, **{name: text})
            for name in ("interval", "talk", "silence", "count")
            for text in numbers
        ]
    yield from (explain(error) for each in reviews for error in each.refused.values())
    for text in models:
        with pytest.raises(mc.InputError) as caught:
            mc.dispersion(reading_of_text(text).process, [1.0])
        yield explain(caught.value)
    blank = dict.fromkeys(("title", "unit", "mean", "scv", "third"), "")
    for text in rows:
        yield from read_renewal("matrix", blank | {"matrix": text})[1].values()


def test_no_refusal_of_a_form_speaks_python():
    messages = set(refusals())
    assert len(messages) > 60
    assert [message for message in messages if CODE.search(message)] == []


def test_the_users_own_words_are_left_in_a_refusal():
    (error,) = on_queue(servers="phases is").refused.values()
    assert "'phases is'" in explain(error)
