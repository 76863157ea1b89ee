"""The best partition that a beam search finds, for a budget of states or for a tolerance.

The states are listed in order, and the list is cut into runs (see `segmentation`). Budgets 1, 2,
3, ... are searched in turn. Each splits a run of the last budget's best candidates, and then moves
cuts while the estimated score falls (see `scoring`). The best four are scored exactly. The search
is local, so it may miss the best partition.
"""

import heapq
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import combinations, islice, pairwise, product
from math import comb

import numpy as np

from mmpp_core.checks import positive_number, whole_number
from mmpp_core.models import MAP, BirthDeathMMPP, Service, require_arrivals
from mmpp_core.models.service import require_service
from mmpp_core.models.station import FULL_LOAD
from mmpp_core.progress import Progress, unheard
from mmpp_core.queues.solve import OverloadError
from mmpp_core.reduction.aggregation import Order, check_order
from mmpp_core.reduction.guards import reducible
from mmpp_core.reduction.ordering import state_order
from mmpp_core.reduction.partition import Partition
from mmpp_core.reduction.scoring import PartitionScorer, ScoredPartition
from mmpp_core.reduction.segmentation import OrderedStates, Segmentation
from mmpp_core.reduction.waits import checked_percentiles

_DEFAULT_TOLERANCE = 0.01
_SEARCHED_STATES = 24
"""Larger budgets take the most important cuts, and do not move them."""
_EXACT = 1e-9
"""A score that more states cannot usefully lower."""
_BEAM = 6
"""The candidates that are carried to the next budget."""
_GRID = 400
"""About how many candidates of a coarse grid are tried for each of the smallest budgets."""
_GRID_STATES = 5
_ROUNDS = 16
_LOCAL_MOVES = 3
_WIDE_STATES = 8
"""Past this budget a model is costly to estimate, and the search narrows."""


def suggest_partition(
    process: MAP,
    *,
    states: int | None = None,
    tolerance: float | None = None,
    service: Service | None = None,
    percentiles: Sequence[float] = (),
    order: Order = "high-first",
    progress: Progress | None = None,
) -> Partition:
    """The best partition found with at most `states` states, or the smallest within `tolerance`.

    Given both, `states` caps the search, even if the tolerance is then missed. Given neither, the
    tolerance is 1%. Where more states do not help, try the other `order`, or tune with `reduce`.

    Parameters
    ----------
    process
        An MMPP.
    states
        The most states that the aggregated process may have.
    tolerance
        The largest relative error in the curves and, with a service, in the mean wait and the
        `percentiles`.
    service
        Without it, partitions are ranked by the worst curve error. With it, by the error in a
        single server's mean wait, and with less weight by those in the curves and in the wait's
        99.9th percentile.
    percentiles
        Those of the wait to keep, such as (0.999,) for the 99.9th. The worst of their errors then
        counts as much as the mean wait's. They need a service.
    order
        Which state of a pair comes first: "high-first", or "ascending" for the low rate.
    progress
        Called with the fraction done. It may raise to stop the work.

    Returns
    -------
    A partition to pass to `aggregate`, with the same `order`.

    Examples
    --------
    >>> from mmpp_core import on_off
    >>> print(suggest_partition(on_off(20, 1.0, 1.0, 1.0), tolerance=0.01))
    0-20:2
    """
    budget = None if states is None else whole_number(states, "states")
    if tolerance is not None:
        tolerance = positive_number(tolerance, "tolerance")
    search = _PartitionSearch(process, service, percentiles, order, progress)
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
    percentiles: Sequence[float] = (),
    order: Order = "high-first",
    progress: Progress | None = None,
) -> Iterator[tuple[int, Partition]]:
    """What `suggest_partition` gives for each budget, ascending, at the cost of the largest."""
    ascending = sorted({whole_number(budget, "states") for budget in budgets})
    search = _PartitionSearch(process, service, percentiles, order, progress)
    search.goal = max(ascending, default=1)

    def results() -> Iterator[tuple[int, Partition]]:
        for budget in ascending:
            yield budget, search.best(budget).partition
        search.report(1.0)

    return results()


class BeamSearch:
    """Each call of `advance` gives the best candidates found with one state more than the last."""

    def __init__(self, ordered: OrderedStates, scorer: PartitionScorer) -> None:
        self.ordered, self._scorer = ordered, scorer
        self._states = 0
        self._beam: list[Segmentation] = []
        self._scores: dict[Segmentation, float] = {}
        # Cuts are spread by pi^(1/3), which reaches further into the tails than the mass does.
        self._spread = np.append(0.0, np.cbrt(ordered.pi * (1 + ordered.rates)).cumsum())

    def advance(self, report: Progress) -> list[Segmentation]:
        """Split the last budget's best candidates, then move their cuts while that helps."""
        self._states += 1
        self._scores = {}
        wide = self._states <= _WIDE_STATES
        if self._states <= _GRID_STATES:
            self._try(self._grid())
        self._try(new for old in self._beam[: _BEAM if wide else 2] for new in self._splits(old))
        for start in (self.ranked(self._states), self._paired()):
            if sum(start.sizes) == self._states:
                self._local_search(start)
        moved: set[Segmentation] = set()
        rounds = _ROUNDS if wide else 3
        for done in range(rounds):
            report(done / rounds)
            width = max(2, _BEAM - done) if wide else 1
            fresh = [leader for leader in islice(self._leaders(), width) if leader not in moved]
            if not fresh:
                break
            moved.update(fresh)
            self._try(new for old in fresh for new in self._moves(old, wide=wide))
        self._beam = list(islice(self._leaders(), _BEAM))
        return heapq.nsmallest(4, self._scores, key=self._scores.__getitem__)

    def ranked(self, states: int) -> Segmentation:
        """One state for each run between the most important cuts."""
        cuts = sorted(self.ordered.ranked_cuts[: states - 1])
        return Segmentation((0, *cuts, self.ordered.n), (1,) * (len(cuts) + 1))

    def _paired(self) -> Segmentation:
        """Two states for each run between the slowest cuts, and one for the last if need be."""
        cuts = sorted(self.ordered.slowest_cuts[: (self._states - 1) // 2])
        return Segmentation((0, *cuts, self.ordered.n), (2,) * len(cuts) + (2 - self._states % 2,))

    def _local_search(self, candidate: Segmentation) -> None:
        """Improve a fresh start by a few greedy moves, however it compares with the beam."""
        self._try([candidate])
        for _ in range(_LOCAL_MOVES):
            near = [candidate, *self._moves(candidate, wide=False)]
            self._try(near)
            candidate = min(near, key=lambda other: self._scores.get(other, np.inf))

    def _try(self, candidates: Iterable[Segmentation]) -> None:
        new = [
            c for c in dict.fromkeys(candidates) if c not in self._scores and self.ordered.allows(c)
        ]
        if new:
            scores = self._scorer.estimates(self.ordered, new).tolist()
            self._scores.update(zip(new, scores, strict=True))

    def _leaders(self) -> Iterator[Segmentation]:
        """The candidates from the best down, with at most two for each pattern of sizes."""
        seen: Counter[tuple[int, ...]] = Counter()
        for candidate in sorted(self._scores, key=self._scores.__getitem__):
            seen[candidate.sizes] += 1
            if seen[candidate.sizes] <= 2:
                yield candidate

    def _cuts(self, a: int, b: int, count: int) -> list[int]:
        """Up to `count` cuts inside a run."""
        first, last = max(a + 1, self.ordered.first_cut), min(b - 1, self.ordered.last_cut)
        if last - first < count:
            return list(range(first, last + 1))
        marks = np.linspace(self._spread[a], self._spread[b], count + 2)[1:-1]
        return sorted(set(np.searchsorted(self._spread, marks).clip(first, last).tolist()))

    def _grid(self) -> Iterator[Segmentation]:
        n = self.ordered.n
        for runs in range(1, self._states + 1):
            patterns = [s for s in product((1, 2), repeat=runs) if sum(s) == self._states]
            count = max(m for m in range(1, 60) if comb(m, runs - 1) * len(patterns) <= _GRID)
            for sizes in patterns:
                for cuts in combinations(self._cuts(0, n, count), runs - 1):
                    yield Segmentation((0, *cuts, n), sizes)

    def _splits(self, candidate: Segmentation) -> Iterator[Segmentation]:
        """The candidates with one state more in one run."""
        edges, sizes = candidate
        for i, (a, b) in enumerate(pairwise(edges)):
            if sizes[i] == 1:
                yield Segmentation(edges, (*sizes[:i], 2, *sizes[i + 1 :]))
            cuts = [a + 1, *self._cuts(a, b, 6), b - 1]
            for cut, parts in product(cuts, [(1, 1)] if sizes[i] == 1 else [(1, 2), (2, 1)]):
                yield Segmentation(
                    (*edges[: i + 1], cut, *edges[i + 1 :]), (*sizes[:i], *parts, *sizes[i + 1 :])
                )

    def _moves(self, candidate: Segmentation, *, wide: bool) -> Iterator[Segmentation]:
        """Move one cut, or two neighbouring ones, or exchange two neighbouring runs' sizes."""
        span = self.ordered.last_cut - self.ordered.first_cut
        lengths = {1, 2, span // 25, span // 10} if wide else {1, span // 25}
        steps = sorted(sign * length for length in lengths - {0} for sign in (-1, 1))
        edges, sizes = candidate
        for i in range(1, len(sizes)):
            yield Segmentation(edges, (*sizes[: i - 1], sizes[i], sizes[i - 1], *sizes[i + 1 :]))
            for step in steps:
                yield Segmentation((*edges[:i], edges[i] + step, *edges[i + 1 :]), sizes)
                if wide and i + 1 < len(sizes):
                    for other in (step, -step):
                        pair = edges[i] + step, edges[i + 1] + other
                        yield Segmentation((*edges[:i], *pair, *edges[i + 2 :]), sizes)


class _PartitionSearch:
    """A checked request, and the exact scores of the finalists of each budget so far."""

    def __init__(
        self,
        process: MAP,
        service: Service | None,
        percentiles: Sequence[float],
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
        self.percentiles = checked_percentiles(percentiles, service)
        self.report = progress or unheard
        self.goal: int | None = None
        """The largest budget that will be asked for, if that is known."""
        self._finalists: list[list[ScoredPartition]] = []
        self.report(0.0)

    def best(self, budget: int) -> ScoredPartition:
        """The lowest score with at most this many states."""
        if budget >= self.process.n_states:
            return ScoredPartition(Partition(()), 0.0, 0.0)
        self._search_to(min(budget, _SEARCHED_STATES))
        best = self._leader(budget)
        if budget > _SEARCHED_STATES and best.score > _EXACT:
            return min(best, self._ranked(budget), key=lambda scored: scored.score)
        return best

    def smallest(self, tolerance: float, budget: int | None) -> Partition:
        """The first partition within the tolerance, or else the best of the whole budget."""
        most = min(budget or self.process.n_states, self.process.n_states)
        last = min(most, self.process.n_states - 1)
        for states in range(1, min(last, _SEARCHED_STATES) + 1):
            self._search_to(states)
            if passing := [v for v in self._finalists[states - 1] if v.error <= tolerance]:
                return min(passing, key=lambda scored: scored.score).partition
        too_few, found = _SEARCHED_STATES, None
        enough = last + 1
        while enough - too_few > 1:  # double until one passes, then bisect
            states = min(2 * too_few, last) if found is None else (too_few + enough) // 2
            if (scored := self._ranked(states)).error <= tolerance:
                found, enough = scored, states
            else:
                too_few = states
        return (found or self.best(most)).partition

    @cached_property
    def _searches(self) -> list[BeamSearch]:
        """A birth-death chain is cut into runs. Any other is tried in each distinct order."""
        orders = [np.arange(self.process.n_states)]
        if not isinstance(self.process, BirthDeathMMPP):
            for states in (state_order(self.process, "rate"), state_order(self.process, "level")):
                if not any(np.array_equal(states, known) for known in orders):
                    orders.append(states)
        with np.errstate(all="ignore"):
            orderings = [OrderedStates(self.process, states, self.order) for states in orders]
        return [BeamSearch(ordered, self._scorer) for ordered in orderings]

    @cached_property
    def _scorer(self) -> PartitionScorer:
        return PartitionScorer(self.process, self.service, self.order, self.percentiles)

    def _leader(self, budget: int) -> ScoredPartition:
        """Of scores that differ only by rounding, the one with the fewest states."""
        finalists = [scored for level in self._finalists[:budget] for scored in level]
        lowest = min(scored.score for scored in finalists)
        return next(scored for scored in finalists if scored.score <= lowest + _EXACT / 1000)

    def _search_to(self, budget: int) -> None:
        while (done := len(self._finalists)) < budget:
            finalists: dict[Partition, ScoredPartition] = {}
            if not done or self._leader(done).score > _EXACT:
                for i, search in enumerate(self._searches):
                    with np.errstate(all="ignore"):
                        candidates = search.advance(partial(self._report_part, done, i))
                    for candidate in candidates:
                        if (partition := search.ordered.partition(candidate)) not in finalists:
                            finalists[partition] = self._scorer.exact(partition)
            self._finalists.append(list(finalists.values()))

    def _ranked(self, states: int) -> ScoredPartition:
        self._report_part(_SEARCHED_STATES - 1, len(self._searches), 0.0)
        partitions = [search.ordered.partition(search.ranked(states)) for search in self._searches]
        return min(map(self._scorer.exact, partitions), key=lambda scored: scored.score)

    def _report_part(self, budgets: int, orderings: int, share: float) -> None:
        done = budgets + (orderings + share) / len(self._searches)
        if self.goal is None:
            self.report(1 - math.exp(-done / 6))
        else:
            self.report(done / min(self.goal, _SEARCHED_STATES))
