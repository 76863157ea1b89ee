"""The two-state stream of the first two lessons, and its pictures."""

from functools import lru_cache

import numpy as np

import mmpp_core as mc
from mmpp_core.checks import FloatArray
from mmpp_core.simulation import ChainPath, time_changed_path
from mmpp_views.figures import words
from mmpp_views.figures.base import Figure
from mmpp_views.figures.overlay import overlay_figure
from mmpp_views.figures.panels import Estimates, Panel, dispersion_panel, sqsd_panel
from mmpp_views.figures.strip import EventTrack, LevelTrack, StripLane, strip_figure
from mmpp_views.figures.theme import Look, Role
from mmpp_views.workspace.caching import shared_cache

RATE, STAY = 4.0, 5.0
SERVICE = mc.Deterministic(0.2)
_NAMES = {Role.ORIGINAL: "This stream", Role.POISSON: "Poisson at the same mean rate"}
_LONG = 4000.0
"""Seconds of the path from which the spectrum is estimated."""

Titled = tuple[str, Figure]


@shared_cache(lambda path: 2**17 + 16 * (len(path.edges) + len(path.arrivals)))
def path_of(process: mc.BirthDeathMMPP, duration: float, *, seed: int = 3) -> ChainPath:
    """A path that changes smoothly as a slider moves, and that no class waits for Numba to draw."""
    return time_changed_path(process, duration, seed=seed)


@lru_cache(maxsize=256)
def stream(swing: float, *, stay: float = STAY, rate: float = RATE) -> mc.BirthDeathMMPP:
    """Its rate is `rate` (1 ± `swing`), and each stay lasts `stay` seconds on average."""
    rates = [rate * (1 - swing), rate * (1 + swing)]
    return mc.BirthDeathMMPP([1 / stay], [1 / stay], rates, unit="s")


@lru_cache(maxsize=64)
def mean_wait(swing: float) -> float:
    return float(mc.solve_queue(stream(swing), SERVICE).wait.mean())


def plateau(process: mc.MAP) -> float:
    return float(mc.sqsd(process, [0.0])[0])


def _compared(process: mc.MAP) -> dict[Role, mc.MAP]:
    return {Role.ORIGINAL: process, Role.POISSON: stream(0.0, rate=round(process.mean_rate, 9))}


def _rate(process: mc.BirthDeathMMPP, duration: float) -> LevelTrack:
    path = path_of(process, duration)
    return LevelTrack("Rate (per s)", path.edges[:-1], process.rates[path.states])


def arrivals_figure(process: mc.BirthDeathMMPP, look: Look) -> Titled:
    seconds = 25.0 if look.narrow else 50.0
    events, steady = (
        EventTrack("Arrivals", path_of(p, seconds).arrivals) for p in (process, stream(0))
    )
    lanes = [
        StripLane(_NAMES[Role.ORIGINAL], Role.ORIGINAL, [_rate(process, seconds), events]),
        StripLane(_NAMES[Role.POISSON], Role.POISSON, [steady]),
    ]
    return "A sample path", strip_figure(lanes, 0, seconds, look=look, unit="s")


def wave_figure(process: mc.BirthDeathMMPP, look: Look) -> Titled:
    seconds = 10.0 if look.narrow else 20.0
    times = path_of(process, seconds).arrivals
    wave = LevelTrack("Wave", np.append(0.0, times), np.arange(len(times) + 1.0) % 2)
    tracks: list[EventTrack | LevelTrack] = [
        _rate(process, seconds),
        EventTrack("Arrivals", times),
        wave,
    ]
    lane = StripLane(_NAMES[Role.ORIGINAL], Role.ORIGINAL, tracks)
    return "A sample path and its square wave", strip_figure(
        [lane], 0, seconds, look=look, unit="s"
    )


def dispersion_figure(process: mc.MAP, look: Look) -> Titled:
    times = np.geomspace(0.01, 1000, 80)
    curves = {role: mc.dispersion(each, times) for role, each in _compared(process).items()}
    panel = dispersion_panel(times, curves, "s", names=_NAMES)
    return panel.title, overlay_figure(panel, look, wide=True)


def waits_figure(swing: float, look: Look) -> Titled:
    swings = np.arange(21) / 20
    waits = np.array([mean_wait(each) for each in swings.tolist()])
    curves = {Role.ORIGINAL: waits, Role.POISSON: np.full(len(waits), waits[0])}
    panel = Panel(
        "", "Swing a", f"{words.MEAN_WAIT} (s)", swings, curves, False, names=_NAMES, mark=swing
    )
    return "The wait at a load of 0.8", overlay_figure(panel, look, wide=True)


@lru_cache(maxsize=64)
def estimated_spectrum(process: mc.BirthDeathMMPP) -> tuple[FloatArray, FloatArray]:
    frequencies = np.geomspace(0.03, 15, 12)
    trace = mc.Trace.from_times(path_of(process, _LONG).arrivals, unit="s")
    return frequencies, mc.sqsd(trace, frequencies)


def spectrum_figure(process: mc.BirthDeathMMPP, look: Look) -> Titled:
    frequencies = np.geomspace(0.02, 20, 80)
    at, values = estimated_spectrum(process)
    curves = {role: mc.sqsd(each, frequencies) for role, each in _compared(process).items()}
    measured = {Role.ORIGINAL: Estimates(at, values, values, values)}
    panel = sqsd_panel(frequencies, curves, "s", names=_NAMES, estimates=measured)
    figure = overlay_figure(panel, look, wide=True)
    # An axis that followed the curve would hide the plateau's rise and fall.
    span = [-4.3, float(np.log10(max(0.4, 2 * plateau(process))))]
    figure["layout"]["yaxis"] |= {"range": span, "autorange": False}
    if look.narrow:
        figure["layout"]["margin"]["b"] += 24  # The key takes a third row.
    dots = figure["data"][-1]
    del dots["error_y"]
    dots["name"] = f"Measured on a path of {_LONG:,.0f} s"
    return panel.title, figure
