"""A browser's requests, without the browser."""

import gzip
import http.client
import json
import secrets
from collections.abc import Sequence
from typing import Any
from urllib.parse import urlsplit

from mmpp_views.pages.aggregate.ids import Aggregate
from mmpp_views.workspace.state import Json

CALLBACK = "_dash-update-component"
_OUTPUTS = (
    (Aggregate.curves, "figure"),
    (Aggregate.scorecard, "children"),
    (Aggregate.curves_reply, "data"),
)
_HEADERS = {"Content-Type": "application/json", "Accept-Encoding": "gzip", "Host": "classroom"}
"""The name makes the server pack its replies, as it does for a student's machine."""


def page_work(work: Json) -> Json:
    """A workspace, as the page sends it."""
    return work | {"screen": {"dark": False, "narrow": False}, "results": {}}


def panel_request(store: str, outputs: Sequence[tuple[str, str]], work: Json) -> Json:
    """What the page sends for the panel that asks through `store`."""
    names = [f"{name}.{prop}" for name, prop in outputs]
    described = [{"id": name, "property": prop} for name, prop in outputs]
    return {
        "output": f"..{'...'.join(names)}.." if len(names) > 1 else names[0],
        "outputs": described if len(names) > 1 else described[0],
        "inputs": [{"id": store, "property": "data", "value": page_work(work)}],
        "changedPropIds": [f"{store}.data"],
        "parsedChangedPropsIds": [f"{store}.data"],
    }


def drag_request(work: Json) -> Json:
    """What the Aggregate page sends for the curves and the scorecard, when the sets change."""
    return panel_request(Aggregate.curves_request, _OUTPUTS, work)


class Client:
    """One connection. It attaches one of its `items` when the server asks, as the page does."""

    def __init__(self, url: str, *, items: dict[str, str] | None = None) -> None:
        address = urlsplit(url)
        self._connection = http.client.HTTPConnection(address.netloc, timeout=60)
        self._root, self._items = address.path or "/", items or {}
        self.token = secrets.token_hex(16)

    def post(self, path: str, body: Json) -> bytes:
        """The reply's text. Any status but 200 is an error."""
        self._connection.request("POST", self._root + path, json.dumps(body).encode(), _HEADERS)
        reply = self._connection.getresponse()
        data = reply.read()
        if (key := reply.getheader("X-Missing-Item")) in self._items and "items" not in body:
            return self.post(path, body | {"items": {key: self._items[key]}})
        if reply.status != 200:
            raise RuntimeError(f"The server answered {path} with the status {reply.status}.")
        return gzip.decompress(data) if reply.getheader("Content-Encoding") else data

    def job(self, **message: Any) -> Json:
        """Starts, polls or cancels this client's job."""
        state: Json = json.loads(self.post("_job", {"token": self.token, **message}))
        return state

    def close(self) -> None:
        self._connection.close()
