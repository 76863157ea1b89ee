"""The queue with exponential servers as a QBD whose level is the number present.

With overload thresholds there are several kinds of service, and a state within a level is a crew,
the number of servers busy with each kind, and then the phase of the arrivals.
"""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import islice

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, Service
from mmpp_core.models.station import Overload
from mmpp_core.numerics.matrices import kronecker

_RAREST_PHASE = 1e-240
"""Rarer phases are left out: ratios of their probabilities would overflow."""

Crew = tuple[int, ...]


class ServerChain:
    """The blocks of the chain. They hold rates, and have no diagonal of outflows."""

    def __init__(
        self, process: MAP, service: Service, servers: int, capacity: int | None, controls: Overload
    ) -> None:
        self.process, self.servers, self.capacity = process, servers, capacity
        self.load = process.mean_rate * service.mean / servers
        self.starts: list[int] = []
        """The number present from which each kind of service applies."""
        rates: list[float] = []
        for start, kind in ({1: service} | dict(controls)).items():
            reached = capacity is None or start <= max(capacity - 1, servers)
            if reached and rates[-1:] != [1 / kind.mean]:
                self.starts.append(start)
                rates.append(1 / kind.mean)
        self.rates = np.array(rates)
        self.regular = max(servers, self.starts[-1])
        """From this level on, the blocks repeat."""
        self.last_load = process.mean_rate / (servers * rates[-1])
        self.kept = np.flatnonzero(process.stationary > _RAREST_PHASE)
        self._crews = cache(lambda busy: list(self._each_crew(busy, len(rates))))

    @cached_property
    def d0(self) -> FloatArray:
        return self.process.d0[np.ix_(self.kept, self.kept)].clip(min=0)

    @cached_property
    def d1(self) -> FloatArray:
        return self.process.d1[np.ix_(self.kept, self.kept)]

    def kind(self, present: int) -> int:
        """Of a service that starts with this many present, its own customer included."""
        return bisect_right(self.starts, present) - 1

    def crews(self, level: int) -> list[Crew]:
        return self._crews(min(level, self.servers) if len(self.rates) > 1 else 1)

    def width(self, most: int) -> int:
        """The number of states in a level with every server busy, counted only to pass `most`."""
        crews = islice(self._each_crew(self.servers, len(self.rates)), most + 1)
        return len(self.kept) * sum(1 for _ in crews)

    def _each_crew(self, busy: int, kinds: int) -> Iterator[Crew]:
        """Fewer servers than a threshold can be busy with the kinds below it."""
        if kinds == 1 or not busy:
            yield (busy,) + (0,) * (kinds - 1)
            return
        for lower in range(min(busy, self.starts[kinds - 1] - 1) + 1):
            for crew in self._each_crew(lower, kinds - 1):
                yield (*crew, busy - lower)

    def local(self, level: int) -> FloatArray:
        """Moves within a level. At the capacity, an arrival changes only the phase."""
        return self._for_each_crew(level, self.d0 + self.d1 if level == self.capacity else self.d0)

    def up(self, level: int) -> FloatArray:
        """From `level` to the next."""
        if level >= self.servers or len(self.rates) == 1:
            return self._for_each_crew(level, self.d1)
        after = {crew: j for j, crew in enumerate(self.crews(level + 1))}
        joined = [after[_changed(crew, self.kind(level + 1), 1)] for crew in self.crews(level)]
        return kronecker(np.eye(len(after))[joined], self.d1)

    def down(self, level: int) -> FloatArray:
        """To `level` from the next."""
        same_phase = np.eye(len(self.kept))
        if len(self.rates) == 1:
            return same_phase * float(min(level + 1, self.servers) * self.rates[0])
        before, after = self.crews(level + 1), {c: j for j, c in enumerate(self.crews(level))}
        moves = np.zeros((len(before), len(after)))
        for i, crew in enumerate(before):
            for kind in np.flatnonzero(crew):
                left = _changed(crew, int(kind), -1)
                if level >= self.servers:
                    left = _changed(left, self.kind(level), 1)
                # A crew that cannot occur at this level may have nowhere to go.
                moves[i, after.get(left, 0)] += crew[kind] * self.rates[kind]
        return kronecker(moves, same_phase)

    def _for_each_crew(self, level: int, block: FloatArray) -> FloatArray:
        return block if len(self.rates) == 1 else kronecker(np.eye(len(self.crews(level))), block)


def _changed(crew: Crew, kind: int, change: int) -> Crew:
    return (*crew[:kind], crew[kind] + change, *crew[kind + 1 :])
