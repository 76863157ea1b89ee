"""The state of a simulated queue between calls to the compiled loops, and what it has seen.

Importing this loads Numba, so import it inside the function that needs it.
"""

from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from mmpp_core.checks import FloatArray
from mmpp_core.errors import InputError
from mmpp_core.models.station import Overload
from mmpp_core.simulation.estimates import Estimate, SampledDistribution, share_estimate
from mmpp_core.simulation.histogram import Histogram
from mmpp_core.simulation.loops import (
    ARRIVAL_LENGTH,
    DURATION,
    LENGTH,
    VIRTUAL_WAIT,
    lindley,
    serve,
)

MOST_WAITING = 2**25
STEPS = 1 << 15
QUANTITIES = ("wait", "sojourn", "virtual_wait", "length", "at_arrivals", "at_departures")
"""In the order of the rows of `serve`."""
_NONE = np.empty(0)


class LindleyStation:
    """The waits at one server with unlimited room, by Lindley's recursion. See `EventStation`."""

    def __init__(self, scale: float) -> None:
        self.histograms = [Histogram(scale)]
        self.recording = True
        self._work = 0.0

    def feed(
        self, gaps: FloatArray, services: FloatArray, probes: FloatArray, poll: Callable[[], None]
    ) -> None:
        waits = np.empty(len(gaps))
        self._work = lindley(gaps, services, self._work, waits)
        if self.recording:
            self.histograms[0].add(waits)
        poll()

    def drain(self, poll: Callable[[], None]) -> None:
        """Every wait is known as its customer arrives."""
        self._work = 0.0

    def end_batch(self) -> None:
        self.histograms[0].end_batch()


class EventStation:
    """Any first-come, first-served queue, simulated event by event from empty.

    While `recording`, it fills `histograms`, one for each of `QUANTITIES`. `scale` is a typical
    service time, and `rng` draws the service times of overload control.
    """

    def __init__(
        self, servers: int, capacity: int, controls: Overload, scale: float, rng: Generator
    ) -> None:
        self._capacity, self._controls, self._rng = capacity, controls, rng
        self._thresholds = np.array([min(level, 2**62) for level, _ in controls], np.intp)
        self._pools = np.empty((len(controls), STEPS))
        self._drawn = np.full(len(controls), STEPS, np.intp)
        self._ends, self._line = np.empty(servers), np.empty((2 * STEPS, 2))
        self._times, self._state = np.zeros(2), np.zeros(5, np.intp)
        # Rows a power of two apart would compete for the same lines of the processor's cache.
        self._out, self._seen = np.empty((DURATION + 1, STEPS + 72)), np.empty((2, 2 * STEPS))
        self._written = np.zeros(DURATION, np.intp)
        self.histograms = [Histogram(scale if kind < LENGTH else 0.0) for kind in range(DURATION)]
        self.recording = True
        self._lost = [0]

    def feed(
        self, gaps: FloatArray, services: FloatArray, probes: FloatArray, poll: Callable[[], None]
    ) -> None:
        """Let a customer come after each gap, calling `poll` now and then.

        `probes` is empty, or has for each gap the fraction of it at which to take the virtual wait.
        """
        while len(gaps):
            self._restock()
            rules = STEPS, self._capacity, self._thresholds, self._pools, self._drawn
            state = self._ends, self._line, self._times, self._state
            output = self._out, self._seen, self._written
            taken = serve(gaps, services, probes, *rules, *state, *output)
            gaps, services, probes = gaps[taken:], services[taken:], probes[taken:]
            if self.recording:
                self._record()
            poll()

    def drain(self, poll: Callable[[], None]) -> None:
        """Serve all who are present, with no more arrivals."""
        self.feed(np.array([np.inf]), np.zeros(1), _NONE, poll)
        self._times[:] = 0.0

    def end_batch(self) -> None:
        for histogram in self.histograms:
            histogram.end_batch()
        self._lost.append(0)

    def loss(self, found: SampledDistribution) -> Estimate:
        """The share of arrivals that were lost, given the lengths that they `found`."""
        lost = np.reshape(self._lost[:-1], (-1, len(found.weights))).mean(axis=0)
        return share_estimate(lost, found.weights.sum(axis=1), found.independent_samples)

    def _record(self) -> None:
        found = self._out[ARRIVAL_LENGTH, : self._written[ARRIVAL_LENGTH]]
        self._lost[-1] += int(np.count_nonzero(found >= float(self._capacity)))
        for kind, count in enumerate(self._written.tolist()):
            values, weights = self._out[kind], self._out[DURATION] if kind == LENGTH else _NONE
            if kind == VIRTUAL_WAIT:
                values, weights = self._seen
            self.histograms[kind].add(values[:count], weights[:count])

    def _restock(self) -> None:
        """Make sure that the loop has the service times and the room for one call."""
        for pool, drawn, (_, service) in zip(self._pools, self._drawn, self._controls, strict=True):
            pool[:drawn] = service.sample(int(drawn), seed=self._rng)
        self._drawn[:] = 0
        head, tail = self._state[:2]
        size = len(self._line)
        if tail - head + STEPS > size:
            if size >= MOST_WAITING:
                raise InputError(
                    f"The queue grew to {self._state[3]:,} customers, which is more than a "
                    "simulation can hold. Set a capacity, lower the load or use fewer customers."
                )
            # Positions are taken modulo the size, so two copies keep each entry where it is sought.
            self._line = np.concatenate([self._line, self._line])
            self._seen = np.empty((2, 2 * size))
