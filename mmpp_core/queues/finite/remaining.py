"""Laplace transforms of what is left of a service, jointly with the arrivals during it.

These are the single passes of the recursion in `delay`. `values[s, b, state]` is the transform, at
the point s, of the time still to wait once the service ends with b customers behind and the source
in that state. The last b stands for that many or more. `serve` gives the same array as seen from
the service's start, and the sum over the customers who arrive part of the way through it.
"""

import math
from functools import cached_property

import numpy as np

from mmpp_core.checks import FloatArray, Numbers
from mmpp_core.queues.finite.parts import (
    PhaseTypePart,
    ServicePart,
    UniformizedPart,
    UniformizedSource,
)

_NOISE = 1e-15


class PhaseTypeRest:
    """The transforms at the points s for a phase-type part, by resolvents (sI - Q)^-1."""

    def __init__(self, part: PhaseTypePart, s: Numbers) -> None:
        self._part, self._s = part, s

    def by_stage(self) -> Numbers:
        """[s, stage]: the transform of the rest of the service."""
        service = self._part.service
        return np.asarray(self._resolvent(service.generator) @ service.exits)

    def _resolvent(self, matrix: FloatArray) -> Numbers:
        return np.linalg.inv(self._s[:, None, None] * np.eye(len(matrix)) - matrix)

    @cached_property
    def _resolvents(self) -> list[Numbers]:
        part = self._part
        return [self._resolvent(part.quiet), self._resolvent(part.quiet + part.arriving)]

    @cached_property
    def _factors(self) -> tuple[Numbers, Numbers]:
        part, lu = self._part, self._part.pattern
        assert lu
        return lu.factors(part.quiet, self._s), lu.factors(part.quiet + part.arriving, self._s)

    def serve(self, values: Numbers, found: FloatArray) -> tuple[Numbers, Numbers]:
        """The values a whole service earlier, and their sum over arrivals `found[stage, state]`."""
        part, service = self._part, self._part.service
        # [b, phase and state, s]: what a service that ends in each phase leads to.
        now = values.transpose(1, 2, 0)
        rest = np.multiply(service.exits[:, None, None], now[:, None], order="C")
        rest = rest.reshape(len(now), -1, len(values))
        if part.pattern:
            from mmpp_core.queues.finite.compiled import substitute

            substitute(rest, *part.arrivals, part.pattern.steps, *self._factors)
        else:
            (until_event, until_end), columns = self._resolvents, rest.transpose(0, 2, 1)
            columns[-1] = (until_end @ columns[-1, :, :, None])[..., 0]
            for b in range(len(rest) - 2, -1, -1):
                onward = columns[b] + columns[b + 1] @ part.arriving.T
                columns[b] = (until_event @ onward[..., None])[..., 0]
        by_phase = rest.reshape(len(now), len(service.initial), -1)
        earlier = rest if len(service.initial) == 1 else service.initial @ by_phase
        return earlier.reshape(now.shape).transpose(2, 0, 1), found.ravel() @ rest[0]


class UniformizedRest:
    """Transforms at the points s for a uniformized part. An arrival at stage a is step a + 1."""

    def __init__(self, part: UniformizedPart, s: Numbers) -> None:
        self._part, self._s = part, s

    def by_stage(self) -> Numbers:
        """[s, stage]: the transform of the rest of the service, if it lasts to that stage."""
        return self._by_stage(self._s)

    def _by_stage(self, s: Numbers) -> Numbers:
        """z rest[a] = rest[a - 1] - steps[a], with z = 1 - s / rate, run the way that is stable."""
        steps, z = self._part.steps, 1 - s / self._part.source.rate
        rest = np.zeros((len(steps), *s.shape), complex)
        rising = abs(z) > math.exp(7 / len(steps))
        falling_z, inverse_z = np.where(rising, 0, z), rising / np.where(rising, z, 1)
        for a in range(len(steps) - 1, 0, -1):
            rest[a - 1] = steps[a] + falling_z * rest[a]
        previous = self._part.service.transform(s)
        for a, share in enumerate(steps):
            previous = (previous - share) * inverse_z
            np.copyto(rest[a], previous, where=rising)
        return np.moveaxis(rest, 0, -1)

    @cached_property
    def _by_steps(self) -> tuple[Numbers, Numbers]:
        """The whole service [s, m] and its rest [s, m, stage], split by their m steps.

        Marking each step with y turns s into s + rate (1 - y), so they are Fourier coefficients.
        """
        count = len(self._part.steps) * (1 + (self._part.service.decay_rate < math.inf))
        marks = np.exp(2j * np.pi * np.arange(count) / count)
        s = self._s[:, None] + self._part.source.rate * (1 - marks)
        whole = np.fft.fft(self._part.service.transform(s), axis=1) / count
        # The terms beyond these are the transform's rounding.
        sizes = abs(whole)
        kept = np.flatnonzero((sizes >= _NOISE * sizes.sum(axis=1)[:, None]).any(axis=0))[-1] + 3
        return whole[:, :kept], np.fft.fft(self._by_stage(s), axis=1)[:, :kept] / count

    def serve(self, values: Numbers, found: FloatArray) -> tuple[Numbers, Numbers]:
        """The values a whole service earlier, and their sum over arrivals `found[stage, state]`."""
        source, (whole, rest) = self._part.source, self._by_steps
        # Source states first and points last, with complex numbers as pairs, for real products.
        now = np.ascontiguousarray(values.T)
        earlier, none_behind = np.zeros_like(now), []
        for weights in whole.T:
            earlier += weights * now
            none_behind.append(now[:, 0].copy())
            now = _step_back(source, now.view(float)).view(complex)
        weighted = (found @ np.array(none_behind).view(float)).view(complex)
        return earlier.T, np.einsum("sma,mas->s", rest, weighted) if found.any() else 0 * self._s


def _step_back(source: UniformizedSource, values: FloatArray) -> FloatArray:
    """values[state, b, :] one step earlier."""
    flat = values.reshape(len(values), -1)
    arrived = (source.arriving @ flat).reshape(values.shape)
    earlier = (source.quiet @ flat).reshape(values.shape)
    earlier[:, :-1] += arrived[:, 1:]
    earlier[:, -1] += arrived[:, -1]
    return np.asarray(earlier)


def rest_of(part: ServicePart, s: Numbers) -> PhaseTypeRest | UniformizedRest:
    """The transforms that suit this kind of part."""
    return PhaseTypeRest(part, s) if isinstance(part, PhaseTypePart) else UniformizedRest(part, s)


def entries_of(part: ServicePart) -> int:
    """The memory that `serve` takes for each point."""
    return part.quiet.size if isinstance(part, PhaseTypePart) else 2 * len(part.steps) ** 2
