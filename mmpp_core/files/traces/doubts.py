"""Columns that can be read, but are unlikely to mean what they would be read as."""

import math

import numpy as np

from mmpp_core.checks import quoted
from mmpp_core.files.traces.building import Rows
from mmpp_core.files.traces.names import rate_unit_in
from mmpp_core.files.traces.options import ReadingError
from mmpp_core.models import Trace
from mmpp_core.models.validation import per_second

_FEWEST_STEPS = 20


def check_counts(trace: Trace, name: str, unit: str) -> None:
    """Refuse a running total, and a rate per some other time than a bin."""
    steps = np.diff(trace.counts[trace.observed])
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    # A counter falls only when it is reset.
    if rises >= _FEWEST_STEPS and falls <= 0.05 * rises:
        raise ReadingError(
            f"The column {quoted(name)} keeps rising, as a running total does. Save the increase "
            "in each bin, or give kind='counts' if it holds that already.",
            "kind",
        )
    own, ours = per_second(rate_unit_in(name)), per_second(unit)
    if own and ours and not math.isclose(trace.width * own, ours, rel_tol=1e-3):
        raise ReadingError(
            f"By its name, the column {quoted(name)} is a rate per {rate_unit_in(name)}, but a bin "
            f"lasts {trace.width:g} {unit}. Save the events in each bin, or give kind='counts' if "
            "it holds them already.",
            "kind",
        )


def check_times(trace: Trace, rows: Rows) -> None:
    """Refuse a stray time, such as a zero or a last line that was cut short."""
    gaps = trace.gaps
    k = int(gaps.argmax())
    if np.count_nonzero(gaps) < _FEWEST_STEPS or gaps[k] <= 0.99 * trace.duration:
        return
    early = 2 * k < len(gaps)
    line = rows.lines[np.abs(rows.values - trace.times[k if early else k + 1]).argmin()]
    raise ReadingError(
        f"The time on line {line:,} is far {'before' if early else 'after'} most of the others: "
        "one gap is over 99% of the trace. Mend that line, cut it off with "
        f"{'start' if early else 'end'}, or give kind='times' to keep it.",
        "start" if early else "end",
    )
