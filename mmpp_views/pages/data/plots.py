"""The Data page's plots."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.formats import number, per, with_unit
from mmpp_core.models import per_second
from mmpp_views.figures.base import axis, layout, legend, line_style, plain, points
from mmpp_views.figures.overlay import fit_key
from mmpp_views.figures.panels import Panel, tail_panel
from mmpp_views.figures.plots import Column, Plot
from mmpp_views.figures.theme import Look, Role, translucent
from mmpp_views.pages.data.fit import Fitted, fitted, shown_rates
from mmpp_views.pages.data.survey import CURVES, surveyed
from mmpp_views.pages.data.waits import waits
from mmpp_views.workspace.scene import Scene
from mmpp_views.workspace.state import Json

SECOND_CURVES = {name: curve.title for name, curve in CURVES.items() if name != "dispersion"}
_LONG_UNITS = (("days", 86400), ("hours", 3600), ("minutes", 60))
_MOST_LABELS = 5


def _floats(values: Sequence[float | None]) -> FloatArray:
    return np.array(values, dtype=float)


def readable_unit(span: float, unit: str) -> tuple[str, float]:
    """A unit that suits a long span of seconds, and its length in the trace's own.

    >>> readable_unit(9e5, "s"), readable_unit(9e5, "ticks")
    (('days', 86400), ('ticks', 1))
    """
    longer = (each for each in _LONG_UNITS if unit == "s" and span >= 3 * each[1])
    return next(longer, (unit, 1))


def _time_axis(found: Json) -> tuple[FloatArray, str]:
    """The edges of the bins, and the label of their axis."""
    unit, length = readable_unit(found["duration"], found["unit"])
    edges = (found["skipped"] + _floats(found["edges"])) / length
    label = "Time in the kept hours" if found.get("joined") else "Time from the file's start"
    return edges, with_unit(label, unit)


def dragged(scene: Scene, low: float, high: float) -> Json:
    """The changes to From and To that keep a stretch of the time axis, to a thousandth of it."""
    found = surveyed(scene)
    unit, _ = readable_unit(found["duration"], found["unit"])
    if found.get("joined") or not 0 < high - low < math.inf:  # Joined time is not the file's.
        return {}
    digits = 3 - math.floor(math.log10(high - low))

    def text(x: float) -> str:
        if per_second(unit):
            return f"{round(max(x, 0), digits):.15g} {unit}"
        return f"{round(found['earliest'] + x, digits):.15g}"

    return {"trace.options.start": text(low), "trace.options.end": text(high)}


def _steps(edges: FloatArray, values: FloatArray, name: str, **style: Any) -> Json:
    x, y = np.repeat(edges, 2)[1:-1], np.repeat(values, 2)
    return {"x": points(x), "y": points(y), "name": name, "mode": "lines", **style}


def _over_time(look: Look, edges: FloatArray, label: str, **settings: Any) -> Json:
    """Both plots have these margins, so that their times line up."""
    return layout(
        look,
        margin={"l": 60, "r": 12, "t": 6, "b": 68 if settings.get("showlegend") else 42},
        hovermode="x unified",
        xaxis=axis(look, label, range=(float(edges[0]), float(edges[-1])), ticks=""),
        **settings,
    )


def _shares(fit: Fitted, found: Json) -> FloatArray:
    """Each state's share of each bin, or NaN where nothing was observed."""
    return np.where(np.isnan(_floats(found["rates"])), np.nan, fit.shares(len(found["rates"])))


def rate_plot(scene: Scene) -> Plot:
    found, look = surveyed(scene), scene.look
    (edges, x_label), rates = _time_axis(found), _floats(found["rates"])
    y_label, colour = f"Arrivals {per(found['unit'])}", look.colour(Role.TRACE)
    # Plotly's fill would bridge a gap, and so show events where none were observed.
    area = {"fill": "tozeroy", "fillcolor": translucent(colour, 0.2), "line": {"width": 0}}
    lines = [
        _steps(edges, np.nan_to_num(rates), "", showlegend=False, hoverinfo="skip", **area),
        _steps(edges, rates, Role.TRACE.label, line={"color": colour, "width": 1}),
    ]
    columns: list[Column] = [(x_label, edges[:-1]), (y_label, rates)]
    if (fit := fitted(scene)) and isinstance(fit.process, mc.MMPP):
        levels = fit.process.rates @ _shares(fit, found)
        name, line = "Likely states' rate", line_style(look, Role.FITTED)
        lines.append(_steps(edges, levels, name, line=line | {"width": 1.5}))
        columns.append((name, levels))
    key = legend(look, traceorder="normal")
    y_axis = axis(look, y_label, rangemode="tozero", fixedrange=True)
    frame = _over_time(look, edges, x_label, yaxis=y_axis, showlegend=len(lines) > 2, legend=key)
    # On a phone, a drag over the plot has to scroll the page.
    frame["dragmode"] = False if look.narrow else "zoom"
    return Plot("rate-over-time", {"data": lines, "layout": frame}, columns)


def state_plot(scene: Scene) -> Plot:
    found, fit, look = surveyed(scene), fitted(scene), scene.look
    if not fit:
        raise mc.InputError("Press “Fit an MMPP” to see its states.")
    if not isinstance(fit.process, mc.MMPP):
        raise mc.InputError("This plot needs an MMPP. A MAP's states may change within each gap.")
    (edges, x_label), shares = _time_axis(found), _shares(fit, found)
    n, colour = fit.process.n_states, look.colour(Role.FITTED)
    rates = [f"{number(rate)} {per(found['unit'])}" for rate in shown_rates(fit.process)]
    cells = {
        "type": "heatmap",
        "x": points(edges),
        "y": list(range(n)),
        "z": [points(np.where(row > 0, row.round(2), np.nan)) for row in shares],
        "zmin": 0,
        "zmax": 1,
        "text": [[plain(rate)] * shares.shape[1] for rate in rates],
        "colorscale": [[0, translucent(colour, 0.1)], [1, colour]],
        "showscale": False,
        "hoverongaps": False,
        "ygap": 3 if n <= _MOST_LABELS else 0,
        "hovertemplate": "State %{y}, at %{text}: %{z:.0%} of this stretch<extra></extra>",
    }
    ticks = {"dtick": -(-n // _MOST_LABELS), "range": (-0.5, n - 0.5), "ticks": ""}
    frame = _over_time(look, edges, x_label, yaxis=axis(look, "State", **ticks))
    figure = {"data": [cells], "layout": frame | {"hovermode": "closest"}}
    columns = [(f"Share of state {state}", row) for state, row in enumerate(shares)]
    return Plot("likely-state", figure, [(x_label, edges[:-1]), *columns], (1200, 240))


def _keyed(name: str, panel: Panel, look: Look) -> Plot:
    plot = Plot.of_panel(name, panel, look)
    fit_key(plot.figure)
    return plot


def _curve_plot(scene: Scene, name: str) -> Plot:
    found, curve = surveyed(scene), CURVES[name]
    estimate, unit = found["curves"][name], found["unit"]
    if "error" in estimate:
        raise mc.InputError(estimate["error"])
    x = _floats(estimate["x"])
    curves = {Role.TRACE: _floats(estimate["y"])}
    if fit := fitted(scene):
        curves[Role.FITTED] = curve.of(fit.process, x)
    curves[Role.POISSON] = curve.of(mc.poisson(found["mean_rate"]), x)
    units = {"unit": with_unit("", unit), "per": per(unit)}
    labels = (curve.x_label.format(**units), curve.y_label.format(**units))
    panel = Panel(curve.title, *labels, x, curves, log_y=curve.log_y)
    return _keyed(f"trace-{name.replace('_', '-')}", panel, scene.look)


def dispersion_plot(scene: Scene) -> Plot:
    return _curve_plot(scene, "dispersion")


def second_plot(scene: Scene) -> Plot:
    chosen = scene.view.estimate
    return _curve_plot(scene, chosen if chosen in SECOND_CURVES else "count_spectrum")


def tail_plot(scene: Scene) -> Plot:
    found, _ = waits(scene)
    tails = {role: _floats(row["tail"]) for role, row in found["rows"].items()}
    panel = tail_panel(found["x"], tails, found["unit"], floor=1e-3)
    return _keyed("trace-wait", panel, scene.look)
