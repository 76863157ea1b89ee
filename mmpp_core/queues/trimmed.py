"""The queue of a long birth-death chain, solved without the chain's far tails where that is safe.

A solver's cost grows as up to the cube of the number of states, and most states of a long chain
are very rare. So each measure of the queue is first found without them. It is given only if the
bound in `far_tails.py` shows that they cannot change it. Otherwise it comes from a chain that keeps
more of them, and at last from the whole chain. Each chain is solved when it is first needed.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any, TypeVar

import numpy as np

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MAP, BirthDeathMMPP, Service
from mmpp_core.models.station import Overload
from mmpp_core.queues.bounded import FAINT, TOLERANCE, Bounded
from mmpp_core.queues.distributions import CountDistribution, Distribution, TimeDistribution
from mmpp_core.queues.far_tails import NEGLIGIBLE, Change, changes, without_far_tails
from mmpp_core.queues.results import QueueResult

_UNFELT = 1e-12
"""The largest relative change in a moment, the loss, or the level of a percentile."""
_DEPTHS = (NEGLIGIBLE, 1e-45, 1e-70, 1e-110, 1e-180, 1e-280)
"""The probabilities below which the tails are cut, in the order in which they are tried."""
_WHOLE = 0.0
"""The depth that cuts nothing."""

_Value = TypeVar("_Value")


def solve_trimmed(
    process: MAP,
    service: Service,
    solve: Callable[[MAP], QueueResult],
    *,
    servers: int,
    capacity: int | None,
    overload: Overload,
) -> QueueResult:
    """The same queue as `solve(process)`, but quicker if the process has far tails.

    `process` is in its narrowest class. The other arguments describe the queue that `solve` solves.
    """
    if not isinstance(process, BirthDeathMMPP):
        return solve(process)
    bounds = cache(partial(changes, process, service, servers, capacity, overload))
    if not bounds(_DEPTHS[0]):
        return solve(process)
    queues = cache(lambda depth: solve(without_far_tails(process, depth) if depth else process))
    if (short := queues(_DEPTHS[0])).simulated:
        return short
    # The plain queue's solver is quick enough to go straight to the whole chain.
    plain = servers == 1 and not capacity and not overload
    cuts = _Cuts(short, queues, bounds, _DEPTHS[:1] if plain else _DEPTHS)
    return TrimmedQueue(cuts, process.mean_rate * service.mean / servers, servers, capacity)


@dataclass(frozen=True)
class _Cuts:
    """The queue at each depth of cut, and the bounds for its times and its lengths."""

    short: QueueResult
    """The queue at the first of the `depths`."""
    queues: Callable[[float], QueueResult]
    bounds: Callable[[float], tuple[Change, Change] | None]
    depths: tuple[float, ...]

    def queue(self, depth: float) -> QueueResult:
        if (queue := self.queues(depth)).simulated:
            raise ConvergenceError(
                "This figure depends on states too rare to simulate, and too many to solve "
                "exactly, so it is withheld. Raise the load, or use fewer states."
            )
        return queue

    def sure(
        self,
        measure: Callable[[QueueResult], _Value],
        accepts: Callable[[Change, _Value], bool],
        *,
        of_lengths: bool = False,
    ) -> _Value:
        """The measure from the shortest chain whose bound `accepts` it.

        A chain is not solved if its bound would not accept the last value found.
        """
        value = measure(self.short)
        for depth in self.depths:
            if (bounds := self.bounds(depth)) and accepts(bounds[of_lengths], value):
                value = value if depth == self.depths[0] else measure(self.queue(depth))
                if accepts(bounds[of_lengths], value):
                    return value
        return measure(self.queue(_WHOLE))


class _TrimmedDistribution(Distribution):
    """The distribution that the queues have under `name`. It never exceeds `largest`."""

    def __init__(self, cuts: _Cuts, name: str, largest: float = math.inf) -> None:
        self._cuts, self._name, self._largest = cuts, name, largest
        self._short = getattr(cuts.short, name)

    def _sure(
        self, measure: Callable[[Any], _Value], accepts: Callable[[Change, _Value], bool]
    ) -> _Value:
        return self._cuts.sure(
            lambda queue: measure(getattr(queue, self._name)),
            accepts,
            of_lengths=isinstance(self, CountDistribution),
        )

    def _moment(self, order: int) -> float:
        return self._sure(
            lambda law: float(law._moment(order)),
            lambda change, value: change.is_within(_UNFELT * value, order),
        )

    def var(self) -> float:
        """The square of the mean changes by at most twice the bound for the second moment."""
        return self._sure(
            lambda law: float(law.var()),
            lambda change, value: change.is_within(_UNFELT * value / 3, 2),
        )

    def _inverse_tail(self, tail: float) -> float:
        cuts = self._cuts
        safe = (d for d in cuts.depths if (b := cuts.bounds(d)) and b[0].chance <= _UNFELT * tail)
        return float(getattr(cuts.queue(next(safe, _WHOLE)), self._name)._inverse_tail(tail))

    def _widened(self, found: FloatArray | Bounded, possible: Any, method: str) -> Bounded:
        """The bound joins the errors where `possible`. A longer chain's `method` settles doubts."""
        cuts = self._cuts

        def otherwise(x: FloatArray, atol: float) -> FloatArray:
            def measure(law: Distribution) -> FloatArray:
                return np.asarray(getattr(law, method)(x, atol=atol))

            if len(cuts.depths) == 1:
                return measure(getattr(cuts.queue(_WHOLE), self._name))
            return self._sure(
                measure,
                lambda change, p: change.chance <= TOLERANCE / 10 * max(p.min(), min(atol, FAINT)),
            )

        values, errors = found[:2] if isinstance(found, Bounded) else (found, 0.0)
        bounds = cuts.bounds(cuts.depths[0])
        assert bounds
        return Bounded(values, errors + bounds[0].chance * possible, otherwise)


class _TrimmedTime(_TrimmedDistribution, TimeDistribution):
    def _tail(self, x: FloatArray) -> Bounded:
        return self._widened(self._short._tail(x), x < self._largest, "sf")


class _TrimmedCount(_TrimmedDistribution, CountDistribution):
    def _count_tail(self, n: IntArray) -> Bounded:
        return self._widened(self._short._count_tail(n), n < self._largest, "sf")

    def _masses(self, n: IntArray) -> Bounded:
        return self._widened(self._short._masses(n), n <= self._largest, "pmf")


class TrimmedQueue(QueueResult):
    """A queue whose every measure comes from the shortest chain that surely gives it."""

    def __init__(self, cuts: _Cuts, load: float, servers: int, capacity: int | None) -> None:
        self._cuts, self._load, self._servers = cuts, load, servers
        self._capacity = capacity or math.inf

    @cached_property
    def _source(self) -> QueueResult:
        """The queue that gives the mean wait, or the mean length if nobody waits."""
        name = "length" if self._capacity == self._servers else "wait"
        return self._cuts.sure(
            lambda queue: queue,
            lambda change, queue: change.is_within(_UNFELT * getattr(queue, name).mean(), 1),
            of_lengths=name == "length",
        )

    @property
    def method(self) -> str:
        return self._source.method

    @property
    def residual(self) -> float:
        return self._source.residual + _UNFELT

    @cached_property
    def loss_probability(self) -> float:
        return self._cuts.sure(
            lambda queue: queue.loss_probability,
            lambda change, loss: self._capacity == math.inf or change.chance <= _UNFELT * loss,
        )

    @property
    def decay_rate(self) -> float:
        """With a capacity, the services alone set it. Without one, the rarest states can."""
        cuts = self._cuts
        return (cuts.short if self._capacity < math.inf else cuts.queue(_WHOLE)).decay_rate

    def _time(self, name: str) -> TimeDistribution:
        """With no room to wait, the waits are 0 and one server's sojourn is a service."""
        if self._capacity == (1 if name == "sojourn" else self._servers):
            fixed: TimeDistribution = getattr(self._cuts.short, name)
            return fixed
        return _TrimmedTime(self._cuts, name)

    def _count(self, name: str) -> CountDistribution:
        """A departure leaves at least one place free."""
        largest = self._capacity - (name == "length_at_departures")
        if not largest:
            return self._cuts.short.length_at_departures
        return _TrimmedCount(self._cuts, name, largest)
