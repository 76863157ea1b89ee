"""What the page's controls show. An empty one shows what the reader chose by itself."""

from typing import Any

from mmpp_core.files import service_columns
from mmpp_views.pages.data.recipe import COLUMNS, FIELDS, LABELS, shown, text_of
from mmpp_views.pages.data.source import part
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

TYPED = dict.fromkeys(FIELDS, "options") | dict.fromkeys(("load", "servers"), "queue")
"""For each field, the part of the trace's description that keeps its text."""
_UNSET = {
    "unit": "The file's own",
    "start": "The start",
    "end": "The end",
    "hours": "All, or such as 9-17",
    "weekdays": "All, or such as mon-fri",
    "where_column": "All rows",
    "where_value": "Any value",
    "service_sum": "Such as a*2 + b*0.1",
}
_FILTER = {"where_column": "Choose a column", "where_value": "Type a value"}
"""Either does nothing without the other."""


def texts(scene: Scene) -> dict[str, str]:
    return {name: str(part(scene, kept).get(name, "")) for name, kept in TYPED.items()}


def changes(name: str, text: str, _scene: Scene) -> Json:
    """Every text is taken: the job that uses them judges them together, in place of its result."""
    return {f"trace.{TYPED[name]}.{name}": text.strip() or None}


def unused_services(found: Json) -> str | None:
    """The surveyed column that looks like service times, while none is chosen."""
    if found["services"] or found["bins"]:
        return None
    rows = [row for row in found["rows"] if len(row) == len(found["columns"])]
    likely = service_columns(found["columns"], rows)
    return next((name for name in likely if name != found["chosen"]["column"]), None)


def _proposed(found: Json) -> dict[str, str]:
    """The reader's own choice for each control, in the control's words."""
    chosen, recipe = dict(found["chosen"]), dict(found["recipe"])
    if found["earliest"]:
        chosen["start"] = f"The start: {found['earliest']:.15g}"
    chosen |= {"tool": recipe.get("Format"), "time_format": recipe.get("Time format")}
    if isinstance(chosen.get("service_column"), dict):
        chosen["service_column"] = "The sum"
    return {
        name: shown(name, text_of(value)) for name, value in chosen.items() if value is not None
    }


def control_settings(scene: Scene, found: Json) -> dict[str, dict[str, Any]]:
    """Each control's properties, from the survey. A list keeps its value, or it would drop it."""
    given, read = part(scene, "options"), "error" not in found
    proposed = _proposed(found) if read else {}
    settings: dict[str, dict[str, Any]] = {}
    for name in LABELS:
        idle = "None" if read and name not in given else "Automatic"
        own = None if name in given else proposed.get(name)
        settings[name] = {
            "placeholder": own or _UNSET.get(name, idle),
            "className": "asked" * (name in found.get("controls", ())),
        }
    if len(lacking := _FILTER.keys() - given.keys()) == 1:
        name = lacking.pop()
        settings[name] = {"placeholder": _FILTER[name], "className": "asked"}
    for name in COLUMNS:
        held = [str(given[name])] if name in given else []
        settings[name]["data"] = list(dict.fromkeys([*found.get("columns", ()), *held]))
    unit = found.get("unit") or given.get("unit") or "the file's unit"
    for name in ("start", "end", "width"):
        settings[name]["label"] = LABELS[name] + f" ({unit})" * read
    return settings
