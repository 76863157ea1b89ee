"""Checks the size of a queue with several exponential servers, and picks its method."""

from contextlib import suppress

from mmpp_core.checks import quoted
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import MAX_GENERAL_STATES, check_capacity, largest_capacity
from mmpp_core.models import MAP, Service
from mmpp_core.models.station import Overload
from mmpp_core.queues.map_m_c.chain import ServerChain
from mmpp_core.queues.map_m_c.result import ServersResult, ThresholdsResult
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.solve import SIMULATED_CUSTOMERS

_WIDEST_LEVEL, _MOST_KINDS, _HIGHEST_THRESHOLD, _MOST_THRESHOLD_ENTRIES = 600, 50, 2_000, 2e7


def solve_servers(
    process: MAP,
    service: Service,
    servers: int,
    capacity: int | None,
    controls: Overload,
    *,
    seed: int = 0,
    customers: int = SIMULATED_CUSTOMERS,
) -> QueueResult:
    """MAP/M/c or MAP/M/c/K. Thresholds that make the chain too large are simulated."""
    if capacity is not None:
        check_capacity(capacity, process.n_states)
    if servers > largest_capacity(process.n_states):
        raise InputError(
            f"servers is {quoted(servers)}, and the limit for this source is that of a capacity, "
            f"{largest_capacity(process.n_states):,}. Use fewer servers, or fewer states."
        )
    chain = ServerChain(process, service, servers, capacity, controls)
    if len(chain.rates) == 1:
        if len(chain.kept) > MAX_GENERAL_STATES:
            raise InputError(
                f"The model has {process.n_states:,} states, and the limit with several "
                f"exponential servers is {MAX_GENERAL_STATES:,}. Reduce the model first."
            )
        return ServersResult(chain)
    if _is_small(chain):
        with suppress(ConvergenceError):
            return ThresholdsResult(chain)
    from mmpp_core.queues.simulated import solve_by_simulation

    return solve_by_simulation(
        process, service, servers, capacity, controls, seed=seed, customers=customers
    )


def _is_small(chain: ServerChain) -> bool:
    if len(chain.rates) > _MOST_KINDS or chain.regular > _HIGHEST_THRESHOLD:
        return False
    width = chain.width(_WIDEST_LEVEL)
    entries = chain.regular * width**2 + (chain.capacity or 0) * width
    return width <= _WIDEST_LEVEL and entries <= _MOST_THRESHOLD_ENTRIES
