"""Answers the browser while the dashboard is still being imported.

Plotly's script takes the browser about as long as the imports take the server. So the document's
first lines, which ask for that script, go out at once, and the rest follows when it can.
"""

import os
import re
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from mmpp_views.server.patches import plotly_address, plotly_file

_KEEP = ("Cache-Control", "max-age=31536000")
_COMPILE_AT_ONCE = b"//# allFunctionsCalledOnLoad\n"
"""V8's hint. Most of Plotly runs as it loads, and compiling it piece by piece takes longer."""


def opening(prefix: str) -> str:
    """The first lines of every page. Until the script has run, `Plotly` is a promise of it, which
    Dash's graphs wait for in place of fetching it again."""
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<script>
window.Plotly = new Promise((onload) => {{
  const script = document.head.appendChild(document.createElement("script"));
  const onerror = () => delete window.Plotly;
  Object.assign(script, {{src: "{prefix}{plotly_address()}", onload, onerror}});
}});
</script>
"""


class HeadStart:
    """Stands in for the application until `load` has built it. Any other request waits."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self._loaded = threading.Event()

    def load(self, build: Callable[[], WSGIApplication]) -> None:
        try:
            self._application = build()
        except BaseException:  # noqa: BLE001 - The server must not go on with nothing to serve.
            traceback.print_exc()
            os._exit(1)
        self._loaded.set()

    def __call__(self, environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if not self._loaded.is_set() and environ["REQUEST_METHOD"] == "GET":
            path = environ["PATH_INFO"].removeprefix(self._prefix).removeprefix("/")
            if path == plotly_address():
                start("200 OK", [("Content-Type", "text/javascript; charset=utf-8"), _KEEP])
                return [_COMPILE_AT_ONCE + plotly_file().read_bytes()]
            if re.fullmatch("[a-z]*", path) and "text/html" in environ.get("HTTP_ACCEPT", ""):
                start("200 OK", [("Content-Type", "text/html; charset=utf-8")])
                return self._page(environ)
        self._loaded.wait()
        return self._application(environ, start)

    def _page(self, environ: WSGIEnvironment) -> Iterator[bytes]:
        first = opening(self._prefix).encode()
        yield first
        self._loaded.wait()
        from werkzeug.test import run_wsgi_app

        body, *_ = run_wsgi_app(
            self._application, environ | {"HTTP_ACCEPT_ENCODING": ""}, buffered=True
        )
        yield b"".join(body).removeprefix(first)
