"""The best partition that a search can find, for a budget of states or for a tolerance."""

import math
from collections.abc import Iterable, Iterator
from functools import cached_property, partial

import numpy as np

from mmpp_core.checks import positive_number, whole_number
from mmpp_core.models import MAP, BirthDeathMMPP, Service, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.models.station import FULL_LOAD
from mmpp_core.progress import Progress, unheard
from mmpp_core.queues.solve import OverloadError
from mmpp_core.reduction.aggregation import Order, check_order
from mmpp_core.reduction.cutting import CuttingSearch
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.judging import Judge, Verdict
from mmpp_core.reduction.lines import Line
from mmpp_core.reduction.ordering import state_order
from mmpp_core.reduction.partition import Partition

_DEFAULT_TOLERANCE = 0.01
_SEARCHED_STATES = 24
"""Larger budgets take the most telling cuts, and do not move them."""
_EXACT = 1e-9
"""A score that more states cannot usefully lower."""


def suggest_partition(
    process: MAP,
    *,
    states: int | None = None,
    tolerance: float | None = None,
    service: Service | None = None,
    order: Order = "high-first",
    progress: Progress | None = None,
) -> Partition:
    """The best partition found with at most `states` states, or the smallest within `tolerance`.

    It is judged by the worst curve error. With a `service` it is judged by the error in the mean
    wait, and with less weight by those in the curves and in the wait's 99.9th percentile. A
    tolerance bounds the curves' error and the mean wait's. Given both, `states` caps the search,
    even if the tolerance is then missed. Given neither, the tolerance is 1%.

    >>> from mmpp_core import on_off
    >>> print(suggest_partition(on_off(20, 1.0, 1.0, 1.0), tolerance=0.01))
    0-20:2
    """
    budget = None if states is None else whole_number(states, "states")
    if tolerance is not None:
        tolerance = positive_number(tolerance, "tolerance")
    search = _Search(process, service, order, progress)
    if tolerance is None and budget is not None:
        search.goal = budget
        partition = search.best(budget).partition
    else:
        partition = search.smallest(tolerance or _DEFAULT_TOLERANCE, budget)
    search.report(1.0)
    return partition


def best_partitions(
    process: MAP,
    budgets: Iterable[int],
    *,
    service: Service | None = None,
    order: Order = "high-first",
    progress: Progress | None = None,
) -> Iterator[tuple[int, Partition]]:
    """What `suggest_partition` gives for each budget, ascending, at the cost of the largest."""
    ascending = sorted({whole_number(budget, "states") for budget in budgets})
    search = _Search(process, service, order, progress)
    search.goal = max(ascending, default=1)

    def results() -> Iterator[tuple[int, Partition]]:
        for budget in ascending:
            yield budget, search.best(budget).partition
        search.report(1.0)

    return results()


class _Search:
    """A checked request, and the verdicts on the finalists of each budget so far."""

    def __init__(
        self,
        process: MAP,
        service: Service | None,
        order: Order,
        progress: Progress | None,
    ) -> None:
        self.process = reducible(process)
        require_arrivals(self.process)
        check_order(order)
        if service is not None:
            service = require_service(service)
            if (load := self.process.mean_rate * service.mean) >= FULL_LOAD:
                error = OverloadError(load, 1 / self.process.mean_rate, unit=self.process.unit)
                raise error.offering(error.shorter_service, "leave the service out")
        self.service, self.order = service, order
        self.report = progress or unheard
        self.goal: int | None = None
        """The largest budget that will be asked for, if that is known."""
        self._finalists: list[list[Verdict]] = []
        self.report(0.0)

    def best(self, budget: int) -> Verdict:
        """The lowest score with at most this many states."""
        if budget >= self.process.n_states:
            return Verdict(Partition(()), 0.0, 0.0)
        self._search_to(min(budget, _SEARCHED_STATES))
        best = self._leader(budget)
        if budget > _SEARCHED_STATES and best.score > _EXACT:
            return min(best, self._ranked(budget), key=lambda verdict: verdict.score)
        return best

    def smallest(self, tolerance: float, budget: int | None) -> Partition:
        """The first partition within the tolerance, or else the best of the whole budget."""
        most = min(budget or self.process.n_states, self.process.n_states)
        last = min(most, self.process.n_states - 1)
        for states in range(1, min(last, _SEARCHED_STATES) + 1):
            self._search_to(states)
            if passing := [v for v in self._finalists[states - 1] if v.error <= tolerance]:
                return min(passing, key=lambda verdict: verdict.score).partition
        too_few, found = _SEARCHED_STATES, None
        enough = last + 1
        while enough - too_few > 1:  # double until one passes, then bisect
            states = min(2 * too_few, last) if found is None else (too_few + enough) // 2
            if (verdict := self._ranked(states)).error <= tolerance:
                found, enough = verdict, states
            else:
                too_few = states
        return (found or self.best(most)).partition

    @cached_property
    def _lines(self) -> list[Line]:
        """A birth-death chain is cut into runs. Any other is tried in each distinct order."""
        orders = [np.arange(self.process.n_states)]
        if not isinstance(self.process, BirthDeathMMPP):
            for states in (state_order(self.process, "rate"), state_order(self.process, "level")):
                if not any(np.array_equal(states, known) for known in orders):
                    orders.append(states)
        with np.errstate(all="ignore"):
            return [Line(self.process, states, self.order) for states in orders]

    @cached_property
    def _judge(self) -> Judge:
        return Judge(self.process, self.service, self.order)

    @cached_property
    def _searches(self) -> list[CuttingSearch]:
        return [CuttingSearch(line, self._judge) for line in self._lines]

    def _leader(self, budget: int) -> Verdict:
        """Of scores that differ only by rounding, the one with the fewest states."""
        verdicts = [verdict for level in self._finalists[:budget] for verdict in level]
        lowest = min(verdict.score for verdict in verdicts)
        return next(verdict for verdict in verdicts if verdict.score <= lowest + _EXACT / 1000)

    def _search_to(self, budget: int) -> None:
        while (done := len(self._finalists)) < budget:
            verdicts: dict[Partition, Verdict] = {}
            if not done or self._leader(done).score > _EXACT:
                for i, search in enumerate(self._searches):
                    with np.errstate(all="ignore"):
                        cuttings = search.advance(partial(self._report_part, done, i))
                    for cutting in cuttings:
                        if (partition := search.line.partition(cutting)) not in verdicts:
                            verdicts[partition] = self._judge.verdict(partition)
            self._finalists.append(list(verdicts.values()))

    def _ranked(self, states: int) -> Verdict:
        self._report_part(_SEARCHED_STATES - 1, len(self._searches), 0.0)
        partitions = [search.line.partition(search.ranked(states)) for search in self._searches]
        return min(map(self._judge.verdict, partitions), key=lambda verdict: verdict.score)

    def _report_part(self, budgets: int, lines: int, share: float) -> None:
        done = budgets + (lines + share) / len(self._searches)
        if self.goal is None:
            self.report(1 - math.exp(-done / 6))
        else:
            self.report(done / min(self.goal, _SEARCHED_STATES))
