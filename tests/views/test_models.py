import json
from dataclasses import replace

import pytest

import mmpp_core as mc
from mmpp_core.files.models.birth_death_table import BirthDeathTable
from mmpp_views.pages.model.grid import paste_at
from mmpp_views.pages.model.on_off_form import form_texts, read_form
from mmpp_views.workspace.caching import clear_caches
from mmpp_views.workspace.items import MissingItemError, forget_items, keep_item
from mmpp_views.workspace.model_choice import RESET, adopt, choose, starter_sets
from mmpp_views.workspace.models import describe_item, load_model
from mmpp_views.workspace.state import Workspace

FORM = {
    "title": "",
    "lines": "20",
    "mean_on": "1",
    "mean_off": "3",
    "peak_rate": "1/2",
    "unit": "s",
}
TABLE = BirthDeathTable([["1", "", "0"], ["2", "3", "4"], ["", "5", "6"]])


def described(**changes):
    return read_form(FORM | changes)[0]


def test_the_form_describes_on_off_sources():
    model = load_model(described())
    assert (model.title, model.process.unit) == ("20 on-off sources", "s")
    assert model.process.mean_rate == pytest.approx(20 * 0.25 * 0.5)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("lines", "2.5"),
        ("lines", "5000"),
        ("lines", "1e300"),
        ("mean_on", "0"),
        ("mean_off", "1e-200"),
        ("peak_rate", ""),
        ("title", "x" * 61),
    ],
)
def test_a_fault_is_reported_at_its_field(name, text):
    description, faults = read_form(FORM | {name: text})
    assert (description, list(faults)) == (None, [name])


def test_only_on_off_sources_fill_the_form():
    assert form_texts(load_model(described()).process)["mean_off"] == "3"
    assert form_texts(mc.example("two-regime").source) is None


def test_a_lost_item_is_asked_for_and_then_loads():
    description, items = describe_item("Mine", TABLE.process(unit="h"))
    clear_caches()
    forget_items()
    with pytest.raises(MissingItemError):
        load_model(description)
    keep_item(*items.values())
    assert load_model(description).process.death.tolist() == [3, 5]


@pytest.mark.parametrize("change", [{"lines": None}, {"unit": "x" * 99}, {"kind": "other"}])
def test_a_damaged_description_is_refused(change):
    with pytest.raises(mc.InputError):
        load_model(described() | change)


def test_sets_are_kept_only_with_the_number_of_states():
    workspace = replace(Workspace.first(), sets="0-9:1")
    before = load_model({"kind": "example", "name": "voice-134"})
    assert adopt(described(lines="134"), workspace, before)["sets"] == "0-9:1"
    assert adopt(described(), workspace, before)["sets"] == "0-1:1, 2-13:2, 14-20:1"
    assert adopt(described(lines="7"), workspace, before)["sets"] == ""


@pytest.mark.parametrize(("lines", "mean_off"), [(8, 1e-9), (8, 1e9), (4999, 1.0)])
def test_starter_sets_give_four_states_wherever_the_arrivals_are(lines, mean_off):
    source = mc.on_off(lines, 1.0, mean_off, 1.0)
    assert mc.aggregate(source, starter_sets(source)).process.n_states == 4


def test_a_model_opens_with_its_work_from_the_shelf_whatever_its_title():
    work = {"model": described(), "sets": "0-1:1, 3-9:2", "order": "ascending"}
    work |= {"queue": {"load": 0.5}}
    workspace = replace(Workspace.first(), shelf=[work])
    view = {"view.selected": 3, "view.zoom": None, "view.extras": [], "view.budget": "4"}
    assert choose(workspace, json.dumps(described())) == work | view
    renamed = described(title="Mine")
    assert (work | {"model": renamed}).items() <= adopt(renamed, workspace, None).items()
    with pytest.raises(mc.InputError, match="no longer"):
        choose(workspace, json.dumps(described(lines="7")))


def test_an_example_keeps_its_work_until_it_is_reset():
    work = {"model": {"kind": "example", "name": "voice-60"}, "sets": "0-60:2"}
    assert choose(replace(Workspace.first(), shelf=[work]), "voice-60")["sets"] == "0-60:2"
    reset = choose(Workspace(**work, queue={"load": 0.5}), RESET)
    assert (reset["sets"], reset["queue"]) == (str(mc.example("voice-60").partition), {})


@pytest.mark.parametrize(
    ("text", "state", "column", "rows"),
    [
        ("0,5\n1,250\n", 1, "rate", "1,,0 2,3,0.5 ,5,1.250"),
        ("\r\n8\r\n9\r\n", 0, "death", "1,,0 2,8,4 ,9,6"),
        ("rate\n7\n8", 0, "birth", "1,,7 2,3,8 ,5,6"),
        ("7\t8\n\t9", 2, "birth", "1,,0 2,3,4 7,8,6 ,9,"),
        ("7\t8\t0\n9\t9\t0", 1, "birth", "1,,0 7,8,0 9,9,0"),
        ("rate,birth\n7,8", 0, "birth", "8,,7 2,3,4 ,5,6"),
        ("7\t8\t9", 1, "state", "1,,0 7,8,9 ,5,6"),
        ("7\t\t1\n\t8\tx", 2, "rate", "7,,1 ,8,x"),
    ],
)
def test_a_paste_goes_in_at_the_cell_unless_it_is_a_whole_table(text, state, column, rows):
    assert " ".join(map(",".join, paste_at(TABLE, text, state, column).cells)) == rows


@pytest.mark.parametrize(
    ("text", "words"), [("1\t2", "do not fit"), ("1\n" * 5000, "5,001")], ids=len
)
def test_a_paste_that_does_not_fit_is_refused(text, words):
    with pytest.raises(mc.InputError, match=words):
        paste_at(TABLE, text, 1, "rate")
