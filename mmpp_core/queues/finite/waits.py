"""The distributions of the wait and the sojourn time, with a capacity or thresholds.

Those who find the server idle give atoms, or their own service time. The others' delay is known by
its Laplace transform (`delay`), which is inverted for the tail, and gives moments by Cauchy's
integral formula. Two cases need no transform: the mean is Little's law, and the tail is a sum of
polynomials if every service is deterministic (`deterministic`).
"""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, Numbers
from mmpp_core.models.service import Atoms, Part, Service
from mmpp_core.numerics.laplace import TailInversion, Transformed, cauchy_moment
from mmpp_core.queues.bounded import Bounded
from mmpp_core.queues.distributions import TimeDistribution
from mmpp_core.queues.finite.chain import Occupancy
from mmpp_core.queues.finite.delay import DelayTransform, log_add
from mmpp_core.queues.finite.deterministic import DeterministicTail, deterministic_parts
from mmpp_core.queues.finite.parts import UniformizedPart
from mmpp_core.queues.ripples import Ripples


class FiniteDelay(TimeDistribution):
    """The wait of an admitted arrival or, with its `own` service for each threshold, its sojourn.

    `joining` singles out other customers than all arrivals, as in `DelayTransform`.
    """

    def __init__(
        self, occupancy: Occupancy, own: Mapping[int, Service], joining: FloatArray | None = None
    ) -> None:
        self._occupancy, self._served, self._of_all = occupancy, bool(own), joining is None
        joining = occupancy.chain.process.d1 if joining is None else joining
        self._busy = DelayTransform(occupancy, joining, own)
        self._parts = [part for regime in self._busy.regimes for _, part in regime.parts]
        self._services = [part.service for part in self._parts]
        # Those who find the server idle.
        self._atoms: tuple[FloatArray, FloatArray]
        self._atoms = np.zeros(1), np.full(1, 0.0 if own else self._busy.empty)
        self._smooth: list[tuple[float, Part]] = []
        for weight, part in own[1].parts if own else ():
            if isinstance(part, Atoms):
                self._atoms = part.times, part.weights * weight * self._busy.empty
            else:
                self._smooth.append((weight * self._busy.empty, part))
        self._only_atoms = occupancy.capacity == 1 and not self._smooth
        self._moments: dict[int, float] = {}

    def _logs(self, s: Numbers) -> Numbers:
        logs = self._busy.logs(s)
        for weight, part in self._smooth:
            with np.errstate(divide="ignore"):
                logs = log_add(logs, np.log(weight * part.transform(s) + 0j))
        return logs

    @cached_property
    def _tilts(self) -> FloatArray:
        """Ascending rates c at which E[exp(c delay)] is finite."""
        longest = max(
            part.times[-1] if isinstance(part, Atoms) else max(part.mean, 1 / part.decay_rate)
            for part in self._services
        )
        # Uniformization's series converges slowly near the pole of the service's transform.
        counted = len(self._busy.regimes) > 1
        highest = min(
            part.service.decay_rate
            * (0.5 if counted and isinstance(part, UniformizedPart) else 0.9)
            for part in self._parts
        )
        highest = min(highest, 30 / longest)
        halvings = math.log2(2 * highest * longest * self._occupancy.capacity)
        return np.asarray(highest / 2 ** np.arange(max(halvings, 0) + 2)[::-1])

    @cached_property
    def _inversion(self) -> TailInversion:
        log_mass = self._logs(np.zeros(1))[0].real

        def transform(s: Numbers) -> Transformed:
            logs = self._logs(s)
            scales = np.maximum(logs.real, log_mass)
            values = (np.exp(log_mass - scales) - np.exp(logs - scales)) / s
            return Transformed(values, EPSILON * (4 + abs(scales)) / abs(s), scales)

        services = [regime.service for regime in self._busy.regimes]
        unit, occupancy = min(service.mean for service in services), self._occupancy
        full = math.inf if occupancy.cut.mass else occupancy.capacity * unit
        return TailInversion(
            transform,
            math.exp(log_mass),
            self._tilts,
            unit=unit,
            ripples=Ripples(occupancy.chain.process, services, full=full),
            octaves=1,
        )

    def _moment(self, order: int) -> float:
        if order == 1 and self._of_all:
            times = self._occupancy.times[1:]
            return float(times @ (np.arange(len(times)) + self._served))  # Little's law
        if order not in self._moments:
            self._moments[order] = self._about(0.0, order)
        return self._moments[order]

    def _about(self, centre: float, order: int) -> float:
        """E[(delay - centre)^order]."""
        times, weights = self._atoms
        with np.errstate(over="ignore", invalid="ignore"):
            atoms = float(weights @ (times - centre) ** order)
        if self._only_atoms:
            return atoms
        return atoms + cauchy_moment(self._logs, self._tilts, order, centre=centre)

    def var(self) -> float:
        """A long, full queue varies little beside its mean, so that is taken out first."""
        plain = super().var()
        return plain if plain > 1e-3 * self.mean() ** 2 else self._about(self.mean(), 2)

    def _tail(self, x: FloatArray) -> Bounded:
        times, weights = self._atoms
        atoms = np.append(weights[::-1].cumsum()[::-1], 0.0)[np.searchsorted(times, x, "right")]
        if self._only_atoms:
            return Bounded(atoms, np.full(x.size, self._occupancy.cut.tail))
        longest = max(s.times[-1] if isinstance(s, Atoms) else math.inf for s in self._services)
        bound = longest * (self._occupancy.capacity - 1 + self._served)
        (tails, errors), inside = np.zeros((2, x.size)), x < bound
        if exact := self._exact_tail:
            tails[inside] = [exact(each) for each in x[inside].tolist()]
        else:
            tails[inside], errors[inside] = self._inversion(x[inside])
        return Bounded(atoms + tails, self._occupancy.cut.tail + errors)

    @cached_property
    def _exact_tail(self) -> DeterministicTail | None:
        parts = deterministic_parts(self._busy)
        return DeterministicTail(self._busy, parts) if parts else None
