"""How high a ripple can be in the tail of a queue's work, if a Fourier series is too short for it.

A tail is found by inverting its transform as a Fourier series (`numerics/laplace.py`), and this
estimate joins that inversion's error. A ripple is a small periodic part of the tail.

A series that stops well below a ripple's frequency settles, and is wrong. A tail never rises, so a
ripple is no higher than the tail's fall over half a wavelength. It also fades as the work builds
up, because random service times and random gaps blur it. Ripples have two causes: service times
that are nearly multiples of one span, and a source that runs through a regular cycle.
"""

import math
from collections.abc import Sequence

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.models import MAP, BirthDeathMMPP, Service
from mmpp_core.models.processes import state_rates
from mmpp_core.models.service import Atoms, longest_part

_HARMONICS = np.arange(1, 33)


class Ripples:
    """The estimate for one source and its service times.

    Ripples start at a work of 0. With a capacity they also start at `full`, a full queue's work.
    """

    def __init__(
        self, process: MAP, services: Sequence[Service], *, full: float = math.inf
    ) -> None:
        self._services = services
        self._full, self._mean = full, min(service.mean for service in services)
        self._coherence = coherence(process)
        self._fastest = float(-process.d0.diagonal().min()) if self._coherence > 1 else 0.0
        self._peak = float(state_rates(process).max())
        self._spans = [(service, span) for service in services for span in _spans(service)]

    def __call__(self, x: FloatArray, seen: float, tilt: float, *, unit: float = 0.0) -> FloatArray:
        """The height at x of ripples with a wavelength below `seen`, over the tail's slope there.

        The tail falls at about the rate `tilt`. With a `unit`, the work is counted in whole steps
        of that size.
        """
        scale = unit or 1.0
        x, seen, tilt = x * scale, seen * scale, tilt / scale
        heights, from_ends = np.zeros(x.size), np.minimum(x, self._full - x).clip(0)
        for service, span in self._spans:
            if 1.5 * unit < span < seen:
                omega, real = math.tau / span, -min(tilt, 0.99 * service.decay_rate)
                level, peak = abs(service.transform([real, real + 1j * omega]))
                by_gaps = math.log1p((omega / (self._peak + tilt)) ** 2) / 2
                fading = (np.log(level / peak) * x + by_gaps * from_ends) / longest_part(service)
                heights += span / 2 * np.exp(-fading)
        if self._coherence > 1:
            omega = 2 * math.tau / seen
            fading = (omega / self._coherence + omega**2 * self._mean / 2) * from_ends
            if not unit:
                fading += x * min(_blur(service, omega, tilt) for service in self._services)
                # Even at a capacity, the last gap is at least one exponential stay long.
                fading += math.log1p((omega / self._fastest) ** 2) / 2
            heights += seen / 4 * np.exp(-fading)
        return heights / scale


def _blur(service: Service, omega: float, tilt: float) -> float:
    """The rate in x at which the services that add up to x damp every frequency from `omega` up."""
    real = -min(tilt, 0.99 * service.decay_rate)
    passed = sum(
        weight * abs(part.transform(real if isinstance(part, Atoms) else real + 1j * omega))
        for weight, part in service.parts
    )
    return math.log(abs(service.transform(real)) / max(passed, 1e-300)) / longest_part(service)


def _spans(service: Service) -> set[float]:
    """The longest service, and each wavelength that the service damps less than any longer."""
    spans = [service.mean]
    for _, part in service.parts:
        if isinstance(part, Atoms) and len(part.times) > 1:
            commonest = part.times[np.where(part.times > 0, part.weights, 0).argmax()]
            spans += [*commonest / _HARMONICS, np.diff(part.times).min()]
    spans.sort(reverse=True)
    sizes = abs(service.transform(math.tau * 1j / np.array(spans)))
    records = sizes > np.maximum.accumulate(np.append(0.1, 1.01 * sizes[:-1]))
    return {longest_part(service), *np.compress(records, spans)}


def coherence(process: MAP) -> float:
    """The most radians through which a mode of the generator turns while it fades by e.

    It is 0 for a reversible chain, and at most cot(pi / n) for n states, which a ring attains.
    """
    if isinstance(process, BirthDeathMMPP) or process.n_states < 5:
        return 0.0
    modes = np.linalg.eigvals(process.generator / -process.generator.min())
    return float((abs(modes.imag) / (abs(modes.real) + 1e-13)).max())
