"""A plot and its scores at one position of an edge, for `assets/frame-painter.js` to draw.

A frame has the scales of the figure that the page gets on release, from the same code. It has the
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
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import orjson
from numpy.typing import ArrayLike

from mmpp_core.formats import number
from mmpp_core.reduction import Trial
from mmpp_views.figures.base import Figure, round_up
from mmpp_views.figures.comparison import strip_of
from mmpp_views.figures.panels import Panel, tail_floor, y_scale
from mmpp_views.figures.theme import Role
from mmpp_views.workspace.state import Json

Scores = Mapping[str, tuple[str, str]]

_DIGITS = 9
"""Errors that agree to so many decimals are equal, as they are for `EdgeSweep.best`."""
_LARGEST_ERROR = 1e99


def landmark(trial: Trial) -> Json:
    """What the landscape shows of a position. JSON has no infinity."""

    def finite(error: float | None) -> float | None:
        return None if error is None else round(min(error, _LARGEST_ERROR), _DIGITS)

    curves = max(trial.sqsd_error or 0, trial.dispersion_error or 0) if trial.curves else None
    return {
        "errors": [finite(e) for e in (curves, trial.mean_wait_error, trial.percentile_error)],
        "worst": finite(trial.worst_error),
        "states": trial.process and trial.process.n_states,
    }


def frame(trial: Trial, panels: Sequence[Panel], scores: Scores) -> Json:
    """Of the panels with the trial as their aggregated process. Its `ratios` are not `packed`."""
    drawn = [panel for panel in with_trial(trial, panels) if not panel.message]
    ratios, parts = [], []
    for panel in drawn:
        shown, scale = strip_of(panel)
        with np.errstate(all="ignore"):
            ratios.append(panel.curves[Role.AGGREGATED] / panel.curves[Role.ORIGINAL])
        names = [panel.name(role) for role in shown]
        parts.append({"curves": _scale(y_scale(panel)), "strip": _scale(scale), "inStrip": names})
    sets = str(trial.partition)
    return {"sets": sets, "ratios": np.concatenate(ratios), "parts": parts, "scores": scores}


def with_trial(trial: Trial, panels: Sequence[Panel]) -> list[Panel]:
    """The SQSD, the dispersion and the tail, with the trial's as the aggregated process's."""
    assert trial.curves is not None
    curves = trial.curves.sqsd, trial.curves.dispersion, trial.tail
    moved = [
        panel if curve is None else replace(panel, curves={**panel.curves, Role.AGGREGATED: curve})
        for panel, curve in zip(panels, curves, strict=True)
    ]
    if not (tail := moved[-1]).message:
        moved[-1] = replace(tail, floor=tail_floor(tail.curves))
    return moved


def shared_parts(frames: Sequence[Json]) -> tuple[list[Any], list[list[int]]]:
    """Many frames have `parts` in common. This gives each once, and every frame's by index."""
    index: dict[bytes, int] = {}
    numbers = [
        [index.setdefault(as_json(part), len(index)) for part in each["parts"]] for each in frames
    ]
    return [*map(orjson.loads, index)], numbers


def as_json(value: object) -> bytes:
    return orjson.dumps(value, option=orjson.OPT_SERIALIZE_NUMPY)


def whole_frame(figure: Figure) -> Json:
    """Of a `backdrop`."""
    layout, traces = figure["layout"], figure["data"]
    axes = _axes(figure, "x") | _axes(figure, "y")
    return {
        "sets": layout["meta"]["sets"],
        "scores": layout["meta"]["scores"],
        "lines": [(each.get("yaxis", "y"), each["name"]) for each in traces],
        "parts": [packed(trace[letter]) for trace in traces for letter in "xy"],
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


def packed(values: ArrayLike) -> str:
    """An array as a frame carries it."""
    with np.errstate(over="ignore"):
        return base64.b64encode(np.array(values, dtype="<f4").tobytes()).decode()


def _axes(figure: Figure, letter: str) -> dict[str, Json]:
    """By the names that traces call them."""
    named = figure["layout"].items()
    return {name.replace("axis", ""): axis for name, axis in named if name[:5] == f"{letter}axis"}


def _scale(axis: Json) -> Json:
    return {"range": axis["range"], "log": axis.get("type") == "log", **_ticks(axis)}


def _ticks(axis: Json) -> dict[str, Any]:
    """The axis's own, or else round numbers."""
    if "tickvals" in axis:
        return {"tickvals": axis["tickvals"], "ticktext": axis["ticktext"]}
    return _round_ticks(*axis["range"], axis.get("type") == "log")


@lru_cache(maxsize=256)
def _round_ticks(low: float, high: float, log: bool) -> dict[str, Any]:
    values: list[float] = []
    if log:
        decades = range(math.floor(low), math.ceil(high))
        low, high = 10.0**low, 10.0**high
        values = [v for k in decades for step in (1, 2, 5) if low <= (v := step * 10.0**k) <= high]
    if len(values) < 2:
        size = round_up((high - low) / 6)
        values = [k * size for k in range(math.ceil(low / size), math.floor(high / size) + 1)]
    return {"tickvals": values, "ticktext": [number(value) for value in values]}
