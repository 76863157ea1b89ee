"""Curves overlaid on one pair of axes, with any estimates as points with error bars."""

from typing import Any

import numpy as np

from mmpp_views.figures.base import Figure, axis, layout, legend, line_style, plain, points
from mmpp_views.figures.panels import Estimates, Panel, x_scale, y_scale
from mmpp_views.figures.theme import Look, Role

KEYED_MARGIN = 88
"""The bottom margin of a figure with a key, which may take two rows."""
_ONE_ROW_MARGIN = 66


def overlay_figure(panel: Panel, look: Look, *, key: bool = True, wide: bool = False) -> Figure:
    """Leave out the `key` where the page has one for several plots.

    A plot that is `wide`, unless the screen is narrow, has its key in one row.
    """
    bottom = (_ONE_ROW_MARGIN if wide and not look.narrow else KEYED_MARGIN) if key else 42
    traces = [line_trace(panel, role, look) for role in panel.curves]
    traces += [_bars(each, role, panel, look) for role, each in panel.estimates.items()]
    shapes = [] if panel.mark is None else [_mark(panel.mark, look)]
    return {
        "data": traces,
        "layout": layout(
            look,
            margin={"l": 60, "r": 12, "t": 8, "b": bottom},
            hovermode="x unified",
            showlegend=key,
            legend=legend(look),
            shapes=shapes,
            xaxis=axis(look, panel.x_label, **x_scale(panel)),
            yaxis=axis(look, panel.y_label, **y_scale(panel, frame_all=True)),
        ),
    }


def line_trace(panel: Panel, role: Role, look: Look) -> dict[str, Any]:
    """One of a panel's curves, in its role's style."""
    curve = {"x": points(panel.x), "y": points(panel.curves[role]), "mode": "lines"}
    return curve | {"name": plain(panel.name(role)), "line": line_style(look, role)}


def fit_key(figure: Figure) -> None:
    """Change `figure`, so that Plotly gives its key as many rows of room as it needs."""
    frame = figure["layout"]
    frame["margin"] |= {"b": 0}
    frame["xaxis"] |= {"automargin": "bottom"}
    frame["legend"] |= {"itemwidth": 30}


def mark_answer(figure: Figure, x: float, label: str, panel: Panel, look: Look) -> None:
    """Change `figure`: an upright line in the target's colour, named above the plot."""
    layout, place = figure["layout"], (x - panel.x[0]) / np.ptp(panel.x)
    line = {"color": look.colour(Role.TARGET), "width": 1.5, "dash": "dot"}
    upright = {"type": "line", "x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1, "line": line}
    side = "left" if place < 0.25 else "right" if place > 0.75 else "center"
    words = {"text": label, "showarrow": False, "font": {"color": look.ink, "size": 11}}
    words |= {"x": x, "xanchor": side, "yref": "paper", "y": 1, "yanchor": "bottom"}
    layout["shapes"] = [*layout["shapes"], upright]
    layout["annotations"] = [words]
    layout["margin"] |= {"t": 20}


def _bars(estimates: Estimates, role: Role, panel: Panel, look: Look) -> dict[str, Any]:
    colour = look.colour(role)
    # On a logarithmic axis, Plotly drops a bar that reaches 0.
    low = np.maximum(estimates.low, 1e-9 * estimates.value)
    return {
        "x": points(estimates.x),
        "y": points(estimates.value),
        "name": f"{plain(panel.name(role))}, simulated",
        "mode": "markers",
        "marker": {
            "color": colour,
            "size": 7,
            "symbol": "circle" if role.is_reference else "diamond-open",
        },
        "error_y": {
            "array": points(estimates.high - estimates.value),
            "arrayminus": points(estimates.value - low),
            "color": colour,
            "thickness": 1.2,
            "width": 3,
        },
    }


def _mark(x: float, look: Look) -> dict[str, Any]:
    place = {"x0": x, "x1": x, "yref": "paper", "y0": 0, "y1": 1}
    return place | {"type": "line", "layer": "between", "line": {"color": look.muted, "width": 1}}
