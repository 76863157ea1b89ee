"""The loss probability of MAP/G/1/K at many capacities K, from one elimination of the levels.

A level is the number that a departure leaves behind. `sweep.py` eliminates the levels of that chain
from the bottom up, and the chain censored to level K - 1 gives the loss at capacity K.
"""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from mmpp_core.checks import FloatArray, positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import check_capacity, largest_capacity
from mmpp_core.models import MAP, Service, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.models.station import checked_overload
from mmpp_core.queues.finite.chain import EmbeddedChain
from mmpp_core.queues.finite.sweep import eliminate_to, level_zero, top_level

_FIRST_REACH = 256
"""The search first builds the chain for capacities up to this, and rebuilds it to go further."""


def loss_curve(
    process: MAP,
    service: Service,
    capacities: Iterable[int],
    *,
    overload: Mapping[int, Service] | None = None,
) -> FloatArray:
    """The loss probability of one server at each capacity, for about the cost of the largest.

    It is the share of arrivals that find the MAP/G/1/K queue full. The levels of the chain embedded
    at departures are eliminated from the bottom up, and no step depends on the capacity K.

    Parameters
    ----------
    process
        The arrivals.
    service
        The service time, in the process's unit. The load may be 1 or more.
    capacities
        Whole numbers K from 1, in any order. Each counts the customer in service.
    overload
        `{11: faster}` gives the time `faster` to a service that starts with 11 or more present.

    Returns
    -------
    One probability for each capacity, in the order given.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> loss_curve(poisson(1.0), Exponential(1.0), [1, 3, 9])
    array([0.5 , 0.25, 0.1 ])
    """
    if not isinstance(capacities, Iterable):
        raise InputError(
            f"capacities is {quoted(capacities)}, but it must be a list, such as [10, 20, 50]."
        )
    wanted = []
    process = require_arrivals(process)
    for value in capacities:
        wanted.append(whole_number(value, "capacity"))
        check_capacity(wanted[-1], process.n_states)
    chain = _chain(process, service, overload, max(wanted, default=1))
    chain.require_workable(max(wanted, default=1))
    censored, losses = level_zero(chain), {}
    for capacity in sorted(set(wanted)):
        censored = eliminate_to(chain, censored, capacity - 1)
        losses[capacity] = top_level(chain, censored).loss
    return np.array([losses[capacity] for capacity in wanted])


def least_capacity_and_loss(
    process: MAP,
    service: Service,
    loss: float,
    *,
    overload: Mapping[int, Service] | None = None,
    most: int | None = None,
) -> tuple[int, float] | None:
    """The least capacity that loses at most `loss`, and its loss. None if none up to `most` does.

    `most` is the library's limit unless given. The search takes the loss to fall as the capacity
    grows, which a slower service in overload can break.

    The log of the loss is usually convex in the capacity. The secant method then nears the answer
    from below, and no level is eliminated twice. If it does overshoot, bisection ends the search.

    >>> from mmpp_core import Exponential, poisson
    >>> least_capacity_and_loss(poisson(0.5), Exponential(1.0), 1e-6)[0]
    19
    """
    process, loss = require_arrivals(process), positive_number(loss, "loss")
    most = largest_capacity(process.n_states) if most is None else whole_number(most, "most")
    check_capacity(most, process.n_states)
    chain = _chain(process, service, overload, reach := min(_FIRST_REACH, most))
    quickest = min(other.mean for other in (service, *(overload or {}).values()))
    if (1 - loss) * process.mean_rate * quickest > 1:
        return None
    low = high = level_zero(chain)
    before = achieved = top_level(chain, high).loss
    while achieved > loss:
        if high.level + 1 == most:
            return None
        step = high.level + 8.0
        if (fall := math.log(before / achieved)) > 0:
            step = min(step, (high.level - low.level) * math.log(achieved / loss) / fall)
        level = min(high.level + max(int(step), 1), most - 1)
        if level >= reach:
            short, chain = chain, _chain(process, service, overload, reach := min(8 * reach, most))
            if (short.band, len(short.regimes)) != (chain.band, len(chain.regimes)):
                # The shorter chain left out blocks or thresholds, so eliminate again from level 0.
                high = eliminate_to(chain, level_zero(chain), high.level)
        low, high = high, eliminate_to(chain, high, level)
        before, achieved = achieved, top_level(chain, high).loss
    while high.level - low.level > 1:
        middle = eliminate_to(chain, low, (low.level + high.level) // 2)
        if (found := top_level(chain, middle).loss) > loss:
            low = middle
        else:
            high, achieved = middle, found
    return high.level + 1, achieved


def _chain(
    process: MAP, service: Service, overload: Mapping[int, Service] | None, largest: int
) -> EmbeddedChain:
    return EmbeddedChain(process, require_service(service), checked_overload(overload), largest)
