"""A link that identical sources share with Poisson data, and the target that it must meet.

Times and rates are in the source's time unit. Only `sending_time` and `SharedLink.of_packets` know
of bytes and kb/s.
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from functools import cached_property, reduce

from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.fitting import heffes_lucantoni
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES, MAX_CAPACITY, MAX_GENERAL_STATES
from mmpp_core.models import (
    MAP,
    MMPP,
    Deterministic,
    Exponential,
    Service,
    VoiceLine,
    identical,
    narrowest,
    per_second,
    poisson,
    require_arrivals,
    superpose,
)
from mmpp_core.models.service import require_service
from mmpp_core.models.station import is_exponential
from mmpp_core.models.voice import MOST_LINES
from mmpp_core.queues.multiplexer import MultiplexerResult, TooManyStatesError, solve_multiplexer
from mmpp_core.queues.multiplexer.link import state_limit

MOST_SOURCES = 10**15


@dataclass(frozen=True)
class LinkTarget:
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
    ) -> "LinkTarget":
        """From a user's arguments, of which one of `wait` and `buffer` is None."""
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


def sending_time(packet_bytes: float, kilobits: float, unit: str) -> float | None:
    """The time to send a packet at so many kb/s, or None if `unit` is no known unit of time.

    >>> sending_time(125, 1000, "ms"), sending_time(125, 1000, "slot")
    (1.0, None)
    """
    units_a_second = per_second(unit)
    return units_a_second and 8 * packet_bytes / kilobits / (1000 / units_a_second)


@dataclass(frozen=True)
class SharedLink:
    """One first-come, first-served queue, fed by any number of copies of a source and by data.

    Attributes
    ----------
    source
        One source.
    service
        The time to send one of its packets.
    data
        The rate and the service time of Poisson packets that share the queue, if there are any.
    two_state
        Whether voice lines take Heffes and Lucantoni's fit, in place of their on-off model.
    """

    source: MAP | VoiceLine
    service: Service
    data: tuple[float, Service] | None
    two_state: bool = False

    @classmethod
    def of_packets(
        cls,
        source: MAP | VoiceLine,
        packet_bytes: float,
        packet_time: float,
        *,
        fixed_size: bool,
        data_rate: float,
        data_bytes: float,
        two_state: bool = False,
    ) -> "SharedLink":
        """The link that sends `packet_bytes`, a source's mean packet, in `packet_time`.

        The sources' packets have an exponential size unless `fixed_size`. So do the data's, which
        have a mean of `data_bytes` and come `data_rate` to a unit of time.
        """
        service = (Deterministic if fixed_size else Exponential)(packet_time)
        if not data_rate:
            return cls(source, service, None, two_state)
        data = data_rate, Exponential(data_bytes / packet_bytes * packet_time)
        return cls(source, service, data, two_state)

    @classmethod
    def checked(
        cls,
        source: MAP | VoiceLine,
        service: Service,
        data: tuple[float, Service] | None,
        two_state: bool,
    ) -> "SharedLink":
        """From a user's arguments."""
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
        return cls(source, require_service(service), data, bool(two_state))

    @cached_property
    def model(self) -> MAP | VoiceLine:
        """One source as it is solved. It stays a voice line only for the two-state fit."""
        source = self.source
        return source.on_off(1) if isinstance(source, VoiceLine) and not self.two_state else source

    def as_poisson(self) -> "SharedLink":
        """With each source replaced by a Poisson stream of the same mean rate."""
        return replace(self, source=poisson(self.source.mean_rate, unit=self.source.unit))

    def faster(self, factor: float) -> "SharedLink":
        """With every service time divided by `factor`."""
        data = self.data and (self.data[0], self.data[1].with_mean(self.data[1].mean / factor))
        return replace(self, service=self.service.with_mean(self.service.mean / factor), data=data)

    @property
    def data_rate(self) -> float:
        return self.data[0] if self.data else 0.0

    def load(self, count: int) -> float:
        """With `count` sources and the data."""
        data_load = self.data[0] * self.data[1].mean if self.data else 0.0
        return count * self.source.mean_rate * self.service.mean + data_load

    def count_at(self, load: float) -> float:
        """The number of sources, not rounded, that gives this load."""
        return (load - self.load(0)) / self.source.mean_rate / self.service.mean

    def most_below(self, load: float) -> int:
        """The most sources that keep the link below this load."""
        if (count := self.count_at(load * (1 - 1e-14))) > MOST_SOURCES:
            raise InputError(
                f"The link has room for {count:.3g} sources, and the limit is 1e15. "
                "Give the source and the service in one time unit."
            )
        return math.floor(max(count, 0))

    def classes(self, count: int, *, sped_up: bool = False) -> list[tuple[MAP, Service]]:
        """The arrivals and the service time of `count` sources together, and then of any data.

        With `sped_up`, one source at `count` times the speed stands for them. It has the same decay
        rates, and only one source's states.
        """
        source = self.model
        if isinstance(source, VoiceLine):
            if count > MOST_LINES:
                raise InputError(
                    f"The plan must solve {count:,} lines, and the limit for two_state is "
                    f"{MOST_LINES:,}. Leave it out, and ask for an estimate."
                )
            process: MAP = heffes_lucantoni(source, count, nearest=True)
        elif not sped_up:
            process = identical(source, count)
        elif isinstance(source, MMPP):
            process = MMPP(source.generator * count, source.rates * count)
        else:
            process = MAP(source.d0 * count, source.d1 * count)
        data = [(poisson(self.data[0]), self.data[1])] if self.data else []
        return [(narrowest(process), self.service), *data]

    def arrivals(self, count: int, *, sped_up: bool = False) -> MAP:
        """The superposition of the `classes`."""
        return reduce(superpose, [process for process, _ in self.classes(count, sped_up=sped_up)])

    @property
    def is_multiplexer(self) -> bool:
        """Whether the sources are MMPPs and all packets have one exponential service time."""
        services = [self.service, *(self.data[1:] if self.data else ())]
        alike = all(is_exponential(x) and x.mean == self.service.mean for x in services)
        return alike and isinstance(self.model, MMPP) and self.model.n_states > 1

    @property
    def mixing_matters(self) -> bool:
        """Whether the data has its own service time, and a share that moves with the state."""
        if not self.data or self.data[1] == self.service or self.is_multiplexer:
            return False
        return self.states(1) > 1

    def multiplexed(self, count: int) -> MultiplexerResult:
        """The spectral expansion, in which each source takes an equal share of the data's load.

        It is exact if the link `is_multiplexer`. Any other is solved with exponential packets.
        """
        source = replace(self, two_state=False).model
        assert isinstance(source, MMPP)
        if self.data:
            share = self.data_rate * (self.data[1].mean / self.service.mean) / count
            source = MMPP(source.generator, source.rates + share, unit=source.unit)
        return solve_multiplexer(source, count, 1 / self.service.mean)

    def states(self, count: int) -> int:
        """The number of lumped states of `count` sources."""
        if isinstance(self.model, VoiceLine):
            return 2
        return math.comb(count + self.model.n_states - 1, self.model.n_states - 1)

    def most_states(self, target: LinkTarget) -> int:
        """The limit on lumped states of the solver that this target needs."""
        source = self.model
        if isinstance(source, MMPP) and self.is_multiplexer and not target.loss:
            return state_limit(source)
        birth_death = isinstance(source, MMPP) and source.n_states <= 2
        return MAX_BIRTH_DEATH_STATES if birth_death else MAX_GENERAL_STATES

    def require_few_states(self, count: int, target: LinkTarget) -> None:
        """Raise TooManyStatesError if `count` sources are past that limit."""
        if (states := self.states(count)) > (limit := self.most_states(target)):
            largest = bisect_right(range(1, count), limit, key=self.states)
            raise TooManyStatesError(count, states, limit, largest, None)
