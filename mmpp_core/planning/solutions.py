"""The probability that a target bounds, for a given number of sources on a link.

`solve_link` picks the method. An unlimited buffer is solved by spectral expansion if the link is an
exponential multiplexer, and otherwise as a MAP/G/1 queue with classes. A finite buffer is solved by
block elimination, level by level. These cost up to n³ for n lumped states, the last for each level.
Where the data's service time is not the sources', the overflow comes from `overflow.py`, and a
loss is simulated, or else estimated from the mixed service time.
The dominant-eigenvalue estimate needs only one source's states, so it serves any number of sources.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cache, cached_property, reduce
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import largest_capacity
from mmpp_core.models import MAP, MMPP, Mixture, narrowest, superpose
from mmpp_core.models.station import is_exponential
from mmpp_core.numerics.elimination import censor
from mmpp_core.planning.link import LinkTarget, SharedLink
from mmpp_core.planning.overflow import OverflowTable
from mmpp_core.queues import (
    CountDistribution,
    MultiplexerResult,
    QueueResult,
    solve_classes,
    solve_queue,
)
from mmpp_core.queues.bounded import FaintError
from mmpp_core.queues.map_g_1.lengths import length_decay
from mmpp_core.queues.map_g_1.result import ClassQueue
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_g_1.workload import Workload
from mmpp_core.simulation.estimates import Estimate, share_estimate

if TYPE_CHECKING:
    from mmpp_core.planning.losses import OfferedPackets

_CENSORING_ERROR = 1e-6
"""The most that leaving out rare states may change a loss, as a share of its target."""
_FEW_STATES = 20
_FAR = 1e-10
_WIDEST = 2.5
"""The most that the ends of a simulated loss's interval may differ by, as a factor."""

EIGENVALUE_ONLY = (
    "The estimate comes from the dominant eigenvalue alone. That has the far tail's slope, but "
    "usually asks for more than is needed."
)
CONTINUED = (
    "With data of another packet size, the overflow of so large a buffer is an estimate: it "
    "continues the exact tail of smaller buffers at its final slope."
)
_NO_EXACT_LOSS = (
    "With data of another packet size, the loss is an estimate: an exact one would have to follow "
    "the class of every packet in the buffer."
)
_SCALED = (
    f"{_NO_EXACT_LOSS} A simulation is too short for it, so it is solved with the sizes mixed, and "
    "scaled by what mixing does to the overflow. It can be out by a factor of 2 or more."
)
_UNSCALED = f"{_NO_EXACT_LOSS} It is solved with the sizes mixed, which can be far out."


class UnsolvedError(ConvergenceError):
    """The exact solver gave up on a link, for a `reason`. The estimate does not need it."""

    def __init__(self, reason: str) -> None:
        super().__init__(f"{reason} Ask for an estimate.")
        self.reason = reason


@contextmanager
def _with_a_plans_remedy() -> Iterator[None]:
    """A solver's error ends in a remedy in the solver's own arguments, which a plan lacks."""
    try:
        yield
    except (FaintError, UnsolvedError):
        raise
    except ConvergenceError as error:
        reason, _, remedy = str(error).rpartition(". ")
        raise UnsolvedError(f"{reason}." if reason else remedy) from error


class LinkSolution:
    """`count` sources on a link. It answers for any target of the kind that it was made for.

    This base class stands for an overloaded link, whose queue passes every bound.
    """

    def __init__(self, link: SharedLink, count: int) -> None:
        self.link, self.count = link, count

    def method(self, target: LinkTarget) -> str:
        """The name of the method that gives this target's probability."""
        return "overload"

    def warnings(self, target: LinkTarget) -> tuple[str, ...]:
        """Why this target's probability is only an estimate, if it is."""
        return ()

    def _probability(self, target: LinkTarget) -> float:
        return 1.0

    def probability(self, target: LinkTarget) -> float:
        """It is 0 if it is lost in rounding, and surely under half of the target's."""
        try:
            return within_range(self._probability(target), "The probability", error=1e-9, high=1.0)
        except FaintError:
            raise ConvergenceError(
                f"A probability of {target.probability:g} is lost in rounding for this link. "
                "Ask for a larger one, or for the loss of a finite buffer."
            ) from None


def solve_link(link: SharedLink, count: int, target: LinkTarget, *, estimate: bool) -> LinkSolution:
    """The queue of `count` sources: by the dominant eigenvalue if `estimate`, and else exactly."""
    if not estimate:
        link.require_few_states(count, target)
        if target.loss:
            return (MixedBuffer if link.mixing_matters else FiniteBuffer)(link, count)
    if link.load(count) >= 1 - 1e-15:
        return LinkSolution(link, count)
    if estimate:
        return EigenvalueEstimate(link, count)
    with _with_a_plans_remedy():
        return UnlimitedBuffer(link, count)


class EigenvalueEstimate(LinkSolution):
    """The far tails with a coefficient of 1, for a load below 1.

    P(wait > x) is taken as exp(-a x), and P(n or more present) as exp(-b n), where a and b are the
    exact decay rates of the wait and of the length.
    """

    def method(self, target: LinkTarget) -> str:
        return "dominant-eigenvalue estimate"

    def warnings(self, target: LinkTarget) -> tuple[str, ...]:
        return (EIGENVALUE_ONLY,)

    @cached_property
    def _wait_decay(self) -> float:
        return solve_classes(self.link.classes(self.count, sped_up=True))[0].decay_rate

    @cached_property
    def _length_decay(self) -> float:
        return length_decay(self.link.arrivals(self.count, sped_up=True), self._wait_decay)

    def wait_tail(self, waits: ArrayLike) -> FloatArray:
        """P(wait > x) at each x."""
        return np.exp(-self._wait_decay * np.asarray(waits, dtype=np.float64))

    def overflow(self, buffers: ArrayLike) -> FloatArray:
        """P(n or more present) at each n."""
        return np.exp(-self._length_decay * np.asarray(buffers, dtype=np.float64))

    def wait_at(self, probability: float) -> float:
        """The inverse of `wait_tail`."""
        return -math.log(probability) / self._wait_decay

    def buffer_at(self, probability: float) -> float:
        """The inverse of `overflow`, not rounded."""
        return -math.log(probability) / self._length_decay

    def _probability(self, target: LinkTarget) -> float:
        if target.wait:
            return math.exp(-self._wait_decay * target.wait)
        return math.exp(-self._length_decay * target.buffer)


class UnlimitedBuffer(LinkSolution):
    """The exact queue, for a load below 1. `waits` has the sources' wait, and then any data's."""

    def __init__(self, link: SharedLink, count: int) -> None:
        super().__init__(link, count)
        self._queue: MultiplexerResult | QueueResult
        if link.is_multiplexer:
            self._queue = link.multiplexed(count)
            self.waits = self._queue.class_waits(link.data_rate)
        else:
            queues = solve_classes(link.classes(count))
            self._queue, self.waits = queues[0], tuple(each.wait for each in queues)

    @property
    def _length(self) -> CountDistribution:
        queue = self._queue
        return queue.content if isinstance(queue, MultiplexerResult) else queue.length

    @cached_property
    def _table(self) -> OverflowTable | None:
        """It stands in for `_length` where the classes' service times must be kept apart."""
        if not (self.link.mixing_matters and isinstance(self._queue, ClassQueue)):
            return None
        workload = self._queue.wait.workload
        return OverflowTable(workload, np.ones(workload.process.n_states))

    def overflow(self, buffers: ArrayLike, *, atol: float) -> tuple[FloatArray, NDArray[np.bool_]]:
        """P(n or more present) at each n, and which are exact. The others are `CONTINUED`."""
        n = np.asarray(buffers, dtype=np.float64)
        if self._table:
            return self._table.at_least(n, atol=atol)
        return self._length.sf(n - 1, atol=atol), np.ones(n.shape, bool)

    def buffer_at(self, probability: float) -> float:
        """About the least buffer whose overflow has this probability."""
        table = self._table
        return table.level_at(probability) if table else self._length.isf(probability) + 1

    def method(self, target: LinkTarget) -> str:
        if self.link.is_multiplexer:
            return self._queue.method
        # What follows a semicolon is the queue's own method for the lengths, which is not used.
        work = self._queue.method.partition(";")[0]
        if target.wait or not self._table:
            return work
        return f"{work}; overflow by uniformization" + ", continued" * bool(self.warnings(target))

    def warnings(self, target: LinkTarget) -> tuple[str, ...]:
        if target.wait or not self._table:
            return ()
        _, exact = self.overflow([target.buffer], atol=target.probability / 2)
        return () if exact[0] else (CONTINUED,)

    def _probability(self, target: LinkTarget) -> float:
        with _with_a_plans_remedy():
            if target.wait:
                return self.waits[0].sf(target.wait, atol=target.probability / 2)
            return float(self.overflow([target.buffer], atol=target.probability / 2)[0][0])


class FiniteBuffer(LinkSolution):
    """The loss of all packets together, whose service times are drawn from one mixture.

    That is exact unless the link's `mixing_matters`.
    """

    def __init__(self, link: SharedLink, count: int) -> None:
        super().__init__(link, count)
        processes, services = zip(*link.classes(count), strict=True)
        self.process, self.service = reduce(superpose, processes), link.service
        if len(set(services)) > 1:
            self.service = Mixture(services, [process.mean_rate for process in processes])
        self._losses: dict[int, float] = {}

    def method(self, target: LinkTarget) -> str:
        return "level elimination"

    def _probability(self, target: LinkTarget) -> float:
        if target.buffer in self._losses:
            return self._losses[target.buffer]
        states = self.process.n_states
        if target.buffer > (most := largest_capacity(states)):
            raise InputError(
                f"buffer is {target.buffer:,}, and the limit for a loss with {states:,} "
                f"lumped states is {most:,}. Ask for an estimate."
            )
        with self._with_remedies():
            queue = solve_queue(self.process, self.service, capacity=target.buffer)
            return self._losses.setdefault(target.buffer, queue.loss_probability)

    @property
    def sweeps(self) -> bool:
        """Whether `least_buffer` applies, which takes one sweep of the levels."""
        return True

    def least_buffer(self, probability: float) -> int | None:
        """The least that loses at most this share, or None if none within the limit does."""
        from mmpp_core.queues.finite.curve import least_capacity_and_loss

        most = largest_capacity(self.process.n_states)
        process = without_rare_states(self.process, most, _CENSORING_ERROR * probability)
        with self._with_remedies():
            found = least_capacity_and_loss(process, self.service, probability, most=most)
        if found is None:
            return None
        buffer, self._losses[buffer] = found
        return buffer

    @contextmanager
    def _with_remedies(self) -> Iterator[None]:
        """The queue's errors, with remedies in a plan's arguments instead of `solve_queue`'s."""
        from mmpp_core.queues.finite.parts import MOST_PHASES, QueueTooLargeError

        try:
            yield
        except QueueTooLargeError as error:
            remedy = "Ask for an estimate."
            if self.process.n_states <= MOST_PHASES and not is_exponential(self.service):
                remedy = f"Use an exponential service{', for the data too' * bool(self.link.data)}."
            raise QueueTooLargeError(error.reason, remedy) from None
        except ConvergenceError as error:
            raise UnsolvedError(
                f"At a load of {self.link.load(self.count):.3g}, the loss needs a wider range of "
                "probabilities than floating point holds."
            ) from error


class MixedBuffer(FiniteBuffer):
    """An estimate of the loss, where the classes' service times differ.

    Mixing them hides that a burst of the sources brings only the sources' packets, which can put
    the loss out by many orders of magnitude. It does much the same to the chance that an arrival
    finds so many in an unlimited queue, which is known both ways. So the loss is scaled by that.
    """

    @cached_property
    def _tables(self) -> list[OverflowTable]:
        """What arrivals find with the classes apart, and mixed. Neither, from a load of 1."""
        if self.link.load(self.count) >= 1 - 1e-6:
            return []
        with _with_a_plans_remedy():
            queue = solve_classes(self.link.classes(self.count))[0]
            assert isinstance(queue, ClassQueue)
            apart = queue.wait.workload
            mixed = Workload(Streams.single(apart.process, apart.service))
            weights = apart.streams.rates.sum(axis=0) / apart.process.mean_rate
            return [OverflowTable(each, weights) for each in (apart, mixed)]

    def _probability(self, target: LinkTarget) -> float:
        """Far out, the mixed loss and tail fall at one rate. So their ratio is taken no further out
        than where that tail is still well above rounding."""
        if not self._tables:
            return super()._probability(target)
        apart, mixed = self._tables
        near = target.buffer
        if mixed.at_least([near], atol=_FAR)[0][0] < _FAR:
            near = max(min(near, int(mixed.level_at(_FAR))), 1)
        ratio = super()._probability(replace(target, buffer=near))
        ratio /= mixed.at_least([near], atol=0.0)[0][0]
        return float(ratio * apart.at_least([target.buffer], atol=0.0)[0][0])

    @property
    def sweeps(self) -> bool:
        return not self._tables

    def method(self, target: LinkTarget) -> str:
        return "level elimination, mixed service" + ", scaled" * bool(self._tables)

    def warnings(self, target: LinkTarget) -> tuple[str, ...]:
        return (_SCALED if self._tables else _UNSCALED,)


class SimulatedBuffer(LinkSolution):
    """The loss in a run with the classes apart. `Simulator` makes them."""

    def __init__(self, link: SharedLink, count: int, packets: "OfferedPackets") -> None:
        super().__init__(link, count)
        self._losses = cache(lambda buffer: packets.losses(buffer, link.service.mean))

    def _loss(self, target: LinkTarget) -> Estimate:
        lost, offered = self._losses(target.buffer)
        return share_estimate(lost, offered, offered.sum())

    def _probability(self, target: LinkTarget) -> float:
        return self._loss(target).value

    def method(self, target: LinkTarget) -> str:
        return f"simulation of {self._losses(target.buffer)[1].sum():,.0f} packets"

    def warnings(self, target: LinkTarget) -> tuple[str, ...]:
        loss = self._loss(target)
        interval = f"between {loss.low:.2g} and {loss.high:.2g} with 95% confidence"
        return (f"{_NO_EXACT_LOSS} It is simulated, and lies {interval}.",)

    def is_trusted(self, target: LinkTarget) -> bool:
        """Whether the run saw many separate losses, and is not far below the scaled loss.

        A run cannot tell that it has missed a rare burst, but then falls far below that estimate.
        """
        loss, (lost, _) = self._loss(target), self._losses(target.buffer)
        if np.count_nonzero(lost) < len(lost) / 4 or loss.high > _WIDEST * loss.low:
            return False
        return 4 * loss.value > MixedBuffer(self.link, self.count).probability(target)


class Simulator:
    """Stands in for `solve_link` in one search, and keeps the packets of the last count."""

    def __init__(self) -> None:
        self._packets: dict[int, OfferedPackets] = {}

    def __call__(self, link: SharedLink, count: int, target: LinkTarget) -> SimulatedBuffer:
        from mmpp_core.planning.losses import OfferedPackets  # It loads Numba.

        if count not in self._packets:
            link.require_few_states(count, target)
            assert link.data
            self._packets = {count: OfferedPackets(*link.classes(count)[0], link.data)}
        return SimulatedBuffer(link, count, self._packets[count])


def without_rare_states(process: MAP, capacity: int, error: float) -> MAP:
    """A process whose loss probability, at any capacity up to this, is within `error` of its own.

    The rarest states are censored: each excursion among them is cut out of the path. The queue then
    misses the excursion's arrivals, and resumes with a content that is out by at most the capacity
    K, which is the most by which its later losses differ. So the loss changes by at most about

        (K × the rate of entering the rare states + the rate of arrivals in them) / the mean rate.

    This pays because many like sources are almost never all busy or all idle.
    """
    if not isinstance(process, MMPP) or process.n_states <= _FEW_STATES:
        return process
    # A state is entered as often as it is left. Its share of the time moves the mean rate too.
    rates = (capacity + 1) * -process.generator.diagonal() + process.rates
    effects = process.stationary * (1 + rates / process.mean_rate)
    order = np.argsort(effects)
    kept = np.sort(order[effects[order].cumsum() > error])
    if len(kept) == process.n_states:
        return process
    return narrowest(MMPP(censor(process.generator, kept), process.rates[kept], unit=process.unit))
