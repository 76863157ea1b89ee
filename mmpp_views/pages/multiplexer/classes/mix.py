"""The classes and their link, as a workspace's `mix` describes them. Times are in ms."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.planning import MOST_CLASSES, ClassLink
from mmpp_views.pages.multiplexer.case import (
    NUMBERS,
    UNIT,
    Case,
    checked_number,
    source_of_text,
    voice_line,
)
from mmpp_views.workspace.models import label
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

PATHS = ("mix",)
KINDS = {"voice": "Voice", "on-off": "On-off", "states": "N-state"}
SIZES = {"fixed": "Fixed", "exponential": "Exponential"}
CLASS_NUMBERS = {name: NUMBERS[name] for name in ("interval", "talk", "silence")} | {
    "count": ("The number of sources", 0, 1e6),
    "on": ("The on time", 1e-6, 1e9),
    "off": ("The off time", 1e-6, 1e9),
    "peak": ("The peak rate", 1e-9, 1e9),
}
LINK_NUMBERS = ("size", "link", "data", "wait", "buffer", "share")
_LONGEST_NAME = 24


@dataclass(frozen=True)
class SourceClass:
    """Sources that are alike. The fields of the other kinds are kept, in case of a change back."""

    name: str = "Class"
    kind: str = "on-off"
    count: int = 1
    interval: float = Case.interval
    talk: float = Case.talk
    silence: float = Case.silence
    on: float = 100
    off: float = 900
    peak: float = 0.4
    """In packets a ms."""
    matrices: str = Case.matrices

    @classmethod
    def read(cls, description: object) -> "SourceClass":
        if not isinstance(description, Mapping):
            raise _damaged("classes")
        given = {f.name: description[f.name] for f in fields(cls) if f.name in description}
        each = cls(**{name: _checked(name, value) for name, value in given.items()})
        each.source  # noqa: B018, since building it checks it.
        return each

    @cached_property
    def source(self) -> mc.MMPP:
        """One of them. A voice line takes its on-off model."""
        if self.kind == "voice":
            return voice_line(self.interval, self.talk, self.silence).on_off(1)
        if self.kind == "on-off":
            return mc.on_off(1, self.on, self.off, self.peak, unit=UNIT)
        return source_of_text(self.matrices)


FIRST: list[Json] = [{"name": "Voice", "kind": "voice", "count": 60}, {"name": "Video", "count": 4}]


@dataclass(frozen=True)
class Mix:
    classes: tuple[SourceClass, ...]
    sizes: str
    case: Case
    """Holds the link and the target."""

    @classmethod
    def read(cls, description: Json) -> "Mix":
        classes, sizes = description.get("classes", FIRST), description.get("sizes", "fixed")
        if not isinstance(classes, list) or sizes not in [*SIZES]:
            raise _damaged("classes or packet sizes")
        if not 1 <= len(classes) <= MOST_CLASSES:
            raise InputError(
                f"That makes {len(classes):,} classes, and the page takes 1 to {MOST_CLASSES}. "
                + ("Remove one first." if classes else "Add another first.")
            )
        given = {
            name: description[name] for name in (*LINK_NUMBERS, "target") if name in description
        }
        case = Case.read(given | {"source": "states"})
        return cls(tuple(map(SourceClass.read, classes)), sizes, case)

    @property
    def pairs(self) -> list[tuple[mc.MAP, int]]:
        return [(each.source, each.count) for each in self.classes]

    @cached_property
    def link(self) -> ClassLink:
        traffic, kind = (
            self.case.traffic,
            mc.Deterministic if self.sizes == "fixed" else mc.Exponential,
        )
        return ClassLink.checked(self.pairs, kind(traffic.service.mean), traffic.data_rate)

    @property
    def question(self) -> dict[str, Any]:
        """The arguments of `mc.admit` and `mc.admissible_region`."""
        case, link = self.case, self.link
        bound = {"wait": case.wait} if case.goal.wait else {"buffer": case.buffer}
        traffic = {"classes": self.pairs, "service": link.service, "data_rate": link.data_rate}
        return {**traffic, "probability": case.share, **bound}


def mix_of(scene: Scene) -> Mix:
    return Mix.read(scene.workspace.mix)


def _checked(name: str, value: Any) -> Any:
    if name in CLASS_NUMBERS:
        return checked_number(value, *CLASS_NUMBERS[name], whole=name == "count")
    if not isinstance(value, str) or (name == "kind" and value not in KINDS):
        raise _damaged(f"classes' {name}")
    if name == "name" and not (value := label(value, _LONGEST_NAME)):
        raise InputError("A class needs a name. Give it one, such as Video.")
    return value


def _damaged(what: str) -> InputError:
    return InputError(f"The work is damaged: the multiplexer's {what} cannot be read.")
