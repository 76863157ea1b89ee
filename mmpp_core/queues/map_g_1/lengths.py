"""The number present in the MAP/G/1 queue, at an arbitrary time or as an arrival finds it.

With a fixed service time d, more than n are present when the work exceeds n d. With an Erlang time
the work is a count of stages, and has their generating function. Any other service takes the
length's own generating function, at one dense matrix function a point, or one in all for many.
Each is inverted as a tail, so a long queue costs no more than a short one.
"""

import math
import weakref
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, IntArray, Numbers
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Gamma, Service
from mmpp_core.models.service import Atoms, longest_part
from mmpp_core.numerics.laplace import TailInversion, Transformed, cauchy_moment
from mmpp_core.numerics.matrices import DiscFunction, batches
from mmpp_core.numerics.row_sums import FEW_STATES, RowSumSystems
from mmpp_core.queues.bounded import Bounded, PoleSeries
from mmpp_core.queues.distributions import CountDistribution
from mmpp_core.queues.map_g_1.poles import extended, tail_from
from mmpp_core.queues.map_g_1.workload import SingleWait

_MOST_ORDER = 12
_MOST_STAGES = 64
_MOST_TABULATED = 1 << 25
_NEAR = 1
_QUICK_DECAY = 1.0


class Length(CountDistribution):
    """The number present when `wait` is the work present. `mean` is given where it is known."""

    def __init__(self, wait: SingleWait, *, mean: float | None = None) -> None:
        self._wait, self._workload, self._mean = wait, wait.workload, mean
        (_, part), *others = wait.workload.service.parts
        self._fixed = not others and isinstance(part, Atoms) and len(part.times) == 1
        self._stages = 0
        if not others and isinstance(part, Gamma) and part.shape % 1 == 0:
            self._stages = int(part.shape) if part.shape <= _MOST_STAGES else 0
        self._moments: dict[int, float] = {}
        self._polynomial: tuple[float, FloatArray] | None = None

    @cached_property
    def _growth(self) -> float:
        """The wait's decay rate, kept back from where a series for the service would diverge."""
        decay = self._workload.decay_rate
        return decay if self._stages else min(decay, 0.9 * self._workload.service.decay_rate)

    @cached_property
    def _decay(self) -> float:
        """P(length > n) falls at least as fast as exp(-decay n)."""
        return math.log1p(-self._workload.service.complement(-self._growth))

    def _occupation_in(self, service: Service) -> DiscFunction:
        """Takes D to C = E[integral over u < X of exp(D u)], for the service time X."""
        rate, growth = -self._workload.process.d0.diagonal().min(), self._growth
        limit = min(service.decay_rate, growth + 20 / longest_part(service))
        return DiscFunction(
            lambda d: service.complement(-d) / -d, -2 * rate - growth, growth, limit
        )

    @cached_property
    def _occupations(self) -> list[DiscFunction]:
        return [self._occupation_in(service) for service in self._workload.streams.services]

    @cached_property
    def _systems(self) -> RowSumSystems:
        return RowSumSystems(np.ones((self._workload.process.n_states,) * 2, bool))

    def _exponents(self, s: Numbers) -> Numbers:
        """D = D0 + z D1 at each z = exp(-s)."""
        process = self._workload.process
        return np.asarray(process.generator + np.expm1(-s[:, None, None]) * process.d1)

    def _tabulated(self, s: Numbers) -> tuple[float, FloatArray] | None:
        """C as a polynomial in z / R, with log R, if that saves work at so many points.

        Its coefficients are one FFT of its values on the circle of radius R.
        """
        radius, n = max(float(-s.real.min()), 0.0), self._workload.process.n_states
        if self._polynomial and self._polynomial[0] == radius:
            return self._polynomial
        count, values = 16, np.zeros((0, n, n), complex)
        while len(s) > 64 and 2 * count <= len(s) and 2 * count * n * n <= _MOST_TABULATED:
            points = 1j * math.pi * np.arange(count + 1)[:, None] / count - radius
            before, values = values, np.empty((count + 1, n, n), complex)
            for k, point in enumerate(points):
                known, c = len(before) and k % 2 == 0, self._occupations[0]
                values[k] = before[k // 2] if known else c(self._exponents(point))
            table = np.fft.irfft(values, axis=0)
            sizes = abs(table).sum(axis=2)
            if (sizes[-4:] <= 100 * EPSILON * sizes.sum(axis=0)).all():
                self._polynomial = radius, table
                return self._polynomial
            count *= 2
        return None

    def _transform(self, s: Numbers) -> Transformed:
        """The sum of P(length > n) z^n, at z = exp(-s).

        With u = 1 - z, D = Q - u D1, A = E[exp(D X)] = I + C D and y the idle vector, it is
        (pi - pi D1 C - y A) (A - zI)^-1.
        """
        process, ladder, systems = self._workload.process, self._workload.ladder, self._systems
        pi, d1, q = process.stationary, process.d1, process.generator
        idle, busy = ladder.idle * ladder.scale, ladder.busy * ladder.scale
        polynomial = self._tabulated(s) if len(pi) > FEW_STATES else None
        values, errors = np.empty(s.size, complex), np.empty(s.size)
        for part in batches(s.size, len(pi) ** 2 // 4 if polynomial else 16 * len(pi) ** 2):
            u, d = -np.expm1(-s[part, None]), self._exponents(s[part])
            if polynomial:
                radius, table = polynomial
                powers = np.exp(-np.outer(s[part] + radius, range(len(table))))
                real, imaginary = np.tensordot([powers.real, powers.imag], table, 1)
                c = real + 1j * imaginary
            else:
                c = self._occupations[0](d)
            drawn = ((pi @ d1 + idle @ q - u * (idle @ d1))[:, None] @ c)[:, 0]
            moves, sums = c @ d, u * (1 - c @ d1.sum(axis=1))
            entries = moves[:, systems.rows, systems.columns]
            diagonals = u + moves.diagonal(0, 1, 2)
            x, doubts = systems.solve(entries, sums, self._wait.weights, diagonals)
            values[part] = ((busy - drawn) * x).sum(axis=1)
            errors[part] = ((busy + abs(drawn)) * doubts).sum(axis=1)
        return Transformed(values, errors)

    def _stage_transform(self, s: Numbers) -> Transformed:
        """The same for the Erlang stages present, whose durations add up to the work."""
        rate = self._workload.service.decay_rate
        complements = -np.expm1(-self._stages * s)[None]
        values, errors, _ = self._wait.transform(rate * np.expm1(s), complements)
        factors = rate * np.exp(s)
        return Transformed(factors * values, abs(factors) * errors)

    @cached_property
    def _inversion(self) -> TailInversion:
        # A bound method would keep a large solution alive in a cycle.
        method = type(self)._stage_transform if self._stages else type(self)._transform
        stages = self._stages or 1
        return self._wait.inversion_of(
            partial(method, weakref.proxy(self)),
            self._wait.chance,
            step=self._workload.service.mean / stages,
            decay=self._decay / stages,
            cost=0 if self._stages else 30 * self._systems.cost + 20_000,
        )

    def _inverted(self, n: FloatArray, *, fall: bool = False) -> tuple[FloatArray, FloatArray]:
        """P(length > n), or its `fall` from n - 1, for n from 1, and its error."""
        inversion = self._wait.inversion if self._fixed else self._inversion
        step = self._workload.service.mean if self._fixed else float(self._stages or 1)
        return inversion(n * step, step=step * fall, aim=1e-7)

    def _far_tail(self) -> PoleSeries | None:
        """Each term c exp(-eta x) of the work's tail gives the length's a term c H(-eta)^-n."""
        if (work := self._wait.far_tail()) is None:
            return None
        return replace(work, rates=np.log1p(-self._workload.service.complement(-work.rates)))

    def _far_masses(self) -> PoleSeries | None:
        tail = self._far_tail()
        return tail and tail.times(np.expm1(tail.rates))

    def _count_tail(self, n: IntArray) -> Bounded:
        chance = self._wait.chance
        return tail_from(chance, self._inverted, n.astype(float), self._far_tail, whole=True)

    def _falls(self, n: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Far out, two tails share so many digits that their difference is inverted instead."""
        (masses, errors), far = np.zeros((2, n.size)), n > _NEAR
        masses[far], errors[far] = self._inverted(n[far], fall=True)
        tails = self._count_tail(np.append(n[~far] - 1, n[~far]).astype(np.intp))
        masses[~far] = np.subtract(*tails.values.reshape(2, -1))
        errors[~far] = np.add(*tails.errors.reshape(2, -1))
        return masses, errors

    def _masses(self, n: IntArray) -> Bounded:
        return extended(self._falls, n.astype(float), self._far_masses, whole=True)

    def _logs(self, s: Numbers) -> Numbers:
        """log E[exp(-s length); length > 0]."""
        if self._stages:
            # Every k-th coefficient is the mean over the k-th roots of z.
            roots = (s + 2j * math.pi * np.arange(self._stages)[:, None]) / self._stages
            tails = self._stage_transform(roots.ravel()).values.reshape(roots.shape).mean(axis=0)
        else:
            tails = self._transform(s).values
        return np.asarray(np.log(self._wait.chance + np.expm1(-s) * tails))

    def _moment(self, order: int) -> float:
        if order == 1 and self._mean is not None:
            return self._mean
        if order > _MOST_ORDER:
            raise InputError(
                f"order is {order}, and the limit for the length at one server with no capacity "
                f"is {_MOST_ORDER}. Use a lower order, or set a capacity."
            )
        if order not in self._moments:
            summed = self._summed_moment(order) if self._decay > _QUICK_DECAY else None
            radii = min(self._decay, 2.0) * 0.7 / 2.0 ** np.arange(8)
            self._moments[order] = summed or cauchy_moment(self._logs, radii, order)
        return self._moments[order]

    def _summed_moment(self, order: int) -> float | None:
        """The sum of ((n + 1)^order - n^order) P(length > n), if a few terms give six digits.

        Nearly regular arrivals spoil the transform on part of any circle, but their queue is short.
        """
        for count in 16, 64:
            tails = self._count_tail(np.arange(count))
            weights = np.diff(np.arange(count + 1.0) ** order)
            total, rest = weights @ tails.values, count * weights[-1] * tails.values[-1]
            if weights @ tails.errors + rest <= 1e-6 * total:
                return float(total)
        return None


def length_decay(process: MAP, decay_rate: float) -> float:
    """log z, for the z at which the Perron root of D0 + z D1 is the wait's decay rate."""
    ratio = np.linalg.solve(decay_rate * np.eye(process.n_states) - process.d0, process.d1)
    return -math.log(abs(np.linalg.eigvals(ratio)).max())


class StreamsLength(Length):
    """Those present are the one in service, and all who have arrived since that one did."""

    def __init__(self, wait: SingleWait, *, mean: float | None = None) -> None:
        super().__init__(wait, mean=mean)
        self._fixed, self._stages = False, 0

    @cached_property
    def _decay(self) -> float:
        return length_decay(self._workload.process, self._growth)

    def _far_tail(self) -> None:
        """The work's terms do not carry over, as those present have several service times."""

    def _transform(self, s: Numbers) -> Transformed:
        """The sum of P(length > n) z^n, at z = exp(-s).

        With D = D0 + z D1, the busy server's part of E[z^length] is z times the sum over states i
        and streams k of D1_k[i] Y_i C_k, where C_k = E[integral over u < X_k of exp(D u)] and
        Y_i = E[exp(D work); state i]. The Y_i solve the work's equation, with -D in place of s.
        """
        streams, ladder = self._workload.streams, self._workload.ladder
        q, n = streams.process.generator, streams.process.n_states
        idle, identity, values = ladder.idle * ladder.scale, np.eye(n), []
        for part in batches(s.size, n**4):
            u, d = -np.expm1(-s[part]), self._exponents(s[part])
            c = np.array([occupation(d) for occupation in self._occupations])
            blocks = np.einsum("kij,kpab->pjaib", streams.matrices, c @ d)
            blocks += np.einsum("ij,ab->jaib", q, identity)
            blocks -= np.einsum("ij,pab->pjaib", identity, d)
            sides = -np.einsum("j,kpa->pjak", idle, d @ c @ self._wait.weights)
            solved = np.linalg.solve(
                blocks.reshape(-1, n * n, n * n), sides.reshape(len(u), n * n, -1)
            )
            busy = np.einsum("kia,piak->p", streams.matrices, solved.reshape(sides.shape))
            values.append((self._wait.chance - (1 - u) * busy) / u)
        return Transformed(np.concatenate(values))
