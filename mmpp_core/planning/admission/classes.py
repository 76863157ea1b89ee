"""Whether given numbers of unlike sources meet a target, by the best method that is affordable.

A small sum is solved exactly. A larger one of reversible MMPPs is projected twice, on more and on
fewer modes, and the difference sets a range for the probability. If the target lies in that range,
or a class is not reversible, the exact solver is given some seconds more. What is left has only
the estimate from effective bandwidths.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, cast

import numpy as np

from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.models import (
    MAP,
    MMPP,
    Service,
    Superposition,
    VoiceLine,
    identical,
    narrowest,
    poisson,
    require_arrivals,
)
from mmpp_core.models.service import require_service
from mmpp_core.planning.admission.projection import COARSE, FINE, ProjectedQueue, decay_of
from mmpp_core.planning.link import LinkTarget
from mmpp_core.queues import solve_classes
from mmpp_core.queues.multiplexer.link import is_reversible, lumped_states

MOST_CLASSES = 8
MOST_COPIES = 10**7
_QUICK_STATES, _SLOW_STATES = 120, 500
"""The joint states that are always solved exactly, and those that are if nothing else is sure."""
_CHAIN_STATES = 1000
"""Those that are always solved exactly if they make one birth-death chain."""
_MARGIN, _WIDEST, _ROUNDING = 1.002, 1e3, 1e-14
"""A projection's range is at least the first factor to the square of the probability's decades,
since two projections can agree by chance far out. It is at most the second, and wider by the
probability that rounding hides."""

Counts = tuple[int, ...]
Basis = Literal["exact", "reduction", "estimate"]
Copies = tuple[MAP | VoiceLine, int]


@dataclass(frozen=True)
class Outcome:
    """How given numbers of sources fare against a target.

    Attributes
    ----------
    counts, load
        The number of sources in each class, and the link's load with them.
    probability
        Of the target's event. For a wait it is that of the class that fares worst.
    low, high
        Its range: the same if it is exact, and from 0 to 1 for an estimate.
    basis
        "exact", "reduction" or "estimate".
    fits
        Whether `probability` is within the target.
    sure
        Whether the whole range is on that side of the target.
    """

    counts: Counts
    load: float
    probability: float
    low: float
    high: float
    basis: Basis
    fits: bool
    sure: bool


@dataclass(frozen=True)
class ClassLink:
    """One first-come, first-served server, with `counts[k]` copies of `sources[k]` and data."""

    sources: tuple[MAP, ...]
    counts: Counts
    service: Service
    data_rate: float = 0.0

    @classmethod
    def checked(
        cls, classes: Iterable[Copies], service: Service, data_rate: float = 0.0
    ) -> "ClassLink":
        """From a user's arguments. Classes are numbered from 1 in messages."""
        example = "such as [(VoiceLine(), 50), (on_off(1, 100, 900, 0.5), 4)]"
        pairs = list(classes) if isinstance(classes, Iterable) else [classes]
        if not pairs:
            raise InputError(
                f"There are no classes. Give a source and a count for each, {example}."
            )
        if len(pairs) > MOST_CLASSES:
            raise InputError(
                f"There are {len(pairs):,} classes, and the limit is {MOST_CLASSES}. Make one "
                "class of the sources that are most alike."
            )
        if not all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs):
            raise InputError(
                f"classes is {quoted(classes)}, but each must be a source and a count, {example}."
            )
        sources = tuple(
            narrowest(require_arrivals(x.on_off(1) if isinstance(x, VoiceLine) else x))
            for x, _ in pairs
        )
        units = [(k, x.unit) for k, x in enumerate(sources, 1) if x.unit]
        for k, unit in units:
            if unit != units[0][1]:
                raise InputError(
                    f"Class {units[0][0]} counts time in {quoted(units[0][1])} and class {k} in "
                    f"{quoted(unit)}. Give the rates of all classes in one unit."
                )
        counts = tuple(_checked_count(n, k) for k, (_, n) in enumerate(pairs, 1))
        data_rate = 0.0 if data_rate == 0 else positive_number(data_rate, "data_rate")
        return cls(sources, counts, require_service(service), data_rate)

    @property
    def unit(self) -> str:
        return max(source.unit for source in self.sources)

    def load(self, counts: Counts) -> float:
        rates = (n * x.mean_rate for x, n in self._present(counts))
        return math.fsum([self.data_rate, *rates]) * self.service.mean

    def states(self, counts: Counts) -> int:
        """The joint states, with the sources of each class lumped."""
        return math.prod(lumped_states(x, n) for x, n in self._present(counts))

    def processes(self, counts: Counts) -> list[MAP]:
        """The arrivals of each class that has any sources, and then of any data."""
        data = [poisson(self.data_rate, unit=self.unit)] if self.data_rate else []
        return [identical(x, n) for x, n in self._present(counts)] + data

    def superposition(self) -> Superposition:
        """Everything that arrives, at the link's own `counts`."""
        return Superposition(self.processes(self.counts))

    def outcome(self, counts: Counts, target: LinkTarget, step: Callable[[], None]) -> Outcome:
        """`step` is called between pieces of the work."""
        step()
        if self._is_trivial(counts, target):
            return self.estimate(counts, target)
        states, found = self.states(counts), None
        chains = [x.n_states for x, _ in self._present(counts) if x.n_states > 1]
        reversible = all(can for can, n in zip(self._reversible, counts, strict=True) if n)
        birth_death = reversible and chains == [2] and states <= _CHAIN_STATES
        quick = states <= _QUICK_STATES or birth_death
        if quick:
            with suppress(ConvergenceError):
                return self._exact(counts, target)
        if reversible and any(counts):
            with suppress(ConvergenceError, np.linalg.LinAlgError):
                found = self._projected(counts, target, step)
        if not (quick or (found and found.sure)) and states <= _SLOW_STATES:
            step()
            with suppress(ConvergenceError):
                return self._exact(counts, target)
        return found or self.estimate(counts, target)

    def estimate(self, counts: Counts, target: LinkTarget) -> Outcome:
        """The far tail with a coefficient of 1. Its decay rate is exact, as Perron roots add."""
        if self._is_trivial(counts, target):
            chance = float(self.load(counts) >= 1 - 1e-12)
            return self._judged(counts, target, chance, chance, chance, "exact")

        def perron_root(growth: float) -> float:
            return self.data_rate * growth + sum(
                n * float(np.linalg.eigvals(x.generator + growth * x.d1).real.max())
                for x, n in self._present(counts)
            )

        decay = decay_of(perron_root, self.service)
        by_length = math.log1p(-self.service.complement(-decay).real) * target.buffer
        chance = math.exp(-(decay * target.wait if target.wait else by_length))
        return self._judged(counts, target, chance, 0.0, 1.0, "estimate")

    @cached_property
    def _reversible(self) -> list[bool]:
        return [is_reversible(source) for source in self.sources]

    def _present(self, counts: Counts) -> list[tuple[MAP, int]]:
        return [(x, n) for x, n in zip(self.sources, counts, strict=True) if n]

    def _is_trivial(self, counts: Counts, target: LinkTarget) -> bool:
        """Whether the link is overloaded, or has no packets that the target is for."""
        empty = not any(counts) and bool(target.wait or not self.data_rate)
        return empty or self.load(counts) >= 1 - 1e-12

    def _exact(self, counts: Counts, target: LinkTarget) -> Outcome:
        queues = solve_classes([(process, self.service) for process in self.processes(counts)])
        atol = target.probability / 2
        if target.wait:
            judged = queues[: len(self._present(counts))]
            chance = max(float(queue.wait.sf(target.wait, atol=atol)) for queue in judged)
        else:
            chance = float(queues[0].length.sf(target.buffer - 1, atol=atol))
        return self._judged(counts, target, chance, chance, chance, "exact")

    def _projected(self, counts: Counts, target: LinkTarget, step: Callable[[], None]) -> Outcome:
        sources, numbers = zip(*self._present(counts), strict=True)
        link = cast("Sequence[MMPP]", sources), numbers, self.data_rate, self.service
        (fine, errors), (coarse, _) = (
            ProjectedQueue(*link, target, resolution, step).tails() for resolution in (FINE, COARSE)
        )
        chance, other, error = float(fine.max()), float(coarse.max()), float(errors.max())
        if not math.isfinite(chance + other + error):
            raise ConvergenceError("The projection's tail is not a number.")
        apart = (max(chance, other) + _ROUNDING) / (min(chance, other) + _ROUNDING)
        decades = 1.5 - math.log10(chance + _ROUNDING)
        factor, error = min(_MARGIN ** (decades**2) * apart**3, _WIDEST), error + _ROUNDING
        low, high = chance / factor - error, max(chance * factor, other) + error
        return self._judged(counts, target, chance, max(low, 0.0), min(high, 1.0), "reduction")

    def _judged(
        self, counts: Counts, target: LinkTarget, chance: float, low: float, high: float, by: Basis
    ) -> Outcome:
        fits, sure = chance <= target.probability, not low <= target.probability < high
        return Outcome(counts, self.load(counts), chance, low, high, by, fits, sure)


def _checked_count(count: int, number: int) -> int:
    name = f"The count of class {number}"
    if (count := whole_number(count, name, minimum=0)) > MOST_COPIES:
        raise InputError(f"{name} is {quoted(count)}, and the limit is {MOST_COPIES:,}. Use fewer.")
    return count
