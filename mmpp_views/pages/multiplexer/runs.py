"""The page's simulations: how long they are, and no intervals for one that is warned of."""

from collections.abc import Mapping, Sequence

from mmpp_core.simulation import Estimate
from mmpp_views.figures.words import RUN_LENGTH
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import CUSTOMERS

LENGTH = "view.packets"
"""Where the workspace holds the length of a run."""


def packets_of(scene: Scene) -> int:
    return CUSTOMERS[scene.view.packets]


def lengthening(scene: Scene) -> str:
    """What the page does about a run that is warned of, and what the user can."""
    remedy = f"Choose more in “{RUN_LENGTH}”."
    if scene.view.packets == [*CUSTOMERS][-1]:
        remedy = "The page has no longer one, but the library's simulations take 10 billion."
    return f"Such a run is shown without intervals. {remedy}"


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
