"""The Size page's plots, each a function of the answer. The report draws them too."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

import mmpp_core as mc
from mmpp_core.formats import with_unit
from mmpp_views.figures.base import Figure, axis, layout, legend, line_style, points, power_of_ten
from mmpp_views.figures.overlay import fit_key, mark_answer
from mmpp_views.figures.panels import Panel
from mmpp_views.figures.plots import Column, Plot
from mmpp_views.figures.theme import Look, Role, translucent
from mmpp_views.pages.data.plots import readable_unit
from mmpp_views.workspace.state import Json

_SIZES = {"servers": "Servers", "speed": "Times the speed", "tokens": "Tokens"}
_FEW_TICKS = 10


def _part(found: Json, name: str) -> Json:
    part: Json = found[name]
    if "error" in part:
        raise mc.InputError(part["error"])
    return part


def curve_plot(found: Json, look: Look) -> Plot:
    """The share that misses the target against the size, with the answer and its range."""
    curve, quantity, share = _part(found, "curve"), found["quantity"], found["probability"]
    own = Role.TRACE if "Trace" in dict(found["facts"]) else Role.ORIGINAL
    x = np.array(curve[quantity], dtype=float)
    curves = {
        own: np.array(curve["share"], dtype=float),
        Role.POISSON: np.array(curve["poisson"], dtype=float),
        Role.TARGET: np.full(len(x), share),
    }
    y_label = "Share rejected" if found["wait"] is None else "Share that waits too long"
    scales: Json = {"log_x": False, "log_y": True}
    panel = Panel(
        "", _SIZES[quantity], y_label, x, curves, names={Role.ORIGINAL: "Model"}, **scales
    )
    plot = Plot.of_panel(f"share-against-{quantity}", panel, look)
    frame = plot.figure["layout"]
    # A share of 0 has no place on the axis, so its lowest line stands for all up to it.
    lowest = math.floor(math.log10(share)) - 2
    few = quantity != "speed" and np.ptp(x) < _FEW_TICKS
    for line, (role, shares) in zip(plot.figure["data"], curves.items(), strict=True):
        line |= {"y": points(np.maximum(shares, 10.0**lowest)), "customdata": points(shares)}
        line["hovertemplate"] = "%{customdata:.3~g}"
        if few and role is not Role.TARGET:
            line |= {"mode": "lines+markers", "marker": {"color": look.colour(role), "size": 7}}
            line["cliponaxis"] = False
    exponents = range(lowest, 1, math.ceil(-lowest / 6))
    labels = ["≤ " * (each == lowest) + power_of_ten(each) for each in exponents]
    frame["yaxis"] |= {"type": "log", "range": (1.04 * lowest, -0.04 * lowest), "ticktext": labels}
    frame["yaxis"]["tickvals"] = [10.0**each for each in exponents]
    if found["range"] and np.ptp(found["range"]):
        low, high = found["range"]
        band = {"x0": low, "x1": high, "yref": "paper", "y0": 0, "y1": 1, "line": {"width": 0}}
        band |= {"type": "rect", "layer": "below", "fillcolor": translucent(look.muted, 0.13)}
        frame["shapes"].append(band | {"name": "Range", "showlegend": True})
    if few:
        frame["xaxis"]["dtick"] = 1
    fit_key(plot.figure)
    mark_answer(plot.figure, found["value"], found["amount"], panel, look)
    return plot


def _bar_figure(bars: list[Json], level: Json | None, look: Look, x: Json, y: Json) -> Figure:
    """Bars, and a `level` across them: a line with a "name" and a height "y"."""
    lines = []
    if level:
        across = {"x": x["range"], "y": [level["y"]] * 2, "name": level["name"], "mode": "lines"}
        lines = [across | {"line": line_style(look, Role.TARGET), "hoverinfo": "skip"}]
    frame = layout(
        look,
        margin={"l": 60, "r": 12, "t": 20},
        hovermode="x unified",
        barmode="overlay",
        showlegend=True,
        legend=legend(look),
        xaxis=x | {"showgrid": False},
        yaxis=y | {"rangemode": "tozero"},
    )
    figure = {"data": [*({"type": "bar"} | each for each in bars), *lines], "layout": frame}
    fit_key(figure)
    return figure


def waits_plot(found: Json, look: Look) -> Plot:
    """The longest wait in each stretch of the trace, or how many a rate limiter rejects there."""
    table = _part(found, "waits")
    unit, length = readable_unit(table["edges"][-1], found["unit"])
    edges, x_label = np.array(table["edges"]) / length, with_unit("Time from the start", unit)
    if found["wait"] is None:
        y_label, heights, level = "Requests rejected", table["missed"], None
        name = f"Rejected, with {found['amount']}"
    else:
        y_label, heights = with_unit("Longest wait", found["unit"]), table["longest"]
        name, level = f"With {found['amount']}", {"name": "Target", "y": found["wait"]}
    colour = look.colour(Role.TRACE)
    marker = {"color": colour, "line": {"width": 0.6, "color": colour}}
    bars = {"x": points(edges[:-1]), "y": heights, "offset": 0, "width": float(edges[1])}
    x = axis(look, x_label, range=(0, float(edges[-1])))
    figure = _bar_figure(
        [bars | {"name": name, "marker": marker}], level, look, x, axis(look, y_label)
    )
    columns: list[Column] = [(x_label, edges[:-1]), ("Requests", table["requests"])]
    columns += [(y_label, heights), *[("Missed the target", table["missed"])] * bool(level)]
    return Plot("over-time", figure, columns)


def hours_plot(found: Json, look: Look) -> Plot:
    """What each hour needs, beside what the whole trace does."""
    table, quantity = _part(found, "hours"), found["quantity"]
    hours, needs = np.array(table["hour"]), np.array(table[quantity], dtype=float)
    enough, colour = np.array(table["enough"], dtype=bool), look.colour(Role.TRACE)
    faint = {"color": translucent(colour, 0.25), "line": {"color": colour, "width": 1}}
    kinds = {"That hour alone": (enough, {"color": colour}), "Too few requests": (~enough, faint)}
    bars = [
        {"x": points(hours[kept]), "y": points(needs[kept]), "width": 0.8, "offset": 0.1}
        | {"name": name, "marker": marker}
        for name, (kept, marker) in kinds.items()
        if kept.any()
    ]
    x_label = "Hour of the day" if table["attrs"]["clock"] else "Hour, from the trace's start"
    x, y = axis(look, x_label, range=(0, 24), dtick=3), axis(look, _SIZES[quantity])
    if quantity != "speed" and np.nanmax([found["value"], *needs]) < _FEW_TICKS:
        y["dtick"] = 1
    figure = _bar_figure(bars, {"name": "The whole trace", "y": found["value"]}, look, x, y)
    columns: list[Column] = [(x_label, hours), ("Requests", table["requests"])]
    columns += [(_SIZES[quantity], needs), ("Enough requests", enough.tolist())]
    return Plot("need-by-hour", figure, columns)


class Drawing(NamedTuple):
    title: str
    caption: str
    draw: Callable[[Json, Look], Plot]


DRAWINGS = {
    "curve": Drawing(
        "The share that misses the target",
        "The share of requests that miss the target, at each size.",
        curve_plot,
    ),
    "waits": Drawing(
        "Waits over time",
        "What happens in each stretch of the trace, at the answer's size.",
        waits_plot,
    ),
    "hours": Drawing(
        "The need by hour",
        "The need of each hour, with that hour of every day replayed on its own.",
        hours_plot,
    ),
}
"""By the part of the answer that each shows."""
