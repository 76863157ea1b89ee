"""The probability that a target bounds, for so many sources on a link."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, reduce

from mmpp_core.checks import within_range
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import largest_capacity
from mmpp_core.models import MAP, Mixture, Service, superpose
from mmpp_core.planning.link import Link, Target
from mmpp_core.planning.rare_states import without_rare_states
from mmpp_core.queues import solve_classes, solve_queue
from mmpp_core.queues.bounded import FaintError
from mmpp_core.queues.solve import is_exponential

_CENSORING_ERROR = 1e-6
"""The most that leaving out rare states may change a loss, as a share of its target."""


class Solution(ABC):
    """`count` sources on a link. It answers for any target of the kind that it was made for."""

    def __init__(self, link: Link, count: int) -> None:
        self.link, self.count = link, count

    @abstractmethod
    def method(self, target: Target) -> str: ...

    @abstractmethod
    def _chance(self, target: Target) -> float: ...

    def _is_overloaded(self, target: Target) -> bool:
        return self.link.load(self.count) >= 1 - 1e-15

    def chance(self, target: Target) -> float:
        """It is 0 if it is lost in rounding, and surely under half of the target's."""
        if self._is_overloaded(target):
            return 1.0
        try:
            return within_range(self._chance(target), "The probability", error=1e-9, high=1.0)
        except FaintError:
            raise ConvergenceError(
                f"A probability of {target.probability:g} is lost in rounding for this link. "
                "Ask for a larger one, or for the loss of a finite buffer."
            ) from None


def solved(link: Link, count: int, target: Target, *, estimate: bool) -> Solution:
    if estimate:
        return Estimate(link, count)
    link.require_few_states(count, target)
    if target.loss:
        return Finite(link, count)
    return Multiplexed(link, count) if link.is_multiplexer(target) else Unlimited(link, count)


class Estimate(Solution):
    """The far tail's exponential with a coefficient of 1. It takes only one source's states."""

    def method(self, target: Target) -> str:
        return "dominant-eigenvalue estimate"

    @cached_property
    def _decays(self) -> tuple[float, float]:
        from mmpp_core.queues.map_g_1.shared import length_decay

        classes = self.link.classes(self.count, hurried=True)
        decay = solve_classes(classes)[0].decay_rate
        return decay, length_decay(_total(classes), decay)

    def _chance(self, target: Target) -> float:
        of_wait, of_length = self._decays
        return math.exp(-of_wait * target.wait if target.wait else -of_length * target.buffer)


class Unlimited(Solution):
    def __init__(self, link: Link, count: int) -> None:
        super().__init__(link, count)
        if link.load(count) < 1 - 1e-15:
            self._queue = solve_classes(link.classes(count))[0]

    def method(self, target: Target) -> str:
        """A wait owes nothing to the lengths, whose method follows the semicolon."""
        return self._queue.method.partition(";")[0] if target.wait else self._queue.method

    def _chance(self, target: Target) -> float:
        if target.wait:
            return self._queue.wait.sf(target.wait, atol=target.probability / 2)
        return self._queue.length.sf(target.buffer - 1, atol=target.probability / 2)


class Multiplexed(Solution):
    def __init__(self, link: Link, count: int) -> None:
        super().__init__(link, count)
        if link.load(count) < 1 - 1e-15:
            self._queue = link.multiplexed(count)
            self._wait = self._queue.class_waits(link.data_rate)[0]

    def method(self, target: Target) -> str:
        return self._queue.method

    def _chance(self, target: Target) -> float:
        if target.wait:
            return self._wait.sf(target.wait, atol=target.probability / 2)
        return self._queue.at_least(target.buffer, atol=target.probability / 2)


class Finite(Solution):
    """The loss is that of all packets, with the mixed service time."""

    def __init__(self, link: Link, count: int) -> None:
        super().__init__(link, count)
        classes = link.classes(count)
        processes, services = zip(*classes, strict=True)
        self.process, self.service = _total(classes), link.service
        if len(set(services)) > 1:
            self.service = Mixture(services, [process.mean_rate for process in processes])
        self._losses: dict[int, float] = {}

    def method(self, target: Target) -> str:
        exact = self.service is self.link.service or self.process.n_states == 1
        return "level elimination" if exact else "level elimination, mixed service"

    def _is_overloaded(self, target: Target) -> bool:
        return False

    def _chance(self, target: Target) -> float:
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


def _total(classes: list[tuple[MAP, Service]]) -> MAP:
    return reduce(superpose, [process for process, _ in classes])
