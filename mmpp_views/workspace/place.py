"""Where a student stands in the lessons. It is part of the workspace's view."""

from collections.abc import Mapping
from dataclasses import dataclass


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
