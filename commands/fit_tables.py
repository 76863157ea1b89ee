"""The answer of `mmpp-explorer fit`, from its JSON into tables."""

from typing import TYPE_CHECKING, Any

from mmpp_views.figures import words
from mmpp_views.figures.formats import duration, number, per, percent, rate, with_unit

from .chain import chain_table, moves_text, rate_levels
from .output import facts, print_blocks, print_written, table

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mmpp_core import MAP
    from mmpp_core.fitting import Fit

_RARE = 1e-6


def print_tables(answer: dict[str, Any], result: "Fit[MAP]") -> None:
    """What was read, the model, the sizes that were tried, and the two dispersions."""
    trace, unit, process = answer["trace"], answer["unit"], result.process
    read = {"Events": f"{trace['events']:,}"}
    if bins := trace["bins"]:
        read["Bins observed"] = f"{bins['observed']:,} of {bins['count']:,}"
    read[words.DURATION] = duration(trace["duration"], unit)
    read["Mean rate"] = rate(trace["mean_rate"], unit)
    figures = {
        "States": str(process.n_states),
        "Mean rate": rate(process.mean_rate, unit),
        "Log-likelihood": f"{result.log_likelihood:,.2f}",
        "BIC": f"{result.bic:,.2f}",
        "Converged": "yes" if result.converged else "no",
    }
    if (error := answer["errors"]["dispersion"]) is not None:
        figures[words.DISPERSION_ERROR] = percent(error)
    blocks = [
        facts(
            answer["file"],
            read | _notes((*trace["notes"], *_service_hint(trace["service_columns"]))),
        ),
        facts(f"Fit by {answer['method']}", figures | _notes(result.notes)),
        _process_table(process),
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


def _process_table(process: "MAP") -> "RenderableType":
    from mmpp_core import MMPP

    if isinstance(process, MMPP):
        return chain_table("Fitted MMPP", process, rate_levels(process))

    rows = (
        [
            str(i),
            number(share),
            *(moves_text(d[i], -_RARE * process.d0[i, i]) for d in (process.d0, process.d1)),
        ]
        for i, share in enumerate(process.stationary)
    )
    headings = ["State", words.PROBABILITY, "Silent moves", "Moves with an arrival"]
    return table(f"Fitted MAP (rates {per(process.unit)})", headings, rows)
