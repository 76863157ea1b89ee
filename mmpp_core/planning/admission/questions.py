"""Neuts' question of whether one more stream fits, and the boundary of all the mixes that do.

Every class has to meet the target. One more source can only lengthen the waits of the others, so
the probability rises with each count, and the boundary falls. Each of its points is guessed from
the effective bandwidths and the points before it, and then takes about three queues.
"""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from mmpp_core import display
from mmpp_core.errors import InputError
from mmpp_core.models import Service
from mmpp_core.planning.admission.classes import (
    MOST_COPIES,
    Basis,
    ClassLink,
    Copies,
    Counts,
    Outcome,
)
from mmpp_core.planning.link import LinkTarget
from mmpp_core.planning.search import last_that
from mmpp_core.progress import Progress, unheard

_EVERY_COUNT, _POINTS = 24, 17
"""A boundary has every count of the first class up to so many, and else so many points."""
_GUIDED_STEPS = 6
_BASES: tuple[Basis, ...] = ("exact", "reduction", "estimate")

_ESTIMATED = (
    "An estimate comes from effective bandwidths alone, and is never sure. They have the far "
    "tail's slope but not its level, and usually admit too few sources."
)
_UNSOLVED = (
    "There is nothing better where the joint states are too many to solve, and a class is not a "
    "reversible MMPP or its rates defeat the reduction."
)
_TOO_CLOSE = (
    "An answer that is not sure has the target within the reduction's error, so it could go "
    "either way."
)


@dataclass(frozen=True)
class Admission:
    """The result of `admit`.

    Attributes
    ----------
    now
        The `Outcome` for the classes as given: `fits`, `sure`, `basis`, `probability` with its
        range from `low` to `high`, `load` and `counts`.
    one_more
        For each class, the same with one more of its sources.
    warnings
        Why any of them is not sure, as sentences.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> found = admit([(poisson(0.1), 5)], Exponential(1), 0.1, buffer=4)
    >>> round(found.now.probability, 6), found.now.basis, found.one_more[0].fits
    (0.0625, 'exact', False)
    """

    now: Outcome
    one_more: tuple[Outcome, ...]
    warnings: tuple[str, ...] = ()

    _repr_html_ = display.admission


@dataclass(frozen=True)
class BoundaryPoint:
    """The most sources of the second class that fit beside `count` of the first.

    Attributes
    ----------
    count, most
        The numbers of the first class and of the second.
    low, high
        The range of `most` that a reduction's error allows.
    basis
        The weaker basis of the answers at `most` and at one more.
    sure
        Whether both of those answers are sure.
    bandwidths
        What effective bandwidths would admit in place of `most`, or None if not even `count`.
    """

    count: int
    most: int
    low: int
    high: int
    basis: Basis
    sure: bool
    bandwidths: int | None


@dataclass(frozen=True)
class AdmissibleRegion:
    """The result of `admissible_region`.

    Attributes
    ----------
    boundary
        Points from none of the first class to the most that fit. Each has that `count`, the `most`
        of the second class with its range from `low` to `high`, its `basis`, whether it is `sure`,
        and the most by effective `bandwidths`. There are none if the rest already miss the target.
    warnings
        Why any of them is not sure, as sentences.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> classes = [(poisson(0.2), 0), (poisson(0.1), 0)]
    >>> region = admissible_region(classes, Exponential(1), 0.1, buffer=4)
    >>> [(point.count, point.most) for point in region.boundary]
    [(0, 5), (1, 3), (2, 1)]
    """

    boundary: tuple[BoundaryPoint, ...]
    warnings: tuple[str, ...] = ()

    _repr_html_ = display.admissible_region


def admit(
    classes: Iterable[Copies],
    service: Service,
    probability: float,
    *,
    wait: float | None = None,
    buffer: int | None = None,
    data_rate: float = 0.0,
    estimate: bool = False,
    progress: Progress | None = None,
) -> Admission:
    """Whether unlike sources on one link meet a target, and whether one more of each class would.

    Parameters
    ----------
    classes
        From one to eight pairs of one source and the number of its independent copies, which may be
        0. A source is a process or a `VoiceLine`, and all are in one time unit.
    service
        The time to send a packet of any class.
    probability
        The most that the target allows for the event that `wait` or `buffer` names. Give one.
    wait
        The event is that a packet waits longer than this. Every class has to meet the target.
    buffer
        The event is that an unlimited queue holds this many packets or more.
    data_rate
        The rate of Poisson packets that share the queue. A target for the wait is not for them.
    estimate
        Use only the effective bandwidths, which take no time.
    progress
        Called now and then with the fraction done. It may raise to stop the work.

    Returns
    -------
    An `Admission`. Each of its answers says whether it is exact, from a reduction or an estimate.

    Examples
    --------
    >>> from mmpp_core import Deterministic, VoiceLine, on_off
    >>> classes = [(VoiceLine(), 60), (on_off(1, 100, 900, 0.4), 4)]
    >>> found = admit(classes, Deterministic(1 / 3), 0.01, wait=10)
    >>> found.now.fits, found.now.basis, [each.fits for each in found.one_more]
    (True, 'reduction', [True, True])
    """
    link = ClassLink.checked(classes, service, data_rate)
    target = LinkTarget.checked(probability, wait, buffer, False)
    report, counts = progress or unheard, link.counts
    mixes = [counts, *(_with(counts, k, n + 1) for k, n in enumerate(counts))]
    now, *more = outcomes = [
        _outcome(link, target, estimate, partial(report, k / len(mixes)), mix)
        for k, mix in enumerate(mixes)
    ]
    report(1.0)
    return Admission(now, tuple(more), _warnings(outcomes, estimate))


def admissible_region(
    classes: Iterable[Copies],
    service: Service,
    probability: float,
    *,
    wait: float | None = None,
    buffer: int | None = None,
    data_rate: float = 0.0,
    estimate: bool = False,
    progress: Progress | None = None,
) -> AdmissibleRegion:
    """The boundary of the numbers of sources in two classes that meet a target together.

    Parameters
    ----------
    classes
        As for `admit`, but at least two. The first two vary, so their counts are not used. Any
        others keep theirs.
    service, probability, wait, buffer, data_rate, estimate, progress
        As for `admit`.

    Returns
    -------
    An `AdmissibleRegion`. Its boundary has every count of the first class if at most 24 fit, and
    otherwise 17 that are evenly spaced.

    Examples
    --------
    >>> from mmpp_core import Exponential, on_off
    >>> classes = [(on_off(1, 10, 40, 0.5), 0), (on_off(1, 1, 4, 0.25), 0)]
    >>> region = admissible_region(classes, Exponential(1), 0.01, buffer=10)
    >>> [point.most for point in region.boundary]
    [11, 7, 3, 0]
    """
    link = ClassLink.checked(classes, service, data_rate)
    target = LinkTarget.checked(probability, wait, buffer, False)
    if len(link.sources) < 2:
        raise InputError("There is 1 class, and a region needs two. Add another.")
    report, done = progress or unheard, 0.0
    outcome = cache(partial(_outcome, link, target, estimate, lambda: report(done)))
    rest = (0, 0, *link.counts[2:])
    if not (start := outcome(rest)).fits:
        report(1.0)
        return AdmissibleRegion((), _warnings([start], estimate))

    axis = _Line(link, target, outcome, rest, 0)
    last = axis.most(axis.by_bandwidths() or 0)
    spaced = np.linspace(0, last, _POINTS).round().astype(int).tolist()
    counts = range(last + 1) if last <= _EVERY_COUNT else spaced
    points: list[BoundaryPoint] = []
    used = [outcome(_with(rest, 0, last + 1))]
    for k, count in enumerate(counts):
        done = (k + 1) / (len(counts) + 1)
        line = _Line(link, target, outcome, _with(rest, 0, count), 1)
        rough = line.by_bandwidths()
        most = line.most(_guess(points, count, last, rough or 0))
        used += (ends := [line.at(most), line.at(most + 1)])
        basis = max((end.basis for end in ends), key=_BASES.index)
        low, high = (most, most) if basis == "estimate" else line.doubt(most)
        sure = all(end.sure for end in ends)
        points.append(BoundaryPoint(count, most, low, high, basis, sure, rough))
    report(1.0)
    return AdmissibleRegion(tuple(points), _warnings(used, estimate))


@dataclass(frozen=True)
class _Line:
    """The mixes that have `counts`, which fit, and any number more of the class `index`."""

    link: ClassLink
    target: LinkTarget
    outcome: Callable[[Counts], Outcome]
    counts: Counts
    index: int

    def at(self, count: int) -> Outcome:
        return self.outcome(_with(self.counts, self.index, count))

    def room(self) -> int:
        """A count that overloads the link."""
        each = self.link.sources[self.index].mean_rate * self.link.service.mean
        if (room := (1 - self.link.load(self.counts)) / each) > MOST_COPIES:
            raise InputError(
                f"The link has room for {room:.3g} sources of class {self.index + 1}, and the "
                f"limit for a region is {MOST_COPIES:,}. Use a slower link or busier sources."
            )
        return math.floor(room) + 1

    def by_bandwidths(self) -> int | None:
        def fits(count: int) -> bool:
            return self.link.estimate(_with(self.counts, self.index, count), self.target).fits

        return last_that(fits, 0, self.room()) if fits(0) else None

    def most(self, guess: int) -> int:
        """By the secant method on the probability's logarithm, within a bracket, then bisection."""
        low, high, aim = 0, self.room(), math.log(self.target.probability)
        seen: list[tuple[int, float]] = []
        for _ in range(_GUIDED_STEPS):
            if high - low <= 1:
                break
            found = self.at(count := min(max(guess, low + 1), high - 1))
            low, high = (count, high) if found.fits else (low, count)
            guess = count + (1 if found.fits else -1)
            if not found.probability:
                guess = (low + high) // 2
                continue
            seen.append((count, math.log(found.probability)))
            if len(seen) > 1:
                (a, first), (b, second) = seen[-2:]
                slope = (second - first) / (b - a)
                guess = math.floor(b + (aim - second) / slope) if slope > 0 else (low + high) // 2
        return last_that(lambda count: self.at(count).fits, low, high)

    def doubt(self, most: int) -> tuple[int, int]:
        """The last count that surely fits, or else 0, and the last that does not surely miss."""
        below = above = 1
        while below <= most and not self.at(most + 1 - below).sure:
            below *= 2
        while not self.at(most + above).sure:
            above *= 2
        first = max(most + 1 - below, 0)
        low = last_that(lambda n: self.at(n).sure, first, most + 1 - below // 2)
        return low, last_that(lambda n: not self.at(n).sure, most + above // 2, most + above)


def _guess(points: list[BoundaryPoint], count: int, last: int, rough: int) -> int:
    """The next point: on the line through the two before it, or else toward the first axis."""
    if len(points) < 2:
        return round(points[0].most * (1 - count / (last + 1))) if points else rough
    a, b = points[-2:]
    return round(b.most + (b.most - a.most) * (count - b.count) / (b.count - a.count))


def _with(counts: Counts, index: int, count: int) -> Counts:
    return (*counts[:index], count, *counts[index + 1 :])


def _outcome(
    link: ClassLink, target: LinkTarget, estimate: bool, step: Callable[[], None], counts: Counts
) -> Outcome:
    return link.estimate(counts, target) if estimate else link.outcome(counts, target, step)


def _warnings(outcomes: list[Outcome], estimate: bool) -> tuple[str, ...]:
    doubtful = {each.basis for each in outcomes if not each.sure}
    reasons = {
        "reduction": _TOO_CLOSE,
        "estimate": _ESTIMATED if estimate else f"{_ESTIMATED} {_UNSOLVED}",
    }
    return tuple(text for basis, text in reasons.items() if basis in doubtful)
