"""A plot and its scores at one position of an edge, for `assets/frame-painter.js` to draw.

A frame is read off the figure that the page gets on release, so the two cannot disagree. It has the
partition's text as `sets`, and as `scores` the text and class of each `data-score` element. Arrays
are little-endian float32 in base 64.

A `frame` of the Aggregate page's curves holds only what differs between two positions:

| Key | Holds |
|---|---|
| `ratios` | Aggregated over original, panel after panel |
| `parts` | For each panel, the scales of its `curves` and its `strip`, and the names `inStrip` |

A `whole_frame` is of a figure in which every line and axis may move:

| Key | Holds |
|---|---|
| `lines` | The y axis and the name of each trace |
| `parts` | The x and the y of each trace in turn |
| `scales`, `title` | Each axis's scale, and the title of the first x axis |
"""

import base64
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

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
    axes = list(_axes(figure, "y").items())
    described = [
        {
            "curves": _scale(curves),
            "strip": _scale(strip),
            "inStrip": [trace["name"] for trace in figure["data"] if trace["yaxis"] == name],
        }
        for (_, curves), (name, strip) in zip(axes[::2], axes[1::2], strict=True)
    ]
    return {"sets": sets, "ratios": _packed(ratios), "parts": described, "scores": scores}


def whole_frame(figure: Figure) -> Json:
    """Of a `backdrop`."""
    layout, traces = figure["layout"], figure["data"]
    axes = _axes(figure, "x") | _axes(figure, "y")
    return {
        "sets": layout["meta"]["sets"],
        "scores": layout["meta"]["scores"],
        "lines": [(each.get("yaxis", "y"), each["name"]) for each in traces],
        "parts": [_packed(trace[letter]) for trace in traces for letter in "xy"],
        "scales": {name: _scale(axis) for name, axis in axes.items()},
        "title": layout["xaxis"]["title"]["text"],
    }


def backdrop(figure: Figure, sets: str, scores: Scores, stamp: str) -> Figure:
    """Change `figure`, so that frames with the same `stamp` can be drawn over it.

    Plotly is left no choice that a frame would have to guess: of ticks, or of points to skip.
    """
    across = [axis for axis in _axes(figure, "x").values() if axis.get("type") == "log"]
    for axis in (*across, *_axes(figure, "y").values()):
        axis.update(_ticks(axis))
    for trace in figure["data"]:
        trace["line"] = trace["line"] | {"simplify": False}
    moving = Role.AGGREGATED.label
    figure["layout"]["meta"] = {"sets": sets, "scores": scores, "stamp": stamp, "moving": moving}
    return figure


def _packed(values: ArrayLike) -> str:
    with np.errstate(over="ignore"):
        return base64.b64encode(np.array(values, dtype="<f4").tobytes()).decode()


def _axes(figure: Figure, letter: str) -> dict[str, Json]:
    """By the names that traces call them. Each panel's y axis comes before its strip's."""
    named = figure["layout"].items()
    return {name.replace("axis", ""): axis for name, axis in named if name[:5] == f"{letter}axis"}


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
