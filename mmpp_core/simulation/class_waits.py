"""The waits of two classes in one single-server queue, by Lindley's recursion.

A process and a Poisson stream are merged in order of arrival, and each packet waits
W(k) = max(W(k-1) + S(k-1) - A(k), 0), where S is a service time and A(k) the gap before packet k.
"""

from typing import NoReturn

import numpy as np

from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Service, poisson, superpose
from mmpp_core.progress import Progress
from mmpp_core.simulation.arrivals import ArrivalStream, seeded_rng
from mmpp_core.simulation.cautions import length_cautions, load_cautions
from mmpp_core.simulation.estimates import BATCHES, Estimate, SampledDistribution
from mmpp_core.simulation.histogram import Histogram
from mmpp_core.simulation.queue import CUSTOMERS, QueueSimulation


def simulate_class_waits(
    sources: MAP,
    data_rate: float,
    service: Service,
    packets: int,
    seed: int,
    progress: Progress,
    data_service: Service | None = None,
) -> list[SampledDistribution]:
    """The wait of the sources' packets, and then of Poisson data's if any came.

    Both classes take `service`, unless the data has its own, and they send about `packets` between
    them. A first batch warms the queue up, and the others give the confidence intervals.
    """
    from mmpp_core.simulation.loops import lindley

    packets = round(packets * sources.mean_rate / (sources.mean_rate + data_rate))
    if packets < 1000:
        raise InputError("The data leaves the sources too few packets to simulate. Send less.")
    stream, rng = (
        ArrivalStream(sources, packets, seeded_rng(seed)),
        np.random.default_rng([seed, 1]),
    )
    seen = Histogram(service.mean), Histogram(service.mean)
    work = last = 0.0
    for k in range(BATCHES + 1):
        stream.fill(gaps := np.empty(packets // (BATCHES + 1)), lambda _: None)
        own = last + np.cumsum(gaps)
        data = rng.uniform(last, own[-1], rng.poisson(data_rate * (own[-1] - last)))
        order = np.argsort(both := np.append(own, data), kind="stable")
        waits, services = np.empty(both.size), service.sample(both.size, seed=rng)
        if data_service:
            services[order >= own.size] = data_service.sample(data.size, seed=rng)
        work, last = lindley(np.diff(both[order], prepend=last), services, work, waits), own[-1]
        if k:
            for histogram, among in zip(seen, (order < own.size, order >= own.size), strict=True):
                histogram.add(waits[among])
                histogram.end_batch()
        progress((k + 1) / (BATCHES + 1))
    return [each.distribution() for each in seen if each.samples]


def simulate_sources_wait(
    sources: MAP,
    service: Service,
    data: tuple[float, Service],
    *,
    seed: int = 0,
    customers: int = CUSTOMERS,
    progress: Progress = lambda _: None,
) -> QueueSimulation:
    """The sources' wait beside Poisson `data`, a rate and a service, with the run's warnings.

    The run measures nothing else: it has no lengths or sojourn times.
    """
    rate, own = data
    wait = simulate_class_waits(sources, rate, service, customers, seed, progress, own)[0]
    total = superpose(sources, poisson(rate))
    load = sources.mean_rate * service.mean + rate * own.mean
    mean = load / total.mean_rate
    doubts = load_cautions(total, mean, 1, None, bounded=False)
    doubts = doubts or length_cautions(total, customers, 1 / mean, wait)
    loss = Estimate(0.0, 0.0, 0.0)
    return QueueSimulation(
        wait, loss, load, customers, tuple(doubts), total.unit, _unmeasured, not doubts
    )


def _unmeasured(quantity: str) -> NoReturn:
    raise InputError(f"A run of two classes measures their waits, and not the {quantity}.")
