"""The controls that correct a reading. An empty one shows what the reader chose by itself."""

from typing import Any

from mmpp_core.files import service_columns
from mmpp_views.pages.data.source import part
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

LABELS = {
    "column": "Column",
    "kind": "It holds",
    "unit": "Time unit",
    "width": "Bin width",
    "start": "From",
    "end": "To",
    "where_column": "Only rows where",
    "where_value": "Equals",
    "service_column": "Column of service times",
    "sheet": "Sheet",
    "day_first": "Date order",
    "decimal": "Decimal mark",
}
CHOICES = {
    "kind": {"times": "Timestamps", "gaps": "Gaps", "counts": "Counts per bin"},
    "day_first": {"day": "Day first", "month": "Month first"},
    "decimal": {".": "Point", ",": "Comma"},
}
COLUMNS = ("column", "where_column", "service_column")
LISTS = (*COLUMNS, *CHOICES)
_UNSET = {
    "unit": "The file's own",
    "width": "None",
    "start": "The start",
    "end": "The end",
    "where_column": "All rows",
    "where_value": "Any value",
    "service_column": "None",
}


def place_of(option: object) -> str:
    """Says which control sets an option of the reader's, if one does."""
    name = "where_column" if option == "where" else str(option)
    card = "The wait" if name == "service_column" else "Correct the reading"
    return f"On this page, that is “{LABELS[name]}”, under “{card}”." if name in LABELS else ""


def unused_services(found: Json) -> str | None:
    """The surveyed column that looks like service times, while none is chosen."""
    if found["services"] or found["bins"]:
        return None
    rows = [row for row in found["rows"] if len(row) == len(found["columns"])]
    likely = service_columns(found["columns"], rows)
    return next((name for name in likely if name != found["chosen"]["column"]), None)


def control_settings(scene: Scene, found: Json) -> dict[str, dict[str, Any]]:
    """Each control's properties, from the survey. A list keeps its value, or it would drop it."""
    given, chosen = part(scene, "options"), dict(found.get("chosen", {}))
    if "day_first" in chosen:
        chosen["day_first"] = "day" if chosen["day_first"] else "month"
    if "width" in chosen:
        chosen["width"] = f"{chosen['width']:g}"
    faulty = "where_value" if found.get("option") == "where" else found.get("option")
    settings: dict[str, dict[str, Any]] = {}
    for name in LABELS:
        text = None if name in given else chosen.get(name)
        shown = CHOICES.get(name, {}).get(str(text), text) or _UNSET.get(name, "Automatic")
        settings[name] = {"placeholder": shown, "error": name == faulty}
    for name in COLUMNS:
        held = [str(given[name])] if name in given else []
        settings[name]["data"] = list(dict.fromkeys([*found.get("columns", ()), *held]))
    return settings
