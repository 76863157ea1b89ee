"""The three things that can be sized. Each says who misses the target at a given size.

For a trace that is a replay. For a model it is `solve_queue`: a token bucket of size K that refills
at the rate r rejects just those whom a queue with service time 1/r and capacity K would lose.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import positive_number, whole_number
from mmpp_core.errors import InputError
from mmpp_core.formats import count, duration, number, rate, rounded_up
from mmpp_core.limits import largest_capacity
from mmpp_core.models import MAP, Deterministic, Service, Trace
from mmpp_core.models.station import FULL_LOAD, is_exponential
from mmpp_core.planning.sizing.target import share_in_words
from mmpp_core.queues import solve_queue
from mmpp_core.simulation import Replay

_NEGLIGIBLE = 1e-6  # of the target's probability
_MOST_SERVERS = 10_000_000


@dataclass(frozen=True)
class Question(ABC):
    """What is the least size at which at most `probability` of the requests miss the target?

    `service` is None for a trace's own service times, and `mean` is the mean service time.
    """

    probability: float
    service: Service | None
    mean: float

    name: ClassVar[str]
    whole: ClassVar[bool] = True

    @abstractmethod
    def misses(self, replay: Replay, size: float) -> NDArray[np.bool_]:
        """Who misses the target, with a row for each draw."""

    @abstractmethod
    def solved(self, process: MAP, size: float) -> float:
        """The steady-state share that misses it, where `is_exact`."""

    @abstractmethod
    def is_exact(self, size: float) -> bool:
        """Whether a model's queue of this size has an exact solver."""

    @abstractmethod
    def load(self, mean_rate: float, size: float) -> float:
        """The work offered, over what can be done."""

    @abstractmethod
    def bounds(self, process: MAP) -> tuple[float, float]:
        """A size that is too small for a steady state, and the largest that is tried."""

    @abstractmethod
    def amount(self, size: float) -> str:
        """Such as "48 servers"."""

    @abstractmethod
    def aim(self, unit: str) -> str:
        """Such as "at most 1 in 100 waits over 1 s"."""

    @abstractmethod
    def unmet(self, arrivals: MAP | Trace, largest: float) -> InputError:
        """The error for a target that no size meets."""

    def checked(self, size: float) -> float:
        """A size that the user gave."""
        return whole_number(size, "size") if self.whole else positive_number(size, "size")

    def guess(self, mean_rate: float) -> float:
        """Where a search starts."""
        return math.floor(self.load(mean_rate, 1)) + 1

    def overloaded(self, mean_rate: float, size: float, unit: str) -> list[str]:
        """A warning, if a size that gets through a trace could not keep up for ever."""
        if (load := self.load(mean_rate, size)) < FULL_LOAD:
            return []
        full = self.amount(math.floor(size * load) if self.whole else size * load)
        warning = (
            f"The load is {number(load)}, so the target is met only because the trace ends before "
            f"the queue has grown. Lasting traffic at {rate(mean_rate, unit)} needs more than "
            f"{full}."
        )
        return [warning]


@dataclass(frozen=True)
class DelayQuestion(Question):
    """The target is missed by a request that waits longer than `wait`."""

    wait: float

    @abstractmethod
    def station(self, size: float) -> tuple[int, float]:
        """The servers, and their speed."""

    def waits(self, replay: Replay, size: float) -> NDArray[np.float64]:
        servers, speed = self.station(size)
        return replay.waits(servers=servers, speed=speed)

    def misses(self, replay: Replay, size: float) -> NDArray[np.bool_]:
        return self.waits(replay, size) > self.wait * (1 + 1e-9)

    def solved(self, process: MAP, size: float) -> float:
        assert self.service is not None
        servers, speed = self.station(size)
        queue = solve_queue(process, self.service.with_mean(self.mean / speed), servers=servers)
        return queue.wait.sf(self.wait, atol=_NEGLIGIBLE * self.probability)

    def is_exact(self, size: float) -> bool:
        service = self.service
        return service is not None and (self.station(size)[0] == 1 or is_exponential(service))

    def load(self, mean_rate: float, size: float) -> float:
        return mean_rate * self.mean / math.prod(self.station(size))

    def aim(self, unit: str) -> str:
        share = share_in_words(self.probability)
        how_long = f"over {duration(self.wait, unit)}" if self.wait else "at all"
        return f"at most {share} {'wait' if '%' in share else 'waits'} {how_long}"


@dataclass(frozen=True)
class ServersQuestion(DelayQuestion):
    """How many servers?"""

    name = "servers"

    def station(self, size: float) -> tuple[int, float]:
        return int(size), 1.0

    def bounds(self, process: MAP) -> tuple[float, float]:
        most = largest_capacity(process.n_states) if self.is_exact(2) else _MOST_SERVERS
        return math.floor(min(self.load(process.mean_rate, 1) / FULL_LOAD, most)), most

    def amount(self, size: float) -> str:
        return count(int(size), "server")

    def unmet(self, arrivals: MAP | Trace, largest: float) -> InputError:
        return InputError(
            f"No number of servers up to {int(largest):,}, the limit for this model, meets the "
            "target. Check that the service time is in the arrivals' unit, or use fewer states."
        )


@dataclass(frozen=True)
class SpeedQuestion(DelayQuestion):
    """How many times as fast must `servers` servers be?"""

    servers: int

    name = "speed"
    whole = False

    def station(self, size: float) -> tuple[int, float]:
        return self.servers, size

    def guess(self, mean_rate: float) -> float:
        return 2 * self.load(mean_rate, 1)

    def bounds(self, process: MAP) -> tuple[float, float]:
        full = self.load(process.mean_rate, 1)
        return full, 1e4 * full * self.servers / self.probability

    def amount(self, size: float) -> str:
        return f"{number(rounded_up(size))} times the speed"

    def aim(self, unit: str) -> str:
        return f"{super().aim(unit)}, with {count(self.servers, 'server')}"

    def unmet(self, arrivals: MAP | Trace, largest: float) -> InputError:
        return InputError(
            f"No speed meets the target with {count(self.servers, 'server')}: too many requests "
            "arrive together, and wait for one another. Allow a longer wait, or add servers."
        )


@dataclass(frozen=True)
class BucketQuestion(Question):
    """How many tokens must a bucket hold, if it gains `rate` of them in a unit of time?"""

    rate: float

    name = "tokens"

    def misses(self, replay: Replay, size: float) -> NDArray[np.bool_]:
        return replay.rejected(self.rate, int(size))

    def solved(self, process: MAP, size: float) -> float:
        return solve_queue(process, Deterministic(self.mean), capacity=int(size)).loss_probability

    def is_exact(self, size: float) -> bool:
        return True

    def load(self, mean_rate: float, size: float) -> float:
        return mean_rate / self.rate

    def guess(self, mean_rate: float) -> float:
        return 1

    def bounds(self, process: MAP) -> tuple[float, float]:
        return 0, 0 if self._starves(process.mean_rate) else largest_capacity(process.n_states)

    def amount(self, size: float) -> str:
        return count(int(size), "token")

    def aim(self, unit: str) -> str:
        share = share_in_words(self.probability)
        verb = "are" if "%" in share else "is"
        return f"at most {share} {verb} rejected, at a refill of {rate(self.rate, unit)}"

    def unmet(self, arrivals: MAP | Trace, largest: float) -> InputError:
        if self._starves(arrivals.mean_rate):
            remedy = self._remedy(arrivals.mean_rate, arrivals.unit)
            return InputError(f"No bucket meets the target. {remedy}")
        return InputError(
            f"No bucket of up to {int(largest):,} tokens, the limit for this model, meets the "
            "target. Refill it faster, or allow a larger share."
        )

    def overloaded(self, mean_rate: float, size: float, unit: str) -> list[str]:
        doubt = "The bucket lasts only because it starts full and the trace ends."
        return [f"{doubt} {self._remedy(mean_rate, unit)}"] if self._starves(mean_rate) else []

    def _starves(self, mean_rate: float) -> bool:
        return self.rate <= mean_rate * (1 - self.probability)

    def _remedy(self, mean_rate: float, unit: str) -> str:
        least = rounded_up(mean_rate * (1 - self.probability))
        return (
            f"Requests come at {rate(mean_rate, unit)} and tokens at {number(self.rate)}, so in "
            f"the long run {number(100 - 100 * self.rate / mean_rate, digits=3)}% or more are "
            f"rejected. Refill faster than {number(least)}."
        )
