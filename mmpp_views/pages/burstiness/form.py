"""The page's text fields: lengths of time, run lengths and the seed."""

import math

from mmpp_core.errors import InputError
from mmpp_core.files import read_number
from mmpp_core.formats import number
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.views import DECADES, PATH, WHOLE, Settings

LABELS = {
    "window": "Window, in mean gaps",
    "pause": "The stream's gap, in mean gaps",
    "spacing": "The rival's gap, in mean gaps",
    "life": "Lifetime, in mean gaps",
    "run": "Run to win",
    "rival_run": "Rival's run",
    "seed": "Seed",
}


def form_texts(settings: Settings, first: float | None) -> dict[str, str]:
    """`first` stands for a length that has not been set. It is None while there are no events."""
    lengths = {}
    for name in DECADES:
        power = first if (given := getattr(settings, name)) is None else given
        lengths[name] = "" if power is None else number(10**power).replace(",", "")
    return lengths | {name: str(getattr(settings, name)) for name in WHOLE}


def changes(name: str, text: str) -> Json:
    """What a new text in a field does to the workspace."""
    if not text.strip():
        raise InputError("This cannot be empty. Give a number.")
    value = read_number(text)
    refusal = f"{value:.12g} is out of range. Give"
    if name in WHOLE:
        low, high = WHOLE[name]
        if not low <= value <= high or value % 1:
            raise InputError(f"{refusal} a whole number from {low} to {high:,}.")
        return {f"{PATH}.{name}": int(value)}
    shortest, longest = (round(10.0**power, 4) for power in DECADES[name])
    if not shortest <= value <= longest:
        raise InputError(f"{refusal} from {shortest:g} to {longest:,g} mean gaps.")
    return {f"{PATH}.{name}": max(math.log10(value), DECADES[name][0])}
