"""What a notebook shows of each process and result: its `_repr_html_` is a function from here.

Each function is named for the class that it shows, and returns HTML. Every layer of the core
imports this one, so it knows those classes only by their attributes.
"""

from functools import partial
from typing import Any

from mmpp_core.display.tables import facts, table
from mmpp_core.formats import number, per, percent, percentile_name, rounded_up, with_unit

__all__ = ["facts", "number", "percent", "rounded_up", "table"]

_LARGEST_MATRIX = 8
_ROLES = {"kept": "kept", "one": "merged", "high": "high", "low": "low"}
_VOICE_MODELS = {
    "on-off": "On-off model",
    "aggregated": "Aggregated",
    "tuned": "Tuned model",
    "two-state": "Two-state fit",
    "renewal": "Renewal model",
    "poisson": "Poisson",
}


def process(model: Any) -> str:
    title, states = repr(model)[1:-1], {"State": range(model.n_states)}
    columns = states | {"Probability": model.stationary}
    if hasattr(model, "rates"):
        columns[_rate("Arrival rate", model.unit)] = model.rates
    columns["Share of arrivals"] = model.arrival_fractions
    if hasattr(model, "birth"):
        columns[_rate("Birth rate", model.unit)] = [*model.birth, ""]
        columns[_rate("Death rate", model.unit)] = ["", *model.death]
        return table(title, columns)
    blocks = [table(title, columns)]
    if model.n_states <= _LARGEST_MATRIX:
        for name in ("generator",) if hasattr(model, "rates") else ("d0", "d1"):
            matrix = {f"To {j}": column for j, column in enumerate(getattr(model, name).T)}
            blocks.append(table(_rate(name.title(), model.unit), states | matrix))
    return "".join(blocks)


def superposition(mix: Any) -> str:
    rates = [each.mean_rate for each in mix.classes]
    columns = {
        "Class": range(len(rates)),
        "Kind": [type(each).__name__ for each in mix.classes],
        "States": [each.n_states for each in mix.classes],
        _rate("Mean rate", mix.unit): rates,
        "Share of arrivals": [rate / mix.mean_rate for rate in rates],
    }
    return table(repr(mix)[1:-1], columns)


def trace(events: Any) -> str:
    rows = {
        "Events": events.n_events,
        with_unit("Duration", events.unit): events.duration,
        _rate("Mean rate", events.unit): events.mean_rate,
    }
    if not events.has_times:
        rows |= {"Bins": len(events.counts), with_unit("Width of a bin", events.unit): events.width}
    if events.service_times is not None:
        rows[with_unit("Mean service time", events.unit)] = events.service_times.mean()
    return facts("Trace", rows, notes=events.notes)


def partition(sets: Any) -> str:
    columns = {
        "Set": [each.label for each in sets.sets],
        "States": [sum(last - first + 1 for first, last in each.runs) for each in sets.sets],
        "Become": [each.states or "kept" for each in sets.sets],
    }
    return table("Partition" if sets.sets else "Partition with no sets", columns)


def aggregation(result: Any) -> str:
    small = result.process
    columns = {
        "State": range(small.n_states),
        "Stands for": [
            f"{each.state_set.label.replace('-', '–')}, {_ROLES[each.role]}"
            for each in result.origins
        ],
        "Probability": small.stationary,
        _rate("Arrival rate", small.unit): small.rates,
    }
    return table(f"Aggregated {repr(small)[1:-1]}", columns)


def curve_errors(errors: Any) -> str:
    return facts("Curve errors", _errors(errors))


def reduction(result: Any) -> str:
    errors = result.errors
    rows = {"Method": result.method, **_errors(errors)}
    waits = {} if errors.mean_wait is None else {None: errors.mean_wait, **errors.percentiles}
    for level, error in waits.items():
        text = percent(error)
        if errors.simulated:
            ends = errors.percentile_intervals[level] if level else errors.mean_wait_interval
            spread = "from {} to {}".format(*map(percent, ends)) if errors.trusted else "doubtful"
            text += f" by simulation, {spread}"
        rows[f"Error in {percentile_name(level) if level else 'mean wait'}, worst of the loads"] = (
            text
        )
    return facts("Reduction", rows, notes=result.warnings) + process(result.process)


def queue(result: Any) -> str:
    rows = {
        "Load": result.load,
        "Loss probability": lambda: result.loss_probability,
        **_waits(result.wait),
        "Mean length": partial(_mean, result, "length"),
        "Method": result.method,
    }
    title = "Queue, estimated by simulation" if result.simulated else "Queue"
    return facts(title, rows, notes=getattr(result, "warnings", ()))


def multiplexer(result: Any) -> str:
    rows = {
        "Lumped states": result.n_states,
        "Load": result.load,
        "Dominant eigenvalue": lambda: result.dominant_eigenvalue,
        "Mean content": partial(_mean, result, "content"),
        "Mean wait": partial(_mean, result, "wait"),
        "Method": result.method,
    }
    return facts("Multiplexer", rows)


def simulation(run: Any) -> str:
    estimates = {name: of() for name, of in _waits(run.wait, run.unit).items()}
    estimates["Loss probability"] = run.loss_probability
    return _estimates(f"{run.customers:,} simulated arrivals", run, estimates)


def voice_simulation(run: Any) -> str:
    waits = _waits(run.voice_wait, run.unit, ", voice")
    if run.data_wait is not None:
        waits |= _waits(run.data_wait, run.unit, ", data")
    return _estimates("Simulated voice lines", run, {name: of() for name, of in waits.items()})


def voice_comparison(result: Any) -> str:
    names = sorted(result.models, key=list(_VOICE_MODELS).index)
    models, run = [result.models[name] for name in names], result.simulation
    columns = {
        "Model": ["Real lines, simulated", *(_VOICE_MODELS[name] for name in names)],
        "States": ["", *(each.process.n_states for each in models)],
        "Worst SQSD error": ["", *(percent(each.sqsd_error) for each in models)],
        "Worst dispersion error": ["", *(percent(each.dispersion_error) for each in models)],
        with_unit("Mean wait", run.unit): [
            run.wait.mean().value,
            *(each.mean_wait for each in models),
        ],
    }
    notes = [*run.warnings, *(f"No {name} model: {why}" for name, why in result.omitted.items())]
    return table(f"Models of {result.lines:,} voice lines", columns, notes=notes)


def fit(result: Any) -> str:
    rows = _likelihood(result) | {"BIC": f"{result.bic:,.2f}"}
    warnings = [text for text in result.warnings if not text.startswith(result.verdict or "\0")]
    return (
        (fit_check(result.check) if result.check else "")
        + facts("Fit", rows, notes=[*warnings, *result.notes])
        + process(result.process)
    )


def fit_check(result: Any) -> str:
    columns = {"Load": result.loads, "Trace": result.replay, "Model": result.model}
    columns["Error"] = [percent(error, signed=True) for error in result.errors]
    if result.ranges:
        columns["Simulated traces"] = result.ranges
    title = with_unit(result.figure.capitalize(), result.unit)
    return table(title, columns, notes=[result.verdict, *result.warnings, *result.notes])


def phase_type_fit(result: Any) -> str:
    found = result.distribution
    rows = {"Phases": len(found.initial), "Mean": found.mean, "Variance / mean²": found.scv}
    return facts("Phase-type fit", rows | _likelihood(result), notes=result.warnings)


def plan(result: Any) -> str:
    rows = {
        "Answer": result.value,
        "Achieved": result.achieved,
        "Load": result.load,
        "If Poisson": result.poisson,
        "Method": result.method,
    }
    return facts("Plan, estimated" if result.estimate else "Plan", rows, notes=result.warnings)


def admission(result: Any) -> str:
    outcomes = [result.now, *result.one_more]
    columns = {
        "Sources": [", ".join(map(str, each.counts)) for each in outcomes],
        "Load": [each.load for each in outcomes],
        "Probability": [each.probability for each in outcomes],
        "Fits": [fit_text(each.fits, each.sure) for each in outcomes],
        "Basis": [each.basis for each in outcomes],
    }
    return table("As given, and with one more of each class", columns, notes=result.warnings)


def admissible_region(result: Any) -> str:
    points = result.boundary
    columns = {
        "First class": [each.count for each in points],
        "Most of the second": [each.most for each in points],
        "Basis": [each.basis + ", not sure" * (not each.sure) for each in points],
    }
    return table("Admissible region", columns, notes=result.warnings)


def fit_text(fits: bool, sure: bool) -> str:
    """Whether sources meet a target, in a word or two."""
    return ("Yes" if fits else "No") if sure else "Perhaps" if fits else "Perhaps not"


def _rate(name: str, unit: str) -> str:
    return with_unit(name, per(unit))


def _errors(errors: Any) -> dict[str, str]:
    return {
        "Worst SQSD error": percent(errors.sqsd),
        "Worst dispersion error": percent(errors.dispersion),
    }


def _likelihood(result: Any) -> dict[str, object]:
    return {"Log-likelihood": f"{result.log_likelihood:,.2f}", "Converged": bool(result.converged)}


def _mean(result: Any, distribution: str) -> Any:
    return getattr(result, distribution).mean()


def _waits(wait: Any, unit: str = "", whose: str = "") -> dict[str, Any]:
    return {
        with_unit(f"Mean wait{whose}", unit): wait.mean,
        with_unit(f"Deviation of the wait{whose}", unit): wait.std,
        with_unit(f"99.9th percentile{whose}", unit): lambda: wait.ppf(0.999),
    }


def _estimates(title: str, run: Any, estimates: dict[str, Any]) -> str:
    parts = {"Estimate": "value", "From": "low", "To": "high"}
    columns = {text: [getattr(e, part) for e in estimates.values()] for text, part in parts.items()}
    heading = f"{title} at load {number(run.load)}, with 95% confidence intervals"
    return table(heading, {"Figure": list(estimates)} | columns, notes=run.warnings)
