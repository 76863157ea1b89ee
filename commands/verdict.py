"""How a fitted model's waits compare with its trace's, as the subcommands say it."""

from typing import TYPE_CHECKING, Any

from mmpp_core.formats import number, percent, with_unit

from .output import facts, table

if TYPE_CHECKING:
    from rich.console import RenderableType

    from mmpp_core.fitting import FitCheck

_COLUMNS = ("loads", "replay", "model", "errors", "low", "high")


def verdict_blocks(verdict: str | None) -> "list[RenderableType]":
    """The verdict under its heading, if there is one."""
    return [facts("Verdict on the fit", {"Waits": verdict})] if verdict else []


def check_blocks(check: "FitCheck | None") -> "list[RenderableType]":
    """The verdict, and the table by load that it rests on."""
    if check is None:
        return []
    columns = {
        "Load": map(number, check.loads),
        "Trace": map(number, check.replay),
        "Model": map(number, check.model),
        "Error": (percent(error, signed=True) for error in check.errors),
        **({"Simulated traces": iter(check.ranges)} if check.ranges else {}),
    }
    title = with_unit(f"{check.figure.capitalize()} by load", check.unit)
    return [
        *verdict_blocks(check.verdict),
        table(title, list(columns), zip(*columns.values(), strict=True)),
    ]


def check_json(check: "FitCheck | None") -> dict[str, Any]:
    """The keys `verdict` and `check`, which are null if the waits could not be compared."""
    if check is None:
        return {"verdict": None, "check": None}
    figures = {name: getattr(check, name) for name in ("percentile", *_COLUMNS, "notes")}
    return {"verdict": check.verdict, "check": {"poor": check.verdict.poor, **figures}}
