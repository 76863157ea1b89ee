"""Service times that a mean and at most one shape define."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import (
    FloatArray,
    positive_number,
    whole_number,
)
from mmpp_core.models.service.atoms import Atoms
from mmpp_core.models.service.base import MEAN, Numbers, Part, Service
from mmpp_core.numerics.logarithms import exp_remainder, log_one_plus, log_remainder
from mmpp_core.numerics.matrices import batches
from mmpp_core.numerics.poisson import log_poisson


class _Parametric(Service):
    """A dataclass with the mean among its fields."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "mean", positive_number(self.mean, MEAN))

    def _with_mean(self, mean: float) -> Self:
        return replace(self, mean=mean)  # type: ignore[type-var]


@dataclass(frozen=True)
class Deterministic(_Parametric):
    """Every service takes exactly `mean`."""

    mean: float

    @cached_property
    def parts(self) -> "tuple[tuple[float, Part], ...]":
        return ((1.0, Atoms([self.mean], [1.0])),)

    @property
    def scv(self) -> float:
        return 0.0


@dataclass(frozen=True)
class Exponential(_Parametric):
    """Exponentially distributed service times."""

    mean: float

    @cached_property
    def parts(self) -> "tuple[tuple[float, Part], ...]":
        return Gamma(1.0, self.mean).parts

    @property
    def scv(self) -> float:
        return 1.0


@dataclass(frozen=True)
class Erlang(_Parametric):
    """A service is `phases` exponential stages in a row, which take `mean` in all."""

    phases: int
    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "phases", whole_number(self.phases, "phases"))
        positive_number(self.phases, "phases")
        super().__post_init__()

    @cached_property
    def parts(self) -> "tuple[tuple[float, Part], ...]":
        return Gamma(self.phases, self.mean).parts

    @property
    def scv(self) -> float:
        return 1 / self.phases


@dataclass(frozen=True)
class Gamma(_Parametric):
    """Gamma service times, H(s) = (1 + s mean / shape)^-shape.

    >>> Gamma(0.25, 3.0).scv
    4.0
    """

    shape: float
    mean: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", positive_number(self.shape, "shape"))
        super().__post_init__()

    @property
    def parts(self) -> "tuple[tuple[float, Part], ...]":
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
