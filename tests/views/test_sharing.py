"""Links and work files, whole and damaged."""

import base64
import json
import zlib
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_views.pages.sharing import work as sharing
from mmpp_views.pages.sharing.work import Work, link_of, read_link, read_work_file, work_file
from mmpp_views.workspace.models import describe_item
from mmpp_views.workspace.state import Workspace
from tests.test_released import RELEASED

TEXT = (RELEASED / "work-1.mmpp.json").read_text()


def changed(path, new):
    value = part = json.loads(TEXT)
    *parents, last = path.split(".")
    for key in parents:
        part = part[key]
    part[last] = new
    return json.dumps(value)


def test_a_file_keeps_everything_and_a_link_all_but_the_trace_and_the_other_model():
    work = read_work_file(TEXT)
    assert read_work_file(work_file(work)) == work
    shared = read_link(f"http://127.0.0.1/class/queue#{link_of(work)}")
    assert shared.workspace == replace(work.workspace, trace={}, shelf=[])
    assert list(shared.items) == [work.workspace.model["item"]]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_windows_saved_again_opens(encoding):
    assert read_work_file(TEXT.replace("\n", "\r\n").encode(encoding)) == read_work_file(TEXT)


def test_a_link_survives_mail_but_not_a_cut_or_a_changed_letter():
    work = Work.of(Workspace.first())
    link = link_of(work)
    assert read_link(f"{link[:70]}\r\n{link[70:99]}%20{link[99:]}).".replace("=", "%3D")) == work
    for k in range(0, len(link) - 1, 7):
        for damaged in (link[:k], link[:k] + "AB"[link[k] == "A"] + link[k + 1 :]):
            with pytest.raises(mc.InputError, match="damaged"):
                read_link(damaged)


def test_a_newer_link_and_one_that_inflates_hugely_are_refused():
    with pytest.raises(mc.InputError, match=r"version is 2.*update"):
        read_link("work=2.anything")
    packed = base64.urlsafe_b64encode(zlib.compress(b" " * 10**7)).decode()
    with pytest.raises(mc.InputError, match="unpacks to more than 2 MB"):
        read_link(f"work=1.{packed}")


def test_a_large_model_is_refused_a_link_and_fits_a_file():
    process = mc.BirthDeathMMPP(*1 + np.random.default_rng(0).random((2, 499)), np.arange(500))
    work = Work.of(Workspace(describe_item("Large", process)[0]))
    with pytest.raises(sharing.TooLargeError, match="Save it to a file"):
        link_of(work)
    assert read_work_file(work_file(work)) == work


@pytest.mark.parametrize(
    ("path", "new", "words"),
    [
        ("version", 2, "update MMPP Explorer"),
        ("workspace.version", 2, "Update MMPP Explorer"),
        ("format", "mmpp-explorer-model", "Own model"),
        ("items", {}, "is not in it"),
        ("items", dict.fromkeys(json.loads(TEXT)["items"], "x"), "changed since"),
        ("workspace.sets", "0-6:1", "6"),
        ("workspace.queue.mean", -1, "-1"),
        ("workspace.fits.tuned", "{", "JSON"),
        ("workspace.multiplexer.link", 0, "link rate"),
        ("workspace.multiplexer", [], "its multiplexer"),
        ("workspace.trace.options", {"unit": []}, "its trace"),
        ("workspace.trace.fitted.notes", [{"type": "Div"}], "its trace"),
        ("workspace.trace.fitted.bic", float("nan"), "its trace"),
        ("workspace.pins", [{"sets": "0-9:1", "order": "ascending"}], "9"),
        ("workspace.pins", [{"sets": 1}], "its pins"),
        ("workspace.own.sets", "0-11:1", "11"),
        (
            "workspace.shelf",
            [{"model": {"kind": "example", "name": "voice-60"}, "sets": "61"}],
            "61",
        ),
        ("workspace.shelf", [{"sets": ""}], "its other models"),
    ],
)
def test_each_damaged_part_is_refused(path, new, words):
    read_work_file(TEXT)  # What the server holds must not make up for the damage.
    with pytest.raises(mc.InputError, match=words):
        read_work_file(changed(path, new))


@pytest.mark.parametrize("data", [b"", b"\xff\xfe\x00", b"[" * 10**5, b"[]", TEXT[:900]], ids=len)
def test_other_content_is_refused(data):
    with pytest.raises(mc.InputError, match="not saved work"):
        read_work_file(data)


def paths_in(value, prefix):
    for key, part in value.items() if isinstance(value, dict) else ():
        yield f"{prefix}.{key}"
        yield from paths_in(part, f"{prefix}.{key}")


def test_any_wrong_value_opens_as_work_that_can_be_saved_or_is_an_input_error():
    for path in paths_in(json.loads(TEXT)["workspace"], "workspace"):
        for new in (None, "x", -1, 10**400, float("inf"), [[]], {"item": {}}):
            work = None
            with suppress(mc.InputError):
                work = read_work_file(changed(path, new))
            assert work is None or read_work_file(work_file(work)) == work, (path, new)
