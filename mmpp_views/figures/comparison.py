"""Curves overlaid, each above a strip of their ratios, since good curves coincide."""

from collections.abc import Collection, Sequence
from functools import cache
from typing import Any

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.formats import number
from mmpp_views.figures.base import (
    Figure,
    annotation,
    axis,
    layout,
    legend,
    plain,
    points,
    round_up,
    wrapped,
)
from mmpp_views.figures.overlay import line_trace
from mmpp_views.figures.panels import SQSD_TITLE, Panel, x_scale, y_scale
from mmpp_views.figures.theme import Look, Role

Span = tuple[float, float]

_STRIP = 0.24
_FINEST_RATIO = 1e-4
_NEGLIGIBLE = 1e-3


def comparison_figure(
    panels: Sequence[Panel], look: Look, *, unframed: Collection[Role] = (Role.POISSON,)
) -> Figure:
    """Panels side by side, or stacked on a narrow screen, as one figure, which draws faster.

    A strip leaves out a role in `unframed` whose ratio would flatten the others.
    """
    tight = (look.large or look.snug) and len(panels) > 2
    traces: list[dict[str, Any]] = []
    settings: dict[str, Any] = {"annotations": []}
    for index, (panel, (across, up)) in enumerate(
        zip(panels, _cells(len(panels), look), strict=True)
    ):
        x, y, strip = (str(k) if k > 1 else "" for k in (index + 1, 2 * index + 1, 2 * index + 2))
        if panel.message:
            middle = sum(across) / 2, sum(up) / 2
            message = annotation(wrapped(panel.message, 36), *middle, xanchor="center")
            settings["annotations"] += [_heading(panel.title, across[0], up[1], look), message]
            continue
        ratios, ratio_scale = strip_of(panel, unframed)
        for role in panel.curves:
            line = line_trace(panel, role, look) | {"xaxis": f"x{x}"}
            traces.append(line | {"yaxis": f"y{y}", "showlegend": index == 0})
            if role in ratios:
                ratio = {"y": points(ratios[role]), "yaxis": f"y{strip}", "showlegend": False}
                traces.append(line | ratio)
        height = up[1] - up[0]
        settings[f"xaxis{x}"] = axis(
            look,
            panel.x_label,
            domain=across,
            anchor=f"y{strip}",
            **x_scale(panel, most=4 if tight else 7),
        )
        settings[f"yaxis{y}"] = axis(
            look,
            panel.y_label,
            domain=(up[0] + (_STRIP + 0.07) * height, up[1]),
            anchor=f"x{x}",
            **y_scale(panel),
        )
        settings[f"yaxis{strip}"] = axis(
            look,
            "" if tight and index else "Ratio",
            domain=(up[0], up[0] + _STRIP * height),
            anchor=f"x{x}",
            **ratio_scale,
        )
        title = "SQSD" if tight and panel.title == SQSD_TITLE else panel.title
        settings["annotations"].append(_heading(title, across[0], up[1], look))
    legend_rows = len(panels[0].curves) if look.narrow else 1
    leftmost = [scale for name, scale in settings.items() if name.startswith("yaxis")]
    left = 88 if any(map(_has_long_labels, leftmost if look.narrow else leftmost[:2])) else 66
    margin = {"l": left, "r": 12, "t": 24, "b": 48 + 20 * legend_rows, "autoexpand": False}
    return {
        "data": traces,
        "layout": layout(
            look,
            margin=margin,
            hovermode="x unified",
            showlegend=True,
            legend=legend(look),
            **settings,
        ),
    }


def strip_of(
    panel: Panel, unframed: Collection[Role] = (Role.POISSON,)
) -> tuple[dict[Role, FloatArray], dict[str, Any]]:
    """The ratios that the strip under a panel shows, and its scale."""
    ratios = _ratios(panel)
    reaches = {role: _reach(ratio) for role, ratio in ratios.items()}
    reach = max((reaches[role] for role in ratios if role not in unframed), default=_FINEST_RATIO)
    return {role: ratios[role] for role in ratios if reaches[role] <= reach}, _ratio_scale(reach)


def _has_long_labels(scale: dict[str, Any]) -> bool:
    """Such as 0.0005 or 1.2×10⁷. The margin is fixed, so that the plots hold still in a drag."""
    if scale.get("type") == "log" or "ticktext" in scale:
        return False
    return not 0.01 <= max(map(abs, scale["range"])) < 1e4


def _cells(count: int, look: Look) -> list[tuple[Span, Span]]:
    """The horizontal and vertical extent of each panel."""
    gap = (0.125 if look.narrow else 0.085) if count < 3 else 0.08
    gap = max(gap, 0.11) if look.large or look.snug else gap
    size = (1 - gap * (count - 1)) / count
    spans = [(k * (size + gap), min(k * (size + gap) + size, 1.0)) for k in range(count)]
    if look.narrow:
        return [((0.0, 1.0), span) for span in reversed(spans)]
    return [(span, (0.0, 1.0)) for span in spans]


def _heading(text: str, x: float, y: float, look: Look) -> dict[str, Any]:
    font = {"size": 13, "color": look.ink, "weight": 600}
    return annotation(plain(text), x, y, font=font, xanchor="left", yanchor="bottom")


def _ratios(panel: Panel) -> dict[Role, FloatArray]:
    """Each curve over the first. On a linear axis, not where the first has all but vanished."""
    (_, first), *others = panel.curves.items()
    floor = _NEGLIGIBLE * np.abs(first).max() if panel.log_y is False else 0.0
    divisor = np.where(np.abs(first) > floor, first, np.nan)
    with np.errstate(over="ignore"):
        return {role: curve / divisor for role, curve in others}


def _reach(ratio: FloatArray) -> float:
    """How far from 1 a strip must go: in steps of 1, 2, 5, so that it changes seldom in a drag."""
    return round_up(min(np.abs(ratio[np.isfinite(ratio)] - 1).max(initial=_FINEST_RATIO), 1e100))


@cache
def _ratio_scale(reach: float) -> dict[str, Any]:
    ticks = [1 - reach, 1, 1 + reach] if reach <= 1 else [1, 1 + reach]
    low = max(1 - reach, 0)
    pad = 0.08 * (1 + reach - low)
    return {
        "range": (low - pad, 1 + reach + pad),
        "tickvals": ticks,
        "ticktext": [number(tick, digits=5) for tick in ticks],
        "hoverformat": ".7~g",
    }
