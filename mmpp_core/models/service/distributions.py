"""Service times: discrete, gamma and their special cases, and mixtures.

`Atoms` and `Gamma` compute their moments and Laplace transforms in closed form. The other classes
express themselves as a mixture of `parts`, from which `Service` computes the rest.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import (
    FloatArray,
    Numbers,
    float_array,
    locked,
    positive_number,
    quoted,
    refuse_entries,
    whole_number,
)
from mmpp_core.errors import InputError
from mmpp_core.models.service.base import MEAN, ArrayService, Parts, Service, require_service
from mmpp_core.numerics.logarithms import exp_remainder, log_one_plus, log_remainder
from mmpp_core.numerics.matrices import batches
from mmpp_core.numerics.poisson import log_poisson


@dataclass(frozen=True, eq=False, init=False, repr=False)
class Atoms(ArrayService):
    """Finitely many times, distinct and ascending, with weights above 0 that sum to 1."""

    times: FloatArray
    weights: FloatArray
    mean: float
    decay_rate = math.inf

    def __init__(self, times: ArrayLike, weights: ArrayLike) -> None:
        values, shares = locked(np.array(times, float)), locked(np.array(weights, float))
        vars(self).update(times=values, weights=shares, mean=float(values @ shares))

    def _arrays(self) -> tuple[FloatArray, ...]:
        return self.times, self.weights

    def _with_mean(self, mean: float) -> Self:
        stretched = object.__new__(type(self))
        Atoms.__init__(stretched, self.times * (mean / self.mean), self.weights)
        return stretched

    def scaled_moment(self, order: int, unit: float) -> float:
        longest = float(self.times[-1])
        size = math.exp(order * math.log(longest / unit) - math.lgamma(order + 1))
        return size * float((self.times / longest) ** order @ self.weights)

    def transform(self, s: ArrayLike) -> Numbers:
        return self._average(lambda x: np.exp(-x), s, self.weights)

    def complement(self, s: ArrayLike) -> Numbers:
        return -self._average(lambda x: np.expm1(-x), s, self.weights)

    def remainder(self, s: ArrayLike) -> Numbers:
        return self._average(exp_remainder, s, self.weights)

    def slope(self, s: ArrayLike) -> Numbers:
        return self._average(lambda x: np.exp(-x), s, self.weights * self.times)

    def _average(
        self, function: Callable[[Numbers], Numbers], s: ArrayLike, weights: FloatArray
    ) -> Numbers:
        """The sum of weight * function(s * time), a few times at once to bound the memory."""
        s = np.asarray(s)
        if len(weights) == 1:
            return np.asarray(function(s * self.times[0]) * weights[0])
        runs = batches(len(weights), s.size)
        return np.asarray(sum(function(s[..., None] * self.times[b]) @ weights[b] for b in runs))

    def _sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        if len(self.times) == 1:
            return np.full(count, self.times[0])
        return rng.choice(self.times, size=count, p=self.weights)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.times):,} distinct times, mean {self.mean:.6g}>"


class Empirical(Atoms):
    """A service takes one of the measured `times`, each as likely as its weight.

    Parameters
    ----------
    times
        Service times, each 0 or more. Equal ones are merged.
    weights
        A weight of 0 or more for each time. By default they are equal.

    Examples
    --------
    >>> Empirical([1, 1, 4])
    <Empirical: 2 distinct times, mean 2>
    """

    def __init__(self, times: ArrayLike, *, weights: ArrayLike | None = None) -> None:
        values = float_array(times, "times")
        if values.ndim != 1 or not values.size:
            raise InputError(
                f"times has shape {values.shape}, but it must be a flat list of one or more "
                "service times, such as [0.2, 1.5]."
            )
        refuse_entries(values, values < 0, "times", "a service time must be 0 or more")
        shares = checked_weights(np.ones(values.size) if weights is None else weights, values.size)
        distinct, index = np.unique(values[shares > 0] + 0.0, return_inverse=True)
        merged = np.bincount(index, weights=shares[shares > 0])
        super().__init__(distinct, merged / merged.sum())
        positive_number(self.mean, MEAN)


def longest_part(service: Service) -> float:
    """The longest of a service's fixed times and of its other parts' means."""
    return float(max(p.times[-1] if isinstance(p, Atoms) else p.mean for _, p in service.parts))


def checked_weights(weights: ArrayLike, count: int) -> FloatArray:
    """`count` weights of 0 or more, scaled to sum to 1."""
    shares = float_array(weights, "weights")
    if shares.shape != (count,):
        raise InputError(
            f"weights has shape {shares.shape}, but it must be a flat list of {count:,} numbers. "
            "Give one weight for each alternative."
        )
    refuse_entries(shares, shares < 0, "weights", "a weight must be 0 or more")
    if not shares.any():
        raise InputError("Every weight is 0, but they are shares. Raise at least one above 0.")
    shares /= shares.max()
    return shares / float(shares.sum())


class _Parametric(Service):
    """A dataclass with the mean among its fields."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", positive_number(self.mean, MEAN))

    def _with_mean(self, mean: float) -> Self:
        return replace(self, mean=mean)  # type: ignore[type-var]


@dataclass(frozen=True)
class Deterministic(_Parametric):
    """Every service takes exactly `mean`.

    Parameters
    ----------
    mean
        The mean time, above 0.

    Examples
    --------
    >>> Deterministic(0.5).sample(3)
    array([0.5, 0.5, 0.5])
    """

    mean: float
    scv = 0.0

    @cached_property
    def parts(self) -> Parts:
        return ((1.0, Atoms([self.mean], [1.0])),)


@dataclass(frozen=True)
class Exponential(_Parametric):
    """Exponentially distributed service times.

    Parameters
    ----------
    mean
        The mean time, above 0.

    Examples
    --------
    >>> Exponential(0.5).moment(2)
    0.5
    """

    mean: float
    scv = 1.0

    @cached_property
    def parts(self) -> Parts:
        return Gamma(1.0, self.mean).parts


@dataclass(frozen=True)
class Erlang(_Parametric):
    """A service is `phases` exponential stages in a row, which take `mean` in all.

    Parameters
    ----------
    phases
        The number of stages, 1 or more.
    mean
        The mean of the whole service, above 0.

    Examples
    --------
    >>> Erlang(4, 2.0).scv
    0.25
    """

    phases: int
    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "phases", whole_number(self.phases, "phases"))
        positive_number(self.phases, "phases")
        super().__post_init__()

    @cached_property
    def parts(self) -> Parts:
        return Gamma(self.phases, self.mean).parts

    @property
    def scv(self) -> float:
        return 1 / self.phases


@dataclass(frozen=True)
class Gamma(_Parametric):
    """Gamma service times, whose Laplace transform is H(s) = (1 + s mean / shape)^-shape.

    Parameters
    ----------
    shape
        Above 0. The squared coefficient of variation is 1 / shape.
    mean
        The mean time, above 0.

    Examples
    --------
    >>> Gamma(0.25, 3.0).scv
    4.0
    """

    shape: float
    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", positive_number(self.shape, "shape"))
        super().__post_init__()

    @property
    def parts(self) -> Parts:
        return ((1.0, self),)

    @property
    def scv(self) -> float:
        return 1 / self.shape

    @property
    def decay_rate(self) -> float:
        return self.shape / self.mean

    def scaled_moment(self, order: int, unit: float) -> float:
        scale = self.mean / unit / self.shape
        return math.prod((self.shape + k) * scale / (k + 1) for k in range(order))

    def _log(self, s: ArrayLike) -> Numbers:
        return log_one_plus(np.asarray(s) / self.decay_rate)

    def transform(self, s: ArrayLike) -> Numbers:
        return np.asarray(np.exp(-self.shape * self._log(s)))

    def complement(self, s: ArrayLike) -> Numbers:
        return np.asarray(-np.expm1(-self.shape * self._log(s)))

    def remainder(self, s: ArrayLike) -> Numbers:
        u = np.asarray(s) / self.decay_rate
        return np.asarray(exp_remainder(self.shape * self._log(s)) + self.shape * log_remainder(u))

    def slope(self, s: ArrayLike) -> Numbers:
        return np.asarray(self.mean * np.exp(-(self.shape + 1) * self._log(s)))

    def _sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        return rng.gamma(self.shape, self.mean / self.shape, size=count)


def log_poisson_counts(time: Atoms | Gamma, rate: float, count: int) -> FloatArray:
    """The log probabilities of 0 to count - 1 events of a Poisson stream in a random time."""
    k = np.arange(count)
    if isinstance(time, Gamma):
        odds = rate / time.decay_rate
        ratios = np.log((time.shape + k[:-1]) / k[1:] * (odds / (1 + odds)))
        sums = np.append(0.0, ratios.cumsum(dtype=np.longdouble))
        return np.asarray(sums - time.shape * math.log1p(odds), float)
    total = np.full(count, -np.inf)
    for part in batches(len(time.times), count):
        logs = log_poisson(k, rate * time.times[part, None]) + np.log(time.weights[part, None])
        total = np.logaddexp(total, np.logaddexp.reduce(logs, axis=0))
    return total


@dataclass(frozen=True, init=False)
class Mixture(Service):
    """Each customer draws one of `services`, as likely as its weight.

    Parameters
    ----------
    services
        One or more distributions.
    weights
        A weight of 0 or more for each. They are scaled to sum to 1.

    Examples
    --------
    >>> from mmpp_core import Deterministic, Exponential
    >>> Mixture([Deterministic(1), Exponential(5)], [3, 1]).mean
    2.0
    """

    services: tuple[Service, ...]
    weights: tuple[float, ...]

    def __init__(self, services: Iterable[Service], weights: ArrayLike) -> None:
        members = tuple(map(require_service, services)) if isinstance(services, Iterable) else ()
        if not members:
            raise InputError(
                f"services is {quoted(services)}, but it must list one or more service times, "
                "such as [Deterministic(1), Exponential(5)]."
            )
        shares = checked_weights(weights, len(members))
        mean = float(shares @ [member.mean for member in members])
        vars(self).update(services=members, weights=tuple(shares.tolist()), mean=mean)

    @cached_property
    def parts(self) -> Parts:
        """Equal parts are merged, and so are all the atoms."""
        merged: dict[Service, float] = {}
        for share, service in zip(self.weights, self.services, strict=True):
            for weight, part in service.parts if share else ():
                merged[part] = merged.get(part, 0.0) + share * weight
        atoms = {part: merged.pop(part) for part in list(merged) if isinstance(part, Atoms)}
        if atoms:
            times = np.concatenate([part.times for part in atoms])
            weights = np.concatenate([share * part.weights for part, share in atoms.items()])
            merged[Empirical(times, weights=weights)] = sum(atoms.values())
        return tuple((weight, part) for part, weight in merged.items())

    def _with_mean(self, mean: float) -> Self:
        stretched = [member.with_mean(member.mean / self.mean * mean) for member in self.services]
        return type(self)(stretched, self.weights)
