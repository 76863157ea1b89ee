"""`mmpp-explorer reduce`: make a model smaller, and say how close the result is."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import mmpp_core as mc
from mmpp_core.formats import duration, number, percent, rate
from mmpp_views.figures import words

from .chain import chain_json, chain_table, rate_levels
from .figures import UNKNOWN
from .model import ModelName, heading, load_model
from .options import option, real, whole, with_groups
from .output import (
    AsJson,
    check_model_output,
    facts,
    print_blocks,
    print_json,
    print_written,
    table,
)
from .progress import warn, working
from .service import (
    ServiceOptions,
    choose_service,
    service_json,
    service_text,
    shorter_service_flags,
)
from .sets import PairOrder, Sets, choose_sets

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mmpp_core.reduction import Origin

_NAMES = {"original": "Original", "aggregated": "Aggregated", "tuned": "Tuned model"}

States = Annotated[
    int | None,
    option("--states", "N", "Find sets, and tune a model, of at most N states.", parser=whole),
]
Tolerance = Annotated[
    float | None,
    option(
        "--tolerance", "X", "Find the fewest states within this error: 0.01 is 1%.", parser=real
    ),
]
Queue = Annotated[
    bool, typer.Option("--queue", help="Judge by the queue too. Any service option implies it.")
]
Loads = Annotated[
    tuple[float, float] | None,
    option("--loads", "LOW HIGH", "The loads to tune for. By default, 0.75 to 0.98."),
]
Output = Annotated[
    Path | None,
    option(
        "--output",
        "FILE",
        "Save the small model, or after a search the tuned one. The ending gives the format: "
        ".json, .csv, .xlsx, .mat, .npz, .py, .m or .tex.",
    ),
]


@with_groups
def reduce(
    name: ModelName,
    *,
    sets: Sets = None,
    order: PairOrder = "high-first",
    states: States = None,
    tolerance: Tolerance = None,
    queue: Queue = False,
    timing: ServiceOptions,
    loads: Loads = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Aggregate sets of states, or find the best small model, and print the errors."""
    from mmpp_core.reduction import LOADS, reducible, reduction_errors

    searching = states is not None or tolerance is not None
    if searching and sets is not None:
        raise mc.InputError(
            "--sets gives the sets, and --states and --tolerance search for them. Give one kind."
        )
    if loads is not None and not searching:
        raise mc.InputError("--loads is for a tuned model. Add --states or --tolerance.")
    if output is not None:
        check_model_output(output, name, "model")
    model = load_model(name)
    original, service, tuned = reducible(model.source), None, None
    if queue or loads is not None or timing != ServiceOptions():
        service = choose_service(original, model.service, timing)
    warnings: list[str] = []

    def waits_of(which: str, process: "mc.MMPP") -> dict[str, float | None]:
        values, doubts = _waits(process, service)
        warnings.extend(f"{_NAMES[which]}: {text}" for text in doubts)
        return values

    try:
        waits = waits_of("original", original)
    except mc.OverloadError as error:
        raise error.offering(*shorter_service_flags(error, by_load=bool(timing.load))) from None

    loads = loads or LOADS
    if searching:
        goal: dict[str, Any] = {"states": states, "tolerance": tolerance, "service": service}
        with working("Tuning a model") as progress:
            tuned = mc.reduce(original, **goal, loads=loads, progress=progress)
        with working("Searching for sets") as progress:
            partition = mc.suggest_partition(original, **goal, order=order, progress=progress)
    else:
        partition = choose_sets(model, sets)
    result = mc.aggregate(original, partition, order=order)
    small = result.process
    errors = reduction_errors(original, small, service if searching else None, loads)

    answer: dict[str, Any] = {
        "model": model.name,
        "unit": original.unit,
        "sets": str(result.partition),
        "order": order,
        "states": {"original": original.n_states, "aggregated": small.n_states},
        "mean_rate": {"original": original.mean_rate, "aggregated": small.mean_rate},
        "errors": _errors(errors),
        "process": chain_json(small),
        "output": output and str(output),
        "origins": [{"set": o.state_set.label, "role": o.role} for o in result.origins],
    }
    chains = [chain_table("Aggregated chain", small, [_meaning(o) for o in result.origins])]
    if service is not None:
        answer["service"] = service_json(service)
        answer["load"] = original.mean_rate * service.mean
        answer["waits"] = {"original": waits, "aggregated": waits_of("aggregated", small)}
    if tuned is not None:
        best = tuned.process
        answer["states"]["tuned"], answer["mean_rate"]["tuned"] = best.n_states, best.mean_rate
        answer["tuned"] = {
            "method": tuned.method,
            "errors": _errors(tuned.errors),
            "process": chain_json(best),
        }
        if service is not None:
            answer["loads"], answer["waits"]["tuned"] = loads, waits_of("tuned", best)
        title = "Tuned model" if tuned.method == "tuned" else f"Best model, the {tuned.method}"
        chains.append(chain_table(title, best, rate_levels(best)))

    if output is not None:
        mc.write_model(small if tuned is None else tuned.process, output)

    if as_json:
        print_json(answer | {"warnings": warnings})
    else:
        print_blocks(*_summary_tables(heading(model), answer, service), *chains)
        if output is not None:
            print_written(f"{output}: the {'aggregated' if tuned is None else 'tuned'} model")
        warn(warnings)


def _errors(errors: object) -> dict[str, float]:
    found = {key: value for key, value in vars(errors).items() if isinstance(value, float)}
    return {key.replace("mean_wait", "wait_mean"): value for key, value in found.items()}


def _waits(
    process: "mc.MMPP", service: "mc.Service | None"
) -> tuple[dict[str, float | None], tuple[str, ...]]:
    """The mean wait and its 99.9th percentile, which is None if too faint, and their warnings."""
    from mmpp_core.queues import solve_queue, summarize

    if service is None:
        return {}, ()
    with working(f"Solving the queue of {process.n_states:,} states"):
        queue = solve_queue(process, service)
        summary = summarize(queue, ["wait_mean", "wait_p999"], optional=["wait_p999"])
    return summary.values, summary.warnings


def _meaning(origin: "Origin") -> str:
    label = origin.state_set.label.replace("-", "–")
    return f"{label}, {origin.role}" if origin.role in ("high", "low") else label


def _summary_tables(
    title: str, answer: dict[str, Any], service: "mc.Service | None"
) -> "list[RenderableType]":
    """The sets, the errors and the waits, from the answer's JSON."""
    from mmpp_core.queues import MEASURES

    unit, states, rates = answer["unit"], answer["states"], answer["mean_rate"]
    drift = percent(rates["aggregated"] / rates["original"] - 1, signed=True)
    figures = {
        "Sets": answer["sets"] or "none",
        "States": f"{states['original']:,} → {states['aggregated']:,}",
        "Mean rate": f"{rate(rates['aggregated'], unit)} (error {drift})",
    }
    labels = {"sqsd": words.SQSD_ERROR, "dispersion": words.DISPERSION_ERROR}
    if "loads" in answer:
        loads = "–".join(map(number, answer["loads"]))
        labels["wait_mean"] = f"Error in mean wait, worst of loads {loads}"
    blocks = []
    if "tuned" in answer:
        columns = answer["errors"], answer["tuned"]["errors"]
        rows = [[label, *(percent(c[key]) for c in columns)] for key, label in labels.items()]
        blocks.append(table("Errors", ["", *_headings(states)[1:]], rows))
    else:
        figures |= {label: percent(answer["errors"][key]) for key, label in labels.items()}
    if service is not None:
        figures["Service"] = service_text(service, unit)
        if "tuned" in answer:
            figures["Sets chosen at"] = f"load {number(answer['load'])} only"
        waits = answer["waits"]
        rows = [
            [MEASURES[key][0], *(_wait_text(waits, which, key, unit) for which in waits)]
            for key in waits["original"]
        ]
        headings = ["", *_headings(states)]
        blocks.append(table(f"The queue at load {number(answer['load'])}", headings, rows))
    return [facts(title, figures), *blocks]


def _headings(states: dict[str, int]) -> list[str]:
    return [f"{_NAMES[which]} ({count:,})" for which, count in states.items()]


def _wait_text(waits: dict[str, Any], which: str, key: str, unit: str) -> str:
    value, true = waits[which][key], waits["original"][key]
    if value is None:
        return UNKNOWN
    if which == "original" or not true:
        return duration(value, unit)
    return f"{duration(value, unit)} ({percent(value / true - 1, signed=True)})"
