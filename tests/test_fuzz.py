"""Damaged input gets an `InputError` or an answer: no other error, warning or hang.

MMPP_FUZZ_ROUNDS=20 makes the run 20 times as long. Input i of a parser depends on i alone.
"""

import base64
import io
import json
import os
import random
import traceback
import warnings
import zlib
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
import openpyxl
import psutil
import pytest
from scipy.io import savemat

import mmpp_core as mc
from mmpp_core.files.models.as_json import model_to_json
from mmpp_core.files.models.reader import reading_of_file, reading_of_text
from mmpp_core.files.models.writer import MODEL_FORMATS
from mmpp_core.files.traces.reading import reading_of
from mmpp_views.pages.exercise.files import read_answer_file
from mmpp_views.pages.exercise.task import at_start
from mmpp_views.pages.sharing.work import EXERCISE, read_link, read_work_file
from mmpp_views.workspace.items import keep_item
from mmpp_views.workspace.state import Workspace
from tests import mutations
from tests.deadline import Hang, cpu_cap
from tests.test_released import RELEASED

ROUNDS = int(os.environ.get("MMPP_FUZZ_ROUNDS", "1"))
SECONDS, BYTES = 5, 2**30
WORK = json.loads((Path(__file__).parent / "data/released/work-1.mmpp.json").read_bytes())
LINES = mc.on_off(11, 1.0, 2.0, 3.0, unit="s")
MODELS = (mc.on_off(2, 1.0, 2.0, 3.0, unit="s"), mc.renewal(mc.Erlang(3, 1.0)))
PASTED = (
    "Q = [-1 1; 3 -3]; rates = [2 10]",
    "D0 = [-3, 1/2; 2^2, -9]' % note\nD1 = diag([2.5e0 ...\n 5])",
    "Q = 2 * np.array([[-1., 1.], [3., -3.]]); rates = np.ones(2)",
    "Q <- matrix(c(-1, 1, 3, -3), nrow=2, byrow=TRUE)\nrates <- c(2, 10)",
    "state;death;birth;rate\n0;-;0,5;2\n1;1,5;1;4\n2;2;-;10",
    "-1\t1\t2\n3\t-3\t10\n",
    "-3 1\n2 -7\n\n2 0\n0 5",
)
TRACES = (
    ("time,status,service\n", "{i}.25,200,0.{i}\n"),
    ("gap;size\n", "0,{i};{i}\n"),
    ("time\tcount\n", "{i}0\t{i}\n"),
    ("", "{i}.5\n"),
    ("", "170000000{i}000\n"),
    ("timestamp,status\n", "2024-03-0{i}T10:00:0{i}.5+01:00,200\n"),
    ("date,time,count\n", "2{i}/03/2024,9:00:00 PM,{i}\n"),
    ("", '{{"time": {i}.5, "status": 200, "request": {{"service": 0.{i}}}}}\n'),
    ("", '- - - [1{i}/Oct/2000:13:55:3{i} -0700] "GET / HTTP/1.0" 200 23{i}\n'),
)
OPTIONS = (
    *({"kind": "gaps"}, {"kind": "counts", "width": 1.0}, {"unit": "ms"}, {"column": 1}),
    *({"start": 2, "end": "7"}, {"start": "2024-03-02"}, {"where": {"status": 200}}),
    *({"service_column": "service"}, {"decimal": ","}, {"day_first": False}),
)


@cache
def model_files():
    return [form.content(model) for form in MODEL_FORMATS.values() for model in MODELS]


@cache
def trace_files():
    book, sheet, variables = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    for cell in "time", 1.5, 2.5, 4, 9:
        book.active.append([cell])
    book.save(sheet)
    savemat(variables, {"times": np.arange(9.0) ** 2})
    texts = [head + "".join(row.format(i=i) for i in range(1, 9)) for head, row in TRACES]
    return [*map(str.encode, texts), sheet.getvalue(), variables.getvalue()]


def partition(rng):
    text = mutations.text(rng, rng.choice(["0-3:1, 4-8:2; 9-10:keep 11:1", "0 - 3+7 : 2"]))
    return lambda: mc.aggregate(LINES, str(mc.Partition.parse(text)))


def pasted(rng):
    text = mutations.text(rng, rng.choice(PASTED))
    return lambda: reading_of_text(text)


def model_file(rng):
    data = mutations.file(rng, rng.choice(model_files()))
    return lambda: reading_of_file(data)


def model_json(rng):
    text = json.dumps(mutations.tree(rng, json.loads(model_to_json(rng.choice(MODELS)))))
    return lambda: reading_of_text(text)


def trace(rng):
    data = mutations.file(rng, rng.choice(trace_files()))
    options = rng.choice([{}, {}, rng.choice(OPTIONS), mutations.tree(rng, rng.choice(OPTIONS))])
    known = isinstance(options, dict) and any(options.keys() == each.keys() for each in OPTIONS)
    return lambda: reading_of(data, "trace", **(options if known else {}))


def link(rng):
    packed = zlib.compress(json.dumps(mutations.tree(rng, WORK)).encode())
    text = "work=1." + base64.urlsafe_b64encode(packed).decode()
    text = mutations.text(rng, text) if rng.random() < 0.3 else text
    return lambda: read_link(text)


def saved_work(rng):
    """A changed item gets its new hash, so that it reaches its own parser."""
    text = json.dumps(WORK | {"workspace": mutations.tree(rng, WORK["workspace"])})
    if rng.random() < 0.2:
        key, old = rng.choice(list(WORK["items"].items()))
        new = mutations.text(rng, old)
        text = json.dumps(WORK | {"items": WORK["items"] | {key: new}}).replace(key, keep_item(new))
    data = mutations.file(rng, text.encode()) if rng.random() < 0.1 else text
    return lambda: read_work_file(data)


def exercise(rng):
    value = json.loads((RELEASED / "exercise-1.mmpp-exercise.json").read_bytes())
    text = json.dumps(value | {"workspace": mutations.tree(rng, value["workspace"])})
    return lambda: at_start(read_work_file(text, [EXERCISE]).workspace)


def answer(rng):
    value = json.loads((RELEASED / "answer-1.mmpp-answer.json").read_bytes())
    data = json.dumps(mutations.tree(rng, value)).encode()
    return lambda: read_answer_file(mutations.file(rng, data) if rng.random() < 0.2 else data)


def workspace(rng):
    value = mutations.tree(rng, WORK["workspace"])
    return lambda: Workspace.read(value).to_json()


@contextmanager
def memory_cap():
    """Linux alone enforces one."""
    if not psutil.LINUX:
        yield
        return
    process = psutil.Process()
    soft, hard = process.rlimit(psutil.RLIMIT_DATA)
    cap = process.memory_info().data + BYTES
    process.rlimit(psutil.RLIMIT_DATA, (cap if soft < 0 else min(cap, soft), hard))
    try:
        yield
    finally:
        process.rlimit(psutil.RLIMIT_DATA, (soft, hard))


@pytest.mark.parametrize(
    ("parser", "count"),
    [
        *((partition, 150), (pasted, 200), (model_file, 150), (model_json, 150)),
        *((trace, 250), (link, 50), (saved_work, 150), (workspace, 100)),
        *((exercise, 100), (answer, 50)),
    ],
)
def test_only_our_own_errors_come_out(parser, count):
    faults, accepted = {}, 0
    for i in range(count * ROUNDS):
        read = parser(random.Random(i))
        try:
            with cpu_cap(SECONDS), memory_cap(), warnings.catch_warnings():
                warnings.simplefilter("error")
                with suppress(mc.InputError):
                    read()
                    accepted += 1
        except (Exception, Hang) as error:  # noqa: BLE001
            place = "".join(traceback.format_tb(error.__traceback__, limit=-3))
            faults.setdefault(place, f"Input {i}: {error!r:.200}\n{place}")
    if faults:
        pytest.fail("\n".join(faults.values()), pytrace=False)
    assert 0 < accepted < count * ROUNDS


def test_a_damaged_row_number_is_refused_at_the_last_row_of_a_sheet(monkeypatch):
    monkeypatch.setattr("mmpp_core.files.containers._SHEET_ROWS", 100)
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.active["A101"] = 1
    book.save(data)
    with pytest.raises(mc.InputError, match="runs past row 100,"):
        reading_of(data.getvalue(), "trace")


def test_a_character_past_unicode_is_refused():
    np.savez(data := io.BytesIO(), D0=[[-1.0]], D1=[[1.0]], unit=np.frombuffer(b"ssss", "<U1"))
    with pytest.raises(mc.InputError, match="npz file is damaged"):
        reading_of_file(data.getvalue())
