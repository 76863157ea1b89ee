"""Writing the demo of `voice-134` with two edges, against a loop over the public functions.

The loop finds what the demo holds for each of its 8,911 partitions: the two curves, the tail, and
the errors in the curves, the mean wait and the percentile. It draws and writes nothing. The row's
error is the largest difference in the mean wait's error, which is read back from the file.
"""

import base64
import gzip
import json
import re
import tempfile
from itertools import combinations
from pathlib import Path

import numpy as np

import mmpp_core as mc
import mmpp_views as mv
from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from benchmarks.sweep import difference
from mmpp_core.checks import FloatArray

_VOICE = mc.example("voice-134")


def _model(states: int) -> tuple[mc.MMPP, mc.Service]:
    """A new process each time, so that nothing about it is remembered. Fewer states warm up."""
    source = mc.excise(_VOICE.source, f"0-{states - 1}")
    return source, _VOICE.service


def _sets(left: int, right: int, states: int) -> str:
    return f"0-{left - 1}:1, {left}-{right - 1}:2, {right}-{states - 1}:1"


def _ours(states: int) -> str:
    source, service = _model(states)
    sets = _sets(40 * states // 135, 83 * states // 135, states)
    demo = mv.live_demo(source, sets, service=service)
    with tempfile.TemporaryDirectory() as folder:
        demo.write_html(Path(folder, "demo.html"))
    return demo.html


def _held(_states: int, html: str) -> FloatArray:
    block = re.findall(r'id="results">([^<]*)', html)[0]
    spots = json.loads(gzip.decompress(base64.b64decode(block)))["spots"]
    return np.array([spot["errors"][1] for spot in spots])


def _loop(states: int) -> FloatArray:
    source, service = _model(states)
    grid, true = mc.curve_grid(source), mc.solve_queue(source, service).wait
    x, mean, errors = np.linspace(0, true.isf(1e-4), 49), true.mean(), []
    for left, right in combinations(range(1, states), 2):
        small = mc.aggregate(source, _sets(left, right, states)).process
        mc.sqsd(small, grid.frequencies)
        mc.dispersion(small, grid.times)
        mc.curve_errors(source, small)
        wait = mc.solve_queue(small, service).wait
        wait.sf(x, atol=1e-7)
        wait.ppf(0.999)
        errors.append(abs(wait.mean() / mean - 1))
    return np.array(errors)


_LOOP = Side("A loop over the public functions", _loop)

JOBS = [
    Job(
        "Write a demo with two edges",
        Side("live_demo", _ours, _held),
        [Baseline(_LOOP, faster=5)],
        sizes=(135,),
        of="states",
        warm_up=12,
        references=[_LOOP],
        error=difference,
        tolerance=1e-6,
    )
]
