"""A tuned reduction, against one exact solve of the model that it replaces.

The error is the small model's in the mean wait, with both waits by a dense method, or the worst
error that the reduction reports of itself if that is larger.
"""

from benchmarks._isolation import Side
from benchmarks._jobs import Baseline, Job, relative_error
from benchmarks._voice import SIZES, service_time, voice
from benchmarks.dense import queues
from benchmarks.dense.chain import Chain
from benchmarks.waits import NESTED_REDUCTION, PLAIN_ITERATION
from mmpp_core import MMPP, Deterministic, reduce
from mmpp_core.reduction import Reduction, reducible


def _ours(states: int) -> Reduction[MMPP]:
    return reduce(voice(states), states=6, service=Deterministic(service_time(states)))


def _wait_and_report(states: int, reduction: Reduction[MMPP]) -> tuple[float, float]:
    chain, service = Chain.of(reducible(reduction.process)), service_time(states)
    wait = queues.mean_wait(chain, service, queues.nested_g(chain, service))
    return wait, reduction.errors.worst


def _error(answer: float | tuple[float, float], reference: float) -> float:
    wait, reported = answer if isinstance(answer, tuple) else (answer, 0.0)
    return max(relative_error(wait, reference), reported)


JOBS = [
    Job(
        "Tune six states",
        Side("reduce", _ours, _wait_and_report),
        [Baseline(PLAIN_ITERATION, faster=1)],
        sizes=SIZES,
        of="states",
        warm_up=9,
        references=[NESTED_REDUCTION],
        error=_error,
        tolerance=0.01,
    )
]
