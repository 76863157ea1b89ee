"""A link that identical sources share with Poisson data, and the target that it must meet."""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace

from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.fitting import heffes_lucantoni
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_CAPACITY, MAX_GENERAL_STATES
from mmpp_core.models import (
    MAP,
    MMPP,
    Service,
    VoiceLine,
    identical,
    narrowest,
    poisson,
    require_arrivals,
)
from mmpp_core.models.service import require_service
from mmpp_core.models.voice import MOST_LINES
from mmpp_core.queues.multiplexer import MultiplexerResult, TooManyStatesError, solve_multiplexer
from mmpp_core.queues.multiplexer.states import state_limit
from mmpp_core.queues.solve import is_exponential

MOST_SOURCES = 10**15


@dataclass(frozen=True)
class Target:
    """At most `probability` of a longer `wait`, or else of `buffer` packets present.

    With `loss` the buffer is finite, and `probability` is the share of packets that find it full.
    """

    probability: float
    wait: float | None = None
    buffer: int = 1
    loss: bool = False

    @classmethod
    def checked(
        cls, probability: float, wait: float | None, buffer: int | None, loss: bool
    ) -> "Target":
        probability = positive_number(probability, "probability")
        if not 1e-100 <= probability < 1:
            raise InputError(
                f"probability is {probability:g}, but it must be below 1, and at least 1e-100. "
                "For 1 packet in 1,000, use 0.001."
            )
        if buffer is not None and wait is None:
            buffer = whole_number(buffer, "buffer")
            if loss and buffer > MAX_CAPACITY:
                raise InputError(
                    f"buffer is {quoted(buffer)}, and the limit for a loss is {MAX_CAPACITY:,}. "
                    "Use less, or leave out loss to bound the overflow of an unlimited queue."
                )
            if buffer > MOST_SOURCES:
                raise InputError(f"buffer is {quoted(buffer)}, and the limit is 1e15. Use less.")
            return cls(probability, buffer=buffer, loss=bool(loss))
        if wait is None or buffer is not None:
            raise InputError(
                "A target has either a wait or a buffer, such as wait=10 or buffer=200. Give one."
            )
        if loss:
            raise InputError("A loss needs a buffer. Give one in place of the wait.")
        return cls(probability, wait=positive_number(wait, "wait"))


@dataclass(frozen=True)
class Link:
    """A `source` that is still a voice line is fitted with two states. Any other is lumped."""

    source: MAP | VoiceLine
    service: Service
    data: tuple[float, Service] | None

    @classmethod
    def checked(
        cls,
        source: MAP | VoiceLine,
        service: Service,
        data: tuple[float, Service] | None,
        two_state: bool,
    ) -> "Link":
        if isinstance(source, VoiceLine):
            source = source if two_state else source.on_off(1)
        elif two_state:
            raise InputError("two_state is a model of a VoiceLine. Leave it out for a process.")
        else:
            require_arrivals(source := narrowest(source))
        if data is not None:
            if not isinstance(data, tuple | list) or len(data) != 2:
                raise InputError(
                    f"data is {quoted(data)}, but it must be a Poisson rate and a service time, "
                    "such as (0.5, Exponential(0.26))."
                )
            data = positive_number(data[0], "The data's rate"), require_service(data[1])
        return cls(source, require_service(service), data)

    def as_poisson(self) -> "Link":
        return replace(self, source=poisson(self.source.mean_rate, unit=self.source.unit))

    def faster(self, factor: float) -> "Link":
        data = self.data and (self.data[0], self.data[1].with_mean(self.data[1].mean / factor))
        return Link(self.source, self.service.with_mean(self.service.mean / factor), data)

    @property
    def data_load(self) -> float:
        return self.data[0] * self.data[1].mean if self.data else 0.0

    def load(self, count: int) -> float:
        return count * self.source.mean_rate * self.service.mean + self.data_load

    def most_below(self, load: float) -> int:
        """The most sources that keep the link below this load."""
        count = (load * (1 - 1e-14) - self.data_load) / self.source.mean_rate / self.service.mean
        if count > MOST_SOURCES:
            raise InputError(
                f"The link has room for {count:.3g} sources, and the limit is 1e15. "
                "Give the source and the service in one time unit."
            )
        return math.floor(max(count, 0))

    def classes(self, count: int, *, hurried: bool = False) -> list[tuple[MAP, Service]]:
        """`hurried` is one source at `count` times the speed, which has the same decay rates."""
        source = self.source
        if isinstance(source, VoiceLine):
            if count > MOST_LINES:
                raise InputError(
                    f"The plan must solve {count:,} lines, and the limit for two_state is "
                    f"{MOST_LINES:,}. Leave it out, and ask for an estimate."
                )
            process: MAP = heffes_lucantoni(source, count, nearest=True)
        elif not hurried:
            process = identical(source, count)
        elif isinstance(source, MMPP):
            process = MMPP(source.generator * count, source.rates * count)
        else:
            process = MAP(source.d0 * count, source.d1 * count)
        data = [(poisson(self.data[0]), self.data[1])] if self.data else []
        return [(narrowest(process), self.service), *data]

    def is_multiplexer(self, target: Target) -> bool:
        """Whether Elwalid, Mitra and Stern's expansion answers the question."""
        services = [self.service, *(self.data[1:] if self.data else ())]
        alike = all(is_exponential(x) and x.mean == self.service.mean for x in services)
        modulated = isinstance(self.source, MMPP) and self.source.n_states > 1
        return alike and modulated and not target.loss

    @property
    def data_rate(self) -> float:
        return self.data[0] if self.data else 0.0

    def multiplexed(self, count: int) -> MultiplexerResult:
        """If it `is_multiplexer`. The data is exactly a share added to each source's rates."""
        source = self.source
        assert isinstance(source, MMPP)
        if self.data:
            source = MMPP(source.generator, source.rates + self.data_rate / count, unit=source.unit)
        return solve_multiplexer(source, count, 1 / self.service.mean)

    def states(self, count: int) -> int:
        if isinstance(self.source, VoiceLine):
            return 2
        return math.comb(count + self.source.n_states - 1, self.source.n_states - 1)

    def most_states(self, target: Target) -> int:
        source = self.source
        if isinstance(source, MMPP) and self.is_multiplexer(target):
            return state_limit(source)
        chain = isinstance(source, MMPP) and source.n_states <= 2
        return MAX_BIRTH_DEATH_STATES if chain else MAX_GENERAL_STATES

    def require_few_states(self, count: int, target: Target) -> None:
        if (states := self.states(count)) > (limit := self.most_states(target)):
            largest = bisect_right(range(1, count), limit, key=self.states)
            raise TooManyStatesError(count, states, limit, largest, None)
