"""Several classes of customer, each with its own arrivals and service time, at one server."""

import math
from collections.abc import Mapping, Sequence
from functools import reduce

import numpy as np

from mmpp_core.checks import FloatArray, quoted
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, MMPP, Mixture, Service, narrowest, require_arrivals, superpose
from mmpp_core.models.service import require_service
from mmpp_core.models.station import (
    Overload,
    OverloadError,
    checked_capacity,
    checked_overload,
    require_stable,
)
from mmpp_core.queues.results import QueueResult

_MIXED = ", mixed service"


def solve_classes(
    classes: Sequence[tuple[MAP, Service]],
    *,
    method: str = "exact",
    capacity: int | None = None,
    overload: Mapping[int, Service | Sequence[Service]] | None = None,
) -> tuple[QueueResult, ...]:
    """The steady state of one first-come, first-served server that several classes share.

    Parameters
    ----------
    classes
        A (process, service) pair for each class. The processes are independent.
    method
        "exact", or "mixed" for Heffes and Lucantoni's approximation: those ahead draw their service
        times from one mixture, whatever the state. Where the services differ, it is also used with
        a capacity or thresholds, and for the lengths of more than 10 states. A result's `method`
        then says "mixed service".
    capacity
        The most customers present, of all classes, counting the one in service.
    overload
        `{11: [faster, same]}` gives each class's service from 11 present. One service in place of
        the list applies to every class.

    Returns
    -------
    One result for each class. The wait, the sojourn time, the loss and `length_at_arrivals` are as
    that class meets them. The other figures are the whole queue's, and lengths count every class.

    Examples
    --------
    >>> from mmpp_core import Deterministic, Exponential, poisson
    >>> classes = [(poisson(0.4), Deterministic(1)), (poisson(0.1), Exponential(4))]
    >>> short, long = solve_classes(classes)
    >>> round(short.wait.mean(), 9), round(long.sojourn.mean(), 9)
    (9.0, 13.0)
    """
    processes, services = _checked(classes)
    if not isinstance(method, str) or method not in ("exact", "mixed"):
        raise InputError(f'method is {quoted(method)}, but it must be "exact" or "mixed".')
    controls = _controls(overload, len(services))
    total = narrowest(reduce(superpose, processes))
    flows, shares = _flows(processes), [process.mean_rate for process in processes]
    regimes = [[(1, service), *own] for service, own in zip(services, controls, strict=True)]
    mixed, alike = [], True
    for regime in zip(*regimes, strict=True):
        each = [service for _, service in regime]
        same = len(set(each)) == 1
        mixed.append((regime[0][0], each[0] if same else Mixture(each, shares)))
        alike &= same
    # Mixing is exact if it changes nothing, or if there is no state for the mix to move with.
    note = "" if alike or total.n_states == 1 else _MIXED
    if capacity is None:
        try:
            require_stable(total, mixed[0][1], 1, tuple(mixed[1:]))
        except OverloadError as error:
            error.least_servers = None
            blend = " (on average over the arrivals of all classes)" * (len(services) > 1)
            raise error.offering(error.shorter_service + blend, "set a capacity") from None
    else:
        capacity = checked_capacity(capacity, 1)

    if capacity is None and len(mixed) == 1:
        from mmpp_core.queues.map_g_1.result import ClassQueue
        from mmpp_core.queues.map_g_1.streams import Streams
        from mmpp_core.queues.map_g_1.workload import Workload

        workload = blended = Workload(Streams.single(total, mixed[0][1]))
        if note and method == "exact":
            workload, note = Workload(Streams.merged(total, flows, services)), ""
        rates = flows if flows.ndim == 2 else flows.sum(axis=2)
        pairs = zip(rates, services, strict=True)
        return tuple(ClassQueue(workload, blended, *pair, note) for pair in pairs)

    from mmpp_core.queues.finite.result import FiniteClassQueue, FiniteQueue

    queue = FiniteQueue(total, mixed[0][1], capacity, tuple(mixed[1:]))
    return tuple(
        FiniteClassQueue(queue, np.diag(flow) if flow.ndim == 1 else flow, dict(own), note)
        for flow, own in zip(flows, regimes, strict=True)
    )


def _checked(classes: Sequence[tuple[MAP, Service]]) -> tuple[list[MAP], list[Service]]:
    pairs = list(classes) if isinstance(classes, Sequence) else []
    if not pairs or not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
        raise InputError(
            f"classes is {quoted(classes)}, but it must list one or more (process, service) pairs, "
            "such as [(voice, Deterministic(0.3)), (poisson(0.5), Exponential(0.2))]."
        )
    processes = [require_arrivals(process) for process, _ in pairs]
    return processes, [require_service(service) for _, service in pairs]


def _controls(
    overload: Mapping[int, Service | Sequence[Service]] | None, count: int
) -> list[Overload]:
    """Each class's own thresholds."""
    if not isinstance(overload, Mapping):
        return [checked_overload(overload)] * count
    table = {
        level: given if isinstance(given, Sequence) else [given] * count
        for level, given in overload.items()
    }
    for level, given in table.items():
        if len(given) != count:
            raise InputError(
                f"overload[{quoted(level)}] is {quoted(given)}, but it must be one service time, "
                f"or a list of {count}: one for each class."
            )
    return [checked_overload({level: x[k] for level, x in table.items()}) for k in range(count)]


def _flows(processes: list[MAP]) -> FloatArray:
    """Each class's share of the superposition's D1, or of its diagonal if all are MMPPs."""
    sizes, diagonal = [p.n_states for p in processes], all(isinstance(p, MMPP) for p in processes)
    flows = []
    for k, process in enumerate(processes):
        own = process.rates if diagonal and isinstance(process, MMPP) else process.d1
        before, after = (
            np.ones(n) if diagonal else np.eye(n)
            for n in (math.prod(sizes[:k]), math.prod(sizes[k + 1 :]))
        )
        flows.append(np.kron(np.kron(before, own), after))
    return np.array(flows)
