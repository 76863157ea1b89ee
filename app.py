"""Builds the dashboard. `server` is its WSGI application, and `python app.py` serves it."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING

from mmpp_views.server import head_start, patches, settings

if TYPE_CHECKING:
    from dash import Dash

settings.use_one_blas_thread()  # It takes effect only before NumPy is imported.


def create_app() -> "Dash":
    gc.disable()  # Collecting would take a fifth of the imports' time, and find next to nothing.
    try:
        return _build()
    finally:
        gc.freeze()  # Else each full collection holds up a room while it walks all of this.
        gc.enable()


def _build() -> "Dash":
    """The imports are here, so that the server can listen before they are done."""
    import dash

    patches.use_react_19()
    prefix = settings.url_prefix()
    app = dash.Dash(
        __name__,
        title="MMPP Explorer",
        update_title=None,
        assets_folder=str(Path(__file__).parent / "assets"),
        include_assets_files=False,  # See `delivery.serve_bundles`.
        requests_pathname_prefix=prefix,
        routes_pathname_prefix="/",
        on_error=lambda error: callbacks.shell.on_error(error),  # noqa: PLW0108
        enable_mcp=False,
    )
    # Only now, because `Dash` inspects every module that has been imported.
    if TYPE_CHECKING or not __package__:  # Installed, these are inside `mmpp_explorer`.
        import callbacks
        import layouts
    else:
        from . import callbacks, layouts
    from mmpp_views.server import delivery, job_route, transport

    patches.defer_grid_script()
    app.server.debug = False  # Whatever FLASK_DEBUG says.
    for part in (transport, delivery, job_route):
        part.register(app)
    app.index_string = layouts.index_html(head_start.opening(prefix), app.get_asset_url("logo.svg"))
    pages = [page.layout() for page in layouts.PAGES]
    app.validation_layout = layouts.shell([*pages, *layouts.later_parts()])
    app.layout = layouts.shell()
    callbacks.register(app, layouts.PAGES)
    return app


if __name__ == "__main__":
    from commands.serve import main_with

    main_with(lambda: create_app().server)
else:
    app = create_app()
    server = app.server
