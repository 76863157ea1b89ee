"""A reduced superposition's errors in the waits, checked against the true queue at a few loads.

That queue is solved exactly while the joint process is small, and simulated otherwise. The exact
loads include those at which the projection of `folding` finds the largest errors. The simulated
ones are the ends of the range and its middle.
"""

import math
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from mmpp_core.checks import FloatArray, whole_number
from mmpp_core.formats import number, percent
from mmpp_core.models import MAP, Service, Superposition
from mmpp_core.models.superposition import birth_death_factors
from mmpp_core.progress import Progress, reporting, stage
from mmpp_core.reduction.waits import MEAN, SHORTEST, ReductionErrors, waits_at
from mmpp_core.simulation import simulate_queue
from mmpp_core.simulation.estimates import Estimate

_RUNS = (2_000_000, 20_000_000)
"""The arrivals that are simulated at a load: the first if that gives `_NARROW` intervals."""
_NARROW = 0.1
_SIMULATED_LOADS = 3
_QUICK_STATES = 300
"""Past so many joint states an exact percentile takes seconds, and is found at one load only."""
_MEAN_STEP = 4
_DOUBTFUL = 0.02
SIMULATE_MORE = "Give check a larger number of arrivals."
CHECK_IT = "Leave check on to have them checked."


class WaitTable(NamedTuple):
    """`waits` has a column for each load: the mean, then the percentiles, in mean gaps."""

    loads: FloatArray
    percentiles: tuple[float, ...]
    waits: FloatArray


class SimulatedWait(NamedTuple):
    """One figure of the wait at one load. `percentile` is None for the mean."""

    load: float
    percentile: float | None
    model: float
    simulated: Estimate
    trusted: bool

    @property
    def error(self) -> Estimate:
        """|model / simulated - 1|, and its range over the run's confidence interval."""
        run = self.simulated
        value, *ends = (
            self.model / x - 1 if x else math.inf for x in (run.value, run.high, run.low)
        )
        return Estimate(abs(value), max(ends[0], -ends[1], 0.0), max(map(abs, ends)))


@dataclass(frozen=True)
class SuperpositionErrors(ReductionErrors):
    """The errors of a reduced `Superposition`. Those of the curves are always exact.

    Attributes
    ----------
    basis
        Where the errors in the waits come from: "exact", "simulation", or "projection" if the
        check was skipped.
    mean_wait_interval, percentile_intervals
        After a simulation, the lowest and the highest error that its 95% intervals allow.
    trusted
        False if a run was too short for its intervals to mean anything, or nothing was checked.
    runs
        Each simulated figure, beside the small model's.
    projected
        The errors against the projection to which the model was tuned. They have no noise.
    """

    basis: Literal["exact", "simulation", "projection"] = "exact"
    mean_wait_interval: tuple[float, float] | None = None
    percentile_intervals: dict[float, tuple[float, float]] = field(default_factory=dict, hash=False)
    trusted: bool = True
    runs: tuple[SimulatedWait, ...] = field(default=(), repr=False)
    projected: ReductionErrors | None = field(default=None, repr=False)

    @property
    def simulated(self) -> bool:
        """Whether the errors in the waits come from simulation."""
        return self.basis == "simulation"


def checked_arrivals(check: bool | int) -> int | None:
    """The arrivals to simulate at each load: None for as many as it takes, and 0 for no check."""
    if isinstance(check, bool | np.bool_):
        return None if check else 0
    arrivals = whole_number(check, "check", minimum=0)
    return arrivals and whole_number(arrivals, "check", minimum=1000)


def checked_errors(
    mix: Superposition,
    small: MAP,
    service: Service,
    projected: ReductionErrors,
    table: WaitTable,
    misses: FloatArray,
    arrivals: int | None,
    progress: Progress,
) -> tuple[SuperpositionErrors, tuple[str, ...]]:
    """The errors and their warnings. `misses` are the errors against the projection's `table`."""
    errors = SuperpositionErrors(**vars(projected), projected=projected)
    if arrivals == 0:
        text = (
            "The errors in the waits are estimates from a projection of the classes, and were not "
            f"checked against the true queue. {CHECK_IT}"
        )
        return replace(errors, basis="projection", trusted=False), (text,)
    if mix.is_small:
        worst, doubt = _exact_errors(mix, small, service, table, misses, progress)
        text = (
            f"The queue was solved exactly at a few loads. Between them the errors in the waits "
            f"rest on a projection of the classes that is off by up to {percent(doubt)}, and "
            "include that. For exact errors at every load, reduce the joint process."
        )
        return _with_waits(errors, worst), (text,) if doubt > _DOUBTFUL else ()
    loads = table.loads[np.linspace(0, len(table.loads) - 1, _SIMULATED_LOADS).astype(int)].tolist()
    runs = []
    for k, load in enumerate(loads):
        part = stage(progress, k / len(loads), (k + 1) / len(loads))
        runs.append(_simulated(mix, small, service, load, table.percentiles, arrivals, part))
    seen = [[each.error for each in figure] for figure in zip(*runs, strict=True)]
    mean, *others = [(max(e.low for e in each), max(e.high for e in each)) for each in seen]
    errors = replace(
        _with_waits(errors, [max(e.value for e in each) for each in seen]),
        basis="simulation",
        mean_wait_interval=mean,
        percentile_intervals=dict(zip(table.percentiles, others, strict=True)),
        trusted=all(run[0].trusted for run in runs),
        runs=tuple(each for run in runs for each in run),
    )
    return errors, (_label(errors, loads),)


def _with_waits(errors: SuperpositionErrors, worst: list[float]) -> SuperpositionErrors:
    by_level = dict(zip(errors.percentiles, worst[1:], strict=True))
    return replace(errors, mean_wait=worst[0], percentiles=by_level)


def _exact_errors(
    mix: Superposition,
    small: MAP,
    service: Service,
    table: WaitTable,
    misses: FloatArray,
    progress: Progress,
) -> tuple[list[float], float]:
    """The worst errors, and the projection's own.

    Between the solved loads, the projection's errors count, with its own added.
    """
    quick, worst = mix.n_states <= _QUICK_STATES, misses.argmax(axis=1).tolist()
    in_full = set(worst if quick else worst[1:2])
    columns = {worst[0], *in_full}
    if quick or birth_death_factors(mix.joint):
        columns |= {*range(0, len(table.loads), _MEAN_STEP)}
    true, found = np.full((2, *misses.shape), np.nan)
    for k in reporting(sorted(columns), progress):
        levels = [MEAN, *table.percentiles] if k in in_full else [MEAN]
        for waits, process in ((true, mix.joint), (found, small)):
            waits[: len(levels), k] = waits_at(process, service, float(table.loads[k]), levels)
    doubts = np.nanmax(abs(table.waits / mix.mean_rate / true - 1), axis=1, keepdims=True)
    errors = np.where(np.isnan(true), misses + np.maximum(doubts, doubts[0]), abs(found / true - 1))
    return errors.max(axis=1).tolist(), float(doubts.max())


def _simulated(
    mix: Superposition,
    small: MAP,
    service: Service,
    load: float,
    percentiles: tuple[float, ...],
    arrivals: int | None,
    progress: Progress,
) -> list[SimulatedWait]:
    """The mean and then each percentile, at one load."""
    stretched = service.with_mean(load / mix.mean_rate)
    lengths, done = (arrivals,) if arrivals else _RUNS, 0
    for length in lengths:
        part = stage(progress, done / sum(lengths), (done := done + length) / sum(lengths))
        run = simulate_queue(mix, stretched, customers=length, progress=part)
        mean = run.wait.mean()
        if run.trusted and mean.high - mean.low < _NARROW * mean.value:
            break
    least = SHORTEST * stretched.mean
    tails = (vars(run.wait.ppf(level)).values() for level in percentiles)
    estimates = [mean, *(Estimate(*(max(x, least) for x in tail)) for tail in tails)]
    found = waits_at(small, service, load, [MEAN, *percentiles]).tolist()
    figures = zip([None, *percentiles], found, estimates, strict=True)
    return [SimulatedWait(load, *each, run.trusted) for each in figures]


def _label(errors: SuperpositionErrors, loads: list[float]) -> str:
    """What the simulation does and does not show."""
    assert errors.mean_wait_interval and errors.projected  # noqa: PT018
    low, high = errors.mean_wait_interval
    text = (
        "The true queue is too large to solve, so the errors in the waits come from simulation, at "
        f"loads {', '.join(map(number, loads))}, and include its noise."
    )
    estimate = (
        f"The projection of the classes puts it at {percent(errors.projected.mean_wait or 0)}."
    )
    if errors.trusted:
        interval = f"between {percent(low)} and {percent(high)}"
        return f"{text} Its 95% intervals put the mean wait's {interval}. {estimate}"
    short = dict.fromkeys(number(each.load) for each in errors.runs if not each.trusted)
    return (
        f"{text} The run at load {' and '.join(short)} was too short to be trusted, so the mean "
        f"wait's error may be far from {percent(errors.mean_wait or 0)}. {estimate} {SIMULATE_MORE}"
    )
