"""Averages of exp(K X) over a service time X, for a generator K, with no subtraction.

They are G = E[exp(K X)] and C_j = E[integral over u < X of exp(K u) (X - u)^j / j!]. Those of an
exponential phase are multiples of the resolvent of K. Those of a sum of independent times follow
from the terms' own, so an Erlang time and a fixed time are built by doubling, which for the fixed
time is scaling and squaring. The cost then grows at most as the logarithm of K's fastest rate.
Any other time takes the power series of uniformization, at the square root of that rate. Where that
is slow, a phase-type time takes one Kronecker sum, and a gamma time a mixture of resolvents.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import expit

from mmpp_core.checks import FloatArray
from mmpp_core.errors import ConvergenceError
from mmpp_core.models import Deterministic, Gamma, PhaseType, Service
from mmpp_core.models.service import Atoms, Part, log_poisson_counts, longest_part
from mmpp_core.numerics.elimination import occupation
from mmpp_core.numerics.logarithms import log_of
from mmpp_core.numerics.matrices import flushed, kronecker_sum, matrix_polynomials

_MOST_TERMS = 1 << 21
_FEW_EVENTS = 8
"""A fixed time is halved until its series sees no more events than this."""
_MANY_EVENTS = 1000
"""Past so many events in a gamma or phase-type time, its series (50 terms each) is avoided."""
_FEW_PHASES, _MOST_PAIRS = 12, 3000
_STEP, _REACH = 0.5, 37.0
"""The step and range of the rule in `_fractional`. Errors: exp(-2 pi^2 / step), exp(-range)."""

_Rule = Callable[[FloatArray, int], FloatArray]
"""From K and an order to the stack G, C_0, ..., C_(order - 1)."""


class Averages:
    """For generators of so many `states`, with no rate of exit above `rate`.

    The mean service time is near 1. Entries as small as `smallest` keep their digits.
    """

    def __init__(self, service: Service, states: int, rate: float, smallest: float = 1.0) -> None:
        self._states, self._rate, self._smallest = states, rate, smallest
        self.rounding = 4.0
        """How many roundings each result carries."""
        self._rules = [(weight, self._rule(part)) for weight, part in service.parts]

    def __call__(self, k: FloatArray, order: int) -> FloatArray:
        """The stack G, C_0, ..., C_(order - 1)."""
        return _mixed(self._rules, k, order)

    def _rule(self, part: Part) -> _Rule:
        """The quickest method for one part of a mixed service time."""
        if isinstance(part, Gamma) and part.shape % 1 == 0:
            phase = PhaseType([1.0], [[-part.decay_rate]])
            return self._repeated(phase, partial(_acyclic, phase), round(part.shape))
        if isinstance(part, Gamma) and self._rate > _MANY_EVENTS * part.decay_rate:
            return self._stiff_gamma(part)
        if isinstance(part, PhaseType):
            if len(part.exits) <= _FEW_PHASES and not np.tril(part.generator, -1).any():
                self.rounding = max(self.rounding, 4 + len(part.exits))
                return partial(_acyclic, part)
            pairs = len(part.exits) * self._states
            if self._rate > _MANY_EVENTS * part.decay_rate and pairs <= _MOST_PAIRS:
                self.rounding = max(self.rounding, 4 + pairs)
                return partial(_kronecker, part)
        if isinstance(part, Atoms) and (events := self._rate * part.times[-1]) > _FEW_EVENTS:
            # The series of all the times at once may be shorter than their squarings.
            squarings = math.log2(events)
            if len(part.times) * squarings < max(math.sqrt(events), squarings + 1):
                return self._fixed_times(part)
        return self._series(part)

    def _series(self, part: Service) -> _Rule:
        """Uniformization: a power series in P = I + K / rate.

        In G, the coefficient of P^j is the chance of j Poisson events of that rate in the time.
        Each C_j takes the tail sums of the coefficients before it.
        """
        rate, events = self._rate, self._rate * part.mean
        masses = _event_counts(part, rate, self._smallest)
        self.rounding = max(self.rounding, 4 + events)

        def rule(k: FloatArray, order: int) -> FloatArray:
            series = [masses]
            for _ in range(order):
                series.append(np.append(series[-1][:0:-1].cumsum()[::-1], 0.0) / events)
            averages = matrix_polynomials(series, np.eye(len(k)) + k / rate)
            return np.array([average * part.mean**j for j, average in enumerate(averages)])

        return rule

    def _stiff_gamma(self, law: Gamma) -> _Rule:
        """The sum of an Erlang time and one with the fraction of the shape."""
        self.rounding = max(self.rounding, 16.0)
        if law.shape < 1:
            return partial(_fractional, law, self._rate)
        whole, fraction = (Gamma(a, a / law.decay_rate) for a in divmod(law.shape, 1))
        terms = (whole, self._rule(whole)), (fraction, self._stiff_gamma(fraction))
        return lambda k, order: _sum_of(*((f(k, order), _moments(x, order)) for x, f in terms))[0]

    def _fixed_times(self, atoms: Atoms) -> _Rule:
        """Scaling and squaring, for each time in turn."""
        rules = []
        for weight, time in zip(atoms.weights, atoms.times, strict=True):
            if time > 0:
                count = 2 ** max(math.ceil(math.log2(self._rate * time / _FEW_EVENTS)), 0)
                step = Deterministic(time / count)
                rules.append((weight, self._repeated(step, self._series(step), count)))
            else:
                rules.append((weight, _no_time))
        return partial(_mixed, rules)

    def _repeated(self, step: Service, once: _Rule, count: int) -> _Rule:
        """The sum of `count` independent copies of `step`, by the binary digits of `count`."""
        self.rounding = max(self.rounding, 4 + 2 * math.log2(count))

        def rule(k: FloatArray, order: int) -> FloatArray:
            total = single = once(k, order), _moments(step, order)
            for digit in f"{count:b}"[1:]:
                total = _sum_of(total, total)
                if digit == "1":
                    total = _sum_of(total, single)
            return total[0]

        return rule


def _event_counts(time: Service, rate: float, smallest: float) -> FloatArray:
    """`_masses`, as far as entries as small as `smallest` need them to keep their digits."""
    mean = rate * longest_part(time)
    count = mean + 10 * math.sqrt(mean) + 30
    while count < _MOST_TERMS:
        masses = np.asarray(sum(w * _masses(part, rate, int(count)) for w, part in time.parts))
        sizes = log_of(masses) + 4 * np.log1p(np.arange(int(count)))
        needed = np.flatnonzero(sizes > sizes[1:].max() - 42 + math.log(smallest))[-1] + 3
        if needed < int(count):
            return flushed(masses[:needed] / masses.sum())
        count *= 2
    raise ConvergenceError(
        f"The fastest state is left about {rate * time.mean:.2g} times in a mean service, which "
        "is too many to follow. Narrow the range of rates, or merge the fastest states."
    )


def _masses(part: Part, rate: float, count: int) -> FloatArray:
    """The probabilities of 0 to count - 1 events of a Poisson stream during the time `part`."""
    if not isinstance(part, PhaseType):
        return np.exp(log_poisson_counts(part, rate, count))
    resolvent = occupation(part.generator, part.exits + rate)
    rows, step = (part.initial @ resolvent)[None], rate * resolvent
    while len(rows) < count:
        rows, step = np.vstack([rows, rows @ step]), step @ step
    return np.asarray(rows[:count] @ part.exits)


def _mixed(rules: list[tuple[float, _Rule]], k: FloatArray, order: int) -> FloatArray:
    """The stack of a time that follows each rule with its weight."""
    return np.asarray(sum(weight * rule(k, order) for weight, rule in rules))


def _moments(time: Service, order: int) -> FloatArray:
    return np.array([time.scaled_moment(j, 1.0) for j in range(order + 1)])


def _no_time(k: FloatArray, order: int) -> FloatArray:
    return np.array([np.eye(len(k)), *np.zeros((order, *k.shape))])


def _sum_of(
    first: tuple[FloatArray, FloatArray], second: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """Each time is its stack and its E[X^j] / j!, which are the stack's row sums.

    C_j(X + Y) = G(X) C_j(Y) + the sum over i of C_(j-i)(X) E[Y^i] / i!.
    """
    (early, before), (late, after) = first, second
    stack, moments = early[0] @ late, np.convolve(before, after)[: len(after)]
    for j in range(1, len(stack)):
        for i in range(j):
            stack[j] += after[i] * early[j - i]
    # An error in the row sums would double with each squaring.
    sums = stack.sum(axis=2, keepdims=True)
    stack *= np.divide(moments[:, None, None], sums, out=sums, where=sums > 0)
    return flushed(stack), moments


def _exponential(rate: float, k: FloatArray, order: int) -> FloatArray:
    resolvent = flushed(rate * occupation(k, np.full(len(k), rate)))
    return np.asarray(resolvent * (rate ** -np.arange(order + 1))[:, None, None])


def _fractional(law: Gamma, rate: float, k: FloatArray, order: int) -> FloatArray:
    """A gamma time of shape a < 1 is an exponential one times U, which is Beta(a, 1 - a).

    The mean over U is a trapezoidal sum in its log odds. Beyond the nodes, U is as good as 0 or 1,
    and the weights are geometric.
    """
    a, scale = law.shape, law.decay_rate
    odds = _STEP * np.arange(-math.ceil((_REACH + math.log(rate / scale)) / _STEP), _REACH / _STEP)
    weights = expit(odds) ** a * expit(-odds) ** (1 - a)
    weights[[0, -1]] /= -np.expm1(-_STEP * np.array([a, 1 - a]))
    nodes = zip(weights / weights.sum(), scale / expit(odds), strict=True)
    return np.asarray(sum(weight * _exponential(fast, k, order) for weight, fast in nodes))


def _kronecker(law: PhaseType, k: FloatArray, order: int) -> FloatArray:
    """From the mean times that the pair of a phase and a state spends in each pair."""
    n, phases = len(k), len(law.exits)
    pairs = kronecker_sum(law.generator, k)
    times = occupation(pairs, law.exits.repeat(n)).reshape(phases, n, phases, n)
    remaining, ends = occupation(law.generator, law.exits), [law.exits]
    for _ in range(order):
        ends.append(remaining @ ends[-1])
    return flushed(np.einsum("jq,aqb->jab", ends, np.tensordot(law.initial, times, 1), order="C"))


def _acyclic(law: PhaseType, k: FloatArray, order: int) -> FloatArray:
    """Back from the last phase: the time from a phase is an exponential one, and then the rest."""
    stacks: list[FloatArray] = []
    moments = np.zeros((0, order + 1))
    for phase in reversed(range(len(law.exits))):
        rate, powers = -law.generator[phase, phase], np.arange(order + 1)
        stack, own = _exponential(rate, k, order), rate**-powers
        if (onward := law.generator[phase, phase + 1 :] / rate).any():
            ending = law.exits[phase] / rate
            rest = np.tensordot(onward, stacks, 1) + ending * _no_time(k, order)
            stack, own = _sum_of((stack, own), (rest, onward @ moments + ending * (powers == 0)))
        stacks, moments = [stack, *stacks], np.vstack([own, moments])
    return np.asarray(sum(w * stack for w, stack in zip(law.initial, stacks, strict=True)))
