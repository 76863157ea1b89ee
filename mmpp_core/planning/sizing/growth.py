"""Traffic that has grown, in each of three senses. All multiply the mean rate alike."""

from typing import NamedTuple, overload

import numpy as np

from mmpp_core.checks import FloatArray, IntArray, Numbers, check_choice, positive_number, quoted
from mmpp_core.errors import InputError
from mmpp_core.formats import duration, number
from mmpp_core.limits import check_event_count
from mmpp_core.models import (
    MAP,
    MMPP,
    Trace,
    Verdict,
    identical,
    narrowest,
    on_off,
    on_off_numbers,
    rescale,
    thin,
    with_verdict,
)
from mmpp_core.models.constructions import from_moves
from mmpp_core.models.processes import require_arrivals, state_rates, with_rates
from mmpp_core.models.validation import per_second
from mmpp_core.simulation import seeded_rng, spread_times
from mmpp_core.simulation.replay import trace_cautions

_WHOLE_DAY = 0.99


class GrowthSense(NamedTuple):
    """A way to grow: its name for a reader, and the situation that it fits."""

    label: str
    fits: str


GROWTH = {
    "sources": GrowthSense(
        "More independent sources",
        "New customers or regions join, and their bursts have nothing to do with today's.",
    ),
    "bursts": GrowthSense(
        "Higher bursts",
        "The same customers send more, or new ones react to the same events: bursts come when "
        "they do now and last as long, but are higher.",
    ),
    "faster": GrowthSense(
        "The same traffic faster",
        "The same work comes in less time, as from faster clients or a log replayed at speed: "
        "bursts are higher, but shorter and more frequent.",
    ),
}


@overload
def grow(arrivals: MAP, factor: float, *, how: str = ..., seed: int = ...) -> MAP: ...
@overload
def grow(arrivals: Trace, factor: float, *, how: str = ..., seed: int = ...) -> Trace: ...
def grow(
    arrivals: MAP | Trace, factor: float, *, how: str = "sources", seed: int = 0
) -> MAP | Trace:
    """The arrivals with `factor` times the mean rate.

    Parameters
    ----------
    arrivals
        A process or a trace. A trace's requests keep their service times.
    factor
        Above 0, and a whole number for "sources".
    how
        "sources" adds independent copies: new customers, whose bursts have nothing to do with
        today's. A trace's copies are itself, shifted round in time.
        "bursts" multiplies the rate at every moment: the same customers send more. Each event of
        a trace gets companions in the gap after it. That raises its chance clumps too, so it errs
        on the high side.
        "faster" runs the clock faster: bursts are higher, but shorter.
    seed
        For the places of a trace's new events.

    Returns
    -------
    A process for a process, and a trace for a trace, whose `notes` say how it was made. A fitted
    process keeps its `verdict`, marked as dating from before the growth.

    Examples
    --------
    >>> source = MMPP([[-1, 1], [3, -3]], [2, 10])
    >>> [grow(source, 2, how=how).rates for how in ("sources", "bursts")]
    [array([ 4., 12., 20.]), array([ 4., 20.])]
    """
    factor = positive_number(factor, "factor")
    check_choice(how, "how", *GROWTH)
    if not isinstance(arrivals, Trace):
        arrivals = narrowest(require_arrivals(arrivals))
        how = "bursts" if arrivals.n_states == 1 else how
    if how == "sources" and not factor.is_integer():
        raise InputError(
            f"The factor is {quoted(factor)}, but independent sources come as whole copies of "
            "the traffic. Use a whole number, or grow by higher bursts or faster."
        )
    if factor == 1:
        return arrivals
    if isinstance(arrivals, Trace):
        check_event_count(0 if how == "faster" else int(min(arrivals.n_events * factor, 1e18)))
        grown = _grown_times if arrivals.has_times else _grown_counts
        return grown(arrivals, factor, how, seeded_rng(seed))
    process = _grown_process(arrivals, factor, how)
    if not (verdict := arrivals.verdict):
        return process
    dated = f"{verdict} That was before it was grown {number(factor)} times."
    return with_verdict(process, Verdict(dated, verdict.poor))


def growth_cautions(trace: Trace, factor: float, how: str) -> list[str]:
    """The way in which the need of a trace that is grown so errs."""
    if factor <= 1 or how == "faster":
        return []
    if how == "bursts":
        return ["A trace's chance clumps are raised too, so this errs high."]
    period = trace.n_events / trace.mean_rate
    if not 1 / 24 <= period / factor / _day(trace.unit) <= _WHOLE_DAY:
        return []
    apart = duration(float(f"{period / factor * 24 / _day(trace.unit):.2g}"), "h")
    return [
        (
            f"The copies are {apart} apart, so their daily peaks do not meet. This errs low if new "
            f"customers keep the same hours: use a trace of {number(factor)} days or more."
        )
    ]


def _grown_process(process: MAP, factor: float, how: str) -> MAP:
    if how == "sources":
        if numbers := on_off_numbers(process):
            return on_off(numbers[0] * int(factor), *numbers[1:], unit=process.unit)
        return identical(process, int(factor))
    if how == "faster":
        return rescale(process, factor * process.mean_rate)
    return _higher(process, factor)


def _higher(process: MAP, factor: float) -> MAP:
    """The same hidden chain, with `factor` times the arrival rate in each state."""
    positive_number(factor * float(state_rates(process).max()), "The highest grown rate")
    if isinstance(process, MMPP):
        return with_rates(process, factor * process.rates)
    if factor < 1:
        return thin(process, factor)
    added = np.diag((factor - 1) * state_rates(process))
    return from_moves(process.d0.copy(), process.d1 + added, process.unit)


def _grown_times(trace: Trace, factor: float, how: str, rng: np.random.Generator) -> Trace:
    notes, parents = _notes(trace, factor, how), np.arange(trace.n_events)
    if how == "faster":
        times = (trace.times - trace.times[0]) / factor
    else:
        notes += trace_cautions(trace)
        times = spread_times(trace, rng) - trace.times[0]
        period = times[-1] + 1 / trace.mean_rate
        if how == "sources":
            times = ((times + _shifts(period, int(factor), trace.unit)[:, None]) % period).ravel()
            parents = np.tile(parents, int(factor))
        else:
            parents = np.repeat(parents, _rounded(np.full(len(times), factor), rng))
            added = np.diff(parents, prepend=-1) == 0
            gaps = np.diff(times, append=period)[parents]
            times = times[parents] + added * gaps * rng.random(len(parents))
        order = np.argsort(times, kind="stable")
        times, parents = times[order], parents[order]
    if len(times) < 2:
        raise InputError(f"The factor {factor:g} leaves fewer than 2 events. Use a larger one.")
    services = None if trace.service_times is None else trace.service_times[parents]
    grown = Trace.from_times(times, unit=trace.unit, service_times=services, notes=notes)
    if how == "faster" and trace.tick:
        return grown.altered(coarse=True, tick=trace.tick / factor)
    return grown


def _grown_counts(trace: Trace, factor: float, how: str, rng: np.random.Generator) -> Trace:
    counts, width, seen = trace.counts.copy(), trace.width, trace.observed
    if how == "faster":
        width /= factor
    elif how == "bursts":
        counts = _rounded(counts * factor, rng) if factor > 1 else rng.binomial(counts, factor)
    else:
        shifts = _shifts(seen.sum() * width, int(factor), trace.unit) / width
        counts[seen] = sum(np.roll(trace.counts[seen], round(shift)) for shift in shifts)
    notes = _notes(trace, factor, how)
    return Trace.from_counts(counts, width, observed=seen, unit=trace.unit, notes=notes)


def _shifts(period: float, copies: int, unit: str) -> FloatArray:
    """Evenly round the trace. In whole days if it is long enough, which keeps a daily cycle."""
    shifts, day = period * np.arange(copies) / copies, _day(unit)
    return np.rint(shifts / day) * day if period > _WHOLE_DAY * copies * day else shifts


def _day(unit: str) -> float:
    """A day's length, which is endless in a unit that is not one of time."""
    return 86400 * (per_second(unit) or np.inf)


def _rounded(values: Numbers, rng: np.random.Generator) -> IntArray:
    """Up or down at random, so that the mean is kept."""
    return np.floor(values + rng.random(len(values))).astype(np.intp)


def _notes(trace: Trace, factor: float, how: str) -> list[str]:
    grown = f"Grown {number(factor)} times: {GROWTH[how].label.lower()}."
    return [*trace.notes, *growth_cautions(trace, factor, how), grown]
