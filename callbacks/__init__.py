"""Inputs, a call to the core, a view: a module for each page and dialog.

They share `wiring`, which ties controls to the workspace, and `forms` and `panels`, built on it.
"""

from collections.abc import Sequence

from dash import Dash

from . import (
    aggregate,
    burstiness,
    data,
    demo,
    exercise,
    learn,
    model,
    multiplexer,
    queue,
    sharing,
    shell,
    size,
)


def register(app: Dash, pages: Sequence[shell.Page]) -> None:
    shell.register(app, pages)
    for module in (
        model,
        sharing,
        demo,
        exercise,
        aggregate,
        queue,
        multiplexer,
        data,
        size,
        burstiness,
        learn,
    ):
        module.register(app)
