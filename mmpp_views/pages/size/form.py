"""The Size page's settings, which the workspace keeps under "size" as their controls hold them."""

import re

import mmpp_core as mc
from mmpp_core.checks import positive_number, quoted, whole_number
from mmpp_core.files import read_number
from mmpp_views.pages.data.source import part
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

OWN = "own"
CHOICES = {
    "source": {"trace": "The trace", "model": "The model"},
    "quantity": {"servers": "Servers", "speed": "Speed", "tokens": "Rate limiter"},
    "service": {
        OWN: "The trace's own",
        "exponential": "Exponential",
        "deterministic": "Deterministic",
        "gamma": "Gamma",
    },
}
LABELS = {
    "target": "In words",
    "rejected": "Reject at most",
    "servers": "Servers, held at",
    "refill": "Refill rate",
    "mean": "Mean",
    "shape": "Shape",
    "factor": "Times the traffic",
}
"""Of the fields."""
READING = ("hours", "weekdays", "service_sum")
"""The fields that are options of the trace's reading, and so are shared with the Data page."""
USUAL = {name: next(iter(labels)) for name, labels in CHOICES.items()} | {
    "target": "1 in 100 waits over 1 s",
    "rejected": "1 in 100",
    "servers": "1",
    "refill": "",
    "mean": "",
    "shape": "0.5",
    "factor": "2",
}
_LONGEST = 200


def settings_of(scene: Scene) -> dict[str, str]:
    """Every setting, checked by itself. Whether it suits the traffic is for the job to say."""
    given = {name: text for name, text in scene.workspace.size.items() if text is not None}
    settings = {name: given.get(name, usual) for name, usual in USUAL.items()}
    for name, text in settings.items():
        _check(name, text)
    return settings


def _check(name: str, text: object) -> None:
    if not isinstance(text, str) or text not in CHOICES.get(name, [text]):
        raise mc.InputError(
            f"The work is damaged: the Size page's {name} is {quoted(text)}. Save it again from "
            "the dashboard."
        )
    if len(text) > _LONGEST:
        raise mc.InputError(f"This has over {_LONGEST} characters, which is the limit. Shorten it.")
    if name in ("target", "rejected"):
        # Any unit passes here: it is converted once the arrivals' own is known.
        unit = re.findall(r"([^\W\d]*)\.?$", text)[0]
        _check_wait(name, mc.read_target(text, unit=unit).wait)
    elif name in LABELS and (text or USUAL[name]):
        number_in(name, text)


def _check_wait(name: str, wait: float | None) -> None:
    if name == "target" and wait is None:
        raise mc.InputError(
            "The target names no wait. Write it as '1% wait over 1 s' or '1% wait at all', or "
            "choose “Rate limiter”."
        )
    if name == "rejected" and wait is not None:
        raise mc.InputError("A rate limiter rejects, and nothing waits. Write a share, such as 1%.")


def number_in(name: str, text: str) -> float:
    """The number in a field."""
    if name == "servers":
        return whole_number(read_number(text, whole=True), "The number of servers")
    return positive_number(read_number(text), f"“{LABELS[name]}”")


def texts(scene: Scene) -> dict[str, str]:
    options = part(scene, "options")
    return settings_of(scene) | {name: str(options.get(name, "")) for name in READING}


def changes(name: str, text: str, _scene: Scene) -> Json:
    """An empty field goes back to its default. A sum of columns takes the place of a column."""
    text = text.strip()
    if name in READING:
        replaced = {"trace.options.service_column": None} if name == "service_sum" and text else {}
        return {f"trace.options.{name}": text or None} | replaced
    if text:
        _check(name, text)
    return {f"size.{name}": text or None}


def in_view(settings: dict[str, str]) -> dict[str, bool]:
    """The parts of the page that some settings do without, and whether these have them."""
    trace, served = settings["source"] == "trace", settings["quantity"] != "tokens"
    own = settings["service"] == OWN
    return dict.fromkeys(("loading", "hours", "weekdays", "over_time"), trace) | {
        "target": served,
        "rejected": not served,
        "servers": settings["quantity"] == "speed",
        "refill": not served,
        "service_card": served,
        "service_column": trace and own,
        "service_sum": trace and own,
        "mean": not own,
        "shape": settings["service"] == "gamma",
    }
