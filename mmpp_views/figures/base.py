"""What all figures share."""

import math
import textwrap
from html import escape
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mmpp_views.figures.theme import FONT, Look, Role, translucent

Figure = dict[str, Any]

CLEAR = "rgba(0,0,0,0)"
_LARGE_TYPE = 1.3


def plain(text: str) -> str:
    """Plotly reads tags in its labels, and a label may hold a user's text."""
    return escape(text, quote=False)


def wrapped(text: str, width: int) -> str:
    """Plotly does not break lines itself."""
    return "<br>".join(map(plain, textwrap.wrap(text, width)))


def points(values: ArrayLike) -> list[float | None]:
    """Values for a trace. One that is not finite leaves a gap."""
    array = np.asarray(values, dtype=float)
    listed: list[float | None] = array.tolist()
    for gap in np.flatnonzero(~np.isfinite(array)):
        listed[gap] = None
    return listed


def _enlarged(settings: dict[str, Any], key: str = "") -> dict[str, Any]:
    """Larger fonts at any depth, and the margins that they need."""

    def each(name: str, value: Any) -> Any:
        if isinstance(value, dict):
            return _enlarged(value, name)
        if name == "annotations":
            return [_enlarged(note) for note in value]
        grows = key == "margin" or (key.endswith("font") and name == "size")
        return round(_LARGE_TYPE * value) if grows and not isinstance(value, bool) else value

    return {name: each(name, value) for name, value in settings.items()}


def layout(look: Look, **settings: Any) -> dict[str, Any]:
    whole = {
        "paper_bgcolor": CLEAR,
        "plot_bgcolor": CLEAR,
        "font": {"family": FONT, "size": 12, "color": look.muted},
        "hoverlabel": {
            "bgcolor": look.surface,
            "bordercolor": look.border,
            "font": {"color": look.ink},
        },
        "dragmode": False,
        "showlegend": False,
        **settings,
    }
    return _enlarged(whole) if look.large else whole


def axis(look: Look, title: str = "", **settings: Any) -> dict[str, Any]:
    return {
        "title": {"text": plain(title), "standoff": 6, "font": {"size": 12}},
        # Else Plotly pushes the title back over long labels. A fixed margin is left as it is.
        "automargin": "left" if title else False,
        "gridcolor": look.grid,
        "linecolor": look.border,
        "showline": True,
        "ticklabelstandoff": 3,
        "zeroline": False,
        "exponentformat": "power",
        "minexponent": 4,
        "separatethousands": True,
        "hoverformat": ",.4~g",
        **settings,
    }


def line_style(look: Look, role: Role) -> dict[str, Any]:
    colour = translucent(look.colour(role), 0.45 if role.is_reference else 1)
    return {"color": colour, "dash": role.dash, "width": role.width * (1 + look.large)}


def annotation(text: str, x: float, y: float, **settings: Any) -> dict[str, Any]:
    """Plotly's markup at a place, whose x and y are by default fractions of the plot."""
    place = {"x": x, "xref": "paper", "y": y, "yref": "paper"}
    return {"text": text, "showarrow": False, **place, **settings}


def round_up(size: float) -> float:
    """The least of 1, 2, 5, 10, 20 and so on, in any decade, that is not below `size`."""
    decade = 10.0 ** math.floor(math.log10(size))
    return next(step * decade for step in (1, 2, 5, 10, 20) if step * decade >= size)


def power_of_ten(exponent: int) -> str:
    """A tick's label."""
    if -2 <= exponent <= 2:
        return f"{10.0**exponent:g}"
    return f"10<sup>{exponent}</sup>".replace("-", "−")


def legend(look: Look, **settings: Any) -> dict[str, Any]:
    """Below the plot, in the bottom margin, which must leave room for it."""
    return {
        "x": 0.5,
        "xanchor": "center",
        "y": 0,
        "yanchor": "bottom",
        "yref": "container",
        "orientation": "h",
        "bgcolor": CLEAR,
        "font": {"color": look.ink},
        "itemwidth": 36,
        "itemclick": False,
        "itemdoubleclick": False,
        **settings,
    }


def message_figure(text: str, look: Look) -> Figure:
    """Words where a plot would be."""
    note = {"text": wrapped(text, 44), "showarrow": False, "font": {"size": 13}}
    hidden = {"visible": False}
    settings = {"xaxis": hidden, "yaxis": hidden, "margin": dict.fromkeys("lrtb", 0)}
    return {"data": [], "layout": layout(look, annotations=[note], **settings)}
