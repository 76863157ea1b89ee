"""Tables of numbers, and the notes under them. A user's text in them stays text."""

from collections.abc import Iterable
from typing import Any

from dash import html

from mmpp_core.formats import number
from mmpp_views.figures.grading import graded_error


def notes(*texts: object, warning: bool = False) -> list[Any]:
    """A paragraph for each text that is not empty."""
    kind = "note warning" if warning else "note"
    return [html.P(str(text), className=kind) for text in texts if text]


def headings(*texts: str, compared: bool = False) -> list[Any]:
    """Of columns. Those that are `compared` hold `compared_cell`s."""
    return [html.Th(text, scope="col", className="compared" * compared) for text in texts]


def compared_cell(value: float, reference: float | None, *, in_noise: bool = False) -> Any:
    """A number with its error, or with room for one. An error `in_noise` is only marked."""
    if not reference:
        return html.Td([number(value), html.Small()])
    error, style = graded_error(value, reference, in_noise=in_noise)
    return html.Td([number(value), html.Small(error, className=style)])


def number_table(head: list[Any], rows: Iterable[list[Any]], class_name: str = "") -> Any:
    parts = [html.Thead(html.Tr(head)), html.Tbody([html.Tr(row) for row in rows])]
    table = html.Table(parts, className=f"figures {class_name}")
    return html.Div(table, className="scrolls", tabIndex=0)
