"""The aggregated chain as a diagram: states in a row, with an arrow for each transition."""

from collections.abc import Sequence
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.formats import number, per
from mmpp_core.reduction import Origin
from mmpp_views.figures.base import Figure, layout, plain, points
from mmpp_views.figures.chain_table import origin_words
from mmpp_views.figures.theme import Look, Role, translucent

MOST_STATES = 40
_STEP = 150
_RADIUS = 30
_RISE = 34
_ROOM = 80
_MOST_CHARACTERS = 20
_MOST_LABELS = 4
"""Of transitions, for each state. More could not be told apart."""


def chain_figure(process: mc.MMPP, origins: Sequence[Origin], look: Look) -> Figure:
    """The first `MOST_STATES` states, in pixels. The figure sets its own width and height."""
    n = min(process.n_states, MOST_STATES)
    moves = _transitions(process, n)
    reach = max((_rise(abs(j - i)) for i, j, _ in moves), default=_RISE)
    half = reach + _ROOM
    colours = [
        look.colour(Role.ORIGINAL if origin.role == "kept" else Role.AGGREGATED)
        for origin in origins[:n]
    ]
    x = [_STEP * i for i in range(n)]
    nodes = {
        "x": x,
        "y": [0] * n,
        "mode": "markers+text",
        "text": [f"<b>{i}</b><br>λ {number(process.rates[i], digits=3)}" for i in range(n)],
        "textfont": {"color": look.ink, "size": 11},
        "marker": {
            "size": 2 * _RADIUS,
            "color": [translucent(colour, 0.15) for colour in colours],
            "line": {"color": colours, "width": 2},
            "opacity": 1,
        },
    }
    names = [_caption(origin) for origin in origins[:n]]
    captions: dict[str, Any] = {"x": x, "y": [44 - half] * n, "mode": "text", "text": names}
    captions["textposition"] = "bottom center"
    key = f"λ: arrival rate. Rates are {per(process.unit)}."
    arcs, labels = _arrows(moves, look)
    if len(moves) > _MOST_LABELS * n + _MOST_LABELS:
        labels["text"], key = (
            [],
            f"λ: arrival rate, {per(process.unit)}. The table has the other rates.",
        )
    width = max(_STEP * n, 340)
    middle = _STEP * (n - 1) / 2
    note = {"x": [min(middle, 2 * _STEP)], "y": [-half - 4], "mode": "text", "text": [plain(key)]}
    hidden = {"visible": False, "fixedrange": True}
    return {
        "data": [arcs, labels, nodes, captions, note],
        "layout": layout(
            look,
            width=width,
            height=2 * half - 32,
            margin={"l": 0, "r": 0, "t": 0, "b": 0},
            hovermode=False,
            xaxis=hidden | {"range": (middle - width / 2, middle + width / 2)},
            yaxis=hidden | {"range": (-half - 16, half - 48)},
        ),
    }


def _transitions(process: mc.MMPP, n: int) -> list[tuple[int, int, float]]:
    if isinstance(process, mc.BirthDeathMMPP):
        up = [(i, i + 1, process.birth[i]) for i in range(n - 1)]
        return up + [(i + 1, i, process.death[i]) for i in range(n - 1)]
    q = process.generator[:n, :n]
    return [(int(i), int(j), q[i, j]) for i, j in np.argwhere(q > 0)]


def _rise(span: int) -> float:
    return _RISE + 46 * min(span - 1, 3) + 8 * min(max(span - 4, 0), 5)


def _arrows(moves: Sequence[tuple[int, int, float]], look: Look) -> list[dict[str, Any]]:
    """Arcs to the right pass above the states, and arcs to the left below."""
    along = np.linspace(0, 1, 31)
    rim = _RADIUS + 3
    x, y, heads = [], [], []
    label_x, label_y = [], []
    for i, j, _ in moves:
        side = 1 if j > i else -1
        if abs(j - i) == 1:
            inset, foot, across, up = 0.87 * rim, rim / 2, along, 4 * along * (1 - along)
        else:  # Half an ellipse, whose steep ends clear the labels of the shorter arcs.
            inset, foot = 0.25 * rim, 0.97 * rim
            across, up = np.sin(np.pi * along / 2) ** 2, np.sin(np.pi * along)
        start, end = _STEP * i + side * inset, _STEP * j - side * inset
        lift = _rise(abs(j - i))
        x += [*(start + (end - start) * across), np.nan]
        y += [*(side * (foot + (lift - foot) * up)), np.nan]
        heads += [0] * (len(along) - 1) + [10, 0]
        label_x.append((start + end) / 2)
        label_y.append(side * (lift + 10))
    arcs = {
        "x": points(x),
        "y": points(y),
        "mode": "lines+markers",
        "line": {"color": look.muted, "width": 1.3},
        "marker": {
            "symbol": "arrow",
            "angleref": "previous",
            "size": heads,
            "opacity": 1,
            "line": {"width": 0},
        },
    }
    labels = {
        "x": label_x,
        "y": label_y,
        "mode": "text",
        "text": [number(rate) for _, _, rate in moves],
        "textfont": {"color": look.ink, "shadow": ", ".join([f"0 0 3px {look.surface}"] * 6)},
    }
    return [arcs, labels]


def _caption(origin: Origin) -> str:
    """Two lines, of which the first must not reach the next state's."""
    states, *which = origin_words(origin, most_runs=3)
    if len(states) > _MOST_CHARACTERS:
        states = f"{len(origin.state_set.indices):,} states from {origin.state_set.first}"
    return "<br>".join([states, *which])
