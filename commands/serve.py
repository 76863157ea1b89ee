"""The flags for serving the dashboard, for `mmpp-explorer` and for `python app.py`."""

from collections.abc import Callable
from typing import Annotated, NoReturn
from wsgiref.types import WSGIApplication

import typer

from mmpp_views.server.startup import DEFAULT_HOST, DEFAULT_PORT, serve

from .errors import new_command, run
from .options import option


def _whole_number(text: str) -> int:
    try:
        return int(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a whole number, such as 8050.") from None


Host = Annotated[str, option("--host", "H", "The address to listen on.")]
Port = Annotated[
    int | None,
    option(
        "--port",
        "P",
        f"The port; 0 takes any. By default, the first free one from {DEFAULT_PORT}.",
        parser=_whole_number,
    ),
]
NoBrowser = Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")]
UrlPrefix = Annotated[
    str | None, option("--url-prefix", "PATH", "The path that a proxy shows it under.")
]


def main_with(load: Callable[[], WSGIApplication]) -> NoReturn:
    """Serve as `mmpp-explorer` does, taking the same flags from the program's arguments."""
    command = new_command()

    @command.command()
    def dashboard(
        host: Host = DEFAULT_HOST,
        port: Port = None,
        no_browser: NoBrowser = False,
        prefix: UrlPrefix = None,
    ) -> None:
        """Serve the dashboard."""
        serve(load, host=host, port=port, prefix=prefix, open_browser=not no_browser)

    run(command, name="python app.py")
