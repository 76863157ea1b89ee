"""How the page shows its simulations: a run that the library warns of has no intervals."""

from collections.abc import Mapping, Sequence

from mmpp_core.simulation import Estimate


def shown(estimate: Estimate, warnings: Sequence[str]) -> tuple[float, float | None, float | None]:
    """The value, with the ends of its interval if its run has no `warnings`."""
    if warnings:
        return estimate.value, None, None
    return estimate.value, estimate.low, estimate.high


def by_run(doubts: Mapping[str, Sequence[str]]) -> list[str]:
    """Each warning once, after the names of the runs that it is for, such as "130 lines"."""
    runs: dict[str, list[str]] = {}
    for name, warnings in doubts.items():
        for warning in warnings:
            runs.setdefault(warning, []).append(name)
    return [f"At {', '.join(names)}: {warning}" for warning, names in runs.items()]
