"""The fit to the trace. It is kept in the workspace, with what it was fitted to."""

import math
import string
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.files import TraceReading, model_from_json, model_to_json
from mmpp_core.fitting import Fit, FitCheck, dispersion_error, too_regular
from mmpp_core.formats import number, percentile_name, with_unit
from mmpp_core.limits import MAX_FIT_MAP_STATES, MAX_TUNED_STATES
from mmpp_core.models import narrowest
from mmpp_views.pages.data.recipe import SERVICE_LABELS
from mmpp_views.pages.data.source import TRACE_PATHS, is_sample, part, reading
from mmpp_views.pages.data.survey import SURVEY, bin_edges
from mmpp_views.server.jobs import Job, Report, part_of
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

FITTED_PATHS = (*TRACE_PATHS, "trace.fitted")
CHOICES = {
    "states": {"auto": "Automatic"}
    | {str(n): str(n) for n in range(1, 31)}
    | {"bic": "Best by BIC"},
    "structure": {"general": "General", "birth-death": "Birth-death"},
    "method": {"queue": "Queue", "likelihood": "Likelihood", "dispersion": "Dispersion curve"},
    "figure": {"mean": "Mean wait"}
    | {str(p): percentile_name(p) for p in (0.9, 0.95, 0.99, 0.999)},
}
USUAL = {"states": "auto", "structure": "general", "method": "queue", "figure": "mean"}
_USUAL_STATES = 3
"""What "auto" stands for, except by the queue, which takes as few as match."""
_NEGLIGIBLE = 1e-4
"""Of the mean rate, and in events a stay."""
_DIGITS = string.digits + string.ascii_lowercase


@dataclass(frozen=True)
class Fitted:
    process: mc.MAP
    method: str
    log_likelihood: float
    bic: float
    notes: list[str]
    warnings: list[str]
    states: list[str]
    """For each state, its share of each bin of the plots over time, as a digit in base 36.

    Empty unless the process is an MMPP.
    """
    dispersion_error: float | None = None
    caution: str = ""
    """Says so if the dispersion is far from the trace's."""
    check: Json | None = None
    """The table under the process's verdict: see `_check`."""

    def shares(self, bins: int) -> FloatArray:
        """A row for each state, and a column that sums to 1 for each bin."""
        digits = np.array(
            [[_DIGITS.find(each) for each in str(row).ljust(bins)[:bins]] for row in self.states]
        )
        if len(digits) != self.process.n_states or digits.min() < 0 or not digits.any(axis=0).all():
            raise mc.InputError("The stored fit does not match the trace. Fit it again.")
        return np.asarray(digits / digits.sum(axis=0))


def _subject(scene: Scene) -> list[Any]:
    return [part(scene, "file").get("item"), part(scene, "options")]


def _arrivals_of(subject: object) -> object:
    """A subject without its service times."""
    match subject:
        case [item, dict(options)]:
            return item, options | dict.fromkeys(SERVICE_LABELS)
    return None


def _read_from(chosen: Mapping[str, Any]) -> list[Any]:
    return [chosen["column"], chosen["kind"]]


def _still_holds(scene: Scene, record: Json) -> bool:
    """Service times do not bear on a fit, unless their column was the one that had the events."""
    subject = _subject(scene)
    if record["of"] == subject:
        return True
    if _arrivals_of(record["of"]) != _arrivals_of(subject):
        return False
    found = SURVEY.result(scene) if is_sample(scene) or SURVEY.has_result(scene) else {}
    return "chosen" not in found or record.get("read") == _read_from(found["chosen"])


def fitted(scene: Scene) -> Fitted | None:
    """None unless there is a fit to this file's arrivals, read in this way."""
    match record := part(scene, "fitted"):
        case {
            "of": _,
            "model": str(model),
            "method": str(method),
            "log_likelihood": int() | float() as likelihood,
            "bic": int() | float() as bic,
            "notes": list(notes),
            "warnings": list(warnings),
            "states": list(states),
        } if _still_holds(scene, record):
            fit = Fitted(_process(model), method, likelihood, bic, notes, warnings, states)
            match record.get("check"):
                case {"title": str(), "rows": list(rows), "notes": list()} as check if all(
                    map(_is_row, rows)
                ):
                    fit = replace(fit, check=check)
            match record:
                case {"dispersion_error": int() | float() as error, "caution": str(caution)}:
                    return replace(fit, dispersion_error=error, caution=caution)
            return fit
    return None


def _is_row(row: object) -> bool:
    match row:
        case [str(), str(), str(), int() | float() | None, str()]:
            return True
    return False


@shared_cache(footprint)
def _process(text: str) -> mc.MAP:
    return narrowest(model_from_json(text))


def shown_rates(process: mc.MAP) -> FloatArray:
    """Each state's arrival rate, or 0 where it is only a search's way of approaching 0.

    >>> shown_rates(mc.MMPP([[-1, 1], [1, -1]], [1e-8, 2]))
    array([0., 2.])
    >>> shown_rates(mc.MMPP([[-1e-9, 1e-9], [1, -1]], [1e-8, 2e9]))
    array([1.e-08, 2.e+09])
    """
    rates, leaving = process.d1.sum(axis=1), -process.generator.diagonal()
    return np.where(rates < _NEGLIGIBLE * np.minimum(leaving, process.mean_rate), 0.0, rates)


def state_shares(times: FloatArray, states: Any, n_states: int, edges: FloatArray) -> list[str]:
    """`Fitted.states`, if each of `states` holds from its time on.

    >>> state_shares(np.array([0, 0.4, 2.6]), np.array([0, 2, 1]), 3, np.arange(5.0))
    ['e000', '00ez', 'lzl0']
    """
    ends = np.r_[times, max(edges[-1], times[-1])]
    rows = []
    for state in range(n_states):
        spent = np.interp(edges, ends, np.r_[0, np.cumsum(np.diff(ends) * (states == state))])
        levels = np.rint((len(_DIGITS) - 1) * np.diff(spent) / np.diff(edges))
        rows.append("".join(_DIGITS[int(level)] for level in levels))
    return rows


def _options(scene: Scene) -> Json:
    options = USUAL | part(scene, "fit")
    if any(str(options[name]) not in CHOICES[name] for name in USUAL):
        raise mc.InputError("The fit's options are damaged. Choose them again.")
    return options


def _states(options: Json) -> int | None:
    """None is for BIC to choose."""
    chosen = options["states"]
    return None if chosen == "bic" else _USUAL_STATES if chosen == "auto" else int(chosen)


def _percentile(options: Json) -> float | None:
    return None if options["figure"] == "mean" else float(options["figure"])


def fit(scene: Scene, report: Report) -> Json:
    options, notes = _options(scene), []
    method, states = options["method"], _states(options)
    if method == "queue":
        if states is None:
            method = "likelihood"
            notes.append("BIC compares likelihoods, so this fit is by likelihood.")
        elif options["states"] == "auto":
            states = None
        elif states > MAX_TUNED_STATES:
            raise mc.InputError(
                f"“States” is {states}, and the limit for a fit by the queue is "
                f"{MAX_TUNED_STATES}. Choose fewer, or another way under “Fit by”."
            )
    report(0, "Reading the file")
    trace = (read := reading(scene)).trace
    report(0, "Fitting")
    result = mc.fit_mmpp(
        trace,
        states,
        structure=options["structure"],
        method=method,
        percentile=_percentile(options),
        progress=part_of(report, 0, 0.95, "Fitting"),
    )
    return _kept(scene, read, replace(result, notes=(*notes, *result.notes)), method, report)


def fit_map(scene: Scene, report: Report) -> Json:
    """With more states than were chosen, if so few cannot be as regular as the trace."""
    options, notes = _options(scene), []
    report(0, "Reading the file")
    trace = (read := reading(scene)).trace
    states = _states(options)
    if states and trace.has_times and not trace.coarse and too_regular(trace):
        scv = max(float(np.var(trace.gaps * trace.mean_rate)), 1 / MAX_FIT_MAP_STATES)
        if (needed := min(math.ceil(1 / scv), MAX_FIT_MAP_STATES)) > states:
            notes.append(f"A MAP needs {needed} states or more to be this regular.")
            states = needed
    if (options["structure"], options["method"]) != ("general", "likelihood"):
        notes.append("A MAP is always general, and fitted by likelihood.")
    progress = part_of(report, 0, 0.95, "Fitting")
    result = mc.fit_map(trace, states, percentile=_percentile(options), progress=progress)
    return _kept(scene, read, replace(result, notes=(*notes, *result.notes)), "likelihood", report)


def _kept(
    scene: Scene, read: TraceReading, result: Fit[mc.MAP], method: str, report: Report
) -> Json:
    process, trace, shares = result.process, read.trace, []
    if isinstance(process, mc.MMPP):
        report(0.95, "Finding the states")
        times, states = mc.likely_states(process, trace)
        shares = state_shares(times - times[0], states, process.n_states, bin_edges(trace))
    record: Json = {
        "of": _subject(scene),
        "read": _read_from(read.options),
        "model": model_to_json(process),
        "method": method,
        "log_likelihood": result.log_likelihood,
        "bic": result.bic,
        "notes": list(result.notes),
        "warnings": list(result.warnings),
        "states": shares,
        "check": result.check and _check(result.check),
    }
    if error := dispersion_error(process, trace, method):
        record |= {"dispersion_error": error.worst, "caution": error.caution}
    return {"edit": {"trace.fitted": record}}


def _check(check: FitCheck) -> Json:
    """A row has the load, the trace's wait, the model's, its error if finite, and its range."""
    waits = (map(number, values) for values in (check.loads, check.replay, check.model))
    errors = (error if math.isfinite(error) else None for error in check.errors.tolist())
    rows = zip(*waits, errors, check.ranges or [""] * len(check.loads), strict=True)
    title = with_unit(check.figure.capitalize(), check.unit)
    return {"title": title, "rows": [list(row) for row in rows], "notes": list(check.notes)}


FIT = Job("data-fit", fit, (*TRACE_PATHS, "trace.fit"))
MAP_FIT = Job("data-map-fit", fit_map, FIT.paths)
