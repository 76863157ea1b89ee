"""The form for the link: a case into its fields' texts, and a text into changes."""

import re
from collections.abc import Iterable
from dataclasses import asdict

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import read_number
from mmpp_core.models import per_second
from mmpp_views.figures.theme import Role
from mmpp_views.pages.multiplexer.case import CHOICES, MOST_SOURCE_STATES, NUMBERS, WHOLE, Case
from mmpp_views.pages.multiplexer.presets import OWN, PRESETS
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

FIELDS = (*NUMBERS, "matrices")
PICKED = ("preset", *CHOICES)

_MOST_CHARACTERS = 20_000


def number_text(value: float) -> str:
    return f"{value:.12g}".replace("e-0", "e-")


def form_texts(case: Case) -> dict[str, str]:
    texts = {
        name: number_text(value) if name in NUMBERS else value
        for name, value in asdict(case).items()
    }
    same = (name for name, (_, each) in PRESETS.items() if Case.read(each) == case)
    return texts | {"preset": next(same, OWN)}


def hidden(case: Case) -> dict[str, bool]:
    """The controls that some cases do without, and whether this one does."""
    return dict.fromkeys(("model", "interval", "talk", "silence", "data_size"), not case.voice) | {
        "matrices": case.voice,
        "wait": case.target != "wait",
        "buffer": case.target != "overflow",
    }


def _small_enough(scene: Scene) -> tuple[str, mc.MMPP]:
    """The model, or else a reduction of it, and what to call it."""
    if (states := scene.mmpp.n_states) <= MOST_SOURCE_STATES:
        return "The model in the header", scene.mmpp
    tuned = scene.fits.get(Role.TUNED)
    if isinstance(tuned, mc.MMPP) and tuned.n_states <= MOST_SOURCE_STATES:
        return "The header's tuned model", tuned
    if (aggregated := scene.aggregation.process).n_states <= MOST_SOURCE_STATES:
        return "The header's model, aggregated", aggregated
    raise InputError(
        f"The model in the header has {states:,} states, and the limit for one source is "
        f"{MOST_SOURCE_STATES}. Reduce it to so few on the Aggregate page first."
    )


def _row(values: Iterable[float]) -> str:
    return " ".join(f"{value + 0.0:.12g}" for value in values)


def header_matrices(scene: Scene) -> str:
    """The header's model as the form's text: in 6 digits, with a diagonal that suits them."""
    name, process = _small_enough(scene)
    if process.unit and not per_second(process.unit):
        raise InputError(
            f"The model's time unit is {quoted(process.unit)}, whose length is not known. Give it "
            "a unit such as ms or s under “Own model…”."
        )
    rounded = np.vectorize(lambda value: float(f"{value:.6g}"))
    moves = rounded(process.generator.clip(min=0))
    rows = ";\n  ".join(map(_row, moves - np.diag(moves.sum(axis=1))))
    unit = f"unit = '{process.unit or 'ms'}';"
    return f"% {name}\n{unit}\nQ = [{rows}];\nrates = [{_row(rounded(process.rates))}]"


def from_header(scene: Scene) -> Json:
    """The changes that make the header's model the one source. The link and the target stay."""
    source: Json = {"source": "states", "matrices": header_matrices(scene), "count": 1}
    Case.read(scene.workspace.multiplexer | source).check_model()
    return {f"multiplexer.{key}": value for key, value in source.items()}


def changes(name: str, text: str, description: Json) -> Json:
    """What `text` in a control changes in the workspace. `check` judges the whole."""
    if name == "preset":
        return {"multiplexer": PRESETS[text][1]} if text in PRESETS else {}
    changed: Json = {name: read_field(name, text, numeric=name in NUMBERS)}
    if name in CHOICES:
        case = Case.read(description | changed)
        if name == "source" and not case.stable and case.most_stable:
            # Another kind of source starts from a number that the link can carry.
            changed["count"] = max(1, min(round(0.75 * case.most_stable), 30))
    return {f"multiplexer.{key}": value for key, value in changed.items()}


def check(description: Json) -> None:
    """Refuse a case whose fields are out of range, or do not go together."""
    Case.read(description).check_model()
    for source in CHOICES["source"]:  # The fields that are hidden now may be chosen later.
        Case.read(description | {"source": source})


def read_field(name: str, text: str, *, numeric: bool) -> float | str:
    """The value that a control's text stands for."""
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"This has {len(text):,} characters, and the limit is {_MOST_CHARACTERS:,}. Shorten it."
        )
    return _number(name, text.strip()) if numeric else text.strip()


def _number(name: str, text: str) -> float:
    if not text:
        if name == "data":
            return 0
        raise InputError("This cannot be empty. Give a number above 0.")
    if name == "share" and (odds := re.fullmatch(r"1\s*(?:in|/)\s*(.+)", text)):
        return 1 / max(_number("count", odds[1]), 1)
    if name == "share" and text.endswith("%"):
        return read_number(text[:-1].strip()) / 100
    if name in WHOLE:
        text = text.replace(",", "") if re.fullmatch(r"\d{1,3}(,\d{3})+", text) else text
    value = read_number(text)
    return int(value) if value.is_integer() and abs(value) < 1e15 else value
