"""The arrival-fraction plot, on which sets are picked."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from numpy.typing import NDArray

import mmpp_core as mc
from mmpp_core.checks import FloatArray, IntArray
from mmpp_core.formats import count, number, per
from mmpp_views.figures import words
from mmpp_views.figures.base import (
    Figure,
    annotation,
    axis,
    layout,
    legend,
    points,
    power_of_ten,
    round_up,
)
from mmpp_views.figures.chain_table import set_name
from mmpp_views.figures.state_axis import StateAxis
from mmpp_views.figures.theme import Look, Role, translucent

_MOST_BARS = 400
_MOST_NUMBERED = 40
_CHARACTERS_ACROSS = 84
"""How many fit across the narrowest plot that is printed, a report's."""
_LOG_10 = math.log(10)


def fractions_figure(
    process: mc.MMPP,
    look: Look,
    *,
    by: str = "index",
    log_scale: bool = False,
    extras: Collection[str] = (),
    zoom: tuple[float, float] | None = None,
    partition: mc.Partition | None = None,
    server_rate: float = math.inf,
) -> Figure:
    """The share of arrivals that come in each state; `extras` adds "probabilities" and "rates".

    A general model has its states in the order `by`, and `zoom` counts places in that order.
    States whose rate is above `server_rate` are underlined.
    The page draws the sets over the plot itself, from the fixed margins and `layout.meta`, so only
    a figure for print takes a `partition`.
    """
    n = process.n_states
    listing = StateAxis.of(process, by)
    rates, log_pi = process.rates[listing.states], process.log_stationary[listing.states]
    places = np.arange(n)
    low, high = zoom or (-0.5, n - 0.5)
    in_view = (places >= low - 0.5) & (places <= high + 0.5)
    with np.errstate(divide="ignore"):
        logs = {"fraction": log_pi + np.log(rates / process.mean_rate)}
    if "probabilities" in extras:
        logs["probability"] = log_pi

    # Far tails underflow, so the logarithmic scale plots exponents on a linear axis.
    heights = {name: y / _LOG_10 if log_scale else np.exp(y) for name, y in logs.items()}
    visible = np.concatenate([y[in_view] for y in heights.values()])
    scale = _exponent_scale(visible) if log_scale else _linear_scale(visible)
    if numbered := listing.by != "index" and n <= _MOST_NUMBERED and not look.narrow:
        bottom, top = scale["range"]
        scale["range"] = bottom, top + 0.13 * (top - bottom)  # Room for the tallest bar's number.
    labels = {name: [_scientific(each) for each in y / _LOG_10] for name, y in logs.items()}

    colour = translucent(look.colour(Role.ORIGINAL), 0.45 if extras else 1)
    traces = _fraction_traces(heights["fraction"], labels["fraction"], scale["range"][0], colour)
    if listing.by != "index":
        template = "<b>%{customdata}</b><br>Share of arrivals : %{hovertext}<extra></extra>"
        traces[-1] |= {"customdata": listing.names(), "hovertemplate": template}
    if numbered:
        traces[-1] |= {
            "text": listing.states.tolist(),
            "textposition": "outside",
            "constraintext": "none",
            "cliponaxis": False,
        }
    settings: dict[str, Any] = {}
    if "probabilities" in extras:
        traces.append(
            {
                "y": points(heights["probability"]),
                "text": labels["probability"],
                "name": f"{words.PROBABILITY} (share of time)",
                "mode": "lines",
                "line": {"color": look.ink, "width": 1.5},
                "hovertemplate": "%{text}",
            }
        )
    if "rates" in extras:
        traces.append(
            {
                "y": points(rates),
                "yaxis": "y2",
                "name": words.ARRIVAL_RATE,
                "mode": "lines",
                "line": {"color": look.accent, "width": 1.5, "dash": "5px,3px"},
            }
        )
        settings["yaxis2"] = axis(
            look,
            f"Rate ({per(process.unit)})",
            overlaying="y",
            side="right",
            ticklabelstandoff=7,
            showgrid=False,
            color=look.accent,
            **_linear_scale(rates[in_view]),
        )
    settings["shapes"] = _bands(partition or mc.Partition(()), listing.states, look, low, high)
    if (overloading := rates > server_rate).any():
        settings["shapes"].append(_underline(overloading, look))
        traces.append(_underline_key(look))
    keyed = len(extras) + int(overloading.any())
    key_rows = keyed if look.narrow else min(keyed, 1)
    margin = {
        "l": 76,
        "r": 60 if "rates" in extras else 12,
        "t": 30,
        "b": 30 + 20 * key_rows if keyed else 24,
    }
    corner = {"xshift": -16, "yshift": -4, "xanchor": "right", "yanchor": "top"}
    return {
        "data": traces,
        "layout": layout(
            look,
            meta=listing.meta(),
            margin=margin | {"autoexpand": False},
            annotations=[annotation(listing.title, 0, 0, **corner)],
            hovermode="x unified",
            bargap=0.15 if high - low < 200 else 0,
            showlegend=bool(keyed),
            legend=legend(look),
            xaxis=axis(
                look,
                range=(low, high),
                showgrid=False,
                ticklen=3,
                tickcolor=look.border,
                **listing.ticks(low, high, look),
            ),
            yaxis=axis(look, "Share" if look.large else words.SHARE, ticklabelstandoff=7, **scale),
            **settings,
        ),
    }


def _fraction_traces(
    heights: FloatArray, labels: list[str], floor: float, colour: str
) -> list[dict[str, Any]]:
    heights = np.maximum(heights, floor)
    trace = {
        "name": words.SHARE,
        "showlegend": False,
        "hovertext": labels,
        "hovertemplate": "%{hovertext}",
    }
    if len(heights) <= _MOST_BARS:
        marker = {"color": colour, "line": {"width": 0}}
        return [
            trace | {"type": "bar", "y": points(heights - floor), "base": floor, "marker": marker}
        ]
    ground = {
        "x": (0, len(heights) - 1),
        "y": (floor, floor),
        "hoverinfo": "skip",
        "showlegend": False,
    }
    return [
        ground | {"mode": "lines", "line": {"width": 0}},
        trace
        | {
            "y": points(heights),
            "mode": "lines",
            "line": {"color": colour, "width": 1, "shape": "hvh"},
            "fill": "tonexty",
            "fillcolor": colour,
        },
    ]


def _linear_scale(values: FloatArray) -> dict[str, Any]:
    top = float(values.max(initial=0.0))
    top = top if top > 1e-300 else 1.0
    step = round_up(top / 4)
    ticks = step * np.arange(int(1.06 * top / step) + 1)
    # The margin is fixed, so a label has to be short.
    labels = [number(tick, digits=2) for tick in ticks]
    return {"range": (0.0, 1.06 * top), "tickvals": points(ticks), "ticktext": labels}


def _exponent_scale(exponents: FloatArray) -> dict[str, Any]:
    finite = exponents[np.isfinite(exponents)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (-1.0, 0.0)
    pad = 0.05 * (high - low)
    low, high = math.floor(low - pad - 0.1), max(high + pad, math.ceil(high))
    step = int(round_up(max((high - low) / 5, 1)))
    ticks = range(min(math.floor(high / step), 0) * step, low - 1, -step)
    return {
        "range": (low, high),
        "tickvals": list(ticks),
        "ticktext": [power_of_ten(tick) for tick in ticks],
    }


def _scientific(exponent: float) -> str:
    """The number with this base-10 logarithm, which may be too small for a float."""
    if exponent > -300 or math.isinf(exponent):
        return f"{10**exponent:.4g}"
    whole = math.floor(exponent)
    return f"{10 ** (exponent - whole):.4g}e{whole}"


def _underline(marked: NDArray[np.bool_], look: Look) -> dict[str, Any]:
    return {
        "type": "path",
        "path": "".join(f"M{a},0H{b}V-4H{a}Z" for a, b in _runs(marked)),
        "yref": "paper",
        "ysizemode": "pixel",
        "yanchor": 0,
        "fillcolor": look.bad,
        "line": {"width": 0},
    }


def _underline_key(look: Look) -> dict[str, Any]:
    """A trace with no points, since a shape's own entry would be a box."""
    line = {"color": look.bad, "width": 4}
    return {"y": [None], "name": "Rate above the server's", "mode": "lines", "line": line}


def _runs(marked: NDArray[np.bool_]) -> list[tuple[float, float]]:
    """Where each run of marked places starts and ends on the axis."""
    changes = np.flatnonzero(np.diff(marked, prepend=False, append=False))
    return [(start - 0.5, end - 0.5) for start, end in changes.reshape(-1, 2).tolist()]


def _band_label(state_set: mc.StateSet, share: float) -> str:
    """As on the page: the most that fits a band over this `share` of the axis."""
    size = count(state_set.states, "state") if state_set.states else "kept"
    states = set_name(state_set)
    texts = f"{states} · {size}", size if "+" in states else states
    return next((text for text in texts if len(text) + 1 <= share * _CHARACTERS_ACROSS), "")


def _bands(
    partition: mc.Partition, states: IntArray, look: Look, low: float, high: float
) -> list[dict[str, Any]]:
    colour = look.colour(Role.AGGREGATED)
    fills = {1: (colour, 0.09), 2: (colour, 0.2), None: (look.muted, 0.1)}
    return [
        {
            "type": "rect",
            "layer": "below",
            "x0": max(start, low),
            "x1": min(end, high),
            "yref": "paper",
            "y0": 0,
            "y1": 1,
            "fillcolor": translucent(*fills[each.states]),
            "line": {"color": fills[each.states][0], "width": 1},
            "label": {
                "text": _band_label(each, (min(end, high) - max(start, low)) / (high - low)),
                "textposition": "top center",
                "yanchor": "bottom",
            },
        }
        for each in partition.sets
        for start, end in _runs(np.isin(states, each.indices))
        if low < end and start < high
    ]
