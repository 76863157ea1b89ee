"""The three sizing questions as the library asks them, with their arguments checked."""

from mmpp_core.checks import non_negative_array, positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.models import MAP, Deterministic, Service, Trace, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.planning.sizing.answer import Sizing, answer
from mmpp_core.planning.sizing.questions import (
    BucketQuestion,
    Question,
    ServersQuestion,
    SpeedQuestion,
)
from mmpp_core.planning.sizing.target import checked_probability
from mmpp_core.progress import Progress, unheard
from mmpp_core.simulation.replay import own_service_times


def least_servers(
    arrivals: MAP | Trace,
    service: Service | None,
    probability: float,
    *,
    wait: float = 1.0,
    seed: int = 0,
    progress: Progress | None = None,
) -> Sizing:
    """The fewest servers at which at most `probability` of the requests wait longer than `wait`.

    The servers share one first-come, first-served queue. A trace is replayed into it from empty.
    A process is solved exactly, but simulated for several servers with service that is not
    exponential.

    Parameters
    ----------
    arrivals
        A process, or a trace of times or of counts.
    service
        The distribution of the service time. None takes a trace's own service times.
    probability
        The share of requests that may wait too long, such as 0.01.
    wait
        In the arrivals' unit, until service starts. With 0, any wait is too long.
    seed
        For drawn service times, the places of events in their bins or ticks, and simulations.
    progress
        Called with the fraction done. An exception that it raises cancels the search.

    Returns
    -------
    The number as `value`, the share `achieved`, what `poisson` arrivals would need, the `range`,
    the answers of a trace's `halves`, `warnings`, and the answer as a `sentence`. Its methods
    `curve`, `waits`, `by_hour` and `growth` give tables.

    Examples
    --------
    >>> from mmpp_core import MMPP, Exponential
    >>> bursty = MMPP([[-0.01, 0.01], [0.03, -0.03]], [2, 10], unit="s")
    >>> found = least_servers(bursty, Exponential(1.0), 0.01, wait=0.5)
    >>> found.sentence, found.poisson
    ('This model needs 15 servers, so that at most 1 in 100 waits over 0.5 s.', 8)
    """
    question = ServersQuestion(*_checked(arrivals, service, probability, wait))
    return _answer(arrivals, question, seed, progress)


def least_speed(
    arrivals: MAP | Trace,
    service: Service | None,
    probability: float,
    *,
    wait: float = 1.0,
    servers: int = 1,
    seed: int = 0,
    progress: Progress | None = None,
) -> Sizing:
    """How many times as fast the servers must be, for at most `probability` to wait over `wait`.

    Parameters
    ----------
    arrivals, service, probability, wait, seed, progress
        As in `least_servers`.
    servers
        The number of servers, which is held.

    Returns
    -------
    As from `least_servers`. Every service time is divided by its `value`, which is below 1 if
    slower servers would do.

    Examples
    --------
    >>> from mmpp_core import Exponential, poisson
    >>> round(least_speed(poisson(1.0), Exponential(1.0), 0.25, wait=0).value, 4)
    4.0
    """
    checked = _checked(arrivals, service, probability, wait)
    question = SpeedQuestion(*checked, whole_number(servers, "servers"))
    return _answer(arrivals, question, seed, progress)


def least_bucket(
    arrivals: MAP | Trace,
    rate: float,
    probability: float,
    *,
    seed: int = 0,
    progress: Progress | None = None,
) -> Sizing:
    """The smallest token bucket that rejects at most `probability` of the requests.

    The bucket starts full and refills steadily. A request takes one token, and is rejected if
    there is no whole one. A trace is replayed, and a process is solved exactly.

    Parameters
    ----------
    arrivals, seed, progress
        As in `least_servers`.
    rate
        The tokens that the bucket gains in a unit of time.
    probability
        The share of requests that may be rejected, such as 0.01.

    Returns
    -------
    As from `least_servers`, with the tokens as its `value`.

    Examples
    --------
    >>> from mmpp_core import poisson
    >>> least_bucket(poisson(8.0), 10.0, 0.01)
    <Sizing: 8 tokens>
    """
    refill = positive_number(rate, "The refill rate")
    token = Deterministic(1 / refill)
    question = BucketQuestion(checked_probability(probability), token, token.mean, refill)
    return _answer(arrivals, question, seed, progress)


def _checked(
    arrivals: MAP | Trace, service: Service | None, probability: float, wait: float
) -> tuple[float, Service | None, float, float]:
    if service is None and isinstance(arrivals, Trace):
        mean = float(own_service_times(arrivals).mean())
    else:
        mean = require_service(service).mean
    limit = non_negative_array(wait, "wait")
    if limit.ndim:
        raise InputError(f"wait is {quoted(wait)}, but it must be one number, 0 or more.")
    return checked_probability(probability), service, mean, float(limit)


def _answer(
    arrivals: MAP | Trace, question: Question, seed: int, progress: Progress | None
) -> Sizing:
    if not isinstance(arrivals, Trace):
        arrivals = require_arrivals(arrivals)
    return answer(arrivals, question, whole_number(seed, "seed", minimum=0), progress or unheard)
