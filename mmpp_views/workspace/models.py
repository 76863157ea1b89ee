"""The model that a workspace describes.

A description is one of

- {"kind": "example", "name"}
- {"kind": "on-off", "title", "lines", "mean_on", "mean_off", "peak_rate", "unit"}
- {"kind": "item", "title", "item"}, where the item's text is the model's JSON.
"""

import json
from dataclasses import dataclass

import mmpp_core as mc
from mmpp_core.errors import InputError
from mmpp_core.files import model_from_json, model_to_json
from mmpp_core.models import narrowest
from mmpp_views.workspace.caching import footprint, shared_cache
from mmpp_views.workspace.items import item_text, keep_item
from mmpp_views.workspace.state import Json

MAX_TITLE = 60
MAX_UNIT = 16
ON_OFF_NUMBERS = ("lines", "mean_on", "mean_off", "peak_rate")


@dataclass(frozen=True)
class Model:
    title: str
    """May be a user's text, and so may the process's unit."""
    process: mc.MAP
    service: mc.Service | None = None
    """An example's own."""


def load_model(description: Json) -> Model:
    return _load(json.dumps(description, sort_keys=True))


def describe_item(title: str, process: mc.MAP) -> tuple[Json, dict[str, str]]:
    """The description of `process`, and the items that the browser has to keep for it."""
    text = model_to_json(process)
    key = keep_item(text)
    return {"kind": "item", "title": title, "item": key}, {key: text}


def modulated(process: mc.MAP | mc.Superposition) -> mc.MMPP:
    """`process` in its most specific class, for a page that needs an MMPP."""
    process = narrowest(process)
    if not isinstance(process, mc.MMPP):
        raise InputError(
            "This needs an MMPP, and the model is a MAP whose arrivals change its state. "
            "Its curves and its queue need none."
        )
    return process


def poor_fit(process: mc.MAP) -> list[str]:
    """The warning, if any, that a model brings from its fit to a trace."""
    verdict = process.verdict
    return [f"The model is a poor fit to its trace. {verdict}"] if verdict and verdict.poor else []


def label(text: str, longest: int) -> str:
    """A user's name or unit, as one line of printable characters."""
    if len(text) > longest:
        raise InputError(
            f"A name or unit has {len(text):,} characters, and its limit is {longest}. Shorten it."
        )
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


@shared_cache(lambda model: footprint(model.process))
def _load(text: str) -> Model:
    description = json.loads(text)
    match description:
        case {"kind": "example", "name": str(name)}:
            example = mc.example(name)
            return Model(example.title, example.source, example.service)
        case {"kind": "on-off", "title": str(title), "unit": str(unit)}:
            numbers = (description.get(name) for name in ON_OFF_NUMBERS)
            return Model(label(title, MAX_TITLE), mc.on_off(*numbers, unit=label(unit, MAX_UNIT)))
        case {"kind": "item", "title": str(title), "item": key}:
            process = narrowest(model_from_json(item_text(key)))
            label(process.unit, MAX_UNIT)
            return Model(label(title, MAX_TITLE), process)
    raise InputError("The work's model is of a kind that this release does not know.")


def kind_of(process: mc.MAP) -> str:
    names = {mc.BirthDeathMMPP: "Birth-death MMPP", mc.MMPP: "General MMPP", mc.MAP: "MAP"}
    return names[type(narrowest(process))]
