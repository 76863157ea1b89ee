"""Sources and Poisson data at one server, packet by packet."""

from collections import deque

import numpy as np

import mmpp_core as mc


def simulate_link(sources, service, data, buffer, packets, *, finite=False):
    """The share of time with `buffer` or more present, and the share of packets lost."""
    rng, (rate, data_service) = np.random.default_rng(1), data
    own = mc.simulate(sources, int(packets / (1 + rate / sources.mean_rate)), seed=2).times
    other = rng.uniform(0, own[-1], rng.poisson(rate * own[-1]))
    order = np.argsort(np.append(own, other))
    times = np.append(own, other)[order]
    sizes = np.append(service.sample(len(own), seed=3), data_service.sample(len(other), seed=4))
    sizes = sizes[order]
    if finite:
        ends, lost = deque([0.0] * buffer, buffer), 0
        for time, size in zip(times.tolist(), sizes.tolist(), strict=True):
            if ends[0] > time:
                lost += 1
            else:
                ends.append(max(ends[-1], time) + size)
        return None, lost / len(times)
    done = sizes.cumsum()
    ends = done + np.maximum.accumulate(times - (done - sizes))
    looks = np.linspace(0, times[-1], 1_000_000)
    return np.mean(times.searchsorted(looks) - ends.searchsorted(looks) >= buffer), 0.0
