"""The queue with exponential servers as a quasi-birth-death chain whose level is the number
present.

With overload thresholds there are several kinds of service, one for each threshold. A state within
a level is then the "busy counts" (how many servers are busy with each kind) and the phase of the
arrivals. With one kind, it is the phase alone.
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

BusyCounts = tuple[int, ...]


class ServerChain:
    """The blocks of the chain. They hold rates, and have no diagonal of outflows.

    `rates` has the service rate of each kind, `last_load` the load at the last of them, and `kept`
    the phases that are not too rare to compute with.
    """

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
        self._busy_counts = cache(lambda busy: list(self._all_counts(busy, len(rates))))

    @cached_property
    def d0(self) -> FloatArray:
        return self.process.d0[np.ix_(self.kept, self.kept)].clip(min=0)

    @cached_property
    def d1(self) -> FloatArray:
        return self.process.d1[np.ix_(self.kept, self.kept)]

    def kind(self, present: int) -> int:
        """The kind of a service that starts with this many present, its own customer included."""
        return bisect_right(self.starts, present) - 1

    def busy_counts(self, level: int) -> list[BusyCounts]:
        """The possible busy counts at a level, in the order of its states."""
        return self._busy_counts(min(level, self.servers) if len(self.rates) > 1 else 1)

    def width(self, most: int) -> int:
        """The number of states in a level with every server busy, counted only to pass `most`."""
        busy_counts = islice(self._all_counts(self.servers, len(self.rates)), most + 1)
        return len(self.kept) * sum(1 for _ in busy_counts)

    def _all_counts(self, busy: int, kinds: int) -> Iterator[BusyCounts]:
        """Each way to split `busy` servers among the first `kinds` kinds of service.

        Fewer servers than a threshold can be busy with the kinds below it.
        """
        if kinds == 1 or not busy:
            yield (busy,) + (0,) * (kinds - 1)
            return
        for lower in range(min(busy, self.starts[kinds - 1] - 1) + 1):
            for counts in self._all_counts(lower, kinds - 1):
                yield (*counts, busy - lower)

    def local(self, level: int) -> FloatArray:
        """Moves within a level. At the capacity, an arrival changes only the phase."""
        return self._for_all_counts(level, self.d0 + self.d1 if level == self.capacity else self.d0)

    def up(self, level: int) -> FloatArray:
        """From `level` to the next."""
        if level >= self.servers or len(self.rates) == 1:
            return self._for_all_counts(level, self.d1)
        after = {counts: j for j, counts in enumerate(self.busy_counts(level + 1))}
        joined = [
            after[_changed(counts, self.kind(level + 1), 1)] for counts in self.busy_counts(level)
        ]
        return kronecker(np.eye(len(after))[joined], self.d1)

    def down(self, level: int) -> FloatArray:
        """To `level` from the next."""
        same_phase = np.eye(len(self.kept))
        if len(self.rates) == 1:
            return same_phase * float(min(level + 1, self.servers) * self.rates[0])
        before = self.busy_counts(level + 1)
        after = {counts: j for j, counts in enumerate(self.busy_counts(level))}
        moves = np.zeros((len(before), len(after)))
        for i, counts in enumerate(before):
            for kind in np.flatnonzero(counts):
                left = _changed(counts, int(kind), -1)
                if level >= self.servers:
                    left = _changed(left, self.kind(level), 1)
                # Counts that cannot occur at this level may have nowhere to go.
                moves[i, after.get(left, 0)] += counts[kind] * self.rates[kind]
        return kronecker(moves, same_phase)

    def _for_all_counts(self, level: int, block: FloatArray) -> FloatArray:
        if len(self.rates) == 1:
            return block
        return kronecker(np.eye(len(self.busy_counts(level))), block)


def _changed(counts: BusyCounts, kind: int, change: int) -> BusyCounts:
    return (*counts[:kind], counts[kind] + change, *counts[kind + 1 :])
