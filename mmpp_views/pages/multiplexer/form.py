"""The form for the link: a case into its fields' texts, and a text into changes."""

import re
from dataclasses import asdict

from mmpp_core.errors import InputError
from mmpp_core.files import read_number
from mmpp_views.pages.multiplexer.case import CHOICES, NUMBERS, WHOLE, Case
from mmpp_views.pages.multiplexer.header import header_matrices
from mmpp_views.pages.multiplexer.presets import OWN, PRESETS
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

FIELDS = (*NUMBERS, "matrices")
PICKED = ("preset", *CHOICES)

_MOST_CHARACTERS = 20_000


def form_texts(case: Case) -> dict[str, str]:
    texts = {
        name: re.sub(r"e-0", "e-", f"{value:.12g}") if name in NUMBERS else value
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


def from_header(scene: Scene) -> Json:
    """The changes that make the header's model the one source. The link and the target stay."""
    source: Json = {"source": "states", "matrices": header_matrices(scene), "count": 1}
    Case.read(scene.workspace.multiplexer | source).check_model()
    return {f"multiplexer.{key}": value for key, value in source.items()}


def changes(name: str, text: str, description: Json) -> Json:
    """What `text` in a control changes in the workspace, if the case stays valid."""
    if name == "preset":
        return {"multiplexer": PRESETS[text][1]} if text in PRESETS else {}
    if len(text) > _MOST_CHARACTERS:
        raise InputError(
            f"This has {len(text):,} characters, and the limit is {_MOST_CHARACTERS:,}. Shorten it."
        )
    changed: Json = {name: _number(name, text.strip()) if name in NUMBERS else text.strip()}
    case = Case.read(description | changed)
    if name in FIELDS:
        case.check_model()
    if name == "source" and not case.stable and case.most_stable:
        # Another kind of source starts from a number that the link can carry.
        changed["count"] = max(1, min(round(0.75 * case.most_stable), 30))
    return {f"multiplexer.{key}": value for key, value in changed.items()}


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
