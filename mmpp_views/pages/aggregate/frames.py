"""The curves and scorecard at one position of an edge, for `assets/frame-painter.js` to draw.

A frame holds only what differs between the figures of two positions. It is read off the figure
that the page gets on release, so the two cannot disagree.

| Key | Holds |
|---|---|
| `sets` | The partition's text |
| `ratios` | Aggregated over original, panel after panel, as little-endian float32 in base 64 |
| `panels` | For each, the scales of its `curves` and its `strip`, and the names `inStrip` |
| `scores` | The text and class of each `data-score` element of the scorecard |
"""

import base64
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from mmpp_core.formats import number
from mmpp_views.figures.base import Figure, round_up
from mmpp_views.figures.comparison import comparison_figure
from mmpp_views.figures.panels import Panel
from mmpp_views.figures.theme import Look, Role
from mmpp_views.workspace.state import Json

Scores = Mapping[str, tuple[str, str]]


def frame(sets: str, panels: Sequence[Panel], scores: Scores, look: Look) -> Json:
    """Of panels that compare the aggregated process with the original."""
    figure = comparison_figure(panels, look)
    drawn = [panel.curves for panel in panels if not panel.message]
    with np.errstate(all="ignore"):
        ratios = np.concatenate([each[Role.AGGREGATED] / each[Role.ORIGINAL] for each in drawn])
        packed = base64.b64encode(ratios.astype("<f4").tobytes()).decode()
    axes = list(_y_axes(figure).items())
    described = [
        {
            "curves": _scale(curves),
            "strip": _scale(strip),
            "inStrip": [trace["name"] for trace in figure["data"] if trace["yaxis"] == name],
        }
        for (_, curves), (name, strip) in zip(axes[::2], axes[1::2], strict=True)
    ]
    return {"sets": sets, "ratios": packed, "panels": described, "scores": scores}


def backdrop(figure: Figure, sets: str, scores: Scores, stamp: str) -> Figure:
    """Change `figure`, so that frames with the same `stamp` can be drawn over it.

    Plotly is left no choice that a frame would have to guess: of ticks, or of points to skip.
    """
    for axis in _y_axes(figure).values():
        axis.update(_ticks(axis))
    for trace in figure["data"]:
        trace["line"] = trace["line"] | {"simplify": False}
    moving = Role.AGGREGATED.label
    figure["layout"]["meta"] = {"sets": sets, "scores": scores, "stamp": stamp, "moving": moving}
    return figure


def _y_axes(figure: Figure) -> dict[str, Json]:
    """By the names that traces call them: each panel's, and then its strip's."""
    named = figure["layout"].items()
    return {name.replace("axis", ""): axis for name, axis in named if name.startswith("yaxis")}


def _scale(axis: Json) -> Json:
    return {"range": axis["range"], "log": axis.get("type") == "log", **_ticks(axis)}


def _ticks(axis: Json) -> dict[str, Any]:
    """The axis's own, or else round numbers."""
    if "tickvals" in axis:
        return {"tickvals": axis["tickvals"], "ticktext": axis["ticktext"]}
    low, high = axis["range"]
    values: list[float] = []
    if axis.get("type") == "log":
        decades = range(math.floor(low), math.ceil(high))
        low, high = 10.0**low, 10.0**high
        values = [v for k in decades for step in (1, 2, 5) if low <= (v := step * 10.0**k) <= high]
    if len(values) < 2:
        size = round_up((high - low) / 6)
        values = [k * size for k in range(math.ceil(low / size), math.floor(high / size) + 1)]
    return {"tickvals": values, "ticktext": [number(value) for value in values]}
