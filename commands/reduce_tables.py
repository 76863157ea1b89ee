"""The answer of `mmpp-explorer reduce`, from its JSON into tables."""

from typing import TYPE_CHECKING, Any

from mmpp_views.figures import words
from mmpp_views.figures.formats import duration, number, percent, rate

from .figures import FIGURES, UNKNOWN
from .output import facts, table
from .service import service_text

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mmpp_core import Service

_NAMES = {"original": "Original", "aggregated": "Aggregated", "tuned": "Tuned model"}


def summary(
    title: str, answer: dict[str, Any], service: "Service | None"
) -> "list[RenderableType]":
    """The sets, the errors and the waits."""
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
            [FIGURES[key][0], *(_wait_text(waits, which, key, unit) for which in waits)]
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
