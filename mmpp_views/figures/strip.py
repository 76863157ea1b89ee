"""Sample paths as a strip: tracks of events and of levels, one above another, over one time axis.

Only what is in view is drawn, and it is binned when it is dense, so the figure's size is bounded.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray, locked
from mmpp_core.formats import duration, number, with_unit
from mmpp_core.simulation import SamplePath
from mmpp_views.figures.base import Figure, annotation, axis, layout, plain, points, round_up
from mmpp_views.figures.theme import LIGHT, Look, Role, translucent

_HEADING, _GAP = 0.85, 0.22
_BEYOND = 0.5
"""The share of the view that is drawn past each end, so that a pan has something to uncover."""


@dataclass(frozen=True, eq=False)
class EventTrack:
    """Ascending times. Those that a transformation made are `derived`, and have its colour."""

    label: str
    times: FloatArray
    derived: bool = False


@dataclass(frozen=True, eq=False)
class LevelTrack:
    """It is `values[k]` from `entered[k]` on. Levels with one label share a scale."""

    label: str
    entered: FloatArray
    values: FloatArray
    derived: bool = False
    settled: float = 0.0
    """The scale ignores what comes before this time, unless that is most of the view."""


@dataclass(frozen=True)
class StripLane:
    """The tracks of one process, from the top down."""

    name: str
    role: Role
    tracks: Sequence[EventTrack | LevelTrack]


def hidden_track(process: mc.MAP, path: SamplePath) -> LevelTrack:
    """The rate behind an MMPP's arrivals, or the state behind those of any other MAP."""
    if isinstance(process, mc.MMPP):
        return LevelTrack("Hidden rate", path.entered, locked(process.rates[path.states]))
    return LevelTrack("Hidden state", path.entered, locked(path.states.astype(np.float64)))


def bin_counts(times: FloatArray, edges: FloatArray) -> FloatArray:
    """The events from each edge up to the next.

    >>> bin_counts(np.array([0.0, 0.5, 2.0]), np.arange(4.0))
    array([2., 0., 1.])
    """
    return np.diff(np.searchsorted(times, edges)).astype(np.float64)


def level_bounds(level: LevelTrack, edges: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest value between each edge and the next."""
    at = np.maximum(np.searchsorted(level.entered, edges, side="right") - 1, 0)
    values, starts, last = level.values[at[0] : at[-1] + 1], at[:-1] - at[0], level.values[at[1:]]
    return (
        np.minimum(np.minimum.reduceat(values, starts), last),
        np.maximum(np.maximum.reduceat(values, starts), last),
    )


def strip_figure(
    lanes: Sequence[StripLane],
    start: float,
    end: float,
    *,
    look: Look = LIGHT,
    unit: str = "",
    grid: float | None = None,
) -> Figure:
    """The lanes from time `start` to `end`, with a line at each multiple of `grid` if they fit."""
    most, bins = (240, 120) if look.narrow else (800, 360)
    view = np.array([start, end])
    width, beyond = round_up((end - start) / bins), _BEYOND * (end - start)
    edges = _multiples(width, start - beyond, end + beyond)
    tracks = [track for lane in lanes for track in lane.tracks]
    events = [track.times for track in tracks if isinstance(track, EventTrack)]
    dense = any(bin_counts(times, view)[0] > most for times in events)
    shown = _multiples(width, start, end)
    tallest = max([1.0, *(bin_counts(times, shown).max() for times in events)])
    scales = _scales([track for track in tracks if isinstance(track, LevelTrack)], view)

    data, names, bands, ticks, labels, top = [], [], [], [], [], 0.0
    for lane in lanes:
        names.append(_name(lane, top, look))
        top -= _HEADING
        for track in lane.tracks:
            colour = look.colour(Role.TRANSFORMED if track.derived else lane.role)
            height, label = 1.7 if isinstance(track, LevelTrack) else 1.0, plain(track.label)
            if isinstance(track, LevelTrack):
                low, high = scales[track.label]
                x, y, style = _level(track, edges, most, colour)
                y = (y - low) / (high - low) if high > low else np.full(len(y), 0.5)
                y = 0.08 + 0.84 * y
                bands.append(_band(top - height, top, look))
                ends = dict.fromkeys(number(each, digits=3) for each in (low, high))
                label += f"<br><span style='font-size:11px'>{'–'.join(ends)}</span>"
            elif dense:
                x, y, style = _bars(bin_counts(track.times, edges) / tallest, edges, colour)
            else:
                x, y, style = _ticks(track.times, edges, most, colour)
            y = np.round(top - height + height * np.clip(y, 0, 1), 3)
            name = plain(f"{lane.name}: {track.label}")
            data.append({"x": points(x), "y": points(y), "name": name, "mode": "lines", **style})
            ticks.append(top - height / 2)
            labels.append(label)
            top -= height + _GAP
    if grid and end - start < grid * bins / 5:
        lines = _multiples(grid, start - beyond, end + beyond)
        x, y, style = _ticks(lines, edges, most, translucent(look.muted, 0.35))
        data.insert(0, {"x": points(x), "y": points(top * y), "name": "Grid", "mode": "lines"})
        data[0] |= style

    key = f"bars of {duration(width, unit)} hold up to {tallest:,.0f}"
    title = f"{with_unit('Time', unit)}  ·  {key if dense else 'each tick is an arrival'}"
    across = {"range": [start, end], "showgrid": False, "ticks": "outside", "tickformat": ",.12~g"}
    down: Figure = {"range": [top, 0], "tickvals": ticks, "ticktext": labels, "showline": False}
    return {
        "data": data,
        "layout": layout(
            look,
            margin={"l": 78 if look.narrow else 104, "r": 10, "t": 0, "b": 42},
            hovermode=False,
            annotations=names,
            shapes=bands,
            xaxis=axis(look, title, fixedrange=True, tickcolor=look.border, tickangle=0, **across),
            yaxis=axis(look, fixedrange=True, showgrid=False, **down),
        ),
    }


Drawing = tuple[FloatArray, FloatArray, dict[str, Any]]


def _multiples(step: float, start: float, end: float) -> FloatArray:
    """They cover `start` to `end`. Being multiples, bins hold still in a pan."""
    first = max(math.floor(start / step), 0)
    return step * np.arange(first, max(math.ceil(end / step), first + 1) + 1, dtype=np.float64)


def _scales(levels: Sequence[LevelTrack], view: FloatArray) -> dict[str, tuple[float, float]]:
    scales: dict[str, tuple[float, float]] = {}
    for level in levels:
        steady = np.maximum(view, level.settled) if level.settled < view.mean() else view
        (low,), (high,) = level_bounds(level, steady)
        least, greatest = scales.get(level.label, (low, high))
        scales[level.label] = float(min(low, least)), float(max(high, greatest))
    return scales


def _name(lane: StripLane, top: float, look: Look) -> dict[str, Any]:
    text, font = f"<b>{plain(lane.name)}</b>", {"size": 13, "color": look.colour(lane.role)}
    return annotation(text, 0, top - _HEADING / 2, yref="y", xanchor="left", font=font)


def _band(bottom: float, top: float, look: Look) -> dict[str, Any]:
    across = {"type": "rect", "xref": "paper", "x0": 0, "x1": 1, "layer": "below"}
    return across | {"y0": bottom, "y1": top, "fillcolor": look.page, "line": {"width": 0}}


def _ticks(times: FloatArray, edges: FloatArray, most: int, colour: str) -> Drawing:
    first, last = np.searchsorted(times, edges[[0, -1]])
    x = times[first:last]
    if len(x) > 4 * most:  # A burst lies just out of view: ticks closer than a pixel are one.
        fine = np.linspace(edges[0], edges[-1], 4 * most)
        x = times[np.unique(np.searchsorted(times, fine[:-1]).clip(max=last - 1))]
    y = np.tile([0.0, 1.0, np.nan], len(x))
    return np.repeat(x, 3), y, {"line": {"color": colour, "width": 1.2, "simplify": False}}


def _steps(edges: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    return np.repeat(edges, 2)[1:-1], np.repeat(values, 2)


def _bars(heights: FloatArray, edges: FloatArray, colour: str) -> Drawing:
    x, y = _steps(edges, heights)
    style = {"fill": "toself", "fillcolor": translucent(colour, 0.8), "line": {"width": 0}}
    return np.r_[x[0], x, x[-1]], np.r_[0, y, 0], style


def _level(level: LevelTrack, edges: FloatArray, most: int, colour: str) -> Drawing:
    """Every step, or where there are too many, the band between each bin's extremes."""
    first, last = np.maximum(np.searchsorted(level.entered, edges[[0, -1]], side="right"), 1)
    if last - first <= 2 * most:
        changes = np.r_[edges[0], level.entered[first:last], edges[-1]]
        x, y = _steps(changes, level.values[first - 1 : last])
        return x, y, {"line": {"color": colour, "width": 2}}
    (x, low), (_, high) = (_steps(edges, bound) for bound in level_bounds(level, edges))
    style = {"fill": "toself", "fillcolor": translucent(colour, 0.5)}
    line = {"line": {"color": colour, "width": 1}}
    return np.r_[x, x[::-1]], np.r_[high, low[::-1]], style | line
