"""Whether sources fit, in the words that the page and the command share; and the region's plot."""

from typing import TYPE_CHECKING, Any

import numpy as np

from mmpp_core.display import fit_text
from mmpp_core.formats import number
from mmpp_views.figures.base import plain
from mmpp_views.figures.overlay import fit_key, overlay_figure
from mmpp_views.figures.panels import Panel
from mmpp_views.figures.plots import Column, Plot
from mmpp_views.figures.theme import Look, Role

if TYPE_CHECKING:
    from collections.abc import Sequence

    from mmpp_core.planning import BoundaryPoint, Outcome

HEADINGS = ("Fits", "Basis", "Load", "Probability")
NO_REGION = "The target is missed even with none of the first two classes."
_BASES = {"exact": "Exact", "reduction": "Reduction", "estimate": "Estimate"}
_FEW_TICKS = 8


def outcome_cells(outcome: "Outcome") -> tuple[str, str, str, str]:
    """Under `HEADINGS`. A reduction gives its range, and a mere estimate few digits."""
    chance, basis = number(outcome.probability), _BASES[outcome.basis]
    if outcome.load >= 1:
        chance = "Overloaded"
    elif outcome.basis == "reduction":
        low, high = (number(end, digits=3) for end in (outcome.low, outcome.high))
        chance = f"{low} to {high}" if outcome.low else f"below {high}"
    elif outcome.basis == "estimate":
        chance = f"about {number(outcome.probability, digits=2)}"
    elif not outcome.probability and any(outcome.counts):
        chance = "next to 0"
    return fit_text(outcome.fits, outcome.sure), basis, number(outcome.load), chance


def point_cells(point: "BoundaryPoint") -> tuple[str, str, str, str]:
    """The two counts, the basis, and the count by effective bandwidths."""
    doubt = f" ({point.low:,} to {point.high:,})" * (point.low < point.high)
    basis = _BASES[point.basis] + ", not sure" * (not point.sure)
    rough = "–" if point.bandwidths is None else f"{point.bandwidths:,}"
    return f"{point.count:,}", f"{point.most:,}{doubt}", basis, rough


def region_plot(
    boundary: "Sequence[BoundaryPoint]", names: "Sequence[str]", own: "Sequence[int]", look: Look
) -> Plot:
    """The region is shaded under its boundary. `own` is the user's mix of the two classes."""
    x, most = np.array([(point.count, point.most) for point in boundary], dtype=float).T
    rough = np.array([point.bandwidths for point in boundary], dtype=float)
    labels = [f"Sources of {name}" for name in names]
    curves = {Role.ORIGINAL: most, Role.ESTIMATE: rough}
    keys = {Role.ORIGINAL: "Admissible", Role.ESTIMATE: "By effective bandwidths"}
    panel = Panel("", labels[0], labels[1], x, curves, log_x=False, log_y=False, names=keys)
    figure, colour = overlay_figure(panel, look), look.colour(Role.ORIGINAL)
    shade = "rgba({},{},{},0.14)".format(*bytes.fromhex(colour[1:]))
    figure["data"][0] |= {"fill": "tozeroy", "fillcolor": shade, "hoverinfo": "skip"}
    figure["data"][0]["line"] = {"color": colour, "width": 2}
    for kind in dict.fromkeys(point_cells(point)[2] for point in boundary):
        these = [point for point in boundary if point_cells(point)[2] == kind]
        symbol = ("circle" if these[0].basis == "exact" else "square") + "-open" * (
            not these[0].sure
        )
        dots = _dots(kind, [p.count for p in these], [p.most for p in these], colour, symbol, 7)
        if any(point.low < point.high for point in these):
            ends = {
                "array": [point.high - point.most for point in these],
                "arrayminus": [point.most - point.low for point in these],
            }
            dots["error_y"] = ends | {"color": colour, "thickness": 1.2, "width": 3}
        figure["data"].append(dots)
    figure["data"].append(_dots("Your mix", [own[0]], [own[1]], look.ink, "x", 11))
    tops = max(x[-1], own[0], 1), max(np.nanmax([*most, *rough]), own[1], 1)
    for name, top in zip(("xaxis", "yaxis"), tops, strict=True):
        ticks = {"dtick": 1} if top < _FEW_TICKS else {}
        figure["layout"][name] |= {"range": (0, 1.05 * float(top)), **ticks}
    figure["layout"]["hovermode"] = "closest"
    fit_key(figure)
    fields = {"most": labels[1], "low": "At least", "high": "At most", "basis": "Basis"}
    fields = {"count": labels[0], **fields, "sure": "Sure", "bandwidths": keys[Role.ESTIMATE]}
    columns: list[Column] = [
        (heading, [getattr(point, name) for point in boundary]) for name, heading in fields.items()
    ]
    return Plot("admissible-region", figure, columns, (720, 480))


def _dots(
    name: str, x: list[int], y: list[int], colour: str, symbol: str, size: int
) -> dict[str, Any]:
    marker = {"color": colour, "symbol": symbol, "size": size}
    return {
        "name": plain(name),
        "x": x,
        "y": y,
        "mode": "markers",
        "marker": marker,
        "cliponaxis": False,
    }
