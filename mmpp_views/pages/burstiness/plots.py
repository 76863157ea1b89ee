"""The two plots under the strip. Lines are exact, and points are estimates, with 95% intervals."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from mmpp_core.checks import FloatArray
from mmpp_core.errors import InputError
from mmpp_core.formats import duration, with_unit
from mmpp_views.figures.base import Figure, annotation, line_style, plain, points, wrapped
from mmpp_views.figures.overlay import fit_key
from mmpp_views.figures.panels import Panel, y_scale
from mmpp_views.figures.plots import Column, Plot
from mmpp_views.figures.theme import Look, Role, translucent
from mmpp_views.figures.words import WINDOW
from mmpp_views.pages.burstiness.curves import CURVES, abscissae, stride
from mmpp_views.pages.burstiness.samples import MOST_EVENTS, decades, ready
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json
from mmpp_views.workspace.views import KINDS

_LABELS = {
    "poissonify": ((WINDOW, "Variance / mean"), ("Round", "Variance / mean − 1")),
    "mark": (("The stream's gap", "Arrivals in a run"), ("The stream's gap", "Share")),
    "compete": (("The rival's gap", "Chance"), ("The rival's gap", "Duration")),
    "clocks": (("Lifetime", "Variance / mean"), ("Lifetime", "Chance")),
}
_SYMBOLS = {Role.AGGREGATED: "diamond-open", Role.POISSON: "square-open"}


def curve_plot(index: int, scene: Scene) -> Plot:
    """The first or the second plot of the transformation that is picked."""
    settings, samples = scene.view.burstiness, ready(scene)
    result, x = CURVES.result(scene), abscissae(settings.kind, samples.rate)[index]
    lines: dict[Role, FloatArray] = {}
    dots: dict[Role, FloatArray] = {}
    bars: dict[Role, FloatArray] = {}
    missing: list[str] = []
    for role, sample in samples.each.items():
        for part, into, what in (("exact", lines, "exact curve"), ("estimated", dots, "estimate")):
            if part not in result[role.name]:
                continue
            found = result[role.name][part][index]
            if np.isfinite(y := np.array(found["y"], dtype=float)).any():
                into[role] = y
                bars |= _ends(role, found)
            elif sample.process:
                missing.append(f"No {what}: {found['why']}")
            else:
                raise InputError(found["why"])
    if not lines and not dots:
        raise InputError(missing[0])
    first, names = next(iter(samples.each)), {}
    if not index and (before := result[first.name].get("before")):
        # The source keeps its own name and colour, and what is made of it takes another.
        names = {Role.TRANSFORMED: f"{first.label}, spread", Role.AGGREGATED: "Aggregated, spread"}
        for curves in (lines, dots, bars):
            if first in curves:
                curves[Role.TRANSFORMED] = curves.pop(first)
        (lines if samples.first.process else dots)[first] = np.array(before[0]["y"], dtype=float)
        bars |= _ends(first, before[0])
        lines, dots = (
            {role: each[role] for role in Role if role in each} for each in (lines, dots)
        )

    title, (x_label, y_label) = KINDS[settings.kind].titles[index], _LABELS[settings.kind][index]
    in_time = x_label != "Round"
    panel = Panel(
        title,
        with_unit(x_label, samples.unit * in_time),
        with_unit(y_label, samples.unit * (y_label == "Duration")),
        x,
        lines,
        log_x=in_time,
        log_y=None if in_time and y_label not in ("Chance", "Share") else False,
        names=names,
        mark=samples.time(decades(settings, samples)) if in_time else None,
    )
    # The axis frames the estimates too, and their bars up to twice the highest value.
    values = np.concatenate([*lines.values(), *dots.values()])
    tops = [np.minimum(high, 2 * abs(np.nanmax(values))) for _, high in bars.values()]
    below = [low[low < 0] for low, _ in bars.values()]
    framed = replace(panel, curves={Role.ORIGINAL: np.concatenate([values, *tops, *below])})
    name = "-".join(title.lower().replace(",", "").split())
    plot = Plot.of_panel(name, panel if lines else replace(panel, curves=dots), scene.look)
    figure = _with_dots(plot.figure, panel, dots, bars, scene.look)
    figure["layout"]["yaxis"] |= {"type": "linear", "tickvals": None} | y_scale(framed)
    figure["layout"]["annotations"] = [_remark(words, scene.look) for words in missing[:1]]
    columns: list[Column] = [(panel.x_label, x)]
    for what, curves in (("exact", lines), ("estimated", dots)):
        columns += [
            (f"{panel.name(role)}, {what}: {panel.y_label}", y) for role, y in curves.items()
        ]
    for role, ends in bars.items():
        headings = (f"{panel.name(role)}, estimated: {end} bound" for end in ("lower", "upper"))
        columns += zip(headings, ends, strict=True)
    return replace(plot, figure=figure, columns=columns)


def _ends(role: Role, found: Json) -> dict[Role, FloatArray]:
    """The two ends of a curve's intervals, if it has any."""
    ends = np.array([found.get("low", []), found.get("high", [])], dtype=float)
    return {role: ends} if np.isfinite(ends).any() else {}


def cautions(index: int, scene: Scene) -> list[str]:
    """Sentences on the points of a plot that the samples are too short for."""
    settings, samples = scene.view.burstiness, ready(scene)
    result, x = CURVES.result(scene), abscissae(settings.kind, samples.rate)[index]
    lacking, untrusted = np.zeros(len(x), bool), []
    tried = np.arange(len(x)) % stride(samples.first) == 0
    for role, sample in samples.each.items():
        seen = np.isfinite(np.array(result[role.name]["estimated"][index]["y"], dtype=float))
        if seen.any():  # Otherwise the plot says why there is none.
            lacking |= tried & ~seen & (np.arange(len(x)) % stride(sample) == 0)
            untrusted += [] if result[role.name]["trusted"] else [role.label]
    said = []
    if lacking.any():
        places = _places(x[tried], lacking[tried], samples.unit)
        said.append(f"Too few arrivals to estimate {places}.")
    if untrusted:
        said.append(
            f"{' and '.join(untrusted)}: too few bursts to tell the error, so the points have no "
            "bars and may be far off."
        )
    if said and settings.source != "trace" and int(settings.events) < MOST_EVENTS:
        said.append("Choose more under “Arrivals”.")
    return said


def _places(x: FloatArray, lacking: NDArray[np.bool_], unit: str) -> str:
    """Such as "up to 2 ms, or from 5 s": the stretches of `x` that are `lacking`."""
    changes = np.flatnonzero(np.diff(lacking, prepend=False, append=False))
    places = []
    for start, stop in changes.reshape(-1, 2):
        low, high = duration(x[start], unit), duration(x[stop - 1], unit)
        if stop - start == 1:
            places.append(f"at {low}")
        elif stop == len(x):
            places.append(f"from {low} on")
        else:
            places.append(f"from {low} to {high}" if start else f"up to {high}")
    return ", or ".join(places)


def _with_dots(
    figure: Figure,
    panel: Panel,
    dots: dict[Role, FloatArray],
    bars: dict[Role, FloatArray],
    look: Look,
) -> Figure:
    """A role's line and its points share one entry in the key."""
    lines = dict(zip(panel.curves, figure["data"], strict=False))
    estimates = {role: _dots(role, y, panel, look) for role, y in dots.items()}
    keys = [
        estimates.get(role, {})
        | lines.get(role, {})
        | {"x": [None], "y": [None], "name": plain(panel.name(role))}
        | {"mode": "lines+markers" if role in dots else "lines"}
        for role in Role
        if role in lines or role in dots
    ]
    for role, ends in bars.items():
        estimates[role] = estimates[role] | {"error_y": _bars(dots[role], ends, look.colour(role))}
    drawn = [each | {"showlegend": False} for each in (*lines.values(), *estimates.values())]
    fit_key(figure)
    layout = figure["layout"]
    if dots:
        meaning = "estimates, 95% bars" if bars else "points are estimates"
        layout["xaxis"]["title"]["text"] += f"  ·  {meaning}"
    if panel.log_x and "tickvals" not in layout["xaxis"]:  # It spans only a decade or so.
        layout["xaxis"] |= {"dtick": "D2", "tickformat": ".3~g"}
    return {"data": [*keys, *drawn], "layout": layout}


def _dots(role: Role, y: FloatArray, panel: Panel, look: Look) -> Figure:
    """They are joined if there is no exact line."""
    colour = look.colour(role)
    return {
        "x": points(panel.x[np.isfinite(y)]),
        "y": points(y[np.isfinite(y)]),
        "name": f"{panel.name(role)}, estimated",
        "mode": "markers" if role in panel.curves else "lines+markers",
        "marker": {"color": colour, "size": 7, "symbol": _SYMBOLS.get(role, "circle")},
        "line": line_style(look, role),
        "cliponaxis": False,
    }


def _bars(y: FloatArray, ends: FloatArray, colour: str) -> dict[str, object]:
    down, up = abs(ends - y)[:, np.isfinite(y)]
    down *= 1 - 1e-9  # On a logarithmic axis, Plotly drops a bar that reaches 0.
    style = {"color": colour, "thickness": 1.2, "width": 3}
    return {"array": points(up), "arrayminus": points(down), **style}


def _remark(words: str, look: Look) -> dict[str, object]:
    style = {"bgcolor": translucent(look.surface, 0.85), "font": {"color": look.ink, "size": 11}}
    return annotation(wrapped(words, 40), 0.5, 1, **style)
