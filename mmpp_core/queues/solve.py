"""The one way in to the queue solvers: it checks the arguments, and picks the method.

One server with unlimited room goes to `map_g_1`, and with a capacity or thresholds to `finite`.
Several exponential servers go to `map_m_c`, and the rest is simulated. `trimmed` first drops a long
birth-death chain's rarest states, wherever a bound shows that they cannot change the answer.
"""

from collections.abc import Mapping

from mmpp_core.checks import whole_number
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, Service, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.models.station import OverloadError as OverloadError
from mmpp_core.models.station import (
    checked_capacity,
    checked_overload,
    is_exponential,
    require_stable,
)
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.simulated import SIMULATED_CUSTOMERS as SIMULATED_CUSTOMERS
from mmpp_core.queues.simulated import SimulatedQueue
from mmpp_core.queues.trimmed import solve_trimmed
from mmpp_core.simulation.queue import QueueRun

_MOST_RESCUED = 40


def solve_queue(
    process: MAP,
    service: Service,
    *,
    servers: int = 1,
    capacity: int | None = None,
    overload: Mapping[int, Service] | None = None,
    seed: int = 0,
    customers: int = SIMULATED_CUSTOMERS,
) -> QueueResult:
    """The steady state of a first-come, first-served queue that `process` feeds.

    Every case is exact but one: several servers whose service is not exponential are simulated.

    Parameters
    ----------
    process
        The arrivals: any MAP, such as an MMPP.
    service
        The distribution of the service time, in the process's unit.
    servers
        The number of identical servers.
    capacity
        The most customers present, counting those in service. An arrival that finds so many is
        lost. None means unlimited room.
    overload
        Overload control. `{11: faster}` gives the service time `faster` to a service that starts
        with 11 or more present.
    seed, customers
        The seed and the length of the run, if the queue is simulated.

    Returns
    -------
    The waits, lengths and loss. Each is computed when it is first asked for.

    Raises
    ------
    OverloadError
        If there is no capacity, and the load is 1 or more.

    Examples
    --------
    >>> from mmpp_core import Deterministic, poisson
    >>> round(solve_queue(poisson(0.8), Deterministic(1.0)).wait.mean(), 9)
    2.0
    """
    process = require_arrivals(process)
    service = require_service(service)
    servers = whole_number(servers, "servers")
    seed, customers = whole_number(seed, "seed", minimum=0), whole_number(customers, "customers")
    controls = checked_overload(overload)
    if capacity is None:
        require_stable(process, service, servers, controls)
    else:
        capacity = checked_capacity(capacity, servers)

    def simulate(source: MAP) -> QueueResult:
        run = QueueRun(source, service, servers, capacity, controls, seed, customers, virtual=True)
        return SimulatedQueue(run)

    exponential = all(map(is_exponential, (service, *dict(controls).values())))
    if servers > 1 and not exponential:
        return simulate(process)

    def solve(source: MAP) -> QueueResult:
        # Each solver is imported when it is first needed, to keep `import mmpp_core` quick.
        if servers == 1 and capacity is None and not controls:
            from mmpp_core.queues.map_g_1 import SingleQueue

            queue = SingleQueue(source, service)
            if not (exponential and _is_too_stiff(queue, source)):
                return queue
        elif servers == 1:
            from mmpp_core.queues.finite import FiniteQueue

            return FiniteQueue(source, service, capacity, controls)
        from mmpp_core.queues.map_m_c import solve_servers

        return solve_servers(source, service, servers, capacity, controls) or simulate(source)

    return solve_trimmed(
        process, service, solve, servers=servers, capacity=capacity, overload=controls
    )


def _is_too_stiff(queue: QueueResult, process: MAP) -> bool:
    """Whether the MAP/G/1 solver fails its accuracy check, which reading `method` sets off.

    The MAP/M/c solver subtracts nothing, and so keeps more digits. It then takes over, but only for
    a small model, as it is slow.
    """
    if process.n_states > _MOST_RESCUED:
        return False
    try:
        return not queue.method
    except ConvergenceError:
        return True
