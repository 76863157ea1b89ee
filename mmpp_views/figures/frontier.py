"""The plot of error against the number of states."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from mmpp_core.formats import percent
from mmpp_views.figures.base import Figure, axis, layout, legend, line_style
from mmpp_views.figures.panels import decades
from mmpp_views.figures.theme import Look, Role

Point = Mapping[str, Any]

SERIES = {
    Role.AGGREGATED: "Best partition",
    Role.MOMENTS: "Moment match",
    Role.TUNED: "Tuned model",
}
MEASURES = {
    "wait": "Error in mean wait",
    "percentile": "Error in 99.9th percentile",
    "curves": "Worst curve error",
}
SHORT_MEASURES = {"wait": "Mean wait", "percentile": "99.9th percentile", "curves": "Curves"}

_SYMBOLS = {Role.AGGREGATED: "square", Role.MOMENTS: "diamond", Role.TUNED: "circle"}
_FLOOR = 1e-6


def frontier_figure(
    series: Mapping[Role, Sequence[Point]], own: Point | None, measure: str, look: Look
) -> Figure:
    """A point has "states", errors by the names in `MEASURES`, and any "changes" that load it."""
    traces: list[dict[str, Any]] = [
        _trace(each, measure, SERIES[role])
        | {
            "mode": "lines+markers",
            "line": line_style(look, role),
            "marker": {"size": 11, "symbol": _SYMBOLS[role], "color": look.colour(role)},
        }
        for role, each in series.items()
    ]
    if own:
        marker = {"size": 20, "symbol": "star-open", "color": look.ink, "line": {"width": 2}}
        traces.append(_trace([own], measure, "Your sets") | {"mode": "markers", "marker": marker})
    heights = [math.log10(y) for trace in traces for y in trace["y"]]
    most = max(x for trace in traces for x in trace["x"])
    scale = decades(min(*heights, -2) - 0.3, max(*heights, 0) + 0.3)
    scale["ticktext"] = [f"{100 * tick:g}%" for tick in scale.get("tickvals", ())]
    across = {"range": (0.5, most + 0.5), "dtick": 1} if most <= 24 else {"type": "log"}
    return {
        "data": traces,
        "layout": layout(
            look,
            margin={"l": 66, "r": 12, "t": 8, "b": 110 if look.narrow else 76},
            hovermode="closest",
            showlegend=True,
            legend=legend(look),
            xaxis=axis(look, "States", **across),
            yaxis=axis(look, MEASURES[measure], **scale),
        ),
    }


def _trace(points: Sequence[Point], measure: str, name: str) -> dict[str, Any]:
    def words(point: Point) -> str:
        errors = (
            f"{label}: {percent(point[key], signed=key != 'curves')}"
            for key, label in MEASURES.items()
            if key in point
        )
        return "<br>".join([name, *errors, *["Click to load it"] * ("changes" in point)])

    return {
        "name": name,
        "x": [point["states"] for point in points],
        "y": [min(max(abs(point[measure]), _FLOOR), 1 / _FLOOR) for point in points],
        "customdata": [point.get("changes") for point in points],
        "hovertext": [words(point) for point in points],
        "hoverinfo": "text",
    }
