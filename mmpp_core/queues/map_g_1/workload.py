"""The work in the MAP/G/1 queue, and the waits and sojourn times that follow from it.

The work is the time that the server needs to finish all who are present. With y = P(server idle,
state) and H(s) the service time's transform, its transform, as a row with an entry for each state,
is

    s y [sI + D0 + H(s) D1]^-1.

The virtual wait sums that row, and an arrival's wait weights it by each state's arrival rate.
Moments come from the recurrence in `ladder.py`. A tail comes from a numerical inversion, at a few
hundred linear solves, or from the real poles in `poles.py` where rounding hides it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from mmpp_core.checks import FloatArray, Numbers, within_range
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import MMPP, BirthDeathMMPP, Service
from mmpp_core.models.service import Atoms
from mmpp_core.numerics.laplace import TailInversion, Transformed, tilts_below
from mmpp_core.numerics.logarithms import exp_remainder
from mmpp_core.queues.bounded import Bounded, PoleSeries
from mmpp_core.queues.distributions import TimeDistribution
from mmpp_core.queues.map_g_1.ladder import Ladder
from mmpp_core.queues.map_g_1.newton import NewtonLadder
from mmpp_core.queues.map_g_1.poles import RealPoles, tail_from
from mmpp_core.queues.map_g_1.spectral import SpectralLadder, suits
from mmpp_core.queues.map_g_1.streams import Streams
from mmpp_core.queues.map_g_1.transforms import WorkTransform, decay_rate
from mmpp_core.queues.ripples import Ripples

_MOST_WORK = 400_000_000
"""The most work for one Fourier series of an inversion, in the unit of `WorkTransform.cost`."""
_MOST_ORDER = 170
_FEW_ATOMS = 16
_NEWTON_STEPS = 8
_MOST_RETRIED = 40
"""A model that defeats the spectral method is stiff, and Newton's takes minutes on a large one."""


class Workload:
    """The work in the system. It picks the solver, and keeps what the distributions share."""

    def __init__(self, streams: Streams) -> None:
        self.streams, self.process, self.service = streams, streams.process, streams.service

    @cached_property
    def ladder(self) -> Ladder:
        process = self.process
        if isinstance(process, MMPP) and suits(process, self.streams):
            try:
                return SpectralLadder(process, self.streams)
            except ConvergenceError:
                if process.n_states > _MOST_RETRIED:
                    raise
        return NewtonLadder(self.streams)

    @cached_property
    def decay_rate(self) -> float:
        return decay_rate(self.streams)

    @cached_property
    def poles(self) -> RealPoles | None:
        """Only the tridiagonal form keeps the digits of rare states."""
        process, ladder = self.process, self.ladder
        if isinstance(process, BirthDeathMMPP) and isinstance(ladder, SpectralLadder):
            return RealPoles(process, self.streams, ladder, self.decay_rate)
        return None


@dataclass(frozen=True)
class Corners:
    """The jumps and corners that fixed service times put in a tail, as a function of x.

    It is jump P(X > x) + kink E[X - x; X > x] for X in `atoms`, plus bend (t - x)^2 / 2 below t.
    A Fourier series converges slowly beside them, so they are taken out of the transform and put
    back exactly.
    """

    atoms: Atoms
    jump: float
    kink: float
    bends: tuple[tuple[float, float], ...] = ()
    """(t, bend) pairs."""

    @property
    def end(self) -> float:
        return max([float(self.atoms.times[-1]), *(time for time, _ in self.bends)])

    def at(self, x: FloatArray) -> FloatArray:
        times, weights = self.atoms.times, self.atoms.weights
        table = np.zeros((2, len(times) + 1))
        table[:, -2::-1] = np.cumsum([weights[::-1], (weights * times)[::-1]], axis=1)
        beyond, sums = table[:, np.searchsorted(times, x, side="right")]
        total: FloatArray = self.jump * beyond + self.kink * (sums - x * beyond)
        for time, bend in self.bends:
            total += bend / 2 * np.maximum(time - x, 0) ** 2
        return total

    def transform(self, s: Numbers) -> Numbers:
        total: Numbers = self.kink / s * self.atoms.remainder(s) / s
        if self.jump:
            total += self.jump / s * self.atoms.complement(s)
        for time, bend in self.bends:
            z = s * time
            shape = (0.5 - exp_remainder(z) / (z * z)) / z
            if abs(z[0]) < 0.01:
                series = np.polyval([1 / 5040, -1 / 720, 1 / 120, -1 / 24, 1 / 6], z)
                shape = np.where(abs(z) < 0.01, series, shape)
            total += bend * time * time * time * shape
        return total


class SingleWait(TimeDistribution):
    """The work in the system, as seen by an observer who looks at the rate `weights[i]` in state i.

    Equal weights give the virtual wait, and the arrival rates over their mean give the wait.
    """

    def __init__(self, workload: Workload, weights: FloatArray) -> None:
        self.workload, self.weights = workload, weights
        ladder = workload.ladder
        self._column = ladder.scale * weights
        chance, error = float(ladder.busy @ self._column), ladder.residual + 1e-12
        self.chance = within_range(chance, "The chance of a wait", error=error, high=1.0)
        """P(wait > 0)."""

    @cached_property
    def transform(self) -> WorkTransform:
        return WorkTransform(self.workload.streams, self.workload.ladder, self.weights)

    @cached_property
    def ripples(self) -> Ripples:
        streams = self.workload.streams
        return Ripples(streams.process, list({*streams.services, streams.service}))

    def inversion_of(
        self,
        transform: Callable[[Numbers], Transformed],
        mass: float,
        *,
        corners: Sequence[Corners] = (),
        step: float = 0.0,
        decay: float = 0.0,
        cost: int = 0,
    ) -> TailInversion:
        """The inversion of a tail that follows from the work's, and starts at `mass`.

        It is that of a time or, given a `step` of work, of a count of such steps. Its `decay` rate
        and its transform's `cost` are the work's, unless they are given.
        """
        cost = cost or self.transform.cost
        return TailInversion(
            transform,
            mass,
            tilts_below(decay or self.workload.decay_rate),
            unit=1.0 if step else self.workload.service.mean,
            lattice=bool(step),
            known=corners,
            ripples=partial(self.ripples, unit=step),
            octaves=2 if cost < 5_000 else 1,
            most_terms=min(max(_MOST_WORK // (cost + 600), 10_240), 330_000),
        )

    def series(self, order: int) -> float:
        """E[(wait / mean service)^order] / order!."""
        return float(self.workload.ladder.work(order) @ self._column)

    def _moment(self, order: int) -> float:
        return _moment_from(self.series, order, self.workload.service.mean)

    def derivative(self, *factors: int | None) -> float:
        """y D_i D_j ... weights, for the idle vector y: these set the tail's corners.

        A factor is a stream's number for its share of D1, or None for D0.
        """
        process, ladder = self.workload.process, self.workload.ladder
        row = ladder.idle * ladder.scale
        for stream in factors:
            if stream is not None:
                flow = self.workload.streams.flows[stream]
                row = row * flow if flow.ndim == 1 else row @ flow
            elif isinstance(process, BirthDeathMMPP):
                flows = row[:-1] * process.birth - row[1:] * process.death
                row = -row * process.rates
                row[:-1] -= flows
                row[1:] += flows
            else:
                row = row @ process.d0
        return float(row @ self.weights)

    @cached_property
    def inversion(self) -> TailInversion:
        """The inversion of the tail, with its corners at one and two fixed times taken out."""
        services, bends = self.workload.streams.services, self.derivative
        fixed = [(k, *pair) for k, service in enumerate(services) for pair in _atoms(service)]
        corners = []
        for k, share, atoms in fixed:
            d = float(atoms.times[0])
            pairs = [(d, share * (bends(None, k) + bends(k, None)))]
            pairs += [
                (d + float(other.times[0]), share * weight * bends(k, j))
                for j, weight, other in fixed
                if len(other.times) == 1
            ]
            # A bend that fast states make is too brief to be worth taking out.
            gentle = len(atoms.times) == 1 and 0 < sum(abs(b) for _, b in pairs) * d * d < 10
            corners.append(Corners(atoms, 0.0, share * bends(k), tuple(pairs) if gentle else ()))
        return self.inversion_of(self.transform, self.chance, corners=corners)

    def _inverse_tail(self, tail: float) -> float:
        """The tail's logarithm is nearly straight, so Newton's method is tried first."""
        x = self.mean() / self.chance * math.log(self.chance / tail)
        for _ in range(_NEWTON_STEPS):
            found = Bounded(*self.inversion(np.array([x, 1.001 * x]), beside=x))
            here, beyond = found.values.tolist()
            if found.doubtful.any() or not 0 < beyond < here:
                break
            step = 0.001 * math.log(here / tail) / math.log(here / beyond)
            x *= 1 + min(max(step, -0.75), 3.0)
            if abs(step) < 1e-6:
                return x
        return super()._inverse_tail(tail)

    def far_tail(self) -> PoleSeries | None:
        """The tail as a sum over the real poles, if the model has them."""
        poles = self.workload.poles
        return poles.series(self.weights) if poles else None

    def _tail(self, x: FloatArray) -> Bounded:
        return tail_from(self.chance, self.inversion, x, self.far_tail)


class Sojourn(TimeDistribution):
    """A wait, and then an independent `service`."""

    def __init__(self, wait: SingleWait, service: Service) -> None:
        self._wait, self._service = wait, service
        instant = sum(w * a.weights[0] for w, a in _atoms(service) if a.times[0] == 0)
        self._beyond_zero = float(1 - instant * (1 - wait.chance))

    def _series(self, order: int) -> float:
        """As the wait's `series`: its convolution with the service time's."""
        wait, unit = self._wait, self._wait.workload.service.mean
        return sum(
            wait.series(k) * self._service.scaled_moment(order - k, unit) for k in range(order + 1)
        )

    def _moment(self, order: int) -> float:
        return _moment_from(self._series, order, self._wait.workload.service.mean)

    def var(self) -> float:
        return self._wait.var() + self._service.scv * self._service.mean**2

    @cached_property
    def _inversion(self) -> TailInversion:
        wait, service = self._wait, self._service

        def transform(s: Numbers) -> Transformed:
            (values, errors, _), own = wait.transform(s), service.transform(s)
            return Transformed(service.complement(s) / s + own * values, abs(own) * errors)

        corners = [
            Corners(atoms, share * (1 - wait.chance), share * wait.derivative(None))
            for share, atoms in _atoms(service)
        ]
        return wait.inversion_of(transform, self._beyond_zero, corners=corners)

    def _far_tail(self) -> PoleSeries | None:
        wait = self._wait.far_tail()
        return wait and wait.times(self._service.transform(-wait.rates))

    def _tail(self, x: FloatArray) -> Bounded:
        (_, part), *others = self._service.parts
        if not others and isinstance(part, Atoms) and len(part.times) <= _FEW_ATOMS:
            each = self._wait._tail((x[:, None] - part.times).ravel())
            tails, errors = np.reshape([each.values, each.errors], (2, x.size, -1)) @ part.weights
            return Bounded(tails, errors)
        return tail_from(self._beyond_zero, self._inversion, x, self._far_tail)


def _moment_from(series: Callable[[int], float], order: int, unit: float) -> float:
    """E[T^order], where `series(order)` is E[(T / unit)^order] / order!."""
    if order > _MOST_ORDER:
        return math.inf
    if (coefficient := series(order)) < 0:
        raise ConvergenceError(f"Moment {order} was lost to rounding. Use a lower order.")
    return math.prod((k * unit for k in range(1, order + 1)), start=coefficient)


def _atoms(service: Service) -> list[tuple[float, Atoms]]:
    """The service's atoms, if it has any, and their share."""
    return [(share, part) for share, part in service.parts if isinstance(part, Atoms)]
