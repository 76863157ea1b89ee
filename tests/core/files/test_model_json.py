import json

import numpy as np
import pytest

import mmpp_core as mc
from mmpp_core.files.models.as_json import model_from_json, model_to_json

CYCLE = [[-1 / 3, 1 / 3, 0], [0, -0.1, 0.1], [1e-9, 0.7, -0.7 - 1e-9]]


@pytest.mark.parametrize(
    "process",
    [
        mc.example("voice-134").source,
        mc.poisson(1 / 3, unit="µs"),
        mc.MMPP(CYCLE, [0, 1 / 7, 1e9]),
        mc.MAP([[-0.3, 0.1], [0, -2 / 3]], [[0.2, 0], [2 / 3, 0]]),
    ],
)
def test_a_model_reads_back_to_the_last_bit(process):
    again = model_from_json(model_to_json(process))
    assert (type(again), again.unit) == (type(process), process.unit)
    np.testing.assert_array_equal([again.d0, again.d1], [process.d0, process.d1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"format": "other"}, "not a model"),
        ({"version": 2}, "version is 2"),
        ({"kind": ["map"]}, "kind is"),
        ({"kind": "mmpp"}, 'no "generator"'),
        ({"rates": [float("nan")]}, "finite"),
        ({"rates": {"a": 1}}, "real numbers"),
        ({"unit": 3}, "must be text"),
    ],
)
def test_a_damaged_model_is_refused_with_the_cause(change, words):
    text = json.dumps(json.loads(model_to_json(mc.poisson(1.0))) | change)
    with pytest.raises(mc.InputError, match=words):
        model_from_json(text)


@pytest.mark.parametrize("text", ["", "{", "[" * 100_000, "9" * 5000], ids=len)
def test_what_is_not_json_is_refused(text):
    with pytest.raises(mc.InputError, match="JSON"):
        model_from_json(text)


@pytest.mark.parametrize(
    "frame", ["```json\n{}\n```\n", "// my model\n{}"], ids=["fence", "comment"]
)
def test_json_pasted_with_what_stood_around_it_reads(frame):
    source = mc.on_off(2, 1.0, 3.0, 5.0, unit="ms")
    assert model_to_json(mc.parse_model(frame.format(model_to_json(source)))) == model_to_json(
        source
    )
