"""Every use of a private part of Dash or Plotly, with the reason that no public one will do.

`pyproject.toml` holds these packages to a minor version, and `tests/views/test_patches.py` fails
if one of the parts changes. That test also covers what the scripts in `assets` rely on:

- `basics.js` reads the URL prefix from the page's element `_dash-config`.
- `transport.js` wraps the requests to `_dash-update-component`, and filters the `sideUpdate` of a
  reply, since Dash's hooks can neither repeat a request nor read a reply's headers.
- `model-grid.js` fetches the grid's script from `_dash-component-suites`.

The imports are inside the functions, because `head_start` runs before Dash is loaded.
"""

from collections.abc import Callable
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

CALLBACK_ROUTE = "_dash-update-component"
"""Where Dash posts a callback's request. Admission must know one before Dash has begun on it."""


def use_react_19() -> None:
    """Mantine Components shows a blank page on React 18.

    Dash's public way, the variable REACT_VERSION, prints a warning at every start, and has no
    effect once Dash has been imported.
    """
    import_module("dash._dash_renderer")._set_react_version("19.2.4")


def encode_replies_with(encode: Callable[[Any], str]) -> None:
    """Dash has no setting for the encoder of a callback's reply, and its own slows a drag."""
    vars(import_module("dash._callback"))["to_json"] = encode


def defer_grid_script() -> None:
    """Serve AG Grid's script, but leave it out of the page: only the model dialog needs it.

    Dash has no setting to defer one package's script.
    """
    import_module("dash_ag_grid")._js_dist[0]["dynamic"] = True


def plotly_file() -> Path:
    """Plotly's script. The public `get_plotlyjs` is among the imports that it must not wait for."""
    package = find_spec("plotly")
    assert package
    assert package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"


def plotly_address() -> str:
    """Where Dash serves that script, with a fingerprint in Dash's form, so a browser keeps it."""
    file = plotly_file().stat()
    name = f"plotly.v{file.st_size}m{int(file.st_mtime)}.min.js"
    return f"_dash-component-suites/plotly/package_data/{name}"
