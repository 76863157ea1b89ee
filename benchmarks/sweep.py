"""`sweep_edge` on an edge of `voice-134` with its queue, against a loop over the public functions.

Each side builds the model, solves its queue, and finds the four errors at all 94 positions. The
row's error is the largest difference between the two sides' errors.
"""

import numpy as np

import mmpp_core as mc
from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from mmpp_core.checks import FloatArray

_SETS, _EDGE = "0-39:1, 40-{}:2, {}-134:1", 83


def _model() -> tuple[mc.MMPP, mc.Service]:
    """A new process each time, so that nothing about it is remembered."""
    example = mc.example("voice-134")
    source = mc.aggregate(example.source, "").process
    return source, example.service


def _ours(_size: int) -> FloatArray:
    source, service = _model()
    s = mc.sweep_edge(source, _SETS.format(_EDGE - 1, _EDGE), _EDGE, service=service)
    return np.array([s.sqsd_error, s.dispersion_error, s.mean_wait_error, s.percentile_error]).T


def _loop(_size: int) -> FloatArray:
    source, service = _model()

    def waits(process: mc.MMPP) -> FloatArray:
        wait = mc.solve_queue(process, service).wait
        return np.array([wait.mean(), wait.ppf(0.999)])

    true, rows = waits(source), []
    for edge in range(41, 135):
        small = mc.aggregate(source, _SETS.format(edge - 1, edge)).process
        curves = mc.curve_errors(source, small)
        rows.append([curves.sqsd, curves.dispersion, *abs(waits(small) / true - 1)])
    return np.array(rows)


def difference(ours: FloatArray, theirs: FloatArray) -> float:
    """The largest, between errors that are themselves relative."""
    return float(abs(np.asarray(ours) - theirs).max())


_LOOP = Side("A loop over the public functions", _loop)

JOBS = [
    Job(
        "Sweep an edge, with its queue",
        Side("sweep_edge", _ours),
        [Baseline(_LOOP, faster=5)],
        sizes=(135,),
        of="states",
        warm_up=135,
        references=[_LOOP],
        error=difference,
        tolerance=1e-6,
    )
]
