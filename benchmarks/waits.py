"""The mean wait of voice lines at one server, against LINE and dense methods.

The load is 0.98. The plain G iteration runs until it is as accurate as ours. LINE's `qsys_mapd1`
and `qsys_mapg1` give wrong answers here, and its solvers for G alone, `mg1_cr` and `mg1_fi`, are
slower than `qsys_mmapgk1`. With exponential service its quickest route is `qbd_R_logred`, with the
mean's closed form added by hand.
"""

from functools import partial

import numpy as np

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from benchmarks._voice import SIZES, dense_voice, service_time, voice
from benchmarks.dense import queues
from mmpp_core import Deterministic, Exponential, solve_queue

_RARE = 1e-16


def _ours(law: type[Deterministic | Exponential], states: int) -> float:
    return solve_queue(voice(states), law(service_time(states))).wait.mean()


def _line_mmapgk1(states: int) -> float:
    from line_solver.api.qsys.mmapgk1 import qsys_mmapgk1
    from line_solver.distributions import Det

    chain, service = dense_voice(states), Det(service_time(states))
    result = qsys_mmapgk1([chain.d0, chain.d1, chain.d1], [service], num_w_moms=1)
    return float(result.meanWaitingTime[0])


def _plain_iteration(states: int) -> float:
    chain, service = dense_voice(states), service_time(states)
    return queues.mean_wait(chain, service, queues.plain_g(chain, service))


def _nested_reduction(states: int) -> float:
    chain, service = dense_voice(states).without_rare(_RARE), service_time(states)
    return queues.mean_wait(chain, service, queues.nested_g(chain, service))


def _line_mapmap1(states: int) -> float:
    from line_solver.api.mam.qbd import qbd_mapmap1

    chain, service = dense_voice(states), service_time(states)
    server = np.array([[-1 / service]]), np.array([[1 / service]])
    return float(qbd_mapmap1((chain.d0, chain.d1), server)[1] / chain.mean_rate - service)


def _line_logred(states: int) -> float:
    chain, service = dense_voice(states), service_time(states)
    return queues.exponential_wait(chain, service, queues.line_r(chain, 1 / service))


def _reduction(states: int) -> float:
    chain, service = dense_voice(states).without_rare(_RARE), service_time(states)
    return queues.exponential_wait(chain, service, queues.dense_r(chain, 1 / service))


PLAIN_ITERATION = Side("Plain G iteration", _plain_iteration)
NESTED_REDUCTION = Side("dense G, rare states cut", _nested_reduction)
_CONSTANT = Side("solve_queue", partial(_ours, Deterministic))
_job = partial(Job, of="states", warm_up=4)

JOBS = [
    _job(
        "Constant service",
        _CONSTANT,
        [
            Baseline(Side("LINE `qsys_mmapgk1`", _line_mmapgk1), faster=300),
            Baseline(PLAIN_ITERATION, faster=200),
        ],
        sizes=SIZES,
        references=[NESTED_REDUCTION],
    ),
    _job("Constant service", _CONSTANT, [], sizes=(101, 1001), growth=150, most_memory=1000),
    _job(
        "Exponential service",
        Side("solve_queue", partial(_ours, Exponential)),
        [
            Baseline(Side("LINE `qbd_mapmap1`", _line_mapmap1), faster=10),
            Baseline(Side("LINE `qbd_R_logred`", _line_logred), faster=1),
        ],
        sizes=SIZES,
        references=[Side("dense R, rare states cut", _reduction)],
    ),
]
