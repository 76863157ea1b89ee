"""A process's mean wait over a range of loads. Each is solved once while the process lives."""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.descriptors.cache import per_process
from mmpp_core.models import MAP, MMPP, Service
from mmpp_core.progress import Progress
from mmpp_core.queues import solve_queue

_FITTED_LOADS = 18


def load_grids(low: float, high: float) -> tuple[FloatArray, FloatArray]:
    """The loads to fit, and those to judge by, which lie midway between and at both ends.

    They are spaced geometrically in load / (1 - load). The outermost fitted loads lie just outside
    the range, so that nothing in it is extrapolated.
    """
    odds = np.geomspace(low / (1 - low), high / (1 - high), 2 * _FITTED_LOADS - 3)
    margin = (odds[1] / odds[0]) ** 0.25
    fitted = np.concatenate([[odds[0] / margin], odds[1::2], [odds[-1] * margin]])
    return fitted / (1 + fitted), odds[::2] / (1 + odds[::2])


def mean_wait(process: MMPP, service: Service, load: float) -> float:
    """An arrival's mean wait, with the service stretched to give this load."""
    known = _known_waits(process)
    if (service, load) not in known:
        stretched = service.with_mean(load / process.mean_rate)
        known[service, load] = solve_queue(process, stretched).wait.mean()
    return known[service, load]


def mean_waits(
    process: MMPP, service: Service | None, loads: FloatArray, progress: Progress
) -> FloatArray:
    """The mean wait at each load. Without a service there are none."""
    waits: list[float] = []
    if service is not None:
        for load in loads:
            waits.append(mean_wait(process, service, load))
            progress(len(waits) / len(loads))
    return np.array(waits)


@per_process
def _known_waits(process: MAP) -> dict[tuple[Service, float], float]:
    return {}
