"""What every distribution of a service time provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mmpp_core.checks import (
    FloatArray,
    Numbers,
    positive_number,
    quoted,
    whole_number,
    within_range,
)
from mmpp_core.errors import InputError

Parts: TypeAlias = tuple[tuple[float, Any], ...]
"""(weight, part) pairs. Each part is a `service.Part`, whose classes derive from those here."""

MEAN = "The mean service time"
_LOW_ORDER = 20


class Service(ABC):
    """The distribution of a service time X. It never changes, and is compared by value.

    This is the base class of `Deterministic`, `Exponential`, `Erlang`, `Gamma`, `Empirical`,
    `PhaseType` and `Mixture`. Its Laplace transform H(s), and the functions derived from it, take
    real or complex arrays s to the right of `-decay_rate`.

    Attributes
    ----------
    mean
        E[X].

    Examples
    --------
    >>> from mmpp_core import Erlang
    >>> service = Erlang(4, 1.0).with_mean(2.0)
    >>> service.scv, service.moment(2)
    (0.25, 5.0)
    """

    mean: float

    @property
    @abstractmethod
    def parts(self) -> Parts:
        """(weight, part) pairs that mix to this. A part is `Atoms`, `Gamma` or `PhaseType`."""

    @abstractmethod
    def _with_mean(self, mean: float) -> Self: ...

    def with_mean(self, mean: float) -> Self:
        """The same shape, stretched to another mean."""
        return self._with_mean(positive_number(mean, MEAN))

    @property
    def scv(self) -> float:
        """The squared coefficient of variation: variance over the squared mean."""
        return within_range(self.scaled_moment(2, self.mean) * 2 - 1, "The SCV", error=1e-12)

    @property
    def decay_rate(self) -> float:
        """Far out, P(X > x) falls as exp(-decay_rate x). Infinite if X is bounded."""
        return float(min(part.decay_rate for _, part in self.parts))

    def moment(self, order: int) -> float:
        """The raw moment E[X^order]."""
        order = whole_number(order, "order", minimum=0)
        try:
            if order <= _LOW_ORDER:
                value = self.scaled_moment(order, 1.0) * math.factorial(order)
            else:
                # This unit undoes the division by order!, which would underflow.
                value = self.scaled_moment(order, math.exp(-math.lgamma(order + 1) / order))
        except OverflowError:
            value = math.inf
        if not value < math.inf:
            raise InputError(f"Moment {quoted(order)} is beyond floating point. Use a lower order.")
        return value

    def scaled_moment(self, order: int, unit: float) -> float:
        """E[(X / unit)^order] / order!, a coefficient of the transform's series."""
        return float(self._mixed(lambda part: part.scaled_moment(order, unit)))

    def transform(self, s: ArrayLike) -> Numbers:
        """H(s) = E[exp(-s X)]."""
        return self._mixed(lambda part: part.transform(s))

    def complement(self, s: ArrayLike) -> Numbers:
        """1 - H(s), without cancellation at small s."""
        return self._mixed(lambda part: part.complement(s))

    def remainder(self, s: ArrayLike) -> Numbers:
        """H(s) - 1 + s mean, without cancellation at small s."""
        return self._mixed(lambda part: part.remainder(s))

    def slope(self, s: ArrayLike) -> Numbers:
        """-H'(s) = E[X exp(-s X)]."""
        return self._mixed(lambda part: part.slope(s))

    def sample(self, count: int, *, seed: int | np.random.Generator = 0) -> FloatArray:
        """`count` independent service times."""
        if not isinstance(seed, np.random.Generator):
            seed = np.random.default_rng(whole_number(seed, "seed", minimum=0))
        return self._sample(whole_number(count, "count", minimum=0), seed)

    def _sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        weights, parts = zip(*self.parts, strict=True)
        if len(parts) == 1:
            return np.asarray(parts[0]._sample(count, rng))
        chosen = rng.choice(len(parts), size=count, p=weights)
        times = np.empty(count)
        for index, part in enumerate(parts):
            times[chosen == index] = part._sample(int((chosen == index).sum()), rng)
        return times

    def _mixed(self, function: Callable[["Service"], Any]) -> Numbers:
        (weight, part), *others = self.parts
        total: Numbers = weight * function(part) if others else function(part)
        for weight, part in others:
            total = total + weight * function(part)
        return total


class ArrayService(Service):
    """A service that arrays define, compared by their contents."""

    @property
    def parts(self) -> Parts:
        return ((1.0, self),)

    @abstractmethod
    def _arrays(self) -> tuple[FloatArray, ...]: ...

    @cached_property
    def _contents(self) -> tuple[bytes, ...]:
        return tuple(array.tobytes() for array in self._arrays())

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, ArrayService) or type(other) is not type(self):
            return NotImplemented
        return self._contents == other._contents

    def __hash__(self) -> int:
        return hash(self._contents)


def require_service(service: object, name: str = "a service time") -> Service:
    """`service`, if it is one."""
    if not isinstance(service, Service):
        raise InputError(
            f"Expected {name}, but got {quoted(service)}. Pass a distribution, such as "
            "Deterministic(0.5) or Exponential(0.5)."
        )
    return service
