"""The mean wait at load 0.8 of models with no birth-death form, against dense reduction.

The model is three unlike kinds of on-off line together. A one-way ring through its states makes it
not reversible.
"""

from functools import partial

import numpy as np

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job, no_answer
from benchmarks.dense import queues
from benchmarks.dense.chain import Chain
from mmpp_core import MMPP, Deterministic, Exponential, on_off, solve_queue, superpose
from mmpp_core.checks import FloatArray

_LOAD = 0.8
_KINDS = (1, 2, 10), (10, 30, 6), (0.1, 0.5, 40)
"""Of on-off line: the mean times on and off, and the peak rate."""

_Arrays = tuple[FloatArray, FloatArray]


def _mixed(states: int) -> _Arrays:
    """Equally many lines of each kind."""
    lines = round(states ** (1 / 3)) - 1
    first, second, third = (on_off(lines, *kind) for kind in _KINDS)
    model = superpose(superpose(first, second), third)
    return model.generator, model.d1.diagonal()


def _irreversible(states: int) -> _Arrays:
    """The same, with a one-way ring through all the states."""
    generator, rates = _mixed(states)
    return generator + 0.1 * (np.roll(np.eye(states), 1, axis=1) - np.eye(states)), rates


def _ours(law: type[Deterministic | Exponential], arrays: _Arrays) -> float:
    model = MMPP(*arrays)
    return solve_queue(model, law(_LOAD / model.mean_rate)).wait.mean()


def _chain(arrays: _Arrays) -> tuple[Chain, float]:
    generator, rates = arrays
    pi = np.asarray(np.linalg.solve(generator.T + 1, np.ones(len(rates))), float)
    chain = Chain(generator, rates, pi)
    return chain, _LOAD / chain.mean_rate


def _reduction(arrays: _Arrays) -> float:
    chain, service = _chain(arrays)
    return queues.exponential_wait(chain, service, queues.dense_r(chain, 1 / service))


def _nested_reduction(arrays: _Arrays) -> float:
    chain, service = _chain(arrays)
    return queues.mean_wait(chain, service, queues.nested_g(chain, service, blocks=40))


_REDUCTION = Side("Logarithmic reduction", _reduction)
_EXPONENTIAL = Side("solve_queue", partial(_ours, Exponential))
_CONSTANT = Side("solve_queue", partial(_ours, Deterministic))
_job = partial(Job, sizes=(343,), of="states", warm_up=64, given=_mixed, references=[_REDUCTION])

JOBS = [
    _job("Exponential service", _EXPONENTIAL, [Baseline(_REDUCTION, faster=1)]),
    _job("Not reversible", _EXPONENTIAL, [Baseline(_REDUCTION, within=1.5)], given=_irreversible),
    _job(
        "Constant service",
        _CONSTANT,
        [Baseline(Side("The same, exponential", _reduction, no_answer), within=10)],
        references=[Side("dense G", _nested_reduction)],
    ),
    _job("Constant service", _CONSTANT, [], sizes=(1000,), references=[], most_memory=2000),
]
