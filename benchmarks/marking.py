"""Marking 300 different answers to an exercise on `voice-134`, against loops over public functions.

One loop marks each answer from scratch, and the other solves the original's queue beforehand. The
row's error is the largest difference between the sides' errors in the mean wait.
"""

from functools import partial

import numpy as np

import mmpp_core as mc
from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from benchmarks.sweep import _model, difference
from mmpp_core.checks import FloatArray


def _answers(size: int) -> list[str]:
    edges = [(30 + k // 20, 70 + k % 20) for k in range(size)]
    return [f"0-{a}:1, {a + 1}-{b}:2, {b + 1}-134:1" for a, b in edges]


def _ours(size: int) -> FloatArray:
    source, service = _model()
    exercise = mc.Exercise(source, "mean_wait", 0.005, 4, service=service)
    return np.array([exercise.mark(sets).error for sets in _answers(size)])


def _loop(size: int, *, once: bool) -> FloatArray:
    source, service = _model()
    true, errors = 0.0, []
    for sets in _answers(size):
        if not (once and true):
            true = mc.solve_queue(source, service).wait.mean()
        small = mc.aggregate(source, sets).process
        mc.curve_errors(source, small)
        errors.append(mc.solve_queue(small, service).wait.mean() / true - 1)
    return np.array(errors)


_PLAIN = Side("A loop that solves both queues", partial(_loop, once=False))
_CAREFUL = Side("A loop that solves the original's once", partial(_loop, once=True))

JOBS = [
    Job(
        "Mark the answers to an exercise",
        Side("Exercise.mark", _ours),
        [Baseline(_PLAIN, faster=2), Baseline(_CAREFUL, within=1.5)],
        sizes=(300,),
        of="answers",
        warm_up=3,
        references=[_CAREFUL],
        error=difference,
        tolerance=1e-9,
    )
]
