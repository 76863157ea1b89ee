"""The transform of the tail of the work in the system, and its first singularity.

Let Q be the generator, pi its stationary vector, and H the service time's transform. With
c = 1 - H(s) and M(s) = sI + Q - c D1, the transform of P(work > x, state) is

    (P(server busy, state) - (c / s) pi D1) M(s)^-1,

which subtracts nothing from 1. With several streams, c D1 is summed over them. A value costs one
linear solve: of order n for a birth-death chain of n states, and up to n^3 otherwise.

Right of the imaginary axis M(s) has n - 1 singular points, where the row in front vanishes too. For
a source that runs through a long cycle, M(s)^-1 is huge in the whole region among them, and the
product loses its digits. So each value comes with its error, and the inversion moves away.
"""

import math
from bisect import bisect_left

import numpy as np

from mmpp_core.checks import FloatArray, Numbers
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import BirthDeathMMPP, Service
from mmpp_core.numerics.elimination import are_m_matrices
from mmpp_core.numerics.laplace import Transformed
from mmpp_core.numerics.matrices import batches
from mmpp_core.numerics.row_sums import RowSumSystems
from mmpp_core.queues.map_g_1.ladder import Ladder
from mmpp_core.queues.map_g_1.streams import Streams

_HIGHEST_GROWTH = 1e280


class WorkTransform:
    """The transform of the sum over i of weights[i] P(work > x, state i).

    `cost` is roughly the work in one value, as `RowSumSystems` counts it.
    """

    def __init__(self, streams: Streams, ladder: Ladder, weights: FloatArray) -> None:
        self._streams, self._ladder, self._weights = streams, ladder, weights
        process = streams.process
        if isinstance(process, BirthDeathMMPP) and ladder.method == "spectral":
            self._chain: BirthDeathMMPP | None = process
            self.cost = 3 * process.n_states
        else:
            self._chain, self._systems = None, RowSumSystems(process.generator != 0)
            self.cost = self._systems.cost

    def __call__(self, s: Numbers, c: Numbers | None = None) -> Transformed:
        """Row k of `c` stands in for stream k's 1 - H(s)."""
        streams, ladder, weights = self._streams, self._ladder, self._weights
        c = streams.complements(s) if c is None else c
        if self._chain:
            return Transformed(self._tridiagonal(self._chain, s, c))
        systems, process = self._systems, streams.process
        busy, flows = ladder.busy * ladder.scale, process.stationary @ streams.matrices
        moves = process.generator[systems.rows, systems.columns]
        arriving = streams.matrices[:, systems.rows, systems.columns]
        staying = streams.matrices.diagonal(axis1=1, axis2=2)
        values, errors = np.empty(s.size, complex), np.empty(s.size)
        for part in batches(s.size, systems.entries):
            points, y = s[part, None], c[:, part].T
            entries, sums = moves - y @ arriving, points - y @ streams.rates
            diagonals = points + process.generator.diagonal() - y @ staying
            x, doubts = systems.solve(entries, sums, weights, diagonals)
            values[part] = ((busy - (y / points) @ flows) * x).sum(axis=1)
            errors[part] = ((busy + abs(y / points) @ flows) * doubts).sum(axis=1)
        return Transformed(values, errors)

    def _tridiagonal(self, process: BirthDeathMMPP, s: Numbers, c: Numbers) -> Numbers:
        """One sweep of the symmetric elimination, with pivots from row sums."""
        rates, ladder, weights = self._streams.rates, self._ladder, self._weights
        births, deaths = np.append(process.birth, 0.0), np.append(process.death, 0.0)
        links, (first, *others) = np.sqrt(births) * np.sqrt(deaths), zip(c, c / s, strict=True)
        table = np.column_stack(
            [births, deaths, links, ladder.busy, ladder.scale, weights, rates.T]
        )
        total, carried, left, right = np.zeros((4, s.size), complex)
        for birth, death, link, busy, scale, weight, rate, *more in table.tolist():
            carried += rate * first[0] - s
            drawn = scale * rate * first[1]
            for k, extra in enumerate(more):
                carried += extra * others[k][0]
                drawn += scale * extra * others[k][1]
            inverse = 1 / (carried + birth)
            left = (left + (drawn - busy)) * inverse
            right += scale * weight
            total += left * right
            left *= link
            right *= link * inverse
            carried *= death * inverse
        return np.asarray(total)


def highest_decay(service: Service) -> float:
    """The service's own decay rate is a pole of H, which cannot be evaluated just beside it."""
    return min((1 - 1e-7) * service.decay_rate, 1e3 / service.mean)


def decay_rate(streams: Streams) -> float:
    """The largest x at which -M(-x) is still an M-matrix, by bisection.

    It stops short where H(-x) would overflow, which `require_true_decay` tells.
    """
    process, service = streams.process, streams.service
    low, high = 1e-60 / service.mean, highest_decay(service)
    if isinstance(process, BirthDeathMMPP):
        moves = [*process.birth.tolist(), 0.0], [*process.death.tolist(), 0.0]

    def is_below(trial: tuple[float, FloatArray]) -> bool:
        x, growth = trial
        if not ((growth > 0) & (growth < math.inf)).all():
            return False
        sums = x - growth @ streams.rates
        if not isinstance(process, BirthDeathMMPP):
            rates = process.generator + np.tensordot(growth, streams.matrices, 1)
            return bool(are_m_matrices(np.array([x]), rates[None], sums[None])[0])
        carried = 0.0
        for own, birth, death in zip(sums.tolist(), *moves, strict=True):
            carried += own
            if not carried + birth > 0:
                return False
            carried *= death / (carried + birth)
        return True

    with np.errstate(all="ignore"):
        while high > low * (1 + 1e-12):
            trials = low * (high / low) ** (np.arange(33) / 32)
            pairs = list(zip(trials, -streams.complements(-trials).T, strict=True))
            above = bisect_left(pairs, True, 1, 32, key=lambda trial: not is_below(trial))
            low, high = trials[above - 1], trials[above]
    return float(low)


def require_true_decay(service: Service, rate: float) -> float:
    """A `decay_rate`, unless it is only a lower bound."""
    with np.errstate(over="ignore"):
        if -service.complement(-rate) < _HIGHEST_GROWTH:
            return rate
    raise ConvergenceError(
        f"The wait's decay rate is above {rate:.3g}, and floating point cannot tell how far. "
        "Raise the load."
    )
