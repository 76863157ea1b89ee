"""The simulated loss of sources and Poisson data, each with its own service time, at one server.

A search tries many buffers or speeds. All of them are offered the same packets, so that the loss
falls steadily from one to the next, and only the quick pass through the queue is repeated.
"""

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, Service
from mmpp_core.numerics.compiled import compiled
from mmpp_core.simulation import ArrivalStream, seeded_rng
from mmpp_core.simulation.estimates import BATCHES

PACKETS = 8_000_000


class OfferedPackets:
    """About `PACKETS` packets in order of arrival, in batches. The first warms the queue up."""

    def __init__(self, sources: MAP, service: Service, data: tuple[float, Service]) -> None:
        (rate, data_service), (source_rng, rng) = data, seeded_rng(0).spawn(2)
        each = max(round(PACKETS / BATCHES / (1 + rate / sources.mean_rate)), 1)
        stream, last = ArrivalStream(sources, each * (BATCHES + 1), source_rng), 0.0
        self._batches: list[tuple[FloatArray, FloatArray]] = []
        for _ in range(BATCHES + 1):
            stream.fill(gaps := np.empty(each), lambda _: None)
            own = last + np.cumsum(gaps)
            other = np.sort(rng.uniform(last, own[-1], rng.poisson(rate * (own[-1] - last))))
            places, sizes, last = own.searchsorted(other), service.sample(each, seed=rng), own[-1]
            if other.size:
                sizes = np.insert(sizes, places, data_service.sample(other.size, seed=rng))
            self._batches.append((np.insert(own, places, other), sizes / service.mean))

    def losses(self, capacity: int, mean: float) -> tuple[FloatArray, FloatArray]:
        """The packets lost and offered in each batch, if a source's takes `mean` on average."""
        offered = np.array([len(times) for times, _ in self._batches], dtype=np.float64)
        ends, oldest = np.zeros(min(capacity, int(offered.sum()))), 0
        lost = np.zeros(len(offered))
        for k, (times, sizes) in enumerate(self._batches):
            lost[k], oldest = _admit(times, sizes, mean, ends, oldest)
        return lost[1:], offered[1:]


@compiled
def _admit(
    times: FloatArray, sizes: FloatArray, mean: float, ends: FloatArray, oldest: int
) -> tuple[int, int]:
    """The ring `ends` has the departures of as many admitted packets as the buffer holds.

    An arrival is lost if the `oldest` of them has yet to leave. Returns the losses, and `oldest`.
    """
    lost = 0
    for k in range(len(times)):
        if ends[oldest] > times[k]:
            lost += 1
        else:
            ends[oldest] = max(ends[oldest - 1], times[k]) + mean * sizes[k]
            oldest = oldest + 1 if oldest + 1 < len(ends) else 0
    return lost, oldest
