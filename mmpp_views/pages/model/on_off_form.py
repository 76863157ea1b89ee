"""The form for on-off sources: its text into a description, and a model into its text."""

from collections.abc import Mapping

import mmpp_core as mc
from mmpp_core.checks import quoted
from mmpp_core.files import is_numeral, read_number, write_number
from mmpp_core.formats import count
from mmpp_core.limits import MAX_BIRTH_DEATH_STATES
from mmpp_core.models import on_off_numbers
from mmpp_views.workspace.models import MAX_TITLE, MAX_UNIT, ON_OFF_NUMBERS, label
from mmpp_views.workspace.state import Json

FIELDS = ("title", *ON_OFF_NUMBERS, "unit")

_EXTREME = 1e90


def read_form(texts: Mapping[str, str | None]) -> tuple[Json | None, dict[str, str]]:
    """The description, or else a message for each field that is at fault."""
    values: Json = {"kind": "on-off"}
    faults = {}
    for name in FIELDS:
        try:
            values[name] = _read_field(name, texts[name] or "")
        except mc.InputError as error:
            faults[name] = str(error)
    if faults:
        return None, faults
    return values | {"title": values["title"] or default_title(values["lines"])}, {}


def default_title(lines: int) -> str:
    return count(lines, "on-off source")


def form_texts(process: mc.MAP) -> dict[str, str] | None:
    """The numbers and unit that give `process`, if it is identical on-off sources.

    >>> list(form_texts(mc.example("voice-60").source).values())
    ['60', '581.8', '708.8', '1/20.53', 'ms']
    """
    if (numbers := on_off_numbers(process)) is None:
        return None
    texts = map(write_number, numbers)
    return dict(zip(ON_OFF_NUMBERS, texts, strict=True)) | {"unit": process.unit}


def _read_field(name: str, text: str) -> str | float:
    if name in ("title", "unit"):
        return label(text, MAX_TITLE if name == "title" else MAX_UNIT)
    if not text.strip():
        raise mc.InputError("Give a number above 0.")
    whole = name == "lines"
    value = read_number(text, whole=whole) if not whole or is_numeral(text) else 0.0
    if whole:
        if value < 1 or not value.is_integer():
            raise mc.InputError(f"{quoted(text)} is not a whole number, 1 or more.")
        if value >= MAX_BIRTH_DEATH_STATES:
            raise mc.InputError(
                f"The limit is {MAX_BIRTH_DEATH_STATES:,} states. "
                f"Use at most {MAX_BIRTH_DEATH_STATES - 1:,} lines."
            )
        return int(value)
    if value <= 0:
        raise mc.InputError(f"It is {value:g}, but it must be above 0.")
    if not 1 / _EXTREME <= value <= _EXTREME:
        raise mc.InputError(
            f"{value:g} is outside {1 / _EXTREME:g} to {_EXTREME:g}. Use another time unit."
        )
    return value
