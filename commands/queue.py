"""`mmpp-explorer queue`: the queue that a model feeds, and beside it that of its reduction."""

import math
from dataclasses import replace
from typing import Annotated, Any

import mmpp_core as mc
from mmpp_core.formats import percent

from .figures import DOUBT_NOTE, LENGTHEN, measure_text
from .model import ModelName, heading, load_model
from .options import option, with_groups
from .output import AsJson, facts, print_blocks, print_json, table
from .progress import remark, warn, working
from .service import ServiceOptions
from .sets import PairOrder, choose_sets
from .station import (
    Arrivals,
    Seed,
    StationOptions,
    choose_station,
    remedies,
    station_facts,
    station_json,
)
from .verdict import verdict_blocks

Sets = Annotated[
    str | None,
    option(
        "--sets",
        "TEXT",
        "Also solve the reduction by these sets, such as '0-39:1, 40-82:2'. "
        "'example' takes the example's.",
    ),
]


@with_groups
def queue(
    name: ModelName,
    *,
    timing: ServiceOptions,
    room: StationOptions,
    sets: Sets = None,
    order: PairOrder = "high-first",
    seed: Seed = 0,
    arrivals: Arrivals = None,
    as_json: AsJson = False,
) -> None:
    """Solve the queue that a model feeds, and print its waits, length and loss."""
    from mmpp_core.queues import MEASURES, summarize

    model = load_model(name)
    unit, partition = model.source.unit, None
    station = choose_station(model.source, model.service, timing, room)
    station = replace(station, customers=arrivals or station.customers)
    results: dict[str, Any] = {}
    sources: dict[str, mc.MAP] = {"original": model.source}
    if sets is not None:
        reduction = mc.aggregate(model.source, choose_sets(model, sets), order=order)
        sources["aggregated"], partition = reduction.process, str(reduction.partition)
    for key, source in sources.items():
        with working(f"Solving the queue of {source.n_states:,} states"):
            try:
                solved = station.solve(source, seed=seed)
            except mc.OverloadError as error:
                raise error.offering(*remedies(station, error)) from None
            summary = summarize(solved, MEASURES, optional=MEASURES)
            how = {name: getattr(solved, name) for name in ("method", "simulated", "residual")}
        results[key] = {
            "states": source.n_states,
            **how,
            **summary.values,
            "warnings": summary.warnings,
            "trusted": summary.trusted,
        }
    original, small = results["original"], results.get("aggregated")
    errors = {key: _error(original[key], small[key]) for key in MEASURES} if small else {}

    if as_json:
        comparison = {"sets": partition, "order": order, "errors": errors} if small else {}
        about = {"model": model.name, "verdict": model.source.verdict, "unit": unit}
        print_json({**about, **station_json(station), **results, **comparison})
        return
    setting = station_facts(station, unit)
    setting["Method"] = ", ".join(dict.fromkeys(result["method"] for result in results.values()))
    if small:
        setting["Sets"] = partition or "none"
    headings = ["", *(f"{key.title()} ({result['states']:,})" for key, result in results.items())]
    rows = [
        [label, *(_text(key, result, unit, station.capacity) for result in results.values())]
        for key, (label, _) in MEASURES.items()
    ]
    trusted = all(result["trusted"] for result in results.values())
    if small and trusted:
        headings.append("Error")
        for row, share in zip(rows, errors.values(), strict=True):
            row.append("" if share is None else percent(share, signed=True))
    simulated = any(result["simulated"] for result in results.values())
    title = "Steady state, estimated by simulation" if simulated else "Steady state"
    figures = (
        table(title, headings, rows) if small else facts(title, {row[0]: row[1] for row in rows})
    )
    print_blocks(facts(heading(model), setting), figures, *verdict_blocks(model.source.verdict))
    warn(dict.fromkeys(warning for result in results.values() for warning in result["warnings"]))
    if not trusted:
        remark(f"{DOUBT_NOTE} {LENGTHEN}")


def _text(name: str, result: dict[str, Any], unit: str, capacity: int | None) -> str:
    if name == "loss_probability" and not capacity:
        return measure_text(name, result[name], unit)  # It is 0, whatever the run.
    run = {key: result[key] for key in ("simulated", "trusted")}
    return measure_text(name, result[name], unit, **run)


def _error(original: float | None, aggregated: float | None) -> float | None:
    if original is None or aggregated is None or not math.isfinite(original + aggregated):
        return None
    if original == aggregated:
        return 0.0
    return aggregated / original - 1 if original else None
