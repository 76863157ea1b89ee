"""Measured or simulated events."""

import math
from collections.abc import Iterable
from dataclasses import FrozenInstanceError
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mmpp_core import display
from mmpp_core.checks import (
    FloatArray,
    float_array,
    locked,
    positive_number,
    quoted,
    refuse_entries,
)
from mmpp_core.errors import InputError
from mmpp_core.limits import MAX_EVENTS, MAX_RATE, check_event_count
from mmpp_core.models.binning import COARSE_SHARE, clock_tick, count_events, merge_bins
from mmpp_core.models.validation import per_second, unit_label
from mmpp_core.models.week import WallClock, cut_before, kept_minutes

if TYPE_CHECKING:
    from pandas import DataFrame


class _OtherKindError(InputError, AttributeError):
    """Also an AttributeError, so that `hasattr(trace, "counts")` tells the kinds apart."""


class Trace:
    """Events in time: either each event's time, or a count for each bin. It never changes.

    Build one with `from_times`, `from_gaps`, `from_counts`, `read_trace` or `simulate`. A trace of
    times starts at an event, so it has one more event than gaps.

    Attributes
    ----------
    n_events
        The number of events.
    mean_rate
        The number of gaps over the duration, or of events over the time in observed bins.
    duration
        From the first event to the last, or across all bins, observed or not.
    has_times
        True if the trace has `times` and `gaps`; false if `counts`, `observed` and `width`.
    service_times
        One for each event, or None if they were not measured.
    unit
        The name of the time unit, such as "ms". It is only a label.
    notes
        Sentences that say how the events were read or prepared.
    clock
        Where the trace lies in the day and the week, if it was read from dates or times of day.

    Examples
    --------
    >>> trace = Trace.from_gaps([1.0, 0.5, 0.5], unit="s")
    >>> trace, trace.times
    (<Trace: 4 events, mean rate 1.5 per s>, array([0. , 1. , 1.5, 2. ]))
    >>> Trace.from_counts([4, None, 0], 0.5).mean_rate
    4.0
    """

    n_events: int
    mean_rate: float
    duration: float
    has_times: bool
    service_times: FloatArray | None
    unit: str
    notes: tuple[str, ...]
    clock: WallClock | None = None

    def __init__(self, *_: object, **__: object) -> None:
        raise InputError("Build a trace with Trace.from_times, from_gaps or from_counts.")

    @classmethod
    def from_gaps(
        cls,
        gaps: ArrayLike,
        *,
        unit: str = "",
        service_times: ArrayLike | None = None,
        notes: Iterable[str] = (),
    ) -> Self:
        """From the times between events. The first event is at time 0.

        Parameters
        ----------
        gaps
            One or more times, each 0 or more.
        unit
            The name of the time unit, such as "ms". It is only a label.
        service_times
            One for each event, if they were measured.
        notes
            Sentences that say how the events were read or prepared.

        Returns
        -------
        A trace of times, with one more event than gaps.
        """
        values = _column(gaps, "gaps", least=1, extra=1)
        refuse_entries(values, values < 0, "gaps", "a gap must be 0 or more")
        return cls._of_gaps(values, unit, service_times, notes)

    @classmethod
    def from_times(
        cls,
        times: ArrayLike,
        *,
        unit: str = "",
        service_times: ArrayLike | None = None,
        notes: Iterable[str] = (),
    ) -> Self:
        """From the times of events, in ascending order. They are kept as they are given.

        Parameters
        ----------
        times
            Two or more times. Events may share one.
        unit
            The name of the time unit, such as "ms". It is only a label.
        service_times
            One for each event, if they were measured.
        notes
            Sentences that say how the events were read or prepared.

        Returns
        -------
        A trace of times.
        """
        values = _column(times, "times", least=2)
        with np.errstate(over="ignore"):
            gaps = np.diff(values)
        rule = "it must not be before the time that precedes it. Sort the times"
        refuse_entries(values, np.r_[False, gaps < 0], "times", rule)
        trace = cls._of_gaps(gaps, unit, service_times, notes)
        vars(trace)["times"] = locked(values)
        return trace

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        width: float,
        *,
        observed: ArrayLike | None = None,
        unit: str = "",
        notes: Iterable[str] = (),
    ) -> Self:
        """From the events in consecutive bins, each `width` long.

        A bin is unobserved, which is not the same as empty, if its count is None, NaN or masked,
        or if `observed` is false there.

        Parameters
        ----------
        counts
            A whole number for each bin.
        width
            The length of a bin.
        observed
            True or false for each bin.
        unit
            The name of the time unit, such as "ms". It is only a label.
        notes
            Sentences that say how the events were read or prepared.

        Returns
        -------
        A trace of counts.
        """
        width = positive_number(width, "width")
        values, seen = _observed_counts(counts, observed)
        rule = "a count must be a whole number of 0 or more. Give events, not rates"
        refuse_entries(values, (values < 0) | (values % 1 > 0), "counts", rule)
        check_event_count(int(values.clip(max=1e18).sum()))
        whole = values.astype(np.int64)
        events = int(whole.sum())
        if not events:
            raise InputError("No observed bin holds an event. Give at least one count above 0.")
        fields = {"counts": whole, "observed": seen, "width": width, "service_times": None}
        fields |= {"has_times": False, "n_events": events, "duration": width * len(whole)}
        return cls._build(fields, events / (width * int(seen.sum())), unit, notes)

    @classmethod
    def _of_gaps(
        cls, gaps: FloatArray, unit: str, service_times: ArrayLike | None, notes: Iterable[str]
    ) -> Self:
        with np.errstate(over="ignore"):
            duration = float(gaps.sum())
        if not duration:
            raise InputError("All the events are at one instant. Give at least two distinct times.")
        events = len(gaps) + 1
        fields = {"gaps": gaps, "service_times": _service_times(service_times, events)}
        fields_of_all = {"has_times": True, "n_events": events, "duration": duration}
        return cls._build({**fields, **fields_of_all}, len(gaps) / duration, unit, notes)

    @classmethod
    def _build(cls, fields: dict[str, Any], rate: float, unit: str, notes: Iterable[str]) -> Self:
        if not (fields["duration"] < math.inf and 0 < rate <= MAX_RATE):
            raise InputError(
                f"The trace lasts {fields['duration']:g}, which is too extreme to compute with. "
                "Use another time unit."
            )
        sentences = (notes,) if isinstance(notes, str) else tuple(map(str, notes))
        trace = object.__new__(cls)
        trace.__setstate__(dict(fields, mean_rate=rate, unit=unit_label(unit), notes=sentences))
        return trace

    @cached_property
    def times(self) -> FloatArray:
        """The time of each event."""
        times = np.zeros(len(self.gaps) + 1)
        np.cumsum(self.gaps, out=times[1:])
        return locked(times)

    @cached_property
    def coarse(self) -> bool:
        """Whether over 5% of the stamps repeat the last, so that counts say more than gaps do."""
        ties = int(np.count_nonzero(self.gaps == 0)) if self.has_times else 0
        return ties > 0 and ties / len(self.gaps) > COARSE_SHARE

    @cached_property
    def tick(self) -> float | None:
        """The step of a coarse clock, or None if the clock is fine or has no even step."""
        return clock_tick(self.gaps) if self.coarse else None

    def to_frame(self) -> "DataFrame":
        """The trace as a pandas DataFrame, which `read_trace` takes back.

        Returns
        -------
        A row for each event, with its `time` and any `service_time`. Or a row for each bin, with
        the `time` at which it starts and its `count`, which is missing if it was not observed.
        The unit is in the frame's `attrs`.

        Examples
        --------
        >>> Trace.from_counts([4, None], 0.5).to_frame()
           time  count
        0   0.0      4
        1   0.5   <NA>
        """
        import pandas as pd

        if self.has_times:
            frame = pd.DataFrame({"time": self.times})
            if self.service_times is not None:
                frame["service_time"] = self.service_times.copy()
        else:
            counts = pd.arrays.IntegerArray(self.counts.copy(), ~self.observed)
            frame = pd.DataFrame({"time": self.width * np.arange(len(counts)), "count": counts})
        frame.attrs["unit"] = self.unit
        return frame

    def binned(self, *, width: float | None = None) -> "Trace":
        """The counts in bins of `width`, from the first event on. A last, partial bin is left out.

        By default a bin is one tick of a coarse clock, or else about ten mean gaps. Bins that
        the trace already has can be merged, by a whole multiple of their width.

        >>> Trace.from_times([0, 0, 3, 9, 9, 9]).binned().counts
        array([2, 1, 0, 3])
        """
        width = None if width is None else positive_number(width, "width")
        counts: ArrayLike
        if self.has_times:
            counts, width = count_events(self.gaps, width or self.tick, coarse=self.coarse)
        elif width is None:
            return self
        else:
            counts = merge_bins(self.counts, self.observed, self.width, width)
        binned = Trace.from_counts(counts, width, unit=self.unit, notes=self.notes)
        is_cut = self.clock is not None and np.ndim(self.clock.seconds)
        return binned if is_cut else binned.altered(clock=self.clock)

    def clock_seconds(self) -> FloatArray:
        """From a Monday's 00:00 to each event, or to each bin's start.

        A trace with no `clock` is taken to start at that time.
        """
        if not (scale := per_second(self.unit)):
            raise InputError("Hours need the trace's time unit. Give it a unit, such as s.")
        start = self.clock.seconds if self.clock else 0.0
        if isinstance(start, np.ndarray):
            return start
        if self.has_times:
            return np.asarray(start + (self.times - self.times[0]) / scale)
        return start + np.arange(len(self.counts)) * (self.width / scale)

    def during(self, *, hours: str | None = None, weekdays: str | None = None) -> "Trace":
        """The same hours, or weekdays, of every week.

        Parameters
        ----------
        hours
            Such as "9-17", "22-6" or "09:30-12:00,14-18", on the file's own clock.
        weekdays
            Such as "mon-fri" or "sat,sun".

        Returns
        -------
        A trace of times with the kept stretches joined up, so that its mean rate is theirs. Or a
        trace of counts in which only the bins that are wholly kept are observed.
        """
        kept = kept_minutes(hours, weekdays)
        if self.clock is None or not (weekdays is None or self.clock.has_weekdays):
            name, lacking = ("hours", "times of day") if weekdays is None else ("weekdays", "dates")
            raise InputError(
                f"{name} is given, but the trace has no full {lacking}. Read it from a column of "
                "date-times, or cut it with start and end."
            )
        seconds, scale = self.clock_seconds(), per_second(self.unit) or 1.0
        inside, cut = cut_before(kept, seconds)
        if not self.has_times:
            inside &= cut_before(kept, seconds + self.width / scale * (1 - 1e-6))[1] == cut
            inside &= self.observed
        what = " of ".join(filter(None, [hours and f"the hours {hours}", weekdays]))
        if (inside.sum() if self.has_times else self.counts[inside].sum()) < 2:
            raise InputError(f"Too little of the trace is within {quoted(what)}. Keep more.")
        if not self.has_times:
            notes = (*self.notes, f"Kept {what}. The other bins count as unobserved.")
            trace = Trace.from_counts(self.counts, self.width, observed=inside, unit=self.unit)
            return trace.altered(notes=notes, clock=self.clock)
        if np.ndim(self.clock.seconds):
            raise InputError("The trace is cut already. Give hours and weekdays in one call.")
        services = None if self.service_times is None else self.service_times[inside]
        times = (self.times - self.times[0] - cut * scale)[inside]
        times = np.maximum.accumulate(times - times[0])  # Only rounding goes back.
        notes = (*self.notes, f"Kept {what}, and joined those stretches up.")
        trace = Trace.from_times(times, unit=self.unit, service_times=services, notes=notes)
        clock = self.clock._replace(seconds=locked(seconds[inside]))
        return trace.altered(
            clock=clock, **{"coarse": True, "tick": self.tick} if self.tick else {}
        )

    def altered(self, **fields: object) -> Self:
        """A copy with these attributes, which the caller knows to be valid."""
        trace = object.__new__(type(self))
        trace.__setstate__(vars(self) | fields)
        return trace

    # A trace stores the arrays of its own kind, which hide these properties.

    @cached_property
    def gaps(self) -> FloatArray:
        """The time from each event to the next."""
        raise _OtherKindError("This trace has counts in bins, not times. Use .counts and .width.")

    @cached_property
    def counts(self) -> NDArray[np.int64]:
        """The events in each bin. An unobserved bin holds 0: see `observed`."""
        raise self._no_bins()

    @cached_property
    def observed(self) -> NDArray[np.bool_]:
        """Whether each bin was observed."""
        raise self._no_bins()

    @cached_property
    def width(self) -> float:
        """The length of a bin."""
        raise self._no_bins()

    @staticmethod
    def _no_bins() -> Exception:
        return _OtherKindError("This trace has times, not counts in bins. Use .times or .gaps.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        for value in state.values():
            if isinstance(value, np.ndarray):
                locked(value)
        vars(self).update(state)

    def __setattr__(self, name: str, value: object) -> None:
        raise FrozenInstanceError(f"A trace cannot change its {name}. Build a new one.")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"A trace cannot lose its {name}. Build a new one.")

    def __repr__(self) -> str:
        bins = "" if self.has_times else f" in {len(self.counts):,} bins"
        per = f" per {self.unit}" if self.unit else ""
        return f"<Trace: {self.n_events:,} events{bins}, mean rate {self.mean_rate:.6g}{per}>"

    def _repr_html_(self) -> str:
        return display.trace(self)


def require_trace(trace: object) -> Trace:
    """`trace`, if it is one."""
    if not isinstance(trace, Trace):
        raise InputError(
            f"Expected a trace, but got {quoted(trace)}. Use read_trace, Trace.from_gaps or "
            "Trace.from_counts, or simulate a process."
        )
    return trace


def _length(values: object) -> int:
    try:
        return len(values)  # type: ignore[arg-type]
    except TypeError:
        return 0


def _column(values: ArrayLike, name: str, *, least: int, extra: int = 0) -> FloatArray:
    check_event_count(_length(values) + extra)
    array = float_array(values, name)
    if array.ndim != 1 or len(array) < least:
        raise InputError(
            f"{name} has shape {array.shape}, but it must be a flat list of {least} or more "
            "numbers."
        )
    return array


def _service_times(values: ArrayLike | None, events: int) -> FloatArray | None:
    if values is None:
        return None
    times = _column(values, "service_times", least=1)
    if len(times) != events:
        raise InputError(
            f"There are {len(times):,} service times for {events:,} events. Give one for each "
            "event; a trace has one more event than gaps."
        )
    refuse_entries(times, times < 0, "service_times", "a service time must be 0 or more")
    return times


def _observed_counts(
    counts: ArrayLike, observed: ArrayLike | None
) -> tuple[FloatArray, NDArray[np.bool_]]:
    if _length(counts) > MAX_EVENTS:
        raise InputError(
            f"There are {_length(counts):,} bins, and the limit is {MAX_EVENTS:,}. Use wider bins."
        )
    try:
        raw = np.ma.filled(np.ma.asarray(counts).astype(np.float64), np.nan)
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"counts is {quoted(counts)}, but it must be a flat list of numbers, with None for "
            "a bin that was not observed."
        ) from None
    seen = ~np.isnan(raw)
    if observed is not None:
        flags = float_array(observed, "observed")
        if flags.shape != raw.shape:
            raise InputError(
                f"observed has shape {flags.shape} and counts has {raw.shape}. "
                "Give one true or false for each bin."
            )
        seen &= flags != 0
    return _column(np.where(seen, raw, 0.0), "counts", least=1), seen
