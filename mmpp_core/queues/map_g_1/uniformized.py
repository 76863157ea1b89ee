"""Averages of exp(K X) over a service time X, as power series in P = I + K / rate.

The coefficient of P^j is the chance of j events in a service, from a Poisson stream of that rate.
"""

import math

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import PhaseType, Service
from mmpp_core.models.service import Part, log_poisson_counts, longest_part
from mmpp_core.numerics.elimination import occupation
from mmpp_core.numerics.matrices import flushed, matrix_polynomials

_MOST_TERMS = 1 << 21


class Uniformized:
    """For generators with no rate of exit above `rate`.

    The series is long enough for entries as small as `smallest` to keep their digits.
    """

    def __init__(self, service: Service, rate: float, *, smallest: float = 1.0) -> None:
        self.rate, self._events = rate, rate * service.mean
        mean = rate * longest_part(service)
        count = mean + 10 * math.sqrt(mean) + 30
        while count < _MOST_TERMS:
            masses = sum(w * _masses(part, rate, int(count)) for w, part in service.parts)
            with np.errstate(divide="ignore"):
                j = np.arange(int(count))
                sizes = np.log(masses) + 4 * np.log1p(j)
            needed = np.flatnonzero(sizes > sizes[1:].max() - 42 + math.log(smallest))[-1] + 3
            if needed < int(count):
                self._masses: FloatArray = flushed(np.asarray(masses)[:needed] / np.sum(masses))
                return
            count *= 2
        raise ConvergenceError(
            f"The fastest state is left about {self._events:.2g} times in a mean service, which "
            "is too many to follow. Narrow the range of rates, or merge the fastest states."
        )

    def averages(self, k: FloatArray, order: int) -> list[FloatArray]:
        """E[exp(K X)], and then C_0 to C_(order - 1) in mean service times."""
        series = [self._masses]
        for _ in range(order):
            series.append(np.append(series[-1][:0:-1].cumsum()[::-1], 0.0) / self._events)
        return matrix_polynomials(series, np.eye(len(k)) + k / self.rate)

    @property
    def rounding(self) -> float:
        """How many roundings each result carries."""
        return 4 + self._events


def _masses(part: Part, rate: float, count: int) -> FloatArray:
    if not isinstance(part, PhaseType):
        return np.exp(log_poisson_counts(part, rate, count))
    resolvent = occupation(part.generator, part.exits + rate)
    rows, step = (part.initial @ resolvent)[None], rate * resolvent
    while len(rows) < count:
        rows, step = np.vstack([rows, rows @ step]), step @ step
    return np.asarray(rows[:count] @ part.exits)
