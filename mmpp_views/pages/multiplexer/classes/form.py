"""The form for the classes. It shows one class at a time, and the link and the target."""

from dataclasses import asdict
from itertools import count

from mmpp_views.pages.multiplexer.classes.mix import (
    CLASS_NUMBERS,
    FIRST,
    KINDS,
    LINK_NUMBERS,
    Mix,
    SourceClass,
    mix_of,
)
from mmpp_views.pages.multiplexer.form import form_texts as case_texts
from mmpp_views.pages.multiplexer.form import header_matrices, number_text, read_field
from mmpp_views.pages.multiplexer.presets import HEADER
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

CHOSEN = "view.source_class"
"""Where the workspace holds the index of the class that the form shows."""
FIELDS = ("name", *CLASS_NUMBERS, "matrices", *LINK_NUMBERS)
PICKED = ("chosen", "add", "kind", "sizes", "target")
NEW = {
    "voice": "Voice lines",
    "on-off": "On-off sources",
    "states": "N-state sources",
    HEADER: "The model in the header",
}
REMOVE = "remove"
"""The Remove button picks this from "add", so that it takes its turn after any typed text."""
_OF_KIND = {
    "voice": ("interval", "talk", "silence"),
    "on-off": ("on", "off", "peak"),
    "states": ("matrices",),
}


def chosen(scene: Scene) -> int:
    """Undo can take away the class that was chosen."""
    last = len(scene.workspace.mix.get("classes", FIRST)) - 1
    return max(min(scene.view.source_class, last), 0)


def class_list(mix: Mix) -> list[Json]:
    """The options of the list of classes."""
    return [
        {"value": str(k), "label": f"{k + 1}. {each.name}"} for k, each in enumerate(mix.classes)
    ]


def texts(scene: Scene) -> dict[str, str]:
    mix, index = mix_of(scene), chosen(scene)
    link = case_texts(mix.case)
    own = {
        name: number_text(value) if name in CLASS_NUMBERS else value
        for name, value in asdict(mix.classes[index]).items()
    }
    picked = {"chosen": str(index), "add": "", "sizes": mix.sizes}
    return own | picked | {name: link[name] for name in (*LINK_NUMBERS, "target")}


def hidden(scene: Scene) -> dict[str, bool]:
    """The controls that some classes or targets do without, and whether this one does."""
    mix = mix_of(scene)
    own, wait = mix.classes[chosen(scene)].kind, mix.case.target == "wait"
    by_kind = {name: kind != own for kind, names in _OF_KIND.items() for name in names}
    return by_kind | {"wait": not wait, "buffer": wait}


def changes(name: str, text: str, scene: Scene) -> Json:
    """What `text` in a control changes in the workspace."""
    if name == "chosen":
        return {CHOSEN: int(text)} if text.isdecimal() else {}
    if name in (*LINK_NUMBERS, "sizes", "target"):
        return {f"mix.{name}": read_field(name, text, numeric=name in LINK_NUMBERS)}
    classes, index = list(scene.workspace.mix.get("classes", FIRST)), chosen(scene)
    if name != "add":
        value = read_field(name, text, numeric=name in CLASS_NUMBERS)
        classes[index] = classes[index] | {name: value}
        return {"mix.classes": classes}
    if text == REMOVE:
        del classes[index]
        index = min(index, len(classes) - 1)
    elif text in NEW:
        index = len(classes)
        classes.append(_new_class(text, scene))
    Mix.read({"classes": classes})
    return {"mix.classes": classes, CHOSEN: index}


def _new_class(kind: str, scene: Scene) -> Json:
    taken = {each.name for each in mix_of(scene).classes}
    names = (f"Class {k}" for k in count(len(mix_of(scene).classes) + 1))
    new = {"name": next(name for name in names if name not in taken), "kind": kind}
    return new | {"kind": "states", "matrices": header_matrices(scene)} if kind == HEADER else new


def check(scene: Scene) -> None:
    """Refuse fields that are out of range, or do not go together."""
    mix_of(scene)
    for each in scene.workspace.mix.get("classes", ()):
        for kind in KINDS:  # The fields that are hidden now may be chosen later.
            SourceClass.read(each | {"kind": kind})
