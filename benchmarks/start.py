"""From the command to the first drawn plot, against a bare Dash app with one graph.

Each start has a new server, a browser with an empty cache, and an empty folder for Numba's code.
Python's bytecode is kept, as in an installed package. The two take turns, and the medians count.

The server's imports run while the browser evaluates Plotly, so the ratio needs a free second core.
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser

from benchmarks._dashboard import chromium
from benchmarks.harness import Result

_STARTS = 11
_OURS = ["cli.py", "--port", "0", "--no-browser"]
_BARE = """
import dash
from werkzeug.serving import make_server

app = dash.Dash(include_assets_files=False)  # Else it loads those of the checkout.
app.layout = dash.dcc.Graph(figure={"data": [{"x": [1, 2, 3], "y": [1, 3, 2]}]})
server = make_server("127.0.0.1", 0, app.server, threaded=True)
print(f"http://127.0.0.1:{server.port}", flush=True)
server.serve_forever()
"""


def _start(browser: Browser, arguments: list[str]) -> tuple[float, float]:
    """The seconds until the server listens, and until a plot is drawn."""
    with tempfile.TemporaryDirectory() as empty, browser.new_context() as context:
        page = context.new_page()
        begun = time.perf_counter()
        with subprocess.Popen(
            [sys.executable, *arguments],
            cwd=Path(__file__).parents[1],
            env={**os.environ, "NUMBA_CACHE_DIR": empty, "PYTHONDONTWRITEBYTECODE": ""},
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
        ) as server:
            try:
                assert server.stdout
                (url,) = re.findall(r"http://\S+", server.stdout.readline())
                listening = time.perf_counter()
                page.goto(url, wait_until="commit")
                page.wait_for_function("document.querySelector('.js-plotly-plot .trace')")
                return listening - begun, time.perf_counter() - begun
            finally:
                server.kill()


def run() -> list[Result]:
    with chromium() as browser:
        pairs = [(_start(browser, _OURS), _start(browser, ["-c", _BARE])) for _ in range(_STARTS)]
    ours, bare = np.median(pairs, axis=0).tolist()
    name = "Bare Dash, one graph"
    return [
        Result("Cold start, to the first plot", ours[1], name, bare[1], within=1.5),
        Result("Of which, until the server listens", ours[0], name, bare[0]),
    ]
