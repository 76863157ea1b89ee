"""The probability that a target bounds, for a given number of sources on a link.

`solve_link` picks the method. An unlimited buffer is solved by spectral expansion if the link is an
exponential multiplexer, and otherwise as a MAP/G/1 queue with classes. A finite buffer is solved by
block elimination, level by level. These cost up to n³ for n lumped states, the last for each level.
The dominant-eigenvalue estimate needs only one source's states, so it serves any number of sources.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, reduce

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import largest_capacity
from mmpp_core.models import MAP, MMPP, Mixture, narrowest, superpose
from mmpp_core.models.station import is_exponential
from mmpp_core.numerics.elimination import censor
from mmpp_core.planning.link import LinkTarget, SharedLink
from mmpp_core.queues import (
    CountDistribution,
    MultiplexerResult,
    QueueResult,
    solve_classes,
    solve_queue,
)
from mmpp_core.queues.bounded import FaintError

_CENSORING_ERROR = 1e-6
"""The most that leaving out rare states may change a loss, as a share of its target."""
_FEW_STATES = 20


class LinkSolution:
    """`count` sources on a link. It answers for any target of the kind that it was made for.

    This base class stands for an overloaded link, whose queue passes every bound.
    """

    def __init__(self, link: SharedLink, count: int) -> None:
        self.link, self.count = link, count

    def method(self, target: LinkTarget) -> str:
        """The name of the method that gives this target's probability."""
        return "overload"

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
            return FiniteBuffer(link, count)
    if link.load(count) >= 1 - 1e-15:
        return LinkSolution(link, count)
    return EigenvalueEstimate(link, count) if estimate else UnlimitedBuffer(link, count)


class EigenvalueEstimate(LinkSolution):
    """The far tails with a coefficient of 1, for a load below 1.

    P(wait > x) is taken as exp(-a x), and P(n or more present) as exp(-b n), where a and b are the
    exact decay rates of the wait and of the length.
    """

    def method(self, target: LinkTarget) -> str:
        return "dominant-eigenvalue estimate"

    @cached_property
    def _wait_decay(self) -> float:
        return solve_classes(self.link.classes(self.count, sped_up=True))[0].decay_rate

    @cached_property
    def _length_decay(self) -> float:
        from mmpp_core.queues.map_g_1.shared import length_decay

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
    def length(self) -> CountDistribution:
        """The number of packets present, at an arbitrary time."""
        queue = self._queue
        return queue.content if isinstance(queue, MultiplexerResult) else queue.length

    def method(self, target: LinkTarget) -> str:
        # What follows a semicolon is the method for the lengths, which a wait does not use.
        wait_only = target.wait and not self.link.is_multiplexer
        return self._queue.method.partition(";")[0] if wait_only else self._queue.method

    def _probability(self, target: LinkTarget) -> float:
        if target.wait:
            return self.waits[0].sf(target.wait, atol=target.probability / 2)
        return self.length.sf(target.buffer - 1, atol=target.probability / 2)


class FiniteBuffer(LinkSolution):
    """The loss of all packets together, whose service times are drawn from one mixture."""

    def __init__(self, link: SharedLink, count: int) -> None:
        super().__init__(link, count)
        processes, services = zip(*link.classes(count), strict=True)
        self.process, self.service = reduce(superpose, processes), link.service
        if len(set(services)) > 1:
            self.service = Mixture(services, [process.mean_rate for process in processes])
        self._losses: dict[int, float] = {}

    def method(self, target: LinkTarget) -> str:
        exact = self.service is self.link.service or self.process.n_states == 1
        return "level elimination" if exact else "level elimination, mixed service"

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
            return solve_queue(self.process, self.service, capacity=target.buffer).loss_probability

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
        from mmpp_core.queues.finite.parts import MOST_PHASES
        from mmpp_core.queues.finite.ticks import TooLargeError

        try:
            yield
        except TooLargeError as error:
            remedy = "Ask for an estimate."
            if self.process.n_states <= MOST_PHASES and not is_exponential(self.service):
                remedy = f"Use an exponential service{', for the data too' * bool(self.link.data)}."
            raise TooLargeError(error.reason, remedy) from None
        except ConvergenceError as error:
            raise ConvergenceError(
                f"At a load of {self.link.load(self.count):.3g}, the loss needs a wider range of "
                "probabilities than floating point holds. Ask for an estimate."
            ) from error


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
