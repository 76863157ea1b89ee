"""Uniformization of the source, and the number of its steps during a service.

With q the largest rate out of any state, the source moves only at the events ("steps") of a Poisson
process of rate q: by I + D0 / q with no arrival, or by D1 / q with one. The number of steps in a
service time S is then mixed Poisson, with P(a steps) = E[exp(-q S) (q S)^a / a!].
"""

import math
from functools import cached_property

import numpy as np
from scipy.special import logsumexp

from mmpp_core.checks import FloatArray, within_range
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, MMPP, Gamma, Service
from mmpp_core.models.service import Atoms, log_poisson_counts
from mmpp_core.numerics.matrices import sparse_if_it_pays

MOST_STEPS = 300_000
_NEGLIGIBLE = 1e-16
_ROUNDING = 1e-7
"""Of a probability of up to `MOST_STEPS` steps, whose log is a difference of large terms."""
_LOG_UNDERFLOW = -720.0
_LOG_LARGEST_TILT = 300.0


class QueueTooLargeError(InputError):
    """A queue is past a limit. `reason` is the message without its remedy."""

    def __init__(self, reason: str, remedy: str) -> None:
        super().__init__(reason, remedy)
        self.reason = reason

    def __str__(self) -> str:
        return " ".join(self.args)


class UniformizedSource:
    """At each step the source moves by `quiet` without an arrival, or by `arriving` with one.

    Steps come at `rate`. `services` are all the service times of the queue.
    """

    def __init__(self, process: MAP, services: tuple[Service, ...]) -> None:
        self.process, self._services = process, services
        self.rate = float(-process.d0.diagonal().min())
        # No diagonal entry of D0 is below -rate, so even in floating point none here is below 0.
        self.quiet = sparse_if_it_pays(np.eye(process.n_states) + process.d0 / self.rate)
        self.arriving = sparse_if_it_pays(process.d1 / self.rate)

    @cached_property
    def tilt(self) -> tuple[float, float]:
        """Bounds on the logs of the weights that long queues give to an arrival and to a step.

        A series is cut only where its weighted terms are negligible, so tiny losses keep their
        digits. The weight z of an arrival solves H(-chi) = z, where chi is the Perron root of
        D0 + z D1. Poisson arrivals bound it for an MMPP.
        """
        log_z, chi = np.max([self._root(service) for service in self._services], axis=0)
        return log_z, math.log1p(chi / self.rate)

    def _root(self, service: Service) -> tuple[float, float]:
        """Bounds on log z and chi of `tilt`, by bisection. H is the service time's transform."""
        process = self.process

        def growth(log_z: float) -> float:
            poisson = process.mean_rate * math.expm1(log_z)
            if isinstance(process, MMPP):
                return poisson
            tilted = (process.d0 + math.exp(log_z) * process.d1) / self.rate
            return min(poisson, float(np.linalg.eigvals(tilted).real.max()) * self.rate)

        low, high = math.log(1e-2), math.log(_LOG_LARGEST_TILT)
        best = 0.0
        for _ in range(9):
            middle = (low + high) / 2
            chi = growth(math.exp(middle))
            with np.errstate(all="ignore"):
                below = chi < service.decay_rate and (
                    np.log(service.transform(-chi)) < math.exp(middle)
                )
            low, high, best = (middle, high, chi) if below else (low, middle, best)
        return math.exp(high), max(best, 0.0)

    def steps_in(self, part: Atoms | Gamma) -> FloatArray:
        """The probabilities of 0, 1, 2... steps in a service."""
        longest = part.times[-1] if isinstance(part, Atoms) else part.mean
        count = 64 + int(min(1.2 * self.rate * longest, MOST_STEPS))
        while count <= MOST_STEPS:
            logs = log_poisson_counts(part, self.rate, count)
            tilted = logs + self.tilt[1] * np.arange(count)
            floor = logsumexp(tilted[1:]) + math.log(_NEGLIGIBLE)
            matter = (logs > logs[1:].max() + math.log(_NEGLIGIBLE)) | (tilted > floor)
            last = np.flatnonzero(matter & (logs > _LOG_UNDERFLOW))[-1]
            if last < count - 2:
                steps = np.exp(logs[: last + 3])
                total, name = float(steps.sum()), "The total probability of a service's steps"
                within_range(total, name, error=_ROUNDING, low=1.0, high=1.0)
                return steps / total
            count *= 2
        raise QueueTooLargeError(
            f"The source moves at rates up to {self.rate:.6g}, so one service can span more than "
            f"{MOST_STEPS:,} of its moves, the limit for a service time that is not phase-type.",
            "Aggregate its fastest states, or use an exponential, Erlang or phase-type service.",
        )
