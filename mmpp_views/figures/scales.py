"""The ranges and ticks of a panel's axes."""

import math
from typing import Any

import numpy as np

from mmpp_views.figures.base import power_of_ten
from mmpp_views.figures.panels import Panel

_WIDE_RANGE = 50


def decades(low: float, high: float, *, most: int = 7) -> dict[str, Any]:
    """A logarithmic axis over exponents from `low` to `high`, labelled at whole decades."""
    scale = {"type": "log", "range": (low, high)}
    step = math.ceil((high - low) / most)
    exponents = range(math.ceil(low / step) * step, math.floor(high) + 1, step)
    if len(exponents) < 2:
        return scale
    labels = [power_of_ten(exponent) for exponent in exponents]
    return scale | {"tickvals": [10.0**exponent for exponent in exponents], "ticktext": labels}


def x_scale(panel: Panel, *, most: int = 7) -> dict[str, Any]:
    """A logarithmic axis has labels at about `most` decades."""
    low, high = float(panel.x[0]), float(panel.x[-1])
    if not panel.log_x:
        return {"range": (low, high)}
    return decades(math.log10(low), math.log10(high), most=most)


def y_scale(panel: Panel, *, frame_all: bool = False) -> dict[str, Any]:
    """The range is the first curve's, so it holds still in a drag until another leaves it."""
    values = np.concatenate(list(panel.curves.values()))
    first = values if frame_all else next(iter(panel.curves.values()))
    values, first = values[np.isfinite(values)], first[np.isfinite(first)]
    if not first.size:
        return {"range": (0.0, 1.0)}
    wide = first.min() > 0 and first.max() > _WIDE_RANGE * first.min()
    if (wide if panel.log_y is None else panel.log_y) and (first > 0).any():
        low, high = np.log10([first[first > 0].min(), first.max()])
        low = max(low, min(math.log10(panel.floor), high - 2)) if panel.floor else low
        pad = max(0.06 * (high - low), 0.1)
        top = max(high + pad, math.log10(values.max()) + pad / 4)
        return decades(float(low - pad), float(top))
    low, high = min(values.min(), 0.0), max(1.08 * first.max(), 1.02 * values.max())
    if high <= low:
        low, high = 0.0, 1.0
    return {"range": (float(low - 0.02 * (high - low)), float(high)), "nticks": 6}
