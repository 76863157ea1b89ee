"""The searches for where a probability crosses its target."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import largest_capacity
from mmpp_core.planning.chances import Estimate, Finite, Solution, solved
from mmpp_core.planning.link import MOST_SOURCES, Link, Target

Step = Callable[[], None]
"""Called before each queue is solved."""
_GUIDED_STEPS = 8
_PRECISION = 1e-6


def last_that(holds: Callable[[int], bool], low: int, high: int) -> int:
    """By bisection, given that it holds at `low` and not at `high`."""
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low


def highest_load(target: Target, estimate: bool) -> float:
    """A finite buffer sheds its excess, so it can be offered a little more than it carries."""
    return 1 / (1 - target.probability) if target.loss and not estimate else 1.0


def most_sources(link: Link, target: Target, estimate: bool, step: Step) -> Solution | None:
    """Each guess is the estimate's answer, corrected by its error at the guess before."""
    rough = cache(lambda count: Estimate(link, count).chance(target))

    def is_within(aim: float, count: int) -> bool:
        return rough(count) <= aim

    low, high = 0, link.most_below(highest_load(target, estimate)) + 1
    fitting = last_that(lambda n: estimate or link.states(n) <= link.most_states(target), 0, high)
    best, aim, steps = None, target.probability, 0
    while high - low > 1:
        step()
        count = (low + high) // 2
        if steps < _GUIDED_STEPS:
            count = max(last_that(partial(is_within, aim), low, high), low + 1)
        # The estimate errs low, so a first guess that is too large is refused before any work.
        count = min(count, max(fitting, low + 1)) if steps else count
        solution = solved(link, count, target, estimate=estimate)
        chance, steps = solution.chance(target), steps + 1
        if chance <= target.probability:
            low, best = count, solution
        else:
            high = count
        if chance and rough(count):
            aim = target.probability * (rough(count) / chance)
        else:
            steps = _GUIDED_STEPS
    return best


def least_level(solution: Solution, target: Target, step: Step) -> int:
    if isinstance(solution, Finite):
        step()
        level = solution.least_buffer(target.probability)
        if level is None:
            raise _no_buffer(largest_capacity(solution.process.n_states))
        return level

    def overflows(level: int) -> bool:
        step()
        return solution.chance(replace(target, buffer=level)) > target.probability

    high = 1
    while overflows(high):
        if (high := 4 * high) > MOST_SOURCES:
            raise _no_buffer(high // 4)
    return last_that(overflows, high // 4, high) + 1


def _no_buffer(most: int) -> InputError:
    return InputError(
        f"No buffer meets the target up to {most:,} packets, the limit for this link. "
        "Use fewer sources or a faster link."
    )


def least_speed(
    link: Link, count: int, target: Target, estimate: bool, step: Step
) -> tuple[float, Solution]:
    """How many times as fast the link must be. The search is in the log of the spare capacity."""
    from scipy.optimize import brentq

    floor = link.load(count) / highest_load(target, estimate)
    best: list[tuple[float, Solution]] = []

    @cache
    def excess(spare: float) -> float:
        step()
        speed = floor * (1 + math.exp(spare))
        solution = solved(link.faster(speed), count, target, estimate=estimate)
        ratio = solution.chance(target) / target.probability
        if ratio <= 1 and (not best or speed < best[0][0]):
            best[:] = [(speed, solution)]
        return math.log(max(ratio, 1e-200))

    low = high = -2.0
    while excess(high) > 0:
        if high > 100:
            raise ConvergenceError("No link rate was found for the target. Ask for a looser one.")
        low, high = high, high + max(high, 1.0)
    while excess(low) <= 0 and low > math.log(_PRECISION):
        low, high = low - 1, low
    if excess(low) > 0:
        brentq(excess, low, high, xtol=_PRECISION)
    return best[0]
