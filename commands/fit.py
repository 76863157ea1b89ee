"""`mmpp-explorer fit`: an MMPP or a MAP from a trace."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from .chain import chain_json
from .destination import check_model_output
from .fit_tables import print_tables
from .numbers import whole_within
from .options import with_groups
from .output import AsJson, print_json
from .progress import warn, working
from .reading import ReadingOptions, TraceFile, load_trace

if TYPE_CHECKING:
    from mmpp_core import MAP, Trace
    from mmpp_core.fitting import Fit

_WINDOWS = 6


States = Annotated[
    str, typer.Option("--states", metavar="N", help="How many states, or bic to choose by BIC.")
]
Structure = Annotated[
    Literal["general", "birth-death", "map"],
    typer.Option(
        "--structure", help="Which transitions the chain has. With map, an arrival may be one."
    ),
]
Method = Annotated[
    Literal["likelihood", "dispersion"], typer.Option("--method", help="What the fit follows.")
]
Seed = Annotated[
    int,
    typer.Option("--seed", metavar="N", parser=whole_within(0), help="The seed of the starts."),
]
Output = Annotated[
    Path | None,
    typer.Option("--output", metavar="FILE", help="Write the model, such as model.json."),
]


@with_groups
def fit(
    file: TraceFile,
    *,
    states: States = "3",
    structure: Structure = "general",
    method: Method = "likelihood",
    seed: Seed = 0,
    output: Output = None,
    reading: ReadingOptions,
    as_json: AsJson = False,
) -> None:
    """Fit an MMPP or a MAP to a file of timestamps, gaps or counts."""
    import mmpp_core as mc
    from mmpp_core.fitting import too_regular

    size = _size(states, method)
    if structure == "map" and method == "dispersion":
        raise mc.InputError("--structure map needs --method likelihood. Leave --method out.")
    if output is not None:
        check_model_output(output, file, "trace")
    trace, services = load_trace(file, reading)
    choices: dict[str, Any] = {"structure": structure, "method": method, "seed": seed}
    with working("Fitting") as progress:
        result: Fit[MAP] = (
            mc.fit_map(trace, size, seed=seed, progress=progress)
            if structure == "map"
            else mc.fit_mmpp(trace, size, progress=progress, **choices)
        )
    if output is not None:
        mc.write_model(result.process, output)
    found = _answer(trace, result, method)
    answer = {"file": file, **choices, **found, "output": output and str(output)}
    answer["trace"]["service_columns"] = services
    if as_json:
        print_json(answer)
    else:
        print_tables(answer, result)
        offer = structure != "map" and too_regular(trace)
        warn((*answer["warnings"], *["For so regular a trace, use --structure map."] * offer))


def _size(text: str, method: Method) -> int | Literal["bic"]:
    from mmpp_core.checks import quoted
    from mmpp_core.errors import InputError
    from mmpp_core.limits import MAX_FIT_STATES

    if text.strip().lower() == "bic":
        if method == "dispersion":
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
        "process": _process_json(result.process),
        "candidates": [_score(candidate) for candidate in result.candidates],
        "dispersion": _dispersions(trace, result),
        "errors": {"dispersion": error and error.worst},
        "notes": result.notes,
        "warnings": [*result.warnings, *([error.caution] if error and error.caution else [])],
    }


def _process_json(process: "MAP") -> dict[str, Any]:
    from mmpp_core import MMPP

    if isinstance(process, MMPP):
        return chain_json(process)
    return {"d0": process.d0, "d1": process.d1, "stationary": process.stationary}


def _score(result: "Fit[MAP]") -> dict[str, Any]:
    return {
        "states": result.process.n_states,
        "log_likelihood": result.log_likelihood,
        "bic": result.bic,
        "converged": result.converged,
    }


def _dispersions(trace: "Trace", result: "Fit[MAP]") -> dict[str, Any] | None:
    """The trace's curve beside the model's, unless the trace is too short to have one."""
    from mmpp_core.descriptors import curve_grid, dispersion
    from mmpp_core.errors import InputError

    try:
        grid = curve_grid(trace).times
    except InputError:
        return None
    times = grid[sorted({(len(grid) - 1) * k // (_WINDOWS - 1) for k in range(_WINDOWS)})]
    model = dispersion(result.process, times)
    return {"times": times, "trace": dispersion(trace, times), "model": model}
