"""The Laplace-Stieltjes transform of the delay of an admitted customer who finds the server busy.

One who finds j present waits for the rest of one service, then j - 1 whole ones. With one service
time, of transform H, the delay's transform is therefore

    sum over j and a of  found[j - 1, a] rest(s, a) H(s)^(j - 1),

where a is the stage of the service in progress (see `parts`), `found` is the probability of finding
j and a, and `rest` the transform of what is left of that service.

With thresholds, the whole services depend on how many arrive behind the customer. A backward
recursion then replaces the power of H: values[s, b, state] is the transform of the whole services
still to wait, with b behind, and each pass puts one more service in front. It is "settled", and the
power series takes over, once the last threshold is all but sure to have been passed. A pass costs
one service's recursion over (last threshold) x (states) values, at each point s.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from functools import cached_property

import numpy as np

from mmpp_core.checks import EPSILON, FloatArray, Numbers
from mmpp_core.errors import InputError
from mmpp_core.models import Service
from mmpp_core.numerics.logarithms import log_of
from mmpp_core.queues.finite.chain import Occupancy, Regime
from mmpp_core.queues.finite.parts import PhaseTypePart, ServicePart
from mmpp_core.queues.finite.remaining import entries_of, rest_of

_BATCH = 2_000_000
_MOST_ENTRIES = 100_000_000
_MOST_FOLLOWED = 1e8
SETTLED = 1e-13
_LOG_NEGLIGIBLE = -45.0
_TINY = 1e-300
_LOG_ZERO = math.log(_TINY) * 1e6


class DelayTransform:
    """The transform for the customers who join by the matrix of rates `joining`.

    That is D1 for all arrivals, and is always scaled to one admitted customer for each departure.
    `own` maps each threshold to their own service time, which is added to the delay. For a wait it
    is {}. `empty` is the probability of finding the server idle, which the transform leaves out.
    """

    def __init__(
        self, occupancy: Occupancy, joining: FloatArray, own: Mapping[int, Service]
    ) -> None:
        self.occupancy, self.regimes = occupancy, occupancy.chain.regimes
        self._joining, self.own, self.served = joining, own, bool(own)
        self.empty = float((occupancy.idle @ self._joining).sum())
        self._details: dict[ServicePart, FloatArray] = {}
        self._unsettled: list[float] = []
        self._unsettled_bounds = _unsettled_bounds(occupancy, self._joining)

    def _found(self, levels: int, joining: FloatArray) -> dict[ServicePart, FloatArray]:
        """For each part, [j - 1, stage, column of `joining`]: the share that find j there."""
        found: dict[ServicePart, FloatArray] = {}
        for part, every in self.occupancy.starts():
            starts = every[: levels + 2]
            if isinstance(part, PhaseTypePart):
                table = part.stages(starts)[1:-1] @ joining
            else:
                if levels * len(part.steps) * joining.shape[1] > _MOST_ENTRIES:
                    raise _too_large()
                table = np.empty((levels, len(part.steps), joining.shape[1]))
                for stage, present in enumerate(part.walk(starts)):
                    table[:, stage] = present.T[1:-1] @ joining / part.source.rate
            found[part] = found[part] + table if part in found else table
        return found

    @cached_property
    def found(self) -> dict[ServicePart, FloatArray]:
        """For each part, [j - 1, stage]: the share that find j present, if it lasts so long."""
        tables = self._found(self.occupancy.capacity - 1, self._joining.sum(axis=1)[:, None])
        return {part: table[:, :, 0] for part, table in tables.items()}

    @cached_property
    def beyond(self) -> dict[ServicePart, FloatArray]:
        """For each part, [j]: the share that find more than j present."""
        masses = {
            part: table.sum(axis=1) if isinstance(part, PhaseTypePart) else table @ part.outlasts
            for part, table in self.found.items()
        }
        return {part: np.append(mass[::-1].cumsum()[::-1], 0.0) for part, mass in masses.items()}

    def logs(self, s: Numbers) -> Numbers:
        """log E[exp(-s delay); the server is busy], at a flat array of points."""
        size = self.regimes[-1].first * self.occupancy.chain.n * 8
        if len(self.regimes) > 1:
            size += sum(entries_of(part) for part in self.found)
            if size > _MOST_ENTRIES / 10:
                raise _too_large()
        size += sum(
            table.shape[1] ** (1 + isinstance(p, PhaseTypePart)) for p, table in self.found.items()
        )
        batches = np.array_split(s.astype(complex), min(len(s), len(s) * size // _BATCH + 1))
        return np.concatenate([self._logs(batch) for batch in batches])

    def regimes_by_behind(self, ahead: int) -> list[tuple[Regime, slice]]:
        """With a customer and `ahead` others present, the numbers behind that start each regime."""
        return [
            (r, slice(max(r.first - ahead - 1, 0), r.stop - ahead - 1))
            for r in self.regimes
            if r.stop > ahead + 1
        ]

    def _logs(self, s: Numbers) -> Numbers:
        """The recursion of the module's docstring, for one batch of points."""
        capacity, n, last = self.occupancy.capacity, self.occupancy.chain.n, self.regimes[-1]
        rests = {part: rest_of(part, s) for part in self.found}
        # With `ahead` whole services still to wait, the transform is `values` times exp(`scale`).
        values, scale = np.ones((len(s), last.first, n), complex), np.zeros(len(s))
        for regime, where in self.regimes_by_behind(0) if self.served else ():
            values[:, where] = self.own[regime.first].transform(s)[:, None, None]
        total, ahead, work = np.full(len(s), _LOG_ZERO, complex), 0, 0.0
        results, live = np.empty_like(total), np.arange(len(s))
        most_beyond = self._bound_beyond(s[s.real.argmin(), None].real + 0j)
        each, sizes = _log(last.service.transform(s)), self._log_sizes(s)
        while ahead < capacity - 1:
            values = values[:, : capacity - ahead - 1]
            largest = abs(values).max(axis=(1, 2)) + _TINY
            values, scale = values * (1 / largest[:, None, None]), scale + np.log(largest)
            going = most_beyond[ahead] >= total.real - scale + math.log(EPSILON)
            if not going.any():
                break
            if going.mean() <= 0.6:
                # The far levels stop mattering soonest at the high frequencies.
                results[live] = total
                live, s, each, total = live[going], s[going], each[going], total[going]
                values, scale, sizes = values[going], scale[going], sizes[:, going]
                rests = {part: rest_of(part, s) for part in self.found}
            settled = None
            log_share = most_beyond[ahead] + ahead * sizes.max() - total.real.min()
            if last.first == 1 or self._is_settled(ahead, sizes, min(log_share, 0.0)):
                own = self.own[last.first].transform(s) if self.served else np.ones(len(s))
                settled = ahead * each + _log(own)
            elif ahead + 2 >= last.first and are_settled(values, values[:, :1, :1]):
                settled = scale + _log(values[:, 0, 0])
            if settled is not None:
                for part, rest in rests.items():
                    far = _power_series(self.found[part][ahead:], each, rest.by_stage())
                    total = log_add(total, far + settled)
                break
            earlier, joined = {}, np.zeros_like(s)
            for part in self.parts_at(ahead):
                earlier[part], share = rests[part].serve(values, self.detail(part, ahead))
                joined += share
                work += values[0].size * self.found[part].shape[1]
            if work > _MOST_FOLLOWED:
                raise _too_large()
            total, ahead = log_add(total, _log(joined) + scale), ahead + 1
            values = np.zeros_like(next(iter(earlier.values())))
            for regime, where in self.regimes_by_behind(ahead):
                for weight, part in regime.parts:
                    values[:, where] += weight * earlier[part][:, where]
        results[live] = total
        return results

    def parts_at(self, ahead: int) -> list[ServicePart]:
        """The service parts that can be in progress with a customer and `ahead` others waiting."""
        starting = {part for r in self.regimes if r.stop > ahead + 2 for _, part in r.parts}
        return [p for p, table in self.found.items() if p in starting or table[ahead].any()]

    def unsettled(self, ahead: int) -> float:
        """A bound on the chance of any service but the last regime's after the one in progress.

        It holds for those who find `ahead` waiting, and for each greater number.
        """
        while len(self._unsettled) <= ahead:
            self._unsettled.append(next(self._unsettled_bounds))
        return self._unsettled[ahead]

    def _log_sizes(self, s: Numbers) -> FloatArray:
        """[regime, s]: the log of the service's transform at Re s."""
        return np.array([_log(r.service.transform(s.real + 0j)).real for r in self.regimes])

    def _is_settled(self, ahead: int, sizes: FloatArray, log_share: float) -> bool:
        """Whether `unsettled` is negligible, even as exp(-s delay) can magnify it.

        `log_share` bounds the share of the transform that comes from so many or more ahead.
        """
        other_services = self.regimes[-1].first * (sizes.max(axis=0) - sizes[-1]).max()
        undamped = ahead * max(-sizes[-1].min(), 0.0)
        log_chance = math.log(self.unsettled(ahead) + _TINY)
        return bool(log_chance + other_services + undamped + log_share <= math.log(SETTLED))

    def _bound_beyond(self, lowest: Numbers) -> FloatArray:
        """[ahead]: the log of the most that those with so many or more ahead add, for values of 1.

        It takes every service as the slowest, and holds wherever Re s is `lowest` or more.
        """
        each = _log(np.max([abs(r.service.transform(lowest)) for r in self.regimes], axis=0))
        rests = {part: abs(rest_of(part, lowest).by_stage())[0] for part in self.found}
        masses = np.sum([self.found[part] @ rest for part, rest in rests.items()], axis=0)
        powers = each.real * np.arange(len(masses))
        sums = np.logaddexp.accumulate((log_of(abs(masses)) + powers)[::-1])[::-1]
        return np.asarray(sums - powers)

    def detail(self, part: ServicePart, index: int) -> FloatArray:
        """As `found`, by the source's state too. It is tabulated only as far as it is needed."""
        if index >= len(self._details.get(part, ())):
            levels = min(2 * index + 64, self.occupancy.capacity - 1)
            self._details = self._found(levels, self._joining)
        return np.asarray(self._details[part][index])


def are_settled(values: Numbers, common: Numbers) -> bool:
    """Whether values[:, b, :] all equal `common`. The two ends in b mostly show if they do not."""
    return all(abs(v - common).max() <= SETTLED for v in (values[:, [0, -1]], values))


def _unsettled_bounds(occupancy: Occupancy, joining: FloatArray) -> Iterator[float]:
    """`DelayTransform.unsettled`, for 0, 1, 2... ahead.

    With a last threshold T, all but the last T of those ahead take its service. So do the rest, if
    T - 1 arrive meanwhile. The chance that fewer do is large only from the source's quiet states,
    and is weighted by how seldom a long queue is found in them.
    """
    chain = occupancy.chain
    threshold = chain.regimes[-1].first
    yield from [1.0] * threshold
    if threshold == 1:
        yield from itertools.repeat(0.0)
    # The last row is for those behind whom arrivals are lost: their count starts at a full queue.
    found = np.vstack([occupancy.state_times[1:-1] @ joining, occupancy.departures[-1]])
    shares = found / np.maximum(found.sum(axis=1), _TINY)[:, None]
    shares = np.maximum.accumulate(shares[::-1])[::-1]
    row, blocks = chain.rows[-1], list[FloatArray]()
    while len(blocks) < threshold - 1 and chain.total(row).max() > SETTLED**2:
        blocks.append(chain.first_block(row))
        row = chain.after_first(row)
    # [state, k]: the chance of at most k arrivals in the services so far.
    few = np.ones((chain.n, threshold - 1))
    for share in shares[threshold:]:
        yield float(share @ few[:, -1])
        later, few = few, np.zeros_like(few)
        for k, block in enumerate(blocks):
            few[:, k:] += block @ later[:, : threshold - 1 - k]


def _power_series(table: FloatArray, each: Numbers, by_stage: Numbers) -> Numbers:
    """The log of the sum of table[j, stage] exp(j each[s]) by_stage[s, stage]."""
    sizes = table.max(axis=1)
    levels = np.flatnonzero(sizes > _TINY)
    if not levels.size:
        return np.full(len(each), _LOG_ZERO, complex)
    logs = log_of(sizes[levels])
    ends = [logs + levels * slope for slope in (each.real.min(), each.real.max())]
    first = np.flatnonzero(ends[0] > ends[0].max() + _LOG_NEGLIGIBLE)[0]
    last = np.flatnonzero(ends[1] > ends[1].max() + _LOG_NEGLIGIBLE)[-1]
    levels, logs = levels[first : last + 1], logs[first : last + 1]
    rows, results = table[levels] / sizes[levels, None], []
    for batch in np.array_split(np.arange(len(each)), len(each) * len(levels) // _BATCH + 1):
        exponents = logs + each[batch, None] * levels
        peak = exponents.real.max(axis=1)
        terms = np.exp(exponents - peak[:, None])
        sums = terms.real.copy() @ rows + 1j * (terms.imag.copy() @ rows)
        results.append(_log((sums * by_stage[batch]).sum(axis=1)) + peak)
    return np.concatenate(results)


def _log(values: Numbers) -> Numbers:
    return np.asarray(np.log(np.where(values == 0, _TINY, values).astype(complex)))


def log_add(first: Numbers, second: Numbers) -> Numbers:
    """log(exp(first) + exp(second)), for complex logs."""
    peak = np.maximum(first.real, second.real)
    return np.asarray(_log(np.exp(first - peak) + np.exp(second - peak)) + peak)


def _too_large() -> InputError:
    return InputError(
        "This queue is too large for the distribution of its waits, though its loss, lengths and "
        "mean wait stand. Use a small capacity, lower thresholds, or fewer states."
    )
