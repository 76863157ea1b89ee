"""The queue of a long birth-death chain, figure by figure from the chain without its far tails.

A figure comes from the whole chain, which is solved only then, unless the bound in `far_tails.py`
shows that the tails cannot change it.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Generic, TypeVar

from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.models import MAP, Service
from mmpp_core.queues.bounded import Bounded
from mmpp_core.queues.distributions import CountDistribution, Distribution, TimeDistribution
from mmpp_core.queues.far_tails import Change, trimmed
from mmpp_core.queues.map_g_1.lengths import Length
from mmpp_core.queues.map_g_1.result import SingleQueue
from mmpp_core.queues.map_g_1.times import Sojourn, Wait
from mmpp_core.queues.results import QueueResult

_UNFELT = 1e-12
"""The largest relative change in a moment, or in the level of a percentile."""

_Law = TypeVar("_Law", bound=Wait | Sojourn | Length)


class _Trimmed(Distribution, Generic[_Law]):
    def __init__(self, short: _Law, whole: Callable[[], _Law], change: Change) -> None:
        self._short, self._whole, self._change = short, whole, change

    def keeps(self, order: int) -> bool:
        """Whether the far tails leave this moment as it is."""
        return self._change.is_within(_UNFELT * self._short._moment(order), order)

    def _moment(self, order: int) -> float:
        return (self._short if self.keeps(order) else self._whole())._moment(order)

    def var(self) -> float:
        """The square of the mean changes by at most twice the bound for the second moment."""
        value = self._short.var()
        return value if self._change.is_within(_UNFELT * value / 3, 2) else self._whole().var()

    def _inverse_tail(self, tail: float) -> float:
        sure = self._change.chance <= _UNFELT * tail
        return (self._short if sure else self._whole())._inverse_tail(tail)

    def _widened(self, found: Bounded, method: str) -> Bounded:
        """The bound joins the errors, and the whole chain's `method` gives those in doubt."""
        return Bounded(
            found.values,
            found.errors + self._change.chance,
            lambda x, atol: getattr(self._whole(), method)(x, atol=atol),
        )


class _Time(_Trimmed[Wait | Sojourn], TimeDistribution):
    def _tail(self, x: FloatArray) -> Bounded:
        return self._widened(self._short._tail(x), "sf")


class _Count(_Trimmed[Length], CountDistribution):
    def _count_tail(self, n: IntArray) -> Bounded:
        return self._widened(self._short._count_tail(n), "sf")

    def _masses(self, n: IntArray) -> Bounded:
        return self._widened(self._short._masses(n), "pmf")


class TrimmedQueue(QueueResult):
    """`times` and `lengths` bound the differences between the `short` queue and the `whole`."""

    def __init__(
        self, short: SingleQueue, whole: SingleQueue, times: Change, lengths: Change
    ) -> None:
        self._short, self._whole, self._times, self._lengths = short, whole, times, lengths

    def _time(self, name: str) -> _Time:
        return _Time(getattr(self._short, name), partial(getattr, self._whole, name), self._times)

    def _count(self, name: str) -> _Count:
        whole = partial(getattr, self._whole, name)
        return _Count(getattr(self._short, name), whole, self._lengths)

    @property
    def method(self) -> str:
        return (self._short if self.wait.keeps(1) else self._whole).method

    @property
    def residual(self) -> float:
        return self._short.residual + _UNFELT if self.wait.keeps(1) else self._whole.residual

    @property
    def load(self) -> float:
        return self._whole.load

    @property
    def loss_probability(self) -> float:
        return 0.0

    @property
    def decay_rate(self) -> float:
        return self._whole.decay_rate

    @cached_property
    def wait(self) -> _Time:
        return self._time("wait")

    @cached_property
    def virtual_wait(self) -> _Time:
        return self._time("virtual_wait")

    @cached_property
    def sojourn(self) -> _Time:
        return self._time("sojourn")

    @cached_property
    def length(self) -> _Count:
        return self._count("length")

    @cached_property
    def length_at_arrivals(self) -> _Count:
        return self._count("length_at_arrivals")

    @property
    def length_at_departures(self) -> _Count:
        return self.length_at_arrivals


def solve_single(process: MAP, service: Service) -> QueueResult:
    """The queue of a process in its narrowest class, at a load below 1."""
    whole = SingleQueue(process, service)
    if found := trimmed(process, service):
        short, times, lengths = found
        return TrimmedQueue(SingleQueue(short, service), whole, times, lengths)
    return whole
