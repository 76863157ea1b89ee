from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import mmpp_core as mc
from mmpp_core.files.models.birth_death_table import BirthDeathTable, CellError, read_table
from tests.reference import EXAMPLES

PLAIN = "state,death,birth,rate\n0,,0.5,0\n1,1.5,2,3.25\n2,4,,7\n"
SPELLINGS = {
    "commas": PLAIN,
    "tabs": PLAIN.replace(",", "\t"),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "quoted decimal commas": 'birth,death,rate\n"0,5",,0\n2,"1,5","3,25"\n,4,7',
    "windows": "\ufeff" + PLAIN.replace("\n", "\r\n"),
    "titles and blank rows": "Link 7, 2024\n\n" + PLAIN.replace("\n", "\n,,,\n") + "Source: tests",
    "spaces": "birth death rate\n0,5 - 0\n2 1,5 3,25\n- 4 7",
    "no blanks": "State Birth rate Death rate Arrival rate\n0 .5 0\n1 2 1.5 3.25\n2 4 7",
    "commas and spaces": "birth rate, death rate, arrival rate\n.5, 0, 0\n2, 1.5, 3.25\n0, 4, 7",
    "greek": "n\tλ_n\tμ_n\tArrivals (1/s)\n1\t1/2\t—\t0\n2\t2\t1.5\t3.25\n3\t–\t4\t7",
    "lambda for arrivals": "lambda,up,down,note\n0,.5,,idle\n3.25,2,1.5\n7,,4",
    "descending": "state,birthRate,deathRate,r_i\n2,,4,7\n1,2,1.5,3.25\n0,0.5,,0",
    "no header": "0.5\t\t0\n2\t1.5\t3.25\n\t4\t7",
    "no header, death first": PLAIN.partition("\n")[2],
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_model(text):
    process = read_table(text).process()
    assert process.birth.tolist() == [0.5, 2]
    assert process.death.tolist() == [1.5, 4]
    assert process.rates.tolist() == [0, 3.25, 7]


@pytest.mark.parametrize(
    ("old", "new", "place", "words"),
    [
        ("3.25", "x", (1, "rate"), r"Row 3 \(state 1\), arrival rate: 'x' is not a number"),
        ("1.5", "-1.5", (1, "death"), "above 0"),
        ("1.5", "", (1, "death"), "empty"),
        (",2,", ",0,", (1, "birth"), "cuts the chain"),
        ("0,,", "0,9,", (0, "death"), "first state"),
        ("4,,", "4,9,", (2, "birth"), "last state"),
        ("3.25", '"3,250"', (1, "rate"), "3250 or 3.250"),
    ],
)
def test_a_bad_cell_is_named(old, new, place, words):
    with pytest.raises(CellError, match=words) as caught:
        read_table(PLAIN.replace(old, new)).process()
    assert (caught.value.state, caught.value.column) == place


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no rows of numbers"),
        (PLAIN.replace(".", ","), "Row 2 has 5 cells"),
        (PLAIN.replace("\n2,", "\n3,"), "Row 4, state: it is 3, but state 2 is next"),
        (PLAIN.replace("\n2,", "\n1,"), "Row 4, state: it is 1, but state 2 is next"),
        (PLAIN.replace("rate", "weight"), "no column for the arrival rate"),
        (PLAIN.replace("state", "up"), "two columns for the birth rate"),
        (PLAIN.replace("birth,rate", "birth (1/s),rate (1/ms)"), "one time unit"),
        ("0\t0\t1\n1\t1\t1\n2\t2\t0", "which"),
        ("1,1,1\n" * 5001, "5,001 states"),
    ],
    ids=lambda text: text[:24],
)
def test_a_table_that_could_be_misread_is_refused(text, words):
    with pytest.raises(mc.InputError, match=words):
        read_table(text)


def test_what_was_assumed_is_said():
    assert "state, death, birth, rate" in read_table(SPELLINGS["no header, death first"]).notes[0]
    assert "your state 1 is state 0" in read_table(SPELLINGS["greek"]).notes[0]
    assert "'note'" in read_table(SPELLINGS["lambda for arrivals"]).notes[0]
    assert read_table(PLAIN).notes == ()


@pytest.mark.parametrize("name", EXAMPLES)
def test_a_models_table_gives_the_model_exactly(name):
    source = mc.example(name).source
    again = read_table("\n".join(map("\t".join, BirthDeathTable.of(source).cells))).process()
    for part in ("birth", "death", "rates"):
        np.testing.assert_array_equal(getattr(again, part), getattr(source, part))


def test_one_row_is_a_poisson_process():
    assert read_table("birth,death,rate\n,,3").process().mean_rate == 3


@given(st.lists(st.sampled_from([*'\t\n\n ,;"-/.e012', "birth", "death", "rate", "state", "\0"])))
def test_any_text_gives_a_model_or_a_message(pieces):
    with suppress(mc.InputError):
        assert read_table("".join(pieces)).process().mean_rate > 0
