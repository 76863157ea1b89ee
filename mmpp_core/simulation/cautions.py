"""Plain sentences on why a simulated queue's figures should not be taken at face value."""

from collections.abc import Sequence

import numpy as np

from mmpp_core.descriptors import dispersion, dispersion_limit
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, Trace
from mmpp_core.models.station import (
    any_of,
    instability,
    unstable,
)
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
    if not (error := instability(source, mean, servers, threshold)):
        return []
    if bounded:
        load = f"{error.load:.4g}"
        return [f"The load is {load}, so only the loss of customers keeps the queue bounded."]
    more = [f"use {error.least_servers:,} servers or more"] if error.least_servers else []
    return [unstable_run(error.load, threshold, [error.shorter_service, *more, "set a capacity"])]


def run_cautions(wait: SampledDistribution, *, replayed: bool) -> list[str]:
    """What the waits themselves show."""
    if wait.batch_correlation < 0.5 and wait.independent_samples >= _FEWEST_INDEPENDENT:
        return []
    remedy = "Use a longer trace." if replayed else "Use more customers."
    why = "it holds few stretches in which the waits are independent of each other"
    return [f"The run is too short for its intervals to be trusted: {why}. {remedy}"]


def regime_cautions(process: MAP, customers: int, service_rate: float, wait: float) -> list[str]:
    """What the model shows: a run cannot tell by itself that it has missed a regime."""
    duration = customers / process.mean_rate
    visits, added_wait = _overloads(process, service_rate)
    if _has_slower_swings(process, duration):
        why = (
            f"the arrival rate swings over times that {customers:,} customers cover only a few "
            "times, if at all"
        )
    elif visits * duration < _ENOUGH_VISITS and added_wait > 0.02 * wait:
        why = f"it can expect {visits * duration:.2g} visits to the states that overload the queue"
    else:
        return []
    return [f"The run is too short to see the slowest regime: {why}. {_UNTRUSTED}"]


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
