"""The three questions of planning: the most sources, the least buffer and the least link rate.

Each checks its arguments, runs one of the searches in `search`, and repeats it for Poisson sources.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count as counter
from typing import Generic, TypeVar

from mmpp_core import display
from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.formats import rounded_up
from mmpp_core.models import MAP, Service, VoiceLine
from mmpp_core.planning.link import MOST_SOURCES, LinkTarget, SharedLink
from mmpp_core.planning.search import (
    Step,
    highest_load,
    least_buffer_size,
    least_speed,
    most_sources,
)
from mmpp_core.planning.solutions import (
    LinkSolution,
    MixedBuffer,
    SimulatedBuffer,
    Simulator,
    UnsolvedError,
    solve_link,
)
from mmpp_core.progress import Progress

Value = TypeVar("Value", int, float)
Found = TypeVar("Found")
_RAREST_SIMULATED = 1e-5


@dataclass(frozen=True)
class Plan(Generic[Value]):
    """The answer to a question of planning.

    Attributes
    ----------
    value
        The number of sources, the buffer or the link rate.
    achieved
        The probability at `value`, which is at most the target's.
    load
        The link's load at `value`, with the data.
    poisson
        The answer if each source were Poisson, at the same mean rate.
    method
        How the queue at `value` was solved.
    estimate
        Whether `value` and `achieved` are approximate or simulated.
    warnings
        Why they are, as sentences.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> plan = least_buffer(poisson(0.1), 5, Exponential(1), 0.1)
    >>> plan.value, round(plan.achieved, 6), plan.load
    (4, 0.0625, 0.5)
    """

    value: Value
    achieved: float
    load: float
    poisson: Value
    method: str
    estimate: bool
    warnings: tuple[str, ...] = ()

    def _repr_html_(self) -> str:
        return display.plan(self)


def max_sources(
    source: MAP | VoiceLine,
    service: Service,
    probability: float,
    *,
    wait: float | None = None,
    buffer: int | None = None,
    loss: bool = False,
    data: tuple[float, Service] | None = None,
    two_state: bool = False,
    estimate: bool = False,
    progress: Progress | None = None,
) -> Plan[int]:
    """The most independent copies of `source` that a link carries within a target.

    Parameters
    ----------
    source
        One source. A voice line takes its on-off model, unless `two_state`.
    service
        The time to send one of its packets, in the source's time unit.
    probability
        The most that the target allows for the event that `wait` or `buffer` names. Give one.
    wait
        The event is that a source's packet waits longer than this.
    buffer
        The event is that an unlimited queue holds this many packets or more.
    loss
        The event is instead that a packet, of any class, is lost from a queue of capacity `buffer`.
    data
        The rate and the service time of Poisson packets that share the queue.
    two_state
        Model voice lines by Heffes and Lucantoni's two-state fit, which misses rare bursts.
    estimate
        Use only the dominant eigenvalue, which serves any number of sources.
    progress
        Called now and then with the fraction done.

    Returns
    -------
    A `Plan` whose `value` is the number of sources.

    References
    ----------
    H. Heffes and D. M. Lucantoni, "A Markov Modulated Characterization of Packetized Voice and Data
    Traffic and Related Statistical Multiplexer Performance", IEEE Journal on Selected Areas in
    Communications, 1986: the two-state fit, and voice with data in one queue.

    Examples
    --------
    >>> from mmpp_core import Deterministic, VoiceLine
    >>> plan = max_sources(VoiceLine(), Deterministic(1 / 3), 1e-3, wait=10)
    >>> plan.value, plan.poisson
    (101, 121)
    """
    link, step = SharedLink.checked(source, service, data, two_state), _stepper(progress, 8)
    target = LinkTarget.checked(probability, wait, buffer, loss)
    best = most_sources(link, target, estimate, step)
    if best is None:
        raise _none_fit(link, target, estimate, step)
    if _is_worth_simulating(best, target):
        with suppress(InputError):
            run = most_sources(link, target, False, step, Simulator())
            best = run if run and _is_trusted(run, target) else best
    plain = link.as_poisson()
    if_poisson = _baseline(lambda rough: most_sources(plain, target, rough, step), estimate)
    return _plan(best.count, if_poisson.count if if_poisson else 0, best, target, progress)


def least_buffer(
    source: MAP | VoiceLine,
    count: int,
    service: Service,
    probability: float,
    *,
    loss: bool = False,
    data: tuple[float, Service] | None = None,
    two_state: bool = False,
    estimate: bool = False,
    progress: Progress | None = None,
) -> Plan[int]:
    """The least buffer, in packets with the one being sent, for `count` copies of `source`.

    Parameters
    ----------
    source, count
        One source, and the number of its independent copies.
    service
        The time to send one of their packets, in the source's time unit.
    probability
        The most allowed for the chance that an unlimited queue holds the buffer or more.
    loss
        Bound instead the share of all packets that a queue of that capacity loses.
    data, two_state, estimate, progress
        As for `max_sources`.

    Returns
    -------
    A `Plan` whose `value` is the buffer.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> least_buffer(poisson(0.1), 5, Exponential(1), 1e-9).value
    30
    """
    link, step = SharedLink.checked(source, service, data, two_state), _stepper(progress, 20)
    target, count = LinkTarget.checked(probability, None, 1, loss), _checked_count(count)
    highest = highest_load(target, estimate)
    if link.load(count) >= highest * (1 - 1e-15):
        # From a load of 1, even a loss that can be met takes a buffer of about 1 / loss.
        most, speed = link.most_below(1.0), rounded_up(link.load(count))
        faster = f"a link more than {speed:g} times as fast" if speed > 1 else "a faster link"
        fewer = f"at most {most:,} source{'s' * (most > 1)}" if most else "less traffic"
        raise InputError(
            f"The link is overloaded: the load is {link.load(count):.4g}, so no buffer is enough. "
            f"Use {fewer}, or {faster}."
        )
    solution = solve_link(link, count, target, estimate=estimate)
    level = least_buffer_size(solution, target, step)
    if _is_worth_simulating(solution, target):
        with suppress(InputError):
            size = least_buffer_size(run := Simulator()(link, count, target), target, step)
            if _is_trusted(run, replace(target, buffer=size)):
                level, solution = size, run
    plain = partial(solve_link, link.as_poisson(), count, target)
    if_poisson = _baseline(
        lambda rough: least_buffer_size(plain(estimate=rough), target, step), estimate
    )
    return _plan(level, if_poisson, solution, replace(target, buffer=level), progress)


def least_link_rate(
    source: MAP | VoiceLine,
    count: int,
    service: Service,
    probability: float,
    *,
    wait: float | None = None,
    buffer: int | None = None,
    loss: bool = False,
    link_rate: float | None = None,
    data: tuple[float, Service] | None = None,
    two_state: bool = False,
    estimate: bool = False,
    progress: Progress | None = None,
) -> Plan[float]:
    """The least link rate, to a part in a million, for `count` copies of `source`.

    Parameters
    ----------
    source, count
        One source, and the number of its independent copies.
    service
        The time to send one of their packets on a link of `link_rate`.
    probability, wait, buffer, loss
        The target, as for `max_sources`.
    link_rate
        The rate, in any unit such as kb/s, at which `service` and the data's service time hold.
        By default it is 1 / `service.mean`: a source's packets in a unit of time.
    data, two_state, estimate, progress
        As for `max_sources`.

    Returns
    -------
    A `Plan` whose `value` is the rate, in the unit of `link_rate`.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> round(least_link_rate(poisson(1), 5, Exponential(1), 1e-3, buffer=3).value, 3)
    50.0
    """
    link, step = SharedLink.checked(source, service, data, two_state), _stepper(progress, 12)
    target, count = LinkTarget.checked(probability, wait, buffer, loss), _checked_count(count)
    rate = 1 / service.mean if link_rate is None else positive_number(link_rate, "link_rate")
    speed, solution = least_speed(link, count, target, estimate, step)
    if _is_worth_simulating(solution, target):
        with suppress(InputError):
            found = least_speed(link, count, target, False, step, Simulator())
            speed, solution = found if _is_trusted(found[1], target) else (speed, solution)
    plain = link.as_poisson()
    if_poisson, _ = _baseline(
        lambda rough: least_speed(plain, count, target, rough, step), estimate
    )
    return _plan(speed * rate, if_poisson * rate, solution, target, progress)


def _is_worth_simulating(solution: LinkSolution, target: LinkTarget) -> bool:
    """Whether a loss is only estimated, and a run might see it. If none can be made, it stands."""
    return isinstance(solution, MixedBuffer) and target.probability >= _RAREST_SIMULATED


def _is_trusted(run: LinkSolution, target: LinkTarget) -> bool:
    return isinstance(run, SimulatedBuffer) and run.is_trusted(target)


def _baseline(search: Callable[[bool], Found], estimate: bool) -> Found:
    """The search for Poisson sources. It is exact, unless that fails in an `estimate`."""
    try:
        return search(False)
    except UnsolvedError:
        if not estimate:
            raise
        return search(True)


def _plan(
    value: Value,
    if_poisson: Value,
    at: LinkSolution,
    target: LinkTarget,
    progress: Progress | None,
) -> Plan[Value]:
    achieved, load, warnings = at.probability(target), at.link.load(at.count), at.warnings(target)
    if progress:
        progress(1.0)
    return Plan(value, achieved, load, if_poisson, at.method(target), bool(warnings), warnings)


def _stepper(progress: Progress | None, usual: int) -> Step:
    """A search does not know its length, so the bar is half full after the `usual` steps."""
    steps = counter()

    def step() -> None:
        done = next(steps)
        if progress:
            progress(done / (done + usual))

    return step


def _checked_count(count: int) -> int:
    if whole_number(count, "count") > MOST_SOURCES:
        raise InputError(f"count is {quoted(count)}, and the limit is 1e15. Use fewer sources.")
    return int(count)


def _none_fit(link: SharedLink, target: LinkTarget, estimate: bool, step: Step) -> InputError:
    """The refusal when one source already misses the target, with the speed that would do."""
    if link.load(1) >= highest_load(target, estimate) * (1 - 1e-14):
        why = f"The link is overloaded: with one source the load is already {link.load(1):.4g}"
    else:
        alone = solve_link(link, 1, target, estimate=estimate).probability(target)
        why = (
            f"The target cannot be met: with one source the probability is already {alone:.3g}, "
            f"above {target.probability:g}"
        )
    speed, _ = least_speed(link, 1, target, estimate, step)
    less = ", or send less data" if link.data else ""
    return InputError(
        f"{why}. For one source, use a link {rounded_up(speed):g} times as fast{less}."
    )
