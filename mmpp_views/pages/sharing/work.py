"""Work, and an exercise, as a link and as a file. `docs/sharing.md` gives the formats.

Only `InputError` comes from the codecs, and what they read has been checked whole.
"""

import base64
import json
import re
import unicodedata
import zlib
from collections.abc import Mapping, Sequence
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

_DAMAGED_LINK = "The link is damaged or cut short. Ask for it again, or for a file."


class Document(NamedTuple):
    """A kind of JSON file that the dashboard saves."""

    format: str
    noun: str
    button: str
    """What makes one."""
    use: str
    """How to open one."""
    key: str = ""
    """What a link to one starts with."""
    fields: tuple[str, ...] | None = None
    """Those of the workspace that it holds, if not all."""
    most_bytes: int = MAX_WORK_FILE_BYTES

    @property
    def remedy(self) -> str:
        return f"Choose a file that “{self.button}” made."


_UNDER_SHARE = "Open it under Share."
WORK = Document(FORMAT, "saved work", "Save to a file", _UNDER_SHARE, "work")
EXERCISE = Document(
    "mmpp-explorer-exercise",
    "an exercise",
    "Set an exercise…",
    _UNDER_SHARE,
    "exercise",
    ("version", "model", "queue", "exercise"),
)
ANSWER = Document(
    "mmpp-explorer-answer",
    "an answer",
    "Save my answer",
    "Hand it in, or mark it with “mmpp-explorer mark EXERCISE ANSWERS...”.",
    most_bytes=2**20,
)
_MODEL = Document(
    MODEL_JSON_FORMAT, "a model", "Download the model…", "Open it under “Own model…”."
)


class Work(NamedTuple):
    workspace: Workspace
    items: Mapping[str, str]
    """The texts that the workspace names, by hash."""
    kind: Document = WORK

    @classmethod
    def of(cls, workspace: Workspace, kind: Document = WORK) -> "Work":
        """With the items that the server holds. It raises `MissingItemError` for any other."""
        keys = sorted(named_items(workspace.to_json()))
        return cls(workspace, {key: item_text(key) for key in keys}, kind)


class TooLargeError(InputError):
    """The work does not fit in a link, though it does in a file."""


def for_link(workspace: Workspace) -> Workspace:
    """Without a trace's file, the models that are not open, and the last search's steps."""
    trace = {} if workspace.trace.get("file") else workspace.trace
    return replace(workspace, trace=trace, shelf=[], view=replace(workspace.view, steps=None))


def link_of(work: Work) -> str:
    """What follows the "#" in a link to `for_link` of the work."""
    value = _envelope(work._replace(workspace=for_link(work.workspace)))
    data = _dumps(value, separators=(",", ":")).encode()
    if len(data) <= MAX_INFLATED_BYTES:
        packed = base64.urlsafe_b64encode(zlib.compress(data, 9)).decode().rstrip("=")
        if len(link := f"{work.kind.key}={LINK_VERSION}.{packed}") <= MAX_LINK_CHARACTERS:
            return link
    raise TooLargeError(
        f"This work is too large for a link, whose limit is {MAX_LINK_CHARACTERS:,} characters. "
        "Save it to a file, and send that."
    )


def read_link(link: str, kinds: Sequence[Document] = (WORK,)) -> Work:
    """The work in a link, or in what follows its "#". Its items are held, as by `keep_item`."""
    if len(link) > 4 * MAX_LINK_CHARACTERS:
        raise InputError(_DAMAGED_LINK)
    # Mail wraps a long line, and takes a sentence's last mark into its link.
    text = "".join(unquote(link.rpartition("#")[2]).split()).rstrip(".,;:!?)]>\"'=")
    if not (found := re.fullmatch(r"(?:work|exercise)=([0-9]{1,9})\.(.*)", text)):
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
    return _unpacked(*_parsed(data, "link", kinds), "link")


def work_file(work: Work) -> str:
    """The text of a file that holds all of the work."""
    return _dumps(_envelope(work), indent=1) + "\n"


def read_work_file(data: bytes | str, kinds: Sequence[Document] = (WORK,)) -> Work:
    """The work in a file's content. Its items are held, so a `Scene` can be built from it."""
    return _unpacked(*read_document(data, kinds), "file")


def read_document(data: bytes | str, kinds: Sequence[Document]) -> tuple[Json, Document]:
    """The object in a file of one of these kinds, with only its format and version checked."""
    wanted = kinds[0]
    if len(data) > wanted.most_bytes:
        raise InputError(
            f"The file has over {wanted.most_bytes:,} bytes, and the limit for {wanted.noun} is "
            f"{wanted.most_bytes >> 20} MB. {wanted.remedy}"
        )
    try:
        text = decoded(data)
    except InputError:
        raise InputError(f"The file is not {wanted.noun}, which is text. {wanted.remedy}") from None
    return _parsed(text, "file", kinds)


def file_stem(workspace: Workspace) -> str:
    """A name for the work's files that any system takes.

    >>> file_stem(Workspace({"kind": "item", "title": "Web/API load"}))
    'web-api-load'
    """
    return slug(str(workspace.model.get("name") or workspace.model.get("title", ""))) or "work"


def slug(text: str) -> str:
    """The words of `text` in any script, or nothing. Two of these fit in a name of 255 bytes."""
    letters = unicodedata.normalize("NFKC", text).lower()
    spaced = "".join(char if unicodedata.category(char)[0] in "LMN" else " " for char in letters)
    stem = "-".join(re.findall(r"\w\S*", spaced))[:40].encode()[:100].decode(errors="ignore")
    # Windows keeps these names for devices, whatever their ending.
    return re.sub(r"^(con|prn|aux|nul|com\d|lpt\d)$", r"\1_", stem.strip("-"))


def _envelope(work: Work) -> Json:
    whole = work.workspace.to_json()
    workspace = {name: whole[name] for name in work.kind.fields or whole}
    items = _named(workspace, work.items)
    return {"format": work.kind.format, "version": VERSION, "workspace": workspace, "items": items}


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


def _parsed(data: bytes | str, carrier: str, kinds: Sequence[Document]) -> tuple[Json, Document]:
    wanted = kinds[0]
    try:
        value = json.loads(data)
    except (ValueError, RecursionError) as error:
        fault = "it cannot be read as JSON"
        if isinstance(error, json.JSONDecodeError):
            fault = f"it is not valid JSON at line {error.lineno}, column {error.colno}"
        raise InputError(
            f"The {carrier} is damaged, or is not {wanted.noun}: {fault}. Get it again."
        ) from None
    for kind in (WORK, EXERCISE, ANSWER, _MODEL) if isinstance(value, dict) else ():
        if value.get("format") == kind.format:
            if kind not in kinds:
                if wanted is WORK:
                    raise InputError(f"This is {kind.noun}, which does not open here. {kind.use}")
                raise InputError(f"This is {kind.noun}, not {wanted.noun}. {wanted.remedy}")
            _check_version(value.get("version"), VERSION, carrier)
            return value, kind
    raise InputError(
        f'The {carrier} is not {wanted.noun}, which has "format": "{wanted.format}". '
        f"{wanted.remedy}"
    )


def _unpacked(value: Json, kind: Document, carrier: str) -> Work:
    try:
        items = _named(value.get("workspace"), value.get("items", {}))
    except RecursionError:
        raise InputError(f"The {carrier} is damaged: it is nested too deeply.") from None
    if any(keep_item(text) != key for key, text in items.items()):
        raise InputError(
            f"The {carrier} is damaged: a model or trace has changed since it was saved. "
            "Get it again."
        )
    return Work(checked_workspace(value.get("workspace")), items, kind)
