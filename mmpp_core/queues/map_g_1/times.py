"""The wait and the sojourn time."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from mmpp_core.checks import FloatArray, Numbers, within_range
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import BirthDeathMMPP, Service
from mmpp_core.models.service import Atoms
from mmpp_core.numerics.laplace import TailInversion, Transformed, tilts_below
from mmpp_core.queues.bounded import Bounded
from mmpp_core.queues.distributions import TimeDistribution
from mmpp_core.queues.map_g_1.corners import Corners
from mmpp_core.queues.map_g_1.modes import Series, extended
from mmpp_core.queues.map_g_1.transforms import WorkTransform
from mmpp_core.queues.map_g_1.workload import Workload
from mmpp_core.queues.ripples import Ripples

_MOST_WORK = 400_000_000
"""Of the values on one line of an inversion, as `WorkTransform.cost` counts it."""
_MOST_ORDER = 170
_FEW_ATOMS = 16
_NEWTON_STEPS = 8


class Wait(TimeDistribution):
    """The work in the system, seen by one who looks at a rate `weights[i]` in state i."""

    def __init__(self, workload: Workload, weights: FloatArray) -> None:
        self.workload, self.weights = workload, weights
        ladder = workload.ladder
        self._column = ladder.scale * weights
        self.chance = within_range(
            float(ladder.busy @ self._column),
            "The chance of a wait",
            error=ladder.residual + 1e-12,
            high=1.0,
        )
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
        """Of a tail that follows from this one: a time, or a count of `step`s of work.

        Its `decay` rate and its transform's `cost` are the work's, unless they are given.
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
        if order > _MOST_ORDER:
            return math.inf
        return _unscaled(self.series(order), order, self.workload.service.mean)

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
                flows, row = (
                    row[:-1] * process.birth - row[1:] * process.death,
                    -row * process.rates,
                )
                row[:-1] -= flows
                row[1:] += flows
            else:
                row = row @ process.d0
        return float(row @ self.weights)

    @cached_property
    def inversion(self) -> TailInversion:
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

    def far_tail(self) -> Series | None:
        modes = self.workload.modes
        return modes.series(self.weights) if modes else None

    def _tail(self, x: FloatArray) -> Bounded:
        tails, errors = np.where(x < 0, 1.0, self.chance), np.zeros(x.size)
        if (later := x > 0).any():
            found = extended(self.inversion, x[later], self.far_tail)
            tails[later], errors[later] = found.values, found.errors
        return Bounded(tails, errors)


class Sojourn(TimeDistribution):
    """A wait, and then an independent `service`."""

    def __init__(self, wait: Wait, service: Service) -> None:
        self._wait, self._service = wait, service

    def _moment(self, order: int) -> float:
        if order > _MOST_ORDER:
            return math.inf
        unit = self._wait.workload.service.mean
        terms = (
            self._wait.series(k) * self._service.scaled_moment(order - k, unit)
            for k in range(order + 1)
        )
        return _unscaled(sum(terms), order, unit)

    def var(self) -> float:
        return self._wait.var() + self._service.scv * self._service.mean**2

    @property
    def _beyond_zero(self) -> float:
        instant = sum(w * a.weights[0] for w, a in _atoms(self._service) if a.times[0] == 0)
        return float(1 - instant * (1 - self._wait.chance))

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

    def _far_tail(self) -> Series | None:
        wait = self._wait.far_tail()
        return wait and wait.times(self._service.transform(-wait.rates))

    def _tail(self, x: FloatArray) -> Bounded:
        (_, part), *others = self._service.parts
        if not others and isinstance(part, Atoms) and len(part.times) <= _FEW_ATOMS:
            each = self._wait._tail((x[:, None] - part.times).ravel())
            tails, errors = np.reshape([each.values, each.errors], (2, x.size, -1)) @ part.weights
            return Bounded(tails, errors)
        tails, errors = np.full(x.size, self._beyond_zero), np.zeros(x.size)
        found = extended(self._inversion, x[x > 0], self._far_tail)
        tails[x > 0], errors[x > 0] = found.values, found.errors
        return Bounded(tails, errors)


def _unscaled(coefficient: float, order: int, unit: float) -> float:
    if coefficient < 0:
        raise ConvergenceError(f"Moment {order} was lost to rounding. Use a lower order.")
    return math.prod((k * unit for k in range(1, order + 1)), start=coefficient)


def _atoms(service: Service) -> list[tuple[float, Atoms]]:
    """The service's atoms, if it has any, and their share."""
    return [(share, part) for share, part in service.parts if isinstance(part, Atoms)]
