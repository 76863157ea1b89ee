"""The waits of two classes in one single-server queue, by Lindley's recursion.

A process and a Poisson stream are merged in order of arrival, and each packet waits
W(k) = max(W(k-1) + S(k-1) - A(k), 0), where S is a service time and A(k) the gap before packet k.
"""

import numpy as np

from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Service
from mmpp_core.progress import Progress
from mmpp_core.simulation.arrivals import simulate
from mmpp_core.simulation.estimates import BATCHES, SampledDistribution
from mmpp_core.simulation.histogram import Histogram


def simulate_class_waits(
    sources: MAP, data_rate: float, service: Service, packets: int, seed: int, progress: Progress
) -> list[SampledDistribution]:
    """The wait of the sources' packets, and then of Poisson data's if any came.

    Both classes have one `service`, and send about `packets` between them. A first batch warms the
    queue up, and the others give the confidence intervals.
    """
    from mmpp_core.simulation.loops import lindley

    packets = round(packets * sources.mean_rate / (sources.mean_rate + data_rate))
    if packets < 1000:
        raise InputError("The data leaves the sources too few packets to simulate. Send less.")
    times, rng = simulate(sources, packets, seed=seed).times, np.random.default_rng([seed, 1])
    seen = Histogram(service.mean), Histogram(service.mean)
    work = last = 0.0
    for k, own in enumerate(np.array_split(times, BATCHES + 1)):
        data = rng.uniform(last, own[-1], rng.poisson(data_rate * (own[-1] - last)))
        order = np.argsort(both := np.append(own, data), kind="stable")
        waits, services = np.empty(both.size), service.sample(both.size, seed=rng)
        work, last = lindley(np.diff(both[order], prepend=last), services, work, waits), own[-1]
        if k:
            for histogram, among in zip(seen, (order < own.size, order >= own.size), strict=True):
                histogram.add(waits[among])
                histogram.end_batch()
        progress((k + 1) / (BATCHES + 1))
    return [each.distribution() for each in seen if each.samples]
