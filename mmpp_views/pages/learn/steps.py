"""What a lesson is made of, and the checks that lessons share."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal

from mmpp_views.figures.base import Figure
from mmpp_views.pages.aggregate.scorecard import Score
from mmpp_views.workspace.scene import Scene


@dataclass(frozen=True)
class Slider:
    label: str
    low: float
    high: float
    step: float
    start: float

    def snapped(self, value: float) -> float:
        """The nearest stop. Stops are few, so a class shares what is computed for each.

        >>> Slider("Swing", 0, 1, 0.05, 0).snapped(0.149)
        0.15
        """
        stops = round((min(max(value, self.low), self.high) - self.low) / self.step)
        return round(float(self.low + stops * self.step), 9)


@dataclass(frozen=True)
class Attempt:
    """What the student has done: the work, the slider's value and the number typed."""

    scene: Scene
    slider: float = 0.0
    typed: float = 0.0


@dataclass(frozen=True)
class Display:
    readings: Sequence[Score]
    figures: Sequence[tuple[str, Figure]]
    """Each with its title."""

    @property
    def cells(self) -> dict[str, tuple[str, str]]:
        """The text and class of each reading, by a key of its own."""
        return {f"reading{k}": (text, style) for k, (_, text, style) in enumerate(self.readings)}


Check = Callable[[Attempt], str]
"""Gives a hint, or "" if the attempt is right."""


@dataclass(frozen=True)
class Step:
    name: str
    """Progress is stored under it, so it never changes."""
    title: str
    text: str
    """Markdown with TeX, as are the task and the moral."""
    task: str
    check: Check
    moral: str | Callable[[Attempt], str]
    """What a right answer is told."""
    show: Callable[[Attempt], Display] | None = None
    slider: Slider | None = None
    asks: str = ""
    """The label of the number to type, if there is one."""
    units: Sequence[str] = ()
    """The ways to write its unit, which may follow it."""
    sets: str = ""
    """Those that the step starts from, if its lesson has an example."""


Stage = Literal["plots", "excision", "workbench"]


@dataclass(frozen=True)
class Lesson:
    label: str
    title: str
    stage: Stage
    steps: Sequence[Step]
    example: str = ""
    """The model that it opens. A lesson without one has no sets."""
    scored: bool = False
    """Whether the student's fewest states are kept."""


def near(value: float, wanted: float, *, low: str, high: str, within: float = 0.02) -> str:
    """The hint for a value that is too `low` or too `high`."""
    if abs(value - wanted) <= within * abs(wanted):
        return ""
    return low if value < wanted else high


def last_that(
    holds: Callable[[float], bool], value: float, step: float, *, fails: str, spare: str
) -> str:
    """The hint unless `value` holds and one `step` further does not."""
    if not holds(value):
        return fails
    return spare if holds(round(value + step, 9)) else ""
