"""The two plots under the strip. Lines are exact, and points are estimates from the events."""

from dataclasses import replace

import numpy as np

from mmpp_core.checks import FloatArray
from mmpp_core.errors import InputError
from mmpp_core.formats import with_unit
from mmpp_views.figures.base import Figure, annotation, line_style, plain, points, wrapped
from mmpp_views.figures.overlay import fit_key
from mmpp_views.figures.panels import Panel, y_scale
from mmpp_views.figures.plots import Column, Plot
from mmpp_views.figures.theme import Look, Role, translucent
from mmpp_views.figures.words import WINDOW
from mmpp_views.pages.burstiness.curves import CURVES, abscissae
from mmpp_views.pages.burstiness.samples import decades, ready
from mmpp_views.workspace.scene import Scene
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
    missing: list[str] = []
    for role, sample in samples.each.items():
        for part, into, what in (("exact", lines, "exact curve"), ("estimated", dots, "estimate")):
            if part not in result[role.name]:
                continue
            found = result[role.name][part][index]
            if np.isfinite(y := np.array(found["y"], dtype=float)).any():
                into[role] = y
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
        for curves in (lines, dots):
            if first in curves:
                curves[Role.TRANSFORMED] = curves.pop(first)
        (lines if samples.first.process else dots)[first] = np.array(before[0]["y"], dtype=float)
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
    # The axis frames the estimates too.
    framed = replace(
        panel, curves={Role.ORIGINAL: np.concatenate([*lines.values(), *dots.values()])}
    )
    name = "-".join(title.lower().replace(",", "").split())
    plot = Plot.of_panel(name, panel if lines else replace(panel, curves=dots), scene.look)
    figure = _with_dots(plot.figure, panel, dots, scene.look)
    figure["layout"]["yaxis"] |= {"type": "linear", "tickvals": None} | y_scale(framed)
    figure["layout"]["annotations"] = [_remark(words, scene.look) for words in missing[:1]]
    columns: list[Column] = [(panel.x_label, x)]
    for what, curves in (("exact", lines), ("estimated", dots)):
        columns += [
            (f"{panel.name(role)}, {what}: {panel.y_label}", y) for role, y in curves.items()
        ]
    return replace(plot, figure=figure, columns=columns)


def _with_dots(figure: Figure, panel: Panel, dots: dict[Role, FloatArray], look: Look) -> Figure:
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
    drawn = [each | {"showlegend": False} for each in (*lines.values(), *estimates.values())]
    fit_key(figure)
    layout = figure["layout"]
    if dots:
        layout["xaxis"]["title"]["text"] += "  ·  points are estimates"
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


def _remark(words: str, look: Look) -> dict[str, object]:
    style = {"bgcolor": translucent(look.surface, 0.85), "font": {"color": look.ink, "size": 11}}
    return annotation(wrapped(words, 40), 0.5, 1, **style)
