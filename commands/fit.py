"""`mmpp-explorer fit`: an MMPP or a MAP from a trace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import typer

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.formats import duration, number, percent, rate, with_unit
from mmpp_views.figures import words

from .chain import chain_json, model_table
from .options import option, real, whole_within, with_groups
from .output import (
    AsJson,
    check_model_output,
    facts,
    print_blocks,
    print_json,
    print_written,
    table,
)
from .progress import remark, warn, working
from .reading import ReadingOptions, TraceFile, load_reading
from .service import Phases, ServiceColumn, ServiceOptions, Shape, choose_service
from .verdict import check_blocks, check_json

if TYPE_CHECKING:
    from mmpp_core import MAP, Trace
    from mmpp_core.fitting import Fit

_WINDOWS = 6


States = Annotated[
    str | None,
    option(
        "--states",
        "N",
        "How many states, or bic to choose by BIC. By default 3, or by the queue as few as match.",
    ),
]
Structure = Annotated[
    Literal["general", "birth-death", "map"],
    typer.Option(
        "--structure", help="Which transitions the chain has. With map, an arrival may be one."
    ),
]
Method = Annotated[
    Literal["likelihood", "dispersion", "queue"],
    typer.Option("--method", help="What the fit follows."),
]
Seed = Annotated[int, option("--seed", "N", "The seed of the starts.", parser=whole_within(0))]
Output = Annotated[Path | None, option("--output", "FILE", "Write the model, such as model.json.")]
Kind = Annotated[
    Literal["deterministic", "exponential", "erlang", "gamma"] | None,
    typer.Option(
        "--service",
        help="The service by which the fit is judged. By default, the trace's or else exponential.",
    ),
]
Loads = Annotated[
    tuple[float, float] | None,
    option("--loads", "LOW HIGH", "The loads at which it is judged. By default, 0.3 to 0.85."),
]
Percentile = Annotated[
    float | None,
    option("--percentile", "P", "Judge by this percentile of the wait, such as 0.99.", parser=real),
]


class QueueOptions(NamedTuple):
    """The queue by which a fit is judged, and which a fit by the queue follows."""

    service: Kind = None
    phases: Phases = None
    shape: Shape = None
    service_column: ServiceColumn = None
    loads: Loads = None
    percentile: Percentile = None

    def arguments(self, trace: "Trace") -> dict[str, Any]:
        """For `fit_mmpp` and `fit_map`."""
        given: dict[str, Any] = {"loads": self.loads, "percentile": self.percentile}
        timing = ServiceOptions(self.service, phases=self.phases, shape=self.shape)
        if timing != ServiceOptions():
            if self.service_column is not None:
                raise InputError(
                    "--service-column gives the service times, so leave out --service, --phases "
                    "and --shape."
                )
            given["service"] = choose_service(trace, mc.Exponential(1.0), timing)
        return {name: value for name, value in given.items() if value is not None}


@with_groups
def fit(
    file: TraceFile,
    *,
    states: States = None,
    structure: Structure = "general",
    method: Method = "likelihood",
    seed: Seed = 0,
    output: Output = None,
    judged: QueueOptions,
    reading: ReadingOptions,
    as_json: AsJson = False,
) -> None:
    """Fit an MMPP or a MAP to timestamps, gaps or counts, and judge it by its waits."""
    from mmpp_core.fitting import too_regular

    size = _size(states, method)
    if structure == "map" and method != "likelihood":
        raise InputError("--structure map needs --method likelihood. Leave --method out.")
    if output is not None:
        check_model_output(output, file, "trace")
    read, services = load_reading(file, reading, judged.service_column)
    trace = read.trace
    choices: dict[str, Any] = {"structure": structure, "method": method, "seed": seed}
    queue = judged.arguments(trace)
    with working("Fitting") as progress:
        result: Fit[MAP] = (
            mc.fit_map(trace, size, seed=seed, progress=progress, **queue)
            if structure == "map"
            else mc.fit_mmpp(trace, size, progress=progress, **choices, **queue)
        )
    if output is not None:
        mc.write_model(result.process, output)
        if output.suffix.lower() != ".json":
            remark(f"{output.name} holds the rates alone. Only a .json file keeps the verdict.")
    found = _answer(trace, result, method)
    answer = {"file": file, **choices, **found, "output": output and str(output)}
    answer["trace"] |= {"service_columns": services, "recipe": read.recipe}
    answer["trace"] |= {"rows_used": read.rows_used, "left_out": read.left_out}
    if as_json:
        print_json(answer)
    else:
        _print_tables(answer, result)
        offer = structure != "map" and too_regular(trace)
        warn((*answer["warnings"], *["For so regular a trace, use --structure map."] * offer))
        if result.verdict and result.verdict.poor and method != "queue" and not too_regular(trace):
            remark("To fit by the queue, give --method queue.")


def _size(text: str | None, method: Method) -> int | Literal["bic"] | None:
    from mmpp_core.checks import quoted
    from mmpp_core.limits import MAX_FIT_STATES

    if text is None:
        return None if method == "queue" else 3
    if text.strip().lower() == "bic":
        if method != "likelihood":
            raise InputError("--states bic needs --method likelihood. Give a number of states.")
        return "bic"
    try:
        return int(whole_within(1, MAX_FIT_STATES)(text))
    except typer.BadParameter:
        raise InputError(
            f"--states is {quoted(text)}, but it must be bic, or a whole number from 1 to "
            f"{MAX_FIT_STATES}."
        ) from None


def _answer(trace: "Trace", result: "Fit[MAP]", method: str) -> dict[str, Any]:
    from mmpp_core.fitting import dispersion_error

    error, bins = dispersion_error(result.process, trace, method), None
    if not trace.has_times:
        bins = {"count": len(trace.counts), "observed": trace.observed.sum(), "width": trace.width}
    return {
        **check_json(result.check),
        "unit": trace.unit,
        "trace": {
            "events": trace.n_events,
            "duration": trace.duration,
            "mean_rate": trace.mean_rate,
            "bins": bins,
            "notes": trace.notes,
        },
        **_score(result),
        "mean_rate": result.process.mean_rate,
        "process": chain_json(result.process),
        "candidates": [_score(candidate) for candidate in result.candidates],
        "dispersion": _dispersions(trace, result),
        "errors": {"dispersion": error and error.worst},
        "notes": result.notes,
        "warnings": [each.replace("with hours", "with --hours") for each in result.warnings],
    }


def _score(result: "Fit[MAP]") -> dict[str, Any]:
    return {
        "states": result.process.n_states,
        "log_likelihood": result.log_likelihood,
        "bic": result.bic,
        "converged": result.converged,
    }


def _dispersions(trace: "Trace", result: "Fit[MAP]") -> dict[str, Any] | None:
    """The trace's curve beside the model's, unless the trace is too short to have one."""

    try:
        grid = mc.curve_grid(trace).times
    except InputError:
        return None
    times = grid[sorted({(len(grid) - 1) * k // (_WINDOWS - 1) for k in range(_WINDOWS)})]
    model = mc.dispersion(result.process, times)
    return {"times": times, "trace": mc.dispersion(trace, times), "model": model}


def _print_tables(answer: dict[str, Any], result: "Fit[MAP]") -> None:
    """The verdict, what was read, the model, the sizes that were tried, and the two dispersions."""
    trace, unit, process = answer["trace"], answer["unit"], result.process
    read = {"Events": f"{trace['events']:,}"}
    if bins := trace["bins"]:
        read["Bins observed"] = f"{bins['observed']:,} of {bins['count']:,}"
    read[words.DURATION] = duration(trace["duration"], unit)
    read["Mean rate"] = rate(trace["mean_rate"], unit)
    read |= _notes((*trace["notes"], *_service_hint(trace["service_columns"])))
    fitted = {
        "States": str(process.n_states),
        "Mean rate": rate(process.mean_rate, unit),
        "Log-likelihood": f"{result.log_likelihood:,.2f}",
        "BIC": f"{result.bic:,.2f}",
        "Converged": "yes" if result.converged else "no",
    }
    if (error := answer["errors"]["dispersion"]) is not None:
        fitted[words.DISPERSION_ERROR] = percent(error)
    notes = (*result.notes, *(result.check.notes if result.check else ()))
    blocks = [
        *check_blocks(result.check),
        facts(answer["file"], read),
        facts("Recipe", trace["recipe"]),
        facts(f"Fit by {answer['method']}", fitted | _notes(notes)),
        model_table("Fitted MMPP" if isinstance(process, mc.MMPP) else "Fitted MAP", process),
    ]
    if result.candidates:
        sizes = (
            [str(one.process.n_states), f"{one.log_likelihood:,.2f}", f"{one.bic:,.2f}"]
            for one in result.candidates
        )
        blocks.append(table("Sizes tried", ["States", "Log-likelihood", "BIC"], sizes))
    if curves := answer["dispersion"]:
        headings = [with_unit(words.WINDOW, unit), "Trace", "Fitted model"]
        rows = zip(*(map(number, values) for values in curves.values()), strict=True)
        blocks.append(table(words.DISPERSION, headings, rows))
    print_blocks(*blocks)
    if answer["output"]:
        print_written(answer["output"])


def _service_hint(columns: list[str]) -> list[str]:
    names = " or ".join(map(repr, columns))
    hint = f"Service times may be in {names}: give this file to queue as --service-times."
    return [hint] if columns else []


def _notes(notes: tuple[str, ...]) -> dict[str, str]:
    return {"Notes": "\n".join(notes)} if notes else {}
