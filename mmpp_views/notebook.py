"""The pages' plots as functions of the library's objects. Each returns a Plotly figure."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import plotly.graph_objects as go

import mmpp_core as mc
from mmpp_core.checks import quoted
from mmpp_core.formats import per, with_unit
from mmpp_core.queues import FAINT
from mmpp_core.reduction import Aggregation, Origin
from mmpp_core.simulation import sample_path
from mmpp_views.figures.base import Figure
from mmpp_views.figures.chain import MOST_STATES, chain_figure
from mmpp_views.figures.comparison import comparison_figure
from mmpp_views.figures.fractions import fractions_figure
from mmpp_views.figures.overlay import overlay_figure
from mmpp_views.figures.panels import Panel, curve_panels, tail_panel
from mmpp_views.figures.strip import EventTrack, StripLane, hidden_track, strip_figure
from mmpp_views.figures.theme import LIGHT, Role
from mmpp_views.pages.data.survey import CURVES
from mmpp_views.workspace.models import modulated

_ROLES = (Role.ORIGINAL, Role.AGGREGATED, Role.TUNED, Role.HEFFES, Role.FITTED, Role.MOMENTS)
_FAR_TAIL = 1e-4


def plot_fractions(
    process: mc.MAP, *, sets: str | mc.Partition = "", log_scale: bool = False
) -> go.Figure:
    """The share of an MMPP's arrivals that come in each state.

    Parameters
    ----------
    process
        An MMPP.
    sets
        A partition, or its text such as "0-1:1", whose sets are shaded.
    log_scale
        Whether the shares are on a logarithmic axis, which shows the rare states.

    Returns
    -------
    A Plotly figure with a bar for each state.

    Examples
    --------
    >>> import mmpp_core as mc
    >>> lines = mc.on_off(4, mean_on=1.0, mean_off=1.0, peak_rate=5.0)
    >>> [round(share, 3) for share in plot_fractions(lines, sets="0-1:1").data[0].y]
    [0.0, 0.125, 0.375, 0.375, 0.125]
    """
    partition = sets if isinstance(sets, mc.Partition) else mc.Partition.parse(sets)
    mmpp = modulated(process)
    partition.check_within(mmpp.n_states)
    return _shown(fractions_figure(mmpp, LIGHT, log_scale=log_scale, partition=partition), 300)


def plot_curves(processes: mc.MAP | Mapping[str, mc.MAP]) -> go.Figure:
    """The square-wave spectral density (SQSD) and the index of dispersion for counts.

    Parameters
    ----------
    processes
        One process, or up to six by name. The others are compared with the first.

    Returns
    -------
    A Plotly figure with the two plots side by side, each over its curves' ratios to the first.

    Examples
    --------
    >>> import mmpp_core as mc
    >>> lines = mc.on_off(4, mean_on=1.0, mean_off=1.0, peak_rate=5.0)
    >>> plot_curves({"Lines": lines, "Poisson": mc.poisson(10.0)}).data[1].name
    'Poisson'
    """
    chosen, names = _with_roles(processes, mc.MAP)
    return _compared(curve_panels(chosen, names=names))


def plot_wait_tail(
    queues: mc.QueueResult | Mapping[str, mc.QueueResult], *, unit: str = ""
) -> go.Figure:
    """P(wait > x) against x, on a logarithmic axis.

    Parameters
    ----------
    queues
        One result of `solve_queue`, or up to six by name. The first sets the range of x.
    unit
        The time unit, for the label of the axis.

    Returns
    -------
    A Plotly figure. With several queues, it also has their ratios to the first.

    Examples
    --------
    >>> import mmpp_core as mc
    >>> queue = mc.solve_queue(mc.poisson(0.5), mc.Exponential(1.0))
    >>> round(plot_wait_tail(queue, unit="ms").data[0].y[0], 6)
    0.5
    """
    chosen, names = _with_roles(queues, mc.QueueResult)
    wait = next(iter(chosen.values())).wait
    if not (waiting := wait.sf(0.0)) > 1e-200:
        raise mc.InputError("Nobody waits in the first queue, so it has no tail. Raise its load.")
    x = np.linspace(0, wait.isf(_FAR_TAIL * waiting), 49)
    tails = {role: queue.wait.sf(x, atol=FAINT) for role, queue in chosen.items()}
    return _compared([tail_panel(x, tails, unit, names=names)])


def plot_chain(model: mc.MAP | Aggregation) -> go.Figure:
    """A small MMPP's states and transitions, as a diagram.

    Parameters
    ----------
    model
        An MMPP of up to 40 states, or a result of `aggregate`, whose states say what they replace.

    Returns
    -------
    A Plotly figure with the states in a row, their arrival rates, and an arrow for each transition.

    Examples
    --------
    >>> import mmpp_core as mc
    >>> lines = mc.on_off(4, mean_on=1.0, mean_off=1.0, peak_rate=5.0)
    >>> figure = plot_chain(mc.aggregate(lines, "0-1:1"))
    """
    process = model.process if isinstance(model, Aggregation) else modulated(model)
    if process.n_states > MOST_STATES:
        raise mc.InputError(
            f"The chain has {process.n_states:,} states, and a diagram holds {MOST_STATES}. "
            "Aggregate it first."
        )
    kept = [Origin(mc.StateSet.of([state]), "kept") for state in range(process.n_states)]
    origins = model.origins if isinstance(model, Aggregation) else kept
    figure = chain_figure(process, origins, LIGHT)
    return _shown(figure, figure["layout"]["height"])


def plot_sample_path(process: mc.MAP, *, arrivals: int = 300, seed: int = 0) -> go.Figure:
    """Simulated arrivals above the hidden rate, or for a general MAP above the hidden state.

    Parameters
    ----------
    process
        The arrival process.
    arrivals
        How many to simulate.
    seed
        The same seed gives the same path, which is that of `simulate`.

    Returns
    -------
    A Plotly figure with a tick for each arrival, or with bars of counts where they are dense.

    Examples
    --------
    >>> import mmpp_core as mc
    >>> lines = mc.on_off(4, mean_on=1.0, mean_off=1.0, peak_rate=5.0)
    >>> [trace.name for trace in plot_sample_path(lines, arrivals=50).data]
    ['Sample path: Arrivals', 'Sample path: Hidden rate']
    """
    path = sample_path(process, arrivals, seed=seed)
    tracks = EventTrack("Arrivals", path.trace.times), hidden_track(process, path)
    lane = StripLane("Sample path", Role.ORIGINAL, tracks)
    return _shown(strip_figure([lane], 0, path.trace.duration, unit=process.unit), 260)


def plot_trace(
    trace: mc.Trace, *, model: mc.MAP | None = None, curve: str = "dispersion"
) -> go.Figure:
    """A curve estimated from a trace, beside that of a Poisson stream at its mean rate.

    Parameters
    ----------
    trace
        Events or counts, as `read_trace` and `simulate` return.
    model
        A process, such as a fit to the trace, whose exact curve is added.
    curve
        "dispersion", "count_spectrum", "sqsd", "peakedness" or "gap_correlation".

    Returns
    -------
    A Plotly figure.

    Examples
    --------
    >>> import mmpp_core as mc
    >>> lines = mc.on_off(4, mean_on=1.0, mean_off=1.0, peak_rate=5.0)
    >>> [line.name for line in plot_trace(mc.simulate(lines, 2000), model=lines).data]
    ['Trace', 'Fitted model', 'Poisson']
    """
    if not isinstance(trace, mc.Trace):
        raise mc.InputError(f"trace is {quoted(trace)}. Give a Trace, as read_trace returns.")
    if curve not in CURVES:
        raise mc.InputError(f"curve is {quoted(curve)}. Use one of {', '.join(CURVES)}.")
    chosen, poisson = CURVES[curve], mc.poisson(trace.mean_rate)
    x = chosen.at(trace)
    sources = {Role.TRACE: trace, Role.FITTED: model, Role.POISSON: poisson}
    curves = {role: chosen.of(each, x) for role, each in sources.items() if each is not None}
    units = {"unit": with_unit("", trace.unit), "per": per(trace.unit)}
    labels = chosen.title, chosen.x_label.format(**units), chosen.y_label.format(**units)
    panel = Panel(*labels, x, curves, log_y=chosen.log_y)
    return _shown(overlay_figure(panel, LIGHT), 380)


def _with_roles(given: object, kind: Any) -> tuple[dict[Role, Any], dict[Role, str]]:
    """The first is the original. Another takes the colour that the pages give its name, if any."""
    named = given if isinstance(given, Mapping) else {Role.ORIGINAL.label: given}
    if not 0 < len(named) <= len(_ROLES) or not all(isinstance(v, kind) for v in named.values()):
        raise mc.InputError(
            f"Cannot plot {quoted(given)}. Give one {kind.__name__}, or a dictionary of 1 to "
            f"{len(_ROLES)} of them by name."
        )
    first, *others = named
    free = [*_ROLES[1:], Role.POISSON]

    def claimed(name: object) -> Role | None:
        role = next(
            (r for r in free if str(name).lower() in (r.name.lower(), r.label.lower())), None
        )
        return role and free.pop(free.index(role))

    roles = {first: Role.ORIGINAL} | {name: claimed(name) for name in others}
    spare = iter(free)
    names = {role or next(spare): name for name, role in roles.items()}
    return {r: named[name] for r, name in names.items()}, {r: str(n) for r, n in names.items()}


def _compared(panels: list[Panel]) -> go.Figure:
    """One curve alone has no strip of ratios."""
    if len(panels) == len(panels[0].curves) == 1:
        return _shown(overlay_figure(panels[0], LIGHT, key=False), 380)
    return _shown(comparison_figure(panels, LIGHT), 400)


def _shown(figure: Figure, height: float) -> go.Figure:
    """On white, so that it can be read in a dark notebook too."""
    frame = {"height": height, "paper_bgcolor": LIGHT.surface, "template": {}}
    return go.Figure(figure["data"], figure["layout"] | frame)
