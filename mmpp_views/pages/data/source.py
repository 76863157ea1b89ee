"""The trace that a workspace describes. `docs/code.md` lists the fields of its description.

Any page can have the user's trace, in a job that depends on `TRACE_PATHS`:

    Job("name", task, TRACE_PATHS, quick=is_sample)  # and `trace_of(scene)` in the task
"""

from typing import Any

import mmpp_core as mc
from mmpp_core.files import TraceReading, blaming_option, read_number, reading_of
from mmpp_views.pages.data import sample
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.items import item_bytes
from mmpp_views.workspace.models import MAX_UNIT, label
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

TRACE_PATHS = ("trace.file", "trace.options")
_LONGEST_NAME = 255


def part(scene: Scene, name: str) -> Json:
    """A part of the description, without the fields that are null."""
    value = scene.workspace.trace.get(name)
    fields = value.items() if isinstance(value, dict) else ()
    return {key: each for key, each in fields if each is not None}


def is_sample(scene: Scene) -> bool:
    """Only the sample is sure to be quick: even a small file may unpack to a huge one."""
    return not part(scene, "file") and "width" not in part(scene, "options")


def trace_name(scene: Scene) -> str:
    """May be a user's text."""
    name = str(part(scene, "file").get("name", sample.NAME))
    return label(name[:_LONGEST_NAME], _LONGEST_NAME)


def trace_of(scene: Scene) -> mc.Trace:
    """The user's trace, read as the Data page says, or else the sample. It may take long."""
    return reading(scene).trace


def reading(scene: Scene) -> TraceReading:
    options = tuple(sorted((name, str(text)) for name, text in part(scene, "options").items()))
    if file := part(scene, "file"):
        return _read(item_bytes(file.get("item")), trace_name(scene), dict(options))
    return _read_sample(options)


@shared_cache(lambda _: 2**24)
def _read_sample(options: tuple[tuple[str, str], ...]) -> TraceReading:
    return _read(sample.sample_file(), "sample.csv", dict(options))


def _read(data: bytes, name: str, texts: dict[str, str]) -> TraceReading:
    return reading_of(data, name, **_arguments(texts))


def _arguments(texts: dict[str, str]) -> dict[str, Any]:
    """The keywords of `reading_of`, from the texts of the controls."""
    plain = ("column", "kind", "start", "end", "service_column", "sheet", "decimal")
    arguments: dict[str, Any] = {name: texts[name] for name in plain if name in texts}
    if "width" in texts:
        with blaming_option("width"):
            arguments["width"] = read_number(texts["width"])
    if "unit" in texts:
        with blaming_option("unit"):
            arguments["unit"] = label(texts["unit"], MAX_UNIT)
    if "day_first" in texts:
        arguments["day_first"] = texts["day_first"] == "day"
    if "where_column" in texts and "where_value" in texts:
        arguments["where"] = {texts["where_column"]: texts["where_value"]}
    return arguments
