import pytest

import mmpp_core as mc
from mmpp_views.pages.model.renewal_form import FIELDS, MATRIX, MOMENTS, read_renewal

TEXTS = dict.fromkeys(FIELDS, "") | {"mean": "2", "scv": "1/2", "matrix": "[1, 0]; -1 1; 0 -1"}


@pytest.mark.parametrize(
    ("way", "third", "known"), [(MOMENTS, "", 24), (MOMENTS, "30", 30), (MATRIX, "unused", 24)]
)
def test_the_gaps_have_the_moments_that_were_typed(way, third, known):
    model, faults = read_renewal(way, TEXTS | {"third": third, "unit": "ms"})
    assert (faults, model.process.unit) == ({}, "ms")
    assert mc.gap_moments(model.process, 3) == pytest.approx([2, 6, known], rel=1e-10)


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        ("mean", "", "Give a number"),
        ("mean", "1e200", "must be from"),
        ("scv", "0.001", "at least 0.005"),
        ("third", "1", "must be above"),
        ("matrix", "1", "then each row"),
        ("matrix", "1 0; -1 1; 0", "differ in length"),
    ],
)
def test_a_fault_is_told_at_its_field(field, text, words):
    model, faults = read_renewal(MATRIX if field == "matrix" else MOMENTS, TEXTS | {field: text})
    assert model is None
    assert words in faults[field]
