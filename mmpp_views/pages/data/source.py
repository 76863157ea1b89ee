"""The trace that a workspace describes. `docs/code.md` lists the fields of its description.

Any page can have the user's trace, in a job that depends on `TRACE_PATHS`:

    Job("name", task, TRACE_PATHS, quick=is_sample)  # and `trace_of(scene)` in the task
"""

import mmpp_core as mc
from mmpp_core.files import TraceReading, reading_of
from mmpp_views.pages.data import sample
from mmpp_views.pages.data.recipe import arguments, question
from mmpp_views.workspace.caching import shared_cache
from mmpp_views.workspace.items import item_bytes
from mmpp_views.workspace.models import label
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
    """A refusal says where its controls are, since any page may show it."""
    try:
        return attempt(scene)
    except mc.InputError as error:
        where = "The trace cannot be read until it is corrected on the Data page."
        raise mc.InputError(f"{where} {question(error)['error']}") from None


def attempt(scene: Scene) -> TraceReading:
    """As `reading`, with the reader's own refusal."""
    options = tuple(sorted((name, str(text)) for name, text in part(scene, "options").items()))
    if file := part(scene, "file"):
        data = item_bytes(file.get("item"))
        return reading_of(data, trace_name(scene), **arguments(dict(options)))
    return _read_sample(options)


@shared_cache(lambda _: 2**24)
def _read_sample(options: tuple[tuple[str, str], ...]) -> TraceReading:
    return reading_of(sample.sample_file(), "sample.csv", **arguments(dict(options)))
