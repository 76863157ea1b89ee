"""What the workspace's view holds for the Burstiness and Learn pages.

The Burstiness page's lengths of time are in mean gaps, so that they suit any model and unit.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

PATH = "view.burstiness"
MOST_RUN = 12
MOST_SEED = 10**9


class Kind(NamedTuple):
    """A transformation: the setting that its slider moves, and the titles of its two plots."""

    label: str
    slider: str
    noun: str
    titles: tuple[str, str]


KINDS = {
    "poissonify": Kind(
        "Local poissonification",
        "window",
        "window",
        ("Dispersion, before and after", "Distance from Poisson, round by round"),
    ),
    "mark": Kind(
        "Selective marking", "pause", "gap", ("Mean run of marks", "Share of arrivals marked")
    ),
    "compete": Kind(
        "Competition for runs", "spacing", "gap", ("Chance of winning", "Mean duration of a race")
    ),
    "clocks": Kind(
        "Clocks", "life", "lifetime", ("Peakedness", "Chance that the last clock still runs")
    ),
}
CHOICES = {
    "source": {"model": "The model", "trace": "The trace"},
    "events": {"10000": "10,000", "100000": "100,000", "1000000": "1 million"},
    "kind": {name: kind.label for name, kind in KINDS.items()},
    "rival": {"poisson": "A Poisson rival", "grid": "A regular rival"},
    "lifetime": {"exponential": "Exponential", "fixed": "Fixed"},
}
DECADES: dict[str, tuple[float, float]] = {
    "window": (-1, 3),
    "pause": (-1, 1),
    "spacing": (-0.5, 1),
    "life": (-1, 3),
}
"""The range of each length of time, which is held as a power of ten."""
WHOLE = {"run": (1, MOST_RUN), "rival_run": (1, MOST_RUN), "seed": (0, MOST_SEED)}


@dataclass(frozen=True)
class Settings:
    """A length that is None has not been set, and follows the source: see `opening.py`."""

    source: str = "model"
    events: str = "100000"
    seed: int = 0
    span: tuple[float, float] | None = None
    """The stretch in view."""
    span_gap: float | None = None
    """The mean gap of the source that it was set on."""
    kind: str = "poissonify"
    window: float | None = None
    pause: float = 0.0
    """The mean gap of the Poisson stream that marks."""
    spacing: float = 0.0
    """That of the rival in a race."""
    run: int = 3
    rival_run: int = 3
    rival: str = "poisson"
    life: float | None = None
    lifetime: str = "exponential"

    @classmethod
    def read(cls, value: object) -> "Settings":
        """Whatever is amiss falls back to its default."""
        given = value if isinstance(value, Mapping) else {}
        kept: dict[str, Any] = {
            name: given[name] for name, labels in CHOICES.items() if given.get(name) in [*labels]
        }
        for ranges, kinds in ((DECADES, (int, float)), (WHOLE, (int,))):
            for name, (low, high) in ranges.items():
                if type(given.get(name)) in kinds and low <= given[name] <= high:
                    kept[name] = given[name]
        match given.get("span"):
            case [int() | float() as start, int() | float() as end] if 0 <= start < end <= 1e12:
                kept["span"] = (float(start), float(end))
        if type(given.get("span_gap")) in (int, float):
            kept["span_gap"] = given["span_gap"]
        return cls(**kept)

    def span_at(self, gap: float) -> tuple[float, float] | None:
        """The stretch in view for a source with this mean gap. Another source's does not count."""
        return self.span if self.span_gap in (None, gap) else None


def paths(*names: str) -> tuple[str, ...]:
    """Where the workspace holds these settings."""
    return tuple(f"{PATH}.{name}" for name in names)


@dataclass(frozen=True)
class Place:
    step: str = ""
    """A step's name. Any other text means the first step."""
    slider: float = 0.0

    @classmethod
    def read(cls, value: object) -> "Place":
        given = value if isinstance(value, Mapping) else {}
        step, slider = given.get("step"), given.get("slider")
        usable = isinstance(slider, int | float) and abs(slider) < 1e9
        return cls(step if isinstance(step, str) else "", float(slider or 0) if usable else 0.0)
