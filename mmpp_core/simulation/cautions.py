"""Plain sentences on why a simulated queue's figures should not be taken at face value."""

from collections.abc import Sequence

import numpy as np

from mmpp_core.descriptors import dispersion, dispersion_limit
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, Trace
from mmpp_core.models.station import FULL_LOAD, any_of, least_servers, shorter_service, unstable
from mmpp_core.simulation.arrivals import moves_of
from mmpp_core.simulation.estimates import SampledDistribution

_ENOUGH_VISITS = 50
_FEWEST_INDEPENDENT = 50
_UNTRUSTED = (
    "The estimates may be far off, and the intervals too narrow. "
    "Use more customers, or solve the queue exactly."
)


def unstable_run(load: float, threshold: int | None, remedies: Sequence[str]) -> str:
    """For a load of 1 or more with no capacity."""
    return (
        f"{unstable(load, threshold)} The figures describe this run alone, and rise with its "
        f"length. {any_of(remedies)}"
    )


def load_cautions(
    source: MAP | Trace, mean: float, servers: int, threshold: int | None, *, bounded: bool
) -> list[str]:
    """`mean` is the mean service time in a long queue: that of the last `threshold`, if any."""
    load = source.mean_rate * mean / servers
    if load < FULL_LOAD:
        return []
    if bounded:
        return [f"The load is {load:.4g}, so only the loss of customers keeps the queue bounded."]
    enough = least_servers(source.mean_rate * mean)
    more = [f"use {enough:,} servers or more"] if enough else []
    shorter = shorter_service(servers / source.mean_rate, source.unit, threshold)
    return [unstable_run(load, threshold, [shorter, *more, "set a capacity"])]


def trace_cautions(trace: Trace) -> list[str]:
    if trace.coarse:
        return [
            (
                "The clock is coarse, so events with one timestamp arrive together, and real waits "
                "may be far shorter. Pass trace.binned() to spread them over their tick."
            )
        ]
    if trace.has_times:
        return []
    found = [
        (
            "The trace has only counts, so each bin's events were spread at random over it. "
            "Bursts shorter than a bin are not seen, and real waits may be longer."
        )
    ]
    if missing := int((~trace.observed).sum()):
        found.append(f"Unobserved bins were left out: {missing:,} of {len(trace.counts):,}.")
    return found


def run_cautions(wait: SampledDistribution, *, replayed: bool) -> list[str]:
    """What the waits themselves show."""
    if wait.batch_correlation < 0.5 and wait.independent_samples >= _FEWEST_INDEPENDENT:
        return []
    remedy = "Use a longer trace." if replayed else "Use more customers."
    return [
        (
            "The run is too short for its intervals to be trusted: it holds few stretches in which "
            f"the waits are independent of each other. {remedy}"
        )
    ]


def regime_cautions(process: MAP, customers: int, service_rate: float, wait: float) -> list[str]:
    """What the model shows: a run cannot tell by itself that it has missed a regime."""
    duration = customers / process.mean_rate
    if _has_slower_swings(process, duration):
        return [
            (
                "The run is too short to see the slowest regime: the arrival rate swings over "
                f"times that {customers:,} customers cover only a few times, if at all. "
                f"{_UNTRUSTED}"
            )
        ]
    visits, added_wait = _overloads(process, service_rate)
    if visits * duration < _ENOUGH_VISITS and added_wait > 0.02 * wait:
        return [
            (
                "The run is too short to see the slowest regime: it can expect "
                f"{visits * duration:.2g} visits to the states that overload the queue. "
                f"{_UNTRUSTED}"
            )
        ]
    return []


def _has_slower_swings(process: MAP, duration: float) -> bool:
    """Whether the dispersion is still rising at a tenth of the run.

    With one time constant, that is a run shorter than about 100 of them.
    """
    try:
        return bool(dispersion(process, [duration / 10])[0] < 0.9 * dispersion_limit(process))
    except ConvergenceError:
        return True


def _overloads(process: MAP, service_rate: float) -> tuple[float, float]:
    """How often the states that outrun the servers are entered, and roughly the wait they add."""
    states, outcomes, rates = moves_of(process)
    arrival_rates = np.bincount(states, rates * (outcomes & 1), process.n_states)
    over = arrival_rates > service_rate
    visits = float((process.stationary[states] * rates)[~over[states] & over[outcomes >> 1]].sum())
    if not visits:
        return 0.0, 0.0
    excess = float(process.stationary[over] @ (arrival_rates[over] / service_rate - 1))
    return visits, float(process.arrival_fractions[over].sum()) * excess / visits
