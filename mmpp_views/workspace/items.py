"""Large items, such as a big model or a file, which the workspace names by the hash of their text.

The browser keeps them. The server holds a bounded copy that it may lose at any time, and then
asks for the item again by raising `MissingItemError`.
"""

import base64
import hashlib
import re
import threading

from cachetools import LRUCache

from mmpp_core.errors import InputError
from mmpp_views.workspace.request_limit import MAX_REQUEST_BYTES

MAX_UPLOAD_BYTES = 100 * 2**20

_CAPACITY = 2 * MAX_REQUEST_BYTES + 2**24
"""The heavy requests that run at once must not push out each other's items."""
_texts: LRUCache[str, str] = LRUCache(_CAPACITY, getsizeof=len)
_lock = threading.Lock()


class MissingItemError(LookupError):
    """The server does not hold the item, so the browser has to send it."""

    def __init__(self, key: str) -> None:
        super().__init__(key)
        self.key = key


def keep_item(text: str) -> str:
    """Hold `text`, and return the hash that names it."""
    key = hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()
    with _lock:
        _texts[key] = text
    return key


def item_text(key: object) -> str:
    """The text that `key` names."""
    if not isinstance(key, str) or not re.fullmatch(r"[0-9a-f]{64}", key):
        raise InputError("The work names its data by a damaged hash. Load the data again.")
    with _lock:
        text = _texts.get(key)
    if text is None:
        raise MissingItemError(key)
    return text


def item_size(key: str) -> int | None:
    """The length of the text that `key` names, if the server holds it."""
    with _lock:
        text = _texts.get(key)
    return None if text is None else len(text)


def item_bytes(key: object) -> bytes:
    """The file that `key` names. Its item is its bytes in base 64."""
    text = item_text(key)
    size = len(text) * 3 // 4 - text[-2:].count("=")
    if size > MAX_UPLOAD_BYTES:
        raise InputError(
            f"The file has {size:,} bytes, and the limit for an upload is "
            f"{MAX_UPLOAD_BYTES >> 20} MB. Gzip it, cut it, or use the library."
        )
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        raise InputError("The browser's copy of the file is damaged. Load it again.") from None


def named_items(value: object) -> set[str]:
    """The hashes under the key "item", anywhere in a JSON value."""
    if isinstance(value, dict):
        key = value.get("item")
        return ({key} if isinstance(key, str) else set()) | named_items(list(value.values()))
    return set().union(*map(named_items, value)) if isinstance(value, list) else set()


def forget_items() -> None:
    with _lock:
        _texts.clear()
