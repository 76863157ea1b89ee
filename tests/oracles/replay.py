"""A trace's wait at one server with exponential service, by Lindley's recursion in closed form."""

import numpy as np


def arrival_times(trace, rng):
    """Events at random places in their bin, or in the tick of a coarse clock."""
    if not trace.has_times:
        counts = trace.counts[trace.observed]
        stamps, step = np.repeat(np.arange(len(counts)) * trace.width, counts), trace.width
    else:
        stamps, step = trace.times, trace.tick or 0.0
    return np.sort(stamps + step * rng.random(len(stamps)))


def replayed(trace, loads, percentile=None, customers=1_500_000):
    """The mean wait or a percentile at each load, over draws that have so many customers."""
    rng = np.random.default_rng(17)
    draws = range(min(-(-customers // trace.n_events), 1000))
    gaps = np.array([np.diff(arrival_times(trace, rng)) for _ in draws])
    strata = rng.permuted(np.indices(gaps.shape)[0], axis=0)  # A Latin hypercube has less noise.
    services = -np.log1p(-(strata + rng.random(gaps.shape)) / len(gaps)) / trace.mean_rate
    figures = []
    for load in loads:
        walk = np.cumsum(np.pad(load * services - gaps, ((0, 0), (1, 0))), axis=1)
        waits = walk - np.minimum.accumulate(walk, axis=1)
        figures.append(waits.mean() if percentile is None else np.quantile(waits, percentile))
    return np.array(figures)
