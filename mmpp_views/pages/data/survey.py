"""One pass over the trace, which gives all that the page shows of it before a fit."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.descriptors import hides_gaps
from mmpp_core.fitting import too_regular, trace_cautions
from mmpp_core.formats import duration
from mmpp_views.figures.base import points
from mmpp_views.figures.words import DISPERSION, WINDOW
from mmpp_views.pages.data.recipe import question
from mmpp_views.pages.data.source import TRACE_PATHS, attempt, is_sample
from mmpp_views.server.jobs import Job, Report
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.queue import GROUPS, equally_likely
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

_MOST_BINS, _FEWEST_BINS, _EVENTS_A_BIN = 400, 10, 8
_MOST_POINTS = 40
_PREVIEW_ROWS, _MOST_COLUMNS, _LONGEST_CELL = 5, 200, 80


class Curve(NamedTuple):
    title: str
    x_label: str
    y_label: str
    """In both labels, {unit} and {per} stand for the unit of a time and of a rate."""
    at: Callable[[mc.Trace], FloatArray]
    of: Callable[[Any, FloatArray], FloatArray]
    log_y: bool | None = None
    of_gaps: bool = False
    """Whether it rests on single gaps, where the others rest on counts."""


def _thinned(x: FloatArray) -> FloatArray:
    return x[:: -(-len(x) // _MOST_POINTS)]


def _times(trace: mc.Trace) -> FloatArray:
    return _thinned(mc.curve_grid(trace).times)


def _frequencies(trace: mc.Trace) -> FloatArray:
    return _thinned(mc.curve_grid(trace).frequencies)


def _service_rates(trace: mc.Trace) -> FloatArray:
    """A service must last two of a trace's bins."""
    times = _times(trace)
    return np.geomspace(1 / times[-1], 0.5 / times[0], _MOST_POINTS)


def _lags(trace: mc.Trace) -> FloatArray:
    return np.unique(np.geomspace(1, max(trace.n_events // 10, 2), _MOST_POINTS).round())


_FREQUENCY = "Frequency (cycles {per})"
CURVES = {
    "dispersion": Curve(DISPERSION, WINDOW + "{unit}", "Variance / mean", _times, mc.dispersion),
    "count_spectrum": Curve(
        "Spectrum", _FREQUENCY, "Spectrum ({per})", _frequencies, mc.count_spectrum
    ),
    "sqsd": Curve(
        "SQSD", _FREQUENCY, "SQSD{unit}", _frequencies, mc.sqsd, log_y=True, of_gaps=True
    ),
    "peakedness": Curve(
        "Peakedness", "Service rate ({per})", "Peakedness", _service_rates, mc.peakedness
    ),
    "gap_correlation": Curve(
        "Gaps",
        "Lag (arrivals)",
        "Correlation of gaps",
        _lags,
        mc.gap_correlation,
        log_y=False,
        of_gaps=True,
    ),
}


def bin_edges(trace: mc.Trace) -> FloatArray:
    """Of the plots over time, from the trace's start. They cut none of its own bins."""
    if not trace.has_times:
        bins = len(trace.counts)
        return np.asarray(
            trace.width * np.append(np.arange(0.0, bins, -(-bins // _MOST_BINS)), bins)
        )
    instants = np.count_nonzero(trace.gaps)
    bins = int(np.clip(instants // _EVENTS_A_BIN, _FEWEST_BINS, _MOST_BINS))
    return np.linspace(0, trace.duration, bins + 1)


def binned_rates(trace: mc.Trace) -> FloatArray:
    """NaN where nothing was observed."""
    edges = bin_edges(trace)
    if trace.has_times:
        before = np.searchsorted(trace.times, trace.times[0] + edges[:-1])
        return np.asarray(np.diff(np.r_[before, trace.n_events]) / np.diff(edges))
    firsts = np.rint(edges[:-1] / trace.width).astype(int)
    seen = np.add.reduceat(trace.observed.astype(np.float64), firsts)
    watched = np.where(seen, seen * trace.width, np.nan)
    return np.asarray(np.add.reduceat(trace.counts, firsts) / watched)


def _estimate(curve: Curve, trace: mc.Trace) -> Json:
    if curve.of_gaps and hides_gaps(trace):
        tick = f"The clock's tick of {duration(trace.tick or 0, trace.unit)}"
        return {"error": f"{tick} hides the gaps that this needs. Use the spectrum."}
    try:
        x = curve.at(trace)
        return {"x": points(x), "y": points(curve.of(trace, x))}
    except (mc.InputError, mc.ConvergenceError) as error:
        return {"error": str(error)}


def _service_groups(times: FloatArray) -> list[float]:
    """Equally likely times with the same mean and nearly the same law: few enough to store."""
    ordered = np.sort(times)
    few = ordered if len(times) <= GROUPS else equally_likely(ordered, np.ones(len(times)))
    return [float(f"{time:.6g}") for time in few]


def _table(source: object) -> Json:
    """The first rows of a reading, or of the error that took its place."""
    columns = list(getattr(source, "columns", None) or ())[:_MOST_COLUMNS]
    rows = list(getattr(source, "preview", None) or ())[:_PREVIEW_ROWS]
    return {
        "columns": list(map(str, columns)),
        "rows": [[str(cell)[:_LONGEST_CELL] for cell in row[:_MOST_COLUMNS]] for row in rows],
    }


@shared_cache(lambda _: 2**24)
def _measures(trace: mc.Trace) -> Json:
    """Cached for the sample, which every panel asks for. Nothing may change the result."""
    services, has_gaps = trace.service_times, trace.has_times and not hides_gaps(trace)
    return {
        "notes": list(trace.notes),
        "warnings": list(trace_cautions(trace)),
        "regular": too_regular(trace),
        "events": trace.n_events,
        "duration": trace.duration,
        "mean_rate": trace.mean_rate,
        "unit": trace.unit,
        "scv": float(np.var(trace.gaps * trace.mean_rate)) if has_gaps else None,
        "bins": None if trace.has_times else len(trace.counts),
        "services": None if services is None else _service_groups(services),
        "edges": points(bin_edges(trace)),
        "rates": points(binned_rates(trace)),
        "curves": {name: _estimate(curve, trace) for name, curve in CURVES.items()},
    }


def survey(scene: Scene, report: Report) -> Json:
    """If the file cannot be read, the result is its first rows and the reader's `question`."""
    report(0, "Reading the file")
    try:
        found = attempt(scene)
    except mc.InputError as error:
        return _table(error) | question(error)
    report(0.5, "Estimating the curves")
    chosen = {name: value for name, value in found.options.items() if value is not None}
    # The order of keys does not survive the way to the browser.
    for column, value in chosen.pop("where", {}).items():
        chosen |= {"where_column": column, "where_value": value}
    place = {"earliest": found.earliest, "skipped": found.skipped}
    if found.trace.has_times and (found.options["hours"] or found.options["weekdays"]):
        place |= {"skipped": 0.0, "joined": True}
    how = {"chosen": chosen, "recipe": list(found.recipe.items())}
    return _table(found) | _measures(found.trace) | how | place


SURVEY = Job("data-survey", survey, TRACE_PATHS, quick=is_sample)


def surveyed(scene: Scene) -> Json:
    """The survey of a trace that could be read."""
    found: Json = SURVEY.result(scene)
    if "error" in found:
        raise mc.InputError("The file could not be read: see above.")
    return found
