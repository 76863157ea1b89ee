"""Plain sentences on why a simulated queue's figures should not be taken at face value."""

import math
from collections.abc import Sequence

import numpy as np

from mmpp_core.descriptors import dispersion, dispersion_limit
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, Stream, Superposition, Trace, narrowest
from mmpp_core.models.station import (
    any_of,
    instability,
    unstable,
)
from mmpp_core.models.superposition import among_the_rest
from mmpp_core.simulation.arrivals import moves_of
from mmpp_core.simulation.estimates import SampledDistribution

_ENOUGH_VISITS = 50
_FEWEST_INDEPENDENT = 50
MOST_CUSTOMERS = 10_000_000_000


def unstable_run(load: float, threshold: int | None, remedies: Sequence[str]) -> str:
    """For a load of 1 or more with no capacity."""
    return (
        f"{unstable(load, threshold)} The figures describe this run alone, and rise with its "
        f"length. {any_of(remedies)}"
    )


def load_cautions(
    source: Stream | Trace, mean: float, servers: int, threshold: int | None, *, bounded: bool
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
    remedy = "Use a longer trace." if replayed else "Simulate more arrivals."
    why = "it holds few stretches in which the waits are independent of each other"
    return [f"The run is too short for its intervals to be trusted: {why}. {remedy}"]


def regime_cautions(process: Stream, customers: int, service_rate: float, wait: float) -> list[str]:
    """What the model shows: a run cannot tell by itself that it has missed a regime."""
    duration = customers / process.mean_rate
    overloads = (_overloads(each, service_rate) for each in _regimes(process))
    visits = min((often for often, added in overloads if added > 0.02 * wait), default=math.inf)
    needed = _ENOUGH_VISITS / visits * process.mean_rate
    if _has_slower_swings(process, duration):
        why = (
            f"the arrival rate swings over times that {customers:,} arrivals cover only a few "
            "times, if at all"
        )
        needed = max(needed, 2.0 * customers)
        while needed <= MOST_CUSTOMERS and _has_slower_swings(process, needed / process.mean_rate):
            needed *= 2
    elif customers < needed:
        why = f"it can expect {visits * duration:.2g} visits to the states that overload the queue"
    else:
        return []
    remedy = "No run is long enough, so choose a queue that is solved exactly."
    if needed <= MOST_CUSTOMERS:
        step = 10 ** math.floor(math.log10(needed))
        remedy = f"Simulate at least {math.ceil(needed / step) * step:,} arrivals."
    doubt = f"The run is too short to see the slowest regime: {why}."
    return [f"{doubt} The estimates may be far off. {remedy}"]


def length_cautions(
    source: Stream | Trace, customers: int, service_rate: float, wait: SampledDistribution
) -> list[str]:
    """Why a run is too short to trust, if it is: by the model, or else by the waits."""
    if isinstance(source, Trace):
        return run_cautions(wait, replayed=True)
    missed = regime_cautions(source, customers, service_rate, wait.mean().value)
    return missed or run_cautions(wait, replayed=False)


def _regimes(process: Stream) -> list[MAP]:
    """A superposition's overloads are sought class by class, with the others at their mean rate."""
    if isinstance(process, Superposition):
        return [among_the_rest(process, index) for index in range(len(process.classes))]
    return [narrowest(process)]


def _has_slower_swings(process: Stream, duration: float) -> bool:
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
