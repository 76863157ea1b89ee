"""The `mmpp-explorer` command. It imports NumPy only to compute, and Dash only to serve."""

from importlib import import_module
from typing import TYPE_CHECKING, Annotated

import typer

from mmpp_views.server import settings, startup

# Installed, this file and its neighbours are inside `mmpp_explorer`; in the checkout they are not.
if TYPE_CHECKING or not __package__:
    from commands import (
        demo,
        describe,
        errors,
        fit,
        mark,
        plan,
        queue,
        reduce,
        report,
        serve,
        simulate,
        size,
    )
else:
    from .commands import (
        demo,
        describe,
        errors,
        fit,
        mark,
        plan,
        queue,
        reduce,
        report,
        serve,
        simulate,
        size,
    )

command = errors.new_command()
command.command()(describe.describe)
command.command()(reduce.reduce)
command.command()(queue.queue)
command.command()(simulate.simulate)
command.command()(fit.fit)
command.command()(size.size)
command.command()(plan.plan)
command.command()(report.report)
command.command()(demo.demo)
command.command()(mark.mark)


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"mmpp-explorer {version('mmpp-explorer')}")
        except PackageNotFoundError:
            print("mmpp-explorer (not installed)")
        raise typer.Exit


@command.callback(invoke_without_command=True)
def dashboard(
    context: typer.Context,
    host: serve.Host = startup.DEFAULT_HOST,
    port: serve.Port = None,
    no_browser: serve.NoBrowser = False,
    prefix: serve.UrlPrefix = None,
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Explore Markov-modulated Poisson processes. With no command, serve the dashboard."""
    if context.invoked_subcommand is None:
        settings.use_one_blas_thread()
        app = f"{__package__}.app" if __package__ else "app"
        startup.serve(
            lambda: import_module(app).server,
            host=host,
            port=port,
            prefix=prefix,
            open_browser=not no_browser,
        )


def main() -> None:
    errors.run(command, name="mmpp-explorer")


if __name__ == "__main__":
    main()
