"""A queue with finite room and a constant service time, against LINE's `qsys_mapg1k`.

A loss curve's size is its largest capacity.
"""

from functools import partial

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job
from benchmarks._voice import service_time, voice
from mmpp_core import MMPP, BirthDeathMMPP, Deterministic, solve_queue
from mmpp_core.queues.finite import loss_curve

_STATES = 21


def _two_states() -> MMPP:
    return BirthDeathMMPP([0.00211], [0.00204], [3.178, 2.542])


def _ours(capacity: int) -> tuple[float, float]:
    queue = solve_queue(_two_states(), Deterministic(1 / 3), capacity=capacity)
    return queue.loss_probability, queue.wait.mean()


def _line(source: MMPP, service: float, capacity: int) -> tuple[float, float]:
    from line_solver.api.qsys.mapg1k import qsys_mapg1k

    found = qsys_mapg1k(source.d0, source.d1, {"type": "det", "d": service}, capacity)
    return found["lossProbability"], found["meanQueueLength"] / found["throughput"] - service


def _capacities(largest: int) -> range:
    return range(largest // 20, largest + 1, largest // 20)


def _our_curve(largest: int) -> float:
    """The last of its losses is the answer, for which a reference is always in reach."""
    service = Deterministic(service_time(_STATES))
    return float(loss_curve(voice(_STATES), service, _capacities(largest))[-1])


def _line_loss(capacity: int) -> float:
    return _line(voice(_STATES), service_time(_STATES), capacity)[0]


def _line_curve(largest: int) -> float:
    return [_line_loss(capacity) for capacity in _capacities(largest)][-1]


_LINE = Side("LINE `qsys_mapg1k`", partial(_line, _two_states(), 1 / 3))
_job = partial(Job, of="places", warm_up=20)

JOBS = [
    _job(
        "Loss and mean wait, 2 states",
        Side("solve_queue", _ours),
        [Baseline(_LINE, faster=1)],
        sizes=(100, 1000),
        references=[_LINE],
        growth=20,
    ),
    _job(
        f"Loss at 20 capacities, {_STATES} states",
        Side("loss_curve", _our_curve),
        [Baseline(Side(_LINE.name, _line_curve), faster=1)],
        sizes=(20, 200),
        references=[Side("LINE, at the largest", _line_loss)],
    ),
]
