"""The loss probability at many capacities, from one sweep."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from mmpp_core.checks import FloatArray, positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import check_capacity, largest_capacity
from mmpp_core.models import MAP, Service, narrowest, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.models.station import checked_overload
from mmpp_core.queues.finite.chain import Chain
from mmpp_core.queues.finite.sweep import bottom, climb, close

_FIRST_REACH = 256


def loss_curve(
    process: MAP,
    service: Service,
    capacities: Iterable[int],
    *,
    overload: Mapping[int, Service] | None = None,
) -> FloatArray:
    """The loss probability of one server at each capacity, for about the cost of the largest.

    >>> from mmpp_core import Exponential, poisson
    >>> loss_curve(poisson(1.0), Exponential(1.0), [1, 3, 9])
    array([0.5 , 0.25, 0.1 ])
    """
    if not isinstance(capacities, Iterable):
        raise InputError(
            f"capacities is {quoted(capacities)}, but it must be a list, such as [10, 20, 50]."
        )
    wanted = []
    process = narrowest(process)
    for value in capacities:
        wanted.append(whole_number(value, "capacity"))
        check_capacity(wanted[-1], process.n_states)
    chain = _chain(process, service, overload, max(wanted, default=1))
    chain.require_workable(max(wanted, default=1))
    front, losses = bottom(chain), {}
    for capacity in sorted(set(wanted)):
        front = climb(chain, front, capacity - 1)
        losses[capacity] = close(chain, front).loss
    return np.array([losses[capacity] for capacity in wanted])


def least_capacity(
    process: MAP,
    service: Service,
    loss: float,
    *,
    overload: Mapping[int, Service] | None = None,
    most: int | None = None,
) -> int | None:
    """The least capacity that loses at most `loss`, or None if none up to `most` does.

    `most` is the library's limit unless given. The search takes the loss to fall as the capacity
    grows, which a slower service in overload can break.

    >>> from mmpp_core import Exponential, poisson
    >>> least_capacity(poisson(0.5), Exponential(1.0), 1e-6)
    19
    """
    found = least_capacity_and_loss(process, service, loss, overload=overload, most=most)
    return found and found[0]


def least_capacity_and_loss(
    process: MAP,
    service: Service,
    loss: float,
    *,
    overload: Mapping[int, Service] | None = None,
    most: int | None = None,
) -> tuple[int, float] | None:
    """`least_capacity`, with the loss that it achieves.

    The log of the loss is usually convex in the capacity. The secant method then nears the answer
    from below, and no level is eliminated twice. If it does overshoot, bisection ends the search.
    """
    process, loss = narrowest(process), positive_number(loss, "loss")
    most = largest_capacity(process.n_states) if most is None else whole_number(most, "most")
    check_capacity(most, process.n_states)
    chain = _chain(process, service, overload, reach := min(_FIRST_REACH, most))
    quickest = min(other.mean for other in (service, *(overload or {}).values()))
    if (1 - loss) * process.mean_rate * quickest > 1:
        return None
    low = high = bottom(chain)
    before = achieved = close(chain, high).loss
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
                # The rows were cut at the reach, so the sweep starts afresh with longer ones.
                high = climb(chain, bottom(chain), high.level)
        low, high = high, climb(chain, high, level)
        before, achieved = achieved, close(chain, high).loss
    while high.level - low.level > 1:
        middle = climb(chain, low, (low.level + high.level) // 2)
        if (found := close(chain, middle).loss) > loss:
            low = middle
        else:
            high, achieved = middle, found
    return high.level + 1, achieved


def _chain(
    process: MAP, service: Service, overload: Mapping[int, Service] | None, largest: int
) -> Chain:
    require_arrivals(process)
    return Chain(process, require_service(service), checked_overload(overload), largest)
