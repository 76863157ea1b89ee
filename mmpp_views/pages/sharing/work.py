"""Work as a link and as a file. `docs/sharing.md` gives the formats.

Only `InputError` comes from the codecs, and what they read has been checked whole.
"""

import base64
import json
import re
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple
from urllib.parse import unquote

from mmpp_core.checks import quoted
from mmpp_core.errors import InputError
from mmpp_core.files import MODEL_JSON_FORMAT, decoded
from mmpp_views.pages.sharing.check import checked_workspace
from mmpp_views.workspace.items import item_text, keep_item, named_items
from mmpp_views.workspace.state import Json, Workspace

FORMAT = "mmpp-explorer-work"
VERSION = 1
LINK_VERSION = 1
MAX_LINK_CHARACTERS = 8_000
"""Mail and chat programs cut longer ones."""
MAX_INFLATED_BYTES = 2_000_000
MAX_WORK_FILE_BYTES = 145 * 2**20
"""The largest trace in base 64, and some room."""

_DAMAGED_LINK = "The link is damaged or cut short. Ask for it again, or for the work as a file."


class Work(NamedTuple):
    workspace: Workspace
    items: Mapping[str, str]
    """The texts that the workspace names, by hash."""

    @classmethod
    def of(cls, workspace: Workspace) -> "Work":
        """With the items that the server holds. It raises `MissingItemError` for any other."""
        keys = sorted(named_items(workspace.to_json()))
        return cls(workspace, {key: item_text(key) for key in keys})


class TooLargeError(InputError):
    """The work does not fit in a link, though it does in a file."""


def for_link(workspace: Workspace) -> Workspace:
    """Without a trace's file, the models that are not open, and the last search's steps."""
    trace = {} if workspace.trace.get("file") else workspace.trace
    return replace(workspace, trace=trace, shelf=[], view=replace(workspace.view, steps=None))


def link_of(work: Work) -> str:
    """What follows the "#" in a link to `for_link` of the work."""
    value = _envelope(Work(for_link(work.workspace), work.items))
    data = _dumps(value, separators=(",", ":")).encode()
    if len(data) <= MAX_INFLATED_BYTES:
        packed = base64.urlsafe_b64encode(zlib.compress(data, 9)).decode().rstrip("=")
        if len(link := f"work={LINK_VERSION}.{packed}") <= MAX_LINK_CHARACTERS:
            return link
    raise TooLargeError(
        f"This work is too large for a link, whose limit is {MAX_LINK_CHARACTERS:,} characters. "
        "Save it to a file, and send that."
    )


def read_link(link: str) -> Work:
    """The work in a link, or in what follows its "#". Its items are held, as by `keep_item`."""
    if len(link) > 4 * MAX_LINK_CHARACTERS:
        raise InputError(_DAMAGED_LINK)
    # Mail wraps a long line, and takes a sentence's last mark into its link.
    text = "".join(unquote(link.rpartition("#")[2]).split()).rstrip(".,;:!?)]>\"'=")
    if not (found := re.fullmatch(r"work=([0-9]{1,9})\.(.*)", text)):
        raise InputError(_DAMAGED_LINK)
    _check_version(int(found[1]), LINK_VERSION, "link")
    inflater = zlib.decompressobj()
    try:
        data = inflater.decompress(
            base64.urlsafe_b64decode(found[2] + "=="), MAX_INFLATED_BYTES + 1
        )
    except (ValueError, zlib.error):
        raise InputError(_DAMAGED_LINK) from None
    if len(data) > MAX_INFLATED_BYTES:
        raise InputError(
            f"The link unpacks to more than {MAX_INFLATED_BYTES // 10**6} MB, which is the limit. "
            "Ask for the work as a file."
        )
    if not inflater.eof:
        raise InputError(_DAMAGED_LINK)
    return _opened(data, "link")


def work_file(work: Work) -> str:
    """The text of a file that holds all of the work."""
    return _dumps(_envelope(work), indent=1) + "\n"


def read_work_file(data: bytes | str) -> Work:
    """The work in a file's content. Its items are held, so a `Scene` can be built from it."""
    if len(data) > MAX_WORK_FILE_BYTES:
        raise InputError(
            f"The file has {len(data):,} bytes, and the limit for saved work is "
            f"{MAX_WORK_FILE_BYTES >> 20} MB. Choose a file that “Save to a file” made."
        )
    try:
        text = decoded(data).text
    except InputError:
        raise InputError(
            "The file is not saved work, which is text. Choose a file that “Save to a file” made."
        ) from None
    return _opened(text, "file")


def file_stem(workspace: Workspace) -> str:
    """A name for the work's files that any system takes.

    >>> file_stem(Workspace({"kind": "item", "title": "Web/API load"}))
    'web-api-load'
    """
    title = str(workspace.model.get("name") or workspace.model.get("title", ""))
    return re.sub(r"[^a-z0-9]+", "-", title.lower())[:40].strip("-") or "work"


def _envelope(work: Work) -> Json:
    workspace = work.workspace.to_json()
    items = _named(workspace, work.items)
    return {"format": FORMAT, "version": VERSION, "workspace": workspace, "items": items}


def _dumps(value: Json, **options: Any) -> str:
    try:
        return json.dumps(value, allow_nan=False, **options)
    except ValueError:
        raise InputError("The work is damaged: it holds a number that is not finite.") from None


def _named(workspace: object, items: object) -> dict[str, str]:
    """The items that the workspace names. Nothing that the server holds can stand in for one."""
    keys = sorted(named_items(workspace))
    if not isinstance(items, Mapping) or not all(isinstance(items.get(key), str) for key in keys):
        raise InputError("The work is damaged: a model or trace that it names is not in it.")
    return {key: items[key] for key in keys}


def _check_version(version: object, known: int, carrier: str) -> None:
    if type(version) is not int or version != known:
        raise InputError(
            f"The {carrier}'s format version is {quoted(version)}, and this release reads version "
            f"{known}. For a later one, update MMPP Explorer."
        )


def _opened(data: bytes | str, carrier: str) -> Work:
    try:
        return _unpacked(json.loads(data), carrier)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        fault = f"it is not valid JSON at line {error.lineno}, column {error.colno}"
    except (ValueError, RecursionError):
        fault = "it cannot be read as JSON"
    raise InputError(f"The {carrier} is damaged, or is not saved work: {fault}. Get it again.")


def _unpacked(value: object, carrier: str) -> Work:
    if isinstance(value, dict) and value.get("format") == MODEL_JSON_FORMAT:
        raise InputError("This is a model, not saved work. Open it under “Own model…”.")
    if not isinstance(value, dict) or value.get("format") != FORMAT:
        raise InputError(
            f'The {carrier} is not saved work, which has "format": "{FORMAT}". '
            "Choose a file that “Save to a file” made."
        )
    _check_version(value.get("version"), VERSION, carrier)
    items = _named(value.get("workspace"), value.get("items", {}))
    if any(keep_item(text) != key for key, text in items.items()):
        raise InputError(
            f"The {carrier} is damaged: a model or trace has changed since it was saved. "
            "Get it again."
        )
    return Work(checked_workspace(value.get("workspace")), items)
