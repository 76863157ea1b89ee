"""How replies leave the server: bundled, encoded quickly, packed, and cached if static."""

import gzip
import zlib
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import orjson
from dash import Dash
from flask import Response, request
from plotly.io.json import to_json_plotly

from mmpp_views.server.patches import encode_replies_with
from mmpp_views.workspace.caching import shared_cache

_STATIC = ("/assets/", "/_dash-component-suites/")
_THIS_MACHINE = ("127.0.0.1", "localhost", "::1")
_PACKABLE = ("text/", "application/json", "application/javascript", "image/svg")
_FEWEST_BYTES = 1_000
_YEAR = 365 * 24 * 3600


def register(app: Dash) -> None:
    encode_replies_with(encode)
    serve_bundles(app)
    app.server.after_request(_finish)


def encode(reply: Any) -> str:
    """Plotly's encoder visits each number in Python if a reply holds even one component."""
    try:
        return orjson.dumps(reply, default=_plain, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    except TypeError:  # Such as half of a surrogate pair in a user's text.
        return str(to_json_plotly(reply, engine="json"))


def _plain(value: Any) -> Any:
    return value.to_plotly_json() if hasattr(value, "to_plotly_json") else value.tolist()


def _finish(response: Response) -> Response:
    static = request.method != "POST" and request.path.startswith(_STATIC)
    if request.method == "POST":
        response.headers["Cache-Control"] = "no-store"
    elif static and "m" in request.args and response.status_code in {200, 304}:
        # Dash puts the time of an asset's last change in its address.
        response.headers["Cache-Control"] = f"max-age={_YEAR}, immutable"
    if response.status_code == 200 and (response.mimetype or "").startswith(_PACKABLE):
        response.vary.add("Accept-Encoding")
        if (response.content_length or 0) >= _FEWEST_BYTES and _gains_by_packing():
            response.direct_passthrough = False
            data = response.get_data()
            response.set_data(_packed_once(data) if static else gzip.compress(data, 1))
            response.content_encoding = "gzip"
    return response


def _gains_by_packing() -> bool:
    """A browser on the server's own machine only loses time by it."""
    remote = urlsplit(f"//{request.host}").hostname not in _THIS_MACHINE
    return remote and request.accept_encodings["gzip"] > 0


@shared_cache(lambda packed: 5 * len(packed))
def _packed_once(data: bytes) -> bytes:
    return gzip.compress(data, 6)


def serve_bundles(app: Dash) -> None:
    """Serve the scripts in `assets` as one file, and the styles as another, in order of name.

    Dash would ask for each by itself, and dozens of requests slow the first plot. The app must have
    `include_assets_files=False`.
    """
    for suffix, kind, addresses in (
        (".js", "text/javascript", app.config.external_scripts),
        (".css", "text/css", app.config.external_stylesheets),
    ):
        files = sorted(Path(app.config.assets_folder).glob(f"*{suffix}"))
        joined = b"\n".join(file.read_bytes() for file in files)
        name = f"all{suffix}"
        app.server.add_url_rule(f"/assets/{name}", name, partial(Response, joined, mimetype=kind))
        addresses.append(f"{app.get_asset_url(name)}?m={zlib.crc32(joined)}")
