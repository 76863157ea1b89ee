"""The best small model that can be found for an MMPP, and the errors that it reached."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np

from mmpp_core import display
from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_TUNED_STATES
from mmpp_core.models import MAP, MMPP, Service, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.progress import Progress, unheard
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.measuring import ReductionErrors

LOADS = (0.75, 0.98)
_TOLERANCE = 0.01
Method = Literal["original", "moment match", "partition", "tuned"]


@dataclass(frozen=True, eq=False)
class Reduction:
    """A small model, how it was found, and its worst errors, which are measured afresh."""

    process: MMPP
    method: Method
    errors: ReductionErrors

    def _repr_html_(self) -> str:
        return display.reduction(self)


def reduce(
    process: MAP,
    *,
    states: int | None = None,
    tolerance: float | None = None,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    progress: Progress | None = None,
) -> Reduction:
    """A model of at most `states` states with the same mean rate, and the least worst error found.

    It is tuned to the SQSD and the dispersion and, given a service, to the mean wait at every load
    from `loads[0]` to `loads[1]`. The service is stretched to each load, so only its shape counts.
    With a `tolerance`, the result has the fewest states whose `errors.worst` meets it, or an
    InputError says what was reached. Given neither, the tolerance is 1%.
    `progress` is told the fraction done, and may raise to stop the work.

    >>> from mmpp_core import Deterministic, on_off
    >>> small = reduce(on_off(20, 10.0, 10.0, 1.0), states=4, service=Deterministic(1.0))
    >>> small.process.n_states, small.method, small.errors.worst < 0.01
    (4, 'tuned', True)
    """
    process = reducible(process)
    if states is not None:
        states = whole_number(states, "states")
    if tolerance is None and states is not None:
        return next(_models(process, [states], service, loads, progress))[1]

    tolerance = _TOLERANCE if tolerance is None else positive_number(tolerance, "tolerance")
    limit = min(states or MAX_TUNED_STATES, process.n_states)
    budgets = [*range(1, min(limit, MAX_TUNED_STATES + 1)), limit]
    for _, result in _models(process, budgets, service, loads, progress):
        if result.errors.worst <= tolerance:
            if progress is not None:
                progress(1.0)
            return result
    raise InputError(
        f"No model of up to {limit:,} {'state' if limit == 1 else 'states'} was found within the "
        f"tolerance of {tolerance:g}. The best has a worst error of {result.errors.worst:.3g}. "
        "Raise the tolerance, or allow more states."
    )


def tuned_models(
    process: MAP,
    budgets: Iterable[int],
    *,
    service: Service | None = None,
    loads: tuple[float, float] = LOADS,
    progress: Progress | None = None,
) -> Iterator[tuple[int, Reduction]]:
    """(budget, what `reduce` gives for it), ascending. All cost about as much as the last alone."""
    ascending = sorted({whole_number(budget, "states") for budget in budgets})
    return _models(reducible(process), ascending, service, loads, progress)


def checked_loads(loads: object) -> tuple[float, float]:
    """The lowest and the highest load."""
    pair = loads.tolist() if isinstance(loads, np.ndarray) else loads
    if isinstance(pair, Sequence) and len(pair) == 2:
        low, high = pair
        if all(isinstance(load, Real) for load in pair) and 0 < low < high < 1:
            return float(low), float(high)
    raise InputError(
        f"loads is {quoted(loads)}, but it must be a lowest and a higher load, both above 0 and "
        "below 1, such as (0.75, 0.98)."
    )


def _models(
    process: MMPP,
    budgets: list[int],
    service: Service | None,
    loads: tuple[float, float],
    progress: Progress | None,
) -> Iterator[tuple[int, Reduction]]:
    """Checks the question at once, and answers it lazily."""
    require_arrivals(process)
    service = None if service is None else require_service(service)
    loads = checked_loads(loads)
    # It needs scipy.optimize, which would slow `import mmpp_core`.
    from mmpp_core.reduction.climb import climb

    return climb(process, budgets, service, loads, progress or unheard)
