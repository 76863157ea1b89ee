"""The searches for where a probability crosses its target.

The probability rises with the number of sources, and falls with the buffer and the link's speed. So
the first two are found by bisection and the third by Brent's method. Each step solves one queue.
"""

import math
from bisect import bisect_left
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

from mmpp_core.errors import ConvergenceError, InputError
from mmpp_core.limits import largest_capacity
from mmpp_core.planning.link import MOST_SOURCES, LinkTarget, SharedLink
from mmpp_core.planning.solutions import FiniteBuffer, LinkSolution, solve_link

Step = Callable[[], None]
"""Called before each queue is solved."""
Solver = Callable[[SharedLink, int, LinkTarget], LinkSolution]
"""Takes the place of `solve_link`."""
_GUIDED_STEPS = 8
_PRECISION = 1e-6


def last_that(holds: Callable[[int], bool], low: int, high: int) -> int:
    """The last whole number that `holds`, given that `low` does and `high` does not."""
    return bisect_left(range(high), True, low + 1, key=lambda n: not holds(n)) - 1


def highest_load(target: LinkTarget, estimate: bool) -> float:
    """A finite buffer sheds its excess, so it can be offered a little more than it carries."""
    return 1 / (1 - target.probability) if target.loss and not estimate else 1.0


def most_sources(
    link: SharedLink, target: LinkTarget, estimate: bool, step: Step, solver: Solver | None = None
) -> LinkSolution | None:
    """The solution with the most sources that meet the target, or None if even one misses it.

    The first guesses come from the cheap estimate: the most sources whose estimate is within `aim`,
    which is the target corrected by the estimate's error at the guess before. Bisection finishes.
    """
    solve = solver or partial(solve_link, estimate=estimate)
    rough = cache(lambda count: solve_link(link, count, target, estimate=True).probability(target))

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
        solution = solve(link, count, target)
        probability, steps = solution.probability(target), steps + 1
        if probability <= target.probability:
            low, best = count, solution
        else:
            high = count
        if probability and rough(count):
            aim = target.probability * (rough(count) / probability)
        else:
            steps = _GUIDED_STEPS
    return best


def least_buffer_size(solution: LinkSolution, target: LinkTarget, step: Step) -> int:
    """The least buffer that meets the target. The range is quadrupled until it holds one."""
    if isinstance(solution, FiniteBuffer) and solution.sweeps:
        step()
        level = solution.least_buffer(target.probability)
        if level is None:
            raise _no_buffer(largest_capacity(solution.process.n_states))
        return level

    def overflows(level: int) -> bool:
        step()
        return solution.probability(replace(target, buffer=level)) > target.probability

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
    link: SharedLink,
    count: int,
    target: LinkTarget,
    estimate: bool,
    step: Step,
    solver: Solver | None = None,
) -> tuple[float, LinkSolution]:
    """How many times as fast the link must be. The search is in the log of the spare capacity."""
    from scipy.optimize import brentq

    solve = solver or partial(solve_link, estimate=estimate)
    floor = link.load(count) / highest_load(target, estimate)
    best: list[tuple[float, LinkSolution]] = []

    @cache
    def excess(spare: float) -> float:
        step()
        speed = floor * (1 + math.exp(spare))
        solution = solve(link.faster(speed), count, target)
        ratio = solution.probability(target) / target.probability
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
