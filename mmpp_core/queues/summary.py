"""The headline numbers of a queue, solved or simulated, with their intervals and warnings.

The dashboard, the command and the report all take their numbers from `summarize`.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any

from mmpp_core.errors import ConvergenceError
from mmpp_core.queues.results import QueueResult
from mmpp_core.queues.simulated import SimulatedQueue
from mmpp_core.simulation import Estimate, QueueSimulation

# By name: the label, and how to get it. A solved queue gives a number, and a run an `Estimate`.
MEASURES: dict[str, tuple[str, Callable[[Any], Any]]] = {
    "load": ("Load", lambda q: q.load),
    "loss_probability": ("Loss probability", lambda q: q.loss_probability),
    "wait_probability": ("Probability of a wait", lambda q: q.wait.sf(0.0)),
    "wait_mean": ("Mean wait", lambda q: q.wait.mean()),
    "wait_std": ("Deviation of the wait", lambda q: q.wait.std()),
    "wait_p99": ("99th percentile", lambda q: q.wait.ppf(0.99)),
    "wait_p999": ("99.9th percentile", lambda q: q.wait.ppf(0.999)),
    "sojourn_mean": ("Mean sojourn", lambda q: q.sojourn.mean()),
    "length_mean": ("Mean length", lambda q: q.length.mean()),
    "decay_rate": ("Decay rate of the wait", lambda q: q.decay_rate),
}
ESTIMATED = tuple(name for name in MEASURES if name not in ("load", "decay_rate"))
"""The measures to which a simulation gives a confidence interval."""

_MIXED_LENGTHS = (
    "The number present is approximate: with so many states, it is found as if the classes drew "
    "their service times from one mixture. The waits are exact."
)


@dataclass(frozen=True)
class QueueSummary:
    """Some of the `MEASURES` of a queue, by name.

    Attributes
    ----------
    values
        None for an optional measure that did not converge.
    estimates
        Those that come from a simulation, with their 95% confidence intervals.
    warnings
        Every reason to doubt the values, and why any is missing. Show them with the values.
    trusted
        False for a run whose intervals mean nothing. Show none, and mark the values.
    """

    values: dict[str, float | None]
    estimates: dict[str, Estimate]
    warnings: tuple[str, ...]
    trusted: bool = True


def summarize(
    result: QueueResult | QueueSimulation, names: Iterable[str], *, optional: Collection[str] = ()
) -> QueueSummary:
    """Compute the `MEASURES` with these `names`, and no others.

    One that does not converge raises `ConvergenceError`, unless it is `optional`.

    >>> from mmpp_core import Exponential, poisson, solve_queue
    >>> summary = summarize(solve_queue(poisson(0.5), Exponential(1.0)), ["wait_mean"])
    >>> round(summary.values["wait_mean"], 9), summary.warnings
    (1.0, ())
    """
    run = result.simulation if isinstance(result, SimulatedQueue) else result
    values: dict[str, float | None] = dict.fromkeys(names)
    estimates, warnings = {}, list(getattr(result, "warnings", ()))
    for name in values:
        label, measure = MEASURES[name]
        try:
            values[name] = float(measure(result))
        except ConvergenceError as error:
            if name not in optional:
                raise
            warnings.append(f"{label}: {error}")
        if isinstance(run, QueueSimulation) and name in ESTIMATED:
            estimates[name] = measure(run)
    if "length_mean" in values and "lengths by mixed" in getattr(result, "method", ""):
        warnings.append(_MIXED_LENGTHS)
    return QueueSummary(values, estimates, tuple(warnings), getattr(run, "trusted", True))
