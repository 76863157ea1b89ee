"""A figure together with its numbers, for the page and for download."""

import csv
import io
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import Any

import numpy as np

from mmpp_core.formats import for_excel
from mmpp_views.figures.base import Figure
from mmpp_views.figures.comparison import comparison_figure
from mmpp_views.figures.overlay import KEYED_MARGIN, overlay_figure
from mmpp_views.figures.panels import Panel
from mmpp_views.figures.theme import LIGHT, Look

Column = tuple[str, Iterable[object]]
"""A heading, which never starts with a user's text, and the values under it."""


@dataclass(frozen=True)
class Plot:
    name: str
    """The file's name, without an extension."""
    figure: Figure
    columns: Sequence[Column]
    size: tuple[int, int] = (1200, 480)
    key_elsewhere: bool = False
    """The page has the key to the lines, so a download needs its own."""

    @classmethod
    def of_panels(cls, name: str, panels: Sequence[Panel], look: Look, **options: Any) -> "Plot":
        columns = [column for panel in panels for column in _columns(panel)]
        size = (200 + 500 * len(panels), 480)
        return cls(name, comparison_figure(panels, look, **options), columns, size)

    @classmethod
    def of_panel(cls, name: str, panel: Panel, look: Look, *, key: bool = True) -> "Plot":
        """Without a strip of ratios."""
        return cls(name, overlay_figure(panel, look, key=key), _columns(panel), (720, 480), not key)

    def csv(self) -> str:
        """Every digit of every number."""
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(heading for heading, _ in self.columns)
        rows = zip_longest(*(values for _, values in self.columns))
        writer.writerows([_cell(value) for value in row] for row in rows)
        return for_excel(text.getvalue())

    def for_print(self) -> Figure:
        width, height = self.size
        page = {"paper_bgcolor": LIGHT.surface, "width": width, "height": height}
        if self.key_elsewhere:
            page |= {
                "showlegend": True,
                "margin": self.figure["layout"]["margin"] | {"b": KEYED_MARGIN},
            }
        return {**self.figure, "layout": self.figure["layout"] | page}


def _columns(panel: Panel) -> list[Column]:
    columns: list[Column] = [(panel.x_label, panel.x)] if panel.curves else []
    columns += [(f"{panel.name(role)}: {panel.y_label}", y) for role, y in panel.curves.items()]
    for role, estimates in panel.estimates.items():
        parts = (panel.x_label, panel.y_label, "lower bound", "upper bound")
        headings = (f"{panel.name(role)}, simulated: {part}" for part in parts)
        columns += zip(headings, estimates, strict=True)
    return columns


def _cell(value: object) -> object:
    if isinstance(value, float):
        return float(value) if np.isfinite(value) else None
    return value
